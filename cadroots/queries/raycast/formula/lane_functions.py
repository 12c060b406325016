"""sin, cos and exp of all the lanes of a packet at once, with proved errors."""

import math

from cadroots.numerics.error_free import fma
from cadroots.numerics.rounding import UNIT_ROUNDOFF
from cadroots.runtime.kernels import inlined
from cadroots.runtime.simd import Lanes, broadcast, larger, select, smaller
from cadroots.runtime.simd_exponents import power_of_two

LANE_ERROR = 16 * UNIT_ROUNDOFF
"""The absolute error of `lane_sin_cos`, and the relative one of `lane_exp`.

Reducing the argument rounds twice, by at most 3.2 u in all. Term j of a series in Horner's form is
rounded at most 3 j + 2 times, which sums to under 8 u, and the terms left out are under u / 10.
"""

LARGEST_POWER = 700.0
"""`lane_exp` takes arguments beyond this, either way, as this."""

_LARGEST_ANGLE = 2.0**40
"""Up to here, the reduced angle is within 2^-11 of [-pi / 2, pi / 2], and pi has enough digits."""

_TO_WHOLE = 1.5 * 2.0**52
"""Adding it and taking it away rounds to a whole number."""

_PI_TAIL = 1.2246467991473532e-16
_LOG_TWO, _LOG_TWO_TAIL = 0.6931471805599453, 2.3190468138462996e-17

_SINE_SERIES = tuple((-1) ** j / math.factorial(2 * j + 1) for j in range(11))
_COSINE_SERIES = tuple((-1) ** j / math.factorial(2 * j) for j in range(12))
_EXP_SERIES = tuple(1 / math.factorial(j) for j in range(14))


@inlined
def _nearest_whole(x: Lanes, factor: float) -> Lanes:
    return fma(x, factor, _TO_WHOLE) - _TO_WHOLE


@inlined
def _series(coefficients: tuple[float, ...], x: Lanes) -> Lanes:
    total = broadcast(coefficients[len(coefficients) - 1])
    for j in range(len(coefficients) - 2, -1, -1):
        total = fma(total, x, coefficients[j])
    return total


@inlined
def lane_sin_cos(x: Lanes) -> tuple[Lanes, Lanes]:
    """Return sin x and cos x; NaN for an angle that is too large."""
    turns = _nearest_whole(x, 1 / math.pi)
    rest = fma(turns, -_PI_TAIL, fma(turns, -math.pi, x))
    odd = abs(fma(_nearest_whole(turns, 0.5), -2.0, turns))
    flip, square = select(abs(x) < _LARGEST_ANGLE, fma(odd, -2.0, 1.0), math.nan), rest * rest
    return flip * rest * _series(_SINE_SERIES, square), flip * _series(_COSINE_SERIES, square)


@inlined
def lane_exp(x: Lanes) -> Lanes:
    """Return exp x."""
    x = smaller(larger(x, -LARGEST_POWER), LARGEST_POWER)
    twos = _nearest_whole(x, 1 / _LOG_TWO)
    rest = fma(twos, -_LOG_TWO_TAIL, fma(twos, -_LOG_TWO, x))
    return _series(_EXP_SERIES, rest) * power_of_two(twos)
