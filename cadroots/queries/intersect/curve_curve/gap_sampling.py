"""The kernel that measures contact regions, so that Python can name them as contacts and overlaps.

Its minima come from sampling. They classify what the search has kept, and prove nothing.
"""

import math
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np

from cadroots.bernstein.curve_nets import point_and_derivative
from cadroots.geometry.curve.fat_line import end_leg
from cadroots.geometry.curve.table import Segment, Table, net_of, parameter, segment_of, table_at
from cadroots.numerics.arrays import Floats, IntPair, Ints, Pair, Records, dtype_of
from cadroots.numerics.boxes import GOLDEN_SECTION
from cadroots.numerics.vectors import Vector, add_scaled, cross, dot, norm, normalised, sub, vector
from cadroots.queries.contact_rules import LEVEL_SAMPLES
from cadroots.queries.intersect.curve_curve.crossing import (
    newton_crossing,
    root_enclosure,
    to_model,
)
from cadroots.queries.intersect.curve_curve.findings import Box
from cadroots.queries.intersect.curve_curve.pairs import (
    DEFAULT_TOL,
    CurvePair,
    SegmentPair,
    flat_axis,
    margins,
    shift_between,
)
from cadroots.runtime.kernels import inlined, kernel, subroutine
from cadroots.runtime.memory import raw

_GAP_SAMPLES = 8
_GOLDEN_SECTIONS = 56  # shrink a bracket to 2e-12 of its width
NEAREST, FLATTEST, PROBES = 4, 5, 6
"""A region's probes: at a's start and end, at b's start and end, and then these two."""

Quadruple = Annotated[Floats, np.float64, 4]


@dataclass(slots=True)
class Probe:
    """One place on both segments. The fields from `side` on describe a segment's end."""

    s: float  # the curves' parameters
    t: float
    gap: float  # infinite if there is no such probe
    sine: float
    along_a: float  # distances along the curves
    along_b: float
    x: float
    y: float
    z: float
    side: int  # 0 at an end of a's segment, 1 at an end of b's
    last: bool  # which of its ends
    vertex: int  # the number of the segment that starts there; negative at a free last point
    at_knot: bool
    at_corner: bool
    at_free_end: bool  # the curve does not go on there
    at_seam: bool  # the first or last point of the whole curve

    @property
    def params(self) -> list[float]:
        return [self.s, self.t]

    @property
    def point(self) -> list[float]:
        return [self.x, self.y, self.z]


@dataclass(slots=True)
class RegionMeasures:
    """A contact region, in the fields up to `share`, and what the kernel measures on it."""

    pair: int  # the number of its pair of members
    same: bool  # a curve against itself
    first: int  # the addresses of the tables
    second: int
    segments: IntPair
    box: Quadruple  # in the segments' parameters
    share: Pair  # the range of s that is nearer to it than to another region of these segments
    steepest: float  # the greatest sine
    parting: float  # the slowest rate at which the gap grows where it passes `tol` sideways; else 1
    margin: float
    tol: float  # the greatest gap of a contact
    planar: bool
    proved: bool
    proof: Quadruple  # the enclosure of the nearest probe, if that is proved
    heading: float  # the cosine between the two chords
    smaller: float  # the diameter of the smaller curve
    noise: float  # the error of both segments together
    pointlike: bool  # one of the segments has no length to speak of, so no direction either
    extent: Quadruple  # `box` in the curves' parameters
    along: Pair  # the distances along a at which it starts and stops
    sets: Annotated[Ints, np.int64, 4]  # see `connections`
    trivial: bool  # its place is only a curve running on: neither a contact nor an overlap


PROBE, REGION_MEASURES = dtype_of(Probe), dtype_of(RegionMeasures)


class _Sight(NamedTuple):
    """The view from a point of a to the nearest point of b, at t."""

    t: float
    gap: float
    turn: Vector  # the cross product of the tangents
    aside: float  # the part of the gap across b
    slope: float  # the rate at which that part grows


