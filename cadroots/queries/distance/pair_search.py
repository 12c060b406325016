"""The kernel that finds the shortest segment between two trees of cells.

It always takes the pair with the least lower bound next. So it resolves no valley of the distance
but the lowest, and can stop at any time with a bound that holds.
"""

import math
from typing import NamedTuple

import numpy as np

from cadroots.bernstein.curve_nets import ROW, copy_floats
from cadroots.geometry.bvh import Node, box_distance
from cadroots.geometry.surface.trims import ON, OUTSIDE, winding_stack
from cadroots.geometry.tolerance import coordinate_rounding
from cadroots.numerics.arrays import Floats, Records
from cadroots.numerics.vectors import (
    Vector,
    add_scaled,
    max_norm,
    norm,
    normalised,
    scale,
    sub,
    vector,
)
from cadroots.queries.distance.cell_parts import (
    Part,
    Rectangle,
    axis_to_halve,
    downhill_side,
    halves_of,
    kept_side,
    load_part,
    part_mean,
    record_place,
    whole_rectangle,
)
from cadroots.queries.distance.cells import Cell, CellArrays
from cadroots.queries.distance.descent import (
    Descent,
    Jet,
    confine,
    descend_to_cell,
    descent_room,
    jet_error,
)
from cadroots.queries.distance.heap import pop_row, push_row
from cadroots.queries.distance.separators import (
    Separation,
    across,
    by_plane,
    by_round,
    concavity,
    plane_bound,
    slope_sign,
)
from cadroots.queries.distance.squares import Squares, squares_room
from cadroots.runtime.budget import WORK_PER_CALL
from cadroots.runtime.kernels import inlined, kernel, subroutine
from cadroots.runtime.memory import raw

BOUND, AGE, NODE_A, NODE_B, BOX_A, BOX_B, START, PAIR_WIDTH = 0, 1, 2, 3, 4, 8, 12, 16
"""The entries of a pair in the heap. `AGE` falls with each step, so that ties go depth first.
`START` has the four parameters of the last descent, and is NaN before the first."""

_PAIR_COST = 2000  # multiplications, besides sixteen for each pair of control points


class _PairRoom(NamedTuple):
    row: Floats
    nets: Floats  # for a, for b, and a spare
    squares: Squares
    descent: Descent
    winding: Floats


class _Facing(NamedTuple):
    """A part of each cell, about the origin of a's. That lies at `shift` from the origin of b's."""

    a: Part
    b: Part
    shift: Vector


@inlined
def _rectangle(row: Floats, at: int) -> Rectangle:
    return row[at], row[at + 1], row[at + 2], row[at + 3]


@inlined
def _set_rectangle(row: Floats, at: int, box: Rectangle) -> None:
    row[at], row[at + 1], row[at + 2], row[at + 3] = box


@subroutine
def _try_pair(
    a: Cell,
    b: Cell,
    boxes: tuple[Rectangle, Rectangle],
    error: float,
    room: _PairRoom,
    out: Records,
) -> tuple[Jet, Jet, float]:
    """Descend within two boxes, and keep the segment if it is the shortest so far."""
    at, spare = room.descent.at, raw(room.nets[2])
    confine(room.descent, 0, boxes[0])
    confine(room.descent, 2, boxes[1])
    first, second, gap = descend_to_cell(
        a, b, sub(vector(a.origin), vector(b.origin)), room.descent
    )
    if (
        gap + error < out[0].distance
        and kept_side(a, (at[0], at[0], at[1], at[1]), room.winding, spare) != OUTSIDE
        and kept_side(b, (at[2], at[2], at[3], at[3]), room.winding, spare) != OUTSIDE
    ):
        record_place(a, at[0], at[1], first.point, out[0])
        record_place(b, at[2], at[3], second.point, out[1])
        meet = gap <= error + coordinate_rounding(max_norm(vector(out[0].point)))
        out[0].distance = 0.0 if meet else gap + error
    return first, second, gap


