"""Evaluation of B-splines in homogeneous coordinates, by de Boor's scheme."""

import numpy as np

from cadroots.numerics.arrays import Floats, Ints


def spans_of(knots: Floats, degree: int, t: Floats) -> Ints:
    """Return the knot span of each parameter: the one on its right, except at the very end."""
    last = np.searchsorted(knots, knots[-degree - 1]) - 1
    return np.minimum(np.searchsorted(knots, t, side="right") - 1, last)


def de_boor(rows: Floats, knots: Floats, degree: int, t: Floats) -> tuple[Floats, Floats]:
    """Return the value and the derivative of the spline with control `rows` at each of (m,) t."""
    span = spans_of(knots, degree, t)[:, None]
    net = rows[span + np.arange(-degree, 1)]
    t = t[:, None, None]
    for level in range(1, degree + 1):
        lo = knots[span + np.arange(level - degree, 1)][..., None]
        hi = knots[span + np.arange(1, degree - level + 2)][..., None]
        before, after = net[:, :-1], net[:, 1:]
        net = (hi - t) / (hi - lo) * before + (t - lo) / (hi - lo) * after
    return net[:, 0], (degree * (after - before) / (hi - lo))[:, 0]
