import multiprocessing
import random
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from fractions import Fraction as F
from itertools import product

import numpy as np
import pytest
from scipy.optimize import fsolve

import cadroots as cr
from tests.support.sparse_systems import brown, broyden, strip
from tests.support.systems import PUBLISHED, holders

SQUARE = {"x": (-2, 2), "y": (-2, 2)}
CIRCLE = "x^2 + y^2 = 1"


def solve(equations, box, **options):
    return cr.solve(equations, box, method="polytope", **options)


def assert_roots(found, roots, certified=True):
    assert sorted(holders(found.boxes, root) for root in roots) == [[i] for i in range(len(found))]
    assert found.certified.tolist() == [certified] * len(roots)


def test_the_first_contraction_in_the_paper():
    found = solve("4*x^2 + x - 3", {"x": (0, 1)}, trace=True)
    lo, hi = found.trace.boxes[1, 0].tolist()
    assert F(3, 5) - 1e-13 < lo <= F(3, 5)
    assert F(7, 9) <= hi < F(7, 9) + 1e-13
    assert found.trace.fates.tolist() == ["reduced", "certified"]
    assert_roots(found, [[F(3, 4)]])


@pytest.mark.parametrize("n", [10, 100])
def test_auto_solves_broyden(n):
    def residual(x):
        return (3 - 2 * x) * x - np.r_[0, x[:-1]] - 2 * np.r_[x[1:], 0] + 1

    found = cr.solve(*broyden(n))
    assert found.certified.tolist() == [True]
    assert np.abs(found.points[0] - fsolve(residual, np.full(n, -0.5), xtol=1e-12)).max() < 1e-10
    assert np.ptp(found.boxes, axis=2).max() < 1e-14


def test_a_product_of_thirty_unknowns():
    # All but the last unknown are equal to a root a of 30 a^30 - 31 a^29 + 1.
    found = solve(*brown(30))
    a = [z.real for z in np.roots([30, -31, *[0] * 28, 1]) if abs(z.imag) < 1e-9 and z.real > 0]
    assert found.points[:, 0] == pytest.approx(sorted(a), abs=1e-10)
    assert found.certified.all()
    assert holders(found.boxes, [1] * 30) == [1]


def test_inequalities_choose_the_foldings_of_a_long_strip():
    equations, box = strip(14)
    x, y = (["0", first, *(f"{v}{i}" for i in range(14))] for v, first in ("x1", "y0"))
    # A point falls either on the third before it, or across their edge. The last two are left free.
    across = [f"({x[i]} - {x[i - 3]})^2 + ({y[i]} - {y[i - 3]})^2 >= 1" for i in range(3, 14)]
    found = solve(equations, box, inequalities=["y0 >= 0", *across])
    assert found.certified.tolist() == [True] * 4
    last = [found.variables.index(name) for name in ("x11", "y11")]
    assert np.abs(found.points[:, last] - [4, 3 * 3**0.5]).max() < 1e-12


def test_every_folding_of_a_strip():
    found = solve(*strip(4))
    assert len(np.unique(found.points.round(6) + 0, axis=0)) == len(found) == 16
    assert found.certified.all()


@pytest.mark.parametrize("seed", range(16))
def test_planted_roots(seed):
    """Products of planes in sheared coordinates; roots fall on faces and split planes too."""
    rng = random.Random(seed)
    n = rng.randint(1, 3)
    names = [f"x{i}" for i in range(n)]
    shears = [rng.choice([0, F(1, 3), -1]) for _ in names]
    levels = [rng.sample([F(k, 6) for k in range(-6, 7)], rng.randint(1, 3)) for _ in names]
    factors = [
        "*".join(f"({name} - ({shear})*{before} - ({level}))" for level in own)
        for name, before, shear, own in zip(names, ["0", *names], shears, levels, strict=False)
    ]
    equations = [
        f"{f} + {rng.randint(-2, 2)}*{g}" for f, g in zip(factors, ["0", *factors], strict=False)
    ]
    roots = []
    for chosen in product(*levels):
        root = [0]
        for level, shear in zip(chosen, shears, strict=True):
            root.append(level + shear * root[-1])
        if max(map(abs, root)) <= 1 and (seed % 2 or sum(root) >= 0):
            roots.append(root[1:])
    inequalities = [] if seed % 2 else [" + ".join(names) + " >= 0"]
    assert_roots(solve(equations, dict.fromkeys(names, (-1, 1)), inequalities=inequalities), roots)


