"""Takes rays through the BVH of a surface's leaves, and records the simple hits."""

import math
from typing import NamedTuple

from cadroots.bernstein.patch_nets import point_and_partials
from cadroots.geometry.bvh import RayQuery, meets_ray, next_leaf, slab_test
from cadroots.geometry.surface.normals import patch_normal
from cadroots.numerics.arrays import Bools, Floats, Pair, Records, Triple, dtype_of
from cadroots.numerics.error_free import fma, two_sum
from cadroots.numerics.rounding import UNIT_ROUNDOFF
from cadroots.numerics.vectors import (
    Vector,
    cross,
    dot,
    max_norm,
    norm,
    normalised,
    put,
    scale,
    sub,
    vector,
)
from cadroots.queries.raycast.batch import Rays, ray_tolerance
from cadroots.queries.raycast.surface.leaves import Leaves
from cadroots.queries.raycast.surface.simple_roots import (
    GAVE_UP,
    SimpleRoot,
    ray_scratch,
    simple_roots,
)
from cadroots.runtime.budget import WORK_PER_CALL
from cadroots.runtime.kernels import inlined, kernel, subroutine
from cadroots.runtime.memory import raw


class SurfaceHit:
    """A hit of a ray on a patch."""

    ray: int
    t: float
    t_error: float  # how far the exact t may be
    spread: float  # within this of t, the ray touches the surface; it clips and merges hits
    patch: int
    certified: bool
    params: Pair
    radii: Pair  # around `params`, of the contact and so of the exact root
    normal: Triple


SURFACE_HIT = dtype_of(SurfaceHit)


class PatchScene(NamedTuple):
    """The fields of a surface's frame and patches that rays need, and its leaves."""

    centre: Vector
    unit: float
    nets: Floats
    ranges: Floats
    reach: float
    leaves: Leaves


class LocalRay(NamedTuple):
    """A ray in the frame: origin + tau * direction is the caller's t = (shift + tau) * dt_dtau.

    The origin is the ray's point nearest the centre, to two roundings; the direction is exact.
    """

    origin: Vector
    direction: Vector
    shift: float
    dt_dtau: float
    graze: float  # it touches what it misses by this: its `ray_tolerance` across itself
    overrun: float  # that tolerance along itself, in tau


@inlined
def _moved(origin: float, centre: float, unit: float, shift: float, direction: float) -> float:
    """Return (origin - centre) / unit + shift * direction, carrying the subtraction's error."""
    high, low = two_sum(origin, -centre)
    return fma(shift, direction, high / unit) + low / unit


@subroutine
def _localise(scene: PatchScene, origin: Vector, direction: Vector) -> LocalRay:
    centre, unit = scene.centre, scene.unit
    length = math.ldexp(1.0, math.frexp(max_norm(direction))[1] - 1)
    d = direction[0] / length, direction[1] / length, direction[2] / length
    shift = -dot(sub(origin, centre), d) / unit / dot(d, d)
    near = (
        _moved(origin[0], centre[0], unit, shift, d[0]),
        _moved(origin[1], centre[1], unit, shift, d[1]),
        _moved(origin[2], centre[2], unit, shift, d[2]),
    )
    extent, heading = max_norm(centre) / unit + scene.reach, normalised(d)
    x, y, z = ray_tolerance(scale(origin, 1 / unit), d, shift, extent)
    a, b, c = heading[0] * heading[0], heading[1] * heading[1], heading[2] * heading[2]
    graze = math.hypot(math.hypot(x * math.sqrt(b + c), y * math.sqrt(a + c)), z * math.sqrt(a + b))
    overrun = (x * abs(d[0]) + y * abs(d[1]) + z * abs(d[2])) / dot(d, d)
    return LocalRay(near, d, shift, unit / length, graze, overrun)


@kernel
def localise(scene: PatchScene, origin: Vector, direction: Vector) -> LocalRay:
    """Return a ray in the surface's frame."""
    return _localise(scene, origin, direction)


