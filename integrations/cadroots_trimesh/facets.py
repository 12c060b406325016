"""The triangles that trimesh draws for a primitive: a convex polyhedron inside the exact solid."""

from functools import cached_property

import numpy as np
import trimesh
from numpy.typing import NDArray

import cadroots as cr
from cadroots_trimesh.paths import Floats
from cadroots_trimesh.plain_rays import dots, first_hits, half_sizes

Ints = NDArray[np.int64]


_CELLS = 128
"""Along each side of the table of triangles to start a walk from. It is a power of two."""

_MAX_STEPS = 256
"""A walk can circle, or stop at a slit in the mesh. After this many steps, all faces are tried."""

_BATCH = 1 << 13
"""Points or rays to take at a time, so that their arrays stay in the cache."""

IN_DOUBT = -2
"""In place of a triangle, for a ray that is left to `raycast`."""

_WIDEST_MARGIN = 2.0**-30
"""Of the solid's size. With more, a hit on the grown solid would too often name the next face."""

_SPEEDS = 2.0**-200, 2.0**200
"""The squared lengths of directions whose arithmetic is far from underflow and overflow."""

_EPS, _TINY = np.finfo(float).eps, np.finfo(float).tiny


class Facets:
    """Finds triangles by their direction from the centre, which an affine map does not change.

    So it works in coordinates in which the primitive fills the cube [-1, 1]^3. Points are columns
    there, since NumPy is several times as fast on long rows.
    """

    def __init__(self, mesh: trimesh.Trimesh, solid: cr.Solid) -> None:
        self._mesh, self._solid, self._centre = mesh, solid, solid.matrix[:3, 3:]
        halves = half_sizes(solid)
        self._flat = not halves.all()
        halves[halves == 0] = halves.max() or 1
        self._inverse = np.linalg.inv(solid.matrix[:3, :3]) / halves[:, None]
        # How far the rounding of the input, 64 ulps of a coordinate of 1, moves a point here.
        self._ulps = 64 * _EPS * np.abs(self._inverse).sum(axis=1).max()
        self._rounding = self._ulps * np.abs(solid.bounds).max()

    def covering(self, points: Floats) -> Ints:
        """Return the triangle through which each of (n, 3) points is seen from the centre."""
        return self._locate(self._local(points))

    def first(self, origins: Floats, directions: Floats) -> Ints:
        """Return the triangle that covers each of (n, 3) rays' first hit, -1, or `IN_DOUBT`."""
        if len(origins) > _BATCH:
            batches = (slice(k, k + _BATCH) for k in range(0, len(origins), _BATCH))
            return np.concatenate([self.first(origins[k], directions[k]) for k in batches])
        # `raycast` allows each coordinate 16 ulps of the origin, the way gone and the extent.
        margin = 4 * (self._rounding + self._ulps * np.abs(origins).max())
        with np.errstate(all="ignore"):
            headings = self._inverse @ directions.T
            speeds = dots(headings, headings)
        usual = margin < _WIDEST_MARGIN and _SPEEDS[0] < speeds.min() <= speeds.max() < _SPEEDS[1]
        if self._flat or not usual:
            return np.full(len(origins), IN_DOUBT)
        starts = self._local(origins)
        t, inside, doubtful = first_hits(self._solid, starts, headings, margin)
        if len(rows := inside.nonzero()[0]):
            entries = self._entries(starts.take(rows, axis=1), headings.take(rows, axis=1))
            t[rows] = np.where(entries > 0, entries, t[rows])
        faces, rows = np.where(doubtful, IN_DOUBT, -1), (t < np.inf).nonzero()[0]
        faces[rows] = self._locate(starts.take(rows, 1) + t[rows] * headings.take(rows, 1))
        return faces

    def entries(self, origins: Floats, directions: Floats) -> Floats:
        """Return the t at which each of (n, 3) rays goes into the polyhedron; inf if it never does.

        It is 0 from inside, and from the boundary inwards.
        """
        return self._entries(self._local(origins), self._inverse @ directions.T)

    def _entries(self, starts: Floats, headings: Floats) -> Floats:
        """Keep stepping to the plane of the triangle below, which the polyhedron lies behind."""
        t, going = np.zeros(starts.shape[1]), np.arange(starts.shape[1])
        for step in range(len(self._corners)):  # no plane is stepped to twice
            heading = headings.take(going, axis=1)
            points = starts.take(going, axis=1) + t[going] * heading
            planes = self._planes.take(self._locate(points), axis=1)
            heights = dots(planes[:3], points) - planes[3]
            rates = dots(planes[:3], heading)
            outside = heights > (self._rounding if step else -self._rounding)
            t[going[outside & (rates >= 0)]] = np.inf
            nearing = (heights > self._rounding) & (rates < 0)
            going = going[nearing]
            if not len(going):
                break
            t[going] -= heights[nearing] / rates[nearing]
        return t

    def _local(self, points: Floats) -> Floats:
        return self._inverse @ (np.ascontiguousarray(points.T) - self._centre)

    @cached_property
    def _corners(self) -> Floats:
        if not len(self._mesh.faces):
            raise cr.InputError(
                "trimesh has drawn no triangles for so small a primitive, so its hits have no face "
                "index; scale it up, or cast rays at it with cadroots.raycast"
            )
        return self._local(self._mesh.vertices).T[self._mesh.faces]

    @cached_property
    def _planes(self) -> Floats:
        """(4, m): each triangle's outward unit normal, and its distance from the centre."""
        a, b, c = self._corners.swapaxes(0, 1)
        normals = _unit(np.cross(b - a, c - a))
        offsets = (normals * a).sum(axis=1)
        return np.vstack([normals.T * np.sign(offsets), np.abs(offsets)])

    @cached_property
    def _walls(self) -> Floats:
        """(3, 3, m): the plane through the centre and the edge opposite each corner, facing it."""
        corners = self._corners
        walls = np.cross(np.roll(corners, -1, axis=1), np.roll(corners, -2, axis=1))
        walls *= np.sign((walls * corners).sum(axis=-1))[..., None]
        return _unit(walls).transpose(1, 2, 0).copy()

    @cached_property
    def _neighbours(self) -> Ints:
        """(m, 3): the triangle across the edge opposite each corner."""
        mesh = self._mesh
        neighbours = np.repeat(np.arange(len(mesh.faces))[:, None], 3, axis=1)
        for side in 0, 1:
            own, other = mesh.face_adjacency[:, side], mesh.face_adjacency[:, 1 - side]
            unshared = mesh.face_adjacency_unshared[:, side, None]
            neighbours[own, (mesh.faces[own] == unshared).argmax(axis=1)] = other
        return neighbours

    @cached_property
    def _starts(self) -> Ints:
        """The triangle at the middle of each cell of a map of directions, found coarse to fine.

        The map has the sign of y, x / (|x| + |y|) and z / (|x| + |y| + |z|). These go with
        longitude and latitude, as the thin triangles around a pole do.
        """
        table = np.zeros((2, 1, 1), np.int64)
        while (cells := 2 * table.shape[1]) <= _CELLS:
            middles = (2 * np.arange(cells) + 1) / cells - 1
            side, x, z = np.meshgrid([-1, 1], middles, middles, indexing="ij")
            across = 1 - np.abs(z)
            points = np.array([x * across, side * (1 - np.abs(x)) * across, z])
            faces = table.repeat(2, axis=1).repeat(2, axis=2).ravel()
            table = self._walk(points.reshape(3, -1), faces).reshape(2, cells, cells)
        return table.ravel()

    def _locate(self, points: Floats) -> Ints:
        faces = np.empty(points.shape[1], np.int64)
        for start in range(0, len(faces), _BATCH):
            some = points[:, start : start + _BATCH]
            x, y, z = np.abs(some)
            across = x + y + _TINY
            lengths = across + z
            i, j = ((some[::2] / [across, lengths] + 1) * (_CELLS / 2 * (1 - _EPS))).astype(
                np.int64
            )
            cells = ((some[1] > 0) * _CELLS + i) * _CELLS + j
            faces[start : start + _BATCH] = self._walk(some / lengths, self._starts.take(cells))
        return faces

    def _walk(self, points: Floats, faces: Ints) -> Ints:
        """Move `faces` over the edge that each point, of about unit length, is farthest beyond."""
        walking, here = np.arange(len(faces)), faces
        for _ in range(_MAX_STEPS):
            heights = np.einsum("wdn,dn->wn", self._walls.take(here, axis=2), points)
            beyond = (heights.min(axis=0) < -8 * _EPS).nonzero()[0]
            if not len(beyond):
                return faces
            walking, points = walking[beyond], points.take(beyond, axis=1)
            edges = heights.take(beyond, axis=1).argmin(axis=0)
            faces[walking] = here = self._neighbours.take(3 * here[beyond] + edges)
        for row, point in zip(walking, points.T, strict=True):
            faces[row] = (point @ self._walls).min(axis=0).argmax()
        return faces


def _unit(vectors: Floats) -> Floats:
    return vectors / np.maximum(np.hypot.reduce(vectors, axis=-1, keepdims=True), _TINY)
