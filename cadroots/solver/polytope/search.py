"""The main loop of the polytope solver: expand, reduce, split."""

from collections.abc import Callable

import numpy as np

from cadroots.numerics.arrays import Bools, Floats
from cadroots.numerics.boxes import clipped, halves, meet, widths
from cadroots.results.trace import CERTIFIED, EXCLUDED, REDUCED, SPLIT, UNDECIDED, SearchLog
from cadroots.runtime.budget import Budget
from cadroots.runtime.schedule import Schedule
from cadroots.solver.polytope.combination import Combinations, cancellation_excludes
from cadroots.solver.polytope.krawczyk import krawczyk_image
from cadroots.solver.polytope.monomials import Expansion, SparseSystem
from cadroots.solver.polytope.order import subsystem_sizes
from cadroots.solver.polytope.proofs import LEAST_SHARE, SparseProver
from cadroots.solver.polytope.relaxation import Polytope
from cadroots.solver.reduction.certify import Proof
from cadroots.solver.search import BoxSearch
from cadroots.solver.system import System

WORK_PER_ROOT = 100_000
"""The work allowed without a new root: about half a minute. An iteration costs one for each unknown
that may get linear programs, and OVERHEAD for the rest."""

OVERHEAD = 8

DEFAULT_ITERATIONS = 200_000
"""The iterations allowed in all, unless the caller says otherwise."""

GAIN = 0.7
"""A box is reduced again, not split, if a side that matters has shrunk to this share."""

MATTERS = 0.05
"""An unknown matters if its nonlinear terms are at least this share of the largest."""

FRONT = 4
"""In a chain of subsystems, this many of the first unknowns that matter are tried on their own.
Those farther on can gain little until these are narrow."""

NEARLY_LINEAR = 0.01
"""If no unknown's nonlinear terms are larger, splitting cannot tighten the polytope much."""

BELOW_TOL = 2.0**-12
"""A box within `tol` is not split, but may yet be proved while it shrinks to this share."""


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
        self._steps = _Steps(system, box, tol, self.work, self.proofs)
        self._stack, self._done = [(box, 1.0)], 0.0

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
        log, stack, expired = self.log, self._stack, self.schedule.expired
        for _ in range(int(min(passes, log.budget.left))):
            if not stack or self.work.left <= 0 or expired() or until():
                break
            box, share = stack.pop()
            fate, pieces = self._steps.step(box, log.stats.iterations == 0, expired)
            log.count(1, int(fate == SPLIT))
            log.keep(box[None], np.array([fate]))
            if fate == CERTIFIED:
                self.work.used = 0
            if fate in (REDUCED, SPLIT):
                stack += [(piece, share / len(pieces)) for piece in reversed(pieces)]
                continue
            self.small += [piece[None] for piece in pieces]
            self._done += share
            if progress:
                progress(self._done)

    def prove(self, box: Floats) -> Proof | None:
        """Run Newton's method from the centre, and make the Krawczyk test."""
        return self._steps.prover.prove(box)

    def allows(self, box: Floats) -> bool | None:
        """Bound each inequality by the ranges of its monomials."""
        return self._steps.prover.allows(box)


