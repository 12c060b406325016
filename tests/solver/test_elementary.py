"""`solve` with functions, pi and division, against closed forms and planted roots."""

import json
import math
import pickle
import random
from fractions import Fraction as F

import mpmath
import numpy as np
import pytest
import sympy
from sympy import Rational as R
from sympy import acos, asin, atan, exp, log, pi, sqrt

import cadroots as cr
from cadroots.cli import main
from tests.support.elementary import random_function, value_at

X, Y = sympy.symbols("x y")
SQUARE = {"x": (-1, 1), "y": (-1, 1)}


def holds(box, point):
    exact = [R(sympy.N(x, 60)) if not sympy.S(x).is_Rational else x for x in point]
    return all(R(low) <= x <= R(high) for (low, high), x in zip(box.tolist(), exact, strict=True))


def check(found, points, certified):
    assert len(found) == len(points) and not found.covering.any()
    assert all(map(holds, found.boxes, points))
    assert found.certified.tolist() == np.broadcast_to(certified, len(points)).tolist()


@pytest.mark.parametrize(
    ("equation", "ends", "roots"),
    [
        ("sin(1/x)", (0.005, 1), [1 / (k * pi) for k in range(63, 0, -1)]),
        ("sin(x) = 0.3", (0, 4), [asin(R(3, 10)), pi - asin(R(3, 10))]),
        ("sin(x)", (1e6, 1e6 + 4), [318310 * pi, 318311 * pi]),
        ("sin(pi*x)", (0, 3), [0, 1, 2, 3]),
        ("cos(x) = 1 - 1e-12", (-1, 1), [s * acos(1 - R(1, 10**12)) for s in (-1, 1)]),
        ("tan(x) = 2", (0, 7), [atan(2), atan(2) + pi]),
        ("tan(x) = 1e9", (0, 3), [atan(10**9)]),
        ("exp(x) = 3", (-1e6, 1e6), [log(3)]),
        ("2^x = x^2", (0, 5), [2, 4]),
        ("log(x) = -100", (-1, 1), [exp(-100)]),
        ("x*log(x)", (-1, 2), [1]),
        ("x*log(x) = -log(2)/2", (0, 2), [R(1, 4), R(1, 2)]),
        ("sqrt(x) = x - 1", (-5, 5), [(3 + sqrt(5)) / 2]),
        ("abs(x - 1) = 0.5", (-2, 2), [R(1, 2), R(3, 2)]),
        ("min(x, 1 - x, 5) = 0.25", (-2, 2), [R(1, 4), R(3, 4)]),
        ("max(2*x, x^2) = 2", (-3, 3), [-sqrt(2), 1]),
        ("x^2 = pi", (0, 2), [sqrt(pi)]),
        ("1/(x - 1) + 1/(x - 2)", (0, 3), [R(3, 2)]),
        ("1/x = 1/x^2", (-2, 2), [1]),
        ("sin(x)/x", (-4, 4), [-pi, pi]),
        ("sin(pi*x)/(x - 1)", (0.5, 2.5), [2]),
        ("exp(1/x) = 2", (-2, 2), [1 / log(2)]),
        ("abs(tan(x)) = 1", (0, 3), [pi / 4, 3 * pi / 4]),
        ("(x^2 - 1)/(x - 1)", (-2, 2), [-1]),
        ("(x + 1)*sqrt(x)*0 + x^2 = 1", (-2, 2), [1]),
        (sympy.Eq(sympy.Abs(sympy.cos(X)), sqrt(2) / 2), (0, 3), [pi / 4, 3 * pi / 4]),
    ],
    ids=lambda value: str(value)[:24],
)
def test_simple_roots_are_certified(equation, ends, roots):
    found = cr.solve(equation, {"x": ends})
    check(found, [[x] for x in roots], True)
    assert np.ptp(found.boxes, axis=2).max() < 1e-8


@pytest.mark.parametrize(
    "equation",
    [
        *("1/x", "x/x", "1/tan(x)^2 + 1", "exp(-1/x^2)", "exp(-900*x^2)", "sqrt(x) + 1", "x^0"),
        *("log(x - 2)", "sin(x)/x = 1", "(1 - cos(x))/x", "(x^2 - 1)/(x - 1) = 2", "x + 0*log(x)"),
        *("abs(x)/x = 0.5", "abs(x)/x + x"),
    ],
)
def test_poles_and_undefined_points_are_no_roots(equation):
    assert len(cr.solve(equation, {"x": (-2, 2)})) == 0


