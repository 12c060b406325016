"""The patches of a surface in the frame of a pair, and the feet of points on them."""

import math
from typing import NamedTuple

import numpy as np

from cadroots.bernstein.patch_nets import PatchScratch
from cadroots.geometry.pieces import Frame
from cadroots.geometry.surface.normals import evaluate_patches
from cadroots.geometry.surface.nurbs import Surface
from cadroots.numerics.arrays import Floats, Ints
from cadroots.numerics.boxes import padded
from cadroots.numerics.rounding import UNIT_ROUNDOFF
from cadroots.queries.intersect.surface_surface.patch_kernels import (
    fill_feet,
    fill_jets,
    restrict_all,
)


class Feet(NamedTuple):
    """The nearest (u, v) of patches to points, the gaps; then (u, v) on the continued patches."""

    params: Floats
    gaps: Floats
    free_params: Floats
    free_gaps: Floats


class Sheet:
    """A surface's patches in a frame.

    error: the exact control points are this near, as a share of their weights.
    part_error: the same for `parts` within the rims.
    with_area: the patches that are wider than their errors. Their margins cover the others.
    rims: for each patch, how far past its sides it is searched, so that a curve along a side lies
        inside the search. That far out, the weights stay positive and errors less than double.
    """

    def __init__(self, surface: Surface, frame: Frame) -> None:
        own, patches = surface._frame, surface._patches
        scale, shift = own.unit / frame.unit, (own.origin - frame.origin) / frame.unit
        self.surface, self.frame, self.ranges = surface, frame, patches.ranges
        weights = patches.nets[..., 3:]
        self.nets = np.concatenate([patches.nets[..., :3] * scale + shift * weights, weights], 3)
        self.nets /= 2.0 ** np.frexp(weights.max(axis=(1, 2), keepdims=True))[1]
        reach = patches.reach * scale + float(np.abs(shift).max())
        self.error = patches.error * scale + (patches.weight_error + 3 * UNIT_ROUNDOFF) * reach
        self.bounds = patches.bounds * scale + shift + np.array([[-1], [1]]) * self.error
        roundings = 4 * sum(self.nets.shape[1:3]) + 8  # to restrict a patch, and to use it
        self.part_error = 2 * (self.error + roundings * UNIT_ROUNDOFF * reach)
        evenness = weights.min(axis=(1, 2, 3)) / weights.max(axis=(1, 2, 3))
        self.rims = np.minimum(evenness, 1 / 4) / (4 * (sum(self.nets.shape[1:3]) - 2))
        points = self.nets[..., :3] / self.nets[..., 3:]
        spans = [np.ptp(points, axis=axis).max(axis=(1, 2)) for axis in (1, 2)]
        self.with_area = np.flatnonzero(np.minimum(*spans) > 2 * self.part_error)

    def searched(self, cells: Ints) -> Floats:
        """Return the (n, 2, 2) parameters in which patches are searched."""
        return padded(np.tile([0.0, 1.0], (len(cells), 2, 1)), self.rims[cells, None])

    def parts(self, cells: Ints, boxes: Floats) -> Floats:
        """Return the nets of patches on (n, 2, 2) boxes of their parameters."""
        out = self.nets[cells]
        restrict_all(out, np.ascontiguousarray(boxes), PatchScratch.sized(max(out.shape[1:3])))
        return out

    def jets(self, cells: Ints, params: Floats) -> Floats:
        """Return the point and both derivatives, as (..., 3, 3), at (n, ..., 2) parameters."""
        out = np.empty((*params.shape[:-1], 3, 3))
        fill_jets(self.nets, *_flat(cells, params), out.reshape(-1, 3, 3))
        return out

    def normals(self, cells: Ints, params: Floats, points: Floats) -> Floats:
        """Return unit normals at (n, 2) parameters."""
        out = np.empty(points.shape)
        evaluate_patches(self.nets, *_flat(cells, params.clip(0, 1)), True, out)
        return out

    def feet(self, cells: Ints, points: Floats) -> Feet:
        """Drop (n, ..., 3) points onto their patches."""
        out = np.empty((*points.shape[:-1], 6))
        fill_feet(self.nets, *_flat(cells, points), out.reshape(-1, 6))
        return Feet(out[..., :2], out[..., 2], out[..., 3:5], out[..., 5])

    def in_domain(self, cells: Ints, params: Floats) -> Floats:
        """Turn (n, m, 2) parameters of patches into the surface's own."""
        low, high = np.moveaxis(self.ranges[cells, None], -1, 0)
        return np.asarray(np.where(params == 1, high, low + params * (high - low)))


def _flat(cells: Ints, values: Floats) -> tuple[Ints, Floats]:
    rows = np.array(values, order="C").reshape(-1, values.shape[-1])
    return cells.repeat(math.prod(values.shape[1:-1])), rows
