"""What every engine's search of a box offers, and the test for a curve of solutions."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Self

import numpy as np

from cadroots.numerics.arrays import Floats
from cadroots.numerics.boxes import centres, hull, widths
from cadroots.numerics.rounding import float_above, float_below
from cadroots.results.trace import SearchLog
from cadroots.runtime.budget import Budget
from cadroots.runtime.schedule import Schedule
from cadroots.solver.clusters import clusters, groups
from cadroots.solver.methods import AUTO
from cadroots.solver.reduction.certify import Proof
from cadroots.solver.system import System

REFINEMENT = 2.0**-24
"""What is undecided at `tol` is searched again at this part of it, to part close simple roots."""

_TINY_SHARE = 2.0**-16
"""A box within this part of the search box is taken to lie around one place."""

_SECTIONS = (math.sqrt(2) - 1, math.sqrt(3) - 1)
"""Where a group is cut to see whether it is a curve. No planted root lies at such fractions."""

_CUT_GROUPS = 4
"""So many of the largest connected groups are cut. A curve soon has more boxes than a point."""

_SECTION_BOXES = 50_000
"""The budget of one such cut: enough for boxes to crowd there, and to be cut again."""


class BoxSearch(ABC):
    """One search of a box. Each root is in a proof's enclosure or in one of the lists of boxes.

    scale: the widths against which a group of boxes counts as short.
    rank: the number of equations, less those that are known to depend on the others.
    proofs: a root may have more than one.
    small: boxes within `tol`.
    multiple_roots: boxes around roots of high multiplicity, which were not taken down to `tol`.
    uncovered_curves: boxes along curves or surfaces that the budget cannot cover at `tol`.
    """

    pass_cost = 1
    """The time of a pass against one on small tensors. It divides the budgets of side searches."""

    room_in_floats = 0
    """How many floats to leave around a proved root in its answer, where `tol` allows."""

    def __init__(
        self,
        system: System,
        box: Floats,
        tol: float,
        method: int,
        log: SearchLog,
        schedule: Schedule,
    ) -> None:
        self.system, self.scale, self.rank = system, widths(box), len(system.equations)
        self.tol, self.method, self.log, self.schedule = tol, method, log, schedule
        self.proofs: list[Proof] = []
        self.small: list[Floats] = []
        self.multiple_roots: list[Floats] = []
        self.uncovered_curves: list[Floats] = []

    @property
    @abstractmethod
    def waiting(self) -> list[Floats]:
        """The boxes that are still to be searched."""

    @abstractmethod
    def run(
        self,
        passes: int,
        *,
        until: Callable[[], bool] = bool,
        progress: Callable[[float], None] | None = None,
    ) -> None:
        """Search until done, out of time, `passes` are spent, or `until()`. It can be resumed."""

    @abstractmethod
    def prove(self, box: Floats) -> Proof | None:
        """Return a proof whose region holds a box, if one is to be had without splitting it."""

    @abstractmethod
    def allows(self, box: Floats) -> bool | None:
        """Tell whether the inequalities hold on all of a box or on none of it; None if unknown."""

    def eliminate(self) -> None:  # noqa: B027
        """Cut all that is waiting down to slabs by exact elimination, if the engine can."""

    def another(self, system: System, box: Floats, tol: float, log: SearchLog) -> Self:
        """Return a new search by the same engine, with its strongest method."""
        return type(self)(system, box, tol, AUTO, log, self.schedule)

    @property
    def underdetermined(self) -> bool:
        """Whether there are fewer equations than unknowns."""
        return self.rank < len(self.scale)

    @property
    def square(self) -> bool:
        """Whether there are as many equations as unknowns."""
        return self.rank == len(self.scale)

    def has_found(self) -> bool:
        """Tell whether any box is finished without being excluded."""
        return bool(self.proofs or self.small or self.multiple_roots or self.uncovered_curves)

    def is_tiny(self, box: Floats) -> bool:
        """Tell whether a box is tiny on every axis, against the search box."""
        return bool((widths(box) < _TINY_SHARE * self.scale).all())

    def is_continuum(self, boxes: Floats) -> bool:
        """Tell whether solutions run through some boxes: an arbitrary plane misses isolated ones.

        The planes are searched as finely as floats allow. The answer decides only how boxes are
        reported, never whether they are kept.
        """
        if len(self.scale) == 1 and self.system.equations:
            return False  # a polynomial in one variable has isolated roots
        largest = sorted(groups(boxes), key=len, reverse=True)[:_CUT_GROUPS]
        cuts = (cut for members in largest for cut in _sections(self.system, boxes[members]))
        return any(self._has_root(*cut) for cut in cuts)

    def _has_root(self, system: System, box: Floats) -> bool:
        """Tell whether a box holds a root, or a miss too near for an expansion on a few floats.

        Beside a multiple root the equations miss each other by far less than one float. Reduction
        then ends on a box that only a fresh expansion excludes.
        """
        if not len(box):
            return system.exact_root(box, np.empty(0)) is not None
        passes = _SECTION_BOXES // self.pass_cost
        log = SearchLog(Budget(passes))
        search = self.another(system, box, 0.0, log)
        while True:
            search.run(passes, until=search.has_found)
            if not search.small:
                return search.has_found()
            boxes = np.concatenate(search.small)
            search.small.clear()
            for members in clusters(boxes):
                again = self.another(*_centred(system, hull(boxes[members])), 0.0, log)
                again.run(passes, until=again.has_found)
                if again.has_found() or again.waiting:
                    return True


def _sections(system: System, boxes: Floats) -> Iterator[tuple[System, Floats]]:
    """Yield the system and the hull of connected boxes on planes across their longest axis.

    Each plane passes through one of the boxes, at an exact place that need not be a float.
    """
    around = hull(boxes)
    axis = int(widths(around).argmax())
    along = boxes[centres(boxes[:, axis]).argsort(kind="stable"), axis]
    for part in _SECTIONS:
        low, high = map(Fraction, along[int(part * len(along))].tolist())
        yield system.fixed({axis: low + Fraction(part) * (high - low)}), np.delete(around, axis, 0)


def _centred(system: System, box: Floats) -> tuple[System, Floats]:
    """Move a box to the origin, where the spacing of floats cannot hide that it holds no root."""
    centre = list(map(Fraction, centres(box).tolist()))
    moved = system.moved(centre)
    if moved is None:
        return system, box
    ends = [
        (float_below(Fraction(low) - c), float_above(Fraction(high) - c))
        for (low, high), c in zip(box.tolist(), centre, strict=True)
    ]
    return moved, np.array(ends)
