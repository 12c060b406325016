"""Cuts a curve into segments.

Each knot span is cut until its pieces, the segments, turn little and have similar weights. Then a
segment cannot cross itself, most pairs of segments cross at most once, and Newton's method behaves.
"""

import math
from typing import NamedTuple

import numpy as np

from cadroots.bernstein.curve_nets import ROW, copy_floats, dehomogenise, split_net
from cadroots.geometry.curve.fat_line import FatLine, fat_line
from cadroots.geometry.curve.spans import extract_span
from cadroots.geometry.curve.table import SEGMENT, Segment
from cadroots.geometry.tolerance import SMALLEST_LENGTH
from cadroots.numerics.arrays import Floats, Records, dtype_of
from cadroots.numerics.rounding import UNIT_ROUNDOFF
from cadroots.numerics.vectors import Vector, dot, put, scale, sub, vector_at
from cadroots.runtime.kernels import allocating, inlined, subroutine
from cadroots.runtime.memory import raw

_MAX_SINE = 0.5  # segments stay within 30 degrees of their chord: narrower costs more than it saves
_SEGMENT_WEIGHT_RATIO = 8.0
_CUT = 15 / 32  # off centre, where symmetric models have no contacts, and 1 - _CUT is exact
_MAX_CUTS = 320  # the widest weights take 220 cuts to even out, and a cusp 30 more
_LEAST_NORMAL = 2.0**-1022  # below it, rounding errors are no longer relative


class _Piece:
    """The range of a piece that waits to be cut, the errors of its ends, and its cuts so far."""

    lo: float
    hi: float
    lo_error: float
    hi_error: float
    depth: int


_PIECE = dtype_of(_Piece)


class CuttingRoom(NamedTuple):
    """`stack` has a dehomogenised net, then the net of each of `pieces`. The rest is output."""

    pieces: Records
    stack: Floats
    segments: Records
    nets: Floats
    bounds: Floats


@allocating
def cutting_room(degree: int, capacity: int) -> CuttingRoom:
    """Allocate for `capacity` segments."""
    size = ROW * (degree + 1)
    pieces, stack = np.empty(_MAX_CUTS + 1, _PIECE), np.empty((_MAX_CUTS + 2) * size)
    output = np.empty(capacity, SEGMENT), np.empty(capacity * size), np.empty(6 * capacity)
    return CuttingRoom(pieces, stack, output[0], output[1], output[2])


@inlined
def _weight_range(net: Floats, degree: int) -> tuple[float, float]:
    least = most = net[3]
    for row in range(ROW, ROW * degree + 1, ROW):
        least, most = min(least, net[row + 3]), max(most, net[row + 3])
    return least, most


@inlined
def _bound_derivatives(segment: Segment, degree: int, points: Floats) -> None:
    """Fill in a segment's bounds on derivatives, and where they hold, from its control points.

    With the first point as origin, the curve is C = Y / W, so C' = (Y' - C W') / W and
    C'' = (Y'' - C W'' - 2 C' W') / W. Differences of coefficients bound the derivatives of Y and
    W. For degree p, weight ratio r and error e, carrying the error model through these formulas
    gives 5 p r e for C' and 44 (p r)^2 e for C''. At 1 / (16 p r) outside [0, 1] the basis
    functions' absolute values sum to under 1.14 and W keeps 0.93 of its least value, which makes
    each bound grow by less than a factor of two.
    """
    least, most = _weight_range(points, degree)
    first = vector_at(points, 0)
    value = change = (0.0, 0.0, 0.0)
    growth = extent = y1 = y2 = w1 = w2 = 0.0
    for row in range(ROW, ROW * degree + 1, ROW):
        offset = sub(vector_at(points, row), first)
        weighted = scale(offset, points[row + 3])
        new_change, new_growth = sub(weighted, value), points[row + 3] - points[row - 1]
        extent = max(extent, dot(offset, offset))
        y1, w1 = max(y1, dot(new_change, new_change)), max(w1, abs(new_growth))
        if row > ROW:
            second = sub(new_change, change)
            y2, w2 = max(y2, dot(second, second)), max(w2, abs(new_growth - growth))
        value, change, growth = weighted, new_change, new_growth
    extent, factor = math.sqrt(extent), degree / least
    speed = factor * (math.sqrt(y1) + extent * w1)
    bend = factor * ((degree - 1) * (math.sqrt(y2) + extent * w2) + 2 * speed * w1)
    amplification = factor * most
    segment.derivative_error = 10 * amplification * segment.error
    segment.second_derivative_bound = 2 * (
        bend + 44 * amplification * amplification * segment.error
    )
    segment.extrapolation_limit = 1 / (16 * amplification)


