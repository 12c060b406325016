"""Exact rays on a trimesh scene: primitives are hit where they are, not where their facets are."""

import numpy as np
import trimesh
from trimesh.transformations import translation_matrix

import cadroots as cr

ball = trimesh.primitives.Sphere(radius=1, center=(0, -2.4, 1))
scene = trimesh.Scene(
    [
        ball,
        trimesh.primitives.Cylinder(0.85, 1.7, transform=translation_matrix((0, 0, 0.85))),
        trimesh.primitives.Capsule(0.7, 1.0, transform=translation_matrix((0, 2.2, 1.2))),
        trimesh.primitives.Box((3.6, 7.6, 0.2), transform=translation_matrix((0, -0.1, -0.1))),
    ]
)

lamp = np.array([1.5, 0.0, 4.3])
targets = np.column_stack([np.full(15, 0.45), np.linspace(-3.1, 2.7, 15), np.full(15, 1.2)])
hits = cr.raycast(scene, lamp, targets - lamp)
print(hits)

centre = ball.primitive.center
exact = hits.points[hits.index == 0]
facets = ball.to_mesh().triangles_center
for name, points in (("the hits", exact), ("its facets", facets)):
    print(
        f"off the sphere, {name}: {np.abs(np.linalg.norm(points - centre, axis=1) - 1).max():.1e}"
    )

try:
    cr.plot(
        scene,
        hits,
        title="Rays on a trimesh scene",
        size=(900, 600),
        camera=((11.6, -4.4, 5.8), (0, -0.2, 1.75), (0, 0, 1)),
        screenshot="trimesh_rays.png",
    )
    print("saved trimesh_rays.png")
except cr.CadrootsError as error:
    print(f"no picture: {error}")
