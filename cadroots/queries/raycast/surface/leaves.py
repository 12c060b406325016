"""A surface's patches, cut once into parts that are nearly parallelograms.

Every ray would otherwise repeat the same first halvings. The parts also have tighter boxes.
"""

from typing import Any, NamedTuple

import numpy as np

from cadroots.bernstein.vectorised import halve_last_axis
from cadroots.geometry.bvh import build_bvh, median_order
from cadroots.geometry.pieces import WIDE_ROUNDOFF
from cadroots.geometry.surface.nurbs import Surface
from cadroots.numerics.arrays import Floats, Ints, Records
from cadroots.numerics.rounding import UNIT_ROUNDOFF

MAX_BEND = 0.3
"""A part is halved while a derivative changes across it by more than this share of its size."""

LEAVES_PER_COEFFICIENT, MAX_ROUNDS = 16, 8
"""Limits on the time to prepare a surface. Parts at a pole never come to look flat. The higher the
degrees, the more a halving costs, and so the more leaves pay for themselves."""


class Leaves(NamedTuple):
    """Parts that cover the patches. `error` and `weight_error` are as in `Pieces`.

    patches: the patch of each.
    cells: (k, 2, 2) the corner (u, v), then the widths, of each in its patch's unit square.
    nodes: their BVH.
    """

    nets: Floats
    patches: Ints
    cells: Floats
    nodes: Records
    error: float
    weight_error: float


def leaves_of(surface: Surface) -> Leaves:
    """Cut the patches of a surface. One that has many already is left as it is."""
    whole = surface._patches
    nets, patches = whole.nets, np.arange(len(whole.nets))
    cells = np.tile([[0.0, 0.0], [1.0, 1.0]], (len(nets), 1, 1))
    most = LEAVES_PER_COEFFICIENT * nets.shape[1] * nets.shape[2]
    for _ in range(MAX_ROUNDS if len(nets) < most else 0):
        bends = _bends(nets)
        axes = np.where(bends.max(axis=0) > MAX_BEND, bends.argmax(axis=0), -1)
        if not 0 < np.count_nonzero(axes >= 0) <= most - len(nets):
            break
        parts = [(nets[axes < 0], patches[axes < 0], cells[axes < 0])]
        for axis in set(axes.tolist()) - {-1}:
            chosen = axes == axis
            halves = _halves(nets[chosen], cells[chosen], axis)
            parts += [(half, patches[chosen], cell) for half, cell in halves]
        nets, patches, cells = map(np.concatenate, zip(*parts, strict=True))
    if len(nets) == len(whole.nets):
        return Leaves(nets, patches, cells, surface._bvh, whole.error, whole.weight_error)

    # Averages keep errors relative to weight * reach. Each of their levels rounds once in extended
    # precision, and narrowing rounds once. One more level covers the terms of second order.
    added = UNIT_ROUNDOFF + (MAX_ROUNDS * (max(nets.shape[1:3]) - 1) + 1) * WIDE_ROUNDOFF
    error, weight_error = whole.error + added * whole.reach, whole.weight_error + added
    nets = np.ascontiguousarray(nets, np.float64)
    points = nets[..., :3] / nets[..., 3:]
    margin = error + (weight_error + 3 * UNIT_ROUNDOFF) * whole.reach  # as in `bezier_pieces`
    bounds = np.stack([points.min(axis=(1, 2)) - margin, points.max(axis=(1, 2)) + margin], axis=1)
    nodes = build_bvh(bounds, median_order(bounds))
    return Leaves(nets, patches, cells, nodes, error, weight_error)


def _bends(nets: Floats) -> Floats:
    """Return (2, k): by what share of their sizes the derivatives change along u and along v."""
    nets = np.ascontiguousarray(nets.transpose(1, 2, 3, 0), np.float64)  # for fast reductions
    points, bends = nets[:, :, :3] / nets[:, :, 3:], np.zeros((2, nets.shape[-1]))
    for steps in np.diff(points, axis=0), np.diff(points, axis=1):
        size = np.abs(steps).max(axis=(0, 1, 2))
        changes = [np.ptp(steps, axis=axis).max(axis=(0, 1)) for axis in range(2)]
        bends = np.maximum(bends, changes / np.where(size > 0, size, 1))
    return bends


def _halves(nets: Floats, cells: Floats, axis: int) -> list[tuple[Floats, Floats]]:
    """Return the lower and the upper halves in extended precision, each with their exact cells."""
    wide: Any = nets.astype(np.longdouble)
    both = halve_last_axis(wide.swapaxes(axis + 1, -1)[:, None]).swapaxes(axis + 2, -1)
    lower, upper = cells.copy(), cells.copy()
    lower[:, 1, axis] = upper[:, 1, axis] = cells[:, 1, axis] / 2
    upper[:, 0, axis] += upper[:, 1, axis]
    return [(both[:, 0], lower), (both[:, 1], upper)]
