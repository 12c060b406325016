"""`contains` on solids, implicit shapes, composites and collections."""

import numpy as np
import pytest
import trimesh

import cadroots as cr
from tests.support.composites import motion, moved

Solid, Implicit = cr.Solid, cr.Implicit
CUBE = [(-1, -1, -1), (1, 1, 1)]
POINTS = np.random.default_rng(0).uniform(-1.5, 1.5, (3000, 3))
X, Y, Z = POINTS.T


@pytest.mark.parametrize(
    ("shape", "inside"),
    [
        (Solid.sphere(), X**2 + Y**2 + Z**2 <= 1),
        (Solid.box((1, 2, 0.5)), (abs(POINTS) <= (0.5, 1, 0.25)).all(axis=1)),
        (Solid.cylinder(1, 1), (np.hypot(X, Y) <= 1) & (abs(Z) <= 0.5)),
        (Solid.capsule(0.7, 1), X**2 + Y**2 + np.maximum(abs(Z) - 0.5, 0) ** 2 <= 0.49),
        (Implicit.torus(), np.hypot(np.hypot(X, Y) - 1, Z) <= 0.25),
        (Implicit("1 = x^2 + y^2 + z^2"), X**2 + Y**2 + Z**2 >= 1),
        (Implicit("z = x*y", bounds=CUBE), (Z <= X * Y) & (abs(POINTS) <= 1).all(axis=1)),
        (Implicit("x + y + z", bounds=CUBE), (X + Y + Z <= 0) & (abs(POINTS) <= 1).all(axis=1)),
        (
            Implicit("y = x^2", bounds=[(0, 0), (1, 1)]),
            (Y <= X**2) & (X >= 0) & (X <= 1) & (Y >= 0),
        ),
        (
            Implicit("sqrt(x) = cos(3*y) + z", bounds=CUBE),
            (np.sqrt(abs(X)) <= np.cos(3 * Y) + Z) & (X >= 0) & (abs(POINTS) <= 1).all(axis=1),
        ),
    ],
)
def test_points_agree_with_closed_forms(shape, inside):
    assert 0 < inside.sum() < len(inside)
    assert (cr.contains(shape, POINTS) == inside).all()
    matrix = motion(1) @ np.diag([2, -1, 0.5, 1])
    assert (cr.contains(shape.transformed(matrix), moved(POINTS, matrix)) == inside).all()


@pytest.mark.parametrize(
    "ball", [Solid.sphere(), Implicit.sphere(), Implicit.sphere() & Solid.box((3, 3, 3))]
)
def test_the_boundary_is_inside_and_little_else(ball):
    on, matrix = POINTS / np.linalg.norm(POINTS, axis=1, keepdims=True), motion(2)
    assert cr.contains(ball.transformed(matrix), moved(on, matrix)).all()
    assert not cr.contains(ball.transformed(matrix), moved(on * (1 + 1e-12), matrix)).any()


def test_a_polynomial_that_cancels_is_evaluated_exactly():
    flat = Implicit("(x^2 + y^2 + z^2 - 1)^7")
    assert cr.contains(flat, [(0.6, 0.8, 1e-3), (0.6, 0.7999, 0)]).tolist() == [False, True]


@pytest.mark.parametrize("seed", [None, 3, 4])
def test_flush_faces_cancel(seed):
    matrix = np.eye(4) if seed is None else motion(seed)
    plate = Solid.box((2, 2, 1)) - Solid.cylinder(0.5, 1)
    points = [(0, 0, 0.5), (0.5, 0, 0.5), (0.7, 0, 0.5), (0.5, 0, 0), (1, 1, 0.5), (0, 0, 0)]
    found = cr.contains(plate.transformed(matrix), moved(points, matrix))
    assert found.tolist() == [False, True, True, True, True, False]
    for nothing in plate - plate, Solid.box() & Implicit("0.5 = x"):
        assert not cr.contains(nothing.transformed(matrix), moved(points, matrix)).any()


def test_a_flat_solid_holds_its_points_until_it_is_combined():
    sheet = Solid.box((1, 1, 0))
    assert cr.contains(sheet, (0, 0, 0)).tolist() == [True]
    assert cr.contains(sheet & Solid.sphere(), (0, 0, 0)).tolist() == [False]


def test_plane_curves_and_their_composites():
    ring = Implicit("x^2 + y^2 = 4") - Implicit("x^2 + y^2 = 1")
    assert ring.dimension == 2 and ring.bounds.tolist() == [[-2, -2], [2, 2]]
    assert cr.contains(ring, [(0, 0), (0.6, 0.8), (1.5, 0), (2, 1)]).tolist() == [0, 1, 1, 0]
    assert cr.raycast(ring, (-3, 0), (1, 0), all_hits=True).t.tolist() == [1, 2, 4, 5]


def test_collections_hold_what_any_member_holds():
    ball = trimesh.primitives.Sphere(radius=0.5, center=(3, 0, 0))
    points = [(3.5, 0, 0), (0, 0, 0), (2, 0, 0)]
    assert cr.contains(ball, points).tolist() == [True, False, False]
    assert cr.contains([ball, Solid.box()], points).tolist() == [True, True, False]
    assert cr.contains(trimesh.Scene([ball]), points).tolist() == [True, False, False]
    discs = [cr.Region(cr.Curve.circle((3, 0), 1)), Implicit("x^2 + y^2 = 1")]
    assert cr.contains(discs, [(3, 0), (0, 0), (1.5, 0)]).tolist() == [True, True, False]
    assert cr.contains([], points).tolist() == [False] * 3
    assert cr.contains(ball, []).shape == (0,)


@pytest.mark.parametrize(
    ("shape", "points", "message"),
    [
        (Solid.box(), [(0, 0)], r"shape \(n, 3\)"),
        (Solid.box(), [(0, 0, np.nan)], "finite"),
        (trimesh.Trimesh(np.eye(3), [(0, 1, 2)]), [(0, 0, 0)], "not watertight.* 3 of its 3"),
        ([Solid.box(), cr.Curve.circle((0, 0), 1)], [(0, 0)], "must not mix"),
    ],
)
def test_bad_input(shape, points, message):
    with pytest.raises(cr.InputError, match=message):
        cr.contains(shape, points)
