"""Rays at equations that are not polynomial, against arb and closed forms."""

import math

import flint
import numpy as np
import pytest

import cadroots as cr
from cadroots.geometry.base import prepared
from cadroots.queries.line_search import walk
from cadroots.queries.raycast.formula.caster import PreparedFormula
from cadroots.queries.raycast.formula.lane_functions import LANE_ERROR, lane_exp, lane_sin_cos
from cadroots.runtime.interpreter import LaneArray, interpreted
from cadroots.runtime.simd import PACKET_WIDTH
from tests.support.formula_oracle import roots_along
from tests.support.workloads import LATTICES, camera_rays

SMOOTH = LATTICES | {
    "logarithm": ("log(x^2 + y^2 + 0.1) + z^3 - sin(4*x*y)", 2.0),
    "quotient": ("1/(x^2 + y^2 + z^2 + 0.2) + sqrt(x + 3)*tan(y/4) - 1.3", 2.0),
}
CUBE, X = "max(abs(x), abs(y), abs(z)) = 1", (1, 0, 0)
SINC = "sin(sqrt(x^2 + y^2))/sqrt(x^2 + y^2) = z"


def within(text, half=2.0):
    return cr.Implicit(text, bounds=[[-half] * 3, [half] * 3])


def without_packets(text, half):
    shape = within(text, half)
    prepared(shape, PreparedFormula).shape = None
    return shape


@pytest.mark.parametrize("make", [within, without_packets])
@pytest.mark.parametrize("name", SMOOTH)
def test_hits_agree_with_arb(name, make):
    (text, half), rng = SMOOTH[name], np.random.default_rng(1)
    origins = rng.uniform(-2, 2, (30, 3)) * half
    directions = (rng.uniform(-0.6, 0.6, (30, 3)) * half - origins) * rng.uniform(0.1, 9, (30, 1))
    exact = [roots_along(text, *ray, half) for ray in zip(origins, directions, strict=True)]
    shape = make(text, half)
    hits = cr.raycast(shape, origins, directions, all_hits=True)
    assert hits.ray.tolist() == [k for k, roots in enumerate(exact) for _ in roots]
    assert len(hits) > 20 and hits.certified.all()
    np.testing.assert_allclose(hits.t, np.concatenate(exact), rtol=0, atol=1e-12)
    first = cr.raycast(shape, origins, directions).first_t
    np.testing.assert_allclose(first, [min([*x, np.inf]) for x in exact], rtol=0, atol=1e-12)
    gradients = shape.gradient(hits.points)
    gradients /= np.linalg.norm(gradients, axis=1, keepdims=True)
    np.testing.assert_allclose(hits.normals, gradients, atol=1e-10)


@pytest.mark.parametrize("name", SMOOTH)
def test_grazing_rays_agree_with_arb(name):
    (text, half), rng = SMOOTH[name], np.random.default_rng(2)
    shape = within(text, half)
    found = cr.raycast(shape, *camera_rays(12, half))
    pairs = 0
    for hit in (found[k] for k in rng.choice(len(found), 4, replace=False)):
        along = np.cross(hit.normal, rng.normal(size=3))
        along /= np.linalg.norm(along)
        for gap in 1e-6, -1e-6, 1e-9, -1e-9, 2e-12, -2e-12:
            origin = hit.point + gap * hit.normal - along
            hits = cr.raycast(shape, origin, along, all_hits=True)
            exact = roots_along(text, origin, along, half)
            np.testing.assert_allclose(hits.t, exact, rtol=0, atol=1e-10)
            assert hits.certified.all()
            pairs += np.count_nonzero(abs(hits.t - 1) < 0.02) == 2
        graze = cr.raycast(shape, hit.point - along, along, all_hits=True)
        assert graze.certified[abs(graze.t - 1) < 1e-5].tolist() == [False]
    assert pairs >= 10


