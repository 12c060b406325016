"""Files that geomdl writes come back with geomdl's own points at geomdl's own parameters."""

import json

import numpy as np
import pytest
from geomdl import NURBS, BSpline, exchange, freeform, multi

import cadroots as cr
from tests.support.drawings import assert_near, samples, unit_square_json


def spline(points, degree, knots, weights=None):
    curve = (NURBS if weights else BSpline).Curve(normalize_kv=False)
    curve.degree, curve.ctrlpts, curve.knotvector = degree, points, knots
    if weights:
        curve.weights = weights
    return curve


def polygon(points):
    return spline(points, 1, [0, *range(len(points)), len(points) - 1])


def surface():
    rng = np.random.default_rng(1)
    patch = NURBS.Surface(normalize_kv=False)
    patch.degree_u, patch.degree_v = 2, 1
    patch.set_ctrlpts(rng.uniform(1, 2, (8, 4)).tolist(), 4, 2)
    patch.knotvector_u, patch.knotvector_v = [0, 0, 0, 3, 10, 10, 10], [20, 20, 30, 30]
    return patch


def saved(tmp_path, thing):
    exchange.export_json(thing, str(tmp_path / "shape.json"))
    return tmp_path / "shape.json"


def test_curves_keep_their_knots(tmp_path):
    points = [[0, 0, 1], [1, 2, 0], [3, 1, 2], [4, 4, 0]]
    originals = [
        spline(points, 2, [1, 2, 3, 5, 8, 13, 21]),
        spline(points, 3, [-2] * 4 + [7] * 4, [1, 0.1, 5, 2]),
    ]
    loaded = cr.load(saved(tmp_path, multi.CurveContainer(originals)))
    for curve, original in zip(loaded, originals, strict=True):
        assert curve.knots.tolist() == original.knotvector
        expected = [original.evaluate_single(t) for t in np.linspace(*original.domain, 11)]
        assert_near(samples(curve, 11), expected)


def test_surfaces_keep_their_knots_and_trims(tmp_path):
    outline = polygon([[1, 21], [9, 21], [9, 29], [1, 29], [1, 21]])
    outline.opt = ["reversed", 1]
    triangle = freeform.Freeform()
    triangle.evaluate(points=[[2, 22], [4, 22], [2, 24]])
    halves = [polygon([[6, 26], [8, 26], [8, 28]]), polygon([[8, 28], [6, 28], [6, 26]])]
    original = surface()
    original.trims = [outline, triangle, multi.CurveContainer(halves)]
    (loaded,) = cr.load(saved(tmp_path, original))
    assert loaded.domain == ((0, 10), (20, 30))
    assert_near(loaded.evaluate(4.5, 23.0), original.evaluate_single((4.5, 23)))
    kept = loaded.keeps([5, 0.5, 2.5, 3.9, 7], [25, 25, 22.5, 23.9, 27])
    assert kept.tolist() == [True, False, False, True, False]


@pytest.mark.parametrize(
    "key, value, cause",
    [
        ("knotvector", None, "curve 0: the key 'knotvector' is missing"),
        ("degree", "1", "'degree' must be a whole number"),
        ("knotvector", [0, 1, 0, 1], "curve 0: knots"),
        ("control_points", {"points": [[0, 0], [1, float("nan")]]}, "finite"),
    ],
)
def test_damage_is_named(tmp_path, key, value, cause):
    path = saved(tmp_path, polygon([[0, 0], [1, 1]]))
    document = json.loads(path.read_text())
    entry = document["shape"]["data"][0]
    entry[key] = value
    if value is None:
        del entry[key]
    path.write_text(json.dumps(document))
    with pytest.raises(cr.InputError, match=f"shape.json: .*{cause}"):
        cr.load(path)


def test_volumes_are_counted(tmp_path):
    (tmp_path / "a.json").write_text('{"shape": {"type": "volume", "data": [{}, {}]}}')
    with pytest.warns(cr.GeometryWarning, match="2 volume"):
        assert cr.load(tmp_path / "a.json") == []


def test_an_open_trim_is_left_out_with_a_warning(tmp_path):
    hole = [[0.5, 0.5], [0.9, 0.5], [0.9, 0.9], [0.5, 0.50001]]
    file = tmp_path / "a.json"
    file.write_text(unit_square_json([[0.4, 0], [0.4, 0.7], [0, 0.7]], hole))
    with pytest.warns(cr.GeometryWarning, match="left out 1 open trim"):
        (loaded,) = cr.load(file)
    with pytest.warns(cr.GeometryWarning, match=r"trims\[0\], an open trim"):
        adapted = cr.adapt(exchange.import_json(str(file))[0])
    for surface in (loaded, adapted):
        assert surface.keeps([0.3, 0.8], [0.6, 0.6]).tolist() == [True, False]
