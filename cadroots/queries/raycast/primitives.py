"""One ray against one solid.

A solid is convex, so a ray meets it in one range of t. That range is found for the solid grown by
the tolerance and for the solid shrunk by it, and the tolerance exceeds every rounding error on the
way. A ray that misses the grown solid misses. One that meets the shrunk solid crosses the boundary
twice. Any other touches it, and has one hit.
"""

import math
from collections.abc import Mapping
from typing import Annotated, NamedTuple

import numpy as np

from cadroots.geometry.solid import SOLID_KINDS, Solid
from cadroots.numerics.arrays import Floats, Records, Triple, dtype_of
from cadroots.numerics.error_free import fma, two_sum
from cadroots.numerics.rounding import UNIT_ROUNDOFF
from cadroots.numerics.vectors import (
    Vector,
    dot,
    magnitudes,
    max_norm,
    norm,
    put,
    scale,
    sub,
    vector,
)
from cadroots.queries.raycast.batch import ray_tolerance
from cadroots.runtime.kernels import inlined, subroutine

SPHERE, CYLINDER, CAPSULE, BOX = map(
    list(SOLID_KINDS).index, ("sphere", "cylinder", "capsule", "box")
)


class SolidRow:
    """A solid, scaled so that its largest dimension is about 1."""

    kind: int
    member: int
    radius: float
    halves: Triple  # half the length of the straight part along each axis
    centre: Triple
    inverse: Annotated[Floats, np.float64, 3, 3]
    world_size: float


class SolidHit:
    """A hit, with the fields of `Found`."""

    ray: int
    t: float
    normal: Triple
    member: int
    face: int
    certified: bool


SOLID_ROW, SOLID_HIT = dtype_of(SolidRow), dtype_of(SolidHit)


def solid_rows(solids: Mapping[int, Solid]) -> tuple[Records, Floats]:
    """Return the rows and the (n, 2, 3) bounds of solids, given by their member numbers."""
    bounds = np.array([solid.bounds for solid in solids.values()])
    rows = np.empty(len(solids), SOLID_ROW)
    rows["kind"] = [list(SOLID_KINDS).index(solid.kind) for solid in solids.values()]
    rows["member"] = list(solids)
    dimensions = np.array([solid._dimensions() for solid in solids.values()])
    exponents = np.frexp(dimensions.max(axis=1, keepdims=True))[1]
    dimensions = np.ldexp(dimensions, -exponents)
    rows["radius"], rows["halves"] = dimensions[:, 0], dimensions[:, 1:]
    rows["centre"] = [solid._matrix[:3, 3] for solid in solids.values()]
    rows["inverse"] = np.ldexp([solid._inverse for solid in solids.values()], -exponents[:, None])
    rows["world_size"] = (bounds[:, 1] / 2 - bounds[:, 0] / 2).max(axis=1)
    return rows, bounds


LEAST_SQUARE = 2.0**-1000
"""A smaller square of a speed may have lost bits to underflow, and counts as zero. The limits on a
solid keep a ray's whole speed above 2^-403, so what is dropped is far below its tolerance."""

RayRange = tuple[float, float]


class SolidFrameRay(NamedTuple):
    """A solid, and a ray `point + s * heading` in its coordinates with each one's tolerance.

    `noise` bounds the rounding of the distance of a point of the ray from the solid's axis or
    centre, which can exceed the tolerance in some directions if the matrix is ill-conditioned.
    """

    kind: int
    radius: float
    halves: Vector
    point: Vector
    heading: Vector
    tolerance: Vector
    noise: float


@inlined
def _along(point: Vector, heading: Vector, s: float) -> Vector:
    return fma(s, heading[0], point[0]), fma(s, heading[1], point[1]), fma(s, heading[2], point[2])


@subroutine
def _closest(ray: SolidFrameRay, height: float, on_axis: bool) -> tuple[float, float, float, float]:
    """Return the s of the closest approach to the z axis, or to its point at `height`; the
    distance then; the speed at which the ray passes; and the tolerance of that distance."""
    point = ray.point[0], ray.point[1], 0.0 if on_axis else ray.point[2] - height
    heading = ray.heading[0], ray.heading[1], 0.0 if on_axis else ray.heading[2]
    square = dot(heading, heading)
    square = square if square > LEAST_SQUARE else 0.0
    s = -dot(point, heading) / square if square > 0 else 0.0
    nearest = _along(point, heading, s)
    distance = norm(nearest)
    tolerance = ray.tolerance[0] + ray.tolerance[1] + (0.0 if on_axis else ray.tolerance[2])
    if distance > 0.5 * ray.radius:
        tolerance = dot(magnitudes(nearest), ray.tolerance) / distance
    return s, distance, math.sqrt(square), tolerance + ray.noise


