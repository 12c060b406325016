"""DXF entities and blocks against closed forms, scipy, and ezdxf's own constructions."""

import itertools
import math
import warnings

import numpy as np
import pytest
from ezdxf.math import OCS, bulge_to_arc, fit_points_to_cad_cv
from scipy.interpolate import BSpline, CubicSpline

import cadroots as cr
from tests.support.drawings import (
    assert_near,
    assert_on_ellipse,
    ends,
    load_text,
    raw_dxf,
    samples,
    write_dxf,
)

pytestmark = pytest.mark.filterwarnings("error::cadroots.GeometryWarning")

NORMALS = [(0, 0, 1), (0, 0, -1), (1, 0, 0), (1, 2, 3), (0.01, 0.01, -1)]
ZIGZAG = [(0, 0), (1, 2), (3, 2.5), (4, -1), (7, 0), (5, -4)]


@pytest.fixture
def drawn(tmp_path):
    return lambda build, **keywords: cr.load(write_dxf(tmp_path, build, **keywords))


@pytest.fixture
def raw(tmp_path):
    return lambda *parts: load_text(tmp_path, "raw.dxf", raw_dxf(*parts))


def in_space(points):
    return np.pad(points, [(0, 0), (0, 3 - points.shape[1])])


@pytest.mark.parametrize("fmt", ["asc", "bin"])
@pytest.mark.parametrize("version", ["R12", "R2000", "R2018"])
def test_every_digit_layer_and_handle_survive(drawn, fmt, version):
    made = []
    start, end = (0.1 + 0.2, 1e-17), (1e9 / 3, -math.pi)

    def build(doc, model):
        made.append(model.add_line(start, end, dxfattribs={"layer": "Größe 切"}))

    (line,) = drawn(build, fmt=fmt, version=version)
    assert line.control_points.tolist() == [list(start), list(end)]
    assert (line.layer, line.name, line.domain) == ("Größe 切", made[0].dxf.handle, (0, 1))


@pytest.mark.parametrize("normal", NORMALS)
@pytest.mark.parametrize(
    "start, end, sweep",
    [(10, 80, 70), (350, 20, 30), (80, 10, 290), (0, 360, 360), (30.1, 390.1, 360), (-90, 0, 90),
     (0, 360.25, 0.25), (0, 359.99999, 359.99999)],
)  # fmt: skip
def test_arcs_in_any_plane(drawn, normal, start, end, sweep):
    attributes = {"extrusion": normal}
    (arc,) = drawn(lambda d, m: m.add_arc((1, 2, 3), 5, start, end, dxfattribs=attributes))
    plane = OCS(normal)
    frame = plane.to_wcs((1, 2, 3)).xyz, (plane.ux * 5).xyz, (plane.uy * 5).xyz
    angles = np.degrees(assert_on_ellipse(samples(arc), *frame))
    assert_near((angles[0] - start + 180) % 360, 180, 1e-10)
    assert_near(angles[-1] - angles[0], sweep, 1e-10)


@pytest.mark.parametrize("normal", [(0, 0, -1), (1e-17, -2e-16, -1)])
def test_a_mirrored_circle_stays_planar_and_closed(drawn, normal):
    (circle,) = drawn(lambda d, m: m.add_circle((3, 1), 2, dxfattribs={"extrusion": normal}))
    assert_on_ellipse(samples(circle), (-3, 1), (2, 0), (0, 2))
    assert ends(circle)[0].tolist() == ends(circle)[1].tolist()


@pytest.mark.parametrize("normal", [(0, 0, 1), (0, 0, -1), (-4, 3, 2)])
@pytest.mark.parametrize("start, end", [(0, math.tau), (0.5, 2), (5, 1)])
def test_ellipses(drawn, normal, start, end):
    made = []

    def build(doc, model):
        made.append(model.add_ellipse((1, 2), (3, 4), 0.25, start, end, {"extrusion": normal}))

    points = in_space(samples(drawn(build)[0]))
    angles = assert_on_ellipse(points, (1, 2, 0), (3, 4, 0), made[0].minor_axis.xyz)
    assert_near(points[[0, -1]], [made[0].start_point.xyz, made[0].end_point.xyz])
    assert_near(angles[-1] - angles[0], (end - start) % math.tau or math.tau)


