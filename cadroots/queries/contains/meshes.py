"""Which points lie in a closed triangle mesh, by counting the triangles above each.

Every sign is exact, so a line through an edge or a vertex is counted once: it is taken to pass an
infinitesimal step e along x, and e^2 along y, beside its point.
"""

from fractions import Fraction

import numpy as np

from cadroots.errors import InputError
from cadroots.geometry.base import prepared
from cadroots.geometry.mesh import Mesh
from cadroots.numerics.arrays import Bools, Floats, Ints, dots
from cadroots.numerics.rounding import UNDERFLOW, UNIT_ROUNDOFF
from cadroots.queries.contains.solid_sides import FLUSH
from cadroots.queries.intersect.curve_surface.facets import FacetTree
from cadroots.runtime.budget import Budget

_FOLLOWING, _PRECEDING = [1, 2, 0], [2, 0, 1]


class ClosedMesh:
    """A mesh with an even number of triangles at each edge. Equal vertices count as one.

    oriented: whether as many run along each edge as against it. Then a point is inside if they wind
        around it, so bodies may overlap. Otherwise it is if an odd number lie above it.
    """

    dimension = 3

    def __init__(self, mesh: Mesh) -> None:
        # In its own coordinates, where no rounding has parted or joined any vertices.
        numbers = np.unique(mesh._vertices + 0.0, axis=0, return_inverse=True)[1].ravel()
        starts = numbers[mesh._triangles].astype(np.int64)
        ends = np.roll(starts, -1, axis=1)
        starts, ends = starts[starts != ends], ends[starts != ends]
        keys = np.minimum(starts, ends) * len(numbers) + np.maximum(starts, ends)
        _, edges, counts = np.unique(keys, return_inverse=True, return_counts=True)
        if open_edges := np.count_nonzero(counts % 2):
            raise InputError(
                f"shape: the mesh is not watertight, so it has no inside; {open_edges} of its "
                f"{len(counts)} edges have an odd number of triangles"
            )
        self.oriented = not np.bincount(edges, np.sign(ends - starts)).any()
        self._tree = prepared(mesh, FacetTree)

    def holds(self, points: Floats, clock: Budget) -> Bools:
        """Tell which of (n, 3) points are inside or on a triangle."""
        tree = self._tree
        unit = 2.0 ** np.frexp(np.abs(tree.bounds).max())[1]
        reach = FLUSH * unit
        boxes = np.stack([points - reach, points + reach], axis=1)
        near = np.flatnonzero(
            ((boxes[:, 1] >= tree.bounds[0]) & (boxes[:, 0] <= tree.bounds[1])).all(axis=1)
        )
        boxes = boxes[near]
        boxes[:, 1, 2] = tree.bounds[1, 2]
        windings, touching = np.zeros(len(points), np.int64), np.zeros(len(points), bool)
        for rows, triangles, _ in tree.broad_phase.pairs(boxes, 0, len(boxes)):
            clock.check()
            rows = near[rows]
            corners, places = tree.corners[triangles] / unit, points[rows] / unit
            touching[rows[_touches(corners - places[:, None])]] = True
            clear = ~touching[rows]
            np.add.at(windings, rows[clear], _crossings(corners[clear], places[clear]))
        return touching | ((windings if self.oriented else windings % 2) != 0)


def _crossings(corners: Floats, points: Floats) -> Ints:
    """Return 1 or -1, as it faces up or down, for each triangle above its point, and else 0."""
    offsets = corners - points[:, None]
    areas, volumes = _determinants(offsets)
    # A term of an area has 4 roundings, those of the offsets among them, and one of a volume has 8.
    x, y, z = np.abs(offsets).transpose(2, 0, 1)
    sizes = x[:, _FOLLOWING] * y[:, _PRECEDING] + y[:, _FOLLOWING] * x[:, _PRECEDING]
    sure = np.abs(areas) > 5 * UNIT_ROUNDOFF * sizes + UNDERFLOW
    beside = (sure & (areas > 0)).any(axis=1) & (sure & (areas < 0)).any(axis=1)
    plain = sure.all(axis=1) & (np.abs(volumes) > 9 * UNIT_ROUNDOFF * dots(sizes, z) + UNDERFLOW)
    if (rows := ~(beside | plain)).any():
        exact = np.frompyfunc(Fraction, 1, 1)
        offsets = exact(corners[rows]) - exact(points[rows, None])
        turns, heights = _determinants(offsets)
        edges = offsets[:, _PRECEDING] - offsets[:, _FOLLOWING]
        for change in -edges[..., 1], edges[..., 0]:  # of the areas, with e and with e^2
            turns = np.where(turns == 0, change, turns)
        areas[rows], volumes[rows] = np.sign(turns), np.sign(heights)
    signs = np.sign(volumes).astype(np.int64)
    return signs * (np.sign(areas) == signs[:, None]).all(axis=1)


def _determinants(offsets: Floats) -> tuple[Floats, Floats]:
    """Return the signed areas, seen from above, that the origin spans with the edges of (k, 3, 3)
    triangles, and the volumes that it spans with them. They are doubled and sextupled."""
    x, y, z = offsets.transpose(2, 0, 1)
    areas = x[:, _FOLLOWING] * y[:, _PRECEDING] - y[:, _FOLLOWING] * x[:, _PRECEDING]
    return areas, (areas * z).sum(axis=1)


def _touches(offsets: Floats) -> Bools:
    """Tell which (k, 3, 3) triangles may be within `FLUSH` of the origin in each coordinate.

    They are not if an axis separates them from that cube, and these 13 axes are all that can. Any
    direction is a valid axis, so their own rounding does no harm.
    """
    touches = ((offsets.min(axis=1) <= FLUSH) & (offsets.max(axis=1) >= -FLUSH)).all(axis=1)
    offsets = offsets[touches]
    edges = offsets[:, _FOLLOWING] - offsets
    across = np.cross(edges[:, :, None], np.eye(3)).reshape(-1, 9, 3)
    axes = np.concatenate([np.cross(edges[:, :1], edges[:, 1:2]), across], axis=1)
    heights, reach = axes @ offsets.swapaxes(1, 2), FLUSH * np.abs(axes).sum(axis=2)
    touches[touches] = ((heights.min(axis=2) <= reach) & (heights.max(axis=2) >= -reach)).all(1)
    return touches
