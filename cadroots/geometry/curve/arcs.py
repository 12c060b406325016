"""Kernels that walk along arcs: parts of curves between two parameters."""

from typing import Any

import numpy as np

from cadroots.bernstein.curve_nets import ROW, point_and_derivative
from cadroots.geometry.curve.table import Segment, Table, net_of, parameter, segment_of, table_at
from cadroots.numerics.arrays import Floats, Ints, Records, Triple, dtype_of
from cadroots.numerics.rounding import UNIT_ROUNDOFF
from cadroots.numerics.vectors import Vector, add_scaled, cross, dot, norm, scale, sub, vector
from cadroots.runtime.kernels import inlined, kernel, subroutine

_NODES, _NODE_WEIGHTS = (x / 2 for x in np.polynomial.legendre.leggauss(8))
"""Gauss's rule on [-1/2, 1/2]. It is exact for the area under a polynomial span of degree 8."""

_NARROWEST_STEP = 2.0**-40
"""Of a segment. Beside a cusp an integral stops halving here, where it errs by the square."""


class Arc:
    """A curve from `first` to `last`, which may be the lower, and two points close to its ends."""

    table: int  # an address
    first: float
    last: float
    start: Triple
    end: Triple


ARC = dtype_of(Arc)


def make_arcs(addresses: Any, first: Any, last: Any, start: Any = 0.0, end: Any = 0.0) -> Records:
    """Return arcs. Their points are (k, 2), in z = 0."""
    arcs = np.zeros(np.size(first), ARC)
    arcs["table"], arcs["first"], arcs["last"] = addresses, first, last
    arcs["start"][:, :2], arcs["end"][:, :2] = start, end
    return arcs


@subroutine
def _segment_at(table: Table, t: float, above: bool) -> int:
    """Return the segment that holds t, and goes on `above` it or else below."""
    low, high = 0, table.count - 1
    while low < high:
        middle = (low + high) >> 1
        end = segment_of(table, middle).hi
        low, high = (middle + 1, high) if end < t or (above and end == t) else (low, middle)
    return low


@inlined
def segments_along(arc: Arc) -> tuple[int, int, int]:
    """Return the arguments of `range` for an arc's segments, in its order."""
    table, rising = table_at(arc.table), arc.first <= arc.last
    first, last = _segment_at(table, arc.first, rising), _segment_at(table, arc.last, not rising)
    return (first, max(first, last) + 1, 1) if rising else (first, min(first, last) - 1, -1)


@inlined
def range_on(arc: Arc, segment: Segment) -> tuple[float, float]:
    """Return the segment's own parameters at which an arc enters and leaves it."""
    lo, hi = segment.lo, segment.hi
    if lo == hi:  # it is shorter than the spacing of the curve's parameters
        return 1.0 * (arc.first > arc.last), 1.0 * (arc.first <= arc.last)
    return (min(max(arc.first, lo), hi) - lo) / (hi - lo), (min(max(arc.last, lo), hi) - lo) / (
        hi - lo
    )


@subroutine
def seen_from(centre: Vector, unit: float, segment: Segment, u: float) -> tuple[Vector, Vector]:
    """Return a segment's point from `centre`, and its derivative, in the model's lengths."""
    point, velocity = point_and_derivative(net_of(segment), segment.degree, u)
    offset = sub(scale(vector(segment.origin), unit), centre)
    return add_scaled(offset, unit, point), scale(velocity, unit)


@subroutine
def _leave_circle(
    centre: Vector, unit: float, segment: Segment, inner: float, outer: float, radius: float
) -> float:
    """Return the parameter between two at which a segment is at this distance."""
    u = outer
    for _ in range(80):  # enough for pure bisection
        point, velocity = seen_from(centre, unit, segment, u)
        excess = norm(point) - radius
        inner, outer = (inner, u) if excess >= 0.0 else (u, outer)
        new = u - excess * norm(point) / dot(point, velocity)
        if abs(new - u) <= 4 * UNIT_ROUNDOFF or abs(excess) <= unit * segment.error / 16:
            break
        u = new if min(inner, outer) < new < max(inner, outer) else (inner + outer) / 2
    return u