@inlined
def _write_bounds(bounds: Floats, at: int, origin: Vector, points: Floats, degree: int) -> None:
    """Box the computed control points; the search adds their `error` to its margin."""
    least = most = vector_at(points, 0)
    for row in range(ROW, ROW * degree + 1, ROW):
        x, y, z = vector_at(points, row)
        least = min(least[0], x), min(least[1], y), min(least[2], z)
        most = max(most[0], x), max(most[1], y), max(most[2], z)
    for k in range(3):
        low, high = origin[k] + least[k], origin[k] + most[k]
        # Outwards by more than the rounding of those sums and of this step.
        bounds[at + k] = low - 4 * UNIT_ROUNDOFF * abs(low)
        bounds[at + 3 + k] = high + 4 * UNIT_ROUNDOFF * abs(high)


@subroutine
def _cut_range(right: _Piece, left: _Piece) -> None:
    width = right.hi - right.lo
    middle = right.lo + _CUT * width
    inherited = (1 - _CUT) * right.lo_error + _CUT * right.hi_error
    left.lo, left.lo_error = right.lo, right.lo_error
    left.hi = right.lo = middle
    left.hi_error = right.lo_error = inherited + UNIT_ROUNDOFF * (abs(middle) + 2 * width)
    left.depth = right.depth = right.depth + 1


@subroutine
def _describe(segment: Segment, piece: _Piece, origin: Vector, line: FatLine) -> None:
    put(segment.origin, origin)
    put(segment.start, line.start)
    put(segment.axis, line.axis)
    segment.length, segment.width, segment.slack = line.length, line.width, line.slack
    segment.sine, segment.cosine, segment.lo, segment.hi = (
        line.sine,
        line.cosine,
        piece.lo,
        piece.hi,
    )
    # `parameter` rounds three times, and widening an enclosure by this once more.
    rounding = 6 * UNIT_ROUNDOFF * max(abs(piece.lo), abs(piece.hi)) + _LEAST_NORMAL
    segment.parameter_error = rounding + max(piece.lo_error, piece.hi_error)


@inlined
def cut_spans(controls: Records, knots: Floats, points: int, degree: int, room: CuttingRoom) -> int:
    """Write as many segments as there is room for, and return how many there are."""
    pieces, stack, size, count = raw(room.pieces), raw(room.stack), ROW * (degree + 1), 0
    for span in range(degree, points):
        if knots[span] == knots[span + 1]:
            continue
        origin, radius, roundings = extract_span(controls, knots, degree, span, stack, size)
        # A search goes on to restrict or evaluate (7 per degree), to compare two nets (1 per
        # degree), and to dehomogenise, shift and take dot products (16).
        roundings += 8 * degree + 16
        piece, top, first = pieces[0], 0, count
        piece.lo, piece.hi, piece.depth = knots[span], knots[span + 1], 0
        piece.lo_error = piece.hi_error = 0.0
        while top >= 0:
            piece, net = pieces[top], (top + 1) * size
            error = (
                2 * (roundings + 2 * degree * piece.depth) * UNIT_ROUNDOFF * radius
                + SMALLEST_LENGTH
            )
            dehomogenise(stack, net, degree, (0.0, 0.0, 0.0), stack, 0)
            line = fat_line(stack, 0, degree, error)
            least, most = _weight_range(stack, degree)
            uneven = most > _SEGMENT_WEIGHT_RATIO * least and line.length > line.slack + error
            if (line.sine > _MAX_SINE or uneven) and piece.depth < _MAX_CUTS:
                split_net(stack, net, net + size, degree, _CUT)
                _cut_range(piece, pieces[top + 1])
                top += 1
                continue
            if count < len(room.segments):
                segment = raw(room.segments)[count]
                segment.error, segment.span, segment.degree = error, span, degree
                segment.at_knot = count == first
                segment.at_jump = count == first and knots[span - degree] == knots[span]
                _describe(segment, piece, origin, line)
                _bound_derivatives(segment, degree, stack)
                copy_floats(stack, net, raw(room.nets), count * size, size)
                _write_bounds(raw(room.bounds), 6 * count, origin, stack, degree)
            count, top = count + 1, top - 1
    return count
