"""SVG paths, shapes, transforms and structure against closed forms from the specification."""

import gzip
import math

import numpy as np
import pytest
import svgelements

import cadroots as cr
from tests.support.drawings import (
    assert_near,
    assert_on_ellipse,
    ends,
    load_text,
    samples,
    svg_text,
)

pytestmark = pytest.mark.filterwarnings("error::cadroots.GeometryWarning")

UNDRAWN = ["defs", "symbol", "marker", "mask", "clipPath", "pattern"]
BAD_DATA = ["L1 1 X 2 2", "L1", "h", "V", "a", "A1 1 0 2 1 3 3", "L1e999 0", "L1 1z 2", "C1 1 2 2"]
LINE = '<line id="l" class="a b" x1="1" y1="2" x2="3" y2="5"/>'


@pytest.fixture
def drawn(tmp_path):
    return lambda body, root="": load_text(tmp_path, "drawing.svg", svg_text(body, root))


@pytest.fixture
def path(drawn):
    return lambda data: drawn(f'<path d="{data}"/>')


@pytest.mark.parametrize(
    "short, long",
    [
        ("m1 1 2 0h1v2l-1-1z", "M1 1 L3 1 L4 1 L4 3 L3 2 L1 1"),
        ("M1,1H5V2", "M1 1 L5 1 L5 2"),
        ("M.5.5l1.-1e1+2E-1.5", "M0.5 0.5 L1.5 -9.5 L1.7 -9"),
        ("m1 1c0 1 1 2 2 2s2-1 3 0", "M1 1 C1 2 2 3 3 3 C4 3 5 2 6 3"),
        ("m1 1q1 2 2 0t2 0 2 0", "M1 1 Q2 3 3 1 Q4 -1 5 1 Q6 3 7 1"),
        ("M0 0Q1 1 2 0S3 1 4 0T6 0", "M0 0 Q1 1 2 0 C2 0 3 1 4 0 Q4 0 6 0"),
        ("M1 1L2 2L3 1zl0 5m1 1l1 0", "M1 1 L2 2 L3 1 L1 1 M1 1 L1 6 M2 7 L3 7"),
        ("M0 0a2 2 0 011 1", "M0 0 A2 2 0 0 1 1 1"),
        ("M0 0A0 2 0 0 1 1 1A1 1 0 0 0 1 1", "M0 0 L1 1"),
        ("M0 0A-2-3 0 0 1 1 1", "M0 0 A2 3 0 0 1 1 1"),
        ("M0 0C1 1 2 1z", "M0 0 C1 1 2 1 0 0"),
        ("m.1.1l.2 0 0 .7-.2-.7z", "M0.1 0.1 L0.3 0.1 L0.3 0.8 L0.1 0.1"),
    ],
)
def test_short_forms_equal_their_long_forms(path, short, long):
    for actual, expected in zip(path(short), path(long), strict=True):
        np.testing.assert_array_equal(actual.homogeneous, expected.homogeneous)
        assert actual.domain == expected.domain


def test_segment_i_runs_from_i_to_i_plus_one(path):
    (curve,) = path("M0 0 L4 0 Q6 0 6 2 C6 5 3 4 2 6 A2 2 0 0 1 -2 6 Z")
    t = np.linspace(0, 1, 21)[:, None]
    s = 1 - t
    assert curve.domain == (0, 5)
    assert_near(curve.evaluate(t[:, 0]), t * (4, 0))
    assert_near(curve.evaluate(1 + t[:, 0]), s**2 * (4, 0) + 2 * s * t * (6, 0) + t**2 * (6, 2))
    cubic = s**3 * (6, 2) + 3 * s * s * t * (6, 5) + 3 * s * t * t * (3, 4) + t**3 * (2, 6)
    assert_near(curve.evaluate(2 + t[:, 0]), cubic)
    assert_near(
        assert_on_ellipse(curve.evaluate(3 + t[:, 0]), (0, 6), (2, 0), (0, 2))[10], np.pi / 2
    )
    assert_near(curve.evaluate(4 + t[:, 0]), s * (-2, 6))


