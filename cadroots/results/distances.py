"""The results of `closest` and `distance`."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from cadroots.numerics.arrays import Floats, Ints
from cadroots.results.base import NamedColumns, QueryResult, RowResult, spread
from cadroots.results.tables import ShownTable, numbers


class NearestPoint(NamedTuple):
    """One row of `Nearest`."""

    distance: float
    lower_bound: float
    point: Floats
    params: Floats
    index: int  # type: ignore[assignment]
    query: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Nearest(RowResult[NearestPoint]):
    """The nearest place on a target to each of n points.

    distances, lower_bounds: (n,) float. The true distance is proved to lie between them.
    points: (n, d) float, on the target.
    params: (n, m) float: t on a curve and (u, v) on a surface. Where a member has fewer than m
        parameters, as solids and implicit shapes have none, the rest is NaN.
    index: (n,) int, which member of the target.
    queries: (n, d) float, the points that were given.
    unvisited: the rows that were not settled to within `tol`. There are none, except in the
        `partial` of a `BudgetExceeded`; their bounds still hold.
    """

    distances: Floats
    lower_bounds: Floats
    points: Floats
    params: Floats
    index: Ints
    queries: Floats
    unvisited: Ints = field(default_factory=lambda: np.empty(0, np.int64))

    def __len__(self) -> int:
        return len(self.distances)

    def _row(self, row: int) -> NearestPoint:
        distance, bound = float(self.distances[row]), float(self.lower_bounds[row])
        place = self.points[row], self.params[row], int(self.index[row])
        return NearestPoint(distance, bound, *place, self.queries[row])

    def _with_rows(self, rows: Ints) -> Self:
        taken = self._taken(rows, "distances lower_bounds points params index queries")
        return replace(self, unvisited=np.flatnonzero(np.isin(rows, self.unvisited)), **taken)

    def _tables(self) -> dict[str, NamedColumns]:
        columns: NamedColumns = [("distance", self.distances), ("lower_bound", self.lower_bounds)]
        columns += spread("{}", self.points, "xyz") + spread("param_{}", self.params)
        columns += [("index", self.index), *spread("query_{}", self.queries, "xyz")]
        return {"points": columns}

    def _shown(self) -> list[str | ShownTable]:
        def cells(row: int) -> list[object]:
            place = numbers(self.points[row]), numbers(self.params[row])
            return [row, f"{self.distances[row]:.9g}", *place, self.index[row]]

        title = f"Nearest: {len(self)} point{'s' * (len(self) != 1)}"
        header = ["row", "distance", "point", "params", "index"]
        return [title, ShownTable(header, len(self), cells)]


@dataclass(frozen=True, eq=False, repr=False)
class Gap(QueryResult):
    """The shortest segment between two shapes.

    distance, lower_bound: the true distance is proved to lie between them.
    points: (2, d) float, its end on a and its end on b.
    params: (m,) float: a's parameters, then b's. A solid has none.
    index: the two members.
    """

    distance: float
    lower_bound: float
    points: Floats
    params: Floats
    index: tuple[int, int]

    def _tables(self) -> dict[str, NamedColumns]:
        columns: NamedColumns = [("distance", [self.distance]), ("lower_bound", [self.lower_bound])]
        columns += spread("{}_a", self.points[:1], "xyz") + spread("{}_b", self.points[1:], "xyz")
        columns += spread("param_{}", self.params[None])
        return {"gap": columns + spread("index_{}", np.array([self.index]), "ab")}

    def _shown(self) -> list[str | ShownTable]:
        row = [self.index, *map(numbers, (*self.points, self.params))]
        title = f"Gap: {self.distance:.9g}, and at least {self.lower_bound:.9g}"
        return [title, ShownTable(["index", "on a", "on b", "params"], 1, lambda _: row)]
