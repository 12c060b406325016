"""trimesh paths, primitives, meshes and scenes in cadroots queries.

Queries take these objects as they are. `RayIntersector` lets code written for `mesh.ray` use the
exact shape of a primitive.
"""

from cadroots_trimesh.adapters import adapt
from cadroots_trimesh.intersector import RayIntersector

__all__ = ["RayIntersector", "adapt"]
