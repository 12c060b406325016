"""Building, evaluating and splitting curves."""

import copy
import math
import pickle

import numpy as np
import pytest

import cadroots as cr
from tests.support import curves as c

Curve = cr.Curve
POINTS = [[0, 0], [1, 2], [2, 0]]


def test_evaluate_derivative_and_split_agree_with_exact_arithmetic():
    rng = np.random.default_rng(13)
    for _ in range(40):
        spec = c.random_nurbs(rng)
        curve, cuts = Curve(**spec), rng.uniform(*c.domain(spec), 3)
        assert curve.domain == c.domain(spec)
        velocity = curve.derivative(cuts[0])
        assert velocity / np.linalg.norm(velocity) == pytest.approx(
            c.tangent(spec, cuts[0]), abs=1e-9
        )
        cuts = np.append(cuts, curve.knots[curve.degree + 1])
        pieces = curve.split([*cuts, *cuts, *curve.domain])
        assert [p.domain[0] for p in pieces] + [pieces[-1].domain[1]] == sorted(
            {*cuts, *curve.domain}
        )
        for piece in [curve, *pieces]:
            params = np.linspace(*piece.domain, 4)
            assert piece.evaluate(params) == pytest.approx(
                np.array([c.point(spec, t) for t in params]), abs=1e-13
            )


def test_defaults_and_shapes():
    assert Curve(POINTS).knots.tolist() == [0, 0, 0, 1, 1, 1]
    assert Curve(POINTS, degree=1).knots.tolist() == [0, 0, 0.5, 1, 1]
    assert Curve(POINTS, knots=range(5)).degree == 1
    assert Curve(POINTS).evaluate(0.5).tolist() == [1, 1]
    assert Curve(POINTS).derivative(0).tolist() == [2, 4]
    assert Curve(POINTS).evaluate(np.zeros((4, 0))).shape == (4, 0, 2)
    assert Curve.polyline(POINTS, closed=True).evaluate([1, 3]).tolist() == [[1, 2], [0, 0]]
    assert Curve.line((0, 0), (2, 2, 2)).evaluate(0.5).tolist() == [1, 1, 1]


def test_conics():
    params = np.linspace(0, 1, 41)
    points = Curve.circle((1, 2, 3), 2, normal=(1, 1, 0)).evaluate(params) - (1, 2, 3)
    assert np.linalg.norm(points, axis=1) == pytest.approx(2, abs=1e-14)
    assert points @ (1, 1, 0) == pytest.approx(0, abs=1e-14)
    assert np.cross(points[0], points[1]) @ (1, 1, 0) > 0
    x, y = Curve.ellipse((0, 0), 3, 2).evaluate(params).T
    assert x * x / 9 + y * y / 4 == pytest.approx(1, abs=1e-14)
    angles = np.array([2, 0.5, -1])
    clockwise = Curve.arc((0, 0), 1, 2, -1).evaluate([0, 0.5, 1])
    assert clockwise == pytest.approx(np.column_stack([np.cos(angles), np.sin(angles)]), abs=1e-15)


def test_transformed():
    lifted = Curve(POINTS, layer="cut").transformed(
        [[0, 1, 0, 0], [0, 0, 1, 5], [2, 0, 0, 0], [0, 0, 0, 1]]
    )
    assert (lifted.evaluate(0.5).tolist(), lifted.layer) == ([1, 5, 2], "cut")


def test_negative_weights_are_the_same_curve():
    line = Curve.line((0, 0.5), (2, 0.5))
    positive, negative = (
        cr.intersect(Curve(POINTS, weights=np.multiply([1, 2, 3], s)), line) for s in (1, -1)
    )
    assert len(positive) == 2
    assert negative.params.tolist() == positive.params.tolist()


