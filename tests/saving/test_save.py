"""`save`: the same geometry comes back, in the format's own entities."""

import math
import os
import re
from xml.etree import ElementTree

import ezdxf
import numpy as np
import pytest
from geomdl import exchange

import cadroots as cr
from cadroots_geomdl import to_geomdl
from tests.support.saving import Loops, apart, backwards, plate, signed_area

pytestmark = pytest.mark.filterwarnings("error::cadroots.GeometryWarning")
FORMATS = [".dxf", ".svg", ".json"]
LINE, CIRCLE = cr.Curve.line((0, 0), (1, 2)), cr.Curve.circle((1, 2), 3)
ELLIPSE = cr.Curve.ellipse((1, 2), (3, 1), (1, 2))
FLAT_ARC = cr.Curve([(-1, 0), (0, -1e-7), (1, 0)], weights=[1, 1 - 5e-15, 1])
HALF_CIRCLE = cr.Curve([(1, 0), (1, 2), (-1, 2), (-1, 0)], weights=[3, 2, 4, 24])
CUBIC = [(0, 0), (1, 3), (2, -2), (4, 1)]

# A curve, its DXF entity, and the SVG commands or the element for it.
EXACT = {
    "line": (LINE, "LINE", "L"),
    "uneven line": (cr.Curve([(0, 0), (1, 1), (3, 3)], weights=[1, 5, 2]), "LINE", "L"),
    "polyline": (cr.Curve.polyline(CUBIC, closed=True), "LWPOLYLINE", "L"),
    "circle": (CIRCLE, "CIRCLE", "circle"),
    "clockwise circle": (backwards(CIRCLE), "LWPOLYLINE", "A"),
    "piece of a circle": (CIRCLE.split([0.2499, 0.9])[1], "ARC", "A"),
    "half circle": (cr.Curve.arc((0.1, 0.7), 0.3, 1, 1 + math.pi), "ARC", "A"),
    "nearly a circle": (cr.Curve.arc((0, 0), 1, 1, 1 + math.tau - 1e-7), "ARC", "A"),
    "nearly straight": (FLAT_ARC, "LWPOLYLINE", "A"),
    "other weights": (cr.Curve([(1, 0), (1, 1), (0, 1)], weights=[-1, -1, -2]), "ARC", "A"),
    "cubic half circle": (HALF_CIRCLE, "ARC", "A"),
    "ellipse": (ELLIPSE, "ELLIPSE", "ellipse"),
    "upright ellipse": (cr.Curve.ellipse((1, 2), 1, 3), "ELLIPSE", "ellipse"),
    "nearly an ellipse": (ELLIPSE.split([1 - 1e-8])[0], "ELLIPSE", "A"),
    "clockwise piece": (backwards(ELLIPSE.split([0.1, 0.8])[1]), "ELLIPSE", "A"),
    "parabola": (cr.Curve(CUBIC[:3], weights=[1, 2, 4]), "SPLINE", "Q"),
    "cubic": (cr.Curve(CUBIC), "SPLINE", "C"),
    "unclamped": (cr.Curve([*CUBIC, (5, 5)], knots=range(9)), "SPLINE", "C"),
    "broken": (cr.Curve(CUBIC, knots=[0, 0, 1, 1, 2, 2]), "LINE", "L"),
}  # fmt: skip


def round_trip(file, geometry, **options):
    cr.save(file, geometry, **options)
    return cr.load(file)


def entities(file):
    document = ezdxf.readfile(file)
    assert not document.audit().has_errors
    return [entity.dxftype() for entity in document.modelspace()]


def commands(file):
    (element,) = ElementTree.parse(file).getroot()
    return "".join(re.findall("[LAQC]", element.get("d", ""))) or element.tag.partition("}")[2]


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("case", EXACT)
def test_exact_forms(tmp_path, case, suffix):
    (curve, entity, command), file = EXACT[case], tmp_path / f"a{suffix}"
    loaded = round_trip(file, curve)
    if case == "broken" and suffix != ".json":
        assert [c.control_points.tolist() for c in loaded] == np.reshape(CUBIC, (2, 2, 2)).tolist()
    else:
        assert apart([curve], loaded) < 1e-12
    assert signed_area(loaded) == pytest.approx(signed_area([curve]), abs=1e-9)
    if suffix == ".dxf":
        assert set(entities(file)) == {entity}
    elif suffix == ".svg":
        assert set(commands(file)) == set(command)
    else:
        (host,) = exchange.import_json(str(file))
        assert np.allclose(host.evaluate_single(host.domain[0]), curve.evaluate(curve.domain[0]))


