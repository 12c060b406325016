"""`Implicit` with terms that are not polynomial, as a shape."""

import pickle

import numpy as np
import pytest
import sympy

import cadroots as cr

BOX = [(-2, -2, -2), (2, 2, 2)]
XYZ = sympy.symbols("x y z", real=True)
TEXTS = [
    "sin(x)*cos(y) + sin(y)*cos(z) = -sin(z)*cos(x) + 0.25",
    "exp(-4*(x^2 + y^2)) + log(3 + z) = tan(x/2)",
    "max(abs(x), abs(y), min(z, 1/(y + 3))) = sqrt(pi + x) - 2^-x",
]
MOVE = np.array([[0.6, -0.8, 0, 1], [0.8, 0.6, 0.5, -2], [0, 0.25, 2, 3], [0, 0, 0, 1]])
POINTS = np.random.default_rng(0).uniform(-2, 2, (4, 5, 3))


def symbolic(text):
    left, right = text.replace("^", "**").split("=")
    return sympy.sympify(f"{left} - ({right})", dict(zip("xyz", XYZ, strict=True)))


@pytest.mark.parametrize("text", TEXTS)
def test_values_and_gradients_agree_with_sympy(text):
    f = symbolic(text)
    rows = [dict(zip(XYZ, point, strict=True)) for point in POINTS[0]]
    expected = np.array([[g.subs(at) for g in (f, *map(f.diff, XYZ))] for at in rows], float)
    for shape in cr.Implicit(text, bounds=BOX), cr.Implicit(f, bounds=BOX):
        np.testing.assert_allclose(shape.evaluate(POINTS)[0], expected[:, 0], atol=1e-13)
        np.testing.assert_allclose(shape.gradient(POINTS)[0], expected[:, 1:], atol=1e-13)
        assert (shape.dimension, shape.degree) == (3, None)


@pytest.mark.parametrize("text", TEXTS)
def test_a_moved_shape_survives_its_text_and_a_pickle(text):
    shape = cr.Implicit(text, bounds=BOX)
    moved = shape.transformed(MOVE).transformed(MOVE)
    images = POINTS @ (MOVE @ MOVE)[:3, :3].T + (MOVE @ MOVE)[:3, 3]
    for copy in moved, pickle.loads(pickle.dumps(moved)), cr.Implicit(moved.expression, bounds=BOX):
        np.testing.assert_allclose(copy.evaluate(images), shape.evaluate(POINTS), atol=1e-12)


def test_a_plane_curve_is_nan_where_it_is_undefined():
    curve = cr.Implicit("y = log(x) + 1/(x - 1)", bounds=[(-2, -2), (2, 2)])
    assert repr(curve).startswith("<Implicit 2D y - (log(x) + 1/(x - 1)) = 0")
    points = [(-1, 0), (0, 0), (1, 0), (2, 0)]
    assert np.isnan(curve.evaluate(points)).tolist() == [True, True, True, False]
    np.testing.assert_array_equal(curve.gradient(points)[2:], [(np.nan, np.nan), (0.5, 1)])


@pytest.mark.parametrize(
    ("text", "bounds", "message"),
    [
        ("sin(x) = z", None, "needs bounds"),
        ("sin(1) = pi", BOX, "constant"),
        ("sin(x) < z", BOX, "cannot be used"),
        ("sin(x) = w", BOX, "unknown name"),
        ("sin(x) = sinh(y)", BOX, "sinh"),
        ("sin(x) = z", [(0, 0), (1, 1)], "bounds must have shape"),
    ],
)
def test_bad_input_is_named(text, bounds, message):
    with pytest.raises(cr.InputError, match=message):
        cr.Implicit(text, bounds=bounds)
