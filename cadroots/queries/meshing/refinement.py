"""Bisects the cells that a solid's boundary may cross, until its functions are linear enough.

A cell is dropped only when bounds prove that it is all inside or all outside. It is kept as it is
when the zeros of each linear function are proved to be within `reach` of the true ones, or when it
is itself no longer than that.
"""

import itertools
from typing import NamedTuple

import numpy as np

from cadroots.errors import InputError
from cadroots.numerics.arrays import Bools, Floats, Ints
from cadroots.queries.meshing import grid
from cadroots.queries.meshing.description import Description
from cadroots.queries.meshing.functions import Fit

MAX_CELLS = 2**22
"""It bounds the memory and the time that one mesh may take."""

MAX_SURFACES = 4
"""A cell with more surfaces is bisected, since each multiplies the pieces that it is cut into."""

NARROWEST = 1 / 32
"""Surfaces that touch are followed until they are this share of the reach apart."""

_ROWS_AT_A_TIME = 1 << 14
_SAMPLE = 512


class TooLarge(InputError):
    """The mesh would pass a limit. The message tells which."""


class Cells(NamedTuple):
    """Cells, each with the leaves of the solid's logic that matter in it.

    corners: (n, 4) keys. counts: (n,), how many of `leaves` belong to each, in turn.
    gaps: (n,), the least distance between two surfaces that run side by side through it.
    """

    corners: Ints
    counts: Ints
    leaves: Ints
    gaps: Floats

    @property
    def owners(self) -> Ints:
        """The cell of each of `leaves`."""
        return np.arange(len(self.counts)).repeat(self.counts)

    def where(self, chosen: Bools) -> "Cells":
        """Return some of the cells."""
        leaves = self.leaves[chosen.repeat(self.counts)]
        return Cells(self.corners[chosen], self.counts[chosen], leaves, self.gaps[chosen])


def joined(parts: list[Cells]) -> Cells:
    """Return the cells of all parts."""
    return Cells(*map(np.concatenate, zip(*parts, strict=True)))


def boundary_box(solid: Description, level: int) -> Floats | None:
    """Return the box around the cells of one level that the boundary may cross, or None."""
    cells = _first_cells(solid)
    for before in range(level):
        cells = _examined(solid, _halves(cells, before), before + 1, 0.0)[0]
    corners = grid.positions(cells.corners.ravel())
    return np.array([corners.min(axis=1), corners.max(axis=1)]) if corners.size else None


def refined(solid: Description, reach: float) -> Cells:
    """Return cells that hold the whole boundary, meet face to face, and need no more bisecting."""
    first = _first_cells(solid)
    nothing = first.where(np.zeros(6, bool))
    kept = [nothing] * (grid.LAST_LEVEL + 1)
    midpoints = [np.empty(0, np.int64)] * (grid.LAST_LEVEL + 1)
    coarse, fresh, forecast = first, True, 0.0
    while fresh:
        fresh = False
        for level in range(grid.LAST_LEVEL + 1):
            cells, wanted = _examined(solid, coarse, level, reach)
            wanted = np.concatenate([wanted, np.zeros(len(kept[level].counts), bool)])
            cells = joined([cells, kept[level]])
            if level == grid.LAST_LEVEL and wanted.any():
                raise TooLarge(f"cells under 2^-{grid.KEY_DEPTH} of the shape's size")
            points = grid.midpoints(cells.corners, level)
            midpoints[level] = sorted_set(np.append(midpoints[level], points[wanted]))
            fresh |= bool(wanted.any())
            found = np.searchsorted(midpoints[level], points)
            wanted = np.append(midpoints[level], -1)[found] == points
            kept[level] = cells.where(~wanted)
            coarse = _halves(cells.where(wanted), level)
            held = sum(len(part.counts) for part in kept)
            if not forecast and len(coarse.counts) > 16 * _SAMPLE:
                forecast = held + _forecast(solid, coarse, level + 1, reach)
            if max(held + len(coarse.counts), forecast) > MAX_CELLS:
                raise TooLarge(f"more than {MAX_CELLS:,} cells")
        for level in range(grid.LAST_LEVEL - 1, 0, -1):
            needed = grid.prerequisites(midpoints[level], level)
            midpoints[level - 1] = sorted_set(np.append(midpoints[level - 1], needed))
    return joined(kept)


def _forecast(solid: Description, cells: Cells, first_level: int, reach: float) -> float:
    """Estimate how many cells some will become, by following a sample at each level."""
    random, weight, total = np.random.default_rng(0), 1.0, 0.0
    for level in range(first_level, grid.LAST_LEVEL):
        count = len(cells.counts)
        if not count or total + weight * count > 4 * MAX_CELLS:
            break
        weight *= max(count / _SAMPLE, 1)
        cells, wanted = _examined(
            solid, cells.where(random.permutation(count) < _SAMPLE), level, reach
        )
        total += weight * np.count_nonzero(~wanted)
        cells = _halves(cells.where(wanted), level)
    return total + weight * len(cells.counts)


