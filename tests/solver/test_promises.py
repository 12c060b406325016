"""Exact ends of a box, strict inequalities, and what must hold whichever engine runs."""

import random
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

import mpmath
import numpy as np
import pytest
import sympy

import cadroots as cr
from cadroots.algebra.parser import parse
from cadroots.solver.factors import without_factors
from tests.support.patches import random_polynomial
from tests.support.systems import holders

THIRD, HAIR = Fraction(1, 3), Fraction(1, 10**30)
SQUARE = {"x": (-1, 1), "y": (-1, 1)}
engines = pytest.mark.parametrize("method", ["auto", "polytope"])


@engines
@pytest.mark.parametrize("k", [2, 3, 5, 7])
def test_a_root_on_an_irrational_end_is_kept(k, method):
    end = sympy.sqrt(k)
    for ends in (end, 10), (0, end), (-end, 0):
        assert len(cr.solve(f"x^2 = {k}", {"x": ends}, method=method)) == 1
    assert not cr.solve(f"x^2 = {k}", {"x": (end + HAIR, 9)}, method=method).certified.any()


@engines
def test_a_rational_root_is_placed_exactly_against_an_end(method):
    def certified(low, high):
        return cr.solve("3*x = 1", {"x": (low, high)}, method=method).certified.tolist()

    assert certified(THIRD + HAIR, 1) == certified(0, THIRD - HAIR) == []
    assert certified(THIRD, 1) == certified(THIRD - HAIR, THIRD + HAIR) == [True]
    assert certified(0, Decimal("0." + "3" * 30)) == []
    assert certified(0, sympy.Float("0." + "3" * 30, 40)) == []
    assert certified(sympy.Rational(1, 3) + sympy.pi * HAIR, 1) == []
    assert certified(sympy.Rational(1, 3) - sympy.pi * HAIR, np.array(1.0)) == [True]
    with mpmath.workdps(40):
        assert certified(0, mpmath.mpf("0." + "3" * 30)) == []


def test_equal_ends_fix_an_unknown_at_a_fraction():
    found = cr.solve("x^2 + y^2 = 1", {"x": (THIRD, THIRD), "y": (-2, 2)})
    assert found.certified.tolist() == [True, True]
    assert found.points == pytest.approx(np.array([[1, -(8**0.5)], [1, 8**0.5]]) / 3)
    assert holders(cr.solve("3*x = 1", {"x": (THIRD, THIRD)}).boxes, [THIRD]) == [0]
    assert len(cr.solve("3*x = 1", {"x": (THIRD + HAIR,) * 2})) == 0
    with pytest.raises(cr.InputError, match="is empty"):
        cr.solve("x", {"x": (THIRD + HAIR, THIRD)})


def test_bernstein_coefficients_are_on_the_exact_box():
    found = cr.solve([0, 0, 1], {"x": (THIRD, 1)}, basis="bernstein")
    assert holders(found.boxes, [THIRD]) == [0]
    assert cr.solve([0, 1], {"x": (THIRD, 1)}, basis="bernstein").certified.tolist() == [True]
    for coefficients, root in ([1, 0], sympy.pi), ([1, -1], sympy.pi / 2):
        ((low, high),) = cr.solve(coefficients, {"x": (0, sympy.pi)}, basis="bernstein").boxes[0]
        assert sympy.Rational(low) < root < sympy.Rational(high)


@pytest.mark.parametrize(
    ("apart", "radius"), [("0.03", "0.01"), ("0.03", "1e-4"), ("3e-6", "1e-6")]
)
def test_small_circles_are_not_one_isolated_root(apart, radius):
    circles = "*".join(f"((x {sign} {apart})^2 + y^2 - {radius}^2)" for sign in "+-")
    with pytest.raises(cr.BudgetExceeded) as caught:
        cr.solve([f"{circles}*(x + 2)", f"{circles}*(y + 3)"], SQUARE, max_boxes=100_000)
    partial = caught.value.partial
    assert len(partial) == 0
    for sign in 1, -1:
        assert holders(partial.unvisited, [sign * Fraction(apart), Fraction(radius)])


def test_polytope_reports_close_roots_once():
    pair = "(2048*x + 2*(y-1) - 0.75)*(2048*x + 2*(y-1) - 0.749999999999)"
    equations, box = [f"2048*x - (y-1) + 1024*x*{pair}", pair], {"x": (0, 2**-10), "y": (1, 3)}
    assert len(cr.solve(equations, box, method="polytope", tol=1e-6 / 1024)) == 2


@engines
def test_close_roots_keep_their_proofs_with_ten_unknowns(method):
    names = [f"x{i}" for i in range(10)]
    equations = ["(x0-1/3)*(x0-1/3-1e-12)", *(f"{b}^2 = {a}" for a, b in pairwise(names))]
    found = cr.solve(equations, dict.fromkeys(names, (0.1, 2)), method=method)
    assert found.certified.tolist() == [True, True]


@engines
def test_a_double_root_far_from_zero_is_no_curve(method):
    box = {"x": (2**20 - 1, 2**20 + 2), "y": (-1, 1)}
    assert cr.solve(["x = 2^20", "(3*y - 1)^2"], box, method=method).covering.tolist() == [False]


@engines
@pytest.mark.parametrize(
    ("factor", "inequality"),
    [("x", "x > 0"), ("x^2", "x*y > 0"), ("(x - y)", "(x - y)^2 > 0"), ("(x*y - 1)", "1 < x*y")],
)
def test_a_strict_inequality_removes_a_curve_on_its_border(factor, inequality, method):
    equations, box = [f"{factor}*(y - 1)", f"{factor}*(x - 2)"], dict.fromkeys("xy", (-5, 5))
    found = cr.solve(equations, box, inequalities=inequality, method=method)
    assert holders(found.boxes, [2, 1]) == [0]
    assert found.certified.tolist() == [True]


def test_the_error_names_a_border_that_cannot_be_removed():
    equations, box = ["x*(z - 1) + y", "x*(x - 2) - y", "y*z"], dict.fromkeys("xyz", (-5, 5))
    with pytest.raises(cr.BudgetExceeded, match=r"strict inequality x > 0.*x >= 1e-6"):
        cr.solve(equations, box, inequalities="x > 0")
    assert holders(cr.solve(equations, box, inequalities="x >= 1e-6").boxes, [2, 0, 1])
    with pytest.raises(cr.BudgetExceeded) as caught:
        cr.solve(equations, box, inequalities="x > -1")
    assert "strict" not in str(caught.value)


@pytest.mark.parametrize("seed", range(20))
def test_common_factors_against_sympy(seed):
    rng, names = random.Random(seed), ["x0", "x1", "x2"]
    a, b, c = (random_polynomial(rng, 3, 3, 2) for _ in range(3))
    expected, other = (sympy.sympify(str(p)) for p in (a * a * b, a * c))
    while not (common := sympy.gcd(expected, other)).is_number:
        expected = sympy.cancel(expected / common)
    found = without_factors(parse(str(a * a * b), names), parse(str(a * c), names))
    assert sympy.cancel(sympy.sympify(str(found)) / expected).is_number