@subroutine
def _separate(
    parts: _Facing, first: Jet, second: Jet, noise: float, enough: float, room: _PairRoom
) -> Separation:
    """Try separators that fit at the ends of a shortest segment, until one gives `enough`."""
    end = sub(second.point, parts.shift)
    direction = across(sub(end, first.point), first, second, noise)
    best = by_plane(parts.a, parts.b, direction, room.squares)
    for k in range(4):
        if best.bound >= enough:
            break
        as_curves, cylinder = k >= 2, k & 1
        bend_a = concavity(first, direction, as_curves)
        bend_b = concavity(second, scale(direction, -1.0), as_curves)
        a_outside = bend_a[0] > 0.0 and not bend_b[0] > bend_a[0]
        curvature, normal, axis = bend_a if a_outside else bend_b
        centre = add_scaled(first.point if a_outside else end, 1 / curvature, normal)
        outer, inner = (parts.a, parts.b) if a_outside else (parts.b, parts.a)
        if curvature > 0.0:
            found = by_round(
                outer, inner, centre, scale(axis, 1.0 * cylinder), raw(room.nets[2]), room.squares
            )
            if found.bound > best.bound:
                best = found if a_outside else Separation(found.bound, found.along_b, found.along_a)
    return best


@subroutine
def _narrow_by_trims(cell: Cell, at: int, part: Part, other: Part, room: _PairRoom) -> int:
    """Return a box's `kept_side`. One that is ON a trim may turn out OUTSIDE, or shrink to a side.

    The edges of trims are other cells. So a patch matters only where the distance from some point
    of the other part has a minimum over the whole cell.
    """
    box = _rectangle(room.row, at)
    side = kept_side(cell, box, room.winding, raw(room.nets[2]))
    for axis in range(2 if side == ON and not cell.track_degree else 0):
        slope = slope_sign(part, other, axis)
        if slope:
            box, bounds_cell = downhill_side(box, axis, slope)
            _set_rectangle(room.row, at, box)
            return ON if bounds_cell else OUTSIDE
    return side


@subroutine
def _slack(a: Cell, b: Cell, tol: float, error: float, best: float) -> float:
    """Return how far below the best distance a bound may stay.

    However large `tol` is, that is at most half the distance, so only shapes that meet to within
    rounding end with a bound of 0.
    """
    largest = max(max_norm(vector(a.origin)), max_norm(vector(b.origin)))
    default = max(min(a.tol, b.tol), coordinate_rounding(largest))
    return max(min(default if tol < 0.0 else tol, best) / 2, 8 * error)


@subroutine
def _judge(a: Cell, b: Cell, tol: float, room: _PairRoom, out: Records) -> int:
    """Raise the bound of the pair in `room.row`. Return which of its four axes to halve.

    -1 means that it is finished, and -2 that a box has shrunk and it is to be judged again.
    """
    row, at, shift = room.row, room.descent.at, sub(vector(a.origin), vector(b.origin))
    boxes, zero = (_rectangle(row, BOX_A), _rectangle(row, BOX_B)), (0.0, 0.0, 0.0)
    part_a = load_part(a, boxes[0], zero, raw(room.nets[0]))
    part_b = load_part(b, boxes[1], sub(zero, shift), raw(room.nets[1]))
    error, moved = jet_error(a, zero) + jet_error(b, shift), a.error + b.error
    noise, descended = error + part_a.error + part_b.error, not math.isnan(row[START])
    direction = normalised(sub(part_mean(part_b), part_mean(part_a)))
    row[BOUND] = max(row[BOUND], plane_bound(part_a, part_b, direction) - moved)
    if row[BOUND] >= out[0].distance - descended * _slack(a, b, tol, noise, out[0].distance):
        return -1
    side_a = _narrow_by_trims(a, BOX_A, part_a, part_b, room)
    if side_a == OUTSIDE or _narrow_by_trims(b, BOX_B, part_b, part_a, room) == OUTSIDE:
        row[BOUND] = math.inf
        return -1
    if boxes[0] != _rectangle(row, BOX_A) or boxes[1] != _rectangle(row, BOX_B):
        return -2

    for k in range(4):
        at[k] = row[START + k] if descended else 0.5
    best = out[0].distance
    first, second, gap = _try_pair(a, b, boxes, error, room, out)
    copy_floats(at, 0, row, START, 4)
    if descended and out[0].distance < best:  # the boxes may have held it back
        _try_pair(a, b, (whole_rectangle(a), whole_rectangle(b)), error, room, out)
    enough = out[0].distance - _slack(a, b, tol, noise, out[0].distance)
    found = _separate(_Facing(part_a, part_b, shift), first, second, noise, enough + moved, room)
    row[BOUND] = max(row[BOUND], found.bound - moved)
    if row[BOUND] >= enough:
        return -1
    by_length = (
        gap + error < out[0].distance or not max(max(found.along_a), max(found.along_b)) > noise
    )
    axis_a, score_a = axis_to_halve(part_a, boxes[0], found.along_a, by_length)
    axis_b, score_b = axis_to_halve(part_b, boxes[1], found.along_b, by_length)
    return 2 + axis_b if score_b > score_a else axis_a


