"""The Chebyshev kernel and the Groebner basis, against exact arithmetic and planted roots."""

import math
import random
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
import sympy
from scipy.optimize import linprog

import cadroots as cr
from cadroots.algebra.parser import parse
from cadroots.results.trace import SearchLog
from cadroots.runtime.budget import Budget
from cadroots.runtime.schedule import Schedule
from cadroots.solver import engines
from cadroots.solver.chebyshev.contract import INFEASIBLE, contract, new_room
from cadroots.solver.chebyshev.form import PowerForm, columns_of, to_chebyshev
from cadroots.solver.chebyshev.search import ChebyshevSearch
from cadroots.solver.chebyshev.simplex import load, maximise, new_tableau, solve_for
from cadroots.solver.finish import finish
from cadroots.solver.groebner import groebner_basis, has_finitely_many_roots
from cadroots.solver.methods import AUTO
from cadroots.solver.polytope.monomials import SparseSystem
from cadroots.solver.system import System
from tests.support.patches import random_polynomial
from tests.support.systems import holders


def planted(seed):
    """Return a random system's form, a part of its box, and an exact root in that part."""
    rng = random.Random(seed)
    n = rng.randint(1, 3)
    root = [rng.choice([0.0, rng.uniform(-2, 2)]) for _ in range(n)]
    names = [f"x{i}" for i in range(n)]
    rows = [random_polynomial(rng, n, 5, 3) + parse(f"{x}/7", names) for x in [*names, "x0"]]
    rows = [p - p.evaluate(root) for p in rows]
    sparse = SparseSystem(rows[:n], [rows[n] + rng.choice([0, 1])], n, math.inf)
    expansion = sparse.expand(np.array([[-3.0, rng.choice([3, 1e6])]] * n), np.zeros(n))
    dense = np.zeros((sparse.height, len(sparse.monomials)))
    dense[sparse.rows, sparse.columns] = expansion.values
    form = PowerForm(dense, n, expansion.centre, expansion.radius, columns_of(sparse))
    width = 10 ** rng.uniform(-14, 0) if seed % 2 else 1
    box = [[x - width * rng.choice([0, rng.random()]), x + width * rng.random()] for x in root]
    return form, np.array(box), root


def test_chebyshev_coefficients_are_within_their_errors():
    for seed in range(40):
        form, box, _ = planted(seed)
        room, exponents = new_room(form), form.columns.exponents.tolist()
        to_chebyshev(form, box, room.rows, room.errors, room.powers, room.line)
        for t in Fraction(-1), Fraction(2, 7), Fraction(1):
            ends = [list(map(Fraction, pair)) for pair in box.tolist()]
            x = [(low * (1 - t) + high * (1 + t)) / 2 for low, high in ends]
            s = [(v - Fraction(c)) / Fraction(r) for v, c, r in zip(x, *form[2:4], strict=True)]
            waves = [1, t, 2 * t * t - 1, 4 * t**3 - 3 * t]
            for given, row, error in zip(form.rows, room.rows, room.errors, strict=True):
                terms = list(zip(map(Fraction, given), map(Fraction, row), exponents, strict=True))
                exact = sum(c * math.prod(map(pow, s, e)) for c, _, e in terms)
                found = sum(c * math.prod(waves[k] for k in e) for _, c, e in terms)
                assert any(abs(found - exact * 2**k) <= error for k in range(-8, 300))


def test_no_contraction_loses_a_planted_root():
    shrunk = 0
    for seed in range(200):
        form, box, root = planted(seed)
        room = new_room(form)
        with np.errstate(all="ignore"):
            assert contract(form, box, room, new_tableau(*form.rows.shape)) != INFEASIBLE
        for x, (low, high), (first, last) in zip(root, box, room.ends.tolist(), strict=True):
            low, high = Fraction(low), Fraction(high)
            assert first <= (2 * Fraction(x) - low - high) / (high - low) <= last
        shrunk += np.ptp(room.ends, axis=1).min() < 1
    assert shrunk > 50


def test_the_simplex_reaches_the_optimum_of_highs():
    rng = np.random.default_rng(0)
    for _ in range(20):
        rows, table = rng.normal(size=(4, 12)), new_tableau(4, 12)
        table.lows[:], table.highs[:], table.lows[0] = -1, 1, 1
        load(table, rows, np.zeros(4))
        ranges = [(1, 1), (None, None), *[(-1, 1)] * 10]
        best = linprog(-np.eye(12)[1], A_eq=rows, b_eq=np.zeros(4), bounds=ranges)
        row = solve_for(table, 1)
        with np.errstate(all="ignore"):
            assert (maximise(table, row, 1.0) == row) == best.success
        if best.success:
            line = table.entries[row, 12:] @ rows
            assert np.abs(line[2:]).sum() - line[0] == pytest.approx(-best.fun)