@pytest.mark.parametrize("written", ["6.283185", "6.28318531", "6.2832", "6.283185307179586"])
def test_a_whole_ellipse_closes_however_two_pi_is_rounded(raw, written):
    (ellipse,) = raw(f"0 ELLIPSE 10 0 20 0 11 2 21 0 40 0.5 41 0 42 {written}")
    assert ends(ellipse).tolist() == [[2, 0], [2, 0]]
    assert_near(ellipse.evaluate(0.5), (-2, 0))


@pytest.mark.parametrize("kind", ["add_lwpolyline", "add_polyline2d"])
def test_bulges(drawn, kind):
    rows = [(0, 0, 0.3), (4, 1, 0), (5, 3, -1), (2, 6, 7.5), (1, 5, -0.6)]
    (curve,) = drawn(lambda d, m: getattr(m, kind)(rows, format="xyb", close=True))
    assert curve.domain == (0, 5)
    for i, (first, second) in enumerate(itertools.pairwise([*rows, rows[0]])):
        points = curve.evaluate(np.linspace(i, i + 1, 41))
        assert_near(points[[0, -1]], [first[:2], second[:2]])
        if first[2] == 0:
            assert_near(points, np.linspace(first[:2], second[:2], 41))
            continue
        center, _, _, radius = bulge_to_arc(first[:2], second[:2], first[2])
        angles = assert_on_ellipse(points, tuple(center), (radius, 0), (0, radius))
        assert_near(angles[-1] - angles[0], 4 * math.atan(first[2]))


def test_a_tiny_bulge_keeps_its_sagitta(drawn):
    (curve,) = drawn(lambda d, m: m.add_lwpolyline([(0, 0, 1e-13), (2, 0, 0)], format="xyb"))
    assert curve.evaluate(0.5) == pytest.approx([1, -1e-13], rel=1e-14, abs=0)


def test_polylines_with_elevation_in_space_and_spline_fit(drawn):
    def build(doc, model):
        tilted = {"extrusion": (1, 0, 0)}
        model.add_lwpolyline([(1, 2), (3, 4)], dxfattribs=tilted | {"elevation": 7})
        model.add_polyline2d([(1, 2), (3, 4)], dxfattribs=tilted | {"elevation": (0, 0, 7)})
        model.add_polyline3d([(0, 0, 1), (1, 0, 2), (1, 1, 3)], close=True)
        fitted = model.add_polyline2d([(9, 9), (1, 1), (2, 0), (8, 8)], dxfattribs={"flags": 4})
        for vertex, flags in zip(fitted.vertices, (16, 8, 8, 16), strict=True):
            vertex.dxf.flags = flags

    light, heavy, spatial, fitted = (c.control_points.tolist() for c in drawn(build))
    assert light == heavy == [[7, 1, 2], [7, 3, 4]]
    assert spatial == [[0, 0, 1], [1, 0, 2], [1, 1, 3], [0, 0, 1]]
    assert fitted == [[1, 1, 0], [2, 0, 0]]


def test_a_spline_keeps_weights_and_knots_as_stored(drawn):
    knots, weights = [2, 2, 2, 2 + 1e-12, 10 / 3, 5, 9, 9, 9], [1, 0.1, 7, 1, 2, 3]
    (curve,) = drawn(lambda d, m: m.add_rational_spline(ZIGZAG, weights, 2, knots))
    assert (curve.knots.tolist(), curve.weights.tolist()) == (knots, weights)
    np.testing.assert_array_equal(curve.control_points, ZIGZAG)


def test_periodic_splines_in_each_stored_form(drawn, raw):
    expected = BSpline(np.arange(13), ZIGZAG + ZIGZAG[:3], 3)(np.linspace(3, 9, 101))
    points = " ".join(f"10 {x} 20 {y}" for x, y in ZIGZAG)
    period = " ".join(f"40 {k}" for k in range(7))
    for (curve,) in (
        drawn(lambda d, m: m.add_spline().set_closed([(x, y, 0) for x, y in ZIGZAG])),
        raw(f"0 SPLINE 70 3 71 3 {period} {points}"),
        raw(f"0 SPLINE 70 1 71 3 {points}"),
    ):
        assert_near(samples(curve), expected)


