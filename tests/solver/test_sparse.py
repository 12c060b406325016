"""Linear elimination and the partial preconditioner."""

import random
from fractions import Fraction as F

import numpy as np
import pytest

import cadroots as cr
from cadroots.algebra.parser import parse
from cadroots.solver.substitution import substituted
from cadroots.solver.system import System
from tests.support.sparse_systems import brown, strip

NAMES = "abcde"
CUBE = dict.fromkeys(NAMES, (-3, 3))


def eliminated(equations, box):
    system = System(box, [parse(text, list(box)) for text in equations], [])
    return system, substituted(system, np.array(list(box.values()), float))


def test_browns_system_becomes_one_equation_in_one_unknown():
    n = 15
    equations, box = brown(n)
    assert sum(map(bool, eliminated(equations, box)[1].equations[-1].degrees)) == 1
    # All but the last unknown are equal to a root a of n a^n - (n + 1) a^(n - 1) + 1.
    a = np.roots([n, -(n + 1), *[0] * (n - 2), 1])
    a = np.sort(a[(abs(a.imag) < 1e-9) & (a.real > (n - 1) / n)].real)
    found = cr.solve(equations, box)
    assert found.certified.all() and np.sort(found.points[:, 0]) == pytest.approx(a, abs=1e-12)


def test_a_system_that_would_grow_is_left_alone():
    system, result = eliminated(["a + b + c + d + e = 1", "a*b*c*d*e = 1", "a^4 = b^4"], CUBE)
    assert result is system


@pytest.mark.parametrize("seed", range(10))
def test_planted_roots_survive(seed):
    rng = random.Random(seed)
    root = {x: F(rng.randint(-20, 20), 7) for x in NAMES}
    offsets = [f"({x} - ({value}))" for x, value in root.items()]
    rows = np.eye(4, 5, dtype=int) * 20 + [[rng.randint(-3, 3) for _ in NAMES] for _ in range(4)]
    equations = [
        " + ".join(f"({c})*{x}" for c, x in zip(row, offsets, strict=True)) for row in rows
    ]
    equations.append(f"{offsets[4]} * (1 + a^2 + b^2*c^2)")
    system, result = eliminated(equations, CUBE)
    assert result is not system
    found = cr.solve(equations, CUBE)
    assert found.certified.tolist() == [True]
    ends = zip(found.boxes[0].tolist(), root.values(), strict=True)
    assert all(low <= x <= high for (low, high), x in ends)


def test_dependent_and_contradictory_linear_equations():
    chain = ["a = b", "b = c", "c = d", "d = e"]
    assert len(cr.solve([*chain, "a = e + 1"], CUBE)) == 0
    found = cr.solve([*chain, "a = e", "a*b = 4"], CUBE)
    assert np.sort(found.points, axis=0) == pytest.approx(np.repeat([[-2], [2]], 5, axis=1))
    assert len(cr.solve([*chain, "a*b = 4"], CUBE | {"c": (0, 3)})) == 1


def test_the_partial_preconditioner_suits_a_chain():
    whole, partial = (cr.solve(*strip(3), method=f"{part}+finish") for part in ("rds", "rdp"))
    assert len(partial) == 2**3 and partial.certified.all()
    assert partial.stats.iterations < whole.stats.iterations / 2
