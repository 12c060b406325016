"""Cuts cells along the zeros of their linear functions, and returns the faces between the pieces
that are inside the solid and those that are outside.

An edge is cut in every cell that has it, so the pieces meet face to face and the surface is closed
whatever the rounding. A face that two operands share has the same side on both hands, and is left
out. Functions that share no corner have one *colour*, and are cut together.
"""

import itertools
from typing import Any

import numpy as np

from cadroots.numerics.arrays import Bools, Floats, Ints
from cadroots.queries.meshing import grid
from cadroots.queries.meshing.description import Description
from cadroots.queries.meshing.refinement import Cells, ranges, sorted_set

_FACES = np.array([(1, 2, 3), (0, 3, 2), (0, 1, 3), (0, 2, 1)])  # each seen from outside
_NO_EDGE = np.iinfo(np.int64).max


def boundary(solid: Description, cells: Cells) -> tuple[Floats, Ints, Ints]:
    """Return (n, 3) points, the (m, 3) outward triangles on them, and the cell of each triangle."""
    keys, corners = np.unique(grid.outward(cells.corners), return_inverse=True)
    pieces: Any = np.column_stack([corners.reshape(-1, 4), np.arange(len(cells.counts))]).astype(
        np.int32
    )
    slack, numbers = solid.functions.slack, solid.logic.functions[cells.leaves]
    pairs = sorted_set(pieces[cells.owners, :4].astype(np.int64) * len(slack) + numbers[:, None])
    vertices, numbers = np.divmod(pairs, len(slack))
    colours = _colours(vertices, numbers, slack > 0)

    # Rows 0 to 2 hold the points, and the others each colour's values, in units of any slack.
    table = np.full((4 + colours.max(), len(keys)), np.nan)
    table[:3] = grid.positions(keys)
    values = solid.functions.values(numbers, keys[vertices])
    table[3 + colours[numbers], vertices] = values / np.where(slack, slack, 1)[numbers]
    for row in range(3, len(table)):
        if slack[colours == row - 3].any():
            table[row, np.abs(table[row]) <= 1] = 0
        table, pieces = _cut(table, pieces, row)

    zeros = np.packbits(table[3:] == 0, axis=0)
    flat = np.zeros((4, len(pieces)), bool)
    for bits in zeros:
        at = bits[_corners(pieces)]
        flat |= [at[a] & at[b] & at[c] != 0 for a, b, c in _FACES]
    near = flat.any(axis=0)
    pieces, (sides, owners) = pieces[near], np.nonzero(flat[:, near])
    if not len(pieces):
        return table[:3].T, np.empty((0, 3), np.int64), np.empty(0, np.int64)
    inside = _inside(solid, cells, pieces, table[3:], colours)[owners]
    faces = pieces[owners[:, None], _FACES[sides]]
    rows = _between(faces, inside)
    return table[:3].T, faces[rows].astype(np.int64), pieces[owners[rows], 4]


def _corners(pieces: Ints) -> Ints:
    """Return the (4, k) corners of pieces, whose fifth column is their cell."""
    return pieces[:, :4].T.astype(np.int64, order="C")


def _colours(vertices: Ints, numbers: Ints, has_slack: Bools) -> Ints:
    """Colour the functions, given sorted pairs of a vertex and a function that is needed there.

    Those with slack and those without have no colour in common.
    """
    count = len(has_slack)
    earlier: list[set[int]] = [set() for _ in range(count)]
    for step in itertools.count(1):
        rows = np.flatnonzero(vertices[step:] == vertices[:-step])
        if not len(rows):
            break
        links = sorted_set(numbers[rows] * count + numbers[rows + step])
        for first, second in np.column_stack(np.divmod(links, count)).tolist():
            earlier[second].add(first)
    colours = np.zeros(count, np.int64)
    for number, others in enumerate(earlier):
        palette = range(int(has_slack[number]), 2 * len(others) + 2, 2)
        colours[number] = min(set(palette) - set(colours[list(others)]))
    colours = np.unique(colours, return_inverse=True)[1]
    # The colour with the most cells goes last, so that the others need not carry its pieces.
    return np.argsort(np.argsort(np.bincount(colours[numbers], minlength=colours.max() + 1)))[
        colours
    ]


def _cut(table: Floats, pieces: Ints, row: int) -> tuple[Floats, Ints]:
    """Split every edge along which one row of the table changes sign."""
    count = table.shape[1]
    signs = (table[row] > 0).view(np.int8) - (table[row] < 0).view(np.int8)

    def first_edges(some: Ints) -> tuple[Ints, Ints]:
        """Return for each piece its least edge to cut, as a key and as a row of `CELL_EDGES`."""
        ends, at = _corners(some), signs[_corners(some)]
        keys = np.full((6, len(some)), _NO_EDGE)
        for key, (a, b) in zip(keys, grid.CELL_EDGES, strict=True):
            pair = np.minimum(ends[a], ends[b]) * count + np.maximum(ends[a], ends[b])
            np.copyto(key, pair, where=at[a] * at[b] < 0)
        return keys, keys.argmin(axis=0)

    done, edges = [], None
    while True:
        at = signs[_corners(pieces)]
        crossed = at.min(axis=0) * at.max(axis=0) < 0
        done.append(pieces.compress(~crossed, axis=0))
        pieces = pieces.compress(crossed, axis=0)
        if not len(pieces):
            return table, np.concatenate(done)
        keys, which = first_edges(pieces)
        if edges is None:
            edges = sorted_set(keys[keys != _NO_EDGE])
            a, b = (table[:, end] for end in np.divmod(edges, count))
            new = a * (b[row] / (b[row] - a[row])) + b * (a[row] / (a[row] - b[row]))
            new[row] = 0
            table, signs = np.hstack([table, new]), np.pad(signs, (0, len(edges)))
        # All pieces take their edges in one order, so two that share a face split it alike.
        each = np.arange(len(pieces))
        middles, halves = count + np.searchsorted(edges, keys[which, each]), np.stack([pieces] * 2)
        for half, ends in zip(halves, grid.CELL_EDGES[which].T, strict=True):
            half[each, ends] = middles
        pieces = halves.reshape(-1, 5)


def _inside(solid: Description, cells: Cells, pieces: Ints, values: Floats, colours: Ints) -> Bools:
    """Tell which pieces are inside. No function changes sign on a piece."""
    counts = cells.counts[pieces[:, 4]]
    leaves = cells.leaves[ranges((cells.counts.cumsum() - cells.counts)[pieces[:, 4]], counts)]
    owners, rows = np.arange(len(pieces)).repeat(counts), colours[solid.logic.functions[leaves]]
    totals = sum(values[rows, pieces[owners, corner]] for corner in range(4))
    return solid.logic.decide(owners, leaves, np.where(totals < 0, -1, 1))[0] < 0


def _between(faces: Ints, inside: Bools) -> Ints:
    """Return the faces of pieces inside that are also faces of pieces outside."""
    low, middle, high = np.sort(faces, axis=1).T
    pairs = low.astype(np.int64) << 32 | middle
    order = np.lexsort((high, pairs))
    a, b = order[:-1], order[1:]
    facing = (pairs[a] == pairs[b]) & (high[a] == high[b]) & (inside[a] != inside[b])
    return np.where(inside[a], a, b)[facing]
