"""Draws contacts, overlaps and roots as symbols on top of the geometry."""

from collections.abc import Callable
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
from cadroots_pyvista.view import Floats, box_around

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
    ends = canvas.view.project(np.concatenate([np.empty((0, 3)), *scene.lines.values()]))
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


def numbers(values: Any) -> str:
    """Write parameters for a label."""
    return ", ".join(f"{value + 0.0:.4g}" for value in values if not np.isnan(value))


def paint_band(canvas: Canvas, points: Floats, stroke: Stroke) -> None:
    """Draw a wide line through (k, d) points."""
    pixels = canvas.view.project(points)
    canvas.segments(pixels[:-1], pixels[1:], stroke)


class MarkLayer:
    """The rows of an `Intersections` or a `Roots`. Filled markers are the certified ones."""

    def __init__(self, scene: Scene, result: cr.Intersections | cr.Roots, labels: bool) -> None:
        self._scene, self._labels = scene, labels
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
            kinds = [(kind, marker, result.kinds == kind) for kind, marker in KINDS.items()]
            for kind, marker in FINDINGS.items():
                if (rows := result.kinds == kind).any():
                    entries[f"{kind} ({rows.sum()})"] = marker
                    self._groups.append((marker, rows))
        else:
            names, self._points = root_places(result)
            self._overlaps, self._values = [], self._points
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
            paint_labels(self._scene, canvas, pixels, lambda row: numbers(self._values[row]))
