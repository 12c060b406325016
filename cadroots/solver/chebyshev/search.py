"""Runs the Chebyshev kernel in stages, and proves the boxes on which it converges."""

import math
from collections.abc import Sequence

import numpy as np

from cadroots.algebra.integer_arrays import independent
from cadroots.algebra.polynomial import Polynomial
from cadroots.numerics.arrays import Floats, Ints
from cadroots.numerics.boxes import meet
from cadroots.numerics.rounding import UNDERFLOW
from cadroots.results.trace import CERTIFIED, EXCLUDED, REDUCED, SearchLog
from cadroots.runtime.budget import WORK_PER_CALL
from cadroots.runtime.schedule import Schedule
from cadroots.solver.chebyshev.engine import explore_form
from cadroots.solver.chebyshev.form import PowerForm, columns_of
from cadroots.solver.polytope.monomials import SparseSystem
from cadroots.solver.polytope.proofs import SparseProver
from cadroots.solver.reduction.calls import Report, call_kernel
from cadroots.solver.reduction.certify import Proof
from cadroots.solver.reduction.engine import SOLVED, WAITING, Options
from cadroots.solver.reduction.search import EliminatingSearch
from cadroots.solver.system import MAX_CANCELLED, System, nearly_dependent


class ChebyshevSearch(EliminatingSearch[PowerForm]):
    """The search with one coefficient for each monomial.

    basis: other equations with the same roots, which are finitely many. The kernel then works on
        those. Proofs are always made on the system's own.
    """

    room_in_floats = 1024
    """It stands in for tensors, whose boxes also hold the root as floating point finds it. In an
    ordinary system that is some hundred floats off."""

    def __init__(
        self,
        system: System,
        box: Floats,
        tol: float,
        method: int,
        log: SearchLog,
        schedule: Schedule,
        basis: Sequence[Polynomial] = (),
    ) -> None:
        system, n = system.independent(), len(box)
        own = SparseSystem(system.equations, system.inequalities, n)
        self._prover, self._basis = SparseProver(own, system, box, tol), basis
        self._sparse = own
        if basis or own.products:
            self._sparse = SparseSystem(basis or system.equations, system.inequalities, n, math.inf)
        self._columns = columns_of(self._sparse)
        super().__init__(system, box, tol, method, log, schedule)

    @property
    def size(self) -> int:
        """The coefficients of the rows times the unknowns, each of which gets its own programs."""
        return self._sparse.height * len(self._sparse.monomials) * self._sparse.count

    def _start(self, box: Floats) -> tuple[PowerForm, int]:
        height, length = self._sparse.height, len(self._sparse.monomials)
        # A pass has up to two programs for each unknown, each with about a pivot for each row.
        work = 2 * len(box) * (height + 1) ** 2 * (length + height)
        return self._expand(box), max(1, WORK_PER_CALL // work)

    def _expand(self, box: Floats) -> PowerForm:
        sparse, m = self._sparse, self._sparse.equalities
        expansion = sparse.expand(box, np.full(len(box), UNDERFLOW))
        rows = np.zeros((sparse.height, len(sparse.monomials)))
        rows[sparse.rows, sparse.columns] = expansion.values
        if m <= MAX_CANCELLED and nearly_dependent(rows[:m]):  # as `System.tensors` does
            exact = np.zeros(rows.shape, object)
            exact[sparse.rows, sparse.columns] = expansion.exact
            apart = [
                (row / np.abs(row).max()).astype(float) for row in independent(list(exact[:m]))
            ]
            rows, m = np.vstack([*apart, rows[m:]]), len(apart)
        return PowerForm(rows, m, expansion.centre, expansion.radius, self._columns)

    def _passes(
        self, form: PowerForm, boxes: Floats, levels: Ints, options: Options, quota: int
    ) -> Report:
        report = call_kernel(explore_form, form, boxes, levels, options, quota, self.log.tracing)
        proofs, passes = [], np.flatnonzero(report.fates == CERTIFIED)
        for k, number in zip(np.flatnonzero(report.states == SOLVED), passes, strict=True):
            box = report.boxes[k]
            proof = self.prove(box) if self.square and self._prover.at_most_one(box) else None
            if proof is None:
                report.states[k], report.fates[number] = WAITING, REDUCED
            elif meet(proof.enclosure, box):
                proofs.append(proof)
            else:
                report.fates[number] = EXCLUDED
        return report._replace(proofs=proofs)

    def prove(self, box: Floats) -> Proof | None:
        """Run Newton's method from the centre, and make the Krawczyk test."""
        return self._prover.prove(box)

    def allows(self, box: Floats) -> bool | None:
        """Bound each inequality by the ranges of its monomials."""
        return self._prover.allows(box)

    def is_continuum(self, boxes: Floats) -> bool:
        """Tell whether solutions run through some boxes. With a basis, none do."""
        return not self._basis and super().is_continuum(boxes)
