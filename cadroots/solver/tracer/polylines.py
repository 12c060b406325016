"""Turns chains into polylines near the curve, and cuts them where they leave the box.

Each chord has bounds on the slopes of its arc, which bound how far the arc strays from it.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cadroots.numerics.arrays import Bools, Floats, Ints
from cadroots.numerics.boxes import centres, hull, meet, padded, widths
from cadroots.numerics.rounding import ROUND_UP
from cadroots.runtime.budget import Budget
from cadroots.solver.clusters import groups
from cadroots.solver.tracer.arcs import Arcs, points_on, slopes_within
from cadroots.solver.tracer.bounds import picked, stacked
from cadroots.solver.tracer.chains import Chain
from cadroots.solver.tracer.charts import Charts

SAGITTA = 1e-4
"""How far an arc may stray from its chord, as a share of the extent of its chain in the box."""

_MOST_GRAZING = 64
"""An arc runs along a face, where halving would not end, if more chords than this are astride the
face, or if two have both ends on it."""

_ERRORS_OUTSIDE = 8
"""A point has left the box once it is this many times its error outside. Nearer, rounding would
cut one touch into several."""

_LEAST_CUT = 2.0**-10
"""Of a chord. A cut this near an end that is on a face brings the other end close to it."""

_MOST_ROUNDS = 200
"""Every third round halves a chord, so this passes the resolution of floats."""


Confinement = Callable[[Floats, int, int], bool]
"""Takes a box, an axis and a side; tells if it is proved to hold no solution beyond that face."""


class Strand(NamedTuple):
    """(k, n) points along a connected piece of curve in the box.

    certified: whether it is proved to be one simple arc or loop.
    loose: whether its first and its last point end the chain, where others leave the box.
    """

    points: Floats
    closed: bool
    certified: bool
    loose: tuple[bool, bool]


class _Chords(NamedTuple):
    """Parts of arcs.

    link: the place in the chains, laid end to end.
    ends: (k, 2, n, 2), boxes around the first and the last point.
    shown: whether the first point is needed to follow the curve, and not only to find a face.
    """

    link: Ints
    ends: Floats
    slopes: Floats
    shown: Bools

    @property
    def monotone(self) -> Bools:
        """(k, n), whether each unknown is proved to rise or to fall all the way."""
        return np.asarray((self.slopes[..., 0] > 0) | (self.slopes[..., 1] < 0))

    def around(self, along: Bools) -> tuple[Floats, Floats]:
        """Return boxes around the arcs, and how far each unknown may stray from the chords.

        A function whose slopes lie in a range of width w strays by at most w h / 4 over h.
        """
        boxes = np.stack([self.ends[..., 0].min(axis=1), self.ends[..., 1].max(axis=1)], axis=2)
        stray = widths(self.slopes) * widths(boxes)[along][:, None] / 4 * ROUND_UP
        room = stray + np.spacing(np.abs(boxes).max(axis=2))
        return padded(boxes, room * ~self.monotone), stray


def _sides(boxes: Floats, box: Floats) -> tuple[Bools, Bools]:
    """Tell, as (..., n, 2), which faces boxes lie wholly beyond, and which they reach at all."""
    outwards = np.array([-1, 1])
    return (boxes[..., ::-1] - box) * outwards > 0, (boxes - box) * outwards >= 0


def strands(
    charts: Charts,
    arcs: Arcs,
    found: Sequence[Chain],
    box: Floats,
    budget: Budget,
    confined: Confinement | None,
) -> tuple[list[Strand], Floats]:
    """Return the pieces of chains in the box, and boxes where they may touch it from outside."""
    if not found:
        return [], box[None][:0]
    links = picked(arcs, np.concatenate([chain.arcs for chain in found]))
    counts = [len(chain.arcs) for chain in found]
    ends = np.concatenate([np.stack([c.joints[:-1], c.joints[1:]], axis=1) for c in found])
    extents = [np.minimum(widths(hull(chain.joints)), widths(box)) for chain in found]
    scales = [np.minimum(extent.max(), widths(box)) for extent in extents]
    chords = _Chords(np.arange(len(ends)), ends, links.slopes, np.ones(len(ends), bool))
    chords = _refined(charts, links, chords, SAGITTA * np.repeat(scales, counts, 0), box, budget)

    levels = centres(chords.ends).sum(axis=1)[links.along[chords.link]]
    order = np.lexsort([np.where(links.rising[chords.link], levels, -levels), chords.link])
    chords = picked(chords, order)
    around = chords.around(links.along[chords.link])[0]
    starts = np.searchsorted(chords.link, np.cumsum([0, *counts])).tolist()
    parts = [
        part
        for chain, rows in zip(found, map(slice, starts, starts[1:]), strict=True)
        for part in _cut(chain, picked(chords, rows), around[rows], box, confined)
    ]
    touches = [part for part in parts if not isinstance(part, Strand)]
    return [p for p in parts if isinstance(p, Strand)], np.reshape(touches, (-1, len(box), 2))


def _refined(
    charts: Charts, links: Arcs, chords: _Chords, allowed: Floats, box: Floats, budget: Budget
) -> _Chords:
    """Split chords until they follow their arcs, and it is known where those meet the faces."""
    done = []
    for turn in range(_MOST_ROUNDS):
        arcs = picked(links, chords.link)
        slopes = slopes_within(charts, arcs, chords.around(arcs.along)[0])
        chords = chords._replace(slopes=slopes.clip(chords.slopes[..., :1], chords.slopes[..., 1:]))
        around, stray = chords.around(arcs.along)
        beyond, reached = _sides(chords.ends, box)
        noise, near = widths(chords.ends).sum(axis=1), meet(around, box)
        coarse = (stray > np.maximum(allowed[chords.link], noise)).any(axis=1)
        crossed = beyond[:, 0] != beyond[:, 1]
        astride = _sides(around, box)[1].any(axis=2) & ~chords.monotone & (stray > noise)
        lying = astride & np.any(np.all(reached & ~beyond, axis=1), axis=2)
        astride &= ~lying | (np.bincount(chords.link, lying.any(axis=1)) < 2)[chords.link, None]
        grazing = astride.any(axis=1) & near
        grazing &= np.bincount(chords.link, grazing)[chords.link] <= _MOST_GRAZING
        crossing = crossed.any(axis=(1, 2))
        split = near & (coarse | grazing | crossing) & (widths(around) > 2 * noise)[arcs.along]
        if not split.any() or budget.expired():
            break
        done.append(picked(chords, ~split))
        chords, arcs, crossed = picked(chords, split), picked(arcs, split), crossed[split]
        first, last = centres(chords.ends).swapaxes(0, 1)
        # The secant finds a face quickly, and halving in every third round finds it surely.
        secant = (crossing & ~coarse & ~grazing)[split] & (turn % 3 > 0)
        rows, face = np.arange(len(first)), crossed.reshape(len(first), -1).argmax(axis=1)
        rise, gap = (last - first)[rows, face // 2], box.ravel()[face] - first[rows, face // 2]
        share = np.divide(gap, rise, out=np.full(len(rows), 0.5), where=secant & (rise != 0))
        share = share.clip(_LEAST_CUT, 1 - _LEAST_CUT)[:, None]
        middles = points_on(charts, arcs, first + share * (last - first))
        lower = chords._replace(ends=np.stack([chords.ends[:, 0], middles], axis=1))
        upper = chords._replace(ends=np.stack([middles, chords.ends[:, 1]], axis=1))
        chords = stacked([lower, upper._replace(shown=coarse[split])])
    return stacked([*done, chords])


def _proved(chords: _Chords, around: Floats, box: Floats, confined: Confinement | None) -> Bools:
    """Tell which arcs cross each face at most once, or never pass it."""
    doubts = _sides(around, box)[1] & ~chords.monotone[..., None] & meet(around, box)[:, None, None]
    for axis, side in np.argwhere(doubts.any(axis=0)).tolist():
        rows = np.flatnonzero(doubts[:, axis, side])
        for members in groups(around[rows]):
            if confined is not None and confined(hull(around[rows[members]]), axis, side):
                doubts[rows[members], axis, side] = False
    return np.asarray(~doubts.any(axis=(1, 2)))


def _cut(
    chain: Chain, chords: _Chords, around: Floats, box: Floats, confined: Confinement | None
) -> Iterator[Strand | Floats]:
    """Yield each run of points that are not proved outside: a strand, or the box of a touch."""
    points = np.concatenate([chords.ends[:, 0], chords.ends[-1:, 1]])
    beyond, reached = _sides(points, box)
    past, on_face = np.asarray(beyond.any(axis=(1, 2))), reached & ~beyond
    outside = ~meet(padded(points, _ERRORS_OUTSIDE * widths(points)), box)
    # A regular algebraic curve that runs in a plane for a while never leaves it.
    inside = np.asarray(~(reached & ~on_face.all(axis=0)).any(axis=(1, 2)))
    near, proved = meet(around, box), _proved(chords, around, box, confined)
    yield from around[near & outside[:-1] & outside[1:]]

    rows, closed = np.arange(len(points)), chain.closed and not outside.any()
    if chain.closed and not closed:
        rows = np.roll(rows[:-1], -int(outside.argmax()))
    places, shown = centres(points), np.append(chords.shown, True)
    for run in np.split(rows, np.flatnonzero(np.diff(outside[rows])) + 1):
        if outside[run[0]]:
            continue
        beside = np.append(run[0] - 1, run)
        beside = beside % len(proved) if chain.closed else beside.clip(0, len(proved) - 1)
        if not inside[run].any():
            if near[beside].any():
                yield hull(around[beside[near[beside]]])
            continue
        loose = [bool(not chain.closed and run[k] == rows[k]) for k in (0, -1)]
        first, last = np.flatnonzero(~past[run])[[0, -1]]
        between = run[first + 1 : last]
        kept = np.concatenate([run[[first]], between[(shown & inside)[between]], run[[last]]])
        path = places[kept].clip(box[:, 0], box[:, 1])
        for side in (0, 1):
            path = np.where(on_face[kept, :, side], box[:, side], path)
        certified = (
            chain.sure and bool(proved[beside].all()) and not past[run if closed else between].any()
        )
        yield Strand(path, closed, certified, (loose[0], loose[1]))