@kernel
def cast_at_patches(
    scene: PatchScene, rays: Rays, first: int, hits: Records, hard: Bools
) -> tuple[int, int]:
    """Cast the rays from `first` on; return the next ray to cast and the rows written.

    It stops early when `hits` is full or it has worked long enough. A ray with anything but
    simple hits is marked `hard` and gets no rows. Without `all_hits`, later hits may be missing.
    """
    (_, rows, columns, _), leaves = scene.nets.shape, scene.leaves
    room, nodes, size = ray_scratch(rows, columns), raw(leaves.nodes), len(leaves.nodes)
    count = effort = 0
    for k in range(first, len(hard)):
        if effort > WORK_PER_CALL:
            return k, count
        ray = _localise(scene, vector(rays.origins[k]), vector(rays.directions[k]))
        extent, (x, y, z) = scene.reach + max_norm(ray.origin), ray.direction
        # The origin's two roundings and the four of the slab test move a box by less than this.
        pad = 2 * ray.graze + 8 * UNIT_ROUNDOFF * extent
        t_min, t_max = rays.t_min[k], rays.t_max[k]
        start, limit = t_min / ray.dt_dtau - ray.shift, t_max / ray.dt_dtau - ray.shift
        start, limit = start - ray.overrun, limit + ray.overrun
        # X and Y each take two coordinates and two weights, four roundings (one counts double)
        # and the roundings of two coordinates of the origin.
        error = 2 * leaves.error + (2 * leaves.weight_error + 9 * UNIT_ROUNDOFF) * extent
        before, node, unsettled_from = count, -1, math.inf
        while True:
            # Only a hit before an unsettled leaf can save the ray from being hard.
            stop = min(limit + pad, unsettled_from)
            query = RayQuery(ray.origin, (1 / x, 1 / y, 1 / z), pad, start - pad, stop)
            node = next_leaf(nodes, node + 1, size, meets_ray, query)
            if node >= size:
                break
            leaf = nodes[node].leaf
            _project_along_ray(leaves.nets[leaf], ray, room.nets[0])
            # A point within `graze` of the ray has |X|, |Y| <= sqrt(2) * graze * W.
            found, used = simple_roots(leaves.cells[leaf], error, 1.5 * ray.graze, room)
            effort += 8 * used * rows * columns  # about that many multiplications for a coefficient
            if count + found > len(hits):
                return k, before
            for i in range(found):
                hit, patch = hits[count], leaves.patches[leaf]
                if not _describe(scene, patch, ray, room.roots[i], room.basis, hit):
                    found = GAVE_UP
                elif _clip(hit, t_min, t_max):
                    hit.ray, count = k, count + 1
                    if not rays.all_hits:
                        limit = min(limit, (hit.t + hit.spread) / ray.dt_dtau - ray.shift)
            if found == GAVE_UP:
                unsettled_from = min(unsettled_from, slab_test(nodes[node], query)[0])
        if unsettled_from < math.inf and unsettled_from <= max(start, limit + pad):
            hard[k], count = True, before
    return len(hard), count


@subroutine
def _project_along_ray(net: Floats, ray: LocalRay, out: Floats) -> None:
    """Shear the net along the ray, onto the coordinate plane that it crosses most steeply."""
    o, d = ray.origin, ray.direction
    z = 0 if abs(d[0]) == max_norm(d) else 1 if abs(d[1]) == max_norm(d) else 2
    x, y = (z + 1) % 3, (z + 2) % 3
    o_x, o_y, o_z, slope_x, slope_y = o[x], o[y], o[z], d[x] / d[z], d[y] / d[z]
    for i in range(net.shape[0]):
        for j in range(net.shape[1]):
            w = net[i, j, 3]
            depth = fma(-o_z, w, net[i, j, z])
            out[i, j, 0] = fma(-slope_x, depth, fma(-o_x, w, net[i, j, x]))
            out[i, j, 1] = fma(-slope_y, depth, fma(-o_y, w, net[i, j, y]))
            out[i, j, 2] = w


@subroutine
def _describe(
    scene: PatchScene, patch: int, ray: LocalRay, root: SimpleRoot, basis: Floats, hit: SurfaceHit
) -> bool:
    """Fill in a hit. False if the root is off the patch, and maybe too far to count."""
    net, d = scene.nets[patch], ray.direction
    u, v = min(max(root.u, 0.0), 1.0), min(max(root.v, 0.0), 1.0)
    point, along_u, along_v = point_and_partials(net, u, v, basis)
    offset = sub(point, ray.origin)
    if (u != root.u or v != root.v) and norm(cross(offset, d)) > ray.graze * norm(d):
        return False
    along = scale(d, 1 / dot(d, d))
    drift = abs(dot(along_u, along)) * root.radius_u + abs(dot(along_v, along)) * root.radius_v
    hit.t, hit.patch = (ray.shift + dot(offset, along)) * ray.dt_dtau, patch
    hit.t_error = (drift + ray.overrun / 16 + 16 * UNIT_ROUNDOFF * scene.reach) * ray.dt_dtau
    hit.spread = (drift * root.widening + ray.overrun) * ray.dt_dtau
    hit.certified = root.radius_u < u < 1 - root.radius_u and root.radius_v < v < 1 - root.radius_v
    for axis, (x, radius) in enumerate(((u, root.radius_u), (v, root.radius_v))):
        low, high = scene.ranges[patch, axis, 0], scene.ranges[patch, axis, 1]
        hit.params[axis] = min(low + x * (high - low), high)
        hit.radii[axis] = radius * root.widening * (high - low)
    put(hit.normal, patch_normal(net, u, v, basis))
    return True


@inlined
def _clip(hit: SurfaceHit, t_min: float, t_max: float) -> bool:
    """Tell whether a hit touches the range, and move it in. If it may be out, it is uncertified."""
    t, t_error = hit.t, hit.t_error + 2 * UNIT_ROUNDOFF * abs(hit.t)
    if not (t_min <= t - t_error and t + t_error <= t_max):
        hit.t, hit.certified = min(max(t, t_min), t_max), False
    spread = max(hit.spread, t_error)
    return t_min <= t + spread and t - spread <= t_max
