"""The `cadroots` command, as a person and as a script see it."""

import csv
import io
import json
import math
import os
import subprocess
import sys
from importlib.metadata import entry_points

import numpy as np
import pytest
from PIL import Image

import cadroots as cr
from cadroots.cli import main
from tests.support.drawings import PART, assert_near, raw_dxf, svg_text, unit_square_json


def test_the_table_names_layers_and_entities(cli):
    assert cli("intersect", "part.dxf") == (
        0,
        "kind         x  y  certified  layer A  entity A  layer B  entity B\n"
        "transversal  4  3  yes        HOLES    A1        CUT      B2\n\n"
        "kind     from    to      layer A  entity A  layer B  entity B\n"
        "overlap  (7, 3)  (9, 3)  CUT      B2        CUT      C3\n\n"
        "1 contact and 1 overlap in 3 curves\n",
        "cadroots: warning: part.dxf: left out 1 TEXT\n",
    )


def test_the_table_shows_rounding_as_zero(cli, tmp_path):
    lines = '<circle r="5"/><path d="M-2-5H2 M-.1-.3L.2.6 M-.7.1L1.4-.2"/>'
    (tmp_path / "zero.svg").write_text(svg_text(lines))
    rows = [line.split()[:3] for line in cli("intersect", "zero.svg").out.splitlines()]
    assert rows[1:3] == [["tangent", "0", "-5"], ["transversal", "0", "0"]]


def test_json(cli):
    document = json.loads(cli("intersect", "part.dxf", "--json").out)
    (contact,), (overlap,) = document["contacts"], document["overlaps"]
    assert (document["files"], document["complete"]) == (["part.dxf"], True)
    assert_near(contact["point"], [4, 3])
    assert contact["b"] == {
        "index": 1,
        "layer": "CUT",
        "name": "B2",
        "params": [pytest.approx(4 / 9)],
    }
    assert_near([overlap["start"], overlap["end"]], [[7, 3], [9, 3]])
    assert_near([overlap["a"]["range"], overlap["b"]["range"]], [[7 / 9, 1], [0, 0.4]])


def test_csv(cli):
    contact, overlap = csv.DictReader(io.StringIO(cli("intersect", "part.dxf", "--csv").out))
    assert [contact[key] for key in ("layer_a", "name_b", "certified", "z")] == [
        "HOLES",
        "B2",
        "true",
        "",
    ]
    assert_near([float(overlap[key]) for key in ("x", "x_end", "param2_b")], [7, 9, 0.4])


@pytest.mark.parametrize(
    "layer, cell",
    [*((name, "'" + name) for name in ("=1+1", "+A1", "-2+3", "@SUM(A1)", "\uff1d1", '"=1,"')),
     ("a;=1", "a;'=1"), ("a\t=1", "a\\t=1"), ("a\\U+000A=1", "a\\n=1"),
     ("\x1b[2J", "\\x1b[2J"), ("a-b", "a-b")],
)  # fmt: skip
def test_a_layer_name_stays_text(cli, tmp_path, layer, cell):
    (tmp_path / "odd.dxf").write_text(PART.replace("HOLES", layer), encoding="utf-8")
    rows = list(csv.DictReader(io.StringIO(cli("intersect", "odd.dxf", "probe.svg", "--csv").out)))
    assert [(row["layer_a"], round(float(row["x"]))) for row in rows] == [(cell, -3)]
    assert cli("intersect", "odd.dxf").out.replace("\n", "").isprintable()


@pytest.mark.parametrize(
    "words, status, summary",
    [
        ([], 1, "1 contact and 1 overlap in 3 curves"),
        (["--layer", "cut"], 1, "0 contacts and 1 overlap in 2 curves"),
        (["--layer", "HOLES"], 0, "0 contacts and 0 overlaps in 1 curve"),
        (["probe.svg"], 1, "1 contact and 0 overlaps between 3 curves and 1 curve"),
        (["part.dxf", "--layer", "HOLES", "--layer-b", "CUT"], 1,
         "1 contact and 0 overlaps between 1 curve and 2 curves"),
    ],
)  # fmt: skip
def test_layers_second_files_and_the_exit_status(cli, words, status, summary):
    run = cli("intersect", "part.dxf", *words, "--fail-if-found")
    assert (run.status, run.out.splitlines()[-1]) == (status, summary)


@pytest.mark.parametrize(
    "second, option",
    [
        ("10 5 20 0.001 11 5 21 9", ["--tol", "1e-2"]),
        ("10 5 20 -1 30 2 11 5 21 9 31 2", ["--flatten"]),
        ("10 10 20 -1e-6 11 10 21 9", ["--join-tol", "0"]),
    ],
)
def test_options_that_reveal_a_contact(cli, tmp_path, second, option):
    (tmp_path / "a.dxf").write_text(raw_dxf(f"0 LINE 10 0 20 0 11 10.000001 21 0 0 LINE {second}"))
    assert cli("intersect", "a.dxf", "--fail-if-found").status == 0
    assert cli("intersect", "a.dxf", "--fail-if-found", *option).status == 1


