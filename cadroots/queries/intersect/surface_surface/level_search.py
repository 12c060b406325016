"""Covers the zeros of g(u, v), a field on a patch, with cells that hold plain curves, and spots.

A cell is dropped if its coefficients keep g beyond the *level*, the value that `tol` amounts to.
If one derivative keeps its sign, the zeros are a graph over the other axis: there is no loop, and
the sign changes on two sides of the cell tell where each arc begins and ends.
"""

import math
from typing import NamedTuple

import numpy as np

from cadroots.bernstein.casteljau import evaluate_1d, restrict_1d
from cadroots.bernstein.crossings import crossing_room, monotone_root, sign_changes
from cadroots.bernstein.patch_nets import point_and_partials
from cadroots.numerics.arrays import Floats
from cadroots.numerics.boxes import OFF_CENTRE_SPLIT
from cadroots.numerics.rounding import UNIT_ROUNDOFF, whole_power
from cadroots.numerics.vectors import add_scaled, dot, norm, put, scale
from cadroots.queries.intersect.surface_surface.fields import value_and_gradient
from cadroots.runtime.budget import WORK_PER_CALL
from cadroots.runtime.kernels import allocating, kernel, subroutine

ORDER, AXIS, FROM, UNTIL, BOTTOM, TOP = range(6)
"""The columns of a finding. The derivative of g of ORDER keeps its sign along AXIS from BOTTOM to
TOP, and the one below it vanishes on a curve over the other axis from FROM to UNTIL. With order 0
it is a spot: the cell from FROM to UNTIL in u, and from BOTTOM to TOP in v. If BOTTOM is TOP,
the curve is a side of the search on which g is within the level, though its zero lies beyond."""

MAX_CONTACT_ORDER = 8
"""Curves of higher contact than this are found only as rows of spots."""

FINEST = 2.0**-44
"""No cell is split below this width, some hundreds of floats."""

STACK = 4 * 48
"""A cell that waits for each halving of each axis, with room to spare."""

_VALLEY_SAMPLES = 12

_ALIKE = 16
"""If g changes along both axes by amounts within this factor, the longer in space is split. Else a
cell could become a needle along a curve of contact, and its spot would hide that curve."""

_STEADY_SLOPE = 8
"""A derivative must stay within this factor on a cell, so that its curve is easy to fit."""


class Level(NamedTuple):
    """g, with its error radius, for `field` on the patch `net`.

    long: a contact that lasts for this share of the patch is a curve, and not a flat point.
    """

    g: Floats
    radius: float
    field: Floats
    net: Floats
    tol: float
    long: float


class _LevelRoom(NamedTuple):
    cell: Floats
    slopes: Floats
    line: Floats
    crossings: Floats
    ends: Floats
    basis: Floats


@allocating
def _room(level: Level) -> _LevelRoom:
    size = max(level.g.shape) + 1
    square = np.empty((3, size, size))
    return _LevelRoom(
        square[0], square[1], np.empty((3, size)), crossing_room(size), np.empty(2 * size),
        np.empty((2, 2, size)),
    )  # fmt: skip


@subroutine
def _level_at(level: Level, u: float, v: float, room: _LevelRoom) -> float:
    """Return the value of g at the distance `tol`, or a few times its error if that is more."""
    point, weight, net = point_and_partials(level.net, u, v, room.basis)[0], 0.0, level.net
    for i in range(net.shape[0]):
        for j in range(net.shape[1]):
            weight += room.basis[0, 0, i] * room.basis[1, 0, j] * net[i, j, 3]
    slope = norm(value_and_gradient(level.field, point)[1])
    return max(level.tol * slope * whole_power(weight, len(level.field) - 1), 4 * level.radius)


