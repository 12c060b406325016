"""Interval arithmetic for kernels. An interval is (low, high), with low < inf and high > -inf.

Sums, products, inverses and square roots round outwards by their exact error, so an exact result
stays exact. The other functions rest on `_LIBRARY_ERROR` and `_REDUCTION_ERROR`.
"""

import math

import numpy as np

from cadroots.numerics.error_free import fma, two_sum
from cadroots.numerics.rounding import UNDERFLOW, UNIT_ROUNDOFF
from cadroots.runtime.kernels import subroutine

FloatRange = tuple[float, float]

_LIBRARY_ERROR = 4 * UNIT_ROUNDOFF
"""What is assumed of the C library: sin, cos, exp and log err by at most two units in the last
place. That is at most this part of the result, underflow aside."""

_REDUCTION_ERROR = 2.0**-80
"""What sin and cos may add to that, by taking multiples of pi from an argument beyond 1. Close to a
zero it is many units in the last place: glibc's cos is off by 8 of them, or 2^-110, at the worst
float. There cos is 2^-61, and no float but 0 gives less, so the signs are always right."""

_EXACT_RESIDUALS = 2.0**-900
"""The error of a product at least this large does not underflow, so `fma` gives it exactly."""

_UNDER_HALF_A_TURN = 3.0


@subroutine
def _sum_below(a: float, b: float) -> float:
    total, error = two_sum(a, b)
    return total if error >= 0 else np.nextafter(total, -math.inf)  # an overflow's error is NaN


@subroutine
def _product_below(a: float, b: float) -> float:
    if a == 0 or b == 0:  # an infinite end stands for finite numbers
        return 0.0
    product = a * b
    if _EXACT_RESIDUALS < abs(product) < math.inf and fma(a, b, -product) >= 0:
        return product
    if product == 0 and (a > 0) == (b > 0):
        return 0.0
    return np.nextafter(product, -math.inf)


@subroutine
def interval_sum(a: FloatRange, b: FloatRange) -> FloatRange:
    """Return a + b."""
    return _sum_below(a[0], b[0]), -_sum_below(-a[1], -b[1])


@subroutine
def interval_product(a: FloatRange, b: FloatRange) -> FloatRange:
    """Return a b."""
    if a[1] <= 0:
        a, b = (-a[1], -a[0]), (-b[1], -b[0])
    if a[0] >= 0:
        low = _product_below(a[0] if b[0] >= 0 else a[1], b[0])
        return low, -_product_below(a[1] if b[1] >= 0 else a[0], -b[1])
    low = min(_product_below(a[0], b[1]), _product_below(a[1], b[0]))
    return low, -min(_product_below(a[0], -b[0]), _product_below(a[1], -b[1]))


@subroutine
def _inverse_of(x: float) -> FloatRange:
    """Enclose 1 / x for x >= 0, with the limits at 0 and infinity."""
    quotient = 1.0 / abs(x)
    excess = fma(quotient, x, -1.0)  # it is NaN or infinite at those limits and after an overflow
    low = quotient if excess <= 0 else np.nextafter(quotient, 0.0)
    return low, quotient if excess >= 0 else np.nextafter(quotient, math.inf)


@subroutine
def interval_inverse(a: FloatRange) -> FloatRange:
    """Return 1 / a over the points of `a` other than zero."""
    if a[0] >= 0:
        return _inverse_of(a[1])[0], _inverse_of(a[0])[1]
    if a[1] <= 0:
        return -_inverse_of(-a[1])[1], -_inverse_of(-a[0])[0]
    return -math.inf, math.inf


@subroutine
def interval_abs(a: FloatRange) -> FloatRange:
    """Return |a|."""
    return max(a[0], -a[1], 0.0), max(-a[0], a[1])


@subroutine
def _power_by_squaring(base: FloatRange, exponent: int) -> FloatRange:
    result = base
    exponent -= 1
    while exponent:
        if exponent & 1:
            result = interval_product(result, base)
        exponent >>= 1
        if exponent:
            base = interval_product(base, base)
    return result


