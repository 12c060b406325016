"""The result of solving a polynomial system."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

from numpy.typing import NDArray

from cadroots.numerics.arrays import Bools, Ints
from cadroots.results.base import NamedColumns, RowResult, low_and_high, spread
from cadroots.results.tables import ShownTable
from cadroots.results.trace import Stats, Trace


class Root(NamedTuple):
    """One row of `Roots`."""

    point: NDArray[Any]
    box: NDArray[Any]
    certified: bool
    covering: bool


@dataclass(frozen=True, eq=False, repr=False)
class Roots(RowResult[Root]):
    """k answers in n unknowns, whose boxes hold every solution. NamedColumns follow `variables`.

    variables: the names, in the order of the query's box.
    points: (k, n), the best guess in each box.
    boxes: (k, n, 2), lower and upper ends. If an unknown is complex, so are `points` and `boxes`,
        and the ends are the lower left and upper right corners.
    certified: (k,) bool, true where the box is proved to hold exactly one solution.
    covering: (k,) bool, true where the box is one of many along a curve, surface or region of
        solutions. These rows come after the isolated answers.
    stats: the numbers of `iterations` and `subdivisions`.
    trace: every box of the search, if asked for.
    unvisited: (u, n, 2), empty except in the `partial` of a `BudgetExceeded`.
    """

    variables: tuple[str, ...]
    points: NDArray[Any]
    boxes: NDArray[Any]
    certified: Bools
    covering: Bools
    stats: Stats
    trace: Trace | None
    unvisited: NDArray[Any]

    def __len__(self) -> int:
        return len(self.points)

    def _row(self, row: int) -> Root:
        flags = bool(self.certified[row]), bool(self.covering[row])
        return Root(self.points[row], self.boxes[row], *flags)

    def _with_rows(self, rows: Ints) -> Self:
        return replace(self, **self._taken(rows, "points boxes certified covering"))

    def _tables(self) -> dict[str, NamedColumns]:
        columns = spread("{}", self.points, self.variables)
        columns += [("certified", self.certified), ("covering", self.covering)]
        return {"roots": columns + low_and_high("{}", self.boxes, self.variables)}

    def _shown(self) -> list[str | ShownTable]:
        def cells(row: int) -> list[object]:
            root = self[row]
            status = "covering" if root.covering else "yes" if root.certified else "no"
            return [*(f"{x + 0.0:.9g}" for x in root.point), status]

        covering = int(self.covering.sum())
        count = len(self) - covering
        title = f"Roots: {count} isolated, {int(self.certified.sum())} certified"
        if covering:
            title += f", and a covering of {covering} box{'es' * (covering != 1)}"
        if len(self.unvisited):
            title += f" (partial: {len(self.unvisited)} unvisited)"
        return [title, ShownTable([*self.variables, "certified"], len(self), cells)]
