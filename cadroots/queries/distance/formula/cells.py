"""One cell of the search: a box, and a choice of side at some kinks of abs, min and max.

With its sides chosen the expression is smooth, and the choices are inequalities. In a small box
they and the equation are nearly linear, so the shape's part in the cell lies in a thin polytope.
"""

import math
from typing import NamedTuple

import numpy as np

from cadroots.algebra.expression import ABS, INVERSE, LOG, MINIMUM, NEGATE, PLUS, SQRT
from cadroots.numerics.arrays import Floats, Ints, Records
from cadroots.numerics.rounding import ROUND_UP, UNIT_ROUNDOFF
from cadroots.numerics.vectors import Vector, dot, magnitudes, vector
from cadroots.ranges.intervals import FloatRange, interval_abs, interval_sum
from cadroots.ranges.jets import is_indeterminate
from cadroots.ranges.tape import (
    MAY_HAVE_POLE,
    PARTLY_DEFINED,
    SIGNED_POLES,
    UNDEFINED,
    Tape,
    entry_of,
    fill_table,
)
from cadroots.runtime.kernels import subroutine

MOST_CHOICES = 6

CELL_BOX, CELL_CHOICES, CELL_WIDTH = 2, 8, 8 + MOST_CHOICES
"""A cell is a row: its lower bound, its width, the ends of its three sides, then its choices. A
choice is a kink's row plus 1, negated for its second side, and 0 if there is none."""

WHOLE_BOX, CENTRE_BOX = 0, 1
"""The two boxes on which a cell is evaluated."""

_LEAST_STEEPNESS = 2.0**-500  # keeps the spreads comparable where the gradient may vanish


class CellRoom(NamedTuple):
    """An expression within walls, and room for one thread to bound it."""

    written: Ints
    code: Ints  # as `written`, with the cell's choices made
    numbers: Floats
    slabs: Records
    size: float
    boxes: Floats
    whole: Floats
    centre: Floats
    states: Ints
    centre_states: Ints
    needed: Ints
    planes: Floats
    spreads: Floats  # how much each axis adds to the polytope's thickness

    @classmethod
    def of(cls, tape: Tape, slabs: Records, size: float) -> "CellRoom":
        """Make the room."""
        rows = len(tape.code)
        tables = np.zeros((rows, 4, 2)), np.zeros((rows, 4, 2))
        marks = np.zeros(rows, np.int64), np.zeros(rows, np.int64), np.zeros(rows, np.int64)
        planes = np.zeros((2 + rows + 2 * len(slabs) + 6, 4))
        program = tape.code, tape.code.copy(), tape.numbers
        return cls(*program, slabs, size, np.zeros((2, 3, 2)), *tables, *marks, planes, np.zeros(3))


@subroutine
def make_choices(room: CellRoom, cell: Floats) -> int:
    """Write the cell's choices into the code, and return their number."""
    code, count = room.code, 0
    for row in range(len(code)):
        for k in range(3):
            code[row, k] = room.written[row, k]
    while count < MOST_CHOICES and cell[CELL_CHOICES + count] != 0:
        choice = int(cell[CELL_CHOICES + count])
        row, count = abs(choice) - 1, count + 1
        if code[row, 0] == ABS and choice < 0:
            code[row, 0] = NEGATE
        else:  # the least of an operand and itself is a copy of it
            kept = code[row, 1] if choice > 0 else code[row, 2]
            code[row, 0], code[row, 1], code[row, 2] = MINIMUM, kept, kept
    return count


@subroutine
def _side(room: CellRoom, table: Floats, choice: int, column: int) -> FloatRange:
    """Return an entry of the function that a choice keeps at or above zero; of f for none."""
    if choice == 0:
        return entry_of(table, len(room.code) - 1, column)
    kind, first, second = (
        room.written[abs(choice) - 1, 0],
        room.written[abs(choice) - 1, 1],
        room.written[abs(choice) - 1, 2],
    )
    low, high = entry_of(table, first, column)
    if kind == MINIMUM:
        low, high = interval_sum(entry_of(table, second, column), (-high, -low))
    return (low, high) if choice > 0 else (-high, -low)


@subroutine
def _state(room: CellRoom, choice: int) -> int:
    if choice == 0:
        return room.states[len(room.code) - 1]
    written = room.written[abs(choice) - 1]
    return max(room.states[written[1]], room.states[written[2 if written[0] == MINIMUM else 1]])


@subroutine
def _choice(cell: Floats, k: int) -> int:
    """Return choice k, and for -1 none."""
    return int(cell[CELL_CHOICES + k]) if k >= 0 else 0


@subroutine
def _is_excluded(room: CellRoom, cell: Floats, choices: int, signs: int) -> bool:
    fill_table(room.code, room.numbers, room.boxes, WHOLE_BOX, signs, room.whole, room.states)
    for k in range(-1, choices):
        low, high = _side(room, room.whole, _choice(cell, k), 0)
        if high < 0 or (k < 0 and low > 0) or _state(room, _choice(cell, k)) == UNDEFINED:
            return True
    return False


@subroutine
def is_empty_cell(room: CellRoom, cell: Floats, choices: int) -> bool:
    """Tell whether the ranges on the whole box rule the cell out. If not, they stay in the room."""
    if _is_excluded(room, cell, choices, -1):
        return True
    if room.states[len(room.code) - 1] != MAY_HAVE_POLE:
        return False
    for signs in range(1 << SIGNED_POLES):
        if not _is_excluded(room, cell, choices, signs):
            return _is_excluded(room, cell, choices, -1)
    return True


