"""Bounds on the difference of two patches over a box of their four parameters.

On the box, with coordinates z in [-1, 1]^4, G = Y (A - B), where Y inverts the mean derivative by
three of the coordinates. The fourth is the *axis*.
"""

import math
from typing import NamedTuple

import numpy as np

from cadroots.bernstein.patch_nets import PatchScratch, restrict_patch
from cadroots.numerics.arrays import Floats, Ints
from cadroots.numerics.rounding import ROUND_UP, whole_power
from cadroots.numerics.vectors import Vector, add_scaled, cross, dot, norm, put, scale, sub, vector
from cadroots.runtime.kernels import allocating, inlined, subroutine

DRIFT, REST_LOW, REST_HIGH = range(3)


class PatchPairs(NamedTuple):
    """Pairs of patches, with the rim of each (see `Sheet`), and the error of control points."""

    first: Floats
    second: Floats
    cells: Ints
    rims: Floats
    tol: float
    error: float


class BoxBounds(NamedTuple):
    """What is known of the current box."""

    nets: tuple[Floats, Floats]
    points: tuple[Floats, Floats]
    columns: Floats  # the mean derivative of A - B by each coordinate
    inverse: Floats  # Y, with a row for each coordinate
    model: Floats  # for each row k, G_k - z_k is its drift times z_axis, plus low to high
    excess: Floats  # (4, 4) bounds on I - Y J
    weights: Floats  # for each side: the least and the greatest, and the most change along u and v
    local: Floats
    scratch: PatchScratch