@inlined
def _diagonal(node: Node) -> float:
    return -1.0 if node.leaf >= 0 else norm(sub(vector(node.high), vector(node.low)))


@subroutine
def _push_children(
    a: CellArrays, b: CellArrays, heap: Floats, count: int, row: Floats, best: float
) -> int:
    """Replace the larger inner node of a pair by each of its children."""
    in_a = _diagonal(a.nodes[int(row[NODE_A])]) >= _diagonal(b.nodes[int(row[NODE_B])])
    nodes, entry = (a.nodes, NODE_A) if in_a else (b.nodes, NODE_B)
    left = int(row[entry]) + 1
    for child in left, nodes[left].skip:
        row[entry] = child
        first, second = a.nodes[int(row[NODE_A])], b.nodes[int(row[NODE_B])]
        row[BOUND] = box_distance(first, vector(second.low), vector(second.high))
        if row[BOUND] < best:
            count = push_row(heap, count, row)
    return count


def first_pair() -> Floats:
    """Return the row of the two roots."""
    row = np.zeros(PAIR_WIDTH)
    row[BOX_A:] = np.nan
    return row


@kernel
def search_pairs(
    a: CellArrays, b: CellArrays, tol: float, heap: Floats, count: int, out: Records
) -> tuple[int, int]:
    """Work on the first `count` pairs of a heap for a while. Return their number, and the effort.

    The two records of `out` get the ends of the best segment. The first also has its length, and
    the least bound of a finished pair. It returns early if the heap is full.
    """
    size, side = max(a.size, b.size), max(a.side, b.side)
    room = _PairRoom(
        np.empty(PAIR_WIDTH),
        np.empty((3, ROW * size)),
        squares_room(size, side),
        descent_room(side),
        winding_stack(max(a.longest, b.longest)),
    )
    row, effort = room.row, 0
    while 0 < count < len(heap) and effort < WORK_PER_CALL:
        count = pop_row(heap, count, row)
        if row[BOUND] >= out[0].distance:
            return 0, effort
        row[AGE] -= 1
        leaf_a, leaf_b = a.nodes[int(row[NODE_A])].leaf, b.nodes[int(row[NODE_B])].leaf
        if min(leaf_a, leaf_b) < 0:
            count, effort = _push_children(a, b, heap, count, row, out[0].distance), effort + 100
            continue
        first, second = a.cells[leaf_a], b.cells[leaf_b]
        if math.isnan(row[BOX_A]):
            _set_rectangle(row, BOX_A, whole_rectangle(first))
            _set_rectangle(row, BOX_B, whole_rectangle(second))
        largest = max(first.rows * first.columns, second.rows * second.columns)
        axis, effort = (
            _judge(first, second, tol, room, out),
            effort + _PAIR_COST + 16 * largest * largest,
        )
        if axis == -1:
            out[0].lower_bound = min(out[0].lower_bound, row[BOUND])
        elif axis == -2:
            count = push_row(heap, count, row)
        else:
            entry = BOX_B if axis >= 2 else BOX_A
            for half in halves_of(_rectangle(row, entry), axis & 1):
                _set_rectangle(row, entry, half)
                count = push_row(heap, count, row)
    return count, effort
