"""Covers the crossing of two patches with boxes that each hold one arc, by proof.

On a box, with coordinates z in [-1, 1]^4, let G = Y (A - B), where Y inverts the mean derivative by
three of the parameters. If z - G(z) maps each slice across the fourth into its interior, each slice
holds exactly one solution (Krawczyk). Every bound allows for a gap of `tol`. So surfaces that only
touch are never proved, and their pair is given up for `implicitise` to take.
"""

import math
from typing import NamedTuple

import numpy as np

from cadroots.bernstein.patch_nets import PatchScratch, point_and_partials, restrict_patch
from cadroots.numerics.arrays import Floats, Ints
from cadroots.numerics.boxes import OFF_CENTRE_SPLIT
from cadroots.numerics.rounding import ROUND_UP, UNIT_ROUNDOFF, whole_power
from cadroots.numerics.vectors import (
    Vector,
    add_scaled,
    cross,
    dot,
    magnitudes,
    norm,
    put,
    scale,
    sub,
    vector,
)
from cadroots.runtime.kernels import allocating, inlined, kernel, subroutine

MOST_BOXES = 2**14
"""A pair of patches that needs more nearly touches along a curve, and is given up."""

MOST_SPOTS = 24
"""A crossing at a pole leaves a few undecided boxes; a touch leaves more than this."""

SPOT_SIZE = 32
"""A box is not split once it is this many `tol` across."""

_DEPTH = 4 * 64
_OVERHANG = 1 / 4  # how far past its patches the region of a proof may reach
_HOPEFUL = 0.45  # with a larger norm of I - Y J, the wider region of a proof would fail
_NEWTON_STEPS = 12

DOMAIN, REGION, DETAILS = 0, 1, 2
"""A leaf is (3, 4, 2): the box that it accounts for, the region of its proof, and its axis (-1 for
a spot) with its pair; then the size of the spot."""


class PatchPairs(NamedTuple):
    """Pairs of patches, with the rim of each (see `Sheet`), and the error of control points."""

    first: Floats
    second: Floats
    cells: Ints
    rims: Floats
    tol: float
    error: float


class _Room(NamedTuple):
    nets: tuple[Floats, Floats]
    points: tuple[Floats, Floats]
    columns: Floats  # the mean derivative of A - B by each coordinate
    inverse: Floats  # Y, with a row for each coordinate
    slopes: Floats  # (4, 4, 2) bounds on the derivatives of G
    values: Floats  # (4, 2) bounds on G at the centre
    local: Floats
    scratch: PatchScratch


