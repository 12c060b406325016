"""The plain crossings of a curve with the faces of an `Implicit` or a `Solid`, each with a proof.

A face's polynomial is expanded along each span in floats, with an error bound. A span is settled
here if it stays out of contact except where it crosses a face steeply, clear of its own ends and
of the face's edges. Any other span is marked hard and left to the reduction solver.
"""

import math
from typing import NamedTuple

import numpy as np

from cadroots.bernstein.casteljau import convolve, evaluate_1d, restrict_1d
from cadroots.bernstein.curve_nets import ROW, copy_floats, restrict_net
from cadroots.geometry.curve.nurbs import Curve
from cadroots.geometry.curve.spans import CONTROL_POINT, extract_span, prepare_controls
from cadroots.geometry.splines import Spline
from cadroots.numerics.arrays import Bools, Floats, Records, concatenated, dtype_of
from cadroots.numerics.boxes import OFF_CENTRE_SPLIT
from cadroots.numerics.rounding import SECOND_ORDER, UNIT_ROUNDOFF, whole_power
from cadroots.numerics.vectors import Vector, add_scaled, norm, put, vector_at
from cadroots.queries.intersect.curve_surface.faces import PackedFaces
from cadroots.queries.intersect.curve_surface.pairing import CONTACT_ROW, crossing_rows
from cadroots.results.trace import SearchLog
from cadroots.runtime.budget import WORK_PER_CALL
from cadroots.runtime.kernels import inlined, kernel, subroutine
from cadroots.runtime.memory import raw

FACE_ACCURACY = 1e-11
"""A crossing must be placed to this share of the size, or it is left to exact arithmetic."""


FACE_DEPTH = 24
"""Splits after which a span is left to the solver. Its roots are then within 1e-7 of each other."""


TERM_UNDERFLOW = 2.0**-700
"""More than underflow takes from a term, relative to the product of its other factors. Those
include binomials, which are below 2^200."""


class _FloatSpan(NamedTuple):
    """A homogeneous net in the model's coordinates.

    error, weight_error: as in `Pieces`. largest: bounds the coordinates within `tol` of the span.
    """

    net: Floats
    degree: int
    start: float
    end: float
    error: float
    weight_error: float
    largest: Vector
    tol: float


class _FaceRoot:
    s: float
    radius: float  # holds the exact root
    contact: float  # holds all contact around it


_FACE_ROOT = dtype_of(_FaceRoot)


class _FaceScratch(NamedTuple):
    """`powers` are those of `_fill_powers`, and `coefficients` those of `_expand`."""

    powers: Floats
    coefficients: Floats
    part: Floats
    factors: Floats
    net: Floats
    stack: Floats
    roots: Records


def face_crossings(
    curve: Curve, packed: PackedFaces, tol: float, size: float, log: SearchLog
) -> tuple[Records, Bools]:
    """Return rows of crossings, and which spans are hard."""
    spline = curve._spline
    count, knots, degree = len(spline.points), spline.knots, spline.degree
    hard, parts, knot = np.zeros(count, bool), [], degree
    while knot < count:
        rows = crossing_rows(count + len(packed.faces) * packed.degree * degree)
        knot, written, used = _cross_faces(
            spline, packed, tol, FACE_ACCURACY * size, knot, rows, hard
        )
        parts.append(rows[:written])
        log.charge(used)
    is_span = knots[degree:count] < knots[degree + 1 : count + 1]
    return concatenated(parts, CONTACT_ROW), hard[degree:][is_span]