@pytest.mark.parametrize(
    ("equation", "roots"),
    [
        ("sin(x) = 1", [pi / 2]),
        ("cos(x)^2", [-pi / 2, pi / 2]),
        ("sin(x) = x", [0]),
        ("exp(x) = 1 + x + x^2/2 + x^3/6", [0]),
        ("sqrt(x)", [0]),
        ("sqrt(x - 0.1) + x = 0.1", [R(1, 10)]),
        ("sqrt(2 - x^2)", [-sqrt(2), sqrt(2)]),
        ("abs(x - 0.3)", [R(3, 10)]),
        ("max(x, 2*x)", [0]),
        ("min(x^2 - 2, 2 - x^2)", [-sqrt(2), sqrt(2)]),
    ],
    ids=lambda value: str(value)[:24],
)
@pytest.mark.parametrize("tol", [0, 1e-10, 0.01])
def test_multiple_roots_edges_and_kinks_come_once_uncertified(equation, roots, tol):
    found = cr.solve(equation, {"x": (-2, 2)}, tol=tol)
    check(found, [[x] for x in roots], False)
    assert np.ptp(found.boxes, axis=2).max() < 1e-6


def arm(x, y):
    equations = [f"2*cos(a) + cos(a + b) = {x}", f"2*sin(a) + sin(a + b) = {y}"]
    return cr.solve(equations, {"a": (-pi, pi), "b": (-pi, pi)})


def test_a_two_link_arm():
    elbow = acos(R(-1, 4))  # by the law of cosines, for a reach of 2
    lag = atan(sympy.sin(elbow) / (2 + sympy.cos(elbow)))
    check(arm(1.2, 1.6), [(atan(R(4, 3)) - s * lag, s * elbow) for s in (1, -1)], True)
    check(arm(1.8, 2.4), [(atan(R(4, 3)), 0)], False)
    assert len(arm(1.8, 2.400001)) == 0


def test_a_pole_in_two_unknowns():
    assert len(cr.solve(["x/y = 1", "x + y"], SQUARE)) == 0
    check(cr.solve(["exp(x/y) = exp(1)", "x + y = 1"], SQUARE), [(R(1, 2), R(1, 2))], True)


@pytest.mark.parametrize("shift", [F(1, 10**30), F(0), -F(1, 10**30)])
def test_exact_ends_decide(shift):
    found = cr.solve("log(3*x)", {"x": (F(1, 3) + shift, 1)})
    assert found.certified.tolist() == [True] * (shift <= 0)


def test_a_root_on_or_just_past_an_irrational_end_is_not_certified():
    check(cr.solve("sin(x)", {"x": (1, pi)}), [[pi]], False)
    assert not cr.solve("sin(x)", {"x": (1, math.pi)}).certified.any()
    assert not cr.solve("sin(x)", {"x": (1, pi - R(1, 10**30))}).certified.any()


def test_fixed_unknowns():
    third = (F(1, 3),) * 2
    check(cr.solve("cos(x) = y", {"y": third, "x": (0, 2)}), [(R(1, 3), acos(R(1, 3)))], True)
    check(cr.solve("cos(y) = x", {"y": (pi / 3,) * 2, "x": (0, 2)}), [(pi / 3, R(1, 2))], True)
    check(cr.solve("log(3*x)", {"x": third}), [[R(1, 3)]], True)
    assert len(cr.solve("x/y", {"x": (-1, 1), "y": (0, 0)})) == 0
    assert len(cr.solve("cos(x)", {"x": third})) == 0


@pytest.mark.parametrize(
    ("equation", "inequality", "roots", "certified"),
    [
        ("sin(x)", "x >= 0", [0, pi], True),
        ("sin(x)", "x > 0", [pi], True),
        ("sin(x)", "exp(x) < 1", [-pi], True),
        ("sin(x)", "x >= pi", [pi], False),
        ("x^2 = 1", "log(x) >= -1", [1], True),
        ("x^3 = x", "1/x >= 0", [1], True),
        ("cos(x) = 1", "2*x + x^3 > 0", [], True),
        ([-2, 0, 1], "sin(x) <= 0", [-sqrt(2)], True),
    ],
)
def test_inequalities(equation, inequality, roots, certified):
    found = cr.solve(equation, {"x": (-4, 4)}, inequalities=iter([inequality]))
    check(found, [[x] for x in roots], certified)


def test_more_equations_than_unknowns():
    check(cr.solve(["sin(x)", "log(1 + x)"], {"x": (-4, 4)}), [[0]], True)
    check(cr.solve(["sin(x)", "cos(x) = -1"], {"x": (0, 4)}), [[pi]], False)
    assert not cr.solve(["sin(x)", "log(1 + x) = 1e-40"], {"x": (-4, 4)}).certified.any()


