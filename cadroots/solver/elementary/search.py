"""Searches breadth first, and decides when a crowd of boxes is a multiple root or a covering."""

import math

import numpy as np

from cadroots.numerics.arrays import Bools, Floats
from cadroots.numerics.boxes import hull, widths
from cadroots.results.trace import SPLIT, SearchLog
from cadroots.runtime.budget import Budget
from cadroots.solver.answers import Answers, Outcome
from cadroots.solver.clusters import clusters, unexplained
from cadroots.solver.elementary.conditions import Conditions
from cadroots.solver.elementary.step import Survivors, divisible, one_pass
from cadroots.solver.elementary.verdicts import add_isolated, add_place, judge_fixed_point
from cadroots.solver.methods import Settings

DEFAULT_PASSES, DEFAULT_TAPE_WORK = 1_000_000, 2e10
"""The budget in boxes, and in the work of the tape on them, unless `max_boxes` is given."""

_CROWD = 16
"""Times n^2: more boxes than gather around a multiple root before rounding takes over."""

_CURVE_CROWD, _SMALL_CURVE_CROWD = 2**12, 2**16
"""So many boxes in one cluster, all within `tol`, are taken to cover a curve or a region. One
that is small enough to be a multiple root is given longer."""

_WIDEST_BLUR = 2.0**-7
"""Rounding blurs a root of multiplicity k over about 2^(-52 / k) of its size; this allows k = 6.
It decides only whether boxes are reported as one answer or as a covering."""

_RESOLUTION = 2.0**-36
"""Of its size: a crowd of boxes this narrow counts as blurred, though no derivative says so."""


def solve_elementary(system: Conditions, settings: Settings) -> Outcome:
    """Return the answers in the system's unknowns, without the fixed variables."""
    limit = settings.max_boxes or min(DEFAULT_PASSES, DEFAULT_TAPE_WORK // system.tape.work)
    log = SearchLog(Budget(limit, settings.schedule.expired), settings.trace)
    if system.n:
        return _FrontSearch(system, settings, log).run()
    return _at_fixed_point(system, log)


def _at_fixed_point(system: Conditions, log: SearchLog) -> Outcome:
    none = np.empty((0, 0, 2))
    proved = np.array(judge_fixed_point(system), bool)
    boxes = np.empty((len(proved), 0, 2))
    return Outcome(boxes, boxes[..., 0], proved, none, log, np.zeros(len(proved), bool))


class _FrontSearch:
    def __init__(self, system: Conditions, settings: Settings, log: SearchLog) -> None:
        self._system, self._settings, self._log = system, settings, log
        self._none = np.empty((0, system.n, 2))
        self._regions, self._places, self._coverings = [self._none], [self._none], [self._none]
        self._answers = Answers(system.n)

    def run(self) -> Outcome:
        front = self._system.box[None]
        while len(front) and not self._log.budget.exhausted():
            survivors, waiting = self._advance(front)
            survivors = survivors.of(~self._settled(survivors))
            front = np.concatenate([waiting, survivors.children()])
            if self._settings.report:
                volumes = (widths(front) / widths(self._system.box)).prod(axis=1)
                self._settings.report(1 - volumes.sum())
            if self._is_hopeless(survivors):
                break
        self._answers.unvisited.append(front)
        self._finish()
        return self._answers.outcome(self._log)

    def _advance(self, front: Floats) -> tuple[Survivors, Floats]:
        """Make a pass over as much of the front as the budget allows; return the rest too."""
        system, log, size = self._system, self._log, self._system.tape.batch
        allowed = front[: math.ceil(min(len(front), log.budget.left))]
        chunks = [allowed[start : start + size] for start in range(0, len(allowed), size)]
        results = self._settings.schedule.run(
            lambda boxes: one_pass(system, boxes, self._settings.tol), chunks
        )
        done, survivors = 0, [Survivors(self._none, np.empty(0, bool), np.empty(0, np.int64))]
        for fates, regions, smallest, left in results:
            log.count(len(fates), int((fates == SPLIT).sum()))
            log.keep(front[done : done + len(fates)], fates)
            done += len(fates)
            self._regions.append(regions)
            self._places.append(smallest)
            survivors.append(left)
        return Survivors(*map(np.concatenate, zip(*survivors, strict=True))), front[done:]

    def _settled(self, survivors: Survivors) -> Bools:
        """Set aside the boxes that are not worth splitting, and tell which they are."""
        boxes, n = survivors.boxes, self._system.n
        fine = (widths(boxes) <= self._settings.tol) | ~divisible(boxes)
        within_tol: Bools = np.logical_and.reduce(fine, axis=1)
        if self._system.m < n:
            self._coverings.append(boxes[within_tol])
            return within_tol
        narrow = (widths(boxes) <= _RESOLUTION * self._sizes(boxes)).all(axis=1)
        blurred, crowd = survivors.blurred | narrow, min(_CROWD * n * n, _CURVE_CROWD)
        settled = np.zeros(len(boxes), bool)
        if blurred.sum() <= crowd and within_tol.sum() <= _CURVE_CROWD:
            return settled
        candidates = np.flatnonzero(blurred | within_tol)
        for members in (candidates[part] for part in clusters(boxes[candidates])):
            is_blur = len(members) > crowd and blurred[members].mean() > 0.5
            is_small = self._is_small(hull(boxes[members]))
            is_curve = len(members) > (_SMALL_CURVE_CROWD if is_small else _CURVE_CROWD)
            if is_blur and is_small:
                self._places.append(boxes[members])
                settled[members] = True
            elif (is_blur or is_curve) and within_tol[members].all():
                self._coverings.append(boxes[members])
                settled[members] = True
        return settled

    def _sizes(self, boxes: Floats) -> Floats:
        """The scale of each coordinate: its magnitude, and near zero 1 or the box's own width."""
        return np.maximum(np.abs(boxes).max(axis=-1), np.minimum(widths(self._system.box), 1))

    def _is_small(self, place: Floats) -> bool:
        widest = _WIDEST_BLUR * np.maximum(np.abs(place).max(axis=1), 1)
        fits = widths(place) <= np.minimum(widest, widths(self._system.box) / 2)
        return bool((fits | ~divisible(place)).all())

    def _is_hopeless(self, survivors: Survivors) -> bool:
        """Tell whether the boxes follow a curve that the budget cannot cover at `tol`."""
        boxes = survivors.boxes
        if self._system.m >= self._system.n:
            boxes = boxes[survivors.blurred]
        length = widths(boxes).max(axis=1).sum()
        return len(boxes) > 4 * _CURVE_CROWD and length > self._log.budget.left * self._settings.tol

    def _finish(self) -> None:
        system, answers = self._system, self._answers
        proofs, doubtful = add_isolated(answers, system, np.concatenate(self._regions))
        places = unexplained(np.concatenate([*self._places, doubtful]), proofs)
        cover = np.concatenate(self._coverings)
        if not len(places) or system.m < system.n:
            answers.add_covering(np.concatenate([cover, places]))
            return
        boxes = np.concatenate([places, cover])
        for members in clusters(boxes):
            place = hull(boxes[members])
            if members.max() < len(places) and self._is_small(place):
                add_place(answers, system, place)
            else:
                answers.add_covering(boxes[members])
