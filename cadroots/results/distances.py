"""The results of `closest` and `distance`."""

from dataclasses import dataclass, field

import numpy as np

from cadroots.numerics.arrays import Floats, Ints
from cadroots.results.tables import numbers, table


@dataclass(frozen=True, eq=False, repr=False)
class Nearest:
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

    def __repr__(self) -> str:
        def cells(row: int) -> list[object]:
            place = numbers(self.points[row]), numbers(self.params[row])
            return [row, f"{self.distances[row]:.9g}", *place, self.index[row]]

        title = f"Nearest: {len(self)} point{'s' * (len(self) != 1)}"
        header = ["row", "distance", "point", "params", "index"]
        return f"{title}\n{table(header, len(self), cells)}" if len(self) else title


@dataclass(frozen=True, eq=False, repr=False)
class Gap:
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

    def __repr__(self) -> str:
        row = [self.index, *map(numbers, (*self.points, self.params))]
        title = f"Gap: {self.distance:.9g}, and at least {self.lower_bound:.9g}"
        return f"{title}\n{table(['index', 'on a', 'on b', 'params'], 1, lambda _: row)}"
