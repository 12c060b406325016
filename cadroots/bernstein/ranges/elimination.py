"""The least entry of a sum of small tables, without forming the sum.

The Bernstein patch of a sparse polynomial is such a sum, with one table for each group of terms.
Minimising over one axis at a time costs only as much as the axes that are tied to it.
"""

import heapq
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Table = NDArray[Any]
"""An array of Python integers."""

Scope = tuple[int, ...]
"""The axes of a table, in the order in which they are eliminated."""


def plan(groups: Iterable[Iterable[int]], lengths: Mapping[int, int], limit: int) -> list[Scope]:
    """Return the scope of each step, which eliminates its first axis; smallest tables first.

    The list is empty if a table would have more than `limit` entries.
    """
    tied = {axis: {axis} for axis in lengths}
    for group in set(map(frozenset, groups)):
        for axis in group:
            tied[axis] |= group

    def size(axis: int) -> int:
        wide = len(tied[axis]) > limit.bit_length()
        return limit + 1 if wide else math.prod(lengths[other] for other in tied[axis])

    queue = sorted((size(axis), axis) for axis in tied)
    steps: dict[int, set[int]] = {}
    while queue:
        entries, axis = heapq.heappop(queue)
        if axis in steps or entries != size(axis):
            continue
        if entries > limit:
            return []
        steps[axis] = tied[axis]
        for other in tied[axis] - {axis}:
            tied[other] = (tied[other] | tied[axis]) - {axis}
            heapq.heappush(queue, (size(other), other))
    rank = {axis: i for i, axis in enumerate(steps)}
    return [tuple(sorted(scope, key=rank.__getitem__)) for scope in steps.values()]


def least_entry(scopes: list[Scope], tables: Iterable[Table]) -> tuple[int, dict[int, int]]:
    """Return the least entry of the sum and its index; among equals, one at a vertex if any is.

    There is a full table for each scope of a plan.
    """
    # Entries are multiplied by `room`, which leaves space to count the axes not at an end.
    room = len(scopes) + 1
    carried: dict[int, list[tuple[Scope, Table]]] = {}
    choices = []
    total = 0
    for scope, own in zip(scopes, tables, strict=True):
        table = own * room
        table[1:-1] += 1
        for other_scope, other in carried.pop(scope[0], []):
            table += other[tuple(slice(None) if a in other_scope else None for a in scope)]
        choice = table.argmin(axis=0, keepdims=True)
        least = np.take_along_axis(table, choice, axis=0)[0]
        choices.append(choice[0])
        if len(scope) == 1:
            total += least
        else:
            carried.setdefault(scope[1], []).append((scope[1:], least))
    index: dict[int, int] = {}
    for scope, choice in zip(reversed(scopes), reversed(choices), strict=True):
        index[scope[0]] = int(choice[tuple(index[axis] for axis in scope[1:])])
    return total // room, index
