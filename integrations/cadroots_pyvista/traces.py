"""Draws what a search did in parameter space."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyvista as pv

import cadroots as cr
from cadroots_pyvista.marks import paint_band, thinned
from cadroots_pyvista.overlay import Canvas
from cadroots_pyvista.scene import Scene
from cadroots_pyvista.style import FAINT, INK, SWATCH_WIDTH, Marker, Stroke
from cadroots_pyvista.view import Floats, in_space

GRID = 160
"""Samples across a panel for its zero sets. They guide the eye; the boxes are the evidence."""

MAX_ZERO_SETS = 6
"""More equations than this would only fill the panel with lines."""

SLIDER_HEIGHT = 44

SPECK = 7
"""A certified or undecided box within this many pixels of its centre gets no outline."""

# Later boxes cover earlier ones. So what still shows of a split box was cut away before the split.
_FILLS = {
    "excluded": Stroke("#e9ecf0", SWATCH_WIDTH),
    "reduced": Stroke("#dcecfb", SWATCH_WIDTH),
    "split": Stroke("#dcecfb", SWATCH_WIDTH),
    "certified": Stroke("#b2f2bb", SWATCH_WIDTH),
    "undecided": Stroke("#ffc9c9", SWATCH_WIDTH),
    "waiting": Stroke("#fdf3d7", SWATCH_WIDTH),
}
_EDGES = {
    "excluded": "#a5aeb9",
    "reduced": "#5b9bd5",
    "split": "#c99700",
    "certified": "#2b8a3e",
    "undecided": "#e03131",
    "waiting": _FILLS["waiting"].color,
}
_SPLIT = Stroke(_EDGES["split"], 1)
_SPECKS = {  # in drawing order, and of sizes that show both where they coincide
    "undecided": Marker("diamond", _EDGES["undecided"], filled=False, radius=7),
    "certified": Marker("circle", _EDGES["certified"], radius=4.5),
}
_ZERO_COLORS = ("#9c36b5", "#e8590c", "#0b7285", "#5c940d", "#364fc7", "#862e2e")
_CURRENT = Stroke("#212529", 2)
_NEWTON_STEPS = 8

Equations = Callable[[Floats], Floats]


def busiest_pair(trace: cr.Trace) -> tuple[int, int] | None:
    """Return the pair of members with the most boxes."""
    if trace.index is None or not len(trace):
        return None
    pairs, counts = np.unique(trace.index, axis=0, return_counts=True)
    first, second = pairs[counts.argmax()].tolist()
    return first, second


def _evaluate(member: Any, params: Floats) -> Floats:
    inside = np.clip(params, *np.reshape(member.domain, (-1, 2)).T)
    return in_space(member.evaluate(*inside.T))


def _contact_equations(a: Any, b: Any) -> tuple[list[str], Equations]:
    """Return the names of the equations of a contact, and a function for all their values."""
    curve, other = (a, b) if isinstance(a, cr.Curve) else (b, a)
    if isinstance(other, cr.Implicit):
        return ["f = 0"], lambda p: other.evaluate(_evaluate(curve, p)[:, : other.dimension])[
            :, None
        ]
    if not isinstance(other, cr.Curve | cr.Surface):
        return [], lambda p: p[:, :0]
    cut = np.size(a.domain) // 2
    box = np.concatenate([in_space(a.bounds), in_space(b.bounds)])
    axes = np.flatnonzero(np.ptp(box, axis=0))

    def differences(params: Floats) -> Floats:
        values = (_evaluate(a, params[:, :cut]) - _evaluate(b, params[:, cut:]))[:, axes]
        if a is b:  # divide out the diagonal, on which a curve meets itself trivially
            with np.errstate(divide="ignore", invalid="ignore"):
                values = values / (params[:, :1] - params[:, 1:])
        return values

    return [f"same {'xyz'[axis]}" for axis in axes], differences


def _newton(equations: Equations, boxes: Floats) -> Floats:
    """Return the root in each of (k, n, 2) boxes that hold exactly one, well enough to draw it."""
    low, high = boxes[..., 0], boxes[..., 1]
    points = low / 2 + high / 2
    for _ in range(_NEWTON_STEPS if len(boxes) else 0):
        # Differences go towards the middle, since a curve ends at the edge of its domain.
        steps = np.copysign(2.0**-16 * (high - low), low / 2 + high / 2 - points)
        values = equations(points)
        moved = [equations(points + steps * axis) - values for axis in np.eye(boxes.shape[1])]
        slopes = np.nan_to_num(np.stack(moved, axis=2))
        sizes = np.abs(slopes).max(axis=2, keepdims=True)
        sizes[sizes == 0] = np.inf
        change = np.linalg.pinv(slopes / sizes) @ (np.nan_to_num(values)[..., None] / sizes)
        points = np.clip(points - change[..., 0] * steps, low, high)
    return points


class TracePanel:
    """The boxes of one trace over two of its axes.

    A trace with one axis has its steps on the other. With more than two, the boxes are projected
    and the zero sets are those of the slice through the current box.
    """

    def __init__(
        self,
        scene: Scene,
        trace: cr.Trace,
        label: str | None,
        pair: Sequence[int] | None,
        axes: Sequence[int] | None,
    ) -> None:
        self.scene = scene
        self.members: tuple[Any, ...] = ()
        rows = np.ones(len(trace), bool)
        pair = busiest_pair(trace) if pair is None else _checked_pair(pair, trace)
        scene.header.title = label or f"method {trace.method}"
        functions = trace.subject if trace.index is None else ()
        self._equations: Equations = lambda p: np.column_stack([f(p) for f in functions])
        self._names = [f"equation {i + 1}" for i in range(min(len(functions), MAX_ZERO_SETS))]
        if trace.index is not None and pair is not None:
            rows = (trace.index == pair).all(axis=1)
            self.members = tuple(side[i] for side, i in zip(trace.subject, pair, strict=True))
            self._names, self._equations = _contact_equations(*self.members)
            if not rows.all():
                scene.header.title += f", members {pair[0]} and {pair[1]}"
        self.boxes, self._fates = trace.boxes[rows], trace.fates[rows]
        self.step = len(self.boxes)
        self._lay_out(trace.axes, axes)

        self._roots = self._roots_in(self.boxes[self._fates == "certified"])
        present = {*self._fates, *["reduced"] * ("split" in self._fates)}
        for fate, symbol in (_FILLS | _SPECKS | {"split": _SPLIT._replace(width=2)}).items():
            if fate in present:
                scene.header.entries[fate] = symbol
        for name, color in zip(self._names, _ZERO_COLORS, strict=False):
            scene.header.entries[name] = Stroke(color, 2)
        scene.painters.append(self._paint)
        scene.axes = lambda canvas: (self._axis_names, self._params(canvas, canvas.area))
        self.show(self.step)

    def _lay_out(self, names: Sequence[str], axes: Sequence[int] | None) -> None:
        """Choose the two axes, and the range of parameters to show."""
        count = len(self.boxes)
        self._axes = _checked_axes(axes, len(names))
        self._axis_names: Sequence[str] = (*(names[axis] for axis in self._axes), "step")[:2]
        self._flat = self.boxes[:, self._axes].swapaxes(1, 2)
        if len(self._axes) == 1:
            steps = np.arange(count)[:, None, None] + np.array([[0.6], [1.4]])
            self._flat = np.concatenate([self._flat, steps], axis=2)
        known = [self._flat.reshape(-1, 2)]
        domains = [r for m in self.members for r in np.reshape(getattr(m, "domain", ()), (-1, 2))]
        if len(self._axes) == 2 and len(domains) == len(names):
            known.append(np.array(domains)[self._axes].T)
        points = np.ma.masked_invalid(np.concatenate(known) if count else np.eye(2))
        self._low = np.ma.filled(points.min(axis=0), -1.0)
        size = np.ma.filled(points.max(axis=0), 1.0) - self._low
        self._size = self._unit = np.where(size > 0, size, 1.0)
        # A variable may range over the whole line: let such boxes end just outside the picture.
        self._flat = np.clip(self._flat, self._low - self._size, self._low + 2 * self._size)

    def _roots_in(self, boxes: Floats) -> Floats:
        """Return where the panel shows the root in each of the (k, n, 2) certified boxes."""
        roots = _newton(self._equations, boxes) if self._names else boxes.mean(axis=2)
        places = self._flat[self._fates == "certified"].mean(axis=1)
        places[:, : len(self._axes)] = roots[:, self._axes]
        return places

    def face(self) -> None:
        """Stretch parameter space to the shape of the panel, and point the camera at it."""
        width, height = np.ptp(self.scene.area(), axis=0)
        self._unit = self._size / (width / height, 1)
        box = np.array([(0, 0, 0), (width / height, 1, 0)])
        self.scene.reserve(box)
        self.scene.face(box, np.eye(3)[2], np.eye(3)[1], margin=0.01)

    def show(self, step: int) -> None:
        """Show the first `step` boxes."""
        count = len(self.boxes)
        self.step = min(step, count)
        self.stepping = 0 < step < count
        note = f"{count} boxes" if count != 1 else "1 box"
        if self.stepping:
            note = f"box {step} of {count}: {self._fates[step - 1]}"
        self.scene.header.note = note
        self.scene.invalidate()

    def _params(self, canvas: Canvas, pixels: Any) -> Floats:
        return self._low + canvas.view.unproject(pixels)[:, :2] * self._unit

    def _pixels(self, canvas: Canvas, boxes: Floats) -> Floats:
        """Return (k, 2, 2) boxes in pixels, cut off a little outside the free area."""
        pixels = canvas.view.project((boxes.reshape(-1, 2) - self._low) / self._unit)
        return np.clip(pixels, canvas.area[0] - SPECK, canvas.area[1] + SPECK).reshape(-1, 2, 2)

    def _paint(self, canvas: Canvas) -> None:
        boxes, fates = self._pixels(canvas, self._flat), self._fates.copy()
        fates[self.step :] = "waiting"
        if len(self._axes) == 1 or not self.step:  # no box to come lies in one that is shown
            boxes, fates = boxes[: self.step], fates[: self.step]
        whole = self._pixels(canvas, np.array([[self._low, self._low + self._size]]))
        canvas.frames(whole, Stroke(FAINT, 1))
        # Of boxes on the same pixels only the last shows, which bounds the work for long traces.
        cells = np.round(boxes.reshape(-1, 4) + SPECK).astype(np.int64) @ (1 << 15 * np.arange(4))
        rows = np.sort(len(boxes) - 1 - np.unique(cells[::-1], return_index=True)[1])
        fills, edges = np.empty((2, len(rows), 4), np.uint8)
        for fate, fill in _FILLS.items():
            fills[fates[rows] == fate] = pv.Color(fill.color).int_rgba
            edges[fates[rows] == fate] = pv.Color(_EDGES[fate]).int_rgba
        canvas.tiles(boxes[rows], fills, edges)
        canvas.frames(boxes[rows][fates[rows] == "split"], _SPLIT)
        self._paint_zero_sets(canvas, np.clip(whole[0], *canvas.area))
        small = np.ptp(boxes, axis=1).max(axis=1) < 2 * SPECK
        roots = self._roots[: np.count_nonzero(fates == "certified")]
        dots = {
            "undecided": boxes[small & (fates == "undecided")].mean(axis=1),
            "certified": canvas.view.project((roots - self._low) / self._unit),
        }
        for fate, marker in _SPECKS.items():
            canvas.frames(boxes[rows][(~small & (fates == fate))[rows]], Stroke(marker.color, 3))
            canvas.markers(dots[fate][thinned(canvas, dots[fate])], marker)
        if self.stepping:
            current = boxes[self.step - 1]
            grow = np.maximum(SPECK + 2 - np.ptp(current, axis=0) / 2, 0)
            canvas.frames([current + np.array([[-1], [1]]) * grow], _CURRENT)

    def _paint_zero_sets(self, canvas: Canvas, region: Floats) -> None:
        if not self._names or not len(self.boxes) or (region[1] <= region[0]).any():
            return
        # The sides differ by one sample, so that few samples fall on the diagonal s = t.
        counts = np.array([GRID, GRID + 1])
        spacing = (region[1] - region[0]) / (counts - 1)
        grid = pv.ImageData(dimensions=(*counts, 1), spacing=(*spacing, 1), origin=(*region[0], 0))
        centre = np.nan_to_num(self.boxes[max(self.step - 1, 0)]) @ (0.5, 0.5)
        params = np.tile(centre, (grid.n_points, 1))
        params[:, self._axes] = self._params(canvas, grid.points[:, :2])[:, : len(self._axes)]
        for values, color in zip(self._equations(params).T, _ZERO_COLORS, strict=False):
            largest = np.abs(values[np.isfinite(values)]).max(initial=0.0)
            grid.point_data["value"] = values / (largest or 1.0)
            lines = grid.contour([0.0], scalars="value")
            ends = lines.points[lines.lines.reshape(-1, 3)[:, 1:], :2]
            canvas.segments(ends[:, 0], ends[:, 1], Stroke(color, 2))

    def paint_pieces(self, canvas: Canvas) -> None:
        """In model space, mark the pieces of the curves that the current box stands for."""
        axis = 0
        for member in self.members if self.stepping else ():
            if isinstance(member, cr.Curve):
                low, high = self.boxes[self.step - 1, axis]
                params = np.linspace(low, high, 200)
                points = _evaluate(member, params[:, None])
                paint_band(canvas, points, Stroke(INK, 10, 0.3))
                ends = canvas.view.project(points[[0, -1]])
                canvas.markers(ends[canvas.inside(ends)], Marker("circle", INK, radius=3))
            axis += np.size(getattr(member, "domain", ())) // 2


def _checked_pair(pair: Any, trace: cr.Trace) -> tuple[int, int]:
    if trace.index is None or np.shape(pair) != (2,) or not (trace.index == pair).all(1).any():
        raise cr.InputError(f"pair must be a row of the trace's index, got {pair!r}")
    return int(pair[0]), int(pair[1])


def _checked_axes(axes: Any, count: int) -> list[int]:
    if axes is None:
        return [0, 1][:count]
    if np.shape(axes) != (2,) or len(set(axes) & set(range(count))) != 2:
        raise cr.InputError(f"axes must be two different numbers below {count}, got {axes!r}")
    return [int(axis) for axis in axes]
