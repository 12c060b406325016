"""Casts packets of rays at an implicit surface in floating point, and says which it cannot decide.

A ray becomes a polynomial in a parameter s of the surface's own frame. The plain pass expands it
about the ray's closest approach to the centre. The precise pass expands it in double-double about
the place where an earlier pass stopped, so that its errors are relative to the values there.
"""

import math
from typing import NamedTuple

import numpy as np

from cadroots.arrays import UNIT_ROUNDOFF, Floats, Ints
from cadroots.jit import inlined, kernel, raw, subroutine
from cadroots.queries.rays.batch import GRAZE
from cadroots.queries.rays.horner import (
    HEADING,
    HIGH,
    LINE_ROWS,
    MAGNITUDE,
    POINT,
    SLOTS,
    expand,
    expand_precisely,
    two_product,
    two_sum,
)
from cadroots.queries.rays.lanes import (
    WIDTH,
    Lanes,
    Mask,
    bits,
    fused,
    larger,
    load,
    root,
    select,
    smaller,
    spread,
    store,
)
from cadroots.queries.rays.march import TINY, Profile, horner, march, refine, skip_ahead

ACCURACY = 2.0**-31
"""The largest proved error of a hit, beyond the rounding of t, relative to the surface's size."""

MARGIN = 2 * GRAZE
"""Twice the tolerance. The spare half covers the rounding of the conversions between s and t, so
that the ends of the range and the places where passes resume need no padding."""

BOX_PADDING = 2.0**-16
"""Searches run this far past the bounds, so that a hit on a wall lies inside the search."""

FIRST_STEP = 0.3
"""The first interval, as a share of the way past the centre. It only affects speed."""

PLAIN_SHORTEST, PRECISE_SHORTEST = 2.0**-14, 2.0**-44
"""The shortest interval that each pass tries, relative to the ray's distance from the centre."""

ORIGIN, DIRECTION, T_START, RAY_ROWS = 0, 3, 6, 7
T, NORMAL, HIT_ROWS = 0, 1, 4


class Shape(NamedTuple):
    """An implicit surface in its own frame, as the kernel takes it.

    steps, constants: Horner steps of the polynomial and its three derivatives, of which number j
        runs from starts[j] to starts[j + 1].
    exponents, factors, term_starts: the terms of the three derivatives, one by one. The power k of
        an axis is given as 3 k + axis.
    sums: for each degree, the sum of the magnitudes of its terms; then a zero.
    shares: row k is 1 / C(n, k).
    slabs: a row for each pair of walls: the normal, the low value and the high one.
    extent: the size plus the distance of the centre from the world's origin, in world units.
    floor: magnitudes are raised to this, so that no bound is lost to underflow.
    blur: the relative rounding that the coefficients are taken to have, or 0.
    """

    steps: Ints
    constants: Floats
    starts: Ints
    exponents: Ints
    factors: Floats
    term_starts: Ints
    sums: Floats
    shares: Floats
    slabs: Floats
    centre: Floats
    unit: float
    extent: float
    floor: float
    blur: float


class Packet(NamedTuple):
    """The rows in which one packet is worked on."""

    rays: Floats
    line: Floats
    line_tails: Floats
    spare_line: Floats
    leeway: Floats
    stack: Floats
    tails: Floats
    gradient: Floats
    hit: Floats


@inlined
def _largest(rows: Floats, first: int) -> Lanes:
    x, y, z = load(rows, first), load(rows, first + 1), load(rows, first + 2)
    return larger(larger(abs(x), abs(y)), abs(z))


@inlined
def _aim(shape: Shape, packet: Packet, t_max: float, precise: bool) -> tuple[Lanes, Lanes, Lanes]:
    """Fill in the line in the surface's frame, and the leeway of each coordinate at s = 0.

    Return t at s = 0, dt/ds, and the distance of the origin from the centre. With its tails, the
    heading is exact and the point is within 2^-48 of the leeway. No heading exceeds 1.
    """
    rays, line = packet.rays, packet.line
    shrink = 1 / shape.unit
    longest = _largest(rays, DIRECTION)
    scale = select((longest > TINY) & (longest < 1 / TINY), 1 / longest, math.nan)
    towards = square = distance = spread(0.0)
    for axis in range(3):
        heading, tail = two_product(load(rays, DIRECTION + axis), scale)
        store(line, HEADING + axis, heading)
        store(packet.line_tails, HEADING + axis, tail)
        offset = shape.centre[axis] - load(rays, ORIGIN + axis)
        towards, square = fused(offset, heading, towards), fused(heading, heading, square)
        distance = larger(distance, abs(offset))
    focus = load(rays, T_START)
    if not precise:
        focus = smaller(larger(towards / square * scale, focus), t_max)
    for axis in range(3):
        origin = load(rays, ORIGIN + axis)
        offset, offset_tail = two_sum(origin, spread(-shape.centre[axis]))
        travel, travel_tail = two_product(focus, load(rays, DIRECTION + axis))
        point, tail = two_sum(offset, travel)
        point, tail = two_sum(point, tail + (offset_tail + travel_tail))
        store(line, POINT + axis, point * shrink)
        store(packet.line_tails, POINT + axis, tail * shrink)
        leeway = MARGIN * (abs(origin) + abs(travel) + shape.extent) + TINY
        store(packet.leeway, axis, leeway * shrink)
    pace = scale * shape.unit
    return focus, select((pace > TINY) & (pace < 1 / TINY), pace, math.nan), distance * shrink