@pytest.mark.parametrize("seed", range(30))
def test_planted_elliptical_arcs_under_any_matrix(drawn, seed):
    rng = np.random.default_rng(seed)
    (rx, ry), tilt, start = rng.uniform(1, 5, 2), rng.uniform(-7, 7), rng.uniform(-3, 3)
    sweep, center = rng.uniform(0.2, 6) * rng.choice([-1, 1]), rng.normal(size=2)
    major = rx * np.array([math.cos(tilt), math.sin(tilt)])
    minor = ry * np.array([-math.sin(tilt), math.cos(tilt)])
    p, q = (center + major * math.cos(a) + minor * math.sin(a) for a in (start, start + sweep))
    linear = np.array([[1, rng.normal()], [0, rng.choice([-2, 0.5])]])
    (arc,) = drawn(
        f'<path transform="matrix({" ".join(map(str, linear.T.flat))} 7 8)" d="M{p[0]} {p[1]} '
        f'A{rx} {ry} {math.degrees(tilt)} {abs(sweep) > math.pi:d} {sweep > 0:d} {q[0]} {q[1]}"/>'
    )
    frame = linear @ center + (7, 8), linear @ major, linear @ minor
    angles = assert_on_ellipse(samples(arc), *frame, 1e-11)
    assert_near(angles[[0, -1]], [start, start + sweep], 1e-11)


def test_radii_that_are_too_small_grow(path):
    (arc,) = path("M-4 0 A2 1 0 0 1 4 0")
    assert_on_ellipse(samples(arc), (0, 0), (4, 0), (0, 2))
    assert_near(arc.evaluate(0.5), (0, -2))


def test_rounding_does_not_move_the_centre_of_a_half_circle(path):
    (circle,) = path("M100.1 0 A.3 .3 0 0 1 100.7 0 A.3 .3 0 1 1 100.1 0")
    assert_on_ellipse(samples(circle), (100.4, 0), (0.3, 0), (0, 0.3))


def test_a_nearly_straight_arc_keeps_its_sagitta(path):
    (arc,) = path("M0 0 A1e12 1e12 0 0 1 2 0")
    assert arc.evaluate(0.5) == pytest.approx([1, -0.5e-12], rel=1e-12, abs=0)


def test_basic_shapes(drawn):
    circle, ellipse, polyline, polygon, rect = drawn(
        '<circle cx="1" cy="2" r="3"/><ellipse cx="1" rx="4" ry="2" transform="skewX(45)"/>'
        '<polyline points="0,0 1,0 1-1"/><polygon points="0 0,1 0,1 1"/>'
        '<rect x="1" y="2" width="3" height="4"/>'
    )
    assert_near(assert_on_ellipse(samples(circle), (1, 2), (3, 0), (0, 3))[-1], math.tau)
    assert_on_ellipse(samples(ellipse), (1, 0), (4, 0), (2, 2))
    assert polyline.control_points.tolist() == [[0, 0], [1, 0], [1, -1]]
    assert polygon.control_points.tolist() == [[0, 0], [1, 0], [1, 1], [0, 0]]
    assert rect.control_points.tolist() == [[1, 2], [4, 2], [4, 6], [1, 6], [1, 2]]
    assert rect.name == "rect#1"


@pytest.mark.parametrize(
    "radii, rx, ry", [('rx="2" ry="1"', 2, 1), ('ry="1"', 1, 1), ('rx="4"', 4, 3), ('rx="9"', 5, 3)]
)
def test_rounded_corners(drawn, radii, rx, ry):
    (rect,) = drawn(f'<rect x="-5" y="-3" width="10" height="6" {radii}/>')
    beyond = np.maximum(abs(samples(rect, 401)) - (5 - rx, 3 - ry), 0)
    assert_near(np.hypot(*(beyond / (rx, ry)).T), 1)
    assert rect.bounds.tolist() == [[-5, -3], [5, 3]]
    assert_near(*ends(rect), 0)


@pytest.mark.parametrize(
    "attributes, image",
    [
        ('transform="translate(10)"', (11, 2)),
        ('transform="scale(2)translate(1,1)"', (4, 6)),
        ('transform=" rotate(90) , scale(-1 3) "', (-6, -1)),
        ('transform="rotate(90 1 1)"', (0, 1)),
        ('transform="skewX(45)"', (3, 2)),
        ('transform="skewY(-45)"', (1, 1)),
        ('transform="matrix(1 2 3 4 5 6)"', (12, 16)),
        ('transform="scale(9)" style="transform: translateY(1in) rotate(.5turn)"', (-1, 94)),
        ('transform="scale(2)" transform-origin="center top"', (-48, 4)),
    ],
)
def test_transforms(drawn, attributes, image):
    (line,) = drawn(f"<g {attributes}>{LINE}</g>", 'viewBox="0 0 100 50"')
    assert_near(ends(line)[0], image)


