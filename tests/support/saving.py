"""Shapes to save, and a measure of distance that uses evaluation alone."""

import math
from types import SimpleNamespace

import numpy as np

import cadroots as cr


class Loops(cr.Region):
    """A region of just these loops, with its area in closed form."""

    def __init__(self, loops, area):
        self._outlined = SimpleNamespace(loops=loops, area=area)


def backwards(curve):
    weights = None if curve.weights is None else curve.weights[::-1]
    knots = -curve.knots[::-1]
    return cr.Curve(curve.control_points[::-1], degree=curve.degree, knots=knots, weights=weights)


def polygon(*corners):
    return [cr.Curve.line(a, b) for a, b in zip(corners, corners[1:] + corners[:1], strict=True)]


def box(x0, y0, x1, y1):
    return polygon((x0, y0), (x1, y0), (x1, y1), (x0, y1))


def hole(loop):
    return [backwards(curve) for curve in loop[::-1]]


def moved(region, scale, shift=0.0):
    matrix = [[scale, 0, shift], [0, scale, shift], [0, 0, 1]]
    loops = [[curve.transformed(matrix) for curve in loop] for loop in region.loops]
    return Loops(loops, region.area * scale**2)


def plate():
    """A rectangle with a round hole, and a hole under a parabola."""
    arch = [cr.Curve.line((6, 1), (9, 1)), cr.Curve([(9, 1), (7.5, 5), (6, 1)])]
    loops = [box(0, 0, 10, 6), hole([cr.Curve.circle((3, 3), 2)]), hole(arch)]
    return Loops(loops, 60 - 4 * math.pi - 4)


def signed_area(curves):
    """Green's formula, by Gauss quadrature on each span."""
    nodes, weights = np.polynomial.legendre.leggauss(24)
    total = 0.0
    for curve in curves:
        breaks = np.unique(curve.knots.clip(*curve.domain))
        half = np.diff(breaks)[:, None] / 2
        t = breaks[:-1, None] + half * (1 + nodes)
        total += (curve.evaluate(t)[..., 0] * curve.derivative(t)[..., 1] * half * weights).sum()
    return total


def _samples(curve, count):
    breaks = np.unique(curve.knots.clip(*curve.domain))
    return np.unique(np.linspace(breaks[:-1], breaks[1:], count))


def _in_space(points):
    return np.concatenate([points, np.zeros((*points.shape[:-1], 3 - points.shape[-1]))], axis=-1)


def _distances(points, curve):
    """Narrow down on each point's nearest samples. It never underestimates."""
    grid = _samples(curve, 41)
    gaps = np.hypot.reduce(points[:, None] - _in_space(curve.evaluate(grid)), axis=-1)
    nearest = np.argsort(gaps, axis=1)[:, :3]
    lo, hi = grid[(nearest - 1).clip(0)], grid[(nearest + 1).clip(max=len(grid) - 1)]
    for _ in range(22):
        t = np.linspace(lo, hi, 9, axis=-1)
        gaps = np.hypot.reduce(points[:, None, None] - _in_space(curve.evaluate(t)), axis=-1)
        best, step = np.take_along_axis(t, gaps.argmin(-1)[..., None], -1)[..., 0], (hi - lo) / 8
        lo, hi = (best - step).clip(*curve.domain), (best + step).clip(*curve.domain)
    return gaps.min(axis=(1, 2))


def apart(first, second):
    """The sampled Hausdorff distance between two lists of curves."""
    worst = 0.0
    for own, others in (first, second), (second, first):
        points = np.concatenate([_in_space(c.evaluate(_samples(c, 6))) for c in own])
        worst = max(worst, np.min([_distances(points, c) for c in others], axis=0).max())
    return worst
