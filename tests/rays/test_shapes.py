"""Making implicit surfaces and solids."""

import math
import pickle

import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose
from trimesh.transformations import rotation_matrix, translation_matrix

import cadroots as cr

MOVE = translation_matrix([1, -2, 3]) @ rotation_matrix(0.7, [1, 2, 3]) @ np.diag([2, -1, 0.5, 1])


def test_text_sympy_arrays_and_quadrics_agree():
    x, y, z = sympy.symbols("x y z")
    array = np.zeros((3, 3, 2))
    array[2, 0, 0], array[0, 2, 0], array[0, 0, 1], array[0, 0, 0] = 1, 0.25, -1, -3
    form = np.diag([1, 0.25, 0, -3])
    form[2, 3] = -1
    shapes = [
        cr.Implicit("x**2 + 2.5e-1*y^2 = z + 6/2"),
        cr.Implicit(sympy.Eq(x**2 + y**2 / 4, z + 3)),
        cr.Implicit(array),
        cr.Implicit(array.tolist()),
        cr.Implicit.quadric(form),
    ]
    assert {shape.expression for shape in shapes} == {"x^2 + 1/4*y^2 - z - 3"}
    assert shapes[0].evaluate([[1, 2, 3], [0, 0, 0]]).tolist() == [-4, -3]
    assert shapes[0].gradient([1, 2, 3]).tolist() == [2, 1, -1]


def test_dimension():
    flat = [
        cr.Implicit("x = 3"),
        cr.Implicit([[-1, 1], [1, 0]]),
        cr.Implicit.quadric(np.diag([1, 1, -1])),
    ]
    spatial = [
        cr.Implicit("z"),
        cr.Implicit("x", bounds=[[0] * 3, [1] * 3]),
        cr.Implicit.cylinder(),
    ]
    assert [shape.dimension for shape in flat + spatial] == [2, 2, 2, 3, 3, 3]
    assert flat[0].transformed([[0, -1, 0], [1, 0, 1], [0, 0, 1]]).expression == "y - 4"
    assert flat[0].transformed(MOVE).dimension == 3


def test_ready_shapes_pass_through_their_points():
    centre, axis, across = np.array([1, 2, 3]), np.array([0, 3, 4]), np.array([0, 0.8, -0.6])
    for shape, point in [
        (cr.Implicit.plane(centre, axis), 7 * across),
        (cr.Implicit.sphere(centre, 2), 2 * across),
        (cr.Implicit.cylinder(centre, axis, 2), 2 * across + 3 * axis),
        (cr.Implicit.cone(centre, axis, 0.3), 5 * math.tan(0.3) * across - axis),
        (cr.Implicit.torus(centre, axis, 3, 0.5), 3 * across + axis / 10),
    ]:
        assert abs(shape.evaluate(centre + point)) < 1e-12
        assert abs(shape.evaluate(centre + point + [0, 0.1, 0])) > 1e-2


