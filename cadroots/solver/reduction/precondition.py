"""Combinations of the equations that have the same roots and are easier to bound.

The matrices need no accuracy: any combination vanishes at every root, and `combine` accounts for
its own rounding. The result goes to a scratch copy, so that error does not pile up.
"""

import math

from cadroots.bernstein.tensor import combine, evaluate, fill_bases, magnitude, slope_range
from cadroots.numerics.arrays import Floats, Ints
from cadroots.numerics.error_free import fma
from cadroots.numerics.rounding import UNIT_ROUNDOFF
from cadroots.runtime.kernels import inlined, subroutine
from cadroots.solver.reduction.workspace import Work

SWAMPED = 8.0
"""A row within this many radii of zero on a whole box has little left to tell."""

_JACOBI_SWEEPS = 10
"""Jacobi's method converges quadratically; this many sweeps serve dozens of equations."""

_ORTHOGONAL = 1e-3
"""Rows at an angle with this cosine count as orthogonal; closer gains no reduction."""

_SMALLEST_PIVOT = 2.0**-200
"""Keeps the inverse, and all that is computed from it, far from overflow."""


@inlined
def dot(first: Floats, second: Floats) -> float:
    """Return the scalar product, summed in four chains that run side by side."""
    a = b = c = d = 0.0
    quarter = len(first) // 4
    for k in range(quarter):
        a = fma(first[4 * k], second[4 * k], a)
        b = fma(first[4 * k + 1], second[4 * k + 1], b)
        c = fma(first[4 * k + 2], second[4 * k + 2], c)
        d = fma(first[4 * k + 3], second[4 * k + 3], d)
    for k in range(4 * quarter, len(first)):
        a = fma(first[k], second[k], a)
    return (a + b) + (c + d)


@subroutine
def _diagonalise(gram: Floats, matrix: Floats) -> None:
    """Rotate the symmetric `gram` to diagonal form, and the rows of `matrix` along with it."""
    m = len(matrix)
    for _ in range(_JACOBI_SWEEPS):
        settled = True
        for p in range(m):
            for q in range(p):
                square, product = gram[p, q] * gram[p, q], abs(gram[p, p] * gram[q, q])
                if not square > _ORTHOGONAL * _ORTHOGONAL * product:
                    continue
                settled = False
                ratio = (gram[q, q] - gram[p, p]) / (2 * gram[p, q])
                tangent = math.copysign(1 / (abs(ratio) + math.sqrt(1 + ratio * ratio)), ratio)
                cos = 1 / math.sqrt(1 + tangent * tangent)
                sin = tangent * cos
                for k in range(m):
                    a, b = gram[p, k], gram[q, k]
                    gram[p, k], gram[q, k] = cos * a - sin * b, sin * a + cos * b
                    a, b = matrix[p, k], matrix[q, k]
                    matrix[p, k], matrix[q, k] = cos * a - sin * b, sin * a + cos * b
                for k in range(m):
                    a, b = gram[k, p], gram[k, q]
                    gram[k, p], gram[k, q] = cos * a - sin * b, sin * a + cos * b
        if settled:
            break


@subroutine
def mix(rows: Floats, radii: Floats, work: Work) -> None:
    """Apply `work.matrix` to the equations."""
    for i in range(len(work.matrix)):
        work.mixed_radii[i] = combine(work.matrix[i], rows, radii, work.sizes, work.mixed[i])


@subroutine
def precondition_globally(rows: Floats, radii: Floats, scales: Floats, work: Work) -> None:
    """Make the equations orthogonal, with the eigenvectors of their Gram matrix.

    Each is first divided by its scale, so an infinite scale leaves it out. So is a swamped one: it
    would only add noise.
    """
    matrix, gram = work.matrix, work.square
    for i in range(len(matrix)):
        for j in range(len(matrix)):
            matrix[i, j] = 0.0
        if work.sizes[i] > max(SWAMPED * radii[i], _SMALLEST_PIVOT):
            matrix[i, i] = 1 / max(scales[i], UNIT_ROUNDOFF * work.sizes[i])
        for j in range(i + 1):
            gram[i, j] = gram[j, i] = dot(rows[i], rows[j]) * matrix[i, i] * matrix[j, j]
    _diagonalise(gram, matrix)
    mix(rows, radii, work)


