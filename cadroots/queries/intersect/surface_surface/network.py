"""Joins arcs at their ends, and keeps one of those that run together.

Ends and spots are balls, and balls that meet are one vertex. So patches, seams, poles and faces are
joined in space, by one rule.
"""

from typing import NamedTuple

import numpy as np

from cadroots.numerics.arrays import Bools, Floats, Ints, dots
from cadroots.numerics.graphs import lowest_connected, numbered
from cadroots.queries.broad_phase import meeting_bounds
from cadroots.queries.intersect.surface_surface.arcs import (
    CROSSING_ARC,
    OUTLINE,
    POINT,
    SPOT,
    TOUCHING_ARC,
    ArcTable,
    ball_bounds,
    passing,
    split,
)
from cadroots.queries.intersect.surface_surface.bezier import nearest_on, norms, slopes_at
from cadroots.queries.intersect.surface_surface.couple import Couple
from cadroots.queries.intersect.surface_surface.shared_areas import shared_sides
from cadroots.solver.tracer.bounds import picked


class ArcNetwork(NamedTuple):
    """All the arcs, with the (n, 2) vertices at their ends.

    live: the arcs that make up branches. The others lie in a vertex, or repeat a live one.
    shrunk: the arcs and spots that lie in a vertex.
    """

    arcs: ArcTable
    ends: Ints
    live: Bools
    shrunk: Bools

    @property
    def degrees(self) -> Ints:
        """The number of live ends at each vertex."""
        return np.bincount(self.ends[self.live].ravel(), minlength=self.ends.max() + 1)


def network(couple: Couple, arcs: ArcTable) -> ArcNetwork:
    """Build the network of one or more clipped arcs."""
    # The cells around a singular point are not all undecided, so spots must reach over gaps.
    reach = np.where(arcs.borders[:, None], np.maximum(arcs.reach, arcs.slack[:, None]), arcs.reach)
    arcs = arcs._replace(reach=reach * np.where(arcs.kinds == SPOT, 2, 1)[:, None])
    joined = _joined(arcs)
    # Where something other than two plain arcs meets, a third may pass by.
    unusual = joined.degrees != 2
    unusual[joined.ends[(arcs.kinds == SPOT) | (joined.live & (arcs.borders > 0))]] = True
    unusual[joined.ends[arcs.kinds == OUTLINE]] = True
    tips, rows = arcs.nets[:, [0, -1], POINT], unusual[joined.ends]
    which, t = passing(arcs, tips[rows], arcs.reach[rows])
    # And an arc that may be repeated must be cut wherever its twin is.
    if len(repeated := np.flatnonzero(joined.live & ((arcs.borders > 0) | ~arcs.proved))):
        more, at = passing(picked(arcs, repeated), tips[~rows], arcs.reach[~rows])
        which, t = np.r_[which, repeated[more]], np.r_[t, at]
    if len(which):
        which, t = np.unique(np.c_[which, t], axis=0).T
        arcs, owners = split(arcs, which.astype(np.int64), t)
        cut = np.diff(owners) == 0
        for rows, end in (np.flatnonzero(cut), 1), (np.flatnonzero(cut) + 1, 0):
            arcs.reach[rows, end] = np.maximum(arcs.reach[rows, end], arcs.slack[rows])
        joined = _joined(arcs)
    # Two crossings that run together inside the same patches are a singular point, drawn out.
    originals = _originals(arcs, joined.ends, joined.live)
    inner = (arcs.kinds == CROSSING_ARC) & (arcs.borders == 0)
    twins = inner & inner[originals] & (originals != np.arange(len(inner)))
    twins &= (arcs.cells == arcs.cells[originals]).all(axis=1)
    if twins.any():
        arcs.reach[twins] += arcs.lengths[twins, None] / 2
        joined = _joined(arcs)
        originals = _originals(arcs, joined.ends, joined.live)
    return _without_repeats(couple, joined, originals)


