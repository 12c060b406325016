"""Eliminates an unknown from the nonlinear equations with each linear one."""

import math
from fractions import Fraction

from cadroots.algebra.polynomial import Polynomial
from cadroots.numerics.arrays import Floats
from cadroots.solver.system import System

_MAX_SUBSTITUTED_TERMS = 20_000
"""The most terms that a substitution may make on its way: under a tenth of a second."""


def substituted(system: System, box: Floats) -> System:
    """Return an equal system with the linear equations solved, unless that has more terms.

    Each step adds a multiple of one equation to another, and can be undone. So the roots and their
    multiplicities stay as they are. The linear equations are kept, and with them each unknown's
    range. A denser system would cost more boxes than the elimination saves.
    """
    names, sides = system.variables, [Fraction(b) - Fraction(a) for a, b in box.tolist()]
    pending = [p for p in system.equations if p.total_degree == 1]
    others = [p for p in system.equations if p.total_degree != 1]
    if not pending:
        return system
    solved: dict[int, Polynomial] = {}
    while pending:  # Gauss-Jordan elimination
        row = pending.pop(0)
        if not (slopes := _slopes(row)):
            others.append(row)
            continue
        # The pivot is the unknown that moves the row most, so the others fix it most tightly.
        axis = max(slopes, key=lambda k: abs(slopes[k]) * sides[k])
        row = row * (1 / slopes[axis])
        pending = [p - row * _slopes(p).get(axis, 0) for p in pending]
        solved = {k: p - row * _slopes(p).get(axis, 0) for k, p in solved.items()} | {axis: row}
    values = [Polynomial.variable(k, names) - solved.get(k, 0) for k in range(len(names))]
    free = len(names) - len(solved)
    if sum(_most_terms(p, values, free) for p in others) > _MAX_SUBSTITUTED_TERMS:
        return system
    equations = [*solved.values(), *(p.substitute(values) for p in others)]
    if sum(len(p.terms) for p in equations) > sum(len(p.terms) for p in system.equations):
        return system
    return System(names, equations, system.inequalities)


def _slopes(linear: Polynomial) -> dict[int, Fraction]:
    return {e.index(1): c for e, c in linear.terms.items() if any(e)}


def _most_terms(polynomial: Polynomial, values: list[Polynomial], free: int) -> int:
    """Bound the terms that its monomials become with linear `values` in `free` unknowns."""
    return sum(
        min(
            math.prod(math.comb(len(values[axis].terms) + e - 1, e) for axis, e in monomial),
            math.comb(free + sum(e for _, e in monomial), free),
        )
        for monomial in polynomial.monomials()
    )
