"""A box of a cell's parameters inside kernels: its net, its trims, and its place in the model."""

import math
from typing import NamedTuple

import numpy as np

from cadroots.bernstein.curve_nets import ROW, copy_floats, point_and_derivative, restrict_net
from cadroots.geometry.surface.trims import INSIDE, LOOP_ROW, UV, trimmed_side
from cadroots.geometry.tolerance import SMALLEST_LENGTH
from cadroots.numerics.arrays import Floats, Pair, Records, Triple, dtype_of
from cadroots.numerics.rounding import UNIT_ROUNDOFF
from cadroots.numerics.vectors import (
    Vector,
    add_scaled,
    dot,
    norm,
    put,
    put_at,
    scale,
    sub,
    vector,
    vector_at,
)
from cadroots.queries.distance.cells import Cell, net_at
from cadroots.queries.intersect.curve_surface.pairing import FINEST_RANGE
from cadroots.runtime.kernels import inlined, subroutine
from cadroots.runtime.memory import array_at

Rectangle = tuple[float, float, float, float]
"""The lowest and highest u, then v. A side without width lies on the cell's boundary."""


class Part(NamedTuple):
    """The homogeneous net of a cell on a box, moved by a shift, with a first weight of about 1.

    It is within `error` of the cell's stored net, and so are its control points.
    """

    net: Floats
    rows: int
    columns: int
    error: float


@inlined
def whole_rectangle(cell: Cell) -> Rectangle:
    return 0.0, 1.0, 0.0, 1.0 * (cell.columns > 1)


@inlined
def halves_of(box: Rectangle, axis: int) -> tuple[Rectangle, Rectangle]:
    u0, u1, v0, v1 = box
    u, v = (u0 + u1) / 2, (v0 + v1) / 2
    return ((u0, u1, v0, v), (u0, u1, v, v1)) if axis else ((u0, u, v0, v1), (u, u1, v0, v1))


@inlined
def can_halve(box: Rectangle, axis: int) -> bool:
    low, high = box[2 * axis], box[2 * axis + 1]
    return high - low > FINEST_RANGE and low < (low + high) / 2 < high


@inlined
def downhill_side(box: Rectangle, axis: int, slope: int) -> tuple[Rectangle, bool]:
    """Return the side where a function with this sign of slope is least, if it bounds the cell.

    Otherwise the box holds no minimum over the cell, and the second result is False.
    """
    end = box[2 * axis + (slope < 0)]
    side = (box[0], box[1], end, end) if axis else (end, end, box[2], box[3])
    return side, end == 1.0 * (slope < 0)


@subroutine
def load_part(cell: Cell, box: Rectangle, shift: Vector, net: Floats) -> Part:
    """Write the net of a box, with `shift` in place of the cell's origin."""
    source, (u0, u1, v0, v1) = net_at(cell), box
    rows, columns = cell.rows if u0 < u1 else 1, cell.columns if v0 < v1 else 1
    first = (u0 == 1.0) * (cell.rows - 1) * cell.columns + (v0 == 1.0) * (cell.columns - 1)
    gain = 1.0 / source[ROW * first + 3]
    for i in range(rows):
        for j in range(columns):
            at, to = ROW * (first + i * cell.columns + j), ROW * (i * columns + j)
            weight = net[to + 3] = source[at + 3] * gain
            put_at(
                net, to, add_scaled(scale(shift, weight), cell.scale * gain, vector_at(source, at))
            )
    roundings = 5  # one of them in the shift itself
    if 0.0 < u1 - u0 < 1.0:
        roundings += 7 * (rows - 1)
        for j in range(columns):
            restrict_net(net, ROW * j, ROW * columns, rows - 1, u0, u1)
    if 0.0 < v1 - v0 < 1.0:
        roundings += 7 * (columns - 1)
        for i in range(rows):
            restrict_net(net, ROW * columns * i, ROW, columns - 1, v0, v1)
    # The error model of `curve_nets`.
    error = 2 * roundings * UNIT_ROUNDOFF * (cell.reach + norm(shift)) + SMALLEST_LENGTH
    return Part(net, rows, columns, error)


@inlined
def part_point(part: Part, k: int) -> Vector:
    """Return control point k, counted row by row."""
    return scale(vector_at(part.net, ROW * k), 1.0 / part.net[ROW * k + 3])


@inlined
def part_mean(part: Part) -> Vector:
    """Return the weighted mean of the control points."""
    total, weight = (0.0, 0.0, 0.0), 0.0
    for at in range(0, ROW * part.rows * part.columns, ROW):
        total, weight = add_scaled(total, 1.0, vector_at(part.net, at)), weight + part.net[at + 3]
    return scale(total, 1.0 / weight)


