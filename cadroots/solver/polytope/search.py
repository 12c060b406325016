"""The main loop of the polytope solver."""

from collections.abc import Callable

import numpy as np

from cadroots.numerics.arrays import Floats
from cadroots.results.trace import REDUCED, SPLIT, SearchLog
from cadroots.runtime.budget import Budget
from cadroots.runtime.schedule import Schedule
from cadroots.solver.polytope.iteration import Iteration, Iterations
from cadroots.solver.polytope.processes import Descents
from cadroots.solver.reduction.certify import Proof
from cadroots.solver.search import BoxSearch
from cadroots.solver.system import System

WORK_PER_ROOT = 100_000
"""The work allowed without a new root: about half a minute. An iteration costs one for each unknown
that may get linear programs, and OVERHEAD for the rest."""

OVERHEAD = 8

DEFAULT_ITERATIONS = 200_000
"""The iterations allowed in all, unless the caller says otherwise."""

_ALONE = 500
"""Iterations before the search goes on in rounds: about as long as a process takes to start."""

_ROUND_BOXES, _ROUND_PASSES = 16, 32
"""A round searches so many boxes from the top of the stack, each by itself for so many passes.
Neither depends on the number of workers, so the result does not."""

_Stacked = list[tuple[Floats, float]]
"""Boxes, each with its share of the whole search."""


class PolytopeSearch(BoxSearch):
    """The search with linear programs, depth first.

    work: what has been spent since the last new root. The search stops at its limit.
    """

    pass_cost = 40

    def __init__(
        self,
        system: System,
        box: Floats,
        tol: float,
        method: int,
        log: SearchLog,
        schedule: Schedule,
    ) -> None:
        system = system.independent()
        super().__init__(system, box, tol, method, log, schedule)
        self.work = Budget()
        self._iterations, self._made = Iterations(system, box, tol), 0
        self._stack: _Stacked = [(box, 1.0)]
        self._done = 0.0

    @property
    def waiting(self) -> list[Floats]:
        """The boxes that are still to be searched."""
        return [box[None] for box, _ in self._stack]

    def run(
        self,
        passes: int,
        *,
        until: Callable[[], bool] = bool,
        progress: Callable[[float], None] | None = None,
    ) -> None:
        """Search until done, out of time or work, `passes` are spent, or `until()`."""
        stack, expired = self._stack, self.schedule.expired
        stop = self._made + int(min(passes, self.log.budget.left))
        with Descents(self._iterations, min(self.schedule.workers, _ROUND_BOXES)) as descents:
            while stack and self._made < stop and self.work.left > 0 and not (expired() or until()):
                if self._made < _ALONE:
                    first = self.log.stats.iterations == 0
                    self._record(stack, self._iterations.step(stack[-1][0], first, expired))
                else:
                    self._round(descents, stop - self._made)
                if progress:
                    progress(self._done)

    def _round(self, descents: Descents, left: int) -> None:
        stack = self._stack
        chosen = [stack.pop() for _ in range(min(len(stack), _ROUND_BOXES, left))][::-1]
        passes = min(_ROUND_PASSES, left // len(chosen))
        results = descents.run([box for box, _ in chosen], passes, self.schedule.expired)
        for start, iterations in zip(chosen, results, strict=True):
            own = [start]
            for iteration in iterations:
                self._record(own, iteration)
            stack += own

    def _record(self, stack: _Stacked, iteration: Iteration) -> None:
        """Replace the top box by what an iteration has made of it."""
        (box, share), (fate, pieces, proof, spared) = stack.pop(), iteration
        self._made += 1
        self.work.spend(OVERHEAD + len(box) - spared)
        self.log.count(1, int(fate == SPLIT))
        self.log.keep(box[None], np.array([fate]))
        if proof is not None:
            self.proofs.append(proof)
            self.work.used = 0
        if fate in (REDUCED, SPLIT):
            stack += [(piece, share / len(pieces)) for piece in reversed(pieces)]
        else:
            self.small += [piece[None] for piece in pieces]
            self._done += share

    def prove(self, box: Floats) -> Proof | None:
        """Run Newton's method from the centre, and make the Krawczyk test."""
        return self._iterations.prover.prove(box)

    def allows(self, box: Floats) -> bool | None:
        """Bound each inequality by the ranges of its monomials."""
        return self._iterations.prover.allows(box)
