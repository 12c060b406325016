"""`enclose` with functions and pi, against closed forms and sampled values."""

import math
import random
from fractions import Fraction as F

import pytest
import sympy
from sympy import E, Rational, cos, log, pi, sin, sqrt, tan

import cadroots as cr
from tests.support.elementary import random_function, value_at

X = sympy.Symbol("x")
TRIANGLE = [[0, 0], [1, 0], [0, 1]]


@pytest.mark.parametrize(
    ("expression", "domain", "low", "high"),
    [
        ("sin(x) + cos(x)", {"box": [(0, 7)]}, -sqrt(2), sqrt(2)),
        ("tan(x)", {"box": [(-1, 1.5)]}, -tan(1), tan(Rational(3, 2))),
        ("x*exp(-x)", {"box": [(0, 5)]}, 0, 1 / E),
        (log(X) / X, {"box": {X: (F(1, 3), 9)}}, -3 * log(3), 1 / E),
        ("sqrt(1 - x^2 - y^2)", {"box": [(-2, 2)] * 2}, 0, 1),
        ("abs(x - 0.3) + pi", {"box": [(0, 1)]}, pi, pi + Rational(7, 10)),
        ("min(x, 1 - x) - max(y, 0.5)", {"box": [(0, 1)] * 2}, -1, 0),
        ("exp(x)/(x^2 - 2*x + 2)", {"box": [(-1, 2)]}, 1 / (5 * E), E**2 / 2),
        ("sin(x)*cos(y) + sin(y)*cos(z) + sin(z)*cos(x)", {"box": [(-3, 3)] * 3}, -1.5, 1.5),
        ("sin(x)*sin(y)", {"simplex": TRIANGLE}, 0, sin(Rational(1, 2)) ** 2),
        ("cos(x + y)", {"simplex": [[1, 2]]}, cos(3), cos(3)),
        ("log(3*x)", {"box": [(F(1, 3),) * 2]}, 0, 0),
    ],
    ids=lambda value: str(value)[:24],
)
def test_closed_forms(expression, domain, low, high):
    rough, tight = (cr.enclose(expression, **domain, tol=tol) for tol in (None, 1e-7))
    for result in rough, tight:
        lo, hi, least, greatest = map(Rational, (*result, *result.inner))
        assert lo <= low <= least and greatest <= high <= hi
    assert tight == pytest.approx((float(low), float(high)), abs=1e-7, rel=0)
    assert rough.hi - rough.lo <= 1.2 * float(high - low) + 1e-12


def test_places_and_sharpness():
    result = cr.enclose("x*y*exp(-x - y)", simplex=[[0, 0], [4, 0], [0, 4]], tol=1e-9)
    assert result.argmax == pytest.approx({"x": 1, "y": 1}, abs=1e-3)
    assert cr.enclose("sqrt(x)", {"x": (0, 4)}).sharp == (True, True)
    assert cr.enclose("sqrt(x)", {"x": (F(1, 3), 3)}).sharp == (False, False)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tan(x)", "pole.*x = 1.57"),
        ("log(x)", "pole"),
        ("sin(x)/x", "pole"),
        ("sqrt(x - 3)", "undefined on the whole"),
        ("sin(x) = 1", "without a comparison"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(cr.InputError, match=message):
        cr.enclose(text, {"x": (0, 2)})


def test_running_out_leaves_valid_bounds():
    with pytest.raises(cr.BudgetExceeded) as caught:
        cr.enclose("sin(x)^2 + cos(x)^2", {"x": (0, 2)}, tol=1e-12, time_limit=0)
    assert caught.value.partial.lo <= 1 <= caught.value.partial.hi
    with pytest.raises(cr.BudgetExceeded, match="denominator") as caught:
        cr.enclose("pi/(x^2 - x + 1)", {"x": (0, 2)}, time_limit=0)
    assert caught.value.partial == (-math.inf, math.inf)


def test_random_functions_stay_within_their_bounds(count=40, seed=9):
    rng, checked = random.Random(seed), 0
    for _ in range(count):
        text, function = random_function(rng, 3)
        try:
            result = cr.enclose(f"{text} + 0*pi", {"x": (0.25, 1), "y": (-0.5, 1)})
        except cr.InputError:
            continue
        points = [(rng.uniform(0.25, 1), rng.uniform(-0.5, 1)) for _ in range(30)]
        for point in [*points, result.argmin.values(), result.argmax.values()]:
            value = value_at(function, *point)
            assert value is None or result.lo <= value <= result.hi, text
        checked += 1
    assert checked > count / 2
