"""Exact conversion between the power and the Bernstein basis, and the one rounding after it.

Arrays here hold Python integers. They stand for a polynomial up to a positive factor, which
changes neither its roots nor its signs.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cadroots.arrays import UNIT_ROUNDOFF, Floats
from cadroots.bernstein.polynomial import Polynomial

Integers = NDArray[Any]

_KEPT_BITS = 62
"""Coefficients are cut to this many bits, which a machine integer holds, on the way to floats."""

ROUNDING_RADIUS = UNIT_ROUNDOFF
"""Below one, rounding to nearest moves a number by u / 2, and the cut before it by 2^-62."""


def power_array(polynomial: Polynomial) -> Integers:
    """Return the power coefficients as a dense array."""
    array = np.zeros([degree + 1 for degree in polynomial.degrees], object)
    scale = math.lcm(*{c.denominator for c in polynomial.terms.values()})
    for exponents, c in polynomial.terms.items():
        array[exponents] = c.numerator * (scale // c.denominator)
    return array


def _over_one_denominator(low: float, high: float) -> tuple[int, int, int]:
    (a, p), (b, q) = low.as_integer_ratio(), high.as_integer_ratio()
    scale = max(p, q)  # both are powers of two
    return a * (scale // p), b * (scale // q), scale


def bernstein_matrix(low: float, high: float, degree: int) -> Integers:
    """Return the matrix whose column k holds the Bernstein coefficients of x^k on an interval.

    Coefficient i is the blossom of x^k at i copies of `high` and the rest `low`: the coefficient
    of z^k in (1 + low z)^(degree - i) (1 + high z)^i, over binomial(degree, k).
    """
    a, b, scale = _over_one_denominator(low, high)
    binomials = [math.comb(degree, k) for k in range(degree + 1)]
    rows = [[binomial * a**k for k, binomial in enumerate(binomials)]]
    for _ in range(degree):  # divide by 1 + a z, multiply by 1 + b z
        row, quotient, step = [], 0, b - a
        for entry in rows[-1]:
            row.append(entry + step * quotient)
            quotient = entry - a * quotient
        rows.append(row)
    common = math.lcm(*binomials)
    factors = [common // binomial * scale ** (degree - k) for k, binomial in enumerate(binomials)]
    return np.array(rows, object) * np.array(factors, object)


def along_axes(array: Integers, matrices: Sequence[Integers]) -> Integers:
    """Multiply by one matrix along each axis. An axis of length one is left to broadcast."""
    shape = []
    for size, matrix in zip(array.shape, matrices, strict=True):
        if size > 1:  # the axis in front is transformed and moves to the back
            array = array.reshape(size, -1).T.dot(matrix[:, :size].T)
        shape.append(len(matrix) if size > 1 else 1)
    return array.reshape(shape)


def from_bernstein(
    coefficients: Any, box: Floats, variables: Sequence[str], name: str
) -> Polynomial:
    """Return the polynomial that has an array of Bernstein coefficients on a box."""
    entries = Polynomial.from_array(coefficients, variables, name=name)
    array = np.zeros(np.shape(coefficients), object)
    array[tuple(slice(degree + 1) for degree in entries.degrees)] = power_array(entries)
    divisor = math.lcm(*{c.denominator for c in entries.terms.values()})
    matrices = []
    for size, (low, high) in zip(array.shape, box.tolist(), strict=True):
        a, b, scale = _over_one_denominator(low, high)
        rising, falling = [np.ones(1, object)], [np.ones(1, object)]
        for _ in range(size - 1):
            rising.append(np.convolve(rising[-1], np.array([-a, scale], object)))
            falling.append(np.convolve(falling[-1], np.array([b, -scale], object)))
        basis = [
            math.comb(size - 1, i) * np.convolve(rising[i], falling[-1 - i]) for i in range(size)
        ]
        matrices.append(np.array(basis, object).T)
        divisor *= (b - a) ** (size - 1)
    power = along_axes(array, matrices)
    return Polynomial(variables, {e: Fraction(c, divisor) for e, c in np.ndenumerate(power)})


def rounded(array: Integers) -> Floats:
    """Scale the largest entry to between a half and one, and round within `ROUNDING_RADIUS`."""
    entries = array.ravel().tolist()
    excess = max(max(entries), -min(entries)).bit_length() - _KEPT_BITS
    cut = array >> excess if excess >= 0 else array << -excess
    return cut.astype(np.int64) * 2.0**-_KEPT_BITS


def independent(rows: Sequence[Integers]) -> list[Integers]:
    """Return combinations of flat rows that span the same space and are far from dependent.

    This is Bareiss's fraction-free elimination, with each row's largest entry as its pivot.
    """
    pending, done, divisor = list(rows), [], 1
    while pending:
        row = pending.pop(0)
        column = np.abs(row).argmax()
        if pivot := row[column]:
            done.append(row)
            pending = [(pivot * other - other[column] * row) // divisor for other in pending]
            divisor = pivot
    return done
