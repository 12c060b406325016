"""Constants of rounding-error bounds, and conversions between floats and exact numbers."""

import math
import numbers
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from cadroots.errors import InputError

UNIT_ROUNDOFF = 2.0**-53
"""u: the largest relative error of one rounded operation, underflow aside."""

ROUND_UP = 1 + 2.0**-32
"""Lifts a bound above the rounding of its own arithmetic, of up to a million operations."""

SECOND_ORDER = 1.01
"""Lifts a first-order error bound above its terms of higher order and its own rounding: relative
errors that sum to e <= 0.01 compound to less than 1.01 e."""

UNDERFLOW = 2.0**-1000
"""More than all the underflows in one operation on a polynomial of size 1 can add up to."""


def as_fraction(value: Any, name: str = "number") -> Fraction:
    """Return the exact value of a finite real number of any Python or NumPy type."""
    if type(value) is Fraction:
        return value
    try:
        if isinstance(value, numbers.Rational):
            return Fraction(int(value.numerator), int(value.denominator))
        return Fraction(*value.as_integer_ratio())
    except (AttributeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a finite real number, got {value!r:.40}") from None


def over_one_denominator(
    values: Iterable[float | Fraction], factor: int = 1
) -> tuple[list[int], int]:
    """Return numerators and the least common denominator that is a multiple of `factor`."""
    ratios = [value.as_integer_ratio() for value in values]
    common = math.lcm(factor, *[bottom for _, bottom in ratios])
    return [top * (common // bottom) for top, bottom in ratios], common


def nearest_float(value: Fraction) -> float:
    """Round to the nearest float; past the largest one, to infinity."""
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def float_below(value: Fraction) -> float:
    """Return the largest float that is at most `value`, which may be minus infinity."""
    nearest = nearest_float(value)
    return math.nextafter(nearest, -math.inf) if nearest > value else nearest


def float_above(value: Fraction) -> float:
    """Return the smallest float that is at least `value`, which may be infinity."""
    return 0.0 - float_below(-value)


def whole_power(base: float, exponent: int) -> float:
    """Return base ** exponent, for exponent >= 0, in the same roundings compiled or not."""
    result = 1.0
    while exponent:
        result, base, exponent = (
            result * base if exponent & 1 else result,
            base * base,
            exponent >> 1,
        )
    return result
