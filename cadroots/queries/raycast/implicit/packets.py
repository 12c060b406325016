"""Casts packets of rays at an implicit surface in floating point, or says that it cannot."""

import math
from typing import NamedTuple

import numpy as np

from cadroots.geometry.implicit.shape import SlabRow
from cadroots.numerics.arrays import Floats, Ints, Records, Triple, dtype_of
from cadroots.numerics.error_free import fma
from cadroots.numerics.rounding import UNIT_ROUNDOFF
from cadroots.numerics.vectors import put
from cadroots.queries.raycast.batch import GRAZE, Rays
from cadroots.queries.raycast.implicit.horner import SLOTS, Line
from cadroots.queries.raycast.implicit.line_restriction import (
    DOUBLE_GRAZE,
    Packet,
    PreparedShape,
    aim,
    restrict_plainly,
    restrict_precisely,
    row_max_norm,
)
from cadroots.queries.raycast.implicit.march import (
    SAFE_PRODUCT,
    Restriction,
    evaluate_rows,
    march,
    refine,
    skip_ahead,
)
from cadroots.runtime.kernels import allocating, inlined, kernel
from cadroots.runtime.memory import raw
from cadroots.runtime.simd import (
    PACKET_WIDTH,
    Lanes,
    Mask,
    broadcast,
    lane_bits,
    larger,
    load,
    select,
    smaller,
    square_root,
    store,
)

HIT_ACCURACY = 2.0**-31
"""The largest proved error of a hit, beyond the rounding of t, relative to the surface's size."""

BOX_PADDING = 2.0**-16
"""Searches run this far past the bounds, so that a hit on a wall lies inside the search."""

FIRST_STEP = 0.3
"""The first interval, as a share of the way past the centre. It only affects speed."""

PLAIN_SHORTEST, PRECISE_SHORTEST = 2.0**-14, 2.0**-44
"""The shortest interval that each pass tries, relative to the ray's distance from the centre."""


class PacketHit:
    """A proved hit of a ray."""

    t: float
    normal: Triple


PACKET_HIT = dtype_of(PacketHit)


class RayQueue(NamedTuple):
    """The rays that are still to be searched, and for every ray of the chunk its state."""

    waiting: Ints
    resume: Floats  # the t to go on from
    found: Records  # equal room for each ray's hits
    counts: Ints  # of those hits; -1 if only exact arithmetic can decide the ray


@inlined
def _across(slab: SlabRow, rows: Floats) -> tuple[Lanes, Lanes]:
    """Return a vector's component along a slab's normal, and the sum of its terms' magnitudes."""
    total = magnitude = broadcast(0.0)
    for axis in range(3):
        term = slab.normal[axis] * load(rows, axis)
        total, magnitude = total + term, magnitude + abs(term)
    return total, magnitude


@inlined
def _clip(slabs: Records, packet: Packet, start: Lanes, end: Lanes) -> tuple[Lanes, Lanes]:
    """Narrow a range of s to the padded bounds."""
    padding = BOX_PADDING * (1 + row_max_norm(packet.line.point)) + 8 * row_max_norm(
        packet.tolerance
    )
    for number in range(len(slabs)):
        slab = raw(slabs)[number]
        low, high = slab.low, slab.high
        position, _ = _across(slab, packet.line.point)
        speed, terms = _across(slab, packet.line.heading)
        # A speed that has lost more than 20 bits to cancellation could err by the padding.
        slowness = select(abs(speed) >= 2.0**-20 * terms, 1 / speed, math.nan)
        one = ((low - BOX_PADDING * abs(low)) - padding - position) * slowness
        other = ((high + BOX_PADDING * abs(high)) + padding - position) * slowness
        forwards = one < other
        usable = forwards | (one >= other)
        start = select(usable, larger(start, select(forwards, one, other)), start)
        end = select(usable, smaller(end, select(forwards, other, one)), end)
    return start, end


