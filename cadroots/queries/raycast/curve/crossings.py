"""Finds where rays in the plane simply cross curves, and says where they do anything else."""

import math
from typing import NamedTuple

import numpy as np

from cadroots.bernstein.curve_nets import (
    MAX_NET,
    ROW,
    copy_floats,
    dehomogenise,
    point_and_derivative,
    restrict_net,
)
from cadroots.geometry.bvh import RayQuery, meets_ray, next_leaf
from cadroots.geometry.curve.table import (
    Segment,
    net_of,
    nodes_of,
    parameter,
    segment_of,
    table_at,
)
from cadroots.numerics.arrays import Floats, Ints, Records, Triple, dtype_of
from cadroots.numerics.rounding import UNIT_ROUNDOFF
from cadroots.numerics.vectors import (
    Vector,
    dot,
    max_norm,
    normalised,
    put,
    scale,
    sub,
    vector,
    vector_at,
)
from cadroots.queries.raycast.batch import LEAST_SLOPE, Rays, ray_query
from cadroots.runtime.budget import WORK_PER_CALL
from cadroots.runtime.kernels import kernel, subroutine
from cadroots.runtime.memory import raw

_SHRINK, _SHORTEST_PIECE = 15 / 32, 2.0**-24
"""How a piece that decides nothing is shortened, and when that stops. Both only affect speed."""

_NEWTON_STEPS = 60
"""Enough for bisection alone to reach the rounding of a parameter."""

_MISSED, _CROSSED, _UNSURE = range(3)


class CurveScene(NamedTuple):
    """The curves of a target: a BVH whose leaves number the addresses of their tables."""

    nodes: Records
    addresses: Ints


class CurveHit:
    """A proved crossing; or if not `certified`, a curve on which the ray needs another search."""

    ray: int
    curve: int
    t: float
    s: float  # the curve's parameter
    lo: float  # between these parameters, the ray touches the curve nowhere else
    hi: float
    normal: Triple
    certified: bool


CURVE_HIT = dtype_of(CurveHit)


class _SegmentRay(NamedTuple):
    """A ray in a segment's coordinates. Its lengths are in the table's unit, and so is its t."""

    origin: Vector
    along: Vector  # a dot product with this gives t
    across: Vector  # and with this the distance from the ray's line
    start: float
    stop: float
    error: float  # of either product, for any point or control point of the segment
    band: float  # a computed distance beyond this is no touch


@subroutine
def _judge(ray: _SegmentRay, points: Floats, degree: int) -> tuple[int, float]:
    """Tell from a piece's control points how the ray meets it; for a crossing, bound |dt/dd| too.

    The weights are positive, so the piece lies in the hull of its points, and its tangent is a
    positive combination of their differences. If each of those moves the same way across the ray,
    the distance d is strictly monotone: it has one simple root and one stretch within the band.
    """
    offset = sub(vector_at(points, 0), ray.origin)
    first = d = least = most = dot(offset, ray.across)
    t = earliest = latest = dot(offset, ray.along)
    side, steepness = -math.copysign(1.0, first), 0.0
    for row in range(ROW, ROW * degree + 1, ROW):
        offset = sub(vector_at(points, row), ray.origin)
        next_d, next_t = dot(offset, ray.across), dot(offset, ray.along)
        rise = side * (next_d - d) - 2 * ray.error
        run = abs(next_t - t) + 2 * ray.error
        steepness = max(steepness, run / rise) if rise > 0 else math.inf
        d, t = next_d, next_t
        least, most, earliest, latest = (
            min(least, d),
            max(most, d),
            min(earliest, t),
            max(latest, t),
        )
    band = ray.band
    if least > band or most < -band or latest < ray.start - band or earliest > ray.stop + band:
        return _MISSED, 0.0
    crosses = -side * first > band and side * d > band and steepness * LEAST_SLOPE < 1
    return _CROSSED if crosses else _UNSURE, steepness


@subroutine
def _root(ray: _SegmentRay, segment: Segment, low: float, high: float) -> float:
    """Approximate the one root between two parameters: Newton's method, kept in a bracket."""
    net, degree = net_of(segment), segment.degree
    below = dot(sub(point_and_derivative(net, degree, low)[0], ray.origin), ray.across) < 0
    s = (low + high) / 2
    for _ in range(_NEWTON_STEPS):
        point, tangent = point_and_derivative(net, degree, s)
        d = dot(sub(point, ray.origin), ray.across)
        low, high = (s, high) if (d < 0) == below else (low, s)
        following = s - d / dot(tangent, ray.across)
        if not low <= following <= high:
            following = (low + high) / 2
        elif abs(d) <= ray.error:
            return following
        s = following
    return s


