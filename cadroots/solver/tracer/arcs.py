"""Proves that a box holds exactly one arc, a graph over one axis, and finds points of such arcs.

Let G be the equations, preconditioned to solve for the other axes, and N(s) = s - G(s). If N maps
each slice of the box across the axis into itself, and shortens distances there, then each slice
holds exactly one solution (Banach), which is regular and so moves smoothly with the slice.
"""

from typing import NamedTuple

import numpy as np

from cadroots.numerics.arrays import Bools, Floats, Ints
from cadroots.numerics.boxes import centres, padded, widths
from cadroots.numerics.rounding import ROUND_UP, UNDERFLOW, UNIT_ROUNDOFF
from cadroots.solver.tracer.bounds import (
    LinearBounds,
    applied,
    combined_bounds,
    linear_bounds,
    picked,
    preconditioner,
    stacked,
)
from cadroots.solver.tracer.charts import Charts

_REGION_OVERHANG = 1.2371
"""A region's least size over its box's. Neighbours overlap; an odd value keeps their ends apart."""

_SHORTENING, _IMAGE_SIZE = 0.7, 0.95
"""What a proof needs to be below one. The margins keep error bounds small, and points inside."""

_INFLATIONS, _MOST_INFLATION = 2, 2**12
"""Tries at a region for one box, and the most by which one try widens an axis."""

_ARC_NEWTON_STEPS = 60
"""A limit that only a failure of Newton's method reaches. Error bounds hold in any case."""


class Arcs(NamedTuple):
    """k regions, in each of which the solutions are one graph over the whole range of an axis.

    regions: (k, n, 2). axis, chart: (k,).
    weights: (k, n, n - 1), the preconditioner in local coordinates.
    shortening: (k, n), the row sums of a bound on the derivative of N.
    slopes: (k, n, 2), bounds on the derivative of each unknown by the one at `axis`.
    """

    regions: Floats
    axis: Ints
    chart: Ints
    weights: Floats
    shortening: Floats
    slopes: Floats

    @classmethod
    def none(cls, n: int) -> "Arcs":
        """Return no arcs in n unknowns."""
        boxes, index = np.empty((0, n, 2)), np.empty(0, np.int64)
        return cls(boxes, index, index, np.empty((0, n, n - 1)), np.empty((0, n)), boxes)

    @property
    def along(self) -> Bools:
        """(k, n), true at each arc's axis."""
        return _marked(self.axis, self.regions.shape[1])

    @property
    def rising(self) -> Bools:
        """Whether the axis increases in the direction of the cross product of the gradients.

        That direction is continuous along a regular curve. Its component is a minor of the
        Jacobian, which has one sign in the region: that of its approximate inverse.
        """
        m = self.weights.shape[2]
        signs = np.linalg.slogdet(self.weights[~self.along].reshape(-1, m, m))[0]
        return np.asarray((signs > 0) == (self.axis % 2 == 0))


def _marked(axis: Ints, n: int) -> Bools:
    return np.asarray(np.arange(n) == axis[:, None])


def _derivative_of_step(solved: LinearBounds, along: Bools) -> Floats:
    """Bound the (k, n, n) derivative of N within a slice."""
    across = ~along[:, None] & ~along[..., None]
    return (np.abs(solved.slope - np.eye(along.shape[1])) + solved.spread) * across * ROUND_UP


def _image(solved: LinearBounds, along: Bools) -> Floats:
    """Bound the size of each coordinate of N on the box."""
    linear = np.abs(solved.slope - np.eye(along.shape[1])).sum(axis=2)
    return (np.abs(solved.value) + linear + solved.remainder) * ~along * ROUND_UP


def _enlarged(start: Floats, shortening: Floats) -> Floats:
    """Bound x >= 0, given that x <= start + E x for an E >= 0 with these row sums, all below 1."""
    largest = start.max(axis=1) / (1 - shortening.max(axis=1))
    return np.asarray((start + shortening * largest[:, None]) * ROUND_UP)


def _examined(
    charts: Charts, chart: Ints, regions: Floats, axis: Ints
) -> tuple[Arcs, LinearBounds]:
    """Return what would be the arcs of regions. Slopes hold for any solution curve in them."""
    blocks = charts.restricted(chart, regions)
    plain = linear_bounds(blocks)
    weights, _ = preconditioner(plain.slope, axis)
    solved, along = combined_bounds(weights, blocks, plain), _marked(axis, regions.shape[1])
    step = _derivative_of_step(solved, along)
    shortening = step.sum(axis=2) * ROUND_UP
    regular = shortening.max(axis=1, keepdims=True) <= _SHORTENING
    # Differentiating G = 0 gives s' = -dG/ds_axis + N' s'.
    rows, sizes = np.arange(len(axis)), widths(regions)
    middle, spread = -solved.slope[rows, :, axis], solved.spread[rows, :, axis]
    spread = spread + applied(step, _enlarged(np.abs(middle) + spread, shortening * regular))
    spread = (spread + 8 * UNIT_ROUNDOFF * np.abs(middle)) * ROUND_UP  # six roundings follow
    spread = np.where(regular, spread, np.inf)
    slopes = np.stack([middle - spread, middle + spread], axis=2)
    slopes *= (sizes / sizes[along][:, None])[..., None]
    slopes[along] = 1
    return Arcs(regions, axis, chart, weights, shortening, slopes), solved


