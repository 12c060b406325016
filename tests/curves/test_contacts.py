"""Tangencies, near misses, ends, knots, corners and space curves: each place once."""

import math

import numpy as np
import pytest

import cadroots as cr
from tests.differential.curves import query
from tests.support import curves as c

Curve = cr.Curve
AXIS = c.graph([0])
CUSP = [[0, 0], [1, 1], [0, 1], [1, 0]]  # its tip is (0.5, 0.75), at 0.5


def summary(found):
    assert not found.overlaps
    return found.kinds.tolist()


@pytest.mark.parametrize("order", range(2, 11))
@pytest.mark.parametrize("angle", [0, 0.9])
@pytest.mark.parametrize("base", [[0], [0, 0.2, 0.5]])
def test_tangency_of_any_order(order, angle, base):
    upper = np.polynomial.polynomial.polyadd(base, [0] * order + [1])
    a, b = (
        c.moved(c.graph(k, lo, 0.9), c.rotation(angle)) for k, lo in ((upper, -1), (base, -0.7))
    )
    for found in (query(a, b), query(b, a)):
        assert summary(found) == ["tangent"]
        assert not found.certified.any()
        assert np.linalg.norm(found.points) < (1e-12 if order == 2 else 4e-3)


@pytest.mark.parametrize(
    ("lift", "kinds"),
    [
        (0.5, ["tangent"]),
        (0.95, ["tangent"]),
        (1.1, []),
        (-0.5, ["tangent"]),
        (-0.95, ["tangent"]),
        (-1.1, ["transversal"] * 2),
        (-100, ["transversal"] * 2),
    ],
)
@pytest.mark.parametrize("tol", [None, 1e-6, 1e-3])
def test_the_tolerance_decides(lift, kinds, tol):
    found = query(c.graph([lift * (tol or 2e-10), 0, 1], -0.8), AXIS, tol=tol)
    assert summary(found) == kinds
    assert found.certified.tolist() == [kind == "transversal" for kind in kinds]


def test_planted_tangencies_on_rational_curves():
    rng = np.random.default_rng(6)
    for _ in range(150):
        a, b = c.random_nurbs(rng), c.random_bezier(rng, rational=True)
        if a["degree"] == 1:
            a = c.random_bezier(rng, rational=True)
        s, t = rng.uniform(*c.domain(a)), rng.random()
        b = c.touching(rng, a, s, b, t)
        if rng.random() < 0.5:
            b = c.refined(b, [t + rng.choice([0, 1e-12, 1e-7, 3e-6]), t - rng.choice([1e-6, 1e-5])])
        found = query(a, b)
        near = np.linalg.norm(found.points - c.point(a, s), axis=1) < 1e-4
        assert found.kinds[near].tolist() == ["tangent"]
        assert found.points[near][0] == pytest.approx(c.point(a, s), abs=1e-8)
        assert not found.overlaps


@pytest.mark.parametrize("angle", [0, math.pi / 2, 0.3, math.pi / 4])
@pytest.mark.parametrize("radius", [2, -0.5, -0.999])
def test_touching_circles(angle, radius):
    direction = np.array([math.cos(angle), math.sin(angle)])
    found = cr.intersect(
        Curve.circle((0, 0), 1), Curve.circle(direction * (1 + radius), abs(radius))
    )
    assert summary(found) == ["tangent"]
    assert found.points[0] == pytest.approx(direction, abs=1e-10)


@pytest.mark.parametrize("apart", [1e-7, 1e-9])
def test_concentric_circles_do_not_touch(apart):
    turned = Curve.arc((0, 0), 1 + apart, 0.4, 0.4 + math.tau)
    assert not cr.intersect(Curve.circle((0, 0), 1), [Curve.circle((0, 0), 1 + apart), turned])


@pytest.mark.parametrize("off", [0, 1e-16, 1e-13, 1e-10, 3e-10, 1e-9, 1e-6])
def test_crossings_on_knots_and_the_seam(off):
    lines = [Curve.line((-2, off), (2, off)), Curve.polyline([(off, -2), (off, 1), (off, 2)])]
    found = cr.intersect(Curve.circle((0, 0), 1), lines)
    assert summary(found) == ["transversal"] * 4
    expected = np.array([[1, off], [-1, off], [off, 1], [off, -1]])
    assert found.points == pytest.approx(expected, abs=1e-11)
    assert found.certified[[0, 1, 3]].all() or off < 1e-12  # the third is on the polyline's knot


def test_crossings_on_every_cut_between_arcs():
    curve = c.graph([0, -1, 0, 2])
    for s in (15 / 32, (15 / 32) ** 2, 15 / 32 * (2 - 15 / 32)):
        x = 2 * s - 1
        found = query(curve, {"control_points": [[x, -3], [x, 3]]})
        assert found.certified.tolist() == [True]
        assert found.enclosures[0, 0, 0] <= s <= found.enclosures[0, 0, 1]


