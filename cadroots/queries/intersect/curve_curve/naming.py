"""Names the contact regions of a whole query, pair by pair, and drops what is said twice."""

import itertools
from collections.abc import Callable
from dataclasses import replace
from operator import attrgetter

import numpy as np

from cadroots.errors import BudgetExceeded
from cadroots.geometry.curve.conics import stack_points
from cadroots.numerics.arrays import Bools, Records
from cadroots.queries.intersect.curve_curve.contact_regions import (
    REGIONS_AT_ONCE,
    ContactRegion,
    measured,
    to_measure,
)
from cadroots.queries.intersect.curve_curve.contacts import PairToName, name_places
from cadroots.queries.intersect.curve_curve.findings import CONTACT_REGION, FINDING
from cadroots.queries.intersect.curve_curve.jobs import CurveSearch, MemberPair, SearchOutput
from cadroots.queries.intersect.curve_curve.joints import in_joints, may_join
from cadroots.results.intersections import Overlap
from cadroots.runtime.budget import Budget


def _for_each_pair(
    search: CurveSearch,
    rows: Records,
    output: SearchOutput,
    work: Callable[[PairToName, list[ContactRegion]], None],
    trivial: bool,
) -> None:
    """Measure the contact regions among the findings and hand them to `work`, a pair at a time.

    `trivial` regions come only if asked for. Pairs that time does not allow become unvisited.
    """
    rows = rows.compress(rows["kind"] == CONTACT_REGION)
    if not len(rows):
        return
    rows = rows.take(
        np.lexsort([rows["enclosure"][:, 0, 0], *rows["segments"].T[::-1], *rows["index"].T[::-1]])
    )
    jobs, clock = search.jobs(*rows["index"].T), Budget(expired=search.schedule.expired)
    inputs = to_measure(rows, jobs, search.within_one)
    starts = np.flatnonzero(np.diff(inputs["pair"], prepend=-1))
    members, done = rows["index"][starts].tolist(), 0
    # Pairs are measured in batches, and none is divided between two.
    batches = starts[np.diff(starts // REGIONS_AT_ONCE, prepend=-1) > 0].tolist()
    try:
        for start, stop in itertools.pairwise([*batches, len(rows)]):
            regions = measured(inputs[start:stop], search.tol, clock, trivial)
            for number, group in itertools.groupby(regions, attrgetter("pair")):
                (i, j), own = members[number], list(group)
                curves, same = search.curves((i, j)), own[0].same
                work(PairToName(curves, (i, j), same, search.tol, search.dimension, clock), own)
                done = number + 1
    except BudgetExceeded:
        output.unvisited += search.unvisited(jobs.take(starts[done:]))


def name_regions(
    search: CurveSearch, rows: Records, output: SearchOutput
) -> tuple[Records, list[Overlap]]:
    """Return the contacts and the overlaps that the contact regions among the findings make."""
    contacts, overlaps = [], []

    def work(pair: PairToName, regions: list[ContactRegion]) -> None:
        touching, shared = name_places(regions, pair)
        contacts.extend(touching)
        overlaps.extend(shared)

    _for_each_pair(search, rows, output, work, trivial=False)
    return np.array(contacts, FINDING), overlaps


class _ByPair:
    """Looks up a pair's rows among sorted ones."""

    def __init__(self, rows: Records) -> None:
        members = rows["index"]
        self._keys = members[:, 0] << 32 | members[:, 1]

    def __getitem__(self, pair: MemberPair) -> slice:
        key = pair[0] << 32 | pair[1]
        return slice(*np.searchsorted(self._keys, [key, key + 1]))


def in_overlaps(rows: Records, overlaps: list[Overlap]) -> Bools:
    """Tell which contacts lie inside an overlap on both curves, as where a shared loop crosses."""
    inside, by_pair = np.zeros(len(rows), bool), _ByPair(rows)
    for pair, group in itertools.groupby(overlaps, attrgetter("index")):
        own = by_pair[pair]
        if own.start == own.stop:
            continue
        boxes = rows["enclosure"][own].reshape(-1, 4)
        # The rows are in the order of s, so those that can meet an overlap are one short run.
        reached = np.maximum.accumulate(boxes[:, 1])
        remaining = np.minimum.accumulate(boxes[::-1, 0])[::-1].copy()
        for overlap in group:
            (a0, a1), (b0, b1) = overlap.a, sorted(overlap.b)
            run = slice(reached.searchsorted(a0), remaining.searchsorted(a1, "right"))
            s0, s1, t0, t1 = boxes[run].T
            inside[own][run] |= (a0 <= s1) & (s0 <= a1) & (b0 <= t1) & (t0 <= b1)
    return inside


def without_joints(
    search: CurveSearch, rows: Records, overlaps: list[Overlap], output: SearchOutput
) -> tuple[Records, list[Overlap]]:
    """Return the sorted contacts and the overlaps that lie in no joint: see `joints`."""
    shared: dict[MemberPair, list[Overlap]] = {}
    for overlap in overlaps:
        shared.setdefault(overlap.index, []).append(overlap)
    members = search.firsts
    pairs = np.concatenate([rows["index"], np.array(list(shared), np.int64).reshape(-1, 2)])
    pairs = np.unique(pairs[may_join(members, pairs, search.tol, search.join_tol)], axis=0)
    if not len(pairs):
        return rows, overlaps
    tol = float(members.tolerances(search.tol)[np.searchsorted(members.present, pairs)].max())
    wide = replace(search, tol=max(tol, search.join_tol))
    again = wide.run(wide.jobs(*pairs.T))
    output.unvisited += again.unvisited
    keep, by_pair = np.ones(len(rows), bool), _ByPair(rows)

    def work(pair: PairToName, regions: list[ContactRegion]) -> None:
        own, stretches = by_pair[pair.members], shared.get(pair.members, [])
        ranges = [*rows["params"][own, :, None].repeat(2, 2), *((o.a, o.b) for o in stretches)]
        points = [*rows["point"][own, None].repeat(2, 1)]
        points += [stack_points(*o.points[[0, -1]], np.zeros(3))[:2] for o in stretches]
        joined, count = (
            in_joints(regions, pair, np.array(ranges), np.array(points)),
            own.stop - own.start,
        )
        keep[own] = ~joined[:count]
        shared[pair.members] = list(itertools.compress(stretches, ~joined[count:]))

    _for_each_pair(wide, again.findings(), output, work, trivial=True)
    return rows.compress(keep), [overlap for group in shared.values() for overlap in group]
