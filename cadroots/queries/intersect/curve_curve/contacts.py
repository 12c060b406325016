"""From the contact regions of one pair of curves to its contacts and overlaps."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from cadroots.geometry.curve.nurbs import Curve
from cadroots.queries.contact_rules import contact_kind
from cadroots.queries.intersect.curve_curve.connections import CHAIN, SAME_PLACE
from cadroots.queries.intersect.curve_curve.contact_regions import (
    ContactRegion,
    connected,
    measured,
    on_diagonal,
    with_direction,
)
from cadroots.queries.intersect.curve_curve.exact_certificate import certify_exactly
from cadroots.queries.intersect.curve_curve.gap_sampling import REGION_MEASURES, Probe
from cadroots.queries.intersect.curve_curve.jobs import MemberPair
from cadroots.queries.intersect.curve_curve.overlaps import overlap_ranges, polyline
from cadroots.results.intersections import TANGENT, TRANSVERSAL, Overlap
from cadroots.runtime.budget import Budget

Row = tuple[Any, ...]
"""The fields of a `Finding`."""


class PairToName(NamedTuple):
    """Two members of a query, and what naming needs to know of it."""

    curves: tuple[Curve, Curve]
    members: MemberPair
    same: bool  # a curve against itself
    tol: float
    dimension: int
    clock: Budget


def name_places(
    regions: Sequence[ContactRegion], pair: PairToName
) -> tuple[list[Row], list[Overlap]]:
    """Report each place where the curves touch once: as overlaps, or else as one contact."""
    rows, overlaps = [], []
    for place in filter(_touches, connected(regions, SAME_PLACE)):
        pair.clock.check()
        shared = list(overlap_ranges(place, pair.curves))
        for a, b in shared:
            overlaps.append(
                Overlap(a, b, pair.members, partial(polyline, pair.curves[0], *a, pair.dimension))
            )
        if not shared and not (pair.same and on_diagonal(place)):
            rows.append(_contact(place, pair))
    return rows, overlaps


def _touches(place: Sequence[ContactRegion]) -> bool:
    """A region is only what could not be excluded; its curves may still be just too far apart.

    The least gap is found by sampling. Between straight pieces the gap is convex, so the search
    cannot miss it; between pieces that are close all along, it varies only within the margin.
    """
    reach = place[0].tol
    if any(probe.gap <= reach for region in place for probe in region.touching):
        return True
    return any(min(region.nearest.gap, region.flattest.gap) <= reach for region in place)


def _kind(place: Sequence[ContactRegion]) -> int:
    size = place[0].smaller  # zero for a curve that is a point
    corner = not size or any(probe.at_corner for region in place for probe in region.touching)
    flattest = min(region.flattest.sine for region in with_direction(place))
    steepest = max(region.steepest for region in with_direction(place))
    return contact_kind(corner, flattest, steepest, size, place[0].margin)


def _contact(place: Sequence[ContactRegion], pair: PairToName) -> Row:
    kind, curves = _kind(place), pair.curves

    def row(certified: bool, params: Any, box: Any, point: Any) -> Row:
        return kind, certified, pair.members, params, (box[:2], box[2:]), point, (0, 0), 0

    if kind == TRANSVERSAL:
        for region in place:
            if region.proved:
                return row(True, region.nearest.params, region.proof, region.nearest.point)

    region, probe = _tangent_point(place, pair.tol) if kind == TANGENT else _nearest_point(place)
    params, point = _parameters(region, probe), probe.point
    # The enclosure holds the whole contact, as far as it lies on this side of a seam.
    around = [other for other in place if other.sets[CHAIN] == region.sets[CHAIN]]
    box = []
    for k, (curve, value) in enumerate(zip(curves, params, strict=True)):
        lo, hi = curve.domain
        box.append(max(lo, min(value, *(p.extent[2 * k] for p in around))))
        box.append(min(hi, max(value, *(p.extent[2 * k + 1] for p in around))))

    # A root that is neither on a vertex nor proved is shallow, or too close to a knot.
    if kind == TRANSVERSAL and region.planar and probe is region.nearest:
        proof = certify_exactly(curves, params, box) if probe.gap <= region.noise else None
        if proof is not None:
            (s, t), enclosure = proof
            # Step along the curve to the refined root, unless its parameter is too coarse for that.
            if s != params[0]:
                point = [*curves[0].evaluate(s).tolist(), 0.0][:3]
            return row(True, (s, t), enclosure, point)
    return row(False, params, box, point)


def _parameters(region: ContactRegion, probe: Probe) -> list[float]:
    """At a jump the knot itself belongs to the next piece, so step back into the one that ends."""
    params = probe.params
    for end in region.touching:
        if end.vertex < 0 and not end.at_seam and params[end.side] == end.params[end.side]:
            params[end.side] = math.nextafter(params[end.side], -math.inf)
    return params


def _prefer_vertex(
    place: Sequence[ContactRegion],
    best: tuple[ContactRegion, Probe],
    wanted: Callable[[Probe], bool],
) -> tuple[ContactRegion, Probe]:
    """Return the first wanted vertex that is as good, to within rounding."""
    reach = best[1].gap + best[0].noise
    vertices = [
        (region, probe)
        for region in place
        for probe in region.touching
        if wanted(probe) and probe.gap <= reach
    ]
    return min(vertices, key=lambda pair: pair[1].params, default=best)


def _nearest_point(place: Sequence[ContactRegion]) -> tuple[ContactRegion, Probe]:
    best = min(((p, p.nearest) for p in place), key=lambda pair: pair[1].gap)
    return _prefer_vertex(place, best, lambda probe: probe.at_knot or probe.at_corner)


def _tangent_point(place: Sequence[ContactRegion], tol: float) -> tuple[ContactRegion, Probe]:
    """Return where the curves are parallel, which rounding moves far less than it moves a root."""
    reach = place[0].tol
    parallel = [(p, p.flattest) for p in with_direction(place) if p.flattest.gap <= reach]
    if not parallel or any(p.pointlike for p, _ in parallel):
        return _nearest_point(place)
    best = min(parallel, key=lambda pair: pair[1].sine)
    ends = _prefer_vertex(place, best, lambda probe: probe.at_free_end or probe.at_seam)
    return ends if ends is not best else _middle(place, best, tol)


def _middle(
    place: Sequence[ContactRegion], best: tuple[ContactRegion, Probe], tol: float
) -> tuple[ContactRegion, Probe]:
    """At a tangency of high order the sine is lost in rounding; the contact's middle is better."""
    lo = min(region.extent[0] for region in place)
    hi = max(region.extent[1] for region in place)
    middle = lo / 2 + hi / 2
    for region in place:
        start, stop = region.extent[:2]
        if start <= middle <= stop:
            s0, s1, t0, t1 = region.box
            s = s0 + (s1 - s0) * (middle - start) / (stop - start)
            line = np.zeros(1, REGION_MEASURES)
            line["first"], line["second"], line["segments"] = (
                region.first,
                region.second,
                region.segments,
            )
            line["box"], line["share"] = (s, s, t0, t1), s
            probe, noise = next(measured(line, tol, Budget(), True)).flattest, region.noise
            if (
                probe.gap <= best[1].gap + noise
                and probe.sine <= best[1].sine + noise / region.smaller
            ):
                return region, probe
    return best