def _joined(arcs: ArcTable) -> ArcNetwork:
    points, radii = arcs.nets[:, [0, -1], POINT].reshape(-1, 3), arcs.reach.ravel()
    bounds = ball_bounds(points, radii)
    i, j = meeting_bounds(bounds, bounds)
    i, j = i[i < j], j[i < j]
    meet = norms(points[i] - points[j]) <= radii[i] + radii[j]
    lowest = lowest_connected(len(points), i[meet], j[meet])
    extents = np.zeros(len(points))
    np.maximum.at(extents, lowest, norms(points - points[lowest]) + radii)
    ends = numbered(lowest)[1].reshape(-1, 2)
    # A lobe that is one arc also has both ends in one vertex, but it is much longer.
    shrunk = (ends[:, 0] == ends[:, 1]) & (arcs.lengths <= 4 * extents[lowest[::2]])
    return ArcNetwork(arcs, ends, ~shrunk, shrunk)


def _originals(arcs: ArcTable, ends: Ints, live: Bools) -> Ints:
    """Return for each arc the best of those that run with it between the same two vertices."""
    keys = ends.min(axis=1) * (ends.max() + 1) + ends.max(axis=1)
    originals, rows = np.arange(len(ends)), np.flatnonzero(live)
    rows = rows[np.lexsort((arcs.slack[rows], ~arcs.proved[rows], arcs.kinds[rows], keys[rows]))]
    while len(rows):
        first = np.r_[True, np.diff(keys[rows]) > 0]
        leaders, rows = rows[first][first.cumsum() - 1][~first], rows[~first]
        # Either may reach farther into a vertex than the other.
        mine, theirs = (picked(arcs, each) for each in (rows, leaders))
        distances = np.minimum(
            nearest_on(theirs.nets, mine.middles[:, POINT])[1],
            nearest_on(mine.nets, theirs.middles[:, POINT])[1],
        )
        same = distances <= arcs.reach[leaders].max(axis=1) + arcs.slack[rows] + arcs.slack[leaders]
        originals[rows[same]] = leaders[same]
        rows = rows[~same]
    return originals


def _without_repeats(couple: Couple, joined: ArcNetwork, originals: Ints) -> ArcNetwork:
    """Drop repeated arcs, and those that have a shared area on both sides."""
    arcs, ends, live, shrunk = joined
    count = len(ends)
    rows = np.flatnonzero(live & (arcs.kinds == OUTLINE))
    live = live & (originals == np.arange(count))
    if len(rows):
        sides, own = np.zeros((count, 2), bool), shared_sides(couple, picked(arcs, rows))
        against = dots(_tangents(arcs, rows), _tangents(arcs, originals[rows])) < 0
        np.logical_or.at(sides, originals[rows], np.where(against[:, None], own[:, ::-1], own))
        arcs.kinds[rows[~sides[rows].any(axis=1)]] = TOUCHING_ARC
        live &= ~sides.all(axis=1)
    # Along a knot line or a seam, an arc is proved if the patches on both sides have it and agree
    # on which side is above: the gap is then monotone across the line.
    rows = np.flatnonzero(~shrunk & (arcs.borders > 0) & (arcs.kinds == CROSSING_ARC) & arcs.proved)
    votes = np.zeros(count)
    if len(rows):
        ways = np.cross(*couple.normals(arcs.cells[rows], picked(arcs, rows).middles))
        np.add.at(votes, originals[rows], np.sign(dots(ways, _tangents(arcs, originals[rows]))))
    proved = arcs.proved & ((arcs.borders == 0) | (np.abs(votes) >= 2.0**arcs.borders))
    return ArcNetwork(arcs._replace(proved=proved), ends, live, shrunk)


def _tangents(arcs: ArcTable, rows: Ints) -> Floats:
    return np.asarray(slopes_at(arcs.nets[rows][..., POINT], np.array([0.5]))[:, 0])