@allocating
def make_room(first: Floats, second: Floats) -> BoxBounds:
    """Allocate for the nets of two surfaces."""
    size = max(first.shape[1], first.shape[2], second.shape[1], second.shape[2])
    return BoxBounds(
        (first[0].copy(), second[0].copy()),
        (np.empty((first[0].size // 4, 3)), np.empty((second[0].size // 4, 3))),
        np.empty((4, 3)),
        np.empty((4, 3)),
        np.empty((4, 3)),
        np.empty((4, 4)),
        np.empty((2, 4)),
        np.empty((4, 2)),
        PatchScratch(np.empty((size, size)), np.empty((size, size, 4)), np.empty((2, 2, size))),
    )


@subroutine
def load(pairs: PatchPairs, pair: int, box: Floats, room: BoxBounds) -> float:
    """Restrict both patches to a box; return the error of their points, or infinity."""
    error = 0.0
    for side in range(2):
        whole = (pairs.second if side else pairs.first)[pairs.cells[pair, side]]
        net, points, (rows, columns, _) = room.nets[side], room.points[side], whole.shape
        restrict_patch(whole, box, 2 * side, net, room.scratch)
        least, most, tilt_u, tilt_v, growth = math.inf, 0.0, 0.0, 0.0, 1.0
        for i in range(rows):
            for j in range(columns):
                w = net[i, j, 3]
                least, most = min(least, w), max(most, w)
                tilt_u = max(tilt_u, abs(w - net[max(i - 1, 0), j, 3]))
                tilt_v = max(tilt_v, abs(w - net[i, max(j - 1, 0), 3]))
                put(points[i * columns + j], scale(vector(net[i, j]), 1 / w))
        weights = room.weights[side]
        weights[0], weights[1], weights[2], weights[3] = least, most, tilt_u, tilt_v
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
def length(k: int, room: BoxBounds) -> float:
    """Return about the length in space of the box along coordinate k."""
    net, points, axis = room.nets[k >> 1], room.points[k >> 1], k & 1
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
def apart(direction: Vector, gap: float, room: BoxBounds) -> bool:
    """Tell whether a slab of width `gap` parts the hulls of the two nets."""
    low, high = _heights(room.points[0], direction)
    other_low, other_high = _heights(room.points[1], direction)
    return max(low - other_high, other_low - high) > gap * norm(direction)


@inlined
def others(axis: int) -> tuple[int, int, int]:
    """Return the three coordinates that are not the axis."""
    return (axis + 1) & 3, (axis + 2) & 3, (axis + 3) & 3


@subroutine
def precondition(axis: int, room: BoxBounds) -> int:
    """Invert the columns other than `axis`. If that is -1, take the one the curve follows most."""
    columns, largest = room.columns, -1.0
    for k in range(4 if axis < 0 else 0):
        a, b, c = others(k)
        minor = abs(dot(vector(columns[a]), cross(vector(columns[b]), vector(columns[c]))))
        if not minor <= largest:
            axis, largest = k, minor
    a, b, c = others(axis)
    minor = dot(vector(columns[a]), cross(vector(columns[b]), vector(columns[c])))
    for i, j, k in ((a, b, c), (b, c, a), (c, a, b)):
        put(room.inverse[i], scale(cross(vector(columns[j]), vector(columns[k])), 1 / minor))
    return axis


@subroutine
def linearise(axis: int, gap: float, room: BoxBounds) -> float:
    """Fill `room.model`, for points that may be `gap` apart; return its widest remainder.

    A patch less a linear function lies in the hull of its control points less that function's,
    but for the weights: u W is the mean of w i / p, less u (1 - u) W' / p.
    """
    widest = 0.0
    for k in others(axis):
        row = vector(room.inverse[k])
        low = high = 0.0
        blur = gap * norm(row)
        for side in range(2):
            points, (rows, columns, _) = room.points[side], room.nets[side].shape
            sign, weights = -1.0 if side else 1.0, room.weights[side]
            slope_u = dot(row, vector(room.columns[2 * side]))
            slope_v = dot(row, vector(room.columns[2 * side + 1]))
            own, least, most = scale(row, sign), math.inf, -math.inf
            step_u, step_v = 2 * slope_u / (rows - 1), 2 * slope_v / (columns - 1)
            for i in range(rows):
                for j in range(columns):
                    rest = dot(own, vector(points[i * columns + j])) - (i * step_u + j * step_v)
                    least, most = min(least, rest), max(most, rest)
            low, high = low + least + slope_u + slope_v, high + most + slope_u + slope_v
            blur += (abs(slope_u) * weights[2] + abs(slope_v) * weights[3]) / (2 * weights[0])
            for j, slope in ((2 * side, slope_u), (2 * side + 1, slope_v)):
                if j == axis:
                    room.model[k, DRIFT] = slope
                else:  # Y is an inverse only to rounding
                    blur += abs(slope - 1 if j == k else slope)
        room.model[k, REST_LOW], room.model[k, REST_HIGH] = low - blur, high + blur
        radius = (high - low) / 2 + blur
        widest = max(widest, radius) if radius >= 0 else math.inf
    return widest


@subroutine
def is_regular(axis: int, error: float, room: BoxBounds) -> bool:
    """Tell whether each slice holds at most one zero: a power of |I - Y J| has a norm below one.

    With the origin moved into it, a patch P / W has the derivative (P' - W' P / W) / W.
    """
    excess, heights = room.excess, room.scratch.matrix
    for side in range(2):
        net, points, weights = room.nets[side], room.points[side], room.weights[side]
        rows, columns, _ = net.shape
        middle = scale(add_scaled(vector(points[0]), 1.0, vector(points[len(points) - 1])), 0.5)
        for k in others(axis):
            row = scale(vector(room.inverse[k]), -1.0 if side else 1.0)
            low_u = low_v = math.inf
            high_u = high_v = -math.inf
            far = 0.0
            for i in range(rows):
                for j in range(columns):
                    height = dot(row, sub(vector(points[i * columns + j]), middle))
                    far = max(far, abs(height))
                    height *= net[i, j, 3]
                    heights[i, j] = height
                    if i:
                        step = height - heights[i - 1, j]
                        low_u, high_u = min(low_u, step), max(high_u, step)
                    if j:
                        step = height - heights[i, j - 1]
                        low_v, high_v = min(low_v, step), max(high_v, step)
            for j in range(2):
                blur = far * weights[2 + j] + 4 * error * weights[1] * norm(row)
                low, high = (low_v - blur, high_v + blur) if j else (low_u - blur, high_u + blur)
                half, one = (net.shape[j] - 1) / 2, 1.0 if 2 * side + j == k else 0.0
                low = half * low / (weights[1] if low > 0 else weights[0])
                high = half * high / (weights[0] if high > 0 else weights[1])
                excess[k, 2 * side + j] = max(abs(low - one), abs(high - one))
    (a, b, c), sums = others(axis), (1.0, 1.0, 1.0)
    for _ in range(4):
        sums = (
            dot((excess[a, a], excess[a, b], excess[a, c]), sums),
            dot((excess[b, a], excess[b, b], excess[b, c]), sums),
            dot((excess[c, a], excess[c, b], excess[c, c]), sums),
        )
    return sums[0] * ROUND_UP < 1 and sums[1] * ROUND_UP < 1 and sums[2] * ROUND_UP < 1
