"""Finds the parts of each axis of a box that hold no root.

The findings of one pass collect in `work.cuts`, at the ends, and in `work.gaps`, between them.
Functions that return a bool return False once the whole box is proved empty.
"""

import math

from cadroots.bernstein.casteljau import evaluate_1d
from cadroots.bernstein.tensor import (
    evaluate,
    extremes,
    fill_bases,
    projected_envelopes,
    slope_range,
    value_error,
)
from cadroots.bernstein.univariate import (
    NO_ROOT,
    ROUNDINGS_PER_DEGREE,
    first_root_lower_bound,
    hull_crossing,
)
from cadroots.numerics.arrays import Floats, Ints, Records
from cadroots.numerics.rounding import ROUND_UP, UNDERFLOW, UNIT_ROUNDOFF
from cadroots.runtime.kernels import inlined, subroutine, variant
from cadroots.solver.methods import (
    GLOBAL,
    GLOBAL_SIGNS,
    HULL,
    LOCAL,
    NEWTON,
    PARTIAL,
    PLAIN,
    REDUCING,
    SEVERAL,
    VERTEX,
)
from cadroots.solver.reduction.precondition import (
    find_supports,
    fit_constant,
    precondition_globally,
    precondition_locally,
    precondition_partly,
)
from cadroots.solver.reduction.workspace import MAX_GAPS, Work

_GRID = 2.0**20
"""Gaps are sought from multiples of its inverse, whose distance from either end is exact."""


@subroutine
def add_gap(gaps: Records, axis: int, down_to: float, up_to: float) -> None:
    """Note a `RootFreeGap`, unless it is empty or there is no room."""
    count = 0
    while gaps[count].axis >= 0:
        count += 1
    if count < MAX_GAPS and down_to + up_to > 1:
        gap = gaps[count]
        gap.axis, gap.down_to, gap.up_to, gaps[count + 1].axis = axis, down_to, up_to, -1


