"""Many Bezier curves at once, as (n, points, coordinates) nets."""

from functools import reduce

import numpy as np

from cadroots.bernstein.casteljau import fill_basis, restrict_1d
from cadroots.bernstein.vectorised import chebyshev_basis
from cadroots.numerics.arrays import Floats, dots
from cadroots.runtime.kernels import kernel

DEGREE = 7
FIT_NODES, _AT_NODES = chebyshev_basis(DEGREE, DEGREE + 1)
FROM_NODES = np.linalg.inv(_AT_NODES)


def norms(vectors: Floats) -> Floats:
    return np.sqrt(dots(vectors, vectors))


def values_at(nets: Floats, t: Floats) -> Floats:
    """Evaluate (n, k, c) nets at (m,) or (n, m) parameters."""
    out = np.empty((len(nets), t.shape[-1], nets.shape[2]))
    _evaluate(np.ascontiguousarray(nets), np.array(t, order="C", ndmin=2), out)
    return out


@kernel
def _evaluate(nets: Floats, t: Floats, out: Floats) -> None:
    size = nets.shape[1]
    rows = np.empty((t.shape[1], 2, size))
    for n in range(len(nets)):
        for m in range(t.shape[1]):
            if n < len(t):
                fill_basis(rows, m, size - 1, t[n, m])
            for c in range(nets.shape[2]):
                total = 0.0
                for i in range(size):
                    total += rows[m, 0, i] * nets[n, i, c]
                out[n, m, c] = total


@kernel
def restrict_each(nets: Floats, lows: Floats, highs: Floats) -> None:
    """Restrict each net, in place, to its own part of [0, 1]."""
    size = nets.shape[1]
    line = np.empty(size)
    for n in range(len(nets)):
        for c in range(nets.shape[2] if highs[n] - lows[n] < 1 else 0):
            for i in range(size):
                line[i] = nets[n, i, c]
            restrict_1d(line, size, lows[n], highs[n], line)
            for i in range(size):
                nets[n, i, c] = line[i]


def extremes(nets: Floats) -> tuple[Floats, Floats]:
    """Return the least and the greatest along axis 1. NumPy's own are slow on a short axis."""
    rows = nets.swapaxes(0, 1)
    return reduce(np.minimum, rows), reduce(np.maximum, rows)


def slopes_at(nets: Floats, t: Floats) -> Floats:
    """Like `values_at`, for the derivative."""
    return values_at(np.diff(nets, axis=1) * (nets.shape[1] - 1), t)


def interpolated(values: Floats) -> Floats:
    """Return the nets through (n, DEGREE + 1, c) values at `FIT_NODES`."""
    nets = values[:, :1] + FROM_NODES @ (values - values[:, :1])
    nets[:, -1] = values[:, -1]
    return np.asarray(nets)


def nearest_on(nets: Floats, points: Floats) -> tuple[Floats, Floats]:
    """Return the parameter of each arc's nearest point to its own of `points`, and the distance."""
    curves = nets[..., :3] - points[:, None]
    t = FIT_NODES[norms(values_at(curves, FIT_NODES)).argmin(axis=1), None]
    for _ in range(5):  # Gauss-Newton doubles the digits at each step where the distance is small
        offsets, slopes = values_at(curves, t), slopes_at(curves, t)
        t = (t - dots(offsets, slopes) / (dots(slopes, slopes) + np.finfo(float).tiny)).clip(0, 1)
    return t[:, 0], norms(values_at(curves, t))[:, 0]
