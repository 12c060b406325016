"""The faces of an `Implicit` or a `Solid`: polynomials, and the walls that bound them."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cadroots.algebra.polynomial import Exponents, Polynomial
from cadroots.numerics.arrays import Bools, Floats, Ints
from cadroots.numerics.boxes import centres
from cadroots.numerics.rounding import UNDERFLOW, UNIT_ROUNDOFF

FILTERED_TERMS = 400
"""A polynomial with more terms is not tried on boxes: term by term, its range says too little."""


class Equation:
    """A polynomial in x, y and z with whole coefficients, and its gradient."""

    def __init__(self, polynomial: Polynomial) -> None:
        self.degree = max(polynomial.total_degree, 1)
        self.terms = dict(zip(polynomial.terms, polynomial.packed().terms.values(), strict=True))
        self._variables = polynomial.variables
        largest = max(map(abs, self.terms.values()), default=1)
        self.coefficients = np.array([c / largest for c in self.terms.values()])
        self.exponents = np.array(list(self.terms), np.int64).reshape(-1, 3)

    @cached_property
    def gradient(self) -> list[dict[Exponents, int]]:
        """The terms of the three partial derivatives."""
        partials = map(Polynomial(self._variables, self.terms).derivative, range(3))
        return [{e: int(c) for e, c in each.terms.items()} for each in partials]

    def signs(self, bounds: Floats) -> tuple[Bools, Bools]:
        """Tell on which of (k, 2, 3) bounds it is proved negative, and on which positive."""
        if len(self.terms) > FILTERED_TERMS:
            return np.zeros(len(bounds), bool), np.zeros(len(bounds), bool)
        with np.errstate(all="ignore"):  # after an overflow, the comparisons are false
            middles = centres(bounds.swapaxes(1, 2))
            radii = np.maximum(bounds[:, 1] - middles, middles - bounds[:, 0])
            at_centre = (middles[:, None] ** self.exponents).prod(axis=2)
            largest = ((np.abs(middles) + radii)[:, None] ** self.exponents).prod(axis=2)
            # A monomial changes most where its variables all move away from zero. The last term
            # covers the rounding of the three sums of products, and any underflow in them.
            sizes = np.abs(self.coefficients)
            slack = (largest - np.abs(at_centre)) @ sizes
            roundings = 4 * (len(self.terms) + 2 * self.degree + 16)
            widest = np.maximum(np.abs(bounds).max(axis=(1, 2)), 1) ** self.degree
            slack += roundings * (UNIT_ROUNDOFF * (largest @ sizes) + UNDERFLOW * widest)
            value = at_centre @ self.coefficients
            return value < -slack, value > slack


class Face(NamedTuple):
    """The points at which `equation` is zero and no wall is negative."""

    equation: Any  # an `Equation`, or a `FormulaEquation`
    walls: list[Equation]
    has_edges: bool = False  # it meets the other faces at an angle


class PackedFaces(NamedTuple):
    """Polynomial i has the terms from starts[i] to starts[i + 1]. Face j has the polynomials from
    faces[j] to faces[j + 1]: its equation, then its walls. `degree` is the largest."""

    coefficients: Floats
    exponents: Ints
    starts: Ints
    faces: Ints
    degree: int

    @classmethod
    def of(cls, faces: list[Face]) -> "PackedFaces":
        """Lay faces out for the kernel."""
        equations = [x for face in faces for x in (face.equation, *face.walls)]
        return cls(
            np.concatenate([x.coefficients for x in equations]),
            np.concatenate([x.exponents for x in equations]),
            np.cumsum([0] + [len(x.terms) for x in equations]),
            np.cumsum([0] + [1 + len(face.walls) for face in faces]),
            max(x.degree for x in equations),
        )
