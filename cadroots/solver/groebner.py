"""A Groebner basis in the graded reverse lexicographic order, by Buchberger's algorithm.

Every polynomial here is an exact combination of the given ones, with polynomial factors, so it is
zero at each of their roots. Nothing else about the basis is relied on.
"""

import heapq
import math
from collections.abc import Sequence

from cadroots.algebra.polynomial import FIELD_BITS, Exponents, Polynomial
from cadroots.runtime.budget import Budget

_Ordered = dict[int, int]
"""Whole coefficients under the keys of `_Basis.key`."""

_STEP_OVERHEAD = 60
"""Handling one term costs as much as this many products of machine words."""


def groebner_basis(equations: Sequence[Polynomial], budget: Budget) -> list[Polynomial] | None:
    """Return the reduced basis, each member with its leading term first.

    None means that the budget ran out, which counts products of machine words.
    """
    names = equations[0].variables
    # Unknowns of low degree come first, to be eliminated soonest. That also makes the cost
    # independent of the caller's order.
    columns = list(zip(*(e for p in equations for e in p.terms), strict=True))
    order = sorted(range(len(names)), key=lambda a: (max(columns[a]), sum(columns[a]), names[a]))
    basis = _Basis(len(names), budget)
    given = [
        {
            basis.key([e[a] for a in order]): c
            for e, c in zip(p.terms, p.packed().terms.values(), strict=True)
        }
        for p in equations
    ]
    given.sort(key=lambda row: sorted(row.items(), reverse=True), reverse=True)
    while given or basis.pairs:
        if given and not (basis.pairs and min(basis.pairs)[0] < max(given[-1])):
            basis.add(given.pop())
        else:
            basis.add(basis.next_difference())
        if budget.exhausted():
            return None
    places = sorted(range(len(names)), key=order.__getitem__)
    return [
        Polynomial(names, {tuple(basis.exponents(key)[k] for k in places): c for key, c in terms})
        for terms in (sorted(basis.rows[k].items(), reverse=True) for k in basis.active)
    ]


def has_finitely_many_roots(basis: Sequence[Polynomial]) -> bool:
    """Tell whether a power of each unknown leads a member of a basis from `groebner_basis`."""
    leads = [next(iter(p.terms)) for p in basis]
    return all(any(e[axis] == sum(e) for e in leads) for axis in range(len(leads[0])))


class _Basis:
    """The polynomials so far, and the pairs of them that are still to be combined.

    active: the rows whose leading monomials no other row's divides. They reduce each other.
    pairs: the least common multiple of two leading monomials, and the numbers of their rows.
    """

    def __init__(self, n: int, budget: Budget) -> None:
        self._n, self._budget = n, budget
        self._guards = sum(1 << FIELD_BITS * (axis + 1) - 1 for axis in range(n))
        self.rows: list[_Ordered] = []
        self._leads: list[int] = []
        self.active: list[int] = []
        self.pairs: list[tuple[int, int, int]] = []
        self._reducers: dict[int, int | None] = {}

    def key(self, exponents: Sequence[int]) -> int:
        """Return an integer that sorts as the monomial does, and adds as monomials multiply."""
        packed = sum(e << FIELD_BITS * axis for axis, e in enumerate(exponents))
        return (sum(exponents) << FIELD_BITS * self._n) - packed

    def exponents(self, key: int) -> Exponents:
        """Undo `key`."""
        return tuple(-key >> FIELD_BITS * axis & (1 << FIELD_BITS) - 1 for axis in range(self._n))

    def _divides(self, divisor: int, key: int) -> bool:
        """A negative exponent in the quotient sets the top bit of its field."""
        return not (divisor - key) & self._guards

    def _lcm(self, first: int, second: int) -> int:
        return self.key(list(map(max, self.exponents(first), self.exponents(second))))

    def next_difference(self) -> _Ordered:
        """Take the least pair, and return its S-polynomial."""
        self.pairs.remove(pair := min(self.pairs))
        lcm, first, second = pair
        row = {key + lcm - self._leads[first]: c for key, c in self.rows[first].items()}
        self._cancel(row, lcm, second)
        return row

    def _cancel(self, row: _Ordered, key: int, reducer: int) -> None:
        """Remove one term of a row, with a multiple of another row."""
        other, lead = self.rows[reducer], self._leads[reducer]
        common = math.gcd(row[key], other[lead])
        factor, scale, shift = row[key] // common, other[lead] // common, key - lead
        work = len(other) * (_STEP_OVERHEAD + _words(factor) * _words(other[lead]))
        if scale != 1:
            work += len(row) * (_STEP_OVERHEAD + _words(scale) * _words(row[key]))
            for own in row:
                row[own] *= scale
        self._budget.spend(work)
        for own, c in other.items():
            if value := row.get(own + shift, 0) - factor * c:
                row[own + shift] = value
            else:
                del row[own + shift]

    def _reducer(self, key: int) -> int | None:
        if key not in self._reducers:
            able = (k for k in self.active if self._divides(self._leads[k], key))
            self._reducers[key] = min(able, key=self._leads.__getitem__, default=None)
        return self._reducers[key]

    def _reduce(self, row: _Ordered, kept: int | None = None) -> _Ordered:
        """Cancel every term but `kept` that a leading monomial divides, and the common factor."""
        seen = set(row)
        pending = sorted(-key for key in row if key != kept)
        while pending and not self._budget.exhausted():
            key = -heapq.heappop(pending)
            if key in row and (reducer := self._reducer(key)) is not None:
                self._cancel(row, key, reducer)
                for new in row.keys() - seen:
                    seen.add(new)
                    heapq.heappush(pending, -new)
        if not row:
            return row
        content = math.gcd(*row.values()) * (1 if row[max(row)] > 0 else -1)
        self._budget.spend(2 * len(row) * _words(content) * _words(row[max(row)]))
        return {key: c // content for key, c in row.items()}

    def add(self, row: _Ordered) -> None:
        """Reduce a row and keep what is left, and the pairs that Gebauer and Moeller keep."""
        if not (row := self._reduce(row)):
            return
        lead, new, leads = max(row), len(self.rows), self._leads
        self._budget.spend(_STEP_OVERHEAD * self._n * (len(self.active) + len(self.pairs)))
        self.pairs = [
            (lcm, i, j)
            for lcm, i, j in self.pairs
            if not self._divides(lead, lcm)
            or lcm in (self._lcm(leads[i], lead), self._lcm(leads[j], lead))
        ]
        lcms = {k: self._lcm(leads[k], lead) for k in self.active}
        least: list[int] = []
        for k in sorted(lcms, key=lambda k: (lcms[k], lcms[k] != leads[k] + lead)):
            if not any(self._divides(other, lcms[k]) for other in least):
                least.append(lcms[k])
                if lcms[k] != leads[k] + lead:
                    self.pairs.append((lcms[k], k, new))
        self.rows.append(row)
        leads.append(lead)
        self.active = [*(k for k in self.active if not self._divides(lead, leads[k])), new]
        self._reducers.clear()
        for k in sorted(self.active[:-1], key=leads.__getitem__):
            if any(self._divides(lead, key) for key in self.rows[k]):
                self.rows[k] = self._reduce(dict(self.rows[k]), leads[k])


def _words(number: int) -> int:
    return number.bit_length() // 64 + 1
