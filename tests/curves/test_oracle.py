"""Answers against exact resultants."""

import numpy as np
import pytest

import cadroots as cr
from tests.differential import curves as differential
from tests.support import curves as c
from tests.support.oracle import intersections
from tests.support.workloads import bezier_pairs, scribble, wave


def assert_agrees(a, b=None, **options):
    found, exact = differential.query(a, b, **options), intersections(a, b)["points"]
    assert len(found) == len(exact)
    assert not found.overlaps
    assert found.certified.all()
    assert (found.kinds == "transversal").all()
    for contact, root in zip(found, exact, strict=True):
        lo, hi = contact.enclosure.T
        assert (lo <= [root["s"], root["t"]]).all()
        assert (hi >= [root["s"], root["t"]]).all()
        assert ((lo <= contact.params) & (contact.params <= hi)).all()
        assert contact.point == pytest.approx(root["point"], rel=1e-10, abs=1e-12)
    return len(exact)


def test_random_nurbs_pairs():
    rng = np.random.default_rng(1)
    assert sum(assert_agrees(c.random_nurbs(rng), c.random_nurbs(rng)) for _ in range(200)) > 200


def test_random_self_intersections():
    rng = np.random.default_rng(2)
    curves = [c.random_nurbs(rng, 9) for _ in range(120)]
    curves += [c.random_bezier(rng, 6, rational=False) for _ in range(30)]
    assert sum(map(assert_agrees, curves)) > 100


def test_widely_varying_weights():
    rng = np.random.default_rng(3)
    pairs = [[c.random_bezier(rng, 3, True, spread=3) for _ in "ab"] for _ in range(40)]
    assert sum(assert_agrees(*pair) for pair in pairs) > 30


def test_degree_30():
    rng = np.random.default_rng(4)
    line = {"control_points": [[0, 0.45], [1, 0.55]]}
    curves = [
        {"control_points": (rng.integers(0, 64, (31, 2)) / 63).round(2).tolist()} for _ in "abc"
    ]
    curves[1]["weights"] = rng.integers(1, 5, 31).tolist()
    assert sum(assert_agrees(curve, line) for curve in curves) > 4


def test_chebyshev_crossings_of_degree_30():
    curve = c.graph(np.polynomial.chebyshev.cheb2poly([0] * 30 + [2.0**-30]))
    found = cr.intersect(cr.Curve(**curve), cr.Curve.line((-1, 0), (1, 0)), tol=0)
    assert found.points[:, 0] == pytest.approx(
        -np.cos(np.pi * (np.arange(30) + 0.5) / 30), abs=1e-6
    )
    assert found.certified.all()


@pytest.mark.parametrize("method", ["sbd", "rd", "rds", "rdl", "ipp", "rd+rdl+rds"])
def test_general_solver_finds_the_same(method):
    rng = np.random.default_rng(5)
    for _ in range(5):
        assert_agrees(c.random_nurbs(rng), c.random_nurbs(rng), method=method)
    two_loops = [[0, 0], [9, 5], [-2, 6], [2, -3], [12, -4], [2, 6], [3, 4], [8, 0]]
    assert assert_agrees({"control_points": two_loops}, method=method) > 0
    assert assert_agrees(scribble(20, 1), method=method) > 0


@pytest.mark.parametrize("seed", range(0, 240, 60))
def test_near_degenerate_cases(seed):
    assert [differential.check(seed + i)[-1] for i in range(60)] == [None] * 60


def test_the_judge_sees_a_lost_root_and_a_false_certificate():
    a, b = c.graph([-0.25, 0, 1]), c.graph([0])
    found, exact = differential.query(a, b), intersections(a, b)
    assert "lost" in differential.fault(a, b, differential.query(a, c.graph([5])), exact)
    found.enclosures[0] = [[0, 1], [0, 1]]
    assert "false certificate" in differential.fault(a, b, found, exact)


def test_the_judge_takes_no_false_excuse():
    a, b = c.graph([-0.25, 0, 1]), c.graph([0])
    exact = intersections(a, b)

    def verdict(rows, *, boxes=None, kind="tangent", overlaps=()):
        true = differential.query(a, b)
        answer = cr.Intersections(
            points=true.points[rows],
            params=true.params[rows],
            kinds=np.full(len(rows), kind),
            certified=np.full(len(rows), kind == "transversal"),
            enclosures=true.enclosures[rows] if boxes is None else np.array(boxes),
            index=true.index[rows],
            overlaps=overlaps,
        )
        return differential.fault(a, b, answer, exact)

    assert verdict([0, 1], kind="transversal") is None
    assert "not certified" in verdict([0, 1])
    assert "twice" in verdict([0, 0, 1], kind="transversal")
    assert "lost" in verdict([0], boxes=[[[0, 1], [0, 1]]])
    everything = differential.query(b, b).overlaps
    assert "do not share" in verdict([], overlaps=everything)
    nothing = differential.query(a, c.graph([5]))
    assert "shared point" in differential.fault(a, a, nothing, intersections(a, a))


def test_long_curves():
    waves = cr.intersect(cr.Curve(**wave(2000, 1)), cr.Curve(**wave(2000, 2)))
    loops = cr.self_intersect(cr.Curve(**scribble(200, 1)))
    assert (len(waves), len(loops)) == (720, 69)
    assert waves.certified.all()
    assert loops.certified.all()
    assert (np.diff(waves.params[:, 0]) > 0).all()
    assert (loops.params[:, 0] < loops.params[:, 1]).all()


def test_pairs_in_one_batch():
    pairs = bezier_pairs(150)
    found = cr.intersect_pairs(*([cr.Curve(**pair[k]) for pair in pairs] for k in (0, 1)))
    exact = [
        (i, i, r["s"], r["t"]) for i, p in enumerate(pairs) for r in intersections(*p)["points"]
    ]
    assert np.hstack([found.index, found.params]) == pytest.approx(np.array(exact), abs=1e-12)


@pytest.mark.parametrize("turn", [1e-5, 1e-7, 1e-8])
def test_shallow_crossings_are_certified(turn):
    a = {"control_points": [[0, 0], [0.4, 0.3], [0.7, 0.3], [1, 0]]}
    middle = c.point(a, 0.4)
    b = c.moved(c.moved(a, shift=-middle), c.rotation(turn), middle)
    found, exact = differential.query(a, b), intersections(a, b)["points"]
    assert len(found) == len(exact) == 1
    assert found.certified.all()
    lo, hi = found.enclosures[0].T
    assert (lo <= [exact[0]["s"], exact[0]["t"]]).all()
    assert (hi >= [exact[0]["s"], exact[0]["t"]]).all()


def test_crossings_just_beyond_tol_of_a_cusp_are_certified():
    assert differential.check(28366)[1:] == (2, 2, None)


def test_shallow_crossings_that_part_by_just_over_tol_stay_two():
    assert differential.check(39800)[1:] == (2, 2, None)