@pytest.mark.parametrize(
    ("other", "kind", "params"),
    [
        ([[1, 0], [2, 0]], "tangent", [1, 0]),
        ([[2, 1], [1, 0]], "transversal", [1, 1]),
        ([[0.25, 0], [0.25, 1]], "transversal", [0.25, 0]),
        ([[0.25, 5e-11], [0.25, 1]], "transversal", [0.25, 0]),
        ([[0.25, 0], [0.25, 0], [0.25, 1], [1, 1]], "transversal", [0.25, 0]),
        ([[1, 0], [0.5, 0], [0.5, 1]], "tangent", [1, 0]),
        ([[0.5, 0], [0.5, 0]], "corner", [0.5, 0]),
    ],
)
def test_ends(other, kind, params):
    found = cr.intersect(Curve.line((0, 0), (1, 0)), Curve(other))
    assert summary(found) == [kind]
    assert found.params[0] == pytest.approx(params, abs=1e-14)


@pytest.mark.parametrize(
    ("depth", "kinds"),
    [(0, ["corner"]), (-1e-10, ["corner"]), (1e-9, []), (-1e-9, ["transversal"] * 2)],
)
def test_kink(depth, kinds):
    assert (
        summary(cr.intersect(Curve.polyline([(-1, 1), (0, depth), (1, 2)]), Curve(**AXIS))) == kinds
    )


@pytest.mark.parametrize("angle", [0, 0.4, 2])
@pytest.mark.parametrize("direction", [(1, 0), (0, 1), (1, 1)])
def test_cusp(angle, direction):
    line = {"control_points": [np.add((0.5, 0.75), np.multiply(direction, k)) for k in (-0.1, 0.2)]}
    cusp, line = (c.moved(x, c.rotation(angle)) for x in ({"control_points": CUSP}, line))
    found = query(cusp, line)
    assert summary(found) == ["corner"]
    assert found.points[0] == pytest.approx(c.rotation(angle) @ (0.5, 0.75), abs=1e-9)
    assert not query(cusp, None)


def test_a_standstill_is_not_transversal():
    line_as_cubic = Curve([[-1, 0], [1, 0], [-1, 0], [1, 0]])  # x = (2t - 1)^3
    assert summary(cr.intersect(line_as_cubic, Curve.line((0, -1), (0, 2)))) == ["corner"]
    assert cr.intersect(line_as_cubic, Curve.line((0.125, -1), (0.125, 2))).certified.tolist() == [
        True
    ]


def test_collapsed_spans():
    stalled = Curve.polyline([(0, -1), (0, 0), (0, 0), (0, 0), (0, 1)])
    assert len(cr.intersect(stalled, Curve(**AXIS))) == 1
    assert not cr.self_intersect(stalled)
    assert not cr.self_intersect(Curve([[1, 1]] * 4))
    assert len(cr.intersect(Curve([[0, 0]] * 3), Curve([[0, 0]] * 2))) == 1


def test_a_curve_with_a_jump():
    broken = Curve([[0, 1], [0, 0], [0.5, 0], [0.5, 1]], degree=1, knots=[0, 0, 1, 1, 2, 2])
    found = cr.intersect(broken, Curve(**AXIS))
    assert found.points.tolist() == [[0, 0], [0.5, 0]]
    assert broken.evaluate(found.params[:, 0]) == pytest.approx(found.points, abs=1e-14)


def test_closed_curves_do_not_meet_themselves_at_the_seam():
    square = [[0, 0], [1, 0], [1, 1], [0, 1]]
    periodic = Curve(square + square[:3], degree=3, knots=range(11))
    teardrop = Curve([[0, 0], [1, 1], [1, -1], [0, 0]])
    pinched = Curve([[0, 0], [1, 0], [1, 1], [1, 0.5], [0.5, 0], [0, 0]])
    for curve in (
        Curve.circle((3, 4), 2),
        periodic,
        Curve.polyline(square, closed=True),
        teardrop,
        pinched,
    ):
        assert not cr.self_intersect(curve)


def test_a_figure_of_eight_that_starts_at_its_crossing():
    eight = Curve.polyline([(0, 0), (1, 1), (1, -1), (-1, 1), (-1, -1)], closed=True)
    found = cr.self_intersect(eight)
    assert summary(found) == ["transversal"]
    assert found.params.tolist() == [[0, 2.5]]


@pytest.mark.parametrize(("size", "count"), [(1e-2, 1), (1e-5, 1), (1e-9, 0)])
def test_a_loop_counts_if_it_is_wider_than_tol(size, count):
    # (t^2, t^3 - size t) crosses itself at t = -+sqrt(size); the loop is about size^1.5 wide.
    t, cubic = np.array(c.graph([0, -size, 0, 1])["control_points"]).T
    loop = Curve(np.column_stack([[1, -1 / 3, -1 / 3, 1], cubic]))
    found = cr.self_intersect(loop)
    assert summary(found) == ["transversal"] * count
    assert found.certified.all()
    assert 2 * found.params.ravel() - t[-1] == pytest.approx(
        [-(size**0.5), size**0.5] * count, rel=1e-5
    )


