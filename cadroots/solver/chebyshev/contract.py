"""Shrinks the ranges of t on one box: by each row alone, and then by combinations of the rows.

Every cut is proved from a row and its radius. The products of Chebyshev polynomials lie in [-1, 1],
and the terms of degree one and two in a single unknown are bounded together, as a parabola.
"""

import math
from typing import NamedTuple

import numpy as np

from cadroots.numerics.arrays import Floats, Ints
from cadroots.numerics.rounding import ROUND_UP, UNDERFLOW, UNIT_ROUNDOFF
from cadroots.runtime.kernels import allocating, inlined, subroutine
from cadroots.solver.chebyshev.form import ColumnTables, PowerForm, to_chebyshev
from cadroots.solver.chebyshev.simplex import Tableau, load, maximise, solve_for
from cadroots.solver.reduction.precondition import SWAMPED

INFEASIBLE, NARROWED, BLURRED = range(3)
"""What `contract` finds. BLURRED is NARROWED, with rounding error as the main obstacle."""

_NEAR_END = 0.05
"""An end gets no linear program if a known feasible point is within this part of the range."""

_LINEAR_WEIGHT = 0.5
"""What a linear term counts towards a split, against a nonlinear one."""


class Room(NamedTuple):
    """Scratch arrays for m rows of N columns in n unknowns."""

    rows: Floats  # (m, N) Chebyshev coefficients
    errors: Floats  # (m,) from rounding
    radii: Floats  # (m,) how far from zero each row can be at a solution
    ends: Floats  # (n, 2) the ranges of t
    settled: Ints  # (n, 2) whether an end needs no linear program
    line: Floats  # (N,) a combination of the rows
    mixed: Floats  # (N,) one for the columns that are no parabola's, and zero for the others
    parabolas: Floats  # (n, 2) the range of each unknown's parabola
    bends: Floats  # (N,) the share of each column in the width of the bounds
    powers: Floats  # for `to_chebyshev`


@allocating
def new_room(form: PowerForm) -> Room:
    """Allocate for a system."""
    (height, length), n, degree = form.rows.shape, len(form.centre), 1
    for step in range(len(form.columns.lowerings)):
        degree = max(degree, form.columns.lowerings[step, 3])
    mixed = np.empty(length)
    for j in range(length):
        mixed[j] = 1.0 if j > n else 0.0
    for column in form.columns.squares:
        mixed[column] = 0.0
    return Room(
        np.empty((height, length)),
        np.empty(height),
        np.empty(height),
        np.empty((n, 2)),
        np.empty((n, 2), np.int64),
        np.empty(length),
        mixed,
        np.empty((n, 2)),
        np.empty(length),
        np.empty((degree + 1, degree + 1)),
    )


@inlined
def _least(a: float, b: float, low: float, high: float) -> float:
    """Return the least of a t + b T_2(t) on a part of [-1, 1], within 16 u (|a| + |b|)."""
    least = min(a * low + b * (2 * low * low - 1), a * high + b * (2 * high * high - 1))
    if b > 0 and 4 * b * low <= -a <= 4 * b * high:
        return -0.125 * a * (a / b) - b
    return least


@inlined
def _cut(a: float, b: float, most: float, slack: float, low: float, high: float) -> float:
    """Return a new `low`, below which a t + b T_2(t) is proved to be above `most`.

    The formula for roots proposes it, aiming `slack` higher so that the check can succeed.
    """
    value, slope = a * low + b * (2 * low * low - 1) - most - slack, a + 4 * b * low
    if not value > 0:
        return low
    place = low + 2 * value / (math.sqrt(max(slope * slope - 8 * b * value, 0.0)) - slope)
    return place if low < place <= high and _least(a, b, low, place) > most else low