def test_a_curve_with_a_surface(cli, tmp_path):
    knots = [0, 0, 1, 1]
    patch = {
        "degree_u": 1,
        "degree_v": 1,
        "size_u": 2,
        "size_v": 2,
        "knotvector_u": knots,
        "knotvector_v": knots,
    }
    patch["control_points"] = {"points": [[0, 0, 0], [0, 4, 0], [4, 0, 0], [4, 4, 0]]}
    (tmp_path / "s.json").write_text(json.dumps({"shape": {"type": "surface", "data": [patch]}}))
    lines = "0 LINE 10 1 20 3 30 -1 11 1 21 3 31 1 0 LINE 10 1 20 1 11 2 21 1"
    (tmp_path / "c.dxf").write_text(raw_dxf(lines))
    for files, (curve, surface) in ((["c.dxf", "s.json"], "ab"), (["s.json", "c.dxf"], "ba")):
        document = json.loads(cli("intersect", *files, "--json").out)
        (contact,), (overlap,) = document["contacts"], document["overlaps"]
        assert_near(contact[curve]["params"] + contact[surface]["params"], [0.5, 0.25, 0.75])
        assert (overlap[curve]["range"], overlap[surface]["range"]) == ([0, 1], None)
        assert cli("intersect", *files).out.splitlines()[1].split()[:4] == [
            "transversal",
            "1",
            "3",
            "0",
        ]


def test_names_may_begin_with_a_minus(cli, tmp_path):
    (tmp_path / "-1.dxf").write_text(PART.replace("CUT", "-2"))
    assert cli("intersect", "-1.dxf", "--layer", "-2").out.endswith("1 overlap in 2 curves\n")


def test_an_empty_drawing_says_so(cli, tmp_path):
    (tmp_path / "empty.svg").write_text(svg_text(""))
    run = cli("intersect", "empty.svg", "--csv")
    assert (run.status, run.out.count("\n")) == (0, 1)
    assert "holds no curves" in run.err


def test_a_partial_answer_is_marked(cli):
    run = cli("intersect", "part.dxf", "--json", "--time-limit", "0")
    assert (run.status, json.loads(run.out)["complete"]) == (3, False)
    assert "incomplete" in run.err
    run = cli("solve", "x^2+y^2=1", "--box", "x=-2:2", "y=-2:2", "--max-boxes", "50")
    assert (run.status, run.out) == (3, "0 roots, 0 certified (incomplete)\n")
    assert "--max-boxes" in run.err
    assert ".partial" not in run.err


@pytest.mark.parametrize(
    "words, cause",
    [
        ("", "COMMAND"),
        ("intersect gone.dxf", "gone.dxf: cannot read"),
        ("intersect part.dxf --tol -1e-3", "tol must be"),
        ("intersect part.dxf --layer CAT", "'CUT', 'HOLES'"),
        ("intersect part.dxf --layer-b CUT", "second file"),
        ("intersect part.dxf --method guess", "method"),
        ("intersect part.dxf --json --csv", "not allowed"),
        ("intersect --plot part.dxf probe.svg", "must end in .png"),
        ("render sin(x) -o a.png", "needs bounds"),
        ("render x -o gone/a.png", "no folder"),
        ("render x -o a.png --size big", "800x600"),
        ("render x -o a.png --up 0 0 1", "need --camera"),
        ("solve x=y --box x=0:1", "y"),
        ("solve x --box x=0", "x=-2:2"),
        ("solve x --box x=0:1 x=1:2", "more than one range"),
    ],
)
def test_errors_are_one_message(cli, tmp_path, words, cause):
    run = cli(*words.split())
    assert (run.status, run.out) == (2, "")
    assert cause in run.err.splitlines()[-1]
    assert "internal" not in run.err
    assert (tmp_path / "part.dxf").read_text() == PART


@pytest.mark.parametrize(
    "error, status, message",
    [(KeyboardInterrupt(), 130, "interrupted"), (KeyError(1), 2, "internal error: KeyError: 1")],
)
def test_nothing_ends_in_a_traceback(cli, monkeypatch, error, status, message):
    def fail(*arguments, **keywords):
        raise error

    monkeypatch.setattr(cr, "load", fail)
    assert cli("intersect", "part.dxf") == (status, "", f"cadroots: {message}\n")


def test_progress_shows_only_on_a_terminal(cli, monkeypatch):
    assert "%" not in cli("intersect", "part.dxf").err
    monkeypatch.setattr(type(sys.stderr), "isatty", lambda self: True, raising=False)
    assert "%" in cli("intersect", "part.dxf").err
    assert "%" not in cli("intersect", "part.dxf", "--no-progress").err


def test_plot(cli, opengl):
    assert cli("intersect", "part.dxf", "--plot", "part.png").status == 0
    assert (
        cli("solve", "x^2+y^2=1", "x=y", "--box", "x=-2:2", "y=-2:2", "--plot", "r.png").status == 0
    )
    for name in ("part.png", "r.png"):
        assert len(np.unique(np.asarray(Image.open(name).convert("L")))) > 20