@kernel
def _cross_faces(
    spline: Spline,
    packed: PackedFaces,
    tol: float,
    accuracy: float,
    first: int,
    rows: Records,
    hard: Bools,
) -> tuple[int, int, int]:
    """Work from the span at knots[first]; return the next such knot, the rows and boxes used."""
    knots, degree = spline.knots, spline.degree
    length, faces = packed.degree * degree + 1, len(packed.faces) - 1
    controls, net = np.empty(len(hard), CONTROL_POINT), np.empty(ROW * (degree + 1))
    room = _FaceScratch(
        np.empty((4, packed.degree + 1, length)),
        np.empty(length), np.empty(length), np.empty((2, length)), np.empty(len(net)),
        np.empty((FACE_DEPTH + 3, 2)), np.empty(faces * length, _FACE_ROOT),
    )  # fmt: skip
    prepare_controls(spline, 1.0, controls, np.empty((3, 2)))
    count = used = effort = 0
    for knot in range(first, len(hard)):
        if effort > WORK_PER_CALL or count + faces * (length - 1) > len(rows):
            return knot, count, used
        if knots[knot] == knots[knot + 1]:
            continue
        effort += len(packed.coefficients) * length**2
        error, weight_error, largest = _read_span(controls, knots, degree, knot, tol, net)
        span = _FloatSpan(
            net, degree, knots[knot], knots[knot + 1], error, weight_error, largest, tol
        )
        found, boxes = _cross_span(span, packed, accuracy, room, raw(rows), count)
        used += boxes
        hard[knot] = found < 0
        count += max(found, 0)
    return len(hard), count, used


@subroutine
def _cross_span(
    span: _FloatSpan,
    packed: PackedFaces,
    accuracy: float,
    room: _FaceScratch,
    rows: Records,
    count: int,
) -> tuple[int, int]:
    """Write a span's crossings after `count` rows; return their number, or -1, and boxes used."""
    _fill_powers(span, room.powers)
    found = used = 0
    for face in range(len(packed.faces) - 1):
        found, boxes = _roots(span, packed, face, room, found)
        used += boxes
        if found < 0:
            break
    for i in range(found):
        root, row, width = room.roots[i], rows[count + i], span.end - span.start
        found = found if _part(span, root.s, root.s + root.radius, room.net)[1] <= accuracy else -1
        for j in range(i):  # two faces in contact at once make an edge
            other = room.roots[j]
            found = found if abs(root.s - other.s) > root.contact + other.contact else -1
        t = row.params[0] = span.start + root.s * width
        row.enclosure[0, 0], row.enclosure[0, 1] = (
            t - root.radius * width,
            t + root.radius * width,
        )
        put(row.point, _part(span, root.s, root.s, room.net)[0])
    return found, used


@subroutine
def _read_span(
    controls: Records, knots: Floats, degree: int, knot: int, tol: float, net: Floats
) -> tuple[float, float, Vector]:
    """Write the net of the span at a knot; return its `error`, `weight_error` and `largest`."""
    origin, radius, roundings = extract_span(controls, knots, degree, knot, net, 0)
    x = y = z = 0.0
    for i in range(degree + 1):
        weight = net[ROW * i + 3]
        a, b, c = add_scaled(vector_at(net, ROW * i), weight, origin)
        net[ROW * i], net[ROW * i + 1], net[ROW * i + 2] = a, b, c
        x, y, z = max(x, abs(a) / weight), max(y, abs(b) / weight), max(z, abs(c) / weight)
    # See `curve_nets`; the square of the radius may have underflowed. Adding the origin rounds
    # twice, and `prepare_controls` moves a constant coordinate by up to two floats.
    radius += 2.0**-500
    error = UNIT_ROUNDOFF * (2 * roundings * radius + 8 * max(x, y, z, norm(origin)))
    margin = tol + 2 * error
    return error, roundings * UNIT_ROUNDOFF, (x + margin, y + margin, z + margin)


@subroutine
def _fill_powers(span: _FloatSpan, powers: Floats) -> None:
    """Write the form (see `bernstein.scaled`) of the n-th power of coordinate k to powers[k, n]."""
    p = span.degree
    for k in range(4):
        powers[k, 0, 0] = choices = 1.0
        for i in range(p + 1):
            powers[k, 1, i] = choices * span.net[ROW * i + k]
            choices = choices * (p - i) / (i + 1)
        for n in range(1, powers.shape[1] - 1):
            convolve(powers[k, n], n * p, powers[k, 1], p, powers[k, n + 1])