@subroutine
def _narrow_by_parabolas(
    line: Floats, reach: float, slack: float, squares: Ints, room: Room
) -> bool:
    """Bound each unknown's parabola by the others, and by the `reach` of all the rest."""
    ends, parabolas = room.ends, room.parabolas
    lowest, highest = line[0] - reach, line[0] + reach
    for axis in range(len(ends)):
        a, b = line[1 + axis], line[squares[axis]] if squares[axis] else 0.0
        low, high = ends[axis, 0], ends[axis, 1]
        parabolas[axis, 0], parabolas[axis, 1] = _least(a, b, low, high), -_least(-a, -b, low, high)
        lowest += parabolas[axis, 0]
        highest += parabolas[axis, 1]
    if lowest > 0 or highest < 0:
        return False
    for axis in range(len(ends)):
        if parabolas[axis, 1] - parabolas[axis, 0] > min(-lowest, highest):
            a, b = line[1 + axis], line[squares[axis]] if squares[axis] else 0.0
            low, high = ends[axis, 0], ends[axis, 1]
            most, least = parabolas[axis, 0] - lowest, parabolas[axis, 1] - highest
            low = _cut(-a, -b, -least, slack, _cut(a, b, most, slack, low, high), high)
            top = _cut(a, -b, -least, slack, _cut(-a, b, most, slack, -high, -low), -low)
            ends[axis, 0], ends[axis, 1] = low, -top
    return True


@subroutine
def _narrow_by_chords(
    line: Floats, reach: float, slack: float, columns: ColumnTables, room: Room
) -> bool:
    """Bound each unknown's parabola by the other terms, which may shrink towards one of its ends.

    `reach` is the sum of the radius and of the sizes of all terms but the constant. Two terms
    p P + q P t are at most |p + q t| in size. That is convex in t, so it lies under its chord.
    """
    ends, squares = room.ends, columns.squares
    for axis in range(len(ends)):
        a, b = line[1 + axis], line[squares[axis]] if squares[axis] else 0.0
        others, tilt = reach - abs(a) - abs(b), 0.0
        for k in range(columns.pair_starts[axis], columns.pair_starts[axis + 1]):
            p, q = line[columns.pairs[k, 0]], line[columns.pairs[k, 1]]
            smaller = min(abs(p), abs(q))
            others -= smaller
            tilt += smaller if (p > 0) == (q > 0) else -smaller
        low, high = ends[axis, 0], ends[axis, 1]
        for side in range(2):
            sign = 1 - 2 * side
            slope, bend, most = sign * a - tilt, sign * b, others - sign * line[0]
            if abs(slope) + abs(bend) > most:
                if _least(slope, bend, low, high) > most:
                    return False
                low = _cut(slope, bend, most, slack, low, high)
                high = -_cut(-slope, bend, most, slack, -high, -low)
        ends[axis, 0], ends[axis, 1] = low, high
    return True


@subroutine
def narrow(line: Floats, radius: float, columns: ColumnTables, room: Room) -> bool:
    """Narrow `room.ends` to where a row can be within `radius` of zero; False if it cannot."""
    mixed = varying = radius
    for j in range(1, len(line)):
        mixed += abs(line[j]) * room.mixed[j]
        varying += abs(line[j])
    size = varying + abs(line[0])
    if not size < 1 / UNDERFLOW:  # multipliers from a failed program could overflow, or be NaN
        return True
    # The sums here and in either bound have at most two roundings for each column, of numbers up
    # to `size`. 64 more cover the parabolas and the single steps.
    slack = (2 * len(line) + 64) * UNIT_ROUNDOFF * size + UNDERFLOW
    return _narrow_by_parabolas(
        line, mixed + slack, slack, columns.squares, room
    ) and _narrow_by_chords(line, varying + slack, slack, columns, room)


@subroutine
def _combine(multipliers: Floats, room: Room) -> tuple[float, float]:
    """Write a combination of the rows to `room.line`; return its radius and its error."""
    line, height = room.line, len(multipliers)
    for j in range(len(line)):
        line[j] = 0.0
    radius = error = weight = 0.0
    for i in range(height):
        y, row = multipliers[i], room.rows[i]
        for j in range(len(line)):
            line[j] += y * row[j]
        radius += abs(y) * room.radii[i]
        error += abs(y) * room.errors[i]
        weight += abs(y)
    # A row's sizes add up to at most two, and each term is rounded `height` times.
    rounding = 2 * height * UNIT_ROUNDOFF * weight + UNDERFLOW
    return (radius + rounding) * ROUND_UP, error + rounding


