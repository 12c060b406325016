"""Piecewise polynomials through curves that have no rational form."""

import math
from collections.abc import Callable

import numpy as np

from cadroots_occ.splines import Floats, Net

DEGREE = 7
"""Each halving of a smooth span then divides its error by 256."""

FIT_ERROR = 1e-12
"""The error aimed at, as a share of the size: well under the default tolerance of a query."""

ROUNDING = 64 * np.finfo(float).eps
"""As a share of the largest value: no fit is asked to follow its values more closely."""

MAX_HALVINGS, MAX_PIECES = 24, 4096
"""A fit stops at either, with the error that it has reached."""

_SHARES = (1 - np.cos(np.linspace(0, math.pi, 2 * DEGREE + 1))) / 2
_BASIS = np.array(
    [math.comb(DEGREE, i) * _SHARES**i * (1 - _SHARES) ** (DEGREE - i) for i in range(DEGREE + 1)]
).T
"""The Bernstein basis at Chebyshev points. The even ones are interpolated, the odd ones checked."""


def fit(function: Callable[[Floats], Floats], breaks: Floats, size: Floats) -> tuple[Net, Floats]:
    """Interpolate a function from (n,) to (n, d) that is smooth between its breaks.

    Return the spline, and for each coordinate the largest error midway between the nodes, where
    that of interpolation peaks. `size` has the scale of each coordinate.
    """
    spans = np.column_stack([breaks[:-1], breaks[1:]])
    starts, nets, worst = [], [], np.zeros(len(size))
    for depth in range(MAX_HALVINGS + 1):
        params = spans[:, :1] * (1 - _SHARES) + spans[:, 1:] * _SHARES
        values = function(params.ravel()).reshape(*params.shape, -1)
        offsets = values - values[:, :1]  # so that rounding is relative to the span's own size
        controls = np.linalg.solve(_BASIS[None, ::2], offsets[:, ::2])
        errors = np.abs(_BASIS[1::2] @ controls - offsets[:, 1::2]).max(axis=1)
        done = (errors <= FIT_ERROR * size + ROUNDING * np.abs(values).max(axis=1)).all(axis=1)
        done |= depth == MAX_HALVINGS or np.count_nonzero(~done) > MAX_PIECES
        starts.append(spans[done, 0])
        nets.append((controls + values[:, :1])[done])
        worst = np.maximum(worst, errors[done].max(axis=0, initial=0))
        if done.all():
            break
        low, high = spans[~done].T
        spans = np.column_stack([low, (low + high) / 2, (low + high) / 2, high]).reshape(-1, 2)
    lows = np.concatenate(starts)
    pieces = np.concatenate(nets)[lows.argsort()]
    points = np.concatenate([*pieces[:, :-1], pieces[-1, -1:]])
    knots = np.r_[breaks[0], np.sort(lows).repeat(DEGREE), [breaks[-1]] * (DEGREE + 1)]
    return Net(points, np.ones(len(points)), knots), worst
