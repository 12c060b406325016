"""The search of one pair of segments: clip, split, and try for a unique crossing."""

from cadroots.bernstein.curve_nets import ROW, copy_floats, dehomogenise, restrict_net
from cadroots.geometry.curve.fat_line import FatLine, fat_line
from cadroots.geometry.curve.table import Segment, net_of
from cadroots.numerics.arrays import Floats
from cadroots.numerics.rounding import UNIT_ROUNDOFF
from cadroots.numerics.vectors import Vector, dot
from cadroots.queries.intersect.curve_curve.bezier_clipping import SECOND, clip_box, gap_bounds
from cadroots.queries.intersect.curve_curve.crossing import OPEN, try_unique_crossing
from cadroots.queries.intersect.curve_curve.findings import (
    CONTACT_REGION,
    TRACED_BOX,
    Box,
    Search,
    emit,
    finding_at,
)
from cadroots.queries.intersect.curve_curve.pairs import CurvePair, SegmentPair
from cadroots.results.trace import EXCLUDED, REDUCED, SPLIT, UNDECIDED
from cadroots.runtime.kernels import subroutine
from cadroots.runtime.memory import raw

_NARROWEST_S = 64 * UNIT_ROUNDOFF  # a range of s that is no longer split

# Clipping goes on while it leaves less than this share of a side. A split costs more than that.
_GOOD_CLIP = 0.7
# It goes on with a small gain too where a split would not help: on straight pieces, and while the
# ends of two pieces of one curve close in on each other, which then ends the search at once.
_SLIGHT_CLIP = 0.995
_EARLY_PASSES = 24  # at the start of a pair, during which any gain counts


@subroutine
def _load(segment: Segment, lo: float, hi: float, shift: Vector, nets: Floats, at: int) -> FatLine:
    """Write the net of a part of a segment, always from the whole, so that no error piles up."""
    degree = segment.degree
    copy_floats(net_of(segment), 0, nets, at, ROW * (degree + 1))
    restrict_net(nets, at, ROW, degree, lo, hi)
    dehomogenise(nets, at, degree, shift, nets, at)
    return fat_line(nets, at, degree, segment.error)


@subroutine
def _judge(
    nets: Floats, pair: CurvePair, a: FatLine, b: FatLine, box: Box, clipped: Box, early: bool
) -> int:
    """Return the fate of a box after clipping. UNDECIDED means that it joins a contact region.

    That is right once the places within the margin are connected: when the pieces are straight,
    which makes that set convex, or when they are within the margin all along.
    """
    width_s, width_t = clipped.s1 - clipped.s0, clipped.t1 - clipped.t0
    if width_s < 0.0 or width_t < 0.0:
        return EXCLUDED
    was_s, was_t = box.s1 - box.s0, box.t1 - box.t0
    if width_s < _GOOD_CLIP * was_s or width_t < _GOOD_CLIP * was_t:
        return REDUCED
    gained = width_s < _SLIGHT_CLIP * was_s or width_t < _SLIGHT_CLIP * was_t
    if a.width + b.width <= pair.band or a.length + a.width <= pair.band or width_s <= _NARROWEST_S:
        return REDUCED if gained else UNDECIDED
    low, high = gap_bounds(nets, pair, dot(a.axis, b.axis) < 0.0, b)
    if low > pair.margin:
        return EXCLUDED
    if high <= pair.margin + pair.band:
        return REDUCED if gained else UNDECIDED
    moved = max((was_s - width_s) * a.length / was_s, (was_t - width_t) * b.length / was_t)
    return REDUCED if early and moved > pair.margin else SPLIT


@subroutine
def _add_to_region(search: Search, last: int, box: Box) -> int:
    """Extend region number `last` by a box that abuts it, or start a region; return which."""
    if last >= 0:
        ranges = finding_at(search, last).enclosure
        if ranges[0, 1] >= box.s0:
            ranges[0, 1], ranges[1, 0], ranges[1, 1] = (
                box.s1,
                min(ranges[1, 0], box.t0),
                max(ranges[1, 1], box.t1),
            )
            return last
    emit(search, CONTACT_REGION, box)
    return search.count - 1


@subroutine
def search_segment_pair(pair: CurvePair, segments: SegmentPair, limit: int, search: Search) -> bool:
    """Write crossings and contact regions. Returns False if the iterations reach `limit`.

    Only s is split, and the left half goes first. So the boxes that stay undecided come in order,
    and those that abut make one region.
    """
    nets, stack = raw(search.nets), raw(search.stack)
    box, limits = Box(0.0, 1.0, 0.0, 1.0), (0.0, 1.0)
    top, region, passes = 0, -1, 0
    while search.iterations < limit:
        search.iterations += 1
        passes += 1
        a = _load(segments.a, box.s0, box.s1, (0.0, 0.0, 0.0), nets, 0)
        b = _load(segments.b, box.t0, box.t1, segments.shift, nets, SECOND)
        fate, clipped = OPEN, box
        if passes > 1:  # the caller has tried the whole segments
            fate = try_unique_crossing(pair, segments, a, b, box, limits, search)
        if fate == OPEN:
            clipped = clip_box(nets, pair, a.axis, b.axis, box)
            fate = _judge(nets, pair, a, b, box, clipped, passes <= _EARLY_PASSES)
            if fate == UNDECIDED:
                region = _add_to_region(search, region, clipped)
        if search.tracing:
            emit(search, TRACED_BOX, box).fate = fate

        s0, s1, t0, t1 = box = clipped
        if fate == SPLIT:
            search.subdivisions += 1
            middle = (s0 + s1) / 2
            stack[top], stack[top + 1], stack[top + 2], stack[top + 3] = middle, s1, t0, t1
            box, limits, top = Box(s0, middle, t0, t1), (limits[0], middle), top + 4
        elif fate != REDUCED:
            if top == 0:
                return True
            top -= 4
            box = Box(stack[top], stack[top + 1], stack[top + 2], stack[top + 3])
            limits = (box.s0, box.s1)
    return False
