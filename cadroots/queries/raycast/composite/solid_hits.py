"""The nearest few hits of each ray on many solids, found from the front."""

import math

import numpy as np

from cadroots.geometry.bvh import RayQuery, slab_test
from cadroots.numerics.arrays import Records, concatenated
from cadroots.numerics.vectors import Vector, scale
from cadroots.queries.raycast.batch import Found, Rays, ray_query
from cadroots.queries.raycast.primitives import SOLID_HIT, SolidRow, hit_solid
from cadroots.queries.raycast.solids import SOLID_COST
from cadroots.runtime.budget import WORK_PER_CALL, Budget
from cadroots.runtime.kernels import inlined, kernel, subroutine

_DEEPEST = 64
"""The BVH is balanced, so this many nodes never wait at once."""

_WORKING_ROWS = 4
"""Past a ray's hits: three that one solid may write, and one for sorting."""


@subroutine
def _hit_both_ways(
    solid: SolidRow, query: RayQuery, direction: Vector, hits: Records, row: int
) -> int:
    """Like `hit_solid`, and give the end of a stretch along a face as well as its start."""
    end = hit_solid(solid, query.origin, direction, (query.start, query.stop), hits, row)
    if end == row + 1 and not hits[row].certified:
        limits = -query.stop, -query.start
        if hit_solid(solid, query.origin, scale(direction, -1.0), limits, hits, end) > end:
            hits[end].t = -hits[end].t
            return end + (hits[end].t > hits[row].t)
    return end


@inlined
def _insert(hits: Records, start: int, row: int, end: int) -> None:
    """Sort rows `row` to `end` into the sorted ones from `start`. Row `end` is the spare."""
    for new in range(row, end):
        hits[end], at = hits[new], new
        while at > start and hits[at - 1].t > hits[end].t:
            hits[at], at = hits[at - 1], at - 1
        hits[at] = hits[end]


@kernel
def _nearest_hits(
    solids: Records, nodes: Records, rays: Rays, most: int, first: int, hits: Records
) -> tuple[int, int]:
    """Cast rays from `first` on while `hits` has room; return the next ray and the rows filled."""
    row = effort = 0
    waiting, entries = np.empty(_DEEPEST, np.int64), np.empty(_DEEPEST)
    for number in range(first, len(rays.origins)):
        if row + most + _WORKING_ROWS > len(hits) or effort > WORK_PER_CALL:
            return number, row
        query, direction, exponent = ray_query(nodes[0], rays, number)
        start, limit, depth = row, query.stop, 1
        waiting[0], entries[0] = 0, query.start
        while depth:
            depth -= 1
            at = waiting[depth]
            if entries[depth] > limit:
                continue
            if nodes[at].leaf >= 0:
                effort += SOLID_COST
                end = _hit_both_ways(solids[nodes[at].leaf], query, direction, hits, row)
                _insert(hits, start, row, end)
                row = min(end, start + most)
                limit = hits[row - 1].t if row == start + most else limit
                continue
            below = depth
            for child in at + 1, nodes[at + 1].skip:
                enter, leave = slab_test(nodes[child], query)
                if enter <= leave:
                    top = depth  # the nearer child goes on top
                    if depth > below and entries[below] < enter:
                        waiting[depth], entries[depth], top = waiting[below], entries[below], below
                    waiting[top], entries[top], depth = child, enter, depth + 1
        for filled in range(start, row):
            t = max(math.ldexp(hits[filled].t, -exponent), rays.t_min[number])
            hits[filled].ray, hits[filled].t = number, min(t, rays.t_max[number])
    return len(rays.origins), row


def nearest_hits(solids: Records, nodes: Records, rays: Rays, most: int, clock: Budget) -> Found:
    """Return the first `most` hits of each ray, however many solids share a place."""
    buffer = np.empty(2 * len(rays.origins) + most + _WORKING_ROWS, SOLID_HIT)
    parts, done = [], 0
    while done < len(rays.origins):
        clock.check()
        done, count = _nearest_hits(solids, nodes, rays, most, done, buffer)
        parts.append(buffer[:count].compress(np.isfinite(buffer["t"][:count])))
    hits = concatenated(parts, SOLID_HIT)
    found = Found.on(0, hits["ray"], hits["t"], hits["normal"], hits["certified"])
    return found._replace(member=hits["member"])
