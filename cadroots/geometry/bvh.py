"""The bounding volume hierarchy (BVH), and its one traversal.

n leaves give 2n - 1 nodes in preorder, so a traversal needs no stack: it steps to the next node
where a box is met and jumps to `skip` where it is missed.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from cadroots.numerics.arrays import Floats, Ints, Records, Triple, dtype_of
from cadroots.numerics.boxes import centres
from cadroots.numerics.rounding import UNIT_ROUNDOFF
from cadroots.numerics.vectors import Vector, norm, sub, vector
from cadroots.runtime.kernels import inlined, kernel, subroutine
from cadroots.runtime.memory import raw

_MORTON_BITS = 21  # of each of three axes, which fill 63 bits
_SPREADING_MASKS = {
    32: 0x001F00000000FFFF,
    16: 0x001F0000FF0000FF,
    8: 0x100F00F00F00F00F,
    4: 0x10C30C30C30C30C3,
    2: 0x1249249249249249,
}
"""Shifts and masks that put two zeros between neighbouring bits."""


class Node:
    """A box around everything in a subtree."""

    low: Triple
    high: Triple
    skip: int  # the first node after this subtree
    leaf: int  # the number of the item in a leaf; -1 for an inner node


NODE = dtype_of(Node)


class BoxQuery(NamedTuple):
    """Asks for the leaves that come within `distance` of a box along every axis."""

    low: Vector
    high: Vector
    distance: float


class RayQuery(NamedTuple):
    """Asks for the leaves, grown by `pad`, that a ray meets for t from `start` to `stop`."""

    origin: Vector
    reciprocal: Vector  # of each coordinate of the direction; infinite for a zero
    pad: float
    start: float
    stop: float


@inlined
def next_leaf(nodes: Records, node: int, stop: int, meets: Callable[..., bool], query: Any) -> int:
    """Return the first leaf from `node` on that `meets` the query; if none, `stop` or more."""
    while node < stop:
        if not meets(nodes[node], query):
            node = nodes[node].skip
        elif nodes[node].leaf < 0:
            node += 1
        else:
            break
    return node


@inlined
def meets_box(node: Node, query: BoxQuery) -> bool:
    """Rounding is monotone, so no difference rounds up past `distance`. NaN excludes nothing."""
    below, above = sub(vector(node.low), query.high), sub(query.low, vector(node.high))
    limit = query.distance
    return not (
        (below[0] > limit) | (below[1] > limit) | (below[2] > limit)
        | (above[0] > limit) | (above[1] > limit) | (above[2] > limit)
    )  # fmt: skip


@inlined
def slab_test(node: Node, query: RayQuery) -> tuple[float, float]:
    """Return the part of the ray's range that is in a node's padded box; on a miss, reversed.

    Each end takes four roundings, which `pad` must cover. NaN narrows nothing.
    """
    start, stop = query.start, query.stop
    for axis in range(3):
        origin, reciprocal = query.origin[axis], query.reciprocal[axis]
        low = (node.low[axis] - origin - query.pad) * reciprocal
        high = (node.high[axis] - origin + query.pad) * reciprocal
        enter, leave = (low, high) if reciprocal > 0 else (high, low)
        start, stop = enter if enter > start else start, leave if leave < stop else stop
    return start, stop


@inlined
def meets_ray(node: Node, query: RayQuery) -> bool:
    """Tell whether `slab_test` leaves anything."""
    start, stop = slab_test(node, query)
    return start <= stop


@subroutine
def fill_bvh(nodes: Records, bounds: Floats, count: int) -> None:
    """Write the BVH of `count` flat (2, 3) bounds. The leaves keep their order and numbers."""
    # On the way down, `skip` and `leaf` hold each node's number of leaves and its first leaf.
    nodes[0].skip, nodes[0].leaf = count, 0
    for at in range(2 * count - 1):
        node = nodes[at]
        size, half = node.skip, node.skip >> 1
        node.skip = at + 2 * size - 1
        if size > 1:
            left, right = nodes[at + 1], nodes[at + 2 * half]
            left.skip, left.leaf, right.skip, right.leaf = (
                half,
                node.leaf,
                size - half,
                node.leaf + half,
            )
            node.leaf = -1
    for at in range(2 * count - 2, -1, -1):
        node = nodes[at]
        low, high = node.low, node.high
        for k in range(3):
            if node.leaf >= 0:
                low[k], high[k] = bounds[6 * node.leaf + k], bounds[6 * node.leaf + 3 + k]
            else:
                left, right = nodes[at + 1], nodes[nodes[at + 1].skip]
                low[k], high[k] = min(left.low[k], right.low[k]), max(left.high[k], right.high[k])


@kernel
def _build(nodes: Records, bounds: Floats, items: Ints) -> None:
    fill_bvh(raw(nodes), raw(bounds), len(items))
    for at in range(len(nodes)):
        if nodes[at].leaf >= 0:
            nodes[at].leaf = items[nodes[at].leaf]


def build_bvh(bounds: Floats, order: Ints | None = None) -> Records:
    """Return the BVH of (n, 2, 3) bounds, n >= 1, whose leaves are by default in Morton order."""
    order = morton_order(bounds) if order is None else order
    nodes = np.empty(2 * len(bounds) - 1, NODE)
    _build(nodes, bounds[order].ravel(), order)
    return nodes


def morton_order(bounds: Floats) -> Ints:
    """Return the order of finite (n, 2, 3) bounds along a Z curve, which keeps neighbours together.

    Coordinates are replaced by their ranks, so that outliers and clusters do no harm.
    """
    code = np.zeros(len(bounds), np.int64)
    for axis in range(3 if len(bounds) > 1 else 0):
        distinct, ranks = np.unique(centres(bounds[:, :, axis]), return_inverse=True)
        cells = (ranks << _MORTON_BITS) // len(distinct)
        for shift, mask in _SPREADING_MASKS.items():
            cells = (cells | cells << shift) & mask
        code |= cells << axis
    return np.argsort(code, kind="stable")


def median_order(bounds: Floats) -> Ints:
    """Return the order of (n, 2, 3) bounds in which each node of the BVH splits its longest side.

    It takes longer to find than the Morton order, and gives tighter boxes.
    """
    middles, order, starts = (
        centres(bounds.swapaxes(1, 2)),
        np.arange(len(bounds)),
        np.zeros(1, int),
    )
    while len(starts) < len(order):
        sizes, points = np.diff(starts, append=len(order)), middles[order]
        sides = np.maximum.reduceat(points, starts) - np.minimum.reduceat(points, starts)
        node = np.arange(len(starts)).repeat(sizes)
        order = order[np.lexsort([points[np.arange(len(order)), sides.argmax(axis=1)[node]], node])]
        starts = np.union1d(starts, starts + sizes // 2)
    return order


@inlined
def box_distance(node: Node, low: Vector, high: Vector) -> float:
    """Return a lower bound on the distance from a node's box to another."""
    below, above = sub(vector(node.low), high), sub(low, vector(node.high))
    apart = max(below[0], above[0], 0.0), max(below[1], above[1], 0.0), max(below[2], above[2], 0.0)
    return norm(apart) * (1 - 8 * UNIT_ROUNDOFF)  # each term is rounded at most five times