def test_a_fine_polyline_with_a_coarse_tolerance():
    angles = np.linspace(0, math.tau, 400, endpoint=False)
    ring = Curve.polyline(np.column_stack([np.cos(angles), np.sin(angles)]), closed=True)
    assert not cr.self_intersect(ring, tol=0.05)
    found = cr.intersect(ring, ring.transformed([[1, 0, 1], [0, 1, 0], [0, 0, 1]]), tol=0.05)
    assert not found.overlaps
    assert found.points == pytest.approx(
        np.array([[0.5, 0.75**0.5], [0.5, -(0.75**0.5)]]), abs=1e-3
    )


def lifted(curve, matrix, shift=0.0):
    points = np.pad(np.array(curve["control_points"], float), ((0, 0), (0, 1)))
    return c.moved({**curve, "control_points": points}, matrix, shift)


def test_planar_curves_in_space():
    rng = np.random.default_rng(7)
    for k in range(60):
        a, b = c.random_nurbs(rng), c.random_nurbs(rng)
        flat = query(a, b)
        tilt = np.linalg.qr(rng.normal(size=(3, 3)))[0]
        for matrix, proved in ((np.roll(np.eye(3), k, axis=0), True), (tilt, False)):
            found = query(lifted(a, matrix, 0.3), lifted(b, matrix, 0.3))
            assert found.params == pytest.approx(flat.params, rel=1e-9, abs=1e-9)
            assert found.kinds.tolist() == flat.kinds.tolist()
            assert (found.certified == proved).all()


@pytest.mark.parametrize(("height", "count"), [(0, 1), (0.9, 1), (1.1, 0)])
def test_space_curves_within_tol(height, count):
    rng = np.random.default_rng(8)
    for _ in range(40):
        a, b = ({"control_points": rng.random((4, 3)).tolist()} for _ in "ab")
        s, t = rng.uniform(0.1, 0.9, 2)
        normal = np.cross(c.tangent(a, s), c.tangent(b, t))
        lift = height * 1e-7 * normal / np.linalg.norm(normal)
        found = query(a, c.moved(b, shift=c.point(a, s) - c.point(b, t) + lift), tol=1e-7)
        assert summary(found) == ["transversal"] * count
        assert found.params.ravel() == pytest.approx([s, t] * count, abs=1e-8)
        assert not found.certified.any()


def test_circles_in_different_planes():
    equator = Curve.circle((0, 0), 1)
    assert (
        summary(cr.intersect(equator, Curve.circle((0, 0, 0), 1, normal=(1, 2, 3))))
        == ["transversal"] * 2
    )
    found = cr.intersect(equator, Curve.circle((0.6, 0.8, 1), 1, normal=(3, 4, 0)))
    assert summary(found) == ["tangent"]
    assert found.points[0] == pytest.approx([0.6, 0.8, 0], abs=1e-10)


@pytest.mark.parametrize("factor", [1e-300, 1e-150, 1e-20, 2.0**50, 1e100, 1e300])
def test_any_scale(factor):
    a, b = c.graph([-0.25, 0, 1]), c.graph([0], -0.6, 0.7)
    found = query(c.moved(a, factor), c.moved(b, factor))
    assert found.certified.tolist() == [True, True]
    assert found.points / factor == pytest.approx(np.array([[-0.5, 0], [0.5, 0]]), abs=1e-14)
    assert summary(query(c.moved(c.graph([0, 0, 1]), factor), c.moved(b, factor))) == ["tangent"]
    assert len(query(c.moved(a, factor), c.moved(a, factor)).overlaps) == 1


def test_parameters_too_coarse_to_separate_two_roots_give_no_certificate():
    knots = [2.0**50] * 3 + [2.0**50 + 1] * 3
    found = query({**c.graph([-1e-4, 0, 1]), "knots": knots}, {**AXIS, "knots": knots[1:-1]})
    assert found.points[:, 0] == pytest.approx([-0.01, 0.01])
    assert not found.certified.any()


def test_crossings_of_nearly_equal_curves_are_one_exactly_if_they_part_by_less_than_tol():
    rng = np.random.default_rng(17)
    for _ in range(150):
        x0 = rng.uniform(-0.9, 0.3)
        x1, depth = x0 + rng.uniform(0.05, 0.5), rng.choice([0.8, 1.2, 1.5, 3]) * 1e-9
        dip = np.polynomial.polynomial.polyfromroots([x0, x1]) * 4 * depth / (x1 - x0) ** 2
        base = np.array([0, 0, rng.uniform(0, 0.2)])
        a, b = c.graph(base), c.graph(base + dip, -rng.uniform(0.95, 1), rng.uniform(0.85, 1))
        for found in (query(a, b, tol=1e-9), query(b, a, tol=1e-9)):
            if depth > 1e-9:
                assert found.points[:, 0] == pytest.approx([x0, x1], abs=1e-5)
                assert found.certified.all()
            else:
                assert summary(found) == ["tangent"]