@subroutine
def _survey(packed: PackedFaces, which: int, at: Vector) -> tuple[float, float, float, int]:
    """Return a polynomial's value, the sum of its terms' sizes, that of its gradient's, its degree.

    The two sums only grow as the coordinates move away from zero.
    """
    value = size = slope = 0.0
    degree = 1
    for term in range(packed.starts[which], packed.starts[which + 1]):
        a, b, c = packed.exponents[term, 0], packed.exponents[term, 1], packed.exponents[term, 2]
        x, y, z = whole_power(at[0], a), whole_power(at[1], b), whole_power(at[2], c)
        coefficient, degree = packed.coefficients[term], max(degree, a + b + c)
        value, size = value + coefficient * x * y * z, size + abs(coefficient * x * y * z)
        along_x = a * abs(whole_power(at[0], max(a - 1, 0)) * y * z)
        along_y = b * abs(x * whole_power(at[1], max(b - 1, 0)) * z)
        along_z = c * abs(x * y * whole_power(at[2], max(c - 1, 0)))
        slope += abs(coefficient) * (along_x + along_y + along_z)
    return value, size, slope, degree


@inlined
def _underflow(span: _FloatSpan, degree: int) -> float:
    return TERM_UNDERFLOW * whole_power(
        max(span.largest[0], span.largest[1], span.largest[2], 1.0), degree
    )


@subroutine
def _expand(
    span: _FloatSpan, packed: PackedFaces, which: int, room: _FaceScratch
) -> tuple[int, float, float]:
    """Write the Bernstein coefficients of w^n f along the span to `room.coefficients`.

    Returns their degree, their error, and the value above which the span is out of contact. A
    coefficient is a mean of blossoms of f at control points, so what bounds f and its gradient on
    the span's box bounds it too.
    """
    _, size, slope, n = _survey(packed, which, span.largest)
    p, total, powers, out = span.degree, n * span.degree, room.powers, room.coefficients
    left, right, product = room.factors[0], room.factors[1], room.part
    for i in range(total + 1):
        out[i] = 0.0
    for term in range(packed.starts[which], packed.starts[which + 1]):
        a, b, c = packed.exponents[term, 0], packed.exponents[term, 1], packed.exponents[term, 2]
        d = n - a - b - c
        convolve(powers[0, a], a * p, powers[1, b], b * p, left)
        convolve(powers[2, c], c * p, powers[3, d], d * p, right)
        convolve(left, (a + b) * p, right, (c + d) * p, product)
        for i in range(total + 1):
            out[i] += packed.coefficients[term] * product[i]
    choices, heaviest, largest = 1.0, 0.0, 0.0
    for i in range(total + 1):
        out[i] /= choices
        heaviest, largest = max(heaviest, powers[3, n, i] / choices), max(largest, abs(out[i]))
        choices = choices * (total - i) / (i + 1)
    # Each of the n factors of a term takes 2 p + 1 roundings for its binomial and p + 1 for its
    # product. Joining the four powers takes up to `total` + 3, the last binomial 2 `total` + 1, and
    # the coefficient 2. Restricting, and then evaluating, take 7 and 3 for each degree, and 2.
    terms = packed.starts[which + 1] - packed.starts[which]
    relative = (6 * total + 2 * n + terms + 6) * UNIT_ROUNDOFF + n * span.weight_error
    error = heaviest * (relative * size + span.error * slope)
    error += (10 * total + 2) * UNIT_ROUNDOFF * largest
    error = SECOND_ORDER * error + _underflow(span, n)
    return total, error, error + SECOND_ORDER * heaviest * span.tol * slope


