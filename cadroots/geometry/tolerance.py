"""The distance within which shapes touch by default, and the angle that makes a corner."""

import math

from cadroots.runtime.kernels import inlined

RELATIVE_TOL = 1e-10
"""Of the diagonal of the smaller shape's bounds."""

TOL_ULPS = 64
"""Of the largest coordinate: what a few transforms may have rounded the input by."""

SMALLEST_LENGTH = 2.0**-200
"""In a `working_unit`: the least error bound, whose fourth power is safe from underflow."""

KINK = 1e-6
"""Directions or normals that jump by more than this angle make a corner. Exported geometry that
is meant to be smooth is so only to about this."""


@inlined
def coordinate_rounding(largest: float) -> float:
    """Return `TOL_ULPS` ulps of the largest coordinate."""
    return math.ldexp(float(TOL_ULPS), math.frexp(largest)[1] - 53) if largest else 0.0


@inlined
def default_tol(diagonal: float, rounding: float) -> float:
    """Return the tolerance for the smaller diagonal and the larger `coordinate_rounding`."""
    return max(RELATIVE_TOL * diagonal, rounding)


@inlined
def is_kink(sine: float, blur: float) -> bool:
    """Tell whether a turn is a kink or a crease, if rounding may account for `blur` of it."""
    return sine > KINK + blur


@inlined
def working_unit(largest: float) -> float:
    """Return a power of two within 2^50 of the largest coordinate, and 1 if that will do.

    In it, fourth powers of lengths neither overflow nor underflow.
    """
    return math.ldexp(1.0, max(100 * ((math.frexp(largest)[1] + 49) // 100), -1000))
