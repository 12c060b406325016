"""Collections, options and errors of surface against surface, and what takes its branches."""

import json
import math
import pickle

import numpy as np
import pytest

import cadroots as cr
from cadroots.cli import main
from cadroots_geomdl import to_geomdl
from cadroots_pyvista import to_polydata
from tests.support import shapes
from tests.support.sections import CASES, ball, check_fit, plane, quadrilateral

BALL = shapes.sphere()
OTHER = ball((0.6, 0.48, 0.64))[0]


def test_a_list_of_planes_slices_a_model():
    heights = np.linspace(-1.25, 1.25, 11)
    planes = [cr.Implicit.plane((0, 0, z)) for z in heights]
    found = cr.intersect([shapes.moved(BALL, offset=(0, 0, 9)), BALL], planes)
    assert [x.index for x in found.branches] == [(1, k) for k in range(2, 9)]
    lengths = [x.curve.length() for x in found.branches]
    assert lengths == pytest.approx(math.tau * np.sqrt(1 - heights[2:9] ** 2))
    assert found.index.tolist() == [[1, 1], [1, 9]]
    swapped = cr.intersect(planes, BALL, workers=2)
    assert [x.index for x in swapped.branches] == [(k, 0) for k in range(2, 9)]
    assert all(x.on_a is None and x.on_b.dimension == 2 for x in swapped.branches)


def test_mixed_members_have_nan_for_parameters():
    found = cr.intersect(BALL, plane((0, 0, 1), (0, 0, 1)))
    assert np.isnan(found.params).tolist() == [[False] * 4, [False, False, True, True]]


def test_pairs():
    found = cr.intersect_pairs([BALL, BALL], [cr.Implicit.plane((0, 0, 2)), OTHER])
    assert [x.index for x in found.branches] == [(1, 1)]


def test_the_branches_of_neighbouring_faces_join():
    faces = [
        quadrilateral(side * np.roll((0, 0, 1), k), np.roll((1, 0, 0), k), np.roll((0, 1, 0), k))
        for k in range(3)
        for side in (0, 1)
    ]
    (hexagon,) = cr.join(cr.intersect(faces, cr.Implicit.plane([0.5] * 3, [1] * 3)).branches)
    assert hexagon.length() == pytest.approx(6 * 0.5**0.5)


def test_a_branch_trims_its_surface():
    square = shapes.square()
    (branch,) = cr.intersect(square, cr.Solid.sphere(0.25, matrix=_at(0.5, 0.5, 0))).branches
    washer = cr.Surface(square.control_points, holes=[branch.on_a])
    assert washer.keeps([0.5, 0.7499, 0.7501], 0.5).tolist() == [False, False, True]
    cuts = cr.intersect(washer, cr.Implicit("y = 0.5")).branches
    assert [x.curve.length() for x in cuts] == pytest.approx([0.25, 0.25], abs=1e-7)


def _at(*offset):
    matrix = np.eye(4)
    matrix[:3, 3] = offset
    return matrix


def test_a_loop_around_a_seam_starts_there():
    (branch,) = cr.intersect(BALL, cr.Implicit.plane((0, 0, 0.3), (0.2, 0.1, 1))).branches
    u = branch.on_a.evaluate(np.linspace(*branch.curve.domain, 100))[:, 0]
    assert sorted(u[[0, -1]]) == pytest.approx([0, 1], abs=1e-9)
    assert np.abs(np.diff(u)).max() < 0.02


@pytest.mark.parametrize("fit_tol", [1e-3, 1e-11])
def test_fit_tol(fit_tol):
    found = cr.intersect(BALL, OTHER, fit_tol=fit_tol)
    check_fit(found, BALL, OTHER, fit_tol)
    usual = cr.intersect(BALL, OTHER).branches[0].curve
    assert (len(found.branches[0].curve.knots) < len(usual.knots)) == (fit_tol > 1e-7)