@subroutine
def least_height(part: Part, direction: Vector) -> float:
    """Bound the stored net's least coordinate along a unit direction; -inf if that is NaN.

    The roundings here, and those in the direction's length, are fewer than those of `error`.
    """
    low = math.inf
    for at in range(0, ROW * part.rows * part.columns, ROW):
        low = min(low, dot(direction, vector_at(part.net, at)) / part.net[at + 3])
    return low - 2 * part.error if low < math.inf else -math.inf


@subroutine
def part_length(part: Part, axis: int) -> float:
    """Return how far the control points get from the first of their line along an axis."""
    longest, rows, columns = 0.0, part.rows, part.columns
    for k in range(rows * columns):
        start = k - k % columns if axis else k % columns
        longest = max(longest, norm(sub(part_point(part, k), part_point(part, start))))
    return longest


@subroutine
def axis_to_halve(part: Part, box: Rectangle, scores: UV, by_length: bool) -> tuple[int, float]:
    """Return the axis with the greater score or length, and that; -1 if floats can halve neither.

    Lengths serve where a trim is in the way, since only a small box is clear of it.
    """
    if by_length:
        scores = part_length(part, 0) - part.error, part_length(part, 1) - part.error
    along_u, along_v = scores[0] * can_halve(box, 0), scores[1] * can_halve(box, 1)
    most = max(along_u, along_v)
    return (int(along_v > along_u), most) if most > 0.0 else (-1, 0.0)


@inlined
def _track_of(cell: Cell) -> Floats:
    return array_at(np.float64, cell.track, ROW * (cell.track_degree + 1))


@inlined
def _in_range(cell: Cell, axis: int, share: float) -> float:
    low, high = cell.ranges[axis, 0], cell.ranges[axis, 1]
    value = low + share * (high - low) if share < 0.5 else high - (1.0 - share) * (high - low)
    return min(max(value, low), high)


@subroutine
def member_params(cell: Cell, u: float, v: float) -> UV:
    """Return the member's parameters at the cell's own."""
    if cell.track_degree:
        u, v, _ = point_and_derivative(_track_of(cell), cell.track_degree, u)[0]
    return _in_range(cell, 0, u), _in_range(cell, 1, v)


@subroutine
def kept_side(cell: Cell, box: Rectangle, winding: Floats, spare: Floats) -> int:
    """Return the `trimmed_side` of a box. `spare` is room for a net."""
    if not cell.loop_count:
        return INSIDE
    u0, u1, v0, v1 = box
    if cell.track_degree:
        copy_floats(_track_of(cell), 0, spare, 0, ROW * (cell.track_degree + 1))
        restrict_net(spare, 0, ROW, cell.track_degree, u0, u1)
        u0, u1, v0, v1 = math.inf, -math.inf, math.inf, -math.inf
        for at in range(0, ROW * cell.track_degree + 1, ROW):
            u, v = spare[at] / spare[at + 3], spare[at + 1] / spare[at + 3]
            u0, u1, v0, v1 = min(u0, u), max(u1, u), min(v0, v), max(v1, v)
    u0, u1 = _in_range(cell, 0, u0), _in_range(cell, 0, u1)
    v0, v1 = _in_range(cell, 1, v0), _in_range(cell, 1, v1)
    middle, margin = (u0 / 2 + u1 / 2, v0 / 2 + v1 / 2), ((u1 - u0) / 2, (v1 - v0) / 2)
    loops = array_at(LOOP_ROW, cell.loops, cell.loop_count)
    return trimmed_side(loops, cell.loop_count, cell.own_loop, middle, margin, winding)


class Closest:
    """A place on a member, and bounds on the least distance to any."""

    distance: float
    lower_bound: float
    point: Triple
    params: Pair
    member: int


CLOSEST = dtype_of(Closest)


def no_places(count: int) -> Records:
    """Return a `Closest` for each of some searches that have found nothing yet."""
    return np.array([(np.inf, np.inf, np.nan, np.nan, -1)], CLOSEST).repeat(count)


@subroutine
def record_place(cell: Cell, u: float, v: float, point: Vector, out: Closest) -> None:
    """Write a place of a cell, whose point is given from the cell's origin."""
    put(out.point, add_scaled(vector(cell.origin), 1.0, point))
    first, second = member_params(cell, u, v)
    out.params[0] = first if cell.parameters > 0 else math.nan
    out.params[1], out.member = second if cell.parameters > 1 else math.nan, cell.member
