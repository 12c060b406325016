"""Draws contacts, overlaps and roots as symbols on top of the geometry."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

import cadroots as cr
from cadroots_pyvista.contents import result_points, root_places
from cadroots_pyvista.overlay import Canvas, Text, clip_segments, text_width
from cadroots_pyvista.scene import Scene
from cadroots_pyvista.style import (
    COVERING,
    FINDINGS,
    INK,
    KINDS,
    OVERLAP,
    OVERLAP_BAND,
    PAPER,
    ROOT,
    Marker,
    Stroke,
)
from cadroots_pyvista.view import Floats, box_around, in_space

CROWD = 12
"""When more markers than this crowd others, all shrink, so that the geometry stays visible."""

MAX_LABELS = 60
"""More labels than this hide the picture. Zooming in shows those that were left out."""

_LABEL_FONT = 11
_SIDES = np.array([(1, 0), (-1, 0), (1, 1), (1, -1), (-1, 1), (-1, -1), (0, 1), (0, -1)])
_MAX_OBSTACLES = 20_000  # segments; among more, a label finds no clear place anyway
_OVERLAP_END = Marker("square", OVERLAP, radius=5.5)


def thinned(canvas: Canvas, pixels: Floats) -> np.ndarray:
    """Return the rows of (k, 2) pixels that are in view, but only one for each 2 x 2 pixels."""
    rows = np.flatnonzero(canvas.inside(pixels, margin=1))
    cells = (pixels[rows] // 2).astype(np.int64) @ (1, 1 << 20)
    return np.sort(rows[np.unique(cells, return_index=True)[1]])


def paint_labels(scene: Scene, canvas: Canvas, pixels: Floats, label: Callable[[int], str]) -> None:
    """Write `label(i)` beside pixel i, on the free side where it hides the least of the curves."""
    rows = thinned(canvas, pixels)
    taken = np.stack([pixels[rows] - 7, pixels[rows] + 7], axis=1)
    lines = [line for group in scene.groups if group.visible for line in group.lines.values()]
    ends = canvas.view.project(np.concatenate([np.empty((0, 3)), *lines]))
    starts, ends = clip_segments(ends[::2], ends[1::2], canvas.area)
    if len(starts) > _MAX_OBSTACLES:
        starts = ends = np.empty((0, 2))
    for row in rows[:: -(-len(rows) // MAX_LABELS) or 1]:
        text = label(row)
        half = np.array([text_width(text, _LABEL_FONT) / 2 + 4, 9])
        boxes = np.round(pixels[row] + _SIDES * (half + 9))[:, None] + np.array([-half, half])
        free = [
            box
            for box in boxes
            if canvas.inside(box).all()
            and not ((box[0] < taken[:, 1]) & (box[1] > taken[:, 0])).all(axis=1).any()
        ]
        if free:
            box = min(
                free, key=lambda b: np.abs(np.subtract(*clip_segments(starts, ends, b))).sum()
            )
            taken = np.concatenate([taken, [box]])
            canvas.rectangles([box], PAPER, 0.85)
            canvas.write(Text(text, box.mean(axis=0), color=INK, size=_LABEL_FONT, align=1))


def named(names: Iterable[str], values: Any) -> str:
    """Write values for a label, each after its name. NaN stands for one that does not apply."""
    pairs = zip(names, values, strict=False)
    return ", ".join(f"{name} = {value + 0.0:.4g}" for name, value in pairs if not np.isnan(value))


def parameter_names(result: cr.Intersections, geometry: Sequence[Any]) -> Sequence[str]:
    """Return what the columns of `params` are called: as the axes of a trace are."""
    count = result.params.shape[1]
    if count == 3:
        return "uvt" if _surface_comes_first(result, geometry) else "tuv"
    if count == 2 and any(isinstance(x, cr.Surface) for x in geometry):
        return "st" if any(isinstance(x, cr.Curve) for x in geometry) else "uv"
    return {1: "t", 2: "st"}.get(count, ("u", "v", "u'", "v'"))


def _surface_comes_first(result: cr.Intersections, geometry: Sequence[Any]) -> bool:
    """The result does not say so: see with which column the curves come nearer to a contact."""
    if not len(result):
        return False
    misses = np.full(2, np.inf)
    for curve in (x for x in geometry if isinstance(x, cr.Curve)):
        places = curve.evaluate(np.clip(np.nan_to_num(result.params[0, [0, 2]]), *curve.domain))
        offsets = in_space(places) - in_space(result.points[:1])
        misses = np.minimum(misses, np.hypot.reduce(offsets, axis=1))
    return bool(misses[1] < misses[0])


def paint_band(canvas: Canvas, points: Floats, stroke: Stroke) -> None:
    """Draw a wide line through (k, d) points."""
    pixels = canvas.view.project(points)
    canvas.segments(pixels[:-1], pixels[1:], stroke)


class MarkLayer:
    """The rows of an `Intersections` or a `Roots`. Filled markers are the certified ones."""

    def __init__(
        self,
        scene: Scene,
        result: cr.Intersections | cr.Roots,
        labels: bool,
        geometry: Sequence[Any],
    ) -> None:
        self._scene, self._labels, self._geometry = scene, labels, geometry
        self.replace(result)
        scene.painters.append(self._paint)
        points = result_points(result)
        if len(points):
            scene.reserve(box_around(points))

    def replace(self, result: cr.Intersections | cr.Roots) -> None:
        """Show another result from the next frame on."""
        entries = self._scene.header.entries
        self._groups = []
        if isinstance(result, cr.Intersections):
            self._points, self._values = result.points, result.params
            self._overlaps = result.overlaps
            self._names = parameter_names(result, self._geometry) if self._labels else ()
            kinds = [(kind, marker, result.kinds == kind) for kind, marker in KINDS.items()]
            for kind, marker in FINDINGS.items():
                if (rows := result.kinds == kind).any():
                    entries[f"{kind} ({rows.sum()})"] = marker
                    self._groups.append((marker, rows))
        else:
            names, self._points = root_places(result)
            self._overlaps, self._values, self._names = [], self._points, names
            kinds = [("root", ROOT, ~result.covering)]
            if len(names) < len(result.variables):
                self._scene.header.note = f"{', '.join(names)} of {len(result.variables)} unknowns"
            if result.covering.any():
                entries["covering of solutions"] = COVERING
                self._groups.append((COVERING, result.covering))
        for kind, marker, rows in kinds:
            for proved, status in ((True, "certified"), (False, "uncertified")):
                chosen = rows & (result.certified == proved)
                if chosen.any():
                    entries[f"{kind}, {status}"] = marker._replace(filled=proved)
                    self._groups.append((marker._replace(filled=proved), chosen))
        self._minor = np.zeros(len(self._points), bool)
        if isinstance(result, cr.Intersections):
            self._minor = result.kinds == "minor"
        if self._overlaps and not any(marker is FINDINGS["doubled"] for marker, _ in self._groups):
            entries["overlap"] = OVERLAP_BAND
        self._scene.invalidate()

    def _paint(self, canvas: Canvas) -> None:
        pixels = canvas.view.project(self._points)
        lines = [canvas.view.project(overlap.points) for overlap in self._overlaps]
        ends = np.concatenate([pixels[:0], *(line[[0, -1]] for line in lines)])
        seen = np.concatenate([pixels[~self._minor], ends])
        seen = seen[thinned(canvas, seen)]
        crowded = len(seen) - len(np.unique(seen // 16, axis=0)) + len(seen) / 20
        shrink = np.clip((CROWD / max(crowded, 1)) ** 0.25, 0.35, 1)
        if lines:
            canvas.segments(
                np.concatenate([line[:-1] for line in lines]),
                np.concatenate([line[1:] for line in lines]),
                OVERLAP_BAND._replace(width=OVERLAP_BAND.width * shrink),
            )
            end = _OVERLAP_END._replace(radius=_OVERLAP_END.radius * shrink)
            canvas.markers(ends[thinned(canvas, ends)], end)
        for marker, chosen in self._groups:
            places = pixels[chosen]
            smaller = marker._replace(radius=max(marker.radius * shrink, COVERING.radius))
            canvas.markers(places[thinned(canvas, places)], smaller)
        if self._labels:
            paint_labels(
                self._scene, canvas, pixels, lambda row: named(self._names, self._values[row])
            )
