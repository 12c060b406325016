"""The curves of a flat drawing, joined at their ends, and short walks along them.

Curve i has the ends 2 i and 2 i + 1. Lengths and widths come from samples; whether curves meet
never does.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import cadroots as cr

Floats = NDArray[np.float64]

Place = tuple[int, float]
"""A curve and a parameter on it."""

CHORDS = 32
"""For each span. They miss 1e-4 of the length of a quarter circle."""

WINDING = 10
"""A walk gives up after this many times the width that it looks for. A circle needs pi."""

ROUNDING_ULPS = 64
"""Ends this close meet at any tolerance, as they do in the search."""

_STEPS = np.linspace(0, 1, CHORDS + 1)
_ANGLES = np.radians(np.arange(180))  # a width in steps of a degree is short by 4e-5 at most
_DIRECTIONS = np.array([np.cos(_ANGLES), np.sin(_ANGLES)])


class Track:
    """A curve with a table of samples."""

    def __init__(self, curve: cr.Curve) -> None:
        self.curve, self.domain = curve, curve.domain
        if curve.degree == 1:
            self._params, self.points = curve.knots[1:-1], curve.control_points
        else:
            breaks = np.unique(curve.knots.clip(*self.domain))
            inner = breaks[:-1, None] + np.diff(breaks)[:, None] * _STEPS[:-1]
            self._params = np.append(inner, breaks[-1])
            self.points = curve.evaluate(self._params)
        self._lengths = _lengths(self.points)
        self.length = float(self._lengths[-1])

    def along(self, t: float) -> float:
        """Return the length from the start to a parameter."""
        return float(np.interp(t, self._params, self._lengths))

    def between(self, s: float, t: float) -> Floats:
        """Return points of the piece between two parameters, in the curve's order."""
        low, high = sorted((s, t))
        first, last = np.searchsorted(self._params, (low, high))
        return self.curve.evaluate(
            np.union1d(self._params[first:last], low + (high - low) * _STEPS)
        )

    def length_between(self, s: float, t: float) -> float:
        """Return the length of a piece, however small a part of a span it is."""
        return float(_lengths(self.between(s, t))[-1])


def _lengths(points: Floats) -> Floats:
    return np.concatenate([[0.0], np.hypot(*(points[1:] - points[:-1]).T).cumsum()])


def diagonal(tracks: Sequence[Track]) -> float:
    """Return the diagonal of the box around the curves."""
    return math.hypot(*np.ptp(np.concatenate([track.points for track in tracks]), axis=0))


def width(parts: Iterable[Floats]) -> float:
    """Return the greatest distance between any two of the points."""
    points = np.concatenate(list(parts))
    return float(np.ptp((points - points[0]) @ _DIRECTIONS, axis=0).max())


class Leg(NamedTuple):
    """The piece of one curve that a walk covers. It heads for the end `towards`."""

    start: float
    stop: float
    towards: int

    @property
    def curve(self) -> int:
        return self.towards // 2


class Network:
    """`meeting[end]` has all ends at its place, itself included. A closed curve's are its own."""

    def __init__(self, tracks: Sequence[Track], tol: float) -> None:
        self.tracks = tracks
        self.ends: list[list[float]] = [t.points[k].tolist() for t in tracks for k in (0, -1)]
        largest = max(float(np.abs(track.points).max()) for track in tracks)
        self.tol = max(tol, ROUNDING_ULPS * math.ulp(largest))
        self.closed = [self.apart(2 * i, 2 * i + 1) <= self.tol for i in range(len(tracks))]
        self.open_ends = [end for end in range(len(self.ends)) if not self.closed[end // 2]]
        self.meeting = [[end, end ^ 1] for end in range(len(self.ends))]
        # A curve shorter than `tol` counts as closed, but a run of them still links two ends.
        links = [e for e in range(len(self.ends)) if tracks[e // 2].length <= self.tol]
        for group in self._groups(sorted({*self.open_ends, *links})):
            ends = sorted(end for end in group if not self.closed[end // 2])
            for end in ends:
                self.meeting[end] = ends

    def _groups(self, ends: list[int]) -> Iterable[list[int]]:
        """Return the sets of these ends that are connected by steps within `tol`."""
        groups = {end: [end] for end in ends}
        for a, b in self.near_pairs(ends, self.tol):
            fewer, more = sorted((groups[a], groups[b]), key=len)
            if fewer is not more:
                more += fewer
                groups.update(dict.fromkeys(fewer, more))
        return (group for end, group in groups.items() if end == group[0])

    def apart(self, a: int, b: int) -> float:
        """Return the distance between two ends."""
        return math.dist(self.ends[a], self.ends[b])

    def place(self, end: int) -> Place:
        """Return where an end is on its curve."""
        return end // 2, self.tracks[end // 2].domain[end % 2]

    def near_pairs(self, ends: Iterable[int], reach: float) -> Iterator[tuple[int, int]]:
        """Yield each pair of these ends that is within a positive distance."""
        cells: defaultdict[tuple[int, int], list[int]] = defaultdict(list)
        for end in ends:
            x, y = (math.floor(value / reach) for value in self.ends[end])
            for cell in itertools.product((x - 1, x, x + 1), (y - 1, y, y + 1)):
                yield from ((o, end) for o in cells.get(cell, ()) if self.apart(o, end) <= reach)
            cells[x, y].append(end)

    def walk(self, start: Place, forwards: int, length: float) -> Iterator[Leg]:
        """Go on through seams and joints of two ends, until past `length` or once round."""
        (curve, t), seen = start, set()
        towards = 2 * curve + forwards
        while length >= 0:
            curve, stop = self.place(towards)
            yield Leg(t, stop, towards)
            if len(self.meeting[towards]) != 2 or towards in seen:
                return
            seen.add(towards)
            length -= abs(self.tracks[curve].along(stop) - self.tracks[curve].along(t))
            entry = sum(self.meeting[towards]) - towards
            t, towards = self.place(entry)[1], entry ^ 1

    def route(self, start: Place, goal: Place, size: float) -> list[Floats] | None:
        """Return the points of a walk from one place to another that is narrower than `size`."""
        for forwards in (1, 0):
            legs: list[Leg] = []
            for leg in self.walk(start, forwards, WINDING * size):
                if leg.curve == goal[0] and min(leg[:2]) <= goal[1] <= max(leg[:2]):
                    if points := self._if_narrow([*legs, leg._replace(stop=goal[1])], size):
                        return points
                    break
                legs.append(leg)
        return None

    def stub(self, start: Place, size: float) -> tuple[int, list[Floats]] | None:
        """Return the nearest unjoined end on a walk narrower than `size`, and the points."""
        stubs = []
        for forwards in (1, 0):
            legs = list(self.walk(start, forwards, WINDING * size))
            end = legs[-1].towards
            if len(self.meeting[end]) == 1 and (points := self._if_narrow(legs, size)):
                stubs.append((end, points))
        return min(stubs, key=lambda stub: width(stub[1]), default=None)

    def _if_narrow(self, legs: list[Leg], size: float) -> list[Floats] | None:
        pieces = [(self.tracks[leg.curve], leg.start, leg.stop) for leg in legs]
        if sum(abs(track.along(s) - track.along(t)) for track, s, t in pieces) > WINDING * size:
            return None
        points = [track.between(s, t) for track, s, t in pieces]
        return points if width(points) < size else None
