"""Each bound of the polytope solver against exact arithmetic, and against a lying HiGHS."""

import math
import random
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction as F

import highspy
import numpy as np
import pytest

import cadroots as cr
from cadroots.algebra.parser import parse, parse_inequality
from cadroots.solver.polytope.combination import Combinations
from cadroots.solver.polytope.krawczyk import krawczyk_image
from cadroots.solver.polytope.linear import Constraints, Program
from cadroots.solver.polytope.monomials import SparseSystem
from cadroots.solver.polytope.order import subsystem_sizes
from cadroots.solver.polytope.relaxation import Polytope
from tests.support.patches import random_polynomial
from tests.support.sparse_systems import strip


def expanded(equations, inequalities, box):
    system = SparseSystem(equations, inequalities, len(box))
    return system, system.expand(np.array(box, float), np.full(len(box), 1e-300))


def planted(seed, degree):
    """Return a random square system, expanded on a box, and s at an exact root in that box."""
    rng = random.Random(seed)
    n = rng.randint(1, 3)
    root = [rng.uniform(-2, 2) for _ in range(n)]
    equations = [
        random_polynomial(rng, n, 5, degree) + parse(f"x{i}/7", [f"x{j}" for j in range(n)])
        for i in range(n)
    ]
    width = 10 ** rng.uniform(-14, 0)
    box = [[x - width * rng.choice([0, rng.random()]), x + width * rng.random()] for x in root]
    system, expansion = expanded([p - p.evaluate(root) for p in equations], [], box)
    places = zip(root, expansion.centre, expansion.radius, strict=True)
    return system, expansion, [(F(x) - F(centre)) / F(radius) for x, centre, radius in places]


@pytest.mark.parametrize("degree", [2, 6])  # at 6, long monomials get unknowns of their own
def test_no_step_loses_a_planted_root(degree):
    for seed in range(60):
        system, expansion, s = planted(seed, degree)
        n = len(s)
        assert not Combinations(system).excludes(expansion)
        assert (system.row_ranges(expansion) * [-1, 1] >= 0).all()
        image = krawczyk_image(system, expansion)
        whole = np.tile([-1.0, 1.0], (n, 1))
        narrowed = Polytope(system).contract(expansion, whole, np.ones(n, bool), bool)
        propagated = system.propagated(expansion, system.row_ranges(expansion))
        for ends in [narrowed, propagated, whole if image is None else image.ends[:n]]:
            assert all(lo <= x <= hi for x, (lo, hi) in zip(s, ends.tolist(), strict=True))


def test_each_row_narrows_its_unknowns():
    names = ["x", "y", "z"]
    rows = [parse("2*x - y^2 - 1", names)], [parse("0.25 - z - x*y/4", names)]
    system, expansion = expanded(*rows, [[-1, 1]] * 3)
    ends = system.propagated(expansion, system.row_ranges(expansion))
    assert ends == pytest.approx(np.array([[0.5, 1], [-1, 1], [-1, 0.5]]), abs=1e-13)


def test_the_faces_hold_the_monomials_and_touch_them():
    system, expansion = expanded([parse("x^3*y^2 - 1")], [], [[0, 1], [0, 1]])
    rows, columns, values, row_ranges, _ = Polytope(system).constraints(expansion, np.zeros((0, 2)))
    sums = []
    for s in np.mgrid[-1:1:7j, -1:1:7j].reshape(2, -1).T:
        z = np.array([math.prod(s[axis] ** e for axis, e in m) for m in system.monomials])
        sums.append(np.bincount(rows, values * z[columns])[1:])
    assert len(sums[0]) == 12
    assert np.min(sums, axis=0) == pytest.approx(row_ranges[1:, 0], abs=1e-14)
    assert np.max(sums, axis=0) == pytest.approx(row_ranges[1:, 1], abs=1e-14)


def test_a_bound_holds_for_multipliers_of_any_size():
    # z = (1, 1/3) meets 3 z1 - z0 = 0 twice over, and huge multipliers nearly cancel.
    rows, columns, values = np.array([0, 0, 1, 1]), np.array([0, 1] * 2), np.array([-1 / 3, 1] * 2)
    constraints = Constraints(
        rows, columns, values, np.zeros((2, 2)), np.array([[1, 1], [-1, 1.0]])
    )
    rng = np.random.default_rng(0)
    for size in [0, *10 ** rng.uniform(0, 17, 300), math.inf, math.nan]:
        for sign in (1, -1):
            bound = constraints.bound(np.array([0.0, sign]), np.array([size + sign, -size]))
            assert bound <= F(sign, 3)
            assert not size < 10 or bound > sign / 3 - 1e-12


@pytest.mark.parametrize("lie", ["noise", "infeasible", "nan"])
def test_wrong_answers_of_the_linear_solver_lose_nothing(lie, monkeypatch):
    honest, rng = Program.minimise, np.random.default_rng(0)

    def minimise(self, cost):
        multipliers, _ = honest(self, cost)
        noisy = multipliers + rng.normal(size=len(multipliers)) * (
            math.nan if lie == "nan" else 0.1
        )
        return noisy, None if lie == "infeasible" else rng.uniform(-1, 1, len(cost))

    monkeypatch.setattr(Program, "minimise", minimise)
    found = cr.solve(
        ["x^2 + y^2 = 25", "x*y = 12"], dict.fromkeys("xy", (-6, 7)), method="polytope"
    )
    assert found.points == pytest.approx(np.array([[-4, -3], [-3, -4], [3, 4], [4, 3]]))
    assert found.certified.all()


@pytest.mark.parametrize(
    ("equations", "inequalities", "excluded"),
    [
        (["x^2 + y^2 = 1", "x^2 + y^2 = 1.001"], [], True),
        (["x^2 + y^2 = 1"], ["x^2 + y^2 <= 0.999"], True),
        (["x^2 + y^2 = 1"], ["x^2 + y^2 <= 1.001"], False),  # a negative multiplier would do it
        (["x^2 + y^2 = 1"], ["x^2 + y^2 <= 1"], False),
    ],
)
def test_exclusion_by_linear_combination(equations, inequalities, excluded):
    system, expansion = expanded(
        list(map(parse, equations)), list(map(parse_inequality, inequalities)), [[0, 1], [0, 1]]
    )
    assert (system.row_ranges(expansion) * [-1, 1] > 0).all()  # no row alone excludes the box
    assert Combinations(system).excludes(expansion) == excluded


@pytest.mark.parametrize(
    ("box", "unique"), [([0.9, 1.1], True), ([-1, 1.001], False), ([-1, 9], False)]
)
def test_uniqueness_is_not_claimed_for_two_roots(box, unique):
    assert krawczyk_image(*expanded([parse("x^2 - 1")], [], [box])).contracts() == unique


def test_a_chain_is_settled_from_its_start():
    equations, box = strip(3)
    assert subsystem_sizes([parse(e, box) for e in reversed(equations)], 6).tolist() == [
        2,
        2,
        4,
        4,
        6,
        6,
    ]


def test_highs_already_running_with_more_threads():
    def contract():
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 2)
        highs.run()
        return cr.solve("4*x^2 + x - 3", {"x": (0, 1)}, method="polytope", trace=True).trace

    with ThreadPoolExecutor(1) as pool:  # HiGHS keeps its settings for each thread
        assert pool.submit(contract).result().boxes[1, 0] == pytest.approx([3 / 5, 7 / 9])
