"""A cube cut into tetrahedra by repeated bisection (Maubach's scheme).

A point is a *key*: its three integer coordinates, packed so that the mean of two keys is the key of
their midpoint. A cell is four keys. At level 3 n, six cells fill each cube of side 2^-n.
"""

import itertools
from typing import NamedTuple

import numpy as np

from cadroots.numerics.arrays import Floats, Ints

KEY_DEPTH = 20
LAST_LEVEL = 3 * KEY_DEPTH
CELL_EDGES = np.array(list(itertools.combinations(range(4), 2)))
_STRIDES = 1 << (KEY_DEPTH + 1) * np.arange(3, dtype=np.int64)


class Cube(NamedTuple):
    """Places the unit cube in the world."""

    origin: Floats
    side: float

    @classmethod
    def around(cls, box: Floats) -> "Cube":
        """Return a cube around a (2, 3) box, set off so that round numbers miss its grid."""
        side = float(np.max(box[1] - box[0])) * np.pi / 3
        return cls(box[0] - side / np.sqrt([5003, 3001, 2003]), side)

    def world(self, points: Floats) -> Floats:
        """Return (..., 3) points of the unit cube in the world's coordinates."""
        return self.origin + self.side * points


def first_cells() -> Ints:
    """Return the six cells of level 0."""
    paths = np.array(list(itertools.permutations(_STRIDES << KEY_DEPTH)))
    return np.pad(paths.cumsum(axis=1), ((0, 0), (1, 0)))


def coordinates(keys: Ints) -> Ints:
    """Return the integer coordinates of keys, along a new first axis."""
    shifts = (KEY_DEPTH + 1) * np.arange(3).reshape(3, *[1] * keys.ndim)
    return np.ascontiguousarray(keys) >> shifts & (2 << KEY_DEPTH) - 1


def positions(keys: Ints) -> Floats:
    """Return the points of the unit cube that keys stand for, along a new first axis."""
    return coordinates(keys).astype(float) * 2.0**-KEY_DEPTH


def box_keys(cells: Ints) -> Ints:
    """Return a number for the box around each cell, which tells apart the boxes of one level."""
    ends = coordinates(cells.T)
    # Boxes of one level with the same lowest corner differ in which sides are long.
    low, widths = ends.min(axis=1), np.ptp(ends, axis=1)
    return _STRIDES @ (2 * low + (widths == widths.max(axis=0)))


def diameter(level: int) -> float:
    """Return the length of the edge that is halved next, which is the longest."""
    return np.sqrt(3 - level % 3) * 2.0 ** -(level // 3)


def midpoints(cells: Ints, level: int) -> Ints:
    """Return the point at which each cell is bisected."""
    return cells[:, 0] + (cells[:, 3 - level % 3] - cells[:, 0]) // 2


def bisected(cells: Ints, level: int) -> Ints:
    """Return the first halves of all cells, then the second halves."""
    end, halves = 3 - level % 3, np.stack([cells, cells])
    halves[1, :, :end] = cells[:, 1 : end + 1]
    halves[:, :, end] = midpoints(cells, level)
    return halves.reshape(-1, 4)


def prerequisites(points: Ints, level: int) -> Ints:
    """Return the midpoints of the level before, without which `points` would be hanging nodes.

    The levels in turn add the centres of cubes, of their faces, and of their edges.
    """
    step = 1 << KEY_DEPTH - 1 - level // 3
    odd = coordinates(points) // step % 2 == 1
    if level % 3:  # the centres of the cubes beside a face, or of the faces around an edge
        moves = [(sign, axis) for sign in (-1, 1) for axis in range(3)]
        inside = coordinates(points)
        return np.concatenate(
            [
                points[~odd[axis] & (inside[axis] != (sign > 0) << KEY_DEPTH)]
                + sign * step * _STRIDES[axis]
                for sign, axis in moves
            ]
        )
    # Three corners of a cube are midpoints of edges of the cube that is twice as large.
    towards = np.where(coordinates(points) // (2 * step) % 2, step, -step) * _STRIDES[:, None]
    return (points + towards.sum(axis=0) - 2 * towards).ravel()


def outward(cells: Ints) -> Ints:
    """Return the cells with their corners in right-handed order."""
    corners = positions(cells.T)
    a, b, c = (corners[:, k] - corners[:, 0] for k in (1, 2, 3))
    left = (np.cross(a, b, axis=0) * c).sum(axis=0) < 0
    return np.where(left[:, None], cells[:, [1, 0, 2, 3]], cells)
