"""Lower bounds on the gap between two parts, from a plane, a sphere or a cylinder between them.

The distance from a plane, a point or a line changes no faster than the place does. So its least
value on one part, less its greatest on the other, bounds their gap, whichever one is chosen. The
choice only makes the bound sharp, as for parallel, concentric and coaxial shapes.
"""

import math
from typing import NamedTuple

from cadroots.bernstein.curve_nets import ROW
from cadroots.geometry.surface.trims import UV
from cadroots.numerics.arrays import Floats
from cadroots.numerics.rounding import ROUND_UP, UNIT_ROUNDOFF
from cadroots.numerics.vectors import (
    Vector,
    add_scaled,
    cross,
    dot,
    norm,
    normalised,
    put_at,
    scale,
    sub,
    vector_at,
)
from cadroots.queries.distance.cell_parts import Part, least_height, part_mean, part_point
from cadroots.queries.distance.descent import Jet
from cadroots.queries.distance.squares import Squares, fill_squares, root_below, spread
from cadroots.runtime.kernels import inlined, subroutine
from cadroots.runtime.memory import raw

_INDEPENDENT = 1e-6
"""A tangent that keeps this share of its length, beside the others, is a new direction."""


class Separation(NamedTuple):
    """A lower bound, and how much the separator's distance varies along each axis of each part."""

    bound: float
    along_a: UV
    along_b: UV


@subroutine
def across(offset: Vector, a: Jet, b: Jet, noise: float) -> Vector:
    """Return the direction of a short segment, made normal to the tangents to which it nearly is.

    Its own rounding would tilt it by `noise` over its length.
    """
    first = second = (0.0, 0.0, 0.0)
    for tangent in a.u, a.v, b.u, b.v:
        new = add_scaled(
            add_scaled(tangent, -dot(tangent, first), first), -dot(tangent, second), second
        )
        level = abs(dot(offset, tangent)) <= noise * norm(tangent)
        if level and norm(new) > _INDEPENDENT * norm(tangent) and not norm(second):
            first, second = normalised(new), first
            offset = add_scaled(offset, -dot(offset, first), first)
    return normalised(offset)


@subroutine
def _variation(values: Floats, rows: int, columns: int, factor: float) -> UV:
    along_u, along_v = (
        spread(values, rows, columns, 0, False),
        spread(values, rows, columns, 1, False),
    )
    return factor * (rows - 1) * along_u, factor * (columns - 1) * along_v


@subroutine
def _rises(part: Part, direction: Vector, room: Squares) -> UV:
    for k in range(part.rows * part.columns):
        room.values[k] = dot(direction, part_point(part, k))
    return _variation(raw(room.values), part.rows, part.columns, 1.0)


@inlined
def plane_bound(a: Part, b: Part, direction: Vector) -> float:
    """Bound the gap by a plane whose unit normal points from a to b."""
    return least_height(b, direction) + least_height(a, scale(direction, -1.0))


@subroutine
def by_plane(a: Part, b: Part, direction: Vector, room: Squares) -> Separation:
    """Do as `plane_bound`."""
    bound = plane_bound(a, b, direction)
    return Separation(bound, _rises(a, direction, room), _rises(b, direction, room))


@subroutine
def _squares_about(
    part: Part, centre: Vector, axis: Vector, net: Floats, room: Squares
) -> tuple[float, float, UV]:
    """Bound a part's distance from a line, or from a point if `axis` is zero; add its variation."""
    for at in range(0, ROW * part.rows * part.columns, ROW):
        weight = net[at + 3] = part.net[at + 3]
        offset = add_scaled(vector_at(part.net, at), -weight, centre)
        put_at(net, at, add_scaled(offset, -dot(offset, axis), axis))
    # With the axis's length these are under 20 roundings, and the part's error counts at least 10.
    error = 3 * part.error + 20 * UNIT_ROUNDOFF * norm(centre)
    found = fill_squares(Part(net, part.rows, part.columns, error), room)
    most = math.sqrt(found.most + found.error) * (1 + 4 * UNIT_ROUNDOFF) + error
    variation = _variation(raw(room.values), found.rows, found.columns, 0.5 / most)
    return root_below(found.least - found.error) - error, most, variation


