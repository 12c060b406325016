"""A function on a box as a quadratic about the box's centre, with bounds on the rest.

Arrays have the boxes along their last axis, and lengths are those of the unit cube.
"""

import itertools
import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from cadroots.algebra.derivatives import derivative
from cadroots.algebra.expression import ExpressionGraph
from cadroots.algebra.polynomial import Polynomial
from cadroots.geometry.affine import linear
from cadroots.geometry.implicit.normalisation import Normalisation
from cadroots.numerics.arrays import Floats, Ints
from cadroots.numerics.rounding import UNIT_ROUNDOFF, nearest_float
from cadroots.queries.meshing.grid import Cube
from cadroots.ranges.mean_value import as_boxes, centres_and_radii
from cadroots.ranges.tape import KINKED, SMOOTH, UNBOUNDED_SLOPE, Tape, TapeBounds

MAX_MONOMIALS = 1000
"""A polynomial with more Taylor coefficients goes on a tape, whose cost is not their square."""

_HUGE = 2.0**500  # stands for the value at a pole, and leaves room to multiply
_UNITS = np.eye(3, dtype=np.int64)


class BoxExpansion(NamedTuple):
    """A function on k boxes: a quadratic with (3, k) slopes and a (3, 3, k) hessian, plus a rest.

    spreads: (3, k), bounds on the gradient of the rest, up to the reach beyond the box.
    rest: (k,), how far the rest can be from its linear interpolant on a cell in the box.
    ends: (2, k), bounds on the function itself, which may be infinite.
    """

    slopes: Floats
    hessian: Floats
    spreads: Floats
    rest: Floats
    ends: Floats


