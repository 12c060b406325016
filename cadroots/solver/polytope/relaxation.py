"""The Bernstein polytope: linear constraints that hold the values of all monomials at once."""

import functools
import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from cadroots.numerics.arrays import Bools, Floats, Ints
from cadroots.numerics.rounding import float_above
from cadroots.solver.polytope.linear import Constraints, Program
from cadroots.solver.polytope.monomials import (
    Expansion,
    SparseSystem,
    check_entries,
    divisor_count,
    divisors,
)

WORTHWHILE = 0.02
"""An end of [-1, 1] gets no linear program if a known feasible point is this close to it."""


class Polytope:
    """Shrinks boxes of one system."""

    def __init__(self, system: SparseSystem) -> None:
        self._system = system
        self.forget()
        # The faces of a monomial imply those of its divisors.
        covered = {
            (*m[:i], *((axis, e - 1),) * (e > 1), *m[i + 1 :])
            for m in system.monomials
            for i, (axis, e) in enumerate(m)
        }
        tops = [m for m in system.monomials[1 + system.unknowns :] if m not in covered]
        check_entries(sum(divisor_count(m) ** 2 for m in tops))

        rows, columns, values = [system.rows], [system.columns], [np.empty(0)]
        # An inequality's row is at most its number of entries, since none is above 1.
        is_inequality = np.arange(system.height) >= system.equalities
        upper = [np.where(is_inequality, np.bincount(system.rows), 0.0)]
        height = system.height
        for monomial in tops:
            faces, peaks = _faces(tuple(e for _, e in monomial))
            face, divisor = np.nonzero(faces)
            rows.append(height + face)
            columns.append(np.array([system.column[d] for d in divisors(monomial)])[divisor])
            values.append(faces[face, divisor])
            upper.append(peaks)
            height += len(faces)
        self._rows: Ints = np.concatenate(rows)
        self._columns: Ints = np.concatenate(columns)
        self._face_values = np.concatenate(values)
        self._row_ranges = np.column_stack([np.zeros(height), np.concatenate(upper)])

        # Pairs of a column and one of the caller's unknowns that it depends on.
        axes = [{axis} for axis in range(system.count)]
        for monomial in system.products:
            axes.append(set().union(*(axes[axis] for axis, _ in monomial)))
        pairs = [
            (i, a) for i, m in enumerate(system.monomials) for axis, _ in m for a in axes[axis]
        ]
        self._dependence: Ints = np.array(pairs).T

    def forget(self) -> None:
        """Start the next programs from no basis."""
        self._program, self._part_program = Program(), Program()

    def constraints(self, expansion: Expansion, ends: Floats) -> Constraints:
        """Return the system and the polytope, with s of the caller's unknowns within `ends`."""
        ranges = self._system.ranges.copy()
        ranges[1 : 1 + len(ends)] = ends
        values = np.concatenate([expansion.values, self._face_values])
        return Constraints(self._rows, self._columns, values, self._row_ranges, ranges)

    def contract(
        self,
        expansion: Expansion,
        ends: Floats,
        wanted: Bools,
        expired: Callable[[], bool],
        part: tuple[Bools, Bools] | None = None,
    ) -> Floats | None:
        """Narrow the (n, 2) ranges of s on the `wanted` axes. None is a proof of no solution.

        `part` selects unknowns twice: only those rows are used that have none outside the first
        selection and some in the second. Leaving rows out can only widen the result.
        """
        if not wanted.any():
            return ends
        constraints, program = self.constraints(expansion, ends), self._program
        if part is not None:
            inside, wide = part
            constraints = constraints.only(
                self._rows_with(wide) & ~self._rows_with(~inside), 1 + len(ends)
            )
            program = self._part_program
        program.load(constraints)
        ends = constraints.ranges[1 : 1 + len(ends)]  # each gain then helps the later proofs
        unsettled = np.column_stack([wanted, wanted])
        near = WORTHWHILE * (ends[:, 1:] - ends[:, :1]) / 2
        distance = np.zeros_like(ends)
        while unsettled.any() and not expired():
            # The end nearest to the last point is likely to take the fewest pivots.
            axis, end = divmod(int(np.where(unsettled, distance, np.inf).argmin()), 2)
            unsettled[axis, end] = False
            cost = np.zeros(len(constraints.ranges))
            cost[1 + axis] = sign = 1 - 2 * end
            multipliers, point = program.minimise(cost)
            if point is None:
                return None if constraints.bound(0 * cost, multipliers) > 0 else ends
            ends[axis, end] = sign * max(
                sign * ends[axis, end], constraints.bound(cost, multipliers)
            )
            if ends[axis, 0] > ends[axis, 1]:
                return None
            distance = np.abs(ends - point[1 : 1 + len(ends), None])
            unsettled &= distance > near
        return ends

    def _rows_with(self, unknowns: Bools) -> Bools:
        """Tell which rows depend on any of these unknowns."""
        columns, axes = self._dependence
        touched = np.bincount(columns, unknowns[axes], len(self._system.monomials))
        return np.bincount(self._rows, touched[self._columns]) > 0


@functools.cache
def _faces(degrees: tuple[int, ...]) -> tuple[Floats, Floats]:
    """Return the Bernstein polynomials of [-1, 1]^k as rows over `divisors`, and their maxima.

    Each is scaled to a largest coefficient of 1, and rounded to nearest; a maximum is rounded up.
    """
    matrix, peaks = np.ones((1, 1), dtype=object), [Fraction(1)]
    for d in degrees:
        # (1 + s)^i (1 - s)^(d - i) is greatest at s = 2 i / d - 1.
        rows = [
            [
                sum(math.comb(i, k - j) * math.comb(d - i, j) * (-1) ** j for j in range(k + 1))
                for k in range(d + 1)
            ]
            for i in range(d + 1)
        ]
        own = [Fraction(2**d * i**i * (d - i) ** (d - i), d**d) for i in range(d + 1)]
        matrix = np.kron(matrix, np.array(rows, dtype=object))
        peaks = [a * b for a in peaks for b in own]
    largest = np.abs(matrix).max(axis=1)
    maxima = [float_above(peak / size) for peak, size in zip(peaks, largest, strict=True)]
    return (matrix / largest[:, None]).astype(np.float64), np.array(maxima)
