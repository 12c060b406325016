"""Casts packets of rays at a formula in floating point, or says that it cannot.

Each lane steps along its ray. A piece is passed if its range excludes zero, and halved if nothing
is known. Where the expression is monotone, the interval Newton method narrows the piece to the
root, and proves that there is one.
"""

import math
from typing import NamedTuple

import numpy as np

from cadroots.numerics.arrays import Bools, Floats, Ints, Records
from cadroots.numerics.error_free import fma
from cadroots.numerics.rounding import ROUND_UP, UNIT_ROUNDOFF
from cadroots.queries.raycast.batch import GRAZE, Rays
from cadroots.queries.raycast.formula.enclosures import (
    RANGE_ROWS,
    LaneRange,
    read_range,
    run_program,
    write_range,
)
from cadroots.queries.raycast.formula.program import LaneProgram
from cadroots.queries.raycast.formula.walls import LaneRay, place_in_walls, range_in_walls
from cadroots.ranges.tape import KINKED, SMOOTH, UNDEFINED
from cadroots.runtime.kernels import inlined, kernel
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
    sign,
    smaller,
    square_root,
    store,
)

PACKET_STEPS = 2048
"""For one packet. Rays that are unfinished by then are handed on."""

_FINEST_PIECE = 2.0**-30
"""As a share of the size: the widest enclosure of a hit, and the shortest piece to be halved."""

_FIRST_PIECE, _STRIDE_GROWTH = 0.125, 1.5
"""A share of the size, and the factor after each piece that is passed. They only affect speed."""

_SAFE_SCALE = 2.0**400
"""Lengths of directions and gradients within this factor of 1 can be squared and divided by."""

# The rows of a packet: three for each vector, and then t.
_SOURCE, _DIRECTION, _TOLERANCE, _NORMAL = range(0, 12, 3)
_T_MIN, _T_MAX, _T_HIT, _RESUME = range(12, 16)


class LaneShape(NamedTuple):
    """A formula with its walls. `used` is 1 for the axes on which it depends, and otherwise 0."""

    program: LaneProgram
    slabs: Records
    used: Floats
    extent: float
    size: float


class LaneHits(NamedTuple):
    """Room for hits; and for each ray the t from which it is still to be searched, or infinity."""

    ray: Ints
    t: Floats
    normals: Floats
    certified: Bools
    resume: Floats


@inlined
def _vectors(packet: Floats, row: int) -> tuple[Lanes, Lanes, Lanes]:
    return load(packet, row), load(packet, row + 1), load(packet, row + 2)


@inlined
def _largest(v: tuple[Lanes, Lanes, Lanes]) -> Lanes:
    return larger(larger(abs(v[0]), abs(v[1])), abs(v[2]))


@inlined
def _write_axis(
    table: Floats, axis: int, x: Lanes, error: Lanes, slope: Lanes, reach: Lanes
) -> None:
    """The tolerance, which is in `error`, is many times the rounding of the ends."""
    reach = (reach + error) * ROUND_UP
    write_range(table, axis, LaneRange(x, error, slope, broadcast(0.0), x - reach, x + reach))


@inlined
def _bound(
    program: LaneProgram, table: Floats, packet: Floats, middle: Lanes, half: Lanes, active: Mask
) -> tuple[LaneRange, Mask, Mask]:
    """Return the expression on the pieces, where it is not zero, and where slopes are bounds."""
    for axis in range(3):
        direction = load(packet, _DIRECTION + axis)
        x, slope = fma(middle, direction, load(packet, _SOURCE + axis)), half * direction
        _write_axis(table, axis, x, load(packet, _TOLERANCE + axis), slope, abs(slope))
    run_program(program, table, False)
    f, row = read_range(table, program.top), RANGE_ROWS * program.registers
    state, poles = load(table, row), load(table, row + 1)
    clear = (f.low > 0.0) | (f.high < 0.0) | (state >= UNDEFINED)
    if lane_bits(active & clear & (poles > 0.0)):
        # With one denominator in doubt, its two signs are all the cases.
        run_program(program, table, True)
        other = read_range(table, program.top)
        also = (other.low > 0.0) | (other.high < 0.0) | (load(table, row) >= UNDEFINED)
        clear &= also & (larger(poles, load(table, row + 1)) <= 1.0)
    return f, clear, state <= KINKED


@inlined
def _write_normals(
    program: LaneProgram, table: Floats, packet: Floats, t: Lanes, error: Lanes
) -> Mask:
    """Put the unit gradient at t in the packet. Tell where the expression is smooth around t."""
    for wanted in range(3):
        for axis in range(3):
            direction = load(packet, _DIRECTION + axis)
            x = fma(t, direction, load(packet, _SOURCE + axis))
            around = fma(error, abs(direction), load(packet, _TOLERANCE + axis))
            slope = broadcast(1.0 if axis == wanted else 0.0)
            # The ranges hold only the root, so the slopes are the derivatives there.
            _write_axis(table, axis, x, around, slope, broadcast(0.0))
        run_program(program, table, False)
        store(packet, _NORMAL + wanted, read_range(table, program.top).slope)
    x, y, z = _vectors(packet, _NORMAL)
    length = square_root(fma(x, x, fma(y, y, z * z)))
    for axis in range(3):
        store(packet, _NORMAL + axis, load(packet, _NORMAL + axis) / length)
    smooth = load(table, RANGE_ROWS * program.registers) <= SMOOTH
    return smooth & (length > 1 / _SAFE_SCALE) & (length < _SAFE_SCALE)