@subroutine
def _add_plane(planes: Floats, count: int, normal: Vector, least: float, half: Vector) -> int:
    """Add normal . y >= least, for y within `half`, with room for the rounding of its scaling."""
    length = math.hypot(math.hypot(normal[0], normal[1]), normal[2])  # no square overflows
    least -= 4 * UNIT_ROUNDOFF * (abs(least) + dot(magnitudes(normal), half))
    if not (0 < length < math.inf and abs(least) < math.inf):
        return count
    for axis in range(3):
        planes[count, axis] = normal[axis] / length
    planes[count, 3] = least / length
    return count + 1


@subroutine
def _linearised(room: CellRoom, choice: int, axis: int, half: Vector) -> tuple[float, float]:
    """Return a slope, and the most that the true ones can add to it within the box."""
    low, high = _side(room, room.whole, choice, 1 + axis)
    slope = low / 2 + high / 2
    return slope, max(high - slope, slope - low) * half[axis]


@subroutine
def enclosing_planes(
    room: CellRoom, cell: Floats, choices: int, centre: Vector, half: Vector
) -> int:
    """Write half-spaces about the centre that hold the cell's part of the shape; return how many.

    They are the mean value form of each function, and the walls. Both tables must be filled.
    """
    planes, count = room.planes, 0
    room.spreads[:] = 0.0
    for k in range(-1, choices + len(room.code)):
        if k >= choices and room.code[k - choices, 0] not in (SQRT, LOG):
            continue
        # To be in the domain of a root or a logarithm is like a choice of its operand's sign.
        choice = _choice(cell, k) if k < choices else k - choices + 1
        # Beyond its domain a root is taken as 0, so slopes that are finite hold in the whole box.
        if _state(room, choice) > PARTLY_DEFINED:
            continue
        if k >= 0 and _side(room, room.whole, choice, 0)[0] > 0:
            continue
        (x, dx), (y, dy) = _linearised(room, choice, 0, half), _linearised(room, choice, 1, half)
        z, dz = _linearised(room, choice, 2, half)
        low, high = _side(room, room.centre, choice, 0)
        spread = (dx + dy + dz) * ROUND_UP
        count = _add_plane(planes, count, (x, y, z), -(high + spread), half)
        if k < 0:
            count = _add_plane(planes, count, (-x, -y, -z), low - spread, half)
        least = _LEAST_STEEPNESS
        for axis in range(3):
            least += interval_abs(_side(room, room.whole, choice, 1 + axis))[0]
        for axis in range(3):
            room.spreads[axis] += (dx, dy, dz)[axis] / least
    for number in range(len(room.slabs)):
        slab = room.slabs[number]
        x, y, z = normal = vector(slab.normal)
        position, terms = dot(normal, centre), dot(magnitudes(normal), magnitudes(centre))
        error = 5 * UNIT_ROUNDOFF * (terms + max(abs(slab.low), abs(slab.high)))
        count = _add_plane(planes, count, normal, slab.low - position - error, half)
        count = _add_plane(planes, count, (-x, -y, -z), position - slab.high - error, half)
    return count


@subroutine
def open_kink(room: CellRoom, cell: Floats, choices: int) -> int:
    """Return the row of the outermost kink in the box that matters to the cell, or -1."""
    code, needed = room.code, room.needed
    needed[:] = 0
    needed[len(code) - 1] = 1
    for k in range(choices):
        written = room.written[abs(_choice(cell, k)) - 1]
        needed[written[1]] = needed[written[2 if written[0] == MINIMUM else 1]] = 1
    for row in range(len(code) - 1, -1, -1):
        kind, first, second = code[row, 0], code[row, 1], code[row, 2]
        if not needed[row] or kind < NEGATE:
            continue
        a = entry_of(room.whole, first, 0)
        if kind == MINIMUM and first != second:
            b = entry_of(room.whole, second, 0)
            if a[1] >= b[0] and b[1] >= a[0]:
                return row
            first = second = first if a[1] < b[0] else second
        elif kind == ABS and a[0] < 0 < a[1]:
            return row
        needed[first] = needed[second if kind >= PLUS else first] = 1
    return -1


@subroutine
def has_pole(code: Ints, table: Floats, states: Ints) -> bool:
    """Tell whether a denominator may be zero, or a logarithm's infinity may be cancelled."""
    for row in range(len(code)):
        kind = code[row, 0]
        if states[row] == MAY_HAVE_POLE:
            a = entry_of(table, code[row, 1], 0)
            b = entry_of(table, code[row, 2], 0) if kind >= PLUS else a
            if (kind == INVERSE and a[0] <= 0 <= a[1]) or is_indeterminate(kind, a, b):
                return True
    return False


@subroutine
def is_beside_pole(room: CellRoom, length: float) -> bool:
    """Tell whether, to first order, some denominator vanishes within a length of the box."""
    for row in range(len(room.code)):
        if room.code[row, 0] == INVERSE:
            operand, steepness = room.code[row, 1], 0.0
            for axis in range(3):
                steepness += interval_abs(entry_of(room.whole, operand, 1 + axis))[1]
            if interval_abs(entry_of(room.whole, operand, 0))[0] < steepness * length:
                return True
    return False


@subroutine
def axis_to_pole(room: CellRoom, half: Vector) -> int:
    """Return the axis to split to close in on a pole that lies along the other axes, or -1."""
    code, row = room.code, 0
    if not has_pole(code, room.whole, room.states):
        return -1
    while room.states[row] < MAY_HAVE_POLE:  # a square root's edge, unlike a pole, may hold zeros
        row += 1
    best, sloping, level = -1, 0, 0
    for axis in range(3):
        least, most = interval_abs(entry_of(room.whole, code[row, 1], 1 + axis))
        if most > 0:
            sloping, level = sloping + int(least > 0), level + int(least == 0)
            best = axis if best < 0 or half[axis] > half[best] else best
    return best if sloping == 0 or sloping + level == 1 else -1