@pytest.mark.parametrize("count", [2, 3, 6])
@pytest.mark.parametrize("given", ["none", "start", "end", "both"])
def test_fit_points(drawn, count, given):
    points = np.array(ZIGZAG[:count], float)
    tangents = {}
    if given in ("start", "both"):
        tangents["start_tangent"] = (3, 4, 0)
    if given in ("end", "both"):
        tangents["end_tangent"] = (0, -1, 0)
    (curve,) = drawn(lambda d, m: m.add_spline(points, dxfattribs=tangents))
    lengths = np.r_[0, np.cumsum(np.hypot(*np.diff(points, axis=0).T))]
    conditions = [
        (1, unit) if key in tangents else (2, [0, 0])
        for key, unit in (("start_tangent", [0.6, 0.8]), ("end_tangent", [0, -1]))
    ]
    exact = CubicSpline(lengths, points, bc_type=conditions)
    assert_near(samples(curve), exact(np.linspace(0, lengths[-1], 101)))
    if count == 6 and given in ("none", "both"):
        tool = fit_points_to_cad_cv(points, list(tangents.values()) or None)
        assert_near(samples(curve), [p.xyz[:2] for p in tool.approximate(100)], 1e-9)


@pytest.mark.parametrize("repeat", [[], ZIGZAG[:1]])
def test_closed_fit_points_are_smooth_at_the_seam(drawn, repeat):
    (curve,) = drawn(lambda d, m: m.add_spline(ZIGZAG + repeat, dxfattribs={"flags": 1}))
    points = np.array(ZIGZAG + ZIGZAG[:1], float)
    lengths = np.r_[0, np.cumsum(np.hypot(*np.diff(points, axis=0).T))]
    exact = CubicSpline(lengths / lengths[-1], points, bc_type="periodic")
    assert_near(samples(curve), exact(np.linspace(0, 1, 101)))


def test_a_helix_is_its_spline(drawn):
    made = []
    (curve,) = drawn(lambda d, m: made.append(m.add_helix(radius=2, pitch=1, turns=2)))
    np.testing.assert_array_equal(curve.control_points, made[0].control_points)


@pytest.mark.parametrize("seed", range(8))
def test_nested_blocks_compose_like_matrices(drawn, seed):
    rng = np.random.default_rng(seed)
    inserts = []

    def build(doc, model):
        spaces = [model] + [doc.blocks.new(f"B{i}", rng.normal(size=3)) for i in range(3)]
        for i, space in enumerate(spaces[:-1]):
            scales = rng.uniform(0.5, 2, 3) * rng.choice([-1, 1], 3)
            attributes = dict(zip(("xscale", "yscale", "zscale"), scales, strict=True))
            attributes |= {"rotation": rng.uniform(0, 360), "extrusion": NORMALS[rng.integers(5)]}
            inserts.append(space.add_blockref(f"b{i}", rng.normal(size=3), attributes))
        inserts.append(spaces[-1].add_arc((1, 2), 3, 0, 200))

    (arc,) = drawn(build)
    matrix = inserts[2].matrix44() @ inserts[1].matrix44() @ inserts[0].matrix44()
    axes = [matrix.transform_direction(axis).xyz for axis in ((3, 0, 0), (0, 3, 0))]
    angles = assert_on_ellipse(samples(arc), matrix.transform((1, 2, 0)).xyz, *axes, 1e-11)
    assert_near(angles[[0, -1]], [0, math.radians(200)], 1e-11)
    assert arc.name == "/".join(entity.dxf.handle for entity in inserts)


def test_an_array_turns_with_its_block_but_does_not_scale(drawn):
    def build(doc, model):
        doc.blocks.new("dash", (1, 0)).add_line((1, 0), (2, 0))
        array = doc.blocks.new("array").add_blockref("dash", (5, 5), {"rotation": 90, "xscale": 3})
        array.grid(size=(2, 3), spacing=(10, 100))
        model.add_blockref("array", (0, 0), {"yscale": -2})

    curves = drawn(build)
    starts = [(5 - 10 * row, 5 + 100 * column) for row in range(2) for column in range(3)]
    assert [ends(c).tolist() for c in curves] == [[[x, -2 * y], [x, -2 * y - 6]] for x, y in starts]
    assert "[1,2]/" in curves[-1].name


