"""Turns the contacts and the ends of a drawing's curves into findings."""

import bisect
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import cadroots as cr
from cadroots.cli.check.network import WINDING, Floats, Network, Place, width
from cadroots.cli.check.sides import cross_over

MINOR = "minor"
KINDS = ("doubled", "crossing", "gap", "open_end", "junction", "touch", MINOR)
"""Worst first."""

AT_AN_END = 2
"""A contact's point is within `tol` of both curves, so within this many of an end that it holds."""


class Limits(NamedTuple):
    """The distances of the options with the same names."""

    tol: float
    minor: float
    gap: float


class Finding(NamedTuple):
    """`curves` has one index for an open end, and else two. `overlap` is a doubled stretch."""

    kind: str
    point: Sequence[float]
    size: float
    curves: tuple[int, ...]
    overlap: cr.Overlap | None = None


def findings(
    network: Network, contacts: cr.Intersections, limits: Limits, complete: bool
) -> list[Finding]:
    """Return all findings, worst first. Only a complete search can show that an end is loose."""
    survey = _Survey(network, limits)
    found = [survey.overlap(overlap) for overlap in contacts.overlaps]
    found += survey.contacts(list(contacts))
    found += survey.forks()
    if complete:
        found += survey.loose_ends()
    return sorted(found, key=lambda finding: (KINDS.index(finding.kind), -finding.size))