@subroutine
def _next_hit(
    ray: _SegmentRay, segment: Segment, low: float, piece: Floats, hit: CurveHit
) -> tuple[int, float]:
    """Search a segment from the parameter `low` on. Return the verdict, and where to go on."""
    net, degree, width = net_of(segment), segment.degree, 1.0
    while low < 1 and width > _SHORTEST_PIECE:
        high = min(low + width, 1.0)
        copy_floats(net, 0, piece, 0, ROW * (degree + 1))
        restrict_net(piece, 0, ROW, degree, low, high)
        dehomogenise(piece, 0, degree, (0.0, 0.0, 0.0), piece, 0)
        verdict, steepness = _judge(ray, piece, degree)
        if verdict == _MISSED:
            low, width = high, 2 * width
        elif verdict == _UNSURE:
            width = _SHRINK * (high - low)
        else:
            s = _root(ray, segment, low, high)
            point, tangent = point_and_derivative(net, degree, s)
            offset = sub(point, ray.origin)
            t = dot(offset, ray.along)
            # The root, and every point of the piece that touches the ray, is this near to t.
            spread = (abs(dot(offset, ray.across)) + 2 * ray.band) * steepness + ray.band
            if ray.start + spread <= t <= ray.stop - spread:
                hit.t, hit.s = t, parameter(segment, s)
                hit.lo, hit.hi = parameter(segment, low), parameter(segment, high)
                put(hit.normal, normalised((tangent[1], -tangent[0], 0.0)))
                return _CROSSED, high
            if not (t + spread < ray.start or t - spread > ray.stop):
                return _UNSURE, 1.0
            low = high
    return _UNSURE if low < 1 else _MISSED, 1.0


@subroutine
def _seen_from(segment: Segment, query: RayQuery, direction: Vector, radius: float) -> _SegmentRay:
    """Return a ray in a segment's coordinates. It touches the curve within `radius`.

    The direction's largest coordinate is in [1/2, 1), so `along` is at most 2 long. The origin,
    the offset, the two vectors and a product with them are rounded under 16 times between them;
    `segment.error` covers the share of the point's own coordinates. The search that takes over
    rounds the ray by less than `radius`, so nothing beyond twice that is a touch to it either.
    """
    origin = sub(query.origin, vector(segment.origin))
    along = scale(direction, 1 / dot(direction, direction))
    error = 4 * segment.error + 32 * UNIT_ROUNDOFF * max_norm(origin)
    across = -along[1], along[0], 0.0
    band = error + 2 * radius * math.sqrt(dot(along, along))
    return _SegmentRay(origin, along, across, query.start, query.stop, error, band)


@kernel
def cast_at_curves(
    scene: CurveScene, rays: Rays, radii: Floats, first: int, hits: Records
) -> tuple[int, int]:
    """Cast the rays from `first` on; return the next ray to cast and the rows written.

    It stops early when `hits` is full or it has worked long enough. Without `all_hits`, later
    hits may be missing. `radii` has each ray's tolerance.
    """
    curves, piece, count, effort = raw(scene.nodes), np.empty(MAX_NET), 0, 0
    for k in range(first, len(radii)):
        if effort > WORK_PER_CALL:
            return k, count
        (origin, reciprocal, pad, start, stop), direction, exponent = ray_query(curves[0], rays, k)
        before, limit, node = count, stop, -1
        while True:
            query = RayQuery(origin, reciprocal, pad, start, limit)
            node = next_leaf(curves, node + 1, len(scene.nodes), meets_ray, query)
            if node >= len(scene.nodes):
                break
            table = table_at(scene.addresses[curves[node].leaf])
            unit, leaves, leaf = table.unit, 2 * table.count - 1, -1
            near, margin = scale(origin, 1 / unit), pad / unit + table.max_error
            while True:
                query = RayQuery(near, reciprocal, margin, start / unit, limit / unit)
                leaf = next_leaf(nodes_of(table), leaf + 1, leaves, meets_ray, query)
                if leaf >= leaves:
                    break
                segment = segment_of(table, nodes_of(table)[leaf].leaf)
                query = RayQuery(near, reciprocal, margin, start / unit, stop / unit)
                ray, low = _seen_from(segment, query, direction, radii[k] / unit), 0.0
                effort += 100 * table.degree * table.degree
                while low < 1:
                    if count == len(hits):
                        return k, before
                    hit = hits[count]
                    verdict, low = _next_hit(ray, segment, low, raw(piece), hit)
                    if verdict == _MISSED:
                        break
                    hit.ray, hit.curve, hit.certified = k, curves[node].leaf, verdict == _CROSSED
                    if verdict == _CROSSED:
                        limit = limit if rays.all_hits else min(limit, hit.t * unit)
                        hit.t = math.ldexp(hit.t * unit, -exponent)
                    count += 1
    return len(radii), count
