"""The tree of a composite as AND and OR of leaves, and the regularised solid around one point.

Differences are pushed down to the leaves, so a leaf *holds* inside itself or, if its sign is -1,
outside. The tree is then monotone: a leaf that begins to hold can only add to the solid. It rests
in the state of a point outside every leaf, and only the leaves at a point are changed, so the rest
cost nothing.

Near a point each face is taken as its tangent plane. The point is on the boundary if the solid
lies on just one side of some sector of one of those planes.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from cadroots.geometry.tolerance import KINK
from cadroots.numerics.arrays import Records, Triple, dtype_of
from cadroots.numerics.vectors import Vector, cross, dot, max_norm, norm, put, scale, vector
from cadroots.runtime.kernels import inlined, subroutine

EXTERIOR, INTERIOR, BOUNDARY = range(3)


class Gate:
    """A leaf, an AND or an OR. It holds if `tally` is not negative. The root is the last."""

    parent: int
    tally: int
    sign: int
    operand: int  # of a leaf


class Touch:
    """A leaf that a place is strictly inside, or one of its faces that the place is `on`."""

    place: int
    leaf: int
    on: bool
    holds: bool
    normal: Triple  # of unit length, towards where the leaf does not hold; zero if it has none


class PointProbe:
    """A point to be classified, and the answer."""

    point: Triple
    tolerance: float  # of each coordinate; each leaf adds its own
    heading: Triple  # of the ray through it, if any. It chooses among the faces of an edge.
    ray: int
    side: int  # EXTERIOR, INTERIOR or BOUNDARY
    faces: int  # how many it is on
    on_edge: bool  # more than one plane bounds the regularised solid there
    leaf: int  # of the face that bounds the solid there; before that, one that it is known to be on
    normal: Triple  # out of the solid; zero if the face has none


GATE, TOUCH, POINT_PROBE = dtype_of(Gate), dtype_of(Touch), dtype_of(PointProbe)


def gates_of(
    fold: Callable[..., int], split: Callable[[Any], Sequence[Any]]
) -> tuple[Records, dict[int, Any]]:
    """Return the gates of a tree, and the shape of each that is a leaf.

    `fold` is like `Composite._fold`. `split` gives the leaves whose common part an operand is.
    """
    shapes: dict[int, Any] = {}
    operators: list[str] = []
    parents: list[int] = []
    signs: list[int] = []
    operands: list[int] = []

    def add(operator: str, children: Sequence[int] = (), operand: int = -1) -> int:
        for child in children:
            parents[child] = len(parents)
        if operator == "-":
            signs[children[1]] = -1
        operators.append(operator)
        parents.append(-1)
        signs.append(1)
        operands.append(operand)
        return len(parents) - 1

    def leaf(number: int, operand: Any) -> int:
        own = {add("", operand=number): shape for shape in split(operand)}
        shapes.update(own)
        return add("&", list(own))

    root = fold(leaf, lambda operator, left, right: add(operator, (left, right)))
    needs_all, merged = [operators[root] != "|"] * (root + 1), [False] * (root + 1)
    for at in reversed(range(root)):
        parent = parents[at]
        signs[at] *= signs[parent]
        needs_all[at] = (operators[at] != "|") == (signs[at] > 0)
        parents[at] = parents[parent] if merged[parent] else parent
        merged[at] = at not in shapes and needs_all[at] == needs_all[parent]
    tallies = [-(signs[at] > 0 if at in shapes else not needs_all[at]) for at in range(root + 1)]
    for at in range(root):
        if not merged[at]:
            tallies[parents[at]] += (tallies[at] >= 0) - needs_all[parents[at]]
    return np.array(list(zip(parents, tallies, signs, operands, strict=True)), GATE), shapes


@inlined
def _solid_here(gates: Records) -> bool:
    return gates[len(gates) - 1].tally >= 0


@subroutine
def _shift(gates: Records, at: int, step: int) -> None:
    """Add 1 or -1 to a tally, and pass it on for as long as it switches a gate."""
    while at >= 0:
        gate = gates[at]
        held = gate.tally >= 0
        gate.tally += step
        at = gate.parent if held != (gate.tally >= 0) else -1


@subroutine
def _set_face(gates: Records, touch: Touch, holds: bool) -> None:
    if touch.holds != holds:
        touch.holds = holds
        _shift(gates, touch.leaf, 1 if holds else -1)


@subroutine
def _enter(gates: Records, touches: Records, count: int, step: int) -> None:
    """Move inside every face of the touched leaves for a `step` of 1, and back to rest for -1."""
    for k in range(count):
        touch, sign = touches[k], gates[touches[k].leaf].sign
        if step < 0:
            _set_face(gates, touch, sign > 0)
        touch.holds = sign > 0
        if k == 0 or touches[k - 1].leaf != touch.leaf:
            _shift(gates, touch.leaf, sign * step)


@subroutine
def _solid_towards(
    gates: Records, touches: Records, count: int, way: tuple[Vector, Vector, Vector], doubt: bool
) -> bool:
    """Tell whether there is solid a little along `way[0]`, far less along `way[1]`, and so on.

    A face that this does not leave, as when it has no normal, holds if `doubt`.
    """
    for k in range(count):
        normal, holds = vector(touches[k].normal), doubt
        for order in range(3):
            rise = dot(normal, way[order])
            if abs(rise) > KINK / 2:  # planes that differ by a kink pass it despite rounding
                holds = rise < 0
                break
        _set_face(gates, touches[k], holds)
    return _solid_here(gates)


@subroutine
def _bounding_leaf(
    gates: Records, touches: Records, count: int, way: tuple[Vector, Vector, Vector]
) -> int:
    """Return the leaf of a face that closes the solid off towards `way[2]`, the lowest if flush.

    From each side in turn, faces that look that way are crossed one by one until the tree switches.
    """
    lowest = len(gates)
    for inwards in False, True:
        side = way[0], way[1], scale(way[2], 1.0 if inwards else -1.0)
        _solid_towards(gates, touches, count, side, not inwards)
        for k in range(count):
            normal = vector(touches[k].normal)
            if norm(cross(normal, way[2])) <= KINK and dot(normal, way[2]) >= 0:
                _set_face(gates, touches[k], inwards)
                if _solid_here(gates) == inwards:
                    lowest = min(lowest, touches[k].leaf)
                    break
    return lowest


@inlined
def _is_new_plane(touches: Records, k: int) -> bool:
    normal = vector(touches[k].normal)
    for earlier in range(k):
        other = vector(touches[earlier].normal)
        if max_norm(other) > 0 and norm(cross(normal, other)) <= KINK:
            return False
    return max_norm(normal) > 0


@subroutine
def _regularise(gates: Records, touches: Records, count: int, probe: PointProbe) -> None:
    """Decide a place at which several faces meet, and choose its face and normal.

    That is the face which the ray leaves by most squarely if it leaves the solid, and otherwise the
    one that faces it most squarely.
    """
    none, heading = (0.0, 0.0, 0.0), vector(probe.heading)
    leaves = _solid_towards(gates, touches, count, (scale(heading, -1.0), none, none), False)
    leaves = leaves and not _solid_towards(gates, touches, count, (heading, none, none), False)
    best, planes, solid, bounding = -math.inf, 0, False, -1
    for i in range(count):
        if not _is_new_plane(touches, i):
            continue
        planes, normal, sectors = planes + 1, vector(touches[i].normal), 0
        # Each sector begins at an edge with another plane. If there is none, the plane is whole.
        for j in range(2 * count + 1):
            edge = cross(normal, vector(touches[j // 2].normal)) if j < 2 * count else none
            if norm(edge) > KINK:
                edge, sectors = scale(edge, (1 - 2 * (j % 2)) / norm(edge)), sectors + 1
            elif j < 2 * count or sectors:
                continue
            for sense in -1.0, 1.0:
                out, across = scale(normal, sense), cross(normal, edge)
                if not _solid_towards(
                    gates, touches, count, (edge, across, scale(out, -1.0)), True
                ):
                    continue
                solid, way = True, (edge, across, out)
                if _solid_towards(gates, touches, count, way, False):
                    continue
                probe.on_edge, bounding = probe.on_edge or 0 <= bounding < i, i
                merit = dot(out, heading) * (1 if leaves else -1)
                if merit > best:
                    best, leaf = merit, _bounding_leaf(gates, touches, count, way)
                    probe.leaf = leaf if leaf < len(gates) else touches[i].leaf
                    put(probe.normal, out)
    if planes and bounding < 0:
        probe.side = INTERIOR if solid else EXTERIOR


@subroutine
def _faces_first(touches: Records, count: int) -> int:
    """Move the faces to the front, sorted by leaf, and count them. Row `count` is the spare."""
    faces = 0
    for k in range(count):
        if touches[k].on:
            touches[count], at = touches[k], faces
            touches[k] = touches[faces]
            while at and touches[at - 1].leaf > touches[count].leaf:
                touches[at], at = touches[at - 1], at - 1
            touches[at], faces = touches[count], faces + 1
    return faces


@subroutine
def classify(
    gates: Records, touches: Records, count: int, regular: bool, probe: PointProbe
) -> None:
    """Fill in a probe from its touches.

    Unless `regular`, it is on the BOUNDARY whenever the faces that it is on could decide.
    """
    faces = _faces_first(touches, count)
    _enter(gates, touches, count, 1)
    for k in range(faces):
        _set_face(gates, touches[k], False)
    surely = _solid_here(gates)
    for k in range(faces):
        _set_face(gates, touches[k], True)
    probe.side = INTERIOR if surely else BOUNDARY if _solid_here(gates) else EXTERIOR
    probe.faces, probe.on_edge = faces, False
    if faces:
        probe.leaf = touches[0].leaf
        put(probe.normal, vector(touches[0].normal))
    if regular and probe.side == BOUNDARY and faces > 1:
        _regularise(gates, touches, faces, probe)
    _enter(gates, touches, count, -1)