@inlined
def _rounding(n: int) -> float:
    """Bound the relative error of a term of degree n, from the input to a Bernstein coefficient.

    There are 3n + 4 roundings in the expansion and its constants, n in the line, 2n in the shift,
    n + 3 in the scaling and n in the conversion. The rest covers the rounding of the bounds.
    """
    return (8 * n + 16) * UNIT_ROUNDOFF


@inlined
def _plain_profile(shape: Shape, packet: Packet, profile: Profile) -> Lanes:
    """Expand in doubles, and return the offset of the bounds.

    No coordinate exceeds r = offset + |s|, so the terms sum to at most F(r), the polynomial of
    `shape.sums`, and moving each coordinate by d changes the value by at most d F'(r).
    """
    n = len(shape.shares) - 1
    expand(shape.steps, shape.constants, shape.starts[1], HIGH, packet.line, packet.stack)
    leeway = _largest(packet.leeway, 0)
    for k in range(n + 1):
        rounding = _rounding(n) * shape.sums[k]
        touch = fused(leeway, (k + 1) * shape.sums[k + 1], MARGIN * k * shape.sums[k])
        store(profile.noise, k, fused(GRAZE, touch, rounding))
        store(profile.band, k, touch + (rounding + shape.blur * shape.sums[k]))
    return _largest(packet.line, POINT) + leeway + shape.floor


@subroutine
def _precise_profile(shape: Shape, packet: Packet, profile: Profile) -> None:
    """Expand the polynomial and its gradient in double-double; the offset of the bounds is 0."""
    steps, constants, starts = shape.steps, shape.constants, shape.starts
    line, stack, size = packet.line, packet.stack, len(shape.shares)
    for axis in range(3):
        point = abs(load(line, POINT + axis)) + load(packet.leeway, axis)
        heading = abs(load(line, HEADING + axis)) + shape.floor
        moves = abs(load(packet.rays, DIRECTION + axis)) > 0.0
        store(packet.spare_line, POINT + axis, point + shape.floor)
        store(packet.spare_line, HEADING + axis, select(moves, heading, 0.0))
    expand(steps, constants, starts[1], MAGNITUDE, packet.spare_line, stack)
    for k in range(size):
        # This covers 4n + 4 operations at 2^-102, in the value and n times over in the gradient,
        # and the second-order effect of the point's own error, 2^-96 n^2 / 2.
        store(profile.noise, k, load(stack, k) * (2.0**-96 * (size + 1) ** 2))
        store(profile.band, k, load(stack, k) * shape.blur)
    for axis in range(3):
        first, last = starts[axis + 1], starts[axis + 2]
        expand_precisely(
            steps, constants, first, last, line, packet.line_tails, stack, packet.tails
        )
        leeway = load(packet.leeway, axis)
        growth = MARGIN * load(packet.spare_line, HEADING + axis)
        below = spread(0.0)
        for k in range(size):
            slope = load(stack, k)
            store(packet.gradient, axis * size + k, slope)
            touch = fused(leeway, abs(slope), growth * below)
            store(profile.band, k, load(profile.band, k) + touch)
            store(profile.noise, k, fused(GRAZE, touch, load(profile.noise, k)))
            below = abs(slope)
    expand_precisely(steps, constants, 0, starts[1], line, packet.line_tails, stack, packet.tails)
    absent = spread(math.inf)
    for k in range(size - 1, -1, -1):
        noise = fused(_rounding(size - 1), abs(load(stack, k)), load(profile.noise, k))
        store(profile.noise, k, noise)
        store(profile.band, k, load(profile.band, k) + noise)
        # A bound of zero means that every term of this power has a factor that is exactly zero.
        absent = select(noise <= 0.0, absent, 0.0)
        store(profile.absent, k, absent)


@inlined
def _across(slabs: Floats, slab: int, rows: Floats, first: int) -> tuple[Lanes, Lanes]:
    """Return a vector's component along a slab's normal, and the sum of its terms' magnitudes."""
    total = magnitude = spread(0.0)
    for axis in range(3):
        term = slabs[slab, axis] * load(rows, first + axis)
        total, magnitude = total + term, magnitude + abs(term)
    return total, magnitude


