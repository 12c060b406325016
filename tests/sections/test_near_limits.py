"""Coarse and fine tolerances, near misses past an edge, and shapes that rounding would hide."""

import math

import numpy as np
import pytest

import cadroots as cr
from cadroots.bernstein.crossings import sign_changes
from tests.support.sections import (
    CASES,
    check,
    check_fit,
    graph,
    motion,
    placed,
    plane,
    quadrilateral,
)

GROUND = plane((0, 0, 0), (0, 0, 1))


@pytest.mark.parametrize("name", ["torus on its top", "ball in a pipe", "turned ball in a pipe"])
@pytest.mark.parametrize("tol", [1e-4, 1e-3])
def test_a_coarse_tol_does_not_shrink_a_tangent_loop(name, tol):
    case = CASES[name]
    for other in case.forms:
        found = cr.intersect(case.surface, other, tol=tol)
        (branch,) = found.branches
        assert (branch.kind, branch.closed, len(found)) == ("tangent", True, 0)
        assert branch.curve.length() == pytest.approx(math.tau, abs=tol)


@pytest.mark.parametrize("seed", range(3))
def test_a_fine_fit_tol_keeps_a_shallow_loop(seed):
    case = CASES["loop of radius 0.0001"]
    for other in case.forms:
        a, b = (placed(x, motion(seed)) for x in (case.surface, other))
        found = cr.intersect(a, b, fit_tol=1e-10)
        (branch,) = found.branches
        assert branch.closed
        assert branch.curve.length() == pytest.approx(math.tau * 1e-4, rel=1e-4)
        check_fit(found, a, b, 1e-10)


@pytest.mark.parametrize("slope", [3e-3, 1e-2])
@pytest.mark.parametrize("gap", [0.5e-3, 1.2e-3])
def test_an_edge_within_tol_is_a_branch_however_far_off_the_crossing_is(slope, gap):
    wedge = quadrilateral((0, 0, gap), (1, 0, slope), (0, 1, 0))
    for ground in GROUND:
        lengths = [x.curve.length() for x in cr.intersect(wedge, ground, tol=1e-3).branches]
        assert lengths == pytest.approx([1] if gap < 1e-3 else [])


@pytest.mark.parametrize("slope", [1e-6, 1e-5, 1e-4, 1e-2])
@pytest.mark.parametrize("gap", [0.5e-6, 0.9e-6, 1.2e-6])
def test_a_curved_edge_within_tol_is_a_row(slope, gap):
    """z = gap + slope (x + 1) + y^2 is lowest in the middle of its edge x = -1."""
    for ground in GROUND:
        found = cr.intersect(graph([[gap + slope, 0, 1], [slope, 0, 0]]), ground, tol=1e-6)
        assert (len(found), found.branches) == (int(gap < 1e-6), [])
        assert (np.abs(found.points[:, 2]) <= 1.001e-6).all()


@pytest.mark.parametrize("size", [3e-3, 1e-3, 1e-5])
def test_a_small_torus_without_bounds_gives_both_loops(size):
    matrix = np.diag([size, size, size, 1])
    matrix[:2, 3] = 0.1, 0.2
    torus = cr.Implicit("(x^2 + y^2 + z^2 + 0.75)^2 = 4*(x^2 + y^2)").transformed(matrix)
    found = cr.intersect(GROUND[0], torus, fit_tol=size * 1e-5)
    assert [x.closed for x in found.branches] == [True, True]
    lengths = sorted(x.curve.length() / size for x in found.branches)
    assert lengths == pytest.approx([math.pi, 3 * math.pi], rel=1e-4)


def test_a_plane_just_above_an_apex_cuts_a_loop():
    above = plane((0, 0, 1e-6), (0, 0, 1))[0]
    (branch,) = cr.intersect(above, cr.Implicit("x^2 + y^2 = z^2"), fit_tol=1e-10).branches
    assert branch.curve.length() == pytest.approx(math.tau * 1e-6, rel=1e-3)


def test_a_cusp_stays_one_row():
    found = cr.intersect(GROUND[0], cr.Implicit("x^2 = y^3"))
    assert (found.kinds.tolist(), len(found.branches)) == (["corner"], 2)


@pytest.mark.parametrize("slope", [1, 0.1, 1e-3])
@pytest.mark.parametrize("gap", [0.5e-6, 3e-6])
def test_a_trim_within_tol_is_a_row_at_any_angle(slope, gap):
    disc = quadrilateral(*np.eye(3, k=-1), outlines=[cr.Curve.circle((0.5, 0.5), 0.25)])
    normal = np.array([0.8 * slope, 0.6 * slope, 1]) / math.hypot(slope, 1)
    for other in plane((0.7, 0.65, 0) + gap * normal, normal):
        found = cr.intersect(disc, other, tol=1e-6)
        assert (len(found), found.branches) == (int(gap < 1e-6), [])


def test_a_loop_stays_closed_where_it_leaves_a_proof_at_a_slant():
    case = CASES["loop of radius 0.01"]
    knots = (0.23464478762451768, 0.8070271602470545), (0.5000001, 0.8495664980662655)
    a, b = (placed(x, motion(883790), knots) for x in (case.forms[0], case.surface))
    assert [x.closed for x in cr.intersect(a, b).branches] == [True]


@pytest.mark.parametrize("end", [0.0, -1e-18, -1e-300])
@pytest.mark.parametrize("backwards", [False, True])
def test_a_root_at_an_end_is_not_taken_for_the_change_of_sign(end, backwards):
    """The coefficients 0, -1, 2 are those of 2 t (2 t - 1)."""
    room, out = np.zeros((4, 4)), np.zeros(3)
    room[0, :3] = [end, -1, 2][:: -1 if backwards else 1]
    assert sign_changes(room, 3, out) == 1
    assert out[0] == pytest.approx(0.5, abs=1e-15)


def test_lines_through_the_corners_of_cells_stay_whole():
    case = CASES["saddle"]
    check(case, case.forms[0], motion(532731), swap=True)