@subroutine
def _centre_inequalities(equations: int, room: Room) -> bool:
    """Make each row from 0 to its greatest value a row about zero; False if one is negative."""
    for i in range(len(room.rows)):
        row, room.radii[i] = room.rows[i], room.errors[i]
        if i >= equations:
            greatest = row[0] + room.errors[i] + (len(row) + 4) * UNIT_ROUNDOFF
            for j in range(1, len(row)):
                greatest += abs(row[j])
            if greatest < 0:
                return False
            row[0] -= 0.5 * greatest
            room.radii[i] += 0.5 * greatest + 4 * UNIT_ROUNDOFF
    return True


@subroutine
def _settle_near_ends(table: Tableau, room: Room) -> None:
    """Mark the ends that the tableau's point, if feasible, shows a linear program cannot move."""
    point = table.point
    for i in range(len(table.basis)):
        point[table.basis[i]] = table.values[i]
    for axis in range(len(room.ends)):
        low, high = table.lows[1 + axis], table.highs[1 + axis]
        near = _NEAR_END * (high - low)
        room.settled[axis, 0] |= 1 if point[1 + axis] <= low + near else 0
        room.settled[axis, 1] |= 1 if point[1 + axis] >= high - near else 0


@subroutine
def _add_shares(line: Floats, linear_weight: float, extra: float, room: Room) -> float:
    """Add each column's share of a row's varying terms and `extra` to `bends`; return their sum."""
    n, total = len(room.ends), 0.0
    for j in range(1 if linear_weight else 1 + n, len(line)):
        total += abs(line[j])
    if total < math.inf:
        share = 1 / (total + extra)
        for j in range(1, len(line)):
            room.bends[j] += abs(line[j]) * share * (1.0 if j > n else linear_weight)
    return total


@subroutine
def contract(form: PowerForm, box: Floats, room: Room, table: Tableau) -> int:
    """Write the ranges of t that hold all solutions in a box to `room.ends`, and fill `bends`."""
    rows, ends, n = room.rows, room.ends, len(box)
    length, noisy = rows.shape[1], False
    to_chebyshev(form, box, rows, room.errors, room.powers, room.line)
    if not _centre_inequalities(form.equations, room):
        return INFEASIBLE
    for axis in range(n):
        ends[axis, 0], ends[axis, 1] = -1.0, 1.0
        room.settled[axis, 0] = room.settled[axis, 1] = 0
    for j in range(length):
        table.lows[j], table.highs[j], room.bends[j] = -1.0 if j else 1.0, 1.0, 0.0
    for i in range(len(rows)):
        if not narrow(rows[i], room.radii[i], form.columns, room):
            return INFEASIBLE
        noisy |= SWAMPED * room.errors[i] > 1
        if i < form.equations:
            _add_shares(rows[i], _LINEAR_WEIGHT, UNDERFLOW, room)

    load(table, rows, room.radii)
    for turn in range(2 * n):
        axis, side = turn % n, turn // n
        row = -1 if room.settled[axis, side] else solve_for(table, 1 + axis)
        if row < 0:
            continue
        for k in range(n):
            table.lows[1 + k], table.highs[1 + k] = ends[k, 0], ends[k, 1]
        found = maximise(table, row, 2.0 * side - 1)
        radius, error = _combine(table.entries[found, length:], room)
        if not narrow(room.line, radius, form.columns, room):
            return INFEASIBLE
        nonlinear = _add_shares(room.line, 0.0, 1.0, room)  # the unknown's own term has size one
        noisy |= SWAMPED * error > max(nonlinear, 1.0)
        if found == row:
            _settle_near_ends(table, room)
    return BLURRED if noisy else NARROWED
