"""Many Bezier curves at once, as (n, points, coordinates) nets."""

import math

import numpy as np

from cadroots.bernstein.vectorised import chebyshev_basis
from cadroots.numerics.arrays import Floats, dots

DEGREE = 7
NODES, _AT_NODES = chebyshev_basis(DEGREE, DEGREE + 1)
FROM_NODES = np.linalg.inv(_AT_NODES)


def norms(vectors: Floats) -> Floats:
    return np.sqrt(dots(vectors, vectors))


def basis(t: Floats, degree: int = DEGREE) -> Floats:
    """Return the Bernstein basis along a new last axis."""
    rising, falling = np.ones((2, degree + 1, *t.shape))
    for i in range(degree):
        rising[i + 1], falling[-i - 2] = rising[i] * t, falling[-i - 1] * (1 - t)
    return np.moveaxis(rising * falling, 0, -1) * [math.comb(degree, i) for i in range(degree + 1)]


def values_at(nets: Floats, t: Floats) -> Floats:
    """Evaluate (n, k, c) nets at (m,) or (n, m) parameters."""
    return np.asarray(nets[:, :1] + basis(t, nets.shape[1] - 1) @ (nets - nets[:, :1]))


def slopes_at(nets: Floats, t: Floats) -> Floats:
    """Like `values_at`, for the derivative."""
    return values_at(np.diff(nets, axis=1) * (nets.shape[1] - 1), t)


def interpolated(values: Floats) -> Floats:
    """Return the nets through (n, DEGREE + 1, c) values at `NODES`."""
    nets = values[:, :1] + FROM_NODES @ (values - values[:, :1])
    nets[:, -1] = values[:, -1]
    return np.asarray(nets)


def nearest_on(nets: Floats, points: Floats) -> tuple[Floats, Floats]:
    """Return the parameter of each arc's nearest point to its own of `points`, and the distance."""
    curves = nets[..., :3] - points[:, None]
    t = NODES[norms(values_at(curves, NODES)).argmin(axis=1), None]
    for _ in range(5):  # Gauss-Newton doubles the digits at each step where the distance is small
        offsets, slopes = values_at(curves, t), slopes_at(curves, t)
        t = (t - dots(offsets, slopes) / (dots(slopes, slopes) + np.finfo(float).tiny)).clip(0, 1)
    return t[:, 0], norms(values_at(curves, t))[:, 0]
