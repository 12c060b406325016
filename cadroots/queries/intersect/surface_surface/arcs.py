"""Short polynomial pieces of an intersection: what every search gives, and how they are fitted."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cadroots.numerics.arrays import Bools, Floats, Ints
from cadroots.queries.broad_phase import meeting_bounds
from cadroots.queries.intersect.surface_surface.bezier import (
    DEGREE,
    FIT_NODES,
    extremes,
    interpolated,
    nearest_on,
    norms,
    restrict_each,
    values_at,
)
from cadroots.runtime.budget import Budget
from cadroots.solver.tracer.bounds import picked, stacked

_CHECKED = np.array([2, 5])
_FIT_SAMPLES = np.insert(FIT_NODES, _CHECKED, (FIT_NODES[_CHECKED - 1] + FIT_NODES[_CHECKED]) / 2)
_IS_NODE = np.isin(_FIT_SAMPLES, FIT_NODES)
"""A fit is checked half-way between nodes, where its error peaks, once in each half."""

_MOST_HALVINGS = 40
"""After so many, a piece is shorter than the least tolerance."""

_SPOT_SLACKS = 16
"""A part that does not fit is halved until it is this many times its slack or `fit_tol`."""

_MOST_MISFITS = 8
"""Beside a pole only a few parts of a curve fail at each halving. With more, the cause is noise."""

POINT, PARAMS, SPEEDS, SLACK = slice(0, 3), slice(3, 7), slice(7, 11), 11
SIDES = slice(3, 5), slice(5, 7)
CHANNELS = 12
"""A sample holds the point, (u, v) on each patch, the speed of each of those, and the slack."""

OUTLINE, TOUCHING_ARC, CROSSING_ARC, SPOT = range(4)
"""A side of a patch that coincides with the other; a curve of touching; one of crossing; and a
ball in which the search decided nothing. Of arcs that run together, the lowest kind is kept."""


class Scope(NamedTuple):
    """The lengths of one pair of members, in their frame, and their budget of boxes."""

    tol: float
    fit_tol: float
    size: float
    rounding: float
    budget: Budget

    def fit_error(self, slack: Floats) -> Floats:
        """Return how closely arcs are fitted: well within both their slack and `fit_tol`."""
        return np.minimum(slack, self.fit_tol) / 16


class ArcTable(NamedTuple):
    """n arcs. Each belongs to one patch of the first member, and one patch or face of the second.

    nets: (n, DEGREE + 1, 7) Bernstein coefficients of the point and of each patch's own (u, v).
    cells: (n, 2) the patches or faces.
    boxes: (n, 4, 2) the parameters within which the arc counts.
    speeds: (n, 4) the most that the point moves with each parameter.
    slack: (n,) how far sideways the surfaces stay within `tol`; for a spot, its radius.
    widest: (n,) the same at its greatest along the arc, where `slack` is its least.
    reach: (n, 2) how far each end may be from the end that continues it.
    proved: (n,) it is proved to be the only arc in its box.
    borders: (n,) the number of edges of patches, faces or trims that it runs along.
    rank: (n,) of spots that meet, the lowest is nearest to the singular point.
    """

    nets: Floats
    cells: Ints
    boxes: Floats
    speeds: Floats
    slack: Floats
    widest: Floats
    reach: Floats
    kinds: Ints
    proved: Bools
    borders: Ints
    rank: Floats

    @property
    def middles(self) -> Floats:
        """(n, 7)."""
        return values_at(self.nets, np.array([0.5]))[:, 0]

    @property
    def lengths(self) -> Floats:
        """The lengths of the control polygons."""
        return np.asarray(norms(np.diff(self.nets[..., POINT], axis=1)).sum(axis=1))


def make_arcs(nets: Floats, speeds: Floats, slack: Floats, kind: Ints | int) -> ArcTable:
    """Return unproved arcs of cell 0, which count on the whole of both patches."""
    count = len(nets)
    return ArcTable(
        nets=nets,
        cells=np.zeros((count, 2), np.int64),
        boxes=np.tile([0.0, 1.0], (count, 4, 1)),
        speeds=speeds,
        slack=slack,
        widest=slack.copy(),
        reach=np.column_stack([slack, slack]),
        kinds=np.zeros(count, np.int64) + kind,
        proved=np.zeros(count, bool),
        borders=np.zeros(count, np.int64),
        rank=np.zeros(count),
    )


def make_spots(samples: Floats) -> ArcTable:
    """Return a spot at each of (n, CHANNELS) samples."""
    nets = samples[:, None, :7].repeat(DEGREE + 1, axis=1)
    return make_arcs(nets, samples[:, SPEEDS], samples[:, SLACK], SPOT)


def gathered(parts: list[ArcTable]) -> ArcTable:
    """Join any number of tables of arcs."""
    return stacked([make_spots(np.empty((0, CHANNELS))), *parts])


def as_proved(arcs: ArcTable, scope: Scope) -> ArcTable:
    """Mark the crossings as proved. Their ends are then as good as their fit."""
    proved = arcs.kinds == CROSSING_ARC
    reach = np.maximum(2 * scope.fit_error(arcs.slack), scope.tol)
    return arcs._replace(proved=proved, reach=np.where(proved[:, None], reach[:, None], arcs.reach))


def fitted(
    sample: Callable[[Ints, Floats], Floats],
    kinds: Ints,
    scope: Scope,
    absent: Callable[[Ints, Floats], Bools] | None = None,
) -> tuple[ArcTable, Ints]:
    """Fit curves on [0, 1], halving each until it fits; return the arcs and the curve of each.

    sample: gives (n, m, CHANNELS) for n curves at (n, m) parameters. A part that never fits, as
        beside a pole, becomes a spot.
    absent: tells which parts, that do not fit, need not be followed.
    """
    which, low, width = np.arange(len(kinds)), np.zeros(len(kinds)), 1.0
    parts, owners = [], [which[:0]]
    while len(which):
        scope.budget.spend(len(which))
        scope.budget.check()
        t = low[:, None] + width * _FIT_SAMPLES
        values = sample(which, t)
        nets = interpolated(values[:, _IS_NODE, :7])
        speeds, (slack, widest) = extremes(values[..., SPEEDS])[1], extremes(values[..., SLACK])
        checks = values[:, ~_IS_NODE]
        errors = np.abs(values_at(nets, _FIT_SAMPLES[~_IS_NODE]) - checks[..., :7])
        errors[..., PARAMS] *= checks[..., SPEEDS]
        # A shallow crossing is known sideways only to the rounding over the sine of its angle.
        # No halving lessens that, and such an error leaves neither surface.
        noisy = np.bincount(which)[which] > _MOST_MISFITS
        noise = (noisy & (kinds[which] == CROSSING_ARC)) * slack * scope.rounding / scope.tol
        good = errors.max(axis=(1, 2)) <= np.maximum(scope.fit_error(slack), noise)
        arcs = make_arcs(nets[good], speeds[good], slack[good], kinds[which[good]])
        parts.append(arcs._replace(widest=widest[good]))
        owners.append(which[good])
        which, low, t, values = which[~good], low[~good], t[~good], values[~good]
        if absent is not None and len(which):
            present = ~absent(which, t)
            which, low, values = which[present], low[present], values[present]
        middles = values[:, len(_FIT_SAMPLES) // 2]
        extents = norms(values[..., POINT] - middles[:, None, POINT]).max(axis=1)
        finest = np.where(np.bincount(which)[which] > _MOST_MISFITS, np.inf, scope.fit_tol)
        small = extents <= _SPOT_SLACKS * np.minimum(middles[:, SLACK], finest)
        small |= width <= 2.0**-_MOST_HALVINGS
        middles[:, SLACK] += extents
        parts.append(make_spots(np.nan_to_num(middles[small], nan=0.5)))
        owners.append(which[small])
        width /= 2
        which, low = np.tile(which[~small], 2), np.r_[low[~small], low[~small] + width]
    return gathered(parts), np.concatenate(owners)


def split(arcs: ArcTable, which: Ints, t: Floats) -> tuple[ArcTable, Ints]:
    """Cut arc `which[k]` at `t[k]`; return all the parts in order, and the arc of each."""
    inner = (t > 0) & (t < 1)
    count = len(arcs.nets)
    owners, lows = np.r_[np.arange(count), which[inner]], np.r_[np.zeros(count), t[inner]]
    order = np.lexsort((lows, owners))
    owners, lows = owners[order], lows[order]
    highs = np.where(np.diff(owners, append=count) > 0, 1.0, np.roll(lows, -1))
    parts = picked(arcs._replace(nets=np.ascontiguousarray(arcs.nets)), owners)
    restrict_each(parts.nets, lows, highs)
    least = arcs.reach.min(axis=1)[owners, None]
    return parts._replace(reach=np.where(np.c_[lows > 0, highs < 1], least, parts.reach)), owners


def passing(arcs: ArcTable, points: Floats, radii: Floats) -> tuple[Ints, Floats]:
    """Return the arcs that pass a ball within their slack, away from their ends, and where."""
    rows = np.flatnonzero(arcs.kinds != SPOT)
    if not len(points):
        return rows[:0], radii
    (low, high), slack = extremes(arcs.nets[..., POINT]), arcs.slack[:, None]
    bounds = np.stack([low - slack, high + slack], axis=1)[rows]
    balls, which = meeting_bounds(bounds, ball_bounds(points, radii))[::-1]
    which = rows[which]
    ends = norms(arcs.nets[which][:, [0, -1], POINT] - points[balls, None])
    apart = (ends > radii[balls, None] + arcs.reach[which]).all(axis=1)
    balls, which = balls[apart], which[apart]
    t, distances = nearest_on(arcs.nets[which], points[balls])
    near = distances <= radii[balls] + arcs.slack[which]
    return which[near], t[near]


def ball_bounds(points: Floats, radii: Floats) -> Floats:
    """Return the (n, 2, 3) bounds of balls."""
    return np.stack([points - radii[:, None], points + radii[:, None]], axis=1)
