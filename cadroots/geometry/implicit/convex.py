"""The polynomials whose inside is plainly convex: half-spaces, ellipsoids and round cylinders."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from cadroots.algebra.polynomial import Polynomial
from cadroots.numerics.arrays import Floats
from cadroots.numerics.rounding import float_above, float_below


class Square(NamedTuple):
    """`weight * (row . (x, y, z, 1))^2`. Entry `pivot` of the row is 1, and 0 in later squares."""

    weight: Fraction
    row: list[Fraction]
    pivot: int


def symmetric_form(polynomial: Polynomial) -> list[list[Fraction]]:
    """Return the symmetric 4 x 4 matrix of a polynomial whose degree is at most 2."""
    form = [[Fraction()] * 4 for _ in range(4)]
    for exponents, c in polynomial.terms.items():
        i, j, *_ = [axis for axis, power in enumerate(exponents) for _ in range(power)] + [3, 3]
        form[i][j] = form[j][i] = Fraction(c, 1 if i == j else 2)
    return form


def completed_squares(polynomial: Polynomial) -> list[Square] | None:
    """Return squares of positive weight that sum to 1 where a polynomial is zero, if there are any.

    Where it is negative they sum to less.
    """
    if polynomial.total_degree != 2:
        return None
    form, squares = symmetric_form(polynomial), []
    while (weight := max(form[k][k] for k in range(3))) > 0:
        pivot = next(k for k in range(3) if form[k][k] == weight)
        row = [c / weight for c in form[pivot]]
        form = [
            [c - old[pivot] * r for c, r in zip(old, row, strict=True)] if old[pivot] else old
            for old in form
        ]
        squares.append(Square(weight, row, pivot))
    if any(map(any, form[:3])) or form[3][3] >= 0:
        return None
    return [square._replace(weight=square.weight / -form[3][3]) for square in squares]


def negative_box(polynomial: Polynomial) -> Floats:
    """Return (2, 3) bounds on where a polynomial is at most zero; infinite where none is known."""
    box = np.repeat([[-np.inf], [np.inf]], 3, axis=1)
    if polynomial.total_degree == sum(polynomial.degrees) == 1:
        axis, (*slopes, constant) = polynomial.degrees.index(1), symmetric_form(polynomial)[3]
        wall, rises = -constant / (2 * slopes[axis]), slopes[axis] > 0
        box[int(rises), axis] = float_above(wall) if rises else float_below(wall)
    squares = completed_squares(polynomial)
    for axis in range(3 if squares else 0):
        # Write the coordinate as a constant plus multiples of the rows; then use Cauchy-Schwarz.
        rest, spread = [Fraction(k == axis) for k in range(4)], Fraction()
        for weight, row, pivot in squares or ():
            if factor := rest[pivot]:
                rest = [c - factor * r for c, r in zip(rest, row, strict=True)]
                spread += factor**2 / weight
        if not any(rest[:3]) and (reach := math.sqrt(float_above(spread))) < math.inf:
            half = Fraction(
                math.nextafter(reach, math.inf) if Fraction(reach) ** 2 < spread else reach
            )
            box[:, axis] = float_below(rest[3] - half), float_above(rest[3] + half)
    return box
