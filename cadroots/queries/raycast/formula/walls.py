"""The rays of a packet against the walls of a formula's bounds."""

from typing import NamedTuple

from cadroots.geometry.implicit.shape import SlabRow
from cadroots.numerics.arrays import Records
from cadroots.numerics.error_free import fma
from cadroots.queries.raycast.batch import GRAZE
from cadroots.runtime.kernels import inlined
from cadroots.runtime.memory import raw
from cadroots.runtime.simd import Lanes, Mask, broadcast, larger, sign, smaller

_WALL_PAD = 4 * GRAZE
"""Of a ray's reach: three tolerances, as a normal's entries are at most 1, and the rounding."""

_LEAST_APPROACH = 2.0**-20
"""A ray crosses a wall if it moves towards it by this share of its reach between 0 and the root."""


class LaneRay(NamedTuple):
    """Rays. `reach` bounds the origin, the shape's extent and t direction together."""

    source: tuple[Lanes, Lanes, Lanes]
    direction: tuple[Lanes, Lanes, Lanes]
    t_min: Lanes
    t_max: Lanes
    reach: Lanes


@inlined
def _across(slab: SlabRow, ray: LaneRay) -> tuple[Lanes, Lanes, float]:
    """Return the way to a slab's middle, the speed along its normal, and half its width."""
    offset, speed = broadcast(slab.low / 2 + slab.high / 2), broadcast(0.0)
    for axis in range(3):
        offset = fma(ray.source[axis], -slab.normal[axis], offset)
        speed = fma(ray.direction[axis], slab.normal[axis], speed)
    return offset, speed, slab.high / 2 - slab.low / 2


@inlined
def range_in_walls(slabs: Records, ray: LaneRay) -> tuple[Lanes, Lanes]:
    """Return the range of t that may be within the tolerance of the bounds."""
    start, end, pad = ray.t_min, ray.t_max, _WALL_PAD * ray.reach
    for number in range(len(slabs)):
        offset, speed, half = _across(raw(slabs)[number], ray)
        offset, slowness = offset * sign(speed), 1 / abs(speed)
        start = larger(start, (offset - (half + pad)) * slowness)
        end = smaller(end, (offset + (half + pad)) * slowness)
    return start, end


@inlined
def place_in_walls(
    slabs: Records, extent: float, ray: LaneRay, t: Lanes, error: Lanes
) -> tuple[Mask, Mask]:
    """Tell which roots, at t within `error`, are proved within the bounds, and which are hits.

    A root is also a hit if the ray crosses a wall within half the tolerance of t, and `error` is
    no more than the padding. The line search decides all others, such as those of a ray in a wall.
    """
    pad = _WALL_PAD * ray.reach
    within = touching = (t - error > ray.t_min) & (t + error < ray.t_max)
    for number in range(len(slabs)):
        slab = raw(slabs)[number]
        offset, speed, half = _across(slab, ray)
        depth, blur = half - abs(fma(t, speed, -offset)), error * abs(speed)
        terms = broadcast(0.0)
        for axis in range(3):
            own = abs(ray.source[axis]) + abs(t * ray.direction[axis]) + extent
            terms = fma(own, abs(slab.normal[axis]), terms)
        inside, crosses = depth > blur + pad, abs(t * speed) > _LEAST_APPROACH * ray.reach
        within = within & inside
        touching = touching & (
            inside | (crosses & (abs(depth) <= GRAZE / 2 * terms) & (blur <= pad))
        )
    return within, touching