def slopes_within(charts: Charts, arcs: Arcs, boxes: Floats) -> Floats:
    """Bound the slopes of arcs where they are in smaller boxes; infinite if rounding prevails."""
    sizes = widths(arcs.regions)
    scale = (widths(boxes) / sizes).max(axis=1, keepdims=True)
    similar = padded(boxes, np.maximum(scale * sizes - widths(boxes), 0) / 2)
    parts = [
        _examined(charts, arcs.chart[rows], similar[rows], arcs.axis[rows])[0].slopes
        for rows in charts.batches(len(boxes))
    ]
    return np.concatenate([boxes[:0], *parts])


def prove_arcs(
    charts: Charts, chart: Ints, boxes: Floats, solved: LinearBounds, axis: Ints
) -> tuple[Arcs, Bools]:
    """Try for an arc in a region around each box; return them, and which boxes have one."""
    n = boxes.shape[1]
    found, proved = [Arcs.none(n)], np.zeros(len(boxes), bool)
    rows, least = np.arange(len(boxes)), _REGION_OVERHANG
    for _ in range(_INFLATIONS):
        along = _marked(axis[rows], n)
        step = _derivative_of_step(solved, along)
        # Widening an axis divides its row of the derivative, except for the diagonal.
        wanted = np.maximum(
            _REGION_OVERHANG * _image(solved, along), step.sum(axis=2) / _SHORTENING
        )
        factor = least * np.maximum(wanted, 1)
        hopeful = (np.einsum("kjj->kj", step) * factor <= _SHORTENING).all(axis=1)
        hopeful &= applied(step, factor).max(axis=1) <= 2 * factor.max(axis=1) * _SHORTENING
        hopeful &= factor.max(axis=1) < _MOST_INFLATION
        rows, boxes = rows[hopeful], padded(boxes, widths(boxes) * (factor - 1) / 2)[hopeful]
        if not len(rows):
            break
        arcs, solved = _examined(charts, chart[rows], boxes, axis[rows])
        good = (arcs.shortening <= _SHORTENING) & (_image(solved, arcs.along) <= _IMAGE_SIZE)
        done = np.asarray(good.all(axis=1))
        found.append(picked(arcs, done))
        proved[rows[done]] = True
        rows, boxes, solved, least = rows[~done], boxes[~done], picked(solved, ~done), 1.0
    return stacked(found), proved


def points_on(charts: Charts, arcs: Arcs, guesses: Floats) -> Floats:
    """Enclose, in (k, n, 2) boxes, the point of each arc that is level with a guess on its axis."""
    parts = [
        _points_on(charts, picked(arcs, rows), guesses[rows])
        for rows in charts.batches(len(guesses))
    ]
    return np.concatenate([arcs.regions[:0], *parts])


def _points_on(charts: Charts, arcs: Arcs, points: Floats) -> Floats:
    """Run Newton's method. The solution s* has s - s* = G(s) + N(s) - N(s*), which bounds it."""
    half, along = widths(arcs.regions) / 2, arcs.along
    sizes, m = np.abs(arcs.weights), arcs.weights.shape[2]
    for step in range(_ARC_NEWTON_STEPS):
        inside = points.clip(arcs.regions[..., 0], arcs.regions[..., 1])
        values, errors, jacobians = charts.evaluated(arcs.chart, inside)
        residual = applied(arcs.weights, values)
        noise = applied(sizes, errors + m * UNIT_ROUNDOFF * np.abs(values)) + UNDERFLOW
        spacing = np.spacing(np.abs(inside))
        reached = np.abs(residual) <= noise + (spacing / half).max(axis=1, keepdims=True)
        if step and reached.all():
            break
        matrices = np.where(along[:, None], 0, arcs.weights @ (jacobians * half[:, None]))
        matrices += along[:, None] * np.eye(m + 1)
        points = inside - half * ~along * np.linalg.solve(matrices, residual[..., None])[..., 0]
    error = half * _enlarged(np.abs(residual) + noise, arcs.shortening) * ~along
    # Two floats more cover the rounding of the ends, and an end of the box that is not a float.
    return padded(inside[..., None], error + 3 * spacing)


def landmarks(charts: Charts, arcs: Arcs) -> Floats:
    """Enclose the first point, the middle and the last point of each arc, as (k, 3, n, 2)."""
    count, n = arcs.along.shape
    middles = centres(arcs.regions)
    ends = np.where(arcs.rising[:, None, None], arcs.regions, arcs.regions[..., ::-1])
    levels = np.stack([ends[..., 0], middles, ends[..., 1]], axis=1)
    guesses = np.where(arcs.along[:, None], levels, middles[:, None]).reshape(-1, n)
    return points_on(charts, picked(arcs, np.arange(count).repeat(3)), guesses).reshape(-1, 3, n, 2)
