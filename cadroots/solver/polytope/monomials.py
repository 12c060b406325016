"""A sparse system as rows over its monomials, expanded exactly about the centre of any box."""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from cadroots.algebra.polynomial import Monomial, Polynomial
from cadroots.errors import InputError
from cadroots.numerics.arrays import Floats, Integers, Ints
from cadroots.numerics.boxes import centres
from cadroots.numerics.rounding import UNIT_ROUNDOFF

MAX_DIVISORS = 64
"""A monomial brings a variable of the linear program for each of its divisors. One with more
divisors than this is written as a product of new unknowns."""

MAX_UNKNOWNS = 2000
"""With the new ones. The Krawczyk test inverts a dense matrix of this order, within a second."""

MAX_POLYTOPE_ENTRIES = 1_000_000
"""Products in one expansion, and entries of the polytope: some 300 MB, and seconds for a box."""

SparseRow = dict[Monomial, int]


def divisors(monomial: Monomial) -> Iterator[Monomial]:
    """Yield the divisors, with the exponent of the last axis changing fastest."""
    choices = [[(), *(((axis, k),) for k in range(1, e + 1))] for axis, e in monomial]
    return (sum(factors, ()) for factors in product(*choices))


def divisor_count(monomial: Monomial) -> int:
    """Return the length of `divisors`."""
    return math.prod(e + 1 for _, e in monomial)


def check_entries(count: int) -> None:
    """Refuse a system before its tables are made."""
    if count > MAX_POLYTOPE_ENTRIES:
        raise InputError(
            f"equations: too large for the polytope method, whose tables are limited to "
            f"{MAX_POLYTOPE_ENTRIES:,} entries to bound memory; name repeated parts with new "
            "unknowns"
        )


class Expansion(NamedTuple):
    """A system in s, where x = centre + radius * s and each s is in [-1, 1].

    `values` are the entries at `SparseSystem.rows` and `.columns`. Each row is scaled so that its
    largest is 1 in size, and each entry is the exact one rounded to nearest. `exact` has the same
    rows as integers, in another scale.
    """

    centre: Floats
    radius: Floats
    values: Floats
    exact: Integers

    def box(self, ends: Floats) -> Floats:
        """Return a box of x that holds the (n, 2) ranges of s."""
        outwards = np.array([-math.inf, math.inf])
        with np.errstate(over="ignore"):
            offsets = np.nextafter(self.radius[:, None] * ends, outwards)
            return np.nextafter(self.centre[:, None] + offsets, outwards)


