"""What every result offers: selecting rows, flat columns, and a table in a notebook."""

import json
import pickle
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cadroots as cr

AXIS = cr.Curve.line((0, 0), (9, 0))
BARS = [cr.Curve.line((x, -1), (x, 1)) for x in (1, 2, 3)]
WITH_ROWS = {
    "contacts": lambda: cr.intersect(AXIS, [*BARS, cr.Curve.line((5, 0), (6, 0))]),
    "hits": lambda: cr.raycast(cr.Solid.box(), [(-k, 0, 0) for k in (1, 2, 3)], (1, 0, 0)),
    "roots": lambda: cr.solve("(x - 1)*(x - 2)*(x - 3)", {"x": (0, 5)}),
    "nearest": lambda: cr.closest(AXIS, [(1, 1), (2, 2), (3, 3)]),
    "curves": lambda: cr.solve_curves("(y - 1)*(y - 2)*(y - 3)", {"x": (0, 1), "y": (0, 5)}),
}
ALL = WITH_ROWS | {
    "gap": lambda: cr.distance(AXIS, cr.Curve.line((1, 2), (1, 3))),
    "enclosure": lambda: cr.enclose("x^2", {"x": (-1, 2)}, tol=1e-9),
}


def test_results_take_a_mask():
    found = cr.intersect(cr.Curve.circle((0, 0), 1), cr.Curve.line((-2, 0.5), (2, 0.5)))
    assert found[found.points[:, 0] > 0].points.shape == (1, 2)


@pytest.mark.parametrize("kind", WITH_ROWS)
def test_a_selection_is_a_result_of_those_rows(kind):
    found = WITH_ROWS[kind]()
    assert len(found) == len(list(found)) == 3
    for key, rows in [
        (slice(1, None), [1, 2]),
        (slice(None, None, -1), [2, 1, 0]),
        (np.array([True, False, True]), [0, 2]),
        ([False, True, False], [1]),
        (np.array([-1, 0, 0]), [2, 0, 0]),
        ([], []),
    ]:
        some = pickle.loads(pickle.dumps(found[key]))
        assert type(some) is type(found)
        assert list(map(repr, some)) == [repr(found[row]) for row in rows]
        assert some.to_dict() == {k: [v[row] for row in rows] for k, v in found.to_dict().items()}
        assert repr(some).startswith(type(found).__name__)
    assert repr(found[np.int64(-1)]) == repr(found[2])
    for bad in 3, [3], [True, False], [[0, 1]], 0.5, "x", (0,), None:
        with pytest.raises(IndexError):
            found[bad]


def test_what_is_no_row_follows_a_selection():
    found = WITH_ROWS["contacts"]()
    assert found[:0].overlaps == found.overlaps != []
    assert found[:0].stats == found.stats
    hits = cr.raycast(cr.Solid.box(), [(-2, 0, 0), (0, 0, 0), (2, 0, 0)], (1, 0, 0), all_hits=True)
    assert hits[hits.t > 2].first_t.tolist() == [2.5, np.inf, np.inf]
    assert_array_equal(replace(hits, unvisited=np.array([2]))[::-1].first_t, [1.5, 0.5, np.nan])
    nearest = replace(WITH_ROWS["nearest"](), unvisited=np.array([2]))
    assert (nearest[1:].unvisited.tolist(), nearest[:2].unvisited.tolist()) == ([1], [])


@pytest.mark.parametrize(
    ("kind", "table", "expected"),
    [
        ("contacts", None, {"x": [1, 2, 3], "param_1": [0.5] * 3, "index_b": [0, 1, 2]}),
        ("contacts", "overlaps", {"a_0": [5 / 9], "a_1": [6 / 9], "b_1": [1], "index_b": [3]}),
        ("contacts", "branches", {"closed": []}),
        ("hits", None, {"t": [0.5, 1.5, 2.5], "x": [-0.5] * 3, "normal_x": [-1] * 3}),
        ("roots", None, {"x": [1, 2, 3], "x_high": [1, 2, 3], "certified": [True] * 3}),
        ("nearest", None, {"distance": [1, 2, 3], "y": [0] * 3, "query_y": [1, 2, 3]}),
        ("curves", None, {"closed": [False] * 3, "end": [-1] * 3}),
        ("curves", "points", {"x": []}),
        ("gap", None, {"distance": [2], "y_a": [0], "y_b": [2], "param_0": [1 / 9]}),
        ("enclosure", None, {"lo": [0], "hi": [4], "argmax_x": [2]}),
    ],
)
def test_flat_columns_go_into_json_and_pandas(kind, table, expected):
    found = ALL[kind]()
    loaded = json.loads(json.dumps(found.to_dict(table), allow_nan=False))
    for name, values in expected.items():
        assert_allclose(loaded[name], values, atol=1e-6)
    frame = pytest.importorskip("pandas").DataFrame(found.to_columns(table))
    assert frame.to_dict("list") == loaded


def test_columns_of_samples_complex_roots_missing_values_and_taken_names():
    samples = ALL["curves"]().to_columns("samples")
    assert len(set(zip(samples["branch"], samples["y"].round(9), strict=True))) == 3
    roots = cr.solve("z^2 + 1", {"z": (-2 - 2j, 2 + 2j)}).to_dict()
    assert_allclose(sorted(roots["z_imag"]), [-1, 1])
    sheet = cr.Surface([[(0, 0, 3), (0, 1, 3)], [(1, 0, 3), (1, 1, 3)]])
    hits = cr.raycast([cr.Solid.box(), sheet], (0.25, 0.25, 0), (0, 0, 1), all_hits=True)
    assert hits.to_dict()["param_0"] == [None, pytest.approx(0.25)]
    named = cr.solve("certified - 0.5", {"certified": (0, 1)}).to_dict()
    assert (named["certified"], named["certified_"]) == ([0.5], [True])
    with pytest.raises(cr.InputError, match="table must be 'hits', got 'overlaps'"):
        hits.to_columns("overlaps")
    hits.to_columns()["t"][:] = 0
    assert hits.t.tolist() == [0.5, 3]


def html_rows(result):
    page = ElementTree.fromstring(result._repr_html_())
    assert {node.tag for node in page.iter()} <= {
        "div",
        "p",
        "table",
        "thead",
        "tbody",
        "tr",
        "th",
        "td",
    }
    return [[cell.text or "" for cell in row] for row in page.iter("tr")]


@pytest.mark.parametrize("kind", ALL)
def test_a_notebook_shows_a_table(kind):
    found = ALL[kind]()
    rows = html_rows(found)
    assert len(rows) == {"gap": 2, "enclosure": 3}.get(kind, 4)
    if kind == "enclosure":
        assert repr(found) == repr(tuple(found))
    else:
        printed = [line.split() for line in repr(found).splitlines()[1:]]
        assert [" ".join(row).split() for row in rows] == printed[: len(rows)]


def test_long_tables_are_cut_and_names_stay_text():
    rows = html_rows(cr.closest(AXIS, np.ones((100, 2))))
    assert (len(rows), rows[7], rows[-1][0]) == (14, ["... 88 more"], "99")
    name = "<script>alert('&{}')</script>"
    assert html_rows(replace(ALL["roots"](), variables=(name,)))[0][0] == name
    assert html_rows(cr.Enclosure((0, 1), argmin={name: 2.0}))[1][-1] == f"{name} = 2"
