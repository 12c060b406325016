"""Turns a packet of rays and an implicit surface into polynomials in one variable, with bounds.

A ray becomes a polynomial in a parameter s of the surface's own frame. The plain pass expands it
about the ray's closest approach to the centre. The precise pass expands it in double-double about
the place where an earlier pass stopped, so that its errors are relative to the values there.
"""

import math
from typing import NamedTuple

from cadroots.numerics.arrays import Floats, Ints, Records
from cadroots.numerics.error_free import fma, two_product, two_sum
from cadroots.numerics.rounding import UNIT_ROUNDOFF
from cadroots.queries.raycast.batch import GRAZE
from cadroots.queries.raycast.implicit.horner import Line, expand, expand_precisely
from cadroots.queries.raycast.implicit.march import SAFE_PRODUCT, Restriction
from cadroots.runtime.kernels import inlined, subroutine
from cadroots.runtime.simd import Lanes, broadcast, larger, load, select, smaller, store

DOUBLE_GRAZE = 2 * GRAZE
"""Twice the tolerance. The spare half covers the rounding of the conversions between s and t, so
that the ends of the range and the places where passes resume need no padding."""


class PreparedShape(NamedTuple):
    """An implicit surface in its own frame, as the kernel takes it.

    steps: Horner steps of the polynomial and its three derivatives, of which number j
        runs from starts[j] to starts[j + 1].
    exponents, factors, term_starts: the terms of the three derivatives, one by one. The power k of
        an axis is given as 3 k + axis.
    sums: for each degree, the sum of the magnitudes of its terms; then a zero.
    shares: row k is 1 / C(n, k).
    slabs: a `SlabRow` for each pair of walls.
    extent: the size plus the distance of the centre from the world's origin, in world units.
    floor: magnitudes are raised to this, so that no bound is lost to underflow.
    coefficient_error: the relative rounding that the coefficients are taken to have, or 0.
    """

    steps: Records
    starts: Ints
    exponents: Ints
    factors: Floats
    term_starts: Ints
    sums: Floats
    shares: Floats
    slabs: Records
    centre: Floats
    unit: float
    extent: float
    floor: float
    coefficient_error: float


class Packet(NamedTuple):
    """The rows in which one packet is worked on."""

    origin: Floats
    direction: Floats
    t_start: Floats
    t_max: Floats
    line: Line
    line_tails: Line
    spare_line: Line
    tolerance: Floats
    stack: Floats
    tails: Floats
    gradient: Floats
    t: Floats  # of a hit
    normal: Floats


@inlined
def row_max_norm(rows: Floats) -> Lanes:
    """Return the largest magnitude in three rows."""
    x, y, z = load(rows, 0), load(rows, 1), load(rows, 2)
    return larger(larger(abs(x), abs(y)), abs(z))


@inlined
def aim(shape: PreparedShape, packet: Packet, precise: bool) -> tuple[Lanes, Lanes, Lanes]:
    """Fill in the line in the surface's frame, and the tolerance of each coordinate at s = 0.

    Return t at s = 0, dt/ds, and the distance of the origin from the centre. With its tails, the
    heading is exact and the point is within 2^-48 of the tolerance. No heading exceeds 1.
    """
    line = packet.line
    shrink = 1 / shape.unit
    longest = row_max_norm(packet.direction)
    scale = select((longest > SAFE_PRODUCT) & (longest < 1 / SAFE_PRODUCT), 1 / longest, math.nan)
    towards = square = distance = broadcast(0.0)
    for axis in range(3):
        heading, tail = two_product(load(packet.direction, axis), scale)
        store(line.heading, axis, heading)
        store(packet.line_tails.heading, axis, tail)
        offset = shape.centre[axis] - load(packet.origin, axis)
        towards, square = fma(offset, heading, towards), fma(heading, heading, square)
        distance = larger(distance, abs(offset))
    focus = load(packet.t_start, 0)
    if not precise:
        focus = smaller(larger(towards / square * scale, focus), load(packet.t_max, 0))
    for axis in range(3):
        origin = load(packet.origin, axis)
        offset, offset_tail = two_sum(origin, broadcast(-shape.centre[axis]))
        travel, travel_tail = two_product(focus, load(packet.direction, axis))
        point, tail = two_sum(offset, travel)
        point, tail = two_sum(point, tail + (offset_tail + travel_tail))
        store(line.point, axis, point * shrink)
        store(packet.line_tails.point, axis, tail * shrink)
        tolerance = DOUBLE_GRAZE * (abs(origin) + abs(travel) + shape.extent) + SAFE_PRODUCT
        store(packet.tolerance, axis, tolerance * shrink)
    dt_ds = scale * shape.unit
    return (
        focus,
        select((dt_ds > SAFE_PRODUCT) & (dt_ds < 1 / SAFE_PRODUCT), dt_ds, math.nan),
        distance * shrink,
    )