@kernel
def cover_level(level: Level, stack: Floats, top: int, out: Floats) -> tuple[int, int, int]:
    """Work on the (2, 2) cells of a stack; return the cells left, the findings and the steps."""
    room, (rows, columns), count, steps = _room(level), level.g.shape, 0, 0
    # Each restriction takes 7 roundings per degree.
    radius = level.radius + 7 * (rows + columns) * UNIT_ROUNDOFF * _extent(level.g, rows, columns)
    while top and count + 4 * (rows + columns) < len(out):
        if steps * rows * columns * (rows + columns) > WORK_PER_CALL:
            break
        top, steps = top - 1, steps + 1
        box = stack[top]
        _restrict(level.g, box, room)
        low, high = _range(room.cell, rows, columns)
        near = _level_at(level, (box[0, 0] + box[0, 1]) / 2, (box[1, 0] + box[1, 1]) / 2, room)
        if max(low, -high) > near + radius:
            for corner in range(4):
                near = max(near, _level_at(level, box[0, corner >> 1], box[1, corner & 1], room))
            if max(low, -high) > near + radius:
                continue
        first, second = _changes(room.cell, rows, columns)
        widest = max(box[0, 1] - box[0, 0], box[1, 1] - box[1, 0])
        found = -1
        if high - low > max(near, 8 * radius) and widest > FINEST:
            for attempt in range(3):  # a graph over either axis, or else a valley
                axis = int(second > first) ^ (attempt & 1)
                if attempt == 1 and min(first, second) * _ALIKE < max(first, second):
                    continue  # that graph would be too steep to fit
                order = _steady_order(
                    level, axis, 1 if attempt < 2 else MAX_CONTACT_ORDER, radius, room
                )
                if order == 1 or (order > 1 and _is_valley(level, box, axis, order, near, room)):
                    found = _arcs(level, box, axis, order, out[count:], room)
                    if order == 1:
                        found += _near_misses(level, box, axis, near, out[count + found :], room)
                    break
        else:
            out[count, ORDER], out[count, AXIS], found = 0, 0, 1
            out[count, FROM], out[count, UNTIL] = box[0, 0], box[0, 1]
            out[count, BOTTOM], out[count, TOP] = box[1, 0], box[1, 1]
        if found >= 0:
            count += found
            continue
        axis = int(second > first)
        if min(first, second) * _ALIKE > max(first, second):
            axis = _longer(level.net, box, room)
        if box[axis, 1] - box[axis, 0] <= FINEST:
            axis = 1 - axis
        for k in range(4):
            stack[top + 1, k >> 1, k & 1] = box[k >> 1, k & 1]
        cut = box[axis, 0] + OFF_CENTRE_SPLIT * (box[axis, 1] - box[axis, 0])
        box[axis, 1] = stack[top + 1, axis, 0] = cut
        top += 2
    return top, count, steps


@subroutine
def _restrict(g: Floats, box: Floats, room: _LevelRoom) -> None:
    (rows, columns), line = g.shape, room.line[0]
    for i in range(rows):
        restrict_1d(g[i], columns, box[1, 0], box[1, 1], room.cell[i])
    for j in range(columns):
        for i in range(rows):
            line[i] = room.cell[i, j]
        restrict_1d(line, rows, box[0, 0], box[0, 1], line)
        for i in range(rows):
            room.cell[i, j] = line[i]


@subroutine
def _range(cell: Floats, rows: int, columns: int) -> tuple[float, float]:
    low, high = math.inf, -math.inf
    for i in range(rows):
        for j in range(columns):
            low, high = min(low, cell[i, j]), max(high, cell[i, j])
    return low, high


@subroutine
def _extent(cell: Floats, rows: int, columns: int) -> float:
    low, high = _range(cell, rows, columns)
    return max(-low, high)


@subroutine
def _changes(cell: Floats, rows: int, columns: int) -> tuple[float, float]:
    """Return the most that g may change along u, and along v."""
    first = second = 0.0
    for i in range(rows):
        for j in range(columns):
            first = max(first, abs(cell[i, j] - cell[max(i - 1, 0), j]))
            second = max(second, abs(cell[i, j] - cell[i, max(j - 1, 0)]))
    return first * (rows - 1), second * (columns - 1)


@subroutine
def _longer(net: Floats, box: Floats, room: _LevelRoom) -> int:
    u, v = (box[0, 0] + box[0, 1]) / 2, (box[1, 0] + box[1, 1]) / 2
    _, along_u, along_v = point_and_partials(net, u, v, room.basis)
    return int(norm(along_v) * (box[1, 1] - box[1, 0]) > norm(along_u) * (box[0, 1] - box[0, 0]))


