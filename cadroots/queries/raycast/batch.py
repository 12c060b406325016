"""What every kind of target shares: a chunk of rays, their tolerance and culling, their hits."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from cadroots.geometry.bvh import Node, RayQuery, meets_ray, next_leaf
from cadroots.numerics.arrays import Bools, Floats, Ints, Records, dots, read_only
from cadroots.numerics.vectors import Vector, max_norm, vector
from cadroots.runtime.budget import Budget
from cadroots.runtime.kernels import inlined, kernel
from cadroots.runtime.memory import raw

GRAZE_BITS = 48
GRAZE = 2.0**-GRAZE_BITS
"""The rounding of the input: 16 ulps of each of three magnitudes.

A ray touches a surface where it passes within `ray_tolerance` of it.
"""

LEAST_SLOPE = math.sqrt(GRAZE)
"""Below this slope a ray grazes: curvature, not the slope, then limits how long it touches."""

PADDING = 64 * GRAZE
"""How much bounds grow, relative to the largest coordinates. The tolerance is under 8 GRAZE of
those, a grown solid sticks out of its bounds by a few times that, and the test has four
roundings."""


class Rays(NamedTuple):
    """A chunk of valid rays. The arrays have a row for each, and are C-ordered and read-only."""

    origins: Floats
    directions: Floats
    t_min: Floats
    t_max: Floats
    all_hits: bool

    def take(self, rows: Ints | Bools) -> "Rays":
        """Return the given rays."""
        origins, directions, t_min, t_max = (read_only(column[rows]) for column in self[:4])
        return Rays(origins, directions, t_min, t_max, self.all_hits)


class Found(NamedTuple):
    """Hits of a chunk, sorted by ray and then t. `params` may have no columns."""

    ray: Ints
    t: Floats
    normals: Floats
    params: Floats
    member: Ints
    face: Ints
    certified: Bools

    @classmethod
    def on(
        cls,
        member: int,
        ray: Ints,
        t: Floats,
        normals: Floats,
        certified: Bools,
        params: Floats | None = None,
    ) -> "Found":
        """Return hits on a member that has one face."""
        face = np.zeros(len(t), np.int64)
        params = np.empty((len(t), 0)) if params is None else params
        return cls(ray, t, normals, params, face + member, face, certified)

    def take(self, rows: Ints | Bools) -> "Found":
        """Return the given rows."""
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        return Found._make(column.take(rows, axis=0) for column in self)

    def widened(self, width: int) -> "Found":
        """Return the same hits with `width` parameters each, NaN if they had none."""
        if self.params.shape[1] == width:
            return self
        return self._replace(params=np.full((len(self.t), width), np.nan))


NOTHING = Found.on(0, np.empty(0, np.int64), np.empty(0), np.empty((0, 3)), np.empty(0, bool))


def joined(parts: Sequence[Found]) -> Found:
    """Return the hits of several parts of one chunk, sorted by ray, then t, then member."""
    width = max(part.params.shape[1] for part in parts)
    found = Found(*map(np.concatenate, zip(*(part.widened(width) for part in parts), strict=True)))
    by_member = np.argsort(found.member, kind="stable")
    return found.take(by_member[ray_order(found.ray[by_member], found.t[by_member])])


def ray_order(ray: Ints, t: Floats) -> Ints:
    """Return the stable order of hits by ray, then t. Sorted runs make it fast."""
    keys = np.empty(len(t), complex)  # these sort by the real part first
    keys.real, keys.imag = ray, t
    return np.argsort(keys, kind="stable")


@inlined
def ray_tolerance(origin: Vector, direction: Vector, t: float, extent: float) -> Vector:
    """Return how uncertain each coordinate of a ray is at t. From Python it takes arrays too.

    `extent` is the size of the target plus its distance from the world's origin. For an implicit
    surface, which has no size, it is at most the largest coordinate of the origin and t direction.
    """
    return (
        GRAZE * (abs(origin[0]) + abs(t * direction[0]) + extent),
        GRAZE * (abs(origin[1]) + abs(t * direction[1]) + extent),
        GRAZE * (abs(origin[2]) + abs(t * direction[2]) + extent),
    )


def touching_depths(found: Found, rays: Rays, extents: Floats) -> tuple[Floats, Floats]:
    """Return each hit's tolerance along its normal, and the rate at which t crosses that.

    So the ray touches the member for t within depth / rate of the hit. `extents` is for each hit.
    """
    origins, directions = (x.take(found.ray, axis=0) for x in (rays.origins, rays.directions))
    speeds = largest_of_each(directions)
    slopes = np.abs(dots(found.normals, directions / speeds[:, None]))
    with np.errstate(over="ignore", invalid="ignore"):
        arrays: Any = origins.T, directions.T, found.t, extents
        depths = dots(np.abs(found.normals), np.column_stack(ray_tolerance(*arrays)))
        return depths, np.fmax(slopes, LEAST_SLOPE) * speeds


def largest_of_each(rows: Floats) -> Floats:
    """Return the largest magnitude in each row, several times as fast as a reduction by NumPy."""
    return reduce(np.maximum, np.abs(rows).T)


def in_buffers(
    cast: Callable[[int, Records], tuple[int, int]], count: int, dtype: np.dtype[Any], clock: Budget
) -> Iterator[Records]:
    """Yield the rows that a kernel writes for `count` rays, with more room if one ray fills it.

    `cast(first, buffer)` returns the next ray to cast and the number of rows written.
    """
    room, done = 2 * count + 256, 0
    while done < count:
        clock.check()
        buffer = np.empty(room, dtype)
        reached, written = cast(done, buffer)
        if written:
            yield buffer[:written]
        room, done = room if reached > done else 2 * room, reached


def first_of_each(rays: Ints) -> Bools:
    """Tell which of some sorted hits are the first of their ray."""
    first = np.ones(len(rays), bool)
    first[1:] = rays[1:] != rays[:-1]
    return first


def once_each(found: Found, rays: Rays, apart: Ints, extents: Floats) -> Found:
    """Of sorted hits at one place that differ in `apart`, keep the one where it is lowest.

    That hit is not certified, since it is no simple root. Without `all_hits`, only the first
    place of each ray is kept. `extents` has the `ray_tolerance` extent of each hit's member.
    """
    first = first_of_each(found.ray)
    if first.all():
        return found
    later = np.flatnonzero(~first)
    (depth, rate), (other_depth, other_rate) = (
        touching_depths(found.take(rows), rays, extents[rows]) for rows in (later, later - 1)
    )
    # Faces a tolerance apart are crossed farther apart by a shallow ray. The steeper one decides.
    with np.errstate(over="ignore"):
        gaps = (found.t[later] - found.t[later - 1]) * np.fmax(rate, other_rate)
    new = np.ones(len(first), bool)
    new[later] = ~(gaps <= depth + other_depth) | (apart[later] == apart[later - 1])
    places = np.flatnonzero(new)
    chosen = places if new.all() else np.lexsort((apart, np.cumsum(new)))[places]
    alone = np.diff(places, append=len(new)) == 1
    if not rays.all_hits:
        chosen, alone = chosen[first[places]], alone[first[places]]
    kept = found.take(chosen)
    return kept._replace(certified=kept.certified & alone)


def extent_of(bounds: Floats) -> Floats:
    """Return the `ray_tolerance` extent of each of (..., 2, 3) bounds."""
    low, high = bounds[..., 0, :] / 2, bounds[..., 1, :] / 2
    return np.abs(low + high).max(axis=-1) + (high - low).max(axis=-1)


@inlined
def ray_query(root: Node, rays: Rays, number: int) -> tuple[RayQuery, Vector, int]:
    """Return a ray as a query of the BVH under `root`, then its direction over 2^e, and e.

    That direction's largest coordinate is about 1, and the query's range of t is scaled to suit.
    """
    origin, (x, y, z) = vector(rays.origins[number]), vector(rays.directions[number])
    exponent = math.frexp(max_norm((x, y, z)))[1]
    x, y, z = math.ldexp(x, -exponent), math.ldexp(y, -exponent), math.ldexp(z, -exponent)
    pad = PADDING * (
        max_norm(origin) + max(max_norm(vector(root.low)), max_norm(vector(root.high)))
    )
    start, stop = math.ldexp(rays.t_min[number], exponent), math.ldexp(rays.t_max[number], exponent)
    return RayQuery(origin, (1 / x, 1 / y, 1 / z), pad, start, stop), (x, y, z), exponent


@kernel
def mark_members(nodes: Records, rays: Rays, met: Bools) -> None:
    """Set met[member, ray] wherever the ray meets the member's padded bounds."""
    for ray in range(len(rays.origins)):
        query, node = ray_query(nodes[0], rays, ray)[0], -1
        while True:
            node = next_leaf(raw(nodes), node + 1, len(nodes), meets_ray, query)
            if node >= len(nodes):
                break
            met[nodes[node].leaf, ray] = True