def _first_cells(solid: Description) -> Cells:
    count = len(solid.logic.functions)
    return Cells(grid.first_cells(), np.full(6, count), np.tile(np.arange(count), 6), np.zeros(6))


def _halves(cells: Cells, level: int) -> Cells:
    return joined([cells, cells])._replace(corners=grid.bisected(cells.corners, level))


def _examined(solid: Description, cells: Cells, level: int, reach: float) -> tuple[Cells, Bools]:
    """Return the cells that the boundary may cross, and which of them are too coarse."""
    if not len(cells.counts):
        return cells, np.empty(0, bool)
    # Neighbours go into one batch, where they share the work on their corners and boxes.
    order = np.argsort(grid.box_keys(cells.corners), kind="stable")
    firsts, ends = cells.counts.cumsum() - cells.counts, cells.counts[order].cumsum()
    parts = []
    for batch in np.split(order, np.flatnonzero(np.diff(ends // _ROWS_AT_A_TIME)) + 1):
        counts = cells.counts[batch]
        leaves = cells.leaves[ranges(firsts[batch], counts)]
        with np.errstate(all="ignore"):
            parts.append(
                _batch(solid, Cells(cells.corners[batch], counts, leaves, cells.gaps[batch]), reach)
            )
    crossed, coarse = zip(*parts, strict=True)
    return joined(list(crossed)), np.concatenate(coarse) & (grid.diameter(level) > reach)


def ranges(starts: Ints, counts: Ints) -> Ints:
    """Return `counts` numbers from each of `starts`, in turn."""
    return np.arange(counts.sum()) + (starts - counts.cumsum() + counts).repeat(counts)


def sorted_set(numbers: Ints) -> Ints:
    """Like `np.unique` for numbers from 0, without its hashing, which is ten times as slow."""
    numbers = np.sort(numbers, axis=None)
    return numbers[np.diff(numbers, prepend=-1) > 0]


def _batch(solid: Description, cells: Cells, reach: float) -> tuple[Cells, Bools]:
    owners, numbers, count = cells.owners, solid.logic.functions[cells.leaves], len(cells.counts)
    fit = solid.functions.fit(numbers, cells.corners[owners], reach)
    sides, matters = solid.logic.decide(owners, cells.leaves, fit.sides)
    rows = np.flatnonzero(matters)
    counts, leaves = np.bincount(owners[rows], minlength=count), cells.leaves[rows]

    rows = rows[
        np.unique(owners[rows] * len(solid.functions.slack) + numbers[rows], return_index=True)[1]
    ]
    owners, fit = owners[rows], fit.of(rows)
    surfaces = np.bincount(owners, minlength=count)
    coarse = surfaces > MAX_SURFACES
    coarse[owners[~(fit.errors <= reach)]] = True
    gaps = np.full(count, np.inf)
    shared = np.flatnonzero((surfaces[owners] > 1) & ~coarse[owners])
    _compare(fit.of(shared), owners[shared], reach, coarse, gaps)

    crossed = sides == 0
    kept = Cells(cells.corners[crossed], counts[crossed], leaves, gaps[crossed])
    return kept, coarse[crossed]


def _compare(fit: Fit, owners: Ints, reach: float, coarse: Bools, gaps: Floats) -> None:
    """Mark the cells in which an edge or a corner may be out of reach, and fill in their gaps.

    Where surfaces meet at a small angle, their errors move the edge by much more than themselves.
    """
    _, normals, heights, errors = fit
    meets = np.zeros((MAX_SURFACES, len(owners)), bool)
    for step in range(1, MAX_SURFACES):
        a = np.flatnonzero(owners[step:] == owners[:-step])
        b = a + step
        cosines = (normals[:, a] * normals[:, b]).sum(axis=0)
        apart, both = heights[:, a] - np.sign(cosines) * heights[:, b], errors[a] + errors[b]
        gap = np.maximum(apart.min(axis=0), -apart.max(axis=0))
        flush = np.abs(apart).max(axis=0) <= both * NARROWEST**4
        meets[step, a] = meet = (gap <= both) & ~flush
        squares = errors[a] ** 2 + errors[b] ** 2 + 2 * errors[a] * errors[b] * np.abs(cosines)
        moved = squares > reach**2 * (1 - cosines**2)
        coarse[owners[a[meet & moved & (both > NARROWEST * reach)]]] = True
        beside = (gap > both) & (np.abs(cosines) > 0.9)
        np.minimum.at(gaps, owners[a[beside]], gap[beside])
    for second, third in itertools.combinations(range(1, MAX_SURFACES), 2):
        a = np.flatnonzero(meets[second] & meets[third])
        trio = a[meets[third - second, a + second]] + np.array([[0], [second], [third]])
        duals = np.cross(normals[:, trio[[1, 2, 0]]], normals[:, trio[[2, 0, 1]]], axis=0)
        volumes = np.abs((duals[:, 0] * normals[:, trio[0]]).sum(axis=0))
        moved = (np.linalg.norm(duals, axis=0) * errors[trio]).sum(axis=0) > reach * volumes
        coarse[owners[trio[0, moved & (errors[trio].sum(axis=0) > NARROWEST * reach)]]] = True
