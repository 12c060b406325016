"""Shared stretches."""

import math

import numpy as np
import pytest

import cadroots as cr
from tests.differential.curves import query
from tests.support import curves as c
from tests.support.workloads import wave

Curve = cr.Curve


def ranges(found):
    return np.array([[*overlap.a, *overlap.b] for overlap in found.overlaps])


def assert_overlaps(found, expected, contacts=0):
    assert len(found) == contacts
    assert ranges(found) == pytest.approx(np.array(expected), abs=1e-9)
    assert found


def arch(rng, degree=None):
    """A random rational graph over x, which cannot cross itself."""
    curve = c.random_bezier(rng, degree, rational=True)
    points = np.array(curve["control_points"])
    points[:, 0] = np.arange(len(points)) / 3 + points[:, 0] / 4
    return c.moved({**curve, "control_points": points}, c.rotation(rng.uniform(0, 7)))


def test_planted_overlaps_on_rational_curves():
    rng = np.random.default_rng(9)
    for _ in range(120):
        whole = arch(rng)
        lo, start, stop, hi = np.sort(rng.random(4))
        a, b = c.part(whole, lo, stop), c.part(whole, start, hi)
        s, t, factor = (start - lo) / (stop - lo), (stop - start) / (hi - start), 1.0
        if rng.random() < 0.3:
            factor = rng.uniform(0.3, 3)
            b, t = c.reweighted(b, factor), t / (factor + t - factor * t)
        if rng.random() < 0.5:
            a = c.elevated(a)
        if rng.random() < 0.5:
            a = c.refined(a, rng.random(3))
        assert_overlaps(query(a, c.refined(b, rng.random(2))), [[s, 1, 0, t]])
        assert_overlaps(query(b, a), [[0, t, s, 1]])
        assert_overlaps(query(a, c.reverse(b)), [[s, 1, 1, 1 - t]])


def test_identical_curves_are_one_overlap_even_with_loops_kinks_and_cusps():
    rng = np.random.default_rng(10)
    curves = [c.random_nurbs(rng, 9) for _ in range(40)] + [wave(200, 1), c.random_bezier(rng, 30)]
    curves.append({"control_points": [[0, 0], [1, 1], [0, 1], [1, 0]]})
    curves.append({"control_points": [[0, 0], [0, 0], [1, 1], [1, 1]]})
    for curve in curves:
        lo, hi = c.domain(curve)
        assert_overlaps(query(curve, curve), [[lo, hi, lo, hi]])
        assert_overlaps(
            query(curve, c.reverse(curve)), [[lo, hi, *c.domain(c.reverse(curve))[::-1]]]
        )


def test_a_stretch_across_a_seam_is_cut_there():
    circle = Curve.circle((1, 2), 3)
    assert_overlaps(cr.intersect(circle, circle), [[0, 1, 0, 1]])
    across = Curve.arc((1, 2), 3, -math.pi / 4, math.pi / 4)
    assert_overlaps(cr.intersect(circle, across), [[0, 1 / 8, 0.5, 1], [7 / 8, 1, 0, 0.5]])
    turned = Curve.arc((1, 2), 3, math.pi / 4, math.pi / 4 - math.tau)
    assert_overlaps(cr.intersect(circle, turned), [[0, 1 / 8, 1 / 8, 0], [1 / 8, 1, 1, 1 / 8]])


def test_arcs_that_overlap_at_one_end_and_meet_at_the_other():
    found = cr.intersect(
        Curve.arc((0, 0), 1, 0, math.pi), Curve.arc((0, 0), 1, math.pi / 2, math.tau)
    )
    assert_overlaps(found, [[0.5, 1, 0, 1 / 3]], contacts=1)
    assert np.linalg.norm(found.overlaps[0].points, axis=1) == pytest.approx(1)
    assert found.overlaps[0].points[[0, -1]] == pytest.approx(np.array([[0, 1], [-1, 0]]))


@pytest.mark.parametrize("length", [0.5, 1e-4, 1e-8])
def test_lines(length):
    found = cr.intersect(
        Curve.line((0, 0), (3, 4)), Curve.line((6, 8), np.multiply((3, 4), 1 - length))
    )
    assert_overlaps(found, [[1 - length, 1, 1, 1 / (1 + length)]])


def test_a_line_under_other_parametrisations():
    line = Curve.line((0, 0, 0), (1, 2, 3))
    for shares in ([0, 0, 1, 1], [0, 0.9, 0.95, 1], [0, 0, 0, 0, 0, 1]):
        assert_overlaps(cr.intersect(line, Curve(np.outer(shares, (1, 2, 3)))), [[0, 1, 0, 1]])


@pytest.mark.parametrize("angle", [0, 1])
@pytest.mark.parametrize("offset", [0, 1e6])
def test_a_curve_that_doubles_back(angle, offset):
    there_and_back = c.moved(
        {"control_points": [[0, 0], [2, 0], [0, 0]]}, c.rotation(angle), offset
    )
    line = c.moved({"control_points": [[0, 0], [2, 0]]}, c.rotation(angle), offset)
    found = query(there_and_back, line)
    assert len(found) == 0
    assert ranges(found) == pytest.approx(np.array([[0, 0.5, 0, 0.5], [0.5, 1, 0.5, 0]]), abs=2e-7)
    retraced = query(there_and_back, None)
    assert len(retraced) == 0
    assert ranges(retraced) == pytest.approx(np.array([[0, 0.5, 1, 0.5]]), abs=2e-7)


