"""Subdivides a box until each part is empty, lies in the region of an arc, or cannot be decided."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from cadroots.numerics.arrays import Bools, Floats, Ints
from cadroots.numerics.boxes import OFF_CENTRE_SPLIT, from_unit_box, hull, meet, padded, widths
from cadroots.numerics.rounding import UNDERFLOW, UNIT_ROUNDOFF
from cadroots.runtime.budget import Budget
from cadroots.runtime.schedule import Schedule
from cadroots.solver.clusters import groups
from cadroots.solver.tracer.arcs import Arcs, prove_arcs
from cadroots.solver.tracer.bounds import (
    LinearBounds,
    combined_bounds,
    linear_bounds,
    narrowed,
    picked,
    preconditioner,
    stacked,
)
from cadroots.solver.tracer.charts import Charts
from cadroots.solver.tracer.dimension import refuse_surfaces

_FINEST_SHARE = 2.0**-40
"""Of the largest coordinate on an axis: no box is split below this, some thousands of floats."""

_STALE = 2.0**-30
"""Radii that have grown to this share of the coefficients are renewed from the exact input."""

_LEAST_ASPECT = 2.0**-12
"""Narrowing keeps an axis this wide beside the widest, so that neighbours' points fall inside."""

_FIRST_PROBE = 256
"""The dimension is probed at this many waiting boxes, and each time that they have doubled."""


@dataclass(frozen=True)
class Limits:
    """How far a search goes.

    budget: counts boxes. report: takes the part that is done.
    crowd: a cluster with more boxes than this across it is left undecided.
    """

    schedule: Schedule
    budget: Budget
    crowd: float = 2**12
    report: Callable[[float], None] | None = None


class Cover(NamedTuple):
    """Every solution is on one of the arcs, or in one of the other boxes.

    stretches: undecided boxes in clusters that subdivision did not draw towards a point.
    """

    arcs: Arcs
    undecided: Floats
    stretches: Floats
    unvisited: Floats


class _Waiting(NamedTuple):
    """Boxes, the chart of each, whether to renew it, and each one's share of the whole search."""

    boxes: Floats
    chart: Ints
    stale: Bools
    share: Floats


def finest_widths(box: Floats) -> Floats:
    """Return the width on each axis below which no part of a box is split."""
    return np.asarray(_FINEST_SHARE * np.abs(box).max(axis=1))


def cover(charts: Charts, box: Floats, limits: Limits) -> Cover:
    """Search breadth first, so that the answer does not depend on the number of threads."""
    waiting = _Waiting(box[None], np.zeros(1, np.int64), np.zeros(1, bool), np.ones(1))
    arcs, undecided, probe = [Arcs.none(len(box))], [waiting.boxes[:0]], _FIRST_PROBE
    stretches, history = [waiting.boxes[:0]], []
    while len(waiting.boxes) and not limits.budget.exhausted():
        if len(waiting.boxes) >= probe:
            refuse_surfaces(charts, waiting.boxes, box)
            probe *= 2
        stale = np.flatnonzero(waiting.stale)
        for rows in charts.batches(len(stale)):
            if not limits.budget.expired():
                waiting.chart[stale[rows]] = charts.renew(waiting.boxes[stale[rows]])
        batches = [picked(waiting, rows) for rows in charts.batches(len(waiting.boxes))]
        limits.budget.spend(len(waiting.boxes))
        done = list(limits.schedule.run(partial(_step, charts, box), batches))
        arcs += [step[0] for step in done]
        undecided += [step[1] for step in done]
        waiting = stacked([step[2] for step in done] + batches[len(done) :])
        history.append(waiting.boxes)
        crowded = np.zeros(len(waiting.boxes), bool)
        for members in _crowds(waiting.boxes, box, limits.crowd):
            crowded[members], cluster = True, waiting.boxes[members]
            # Once an axis is at its finest, a cluster around a point cannot shrink any more.
            stuck = (widths(cluster) <= finest_widths(box)).all(axis=0).any()
            (undecided if stuck or _has_shrunk(cluster, history) else stretches).append(cluster)
        waiting = picked(waiting, ~crowded)
        if limits.report:
            limits.report(1 - float(waiting.share.sum()))
    return Cover(stacked(arcs), np.concatenate(undecided), np.concatenate(stretches), waiting.boxes)


def _crowds(boxes: Floats, box: Floats, crowd: float) -> Iterator[Ints]:
    """Find where arcs touch or coincide. There each halving makes more boxes, without end."""
    for members in groups(padded(boxes, widths(boxes))) if len(boxes) > crowd else ():
        if len(members) > crowd:
            shares = (widths(boxes[members]) / widths(box)).max(axis=1)
            if np.median(shares) * crowd < (widths(hull(boxes[members])) / widths(box)).max():
                yield members


