"""Proves that a ball holds no zero of a polynomial, when its sphere nearly touches along a circle.

That happens on the axis of a surface of revolution. Boxes along the circle would number some
1 / sqrt(tol). In polar coordinates about its axis it is a coordinate line, and is never divided.
"""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np

from cadroots.algebra.polynomial import Polynomial
from cadroots.bernstein.scaled import binomial_form
from cadroots.geometry.affine import linear
from cadroots.numerics.arrays import Floats
from cadroots.numerics.rounding import UNIT_ROUNDOFF
from cadroots.ranges.halving import lower_bound
from cadroots.runtime.budget import Budget

MAX_POLAR_DEGREE = 12
"""A tensor has about 4 n^3 coefficients."""

_MICROSECONDS = 200_000
"""The budget of a proof, in the model of `lower_bound`. One that succeeds takes a fiftieth."""

_CIRCLE_FORMS = (0, 2, 2), (1, 2, 0), (1, 2, 2)
"""2 t, 1 - t^2 and their denominator 1 + t^2 in the scaled Bernstein basis: a quarter circle."""

_PARABOLA_FORMS = (0, 1, 1), (1, 2, 0), (1, 2, 1)
"""Likewise t, 1 - t^2 and 1."""


class Ball(NamedTuple):
    """`depth` is about how far it is from the nearest zero."""

    centre: Floats
    radius: float
    depth: float


def is_empty_ball(polynomial: Polynomial, ball: Ball, axis: Floats, clock: Budget) -> bool:
    """Tell whether a polynomial is proved to keep one sign on a ball, whose frame is rounded."""
    frame = ball.radius * _frame_about(axis)
    return _keeps_sign(polynomial, ball.centre, frame, False, ball.depth / ball.radius, clock)


def is_empty_cap(
    polynomial: Polynomial, ball: Ball, axis: Floats, cut: float, clock: Budget
) -> bool:
    """Do the same for the part of the ball that is at least `cut` > 0 along a unit axis.

    There z^2 - cut^2 >= 2 cut (z - cut), so it lies under the paraboloid that touches its rim.
    """
    if cut >= ball.radius:
        return True
    rim = math.sqrt((ball.radius - cut) * (ball.radius + cut))
    frame = _frame_about(axis) * [[rim], [rim], [rim * rim / (2 * cut)]]
    return _keeps_sign(
        polynomial, ball.centre + cut * axis, frame, True, ball.depth / ball.radius, clock
    )


def _frame_about(axis: Floats) -> Floats:
    across = np.cross(axis, np.eye(3)[np.abs(axis).argmin()])
    rows = np.array([across, np.cross(axis, across), axis])
    return rows / np.hypot.reduce(rows, axis=1, keepdims=True)


def _keeps_sign(
    polynomial: Polynomial, centre: Floats, frame: Floats, cap: bool, depth: float, clock: Budget
) -> bool:
    """Try the unit ball in a frame, or with `cap` the region 0 <= z <= 1 - x^2 - y^2."""
    terms = polynomial.substitute([linear(row) for row in np.c_[frame.T, centre].tolist()]).terms
    if (0, 0, 0) not in terms:
        return False
    n, largest = polynomial.total_degree, max(map(abs, terms.values()))
    factors = np.array([float(c / largest) for c in terms.values()]) * (
        1 if terms[0, 0, 0] > 0 else -1
    )
    # On the ball, x^a y^b z^c = r^(a+b+c) (sin^(a+b) cos^c)(latitude) (sin^b cos^a)(longitude).
    # On the cap, r scales only z, and the meridian is a parabola.
    meridian, powers = (
        _PARABOLA_FORMS if cap else _CIRCLE_FORMS,
        [e[2] if cap else sum(e) for e in terms],
    )
    radial = np.array([[math.comb(i, k) / math.comb(n, k) for i in range(n + 1)] for k in powers])
    latitude = np.array([_product(meridian, a + b, c, n) for a, b, c in terms])
    longitude = np.array([_product(_CIRCLE_FORMS, b, a, n) for a, b, _ in terms])
    octants = np.array(list(itertools.product((1, -1), (1, -1), (1,) if cap else (1, -1))))
    signs = (octants[:, None] ** np.array(list(terms))).prod(axis=2)
    basis = radial[:, :, None, None] * latitude[:, None, :, None] * longitude[:, None, None]
    tensors = np.tensordot(signs * factors, basis, 1)
    weights = np.outer(_product(meridian, 0, 0, n), _product(_CIRCLE_FORMS, 0, 0, n))
    patches = np.stack([tensors, np.broadcast_to(weights, tensors.shape)], axis=1)
    # No basis entry exceeds its weight. A term takes under 16 roundings before the sum.
    error = (len(terms) + 16) * UNIT_ROUNDOFF * np.abs(factors).sum()
    # The least value is the depth times the radial slope; the value at 0 gives that roughly.
    aim = abs(float(terms[0, 0, 0] / largest)) * depth / 16
    return bool(lower_bound(patches, aim, Budget(_MICROSECONDS, clock.expired)).bound > error)


@functools.cache
def _product(forms: tuple[tuple[int, ...], ...], first: int, second: int, degree: int) -> Floats:
    """Return the Bernstein coefficients of powers of three forms, whose exponents sum to `degree`.

    The products are whole numbers under 5^degree, so only the division rounds.
    """
    factors = np.repeat(forms, (first, second, degree - first - second), axis=0)
    return functools.reduce(np.convolve, factors.astype(float)) / binomial_form(2 * degree).astype(
        float
    )
