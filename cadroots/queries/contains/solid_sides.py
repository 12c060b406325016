"""Classifies points: finds the solids and faces at each, adds the implicit ones, asks the tree."""

import math
from typing import NamedTuple

from cadroots.geometry.bvh import BoxQuery, meets_box, next_leaf
from cadroots.numerics.arrays import Records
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
from cadroots.queries.contains.logic import BOUNDARY, EXTERIOR, PointProbe, classify
from cadroots.queries.raycast.batch import GRAZE
from cadroots.queries.raycast.primitives import BOX, CAPSULE, CYLINDER, SolidRow, world_normal
from cadroots.runtime.budget import WORK_PER_CALL
from cadroots.runtime.kernels import inlined, kernel, subroutine
from cadroots.runtime.memory import raw

FLUSH = 4 * GRAZE
"""A point is on a face within this share of its coordinates and the shape's extent. It is more than
a ray's tolerance, so that every hit on an operand is on that operand."""

MOST_FACES = 6
"""Of one solid at one point: all those of a box that is smaller than the tolerance."""

_TOUCH_COST = 100
"""The multiplications that finding one touch and asking the tree about it are worth."""


class SolidTree(NamedTuple):
    """A tree with its solid leaves, whose `member` is their gate."""

    gates: Records
    solids: Records
    nodes: Records  # their BVH, in which each box is grown by the solid's own tolerance
    box: Records  # one node, likewise grown, outside which there is no solid


@inlined
def _write(solid: SolidRow, outward: Vector, sign: int, touches: Records, row: int) -> int:
    touch, on = touches[row], max_norm(outward) > 0
    touch.leaf, touch.on = solid.member, on
    put(touch.normal, scale(world_normal(solid, outward), float(sign)) if on else outward)
    return row + 1


@subroutine
def _touch_solid(
    solid: SolidRow, sign: int, place: Vector, reach: float, touches: Records, first: int
) -> int:
    """Write a solid's touches from row `first` on, and return the next row."""
    centre, ones = vector(solid.centre), (1.0, 1.0, 1.0)
    offset = sub(place, centre)
    a, b, c = vector(solid.inverse[0]), vector(solid.inverse[1]), vector(solid.inverse[2])
    point = x, y, z = dot(a, offset), dot(b, offset), dot(c, offset)
    # The solid's own share of the tolerance exceeds the few roundings in `point`.
    tolerance = scale(
        (dot(magnitudes(a), ones), dot(magnitudes(b), ones), dot(magnitudes(c), ones)),
        reach + FLUSH * (max_norm(centre) + solid.world_size),
    )
    row = first
    for axis in range(0 if solid.kind == BOX else 2 if solid.kind == CYLINDER else 3, 3):
        for side in -1.0, 1.0:
            beyond = side * point[axis] - solid.halves[axis]
            if not beyond <= tolerance[axis]:
                return first
            if beyond >= -tolerance[axis]:
                outward = side * (axis == 0), side * (axis == 1), side * (axis == 2)
                row = _write(solid, outward, sign, touches, row)
    if solid.kind != BOX:
        past_cap = math.copysign(max(abs(z) - solid.halves[2], 0.0), z)
        radial = x, y, 0.0 if solid.kind == CYLINDER else past_cap if solid.kind == CAPSULE else z
        distance = norm(radial)
        # |v + e| differs from |v| by at most |e|, and by at most (|v . e| + |e|^2 / 2) / |v|.
        most = norm((tolerance[0], tolerance[1], 0.0 if solid.kind == CYLINDER else tolerance[2]))
        if distance > most:
            most = min(most, (dot(magnitudes(radial), tolerance) + most * most / 2) / distance)
        if not distance - solid.radius <= most:
            return first
        if distance - solid.radius >= -most:
            row = _write(solid, radial, sign, touches, row)
    return row if row > first else _write(solid, (0.0, 0.0, 0.0), sign, touches, row)


@inlined
def _touch_leaf(solid: SolidRow, sign: int, probe: PointProbe, touches: Records, first: int) -> int:
    """Like `_touch_solid`. A solid that the probe is known to be on is given the reach it needs,
    which is more than the tolerance only if its matrix is ill-conditioned."""
    reach = probe.tolerance
    while True:
        row = _touch_solid(solid, sign, vector(probe.point), reach, touches, first)
        on = row > first and touches[first].on
        if on or solid.member != probe.leaf or not 0 < reach < math.inf:
            return row
        reach *= 4


@kernel
def classify_probes(
    tree: SolidTree,
    given: Records,
    regular: bool,
    first: bool,
    probes: Records,
    start: int,
    touches: Records,
) -> int:
    """Fill in probes from `start` on, and return the next. `given` are their touches on implicit
    leaves, sorted by place.

    With `first`, the probes of a ray that follow one on a single face are left EXTERIOR. `touches`
    and the tallies of the gates are working space.
    """
    gates, nodes, taken, settled, effort = tree.gates, tree.nodes, 0, -1, 0
    for place in range(start, len(probes)):
        if effort > WORK_PER_CALL:
            return place
        probe, count = probes[place], 0
        while taken < len(given) and given[taken].place == place:
            touches[count], count, taken = given[taken], count + 1, taken + 1
        query, node = BoxQuery(vector(probe.point), vector(probe.point), probe.tolerance), -1
        probe.side = EXTERIOR
        if (first and probe.ray == settled) or not meets_box(tree.box[0], query):
            continue
        while True:
            node = next_leaf(raw(nodes), node + 1, len(nodes), meets_box, query)
            if node >= len(nodes):
                break
            solid = tree.solids[nodes[node].leaf]
            count = _touch_leaf(solid, gates[solid.member].sign, probe, touches, count)
        effort += _TOUCH_COST * (1 + count)
        classify(gates, touches, count, regular, probe)
        if probe.side == BOUNDARY and probe.faces == 1:
            settled = probe.ray
    return len(probes)
