"""`RayIntersector.intersects_first` on trimesh's primitives, beside Embree on their triangles.

python -m tests.benchmarks.primitives
"""

import time

import numpy as np
import trimesh
from trimesh import primitives

from cadroots_trimesh import RayIntersector
from tests.benchmarks.timing import print_table, side_by_side

COUNTS = 1, 100, 1_000, 10_000, 100_000
KINDS = primitives.Sphere, primitives.Cylinder, primitives.Capsule, primitives.Box


def rays_at(mesh, count):
    """Return rays from all around a mesh to points of its box."""
    random = np.random.default_rng(0)
    origins = 3 * mesh.scale * trimesh.unitize(random.normal(size=(count, 3)))
    return origins, random.uniform(*mesh.bounds, (count, 3)) - origins


def rays_from(mesh, count):
    """Return rays that leave a mesh from just above its triangles, as for ambient occlusion."""
    points, faces = trimesh.sample.sample_surface(mesh, count, seed=0)
    scatter = trimesh.unitize(np.random.default_rng(0).normal(size=(count, 3)))
    return points + 1e-4 * mesh.face_normals[faces], mesh.face_normals[faces] + 0.9 * scatter


def speed(mesh, ours, rays):
    """Return Embree's time over ours."""
    calls = range(max(3000 // (len(rays[0]) + 100), 1))
    jobs = {
        engine: lambda engine=engine: [engine.intersects_first(*rays) for _ in calls][-1]
        for engine in (mesh.ray, ours)
    }
    (peer, theirs), (own, found) = side_by_side(jobs, 9, time.process_time).values()
    assert (found[theirs >= 0] >= 0).all()  # the triangles lie inside the exact shape
    return f"{peer / own:.2f}x"


def main():
    assert trimesh.ray.has_embree, "install the bench extra"
    rows = []
    for kind in KINDS:
        mesh = kind()
        ours = RayIntersector(mesh)
        loads = [*(rays_at(mesh, count) for count in COUNTS), rays_from(mesh, COUNTS[-1])]
        rows.append([kind.__name__, len(mesh.faces), *(speed(mesh, ours, x) for x in loads)])
    print("Embree's CPU time over ours, by the number of rays in a call.\n")
    print_table(["Primitive", "Triangles", *(f"{n:,}" for n in COUNTS), "Leaving"], rows)


if __name__ == "__main__":
    main()
