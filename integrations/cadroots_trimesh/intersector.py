"""A stand-in for `mesh.ray` that hits a primitive's exact shape."""

from typing import Any

import numpy as np
import trimesh
from numpy.typing import NDArray
from trimesh.ray.ray_util import contains_points

import cadroots as cr
from cadroots_trimesh.engine import native_intersector

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

_STARTS = 64
"""How many triangles a walk may start from."""

_MAX_STEPS = 256
"""A walk can circle, or stop at a slit in the mesh. After this many steps, all faces are tried."""


class RayIntersector:
    """The methods of `mesh.ray`, with the same arguments and the same arrays returned.

        mesh.ray = RayIntersector(mesh)

    Locations on a Sphere, Cylinder, Capsule or Box lie on the exact shape. Their face index is
    that of the triangle of `mesh.faces` which covers the location as seen from the primitive's
    centre. Any other mesh is searched by trimesh's own engine. Hits are sorted by ray, then by
    distance. The mesh is read at every call, so it may be transformed in between.
    """

    def __init__(self, mesh: trimesh.Trimesh) -> None:
        if not isinstance(mesh, trimesh.Trimesh):
            raise cr.InputError(
                f"mesh must be a Trimesh or a primitive, got {type(mesh).__name__}; "
                "cast rays at anything else with cadroots.raycast"
            )
        self.mesh = mesh
        self._native = native_intersector(mesh)

    def intersects_location(
        self, ray_origins: Any, ray_directions: Any, multiple_hits: bool = True
    ) -> tuple[Floats, Ints, Ints]:
        """Return `locations` (k, 3), `index_ray` (k,) and `index_tri` (k,)."""
        target = cr.adapt(self.mesh, "mesh")
        hits = cr.raycast(target, ray_origins, ray_directions, all_hits=multiple_hits)
        if not isinstance(target, cr.Solid):
            return hits.points, hits.ray, hits.face
        return hits.points, hits.ray, _covering(self.mesh, target.matrix[:3, 3], hits.points)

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
        _, ray, face = self.intersects_location(ray_origins, ray_directions, multiple_hits=False)
        rows = (np.atleast_2d(array)[:, :1] for array in (ray_origins, ray_directions))
        first = np.full(np.broadcast(*rows).size, -1)
        first[ray] = face
        return first

    def intersects_any(self, ray_origins: Any, ray_directions: Any) -> NDArray[np.bool_]:
        """Tell for each ray whether it hits."""
        return np.isfinite(cr.raycast(self.mesh, ray_origins, ray_directions).first_t)

    def contains_points(self, points: Any) -> NDArray[np.bool_]:
        """Tell for each of (n, 3) points whether it is inside. A primitive is a closed set."""
        target = cr.adapt(self.mesh, "mesh")
        if isinstance(target, cr.Mesh):
            return contains_points(self, points)
        # A convex solid holds exactly the points from which it lies both ahead and behind.
        ahead, behind = (cr.raycast(target, points, [x, 0, 0]).first_t for x in (1, -1))
        return np.isfinite(ahead + behind)


def _covering(mesh: trimesh.Trimesh, centre: Floats, points: Floats) -> Ints:
    """Return the triangle of a convex mesh through which each point is seen from `centre`.

    From a nearby triangle, it keeps stepping over the edge that the point is farthest beyond.
    """
    corners, points = mesh.triangles - centre, points - centre
    # The plane through the centre and the edge opposite each corner, facing that corner.
    walls = np.cross(np.roll(corners, -1, axis=1), np.roll(corners, -2, axis=1))
    walls *= np.sign((walls * corners).sum(axis=-1))[..., None]
    walls /= np.maximum(np.hypot.reduce(walls, axis=2, keepdims=True), np.finfo(float).tiny)
    neighbours = np.repeat(np.arange(len(corners))[:, None], 3, axis=1)
    for side in 0, 1:
        own, other = mesh.face_adjacency[:, side], mesh.face_adjacency[:, 1 - side]
        corner = (mesh.faces[own] == mesh.face_adjacency_unshared[:, side, None]).argmax(axis=1)
        neighbours[own, corner] = other

    faces, best = np.zeros(len(points), np.int64), np.full(len(points), -np.inf)
    for start in range(0, len(corners), max(len(corners) // _STARTS, 1)):
        middle = corners[start].sum(axis=0)
        nearness = points @ middle / (np.hypot.reduce(middle) or 1)
        faces[nearness > best], best = start, np.maximum(best, nearness)

    walking = np.arange(len(points))
    rounding = 8 * np.finfo(float).eps * np.abs(points).sum(axis=1)
    for _ in range(_MAX_STEPS):
        heights = (walls[faces[walking]] * points[walking, None]).sum(axis=-1)
        beyond = heights.min(axis=1) < -rounding[walking]
        walking = walking[beyond]
        if not len(walking):
            break
        faces[walking] = neighbours[faces[walking], heights[beyond].argmin(axis=1)]
    for point in walking:
        faces[point] = (walls @ points[point]).min(axis=1).argmax()
    return faces
