"""A solid as unions and intersections of *leaves*: the places where one function has one sign."""

from typing import NamedTuple

import numpy as np

from cadroots.numerics.arrays import Bools, Ints

ALL, ANY, NOT = "all", "any", "not"


class Leaf(NamedTuple):
    """The points at which `sign` times a function is at most zero."""

    function: int
    sign: int


class Clause(NamedTuple):
    """ALL or ANY of its parts, or NOT its one part."""

    kind: str
    parts: "list[Clause | Leaf]"


class Logic:
    """Evaluates a clause on many cells at once, each with only the leaves that matter in it.

    `functions` and `signs` describe the leaves from left to right. Negations are moved to the
    leaves, so that depths alternate between ALL, which is the top, and ANY.
    """

    def __init__(self, top: Clause | Leaf) -> None:
        leaves, paths, clauses = [], [], 0
        waiting: list[tuple[Clause | Leaf, int, tuple[int, ...]]] = [(top, 1, (0,))]
        while waiting:
            part, sign, path = waiting.pop()
            if isinstance(part, Leaf):
                leaves.append((part.function, part.sign * sign))
                paths.append(path)
            elif part.kind == NOT:
                waiting.append((part.parts[0], -sign, path))
            else:
                if ((part.kind == ALL) == (sign > 0)) != (len(path) % 2 == 1):
                    clauses += 1
                    path = (*path, clauses)
                waiting += [(inner, sign, path) for inner in reversed(part.parts)]
        self.functions, self.signs = np.array(leaves, np.int64).T
        # Below its own depth, a leaf is alone in a clause.
        self._clauses = np.tile(-1 - np.arange(len(leaves)), (max(map(len, paths)), 1))
        for leaf, path in enumerate(paths):
            self._clauses[: len(path), leaf] = path
        self._depths = np.array(list(map(len, paths)))

    def decide(self, cells: Ints, leaves: Ints, sides: Ints) -> tuple[Ints, Bools]:
        """Return the side of the solid that each cell is on, and the rows that leave it open.

        A row is a cell, a leaf and the side of that leaf: -1 inside, 1 outside, 0 unknown. Rows are
        sorted by cell and leaf. A row that is not open can be left out for any part of its cell.
        """
        open_rows, owners = sides == 0, np.arange(len(cells))
        sides = sides * self.signs[leaves]
        for depth in reversed(range(self._depths[leaves].max())):
            clauses = self._clauses[depth, leaves]
            new = np.ones(len(cells), bool)
            new[1:] = (cells[1:] != cells[:-1]) | (clauses[1:] != clauses[:-1])
            starts = np.flatnonzero(new)
            sides = (np.minimum if depth % 2 else np.maximum).reduceat(sides, starts)
            cells, leaves, owners = cells[starts], leaves[starts], (new.cumsum() - 1)[owners]
            open_rows &= sides[owners] == 0
        return sides, open_rows