@subroutine
def _at(segment: Segment, t: float) -> tuple[Vector, Vector, float]:
    """Return the point, the unit tangent (at a standstill, the end leg's) and the speed."""
    point, velocity = point_and_derivative(net_of(segment), segment.degree, t)
    speed = norm(velocity)
    if speed <= segment.derivative_error:
        velocity = end_leg(net_of(segment), segment.degree, t > 0.5, segment.error)
        if norm(velocity) <= segment.error:
            velocity = vector(segment.axis)
    return point, normalised(velocity), speed


@subroutine
def _foot(segment: Segment, target: Vector, t: float) -> tuple[float, Vector, Vector]:
    """Return the parameter, point and tangent nearest to `target`, from a guess.

    Newton's method, kept in a bracket. An end is tried once before it bounds the bracket.
    """
    lo, hi = -1.0, 2.0
    point = tangent = target
    for _ in range(80):  # enough for pure bisection
        point, tangent, speed = _at(segment, t)
        ahead = dot(sub(target, point), tangent)
        lo, hi = (t, hi) if ahead > 0.0 else (lo, t)
        if lo == 1.0 or hi == 0.0 or abs(ahead) <= segment.error / 64:
            break
        new = min(max(t + ahead / speed, 0.0), 1.0)
        if not lo < new < hi:
            new = (max(lo, 0.0) + min(hi, 1.0)) / 2
        if new == t or t + ahead / speed == t:
            break
        t = new
    return t, point, tangent


@subroutine
def _look(segments: SegmentPair, s: float, t: float) -> _Sight:
    """Look from a's point at s to the nearest point of b, which is near t.

    The part of the gap along b is left out of its slope: at the end of a segment it says nothing of
    the curve, and elsewhere its rounding error swamps the slope at a tangency of high order.
    """
    point, tangent, _ = _at(segments.a, s)
    target = sub(point, segments.shift)
    t, foot, other = _foot(segments.b, target, t)
    gap, turn = sub(target, foot), cross(tangent, other)
    across = cross(gap, other)
    aside = norm(across)
    return _Sight(t, norm(gap), turn, aside, abs(dot(across, turn)) / aside)


@subroutine
def _least(
    segments: SegmentPair, box: Box, by_sine: bool, noise: float
) -> tuple[float, float, float]:
    """Minimise the gap or the sine over a region: sample, then refine by golden sections.

    Where the angle changes sign between two samples the sine has a zero, however low it is at
    another sample. Returns s and t, and the greatest value among the samples.
    """
    s0, s1, t0, t1 = box
    width = (s1 - s0) / _GAP_SAMPLES
    best_s = lo = hi = s0
    best_t = t = (t0 + t1) / 2
    least, most = math.inf, 0.0
    before, flipped = (0.0, 0.0, 0.0), False
    for k in range(_GAP_SAMPLES + 1 + _GOLDEN_SECTIONS):
        if k <= _GAP_SAMPLES:
            s = s0 + k * width if k < _GAP_SAMPLES else s1
        else:
            s = best_s + GOLDEN_SECTION * (
                lo - best_s if best_s - lo > hi - best_s else hi - best_s
            )
        sight = _look(segments, s, t)
        t, value = sight.t, norm(sight.turn) if by_sine else sight.gap
        if k > _GAP_SAMPLES:
            if value < least:
                lo, hi = (lo, best_s) if s < best_s else (best_s, hi)
                least, best_s, best_t = value, s, t
            else:
                lo, hi = (s, hi) if s < best_s else (lo, s)
            continue
        flips = by_sine and dot(sight.turn, before) < 0.0
        if flips or (value < least and not flipped):
            least, best_s, best_t, flipped = value, s, t, flips
            lo, hi = max(s0, s - width), s if flips else min(s1, s + width)
        most, before = max(most, value), sight.turn
        level = least >= LEVEL_SAMPLES * most and not flipped
        if k == _GAP_SAMPLES and (level or most <= noise):
            break
    return best_s, best_t, most


@inlined
def _along(segment: Segment, point: Vector) -> float:
    return segment.length_before + norm(sub(point, vector(segment.start)))


