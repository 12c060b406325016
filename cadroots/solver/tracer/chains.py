"""Joins overlapping arcs into chains, each a whole connected piece of their union.

A solution inside the region of an arc is on that arc. So a chain passes from one arc to another
only where a box around its last point lies in the other's region, and cannot jump to another curve.
"""

from typing import NamedTuple

import numpy as np

from cadroots.numerics.arrays import Bools, Floats, Ints
from cadroots.numerics.boxes import centres, contained, meet, widths
from cadroots.solver.tracer.arcs import Arcs

_ALL_PAIRS = 2**13
"""So few pairs are quicker to compare than to divide."""

_FIRST, _MIDDLE, _LAST = range(3)


class Chain(NamedTuple):
    """k arcs in order, and (k + 1, n, 2) boxes around the points where they take over.

    sure: false if rounding hid whether the chain had come back to its start.
    """

    arcs: Ints
    joints: Floats
    closed: bool
    sure: bool


def meeting_pairs(small: Floats, large: Floats) -> tuple[Ints, Ints]:
    """Return the indices of all pairs of boxes that meet, by halving the set of small ones."""
    found = [np.empty((2, 0), np.int64)]
    pending = [(np.arange(len(small)), np.arange(len(large)))] if len(small) else []
    while pending:
        mine, theirs = pending.pop()
        low, high = small[mine, :, 0].min(axis=0), small[mine, :, 1].max(axis=0)
        theirs = theirs[meet(large[theirs], np.column_stack([low, high]))]
        if len(mine) == 1 or len(mine) * len(theirs) <= _ALL_PAIRS:
            i, j = meet(small[mine, None], large[theirs]).nonzero()
            found.append(np.array([mine[i], theirs[j]]))
        else:
            axis = ((high - low) / widths(large[theirs]).mean(axis=0)).argmax()
            pending += [
                (half, theirs) for half in np.array_split(mine[small[mine, axis, 0].argsort()], 2)
            ]
    first, second = np.concatenate(found, axis=1)
    return first, second


class _Links:
    """For each arc, the arcs that go on from its ends, and those that hold its middle."""

    def __init__(self, arcs: Arcs, marks: Floats) -> None:
        self.marks, self._axis = marks, arcs.axis.tolist()
        self._sign = np.where(arcs.rising, 1, -1)
        self.following = {end: self._following(arcs, end) for end in (_FIRST, _LAST)}
        self.middles, self.holders = meeting_pairs(marks[:, _MIDDLE], arcs.regions)
        self.held = contained(marks[self.middles, _MIDDLE], arcs.regions[self.holders])

    def _following(self, arcs: Arcs, end: int) -> list[int]:
        """Choose the arc that goes furthest from each such end, or -1."""
        i, j = meeting_pairs(self.marks[:, end], arcs.regions)
        inside = contained(self.marks[i, end], arcs.regions[j])
        i, j = i[inside], j[inside]
        gains = np.abs(centres(self.marks[j, end]) - centres(self.marks[i, end])).max(axis=1)
        order = np.lexsort([-j, -gains, i])
        best = order[np.unique(i[order], return_index=True)[1]]
        following = np.full(len(self.marks), -1)
        following[i[best]] = j[best]
        return list(following.tolist())

    def walk(self, seed: int, end: int, covered: Bools) -> tuple[list[int], bool, bool]:
        """Return the arcs from the seed towards an end, whether they close, and whether surely."""
        mine = self.middles == seed
        holds = dict(zip(self.holders[mine].tolist(), self.held[mine].tolist(), strict=True))
        path, seen, sure = [seed], set(), True
        while (arc := self.following[end][path[-1]]) >= 0:
            if arc in holds:
                axis, sign = self._axis[arc], self._sign[arc] * (end - _MIDDLE)
                start, entry = self.marks[seed, _MIDDLE, axis], self.marks[path[-1], end, axis]
                ahead = sign * (start - entry[::-1])
                sure &= holds[arc] and bool(ahead.min() > 0 or ahead.max() < 0)
                if holds[arc] and ahead.max() >= 0:
                    return [*path, arc], True, sure
            if arc in seen or covered[arc]:  # rounding hid this link from the other side
                return path, False, False
            seen.add(arc)
            path.append(arc)
        return path, False, sure


def unjoined(arcs: Arcs, marks: Floats, found: list[Chain]) -> Floats:
    """Return the regions that reach past the end of a chain, which rounding kept from going on."""
    tips = [chain.joints[[0, -1]] for chain in found if not chain.closed]
    ends = np.concatenate([arcs.regions[:0], *tips])
    i, j = meeting_pairs(ends, arcs.regions)
    level = meet(ends[i], marks[j, _FIRST]) | meet(ends[i], marks[j, _LAST])
    return arcs.regions[j[~level]]


def chains(arcs: Arcs, marks: Floats) -> list[Chain]:
    """Walk both ways from each arc whose middle is on no earlier chain. `marks` are landmarks."""
    if not len(marks):
        return []
    links, found = _Links(arcs, marks), []
    covered, walked = np.zeros((2, len(marks)), bool)
    for seed in np.argsort(-widths(arcs.regions).max(axis=1), kind="stable").tolist():
        if covered[seed]:
            continue
        path, closed, sure = links.walk(seed, _LAST, covered)
        joints = np.concatenate([marks[[seed], _MIDDLE], marks[path, _LAST]])
        if closed:
            joints[-1] = joints[0]
        else:
            back, _, sure_back = links.walk(seed, _FIRST, covered)
            path, sure = back[::-1] + path, sure and sure_back
            joints = np.concatenate([marks[back[::-1], _FIRST], joints])
        found.append(Chain(np.array(path), joints, closed, sure))
        walked[path] = True
        covered[links.middles[links.held & walked[links.holders]]] = True
        covered[path] = True
    return found
