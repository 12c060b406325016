"""The result of `solve_curves`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from cadroots.numerics.arrays import Floats, Ints
from cadroots.results.base import NamedColumns, RowResult, attributes, low_and_high, spread, stacked
from cadroots.results.tables import ShownTable, numbers


@dataclass(frozen=True, eq=False, repr=False)
class SolutionBranch:
    """A connected piece of a curve of solutions. It ends only at the box or at a singular point.

    points: (k, n) float, solutions in order along it.
    closed: whether it is a smooth loop. Its last point then repeats its first.
    certified: whether it is proved to be one simple arc or loop, from end to end.
    ends: for its first and its last point, the row in `SolutionCurves.points`, or -1 for none.
    """

    points: Floats
    closed: bool
    certified: bool
    ends: tuple[int, int]

    def __repr__(self) -> str:
        state = (
            "closed" if self.closed else "open",
            "certified" if self.certified else "uncertified",
        )
        return f"SolutionBranch: {len(self.points)} points, {', '.join(state)}"


@dataclass(frozen=True, eq=False, repr=False)
class SolutionCurves(RowResult[SolutionBranch], Sequence[SolutionBranch]):
    """A sequence of branches in n unknowns, and the p places where no smooth branch was proved.

    variables: the names of the columns, in the order of the query's box.
    points: (p, n) float, the best guess in each place.
    boxes: (p, n, 2) float. Every solution that is on no branch is in one of them.
    kinds: (p,) str, "singular" where branches end and "isolated" where none does.
    unvisited: (u, n, 2), empty except in the `partial` of a `BudgetExceeded`.
    """

    variables: tuple[str, ...]
    branches: tuple[SolutionBranch, ...]
    points: Floats
    boxes: Floats
    kinds: NDArray[Any]
    unvisited: Floats

    def __len__(self) -> int:
        return len(self.branches)

    def _row(self, row: int) -> SolutionBranch:
        return self.branches[row]

    def _with_rows(self, rows: Ints) -> Self:
        return replace(self, branches=tuple(self.branches[row] for row in rows))

    def _tables(self) -> dict[str, NamedColumns]:
        sizes = np.array([len(branch.points) for branch in self], np.int64)
        samples = np.concatenate([self.points[:0], *(branch.points for branch in self)])
        owners, names = np.arange(len(self)).repeat(sizes), self.variables
        return {
            "branches": [
                ("samples", sizes),
                *attributes(self, closed=bool, certified=bool),
                *spread("{}", stacked([x.ends for x in self], 2, int), ("start", "end")),
            ],
            "samples": [*spread("{}", samples, names), ("branch", owners)],
            "points": [
                *spread("{}", self.points, names),
                ("kind", self.kinds),
                *low_and_high("{}", self.boxes, names),
            ],
        }

    def _shown(self) -> list[str | ShownTable]:
        def branch(row: int) -> list[object]:
            points = self[row].points
            last = "closed" if self[row].closed else numbers(points[-1])
            return [len(points), numbers(points[0]), last, "yes" if self[row].certified else "no"]

        def place(row: int) -> list[object]:
            return [self.kinds[row], *(f"{x + 0.0:.9g}" for x in self.points[row])]

        count, certified = len(self), sum(each.certified for each in self)
        title = f"SolutionCurves: {count} branch{'es' * (count != 1)}, {certified} certified"
        if len(self.unvisited):
            title += f" (partial: {len(self.unvisited)} unvisited)"
        return [
            title,
            ShownTable(["points", "from", "to", "certified"], count, branch),
            ShownTable(["point", *self.variables], len(self.points), place),
        ]