@subroutine
def _record(pair: CurvePair, segments: SegmentPair, s: float, t: float, probe: Probe) -> None:
    a, b, shift = segments
    point, tangent, _ = _at(a, s)
    other, other_tangent, _ = _at(b, t)
    probe.s, probe.t = parameter(a, s), parameter(b, t)
    probe.gap = norm(sub(add_scaled(shift, 1.0, other), point))
    probe.sine = norm(cross(tangent, other_tangent))
    probe.along_a, probe.along_b = _along(a, point), _along(b, other)
    probe.x, probe.y, probe.z = to_model(pair.first, a, point)


@subroutine
def _describe_vertex(table: Table, index: int, last: int, margin: float, probe: Probe) -> None:
    """Fill in what a segment's first or last point is."""
    which = (index + last) % table.count
    before, after = (
        segment_of(table, (which + table.count - 1) % table.count),
        segment_of(table, which),
    )
    free = False
    if which == 0 or after.at_jump:
        start = add_scaled(shift_between(before, after), 1.0, vector(after.start))
        free = norm(sub(start, _at(before, 1.0)[0])) > margin
    probe.vertex, probe.at_free_end, probe.at_seam = (
        -1 - index if free and last else which,
        free,
        which == 0,
    )
    probe.at_knot, probe.at_corner = after.at_knot, after.at_corner and not free


@subroutine
def _nearest_to_end(
    own: Segment, last: int, other: Segment, shift: Vector, guess: float
) -> tuple[float, float]:
    """Return the other segment's parameter nearest to an end of this one, and the gap.

    If the other segment's own end is as near, to within rounding, the answer is exactly that end.
    """
    target = sub(_at(own, float(last))[0], shift)
    t, foot, _ = _foot(other, target, guess)
    gap, end = norm(sub(target, foot)), 1.0 * (t > 0.5)
    noise = own.error + other.error
    return end if norm(sub(target, _at(other, end)[0])) <= gap + noise else t, gap


@subroutine
def _probe_vertices(
    pair: CurvePair, segments: SegmentPair, box: Box, region: RegionMeasures, probes: Records
) -> None:
    # A shared vertex is judged a little more leniently than a contact, so that whatever the region
    # on one side of it takes for a contact is linked to the region on the other.
    (a, b, shift), link = segments, pair.margin + 3 * pair.band
    for k in range(4):
        last, probe = k & 1, probes[k]
        if k < 2:
            s, (t, gap) = float(last), _nearest_to_end(a, last, b, shift, (box.t0 + box.t1) / 2)
        else:
            back = sub((0.0, 0.0, 0.0), shift)
            t, (s, gap) = float(last), _nearest_to_end(b, last, a, back, (box.s0 + box.s1) / 2)
        table = pair.first if k < 2 else pair.second
        _describe_vertex(table, region.segments[k >> 1], last, pair.margin, probe)
        probe.side, probe.last, probe.gap = k >> 1, last == 1, math.inf
        # A vertex belongs to the nearest region of its segments, if they stay close on the way.
        between = (s + min(max(s, box.s0), box.s1)) / 2
        near = gap <= link and region.share[0] <= s <= region.share[1]
        if near and _look(segments, between, t).gap <= link:
            _record(pair, segments, s, t, probe)


@subroutine
def _is_inside(table: Table, index: int, t: float, radius: float) -> bool:
    """Tell whether a box stays within a segment, or its extrapolation where its span goes on."""
    segment, after = segment_of(table, index), segment_of(table, (index + 1) % table.count)
    below = 0.0 if segment.at_knot else segment.extrapolation_limit
    above = 0.0 if after.at_knot else segment.extrapolation_limit
    return -below < t - radius and t + radius < 1.0 + above


