"""geomdl curves as they are, traps included."""

import numpy as np
import pytest
from geomdl import NURBS, BSpline, CPGen, multi

import cadroots as cr
from cadroots_geomdl import split
from tests.support import curves as c


def nurbs(spec, **options):
    curve = NURBS.Curve(**options)
    curve.degree = spec["degree"]
    curve.ctrlpts, curve.weights = spec["control_points"], spec["weights"]
    curve.knotvector = spec["knots"]
    return curve


def bezier(points):
    curve = BSpline.Curve()
    curve.degree, curve.ctrlpts = len(points) - 1, points
    curve.knotvector = [0] * len(points) + [1] * len(points)
    return curve


def assert_on_both(found, a, b):
    for point, (s, t) in zip(found.points, found.params, strict=True):
        assert a.evaluate_single(s) == pytest.approx(point, abs=1e-12)
        assert b.evaluate_single(t) == pytest.approx(point, abs=1e-12)


@pytest.mark.parametrize("normalize", [True, False])
@pytest.mark.parametrize("height", [[], [0.3], [-1e6 / 7]])
def test_parameters_are_geomdls_own(normalize, height):
    rng = np.random.default_rng(14)
    for _ in range(30):
        specs = c.random_nurbs(rng), c.random_nurbs(rng)
        count = len(cr.intersect(*(cr.Curve(**spec) for spec in specs)))
        for spec in specs:
            spec["control_points"] = [point + height for point in spec["control_points"]]
        a, b = (nurbs(spec, normalize_kv=normalize) for spec in specs)
        found = cr.intersect(a, b)
        assert len(found) == count
        assert found.certified.all()
        for point, (s, t) in zip(found.points, found.params, strict=True):
            assert a.evaluate_single(s) == pytest.approx(point, rel=1e-14, abs=1e-11)
            assert b.evaluate_single(t) == pytest.approx(point, rel=1e-14, abs=1e-11)


def test_edits_after_the_cache_is_filled():
    spec = {
        "degree": 2,
        "control_points": [[0, 0], [1, 2], [3, 0]],
        "weights": [1, 3, 2],
        "knots": [0, 0, 0, 1, 1, 1],
    }
    curve, line = nurbs(spec), bezier([[-1, 1], [4, 1]])
    before = cr.intersect(curve, line)
    assert curve.ctrlpts[0] == [0, 0]
    curve.reverse()
    after = cr.intersect(curve, line)
    assert after.params[:, 0] == pytest.approx(1 - before.params[::-1, 0])
    assert_on_both(after, curve, line)


def test_containers_keep_members_that_geomdl_calls_equal():
    rows = multi.CurveContainer(*(bezier([[-1, y], [3, y]]) for y in range(3)))
    columns = multi.CurveContainer(*(bezier([[x, -1], [x, 3]]) for x in range(2)))
    assert len(cr.intersect(rows, columns)) == 6
    assert len(cr.intersect(rows, rows).overlaps) == 3
    assert [len(cr.intersect(row, rows).overlaps) for row in rows] == [1, 1, 1]


def test_subclasses_and_a_flat_curve_beside_a_space_curve():
    class Mine(BSpline.Curve):
        pass

    upright = Mine()
    upright.degree, upright.ctrlpts, upright.knotvector = 1, [[1, 0, -1], [1, 0, 3]], [0, 0, 1, 1]
    found = cr.intersect(bezier([[0, 0], [2, 0]]), upright)
    assert (found.points.tolist(), found.params.tolist()) == ([[1, 0, 0]], [[0.5, 0.25]])


def test_trimming():
    rng = np.random.default_rng(15)
    for _ in range(20):
        curve = nurbs(c.random_nurbs(rng))
        found = cr.intersect(curve, cr.Curve.line((0.5, -1), (0.5, 2)))
        pieces = split(curve, found.params[:, 0])
        assert len(pieces) == len(found) + 1
        for piece in pieces:
            assert isinstance(piece, NURBS.Curve)
            for t in np.linspace(*piece.domain, 3):
                assert piece.evaluate_single(t) == pytest.approx(
                    curve.evaluate_single(t), abs=1e-13
                )
        assert [piece.evalpts[-1][0] for piece in pieces[:-1]] == pytest.approx([0.5] * len(found))
    assert not split(bezier([[0, 0], [1, 1]]), 0.5)[0].rational


def test_unusable_objects():
    line, resized = (bezier([[0, 0], [1, 1]]) for _ in range(2))
    unfinished = NURBS.Curve()
    unfinished.degree = 2
    resized.ctrlpts = [[0, 0], [1, 1], [2, 0]]
    weightless = nurbs(
        {"degree": 1, "control_points": [[0, 0], [1, 1]], "weights": [1, 0], "knots": [0, 0, 1, 1]}
    )
    for thing, message in [
        (unfinished, "b: the geomdl curve is unfinished: it has no control points and no knot"),
        (resized, "need 5 knots, got 4"),
        (weightless, "is zero"),
        (bezier([[0, 0], [np.nan, 1]]), "finite"),
        (CPGen.Grid(1, 1), "cannot use an object of type Grid"),
    ]:
        with pytest.raises(cr.InputError, match=message):
            cr.intersect(line, thing)
