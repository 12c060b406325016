import numpy as np
import pytest
from scipy.interpolate import BSpline, PPoly

import cadroots as cr


def assert_tight(found, truth, tol, noise=0.0):
    """`noise` is the error of the truth itself."""
    outside = (found - np.asarray(truth)) * [[-1], [1]]
    assert (outside >= -noise).all()
    assert (outside <= tol + noise).all()


@pytest.mark.parametrize("tol", [None, 1e-3, 1e-12, 0])
def test_a_parabola(tol):
    found = cr.Curve([[0, 0], [1, 3], [2, 1]]).tight_bounds(tol)
    assert_tight(found, [[0, 0], [2, 1.8]], 4e-10 if tol is None else max(tol, 1e-12))
    assert found[0].tolist() == [0, 0]


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-150, 0), (1e150, 0), (1, 1e6)])
def test_a_tilted_ellipse(scale, shift):
    major, minor = scale * np.array([3.0, 1, 2]), scale * np.array([-1, 2, 0.5])
    reach = np.hypot(major, minor)
    found = cr.Curve.ellipse([shift] * 3, major, minor).tight_bounds(1e-9 * scale)
    noise = 8 * np.spacing(shift + reach.max())
    assert_tight(found, [shift - reach, shift + reach], 1e-9 * scale, noise)


@pytest.mark.parametrize("seed", range(10))
def test_unclamped_splines_against_the_roots_of_their_derivatives(seed):
    rng = np.random.default_rng(seed)
    degree = 2 + seed % 4
    points, knots = rng.normal(size=(12, 2)), np.cumsum(rng.uniform(0.5, 2, 13 + degree))
    truth = []
    for column in points.T:
        spline = BSpline(knots, column, degree)
        t = PPoly.from_spline(spline).derivative().roots()
        values = spline(np.clip([*t, knots[0], knots[-1]], knots[degree], knots[12]))
        truth.append([values.min(), values.max()])
    found = cr.Curve(points, degree=degree, knots=knots).tight_bounds(1e-10)
    assert_tight(found, np.transpose(truth), 1e-10, 1e-14)


def test_a_tilted_torus():
    circle = cr.Curve.circle([0, 0], 1)
    ring, tube = circle.control_points, circle.control_points / 2 + [2, 0]
    net = np.dstack([ring[:, None] * tube[:, :1], np.tile(tube[:, 1], (len(ring), 1))])
    weights = np.outer(circle.weights, circle.weights)
    for turn in [np.eye(3), np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]]:
        torus = cr.Surface(net @ turn.T, degrees=(2, 2), knots=(circle.knots,) * 2, weights=weights)
        reach = 2 * np.hypot(turn[:, 0], turn[:, 1]) + 0.5
        assert_tight(torus.tight_bounds(1e-10), [-reach, reach], 1e-10, 1e-14)


def test_a_point_and_a_bad_tolerance():
    point = cr.Curve([[1, 2], [1, 2]])
    assert point.tight_bounds().tolist() == [[1, 2], [1, 2]]
    with pytest.raises(cr.InputError, match="tol"):
        point.tight_bounds(-1)


@pytest.mark.parametrize("ratio", [1e2, 1e5, 2.0**24])
def test_uneven_weights(ratio):
    # Weights in geometric progression change only the parametrisation of the parabola.
    curve = cr.Curve([[0, 0], [1, 3], [2, 1]], weights=[1, ratio, ratio**2])
    assert_tight(curve.tight_bounds(1e-11), [[0, 0], [2, 1.8]], 1e-11)
