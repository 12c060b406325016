"""Every method finds the same roots, and the published counts are met."""

import numpy as np
import pytest

import cadroots as cr
from cadroots.solver.methods import REDUCTIONS, REFINERS, SPLIT_RULES
from tests.support.arrangements import check_arrangement
from tests.support.systems import PUBLISHED, holders, planted

METHODS = [
    "auto",
    *REDUCTIONS,
    *("rd+rdl", "rd+rds", "rds+rdl", "rd+rdl+rds", "ipp+rdl", "rd+multi", "rdl+multi"),
    *("sbd+finish", "sbd+miranda", "sbd+cones", "rdl+miranda+cones"),
    *(f"rd+{part}" for part in SPLIT_RULES | REFINERS),
]


def published(name, **options):
    return cr.solve(PUBLISHED[name]["equations"], PUBLISHED[name]["box"], **options)


@pytest.mark.parametrize("method", METHODS)
def test_planted_roots(method):
    for seed, (n, factors) in enumerate([(1, 7), (2, 2), (2, 3), (2, 4), (3, 2), (3, 2)]):
        equations, box, roots = planted(seed, n, factors)
        found = cr.solve(equations, box, method=method)
        assert sorted(k for root in roots for k in holders(found.boxes, root)) == list(
            range(len(roots))
        )
        assert len(found) == len(roots) > 0
        assert found.certified.all()
        assert np.ptp(found.boxes, axis=2).max() <= 1e-10


@pytest.mark.parametrize("name", [name for name in PUBLISHED if name != "katsura6"])
def test_published_systems(name):
    found, roots = published(name), np.array(PUBLISHED[name]["roots"])
    assert len(found) == len(roots)
    room = np.spacing(abs(found.boxes)) * [-4, 4]  # the listed roots are rounded
    assert all(len(holders(found.boxes + room, root)) == 1 for root in roots)
    assert found.certified.all() or name == "newton-example-2"  # its root is on a face


@pytest.mark.parametrize("method", ["auto", "rd+rdl+rds"])
@pytest.mark.parametrize(("half_width", "best"), [(3, 1863), (30, 7196)])
def test_the_robot_takes_fewer_iterations_than_published(method, half_width, best):
    box = dict.fromkeys(PUBLISHED["rbpl"]["box"], (-half_width, half_width))
    found = cr.solve(PUBLISHED["rbpl"]["equations"], box, tol=1e-6, method=method)
    assert found.certified.tolist() == [True] * 4
    assert found.stats.iterations < best


@pytest.mark.parametrize("method", ["auto", "rd", "rd+multi", "sbd+miranda"])
def test_wilkinson_takes_fewer_boxes_than_published(method):
    found = published("wilkinson20", tol=1e-7, method=method)
    assert found.points[:, 0] == pytest.approx(range(1, 21), abs=1e-7)
    assert found.stats.iterations < 983


@pytest.mark.parametrize(("example", "tol", "most"), [(1, 1e-10, 4), (2, 1e-8, 5)])
def test_the_newton_examples(example, tol, most):
    centre = published(f"newton-example-{example}", tol=tol, method="newton")
    vertex = published(f"newton-example-{example}", tol=tol, method="newton-vertex")
    assert len(centre) == len(vertex) == 1
    assert centre.stats.subdivisions == 0
    assert centre.stats.iterations <= min(most, vertex.stats.iterations)
    assert np.ptp(centre.boxes, axis=2).max() <= tol


def test_rdl_converges_quadratically_and_rd_does_not():
    def widths(method):
        box = {"x": (0.5, 1), "y": (0.25, 0.75)}
        found = cr.solve(["x^2 + y^2 = 1", "x^3 = y"], box, tol=1e-13, method=method, trace=True)
        return np.ptp(found.trace.boxes, axis=2).max(axis=1)

    quadratic, linear = widths("rdl"), widths("rd")
    assert len(quadratic) >= 4
    assert (quadratic[1:] <= 2 * quadratic[:-1] ** 2 + 1e-13).all()
    assert len(linear) > 3 * len(quadratic)


def test_gaps_give_several_intervals_in_one_pass():
    equation, box = "(x - 1)*(x - 2)*(x - 3)*(x - 4)", {"x": (0, 5)}
    several = cr.solve(equation, box, method="rd+multi", trace=True)
    assert several.stats.subdivisions == 1
    assert several.trace.fates.tolist() == ["split"] + ["certified"] * 4


def test_extended_division_splits_at_a_gap():
    found = cr.solve("x^2 = 2", {"x": (-2, 3)}, method="newton", trace=True)
    assert found.trace.boxes[1, 0] == pytest.approx([-2, 1 / 16])  # 1/2 - f(1/2) / f'(-2)


@pytest.mark.parametrize(
    ("rule", "axis"), [("widest", 1), ("c", 0), ("d1", 0), ("d2", 0), ("geometry", 0)]
)
def test_split_rules_choose_their_axis(rule, axis):
    box = {"x": (-1, 1), "y": (-3, 3)}
    found = cr.solve("x + y/1000", box, tol=1, method=f"sbd+{rule}", trace=True)
    first, second = np.ptp(found.trace.boxes[:2], axis=2)
    assert np.flatnonzero(second < first).tolist() == [axis]


@pytest.mark.parametrize("method", ["rdx", "", "rd+", "d1", "rd+c+d1", "auto+rd", 3, None])
def test_an_unknown_method_lists_the_valid_ones(method):
    with pytest.raises(cr.InputError, match=r"method.*auto.*polytope.*sbds.*rdl.*ipp.*newton"):
        cr.solve("x", {"x": (0, 1)}, method=method)


@pytest.mark.parametrize("method", ["auto", "rd+rdl+rds", "rds+multi", "newton+rds+cones"])
def test_arrangements_of_lines(method):
    for seed in range(30):
        check_arrangement(seed, method)
