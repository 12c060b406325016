"""Solves an exact system on any box, by reducing that to a finite box with room on each axis."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from cadroots.numerics.arrays import Bools, Floats
from cadroots.results.trace import SearchLog
from cadroots.runtime.budget import Budget
from cadroots.solver.answers import Answers, Outcome
from cadroots.solver.ends import Ends, within_ends
from cadroots.solver.engines import check_size, searched
from cadroots.solver.finish import finish
from cadroots.solver.methods import Settings
from cadroots.solver.system import System
from cadroots.solver.unbounded import bounded


def solve_system(
    system: System, box: Floats, settings: Settings, ends: Ends | None = None
) -> Outcome:
    """Solve on a box whose axes may have no width, and one of which may be infinite.

    ends: the exact ends, if `box` only holds them. Proofs are then about those.
    """
    values: dict[int, Fraction | float] = {
        axis: low for axis, (low, high) in enumerate(box.tolist()) if low == high
    }
    values |= {
        axis: low.least for axis, (low, high) in enumerate(ends or ()) if low.least == high.most
    }
    if not values:
        found = _solve_open(system, box, settings)
        return found if ends is None else within_ends(found, system, ends)
    free, rest = ~np.isin(np.arange(len(box)), list(values)), system.fixed(values)
    point = np.array([values.get(axis, 0) for axis in range(len(box))], float)
    if free.any():
        others = None if ends is None else [ends[axis] for axis in np.flatnonzero(free).tolist()]
        return _embedded(solve_system(rest, box[free], settings, others), box, point, free)
    answers = Answers(len(box))
    if rest.exact_root(box[:0], point[:0]) is not None:
        answers.add(box, point, True)
    return answers.outcome(SearchLog(Budget(), settings.trace))


def _solve_open(system: System, box: Floats, settings: Settings) -> Outcome:
    """Solve on a box whose axes all have a width."""
    if np.isfinite(box).all():
        return finish(searched(system, box, settings), box, settings.tol)

    def solve_strip(chart: System, strip: Floats, tol: float, max_boxes: int) -> Outcome:
        return solve_system(chart, strip, settings.aside(tol, max_boxes))

    check_size(system, settings.method)  # a refusal comes before any work
    finite, tails = bounded(system, box, solve_strip)
    found = solve_system(system, finite, settings)
    if len(found.unvisited):
        return replace(found, unvisited=np.concatenate([found.unvisited, tails]))
    no = np.zeros(len(tails), bool)
    return replace(
        found,
        boxes=np.concatenate([found.boxes, tails]),
        points=np.concatenate([found.points, tails.mean(axis=2)]),
        proved=np.concatenate([found.proved, no]),
        covering=np.concatenate([found.covering, no]),
    )


def _embedded(found: Outcome, box: Floats, point: Floats, free: Bools) -> Outcome:
    """Put the axes without width back."""

    def widen(part: Floats, whole: Floats) -> Floats:
        out = np.repeat(whole[None], len(part), axis=0)
        out[:, free] = part
        return out

    log = SearchLog(Budget(), found.log.tracing)
    log.count(*found.log.stats)
    traced, fates = found.log.trace(int(free.sum()))
    log.keep(widen(traced, box), fates)
    return replace(
        found,
        boxes=widen(found.boxes, box),
        points=widen(found.points, point),
        unvisited=widen(found.unvisited, box),
        log=log,
    )