@inlined
def _clip(slabs: Floats, packet: Packet, start: Lanes, end: Lanes) -> tuple[Lanes, Lanes]:
    """Narrow a range of s to the padded bounds."""
    padding = BOX_PADDING * (1 + _largest(packet.line, POINT)) + 8 * _largest(packet.leeway, 0)
    for slab in range(len(slabs)):
        low, high = slabs[slab, 3], slabs[slab, 4]
        position, _ = _across(slabs, slab, packet.line, POINT)
        speed, terms = _across(slabs, slab, packet.line, HEADING)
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
def _placed(slabs: Floats, packet: Packet, s: Lanes, error: Lanes, t: Lanes) -> tuple[Lanes, Lanes]:
    """Return two numbers, of which the first is at most 0 where a root is surely within the
    tolerance of the bounds, and the second is positive where it surely is not. `t` is in units of
    the frame."""
    doubt = surplus = spread(-math.inf)
    for slab in range(len(slabs)):
        position, position_terms = _across(slabs, slab, packet.line, POINT)
        speed, speed_terms = _across(slabs, slab, packet.line, HEADING)
        position = fused(s, speed, position)
        outside = larger(slabs[slab, 3] - position, position - slabs[slab, 4])
        terms = fused(abs(s), speed_terms, position_terms)
        unsure = fused(error, speed_terms, 8 * UNIT_ROUNDOFF * terms)
        least = GRAZE * abs(t) * _across(slabs, slab, packet.rays, DIRECTION)[1]
        most = fused(MARGIN, terms, _across(slabs, slab, packet.leeway, 0)[1])
        doubt = larger(doubt, outside + unsure - least)
        surplus = larger(surplus, outside - unsure - most)
    return doubt, surplus


@inlined
def _normal(shape: Shape, packet: Packet, s: Lanes, precise: bool) -> Lanes:
    """Put the unit gradient at s in the rows of the hit, and return 1, or NaN if there is none."""
    line, hit, size = packet.line, packet.hit, len(shape.shares)
    if precise:
        for axis in range(3):
            slope = spread(0.0)
            for k in range(size - 1, -1, -1):
                slope = fused(slope, s, load(packet.gradient, axis * size + k))
            store(hit, NORMAL + axis, slope)
    else:
        powers, exponents, factors = packet.gradient, raw(shape.exponents), raw(shape.factors)
        for axis in range(3):
            x, power = fused(s, load(line, HEADING + axis), load(line, POINT + axis)), spread(1.0)
            for row in range(axis, 3 * (size - 1), 3):
                store(powers, row, power)
                power *= x
        for axis in range(3):
            slope = spread(0.0)
            for term in range(shape.term_starts[axis], shape.term_starts[axis + 1]):
                i, j, k = exponents[3 * term], exponents[3 * term + 1], exponents[3 * term + 2]
                product = factors[term] * load(powers, i) * load(powers, j)
                slope = fused(product, load(powers, k), slope)
            store(hit, NORMAL + axis, slope)
    x, y, z = load(hit, NORMAL), load(hit, NORMAL + 1), load(hit, NORMAL + 2)
    square = fused(x, x, fused(y, y, z * z))
    length = root(square)
    for axis in range(3):
        store(hit, NORMAL + axis, load(hit, NORMAL + axis) / length)
    return select((square > TINY) & (square < math.inf), 1.0, math.nan)


@inlined
def _record(mask: Mask, hit: Floats, queue: Ints, first: int, found: Floats, counts: Ints) -> None:
    lanes, room = bits(mask), len(found) // len(counts)
    rays, target, filled = raw(queue), raw(found), raw(counts)
    for lane in range(min(WIDTH, len(queue) - first)):
        if lanes >> lane & 1:
            ray = rays[first + lane]
            place = ray * room + filled[ray] * HIT_ROWS
            filled[ray] += 1
            for row in range(HIT_ROWS):
                target[place + row] = hit[row, lane]