@inlined
def _reverse(line: Floats, size: int) -> None:
    for i in range(size // 2):
        line[i], line[size - 1 - i] = line[size - 1 - i], line[i]


@variant
def _find_gaps(method: int, size: int, axis: int, work: Work) -> None:
    """Grow a gap from each inner control abscissa at which `work.line` is positive."""
    whole, up_to = work.line, 0.0
    for i in range(1, size - 1):
        seed = math.floor(i / (size - 1) * _GRID) / _GRID
        if seed > up_to and evaluate_1d(whole, size, seed)[0] > 0:
            up_to = first_root_lower_bound(whole, size, seed, method, work.piece)
            _reverse(whole, size)
            add_gap(
                work.gaps,
                axis,
                first_root_lower_bound(whole, size, 1 - seed, method, work.piece),
                up_to,
            )
            _reverse(whole, size)


@subroutine
def _cut_by_envelopes(
    row: Floats,
    radius: float,
    shape: Ints,
    is_equation: bool,
    by_hull: bool,
    method: int,
    work: Work,
) -> bool:
    """Cut away where the upper envelope is negative or, for an equation, the lower is positive."""
    envelopes, cuts, line = work.envelopes, work.cuts, work.line
    projected_envelopes(row, shape, envelopes, work.scratch)
    low, high = extremes(envelopes[0, 0], envelopes[0, 1], 0, shape[0])
    if high < -radius or (is_equation and low > radius):
        return False
    rounding = ROUNDINGS_PER_DEGREE * UNIT_ROUNDOFF * (max(-low, high) + radius)
    for axis in range(len(shape)):
        size = shape[axis]
        margin = (radius + size * rounding + UNDERFLOW) * ROUND_UP
        for upper in range(0 if is_equation else 1, 2):
            peak = 0.0
            for i in range(size):
                line[i] = (1 - 2 * upper) * envelopes[axis, upper, i] - margin
                peak = max(peak, line[i])
            if peak == 0:
                continue
            for side in range(2):
                if size == 2 or by_hull:
                    bound = hull_crossing(line, size, size)
                else:
                    bound = first_root_lower_bound(line, size, cuts[axis, side], method, work.piece)
                cuts[axis, side] = max(cuts[axis, side], bound)
                if cuts[axis, 0] + cuts[axis, 1] > 1:
                    return False
                _reverse(line, size)
            if method & SEVERAL:
                _find_gaps(method, size, axis, work)
    return True


@subroutine
def bound_jacobian(shape: Ints, work: Work) -> None:
    """Bound every derivative of the first n preconditioned equations over the box."""
    for i in range(len(shape)):
        for j in range(len(shape)):
            work.slopes[i, j, 0], work.slopes[i, j, 1] = slope_range(
                work.mixed[i], work.mixed_radii[i], shape, j, work.scratch
            )


@inlined
def _fraction(value: float) -> float:
    """Round a fraction of an axis down, past the rounding of the quotient and sum that gave it."""
    return min(value, NO_ROOT) - 8 * UNIT_ROUNDOFF


@variant
def _cut_by_newton(method: int, shape: Ints, work: Work) -> bool:
    """Make one interval Gauss-Seidel sweep over the preconditioned equations.

    By the mean value theorem a root x has 0 = g(c) + J (x - c) for some J within the bounds.
    """
    n, cuts, slopes = len(shape), work.cuts, work.slopes
    origin = 0.0 if method & VERTEX else 0.5
    for axis in range(n):
        work.point[axis] = origin
    fill_bases(shape, work.point, work.basis)
    bound_jacobian(shape, work)
    for i in range(n):
        low = high = -evaluate(work.mixed[i], shape, work.basis, work.per_axis, work.scratch)
        total = abs(low)
        for j in range(n):
            if j != i:
                first, last = cuts[j, 0] - origin, (1 - origin) - cuts[j, 1]
                a, b = slopes[i, j, 0] * first, slopes[i, j, 0] * last
                c, d = slopes[i, j, 1] * first, slopes[i, j, 1] * last
                low, high = low - max(max(a, b), max(c, d)), high - min(min(a, b), min(c, d))
                total += max(-slopes[i, j, 0], slopes[i, j, 1])
        # Each term has two roundings of its own and passes through at most n sums.
        error = value_error(work.mixed[i], work.mixed_radii[i], shape)
        error = (error + (n + 3) * UNIT_ROUNDOFF * total) * ROUND_UP
        low, high = low - error, high + error

        # Now slope * (x[i] - origin) lies in [low, high].
        least, most = slopes[i, i, 0], slopes[i, i, 1]
        if least > 0:
            first, last = min(low / least, low / most), max(high / least, high / most)
            cuts[i, 0] = max(cuts[i, 0], _fraction(origin + first))
            cuts[i, 1] = max(cuts[i, 1], _fraction(1 - origin - last))
            if cuts[i, 0] + cuts[i, 1] > 1:
                return False
        elif least < 0 < most and (low > 0 or high < 0):  # extended division
            first, last = (low / least, low / most) if low > 0 else (high / most, high / least)
            add_gap(work.gaps, i, _fraction(1 - origin - first), _fraction(origin + last))
    return True


@subroutine
def _use(row: Floats, radius: float, shape: Ints, reducing: bool, method: int, work: Work) -> bool:
    """Use a combination of the equations: its envelopes, or only its signs."""
    if reducing:
        return _cut_by_envelopes(row, radius, shape, True, False, method, work)
    low, high = extremes(row, row, 0, len(row))
    return not (low > radius or high < -radius)


@subroutine
def _use_orthogonal(shape: Ints, reducing: bool, method: int, work: Work) -> bool:
    """Use equations that have been made orthogonal, and their combination nearest to a constant."""
    fit = work.scratch[len(shape) + 1]
    if len(work.mixed) > 1 and not _use(
        fit, fit_constant(work, fit), shape, reducing, method, work
    ):
        return False
    for i in range(len(work.mixed)):
        if not _use(work.mixed[i], work.mixed_radii[i], shape, reducing, method, work):
            return False
    return True


@variant
def _cut_by_subsystems(method: int, rows: Floats, radii: Floats, shape: Ints, work: Work) -> bool:
    """Precondition and reduce each set of equations that shares its unknowns."""
    find_supports(rows, radii, shape, work)
    for i in range(len(work.supports)):
        combined = precondition_partly(rows, radii, i, work)
        if combined and not _use_orthogonal(shape, True, method, work):
            return False
    return True


@subroutine
def reduce_box(rows: Floats, radii: Floats, shape: Ints, method: int, work: Work) -> bool:
    """Make one pass over a box: exclude, precondition and reduce, as the method says."""
    m = len(work.mixed)
    for i in range(len(rows)):
        low, high = extremes(rows[i], rows[i], 0, rows.shape[1])
        if high < -radii[i] or (i < m and low > radii[i]):
            return False
        work.sizes[i] = max(-low, high)
    for axis in range(len(shape)):
        work.cuts[axis, 0] = work.cuts[axis, 1] = 0.0
    work.gaps[0].axis = -1

    for i in range(len(rows)):
        wanted = method & (PLAIN | HULL if i < m else REDUCING)
        by_hull = method & (PLAIN | HULL) == HULL
        if wanted and not _cut_by_envelopes(rows[i], radii[i], shape, i < m, by_hull, method, work):
            return False
    mixed, mixed_radii, reducing = work.mixed, work.mixed_radii, method & GLOBAL != 0
    if method & (LOCAL | NEWTON):
        if precondition_locally(rows, radii, shape, work):
            for i in range(m):
                if not _use(mixed[i], mixed_radii[i], shape, method & LOCAL != 0, method, work):
                    return False
            if method & NEWTON and not _cut_by_newton(method, shape, work):
                return False
        else:
            reducing = True
    if reducing or method & GLOBAL_SIGNS:
        precondition_globally(rows, radii, work.sizes, work)
        if not _use_orthogonal(shape, reducing, method, work):
            return False
    return not method & PARTIAL or _cut_by_subsystems(method, rows, radii, shape, work)