def test_any_array_is_accepted_and_never_shared():
    wide = np.array([[0, 9, 0], [1, 9, 2], [2, 9, 0]], float)
    frozen = np.array(POINTS, float)
    frozen.flags.writeable = False
    for points in (
        wide[:, ::2],
        frozen,
        np.float32(POINTS),
        np.int8(POINTS),
        np.asfortranarray(POINTS),
        tuple(POINTS),
    ):
        assert Curve(points, degree=np.int64(2)).evaluate(0.5).tolist() == [1, 1]
    points = np.array(POINTS, float)
    curve = Curve(points)
    points[:] = 7
    assert curve.control_points.tolist() == POINTS
    with pytest.raises(ValueError, match="read-only"):
        curve.knots[0] = 1


def test_copies_outlive_the_original():
    curve = Curve.from_homogeneous([[0, 0, 1], [2, 4, 2], [2, 0, 1]], layer="a").labelled(name="b")
    copies = [pickle.loads(pickle.dumps(curve, protocol)) for protocol in (0, 5)] + [
        copy.deepcopy(curve)
    ]
    del curve
    for twin in copies:
        assert (twin.layer, twin.name) == ("a", "b")
        assert cr.intersect(twin, Curve.line((1, 0), (1, 3))).points[0] == pytest.approx([1, 4 / 3])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Curve([[0, 0], [math.nan, 1]]), r"control_points\[1, 0\] is nan"),
        (lambda: Curve([[0, 0], [math.inf, 1]]), "control_points must be finite"),
        (lambda: Curve([[0, 0]]), "at least 2 points"),
        (lambda: Curve([[0, 0], [1]]), "regular array"),
        (lambda: Curve([[0, 0], [1, 1j]]), "real numbers"),
        (lambda: Curve("points"), "real numbers"),
        (lambda: Curve(np.zeros((3, 4))), r"\(n, 2\) or \(n, 3\)"),
        (lambda: Curve(np.zeros((102, 2))), "limit of 100"),
        (lambda: Curve(POINTS, degree=0), "at least 1"),
        (lambda: Curve(POINTS, degree=1.5), "whole number"),
        (lambda: Curve(POINTS, degree=3), "needs at least 4 control points"),
        (lambda: Curve(POINTS, degree=2, knots=[0, 0, 1, 1]), "need 6 knots, got 4"),
        (lambda: Curve(POINTS, knots=[0, 1]), "between 5 and 6 knots"),
        (lambda: Curve(POINTS, degree=1, knots=[0, 0, 2, 1, 3]), "decrease from 2.0 to 1.0"),
        (lambda: Curve(POINTS, degree=1, knots=[0, 0, math.nan, 1, 1]), "knots must be finite"),
        (lambda: Curve(POINTS, degree=2, knots=[1] * 6), "empty domain"),
        (lambda: Curve(POINTS, weights=[1, 0, 1]), r"weights\[1\] is zero"),
        (lambda: Curve(POINTS, weights=[1, -1, 1]), "mixed signs"),
        (lambda: Curve(POINTS, weights=[1, math.nan, 1]), "weights must be finite"),
        (lambda: Curve(POINTS, weights=[1, 1e70, 1]), "limit"),
        (lambda: Curve(POINTS, weights=[1, 1]), "each of the 3"),
        (lambda: Curve.from_homogeneous([[0, 0, 0], [1, 1, 1]]), "is zero"),
        (lambda: Curve.from_homogeneous([[math.nan, 0, 1], [1, 1, 1]]), "finite"),
        (lambda: Curve.circle((0, 0), 0), "radius must be positive"),
        (lambda: Curve.circle((0, 0), 1, normal=(0, 0, 0)), "normal"),
        (lambda: Curve.arc((0, 0), 1, 0, 90), "radians"),
        (lambda: Curve(POINTS).evaluate(1.01), "outside the domain"),
        (lambda: Curve(POINTS).split([-1]), "outside the domain"),
        (lambda: Curve(POINTS).transformed(np.ones((3, 3))), "affine"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(cr.InputError, match=message):
        make()


def test_split_refuses_the_parameters_of_both_curves():
    circle = cr.Curve.circle((0, 0), 1)
    with pytest.raises(cr.InputError, match="this curve's column"):
        circle.split(cr.intersect(circle, cr.Curve.line((-2, 0.5), (2, 0.5))).params)