@subroutine
def _roots(
    span: _FloatSpan, packed: PackedFaces, face: int, room: _FaceScratch, count: int
) -> tuple[int, int]:
    """Add a face's crossings to `count` roots; return the new count, or -1, and the boxes used."""
    n, error, slack = _expand(span, packed, packed.faces[face], room)
    if not slack < 2.0**900:  # so nothing has overflowed
        return -1, 0
    # Mapping to the caller's parameters rounds the width, a product and two sums.
    parameter_error = (
        6 * UNIT_ROUNDOFF * (abs(span.start) + abs(span.end)) / (span.end - span.start)
    )
    stack, part = room.stack, room.part
    stack[0, 0], stack[0, 1] = 0.0, 1.0
    top = used = 0
    while top >= 0:
        low, high = stack[top, 0], stack[top, 1]
        top, used = top - 1, used + 1
        restrict_1d(room.coefficients, n + 1, low, high, part)
        least, most, gentlest, steepest = part[0], part[0], math.inf, 0.0
        sign = math.copysign(1.0, part[n] - part[0])
        for i in range(1, n + 1):
            least, most = min(least, part[i]), max(most, part[i])
            rise = sign * (part[i] - part[i - 1])
            gentlest, steepest = min(gentlest, rise - 2 * error), max(steepest, rise)
        if max(least, -most) > slack:
            continue
        if min(abs(part[0]), abs(part[n])) <= slack or high - low < whole_power(
            1 - OFF_CENTRE_SPLIT, FACE_DEPTH
        ):
            return -1, used
        if gentlest <= steepest / 4:
            middle, top = low + OFF_CENTRE_SPLIT * (high - low), top + 2
            stack[top - 1, 0], stack[top - 1, 1] = middle, high
            stack[top, 0], stack[top, 1] = low, middle
            continue
        # It is monotone, and its ends are out of contact on either side: there is one root.
        x, residual = _newton(part, n)
        s, run = low + x * (high - low), SECOND_ORDER * (high - low) / (n * gentlest)
        radius, contact = (
            (residual + error) * run + parameter_error,
            (residual + slack) * run + parameter_error,
        )
        if not low < s - radius - parameter_error < s + radius + parameter_error < high:
            return -1, used
        side = _side(span, packed, face, s - contact, s + contact, room)
        if side == 0:
            return -1, used
        root = room.roots[count]
        root.s, root.radius, root.contact = s, radius, contact
        count += side > 0
    return count, used


@subroutine
def _newton(coefficients: Floats, n: int) -> tuple[float, float]:
    """Return a point of [0, 1] near the root of a monotone polynomial, and |value| there."""
    x = coefficients[0] / (coefficients[0] - coefficients[n])
    best, residual = x, math.inf
    for _ in range(12):
        value, slope = evaluate_1d(coefficients, n + 1, x)
        if not abs(value) < residual:
            break
        best, residual, x = x, abs(value), min(max(x - value / slope, 0.0), 1.0)
    return best, residual


@subroutine
def _part(span: _FloatSpan, low: float, high: float, net: Floats) -> tuple[Vector, float]:
    """Return the span's point at `low`, and how far from it the part up to `high` can get."""
    copy_floats(span.net, 0, net, 0, len(net))
    restrict_net(net, 0, ROW, span.degree, low, high)
    first, reach = (net[0] / net[3], net[1] / net[3], net[2] / net[3]), 0.0
    for row in range(ROW, len(net), ROW):
        for k in range(3):
            reach = max(reach, abs(net[row + k] / net[row + 3] - first[k]))
    return first, reach


@subroutine
def _side(
    span: _FloatSpan, packed: PackedFaces, face: int, low: float, high: float, room: _FaceScratch
) -> int:
    """Return 1 if a part of the span is inside all walls by `tol`, -1 if so outside one, or 0."""
    side = 1
    for wall in range(packed.faces[face] + 1, packed.faces[face + 1]):
        point, reach = _part(span, max(low, 0.0), min(high, 1.0), room.net)
        _, size, slope, n = _survey(packed, wall, span.largest)
        value = _survey(packed, wall, point)[0]
        # Restricting rounds a numerator and a weight 7 times for each degree, at both points.
        reach += span.tol + span.error + (28 * span.degree + 4) * UNIT_ROUNDOFF * norm(span.largest)
        roundings = n + 4 + packed.starts[wall + 1] - packed.starts[wall]
        slack = SECOND_ORDER * (reach * slope + roundings * UNIT_ROUNDOFF * size) + _underflow(
            span, n
        )
        if value < -slack:
            return -1
        side = side if value > slack else 0
    return side
