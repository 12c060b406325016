"""`cadroots check` on drawings with planted faults."""

import csv
import io
import json
import math
from collections import Counter
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import cadroots as cr
from tests.support.drawings import assert_near, raw_dxf, svg_text

FRAME = '<rect x="-200" y="-200" width="600" height="800"/>'  # a diagonal of 1000
SQUARE = "M0 0H40V40H0Z"


@pytest.fixture
def check(cli):
    """Check path data or elements inside the frame; return the JSON."""

    def run(body, *words):
        body = body if body.startswith("<") else f'<path id="p" d="{body}"/>'
        Path("a.svg").write_text(svg_text(body + FRAME))
        result = cli("check", "a.svg", "--json", *words)
        document = json.loads(result.out)
        assert result.status == bool(document["findings"])
        return document

    return run


def kinds(document):
    return Counter(finding["kind"] for finding in document["findings"])


@pytest.mark.parametrize(
    "body, expected, minor",
    [
        (SQUARE, {}, 0),
        ("M0 0H40 M40 40V.003 M40 40L0 0", {}, 0),
        (SQUARE + "M20 20h40v40h-40z", {"crossing": 2}, 0),
        (SQUARE + "M40.004 0h9v40h-9z", {"doubled": 1}, 0),
        (SQUARE + "M40 20l9 9v-18z", {"touch": 1}, 0),
        (SQUARE + "M40 40h9v9h-9z", {"touch": 1}, 0),
        (SQUARE + "M40 10l9 9l-9 9l-9-9z", {"crossing": 2}, 0),
        ('<circle r="5"/><circle cx="10" r="5"/>', {"touch": 1}, 0),
        ('<circle r="9"/><circle cx="4" r="5"/>', {"touch": 1}, 0),
        ("M-30-30C-10 30 10-30 30 30 M-40 0H40", {"crossing": 1, "open_end": 4}, 0),
        (SQUARE + "M20 0V40", {"junction": 2}, 0),
        (SQUARE + "M0 0L40 40", {"junction": 2}, 0),
        ("M0 0H40V40H20V0", {"junction": 1, "open_end": 1}, 0),
        ("M0 0H40 M0 0V20H40V0 M0 0V-20H40V0", {"junction": 2}, 0),
        ("M0 0H40 M40 0L0 40 M0 40V0 M0 0H40", {"doubled": 1}, 0),
        ("M0 0H40V40H0V9.9", {"gap": 1}, 0),
        ("M0 0H40V40H0V10.1", {"open_end": 2}, 0),
        ("M0 0h3", {"open_end": 2}, 0),
        ("M0 0H40.5L40 -.5V40H0Z", {}, 1),
        ("M0 0H41L40 -1V40H0Z", {"crossing": 1}, 0),
        ("M40 -.5V40H0V0H40.5Z", {}, 1),
        ("M0 0H40.5 M40 -.5L40.5 0 M40 -.5V40H0V0", {}, 1),
        ("M0 0H40 M40 0c1 0 0 -1 0 0 M40 0V40H0V0", {}, 2),
        ("M0 0H40 M40 0l.5 -.1 M40.5 -.1L40.1 -.5 M40.1 -.5L40 0 M40 0V40H0V0", {}, 1),
        ("M0 0H20v.9v-.9H40V40Z", {}, 1),
        ("M0 0H20 M20 0v.9 M20 .9V0 M20 0H40V40L0 0", {}, 1),
        ("M0 0H20v1.1v-1.1H40V40Z", {"doubled": 1}, 0),
        ("M0 0H40V40H0V-.5Z", {}, 1),
        ("M-.5 0H40V40H0V-.5", {}, 1),
        ("M9 0H40V40H0V0H9.5", {}, 1),
        (SQUARE + "M39.5 0h9v-9h-9z", {"doubled": 1}, 0),
        (f'<path d="{SQUARE}"/><circle cx="20" r=".3"/>', {"crossing": 2}, 0),
    ],
)
def test_kinds(check, body, expected, minor):
    document = check(body)
    assert (kinds(document), document["minor"]) == (expected, minor)