def test_a_transform_is_exact_and_evaluation_survives_a_far_centre():
    torus, points = cr.Implicit.torus(), np.random.default_rng(0).normal(size=(20, 3))
    moved = torus.transformed(MOVE).evaluate(points @ MOVE[:3, :3].T + MOVE[:3, 3])
    assert_allclose(moved, torus.evaluate(points), rtol=1e-11)
    far = torus.transformed(translation_matrix([1e6, 0.1, 0]))
    assert far.transformed(translation_matrix([-1e6, -0.1, 0])).expression == torus.expression
    assert abs(far.evaluate([1e6 + 1.25, 0.1, 0])) < 1e-14


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: cr.Implicit("x - x"), "constant"),
        (lambda: cr.Implicit("1 = 0"), "constant"),
        (lambda: cr.Implicit("2x"), r"2\*x"),
        (lambda: cr.Implicit("x + omega"), "omega"),
        (lambda: cr.Implicit("x^60*y^60"), "degree"),
        (lambda: cr.Implicit(np.ones((30, 30, 30))), "27000 terms"),
        (lambda: cr.Implicit("x^60 + y^60 + z^60 - 1").transformed(MOVE), "terms"),
        (lambda: cr.Implicit([1, 2]), "expression"),
        (lambda: cr.Implicit([[1, 2], [3]]), "expression"),
        (lambda: cr.Implicit([[np.nan, 1], [1, 0]]), "expression"),
        (lambda: cr.Implicit(None), "expression"),
        (lambda: cr.Implicit("z", bounds=[[0, 0], [1, 1]]), "bounds must have shape"),
        (lambda: cr.Implicit("x", bounds=[[1, 1], [0, 2]]), "lowest corner first"),
        (lambda: cr.Implicit("x", bounds=[[0, 0], [1, np.nan]]), "bounds must be finite"),
        (lambda: cr.Implicit("z").transformed(np.diag([1, 1, 0, 1])), "singular"),
        (lambda: cr.Implicit("z").transformed(np.ones((4, 4))), "affine"),
        (lambda: cr.Implicit("z").transformed(np.eye(3)), "shape"),
        (lambda: cr.Implicit("z").evaluate([1, 2]), "points"),
        (lambda: cr.Implicit.plane(normal=[0, 0, 0]), "normal must not be zero"),
        (lambda: cr.Implicit.sphere(radius=0), "radius"),
        (lambda: cr.Implicit.cone(half_angle=45), "radians"),
        (lambda: cr.Solid.sphere(-1), "radius"),
        (lambda: cr.Solid.box([1, 1]), "size of a box"),
        (lambda: cr.Solid.box(matrix=np.diag([1, 1, 1e-99, 1])), "shrink"),
        (lambda: cr.Solid.sphere(1e200), "radius must lie between"),
        (lambda: cr.Solid.cylinder(1, 1e-160), "height must lie between"),
        (
            lambda: cr.Mesh(MOVE[:, :3], [[0, 1, 2]], id, matrix=np.diag([1e-320, 1, 1, 1])),
            "shrink",
        ),
        (lambda: cr.Solid("cone", [1]), "kind"),
    ],
)
def test_bad_shapes_are_refused(make, message):
    with pytest.raises(cr.InputError, match=message):
        make()


def test_shapes_pickle_and_keep_their_own_arrays():
    bounds, matrix = np.array([[-1.0] * 3, [1.0] * 3]), MOVE.copy()
    shapes = cr.Implicit.torus(bounds=bounds).transformed(matrix), cr.Solid.capsule(matrix=matrix)
    before = [cr.raycast(shape, MOVE[:3, 3], MOVE[:3, 0]).t.tolist() for shape in shapes]
    bounds[:], matrix[:] = 0, 0
    for shape, t in zip(pickle.loads(pickle.dumps(shapes)), before, strict=True):
        assert cr.raycast(shape, MOVE[:3, 3], MOVE[:3, 0]).t.tolist() == t != []


@pytest.mark.parametrize("kind", ["sphere", "cylinder", "capsule", "box"])
def test_the_bounds_and_faces_of_a_solid_hold_its_hits(kind):
    solid = getattr(cr.Solid, kind)(matrix=MOVE)
    hits = cr.raycast(solid, MOVE[:3, 3], np.random.default_rng(0).normal(size=(20000, 3)))
    assert (solid.bounds[0] <= hits.points).all()
    assert (hits.points <= solid.bounds[1]).all()
    assert_allclose([hits.points.min(axis=0), hits.points.max(axis=0)], solid.bounds, atol=0.1)
    for number in range(30):
        equation, walls = solid._faces()[hits.face[number]]
        assert abs(equation.evaluate(hits.points[number])) < 1e-14
        assert all(wall.evaluate(hits.points[number]) >= 0 for wall in walls)


def test_the_walls_are_text_and_tilt_with_the_shape():
    assert cr.Implicit.sphere().inequalities == ()
    strip = cr.Implicit("y", bounds=[[0, -1], [2, 1]])
    walls = strip.transformed([[1, 1, 0], [0, 1, 0], [0, 0, 1]]).inequalities
    values = [cr.Implicit(wall.removesuffix(">= 0")).evaluate([1, 0.25]) for wall in walls]
    assert values == [0.75, 1.25, 1.25, 0.75]
