"""Runs `pair_search` on all pairs of patches that come near each other."""

import numpy as np

from cadroots.numerics.arrays import Floats, Ints
from cadroots.numerics.boxes import centres
from cadroots.queries.broad_phase import meeting_bounds
from cadroots.queries.intersect.surface_surface.arcs import (
    CHANNELS,
    CROSSING_ARC,
    PARAMS,
    SLACK,
    SPEEDS,
    ArcTable,
    Scope,
    as_proved,
    fitted,
    gathered,
    make_spots,
)
from cadroots.queries.intersect.surface_surface.bezier import norms
from cadroots.queries.intersect.surface_surface.couple import Couple
from cadroots.queries.intersect.surface_surface.pair_bounds import PatchPairs
from cadroots.queries.intersect.surface_surface.pair_search import (
    DETAILS,
    DOMAIN,
    MOST_LEAVES,
    cover_pairs,
    sample_leaves,
)
from cadroots.queries.intersect.surface_surface.sheets import Sheet


def plain_crossings(first: Sheet, second: Sheet, scope: Scope) -> tuple[ArcTable, Ints]:
    """Return the arcs of the pairs of patches that only cross, and the (k, 2) other pairs."""
    mine, theirs = first.with_area, second.with_area
    i, j = meeting_bounds(first.bounds[mine], second.bounds[theirs], scope.tol)
    cells = np.column_stack([mine[i], theirs[j]])
    rims = np.column_stack([first.rims[cells[:, 0]], second.rims[cells[:, 1]]])
    pairs = PatchPairs(first.nets, second.nets, cells, rims, scope.tol, scope.rounding)
    steps, room = np.zeros(len(cells), np.int64), np.empty((4 * MOST_LEAVES, 3, 4, 2))
    start, blocks = 0, [room[:0]]
    while start < len(cells):
        scope.budget.check()
        stop, count = cover_pairs(pairs, start, room, steps)
        scope.budget.spend(int(np.abs(steps[start:stop]).sum()))
        blocks.append(room[:count].copy())
        start = stop
    leaves = np.concatenate(blocks)
    axes = leaves[:, DETAILS, 0, 0].astype(np.int64)
    proved = leaves[axes >= 0]

    def sample(which: Ints, t: Floats) -> Floats:
        values = np.empty((*t.shape, CHANNELS))
        sample_leaves(pairs, proved[which], t, values)
        return values

    arcs, owners = fitted(sample, np.full(len(proved), CROSSING_ARC), scope)
    boxes = proved[:, DOMAIN].clip(0, 1)
    boxes[np.arange(len(proved)), axes[axes >= 0]] = 0, 1  # on its axis, an arc ends by itself
    arcs = arcs._replace(cells=_cells(cells, proved)[owners], boxes=boxes[owners])
    parts = [as_proved(arcs, scope)]
    if len(undecided := leaves[axes < 0]):
        parts.append(_spots(Couple(first, second, scope), undecided, _cells(cells, undecided)))
    return gathered(parts), cells[steps < 0]


def _cells(cells: Ints, leaves: Floats) -> Ints:
    return np.asarray(cells[leaves[:, DETAILS, 0, 1].astype(np.int64)])


def _spots(couple: Couple, leaves: Floats, cells: Ints) -> ArcTable:
    samples = np.zeros((len(leaves), CHANNELS))
    samples[:, PARAMS], samples[:, SLACK] = centres(leaves[:, DOMAIN]), leaves[:, DETAILS, 1, 0]
    for side, sheet in couple.sheets:
        own = slice(2 * side, 2 * side + 2)
        jets = sheet.jets(cells[:, side], samples[:, PARAMS][:, own])
        samples[:, SPEEDS][:, own] = norms(jets[:, 1:])
    spots, gaps = couple.settled(make_spots(samples)._replace(cells=cells))
    return spots._replace(rank=gaps)