@subroutine
def _steady_order(level: Level, axis: int, most: int, radius: float, room: _LevelRoom) -> int:
    """Return the lowest order, up to `most`, whose derivative along an axis keeps its sign; or 0.

    `room.slopes` then holds the derivative below it, with that axis last.
    """
    across, along, slopes = level.g.shape[1 - axis], level.g.shape[axis], room.slopes
    for i in range(across):
        for j in range(along):
            slopes[i, j] = room.cell[i, j] if axis else room.cell[j, i]
    for order in range(1, min(most, along - 1) + 1):
        low, high, radius = math.inf, -math.inf, 2 * radius
        for i in range(across):
            for j in range(along - order):
                step = slopes[i, j + 1] - slopes[i, j]
                low, high = min(low, step), max(high, step)
        if max(low, -high) > max(2 * radius, max(high, -low) / _STEADY_SLOPE):
            return order
        for i in range(across):
            for j in range(along - order):
                slopes[i, j] = slopes[i, j + 1] - slopes[i, j]
    return 0


@subroutine
def _arcs(level: Level, box: Floats, axis: int, order: int, out: Floats, room: _LevelRoom) -> int:
    """Write a finding for each stretch on which `room.slopes` has unlike signs on the two sides."""
    across, last = level.g.shape[1 - axis], level.g.shape[axis] - order
    for i in range(across):
        room.line[0, i], room.line[1, i] = room.slopes[i, 0], room.slopes[i, last]
    return _unlike_stretches(across, box, axis, order, out, room)


@subroutine
def _near_misses(
    level: Level, box: Floats, axis: int, near: float, out: Floats, room: _LevelRoom
) -> int:
    """Write the stretches of the search's own sides on which a monotone g ends within the level."""
    across, last, found = level.g.shape[1 - axis], level.g.shape[axis] - 1, 0
    for end in range(2):
        if box[axis, end] == end:
            side, other = end * last, (1 - end) * last
            shift = near if room.slopes[0, other] > room.slopes[0, side] else -near
            for i in range(across):
                room.line[0, i] = room.slopes[i, side]
                room.line[1, i] = room.slopes[i, side] - shift
            for _ in range(_unlike_stretches(across, box, axis, 1, out[found:], room)):
                out[found, BOTTOM] = out[found, TOP] = end
                found += 1
    return found


@subroutine
def _unlike_stretches(
    across: int, box: Floats, axis: int, order: int, out: Floats, room: _LevelRoom
) -> int:
    """Write a finding for each stretch on which the first two of `room.line` have unlike signs."""
    ends, count = room.ends, 0
    for side in range(2):
        for i in range(across):
            room.crossings[0, i] = room.line[side, i]
        count += sign_changes(room.crossings, across, ends[count:])
    ends[count] = 1.0
    unlike, start, found = (room.line[0, 0] > 0) != (room.line[1, 0] > 0), 0.0, 0
    low, width = box[1 - axis, 0], box[1 - axis, 1] - box[1 - axis, 0]
    for k in range(count + 1):
        for later in range(k + 1, count):
            if ends[later] < ends[k]:
                ends[k], ends[later] = ends[later], ends[k]
        if unlike:
            row, found = out[found], found + 1
            row[ORDER], row[AXIS], row[BOTTOM], row[TOP] = order, axis, box[axis, 0], box[axis, 1]
            row[FROM], row[UNTIL] = low + width * start, low + width * ends[k]
        unlike, start = not unlike, ends[k]
    return found


@subroutine
def _section(g: Floats, axis: int, at: float, room: _LevelRoom) -> None:
    """Write g along an axis, where the other parameter is `at`, to `room.line[0]`."""
    across, column = g.shape[1 - axis], room.line[1]
    for j in range(g.shape[axis]):
        for i in range(across):
            column[i] = g[i, j] if axis else g[j, i]
        room.line[0, j] = evaluate_1d(column, across, at)[0]


@subroutine
def _taylor(size: int, order: int, t: float, room: _LevelRoom) -> tuple[float, float]:
    """Return Taylor coefficient `order` of the section, and its derivative; that goes to line 1."""
    line = room.line[1]
    for j in range(size):
        line[j] = room.line[0, j]
    for k in range(1, order + 1):
        for j in range(size - k):
            line[j] = (line[j + 1] - line[j]) * (size - k) / k
    return evaluate_1d(line, size - order, t)


