"""One iteration of the polytope solver: expand, reduce, split."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cadroots.numerics.arrays import Bools, Floats
from cadroots.numerics.boxes import clipped, halves, meet, widths
from cadroots.results.trace import CERTIFIED, EXCLUDED, REDUCED, SPLIT, UNDECIDED
from cadroots.solver.polytope.combination import Combinations, cancellation_excludes
from cadroots.solver.polytope.krawczyk import krawczyk_image
from cadroots.solver.polytope.monomials import Expansion, SparseSystem
from cadroots.solver.polytope.order import subsystem_sizes
from cadroots.solver.polytope.proofs import LEAST_SHARE, SparseProver
from cadroots.solver.polytope.relaxation import Polytope
from cadroots.solver.reduction.certify import Proof
from cadroots.solver.system import System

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


class Iteration(NamedTuple):
    """What became of a box. `pieces` hold its solutions, unless it has a `proof`."""

    fate: int
    pieces: tuple[Floats, ...] = ()
    proof: Proof | None = None
    spared: int = 0  # how many unknowns were left out of the linear programs


class Iterations:
    """What stays the same from box to box."""

    def __init__(self, exact: System, domain: Floats, tol: float) -> None:
        self.arguments = exact, domain, tol
        self.system = system = SparseSystem(exact.equations, exact.inequalities, len(domain))
        self.polytope, self.combinations = Polytope(system), Combinations(system)
        self.ranks = subsystem_sizes(exact.equations, len(domain))
        size = np.abs(domain).max(axis=1)
        self.tol = np.full(len(domain), tol) if tol else LEAST_SHARE * size
        self.prover = SparseProver(system, exact, domain, tol)
        self.least_radius = self.prover.least_radius

    def descend(self, box: Floats, passes: int, expired: Callable[[], bool]) -> list[Iteration]:
        """Search a box depth first for some passes. No earlier search has a bearing on them."""
        self.polytope.forget()
        self.combinations.forget()
        stack: list[Floats] = [box]
        made: list[Iteration] = []
        while stack and len(made) < passes and not expired():
            made.append(self.step(stack.pop(), False, expired))
            stack += reversed(made[-1].pieces) if made[-1].fate in (REDUCED, SPLIT) else ()
        return made

    def step(self, box: Floats, first: bool, expired: Callable[[], bool]) -> Iteration:
        """Make one iteration on a box, which may be the `first` of its search."""
        system = self.system
        expansion = system.expand(box, self.least_radius)
        signs = system.row_ranges(expansion)
        if (signs[:, 1] < 0).any() or (signs[: system.equalities, 0] > 0).any():
            return Iteration(EXCLUDED)

        ends = system.propagated(expansion, signs)
        if (ends[:, 0] > ends[:, 1]).any() or (reduced := _narrowed(box, expansion, ends)) is None:
            return Iteration(EXCLUDED)
        wide = self._wide(box, self.tol)
        wanted = wide | ~wide.any()
        # The first box is seldom near enough to a root for the Krawczyk test.
        image = None if first and wide.any() else krawczyk_image(system, expansion)
        if image is not None:
            low, high = image.ends[: len(box)].T
            ends = np.column_stack([np.maximum(ends[:, 0], low), np.minimum(ends[:, 1], high)])
            if (image.ends[:, 0] > image.ends[:, 1]).any() or (ends[:, 0] > ends[:, 1]).any():
                return Iteration(EXCLUDED)
            proof = self.prover.prove(box) if image.contracts() or not wide.any() else None
            if proof is not None:
                if not meet(proof.enclosure, box) or self.prover.allows(proof.enclosure) is False:
                    return Iteration(EXCLUDED)
                return Iteration(CERTIFIED, proof=proof)
            wanted &= high - low > 1  # where the Krawczyk test has not halved the side

        bends = system.bends(expansion) * wide
        matter, curved = bends >= MATTERS * bends.max(), not first and bends.max() > NEARLY_LINEAR
        if curved and (widths(reduced) < GAIN * widths(box))[matter].any():
            return Iteration(REDUCED, (reduced,), spared=len(box))

        front = self.ranks <= np.sort(self.ranks[matter])[:FRONT][-1]
        if curved and 2 * (front & wide).sum() < wide.sum():
            narrowed = self.polytope.contract(
                expansion, ends, wanted & front, expired, (front, wide)
            )
            if (reduced := _narrowed(box, expansion, narrowed)) is None:
                return Iteration(EXCLUDED)
            if (widths(reduced) < GAIN * widths(box))[front & matter].any():
                return Iteration(REDUCED, (reduced,), spared=int((~(front & wide)).sum()))
        narrowed = self.polytope.contract(expansion, ends, wanted, expired)
        if (reduced := _narrowed(box, expansion, narrowed)) is None:
            return Iteration(EXCLUDED)
        return self._reduce_or_split(box, reduced, expansion)

    def _reduce_or_split(self, box: Floats, reduced: Floats, expansion: Expansion) -> Iteration:
        wide, sides = self._wide(reduced, self.tol), widths(reduced)
        gained = sides < GAIN * widths(box)
        if not wide.any():
            gained &= self._wide(box, self.tol * BELOW_TOL)
            if gained.any() and self.system.equalities >= self.system.unknowns:
                return Iteration(REDUCED, (reduced,))
            excluded = self._combination_excludes(expansion)
            return Iteration(EXCLUDED) if excluded else Iteration(UNDECIDED, (reduced,))
        bends = self.system.bends(expansion) * wide
        if bends.max() > NEARLY_LINEAR and self.system.equalities >= self.system.unknowns:
            matter = bends >= MATTERS * bends.max()
            first = matter & (self.ranks == self.ranks[matter].min())
            axis = int((bends * first).argmax())
        else:
            axis = int((sides * wide).argmax())
            matter = np.arange(len(box)) == axis
        if gained[matter].any():
            return Iteration(REDUCED, (reduced,))
        if self._combination_excludes(expansion):
            return Iteration(EXCLUDED)
        return Iteration(SPLIT, tuple(halves(reduced, axis)))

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
