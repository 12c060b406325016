"""Drives a kernel over an exact system, a few levels of splitting at a time.

Between stages it expands the input again around stalled boxes, and looks at where boxes gather:
along a curve of solutions, or around a root of high multiplicity.
"""

import functools
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Generic

import numpy as np

from cadroots.numerics.arrays import Bools, Floats, Ints
from cadroots.numerics.boxes import centres, hull, widths
from cadroots.results.trace import SearchLog
from cadroots.runtime.schedule import Schedule
from cadroots.solver.clusters import clusters
from cadroots.solver.methods import AUTO, FINISH, RENEWABLE
from cadroots.solver.reduction.calls import LEAST_TOL, Expanded, Report
from cadroots.solver.reduction.engine import SMALL, STALLED, WAITING, Options
from cadroots.solver.search import BoxSearch
from cadroots.solver.system import System

_DEEPEST_STAGE = 12
"""A stage adds as many levels as could turn the waiting boxes into 2^12, and at least two."""

_PASSES_PER_BOX = 16
"""A guess at what one stage spends on a box, for cutting work into chunks."""

_QUEUE_THRESHOLD = 2048
"""With fewer waiting boxes than this, no groups are sought among them."""

_THIN_RATIO = 32
"""A group is thin if it is this many times as long as its typical box."""

_EXCESS = 4
"""The boxes along a curve, laid end to end, are taken to be at most this many times its length."""

_MULTIPLE_ROOT_BOXES = 8192
"""A thin, short group of this many boxes that is no curve is one multiple root."""

_MULTIPLE_ROOT_SHARE = 0.25
"""The part of the search box that a multiple root may take up on each axis."""

_POINT_BOXES, _POINT_SHARE = 128, 2.0**-10
"""So many boxes are enough within this part of the search box, and of their distance from zero.
Around contact of order three or more, each halving of a group costs several times the boxes."""


@dataclass(frozen=True)
class _Batch(Generic[Expanded]):
    """Boxes that share an expansion on `around`, which is made when they are first searched."""

    around: Floats
    form: Expanded | None
    boxes: Floats
    levels: Ints

    def only(self, which: Bools | slice) -> "_Batch[Expanded]":
        return _Batch(self.around, self.form, self.boxes[which], self.levels[which])


