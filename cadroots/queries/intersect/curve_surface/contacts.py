"""Names the connected sets of one curve on one target, by the rules in `contact_rules`."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cadroots.geometry.tolerance import KINK
from cadroots.numerics.arrays import Floats
from cadroots.numerics.boxes import hull, meet
from cadroots.queries.contact_rules import LEVEL_SAMPLES, contact_kind, is_parallel
from cadroots.queries.intersect.curve_surface.contact_sets import (
    Located,
    Position,
    connected_sets,
    corners_in,
    meet_at_seam,
)
from cadroots.queries.intersect.curve_surface.gap_tracing import ContactInterval, bisect
from cadroots.queries.intersect.curve_surface.overlaps import SurfaceOverlap, overlap_in
from cadroots.queries.intersect.curve_surface.pairing import GAP_RESOLUTION, Sample
from cadroots.queries.intersect.curve_surface.span_search import PROOF_WIDTHS, SpanSearch
from cadroots.results.intersections import TANGENT, TRANSVERSAL


class SurfaceContact(NamedTuple):
    """One place of contact. `params` and `enclosure` have the curve's parameter first."""

    sample: Sample
    params: list[float]
    kind: int
    certified: bool
    enclosure: Floats


class CurveOutline(NamedTuple):
    """A curve's number of spans, its corners, and how far it and the target may be rounded."""

    spans: int
    corners: list[Position]
    rounding: float


def name_intervals(
    intervals: list[ContactInterval], outline: CurveOutline, search: SpanSearch
) -> tuple[list[SurfaceContact], list[SurfaceOverlap]]:
    """Return the contacts and the overlaps, each in the order of the curve."""
    groups = connected_sets(intervals)
    found = [
        overlap_in(x, list(corners_in(x, outline.corners, outline.spans)), outline.rounding)
        for x in groups
    ]
    if len(groups) > 1 and meet_at_seam(groups[0], groups[-1], outline.spans - 1):
        if found[-1] is None:
            groups[0] += groups.pop()
            found.pop()
        elif found[0] is None:
            del groups[0], found[0]
    contacts = []
    for group, shared in zip(groups, found, strict=True):
        if shared is None:
            # Each proved crossing of a patch is on its own, as where a surface crosses itself.
            apart = all(s.proof is not None and s.best.foot for s in group)
            parts = [[interval] for interval in group] if apart else [group]
            contacts += [_contact(part, outline, search) for part in parts]
    contacts.sort(key=lambda contact: contact.params)
    for i, (a, b) in enumerate(pairwise(list(contacts))):
        # Rounding to the caller's parameters may have widened one enclosure onto the next root.
        if meet(a.enclosure, b.enclosure):
            contacts[i : i + 2] = (x._replace(certified=False) for x in contacts[i : i + 2])
    return contacts, [shared for shared in found if shared is not None]


def _contact(
    group: list[ContactInterval], outline: CurveOutline, search: SpanSearch
) -> SurfaceContact:
    sound = _sound(group, outline.rounding)
    size, tol = group[0].pairing.size, group[0].pairing.tol
    nearest = _nearest(sound)
    steepest = max(abs(sample.sine) for interval in sound for sample in interval.samples)
    flattest, sine = nearest, 0.0
    if not is_parallel(steepest, size, tol):
        flattest, sine = _flattest(sound, steepest)
    corner = min(corners_in(group, outline.corners, outline.spans), key=_gap, default=None)
    sheets = [(x.pairing, x.samples) for x in (nearest.interval, *group)]
    singular = not any(nearest.sample.direction) or nearest.interval.pairing.has_crease(
        nearest.sample, sheets, outline.rounding
    )
    kind = contact_kind(corner is not None or singular, sine, steepest, size, tol)
    if corner is None and kind != TANGENT:
        chosen, sample = _nearest([nearest.interval, *group])
        sample = sample._replace(normal=nearest.sample.normal)
    else:
        chosen, sample = corner or flattest

    pairing, proof = chosen.pairing, chosen.proof
    if len(group) == 1 and (kind == TRANSVERSAL or proof is not None):
        if proof is None or np.ptp(proof, axis=1).max() > 64 * PROOF_WIDTHS[0]:
            tighter = search.prove(pairing, sample)
            proof = proof if tighter is None else tighter
        if proof is not None and pairing.box_inside_trims(proof):
            enclosure, ranges = pairing.enclosing(proof), pairing.ranges
            params = np.clip(pairing.params(sample), *enclosure.T).tolist()
            inside = ((ranges[:, 0] < enclosure[:, 0]) & (enclosure[:, 1] < ranges[:, 1])).all()
            return SurfaceContact(sample, params, kind, bool(inside), enclosure)
    # Over a closed curve's seam, the enclosure is that of the side on which the contact is given.
    side = next(
        part for part in connected_sets(group) if any(interval is chosen for interval in part)
    )
    params = pairing.params(sample)
    boxes = [np.column_stack([params, params]), *map(_box_around, side)]
    return SurfaceContact(sample, params, kind, False, hull(np.array(boxes)))