@inlined
def _search(
    shape: Shape,
    packet: Packet,
    profile: Profile,
    t_max: float,
    precise: bool,
    all_hits: bool,
    queue: Ints,
    first: int,
    found: Floats,
    counts: Ints,
) -> Lanes:
    """Record the packet's hits. Return the t to go on from: infinity if done, NaN if hopeless."""
    n = len(shape.shares) - 1
    focus, pace, distance = _aim(shape, packet, t_max, precise)
    t_start = load(packet.rays, T_START)
    start, end = (t_start - focus) / pace, (t_max - focus) / pace
    valid = (start <= end) & (_largest(packet.leeway, 0) < math.inf)
    start, end = _clip(shape.slabs, packet, start, end)
    resume = select(valid, math.inf, math.nan)
    searching = valid & (start <= end)
    if not bits(searching):
        return resume

    offset = spread(0.0)
    if precise:
        _precise_profile(shape, packet, profile)
    else:
        offset = _plain_profile(shape, packet, profile)
    size = 1 + _largest(packet.line, POINT)
    start = select(searching, start, math.inf)
    if bits(start < -size):
        start = skip_ahead(profile, offset, start, size)
    length = FIRST_STEP * (size + larger(-start, 0.0))
    shortest = size * (PRECISE_SHORTEST if precise else PLAIN_SHORTEST)
    allowed = ACCURACY * smaller(larger(size - 1, 1.0), distance)
    while bits(searching):
        start = select(searching, start, math.inf)
        start, length, before, after = march(profile, offset, start, length, end, shortest)
        bracket = abs(before) > 0.0
        stuck = searching & ~bracket & (start < math.inf)
        resume = select(stuck, fused(start, pace, focus), resume)
        if precise:
            # Expanding again cannot help where the band is hardly wider than at the focus.
            band = horner(profile.band, n, abs(start))
            touching = abs(horner(profile.values, n, start)) <= 2 * band
            resume = select(
                stuck & touching & (band <= 2 * load(profile.band, 0)), math.nan, resume
            )
        if not bits(bracket):
            break
        s, error, near = refine(profile, offset, start, start + length, before, after)
        t = fused(s, pace, focus)
        store(packet.hit, T, smaller(larger(t, t_start), t_max))
        doubt, surplus = _placed(shape.slabs, packet, s, error, t / shape.unit)
        accurate = error * _normal(shape, packet, s, precise) <= fused(
            2 * UNIT_ROUNDOFF, abs(t / pace), allowed
        )
        kept = bracket & accurate & (doubt <= 0.0) & (abs(t) < math.inf)
        passed = bracket & (surplus > 0.0)
        _record(kept, packet.hit, queue, first, found, counts)
        resume = select(bracket & ~(kept | passed), fused(near, pace, focus), resume)
        start += length
        searching = (kept | passed if all_hits else passed) & (start < end)
    return resume


@kernel
def cast_packets(
    shape: Shape,
    origins: Floats,
    directions: Floats,
    t_max: float,
    precise: bool,
    all_hits: bool,
    queue: Ints,
    resume: Floats,
    found: Floats,
    counts: Ints,
) -> int:
    """Search each ray of `queue` from resume[ray] on, and return how many stay in the queue.

    All arrays are flat. `found` has equal room for each ray, and gets t and the normal of each hit,
    of which there are counts[ray]. A ray stays if another precise pass may
    get further, from its new `resume`. If only exact arithmetic can help, its count becomes -1.
    """
    size = len(shape.shares)
    packet = Packet(
        np.empty((RAY_ROWS, WIDTH)),
        np.empty((LINE_ROWS, WIDTH)),
        np.empty((LINE_ROWS, WIDTH)),
        np.empty((LINE_ROWS, WIDTH)),
        np.empty((3, WIDTH)),
        np.empty((SLOTS * size, WIDTH)),
        np.empty((SLOTS * size, WIDTH)),
        np.empty((3 * size, WIDTH)),
        np.empty((HIT_ROWS, WIDTH)),
    )
    profile = Profile(
        packet.stack,
        np.empty((size, WIDTH)),
        np.empty((size, WIDTH)),
        np.empty((size, WIDTH)),
        np.empty((size, WIDTH)),
        shape.shares,
        TINY ** (1 / (size - 1)),
    )
    for k in range(size):
        store(profile.absent, k, 0.0)
    staying = 0
    for first in range(0, len(queue), WIDTH):
        for lane in range(WIDTH):
            ray = raw(queue)[min(first + lane, len(queue) - 1)]
            for axis in range(3):
                packet.rays[ORIGIN + axis, lane] = raw(origins)[3 * ray + axis]
                packet.rays[DIRECTION + axis, lane] = raw(directions)[3 * ray + axis]
            packet.rays[T_START, lane] = raw(resume)[ray]
        onwards = _search(
            shape, packet, profile, t_max, precise, all_hits, queue, first, found, counts
        )
        unfinished = bits(~(onwards >= math.inf))
        if not unfinished:
            continue
        store(packet.hit, T, onwards)
        for lane in range(min(WIDTH, len(queue) - first)):
            if unfinished >> lane & 1:
                ray, t = queue[first + lane], packet.hit[T, lane]
                if t > resume[ray] or not (precise or math.isnan(t)):
                    resume[ray] = max(t, resume[ray])
                    queue[staying] = ray
                    staying += 1
                else:
                    counts[ray] = -1
    return staying