def _has_shrunk(cluster: Floats, history: list[Floats]) -> bool:
    """Tell whether a cluster was much longer when it had an eighth of its boxes."""
    extent = hull(cluster)
    for boxes in reversed(history):
        earlier = boxes[meet(boxes, padded(extent, widths(extent)))]
        if 8 * len(earlier) <= len(cluster):
            return bool(widths(hull(earlier)).max() > 1.25 * widths(extent).max())
    return False


def _step(charts: Charts, box: Floats, waiting: _Waiting) -> tuple[Arcs, Floats, _Waiting]:
    """Take each box one step; return the arcs, the undecided boxes and those still to search."""
    blocks = charts.restricted(waiting.chart, waiting.boxes)
    plain = linear_bounds(blocks)
    local = narrowed(plain, padded(np.zeros(waiting.boxes.shape), 1.0))
    alive = np.asarray(~plain.signed.any(axis=1) & (widths(local) >= 0).all(axis=1))
    waiting, plain, local = picked(waiting, alive), picked(plain, alive), local[alive]
    if not alive.any():
        return Arcs.none(len(box)), waiting.boxes, waiting
    blocks = [picked(block, alive) for block in blocks]
    weights, axis = preconditioner(plain.slope)
    solved = combined_bounds(weights, blocks, plain)
    alive = np.asarray(~solved.signed.any(axis=1))
    for bounds in (solved, plain, solved):
        local = narrowed(bounds, local)
        alive &= (widths(local) >= 0).all(axis=1)
    stale = np.zeros(len(alive), bool)
    if charts.expand is not None:
        for block in blocks:
            stale |= (block.radii > _STALE * np.abs(block.flat).max(axis=2)).any(axis=1)
    # Where a renewal can remove the rounding error, it is no reason to stop splitting.
    plain = plain._replace(blur=plain.blur * ~stale[:, None, None])
    stale &= ~waiting.stale  # a chart that is new cannot be bettered

    rows = np.flatnonzero(alive & ~stale)
    arcs, proved = prove_arcs(
        charts, waiting.chart[rows], waiting.boxes[rows], picked(solved, rows), axis[rows]
    )
    alive[rows[proved]] = False
    waiting = picked(waiting._replace(stale=stale), alive)
    return arcs, *_divided(waiting, local[alive], picked(plain, alive), box)


def _divided(
    waiting: _Waiting, local: Floats, plain: LinearBounds, box: Floats
) -> tuple[Floats, _Waiting]:
    """Narrow each box, and split it on the axis along which the equations are least linear."""
    before, finest = widths(waiting.boxes), finest_widths(box)
    unit = padded((local + 1) / 2, 2 * UNIT_ROUNDOFF)  # the sum is rounded
    boxes = from_unit_box(waiting.boxes, unit)
    widest = (widths(boxes) / widths(box)).max(axis=1, keepdims=True)
    least = np.maximum(np.maximum(_LEAST_ASPECT * widest * widths(box), finest / 2), before / 16)
    boxes = padded(boxes, np.maximum(least - widths(boxes), 0) / 2)
    boxes = boxes.clip(waiting.boxes[..., :1], waiting.boxes[..., 1:])
    kept = widths(boxes) / before

    sizes = (np.abs(plain.slope) + plain.spread).sum(axis=2, keepdims=True) + UNDERFLOW
    bends = (plain.spread * (plain.spread > 4 * plain.blur) / sizes).sum(axis=1)
    bends *= kept * (widths(boxes) > finest)
    # A product of two unknowns bends both alike. Always splitting one would leave thin slabs,
    # whose arcs are shorter than the error of their points.
    candidates = bends >= bends.max(axis=1, keepdims=True) / 3
    rows, axis = np.arange(len(boxes)), (candidates * widths(boxes) / widths(box)).argmax(axis=1)
    useful = bends[rows, axis] > 0
    again = waiting.stale | np.where(useful, kept[rows, axis] < 0.5, kept.min(axis=1) < 0.5)
    split = useful & ~again
    lower, upper, rows, axis = boxes[split], boxes[split], rows[: split.sum()], axis[split]
    cuts = lower[rows, axis, 0] + OFF_CENTRE_SPLIT * widths(lower[rows, axis])
    lower[rows, axis, 1] = upper[rows, axis, 0] = cuts
    parents = picked(waiting._replace(share=waiting.share / 2), split)
    children = [parents._replace(boxes=half) for half in (lower, upper)]
    return boxes[~useful & ~again], stacked(
        [picked(waiting._replace(boxes=boxes), again), *children]
    )