def test_coordinates_are_user_units_with_y_down(drawn):
    line, sized = drawn(
        LINE + '<line x1="25.4mm" y1="10%" x2="50%" y2="72pt"/>',
        'width="210mm" height="1em" viewBox="-5 -5 200 40"',
    )
    assert ends(line).tolist() == [[1, 2], [3, 5]]
    assert_near(ends(sized), [[96, 4], [100, 96]])
    assert ends(drawn(LINE, 'width="2em" height="1in"')[0]).tolist() == [[1, 2], [3, 5]]


def test_a_transform_of_the_root_acts_on_the_page(drawn):
    (line,) = drawn(LINE, 'width="20" height="20" viewBox="0 0 10 10" transform="translate(4)"')
    assert_near(ends(line)[0], (3, 2))


@pytest.mark.parametrize(
    "fit, start",
    [("", (22, 24)), ("xMinYMin", (12, 24)), ("xMaxYMax slice", (14, 8)), ("none", (14, 24))],
)
def test_viewports_of_svg_and_symbol(drawn, fit, start):
    view = f'viewBox="0 0 10 10" preserveAspectRatio="{fit}" overflow="visible"'
    place = 'x="10" y="20" width="40" height="20"'
    nested, used = drawn(
        f'<svg {view} {place}>{LINE}</svg><symbol id="s" width="1" {view}>{LINE}</symbol>'
        f'<use href="#s" {place}/>'
    )
    assert_near([ends(nested)[0], ends(used)[0]], [start, start])


def test_use(drawn):
    first, second = drawn(
        f'<use id="u" xlink:href="#g" x="10" transform="scale(2)"/><use href="#u" y="1"/>'
        f'<defs style="display:none"><g id="g" transform="translate(0 1)">{LINE}</g></defs>'
    )
    assert (ends(first)[0].tolist(), first.name) == ([22, 6], "u/l")
    assert (ends(second)[0].tolist(), second.name) == ([22, 7], "use#2/u/l")


@pytest.mark.parametrize(
    "body, count",
    [
        *((f"<{tag}>$</{tag}>", 0) for tag in UNDRAWN),
        ('<g display="none"><g display="inline">$</g></g>', 0),
        ('<g style="fill:red; DISPLAY : None !important">$</g>', 0),
        ('<g visibility="hidden">$</g>', 0),
        ('<g visibility="hidden"><g style="visibility:visible">$</g></g>', 1),
        ('<g visibility="hidden">$</g><use href="#l"/><use href="#l" visibility="collapse"/>', 1),
        ('<g display="none" style="display:inline">$</g>', 1),
        ("$<style>.b{display:none}</style>", 0),
        ("<style><![CDATA[ /* } */ p, g > line.a { display: none; } ]]></style><g>$</g>$", 1),
        ("<style>svg g line{display:none}</style><g><a>$</a></g><a>$</a>", 1),
        ("<style>#l{display:inline} .a.b{display:none}</style>$", 1),
        ("<style>#l{display:inline} svg>*{display:none!important}</style>$", 0),
        ("<style>.a{display:none} .b{display:inline}</style>$", 1),
        ("<style>line+line{display:none}</style>$$$", 1),
        ("<style>g~[x1='1']{visibility:hidden}</style>$<g/><a/>$", 1),
        ("<style>@media print{line{display:none}} line:hover{display:none}</style>$", 1),
        ('<switch><g requiredExtensions="x"/><g systemLanguage="fr">$$</g>$$</switch>', 1),
        ('<svg width="0" height="5">$</svg>', 0),
        ('<x:g xmlns:x="urn:other">$</x:g>', 0),
    ],
)  # fmt: skip
def test_only_what_is_drawn_is_loaded(drawn, body, count):
    assert len(drawn(body.replace("$", LINE))) == count


def test_layers(drawn):
    layer = 'inkscape:groupmode="layer" inkscape:label'
    curves = drawn(
        f'{LINE}<g><g id="cut"><g id="inner">{LINE}</g></g></g><g id="x" data-name="A b">{LINE}</g>'
        f'<g id="layer1" {layer}="Top"><g id="y">{LINE}</g><g {layer}="Sub">'
        '<use href="#y"/></g></g>'
    )
    assert [curve.layer for curve in curves] == [None, "cut", "A b", "Top", "Sub"]


