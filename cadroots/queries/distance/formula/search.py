"""Branch and bound on cells, nearest first, with Newton's method for places on the shape."""

import math

from cadroots.numerics.arrays import Floats, Records
from cadroots.numerics.rounding import UNIT_ROUNDOFF
from cadroots.numerics.vectors import (
    Vector,
    add_scaled,
    dot,
    magnitudes,
    max_norm,
    norm,
    put,
    sub,
    vector,
)
from cadroots.queries.distance.cell_parts import Closest
from cadroots.queries.distance.formula.cells import (
    CELL_BOX,
    CELL_CHOICES,
    CENTRE_BOX,
    MOST_CHOICES,
    WHOLE_BOX,
    CellRoom,
    axis_to_pole,
    enclosing_planes,
    has_pole,
    is_beside_pole,
    is_empty_cell,
    make_choices,
    open_kink,
)
from cadroots.queries.distance.formula.polytope import nearest_in_polytope
from cadroots.queries.distance.heap import pop_row, push_row
from cadroots.ranges.intervals import FloatRange, interval_abs
from cadroots.ranges.tape import KINKED, UNDEFINED, entry_of, fill_table
from cadroots.runtime.kernels import kernel, subroutine

_PROJECTIONS = 8
"""Newton steps onto the shape. A start that needs more is too far to be of use."""

_SMALLEST_CELL = 1 / 8
"""Of the tolerance: a cell this small that is not ruled out counts as a place on the shape."""

_KINK_CELL = 2.0**-6
"""Of the size: in wider cells, most kinks are only the doubt of wide ranges. It affects speed."""

_TOO_WIDE, _BESIDE_POLE = 64, 2.0**-16
"""A range this many times as wide as the gradient explains shows no place within this share of the
size from a pole. So a touch or a kink that is this close to a pole is left out with it."""

_FINEST_SIDE = 2.0**-16
"""Of the smallest cell: how thin one may get along an axis on which the slopes are in doubt."""

_MOST_ASPECT = 4
"""Of a cell away from poles. An axis on which no slope depends may still widen the ranges."""

_ZERO_VECTOR = 0.0, 0.0, 0.0


@subroutine
def _set_box(room: CellRoom, which: int, centre: Vector, reach: float) -> None:
    for axis in range(3):
        room.boxes[which, axis, 0] = centre[axis] - reach
        room.boxes[which, axis, 1] = centre[axis] + reach


@subroutine
def _centre_and_half(cell: Floats) -> tuple[Vector, Vector]:
    low = cell[CELL_BOX], cell[CELL_BOX + 2], cell[CELL_BOX + 4]
    high = cell[CELL_BOX + 1], cell[CELL_BOX + 3], cell[CELL_BOX + 5]
    centre = add_scaled(low, 0.5, sub(high, low))
    up, down = sub(high, centre), sub(centre, low)
    half = max(up[0], down[0]), max(up[1], down[1]), max(up[2], down[2])
    return centre, add_scaled(half, 4 * UNIT_ROUNDOFF, half)


@subroutine
def _as_written(room: CellRoom, place: Vector, reach: float) -> FloatRange:
    """Bound the expression, with no choices made, within `reach` of a place."""
    _set_box(room, CENTRE_BOX, place, reach)
    table, states = room.centre, room.centre_states
    fill_table(room.written, room.numbers, room.boxes, CENTRE_BOX, -1, table, states)
    return entry_of(table, len(states) - 1, 0)


@subroutine
def _offer(room: CellRoom, place: Vector, p: Vector, reach: float, out: Closest) -> None:
    """Keep a place if it is nearer, and the expression may be zero within `reach`."""
    distance, top = norm(sub(place, p)), len(room.code) - 1
    if not distance < out.distance:
        return
    low, high = _as_written(room, place, reach)
    defined = room.centre_states[top] < UNDEFINED
    if not (defined and low <= 0 <= high) or has_pole(
        room.written, room.centre, room.centre_states
    ):
        return
    steepness = 0.0
    for axis in range(3):
        steepness += interval_abs(entry_of(room.centre, top, 1 + axis))[0]
    if not high - low <= _TOO_WIDE * reach * steepness:
        # Beside a place like 0 / 0, a range may hold zero far from the shape.
        _as_written(room, place, _BESIDE_POLE * room.size)
        if has_pole(room.written, room.centre, room.centre_states):
            return
    out.distance, out.member = distance, 0
    put(out.point, place)


@subroutine
def _project(
    room: CellRoom, cell: Floats, choices: int, start: Vector, p: Vector, out: Closest
) -> None:
    """Step onto the equation, the chosen sides and the walls until only rounding is left."""
    x, last = start, math.inf
    for _ in range(_PROJECTIONS):
        _set_box(room, WHOLE_BOX, x, 0.0)
        fill_table(room.code, room.numbers, room.boxes, WHOLE_BOX, -1, room.whole, room.states)
        for row in range(len(room.code)):
            room.centre[row, 0, 0], room.centre[row, 0, 1] = (
                room.whole[row, 0, 0],
                room.whole[row, 0, 1],
            )
        count, outside = enclosing_planes(room, cell, choices, x, _ZERO_VECTOR), 0.0
        for k in range(count):
            outside = max(outside, room.planes[k, 3])
        rounding = 4 * UNIT_ROUNDOFF * max(max_norm(x), max_norm(sub(x, p)))
        if outside <= rounding:
            _offer(room, x, p, 2 * rounding, out)
        if outside <= rounding or outside >= last:
            return
        x, last = (
            add_scaled(x, 1.0, nearest_in_polytope(room.planes, count, _ZERO_VECTOR)[1]),
            outside,
        )


