"""The squared distance of a part from the origin, as a quotient N / D in the Bernstein basis.

Both have twice the part's degrees, and D > 0. So the least and the greatest quotient of their
coefficients bound it, and are sharp where it is constant, as at the centre of a sphere.
"""

import math
from typing import NamedTuple

import numpy as np

from cadroots.bernstein.casteljau import fill_basis
from cadroots.bernstein.curve_nets import ROW
from cadroots.geometry.surface.trims import UV
from cadroots.numerics.arrays import Floats, Ints
from cadroots.numerics.rounding import ROUND_UP, UNIT_ROUNDOFF
from cadroots.numerics.vectors import dot, put_at, scale, vector_at
from cadroots.queries.distance.cell_parts import Part
from cadroots.runtime.kernels import allocating, inlined, subroutine
from cadroots.runtime.memory import raw


class Squares(NamedTuple):
    """Flat tensors of coefficients. The last three are room to work in."""

    numerator: Floats
    denominator: Floats
    values: Floats  # the quotients, or what `_level` has written
    scaled: Floats
    offsets: Ints
    binomials: Floats


@allocating
def squares_room(size: int, side: int) -> Squares:
    """Allocate for parts of up to `size` control points, and `side` along an axis."""
    tensors = np.empty(4 * size), np.empty(4 * size), np.empty(4 * size)
    spare = np.empty(ROW * size), np.empty(size, np.int64), np.empty(4 * side)
    return Squares(tensors[0], tensors[1], tensors[2], spare[0], spare[1], spare[2])


class SquareRange(NamedTuple):
    """Of the part's own net: the least and greatest coefficient, and the error of each over D."""

    least: float
    most: float
    error: float
    farthest: float  # the greatest squared distance of a control point
    at: int  # where the least is
    rows: int
    columns: int


@inlined
def _fill_binomials(row: Floats, at: int, n: int) -> None:
    """Each takes at most n roundings, and none for the usual degrees."""
    row[at] = row[at + n] = 1.0
    for k in range(n >> 1):
        row[at + k + 1] = row[at + n - k - 1] = row[at + k] * (n - k) / (k + 1)


@subroutine
def fill_squares(part: Part, room: Squares) -> SquareRange:
    """Write N, D and their quotients."""
    top, bottom, quotients = raw(room.numerator), raw(room.denominator), raw(room.values)
    scaled, offsets, binomials = raw(room.scaled), raw(room.offsets), raw(room.binomials)
    net, rows, columns, count = part.net, 2 * part.rows - 1, 2 * part.columns - 1, 0
    _fill_binomials(binomials, 0, part.rows - 1)
    _fill_binomials(binomials, rows, part.columns - 1)
    farthest = 0.0
    for i in range(part.rows):
        for j in range(part.columns):
            factor, point = binomials[i] * binomials[rows + j], vector_at(net, ROW * count)
            weight = net[ROW * count + 3]
            put_at(scaled, ROW * count, scale(point, factor))
            scaled[ROW * count + 3], offsets[count] = factor * weight, i * columns + j
            farthest, count = max(farthest, dot(point, point) / (weight * weight)), count + 1
    for k in range(rows * columns):
        top[k] = bottom[k] = 0.0
    for a in range(count):
        point, weight, base = vector_at(scaled, ROW * a), scaled[ROW * a + 3], offsets[a]
        top[2 * base] += dot(point, point)
        bottom[2 * base] += weight * weight
        point, weight = scale(point, 2.0), 2 * weight
        for b in range(a):
            top[base + offsets[b]] += dot(point, vector_at(scaled, ROW * b))
            bottom[base + offsets[b]] += weight * scaled[ROW * b + 3]
    _fill_binomials(binomials, 0, rows - 1)
    _fill_binomials(binomials, rows, columns - 1)
    least, most, at = math.inf, -math.inf, 0
    for i in range(rows):
        for j in range(columns):
            k, factor = i * columns + j, 1.0 / (binomials[i] * binomials[rows + j])
            value = quotients[k] = top[k] / bottom[k]
            top[k], bottom[k] = top[k] * factor, bottom[k] * factor
            at, least, most = k if value < least else at, min(least, value), max(most, value)
    # The terms of a coefficient of N sum to at most `farthest` times that of D. Each meets the
    # roundings of three binomials, of the sum, and ten more; and so does each term of D.
    roundings = 2 * (2 * (rows + columns) + count + 10)
    error = roundings * UNIT_ROUNDOFF * farthest
    return SquareRange(least, most, error, farthest, at, rows, columns)


@inlined
def root_below(square: float) -> float:
    """Return a lower bound on a length from one on its square; 0 for NaN."""
    return math.sqrt(square) * (1 - 4 * UNIT_ROUNDOFF) if square > 0.0 else 0.0


