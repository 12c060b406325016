"""Curves against plain meshes."""

from fractions import Fraction

import numpy as np
import pytest
import trimesh
from numpy.testing import assert_allclose
from trimesh.transformations import rotation_matrix, translation_matrix

import cadroots as cr

PLACE = translation_matrix([10, -20, 30]) @ rotation_matrix(0.7, [1, 2, 3])
line = cr.Curve.line


def loose(*triangles):
    corners = np.reshape(triangles, (-1, 3))
    return trimesh.Trimesh(corners, np.arange(len(corners)).reshape(-1, 3), process=False)


@pytest.mark.parametrize("matrix", [np.eye(4), PLACE, np.diag([1e-30, 1e-30, -1e-30, 1])])
@pytest.mark.parametrize(
    ("curve", "kinds", "params", "overlaps"),
    [
        (line((0.3, 0.1, -2), (0.3, 0.1, 2)), ["transversal"] * 2, [0.25, 0.75], []),
        (line((0, 0, -2), (0, 0, 2)), ["transversal"] * 2, [0.25, 0.75], []),  # flat vertices
        (line((0, 0.3, 0), (0, 0.3, 2)), ["transversal"], [0.5], []),  # a flat edge
        (line((0.3, 0.1, 1), (0.3, 0.1, 2)), ["transversal"], [0], []),
        (line((0, 0, 0.3), (2, 2, 0.3)), ["corner"], [0.5], []),
        (line((0, 2, 0.3), (2, 0, 0.3)), ["corner"], [0.5], []),
        (line((-2, -2, -2), (2, 2, 2)), ["corner"] * 2, [0.25, 0.75], []),
        (cr.Curve([(-0.7, 0.1, 2), (0.3, 0.1, 0), (1.3, 0.1, 2)]), ["tangent"], [0.5], []),
        (cr.Curve([(-1, 0, 2), (0, 0, 0), (1, 0, 2)]), ["tangent"], [0.5], []),
        (line((-2, 0.3, 1), (2, 0.3, 1)), [], [], [(0.25, 0.75)]),
        (line((-2, 1, 1), (2, 1, 1)), [], [], [(0.25, 0.75)]),
        (cr.Curve.polyline([(0, 0.3, 2), (0, 0.3, 1), (1, 0.3, 1), (1, 0.3, 0)]), [], [], [(1, 3)]),
        (line((-2, 0.3, 1 + 1e-8), (2, 0.3, 1 + 1e-8)), [], [], []),
    ],
)
def test_contacts_with_a_cube_belong_to_its_shape(matrix, curve, kinds, params, overlaps):
    cube = trimesh.creation.box(extents=(2, 2, 2)).subdivide()
    cube.vertices = cube.vertices @ matrix[:3, :3].T + matrix[:3, 3]
    found = cr.intersect(curve.transformed(matrix), cube)
    assert found.kinds.tolist() == kinds
    assert_allclose(found.params[:, 0], params, atol=1e-9)
    assert_allclose([x.a for x in found.overlaps], overlaps, atol=1e-9)
    assert not found.certified.any()


def exact_crossings(start, end, triangles):
    """Cramer's rule in fractions."""
    start, end, triangles = (np.vectorize(Fraction, "O")(x) for x in (start, end, triangles))
    for a, b, c in triangles:
        way, normal, moment = end - start, np.cross(b - a, c - a), np.cross(a - start, end - start)
        t, u, v = np.array([(a - start) @ normal, (c - a) @ moment, (a - b) @ moment]) / (
            way @ normal
        )
        if 0 <= t <= 1 and min(u, v) >= 0 and u + v <= 1:
            yield float(t)


def test_segments_through_loose_triangles_against_exact_arithmetic():
    random = np.random.default_rng(0)
    triangles = random.normal(size=(60, 1, 3)) / 2 + random.normal(size=(60, 3, 3))
    ends = random.normal(size=(20, 2, 3))
    found = cr.intersect(loose(*triangles), [line(*pair) for pair in ends])
    assert len(found) > 40
    for k, pair in enumerate(ends):
        own, exact = found[found.index[:, 1] == k], sorted(exact_crossings(*pair, triangles))
        assert_allclose(own.params[:, 0], exact, rtol=0, atol=1e-13)
        assert ((own.enclosures[:, 0, 0] <= exact) & (exact <= own.enclosures[:, 0, 1])).all()


@pytest.mark.parametrize("seed", range(4))
def test_splines_cross_a_fine_cube_where_they_cross_the_solid(seed):
    random, cube = np.random.default_rng(seed), trimesh.creation.box()
    for _ in range(seed + 1):
        cube = cube.subdivide()
    points, weights = random.normal(size=(30, 3)) / 2, random.uniform(0.3, 3, 30)
    curve = cr.Curve(points, degree=2 + seed, weights=weights)
    found, exact = (cr.intersect(curve, target) for target in (cube, cr.Solid.box()))
    assert found.kinds.tolist() == exact.kinds.tolist() != []
    assert_allclose(found.params, exact.params, rtol=0, atol=1e-13)
    assert_allclose(found.points, exact.points, rtol=0, atol=1e-13)


def test_a_large_mesh_is_searched_only_near_the_curve():
    ball = cr.adapt(trimesh.creation.icosphere(6))
    aims = [ball.vertices[77], ball.vertices[ball.faces[5, :2]].mean(axis=0), (0.48, 0.6, 0.64)]
    found = cr.intersect([line((0, 0, 0), np.multiply(aim, 2)) for aim in aims], ball)
    assert found.kinds.tolist() == ["corner", "corner", "transversal"]
    assert_allclose(found.points, aims, atol=1e-4)
    assert found.stats.iterations < len(ball.faces) / 20


def test_the_tolerance_reaches_round_edges_and_triangles_without_area():
    sliver = loose([(0, 0, 0), (1, 0, 0), (0, 1e-3, 0)])
    segment, point = loose([(0, 0, 0), (1, 0, 0), (0.5, 0, 0)]), loose([(1, 0, 0)] * 3)
    for mesh in sliver, segment, point:
        for gap, count in (0, 1), (0.8e-6, 1), (1.3e-6, 0):
            assert (
                len(cr.intersect(line((1 + gap, 0, -1), (1 + gap, 0, 1)), mesh, tol=1e-6)) == count
            )
    layers = loose(*([(0, 0, z), (1, 0, z), (0, 1, z)] for z in (0, 0, 1e-7)))
    needle = line((0.2, 0.2, -1), (0.2, 0.2, 1))
    assert [len(cr.intersect(needle, layers, tol=tol)) for tol in (1e-6, 1e-9)] == [1, 2]


def test_scenes_flat_curves_methods_and_budgets():
    scene = trimesh.Scene()
    scene.add_geometry(trimesh.primitives.Sphere(0.25))
    scene.add_geometry(trimesh.creation.box(), transform=np.diag([2, 1, 1, 1]))
    axis = line((-2, 0.15), (2, 0.15))
    for options in {}, {"method": "sbd"}, {"trace": True}:
        found = cr.intersect(axis, scene, **options)
        assert_allclose(found.points[:, 0], [-0.2, 0.2, -1, 1])
        assert found.certified.tolist() == [True, True, False, False]
    with pytest.raises(cr.BudgetExceeded):
        cr.intersect(axis, trimesh.creation.box(), max_boxes=1)