@pytest.mark.parametrize(
    ("text", "origin", "direction", "expected", "certified"),
    [
        (CUBE, (-5, 0, 0), X, [4, 6], True),
        (CUBE, (-5, 1, 0), X, [4], False),
        (CUBE, (0, 1, 1), X, [0], False),
        (CUBE, (-5, 1 + 1e-13, 0), X, [], True),
        (CUBE, (-5, -5, -5), (1, 1, 1), [4, 6], False),
        (CUBE, (-3, -1, 0), (1, 1, 0), [2], False),
        (CUBE, (1, 0, 0), (-1, 0, 0), [0, 2], True),
        ("tan(x) = z", (-5, 0, 1), X, [5 + math.pi / 4], True),
        ("1/x^2 = z", (-5, 0, 1), X, [4, 6], True),
        ("1/x = z", (0, 0, -5), (0, 0, 1), [], True),
        ("sin(pi*x)/x = z", (-5, 0, 2), X, [4.5, 5.5], True),
        ("(1 - cos(x))/x^2 = z", (-5, 0, 0.6), X, [], True),
        ("sin(x - y)/(x - y) = z", (-5, -5, 0.5), (1, 1, 0.1), [], True),
        (SINC, (1e-17, 0, 5), (0, 0, -1), [4], True),
        ("sqrt(1 - x^2 - y^2) = z", (-5, 0, 0.6), X, [4.2, 5.8], True),
        ("sqrt(1 - x^2 - y^2) = z", (-5, 0, 1e-9), X, [4, 6], False),
        ("sqrt(1 - x^2 - y^2) = z", (-5, 0, -1e-9), X, [], True),
        ("sqrt(x^2 + y^2) = z", (0, 0, -5), (0, 0, 1), [5], False),
        ("log(x) = 40*z", (-5, 0, -1), X, [5], False),
        ("sin(x)^2 = z", (-5, 0, 0), X, [5], False),
        ("abs(sin(x) - z)", (-5, 0, 0.5), X, [5 + math.pi / 6], False),
        ("abs(x - z) = 1e-11", (-5, 0, 0), X, [5 - 1e-11, 5 + 1e-11], True),
        ("exp(-1e16*x^2) = z", (-5, 0, 1 / math.e), X, [5 - 1e-8, 5 + 1e-8], True),
        ("exp(1000*x) = 1", (-5, 0, 0), X, [5], True),
        ("sin(x) - x = z", (-5, 0, 0), X, [5], False),
        ("cos(2*x) + cos(2*y) = z", (0, math.pi / 2, 0), (1, -1, 0), [0], False),
        ("cos(2*x) + cos(2*y) = z", (0, math.pi / 2, 1e-12), (1, -1, 0), [], True),
        ("sin(pi*x/4)^2 = 1", (-5, 0, 0), X, [3, 7], False),
        ("sin(pi*x/2)", (-5, 2, 0), X, [3, 5, 7], [False, True, False]),
        ("sin(x)", (-5, 0, 0), (2.0**600, 0, 0), [5 * 2.0**-600], True),
    ],
)
def test_kinks_poles_thin_sheets_and_walls(text, origin, direction, expected, certified):
    hits = cr.raycast(within(text), origin, direction, all_hits=True)
    np.testing.assert_allclose(hits.t, expected, rtol=2e-14, atol=1e-15 * (0 in expected))
    assert (hits.certified == certified).all()
    np.testing.assert_allclose(np.linalg.norm(hits.normals, axis=1), 1)
    assert cr.raycast(within(text), origin, direction).t.tolist() == hits.t[:1].tolist()


@pytest.mark.parametrize(
    ("text", "roots"),
    [
        ("log(x - 0.3) = log(0.3001 - x)", [0.30005]),
        ("(x - 0.3)/sqrt(1e-8 - (x - 0.3)^2) = 1", [0.3 + 1e-4 / math.sqrt(2)]),
        ("(x - 0.3)*log(1e-8 - (x - 0.3)^2)", [0.3]),
        ("exp(2000*(1 - x^2)) = 1", [-1, 1]),
        ("exp(800*(1.9 - abs(x))) = 1", [-1.9, 1.9]),
    ],
)
def test_roots_in_a_narrow_domain_or_around_an_overflow_are_kept(text, roots):
    shape = without_packets(text, 2.0)
    for found in (
        cr.raycast(shape, (-1.95, 0.1, 0.2), X, all_hits=True),
        cr.intersect(cr.Curve.line((-3, 0.1, 0.2), (3, 0.1, 0.2)), shape),
    ):
        assert found.points[:, 0] == pytest.approx(roots, abs=1e-14) and found.certified.all()


def test_a_curve_that_runs_along_a_curved_pole_meets_nothing():
    shape = within("sin(x^2 + y^2 - 1)/(x^2 + y^2 - 1) = z + 0.5")
    found = cr.intersect(cr.Curve.circle((0, 0, 0), 1), shape)
    assert not len(found) and not found.overlaps


