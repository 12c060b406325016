"""Lines and cubics that stand in for rational Bezier spans, with bounds on the distance.

A net is (..., degree + 1, d + 1): control points times their positive weights, then the weights.
Each bound is on the Hausdorff distance, and leaves rounding to the caller.
"""

import functools
import math

import numpy as np

from cadroots.bernstein.vectorised import halve_last_axis
from cadroots.errors import InputError
from cadroots.numerics.arrays import Floats

MAX_PARTS_OF_SPAN = 1_000_000
"""Lines or cubics for one span: about a hundred megabytes."""


def net_of(points: Floats, weights: Floats | float) -> Floats:
    """Return the net of control points and their weights."""
    ones = np.ones((*points.shape[:-1], 1))
    return np.concatenate([points, ones], axis=-1) * np.asarray(weights)[..., None]


def points_of(net: Floats) -> Floats:
    """Return the control points of a net."""
    return net[..., :-1] / net[..., -1:]


def standard_form(net: Floats) -> Floats:
    """Give both ends the weight 1. Weights times a geometric sequence only reparametrise."""
    share = np.linspace(0, 1, net.shape[-2])[:, None]
    return net / (net[..., :1, -1:] ** (1 - share) * net[..., -1:, -1:] ** share)


def halves(nets: Floats) -> Floats:
    """Return all the first halves of (k, p + 1, d + 1) nets, then all the second halves."""
    return halve_last_axis(nets.transpose(2, 0, 1)).transpose(1, 2, 0)


@functools.lru_cache(maxsize=64)
def product_shares(p: int, q: int) -> Floats:
    """Return S: the product of f and g has the Bernstein coefficients sum S[k, i, j] f[i] g[j]."""
    shares = np.zeros((p + q + 1, p + 1, q + 1))
    for i, j in np.ndindex(p + 1, q + 1):
        shares[i + j, i, j] = math.comb(p, i) * math.comb(q, j) / math.comb(p + q, i + j)
    return shares


def distance_bound(a: Floats, b: Floats) -> Floats:
    """Bound the distance between two spans at equal parameters.

    P / w - Q / v = (P v - Q w) / (w v) is a rational Bezier curve with positive weights, so it is
    nowhere longer than its longest control point.
    """
    shares = product_shares(a.shape[-2] - 1, b.shape[-2] - 1)
    first = np.einsum("kij,...ic,...j->...kc", shares, a, b[..., -1])
    second = np.einsum("kij,...i,...jc->...kc", shares, a[..., -1], b)
    return (np.hypot.reduce(first - second, axis=-1) / first[..., -1]).max(axis=-1)


def chord_bound(points: Floats) -> Floats:
    """Bound the distance between a span with these control points and its chord.

    The span lies in their convex hull, and passes over each point of the chord on its way.
    """
    offsets = points - points[..., :1, :]
    chord = offsets[..., -1:, :]
    square = (chord * chord).sum(axis=-1)
    along = ((offsets * chord).sum(axis=-1) / np.where(square > 0, square, 1)).clip(0, 1)
    return np.hypot.reduce(offsets - along[..., None] * chord, axis=-1).max(axis=-1)


def hermite_cubic(net: Floats) -> tuple[Floats, Floats]:
    """Return the cubic with a span's ends and end derivatives, and its distance from the span."""
    points, weights = points_of(net), net[..., -1:]
    ends, inner = (..., [0, -1], slice(None)), (..., [1, -2], slice(None))
    cubic = points[..., [0, 0, -1, -1], :]
    speeds = (net.shape[-2] - 1) / 3 * weights[inner] / weights[ends]
    cubic[..., 1:3, :] += speeds * (points[inner] - points[ends])
    return cubic, distance_bound(net, net_of(cubic, 1.0))


def approximate(net: Floats, degree: int, tol: float) -> tuple[Floats, float]:
    """Halve a span until lines (degree 1) or cubics (3) are within `tol` of its parts.

    Returns the control points of the chain, in which neighbours share an end, and the bound.
    """
    nets, starts, width = net[None], np.zeros(1), 1.0
    parts: list[Floats] = []
    places, worst = [], 0.0
    while len(nets):
        if len(nets) + sum(map(len, parts)) > MAX_PARTS_OF_SPAN or starts[-1] + width == starts[-1]:
            raise InputError("tol is too small: one span would need too many parts; raise tol")
        nets = standard_form(nets)
        if degree == 1:
            points = points_of(nets)
            fits, errors = points[:, [0, -1]], chord_bound(points)
        else:
            fits, errors = hermite_cubic(nets)
        good = errors <= tol
        parts.append(fits[good])
        places.append(starts[good])
        worst, width = errors[good].max(initial=worst), width / 2
        nets, starts = halves(nets[~good]), np.concatenate([starts[~good], starts[~good] + width])
    chain = np.concatenate(parts)[np.argsort(np.concatenate(places))]
    return np.concatenate([chain[0, :1], *chain[:, 1:]]), float(worst)
