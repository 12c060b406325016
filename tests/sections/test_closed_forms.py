"""Sections and intersections against their closed forms: branches, lengths, rows and fit."""

import numpy as np
import pytest

import cadroots as cr
from tests.support import shapes
from tests.support.sections import CASES, check, graph, motion, placed, plane

FORMS = [(name, k) for name, case in CASES.items() for k in range(len(case.forms))]

PROVED = [
    "two spheres", "spheres on an equator", "unequal pipes", "nearly equal pipes", "torus across",
    "torus along its seam", "plane cuts a pole", "plane cuts a seam", "plane cuts a patch",
    "loop of radius 0.0001", "over a ridge", "across a washer", "through a box",
]  # fmt: skip


@pytest.mark.parametrize(("name", "form"), FORMS)
def test_as_given_and_after_a_motion_and_a_swap(name, form):
    case = CASES[name]
    for options in {}, {"matrix": motion(FORMS.index((name, form))), "swap": True}:
        found = check(case, case.forms[form], **options)
        assert not found.certified.any()
        for branch in found.branches:
            assert branch.certified or name not in PROVED
            assert not branch.certified or branch.kind == "transversal"
            if len(found):  # it ends at a singular point
                assert not branch.certified


@pytest.mark.parametrize(
    "name",
    [
        "two spheres",
        "Viviani",
        "torus on its top",
        "plane through the poles",
        "overlapping squares",
    ],
)
def test_knots_scale_and_distance_change_nothing(name):
    case = CASES[name]
    for other in case.forms:
        check(case, other, motion(1, scale=1e-3), knots=((0.125, 0.3), (0.25, 0.6)))
        check(case, other, motion(2, scale=1e3, offset=1e4))


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("Viviani", "tangent"),
        ("plane touches a pole", "tangent"),
        ("apex", "corner"),
        ("on a box's corner", "corner"),
        ("a corner on a plane", "transversal"),
    ],
)
def test_a_row_has_its_kind_and_its_parameters(name, kind):
    case = CASES[name]
    for other in case.forms:
        found = cr.intersect(case.surface, other)
        assert found.kinds.tolist() == [kind]
        assert found.params.shape == (1, 4 if isinstance(other, cr.Surface) else 2)
        assert np.allclose(case.surface.evaluate(*found.params[0, :2]), case.rows[0], atol=1e-7)
        assert (found.enclosures[..., 0] <= found.params).all()
        assert (found.params <= found.enclosures[..., 1]).all()
        assert np.allclose(
            cr.intersect(other, case.surface).params[:, -2:], found.params[:, :2]
        ) or (isinstance(other, cr.Surface))


def test_two_parabolas_that_touch_meet_in_one_row():
    """z = y^2 - x^4 is within `tol` of zero for |x| < 0.004, so the row may be anywhere there."""
    for ground in plane((0, 0, 0), (0, 0, 1)):
        found = cr.intersect(graph([[0, 0, 1], *[[0] * 3] * 3, [-1, 0, 0]]), ground)
        assert found.kinds.tolist() == ["tangent"]
        assert np.abs(found.points).max() < 0.004
        total = sum(branch.curve.length() for branch in found.branches)
        assert (len(found.branches), total) == (4, pytest.approx(2 * 5**0.5 + np.arcsinh(2)))


@pytest.mark.parametrize("seed", range(4))
def test_no_crossing_of_a_parameter_line_is_missed(seed):
    """The search for curves against surfaces is independent of this one."""
    a = shapes.terrain(7, seed)
    b = placed(shapes.terrain(6, seed + 10, degrees=(2, 4)), np.diag([1.1, 0.9, 1.0, 1.0]))
    found = cr.intersect(a, b)
    assert all(branch.certified for branch in found.branches)
    weighted = np.dstack([a.control_points * a.weights[..., None], a.weights])
    for v in np.linspace(0.03, 0.97, 9):
        rows = [cr.Curve.from_homogeneous(row, knots=a.knots[1]) for row in weighted]
        weights = [cr.Curve(row[:, 2:], knots=a.knots[1]).evaluate(v)[1] for row in weighted]
        line = cr.Curve([row.evaluate(v) for row in rows], knots=a.knots[0], weights=weights)
        wanted = cr.intersect(line, b).params[:, 0]
        got = cr.intersect(cr.Curve.line((0, v), (1, v)), [x.on_a for x in found.branches])
        assert np.sort(got.params[:, 0]) == pytest.approx(wanted, abs=1e-5)
