"""The parser of trees, and the bounds of the tape against 120-digit arithmetic."""

import math
import random
from fractions import Fraction as F

import mpmath
import numpy as np
import pytest
import sympy

import cadroots as cr
from cadroots.algebra.derivatives import derivative
from cadroots.algebra.expression import ExpressionGraph
from cadroots.algebra.grammar import AS_EQUATION, AS_FUNCTION, AS_INEQUALITY
from cadroots.algebra.tree_parser import parse_tree
from cadroots.algebra.zero_sets import cleared
from cadroots.ranges.tape import KINKED, UNBOUNDED_SLOPE, UNDEFINED, Tape
from tests.support.elementary import random_function, value_at


def tree(text, form=AS_FUNCTION):
    graph = ExpressionGraph()
    nodes = {name: graph.variable(axis) for axis, name in enumerate("xy")}
    return graph, parse_tree(text, graph, nodes, form, name="shape").top


def bounds(text, *box):
    graph, top = tree(text)
    return [part[0, 0] for part in Tape(graph, [top], 2).bounds(np.array([box], float))]


X, Y = sympy.symbols("x y")


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("-sin(x)^2", -(math.sin(2) ** 2)),
        ("x/y/-4*x", -1 / 3),
        ("2^x*pi^-y + x^-1.5 + x^0", 4 / math.pi**3 + 2**-1.5 + 1),
        ("max(x, y, -1) - min(x, abs(-y))", 1),
        ("tan(x) + exp(-x)*log(y)/sqrt(y)", math.tan(2) + math.exp(-2) * math.log(3) / 3**0.5),
        ("sin(" * 99 + "0*x" + ")" * 99, 0),
        (sympy.Max(X, Y + 1) * sympy.Min(X, Y) / sympy.Abs(X - Y), 8),
        (sympy.E * sympy.pi * sympy.sqrt(2) / sympy.sqrt(X), math.e * math.pi),
        (sympy.tan(sympy.pi / 2 - X) ** 2 + X**0.25, math.tan(2) ** -2 + 2**0.25),
        (sympy.log(Y, 2) * sympy.exp(X + 1) ** 2, math.log2(3) * math.exp(6)),
    ],
    ids=lambda value: str(value)[:30],
)
def test_text_and_sympy_mean_what_they_say(expression, value):
    assert bounds(expression, (2, 2), (3, 3))[0] == pytest.approx([value] * 2, rel=1e-13)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sinh(x)", "sinh.*know sin, cos"),
        ("sin x", r"write sin\(\.\.\.\)"),
        ("sin()", "missing"),
        ("sin(x", "not closed"),
        ("sin(x, y)", "one argument"),
        ("min(x)", "two or more"),
        ("max(x,, y)", "missing"),
        ("(x, y)", "cannot read ','"),
        ("2sin(x)", r"write 2\*sin"),
        ("sin(x)/0", "division by zero"),
        ("x^y", r"exp\(y\*log\(x\)\)"),
        ("x^(1/3)", "exponent"),
        ("sin(x)^101", "degree"),
        ("sin(9^9^9)", "digits"),
        ("sin(1e4000*1e4000)", "digits"),
        ("sin(" * 101 + "x" + ")" * 101, "nested"),
        ("min(x," * 5000, "nested"),
        ("sin(x)+" * 30_000 + "1", "too long"),
        (sympy.atan(X), "atan cannot be read"),
        (sympy.Function("sin")(X), "cannot be read"),
        (sympy.I * sympy.sin(X), "cannot be read"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_refusals_name_the_argument_and_the_remedy(text, message):
    with pytest.raises(cr.InputError, match=f"^shape.*{message}"):
        tree(text)


@pytest.mark.parametrize("text", ["sin(x) + y", "pi*x", "x^0.5", "1/x", sympy.exp(X), sympy.pi * X])
def test_implicit_shapes_must_be_polynomial(text):
    with pytest.raises(cr.InputError, match="polynomial"):
        cr.Implicit(text)


def test_a_variable_may_have_the_name_of_a_constant_or_function():
    assert cr.solve("sin(pi) = exp", {"pi": (-1, 1), "exp": (0, 0)}).points.tolist() == [[0, 0]]
    assert cr.enclose("pi*x", [(0, 1), (0, 2)]) == (0, 2)
    assert cr.enclose("pi*x", [(0, 1)]).hi == pytest.approx(math.pi)
    own = sympy.Symbol("pi")
    assert cr.solve(own - sympy.pi, {own: (0, 4)}).points[0] == pytest.approx([math.pi])


def test_fuzz_gives_an_answer_or_an_error_of_ours():
    rng = random.Random(3)
    common = [*"xxyy+-*/^))))", "2", "0", "pi", "sin(", "tan(", "log(", "sqrt(", "min(x,", "abs(y)"]
    rare = [*" .,(e=<>_\0\ud800é", "1e4000", "1e-3999", "exp", "exp(", "max(", "^99", "^0.5", "<="]
    read = 0
    for _ in range(12_000):
        pieces = [rng.choice(rare if rng.random() < 0.1 else common) for _ in range(9)]
        text = "".join(pieces[: rng.randint(0, 9)])
        try:
            graph, top = tree(text, rng.choice([AS_EQUATION, AS_INEQUALITY, AS_FUNCTION]))
        except cr.InputError as error:
            assert len(str(error).encode()) < 500
            continue
        read += 1
        tape = Tape(graph, [top, *cleared(graph, [top], [], [])], 2)
        values = tape.bounds(np.array([[(-1, 2), (0, 1e300)]])).values
        assert (values[..., 0] <= values[..., 1]).all(), text
    assert read > 300


def random_range(rng):
    low = rng.choice([0, 1, -1, rng.uniform(-4, 4), rng.uniform(-1, 1) * 10 ** rng.randint(-20, 2)])
    return low, low + rng.choice([0, 1, 10 ** rng.uniform(-15, 1)])


def test_values_and_slopes_are_enclosed():
    rng, slopes_checked = random.Random(4), 0
    for _ in range(1500):
        text, function = random_function(rng, 3)
        box = random_range(rng), random_range(rng)
        (low, high), slopes, state = bounds(text, *box)
        y = rng.choice(box[1])
        xs = [*box[0], min(max(rng.uniform(*box[0]), box[0][0]), box[0][1])]
        values = [value_at(function, x, y) for x in xs]
        for value in values:
            if value is None:
                assert state > UNBOUNDED_SLOPE, (text, box)
            else:
                assert state < UNDEFINED and low <= value <= high, (text, box)
        if state <= KINKED and xs[0] < xs[1]:
            with mpmath.workdps(120):
                quotient = (values[1] - values[0]) / (mpmath.mpf(xs[1]) - xs[0])
                assert slopes[0, 0] - 1e-60 <= quotient + 1e-70, (text, box)
                assert quotient - 1e-70 <= slopes[0, 1] + 1e-60, (text, box)
            slopes_checked += 1
    assert slopes_checked > 400


@pytest.mark.parametrize("name", ["sin", "cos", "exp", "log", "sqrt"])
def test_the_maths_library_is_as_accurate_as_assumed(name):
    rng = random.Random(5)
    xs = [rng.uniform(1, 2) * 2.0 ** rng.randint(-1074, 1022) for _ in range(200)]
    xs += [k * math.pi / 2 for k in range(1, 200)] + [6381956970095103 * 2.0**797, 1 + 2**-52]
    for x in [x for x in xs if name != "exp" or x < 800] + [-745.0, -720.0] * (name == "exp"):
        low, high = bounds(f"{name}(x)", (x, x), (0, 0))[0]
        assert low <= value_at(lambda x, y: getattr(mpmath, name)(x), x, 0) <= high


def test_arithmetic_rounds_outwards_through_overflow_and_underflow():
    rng = random.Random(6)
    for _ in range(1000):
        x, y = (rng.uniform(-2, 2) * 2.0 ** rng.randint(-1060, 1022) for _ in range(2))
        text, exact = rng.choice(
            [("x + y", F(x) + F(y)), ("x*y", F(x) * F(y)), ("1/x", 1 / F(x)), ("x^3", F(x) ** 3)]
        )
        low, high = bounds(text, (x, x), (y, y))[0].tolist()
        assert low <= exact <= high


def test_derivatives_agree_with_numerical_ones():
    rng, checked = random.Random(7), 0
    for _ in range(300):
        text, function = random_function(rng, 3)
        graph, top = tree(text)
        slope = derivative(graph, top, 0)
        values, _, states = Tape(graph, [slope, top], 0).bounds(np.array([[(0.7, 0.7), (2, 2)]]))
        if not states.any():
            with mpmath.workdps(60):
                truth = mpmath.diff(lambda x, f=function: f(x, mpmath.mpf(2)), 0.7)
            assert values[0, 0, 0] - 1e-30 <= truth <= values[0, 0, 1] + 1e-30, text
            checked += 1
    assert checked > 80
