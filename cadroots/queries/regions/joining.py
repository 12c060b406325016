"""`join`: one curve for each chain of curves whose ends meet."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from cadroots.geometry.curve.cutting import Cuts, FlatSplines
from cadroots.geometry.curve.nurbs import Curve
from cadroots.numerics.arrays import Floats
from cadroots.numerics.checks import as_nonnegative
from cadroots.queries.regions.ends import Strokes, curves_in

_WEIGHT_DRIFT = 1e3
"""Each piece's weights are scaled to go on from the last one's. Past this factor they start
afresh, at a knot of full multiplicity."""


def join(curves: Any, *, tol: float | None = None) -> list[Curve]:
    """Return one curve for each chain of ends that meet, whatever their order and directions.

    tol: ends this close meet, and are moved together. By default 1e-6 of the collection's diagonal.

    A chain stops where three or more ends meet. It runs the way its first curve does, and its
    piece k takes the parameters from k to k + 1. It keeps a layer or a name that all pieces share.
    """
    tol = None if tol is None else as_nonnegative(tol, "tol")
    members = curves_in(curves, "curves")
    if not members:
        return []
    strokes = Strokes(members, tol)
    pieces = strokes.snapped()[0]
    return [
        _concatenated(
            [pieces[end >> 1].reversed() if end & 1 else pieces[end >> 1] for end in chain]
        )
        for chain in _chains(strokes)
    ]


def _chains(strokes: Strokes) -> Iterator[list[int]]:
    """Yield the end by which each curve of a chain is entered: 2 k for the start of curve k."""
    # A curve that has collapsed into one joint is a chain of its own, and is in no other's way.
    collapsed = (strokes.joints[:, 0] == strokes.joints[:, 1]) & (strokes.sizes <= strokes.join_tol)
    ends = np.flatnonzero(~collapsed.repeat(2))
    joints = strokes.joints.ravel()[ends]
    paired = np.bincount(joints, minlength=1)[joints] == 2
    a, b = ends[paired][joints[paired].argsort(kind="stable")].reshape(-1, 2).T.tolist()
    onwards, used = dict(zip(a + b, b + a, strict=True)), set()

    def follow(end: int) -> Iterator[int]:
        while (end := onwards.get(end ^ 1, -1)) >= 0 and end >> 1 not in used:
            used.add(end >> 1)
            yield end

    for first in range(len(collapsed)):
        if first not in used:
            used.add(first)
            after, before = list(follow(2 * first)), list(follow(2 * first + 1))
            yield [*(end ^ 1 for end in before[::-1]), 2 * first, *after]


def _concatenated(pieces: list[Curve]) -> Curve:
    if len(pieces) == 1:
        return pieces[0]
    degree, last = max(piece.degree for piece in pieces), 0.0
    points, weights, knots = [], [], []
    for k, piece in enumerate(pieces):
        own, own_weights, own_knots = _elevated(piece, degree)
        lo, hi = piece.domain
        continues = 1 / _WEIGHT_DRIFT < last < _WEIGHT_DRIFT
        points.append(own[continues:])
        weights.append(own_weights[continues:] / own_weights[0] * (last if continues else 1.0))
        knots.append(k + (own_knots[continues : len(own)] - lo) / (hi - lo))
        last = float(weights[-1][-1])
    layers, names = ({getattr(piece, label) for piece in pieces} for label in ("layer", "name"))
    return Curve(
        np.concatenate(points),
        degree=degree,
        knots=np.concatenate([*knots, np.full(degree + 1, len(pieces))]),
        weights=None if all(x.weights is None for x in pieces) else np.concatenate(weights),
        layer=layers.pop() if len(layers) == 1 else None,
        name=names.pop() if len(names) == 1 else None,
    )


def _elevated(curve: Curve, degree: int) -> tuple[Floats, Floats, Floats]:
    """Return the points, weights and knots of a clamped curve at a degree that is no lower."""
    if curve.degree == degree:
        return curve.control_points, curve.homogeneous[:, -1], curve.knots
    breaks = np.unique(curve.knots)
    ((_, spans),) = FlatSplines([curve]).cut(
        Cuts(np.zeros(len(breaks) - 1, np.int64), breaks[:-1], breaks[1:])
    )
    points, weights = (
        spans.points,
        spans.weights if spans.weights.size else np.ones(spans.points.shape[:2]),
    )
    for count in range(curve.degree + 1, degree + 1):
        share = np.arange(1, count) / count
        middle = weights[:, 1:] + share * (weights[:, :-1] - weights[:, 1:])
        moved = points[:, 1:] + (share * weights[:, :-1] / middle)[..., None] * (
            points[:, :-1] - points[:, 1:]
        )
        points, weights = (
            np.concatenate([x[:, :1], y, x[:, -1:]], 1)
            for x, y in ((points, moved), (weights, middle))
        )
    flat = (np.concatenate([x[0, :1], *x[:, 1:]]) for x in (points, weights))
    return next(flat), next(flat), np.r_[breaks[0], breaks.repeat(degree), breaks[-1]]
