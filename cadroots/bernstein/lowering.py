"""A rational curve of lower degree that differs from a given one by no more than rounding.

A patch along a short piece of a curve has the product of their degrees, often over 100, though a
far lower one holds it to the last digit. Searches cost the square or the cube of the degree.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cadroots.numerics.arrays import Floats
from cadroots.numerics.rounding import SECOND_ORDER, UNIT_ROUNDOFF

LOWER_DEGREES = 6, 9, 13, 18, 24, 32
"""Tried in turn. Above the last, the fit is too ill-conditioned to get down to rounding."""

LOWERING_ERROR = 4 * UNIT_ROUNDOFF
"""The most by which a lowered net may differ, as a share of the weight."""


def lowered(net: Floats) -> tuple[Floats, float]:
    """Return a net of lower degree and a bound e on the change, or else the same net and 0.

    Rows are homogeneous, with positive weights and points within about 1 of the origin. At every
    parameter in [0, 1] each coordinate, and the weight, changes by at most e times the new weight.
    That holds for the control points once the new net is elevated, and the basis is nonnegative.
    """
    degree = len(net) - 1
    for lower in (x for x in LOWER_DEGREES if 3 * x <= 2 * degree):
        elevation, inverse = _elevation(lower, degree)
        fitted = inverse @ net
        for _ in range(2):  # iterative refinement
            fitted += inverse @ (net - elevation @ fitted).astype(float)
        if (fitted[:, -1] > 0).all():
            raised = elevation @ fitted
            # An entry of `elevation` takes four roundings a step, and the product one a term.
            roundoff = (4 * degree + 2) * np.finfo(np.longdouble).eps / 2
            change = np.abs(raised - net) + roundoff * (elevation @ np.abs(fitted))
            error = SECOND_ORDER * float((change / raised[:, -1:]).max())
            if error <= LOWERING_ERROR:
                return fitted, error
    return net, 0.0


@lru_cache(maxsize=256)
def _elevation(lower: int, degree: int) -> tuple[NDArray[Any], Floats]:
    """Return the matrix of degree elevation in extended precision, and its pseudoinverse."""
    matrix = np.eye(lower + 1, dtype=np.longdouble)
    for n in range(lower + 1, degree + 1):
        rows = np.arange(1, n + 1, dtype=np.longdouble)[:, None]
        grown = np.zeros((n + 1, lower + 1), np.longdouble)
        grown[:-1] = matrix * (rows[::-1] / n)
        grown[1:] += matrix * (rows / n)
        matrix = grown
    return matrix, np.linalg.pinv(matrix.astype(float))