class StagedSearch(BoxSearch, Generic[Expanded]):
    """A search by a kernel, on expansions of its own kind. Workers cannot change its result."""

    def __init__(
        self,
        system: System,
        box: Floats,
        tol: float,
        method: int,
        log: SearchLog,
        schedule: Schedule,
    ) -> None:
        super().__init__(system, box, max(tol, LEAST_TOL), method, log, schedule)
        form, self._quota = self._start(box)
        self._batches = [_Batch(box, form, box[None], np.zeros(1, np.int64))]
        self._ceiling, self._threshold = 0, _QUEUE_THRESHOLD

    @abstractmethod
    def _start(self, box: Floats) -> tuple[Expanded, int]:
        """Set `rank`. Return the first expansion, and the passes that one call may make."""

    @abstractmethod
    def _expand(self, box: Floats) -> Expanded:
        """Expand the exact system on a box."""

    @abstractmethod
    def _passes(
        self, form: Expanded, boxes: Floats, levels: Ints, options: Options, quota: int
    ) -> Report:
        """Make one call of the kernel. Several threads may do so at once."""

    @property
    def waiting(self) -> list[Floats]:
        """The boxes that are still to be searched."""
        return [batch.boxes for batch in self._batches]

    def run(
        self,
        passes: int,
        *,
        until: Callable[[], bool] = bool,
        progress: Callable[[float], None] | None = None,
    ) -> None:
        """Search until done, out of time, `passes` are spent, or `until()`."""
        stop = self.log.stats.iterations + int(min(passes, self.log.budget.left))
        while self._batches and not self.schedule.expired():
            left = stop - self.log.stats.iterations
            if left <= 0 or until():
                break
            if all(batch.levels.min() >= self._ceiling for batch in self._batches):
                count = sum(map(len, self.waiting))
                if count >= self._threshold:
                    self._remove(functools.partial(self._set_aside, left=left))
                    self._threshold = max(_QUEUE_THRESHOLD, 2 * sum(map(len, self.waiting)))
                if count >= _QUEUE_THRESHOLD and self.square and not self.method & FINISH:
                    self._remove(self._prove_group)
                if not self._batches:
                    break
                self._ceiling += max(2, _DEEPEST_STAGE + 1 - count.bit_length())
            self._advance(self._ceiling, left)
            if progress:
                progress(1 - sum(np.exp2(-batch.levels).sum() for batch in self._batches))

    def _advance(self, ceiling: int, left: int) -> None:
        """Give each chunk of the boxes below the ceiling one call of the kernel."""
        chunks, resting = [], []
        size = max(1, self._quota // _PASSES_PER_BOX)
        for batch in self._batches:
            due = batch.levels < ceiling
            if not due.all():
                resting.append(batch.only(~due))
                batch = batch.only(due)
            step = size if batch.form else max(1, len(batch.boxes))
            chunks += [batch.only(slice(k, k + step)) for k in range(0, len(batch.boxes), step)]
        quota = max(1, min(self._quota, left // len(chunks)))

        def work(chunk: _Batch[Expanded]) -> tuple[Expanded, Report]:
            form = chunk.form or self._expand(chunk.around)
            options = Options(self.tol, self.method | RENEWABLE, ceiling)
            return form, self._passes(form, chunk.boxes, chunk.levels, options, quota)

        done = 0
        for done, (form, report) in enumerate(self.schedule.run(work, chunks[:left]), 1):
            resting += self._take(chunks[done - 1].around, form, report)
        self._batches = _joined(resting + chunks[done:])

    def _take(self, around: Floats, form: Expanded, report: Report) -> list[_Batch[Expanded]]:
        """File the finished boxes of a report, and return the others."""
        report.enter(self.log)
        states = report.states
        present = set(states.tolist())
        batch = _Batch(around, form, report.boxes, report.levels)
        self.proofs += report.proofs
        if SMALL in present:
            self.small.append(batch.boxes[states == SMALL])
        batches = [batch.only(states == WAITING)] if WAITING in present else []
        return batches + (
            self._renewed(batch.only(states == STALLED)) if STALLED in present else []
        )

    def _renewed(self, stalled: _Batch[Expanded]) -> list[_Batch[Expanded]]:
        """Share stalled boxes out among new expansions, each clearly smaller than the old one."""
        batches: list[_Batch[Expanded]] = []
        pending = clusters(stalled.boxes)
        while pending:
            members = pending.pop()
            boxes = stalled.boxes[members]
            around = hull(boxes)
            parts = widths(around) / widths(stalled.around)
            if parts.min() <= 0.5 or (len(members) == 1 and parts.min() < 1):
                batches.append(_Batch(around, None, boxes, stalled.levels[members]))
            elif len(members) == 1:  # stalled on its own expansion: floats can tell no more
                self.small.append(boxes)
            else:
                middles = centres(boxes)
                axis = (np.ptp(middles, axis=0) / widths(around)).argmax()
                pending += np.array_split(members[np.argsort(middles[:, axis], kind="stable")], 2)
        return batches

    @abstractmethod
    def _cut_to_slabs(self, boxes: Floats) -> bool:
        """Queue the thin parts of a group that hold its roots; False if none are found."""

    def _queue(self, box: Floats) -> None:
        """Add a box at the deepest level, with an expansion of its own."""
        levels = np.array([max(batch.levels.max() for batch in self._batches)])
        self._batches.append(_Batch(box, None, box[None], levels))

    def _prove_group(self, boxes: Floats) -> bool:
        """Prove a group to hold one root. With no preconditioner, its boxes would multiply."""
        proof = self.prove(hull(boxes))
        if proof is not None:
            self.proofs.append(proof)
        return proof is not None

    def _set_aside(self, boxes: Floats, left: int) -> bool:
        """Replace a thin group by slabs, or file it as one multiple root or as a curve.

        A curve is filed only if `left` passes cannot cover it.
        """
        around = hull(boxes)
        extent, typical = widths(around), np.median(widths(boxes), axis=0)
        length = max(float(extent.max()), len(boxes) * float(typical.max()) / _EXCESS)
        exceeds_budget = length > self.tol * left
        too_many_boxes = not self.underdetermined and self._is_crowd(len(boxes), around)
        thin = self.underdetermined or (typical * _THIN_RATIO <= extent).any()
        if thin and self.method == AUTO and not self.underdetermined and self._cut_to_slabs(boxes):
            return True
        if not (thin and (exceeds_budget or too_many_boxes)):
            return False
        is_curve = self.is_continuum(boxes)
        if is_curve and exceeds_budget:
            self.uncovered_curves.append(boxes)
            return True
        if not is_curve and too_many_boxes:
            self.multiple_roots.append(boxes)
            return True
        if not is_curve and not self.underdetermined and typical.min() <= self.tol:
            self.tol = LEAST_TOL  # while one axis stops at tol, the others cannot exclude
        return False

    def _is_crowd(self, count: int, around: Floats) -> bool:
        """Tell whether a group has too many boxes for its size to be taken down to `tol`."""
        extent = widths(around)
        if self.method == AUTO and count >= _POINT_BOXES:
            reach = np.minimum(self.scale, np.abs(around).max())
            if (extent <= _POINT_SHARE * reach).all():
                return True
        short = bool((extent <= _MULTIPLE_ROOT_SHARE * self.scale).all())
        return short and count >= _MULTIPLE_ROOT_BOXES

    def _remove(self, settles: Callable[[Floats], bool], least: int = _THIN_RATIO) -> None:
        """Offer each large group of waiting boxes to a function, and drop those it settles."""
        if not self._batches:
            return
        offered, boxes = list(self._batches), np.concatenate(self.waiting)
        keep = np.ones(len(boxes), bool)
        for members in clusters(boxes):
            if len(members) >= least and not self.schedule.expired():
                keep[members] = not settles(boxes[members])
        masks = np.split(keep, np.cumsum([len(batch.boxes) for batch in offered])[:-1])
        pairs = zip(offered, masks, strict=True)
        self._batches[: len(offered)] = [batch.only(mask) for batch, mask in pairs if mask.any()]


def _joined(batches: list[_Batch[Expanded]]) -> list[_Batch[Expanded]]:
    """Make one batch of all that share an expansion."""
    families: dict[int, list[_Batch[Expanded]]] = {}
    for batch in batches:
        families.setdefault(id(batch.form or batch), []).append(batch)
    return [
        replace(
            family[0],
            boxes=np.concatenate([batch.boxes for batch in family]),
            levels=np.concatenate([batch.levels for batch in family]),
        )
        for family in families.values()
    ]