@allocating
def _room(first: Floats, second: Floats) -> _Room:
    size = max(first.shape[1], first.shape[2], second.shape[1], second.shape[2])
    return _Room(
        (first[0].copy(), second[0].copy()),
        (np.empty((first[0].size // 4, 3)), np.empty((second[0].size // 4, 3))),
        np.empty((4, 3)),
        np.empty((4, 3)),
        np.empty((4, 4, 2)),
        np.empty((4, 2)),
        np.empty((4, 2)),
        PatchScratch(np.empty((size, size)), np.empty((size, size, 4)), np.empty((2, 2, size))),
    )


@kernel
def cover_pairs(pairs: PatchPairs, start: int, leaves: Floats, steps: Ints) -> tuple[int, int]:
    """Search pairs from `start` while there is room; return the next pair and the count of leaves.

    `steps` gets each pair's number of boxes, or minus that if it was given up.
    """
    room, stack, count, work = _room(pairs.first, pairs.second), np.empty((_DEPTH, 4, 2)), 0, 0
    while start < len(steps) and count + MOST_BOXES <= len(leaves) and work < MOST_BOXES:
        for k in range(4):
            stack[0, k, 0], stack[0, k, 1] = (
                -pairs.rims[start, k >> 1],
                1 + pairs.rims[start, k >> 1],
            )
        top, before, spots, boxes = 1, count, 0, 0
        while 0 < top < _DEPTH and boxes < MOST_BOXES and spots <= MOST_SPOTS:
            top, boxes = top - 1, boxes + 1
            box, leaf = stack[top], leaves[count]
            axis = _step(pairs, start, box, leaf, room)
            if axis == _LEAF:
                _copy(box, leaf[DOMAIN])
                leaf[DETAILS, 0, 1], count = start, count + 1
                spots += 1 if leaf[DETAILS, 0, 0] < 0 else 0
            elif axis == _AGAIN:
                top += 1
            elif axis != _EMPTY:
                _copy(box, stack[top + 1])
                cut = box[axis, 0] + OFF_CENTRE_SPLIT * (box[axis, 1] - box[axis, 0])
                box[axis, 1] = stack[top + 1, axis, 0] = cut
                top += 2
        steps[start], count = (-boxes, before) if top else (boxes, count)
        start, work = start + 1, work + boxes
    return start, count


_EMPTY, _LEAF, _AGAIN = -1, -2, -3


@inlined
def _copy(box: Floats, out: Floats) -> None:
    for k in range(4):
        out[k, 0], out[k, 1] = box[k, 0], box[k, 1]


@subroutine
def _step(pairs: PatchPairs, pair: int, box: Floats, leaf: Floats, room: _Room) -> int:
    """Narrow a box, and return its fate or the axis on which to split it."""
    error = _load(pairs, pair, box, room)
    gap, columns = pairs.tol + 2 * error, room.columns
    for side in range(2):
        if _apart(cross(vector(columns[2 * side]), vector(columns[2 * side + 1])), gap, room):
            return _EMPTY
    axis = _precondition(-1, room)
    for k in range(4):
        if k != axis and _apart(vector(room.inverse[k]), gap, room):
            return _EMPTY
    bend = _linearise(axis, error, pairs.tol, room)
    if not _narrow(axis, room):
        return _EMPTY
    size = longest = kept = 0.0
    widest = 0
    for k in range(4):
        low, high, half = room.local[k, 0], room.local[k, 1], (box[k, 1] - box[k, 0]) / 2
        # An axis keeps some width, or a proof's region would have to grow out of all proportion.
        spare = max(1 / 16 - (high - low) / 2, 0.0) + 8 * UNIT_ROUNDOFF / half
        low, high = max(low - spare, -1.0), min(high + spare, 1.0)
        room.local[k, 0], room.local[k, 1] = low, high
        box[k, 0], box[k, 1] = box[k, 0] + (low + 1) * half, box[k, 1] - (1 - high) * half
        length = _length(room.nets[k >> 1], room.points[k >> 1], k & 1)
        size += length
        if length * (high - low) > longest:
            longest, widest, kept = length * (high - low), k, (high - low) / 2
    if bend < _HOPEFUL and _prove(pairs, pair, box, axis, leaf[REGION], room):
        leaf[DETAILS, 0, 0] = axis
        return _LEAF
    if size <= SPOT_SIZE * gap:
        leaf[DETAILS, 0, 0], leaf[DETAILS, 1, 0] = -1, size
        return _LEAF
    return _AGAIN if kept < 0.6 else widest


@subroutine
def _load(pairs: PatchPairs, pair: int, box: Floats, room: _Room) -> float:
    """Restrict both patches to a box; return the error of their points, or infinity."""
    error = 0.0
    for side in range(2):
        whole = (pairs.second if side else pairs.first)[pairs.cells[pair, side]]
        net, points, (rows, columns, _) = room.nets[side], room.points[side], whole.shape
        restrict_patch(whole, box, 2 * side, net, room.scratch)
        least, growth = math.inf, 1.0
        for i in range(rows):
            for j in range(columns):
                least = min(least, net[i, j, 3])
                put(points[i * columns + j], scale(vector(net[i, j]), 1 / net[i, j, 3]))
        for k in range(2):  # past an end, the absolute basis sums to this
            past = max(-box[2 * side + k, 0], box[2 * side + k, 1] - 1, 0.0)
            growth *= whole_power(1 + 2 * past, whole.shape[k] - 1)
        # No weight of a whole patch exceeds 1.
        error += pairs.error * growth / least if least > 0 else math.inf
        last, share = rows * columns - 1, -0.25 if side else 0.25
        rise = sub(vector(points[last]), vector(points[0]))
        fall = sub(vector(points[last - columns + 1]), vector(points[columns - 1]))
        put(room.columns[2 * side], scale(add_scaled(rise, 1.0, fall), share))
        put(room.columns[2 * side + 1], scale(sub(rise, fall), share))
    return error


@inlined
def _length(net: Floats, points: Floats, axis: int) -> float:
    """Return the longest of the two sides and the middle row of a net along an axis, as polygons."""
    rows, columns, longest = net.shape[0], net.shape[1], 0.0
    step, count, skip, lines = (1, columns, columns, rows) if axis else (columns, rows, 1, columns)
    for line in (0, lines // 2, lines - 1):
        start, middle = vector(points[line * skip]), vector(points[line * skip + count // 2 * step])
        end = vector(points[line * skip + (count - 1) * step])
        longest = max(longest, norm(sub(middle, start)) + norm(sub(end, middle)))
    return longest


@inlined
def _heights(points: Floats, direction: Vector) -> tuple[float, float]:
    low, high = math.inf, -math.inf
    for k in range(len(points)):
        height = dot(direction, vector(points[k]))
        low, high = min(low, height), max(high, height)
    return low, high


@subroutine
def _apart(direction: Vector, gap: float, room: _Room) -> bool:
    """Tell whether a slab of width `gap` parts the hulls of the two nets."""
    low, high = _heights(room.points[0], direction)
    other_low, other_high = _heights(room.points[1], direction)
    return max(low - other_high, other_low - high) > gap * norm(direction)


@inlined
def _others(axis: int) -> tuple[int, int, int]:
    return (axis + 1) & 3, (axis + 2) & 3, (axis + 3) & 3


@subroutine
def _precondition(axis: int, room: _Room) -> int:
    """Invert the columns other than `axis`. If that is -1, take the one the curve follows most."""
    columns, largest = room.columns, -1.0
    for k in range(4 if axis < 0 else 0):
        a, b, c = _others(k)
        minor = abs(dot(vector(columns[a]), cross(vector(columns[b]), vector(columns[c]))))
        if not minor <= largest:
            axis, largest = k, minor
    a, b, c = _others(axis)
    minor = dot(vector(columns[a]), cross(vector(columns[b]), vector(columns[c])))
    for i, j, k in ((a, b, c), (b, c, a), (c, a, b)):
        put(room.inverse[i], scale(cross(vector(columns[j]), vector(columns[k])), 1 / minor))
    return axis


@subroutine
def _linearise(axis: int, error: float, tol: float, room: _Room) -> float:
    """Bound G at the centre and its derivatives; return the norm of I - Y J.

    With the origin moved to a corner, a patch P / W has the derivative (P' - W' P / W) / W.
    """
    slopes, centre = room.slopes, (0.0, 0.0, 0.0)
    for side in range(2):
        net, points, sign = room.nets[side], room.points[side], -1.0 if side else 1.0
        middle = point_and_partials(net, 0.5, 0.5, room.scratch.basis)[0]
        centre, (rows, columns, _) = add_scaled(centre, sign, middle), net.shape
        lightest, heaviest, tilt_u, tilt_v = math.inf, 0.0, 0.0, 0.0
        for i in range(rows):
            for j in range(columns):
                w = net[i, j, 3]
                lightest, heaviest = min(lightest, w), max(heaviest, w)
                tilt_u = max(tilt_u, abs(w - net[max(i - 1, 0), j, 3]))
                tilt_v = max(tilt_v, abs(w - net[i, max(j - 1, 0), 3]))
        for k in _others(axis):
            row, heights = scale(vector(room.inverse[k]), sign), room.scratch.matrix
            low_u = low_v = math.inf
            high_u = high_v = -math.inf
            far = 0.0
            for i in range(rows):
                for j in range(columns):
                    height = dot(row, sub(vector(points[i * columns + j]), middle))
                    far = max(far, abs(height))
                    heights[i, j] = height = height * net[i, j, 3]
                    if i:
                        step = height - heights[i - 1, j]
                        low_u, high_u = min(low_u, step), max(high_u, step)
                    if j:
                        step = height - heights[i, j - 1]
                        low_v, high_v = min(low_v, step), max(high_v, step)
            blur = 4 * error * heaviest * dot(magnitudes(row), (1.0, 1.0, 1.0))
            for j in range(2):
                low, high, tilt = (low_v, high_v, tilt_v) if j else (low_u, high_u, tilt_u)
                low, high = low - far * tilt - blur, high + far * tilt + blur
                half = (net.shape[j] - 1) / 2
                slopes[k, 2 * side + j, 0] = half * low / (heaviest if low > 0 else lightest)
                slopes[k, 2 * side + j, 1] = half * high / (lightest if high > 0 else heaviest)
    bend = 0.0
    for k in _others(axis):
        row = vector(room.inverse[k])
        value, blur, total = dot(row, centre), (tol + 4 * error) * norm(row), 0.0
        room.values[k, 0], room.values[k, 1] = value - blur, value + blur
        for j in _others(axis):
            total += _excess(slopes, k, j)
        bend = max(bend, total) if total == total else math.inf
    return bend


@inlined
def _excess(slopes: Floats, k: int, j: int) -> float:
    """Bound the size of an entry of I - Y J."""
    one = 1.0 if j == k else 0.0
    return max(abs(slopes[k, j, 0] - one), abs(slopes[k, j, 1] - one))


@subroutine
def _narrow(axis: int, room: _Room) -> bool:
    """Solve each row of the mean value form for its own coordinate and for the axis.

    The result goes to `room.local`. Return False if nothing is left. NaN narrows nothing.
    """
    local, slopes = room.local, room.slopes
    for k in range(4):
        local[k, 0], local[k, 1] = -1.0, 1.0
    for sweep in range(3):
        for k in _others(axis):
            own = axis if sweep == 1 else k
            least, most = slopes[k, own, 0], slopes[k, own, 1]
            if not (least > 0 or most < 0):
                continue
            low, high = room.values[k, 0], room.values[k, 1]
            for j in range(4):
                if j != own:
                    a, b = slopes[k, j, 0] * local[j, 0], slopes[k, j, 0] * local[j, 1]
                    c, d = slopes[k, j, 1] * local[j, 0], slopes[k, j, 1] * local[j, 1]
                    low, high = low + min(a, b, c, d), high + max(a, b, c, d)
            a, b, c, d = -low / least, -low / most, -high / least, -high / most
            if min(a, b, c, d) > local[own, 0]:
                local[own, 0] = min(a, b, c, d)
            if max(a, b, c, d) < local[own, 1]:
                local[own, 1] = max(a, b, c, d)
            if local[own, 0] > local[own, 1]:
                return False
    return True


@subroutine
def _prove(
    pairs: PatchPairs, pair: int, box: Floats, axis: int, region: Floats, room: _Room
) -> bool:
    """Try for a region around a narrowed box in which each slice holds exactly one solution."""
    _copy(box, region)
    for attempt in range(2):
        for k in _others(axis):
            low, high = room.local[k, 0], room.local[k, 1]
            # What the image of the box would need, in units of its half-width.
            image, bend = _image(k, axis, room)
            needed = image / (1 - bend) * (1.1 + bend) / ((high - low) / 2)
            spare = max(needed - 1, 0.0) * (region[k, 1] - region[k, 0]) / 2
            region[k, 0], region[k, 1] = region[k, 0] - spare, region[k, 1] + spare
            if not (region[k, 0] >= -_OVERHANG and region[k, 1] <= 1 + _OVERHANG):
                return False
        error = _load(pairs, pair, region, room)
        _precondition(axis, room)
        if not _linearise(axis, error, pairs.tol, room) < 1:
            return False
        for k in range(4):
            room.local[k, 0], room.local[k, 1] = -1.0, 1.0
        largest = worst = 0.0
        for k in _others(axis):
            image, bend = _image(k, axis, room)
            largest, worst = max(largest, image + bend), max(worst, bend)
        if largest * ROUND_UP < 1:
            return True
        if attempt or worst > _HOPEFUL:
            break
    return False


@inlined
def _image(k: int, axis: int, room: _Room) -> tuple[float, float]:
    """Return how far the arc is from the middle of `room.local`, and the norm of row k of I - Y J.

    On the whole box, the two add up to a bound on coordinate k of z - G(z).
    """
    local, slopes = room.local, room.slopes
    middle = (room.values[k, 0] + room.values[k, 1]) / 2 + (local[k, 0] + local[k, 1]) / 2
    middle += (slopes[k, axis, 0] + slopes[k, axis, 1]) * (local[axis, 0] + local[axis, 1]) / 4
    image = abs(middle) + (room.values[k, 1] - room.values[k, 0]) / 2
    bend = 0.0
    for j in _others(axis):
        bend += _excess(slopes, k, j)
    return image + _excess(slopes, k, axis) * (local[axis, 1] - local[axis, 0]) / 2, bend


@kernel
def sample_leaves(pairs: PatchPairs, leaves: Floats, t: Floats, out: Floats) -> None:
    """Write samples, as in `arcs`, of the arc of each leaf. Newton's method stays in its region."""
    room, x, drift = _room(pairs.first, pairs.second), np.empty(4), np.empty(4)
    columns, basis = room.columns, room.scratch.basis
    for n in range(len(leaves)):
        region, axis, pair = leaves[n, REGION], int(leaves[n, 2, 0, 0]), int(leaves[n, 2, 0, 1])
        first, second = pairs.first[pairs.cells[pair, 0]], pairs.second[pairs.cells[pair, 1]]
        for k in range(4):
            x[k], drift[k] = (region[k, 0] + region[k, 1]) / 2, 0.0
        for m in range(t.shape[1]):
            level = region[axis, 0] + t[n, m] * (region[axis, 1] - region[axis, 0])
            for k in _others(axis):
                x[k] += drift[k] * (level - x[axis])
            x[axis], sample = level, out[n, m]
            for _ in range(_NEWTON_STEPS):
                point, a_u, a_v = point_and_partials(first, x[0], x[1], basis)
                other, b_u, b_v = point_and_partials(second, x[2], x[3], basis)
                for k, column in enumerate((a_u, a_v, scale(b_u, -1.0), scale(b_v, -1.0))):
                    put(columns[k], column)
                _precondition(axis, room)
                offset, largest = sub(point, other), 0.0
                for k in _others(axis):
                    step = dot(vector(room.inverse[k]), offset)
                    x[k] = min(max(x[k] - step, region[k, 0]), region[k, 1])
                    largest = max(largest, abs(step) / (region[k, 1] - region[k, 0]))
                    if k < 2:
                        point = add_scaled(point, -step, vector(columns[k]))
                if largest < 2.0**-22:  # what is left is about its square
                    break
            for k in _others(axis):
                drift[k] = -dot(vector(room.inverse[k]), vector(columns[axis]))
            put(sample, point)
            for k in range(4):
                sample[3 + k], sample[7 + k] = x[k], norm(vector(columns[k]))
            normal, other_normal = cross(a_u, a_v), cross(b_u, b_v)
            sine = norm(cross(normal, other_normal)) / (norm(normal) * norm(other_normal))
            sample[11] = pairs.tol / sine