@subroutine
def by_round(
    outer: Part, inner: Part, centre: Vector, axis: Vector, net: Floats, room: Squares
) -> Separation:
    """Bound the gap by a cylinder around `inner`, or by a sphere if `axis` is zero."""
    least, _, along_outer = _squares_about(outer, centre, axis, net, room)
    _, most, along_inner = _squares_about(inner, centre, axis, net, room)
    return Separation(least - most, along_outer, along_inner)


@subroutine
def concavity(jet: Jet, direction: Vector, as_curve: bool) -> tuple[float, Vector, Vector]:
    """Return the greatest curvature towards a direction, the normal, and the axis of that bend.

    A patch counts `as_curve` at an edge: that is its parameter line across the direction.
    """
    if as_curve or not norm(cross(jet.u, jet.v)):
        tilt_u, tilt_v = (
            abs(dot(direction, normalised(jet.u))),
            abs(dot(direction, normalised(jet.v))),
        )
        along_v = tilt_v < tilt_u or not norm(jet.u)
        tangent, second = (jet.v, jet.vv) if along_v else (jet.u, jet.uu)
        speed = dot(tangent, tangent)
        normal = normalised(add_scaled(direction, -dot(direction, tangent) / speed, tangent))
        return dot(normal, second) / speed, normal, normalised(cross(tangent, normal))
    normal = normalised(cross(jet.u, jet.v))
    normal = scale(normal, math.copysign(1.0, dot(normal, direction)))
    # The second fundamental form in the orthonormal tangents x = u / |u| and y = (v - s u) / h.
    length, x = norm(jet.u), normalised(jet.u)
    y = cross(normal, x)
    skew, height = dot(jet.v, x) / length, dot(jet.v, y)
    uu, uv, vv = dot(normal, jet.uu), dot(normal, jet.uv), dot(normal, jet.vv)
    xx, xy = uu / (length * length), (uv - skew * uu) / (length * height)
    yy = (vv - skew * (2 * uv - skew * uu)) / (height * height)
    angle = math.atan2(2 * xy, xx - yy) / 2
    axis = normalised(add_scaled(scale(x, -math.sin(angle)), math.cos(angle), y))
    return (xx + yy) / 2 + math.hypot((xx - yy) / 2, xy), normal, axis


@subroutine
def _ball(part: Part) -> tuple[Vector, float]:
    centre, radius = part_mean(part), 0.0
    for k in range(part.rows * part.columns):
        radius = max(radius, norm(sub(part_point(part, k), centre)))
    return centre, radius + 2 * part.error


@subroutine
def slope_sign(part: Part, other: Part, axis: int) -> int:
    """Return the sign of the slope along an axis of the distance from any point of `other`, or 0.

    For a point p = X / W of the part, the tangent is X' - p W'. That lies in the cone of the
    differences of the control points, with p anywhere in a ball around the part.
    """
    (centre, radius), (far, far_radius) = _ball(part), _ball(other)
    offset, net, step = sub(centre, far), part.net, 1 if axis else part.columns
    rising = falling = (part.columns if axis else part.rows) > 1
    for k in range(part.rows * part.columns - step):
        if axis and (k + 1) % part.columns == 0:
            continue
        here, there = ROW * k, ROW * (k + step)
        growth = net[there + 3] - net[here + 3]
        tangent = add_scaled(sub(vector_at(net, there), vector_at(net, here)), -growth, centre)
        doubt = radius * abs(growth) + 2 * part.error * (net[there + 3] + net[here + 3])
        limit = (radius + far_radius) * (norm(tangent) + doubt) + norm(offset) * doubt
        slope = dot(offset, tangent)
        rising, falling = rising and slope > ROUND_UP * limit, falling and slope < -ROUND_UP * limit
    return int(rising) - int(falling)