@subroutine
def _probe_nearest(
    pair: CurvePair, segments: SegmentPair, box: Box, region: RegionMeasures, probe: Probe
) -> None:
    """Probe the root if Newton's method finds one, and otherwise the least gap."""
    s0, s1, t0, t1 = box
    root = newton_crossing(segments, (s0 + s1) / 2, (t0 + t1) / 2)
    s, t = root.s, root.t
    found = root.gap <= pair.margin and s0 <= s <= s1 and t0 <= t <= t1
    if not found:
        s, t, _ = _least(segments, box, False, region.noise)
        root = newton_crossing(segments, s, t)
        # Rounding may put a root on a cut just outside both segments.
        on_this_segment = s0 - root.radius_s <= root.s <= s1 + root.radius_s < math.inf
        if root.gap <= pair.margin and on_this_segment:
            found, s, t = True, root.s, root.t
    region.proved = (
        found
        and region.planar
        and _is_inside(pair.first, region.segments[0], s, root.radius_s)
        and _is_inside(pair.second, region.segments[1], t, root.radius_t)
    )
    if region.proved:
        proof = region.proof
        proof[0], proof[1], proof[2], proof[3] = root_enclosure(segments, root)
    else:
        s, t = min(max(s, 0.0), 1.0), min(max(t, 0.0), 1.0)
    _record(pair, segments, s, t, probe)


@inlined
def _is_end(probe: Probe) -> bool:
    return probe.gap < math.inf and (probe.at_free_end or probe.at_seam)


@subroutine
def _measure_outline(
    pair: CurvePair, segments: SegmentPair, box: Box, region: RegionMeasures, probes: Records
) -> None:
    first, second, a, b = pair.first, pair.second, segments.a, segments.b
    region.margin, region.tol = pair.margin, pair.margin - first.max_error - second.max_error
    region.noise, region.planar = a.error + b.error, pair.flat >= 0
    shorter = min(a.length, b.length)
    region.pointlike = shorter <= min(pair.margin, margins(first, second, DEFAULT_TOL)[0])
    region.heading = dot(vector(a.axis), vector(b.axis))
    region.smaller, region.parting = min(first.diameter, second.diameter), 1.0
    for k in range(2):
        region.extent[k] = parameter(a, box[k]) + (2 * k - 1) * a.parameter_error
        region.extent[2 + k] = parameter(b, box[2 + k]) + (2 * k - 1) * b.parameter_error
        region.along[k] = _along(a, _at(a, box[k])[0])
        sight = _look(segments, box[k], (box.t0 + box.t1) / 2)
        if sight.aside > region.tol and not region.pointlike:
            region.parting = min(region.parting, sight.slope)
    _probe_vertices(pair, segments, box, region, probes)


@subroutine
def _measure_interior(
    pair: CurvePair, segments: SegmentPair, box: Box, region: RegionMeasures, probes: Records
) -> None:
    a, b = segments.a, segments.b
    shorter = min(a.length, b.length)
    _probe_nearest(pair, segments, box, region, probes[NEAREST])
    s, t, region.steepest = _least(segments, box, True, region.noise / shorter)
    _record(pair, segments, s, t, probes[FLATTEST])
    # Past an end of a, only the view from b sees the contact. Both must count, in either order.
    # At a mere knot the next segment's region sees it.
    if _is_end(probes[0]) or _is_end(probes[1]):
        back, flipped = sub((0.0, 0.0, 0.0), segments.shift), Box(box.t0, box.t1, box.s0, box.s1)
        t, s, steepest = _least(SegmentPair(b, a, back), flipped, True, region.noise / shorter)
        sight = _look(SegmentPair(b, a, back), t, s)
        region.steepest = max(region.steepest, steepest)
        if norm(sight.turn) < probes[FLATTEST].sine and sight.gap <= pair.margin + pair.band:
            _record(pair, segments, s, t, probes[FLATTEST])


@kernel
def measure_regions(regions: Records, tol: float, probes: Records, interior: bool) -> None:
    """Fill in the measures of each region, and its row of the (k, PROBES) `probes`.

    The outline, which is all that connects regions, comes first. The `interior` costs far more.
    """
    for k in range(len(regions)):
        region = regions[k]
        first, second, ends = table_at(region.first), table_at(region.second), region.box
        (margin, band), box = margins(first, second, tol), Box(ends[0], ends[1], ends[2], ends[3])
        pair = CurvePair(first, second, margin, band, flat_axis(first, second))
        a, b = segment_of(first, region.segments[0]), segment_of(second, region.segments[1])
        segments = SegmentPair(a, b, shift_between(a, b))
        if interior:
            _measure_interior(pair, segments, box, region, raw(probes[k]))
        else:
            _measure_outline(pair, segments, box, region, raw(probes[k]))