@subroutine
def _round_range(ray: SolidFrameRay, height: float, on_axis: bool, growth: float) -> RayRange:
    s, distance, speed, tolerance = _closest(ray, height, on_axis)
    radius = ray.radius + growth * tolerance
    if not distance <= radius:
        return math.inf, -math.inf
    if speed == 0:
        return -math.inf, math.inf
    half = math.sqrt((radius - distance) * (radius + distance)) / speed
    return s - half, s + half


@inlined
def _flat_range(ray: SolidFrameRay, axis: int, growth: float) -> RayRange:
    half, point, speed = (
        ray.halves[axis] + growth * ray.tolerance[axis],
        ray.point[axis],
        ray.heading[axis],
    )
    if half < 0 or (speed == 0 and abs(point) > half):
        return math.inf, -math.inf
    if speed == 0:
        return -math.inf, math.inf
    half = math.copysign(half, speed)
    return (-half - point) / speed, (half - point) / speed


@subroutine
def _range_inside(ray: SolidFrameRay, growth: float) -> RayRange:
    """Return the range within the solid grown by `growth` tolerances; if none, reversed."""
    if ray.kind == SPHERE:
        return _round_range(ray, 0.0, False, growth)
    # A capsule's caps close it, so its wall has no flat ends to be moved.
    low, high = _flat_range(ray, 2, 0.0 if ray.kind == CAPSULE else growth)
    for axis in range(2 if ray.kind == BOX else 1):
        enter, leave = (
            _flat_range(ray, axis, growth)
            if ray.kind == BOX
            else _round_range(ray, 0.0, True, growth)
        )
        low, high = max(low, enter), min(high, leave)
    if low > high:
        low, high = math.inf, -math.inf
    if ray.kind == CAPSULE:
        for height in -ray.halves[2], ray.halves[2]:
            enter, leave = _round_range(ray, height, False, growth)
            low, high = min(low, enter), max(high, leave)
    return low, high


@subroutine
def _first_touch(ray: SolidFrameRay, low: float, high: float) -> float:
    """Return where a ray that only touches, from `low` to `high`, does so first.

    That is the last face that it has to cross. Faces that it runs along are not counted.
    """
    s, _, speed, tolerance = _closest(ray, 0.0, ray.kind != SPHERE)
    window = (high - low) + 1 / max_norm(ray.heading)
    along_wall = speed * window <= 4 * tolerance
    if ray.kind == CAPSULE:
        height = -ray.heading[2] * math.inf if along_wall else fma(s, ray.heading[2], ray.point[2])
        if abs(height) > ray.halves[2]:
            s = _closest(ray, math.copysign(ray.halves[2], height), False)[0]
    elif ray.kind != SPHERE:
        enter, leave = _round_range(ray, 0.0, True, -1.0)
        if ray.kind == BOX or along_wall:
            s = -math.inf
        elif enter <= leave:
            s = _round_range(ray, 0.0, True, 0.0)[0]
        for axis in range(0 if ray.kind == BOX else 2, 3):
            if abs(ray.heading[axis]) * window > 4 * ray.tolerance[axis]:
                s = max(s, _flat_range(ray, axis, 0.0)[0])
    return min(max(s, low), high)


@subroutine
def _face(ray: SolidFrameRay, s: float) -> tuple[int, Vector, bool]:
    """Return the face at s, its outward normal, and whether the place is clear of other faces.

    On an edge it is the face that the ray meets most squarely.
    """
    point = x, y, z = _along(ray.point, ray.heading, s)
    if ray.kind == SPHERE:
        return 0, point, True
    beyond = abs(z) - ray.halves[2]
    if ray.kind == CAPSULE:
        normal = x, y, math.copysign(max(beyond, 0.0), z)
        return (1 + (z > 0)) * (beyond > 0), normal, abs(beyond) > ray.tolerance[2]
    face, normal, best, touching = 0, point, -math.inf, 0
    for axis in range(0 if ray.kind == BOX else 1, 3):
        side = math.copysign(1.0, point[axis] if ray.halves[axis] else -ray.heading[axis])
        outward = side * (axis == 0), side * (axis == 1), side * (axis == 2)
        number = (2 * axis if ray.kind == BOX else 1) + (side > 0)
        gap, tolerance = ray.halves[axis] - abs(point[axis]), ray.tolerance[axis]
        if ray.kind == CYLINDER and axis == 1:
            number, outward = 0, (x / ray.radius, y / ray.radius, 0.0)
            gap, tolerance = (
                ray.radius - math.hypot(x, y),
                ray.tolerance[0] + ray.tolerance[1] + ray.noise,
            )
        touching += gap <= tolerance
        merit = abs(dot(outward, ray.heading)) if gap <= tolerance else -gap
        if merit > best:
            face, normal, best = number, outward, merit
    return face, normal, touching <= 1