@subroutine
def interval_power(a: FloatRange, exponent: int) -> FloatRange:
    """Return a to a power of at least 1."""
    if exponent & 1 == 0:
        return _power_by_squaring(interval_abs(a), exponent)
    if a[0] < 0 < a[1]:
        low = _power_by_squaring((a[0], 0.0), exponent)[0]
        return low, _power_by_squaring((0.0, a[1]), exponent)[1]
    return _power_by_squaring(a, exponent)


@subroutine
def _root_of(x: float) -> FloatRange:
    root = math.sqrt(x)  # IEEE 754 has it correctly rounded
    if x == 0:
        return 0.0, 0.0
    excess = fma(root, root, -x) if x > _EXACT_RESIDUALS else math.nan
    low = root if excess <= 0 else np.nextafter(root, 0.0)
    return low, root if excess >= 0 else np.nextafter(root, math.inf)


@subroutine
def interval_sqrt(a: FloatRange) -> FloatRange:
    """Return the square root of the part of `a` that is not negative."""
    return _root_of(max(a[0], 0.0))[0], _root_of(max(a[1], 0.0))[1]


@subroutine
def _library_value(y: float) -> FloatRange:
    """Enclose the true value of a finite result of sin, cos or log. They are 0 only exactly."""
    if y == 0:
        return 0.0, 0.0
    error = _LIBRARY_ERROR * abs(y) + UNDERFLOW
    return np.nextafter(y - error, -math.inf), np.nextafter(y + error, math.inf)


@subroutine
def _exp_of(x: float) -> FloatRange:
    if x == 0:
        return 1.0, 1.0
    y = math.exp(x)
    if y == math.inf:
        return 2.0**1023, math.inf
    low, high = _library_value(max(y, UNDERFLOW))
    return (max(low, 1.0), high) if x > 0 else (max(low, 0.0), min(high, 1.0))


@subroutine
def interval_exp(a: FloatRange) -> FloatRange:
    """Return exp(a)."""
    return _exp_of(a[0])[0], _exp_of(a[1])[1]


@subroutine
def interval_log(a: FloatRange) -> FloatRange:
    """Return the logarithm of the positive part of `a`."""
    low = _library_value(math.log(a[0]))[0] if a[0] > 0 else -math.inf
    return low, _library_value(math.log(a[1]))[1] if 0 < a[1] < math.inf else math.inf


@subroutine
def _wave_at(x: float, y: float) -> FloatRange:
    error = _REDUCTION_ERROR if abs(x) > 1 else 0.0
    return interval_sum(_library_value(y), (-error, error))


@subroutine
def _wave(ends: FloatRange, values: FloatRange, slopes: FloatRange) -> FloatRange:
    """Enclose sin or cos on less than half a turn, from its values and slopes at the two ends.

    The slope has at most one zero there, so its signs tell whether an extreme lies between.
    """
    low, high = interval_hull(_wave_at(ends[0], values[0]), _wave_at(ends[1], values[1]))
    low = -1.0 if slopes[0] < 0 < slopes[1] else max(low, -1.0)
    return low, 1.0 if slopes[0] > 0 > slopes[1] else min(high, 1.0)


@subroutine
def _short_sin_cos(low: float, high: float) -> tuple[FloatRange, FloatRange]:
    if not high - low <= _UNDER_HALF_A_TURN:
        return (-1.0, 1.0), (-1.0, 1.0)
    if low == 0 and high == 0:
        return (0.0, 0.0), (1.0, 1.0)
    sines, cosines = (math.sin(low), math.sin(high)), (math.cos(low), math.cos(high))
    return _wave((low, high), sines, cosines), _wave((low, high), cosines, (-sines[0], -sines[1]))


@subroutine
def interval_hull(a: FloatRange, b: FloatRange) -> FloatRange:
    """Return the least interval that holds both."""
    return min(a[0], b[0]), max(a[1], b[1])


@subroutine
def interval_sin_cos(a: FloatRange) -> tuple[FloatRange, FloatRange]:
    """Return sin(a) and cos(a)."""
    if not _UNDER_HALF_A_TURN < a[1] - a[0] <= 2 * _UNDER_HALF_A_TURN:
        return _short_sin_cos(a[0], a[1])
    middle = a[0] / 2 + a[1] / 2
    left, right = _short_sin_cos(a[0], middle), _short_sin_cos(middle, a[1])
    return interval_hull(left[0], right[0]), interval_hull(left[1], right[1])