class SparseSystem:
    """The first `equalities` rows are zero at a solution, and the others are not negative.

    The first `count` unknowns are the caller's. Unknown `count + i` stands for the monomial
    `products[i]` and has an equation that says so, which changes no solution. Column 0 is the
    constant, column 1 + j is unknown j, and every divisor of a column's monomial has a column.
    """

    def __init__(
        self,
        equations: Sequence[Polynomial],
        inequalities: Sequence[Polynomial],
        count: int,
        max_divisors: float = MAX_DIVISORS,
    ) -> None:
        self.count, self._max_divisors = count, max_divisors
        self.products: list[Monomial] = []
        self._names: dict[Monomial, int] = {}
        check_entries(sum(len(p.terms) for p in (*equations, *inequalities)))
        own, signs = ([self._row(p) for p in ps if p.terms] for ps in (equations, inequalities))
        own += [{((count + i, 1),): 1, m: -1} for i, m in enumerate(self.products)]
        table = own + signs
        self.unknowns, self.equalities, self.height = (
            count + len(self.products),
            len(own),
            len(table),
        )
        check_entries(sum(divisor_count(m) for row in table for m in row))
        if self.unknowns * self.equalities > MAX_UNKNOWNS**2:
            raise _too_many()

        self.column: dict[Monomial, int] = {(): 0}
        self.column.update({((axis, 1),): 1 + axis for axis in range(self.unknowns)})
        self._tabulate(table)
        self.monomials = list(self.column)
        self.ranges = np.array([[-float(any(e % 2 for _, e in m)), 1.0] for m in self.monomials])
        self.ranges[0] = 1.0

        # Every power of an unknown in a nonlinear entry: its entry, its axis and its exponent.
        nonlinear = np.flatnonzero(self.columns > self.unknowns)
        factors = [(i, *f) for i in nonlinear.tolist() for f in self.monomials[self.columns[i]]]
        self.factors: Ints = np.array(factors, np.int64).reshape(-1, 3).T

    def expand(self, box: Floats, least_radius: Floats) -> Expansion:
        """Expand on a box that holds `box`. All arithmetic before the one rounding is exact."""
        centre = centres(box)
        reach = np.maximum(box[:, 1] - centre, centre - box[:, 0])
        radius = np.maximum(np.nextafter(reach, np.finfo(float).max), least_radius)
        mantissas, exponents = np.frexp(np.stack([centre, radius]))
        shift = max(0, 53 - int(exponents.min()))
        whole = np.ldexp(mantissas, 53).astype(np.int64).astype(object)

        # An unknown of degree d in the caller's is an integer over 2^(d shift), as is a monomial.
        powers = np.ones((2, len(self.monomials)), dtype=object)
        powers[:, 1 : 1 + self.count] = whole << (exponents + (shift - 53)).astype(object)
        for column, monomial in enumerate(self.products, 1 + self.count):
            powers[:, column] = _product_range(
                [(powers[0, 1 + a], powers[1, 1 + a], e) for a, e in monomial]
            )
        for columns, parents, last in self._levels:
            powers[:, columns] = powers[:, parents] * powers[:, last]
        terms = self._weights * powers[0, self._cofactors] << self._deficits * shift
        exact = np.add.reduceat(terms, self._entry_starts) * powers[1, self.columns]
        largest = np.maximum.reduceat(np.abs(exact), self.row_starts)
        return Expansion(centre, radius, (exact / largest[self.rows]).astype(np.float64), exact)

    def row_ranges(self, expansion: Expansion) -> Floats:
        """Return (height, 2) bounds on the scaled rows, from the range of each monomial."""
        terms = np.sort(expansion.values[:, None] * self.ranges[self.columns], axis=1)
        # A row of k entries, none above 1, errs by k roundings of at most k; 2 covers the rest.
        error = 2 * UNIT_ROUNDOFF * (np.bincount(self.rows) + 1) ** 2
        return np.add.reduceat(terms, self.row_starts) + error[:, None] * [-1, 1]

    def propagated(self, expansion: Expansion, row_ranges: Floats) -> Floats:
        """Return (count, 2) ranges of s, narrowed by each row alone: interval propagation.

        A term a s of a row is at least minus the most that the row's other terms add up to, and in
        an equation at most minus the least. Their range is the row's less that of a s: one more
        rounding, which the error in `row_ranges` has room for. The quotients are rounded outwards.
        """
        linear = (self.columns > 0) & (self.columns <= self.count) & (expansion.values != 0)
        rows, axes, a = self.rows[linear], self.columns[linear] - 1, expansion.values[linear]
        least = np.abs(a) - row_ranges[rows, 1]
        most = np.where(rows < self.equalities, -np.abs(a) - row_ranges[rows, 0], math.inf)
        with np.errstate(over="ignore"):
            low, high = np.where(a > 0, [least, most], [most, least]) / a
        ends = np.tile([-1.0, 1.0], (self.count, 1))
        np.maximum.at(ends[:, 0], axes, np.nextafter(low, -math.inf))
        np.minimum.at(ends[:, 1], axes, np.nextafter(high, math.inf))
        return ends

    def bends(self, expansion: Expansion) -> Floats:
        """Return, for each of the caller's unknowns, the size of the nonlinear entries it is in."""
        entries, axes, exponents = self.factors
        sizes = np.abs(expansion.values[entries]) * exponents
        bends = np.bincount(axes, sizes, self.unknowns).astype(np.float64)
        for name in reversed(range(self.count, self.unknowns)):
            for axis, _ in self.products[name - self.count]:
                bends[axis] += bends[name] / len(self.products[name - self.count])
        return bends[: self.count]

    def _row(self, polynomial: Polynomial) -> SparseRow:
        weights = polynomial.packed().terms.values()
        return dict(zip(map(self._shortened, polynomial.monomials()), weights, strict=True))

    def _shortened(self, monomial: Monomial) -> Monomial:
        """Return an equal monomial with few divisors, naming its halves if need be."""
        if divisor_count(monomial) <= self._max_divisors:
            return monomial
        if len(monomial) == 1:
            ((axis, e),) = monomial
            return ((axis, 1),) * (e % 2) + ((self._name(((axis, e // 2),)), 2),)
        half = len(monomial) // 2
        return tuple(sorted((self._name(part), 1) for part in (monomial[:half], monomial[half:])))

    def _name(self, monomial: Monomial) -> int:
        """Return the unknown that equals a monomial."""
        if divisor_count(monomial) == 2:
            return monomial[0][0]
        if monomial not in self._names:
            self.products.append(self._shortened(monomial))
            self._names[monomial] = self.count + len(self.products) - 1
            if self.count + len(self.products) > MAX_UNKNOWNS:
                raise _too_many()
        return self._names[monomial]

    def _tabulate(self, table: list[SparseRow]) -> None:
        """List the products of the binomial theorem, grouped by the entry that they add to."""
        degrees = [1] * self.count
        for monomial in self.products:
            degrees.append(sum(degrees[axis] * e for axis, e in monomial))
        shares: dict[Monomial, list[tuple[int, int, int]]] = {}
        listed = []
        for i, row in enumerate(table):
            own = {m: sum(degrees[axis] * e for axis, e in m) for m in row}
            highest = max(own.values())
            for monomial, weight in row.items():
                if monomial not in shares:
                    columns = [
                        self.column.setdefault(d, len(self.column)) for d in divisors(monomial)
                    ]
                    binomials = product(
                        *([math.comb(e, k) for k in range(e + 1)] for _, e in monomial)
                    )
                    # The divisors in reverse are their cofactors.
                    shares[monomial] = list(
                        zip(columns, columns[::-1], map(math.prod, binomials), strict=True)
                    )
                deficit = highest - own[monomial]
                listed += [(i, c, other, deficit, weight * b) for c, other, b in shares[monomial]]
        listed.sort()
        rows, columns_, self._cofactors, deficits = (
            np.array([x[:4] for x in listed], np.int64).reshape(-1, 4).T
        )
        self._deficits = deficits.astype(object)
        self._weights = np.array([x[4] for x in listed], dtype=object)
        self._entry_starts = np.flatnonzero(np.diff(rows * len(self.column) + columns_, prepend=-1))
        self.rows, self.columns = rows[self._entry_starts], columns_[self._entry_starts]
        self.row_starts = np.flatnonzero(np.diff(self.rows, prepend=-1))

        levels: dict[int, list[tuple[int, int, int]]] = {}
        for monomial, column in self.column.items():
            if column > self.unknowns:
                axis, e = monomial[-1]
                parent = self.column[monomial[:-1] + ((axis, e - 1),) * (e > 1)]
                levels.setdefault(sum(e for _, e in monomial), []).append(
                    (column, parent, 1 + axis)
                )
        self._levels = [np.array(levels[degree]).T for degree in sorted(levels)]


def _product_range(factors: list[tuple[int, int, int]]) -> tuple[int, int]:
    """Return a centre and radius that hold a product of powers (centre, radius, exponent).

    There is room to spare, since a proof of existence needs the root well inside.
    """
    lo = hi = 1
    for centre, radius, exponent in factors:
        ends = [(centre - radius) ** exponent, (centre + radius) ** exponent]
        ends += [0] * (abs(centre) < radius)
        products = [end * bound for end in ends for bound in (lo, hi)]
        lo, hi = min(products), max(products)
    return (lo + hi) // 2, (hi - lo) * 17 // 32 + 2


def _too_many() -> InputError:
    return InputError(
        f"equations: too large for the polytope method, which is limited to {MAX_UNKNOWNS} "
        "equations in as many unknowns, counting those that stand for parts of long monomials"
    )