@inlined
def _placed(
    slabs: Records, packet: Packet, s: Lanes, error: Lanes, near: Lanes, t: Lanes
) -> tuple[Lanes, Lanes]:
    """Return two numbers, of which the first is at most 0 where a root is surely within the
    tolerance of the bounds, and the second is positive where it surely is not.

    A shallow ray touches the surface well before and after its root, and that is a hit if it is in
    the bounds. So the second also allows for the way from `near`, where the ray is still clear, and
    as much on the other side. `t` is in units of the frame.
    """
    most_outside = least_outside = broadcast(-math.inf)
    for number in range(len(slabs)):
        slab = raw(slabs)[number]
        position, position_terms = _across(slab, packet.line.point)
        speed, speed_terms = _across(slab, packet.line.heading)
        position = fma(s, speed, position)
        outside = larger(slab.low - position, position - slab.high)
        terms = fma(abs(s), speed_terms, position_terms)
        unsure = fma(error, speed_terms, 8 * UNIT_ROUNDOFF * terms)
        least = GRAZE * abs(t) * _across(slab, packet.direction)[1]
        most = fma(DOUBLE_GRAZE, terms, _across(slab, packet.tolerance)[1])
        most = fma(abs(s - near), abs(speed), most)
        most_outside = larger(most_outside, outside + unsure - least)
        least_outside = larger(least_outside, outside - unsure - most)
    return most_outside, least_outside


@inlined
def _normal(shape: PreparedShape, packet: Packet, s: Lanes, precise: bool) -> Lanes:
    """Put the unit gradient at s in `packet.normal`, and return 1, or NaN if there is none."""
    line, normal, size = packet.line, packet.normal, len(shape.shares)
    if precise:
        for axis in range(3):
            slope = broadcast(0.0)
            for k in range(size - 1, -1, -1):
                slope = fma(slope, s, load(packet.gradient, axis * size + k))
            store(normal, axis, slope)
    else:
        powers, exponents, factors = packet.gradient, raw(shape.exponents), raw(shape.factors)
        for axis in range(3):
            x, power = fma(s, load(line.heading, axis), load(line.point, axis)), broadcast(1.0)
            for row in range(axis, 3 * (size - 1), 3):
                store(powers, row, power)
                power *= x
        for axis in range(3):
            slope = broadcast(0.0)
            for term in range(shape.term_starts[axis], shape.term_starts[axis + 1]):
                i, j, k = exponents[3 * term], exponents[3 * term + 1], exponents[3 * term + 2]
                product = factors[term] * load(powers, i) * load(powers, j)
                slope = fma(product, load(powers, k), slope)
            store(normal, axis, slope)
    x, y, z = load(normal, 0), load(normal, 1), load(normal, 2)
    square = fma(x, x, fma(y, y, z * z))
    length = square_root(square)
    for axis in range(3):
        store(normal, axis, load(normal, axis) / length)
    return select((square > SAFE_PRODUCT) & (square < math.inf), 1.0, math.nan)


@inlined
def _record(mask: Mask, packet: Packet, queue: RayQueue, first: int) -> None:
    lanes, room = lane_bits(mask), len(queue.found) // len(queue.counts)
    rays, found, counts = raw(queue.waiting), raw(queue.found), raw(queue.counts)
    for lane in range(min(PACKET_WIDTH, len(queue.waiting) - first)):
        if lanes >> lane & 1:
            ray = rays[first + lane]
            hit = found[ray * room + counts[ray]]
            counts[ray] += 1
            hit.t = packet.t[0, lane]
            put(
                hit.normal, (packet.normal[0, lane], packet.normal[1, lane], packet.normal[2, lane])
            )


@inlined
def _t_before(s: Lanes, dt_ds: Lanes, focus: Lanes) -> Lanes:
    """Return the t at s, rounded down: a later pass has a narrower band, and must skip nothing.

    Finding s from t rounded twice, and the way back rounds twice more.
    """
    t = fma(s, dt_ds, focus)
    return fma(-4 * UNIT_ROUNDOFF, abs(s * dt_ds) + abs(t), t)


