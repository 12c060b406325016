"""Trim loops in the parameter plane of a surface, and which side of them a point is on."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cadroots.bernstein.casteljau import halve
from cadroots.bernstein.curve_nets import copy_floats
from cadroots.errors import InputError
from cadroots.geometry.base import prepared
from cadroots.geometry.bvh import NODE, BoxQuery, build_bvh, meets_box, next_leaf
from cadroots.geometry.curve.nurbs import Curve
from cadroots.geometry.pieces import Frame, curve_pieces
from cadroots.numerics.arrays import Bools, Floats, Ints, Pair, Records, dtype_of
from cadroots.numerics.rounding import UNIT_ROUNDOFF
from cadroots.runtime.kernels import allocating, inlined, kernel, subroutine
from cadroots.runtime.memory import array_at, raw

MAX_LOOP_GAP = 1e-4
"""The widest gap in a loop, as a share of the domain. CAD exports leave small ones, which are
bridged by a straight line; a wider one means that the loop has no inside."""

IN_ORDER = 1e-9
"""A curve that starts this near the end of the one before it, as a share of the domain, follows it
even if another end is nearer. Files keep only about twelve digits."""

ON_LOOP = 128 * UNIT_ROUNDOFF
"""A point this near a loop, relative to the largest parameter, is on it: 64 ulps."""

MAX_HALVINGS = 120
"""Halvings of a span before a point counts as on it. Smooth spans reach `ON_LOOP` in about 50."""

OUTSIDE, ON, INSIDE = -1, 0, 1


class Trim(NamedTuple):
    """A closed loop of planar curves in (u, v): an outline if `keep_inside`, else a hole."""

    curves: tuple[Curve, ...]
    keep_inside: bool


class Loop:
    """A trim, prepared for classifying points. Its curves may each run either way.

    spans: the homogeneous Bezier nets of the closed loop, with the lines that bridge its gaps.
    bounds: (k, 2, 2) the box around each.
    rounding: how near in u and in v a point is on the loop.
    """

    def __init__(self, loop: Any, keep_inside: bool, domain: Floats, name: str) -> None:
        curves = tuple(loop) if isinstance(loop, list | tuple) else (loop,)
        if not curves or not all(isinstance(c, Curve) and c.dimension == 2 for c in curves):
            raise InputError(f"{name} must be a 2D Curve in (u, v), or a list of such curves")
        self.trim = Trim(curves, keep_inside)
        plane = Frame(np.zeros(2), 1.0)
        chain = _chained(
            [curve_pieces(c._spline, plane).nets for c in curves], np.ptp(domain, axis=1), name
        )
        self.rounding = ON_LOOP * np.abs(domain).max(axis=1)
        self.spans = spans = _bridged([span for nets in chain for span in nets], self.rounding)
        controls = np.concatenate(spans)
        self._controls = controls.ravel()
        self._starts = np.cumsum([0] + [len(span) for span in spans], dtype=np.int64)
        points = controls[:, :2] / controls[:, 2:]
        # Each span's bounds take in the end of the span before, and so any gap of rounding.
        firsts, bounds = self._starts[:-1], np.zeros((len(spans), 2, 3))
        bounds[:, 0, :2] = np.minimum(np.minimum.reduceat(points, firsts), points[firsts - 1])
        bounds[:, 1, :2] = np.maximum(np.maximum.reduceat(points, firsts), points[firsts - 1])
        self.bounds, self._nodes = bounds[..., :2], build_bvh(bounds, np.arange(len(spans)))


class LoopRow:
    """A `Loop` for kernels, by the addresses of its arrays."""

    controls: int
    starts: int
    nodes: int
    spans: int
    keep_inside: bool
    rounding: Pair


LOOP_ROW = dtype_of(LoopRow)


class Loops(tuple[Loop, ...]):
    """All the trims of a surface."""

    @property
    def rows(self) -> Records:
        """A `LoopRow` for each, valid for as long as they live."""
        return prepared(self, _loop_rows)

    @cached_property
    def longest(self) -> int:
        """The most control points of a span."""
        return max((int(np.diff(loop._starts).max()) for loop in self), default=0)


def _loop_rows(loops: Loops) -> Records:
    rows = []
    for loop in loops:
        addresses = (array.ctypes.data for array in (loop._controls, loop._starts, loop._nodes))
        rows.append((*addresses, len(loop.spans), loop.trim.keep_inside, loop.rounding))
    return np.array(rows, LOOP_ROW)


def classify_trimmed(loops: Loops, uv: Floats, margins: Floats) -> tuple[Bools, Bools]:
    """Tell which (k, 2) points are kept, and which of those are clear of edges by their margins."""
    sides = np.full(len(uv), INSIDE)
    if loops:
        _classify(loops.rows, loops.longest, uv.copy(), margins.copy(), sides)
    return sides != OUTSIDE, sides == INSIDE


def _chained(curves: list[Floats], widths: Floats, name: str) -> list[Floats]:
    """Order and turn curves, each given as its Bezier spans, so that they run end to end."""
    ends = np.array([[nets[0, 0], nets[-1, -1]] for nets in curves])
    ends = ends[..., :2] / ends[..., 2:]
    chain, last = [curves[0]], ends[0, 1]
    unused = list(range(1, len(curves)))
    while True:
        gaps = np.abs(((ends[unused] if unused else ends[:1, :1]) - last) / widths).max(axis=2)
        # Where a loop touches itself, the given order tells which curve follows.
        nearest, end = (0, 0) if gaps[0, 0] <= IN_ORDER else divmod(int(gaps.argmin()), 2)
        if gaps.min() > MAX_LOOP_GAP:
            raise InputError(f"{name} is not closed: nothing continues it at {last.tolist()}")
        if not unused:
            return chain
        following = unused.pop(nearest)
        chain.append(curves[following][::-1, ::-1] if end else curves[following])
        last = ends[following, 1 - end]


def _bridged(spans: list[Floats], rounding: Floats) -> list[Floats]:
    """Put a line into each gap between the spans of a loop."""
    ends = np.array([span[[0, -1]] for span in spans])
    ends /= ends[..., 2:]
    bridges = np.stack([ends[:, 1], np.roll(ends[:, 0], -1, axis=0)], axis=1)
    wide = (np.ptp(bridges[..., :2], axis=1) > rounding / 2).any(axis=1)
    return [
        net
        for span, bridge, needed in zip(spans, bridges, wide, strict=True)
        for net in ((span, bridge) if needed else (span,))
    ]


UV = tuple[float, float]


@allocating
def winding_stack(longest: int) -> Floats:
    """Allocate for `trimmed_side`, on loops whose spans have up to so many control points."""
    return np.empty((MAX_HALVINGS + 1, 3 * longest))


@kernel
def _classify(loops: Records, longest: int, uv: Floats, margins: Floats, sides: Ints) -> None:
    stack = winding_stack(longest)
    for k in range(len(uv)):
        point, margin = (uv[k, 0], uv[k, 1]), (margins[k, 0], margins[k, 1])
        sides[k] = trimmed_side(raw(loops), len(loops), -1, point, margin, stack)


@subroutine
def trimmed_side(loops: Records, count: int, own: int, point: UV, margin: UV, stack: Floats) -> int:
    """Return whether a box is OUTSIDE what the trims keep, INSIDE it, or maybe ON an edge.

    A point is kept if it is in no hole and, when there are outlines, in at least one of them. The
    loop numbered `own` is taken to keep it.
    """
    holes, outlines, outlined = OUTSIDE, OUTSIDE, False
    for number in range(count):
        loop = loops[number]
        side = INSIDE if loop.keep_inside else OUTSIDE
        if number != own:
            side = _side(
                loop, point, (margin[0] + loop.rounding[0], margin[1] + loop.rounding[1]), stack
            )
        if loop.keep_inside:
            outlines, outlined = max(outlines, side), True
        else:
            holes = max(holes, side)
    return min(-holes, outlines) if outlined else -holes


@subroutine
def _side(loop: LoopRow, point: UV, margin: UV, stack: Floats) -> int:
    """Classify by the winding number: the crossings of the half-line towards larger u."""
    starts, size = array_at(np.int64, loop.starts, loop.spans + 1), 2 * loop.spans - 1
    controls = array_at(np.float64, loop.controls, 3 * starts[loop.spans])
    half_line = BoxQuery((point[0], point[1], 0.0), (math.inf, point[1], 0.0), 2 * max(margin))
    nodes, winding, node = array_at(NODE, loop.nodes, size), 0, -1
    while True:
        node = next_leaf(nodes, node + 1, size, meets_box, half_line)
        if node >= size:
            return INSIDE if winding else OUTSIDE
        first, stop = starts[nodes[node].leaf], starts[nodes[node].leaf + 1]
        copy_floats(controls, 3 * first, stack[0], 0, 3 * (stop - first))
        turns, on_edge = _wind(stack, stop - first, point, margin)
        if on_edge:
            return ON
        before = (first or starts[loop.spans]) - 1
        winding += turns + half_line_crossing(point, _at(controls, before), _at(controls, first))


@subroutine
def _wind(stack: Floats, count: int, point: UV, margin: UV) -> tuple[int, bool]:
    """Return the crossings of the span in stack[0], and whether the point is on it.

    Any part whose bounds miss the point can be deformed into its chord without meeting it.
    """
    winding = top = 0
    while top >= 0:
        piece = stack[top]
        low = high = _at(piece, 0)
        for i in range(1, count):
            u, v = _at(piece, i)
            low, high = (min(low[0], u), min(low[1], v)), (max(high[0], u), max(high[1], v))
        if not _meets(point, margin, low, high):
            winding += half_line_crossing(point, _at(piece, 0), _at(piece, count - 1))
            top -= 1
        elif top == MAX_HALVINGS or (
            high[0] - low[0] <= margin[0] and high[1] - low[1] <= margin[1]
        ):
            return 0, True
        else:
            halve(piece, stack[top + 1], 3 * count, count, 3, False)
            top += 1
    return winding, False


@inlined
def _at(controls: Floats, i: int) -> UV:
    return controls[3 * i] / controls[3 * i + 2], controls[3 * i + 1] / controls[3 * i + 2]


@inlined
def _meets(point: UV, margin: UV, low: UV, high: UV) -> bool:
    return (
        low[0] - margin[0] <= point[0] <= high[0] + margin[0]
        and low[1] - margin[1] <= point[1] <= high[1] + margin[1]
    )


@inlined
def half_line_crossing(point: UV, start: UV, end: UV) -> int:
    """The signed crossing of a segment with the half-line from the point towards larger u."""
    if (start[1] > point[1]) == (end[1] > point[1]):
        return 0
    share = (point[1] - start[1]) / (end[1] - start[1])
    if start[0] + share * (end[0] - start[0]) <= point[0]:
        return 0
    return 1 if end[1] > point[1] else -1
