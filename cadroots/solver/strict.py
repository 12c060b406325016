"""Strict inequalities. The solvers search with their borders, which are taken out afterwards."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from cadroots.algebra.polynomial import Polynomial
from cadroots.numerics.arrays import Floats
from cadroots.solver.answers import Outcome
from cadroots.solver.factors import without_factors
from cadroots.solver.system import System

_SAMPLED_BOXES = 32
"""Of those left unvisited, to see whether they lie along a border."""


def off_borders(equations: list[Polynomial], strict: list[Polynomial]) -> list[Polynomial]:
    """Divide the equations by the factors of `strict`, none of which is zero at a solution."""
    for polynomial in strict:
        equations = [without_factors(equation, polynomial) for equation in equations]
    return equations


def border_advice(unvisited: Floats, strict: list[Polynomial]) -> str:
    """Return sentences for an error, if most boxes may meet the border of one of `strict`."""
    sample = unvisited[:: len(unvisited) // _SAMPLED_BOXES + 1]
    sample = sample[np.isfinite(sample).all(axis=(1, 2))]
    for polynomial in strict:
        if 2 * sum(not _is_positive(polynomial, box) for box in sample) > len(sample):
            text = f"{polynomial!s:.60}"
            return (
                f". What is left lies along the border of the strict inequality {text} > 0, and "
                f"solutions on that border could not be removed. Write it with a margin instead, "
                f"such as {text} >= 1e-6"
            )
    return ""


def without_borders(found: Outcome, system: System, strict: list[Polynomial]) -> Outcome:
    """Drop each proved root at which one of `strict` is zero, and the proof where one may be.

    A proved box holds one root, so an exact root in it is that root.
    """
    keep, proved = np.ones(len(found.boxes), bool), found.proved.copy()
    for polynomial in strict:
        border = System(system.variables, [*system.equations, polynomial], system.inequalities)
        for k in np.flatnonzero(found.proved):
            box, point = found.boxes[k], found.points[k]
            if _is_positive(polynomial, box):
                continue
            if border.exact_root(box, point) is not None:
                keep[k] = False
            elif system.exact_root(box, point) is None:
                proved[k] = False
    return replace(found, proved=proved).only(keep)


def _is_positive(polynomial: Polynomial, box: Floats) -> bool:
    """Tell whether, with the box mapped to [0, 1]^n, the constant outweighs the negative terms."""
    names = polynomial.variables
    axes = [
        Polynomial.variable(axis, names) * (Fraction(high) - Fraction(low)) + Fraction(low)
        for axis, (low, high) in enumerate(box.tolist())
    ]
    terms = polynomial.substitute(axes).terms
    return sum(c for exponents, c in terms.items() if c < 0 or not any(exponents)) > 0
