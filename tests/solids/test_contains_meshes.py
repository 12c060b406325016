"""`contains` on closed triangle meshes."""

import itertools

import numpy as np
import pytest
import trimesh

import cadroots as cr
from tests.support.composites import motion, moved

GRID = np.array(list(itertools.product(np.arange(-6, 7) / 4, repeat=3)))
CORNERS = np.vstack([np.eye(3), -np.eye(3)])
SIDES = [(0, 1, 2), (1, 3, 2), (3, 4, 2), (4, 0, 2), (1, 0, 5), (3, 1, 5), (4, 3, 5), (0, 4, 5)]
OCTAHEDRON = trimesh.Trimesh(CORNERS, SIDES)
IN_OCTAHEDRON = abs(GRID).sum(axis=1) <= 1


def cube(side, centre=(0, 0, 0)):
    return trimesh.creation.box((side,) * 3).subdivide().apply_translation(centre)


def in_cube(side, centre=(0, 0, 0)):
    return abs(GRID - centre).max(axis=1) <= side / 2


def placed(mesh, matrix):
    return trimesh.Trimesh(moved(mesh.vertices, matrix), mesh.faces, process=False)


@pytest.mark.parametrize(
    "matrix",
    [
        np.eye(4),
        np.diag([1e-30, -1e-30, 1e-30, 1]),
        motion(1),
        np.diag([1e9] * 3 + [1]) @ motion(2),
    ],
)
def test_points_on_and_under_edges_and_vertices(matrix):
    hollow = cube(2) + placed(cube(1), np.diag([-1, 1, 1, 1]))  # mirrored, it faces inwards
    for mesh, inside in [
        (OCTAHEDRON, IN_OCTAHEDRON),
        (hollow, in_cube(2) & ~in_cube(0.9)),
        (cube(1) + cube(1, (0.25, 0, 0.25)), in_cube(1) | in_cube(1, (0.25, 0, 0.25))),
    ]:
        assert (cr.contains(placed(mesh, matrix), moved(GRID, matrix)) == inside).all()


def test_the_boundary_is_inside_and_little_else():
    points = np.random.default_rng(0).normal(size=(500, 3))
    on, matrix = points / abs(points).sum(axis=1, keepdims=True), motion(3)
    mesh = placed(OCTAHEDRON, matrix)
    for scale, inside in (1, True), (1 - 1e-11, True), (1 + 1e-11, False):
        assert (cr.contains(mesh, moved(on * scale, matrix)) == inside).all()


def test_loose_triangles_that_face_either_way():
    triangles = OCTAHEDRON.triangles.copy()
    triangles[::3] = triangles[::3, ::-1]
    soup = trimesh.Trimesh(triangles.reshape(-1, 3), np.arange(24).reshape(-1, 3), process=False)
    assert (cr.contains(soup, GRID) == IN_OCTAHEDRON).all()


def test_a_scene_places_its_meshes():
    scene = trimesh.Scene([trimesh.primitives.Box()])
    scene.add_geometry(cube(1), transform=trimesh.transformations.translation_matrix((1, 0, 0.5)))
    assert (cr.contains(scene, GRID) == in_cube(1) | in_cube(1, (1, 0, 0.5))).all()