def test_places_sizes_names_and_order(check):
    document = check(
        f'<path id="p" d="{SQUARE} M40 5h9v7h-9z M40 20h9v9h-9z M100 0h40v40h-40V3"/>'
        '<circle id="c" cx="20" cy="40" r="4"/>'
    )
    found = [(f["kind"], f["a"]["name"], f["b"]["name"]) for f in document["findings"]]
    assert found == [
        *(("doubled", "p:1", "p:3"), ("doubled", "p:1", "p:2")),
        *[("crossing", "p:1", "c")] * 2,
        ("gap", "p:4", "p:4"),
    ]
    assert_near([f["size"] for f in document["findings"]], [9, 7, 8, 8, 3], 1e-9)
    assert_near([document["findings"][k]["point"] for k in (0, 4)], [[40, 24.5], [100, 1.5]], 1e-9)
    assert [(p["count"], round(p["size"])) for p in document["pairs"]] == [
        (1, 9),
        (1, 7),
        (2, 16),
        (1, 3),
    ]


def test_a_copy_with_fewer_digits_is_doubled(check):
    for points in np.random.default_rng(0).random((5, 4, 2)) * 20 + [
        [0, 0],
        [40, 0],
        [80, 0],
        [120, 0],
    ]:
        copies = ("M{} {}C{} {} {} {} {} {}".format(*points.round(n).ravel()) for n in (9, 3))
        assert kinds(check("".join(copies))) == {"doubled": 1}
    (ring,) = check('<circle r="50"/><circle cx=".001" r="50"/>')["pairs"]
    assert ring["size"] == pytest.approx(100 * math.pi, rel=2e-4)


def side(a, b, p):
    return (b[0] - a[0]) * (p[1] - a[1]) - (b[1] - a[1]) * (p[0] - a[0])


def exact_kinds(first, second):
    """Count the contacts of two triangles, or return None if two of their sides share a line."""
    edges, walls = ([(t[k - 1], t[k]) for k in range(3)] for t in (first, second))
    if any(side(*wall, a) == side(*wall, b) == 0 for a, b in edges for wall in walls):
        return None

    def depth(s):
        (a, b), share = edges[math.floor(s) % 3], s % 1
        point = [p + share * (q - p) for p, q in zip(a, b, strict=True)]
        return min(side(*wall, point) * side(*second) for wall in walls)

    params = {
        (k + Fraction(side(*wall, a), side(*wall, a) - side(*wall, b))) % 3
        for k, (a, b) in enumerate(edges)
        for wall in walls
        if side(*wall, a) != side(*wall, b) and side(*wall, a) * side(*wall, b) <= 0
    }
    step = Fraction(1, 10**6)
    return Counter(
        "crossing" if depth(s - step) * depth(s + step) < 0 else "touch"
        for s in params
        if depth(s) == 0
    )


def test_triangles_on_a_grid_cross_and_touch_as_exact_arithmetic_says(check):
    seen = Counter()
    for triangles in (np.random.default_rng(1).integers(0, 5, (120, 2, 3, 2)) * 25).tolist():
        expected = all(side(*t) for t in triangles) and exact_kinds(*triangles)
        if expected:
            data = "".join("M{} {} {} {} {} {}Z".format(*np.ravel(t)) for t in triangles)
            assert kinds(check(f'<path transform="rotate(17)" d="{data}"/>')) == expected, data
            seen += expected
    assert min(seen["touch"], seen["crossing"]) > 10


@pytest.mark.parametrize("step", [0.003, 0.008, 0.012])
def test_lines_as_short_as_the_tolerance_still_close_an_outline(check, step):
    stairs = "".join(f"M{k * step} 0H{(k + 1) * step}" for k in range(30))
    assert kinds(check(f"{stairs} M{30 * step} 0H40V40H0V0")) == {}


