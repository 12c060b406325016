"""The arguments of `solve`, its budgets and its result."""

import _thread
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from math import inf, nan

import numpy as np
import pytest
import sympy

import cadroots as cr
from tests.support.systems import PUBLISHED, holders

BOX = {"x": (0, 4), "y": (0, 8)}
X, Y = sympy.symbols("x y")
POWER = np.array([[[-25, 0, 1], [0, 0, 0], [1, 0, 0]], [[1, -1, 0], [1, 0, 0], [0, 0, 0]]])
BERNSTEIN = [[[-25, -25, 39], [-25, -25, 39], [-9, -9, 55]], [[1, -7], [5, -3]]]
ROBOT = PUBLISHED["rbpl"]


@pytest.mark.parametrize(
    ("equations", "basis"),
    [
        (["x^2 + y^2 = 25", "x + 1 = y"], "power"),
        ((sympy.Eq(X**2 + Y**2, 25), X + 1 - Y), "power"),
        (sympy.Matrix([X**2 + Y**2 - 25, X + 1 - Y]), "power"),
        (POWER, "power"),
        (POWER.astype(np.float32)[::-1], "power"),
        (POWER.tolist(), "power"),
        ([POWER[0], "x + 1 = y"], "power"),
        (BERNSTEIN, "bernstein"),
    ],
)
def test_every_form_of_input(equations, basis):
    found = cr.solve(equations, BOX, basis=basis)
    assert holders(found.boxes, [3, 4]) == [0]
    assert found.certified.tolist() == [True]


def test_a_single_equation_needs_no_list():
    for equation in ("x^2 = 4", X**2 - 4, sympy.Poly(X**2 - 4), [-4, 0, 1], np.array([-4.0, 0, 1])):
        assert cr.solve(equation, {X: np.array([0, 3])}).points[:, 0] == pytest.approx([2])


def test_text_is_exact_and_so_are_floats():
    assert len(cr.solve("(x - 0.1)^2", {"x": (0, 1)})) == 1
    assert Fraction(0.2) ** 2 > 4 * Fraction(0.01)
    assert cr.solve([0.01, -0.2, 1], {"x": (0, 1)}).certified.tolist() == [True, True]
    assert len(cr.solve("3*x = 1", {"x": (0, Fraction(1, 3))})) == 1


def test_the_result_follows_the_box_prints_and_pickles():
    found = cr.solve(["x^2 = 1", "y = 2"], {"y": (0, 3), "x": (-2, 2)}, trace=True)
    found = pickle.loads(pickle.dumps(found))
    assert found.variables == found.trace.axes == ("y", "x")
    assert np.array([root.point for root in found]) == pytest.approx(np.array([[2, -1], [2, 1]]))
    assert repr(found).splitlines()[:3] == [
        "Roots: 2 isolated, 2 certified",
        "y  x   certified",
        "2  -1  yes",
    ]
    assert len(found.trace) == found.stats.iterations
    assert (found.trace.fates == "split").sum() == found.stats.subdivisions
    assert found.trace.subject[0](np.array([[0.0, 3.0]])).tolist() == [8]


def test_the_answer_does_not_depend_on_workers_or_threads():
    def solve(workers):
        return cr.solve(ROBOT["equations"], ROBOT["box"], workers=workers, trace=True)

    with ThreadPoolExecutor(3) as pool:
        first, *others = pool.map(solve, [1, 2, 5])
    for other in others:
        assert np.array_equal(other.boxes, first.boxes)
        assert np.array_equal(other.trace.boxes, first.trace.boxes)


@pytest.mark.parametrize("budget", [{"max_boxes": 1}, {"max_boxes": 700}, {"time_limit": 0}])
def test_a_partial_answer_covers_every_root(budget):
    with pytest.raises(cr.BudgetExceeded, match=next(iter(budget))) as caught:
        cr.solve(ROBOT["equations"], ROBOT["box"], **budget)
    partial = pickle.loads(pickle.dumps(caught.value)).partial
    assert partial.stats.iterations == budget.get("max_boxes", 0)
    cover = np.concatenate([partial.boxes, partial.unvisited])
    assert all(holders(cover, root) for root in ROBOT["roots"])


def test_ctrl_c_during_a_kernel_is_a_keyboard_interrupt():
    cr.solve("x", {"x": (0, 1)})  # compiles
    timer = threading.Timer(0.2, _thread.interrupt_main)
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        cr.solve(ROBOT["equations"], ROBOT["box"], method="sbd", workers=1)
    timer.join()


def test_progress_rises_to_the_total():
    calls = []
    cr.solve(ROBOT["equations"], ROBOT["box"], progress=lambda *call: calls.append(call))
    assert calls == [(k, 100) for k in range(1, 101)]


def test_large_systems_go_to_the_polytope_or_are_refused():
    box = {f"x{i}": (0, 3) for i in range(20)}
    equations = [f"{name}^2 = 4" for name in box]
    assert holders(cr.solve(equations, box).boxes, [2] * 20) == [0]
    with pytest.raises(cr.InputError, match=r"'rdl'.*too large.*polytope"):
        cr.solve(equations, box, method="rdl")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"box": [(0, 1)]}, "box must map"),
        ({"box": {}}, "box must map"),
        ({"box": {1: (0, 1)}}, "names or symbols"),
        ({"box": {"x": (0, 1), X: (0, 1)}}, "distinct"),
        ({"box": {"x": 1}}, r"box\['x'\] must be a pair"),
        ({"box": {"x": "01"}}, "must be a pair"),
        ({"box": {"x": (0, 1, 2)}}, "must be a pair"),
        ({"box": {"x": (1, 0)}}, "is empty"),
        ({"box": {"x": (inf, inf)}}, "is empty"),
        ({"box": {"x": (0, nan)}}, "NaN"),
        ({"box": {"x": (None, 1)}}, "real numbers"),
        ({"box": {"x": (0, 10**400)}}, "beyond"),
        ({"box": {"x": (0, inf), "y": (0, inf)}}, "only one"),
        ({"box": {"y": (0, 1)}}, "equations.*x"),
        ({"equations": []}, "nothing to solve"),
        ({"equations": None}, "equations"),
        ({"equations": ["x", "sinh(x)"]}, r"equations\[1\]"),
        ({"equations": [1, nan]}, "equations.*finite"),
        ({"equations": [np.ones((2, 2))]}, r"equations\[0\].*axis"),
        ({"equations": np.ones(102)}, "degree 101"),
        ({"equations": [1, -1], "basis": "bernstein", "box": {"x": (0, inf)}}, "finite, positive"),
        ({"inequalities": ["x >"]}, r"inequalities\[0\]"),
        ({"inequalities": ["x"], "box": {"x": (0, 1 + 1j)}}, "complex"),
        ({"basis": "chebyshev"}, "basis"),
        ({"tol": -1}, "tol"),
        ({"max_boxes": 0}, "max_boxes"),
        ({"workers": 0}, "workers"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(cr.InputError, match=message):
        cr.solve(**{"equations": "x", "box": {"x": (0, 1)}, **arguments})
