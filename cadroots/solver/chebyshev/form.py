"""Polynomials over the divisors of their monomials, and their Chebyshev coefficients on a box."""

import math
from typing import NamedTuple

import numpy as np

from cadroots.numerics.arrays import Floats, Ints
from cadroots.numerics.rounding import SECOND_ORDER, UNDERFLOW, UNIT_ROUNDOFF
from cadroots.runtime.kernels import subroutine
from cadroots.solver.polytope.monomials import SparseSystem


class ColumnTables(NamedTuple):
    """The exponents of N columns in n unknowns. Column 0 is the constant, and 1 + j is unknown j.

    exponents: (N, n).
    squares: (n,) the column of each unknown's square, or 0.
    lowerings: (k, 4) a column, a multiple of it by a power of one unknown, and their exponents of
        that unknown. They are sorted by the unknown and then by those exponents.
    starts: (n + 1,) where each unknown's lowerings begin.
    pairs: (p, 2) a column, not the constant, that lacks an unknown, and its product with that one.
    pair_starts: (n + 1,) where each unknown's pairs begin.
    """

    exponents: Ints
    squares: Ints
    lowerings: Ints
    starts: Ints
    pairs: Ints
    pair_starts: Ints


class PowerForm(NamedTuple):
    """Rows of power coefficients in s, where x = centre + radius * s and |s| <= 1 on its box.

    Each is the exact one rounded to nearest, and at most one in size. The first `equations` rows
    are zero at a solution, and the others are not negative.
    """

    rows: Floats
    equations: int
    centre: Floats
    radius: Floats
    columns: ColumnTables


def columns_of(system: SparseSystem) -> ColumnTables:
    """Tabulate the monomials of a system that has no added unknowns."""
    n = system.unknowns
    exponents = np.zeros((len(system.monomials), n), np.int64)
    steps = []
    for column, monomial in enumerate(system.monomials):
        for i, (axis, e) in enumerate(monomial):
            exponents[column, axis] = e
            for k in range(e + 1):
                lower = (*monomial[:i], *((axis, k),) * (k > 0), *monomial[i + 1 :])
                steps.append((axis, k, e, system.column[lower], column))
    table = np.array(sorted(steps), np.int64)
    squares = np.array([system.column.get(((axis, 2),), 0) for axis in range(n)], np.int64)
    pairs = table[(table[:, 1] == 0) & (table[:, 2] == 1) & (table[:, 3] > 0)]
    starts, pair_starts = (part[:, 0].searchsorted(np.arange(n + 1)) for part in (table, pairs))
    lowerings = np.ascontiguousarray(table[:, [3, 4, 1, 2]])
    return ColumnTables(exponents, squares, lowerings, starts, pairs[:, 3:].copy(), pair_starts)


@subroutine
def _fill_powers(middle: float, half: float, degree: int, powers: Floats) -> None:
    """Write (middle + half t)^e into row e, as coefficients of T_0(t), ..., T_e(t)."""
    powers[0, 0] = 1.0
    for e in range(degree):
        for k in range(e + 1):
            powers[e + 1, k] = middle * powers[e, k]
        powers[e + 1, e + 1] = 0.0
        for k in range(e + 1):  # 2 t T_k = T_(k + 1) + T_|k - 1|
            term = 0.5 * half * powers[e, k]
            powers[e + 1, k + 1] += term
            powers[e + 1, abs(k - 1)] += term


@subroutine
def to_chebyshev(
    form: PowerForm, box: Floats, rows: Floats, errors: Floats, powers: Floats, reach: Floats
) -> None:
    """Write the coefficients in t, which spans [-1, 1] across `box`, and each row's error.

    Each row is scaled by a power of two, so that its sizes add up to at most one.
    `powers` and `reach` are scratch: (d + 1, d + 1) for the highest degree d, and (N,).
    """
    (exponents, _, lowerings, starts, _, _), (height, length) = form.columns, rows.shape
    for j in range(length):
        reach[j] = 1.0
    for i in range(height):
        for j in range(length):
            rows[i, j] = form.rows[i, j]
    roundings = 1
    for axis in range(len(box)):
        low = (box[axis, 0] - form.centre[axis]) / form.radius[axis]
        high = (box[axis, 1] - form.centre[axis]) / form.radius[axis]
        degree = lowerings[starts[axis + 1] - 1, 3]
        _fill_powers(0.5 * (low + high), 0.5 * (high - low), degree, powers)
        for step in range(starts[axis], starts[axis + 1]):
            target, source = lowerings[step, 0], lowerings[step, 1]
            factor = powers[lowerings[step, 3], lowerings[step, 2]]
            if target == source:
                for i in range(height):
                    rows[i, target] *= factor
            else:
                for i in range(height):
                    rows[i, target] += factor * rows[i, source]
        farthest = max(abs(low), abs(high))
        for j in range(length):
            for _ in range(exponents[j, axis]):
                reach[j] *= farthest
        # For each degree: three roundings on the way to s, four in `powers`, and one in the sums.
        roundings += 8 * degree + 1

    # The same steps on the sizes of all numbers would give coefficients that add up to `bulk`.
    for i in range(height):
        bulk = size = 0.0
        for j in range(length):
            bulk += abs(form.rows[i, j]) * reach[j]
            size += abs(rows[i, j])
        error = SECOND_ORDER * roundings * UNIT_ROUNDOFF * bulk + UNDERFLOW
        scale = math.ldexp(1.0, -math.frexp(size + error)[1])
        errors[i] = error * scale
        for j in range(length):
            rows[i, j] *= scale