@inlined
def _search(
    shape: PreparedShape,
    packet: Packet,
    restriction: Restriction,
    rays: Rays,
    precise: bool,
    queue: RayQueue,
    first: int,
) -> Lanes:
    """Record the packet's hits. Return the t to go on from: infinity if done, NaN if hopeless."""
    n = len(shape.shares) - 1
    focus, dt_ds, distance = aim(shape, packet, precise)
    t_start, t_max = load(packet.t_start, 0), load(packet.t_max, 0)
    start, end = (t_start - focus) / dt_ds, (t_max - focus) / dt_ds
    valid = (start <= end) & (row_max_norm(packet.tolerance) < math.inf)
    start, end = _clip(shape.slabs, packet, start, end)
    resume = select(valid, math.inf, math.nan)
    searching = valid & (start <= end)
    if not lane_bits(searching):
        return resume

    offset = broadcast(0.0)
    if precise:
        restrict_precisely(shape, packet, restriction)
    else:
        offset = restrict_plainly(shape, packet, restriction)
    size = 1 + row_max_norm(packet.line.point)
    start = select(searching, start, math.inf)
    if lane_bits(start < -size):
        start = skip_ahead(restriction, offset, start, size)
    length = FIRST_STEP * (size + larger(-start, 0.0))
    shortest = size * (PRECISE_SHORTEST if precise else PLAIN_SHORTEST)
    while lane_bits(searching):
        start = select(searching, start, math.inf)
        start, length, before, after = march(restriction, offset, start, length, end, shortest)
        bracket = abs(before) > 0.0
        stuck = searching & ~bracket & (start < math.inf)
        resume = select(stuck, _t_before(start, dt_ds, focus), resume)
        if precise:
            # Expanding again cannot help where the band is hardly wider than at the focus.
            band = evaluate_rows(restriction.band, n, abs(start))
            touching = abs(evaluate_rows(restriction.values, n, start)) <= 2 * band
            resume = select(
                stuck & touching & (band <= 2 * load(restriction.band, 0)), math.nan, resume
            )
        if not lane_bits(bracket):
            break
        s, error, near = refine(restriction, offset, start, start + length, before, after)
        t = fma(s, dt_ds, focus)
        store(packet.t, 0, smaller(larger(t, t_start), t_max))
        most_outside, least_outside = _placed(shape.slabs, packet, s, error, near, t / shape.unit)
        remoteness = broadcast(0.0)
        for axis in range(3):
            x = fma(s, load(packet.line.heading, axis), load(packet.line.point, axis))
            remoteness = larger(remoteness, abs(x))
        allowed = HIT_ACCURACY * smaller(larger(smaller(size - 1, remoteness), 1.0), distance)
        accurate = error * _normal(shape, packet, s, precise) <= fma(
            2 * UNIT_ROUNDOFF, abs(t / dt_ds), allowed
        )
        kept = bracket & accurate & (most_outside <= 0.0) & (abs(t) < math.inf)
        passed = bracket & (least_outside > 0.0)
        _record(kept, packet, queue, first)
        resume = select(bracket & ~(kept | passed), _t_before(near, dt_ds, focus), resume)
        start += length
        searching = (kept | passed if rays.all_hits else passed) & (start < end)
    return resume


@allocating
def _rows(count: int) -> Floats:
    return np.empty((count, PACKET_WIDTH))


@kernel
def cast_packets(shape: PreparedShape, rays: Rays, precise: bool, queue: RayQueue) -> int:
    """Search each waiting ray, and return how many stay at the front of `queue.waiting`.

    A ray stays if another precise pass may get further, from its new `resume`.
    """
    size, (waiting, resume, _, counts) = len(shape.shares), queue
    packet = Packet(
        origin=_rows(3),
        direction=_rows(3),
        t_start=_rows(1),
        t_max=_rows(1),
        line=Line(_rows(3), _rows(3)),
        line_tails=Line(_rows(3), _rows(3)),
        spare_line=Line(_rows(3), _rows(3)),
        tolerance=_rows(3),
        stack=_rows(SLOTS * size),
        tails=_rows(SLOTS * size),
        gradient=_rows(3 * size),
        t=_rows(1),
        normal=_rows(3),
    )
    underflow = SAFE_PRODUCT ** (1 / (size - 1))
    restriction = Restriction(
        packet.stack, _rows(size), _rows(size), _rows(size), _rows(size), shape.shares, underflow
    )
    for k in range(size):
        store(restriction.absent, k, 0.0)
    staying = 0
    for first in range(0, len(waiting), PACKET_WIDTH):
        for lane in range(PACKET_WIDTH):
            ray = raw(waiting)[min(first + lane, len(waiting) - 1)]
            for axis in range(3):
                packet.origin[axis, lane] = raw(rays.origins)[3 * ray + axis]
                packet.direction[axis, lane] = raw(rays.directions)[3 * ray + axis]
            packet.t_start[0, lane] = raw(resume)[ray]
            packet.t_max[0, lane] = raw(rays.t_max)[ray]
        onwards = _search(shape, packet, restriction, rays, precise, queue, first)
        unfinished = lane_bits(~(onwards >= math.inf))
        if not unfinished:
            continue
        store(packet.t, 0, onwards)
        for lane in range(min(PACKET_WIDTH, len(waiting) - first)):
            if unfinished >> lane & 1:
                ray, t = waiting[first + lane], packet.t[0, lane]
                if t > resume[ray] or not (precise or math.isnan(t)):
                    resume[ray] = max(t, resume[ray])
                    waiting[staying] = ray
                    staying += 1
                else:
                    counts[ray] = -1
    return staying
