"""Control nets along one parameter: cut from OpenCASCADE's splines, or made for its conics."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import cadroots as cr

Floats = NDArray[np.float64]

SAME_PARAMETER = 1e-10
"""As a share of their range. Files hold about 12 digits, so a full turn is 6.28318530718."""

MAX_SPANS = 100_000
"""Of a conic or an unrolled periodic spline. Only a damaged parameter range asks for more."""


class Warp(NamedTuple):
    """How the parameter of rational arcs follows the angle t of a circle or a hyperbola.

    They agree at the `breaks`. Between two, it is linear in `tangent`((t - their middle) / 2).
    """

    breaks: Floats
    tangent: Callable[[Floats], Floats]
    inverse: Callable[[Floats], Floats]

    def from_angle(self, t: Floats) -> Floats:
        middle, half = self._span(t)
        return middle + half * self.tangent((t - middle) / 2) / self.tangent(half / 2)

    def to_angle(self, s: Floats) -> Floats:
        middle, half = self._span(s)
        return middle + 2 * self.inverse((s - middle) / half * self.tangent(half / 2))

    def _span(self, t: Floats) -> tuple[Floats, Floats]:
        k = self.breaks[1:-1].searchsorted(t)
        low, high = self.breaks[k], self.breaks[k + 1]
        return (low + high) / 2, (high - low) / 2


class Net(NamedTuple):
    """A clamped spline along the first axis of its points and weights.

    warp: None if it has OpenCASCADE's own parameter.
    """

    points: Floats
    weights: Floats
    knots: Floats
    warp: Warp | None = None

    def curve(self, **labels: Any) -> cr.Curve:
        weights = None if (self.weights == 1).all() else self.weights
        return cr.Curve(self.points, knots=self.knots, weights=weights, **labels)


def bezier(points: Any, low: float, high: float) -> Net:
    """Return one polynomial span."""
    return Net(np.array(points), np.ones(len(points)), np.repeat([low, high], len(points)))


def unit_conic(low: float, high: float, hyperbolic: bool = False) -> Net:
    """Return (cos t, sin t), or (cosh t, sinh t), in equal arcs of at most a quarter turn."""
    quarters = (high - low) / (math.pi / 2)
    count = _checked_count(math.ceil(quarters * (1 - SAME_PARAMETER)))
    closed = not hyperbolic and abs(quarters - 4) <= 4 * SAME_PARAMETER
    high = low + math.tau if closed else high
    angles = np.linspace(low, high, 2 * count + 1)
    cos, sin = (np.cosh, np.sinh) if hyperbolic else (np.cos, np.sin)
    weights = np.ones(len(angles))
    weights[1::2] = cos((high - low) / (2 * count))
    points = np.column_stack([cos(angles), sin(angles)]) / weights[:, None]
    if closed:
        points[-1] = points[0]
    warp = Warp(angles[::2], *((np.tanh, np.arctanh) if hyperbolic else (np.tan, np.arctan)))
    return Net(points, weights, np.r_[low, warp.breaks.repeat(2), high], warp)


def _checked_count(spans: int) -> int:
    if spans > MAX_SPANS:
        raise cr.InputError(
            f"its parameters run over {spans} spans, above the limit of {MAX_SPANS}"
        )
    return spans


class Knots(NamedTuple):
    """One direction of an OpenCASCADE B-spline."""

    values: list[float]
    repeats: list[int]
    degree: int
    periodic: bool


def cut_spline(points: Floats, weights: Floats, knots: Knots, low: float, high: float) -> Net:
    """Return a spline between two parameters. It goes round, or its end spans go on, as needed."""
    values, repeats, degree, periodic = knots
    flat = np.repeat(values, repeats)
    if periodic:
        count, period = len(points), values[-1] - values[0]
        first, last = (math.floor((x - values[0]) / period) for x in (low, high))
        _checked_count((last - first) * count)
        rows = np.arange(first * count - degree, (last + 1) * count + 2 * degree + 2)
        turns, within = np.divmod(rows - (degree + 1 - repeats[0]), count)
        flat, rows = flat[within] + turns * period, rows[: -degree - 1] % count
        points, weights = points[rows], weights[rows]
    # An end that is a knot but for rounding would leave a sliver of a span.
    ends = np.array([low, high])
    nearest = flat[np.abs(flat[:, None] - ends).argmin(axis=0)]
    low, high = np.where(np.abs(nearest - ends) <= SAME_PARAMETER * (high - low), nearest, ends)
    if not (low < flat[-degree - 1] and flat[degree] < high):
        raise cr.InputError("it lies outside the domain of its spline")
    net = _from(Net(points, weights, flat), low)
    return backwards(_from(backwards(net), -high))


def backwards(net: Net) -> Net:
    """Return the spline with its parameter negated, which is exact."""
    return Net(net.points[::-1], net.weights[::-1], -net.knots[::-1])


def _from(net: Net, start: float) -> Net:
    """Drop what comes before `start`, by de Boor's algorithm."""
    degree = len(net.knots) - len(net.points) - 1
    first = max(int(net.knots.searchsorted(start, "right")) - degree - 1, 0)
    points, weights, knots = (array[first:].copy() for array in net[:3])
    for level in range(1, degree + 1):
        for i in range(degree + 1 - level):
            left, right = knots[i + level], knots[i + degree + 1]
            if share := (start - left) / (right - left):
                weights[i] += share * (weights[i + 1] - weights[i])
                # In this form a coordinate that is constant, as at a pole, stays exact.
                pull = np.asarray(share * weights[i + 1] / weights[i])[..., None]
                points[i] += pull * (points[i + 1] - points[i])
    knots[: degree + 1] = start
    return Net(points, weights, knots)
