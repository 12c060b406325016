"""A lower bound on the first root of a Bernstein polynomial (Mourrain and Pavone, section 3).

Descartes' rule isolates the first root and a refiner approximates it. Neither is trusted: an
interval counts as positive only when all its own coefficients are.
"""

from cadroots.bernstein.casteljau import evaluate_1d, restrict_1d
from cadroots.numerics.arrays import Floats
from cadroots.numerics.rounding import UNIT_ROUNDOFF
from cadroots.runtime.kernels import subroutine, variant

REFINE_CASTELJAU, REFINE_HORNER, REFINE_SECANT, REFINE_HULL = 1, 2, 4, 8
"""Bit flags that choose a refiner. With none of them it is Newton's method."""

NO_ROOT = 2.0
"""The lower bound on the first root of a polynomial that is positive up to and including 1."""

ROUNDINGS_PER_DEGREE = 12
"""A piece is two runs of de Casteljau's algorithm, each with under six roundings per level."""

_ISOLATION_STEPS = 40
"""Ends the halving beside a multiple root. Stopping early only makes the bound lower."""

_PRECISION = 2.0**-44
"""Refiners stop here: one pass can then gain the 13 digits that a radius typically allows."""

_REFINER_STEPS = 60
"""Enough for bisection to reach `_PRECISION`."""


@subroutine
def _sign_changes(whole: Floats, size: int, start: float, end: float, piece: Floats) -> int:
    """Write the piece on [start, end] and count its sign changes; -1 unless it starts positive."""
    restrict_1d(whole, size, start, end, piece)
    changes = 0
    for i in range(1, size):
        changes += int((piece[i] > 0) != (piece[i - 1] > 0))
    return changes if piece[0] > 0 else -1


@subroutine
def hull_crossing(piece: Floats, size: int, sources: int) -> float:
    """Return where a chord from one of the first `sources` control points first meets zero.

    With all points as sources this is where the convex hull does. With the first alone it is the
    secant of lowest slope. The polynomial lies above both.
    """
    if not piece[0] > 0:
        return 0.0
    bound = NO_ROOT
    for j in range(1, size):
        if not piece[j] > 0:
            for i in range(min(j, sources)):
                if piece[i] > 0:
                    crossing = (i + (j - i) * (piece[i] / (piece[i] - piece[j]))) / (size - 1)
                    bound = min(bound, crossing * (1 - 8 * UNIT_ROUNDOFF))  # six roundings
    return bound


@subroutine
def _refine_by_values(piece: Floats, size: int, newton: bool) -> float:
    """Bisect, or take Newton's step wherever it stays in the bracket."""
    low, high = 0.0, 1.0
    t = piece[0] / (piece[0] - piece[size - 1]) if newton else 0.5
    for _ in range(_REFINER_STEPS):
        value, slope = evaluate_1d(piece, size, t)
        low, high = (t, high) if value > 0 else (low, t)
        following = t - value / slope
        if not (newton and low <= following <= high):
            following = (low + high) / 2
        if abs(following - t) <= _PRECISION:
            return following
        t = following
    return low


@variant
def _refine_by_pieces(method: int, piece: Floats, size: int) -> float:
    """Cut the coefficients down: in half, at the lowest secant, or at the convex hull."""
    low, width = 0.0, 1.0
    for _ in range(_REFINER_STEPS):
        if method & REFINE_CASTELJAU:
            step = width / 2
            start = 0.5 if evaluate_1d(piece, size, 0.5)[0] > 0 else 0.0
            end = start + 0.5
        else:
            start, end = hull_crossing(piece, size, size if method & REFINE_HULL else 1), 1.0
            step = start * width
        if step <= _PRECISION or start >= 1:
            break
        restrict_1d(piece, size, start, end, piece)
        low, width = low + start * width, (end - start) * width
    return low


@subroutine
def first_root_lower_bound(
    whole: Floats, size: int, start: float, method: int, piece: Floats
) -> float:
    """Return t >= start such that the polynomial is positive on [start, t), or `NO_ROOT`.

    The caller has lowered the coefficients by `ROUNDINGS_PER_DEGREE` roundings of the largest one
    per degree, so a piece whose computed coefficients are positive is truly positive.
    """
    end = 1.0
    for _ in range(_ISOLATION_STEPS):
        changes = _sign_changes(whole, size, start, end, piece)
        if changes < 0:
            break
        if changes == 0:
            if end == 1:
                return NO_ROOT
            start, end = end, min(1.0, end + 2 * (end - start))
        elif changes > 1:
            end = (start + end) / 2
        else:
            if method & (REFINE_CASTELJAU | REFINE_SECANT | REFINE_HULL):
                root = _refine_by_pieces(method, piece, size)
            else:
                root = _refine_by_values(piece, size, not method & REFINE_HORNER)
            retreat = _PRECISION
            while retreat < root:
                bound = min(end, start + (root - retreat) * (end - start))
                if _sign_changes(whole, size, start, bound, piece) == 0:
                    return bound
                retreat *= 32
            break
    return start