def test_a_turned_cube_is_hit_as_the_solid_is():
    matrix = np.eye(4)
    matrix[:3] = np.random.default_rng(3).normal(size=(3, 4)) / 2
    rays = camera_rays(60, 2.0)
    hits = cr.raycast(within(CUBE).transformed(matrix), *rays, all_hits=True)
    solid = cr.raycast(cr.Solid.box((2, 2, 2), matrix=matrix), *rays, all_hits=True)
    assert len(hits) > 500 and hits.ray.tolist() == solid.ray.tolist()
    np.testing.assert_allclose(hits.t, solid.t, atol=1e-12)
    np.testing.assert_allclose(hits.normals, solid.normals, atol=1e-12)


@pytest.mark.parametrize("make", [within, without_packets])
@pytest.mark.parametrize("room", [0, 1e-12, -1e-12])
def test_a_cube_on_its_own_bounds_is_hit_but_not_certified(make, room):
    rays = camera_rays(16, 2.0)
    hits = cr.raycast(make(CUBE, 1 + room), *rays, all_hits=True)
    solid = cr.raycast(cr.Solid.box((2, 2, 2)), *rays, all_hits=True)
    assert len(solid) > 40 and hits.t == pytest.approx(solid.t if room >= 0 else [], abs=1e-13)
    assert (hits.certified == (room > 0)).all()


@pytest.mark.parametrize(
    "text", ["tan(2*x)*y = z", "sqrt(x*y)^3 = log(z + 1)", "min(1/x, 1/(y - z), 2)*abs(y) = 1"]
)
def test_packets_agree_with_the_careful_search(text):
    rays = camera_rays(24, 2.0)
    fast, careful = (
        cr.raycast(make(text, 2.0), *rays, all_hits=True) for make in (within, without_packets)
    )
    assert len(fast) > 40 and fast.ray.tolist() == careful.ray.tolist()
    np.testing.assert_allclose(fast.t, careful.t, atol=1e-11)


def test_each_ray_has_its_own_range():
    hits = cr.raycast(within("sin(pi*x)", 3), (0, 0, 0), [X] * 2, t_min=[-1, 0.5], t_max=[0.5, 2])
    assert hits.t.tolist() == pytest.approx([-1, 1], abs=1e-14)


def test_a_plane_curve_is_the_cylinder_over_it():
    curve = cr.Implicit("y = sin(x)", bounds=[(-2, -2), (2, 2)])
    assert cr.raycast(curve, (-5, 0.5), (1, 0)).points == pytest.approx(
        np.array([[math.pi / 6, 0.5]])
    )
    origins = [(0, 0, 7), (0, 0.5, 7), (0, 0.5, 7)]
    hits = cr.raycast(curve, origins, [(0, 0, 1), (0, 0, 1), (1e-30, 0, 1)])
    assert hits.first_t.tolist() == pytest.approx([0, np.inf, 1e30 * math.pi / 6])
    upright = curve.transformed([[1, 0, 0, 0], [0, 0, 1, 0], [0, 1, 1, 0], [0, 0, 0, 1]])
    assert cr.raycast(upright, (-5, 90, 90.5), X).t == pytest.approx([5 + math.pi / 6])
    assert cr.extent(upright) == pytest.approx(np.array([[-2] * 3, [2] * 3]))


def test_endless_zeros_are_refused(monkeypatch):
    monkeypatch.setattr(walk, "MAX_LINE_STEPS", 2000)
    with pytest.raises(cr.BudgetExceeded, match="too many zeros"):
        cr.raycast(within("sin(1/x) = z"), (-5, 0, 0.5), X, all_hits=True)


def test_the_functions_of_packets_keep_their_error_bound():
    rng = np.random.default_rng(4)
    saved, flint.ctx.prec = flint.ctx.prec, 200
    try:
        for scale in np.repeat([1e-3, 2, 50, 690, 1e12], 10):
            x = (rng.uniform(-1, 1, PACKET_WIDTH) * scale).view(LaneArray)
            columns = x, *interpreted(lane_sin_cos)(x), interpreted(lane_exp)(x)
            for angle, sine, cosine, power in np.column_stack(columns).tolist():
                exact = flint.arb(angle)
                assert abs(exact.sin() - sine) < LANE_ERROR > abs(exact.cos() - cosine)
                assert scale > 700 or abs(power / exact.exp() - 1) < LANE_ERROR
    finally:
        flint.ctx.prec = saved
