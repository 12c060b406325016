"""Finds the conic that a rational Bezier span lies on, whatever its degree and its weights.

Each function guesses, and accepts the guess only if `distance_bound` is at most `same`.
"""

import math
from typing import NamedTuple

import numpy as np

from cadroots.geometry.curve.approximation import (
    distance_bound,
    net_of,
    points_of,
    product_shares,
    standard_form,
)
from cadroots.numerics.arrays import Floats

THINNEST_ELLIPSE = 1e-6
"""The least ratio of the axes that CAD programs accept."""

CENTRE_ULPS = 4
"""Of its radius: how far rounding moves an ellipse that is written by its centre and its axes."""


class EllipticArc(NamedTuple):
    """`start + radii[0] (cos a - 1) + radii[1] sin a`, for a from 0 to `sweep`."""

    start: Floats
    radii: Floats
    sweep: float
    circular: bool

    def at(self, angle: Floats | float) -> Floats:
        """Return points without the centre, which is far away if the arc is nearly straight."""
        a = np.asarray(angle)[..., None]
        return self.start + (np.sin(a) * self.radii[1] - 2 * np.sin(a / 2) ** 2 * self.radii[0])

    def radii_at(self, angle: float) -> Floats:
        """Return the radii of the same ellipse for an arc that starts at `angle`."""
        return _turned(self.radii, angle)

    def net(self, begin: float, end: float) -> Floats:
        """Return the standard quadratic between angles that are under half a turn apart."""
        half = (end - begin) / 2
        points = self.at(np.array([begin, begin + half, end]))
        points[1] += self.radii_at(begin + half)[0] * (2 * math.sin(half / 2) ** 2 / math.cos(half))
        return net_of(points, np.array([1, math.cos(half), 1]))


def _turned(radii: Floats, angle: float) -> Floats:
    cos, sin = math.cos(angle), math.sin(angle)
    return np.array([[cos, sin], [-sin, cos]]) @ radii


def principal_axes(radii: Floats) -> tuple[Floats, float]:
    """Return the major and the minor radius, and the angle from the major one to `radii[0]`."""
    first, second = radii / abs(radii).max()
    angle = math.atan2(2 * first @ second, first @ first - second @ second) / 2
    return _turned(radii, angle), -angle


def as_quadratic(net: Floats, same: float) -> Floats | None:
    """Return a span that starts at the origin as a quadratic in standard form, if it is one.

    P / w = Q / v means P v - Q w = 0, which is linear in the middle row of Q and its last weight.
    That also finds a quadratic whose numerator and denominator share a factor.
    """
    net = standard_form(net)
    if len(net) == 3:
        return net
    rows = np.einsum("kij,ic->kcj", product_shares(len(net) - 1, 2), net)
    moments, weights, end = rows[:, :-1], rows[:, -1:], points_of(net[-1])
    size = abs(moments).max()
    columns = [
        -size * weights[..., 1:2] * np.eye(len(end)),
        moments[..., 1:2],
        moments[..., 2:] - weights[..., 2:] * end[:, None],
    ]
    matrix = np.concatenate(columns, axis=-1).reshape(-1, len(end) + 2)
    *middle, weight, last = np.linalg.lstsq(matrix, -moments[..., 0].ravel(), rcond=None)[0]
    if not (weight > 0 and last > 0):
        return None
    guess = np.array([net[0], [*(size * np.array(middle)), weight], last * net[-1]])
    return standard_form(guess) if distance_bound(net, guess) <= same else None


def as_arc(quadratic: Floats, same: float, ellipses: bool) -> EllipticArc | None:
    """Return a curved standard quadratic as an arc of a circle, or else of an ellipse."""
    (start, apex, end), weight = points_of(quadratic), float(quadratic[1, -1])
    half, rise = (end - start) / 2, apex - (start + end) / 2
    length = math.hypot(*half)
    if length == 0:
        return None
    across = rise - half * (rise @ half / length**2)
    height = math.hypot(*across)
    bulge = height / length * weight / (1 + weight)  # of the circle that rises as far
    if 0 < bulge < 1:
        angle = 2 * math.atan(bulge)
        radii = np.array([across * (length / height), half]) / math.sin(angle)
        circle = EllipticArc(start, _turned(radii, -angle), 2 * angle, True)
        if distance_bound(quadratic, circle.net(0, circle.sweep)) <= same:
            return circle
    if not (ellipses and weight < 1):
        return None
    angle = math.acos(weight)
    radii = np.array([rise * (weight / math.sin(angle)), half]) / math.sin(angle)
    major, minor = np.hypot.reduce(principal_axes(radii)[0], axis=1)
    if minor < THINNEST_ELLIPSE * major or CENTRE_ULPS * math.ulp(major) > same:
        return None
    ellipse = EllipticArc(start, _turned(radii, -angle), 2 * angle, False)
    return ellipse if distance_bound(quadratic, ellipse.net(0, ellipse.sweep)) <= same else None


def continued(
    arc: EllipticArc, angle: float, quadratic: Floats, way: int, same: float
) -> float | None:
    """Return the angle at which a span ends that goes on along the ellipse from `angle`.

    With `way` -1 the span comes before the arc, and the angle at which it starts is returned.
    """
    net = quadratic[::way]
    offset = points_of(net[-1]) - arc.start
    x, y = np.linalg.lstsq(arc.radii.T, offset, rcond=None)[0]
    turn = way * (math.atan2(y, 1 + x) - angle) % math.tau
    if not 0 < turn < math.pi:
        return None
    reached = angle + way * turn
    return reached if distance_bound(net, arc.net(angle, reached)) <= same else None
