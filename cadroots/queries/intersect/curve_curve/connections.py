"""The kernel that connects contact regions across the vertices between segments.

A vertex touches a nearly straight segment in one interval, so regions that hold the same vertex
against the same segment are connected. Each region is in one set of each kind below, which is
numbered by one of its regions.
"""

import math

import numpy as np

from cadroots.geometry.curve.table import table_at
from cadroots.numerics.arrays import Ints, Pair, Records, dtype_of
from cadroots.queries.contact_rules import is_overlap
from cadroots.queries.intersect.curve_curve.gap_sampling import NEAREST, Probe, RegionMeasures
from cadroots.runtime.kernels import inlined, kernel, subroutine

SAME_PLACE, CHAIN, FORWARD, BACKWARD = range(4)
"""A place is connected in the model: across seams and, on one curve, swaps. A chain is connected in
the parameter plane itself. A forward or backward chain has only the regions on which t rises or
falls with s, and is left out unless it may be an overlap."""

LEFT_OUT = -1

_VERTEX_PAIR = 2  # an edge is keyed by a side, a vertex and a segment, or by this and two vertices
_EDGES = 8  # room in the hash table for each region, which has four vertices and two corners

Edge = tuple[int, int, int, int]


class _Summary:
    """The ranges of the distances along the curves, and the parting, over one set."""

    reach: Pair
    stops_a: Pair  # of the vertices that could end an overlap
    stops_b: Pair
    parting: float
    diagonal: bool  # it holds a vertex of a curve paired with itself
    wanted: bool


_SUMMARY = dtype_of(_Summary)


@subroutine
def _root(regions: Records, kind: int, k: int) -> int:
    while regions[k].sets[kind] != k:
        sets = regions[k].sets
        k = sets[kind] = regions[sets[kind]].sets[kind]
    return k


@subroutine
def _link(regions: Records, kind: int, k: int, edge: Edge, owners: Ints) -> None:
    """Join region k to the first region with this edge. `owners` is a hash table of those."""
    slot = 0
    for part in edge:
        slot = (slot + part) * 1_000_003 % len(owners)
    while owners[slot, 4] >= 0:
        if (owners[slot, 0], owners[slot, 1], owners[slot, 2], owners[slot, 3]) == edge:
            regions[_root(regions, kind, k)].sets[kind] = _root(regions, kind, owners[slot, 4])
            return
        slot = (slot + 1) % len(owners)
    owners[slot, 0], owners[slot, 1], owners[slot, 2], owners[slot, 3] = edge
    owners[slot, 4] = k


@inlined
def _at_corner(a: Probe, b: Probe, rising: bool, margin: float) -> bool:
    """Tell whether two vertices coincide, on the diagonal of their box that a chain follows.

    Chains connect there too: the pairs of segments beside such a corner may have been left out.
    """
    apart = max(abs(a.along_a - b.along_a), abs(a.along_b - b.along_b))
    touching = max(a.gap, b.gap) < math.inf and not (a.at_seam or b.at_seam)
    return touching and (a.last == b.last) == rising and apart <= 2 * margin


@subroutine
def _connect(regions: Records, probes: Records, kind: int, owners: Ints) -> None:
    for slot in range(len(owners)):
        owners[slot, 4] = -1
    for k in range(len(regions)):
        region, own = regions[k], probes[k]
        aligned = region.heading > 0 if kind == FORWARD else region.heading < 0
        region.sets[kind] = k if kind < FORWARD or aligned or region.pointlike else LEFT_OUT
        within = region.pair if kind == SAME_PLACE else region.sets[SAME_PLACE]
        for end in range(NEAREST if region.sets[kind] == k else 0):
            probe = own[end]
            if probe.gap < math.inf and (kind == SAME_PLACE or not probe.at_seam):
                side = 0 if kind == SAME_PLACE and region.same else probe.side
                edge = within, side, probe.vertex, region.segments[1 - probe.side]
                _link(regions, kind, k, edge, owners)
            for other in range(2, 4 if kind != SAME_PLACE and end < 2 else 0):
                if _at_corner(probe, own[other], kind != BACKWARD, region.margin):
                    edge = within, _VERTEX_PAIR, probe.vertex, own[other].vertex
                    _link(regions, kind, k, edge, owners)
    for k in range(len(regions)):
        if regions[k].sets[kind] != LEFT_OUT:
            regions[k].sets[kind] = _root(regions, kind, k)


@inlined
def _widen(interval: Pair, value: float) -> None:
    interval[0], interval[1] = min(interval[0], value), max(interval[1], value)


@subroutine
def _summarise(regions: Records, probes: Records, kind: int, summaries: Records) -> None:
    for k in range(len(regions)):
        total = summaries[k]
        total.reach[0] = total.stops_a[0] = total.stops_b[0] = total.parting = math.inf
        total.reach[1] = total.stops_a[1] = total.stops_b[1] = -math.inf
        total.diagonal = False
    for k in range(len(regions)):
        region = regions[k]
        if region.sets[kind] == LEFT_OUT:
            continue
        total = summaries[region.sets[kind]]
        total.parting = min(total.parting, region.parting)
        for end in range(NEAREST):
            probe = probes[k, end]
            _widen(total.reach, region.along[end & 1])
            if probe.gap < math.inf:
                total.diagonal |= region.same and probe.vertex == region.segments[1 - probe.side]
                if probe.at_knot or probe.at_corner:
                    _widen(total.stops_a, probe.along_a)
                    _widen(total.stops_b, probe.along_b)


@inlined
def _may_overlap(region: RegionMeasures, total: _Summary, kind: int) -> bool:
    """An overlap runs between two stops, so it is no longer than their range on either curve."""
    if kind == FORWARD and total.diagonal:  # every curve runs along itself
        return False
    degree = max(table_at(region.first).degree, table_at(region.second).degree)
    longest = min(total.stops_a[1] - total.stops_a[0], total.stops_b[1] - total.stops_b[0])
    extent = total.reach[1] - total.reach[0]
    return is_overlap(longest, extent, total.parting, region.margin, degree)


@kernel
def connect_regions(regions: Records, probes: Records) -> None:
    """Fill in `sets` and `trivial`, from the outlines of all the regions of some pairs."""
    owners = np.empty((_EDGES * len(regions) + 1, 5), np.int64)
    summaries = np.zeros(len(regions), _SUMMARY)
    for kind in SAME_PLACE, CHAIN, FORWARD, BACKWARD:
        _connect(regions, probes, kind, owners)
    for kind in FORWARD, BACKWARD, SAME_PLACE:
        _summarise(regions, probes, kind, summaries)
        for k in range(len(regions)):
            region = regions[k]
            place = summaries[region.sets[SAME_PLACE]]
            if kind == SAME_PLACE:
                region.trivial = place.diagonal and not place.wanted
            elif region.sets[kind] != LEFT_OUT:
                if _may_overlap(region, summaries[region.sets[kind]], kind):
                    place.wanted = True
                else:
                    region.sets[kind] = LEFT_OUT