@kernel
def walk_out(arcs: Records, radii: Floats, out: Floats) -> None:
    """Follow each arc until it is a radius from its `start`; if it never is, to its farthest.

    A row of `out` gets x and y from the start, and the parameter. Only the ends of segments are
    looked at, so a slight excursion within one is passed over.
    """
    for k in range(len(arcs)):
        arc, farthest = arcs[k], -1.0
        table, centre, (first, stop, step) = (
            table_at(arc.table),
            vector(arc.start),
            segments_along(arc),
        )
        for index in range(first, stop, step):
            segment = segment_of(table, index)
            enter, u = range_on(arc, segment)
            point = seen_from(centre, table.unit, segment, u)[0]
            distance = norm(point)
            if distance > radii[k]:
                u = _leave_circle(centre, table.unit, segment, enter, u, radii[k])
                point = seen_from(centre, table.unit, segment, u)[0]
            if distance > farthest:
                farthest, out[k, 0], out[k, 1], out[k, 2] = (
                    distance,
                    point[0],
                    point[1],
                    parameter(segment, u),
                )
            if distance > radii[k]:
                break


def points_at(arcs: Records, radii: Any) -> tuple[Floats, Floats]:
    """Return the (k, 2) offsets and the parameters of `walk_out`."""
    out = np.empty((len(arcs), 3))
    walk_out(arcs, np.full(len(arcs), radii, float), out)
    return out[:, :2], out[:, 2]


def points_on(addresses: Ints, params: Floats) -> Floats:
    """Return the (k, 2) points of planar curves, given by their tables, at a parameter each."""
    return points_at(make_arcs(addresses, params, params), np.inf)[0]


def reach_of(arcs: Records) -> Floats:
    """Return about how far each arc gets from its start."""
    return np.hypot(*points_at(arcs, np.inf)[0].T)


@subroutine
def _gauss(segment: Segment, lo: float, width: float, eye: Vector, area: bool) -> float:
    """Integrate the speed, or twice the area that is swept as seen from `eye`."""
    total = 0.0
    for k in range(len(_NODES)):
        point, velocity = point_and_derivative(
            net_of(segment), segment.degree, lo + width * (0.5 + _NODES[k])
        )
        total += _NODE_WEIGHTS[k] * (
            cross(sub(point, eye), velocity)[2] if area else norm(velocity)
        )
    return total * width


@subroutine
def _integral(segment: Segment, lo: float, hi: float, area: bool) -> float:
    """Halve each step until the sum over its halves agrees with its own, to within rounding."""
    eye = point_and_derivative(net_of(segment), segment.degree, lo)[0]
    if segment.degree == 1:
        end = point_and_derivative(net_of(segment), 1, hi)[0]
        return 0.0 if area else norm(sub(end, eye))
    exact, net = area and segment.degree <= len(_NODES), net_of(segment)
    for k in range(segment.degree):
        exact &= net[ROW * k + 3] == net[ROW * (k + 1) + 3]
    if exact:
        return _gauss(segment, lo, hi - lo, eye, area)
    allowed = segment.derivative_error / 16 * (segment.length + segment.error if area else 1.0)
    total, width = 0.0, hi - lo
    while lo < hi:
        width = min(width, hi - lo)
        halves = _gauss(segment, lo, width / 2, eye, area) + _gauss(
            segment, lo + width / 2, width / 2, eye, area
        )
        if (
            abs(halves - _gauss(segment, lo, width, eye, area)) > allowed * width
            and width > _NARROWEST_STEP
        ):
            width /= 2
        else:
            total, lo, width = total + halves, hi if width == hi - lo else lo + width, 2 * width
    return total


@kernel
def integrate_arcs(arcs: Records, area: bool, out: Floats) -> None:
    """Write the length of each rising arc, or the signed `area` between it and its chord."""
    for k in range(len(arcs)):
        arc, total = arcs[k], 0.0
        table, centre, (first, stop, _) = (
            table_at(arc.table),
            vector(arc.start),
            segments_along(arc),
        )
        unit, before = table.unit, (0.0, 0.0, 0.0)
        for index in range(first, stop):
            segment = segment_of(table, index)
            lo, hi = range_on(arc, segment)
            total += _integral(segment, lo, hi, area) * unit * (unit / 2 if area else 1.0)
            for end in range(2 if area else 0):
                point = seen_from(centre, unit, segment, hi if end else lo)[0]
                total, before = total + cross(before, sub(point, before))[2] / 2, point
        out[k] = total + (cross(before, sub(vector(arc.end), centre))[2] / 2 if area else 0.0)
