"""Exclusion by a linear combination of the rows that keeps one sign on the box."""

import math

import numpy as np

from cadroots.algebra.integer_arrays import independent
from cadroots.bernstein.sides import Side
from cadroots.numerics.arrays import Floats
from cadroots.numerics.rounding import UNIT_ROUNDOFF
from cadroots.solver.polytope.linear import Constraints, Program
from cadroots.solver.polytope.monomials import Expansion, SparseSystem
from cadroots.solver.system import MAX_CANCELLED

MAX_TENSOR = 256
"""Coefficients of the tensor, each a row of the linear program. A larger one costs more than
the boxes that it saves."""

SMALL_COMBINATION = 1e-4
"""A combination of rows this small is one that a linear program's tolerances may soon hide."""

MAX_SEARCHED = 100
"""Equations among which nearly dependent ones are sought, at the cost of a dense factorisation."""


def cancellation_excludes(system: SparseSystem, expansion: Expansion) -> bool:
    """Tell whether the exact difference of nearly dependent equations has no zero in the box.

    That separates surfaces which are closer together than floating point can show.
    """
    m = system.equalities
    if not 1 < m <= MAX_SEARCHED:
        return False
    rows = np.zeros((system.height, len(system.monomials)))
    rows[system.rows, system.columns] = expansion.values
    squares, vectors = np.linalg.eigh(rows[:m] @ rows[:m].T)
    shares = np.abs(vectors[:, squares < SMALL_COMBINATION**2]).sum(axis=1)
    involved = np.flatnonzero(shares > SMALL_COMBINATION**2)
    involved = involved[np.argsort(-shares[involved], kind="stable")[:MAX_CANCELLED]]
    if len(involved) < 2:
        return False
    exact = np.zeros(rows.shape, dtype=object)
    exact[system.rows, system.columns] = expansion.exact
    lows, highs = system.ranges.T.astype(np.int64).astype(object)
    return any(
        np.minimum(row * lows, row * highs).sum() > 0
        or np.maximum(row * lows, row * highs).sum() < 0
        for row in independent(list(exact[involved]))
    )


class Combinations:
    """Looks for multipliers, not negative on inequalities, that make a sum of the rows negative.

    At a solution that sum would be at least zero. Over the polytope, a Farkas ray is such a
    combination. This test uses the full tensor, which also ties together monomials that share no
    term, so it is stronger, but only small systems can afford it.
    """

    def __init__(self, system: SparseSystem) -> None:
        self._system = system
        self.forget()
        degrees: dict[int, int] = {}
        for column in set(system.columns.tolist()):
            for axis, e in system.monomials[column]:
                degrees[axis] = max(e, degrees.get(axis, 0))
        self.affordable = math.prod(d + 1 for d in degrees.values()) <= MAX_TENSOR
        if not self.affordable:
            return
        # The Bernstein coefficients of each monomial on [-1, 1]^n. None is above 1 in size.
        self._basis = np.ones((len(system.monomials), 1))
        for axis, degree in degrees.items():
            side = Side(-1, 1, 1, degree)
            table = np.array(
                [[c / side.scale(e) for c in side.columns[e]] for e in range(degree + 1)]
            )
            own = table[[dict(monomial).get(axis, 0) for monomial in system.monomials]]
            self._basis = (self._basis[:, :, None] * own[:, None]).reshape(len(own), -1)

    def forget(self) -> None:
        """Start the next program from no basis."""
        self._program = Program()

    def excludes(self, expansion: Expansion) -> bool:
        """Tell whether a combination proves that the box holds no solution."""
        system = self._system
        if not self.affordable or not 1 < system.height <= MAX_TENSOR:
            return False
        weighted = expansion.values[:, None] * self._basis[system.columns]
        patches = np.add.reduceat(weighted, system.row_starts)
        multipliers = self._propose(patches)
        multipliers[system.equalities :] = np.maximum(multipliers[system.equalities :], 0)
        # A term is rounded twice for each axis of the basis and once in each sum over a row or
        # over the rows; 4 counts the single steps, and 2 the second order. 1 covers underflow.
        size = np.abs(multipliers[system.rows] * expansion.values).sum() + 1
        roundings = 2 * system.unknowns + len(system.monomials) + system.height + 4
        return bool((multipliers @ patches).max() < -2 * roundings * UNIT_ROUNDOFF * size)

    def _propose(self, patches: Floats) -> Floats:
        """Return the multipliers in [-1, 1] that make the largest coefficient least."""
        matrix = np.column_stack([patches.T, np.full(patches.shape[1], -1.0)])
        rows, columns = np.indices(matrix.shape).reshape(2, -1)
        row_ranges = np.column_stack([-np.abs(matrix).sum(axis=1), np.zeros(len(matrix))])
        ranges = np.tile([-1.0, 1.0], (matrix.shape[1], 1))
        ranges[self._system.equalities : -1, 0] = 0
        self._program.load(Constraints(rows, columns, matrix.ravel(), row_ranges, ranges))
        cost = np.zeros(len(ranges))
        cost[-1] = 1
        _, point = self._program.minimise(cost)
        return np.zeros(len(patches)) if point is None else point[:-1]
