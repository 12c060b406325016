"""Rays against many solids under one BVH."""

import math
from collections.abc import Mapping

import numpy as np

from cadroots.geometry.bvh import RayQuery, meets_ray, next_leaf
from cadroots.geometry.solid import Solid
from cadroots.numerics.arrays import Records
from cadroots.queries.broad_phase import BroadPhase
from cadroots.queries.raycast.batch import Found, Rays, extent_of, joined, once_each, ray_query
from cadroots.queries.raycast.primitives import SOLID_HIT, hit_solid, solid_rows
from cadroots.runtime.budget import WORK_PER_CALL, Budget
from cadroots.runtime.kernels import kernel
from cadroots.runtime.memory import raw

SOLID_COST = 200
"""The multiplications of one ray on one solid, with the way to it through a level of the BVH."""


@kernel
def _cast_at_solids(
    solids: Records, nodes: Records, rays: Rays, first: int, hits: Records
) -> tuple[int, int]:
    """Cast rays from `first` on while `hits` has room; return the next ray and the rows filled.

    Without `all_hits`, hits behind a ray's nearest so far are skipped, but not all are removed.
    """
    row = effort = 0
    for number in range(first, len(rays.origins)):
        if row + 2 * len(solids) > len(hits) or effort > WORK_PER_CALL:
            return number, row
        (origin, reciprocal, pad, t_min, t_max), direction, exponent = ray_query(
            nodes[0], rays, number
        )
        start, node, limit = row, -1, t_max
        while True:
            query = RayQuery(origin, reciprocal, pad, t_min, limit)
            node = next_leaf(raw(nodes), node + 1, len(nodes), meets_ray, query)
            if node >= len(nodes):
                break
            effort += SOLID_COST
            end = hit_solid(solids[nodes[node].leaf], origin, direction, (t_min, t_max), hits, row)
            if rays.all_hits:
                row = end
            elif end > row and hits[row].t <= limit + pad:
                if hits[row].t < limit - pad:
                    hits[start], row = hits[row], start
                limit = min(limit, hits[row].t)
                row += 1
        for filled in range(start, row):
            hit = hits[filled]
            t = max(math.ldexp(hit.t, -exponent), rays.t_min[number])
            hit.ray, hit.t = number, min(t, rays.t_max[number])
    return len(rays.origins), row


class SolidsCaster:
    """Casts chunks of rays at all the solids of a target, given by their member numbers."""

    def __init__(self, solids: Mapping[int, Solid]) -> None:
        self.solids, bounds = solid_rows(solids)
        self.extents = np.zeros(max(solids) + 1)
        self.extents[list(solids)] = extent_of(bounds)
        self.nodes = BroadPhase(bounds).nodes
        self.most_hits, self.cost = 2 * len(solids), SOLID_COST * len(solids).bit_length()

    def __call__(self, rays: Rays, clock: Budget) -> Found:
        buffer = np.empty(2 * (len(rays.origins) + len(self.solids)), SOLID_HIT)
        parts, done = [], 0
        while done < len(rays.origins):
            if done:
                clock.check()
            done, count = _cast_at_solids(self.solids, self.nodes, rays, done, buffer)
            hits = buffer[:count].compress(np.isfinite(buffer["t"][:count]))
            found = Found.on(0, hits["ray"], hits["t"], hits["normal"], hits["certified"])
            parts.append(found._replace(member=hits["member"], face=hits["face"]))
        if len(self.solids) == len(parts) == 1:
            return parts[0]
        found = joined(parts)
        return once_each(found, rays, found.member, self.extents[found.member])