def _gap(where: Located) -> float:
    return where.sample.gap


def _sound(group: list[ContactInterval], rounding: float) -> list[ContactInterval]:
    """Leave out the spans and patches that are so small that rounding decides their direction.

    If all are like that, the broadest stay.
    """
    if len(group) == 1:
        return group
    breadths = [interval.pairing.breadth() for interval in group]
    least = min((rounding + group[0].pairing.noise) / KINK, max(breadths) / 2)
    return [x for x, breadth in zip(group, breadths, strict=True) if breadth >= least]


def _nearest(group: list[ContactInterval]) -> Located:
    """Return the least gap; of equally good places the first, as at the start of a seam."""
    sampled = min(sample.gap for interval in group for sample in interval.samples)
    group = [x for x in group if _likely_gap(x) <= sampled + x.pairing.noise]
    least = min(interval.best.gap + interval.pairing.noise for interval in group)
    return next(Located(x, x.best) for x in group if x.best.gap <= least)


def _likely_gap(interval: ContactInterval) -> float:
    """Return how low the gap may dip between the samples, judging by their rates."""
    dips = (
        min(a.gap, b.gap) - max(a.rate, b.rate) * (b.s - a.s) for a, b in pairwise(interval.samples)
    )
    return min(dips, default=interval.samples[0].gap)


def _flattest(group: list[ContactInterval], steepest: float) -> tuple[Located, float]:
    """Return where the sine is least, and its size there: zero if it changes sign."""
    turns = []
    for interval in group:
        for a, b in pairwise(interval.samples):
            if a.sine * b.sine < 0:
                ends = bisect(interval.pairing, a, b, lambda x, a=a: x.sine * a.sine > 0)  # type: ignore[misc]
                turns.append(Located(interval, min(ends, key=_tilt)))
                break
    if turns:
        return min(turns, key=_gap), 0.0
    lowest = [min(map(_tilt, interval.samples)) for interval in group]
    interval = group[lowest.index(min(lowest))]
    sample = min(interval.samples, key=_tilt)
    if _tilt(sample) < LEVEL_SAMPLES * steepest:
        sample = interval.least(_tilt, 0.0)
    # The same place at the start of an earlier span, as at a seam, comes first.
    slack = GAP_RESOLUTION * interval.pairing.tol
    starts = (Located(x, x.samples[0]) for x in group)
    same = (x for x in starts if math.dist(x.sample.point, sample.point) <= slack)
    return next(same, Located(interval, sample)), _tilt(sample)


def _tilt(sample: Sample) -> float:
    return abs(sample.sine)


def _box_around(interval: ContactInterval) -> Floats:
    """Return the box around an interval, in the caller's parameters."""
    if interval.proof is not None:
        return interval.pairing.enclosing(interval.proof)
    box = hull(np.array([(x.s, *x.foot) for x in interval.samples])[..., None].repeat(2, 2))
    box[0] = interval.low, interval.high
    return interval.pairing.enclosing(box)