@subroutine
def _is_valley(
    level: Level, box: Floats, axis: int, order: int, near: float, room: _LevelRoom
) -> bool:
    """Tell whether the surfaces touch along a curve, and the cell holds no other contact.

    On the curve where the derivative below `order` vanishes, all lower terms must stay under the
    level across the band of contact. That is checked at samples.
    """
    size, (low, high) = level.g.shape[axis], (box[axis, 0], box[axis, 1])
    start, width = box[1 - axis, 0], box[1 - axis, 1] - box[1 - axis, 0]
    first = t = 0.0
    for k in range(_VALLEY_SAMPLES + 1):
        _section(level.g, axis, start + width * k / _VALLEY_SAMPLES, room)
        _taylor(size, order - 1, low, room)
        t = monotone_root(room.line[1], size - order + 1, low, high)
        t, slope = _floor(size, order, t, room)  # the curve may pass outside the cell
        if not abs(t - (low + high) / 2) <= 2 * (high - low):
            return False
        band = _band(near, order, slope)
        for lower in range(order):
            if not abs(_taylor(size, lower, t, room)[0]) * whole_power(band, lower) <= near:
                return False
        first = t if k == 0 else first
    # A flat touch has a short valley too, so follow it out of the cell, both ways.
    length, leaves, drift = width, True, (t - first) / width
    for way in (-1.0, 1.0):
        at, floor, slope, step = start + width * (way > 0), t if way > 0 else first, drift, width
        while length < level.long and min(at, floor) >= 0 and max(at, floor) <= 1:
            step = min(2 * step, level.long / _VALLEY_SAMPLES)
            _section(level.g, axis, at + way * step, room)
            following = _floor(size, order, floor + way * step * slope, room)[0]
            if not abs(_taylor(size, 0, following, room)[0]) <= near:
                leaves = False
                break
            at, floor, slope = at + way * step, following, way * (following - floor) / step
            length += step
    return leaves or length >= level.long


@subroutine
def _band(near: float, order: int, slope: float) -> float:
    """Return where the term of `order` reaches the level; `slope` is that of the term below."""
    return math.exp(math.log(near * order / abs(slope)) / order)


@subroutine
def _floor(size: int, order: int, t: float, room: _LevelRoom) -> tuple[float, float]:
    """Run Newton's method on the section's derivative below `order`; return t and the slope."""
    value, slope = _taylor(size, order - 1, t, room)
    for _ in range(4):
        t -= value / slope
        value, slope = evaluate_1d(room.line[1], size - order + 1, t)
    return t, slope


@kernel
def sample_level(level: Level, findings: Floats, t: Floats, out: Floats) -> None:
    """Write samples, as in `arcs`, of the curves of findings; the last of (u, v, s, t) is left."""
    room = _room(level)
    for n in range(len(findings)):
        row = findings[n]
        axis, order = int(row[AXIS]), int(row[ORDER])
        size = level.g.shape[axis]
        for m in range(t.shape[1]):
            at, sample = row[FROM] + t[n, m] * (row[UNTIL] - row[FROM]), out[n, m]
            _section(level.g, axis, at, room)
            _taylor(size, order - 1, 0.0, room)
            root = monotone_root(room.line[1], size - order + 1, row[BOTTOM], row[TOP])
            slope = evaluate_1d(room.line[1], size - order + 1, root)[1]
            u, v = (at, root) if axis else (root, at)
            point, along_u, along_v = point_and_partials(level.net, u, v, room.basis)
            put(sample, point)
            sample[3], sample[4], sample[7], sample[8] = u, v, norm(along_u), norm(along_v)
            # The band of contact is measured at right angles to the curve.
            across, tangent = (along_v, along_u) if axis else (along_u, along_v)
            if order == 1 and row[BOTTOM] < row[TOP]:
                gradient = value_and_gradient(level.field, point)[1]
                tangent = add_scaled(
                    scale(along_u, dot(gradient, along_v)), -dot(gradient, along_u), along_v
                )
            if dot(tangent, tangent) > 0:
                across = add_scaled(across, -dot(across, tangent) / dot(tangent, tangent), tangent)
            band = _band(_level_at(level, u, v, room), order, slope)
            sample[11] = max(min(band, 1.0) * norm(across), level.tol)