@inlined
def _record(kept: Mask, proved: Mask, packet: Floats, first: int, out: LaneHits, count: int) -> int:
    lanes, certified = lane_bits(kept), lane_bits(proved)
    for lane in range(min(PACKET_WIDTH, len(out.resume) - first)):
        if lanes >> lane & 1:
            raw(out.ray)[count], raw(out.t)[count] = first + lane, packet[_T_HIT, lane]
            out.certified[count] = certified >> lane & 1
            for axis in range(3):
                raw(out.normals)[3 * count + axis] = packet[_NORMAL + axis, lane]
            count += 1
    return count


@inlined
def _search(
    shape: LaneShape,
    table: Floats,
    packet: Floats,
    all_hits: bool,
    first: int,
    out: LaneHits,
    count: int,
) -> tuple[int, int]:
    """Record the packet's hits, and where each ray is handed on. Return the hits and the steps."""
    source, direction = _vectors(packet, _SOURCE), _vectors(packet, _DIRECTION)
    speed, reach = _largest(direction), 4 * (_largest(source) + shape.extent)
    ray = LaneRay(source, direction, load(packet, _T_MIN), load(packet, _T_MAX), reach)
    at, end = range_in_walls(shape.slabs, ray)
    far = larger(abs(at), abs(end))
    for axis in range(3):
        terms = fma(far, abs(direction[axis]), abs(source[axis]))
        store(packet, _TOLERANCE + axis, GRAZE * (terms + shape.extent))
    safe = (speed > 1 / _SAFE_SCALE) & (speed < _SAFE_SCALE) & (reach < _SAFE_SCALE)
    # Until a ray is finished, this is where it would be handed on from.
    resume = select(safe & (at > end), math.inf, ray.t_min)
    active = safe & (at <= end) & (2 * far * speed <= reach)
    finest = _FINEST_PIECE * shape.size / speed
    stride = length = _FIRST_PIECE * shape.size / speed
    side = t = error = broadcast(0.0)  # `side` is the sign at `at` just after a root, or else 0
    found, steps = active & ~active, 0
    while lane_bits(active) and steps < PACKET_STEPS:
        steps += 1
        stop = at + smaller(length, (end - at) + 2 * finest)
        middle = 0.5 * (at + stop)
        half = larger(stop - middle, middle - at) * ROUND_UP
        f, clear, lipschitz = _bound(shape.program, table, packet, middle, half, active)
        monotone = lipschitz & (2 * f.spread < abs(f.slope))
        clear |= monotone & (f.slope * side > 0.0)
        # Any root in the piece is within `radius` of `root`, by the mean value theorem.
        shift, least = f.value / f.slope, abs(f.slope) - f.spread
        root = fma(-shift, half, middle)
        blur = fma(f.error / least, half, 4 * UNIT_ROUNDOFF * far)
        radius = fma(abs(shift) * f.spread / least, half, blur) * ROUND_UP
        monotone &= (radius < math.inf) & ~clear
        # If all of that is in the piece, the two ends differ in sign.
        inside = (root - radius > at) & (root + radius < stop)
        converged = active & monotone & (radius <= 1.01 * blur)
        hit = converged & inside
        t, error = select(hit, root, t), select(hit, radius, error)
        found |= hit
        stuck = (converged & (root - radius <= at)) | (~clear & ~monotone & (length < finest))

        margin = fma(radius, 1.125, 2 * blur)
        start = smaller(larger(at, root - margin), stop)
        narrowed = smaller(larger(root + margin - start, blur), length)
        stuck |= monotone & (start <= at) & (narrowed >= length)
        stride = select(
            active & ~monotone, select(clear, _STRIDE_GROWTH, 0.5) * (stop - at), stride
        )
        length = select(active, select(monotone & ~hit, narrowed, stride), length)
        side = select(hit, sign(f.slope), select(active & (clear | monotone), 0.0, side))
        at = select(active, select(clear | hit, stop, select(monotone, start, at)), at)
        resume = select(active & ~hit & (at > end), math.inf, resume)
        active &= ~hit & ~stuck & (at <= end)
        if lane_bits(found) and not lane_bits(active):
            smooth = _write_normals(shape.program, table, packet, t, error)
            within, touching = place_in_walls(shape.slabs, shape.extent, ray, t, error)
            kept = found & smooth & (error <= finest) & touching
            store(packet, _T_HIT, t)
            count = _record(kept, within, packet, first, out, count)
            active = kept & (at <= (end if all_hits else broadcast(-math.inf)))
            resume = select(active, at, select(kept, math.inf, resume))
            found &= ~found
    store(packet, _RESUME, resume)
    return count, steps


@kernel
def cast_formula_packets(
    shape: LaneShape, rays: Rays, start: int, steps: int, out: LaneHits
) -> tuple[int, int]:
    """Cast from ray `start` on, for some steps. Return the next ray and the number of hits.

    A step finds at most one hit in each lane, and the last packet may overdraw the steps.
    """
    table = np.empty((RANGE_ROWS * shape.program.registers + 2, PACKET_WIDTH))
    packet, count, total = np.empty((_RESUME + 1, PACKET_WIDTH)), 0, len(out.resume)
    for first in range(start, total, PACKET_WIDTH):
        if steps <= 0:
            return first, count
        for lane in range(PACKET_WIDTH):
            ray = min(first + lane, total - 1)
            for axis in range(3):
                packet[_SOURCE + axis, lane] = raw(rays.origins)[3 * ray + axis] * shape.used[axis]
                direction = raw(rays.directions)[3 * ray + axis]
                packet[_DIRECTION + axis, lane] = direction * shape.used[axis]
            packet[_T_MIN, lane], packet[_T_MAX, lane] = rays.t_min[ray], rays.t_max[ray]
        count, taken = _search(shape, table, packet, rays.all_hits, first, out, count)
        steps -= taken
        for lane in range(min(PACKET_WIDTH, total - first)):
            raw(out.resume)[first + lane] = packet[_RESUME, lane]
    return total, count
