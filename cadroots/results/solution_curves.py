"""The result of `solve_curves`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, overload

from numpy.typing import NDArray

from cadroots.numerics.arrays import Floats
from cadroots.results.tables import numbers, table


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
class SolutionCurves(Sequence[SolutionBranch]):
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

    @overload
    def __getitem__(self, row: int) -> SolutionBranch: ...

    @overload
    def __getitem__(self, row: slice) -> Sequence[SolutionBranch]: ...

    def __getitem__(self, row: int | slice) -> SolutionBranch | Sequence[SolutionBranch]:
        return self.branches[row]

    def __repr__(self) -> str:
        def branch(row: int) -> list[object]:
            points = self[row].points
            last = "closed" if self[row].closed else numbers(points[-1])
            return [len(points), numbers(points[0]), last, "yes" if self[row].certified else "no"]

        def place(row: int) -> list[object]:
            return [self.kinds[row], *(f"{x + 0.0:.9g}" for x in self.points[row])]

        count, certified = len(self), sum(each.certified for each in self)
        lines = [f"SolutionCurves: {count} branch{'es' * (count != 1)}, {certified} certified"]
        if len(self.unvisited):
            lines[0] += f" (partial: {len(self.unvisited)} unvisited)"
        if count:
            lines.append(table(["points", "from", "to", "certified"], count, branch))
        if len(self.points):
            lines.append(table(["point", *self.variables], len(self.points), place))
        return "\n".join(lines)