@pytest.mark.parametrize("equations", [["y = sin(x)"], ["y = sin(x)", "exp(y - sin(x)) = 1"]])
def test_a_curve_is_covered(equations):
    found = cr.solve(equations, SQUARE, tol=0.01)
    assert found.covering.all() and np.ptp(found.boxes, axis=2).max() <= 0.01
    for x in np.linspace(-1, 1, 50):
        point = [x, math.sin(x)]
        assert ((found.boxes[..., 0] <= point) & (point <= found.boxes[..., 1])).all(axis=1).any()


@pytest.mark.parametrize("limit", [{}, {"max_boxes": 5}, {"time_limit": 0}])
def test_what_is_left_over_is_reported(limit):
    with pytest.raises(cr.BudgetExceeded) as caught:
        cr.solve("y = sin(x)", SQUARE, **limit)
    assert (np.abs(caught.value.partial.unvisited.sum(axis=2)) <= 2).all()
    assert (np.prod(caught.value.partial.unvisited, axis=2) <= 0).all(axis=1).any()  # the origin


def test_options():
    steps = []
    box = {"y": (0.5, 0.5), "x": (0, 9)}
    found = cr.solve("sin(x) = y", box, trace=True, workers=2, progress=lambda *a: steps.append(a))
    trace = pickle.loads(pickle.dumps(found)).trace
    assert len(trace) == found.stats.iterations and steps[-1] == (100, 100)
    assert trace.subject[0]([[0.25, 1]]) == pytest.approx([math.sin(1) - 0.25])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"box": {"x": (0, math.inf)}}, "infinite ends only for polynomials"),
        ({"box": {"x": (0, 1 + 1j)}}, "complex ends only for polynomials"),
        ({"method": "polytope"}, "'polytope' is only for polynomials"),
        ({"method": "rd"}, "use 'auto'"),
        ({"box": {"x": (F(1, 3) + F(1, 10**30), F(1, 3))}}, "empty"),
        ({"inequalities": ["sin(x) = 1"]}, r"inequalities\[0\].*write an inequality"),
    ],
)
def test_options_that_cannot_apply(arguments, message):
    with pytest.raises(cr.InputError, match=message):
        cr.solve(**{"equations": "sin(x)", "box": {"x": (0, 1)}, **arguments})


def test_the_command_line(capsys):
    main(["solve", "-max(sin(x), 0) = -0.5", "cos(x) > 0", "--box", "x=0:4", "--json"])
    (root,) = json.loads(capsys.readouterr().out)["roots"]
    assert root["certified"] and root["point"] == pytest.approx([math.pi / 6])


def planted(rng, n):
    """Return equations f(x, y) = f(point), the point, and the residuals for mpmath."""
    point = [rng.randint(-96, 96) / 64 for _ in range(2)]
    at = [f"({x})" for x in point]
    equations, residuals = [], []
    while len(equations) < n:
        text, f = random_function(rng, 3)
        if (value := value_at(f, *point)) is not None and "x" in text.replace("ax", ""):
            fixed = text.replace("y", at[1]).replace("(x", f"({at[0]}").replace(" x", f" {at[0]}")
            fixed = fixed.replace("*x", f"*{at[0]}")
            equations.append(f"{text} = {fixed}")
            residuals.append(lambda x, y, f=f, value=value: f(x, y) - value)
    return equations, point, residuals


@pytest.mark.parametrize("n", [1, 2])
def test_planted_roots_are_kept_and_certified_ones_are_real(n, count=40, seed=8):
    rng, proofs = random.Random(seed), 0
    for _ in range(count):
        equations, point, residuals = planted(rng, n)
        box = {"x": (-2, 2), "y": (-2, 2) if n == 2 else (point[1],) * 2}
        try:
            found = cr.solve(equations, box, max_boxes=3000)
        except cr.BudgetExceeded as error:
            found = error.partial
        boxes = np.concatenate([found.boxes, found.unvisited])
        assert ((boxes[..., 0] <= point) & (point <= boxes[..., 1])).all(axis=1).any(), equations
        for root in [root for root in found if root.certified][:3]:
            with mpmath.workdps(120):
                x = mpmath.matrix(root.point.tolist())
                for _ in range(5):  # Newton's method
                    own = [lambda *v, f=f, x=x: f(*[*v, x[1]][:2]) for f in residuals]
                    rows = mpmath.jacobian(lambda *v, own=own: [f(*v) for f in own], x[:n])
                    step = mpmath.lu_solve(rows, [f(*x) for f in residuals])
                    x -= mpmath.matrix([*step, 0][:2])
                assert mpmath.norm(step) < 1e-50, equations
                assert all(
                    a - 1e-60 <= c <= b + 1e-60 for c, (a, b) in zip(x, root.box, strict=True)
                )
            proofs += 1
    assert proofs > count / 4