@pytest.mark.parametrize("depth", [-1e-6, 1e-6])
def test_tol_decides_what_touches(depth):
    for other in plane((0.6 * (1 - depth), 0, 0.8 * (1 - depth)), (3, 0, 4)):
        found = cr.intersect(BALL, other, tol=1e-5)
        assert found.kinds.tolist() == ["tangent"]
        assert not found.branches


def test_a_coarse_tol_keeps_a_tangent_curve():
    case = CASES["torus on its top"]
    (branch,) = cr.intersect(case.surface, case.forms[1], tol=1e-5).branches
    assert (branch.kind, branch.curve.length()) == ("tangent", pytest.approx(math.tau, abs=1e-3))


def test_tol_closes_the_gap_between_faces():
    case = CASES["an edge 1e-6 away"]
    (branch,) = cr.intersect(case.surface, case.forms[0], tol=1e-5).branches
    assert branch.curve.length() == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("limit", [{"max_boxes": 5}, {"time_limit": 0}])
def test_a_partial_answer_says_so(limit):
    with pytest.raises(cr.BudgetExceeded, match=next(iter(limit))) as raised:
        cr.intersect(BALL, OTHER, **limit)
    assert raised.value.partial.unvisited_index.tolist() == [[0, 0]]
    assert raised.value.partial.unvisited.shape == (1, 4, 2)


@pytest.mark.parametrize(
    ("a", "b", "options", "message"),
    [
        (BALL, OTHER, {"fit_tol": 0}, "fit_tol"),
        (BALL, OTHER, {"fit_tol": 1e-17}, "below the rounding"),
        (BALL, OTHER, {"trace": True}, "only where one side is curves"),
        (cr.Solid.box(), cr.Implicit.plane(), {}, "Solid against Implicit"),
        (BALL, cr.Solid.box() - cr.Solid.sphere(), {}, "b: a surface can meet"),
        (cr.Implicit("z = sin(x)", bounds=[[-1] * 3, [1] * 3]), BALL, {}, "a: a surface can meet"),
        (BALL, cr.Implicit("x^70 = z"), {}, "above the limit"),
        (BALL, [OTHER, cr.Curve.line((0, 0), (1, 1))], {}, "each side must hold"),
        (quadrilateral((0, 0, 0), (2, 0, 0), (0, 0, 0)), BALL, {}, "no area"),
    ],
)
def test_bad_input_is_named(a, b, options, message):
    with pytest.raises(cr.InputError, match=message):
        cr.intersect(a, b, **options)


def test_results_print_pickle_convert_and_save(tmp_path):
    found = pickle.loads(pickle.dumps(cr.intersect(BALL, OTHER)))
    (branch,) = found.branches
    assert found
    assert "transversal loop" in repr(found)
    middle = sum(branch.curve.domain) / 3
    for curve in branch.curve, branch.on_a, branch.on_b:
        assert to_geomdl(curve).evaluate_single(middle) == pytest.approx(curve.evaluate(middle))
    cr.save(tmp_path / "seam.json", found)
    assert cr.load(tmp_path / "seam.json")[0].length() == pytest.approx(branch.curve.length())
    mesh = to_polydata(found)
    assert set(mesh["kinds"]) == {"transversal"}
    assert np.linalg.norm(mesh.points, axis=1) == pytest.approx(1)


def test_the_command_takes_two_files_of_surfaces(tmp_path, capsys):
    files = [str(tmp_path / name) for name in ("a.json", "b.json")]
    for file, surface in zip(files, (BALL, OTHER), strict=True):
        cr.save(file, surface)
    assert main(["intersect", *files, "--fail-if-found"]) == 1
    assert "0 contacts and 1 branch between 1 surface and 1 surface" in capsys.readouterr().out
    main(["intersect", *files, "--json"])
    (branch,) = json.loads(capsys.readouterr().out)["branches"]
    assert branch["length"] == pytest.approx(math.tau * 0.75**0.5)
    main(["intersect", *files, "--csv"])
    assert capsys.readouterr().out.splitlines()[1].startswith("transversal branch,")