@subroutine
def _bound_cell(room: CellRoom, cell: Floats, choices: int, p: Vector) -> Vector:
    """Raise the cell's lower bound, to infinity if it is empty. Return where it is reached."""
    centre, half = _centre_and_half(cell)
    for k in range(6):
        room.boxes[WHOLE_BOX, k // 2, k % 2] = cell[CELL_BOX + k]
    if is_empty_cell(room, cell, choices):
        cell[0] = math.inf
        return centre
    _set_box(room, CENTRE_BOX, centre, 0.0)
    fill_table(room.code, room.numbers, room.boxes, CENTRE_BOX, -1, room.centre, room.centre_states)
    planes, count = room.planes, enclosing_planes(room, cell, choices, centre, half)
    for k in range(count):
        if planes[k, 3] > (1 + 4 * UNIT_ROUNDOFF) * dot(magnitudes(vector(planes[k])), half):
            cell[0] = math.inf  # the box is outside this half-space
            return centre
    for k in range(6):
        planes[count + k, :] = 0.0
        planes[count + k, k // 2], planes[count + k, 3] = 1.0 - 2 * (k % 2), -half[k // 2]
    q = sub(p, centre)
    bound, nearest = nearest_in_polytope(planes, count + 6, q)
    cell[0] = max(cell[0], bound - 2 * UNIT_ROUNDOFF * norm(q))  # which covers the rounding of q
    return add_scaled(centre, 1.0, nearest)


@subroutine
def _axis_to_split(room: CellRoom, centre: Vector, half: Vector, smallest: float) -> int:
    """Return the widest of the axes that thicken the polytope most; -1 for a tiny cell."""
    widest = 0 if half[0] >= max(half[1], half[2]) else 1 if half[1] >= half[2] else 2
    best, most = -1, max(room.spreads[0], room.spreads[1], room.spreads[2])
    if room.states[len(room.code) - 1] <= KINKED and smallest / 4 < most < math.inf:
        thinnest = _FINEST_SIDE * smallest
        if not is_beside_pole(room, half[widest]):
            thinnest = max(thinnest, half[widest] / _MOST_ASPECT)
        for axis in range(3):
            finest = max(thinnest, 2 * UNIT_ROUNDOFF * abs(centre[axis]))
            matters = room.spreads[axis] >= most / 4 and half[axis] > finest
            if matters and (best < 0 or half[axis] > half[best]):
                best = axis
    return widest if best < 0 and half[widest] > smallest else best


@subroutine
def _split(heap: Floats, count: int, cell: Floats, axis: int) -> int:
    at = CELL_BOX + 2 * axis
    low, high = cell[at], cell[at + 1]
    cell[at + 1] = low / 2 + high / 2
    count = push_row(heap, count, cell)
    cell[at], cell[at + 1] = cell[at + 1], high
    return push_row(heap, count, cell)


@subroutine
def _branch(room: CellRoom, heap: Floats, count: int, p: Vector, tol: float, out: Closest) -> int:
    """Bound the cell in the heap's last row, and finish it or add its parts to the heap."""
    cell, smallest = heap[len(heap) - 1], _SMALLEST_CELL * tol / 2
    choices = make_choices(room, cell)
    start = _bound_cell(room, cell, choices, p)
    if cell[0] >= out.distance - tol:
        out.lower_bound = min(out.lower_bound, cell[0])
        return count
    centre, half = _centre_and_half(cell)
    cell[1], axis = norm(half), axis_to_pole(room, half)
    if axis >= 0 and half[axis] <= smallest:
        return count  # within the tolerance of a pole there is no shape
    axis = axis if axis >= 0 else _axis_to_split(room, centre, half, smallest)
    fine = choices < MOST_CHOICES and half[max(axis, 0)] < _KINK_CELL * room.size
    kink = open_kink(room, cell, choices) if fine else -1
    if norm(sub(start, p)) < out.distance - tol / 4:
        _project(room, cell, choices, start, p, out)
    if axis < 0:
        _offer(room, centre, p, max_norm(half), out)
        if cell[0] >= out.distance - tol:  # or else it has no zero, or is part of a pole
            out.lower_bound = min(out.lower_bound, cell[0])
        return count
    if kink < 0:
        return _split(heap, count, cell, axis)
    for side in (1, -1):
        cell[CELL_CHOICES + choices] = side * (kink + 1)
        count = push_row(heap, count, cell)
    return count


@kernel
def search_cells(
    room: CellRoom, heap: Floats, count: int, point: Floats, tol: float, steps: int, places: Records
) -> int:
    """Work on the `count` cells of a heap for some steps, and return how many are left.

    places: one `Closest`. Its lower bound is the least of the cells that are done with.
    The heap needs a spare row for each step, and one more.
    """
    out = places[0]
    for _ in range(steps):
        if count == 0 or heap[0, 0] >= out.distance - tol:
            out.lower_bound = min(out.lower_bound, heap[0, 0] if count else math.inf)
            return 0
        count = pop_row(heap, count, heap[len(heap) - 1])
        count = _branch(room, heap, count, vector(point), tol, out)
    return count
