"""Measured patches, and how they connect across the vertices between arcs."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from cadroots.arrays import Floats, Ints
from cadroots.queries.curves.probing import (
    ALONG_A,
    ALONG_B,
    FLAGS,
    GAP,
    MARGIN,
    MEASURES,
    PROBE,
    PROBES,
    SEAM,
    WHICH,
    measure_patches,
)

Probe = list[float]


class Patch(NamedTuple):
    """A connected part of one cell where the arcs touch, with what `probing` measured on it."""

    cell: list[int]
    """The addresses of the two tables, then the numbers of the two arcs."""
    box: list[float]
    probes: list[Probe]
    measures: list[float]
    anchors: list[tuple[int, Probe]]
    """The probes at vertices that touch the other arc, each with its side: 0 for a, 1 for b."""


def measured(cells: Ints, boxes: Floats, tol: float) -> list[Patch]:
    """Measure the patches with the given (k, 4) cells and (k, 4) boxes."""
    probes, measures = np.empty((len(cells), PROBES * PROBE)), np.empty((len(cells), MEASURES))
    measure_patches(cells, boxes, tol, probes, measures)
    return [
        Patch(cell, box, its, row, [(k // 2, its[k]) for k in range(4) if its[k][GAP] < np.inf])
        for cell, box, its, row in zip(
            cells.tolist(),
            boxes.tolist(),
            probes.reshape(-1, PROBES, PROBE).tolist(),
            measures.tolist(),
            strict=True,
        )
    ]


def places(patches: Sequence[Patch], same: bool) -> list[list[Patch]]:
    """Group patches that are one place in the model: across seams and, on one curve, swaps."""

    def edges(patch: Patch) -> Iterable[Hashable]:
        for side, probe in patch.anchors:
            yield same or side, probe[WHICH], patch.cell[3 - side]

    return _connected(patches, edges)


def stretches(patches: Sequence[Patch], sign: int = 1) -> list[list[Patch]]:
    """Group patches that are connected in the parameter plane itself.

    They connect at corners too, along the diagonal on which t moves with `sign` times s: the cells
    beside such a corner may have been left out.
    """

    def edges(patch: Patch) -> Iterable[Hashable]:
        for side, probe in patch.anchors:
            if not int(probe[FLAGS]) & SEAM:
                yield side, probe[WHICH], patch.cell[3 - side]
        for end in (0, 1):
            a, b = patch.probes[end], patch.probes[2 + end if sign > 0 else 3 - end]
            if max(a[GAP], b[GAP]) < np.inf and not (int(a[FLAGS]) | int(b[FLAGS])) & SEAM:
                apart = max(abs(a[k] - b[k]) for k in (ALONG_A, ALONG_B))
                if apart <= 2 * patch.measures[MARGIN]:
                    yield a[WHICH], b[WHICH]

    return _connected(patches, edges)


def on_diagonal(patches: Iterable[Patch]) -> bool:
    """Tell whether, of a curve against itself, patches hold a vertex paired with itself."""
    return any(
        probe[WHICH] == patch.cell[3 - side] for patch in patches for side, probe in patch.anchors
    )


def _connected(
    patches: Sequence[Patch], edges: Callable[[Patch], Iterable[Hashable]]
) -> list[list[Patch]]:
    """Group patches by shared edges. A vertex touches a nearly straight arc in one interval."""
    if len(patches) == 1:
        return [list(patches)]
    parents = list(range(len(patches)))

    def root(i: int) -> int:
        while parents[i] != i:
            parents[i] = parents[parents[i]]
            i = parents[i]
        return i

    owners: dict[Hashable, int] = {}
    for i, patch in enumerate(patches):
        for edge in edges(patch):
            parents[root(i)] = root(owners.setdefault(edge, i))
    groups: dict[int, list[Patch]] = {}
    for i, patch in enumerate(patches):
        groups.setdefault(root(i), []).append(patch)
    return list(groups.values())