def test_what_is_left_out_is_counted_in_one_warning(drawn, tmp_path):
    (tmp_path / "other.svg").write_text(svg_text(LINE))
    with pytest.warns(cr.GeometryWarning) as caught:
        curves = drawn(
            '<text>a<tspan>b</tspan></text><text/><image href="a.png"/><use href="other.svg#l"/>'
            f'<use href="#gone"/><rect width="100%" height="1"/><circle/>'
            f'<g clip-path="url(#c)">{LINE}</g>'
            "<style>@import 'a.css'; g:not(a){display:none} g:not(a){fill:red} "
            "@media (min-width:1px){g{display:none}}</style>"
        )
    assert len(curves) == len(caught) == 1
    assert str(caught[0].message).endswith(
        "left out 2 text, 1 image, 1 external reference, 1 use of a missing element, "
        "1 rect sized by the window, 1 circle of zero size, 1 clipping boundary, "
        "1 external style sheet, 1 style rule with an unsupported selector, "
        "1 conditional style rule"
    )


@pytest.mark.parametrize(
    "body, cause",
    [
        *((f'<path id="p" d="M0 0 {data}"/>', '<path id="p"> at line 2: the path data')
          for data in BAD_DATA),
        ('<path d="L1 1"/>', "must begin with M"),
        ('<polygon points="0 0 1"/>', "pairs"),
        ('<circle r="-1"/>', "r must not be negative"),
        ('<circle r="1,5"/>', "r='1,5'"),
        ('<circle r="2em"/>', "unit of 2em"),
        ('<g transform="scale(2,x)"/>', "finite number"),
        ('<g transform="rotate(1 2)"/>', "no transform rotate with 2"),
        ('<g transform="scale(2"/>', "cannot read the transform"),
        ('<g transform="scale(1e300)"><circle r="1e300"/></g>', "circle#1.*finite"),
        ("<g>", "not valid XML: mismatched tag at line 3"),
        ('<use id="u" href="#u"/>', "contains itself"),
        ('<g id="a"><use href="#b"/></g><g id="b"><use href="#a"/></g>', "contains itself"),
        ('<svg id="a" width="90%"><use href="#a"/></svg>', "contains itself"),
    ],
)  # fmt: skip
def test_damage_is_named(drawn, body, cause):
    with pytest.raises(cr.InputError, match=f"drawing.svg: .*{cause}"):
        drawn(body)


def test_explosions_are_refused_and_depth_is_not_recursion(drawn):
    levels = "".join(f'<g id="g{i}">' + f'<use href="#g{i + 1}"/>' * 10 + "</g>" for i in range(12))
    with pytest.raises(cr.InputError, match="1,000,000 instances"):
        drawn(f'<defs>{levels}<g id="g12">{LINE}</g></defs><use href="#g0"/>')
    with pytest.raises(cr.InputError, match="1,000 levels"):
        drawn("<g>" * 5000 + "</g>" * 5000)
    (line,) = drawn('<g transform="translate(1)">' * 990 + LINE + "</g>" * 990)
    assert ends(line)[0].tolist() == [991, 2]


def test_entities(tmp_path):
    def load(declarations, body):
        doctype = f'<!DOCTYPE svg PUBLIC "-//W3C//DTD SVG 1.1//EN" "svg11.dtd" [{declarations}]>'
        return load_text(tmp_path, "entities.svg", doctype + svg_text(body))

    assert load('<!ENTITY w "7">', '<line x2="&w;"/>')[0].bounds[1, 0] == 7
    with pytest.raises(cr.InputError, match="refers to another"):
        load('<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">', "<desc>&b;</desc>")
    (tmp_path / "part.xml").write_text(LINE)
    with pytest.raises(cr.InputError, match="outside the file"):
        load(f'<!ENTITY part SYSTEM "{tmp_path / "part.xml"}">', "&part;")