def mixed_levels(seed, n):
    """Return quadratics in sheared coordinates, mixed with each other, and their 2^n roots."""
    rng, names = random.Random(seed), [f"x{i}" for i in range(n)]
    levels = [rng.sample([Fraction(k, 6) for k in range(-6, 7)], 2) for _ in names]
    shears = [rng.choice([0, Fraction(1, 3), -1]) for _ in names]
    factors = [
        "*".join(f"({name} - ({shear})*{before} - ({level}))" for level in own)
        for name, before, shear, own in zip(names, ["0", *names], shears, levels, strict=False)
    ]
    equations = [f"3*{f} + {rng.randint(-2, 2)}*{factors[i - 1]}" for i, f in enumerate(factors)]
    roots = []
    for chosen in product(*levels):
        root = [0]
        for level, shear in zip(chosen, shears, strict=True):
            root.append(level + shear * root[-1])
        roots.append(root[1:])
    return equations, names, roots


@pytest.mark.parametrize("seed", range(6))
def test_planted_roots_on_faces_and_borders(seed):
    equations, names, roots = mixed_levels(seed, 6)
    inequalities = [parse(" + ".join(names), names)] * (seed % 2)
    system = System(names, [parse(text, names) for text in equations], inequalities)
    box = np.array([[-1.0, 1.0]] * 6)
    search = ChebyshevSearch(system, box, 1e-10, AUTO, SearchLog(Budget(10**5)), Schedule(1))
    search.run(10**5)
    found = finish(search, box, 1e-10)
    roots = [r for r in roots if max(map(abs, r)) <= 1 and (sum(r) >= 0 or not inequalities)]
    assert sorted(holders(found.boxes, r) for r in roots) == [[k] for k in range(len(found.boxes))]
    assert found.proved.all()


def test_workers_and_budgets():
    equations, names, roots = mixed_levels(1, 7)
    box = dict.fromkeys(names, (-7, 7))
    assert engines._suits_chebyshev(System(names, [parse(e, names) for e in equations], []))
    first, second = (cr.solve(equations, box, workers=w, trace=True) for w in (1, 3))
    assert first.certified.tolist() == [True] * len(roots)
    assert np.array_equal(first.trace.boxes, second.trace.boxes)
    with pytest.raises(cr.BudgetExceeded) as caught:
        cr.solve(equations, box, max_boxes=300)
    cover = np.concatenate([caught.value.partial.boxes, caught.value.partial.unvisited])
    assert all(holders(cover, root) for root in roots[::8])


@pytest.mark.parametrize("method", ["auto", "polytope"])
def test_a_repeated_equation_costs_no_proof(method):
    equations = [f"{name}^3 = 2" for name in "abcde"]
    box = dict.fromkeys("abcde", (0, 2))
    found = cr.solve([*equations, "a^3 = b^3"], box, method=method)
    assert found.certified.tolist() == [True]
    assert found.points[0] == pytest.approx([2 ** (1 / 3)] * 5)


def test_a_curve_in_five_unknowns_is_no_root():
    equations = ["a^3 = b", "b^3 = c", "c^3 = d", "d^3 = e", "a*(a^3 - b)"]
    with pytest.raises(cr.BudgetExceeded) as caught:
        cr.solve(equations, dict.fromkeys("abcde", (0, 1)))
    assert len(caught.value.partial) == 0
    assert holders(caught.value.partial.unvisited, [Fraction(1, 2) ** 3**k for k in range(5)])


@pytest.mark.parametrize("seed", range(10))
def test_the_basis_spans_the_ideal_that_sympy_finds(seed):
    rng, symbols = random.Random(seed), sympy.symbols("x0:3")
    terms = ["1", *map(str, symbols), *(f"{a}*{b}" for a, b in product(symbols, repeat=2))]
    texts = [
        " + ".join(f"{rng.randint(1, 9)}*{term}" for term in rng.sample(terms, 4))
        for _ in range(2 + (seed > 1))
    ]
    basis = groebner_basis([parse(text, list(map(str, symbols))) for text in texts], Budget())
    expected = sympy.groebner(texts, *symbols, order="grevlex", domain="QQ")
    assert sympy.groebner(list(map(str, basis)), *symbols, order="grevlex", domain="QQ") == expected
    assert has_finitely_many_roots(basis) == (expected.is_zero_dimensional or expected == [1])
    assert groebner_basis(basis, Budget(0)) is None


def test_complex_moments_in_a_wide_box():
    """Two complex weights and nodes from four moments. Far out, whole planes nearly solve this."""
    weights, nodes = [1 + 2j, -3 + 1j], [2 - 1j, 1 + 3j]
    a, b, c, d, t, u, v, w = symbols = sympy.symbols("a b c d t u v w", real=True)
    equations = []
    for k in range(4):
        moment = weights[0] * nodes[0] ** k + weights[1] * nodes[1] ** k
        i = sympy.I
        parts = sympy.expand((a + i * c) * (t + i * v) ** k + (b + i * d) * (u + i * w) ** k)
        real, imaginary = parts.as_real_imag()
        equations += [real - round(moment.real), imaginary - round(moment.imag)]
    found = cr.solve(equations, dict.fromkeys(symbols, (-1000, 1000)), max_boxes=50_000)
    assert holders(found.boxes, [-3, 1, 1, 2, 1, 2, 3, -1]) == [0]
    assert holders(found.boxes, [1, -3, 2, 1, 2, 1, -1, 3]) == [1]
    assert found.certified.tolist() == [True, True]
