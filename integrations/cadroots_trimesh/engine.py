"""trimesh's own ray engine, in the form that `cadroots.Mesh` takes."""

import os
import threading
from typing import Any

import numpy as np
import trimesh
from numpy.typing import NDArray
from trimesh.ray import ray_triangle

import cadroots as cr

MAX_PAIRS = 1 << 20
"""The engine without Embree may pair every ray with every triangle, and holds all pairs at once."""

_lock = threading.Lock()
"""The engines build and cache their trees without any locking of their own."""


def _renew_lock() -> None:
    global _lock
    _lock = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)


class Engine:
    """Finds the triangles that rays hit, with Embree if trimesh uses it and else with rtree.

    `vertices` and `faces` are a snapshot. The mesh's own engine, which may have its tree already,
    serves for as long as the mesh is unchanged; then one is made for the snapshot.
    """

    def __init__(self, mesh: trimesh.Trimesh) -> None:
        self.vertices, self.faces = np.array(mesh.vertices), np.array(mesh.faces)
        self._ray, self._state = native_intersector(mesh), hash(mesh)

    def _detach(self) -> None:
        """Go on with the same kind of engine, on a mesh that nobody else holds."""
        mesh = trimesh.Trimesh(self.vertices, self.faces, process=False)
        self._ray, self._state = type(self._ray)(mesh), hash(mesh)

    def __call__(
        self, origins: NDArray[np.float64], directions: NDArray[np.float64], all_hits: bool
    ) -> tuple[Any, Any]:
        size, faces = len(origins), len(self.faces)
        with _lock:
            if hash(self._ray.mesh) != self._state:
                self._detach()
        if isinstance(self._ray, ray_triangle.RayMeshIntersector):
            _require_rtree()
            with _lock:
                if not len(self._ray.mesh.triangles_tree):  # pickling empties a mesh's cached tree
                    self._detach()
            size = max(MAX_PAIRS // faces, 1)
        rays, triangles = [], []
        for start in range(0, len(origins), size):
            with _lock, np.errstate(over="ignore"):
                triangle, ray = self._ray.intersects_id(
                    origins[start : start + size],
                    directions[start : start + size],
                    multiple_hits=all_hits,
                    max_hits=2 * faces + 100,  # Embree's default stops at 100 without a word
                )
            rays.append(ray + start)
            triangles.append(triangle)
        return np.concatenate(rays), np.concatenate(triangles)


def native_intersector(mesh: trimesh.Trimesh) -> Any:
    """Return trimesh's own intersector: if possible the mesh's, which keeps its tree and options.

    A `RayIntersector` holds the one that it replaced as `_native`.
    """
    ray = getattr(mesh.ray, "_native", mesh.ray)
    if type(ray).__module__.startswith("trimesh.") and ray.mesh is mesh:
        return ray
    module = trimesh.ray.ray_pyembree if trimesh.ray.has_embree else ray_triangle
    return module.RayMeshIntersector(mesh)


def _require_rtree() -> None:
    try:
        import rtree  # noqa: F401
    except ImportError:
        raise cr.CadrootsError(
            "casting rays at a plain Trimesh uses trimesh's own engine, which needs embreex or "
            "rtree: run `pip install embreex` (faster) or `pip install rtree`. The Sphere, "
            "Cylinder, Capsule and Box primitives need neither"
        ) from None