@pytest.mark.parametrize("seed", range(10))
def test_paths_under_use_and_transforms_agree_with_svgelements(drawn, tmp_path, seed):
    rng = np.random.default_rng(seed)

    def numbers(count):
        return " ".join(f"{value:.3f}" for value in rng.uniform(-9, 9, count))

    counts = {"M": 2, "L": 2, "C": 6, "S": 4, "H": 1, "Q": 4, "T": 2, "V": 1}
    data = "".join(rng.choice([c, c.lower()]) + numbers(n) for c, n in counts.items())
    data += f"a5 3 {numbers(1)} {seed % 2} {seed // 2 % 2} {numbers(2)}z"
    (curve,) = drawn(
        f'<defs><path id="p" d="{data}" transform="skewX({numbers(1)})"/></defs>'
        f'<g transform="matrix({numbers(6)})">'
        f'<use href="#p" x="2" transform="rotate({numbers(3)})"/></g>'
    )
    parsed = svgelements.SVG.parse(str(tmp_path / "drawing.svg"), reify=False)
    (peer,) = (element for element in parsed.elements() if isinstance(element, svgelements.Path))
    for i, segment in enumerate(peer.segments(transformed=False)[1:]):
        # Only its middle and its ends have the same parameter on both kinds of arc.
        params = [0, 0.5, 1] if isinstance(segment, svgelements.Arc) else [0, 0.3, 0.8, 1]
        expected = [tuple(segment.point(t) * peer.transform) for t in params]
        # An arc whose radii had to grow has its centre there to the square root of rounding.
        assert curve.evaluate(np.add(i, params)) == pytest.approx(np.array(expected), abs=1e-4)


def test_subpaths_have_names_of_their_own(drawn):
    curves = drawn('<path id="p" d="M0 0H1 M0 1H1"/><path id="q" d="M0 0H1"/>')
    assert [curve.name for curve in curves] == ["p:1", "p:2", "q"]


@pytest.mark.parametrize(
    "style, start",
    [
        ("translate:50px", (51, 2)),
        ("translate:10% 1in 5px", (21, 98)),
        ("rotate:z .25turn", (-2, 1)),
        ("rotate:0 0 -1 90deg", (2, -1)),
        ("scale:200% 3", (2, 6)),
        ("scale:2; transform-origin:1px 1px; rotate:none", (1, 3)),
        ("transform:translate(1px); scale:2; rotate:90deg; translate:10px 0", (6, 4)),
    ],
)
def test_individual_transform_properties(drawn, style, start):
    (line,) = drawn(f'<g scale="9" style="{style}">{LINE}</g>', 'viewBox="0 0 200 100"')
    assert_near(ends(line)[0], start)


@pytest.mark.parametrize(
    "style", ["rotate:x 9deg", "translate:calc(1px)", "scale:2;transform-box:fill-box"]
)
def test_a_transform_property_that_cannot_be_applied_is_counted(drawn, style):
    with pytest.warns(cr.GeometryWarning, match="1 g with an unsupported CSS"):
        assert drawn(f'<g style="{style}">{LINE}</g>') == []


def test_clipping_is_counted_only_for_curves_that_leave_their_viewport(drawn):
    def nested(shape, more=""):
        view = f'x="50" width="20" height="20" viewBox="0 0 10 10" {more}'
        return drawn(f'<svg {view}><g transform="translate(5 5)">{shape}</g></svg>')

    assert nested('<circle r="5" transform="rotate(45)"/>')
    assert nested('<circle r="6"/>', 'style="overflow:visible"')
    for shape in ('<circle r="5.01"/>', '<svg width="99" height="99"><path d="M1 1H6"/></svg>'):
        with pytest.warns(cr.GeometryWarning, match="1 clipping of a curve by a nested viewport"):
            assert nested(shape)


def test_compressed_files(tmp_path, monkeypatch):
    file, packed = tmp_path / "a.svgz", gzip.compress(svg_text(LINE + "<desc/>" * 200).encode())
    file.write_bytes(packed)
    assert ends(cr.load(file)[0]).tolist() == [[1, 2], [3, 5]]
    for limit in ("svg.document.MAX_UNPACKED_BYTES", "instances.MAX_INSTANCES"):
        with monkeypatch.context() as patch, pytest.raises(cr.InputError, match="limit of 100 "):
            patch.setattr(f"cadroots_files.{limit}", 100)
            cr.load(file)
    for damaged in (packed[:-9], packed[:20] + bytes(9) + packed[29:]):
        file.write_bytes(damaged)
        with pytest.raises(cr.InputError, match="damaged or cut short"):
            cr.load(file)