def test_random_pieces_of_conics_at_any_scale():
    random = np.random.default_rng(1)
    for i in range(200):
        scale, (x, y) = 10.0 ** random.integers(-100, 100), random.normal(size=2)
        center = random.normal(size=2) * 10.0 ** random.integers(4)
        minor = np.array([-y, x]) * (random.uniform(0.05, 0.9) if i % 2 else 1)
        whole = cr.Curve.ellipse(center * scale, (x * scale, y * scale), minor * scale)
        (arc,) = cr.segments(whole.split(np.sort(random.random(2)))[1])
        assert arc.kind == ("ellipse" if i % 2 else "circle")
        assert np.allclose(arc.center / scale, center, rtol=0, atol=1e-6)
        assert math.hypot(*arc.axes[0]) / scale == pytest.approx(math.hypot(x, y))


def test_a_slightly_oval_circle_is_an_ellipse():
    assert [s.kind for s in cr.segments(cr.Curve.ellipse((0, 0), 1, 1 + 1e-8))] == ["ellipse"]


@pytest.mark.parametrize("cut", [[], [0.3, 4.6]])
def test_a_mixed_outline_keeps_its_lines_and_arcs(tmp_path, cut):
    data = "M0 0 L4 0 A2 2 0 0 1 6 2 C6 4 5 3 4 5 A3 1 0 0 1 1 4 Q0 4 0 3"
    (tmp_path / "in.svg").write_text(f'<svg><path d="{data}"/></svg>')
    curve = cr.load(tmp_path / "in.svg")[0].split(cut)[len(cut) // 2]
    for suffix in FORMATS:
        assert apart([curve], round_trip(tmp_path / f"a{suffix}", curve)) < 1e-12
    assert commands(tmp_path / "a.svg") == "LACAQ"
    assert entities(tmp_path / "a.dxf") == ["LWPOLYLINE", "SPLINE", "ELLIPSE", "SPLINE"]


def test_space_curves(tmp_path):
    curves = [
        cr.Curve.arc((1, 2, 3), 2, 0.5, 4, normal=(1, -2, 0.5)),
        cr.Curve.circle((0, 0, 7), 1),
        cr.Curve.ellipse((1, 1, 1), (1, 0, 2), (0, 1, 1), 1, 3),
        cr.Curve.polyline([(0, 0, 0), (1, 0, 1), (1, 1, 3)], closed=True),
        cr.Curve.polyline([(0, 0, 2), (1, 0, 2), (1, 1, 2)]),
    ]
    for curve, loaded in zip(curves, round_trip(tmp_path / "a.dxf", curves), strict=True):
        assert apart([curve], [loaded]) < 1e-12
    assert entities(tmp_path / "a.dxf") == ["ARC", "CIRCLE", "ELLIPSE", "POLYLINE", "LWPOLYLINE"]
    with pytest.raises(cr.InputError, match="leaves z = 0"):
        cr.save(tmp_path / "a.svg", curves)


@pytest.mark.parametrize(("degree", "tol"), [(2, 1e-3), (3, 1e-6), (5, None), (7, 1e-2)])
def test_approximation_keeps_its_stated_tolerance(tmp_path, degree, tol):
    random = np.random.default_rng(degree)
    points = np.column_stack([np.arange(degree + 1), random.normal(size=degree + 1)])
    curve = cr.Curve(points, weights=[1, 9, *random.uniform(0.2, 3, degree - 1)])
    with pytest.warns(cr.GeometryWarning, match="approximated") as caught:
        loaded = round_trip(tmp_path / "a.svg", curve, tol=tol)
    stated = float(str(caught[0].message).split()[-1])
    assert caught[0].filename == __file__
    assert 0 < apart([curve], loaded) <= stated <= (tol or 1e-5)
    (spline,) = round_trip(tmp_path / "a.dxf", curve)
    assert np.array_equal(spline.homogeneous, curve.homogeneous)


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_region_keeps_its_area(tmp_path, suffix):
    file = tmp_path / f"a{suffix}"
    assert signed_area(round_trip(file, [plate(), Loops([], 0)])) == pytest.approx(
        plate().area, 1e-13
    )
    if suffix == ".svg":
        (path,) = ElementTree.parse(file).getroot()
        assert path.get("d").count("Z") == 3 and path.get("fill") != "none"
    assert round_trip(file, []) == []


@pytest.mark.parametrize("suffix", FORMATS)
def test_labels_stay_text(tmp_path, suffix):
    names = ["a", "a", '"/><script>&amp;', "x\n0\nEOF\r^J", "\\U+0041 切😀", "long name" * 99]
    layers = ["cut", "Größe & 切", "cut", "a b", "0", "cut"]
    curves = [LINE.labelled(layer=a, name=b) for a, b in zip(layers, names, strict=True)]
    loaded = round_trip(tmp_path / f"a{suffix}", curves)
    assert [(c.layer, c.name) for c in loaded] == list(zip(layers, names, strict=True))


def test_labels_that_a_format_forbids(tmp_path):
    curves = [LINE.labelled(layer=layer) for layer in ("a\nb", "a<b", "a_b", "A_B", "\0")]
    with pytest.warns(cr.GeometryWarning, match="renamed layers"):
        loaded = round_trip(tmp_path / "a.dxf", curves)
    assert [c.layer for c in loaded] == ["a_b_3", "a_b_4", "a_b", "A_B_2", "_"]
    assert entities(tmp_path / "a.dxf") == ["LINE"] * 5
    with pytest.warns(cr.GeometryWarning, match="XML cannot hold"):
        loaded = round_trip(tmp_path / "a.svg", curves)
    assert [c.layer for c in loaded] == ["a\nb", "a<b", "a_b", "A_B", "\ufffd"]


def trimmed_surface():
    random = np.random.default_rng(2)
    return cr.Surface(
        random.normal(size=(3, 2, 3)),
        knots=([-1, -1, -1, 11, 11, 11], [-2, -2, 8, 8]),
        weights=random.uniform(1, 2, (3, 2)),
        outlines=plate().loops[:1],
        holes=plate().loops[1:],
        name="lid",
    )


def test_a_trimmed_surface_means_the_same_to_geomdl(tmp_path):
    surface, (u, v) = trimmed_surface(), np.random.default_rng(3).random((2, 200))
    (loaded,) = round_trip(tmp_path / "a.json", surface)
    (host,) = exchange.import_json(str(tmp_path / "a.json"))
    assert loaded.name == host.name == "lid"
    for other in loaded, cr.adapt(host):
        assert np.allclose(other.evaluate(u, v), surface.evaluate(12 * u - 1, 10 * v - 2))
        assert np.array_equal(other.keeps(u, v), surface.keeps(12 * u - 1, 10 * v - 2))


def test_to_geomdl():
    surface, (u, v) = trimmed_surface(), np.random.default_rng(3).uniform(0, 8, (2, 200))
    host, *curves = to_geomdl([surface, plate()])
    assert np.allclose(host.evaluate_single((7, 3)), surface.evaluate(7, 3))
    assert np.array_equal(cr.adapt(host).keeps(u, v), surface.keeps(u, v))
    assert signed_area(cr.adapt(curves)) == pytest.approx(plate().area)
    with pytest.raises(cr.InputError, match="no Implicit"):
        to_geomdl(cr.Implicit("x + y"))


@pytest.mark.parametrize(
    ("name", "geometry", "options", "cause"),
    [
        ("a.step", LINE, {}, "the formats are .dxf, .json, .svg"),
        ("a.dxf", [LINE, 3], {}, r"geometry\[1\]"),
        ("a.svg", trimmed_surface(), {}, "save surfaces as .json"),
        ("a.json", [LINE, trimmed_surface()], {}, "not both"),
        ("a.svg", LINE, {"tol": 0}, "tol"),
        ("a.svg", CIRCLE, {"tol": 1e-20}, "lost in the rounding"),
    ],
)
def test_a_refusal_leaves_the_file(tmp_path, name, geometry, options, cause):
    (tmp_path / name).write_text("old")
    with pytest.raises(cr.InputError, match=cause):
        cr.save(tmp_path / name, geometry, **options)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_full_disk_leaves_the_file(tmp_path, monkeypatch):
    def fail(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "a.svg").write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(cr.InputError, match="No space left"):
        cr.save(tmp_path / "a.svg", LINE)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.skipif(os.name != "posix", reason="needs links and modes")
def test_links_and_permissions_stay(tmp_path):
    file, link = tmp_path / "a.svg", tmp_path / "link.SVG"
    file.write_text("old")
    usual = file.stat().st_mode
    file.chmod(0o660)
    link.symlink_to(file.name)
    cr.save(link, LINE)
    assert link.is_symlink() and file.stat().st_mode & 0o777 == 0o660 and len(cr.load(file)) == 1
    cr.save(tmp_path / "new.svg", LINE)
    assert (tmp_path / "new.svg").stat().st_mode == usual
    (tmp_path / "folder.svg").mkdir()
    for name, cause in ("folder.svg", "not a regular file"), ("none/a.svg", "cannot write"):
        with pytest.raises(cr.InputError, match=cause):
            cr.save(tmp_path / name, LINE)


def test_a_far_control_point_does_not_loosen_recognition():
    """Nearly half of an ellipse with the radii 1 and 1.001."""
    curve = cr.Curve([(1, 0), (0, 1.001e8), (-1, 0)], weights=[1, 1e-8, 1])
    (arc,) = cr.segments(curve)
    assert arc.kind == "ellipse" and math.hypot(*arc.axes[0]) == pytest.approx(1.001)
