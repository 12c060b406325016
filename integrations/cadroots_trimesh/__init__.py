"""trimesh paths, primitives, meshes and scenes in cadroots queries.

Queries take these objects as they are. `RayIntersector` lets code written for `mesh.ray` use the
exact shape of a primitive. `to_path` turns curves and regions into a path,
and `to_mesh` solids into a mesh.
"""

from cadroots_trimesh.adapters import adapt
from cadroots_trimesh.intersector import RayIntersector
from cadroots_trimesh.to_meshes import to_mesh
from cadroots_trimesh.to_paths import to_path

__all__ = ["RayIntersector", "adapt", "to_mesh", "to_path"]