@subroutine
def find_supports(rows: Floats, radii: Floats, shape: Ints, work: Work) -> None:
    """Fill `work.supports`. A wrong bit would only change which equations are combined."""
    for i in range(len(work.supports)):
        work.supports[i] = 0
        for axis in range(len(shape)):
            least, most = slope_range(rows[i], radii[i], shape, axis, work.scratch)
            if max(-least, most) > SWAMPED * shape[axis] * radii[i]:
                work.supports[i] |= 1 << axis


@subroutine
def precondition_partly(rows: Floats, radii: Floats, chosen: int, work: Work) -> bool:
    """Make those equations orthogonal that have no unknown but the `chosen` equation's.

    Their combinations are as sparse as they are, so they project as well (Mourrain and Pavone,
    section 4.1). Returns False if there is nothing to combine, or an earlier choice did the same.
    """
    support, count = work.supports[chosen], 0
    for i in range(len(work.supports)):
        if i < chosen and work.supports[i] == support:
            return False
        within = work.supports[i] & ~support == 0
        work.scales[i] = work.sizes[i] if within else math.inf
        count += int(within)
    if count > 1:
        precondition_globally(rows, radii, work.scales, work)
    return count > 1


@subroutine
def fit_constant(work: Work, out: Floats) -> float:
    """Write the combination of the orthogonal equations that is nearest to one; return its radius.

    If any combination keeps one sign on the box, this least-squares fit is likely to.
    """
    weights, sizes = work.weights, work.mixed_sizes
    for k in range(len(out)):
        out[k] = 1.0
    for i in range(len(weights)):
        row = work.mixed[i]
        sizes[i] = magnitude(row)
        weights[i] = dot(row, out) / dot(row, row) if sizes[i] > _SMALLEST_PIVOT else 0.0
    return combine(weights, work.mixed, work.mixed_radii, sizes, out)


@subroutine
def _invert(jacobian: Floats, n: int, matrix: Floats, pivots: Floats) -> bool:
    """Bring the m x n `jacobian` to the identity above zero rows, and `matrix` along with it.

    Full pivoting leaves for last an axis so thin that its column is mostly noise.
    """
    m = len(matrix)
    for j in range(n):
        pivots[j] = 0.0
    for _ in range(n):
        best, row, column = _SMALLEST_PIVOT, -1, -1
        for i in range(m):
            if i >= n or pivots[i] == 0:
                for j in range(n):
                    if pivots[j] == 0 and abs(jacobian[i, j]) > best:
                        best, row, column = abs(jacobian[i, j]), i, j
        if row < 0:
            return False
        pivot = pivots[column] = jacobian[row, column]
        for k in range(n):
            jacobian[row, k], jacobian[column, k] = jacobian[column, k], jacobian[row, k] / pivot
        for k in range(m):
            matrix[row, k], matrix[column, k] = matrix[column, k], matrix[row, k] / pivot
        for i in range(m):
            factor = jacobian[i, column]
            if i != column:
                for k in range(n):
                    jacobian[i, k] -= factor * jacobian[column, k]
                for k in range(m):
                    matrix[i, k] -= factor * matrix[column, k]
    return True


@subroutine
def invert_jacobian(rows: Floats, shape: Ints, point: Floats, work: Work) -> bool:
    """Set `work.matrix` to the inverse Jacobian at a unit-box point; False if it is singular.

    With more equations than unknowns, the extra rows are combinations whose gradient vanishes.
    """
    m, n = len(work.matrix), len(shape)
    if m < n:
        return False
    fill_bases(shape, point, work.basis)
    for i in range(m):
        evaluate(rows[i], shape, work.basis, work.square[i], work.scratch)
        scale = 1 / max(work.sizes[i], _SMALLEST_PIVOT)
        for j in range(n):
            work.square[i, j] *= scale
        for j in range(m):
            work.matrix[i, j] = scale if i == j else 0.0
    return _invert(work.square, n, work.matrix, work.per_axis)


@subroutine
def precondition_locally(rows: Floats, radii: Floats, shape: Ints, work: Work) -> bool:
    """Make equation i nearly the i-th coordinate, with the inverse Jacobian at the centre."""
    centre = work.point
    for axis in range(len(shape)):
        centre[axis] = 0.5
    if not invert_jacobian(rows, shape, centre, work):
        return False
    mix(rows, radii, work)
    return True


@subroutine
def clear_rank(rows: Floats, radii: Floats, work: Work) -> int:
    """Count the independent combinations of the equations that their radii do not swamp."""
    precondition_globally(rows, radii, radii, work)
    rank = 0
    for i in range(len(work.mixed)):
        rank += int(magnitude(work.mixed[i]) > SWAMPED * work.mixed_radii[i])
    return rank