class _Steps:
    """What stays the same from box to box. Each step is charged to `work`, and adds to `proofs`."""

    def __init__(
        self, exact: System, domain: Floats, tol: float, work: Budget, proofs: list[Proof]
    ) -> None:
        self.system = system = SparseSystem(exact.equations, exact.inequalities, len(domain))
        self.polytope, self.combinations = Polytope(system), Combinations(system)
        self.work, self.proofs = work, proofs
        self.ranks = subsystem_sizes(exact.equations, len(domain))
        size = np.abs(domain).max(axis=1)
        self.tol = np.full(len(domain), tol) if tol else LEAST_SHARE * size
        self.prover = SparseProver(system, exact, domain, tol)
        self.least_radius = self.prover.least_radius

    def step(
        self, box: Floats, first: bool, expired: Callable[[], bool]
    ) -> tuple[int, list[Floats]]:
        """Return the fate of a box and the boxes that hold its remaining solutions."""
        system = self.system
        self.work.spend(OVERHEAD + len(box))
        expansion = system.expand(box, self.least_radius)
        signs = system.row_ranges(expansion)
        if (signs[:, 1] < 0).any() or (signs[: system.equalities, 0] > 0).any():
            return EXCLUDED, []

        ends = np.tile([-1.0, 1.0], (len(box), 1))
        wide = self._wide(box, self.tol)
        # The first box is seldom near enough to a root for the Krawczyk test.
        image = None if first and wide.any() else krawczyk_image(system, expansion)
        if image is not None:
            if (image.ends[:, 0] > image.ends[:, 1]).any():
                return EXCLUDED, []
            proof = self.prover.prove(box) if image.contracts() or not wide.any() else None
            if proof is not None:
                if not meet(proof.enclosure, box) or self.prover.allows(proof.enclosure) is False:
                    return EXCLUDED, []
                self.proofs.append(proof)
                return CERTIFIED, []
            ends = image.ends[: len(box)]

        wanted = ends[:, 1] - ends[:, 0] > 1  # where the Krawczyk test has not halved the side
        wanted &= wide | ~wide.any()
        bends = system.bends(expansion) * wide
        matter = bends >= MATTERS * bends.max()
        front = self.ranks <= np.sort(self.ranks[matter])[:FRONT][-1]
        if not first and bends.max() > NEARLY_LINEAR and 2 * (front & wide).sum() < wide.sum():
            narrowed = self.polytope.contract(
                expansion, ends, wanted & front, expired, (front, wide)
            )
            if (reduced := _narrowed(box, expansion, narrowed)) is None:
                return EXCLUDED, []
            if (widths(reduced) < GAIN * widths(box))[front & matter].any():
                self.work.spend(int((front & wide).sum()) - len(box))  # the others got no programs
                return REDUCED, [reduced]
        narrowed = self.polytope.contract(expansion, ends, wanted, expired)
        if (reduced := _narrowed(box, expansion, narrowed)) is None:
            return EXCLUDED, []
        return self._reduce_or_split(box, reduced, expansion)

    def _reduce_or_split(
        self, box: Floats, reduced: Floats, expansion: Expansion
    ) -> tuple[int, list[Floats]]:
        wide, sides = self._wide(reduced, self.tol), widths(reduced)
        gained = sides < GAIN * widths(box)
        if not wide.any():
            gained &= self._wide(box, self.tol * BELOW_TOL)
            if gained.any() and self.system.equalities >= self.system.unknowns:
                return REDUCED, [reduced]
            return (
                (EXCLUDED, []) if self._combination_excludes(expansion) else (UNDECIDED, [reduced])
            )
        bends = self.system.bends(expansion) * wide
        if bends.max() > NEARLY_LINEAR and self.system.equalities >= self.system.unknowns:
            matter = bends >= MATTERS * bends.max()
            first = matter & (self.ranks == self.ranks[matter].min())
            axis = int((bends * first).argmax())
        else:
            axis = int((sides * wide).argmax())
            matter = np.arange(len(box)) == axis
        if gained[matter].any():
            return REDUCED, [reduced]
        if self._combination_excludes(expansion):
            return EXCLUDED, []
        return SPLIT, halves(reduced, axis)

    def _combination_excludes(self, expansion: Expansion) -> bool:
        cancels = cancellation_excludes(self.system, expansion)
        return cancels or self.combinations.excludes(expansion)

    @staticmethod
    def _wide(box: Floats, tol: Floats) -> Bools:
        """Tell which sides are above `tol`, and wide enough that rounding lets them shrink."""
        return widths(box) > np.maximum(tol, 16 * np.spacing(np.abs(box).max(axis=1)))


def _narrowed(box: Floats, expansion: Expansion, ends: Floats | None) -> Floats | None:
    """Return the part of `box` where s is within `ends`, or None if there is none."""
    if ends is None or not meet(reduced := expansion.box(ends), box):
        return None
    return clipped(reduced, box)