def test_an_array_without_spacing_does_not_double_itself(raw):
    block = "0 BLOCK 2 B 0 LINE 10 0 20 0 11 1 21 0 0 ENDBLK"
    assert len(raw("0 INSERT 2 B 70 4 71 3 45 2", block)) == 3


def test_layer_zero_takes_the_layer_of_its_insert(drawn):
    def build(doc, model):
        doc.layers.add("Cut").off()
        inner, outer = doc.blocks.new("inner"), doc.blocks.new("outer")
        inner.add_line((0, 0), (1, 0))
        inner.add_line((0, 1), (1, 1), {"layer": "own"})
        outer.add_blockref("inner", (0, 0))
        model.add_blockref("outer", (0, 0), {"layer": "CUT"})
        model.add_blockref("outer", (5, 0))

    assert [curve.layer for curve in drawn(build)] == ["Cut", "own", "0", "own"]


@pytest.mark.parametrize("version", ["R12", "R2010"])
@pytest.mark.parametrize("model_is_empty", [False, True])
def test_paper_space_is_read_only_when_model_space_is_empty(drawn, version, model_is_empty):
    def build(doc, model):
        doc.layout().add_circle((0, 0), 1, {"layer": "paper"})
        if not model_is_empty:
            model.add_circle((0, 0), 1, {"layer": "model"})

    layers = [curve.layer for curve in drawn(build, version=version)]
    assert layers == ["paper" if model_is_empty else "model"]


def test_layouts_are_never_mixed(drawn):
    def build(doc, model):
        for name in ("first", "second"):
            doc.layouts.new(name).add_circle((0, 0), 1, {"layer": name})

    with pytest.warns(cr.GeometryWarning, match="1 further layout"):
        assert [curve.layer for curve in drawn(build)] == ["first"]


def test_what_is_not_a_curve_is_counted_in_one_warning(drawn, tmp_path):
    other = write_dxf(tmp_path, lambda d, m: m.add_circle((0, 0), 1), name="other.dxf")

    def build(doc, model):
        model.add_line((0, 0), (1, 1))
        doc.blocks.new("label").add_text("a")
        model.add_blockref("label", (0, 0)).grid((1, 3), (0, 1))
        model.add_hatch().paths.add_polyline_path(ZIGZAG)
        model.add_polyface().append_face([(0, 0, 0), (1, 0, 0), (0, 1, 0)])
        model.add_circle((0, 0), 1, {"invisible": 1})
        model.add_line((2, 2), (2, 2))
        doc.add_xref_def(str(other), "other")
        model.add_blockref("other", (0, 0))

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert len(drawn(build)) == 1
    (warning,) = [w for w in caught if w.category is cr.GeometryWarning]
    assert warning.filename == __file__
    assert str(warning.message).endswith(
        "drawing.dxf: left out 3 TEXT, 1 HATCH, 1 POLYLINE mesh, 1 invisible CIRCLE, "
        "1 LINE of zero length, 1 external reference"
    )


def test_sloppy_files(raw):
    polyline, line = raw(
        "0 LWPOLYLINE 8 a 70 1.0 10 0 20 0 30 0 10 1 20 0 30 0 10 1 20 1 30 0 "
        "999 comment 0 line 102 {APP 10 9 102 } 10 0 11 3 20 1 21 4"
    )
    assert polyline.control_points.tolist() == [[0, 0], [1, 0], [1, 1], [0, 0]]
    assert (line.control_points.tolist(), line.name) == ([[0, 1], [3, 4]], "LINE#1")