def test_render_shows_the_surface_where_the_camera_sees_it(cli):
    words = "render -(x-1)^2-y^2-z^2+1 -o ball.png --size 60x40 --camera 0 -1e1 0"
    assert cli(*words.split()) == (0, "", "")
    image = np.asarray(Image.open("ball.png").convert("RGB")).astype(int)
    assert image.shape == (40, 60, 3)
    covered = np.flatnonzero(abs(image[20] - image[20, 0]).sum(axis=1) > 10)
    assert abs(covered[0] - 30) <= 1
    assert covered[-1] > 38
    assert "empty" in cli("render", "x^2+y^2+z^2+1", "-o", "none.png", "--size", "8").err


def test_solve(cli):
    system = ["solve", "-x^2+2", "y = x/2", "--box", "y=-1:1", "x=-2,2"]
    assert cli(*system).out == (
        "y              x             certified\n"
        "-0.7071067812  -1.414213562  yes\n"
        "0.7071067812   1.414213562   yes\n\n"
        "2 roots, 2 certified\n"
    )
    run = cli(*system[:3], "x >= 0", *system[3:], "--json", "--fail-if-found")
    (root,) = json.loads(run.out)["roots"]
    assert (run.status, root["certified"]) == (1, True)
    assert root["box"][1][0] <= math.sqrt(2) <= root["box"][1][1]
    rows = csv.DictReader(io.StringIO(cli("solve", "x^2=1e6", "--box", "x=-inf:inf", "--csv").out))
    assert_near([float(row["x"]) for row in rows], [-1000, 1000], 1e-9)


def test_a_curve_of_solutions_is_not_listed_as_roots(cli):
    circle = ["solve", "x^2+y^2=1", "--box", "x=-2:2", "y=-2:2", "--tol", "0.1"]
    roots = json.loads(cli(*circle, "--json").out)["roots"]
    assert len(roots) > 50
    assert all(root["covering"] and abs(math.hypot(*root["point"]) - 1) < 0.2 for root in roots)
    assert cli(*circle).out.startswith("0 roots, 0 certified; solutions that are not isolated")


def test_a_decimal_bound_keeps_a_root_that_lies_on_it(cli):
    assert (
        cli("solve", "(x-0.1)*(x-0.3)", "--box", "x=0.1:3/10")
        .out.splitlines()[-1]
        .startswith("2 roots")
    )


def test_as_a_program(cli):
    assert entry_points(group="console_scripts")["cadroots"].load() is main
    command = [sys.executable, "-m", "cadroots", "intersect", "part.dxf", "--fail-if-found"]
    run = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert (run.returncode, run.stdout) == (1, cli("intersect", "part.dxf").out)

    reader, writer = os.pipe()
    os.close(reader)
    run = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True, timeout=300)
    os.close(writer)
    assert run.stderr == "cadroots: warning: part.dxf: left out 1 TEXT\n"


def test_options_may_stand_between_the_files(cli):
    run = cli("intersect", "part.dxf", "--tol", "1e-6", "--json", "probe.svg", "--fail-if-found")
    assert (run.status, json.loads(run.out)["files"]) == (1, ["part.dxf", "probe.svg"])
    assert cli("intersect", "part.dxf", "--json", "probe.svg", "third.svg").status == 2


@pytest.mark.parametrize("files", [["empty.svg"], ["part.dxf", "empty.svg"]])
def test_no_curves_do_not_pass(cli, tmp_path, files):
    (tmp_path / "empty.svg").write_text(svg_text(""))
    run = cli("intersect", *files, "--fail-if-found")
    assert run.status == 2 and "empty.svg holds no curves" in run.err


@pytest.mark.parametrize("low, high, warned", [(0, 1e-6, True), (5, 5, False), (0, 5, False)])
def test_a_nearly_flat_drawing_is_warned_of(cli, tmp_path, low, high, warned):
    circles = (f"0 CIRCLE 10 {x} 20 0 30 {z} 40 5" for x, z in ((0, low), (5, high)))
    (tmp_path / "z.dxf").write_text(raw_dxf(" ".join(circles)))
    assert ("--flatten" in cli("intersect", "z.dxf").err) == warned
    assert cli("intersect", "z.dxf", "--flatten").err == ""


@pytest.mark.parametrize("command", ["intersect", "check"])
def test_a_lone_file_of_surfaces_says_what_to_do(cli, tmp_path, command):
    (tmp_path / "s.json").write_text(unit_square_json())
    run = cli(command, "s.json")
    assert run.status == 2 and "cadroots intersect curves.dxf s.json" in run.err


def test_render_clips_to_a_ball_and_adds_a_floor(cli):
    def covered(options):
        words = f"render x -o a.png --size 40x40 --camera 9 0 0 {options}"
        assert cli(*words.split()).status == 0
        return np.asarray(Image.open("a.png").convert("RGB")).min(axis=2) < 250

    disc, standing = covered("--ball 1"), covered("--ball 1 --floor -1")
    assert disc[20, 20] and not disc[:8].any() and not disc[-8:].any()
    assert standing[-1].all() and not standing[:8].any()