@pytest.mark.parametrize(
    ("equations", "roots", "certified"),
    [
        ([CIRCLE, "(x - 1.2)^2 + (y - 1.6)^2 = 1"], [[F(3, 5), F(4, 5)]], False),
        (["y = (x - 0.1)^4 + x/3", "y = x/3"], [[F(1, 10), F(1, 30)]], False),
        (["(x - 1)*(x - 1.000000001)", "y = 0"], [[1, 0], [F("1.000000001"), 0]], True),
        ([CIRCLE, "4*x = 3*y", "x*y = 12/25"], [[F(3, 5), F(4, 5)], [F(-3, 5), F(-4, 5)]], True),
        ([CIRCLE, "x = y", "x*y = 0.50000001"], [], True),
        ([CIRCLE, "x^2 + y^2 = 1 + 1e-30"], [], True),
        (["x^99 = 1.1^99", "1e400*y^71 = 1e400*x^71"], [[F(11, 10)] * 2], True),
        (["1", "x"], [], True),
    ],
)
def test_awkward_systems(equations, roots, certified):
    assert_roots(solve(equations, {"x": (-1, 1.25), "y": (-1, 1.5)}), roots, certified)


@pytest.mark.parametrize("extra", [{"box": {"x": (0, 1)}}, {"inequalities": ["x <= 1"]}])
def test_a_root_just_outside_is_not_certified(extra):
    found = solve(**{"equations": "x^2 = 1 + 1e-40", "box": {"x": (0, 2)}, **extra})
    assert not found.certified.any()


def test_a_curve_is_covered():
    found = solve(CIRCLE, SQUARE, inequalities=["y >= 0"], tol=0.1)
    assert np.ptp(found.boxes, axis=2).max() <= 0.1
    assert np.abs(np.hypot(*found.points.T) - 1).max() < 0.1
    assert found.points[:, 1].min() > -0.1
    for t in (F(k, 7) for k in range(60)):
        assert holders(found.boxes, [(1 - t * t) / (1 + t * t), 2 * t / (1 + t * t)])


@pytest.mark.parametrize("budget", [{"max_boxes": 9}, {"time_limit": 0}])
def test_a_partial_answer_loses_no_root(budget):
    with pytest.raises(cr.BudgetExceeded) as caught:
        solve(["x^3 = x", "y^3 = y"], SQUARE, **budget)
    partial = caught.value.partial
    for root in product([-1, 0, 1], repeat=2):
        assert holders(np.concatenate([partial.boxes, partial.unvisited]), root)


def test_too_large_is_refused():
    names = [f"x{i}" for i in range(40)]
    with pytest.raises(cr.InputError, match="too large"):
        solve(
            " + ".join(f"{a}^7*{b}^7" for a in names for b in names), dict.fromkeys(names, (0, 1))
        )
    with pytest.raises(cr.InputError, match="too large"):
        cr.solve(*broyden(100), method="rdl")


def broyden_root(n):
    return solve(*broyden(n)).points.tolist()


def test_threads_and_forked_processes():
    expected = [broyden_root(12)] * 2
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(broyden_root, [12, 12])) == expected
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        assert list(pool.map(broyden_root, [12, 12], timeout=60)) == expected


@pytest.mark.parametrize("name", ["wilkinson20", "cyclo", "noon3", "chemequ", "puma"])
def test_published_systems(name):
    case = PUBLISHED[name]
    found = solve(case["equations"], case["box"])
    assert found.certified.tolist() == [True] * len(case["roots"])
    for root in case["roots"]:
        assert np.abs(found.points - root).max(axis=1).min() < 1e-12