class TapeFunction:
    """An expression in the world's coordinates, bounded by interval arithmetic.

    On a box with widths w, a rest whose second derivatives are at most D is within w . D w / 8 of
    its interpolant, and one whose slopes are at most r is within r . w / 2.
    """

    def __init__(self, graph: ExpressionGraph, top: int, frame: Cube) -> None:
        self._frame, self._plain = frame, Tape(graph, [top], 3)
        self._slopes = Tape(graph, [top, *(derivative(graph, top, axis) for axis in range(3))], 3)

    def values(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the values at (3, k) points and bounds on their rounding. A pole is outside."""
        found = _bounds(self._plain, as_boxes(self._frame.world(points.T)), slopes=False)
        values, noise = centres_and_radii(found.values[:, 0].clip(-_HUGE, _HUGE))
        noise[(np.abs(found.values[:, 0]) > _HUGE).any(axis=1)] = np.inf
        values[found.states[:, 0] > UNBOUNDED_SLOPE] = _HUGE
        return values, noise

    def expand(self, low: Floats, high: Floats, reach: float) -> BoxExpansion:
        """Return the expansion on boxes with (3, k) corners."""
        side, widths, radii = self._frame.side, high - low, (high - low) / 2 + reach
        whole = _bounds(self._slopes, self._boxes(low - reach, high + reach))
        middle = _bounds(self._plain, self._boxes(*[(low + high) / 2] * 2))
        smooth = (whole.states == SMOOTH).all(axis=1)

        slopes, spreads = (side * a.T for a in centres_and_radii(whole.slopes[:, 0]))
        spreads[:, whole.states[:, 0] > KINKED] = np.inf
        rest = (spreads * widths).sum(axis=0) / 2
        central, noise = (side * a.T for a in centres_and_radii(middle.slopes[:, 0]))
        hessian, doubt = (
            side * side * np.moveaxis(a, 0, 2) for a in centres_and_radii(whole.slopes[:, 1:])
        )
        bent = bend(doubt, widths) / 8
        curved = smooth & (bent + bend(np.abs(hessian), widths) / 8 < 2 * rest)

        # Without the reach, the plain range can decide beside a pole or a root's infinite slope.
        ends, boxes = whole.values[:, 0], self._boxes(low[:, ~smooth], high[:, ~smooth])
        ends[~smooth] = _bounds(self._plain, boxes, slopes=False).values[:, 0]
        return BoxExpansion(
            np.where(curved, central, slopes),
            np.where(curved, hessian, 0),
            np.where(curved, noise + times(doubt, radii), spreads),
            np.where(curved, bent, rest),
            ends.T,
        )

    def _boxes(self, low: Floats, high: Floats) -> Floats:
        return np.stack([self._frame.world(low.T), self._frame.world(high.T)], axis=-1)


class PolynomialFunction:
    """A polynomial, bounded by its Taylor coefficients at each centre.

    Those are its monomials there times a matrix, and are far tighter than intervals.
    """

    def __init__(self, own: Normalisation, powers: Ints, frame: Cube) -> None:
        # Its own centre may be far along an axis of symmetry, from where its terms would cancel.
        centre = np.clip(own.centre, frame.origin, frame.origin + frame.side)
        shift = np.eye(3, 4, dtype=object)
        shift[:, 3] = [Fraction(a) - Fraction(b) for a, b in zip(centre, own.centre, strict=True)]
        shift[:, 3] /= Fraction(own.unit)
        local = (
            own.local.substitute(list(map(linear, shift.tolist())))
            if any(shift[:, 3])
            else own.local
        )
        self._origin = ((frame.origin - centre) / own.unit)[:, None]
        self._scale, self._powers = frame.side / own.unit, powers
        rows = {tuple(p): row for row, p in enumerate(powers.tolist())}
        self._matrix = np.zeros((len(rows), len(rows)))
        for term, c in local.terms.items():
            for taken in _divisors(term):
                left = tuple(k - j for k, j in zip(term, taken, strict=True))
                ways = math.prod(map(math.comb, term, taken))
                self._matrix[rows[taken], rows[left]] = nearest_float(c * ways)
        # A product for each degree, a sum for each monomial, and the rounding of the coefficients.
        self._rounding = (2 * own.local.total_degree + len(rows) + 4) * UNIT_ROUNDOFF
        self._first = [rows[tuple(a)] for a in _UNITS]
        self._second = np.array([[rows[tuple(a + b)] for a in _UNITS] for b in _UNITS])

    def values(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the values at (3, k) points, and bounds on their rounding."""
        used = np.flatnonzero(self._matrix[0])
        terms = _monomials(self._powers[used], self._origin + self._scale * points)
        factors = self._matrix[0, used]
        return factors @ terms, self._rounding * np.abs(factors) @ np.abs(terms)

    def expand(self, low: Floats, high: Floats, reach: float) -> BoxExpansion:
        """Return the expansion on boxes with (3, k) corners."""
        centres = self._origin + self._scale * (low + high) / 2
        taylor = self._matrix @ _monomials(self._powers, centres)
        slopes = self._scale * taylor[self._first]
        hessian = self._scale**2 * (1 + _UNITS[..., None]) * taylor[self._second]
        farthest = _monomials(self._powers, np.abs(centres).max(axis=1, keepdims=True))
        sizes = np.abs(taylor) * (self._powers.sum(axis=1) > 2)[:, None]
        sizes += self._rounding * np.abs(self._matrix) @ farthest

        rest, spreads = np.empty(len(low.T)), np.empty(low.shape)
        shapes = (high - low == (high - low).max()).T @ (1, 2, 4)  # the sides have two lengths
        for shape in np.flatnonzero(np.bincount(shapes)):
            boxes = shapes == shape
            radii = (high - low)[:, boxes.argmax(), None] / 2
            near, far = (_monomials(self._powers, self._scale * r) for r in (radii, radii + reach))
            # The rest and its interpolant are each at most the sum of its terms.
            bounds = np.vstack([2 * near.T, (far * self._powers).T / (radii + reach)]) @ sizes
            rest[boxes], spreads[:, boxes] = bounds[0, boxes], bounds[1:, boxes]
        return BoxExpansion(
            slopes, hessian, spreads, rest, np.outer([-np.inf, np.inf], np.ones(len(rest)))
        )


def taylor_powers(polynomial: Polynomial) -> Ints | None:
    """Return the (m, 3) exponents of a polynomial's expansions, 0 first; None if too many."""
    powers = {p for p in _divisors((2, 2, 2)) if sum(p) <= 2}
    for term in polynomial.terms:
        powers.update(_divisors(term))
        if len(powers) > MAX_MONOMIALS:
            return None
    return np.array(sorted(powers))


def times(matrices: Floats, vectors: Floats) -> Floats:
    """Return H v for (3, 3, k) matrices and (3, k) vectors."""
    return np.einsum("ijk,jk->ik", matrices, vectors)


def bend(matrices: Floats, vectors: Floats) -> Floats:
    """Return v . H v."""
    return np.einsum("ik,ik->k", times(matrices, vectors), vectors)


def _divisors(term: tuple[int, ...]) -> list[tuple[int, ...]]:
    return list(itertools.product(*(range(k + 1) for k in term)))


def _monomials(powers: Ints, points: Floats) -> Floats:
    table = np.ones((powers.max() + 1, *points.shape))
    for k in range(1, len(table)):
        table[k] = table[k - 1] * points
    return table[powers[:, 0], 0] * table[powers[:, 1], 1] * table[powers[:, 2], 2]


def _bounds(tape: Tape, boxes: Floats, *, slopes: bool = True) -> TapeBounds:
    starts = range(0, max(len(boxes), 1), tape.batch)
    parts = [tape.bounds(boxes[start : start + tape.batch], slopes=slopes) for start in starts]
    return TapeBounds(*map(np.concatenate, zip(*parts, strict=True)))