@subroutine
def _localised(solid: SolidRow, origin: Vector, direction: Vector) -> tuple[SolidFrameRay, float]:
    """Return the ray in a solid's coordinates, from its closest approach, and the t of that."""
    centre, size = vector(solid.centre), solid.world_size
    offset = sub(origin, centre)
    focus = -dot(offset, direction) / dot(direction, direction)
    # The subtraction's rounding is put back, so that a far origin loses nothing.
    x, y, z = _along(offset, direction, focus)
    near = (
        x + two_sum(origin[0], -centre[0])[1],
        y + two_sum(origin[1], -centre[1])[1],
        z + two_sum(origin[2], -centre[2])[1],
    )
    tolerance = ray_tolerance(origin, direction, focus, max_norm(centre) + size)
    a, b, c = vector(solid.inverse[0]), vector(solid.inverse[1]), vector(solid.inverse[2])
    stretch = magnitudes(a), magnitudes(b), magnitudes(c)
    ones = (1.0, 1.0, 1.0)
    across = dot(stretch[0], ones) + dot(stretch[1], ones) + dot(stretch[2], ones)
    ray = SolidFrameRay(
        solid.kind,
        solid.radius,
        vector(solid.halves),
        (dot(a, near), dot(b, near), dot(c, near)),
        (dot(a, direction), dot(b, direction), dot(c, direction)),
        (dot(stretch[0], tolerance), dot(stretch[1], tolerance), dot(stretch[2], tolerance)),
        4 * UNIT_ROUNDOFF * across * size,
    )
    return ray, focus


@inlined
def _unit(v: Vector, sign: float) -> Vector:
    x, y, z = scale(v, sign / max_norm(v))
    length = norm((x, y, z))
    return x / length, y / length, z / length


@subroutine
def world_normal(solid: SolidRow, outward: Vector) -> Vector:
    """Return the unit normal in the world, given a nonzero one in the solid's coordinates."""
    x, y, z = scale(outward, 1 / max_norm(outward))
    normal = scale(vector(solid.inverse[0]), x)
    normal = _along(normal, vector(solid.inverse[1]), y)
    return _unit(_along(normal, vector(solid.inverse[2]), z), 1.0)


@subroutine
def hit_solid(
    solid: SolidRow, origin: Vector, direction: Vector, limits: RayRange, hits: Records, row: int
) -> int:
    """Write the hits within `limits` of one ray on one solid from `row` on; return the next row."""
    ray, focus = _localised(solid, origin, direction)
    outer = _range_inside(ray, 1.0)
    if not outer[0] <= outer[1]:
        return row
    inner = _range_inside(ray, -1.0)
    crosses = focus + inner[0] < focus + inner[1]  # two crossings at one t are one place
    true = _range_inside(ray, 0.0) if crosses else outer
    for side in range(2 if crosses else 1):
        # The ray is within the tolerance of the boundary from `first` to `last`.
        first, last = (
            (inner[1], outer[1]) if side else (outer[0], inner[0] if crosses else outer[1])
        )
        if focus + last < limits[0] or focus + first > limits[1]:
            continue
        s = true[side] if crosses else _first_touch(ray, first, last)
        t = min(max(focus + s, limits[0]), limits[1])
        face, outward, clear = _face(ray, s if t == focus + s else t - focus)
        hit = hits[row]
        put(
            hit.normal,
            world_normal(solid, outward) if max_norm(outward) > 0 else _unit(direction, -1.0),
        )
        hit.t, hit.member, hit.face = t, solid.member, face
        hit.certified = (
            crosses and clear and limits[0] <= focus + first and focus + last <= limits[1]
        )
        row += 1
    return row