def test_the_distances_can_be_set(check):
    assert kinds(check(SQUARE + "M40.1 0h9v40h-9z", "--tol", "0.2")) == {"doubled": 1}
    assert kinds(check("M0 0H40.5L40 -.5V40H0Z", "--minor", "0")) == {"crossing": 1}
    assert kinds(check("M0 0H40V40H0V1", "--gap", "0.5")) == {"open_end": 2}
    assert kinds(check("M0 0H40 M40 0V40L0 0", "--tol", "0")) == {}


def test_layers_and_colours_select(check):
    body = f'<g id="cut" stroke="red"><path d="{SQUARE}"/></g><path stroke="blue" d="M20 0V40"/>'
    assert kinds(check(body)) == {"junction": 2}
    assert kinds(check(body, "--layer", "cut")) == {}
    assert kinds(check(body, "--color", "#00f")) == {"open_end": 2}


def test_the_table_is_the_manual_s(cli):
    manual = (Path(__file__).parents[2] / "docs" / "cli.md").read_text("utf-8")
    run = cli("check", "part.dxf")
    assert run.status == 1 and f"$ cadroots check part.dxf\n{run.err}{run.out}```" in manual


def test_csv(cli):
    rows = list(csv.DictReader(io.StringIO(cli("check", "part.dxf", "--csv").out)))
    assert [(row["kind"], round(float(row["x"])), row["name_b"]) for row in rows] == [
        ("doubled", 8, "C3"), ("crossing", 4, "B2"), ("open_end", 0, ""), ("open_end", 12, ""),
    ]  # fmt: skip


def test_z_is_dropped_and_that_is_said(cli):
    Path("z.dxf").write_text(raw_dxf("0 CIRCLE 10 0 20 0 40 5 0 CIRCLE 10 5 20 0 30 7 40 5"))
    run = cli("check", "z.dxf")
    assert "flattened z.dxf, whose z runs from 0 to 7" in run.err
    assert "2 crossings in 2 curves, flattened" in run.out


@pytest.mark.parametrize("entities", ["0 TEXT 1 a", "0 LINE 10 0 20 0 11 0 21 0 31 5"])
def test_nothing_to_check(cli, entities):
    Path("a.dxf").write_text(raw_dxf(entities))
    run = cli("check", "a.dxf")
    assert run.status == 2 and "nothing to check" in run.err


@pytest.mark.parametrize("value", ["-1", "nan", "inf", "wide"])
def test_a_bad_distance(cli, value):
    run = cli("check", "part.dxf", "--gap", value)
    assert run.status == 2 and "expected a distance" in run.err


def test_an_incomplete_check_does_not_pass(cli):
    run = cli("check", "part.dxf", "--time-limit", "0")
    assert run.status == 3 and run.out.endswith("(incomplete)\n")


def write_mesh(count):
    lines = "".join(f"M0 {k + 1}h{count + 1} M{k + 1} 0v{count + 1}" for k in range(count))
    Path("mesh.svg").write_text(svg_text(f'<path d="{lines}"/>'))


def test_a_long_table_shows_every_kind(cli):
    write_mesh(10)
    lines = cli("check", "mesh.svg").out.splitlines()
    assert [line.split()[0] for line in lines[1:21]] == ["crossing"] * 10 + ["open_end"] * 10
    assert lines[-2] == "100 more rows; --all lists them"
    assert len(cli("check", "mesh.svg", "--all").out.splitlines()) == 123


def test_thousands_of_marks_leave_the_drawing_visible(cli, opengl):
    write_mesh(50)
    assert cli("check", "mesh.svg", "--plot", "mesh.png").status == 1
    cr.plot(cr.load("mesh.svg"), screenshot="bare.png", title="mesh.svg")
    marked, bare = (np.array(Image.open(f"{n}.png").convert("RGB"), int) for n in ("mesh", "bare"))
    marked, bare = (image[..., 2] - image[..., 0] for image in (marked, bare))  # blue less red
    assert (marked < -60).sum() > 2500
    assert (marked > 60).sum() > (bare > 60).sum() / 3