def test_retraced_stretches():
    zigzag = Curve.polyline([(0, 0), (2, 0), (1, 0), (3, 0)])
    assert_overlaps(cr.self_intersect(zigzag), [[0.5, 1, 2, 1], [0.5, 1, 2, 2.5], [1, 2, 2.5, 2]])
    twice = Curve.polyline([(0, 0), (1, 0), (0, 1)] * 2, closed=True)
    assert_overlaps(cr.self_intersect(twice), [[0, 3, 3, 6]])
    parabola_and_back = Curve(
        [[1, 1], [0, -1], [-1 / 3, 1], [0, -1], [1, 1]]
    )  # (u, u^2), u = (2t-1)^2
    assert ranges(cr.self_intersect(parabola_and_back)) == pytest.approx(
        np.array([[0, 0.5, 1, 0.5]]), abs=2e-7
    )


def test_overlaps_and_crossings_together():
    a = Curve.polyline([(0, 0), (4, 0)])
    b = Curve.polyline([(1, 1), (1, 0), (1.5, 0), (2, 0), (2, 1), (4, -1)])
    found = cr.intersect(a, b)
    assert_overlaps(found, [[0.25, 0.5, 1, 3]], contacts=1)
    assert found.points.tolist() == [[3, 0]]
    assert found.certified.all()


@pytest.mark.parametrize("degree", [1, 2, 3, 5])
def test_splines_that_share_spans_and_part_smoothly(degree):
    points = np.column_stack([np.arange(16.0), np.sin(np.arange(16))])
    other = points.copy()
    other[[0, -1], 1] += 1
    knots = np.arange(17.0 + degree)
    found = cr.intersect(Curve(points, knots=knots), Curve(other, knots=knots))
    assert_overlaps(found, [[degree + 1, 15, degree + 1, 15]])


@pytest.mark.parametrize(("degree", "offset"), [(3, 1e6), (5, 0), (5, 1e6), (8, 0)])
def test_a_single_shared_span(degree, offset):
    count = 3 * degree + 8
    points = np.column_stack([np.arange(count), np.sin(np.arange(count))]) + offset
    other = points + np.array([0, 0.01])
    shared = slice(degree + 3, 2 * degree + 4)
    other[shared] = points[shared]
    knots = np.arange(count + degree + 1)
    found = cr.intersect(Curve(points, knots=knots), Curve(other, knots=knots))
    assert_overlaps(found, [[2 * degree + 3, 2 * degree + 4] * 2])


def test_a_copy_that_is_off_by_less_than_tol():
    curve = arch(np.random.default_rng(11))
    near = c.moved(curve, shift=(3e-7, 4e-7))
    found = query(curve, near, tol=1e-6)
    assert len(found) == 0
    assert ranges(found) == pytest.approx(np.array([[0, 1, 0, 1]]), abs=1e-5)
    assert not query(curve, near).overlaps


def test_polygons_that_share_an_edge():
    square = np.array([(0, 0), (1, 0), (1, 1), (0, 1)], float)
    found = cr.intersect(
        *(Curve.polyline(square + shift, closed=True) for shift in ((0, 0), (1, 0)))
    )
    assert_overlaps(found, [[1, 2, 4, 3]])


def test_spans_that_collapse_at_its_ends_belong_to_an_overlap():
    points = [(0, 0), (0, 0), (1, 0), (1, 0), (2, 1), (2, 1), (2, 1)]
    curve = Curve.polyline(points)
    assert_overlaps(cr.intersect(curve, curve), [[0, 6, 0, 6]])
    assert_overlaps(cr.intersect(curve, Curve.polyline(points[::-1])), [[0, 6, 6, 0]])
    (retraced,) = cr.self_intersect(Curve.polyline([(0, 0), (1, 0), (1, 0), (0, 0)])).overlaps
    assert (retraced.a, retraced.b) == ((0, 2), (3, 2))


@pytest.mark.parametrize("order", [2, 3, 4, 5, 6, 9, 12, 30])
@pytest.mark.parametrize("tol", [None, 1e-3])
def test_knots_within_a_tangency_do_not_make_it_an_overlap(order, tol):
    rng = np.random.default_rng(order)
    for _ in range(3):
        base = [*rng.normal(size=2), rng.normal() * (order < 9)]
        lifted = np.pad(base, (0, order - 2)) + np.eye(order + 1)[order]
        a, b = c.graph(base if order < 9 else base[:2], -0.9, 0.8), c.graph(lifted, -1, 0.9)
        fine = c.refined(a, np.linspace(0, 1, 200)[1:-1])
        for found in (query(fine, b, tol=tol), query(b, fine, tol=tol)):
            assert (found.kinds.tolist(), found.overlaps) == (["tangent"], [])


def test_a_polyline_with_sides_below_tol_touches_a_line_without_overlap():
    angles = np.linspace(0.1, 3, 1000)
    pair = (
        Curve.polyline(np.column_stack([np.cos(angles), np.sin(angles)])),
        Curve.line((-2, 1), (2, 1)),
    )
    for found in (cr.intersect(*pair, tol=0.01), cr.intersect(*pair[::-1], tol=0.01)):
        assert (len(found), found.overlaps) == (1, [])
