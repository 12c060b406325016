"""`distance`: check the arguments, run the search, and build the result."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from cadroots.errors import BudgetExceeded, InputError
from cadroots.geometry.base import prepared
from cadroots.numerics.checks import as_nonnegative
from cadroots.plugins import adapt_lazily
from cadroots.queries.distance.cell_parts import no_places
from cadroots.queries.distance.cells import CellTree
from cadroots.queries.distance.closest import PointTarget
from cadroots.queries.distance.members import MOST_EFFORT, TOO_FINE, checked_members
from cadroots.queries.distance.pair_search import BOUND, PAIR_WIDTH, first_pair, search_pairs
from cadroots.queries.intersect.curve_curve.pairs import DEFAULT_TOL
from cadroots.results.distances import Gap
from cadroots.runtime.budget import Budget
from cadroots.runtime.schedule import Progress, Schedule


class _MeasuredShape(NamedTuple):
    members: Sequence[Any]
    tree: CellTree
    dimension: int


def _measured(thing: Any, name: str) -> _MeasuredShape:
    adapted = adapt_lazily(thing, name)
    members = checked_members(adapted, name)
    target = prepared(adapted, PointTarget)
    if not len(target.tree.arrays.cells):
        raise InputError(f"{name} is empty: its trims leave no point of it")
    return _MeasuredShape(members, target.tree, target.dimension)


def distance(
    a: Any,
    b: Any,
    *,
    tol: float | None = None,
    workers: int | None = None,
    progress: Progress = False,
    time_limit: float | None = None,
) -> Gap:
    """Find the shortest segment between two shapes, with a proved lower bound on its length.

    a, b: a curve, a surface or a solid, or a collection of them. Shapes that meet give 0.
    tol: the most by which the distance may exceed its lower bound. By default 1e-10 of the smaller
        member's size or 64 ulps of the largest coordinate, whichever is more.

    The other arguments are those of `intersect`. The search is one chunk, on one thread.
    """
    schedule = Schedule(workers, progress, time_limit)
    tol = DEFAULT_TOL if tol is None else as_nonnegative(tol, "tol")
    sides = _measured(a, "a"), _measured(b, "b")
    unit = max(side.tree.unit for side in sides)
    trees = [x.tree if x.tree.unit == unit else CellTree(x.members, unit) for x in sides]
    budget = Budget(MOST_EFFORT if time_limit is None else math.inf, schedule.expired)
    heap, count, ends = np.empty((1024, PAIR_WIDTH)), 1, no_places(2)
    heap[0] = first_pair()
    with schedule.meter(1) as advance:
        while count and not budget.exhausted():
            heap = heap if count < len(heap) else np.concatenate([heap, np.empty_like(heap)])
            count, effort = search_pairs(
                trees[0].arrays, trees[1].arrays, tol / unit, heap, count, ends
            )
            budget.spend(effort)
        advance()
    length, finished = ends[["distance", "lower_bound"]].item(0)
    bound = min(length, finished, float(heap[0, BOUND]) if count else math.inf)
    first, second = ends["member"].tolist()
    gap = Gap(
        length * unit if count or bound else 0.0,
        bound * unit,
        ends["point"][:, : max(side.dimension for side in sides)] * unit,
        ends["params"][~np.isnan(ends["params"])],
        (first, second),
    )
    if count:
        cause = "time_limit was reached" if schedule.expired() else TOO_FINE
        bounds = f"the distance is between {gap.lower_bound!r} and {gap.distance!r}"
        raise BudgetExceeded(f"{cause}; {bounds}", gap)
    return gap
