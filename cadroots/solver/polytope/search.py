"""The main loop of the polytope solver: expand, reduce, split."""

from collections.abc import Callable, Sequence

import numpy as np

from cadroots.arrays import Bools, Floats
from cadroots.bernstein.polynomial import Polynomial
from cadroots.schedule import Schedule
from cadroots.solver.clusters import clipped
from cadroots.solver.outcome import Outcome
from cadroots.solver.polytope.combination import Combinations
from cadroots.solver.polytope.monomials import Expansion, SparseSystem
from cadroots.solver.polytope.newton import newton_image
from cadroots.solver.polytope.order import ranks
from cadroots.solver.polytope.proofs import Proofs
from cadroots.solver.polytope.relaxation import Polytope
from cadroots.solver.system import System
from cadroots.trace import CERTIFIED, EXCLUDED, REDUCED, SPLIT, UNDECIDED, Stats

MAX_WORK = 200_000
"""The default budget: iterations times unknowns, since each unknown takes two linear programs."""

MIN_BOXES = 1000
"""The default budget is at least this many iterations."""

GAIN = 0.7
"""A box is reduced again, not split, if a side that matters has shrunk to this share."""

MATTERS = 0.05
"""An unknown matters if its nonlinear terms are at least this share of the largest."""

NEARLY_LINEAR = 0.01
"""If no unknown's nonlinear terms are larger, splitting cannot tighten the polytope much."""

FINEST = 2.0**-200
"""With a `tol` of zero, sides around zero stop at this share of the domain."""


def solve_sparse(
    equations: Sequence[Polynomial],
    inequalities: Sequence[Polynomial],
    box: Floats,
    *,
    tol: float,
    schedule: Schedule,
    max_boxes: int | None,
    trace: bool,
    progress: Callable[[float], None] | None = None,
) -> Outcome:
    """Find the points of a finite (n, 2) box where equations are zero and inequalities >= 0.

    The outcome is in the caller's coordinates. Its proved boxes hold different roots; the others
    are at most `tol` or a few floats wide, and are not merged. `progress` gets the part done.
    """
    search = _Search(equations, inequalities, box, tol)
    if max_boxes is None:
        max_boxes = max(MIN_BOXES, MAX_WORK // len(box))
    stack, undecided = [(box, 1.0)], []
    boxes, fates = [], []
    iterations, subdivisions, done = 0, 0, 0.0
    while stack and iterations < max_boxes and not schedule.expired():
        current, share = stack.pop()
        fate, pieces = search.step(current, schedule.expired)
        iterations += 1
        subdivisions += fate == SPLIT
        if trace:
            boxes.append(pieces[0] if fate == UNDECIDED else current)
            fates.append(fate)
        if fate in (REDUCED, SPLIT):
            stack += [(piece, share / len(pieces)) for piece in reversed(pieces)]
        else:
            undecided += pieces
            done += share
            if progress is not None:
                progress(done)

    answers = search.proofs.answers + [(b, b[:, 0] / 2 + b[:, 1] / 2, False) for b in undecided]
    return Outcome(
        np.array([answer[0] for answer in answers]).reshape(-1, *box.shape),
        np.array([answer[1] for answer in answers]).reshape(-1, len(box)),
        np.array([answer[2] for answer in answers], bool),
        np.array([piece for piece, _ in stack]).reshape(-1, *box.shape),
        Stats(iterations, subdivisions),
        np.array(boxes).reshape(-1, *box.shape) if trace else None,
        np.array(fates, np.int64) if trace else None,
    )


class _Search:
    """What stays the same from box to box."""

    def __init__(
        self,
        equations: Sequence[Polynomial],
        inequalities: Sequence[Polynomial],
        domain: Floats,
        tol: float,
    ) -> None:
        self.system = system = SparseSystem(equations, inequalities, len(domain))
        self.polytope, self.combinations = Polytope(system), Combinations(system)
        self.ranks = ranks(equations, len(domain))
        size = np.abs(domain).max(axis=1)
        self.tol = np.full(len(domain), tol) if tol else FINEST * size
        # A side without width would make the linear part singular.
        self.least_radius = np.maximum(np.minimum(self.tol, size) * 2.0**-40, 2.0**-1060)
        exact = System(map(str, range(len(domain))), equations, inequalities)
        self.proofs = Proofs(system, exact, domain, self.least_radius)

    def step(self, box: Floats, expired: Callable[[], bool]) -> tuple[int, list[Floats]]:
        """Return the fate of a box and the boxes that hold its remaining solutions."""
        system = self.system
        expansion = system.expand(box, self.least_radius)
        signs = system.row_ranges(expansion)
        if (signs[:, 1] < 0).any() or (signs[: system.equalities, 0] > 0).any():
            return EXCLUDED, []

        ends: Floats | None = np.tile([-1.0, 1.0], (len(box), 1))
        wide = self._wide(box)
        image = newton_image(system, expansion)
        if image is not None:
            if (image.ends[:, 0] > image.ends[:, 1]).any():
                return EXCLUDED, []
            if (image.contracts() or not wide.any()) and self.proofs.settle(box):
                return CERTIFIED, []
            ends = image.ends[: len(box)]
        assert ends is not None
        wanted = ends[:, 1] - ends[:, 0] > 1  # where the Newton test has not halved the side
        if (wanted & wide).any() or not wide.any():
            ends = self.polytope.contract(
                expansion, ends, wanted & wide if wide.any() else ~wide, expired
            )
        if ends is None:
            return EXCLUDED, []
        reduced = expansion.box(ends)
        if (reduced[:, 0] > box[:, 1]).any() or (reduced[:, 1] < box[:, 0]).any():
            return EXCLUDED, []
        reduced = clipped(reduced, box)
        if not wide.any():
            return UNDECIDED, [reduced]
        return self._reduce_or_split(box, reduced, expansion)

    def _reduce_or_split(
        self, box: Floats, reduced: Floats, expansion: Expansion
    ) -> tuple[int, list[Floats]]:
        wide = self._wide(reduced)
        if not wide.any():
            return REDUCED, [reduced]
        radii = _radii(reduced)
        bends = self.system.bends(expansion) * wide
        if bends.max() > NEARLY_LINEAR and self.system.equalities >= self.system.unknowns:
            matter = bends >= MATTERS * bends.max()
            first = matter & (self.ranks == self.ranks[matter].min())
            axis = int((bends * first).argmax())
        else:
            axis = int((radii * wide).argmax())
            matter = np.arange(len(box)) == axis
        if (radii < GAIN * _radii(box))[matter].any():
            return REDUCED, [reduced]
        if self.combinations.excludes(expansion):
            return EXCLUDED, []
        lower, upper = reduced.copy(), reduced.copy()
        lower[axis, 1] = upper[axis, 0] = reduced[axis, 0] / 2 + reduced[axis, 1] / 2
        return SPLIT, [lower, upper]

    def _wide(self, box: Floats) -> Bools:
        """Tell which sides are above `tol`, and wide enough that rounding lets them shrink."""
        return _radii(box) > np.maximum(self.tol / 2, 8 * np.spacing(np.abs(box).max(axis=1)))


def _radii(box: Floats) -> Floats:
    return box[:, 1] / 2 - box[:, 0] / 2