@pytest.mark.parametrize(
    "entities, cause",
    [
        ("0 LINE 5 2F 10 0 20 0 11 1,5 21 0", r"LINE 2F at line 11: .*'1,5'.*decimal point"),
        ("0 LINE 10 0 20 0 11 nan 21 0", "finite"),
        ("0 LINE 10 0 20 0 11 1", "group code 21 is missing"),
        ("0 CIRCLE 10 0 20 0", "group code 40 is missing"),
        ("0 LWPOLYLINE 10 0 20 0 10 1", "no y"),
        ("0 LWPOLYLINE 10 0 20 0 20 1", "no x"),
        ("0 SPLINE 71 1 40 0 40 0 40 1 10 0 20 0 10 1 20 1", "SPLINE.*knots"),
        ("0 SPLINE 71 1 41 1 10 0 20 0 10 1 20 1", "2 control points but 1 weights"),
        ("0 SPLINE 71 1 41 1 41 0 10 0 20 0 10 1 20 1", "SPLINE.*weights"),
        ("0 SPLINE 71 3", "neither"),
        ("0 INSERT 2 gone", "no block named 'gone'"),
        ("0 LINE oops 1", "line 13 should hold a group code, but holds 'oops'"),
    ],
)
def test_damage_is_named(raw, entities, cause):
    with pytest.raises(cr.InputError, match=f"raw.dxf: .*{cause}"):
        raw(entities)


def chain(levels, copies, leaf="0 LINE 10 0 20 0 11 1 21 0"):
    """Blocks B0, B1, ..., each of which inserts the next `copies` times."""
    blocks = [f"0 BLOCK 2 B{i} {f'0 INSERT 2 B{i + 1} ' * copies} 0 ENDBLK" for i in range(levels)]
    return " ".join(blocks) + f" 0 BLOCK 2 B{levels} {leaf} 0 ENDBLK"


@pytest.mark.parametrize(
    "insert, blocks, cause",
    [
        ("", chain(0, 1, "0 INSERT 2 b0"), "block 'B0' contains itself"),
        ("", chain(3, 2, "0 INSERT 2 B1"), "block 'B1' contains itself"),
        ("", chain(12, 10), "1,000,000 instances"),
        ("", chain(40, 2, ""), "1,000,000 instances"),
        ("70 32767 71 32767 44 1 45 1", chain(0, 1), "1,000,000 instances"),
        ("70 300 71 300 44 1 45 1", chain(0, 1, "0 LWPOLYLINE " + "10 0 20 0 10 1 20 1 " * 200),
         "20,000,000 control points"),
        ("", chain(1100, 1), "1,000 levels"),
    ],
    ids=["self", "cycle", "tree", "empty tree", "array", "points", "depth"],
)  # fmt: skip
def test_cycles_and_explosions_are_refused(raw, insert, blocks, cause):
    with pytest.raises(cr.InputError, match=cause):
        raw(f"0 INSERT 2 B0 {insert}", blocks)


def test_deep_nesting_below_the_limit_loads(raw):
    assert len(raw("0 INSERT 2 B0", chain(995, 1))) == 1


@pytest.mark.parametrize(
    "entity, z",
    [
        ("LINE 38 5 10 0 20 0 11 1 21 0", 5),
        ("CIRCLE 38 5 10 0 20 0 40 1", 5),
        ("CIRCLE 38 5 10 0 20 0 30 2 40 1", 2),
        ("ARC 38 5 10 0 20 0 30 0 40 1 50 0 51 90 230 -1", -5),
        ("ELLIPSE 38 5 10 0 20 0 11 2 21 0 40 0.5", 5),
        ("POLYLINE 38 5 0 VERTEX 10 0 20 0 0 VERTEX 10 1 20 0 0 SEQEND", 5),
        ("SPLINE 38 5 71 1 10 0 20 0 10 1 20 0", 5),
        ("SPLINE 38 5 11 0 21 0 11 1 21 0", 5),
        ("INSERT 38 5 2 b 10 0 20 0", 5),
    ],
)
def test_group_38_is_the_elevation(tmp_path, entity, z):
    text = raw_dxf(f"0 {entity}", "0 BLOCK 2 b 0 LINE 10 0 20 0 11 1 21 0 0 ENDBLK")
    (curve,) = load_text(tmp_path, "a.dxf", text)
    assert curve.bounds[:, 2].tolist() == [z, z]
