"""The broad phase of every query: which members of a collection are worth a closer look."""

from collections.abc import Iterator

import numpy as np

from cadroots.geometry.bvh import BoxQuery, build_bvh, meets_box, morton_order, next_leaf
from cadroots.numerics.arrays import Floats, Ints, Records
from cadroots.numerics.boxes import meet
from cadroots.numerics.vectors import vector
from cadroots.runtime.kernels import kernel
from cadroots.runtime.memory import raw

_PAIRS_AT_ONCE = 1 << 14


class BroadPhase:
    """A BVH over the finite (n, 2, 3) bounds of some members, n >= 1. Its leaves number them."""

    def __init__(self, bounds: Floats) -> None:
        self.order = morton_order(bounds)
        self.nodes = build_bvh(bounds, self.order)

    def pairs(self, bounds: Floats, start: int, stop: int) -> Iterator[tuple[Ints, Ints, int]]:
        """Find the members that each of `bounds[start:stop]` meets, in blocks of limited size.

        Yields the positions in `bounds`, the members, and the first position not yet done.
        """
        out = np.empty((2, len(self.order) + _PAIRS_AT_ONCE), np.int64)
        while start < stop:
            count, start = _meeting_pairs(self.nodes, bounds, start, stop, out)
            yield out[0, :count].copy(), out[1, :count].copy(), start


def meeting_bounds(first: Floats, second: Floats, margin: float = 0.0) -> tuple[Ints, Ints]:
    """Return the positions of all pairs of (n, 2, 3) bounds that come within a margin."""
    grown, found = first + np.array([[-margin], [margin]]), [np.empty((2, 0), np.int64)]
    if len(first) * len(second) <= _PAIRS_AT_ONCE // 8:
        found.append(np.argwhere(meet(grown.swapaxes(1, 2)[:, None], second.swapaxes(1, 2))).T)
    else:
        found += [np.array(x[:2]) for x in BroadPhase(second).pairs(grown, 0, len(grown))]
    i, j = np.concatenate(found, axis=1)
    return i, j


@kernel
def _meeting_pairs(
    nodes: Records, bounds: Floats, start: int, stop: int, out: Ints
) -> tuple[int, int]:
    """Go on while `out` has room for all members; return the count and the next position."""
    count, size = 0, len(nodes)
    while start < stop and count + (size + 1) // 2 <= out.shape[1]:
        query, node = BoxQuery(vector(bounds[start, 0]), vector(bounds[start, 1]), 0.0), -1
        while True:
            node = next_leaf(raw(nodes), node + 1, size, meets_box, query)
            if node >= size:
                break
            out[0, count], out[1, count] = start, nodes[node].leaf
            count += 1
        start += 1
    return count, start