@inlined
def _rounding(n: int) -> float:
    """Bound the relative error of a term of degree n, from the input to a Bernstein coefficient.

    There are 3n + 4 roundings in the expansion and its constants, n in the line, 2n in the shift,
    n + 3 in the scaling and n in the conversion. The rest covers the rounding of the bounds.
    """
    return (8 * n + 16) * UNIT_ROUNDOFF


@inlined
def restrict_plainly(shape: PreparedShape, packet: Packet, restriction: Restriction) -> Lanes:
    """Expand in doubles, and return the offset of the bounds.

    No coordinate exceeds r = offset + |s|, so the terms sum to at most F(r), the polynomial of
    `shape.sums`, and moving each coordinate by d changes the value by at most d F'(r).
    """
    n = len(shape.shares) - 1
    expand(shape.steps, shape.starts[1], False, packet.line, packet.stack)
    tolerance = row_max_norm(packet.tolerance)
    for k in range(n + 1):
        rounding = _rounding(n) * shape.sums[k]
        touch = fma(tolerance, (k + 1) * shape.sums[k + 1], DOUBLE_GRAZE * k * shape.sums[k])
        store(restriction.noise, k, fma(GRAZE, touch, rounding))
        store(restriction.band, k, touch + (rounding + shape.coefficient_error * shape.sums[k]))
    return row_max_norm(packet.line.point) + tolerance + shape.floor


@subroutine
def restrict_precisely(shape: PreparedShape, packet: Packet, restriction: Restriction) -> None:
    """Expand the polynomial and its gradient in double-double; the offset of the bounds is 0."""
    steps, starts = shape.steps, shape.starts
    line, stack, size = packet.line, packet.stack, len(shape.shares)
    for axis in range(3):
        point = abs(load(line.point, axis)) + load(packet.tolerance, axis)
        heading = abs(load(line.heading, axis)) + shape.floor
        moves = abs(load(packet.direction, axis)) > 0.0
        store(packet.spare_line.point, axis, point + shape.floor)
        store(packet.spare_line.heading, axis, select(moves, heading, 0.0))
    expand(steps, starts[1], True, packet.spare_line, stack)
    for k in range(size):
        # This covers 4n + 4 operations at 2^-102, in the value and n times over in the gradient,
        # and the second-order effect of the point's own error, 2^-96 n^2 / 2.
        store(restriction.noise, k, load(stack, k) * (2.0**-96 * (size + 1) ** 2))
        store(restriction.band, k, load(stack, k) * shape.coefficient_error)
    for axis in range(3):
        first, last = starts[axis + 1], starts[axis + 2]
        expand_precisely(steps, first, last, line, packet.line_tails, stack, packet.tails)
        tolerance = load(packet.tolerance, axis)
        growth = DOUBLE_GRAZE * load(packet.spare_line.heading, axis)
        below = broadcast(0.0)
        for k in range(size):
            slope = load(stack, k)
            store(packet.gradient, axis * size + k, slope)
            touch = fma(tolerance, abs(slope), growth * below)
            store(restriction.band, k, load(restriction.band, k) + touch)
            store(restriction.noise, k, fma(GRAZE, touch, load(restriction.noise, k)))
            below = abs(slope)
    expand_precisely(steps, 0, starts[1], line, packet.line_tails, stack, packet.tails)
    absent = broadcast(math.inf)
    for k in range(size - 1, -1, -1):
        noise = fma(_rounding(size - 1), abs(load(stack, k)), load(restriction.noise, k))
        store(restriction.noise, k, noise)
        store(restriction.band, k, load(restriction.band, k) + noise)
        # A bound of zero means that every term of this power has a factor that is exactly zero.
        absent = select(noise <= 0.0, absent, 0.0)
        store(restriction.absent, k, absent)
