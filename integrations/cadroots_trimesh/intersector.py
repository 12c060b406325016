"""A stand-in for `mesh.ray` that hits a primitive's exact shape."""

from typing import Any

import numpy as np
import trimesh
from numpy.typing import NDArray
from trimesh.ray.ray_util import contains_points

import cadroots as cr
from cadroots_trimesh.engine import native_intersector
from cadroots_trimesh.facets import IN_DOUBT, Facets, Ints
from cadroots_trimesh.paths import Floats


class RayIntersector:
    """The methods of `mesh.ray`, with the same arguments and the same arrays returned.

        mesh.ray = RayIntersector(mesh)

    Locations on a Sphere, Cylinder, Capsule or Box lie on the exact shape. Their face index is
    that of the triangle of `mesh.faces` which covers the location as seen from the primitive's
    centre. Any other mesh is searched by trimesh's own engine. Hits are sorted by ray, then by
    distance. The mesh is read at every call, so it may be transformed in between.

    An origin on a primitive's triangles, or between them and its exact shape, is on the surface.
    A ray from there hits only if it goes into the triangles, and from above them it first hits
    where it does so. Positional arguments are in the order of trimesh's Embree engine.
    """

    def __init__(self, mesh: trimesh.Trimesh) -> None:
        if not isinstance(mesh, trimesh.Trimesh):
            raise cr.InputError(
                f"mesh must be a Trimesh or a primitive, got {type(mesh).__name__}; "
                "cast rays at anything else with cadroots.raycast"
            )
        self.mesh = mesh
        self._native = native_intersector(mesh)
        self._kept: tuple[int, Any, Facets | None] | None = None

    def _adapted(self) -> tuple[Any, Facets | None]:
        """Return the target, and a primitive's triangles. Both are kept until the mesh changes."""
        kept, state = self._kept, hash(self.mesh)
        if kept is None or kept[0] != state:
            target = cr.adapt(self.mesh, "mesh")
            facets = Facets(self.mesh, target) if isinstance(target, cr.Solid) else None
            kept = self._kept = state, target, facets
        return kept[1:]

    def _cast(self, origins: Any, directions: Any, all_hits: bool) -> tuple[Floats, Ints, Any]:
        """Return the locations and the rays of the hits, and what `raycast` gave."""
        target, facets = self._adapted()
        hits = cr.raycast(target, origins, directions, all_hits=all_hits)
        points, ray = hits.points, hits.ray
        if facets is None:
            return points, ray, hits
        # A ray that starts in a convex solid has one hit, on its way out.
        exits = np.einsum("ij,ij->i", hits.normals, hits.directions.take(ray, axis=0)) > 0
        exits[1:] &= ray[1:] != ray[:-1]
        rows = exits.nonzero()[0]
        if not len(rows):
            return points, ray, hits
        starts, headings = (x.take(ray[rows], axis=0) for x in (hits.origins, hits.directions))
        entries = facets.entries(starts, headings)
        # Only a certified exit proves that the ray began inside: a graze may look like one.
        unsure = ~hits.certified[rows] & (entries > 0)
        if unsure.any():
            entries[unsure] = np.where(cr.contains(target, starts[unsure]), entries[unsure], 0)
        copies = np.ones(len(ray), np.int64)
        entering = (entries > 0) & (entries < np.inf)
        copies[rows[entering]], copies[rows[entries == np.inf]] = 1 + bool(all_hits), 0
        points, ray = points.repeat(copies, axis=0), ray.repeat(copies)
        firsts = (copies.cumsum() - copies)[rows[entering]]
        points[firsts] = starts[entering] + entries[entering, None] * headings[entering]
        return points, ray, hits

    def _faces(self, points: Floats, hits: Any) -> Ints:
        facets = self._adapted()[1]
        return hits.face if facets is None else facets.covering(points)

    def intersects_location(
        self, ray_origins: Any, ray_directions: Any, multiple_hits: bool = True
    ) -> tuple[Floats, Ints, Ints]:
        """Return `locations` (k, 3), `index_ray` (k,) and `index_tri` (k,)."""
        points, ray, hits = self._cast(ray_origins, ray_directions, multiple_hits)
        return points, ray, self._faces(points, hits)

    def intersects_id(
        self,
        ray_origins: Any,
        ray_directions: Any,
        multiple_hits: bool = True,
        max_hits: int | None = None,
        return_locations: bool = False,
    ) -> tuple[Ints, Ints] | tuple[Ints, Ints, Floats]:
        """Return `index_tri`, `index_ray` and on request `locations`; `max_hits` is per ray."""
        locations, ray, face = self.intersects_location(ray_origins, ray_directions, multiple_hits)
        if max_hits is not None:
            kept = np.arange(len(ray)) - np.searchsorted(ray, ray) < max_hits
            locations, ray, face = locations[kept], ray[kept], face[kept]
        return (face, ray, locations) if return_locations else (face, ray)

    def intersects_first(self, ray_origins: Any, ray_directions: Any) -> Ints:
        """Return the face that each ray hits first, or -1."""
        facets, rays = self._adapted()[1], _paired(ray_origins, ray_directions)
        if facets is None or rays is None:
            return self._first(ray_origins, ray_directions)
        first = facets.first(*rays)
        if first.min() == IN_DOUBT:
            rows = first == IN_DOUBT
            try:
                first[rows] = self._first(rays[0][rows], rays[1][rows])
            except cr.InputError:  # again, so that the bad ray is named by the caller's number
                return self._first(*rays)
        return first

    def _first(self, origins: Any, directions: Any) -> Ints:
        points, ray, hits = self._cast(origins, directions, False)
        first = np.full(len(hits.first_t), -1)
        first[ray] = self._faces(points, hits)
        return first

    def intersects_any(self, ray_origins: Any, ray_directions: Any) -> NDArray[np.bool_]:
        """Tell for each ray whether it hits."""
        return self.intersects_first(ray_origins, ray_directions) >= 0

    def contains_points(self, points: Any) -> NDArray[np.bool_]:
        """Tell for each of (n, 3) points whether it is inside. A primitive is a closed set."""
        target = self._adapted()[0]
        if isinstance(target, cr.Mesh):
            return contains_points(self, points)
        return cr.contains(target, points)


def _paired(origins: Any, directions: Any) -> tuple[Floats, Floats] | None:
    """Return rays as two (n, 3) arrays of doubles, or None if `raycast` must make sense of them."""
    try:
        a, b = np.asarray(origins), np.asarray(directions)
    except ValueError:
        return None
    if (
        a.shape == b.shape
        and a.shape[1:] == (3,)
        and len(a)
        and {a.dtype.kind, b.dtype.kind} <= {*"fiu"}
    ):
        return a.astype(float, copy=False), b.astype(float, copy=False)
    return None