class _Survey:
    """Its steps run in their order here: each notes the ends that its findings account for."""

    def __init__(self, network: Network, limits: Limits) -> None:
        self._network, self._tracks, self._limits = network, network.tracks, limits
        self._held: set[int] = set()  # ends that lie on a curve, or barely overshoot one
        self._doubled: set[int] = set()  # ends at which a doubled stretch stops
        self._spiked: set[int] = set()  # the same for a minor one

    def overlap(self, overlap: cr.Overlap) -> Finding:
        """Name a stretch that is drawn twice."""
        (i, j), (start, stop) = overlap.index, overlap.a
        ends = [
            end
            for curve, params in ((i, overlap.a), (j, overlap.b))
            for point in self._tracks[curve].curve.evaluate(params)
            for end in self._ends_at(curve, point)
        ]
        self._held.update(ends)
        middle = (start + stop) / 2
        point = self._tracks[i].curve.evaluate(middle).tolist()
        if math.dist(overlap.points[0], overlap.points[-1]) < self._limits.minor:
            size = self._minor_size((i, middle), (j, sum(overlap.b) / 2), overlap.points)
            if size is not None:
                self._spiked.update(ends)
                return Finding(MINOR, point, size, (i, j))
        self._doubled.update(ends)
        return Finding(
            "doubled", point, self._tracks[i].length_between(start, stop), (i, j), overlap
        )

    def contacts(self, contacts: list[Any]) -> Iterator[Finding]:
        """Name the points at which curves meet."""
        cuts = defaultdict(list)  # how far along a curve it meets another
        for contact in contacts:
            for pair, t in zip((contact.index, contact.index[::-1]), contact.params, strict=True):
                cuts[pair].append(self._tracks[pair[0]].along(t))
        for lengths in cuts.values():
            lengths.sort()
        crossings: list[Any] = []
        unclear: list[Any] = []
        for contact in contacts:
            point, ends = contact.point.tolist(), self._ends_in(contact)
            self._held.update(ends)
            a, b = zip(contact.index, contact.params.tolist(), strict=True)
            size = self._minor_size(a, b)
            if size is None and ends:
                size = self._loop_at_joint(contact, ends)
            if size is not None:
                yield Finding(MINOR, point, size, contact.index)
            elif not ends:
                (crossings if contact.kind == "transversal" else unclear).append(contact)
            elif not any(self._is_doubled(end) for end in ends):
                size = min(self._tracks[end // 2].length for end in ends)
                yield Finding("junction", point, size, contact.index)
        for contact, crosses in zip(unclear, cross_over(self._network, unclear), strict=True):
            if crosses:
                crossings.append(contact)
            else:
                size = self._tracks[contact.index[0]].length_between(*contact.enclosure[0])
                yield Finding("touch", contact.point.tolist(), size, contact.index)
        for contact in crossings:
            sides = zip((contact.index, contact.index[::-1]), contact.params, strict=True)
            size = min(self._piece(pair[0], t, cuts[pair]) for pair, t in sides)
            yield Finding("crossing", contact.point.tolist(), size, contact.index)

    def forks(self) -> Iterator[Finding]:
        """Name the places at which more than two ends meet, which the search takes for joints."""
        network = self._network
        for end in network.open_ends:
            ends = network.meeting[end]
            if len(ends) <= 2 or end != ends[0] or self._is_doubled(end):
                continue
            loops = {end: points for end in ends if (points := self._returns(end))}
            rest = sorted(set(ends) - set(loops), key=lambda e: self._tracks[e // 2].length)
            if len(rest) > 2:
                size, pair = self._tracks[rest[0] // 2].length, (rest[0] // 2, rest[-1] // 2)
                yield Finding("junction", network.ends[end], size, tuple(sorted(pair)))
                continue
            if len(rest) == 1 and rest[0] not in self._held:
                yield self._open_end(rest[0])
            if not self._spiked.intersection(loops):
                first, points = next(iter(loops.items()))
                yield Finding(MINOR, network.ends[end], width(points), (first // 2,) * 2)

    def loose_ends(self) -> Iterator[Finding]:
        """Pair the ends that meet nothing into gaps, nearest first. The rest are open ends."""
        network, widest = self._network, self._limits.gap
        loose = {e for e in network.open_ends if len(network.meeting[e]) == 1} - self._held
        reach = network.tol
        while loose and reach < widest:  # a growing reach keeps the pairs few among dense ends
            reach = min(4 * reach, widest)
            pairs = network.near_pairs(sorted(loose), reach)
            for size, a, b in sorted((network.apart(a, b), a, b) for a, b in pairs):
                # The two ends of a short dash are close, but have no gap between them.
                if {a, b} <= loose and not network.route(
                    network.place(a), network.place(b), size + network.tol
                ):
                    loose -= {a, b}
                    middle = [
                        (p + q) / 2 for p, q in zip(*(network.ends[e] for e in (a, b)), strict=True)
                    ]
                    yield Finding("gap", middle, size, (a // 2, b // 2))
        yield from map(self._open_end, sorted(loose))

    def _open_end(self, end: int) -> Finding:
        size = self._tracks[end // 2].length
        return Finding("open_end", self._network.ends[end], size, (end // 2,))

    def _minor_size(self, a: Place, b: Place, *shared: Floats) -> float | None:
        """Return the width of a small loop from a to b, or of two ends that barely overshoot."""
        network, limit = self._network, self._limits.minor
        if (loop := network.route(a, b, limit)) and (size := width([*loop, *shared])) < limit:
            return size
        first = network.stub(a, limit)
        second = first and network.stub(b, limit)
        if first and second and first[0] != second[0]:
            size = max(width([*points, *shared]) for _, points in (first, second))
            if size < limit:
                self._held.update((first[0], second[0]))
                return size
        return None

    def _loop_at_joint(self, contact: Any, ends: list[int]) -> float | None:
        """Return the width of a small closed curve that sits on a joint."""
        if all(len(self._network.meeting[end]) == 2 for end in ends):
            for i in filter(self._network.closed.__getitem__, contact.index):
                if (size := width([self._tracks[i].points])) < self._limits.minor:
                    return size
        return None

    def _returns(self, end: int) -> list[Floats] | None:
        """Return the points of a small loop that leaves a fork by this end and comes back."""
        network = self._network
        others = (other for other in network.meeting[end] if other != end)
        *_, last = network.walk(network.place(end), 1 - end % 2, WINDING * self._limits.minor)
        if last.towards not in others:
            return None
        return network.route(network.place(end), network.place(last.towards), self._limits.minor)

    def _is_doubled(self, end: int) -> bool:
        return not self._doubled.isdisjoint(self._network.meeting[end])

    def _ends_at(self, curve: int, point: Floats) -> list[int]:
        network = self._network
        ends = () if network.closed[curve] else (2 * curve, 2 * curve + 1)
        return [e for e in ends if math.dist(network.ends[e], point) <= AT_AN_END * network.tol]

    def _ends_in(self, contact: Any) -> list[int]:
        """Return the ends in a contact. A tangent one is long, so its limits count too."""
        ends = []
        for curve, limits in zip(contact.index, contact.enclosure, strict=True):
            ends += self._ends_at(curve, contact.point)
            if not contact.certified and not self._network.closed[curve]:
                points = self._tracks[curve].curve.evaluate(
                    limits.clip(*self._tracks[curve].domain)
                )
                ends += itertools.chain(*(self._ends_at(curve, point) for point in points))
        return ends

    def _piece(self, curve: int, t: float, cuts: list[float]) -> float:
        """Return the length of a curve from t to the nearest other cut, or to an end."""
        track = self._tracks[curve]
        here = track.along(t)
        k = bisect.bisect_left(cuts, here)
        closed = self._network.closed[curve]
        before = cuts[k - 1] if k else cuts[-1] - track.length if closed else 0.0
        after = cuts[k + 1] if k + 1 < len(cuts) else track.length + (cuts[0] if closed else 0.0)
        return min(here - before, after - here)