@inlined
def differences(
    values: Floats, rows: int, columns: int, axis: int, second: bool
) -> tuple[float, float]:
    """Return the range of the first or second differences along an axis; reversed if none."""
    low, high, step, order = math.inf, -math.inf, 1 if axis else columns, 2 if second else 1
    for i in range(rows if axis else rows - order):
        for k in range(i * columns, (i + 1) * columns - (order if axis else 0)):
            change = values[k + step] - values[k]
            change = values[k + 2 * step] - values[k + step] - change if second else change
            low, high = min(low, change), max(high, change)
    return low, high


@inlined
def spread(values: Floats, rows: int, columns: int, axis: int, second: bool) -> float:
    """Return the largest of the `differences` in size."""
    low, high = differences(values, rows, columns, axis, second)
    return max(-low, high, 0.0)


@subroutine
def _level(room: Squares, found: SquareRange, level: float) -> tuple[float, float]:
    """Write the coefficients of N - level D to the values; return the range of those of D."""
    top, bottom, values = raw(room.numerator), raw(room.denominator), raw(room.values)
    lightest, heaviest = math.inf, 0.0
    for k in range(found.rows * found.columns):
        values[k] = top[k] - level * bottom[k]
        lightest, heaviest = min(lightest, bottom[k]), max(heaviest, bottom[k])
    return lightest, heaviest


@subroutine
def slope_signs(room: Squares, found: SquareRange, moved: float) -> tuple[int, int]:
    """Return the sign of the slope along each axis, or 0 where it may vanish.

    Where N / D has the value c, its slope has the sign of that of N - c D, which is linear in c.
    The signs hold for any net whose control points are within `moved` of the part's.
    """
    # By the error model of `curve_nets`, N and c D each move by `moved` times the farthest point.
    error = 2 * found.error + moved * (3 * math.sqrt(found.farthest) + moved)
    rising_u = rising_v = falling_u = falling_v = True
    for level in found.least - error, found.most + error:
        limit = 2 * error * _level(room, found, level)[1]
        low, high = differences(raw(room.values), found.rows, found.columns, 0, False)
        rising_u, falling_u = rising_u and limit < low <= high, falling_u and low <= high < -limit
        low, high = differences(raw(room.values), found.rows, found.columns, 1, False)
        rising_v, falling_v = rising_v and limit < low <= high, falling_v and low <= high < -limit
    return int(rising_u) - int(falling_u), int(rising_v) - int(falling_v)


@subroutine
def convex_bound(room: Squares, found: SquareRange, level: float, at: UV, basis: Floats) -> float:
    """Bound N / D from below if g = N - level D is convex, and otherwise return -inf.

    If g_uu >= a, g_vv >= c and |g_uv| <= r sqrt(a c) with r < 1, then a step (x, y) from `at` adds
    to the tangent plane at least (1 - r) (a x^2 + c y^2) / 2. That is sharp at the minimum.
    """
    (lightest, heaviest), values = _level(room, found, level), raw(room.values)
    rows, columns = found.rows, found.columns
    p, q = rows - 1, columns - 1
    # Forming g and evaluating it take fewer roundings than `fill_squares` counts, twice over.
    error = 3 * found.error * heaviest
    a = p * (p - 1) * (differences(values, rows, columns, 0, True)[0] - 4 * error) if p else 1.0
    c = q * (q - 1) * (differences(values, rows, columns, 1, True)[0] - 4 * error) if q else 1.0
    twist = 0.0
    for i in range(p):
        for k in range(i * columns, i * columns + q):
            change = values[k + columns + 1] - values[k + columns] - (values[k + 1] - values[k])
            twist = max(twist, abs(change))
    spare = 1 - ROUND_UP * p * q * (twist + 4 * error) / math.sqrt(a * c)
    if not (a > 0.0 and c > 0.0 and spare > 0.0):
        return -math.inf
    fill_basis(basis, 0, p, at[0])
    fill_basis(basis, 1, q, at[1])
    value = along_u = along_v = 0.0
    for i in range(rows):
        row = row_v = 0.0
        for j in range(columns):
            row += basis[1, 0, j] * values[i * columns + j]
            row_v += basis[1, 1, j] * values[i * columns + j]
        value, along_u = value + basis[0, 0, i] * row, along_u + basis[0, 1, i] * row
        along_v += basis[0, 0, i] * row_v
    fall = _fall(along_u, 2 * p * error, spare * a, at[0]) + _fall(
        along_v, 2 * q * error, spare * c, at[1]
    )
    return level + min(value - error - ROUND_UP * fall, 0.0) / lightest * ROUND_UP


@inlined
def _fall(slope: float, error: float, curvature: float, at: float) -> float:
    """Return how far a parabola can fall within [0, 1], from a place where it has this slope."""
    downwards = max(slope + error if at > 0.0 else 0.0, error - slope if at < 1.0 else 0.0, 0.0)
    return min(downwards, downwards * downwards / (2 * curvature))
