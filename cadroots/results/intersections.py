"""The result of `intersect`, `self_intersect` and `intersect_pairs`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from cadroots.numerics.arrays import Bools, Floats, Ints, Records
from cadroots.results.base import NamedColumns, RowResult, attributes, low_and_high, spread, stacked
from cadroots.results.branches import Branch
from cadroots.results.tables import SHOWN_ROWS, ShownTable, numbers
from cadroots.results.trace import Stats, Trace

TRANSVERSAL, TANGENT, CORNER = range(3)
KINDS = np.array(["transversal", "tangent", "corner"])


_NO_WORK = Stats()


class Contact(NamedTuple):
    """One row of `Intersections`."""

    point: Floats
    params: Floats
    kind: str
    certified: bool
    enclosure: Floats
    index: tuple[int, int]  # type: ignore[assignment]


@dataclass(frozen=True)
class Overlap:
    """A stretch that two members share.

    a, b: its parameters on each, from start to end. Between curves `a` ascends, and `b` descends
        if they run against each other.
    index: the two members.
    points: (m, d) float, a polyline along it.
    """

    a: tuple[float, ...]
    b: tuple[float, ...]
    index: tuple[int, int]
    _points: Floats | Callable[[], Floats] = field(compare=False, repr=False)

    @cached_property
    def points(self) -> Floats:
        return self._points() if callable(self._points) else self._points


class Intersections(RowResult[Contact]):
    """Contacts, one row each, sorted by `index` and then by a's parameter; and `overlaps`.

    points: (k, d) float.
    params: (k, m) float: a's parameters, then b's.
    kinds: (k,) str: "transversal", "tangent" or "corner".
    certified: (k,) bool: it is proved that the enclosure holds exactly one root.
    enclosures: (k, m, 2) float: the least and greatest value of each parameter.
    index: (k, 2) int: the members that meet.
    branches: the curves along which two surfaces meet; the rows are then their isolated touches
        and the points where branches meet.
    stats, trace: what the search did; `trace` is None unless it was asked for.
    unvisited, unvisited_index: None, except in the partial result of a `BudgetExceeded`. There,
        (u, m, 2) parameter boxes that were not searched and their (u, 2) members; -1 stands for
        every member.
    """

    overlaps: list[Overlap]
    trace: Trace | None = None
    unvisited: Floats | None = None
    unvisited_index: Ints | None = None

    # Curve queries hand over one array of records, and each field is copied from it when it is
    # first read.
    _rows: Records
    _dimension: int
    _counts: Sequence[int]

    def __init__(
        self,
        *,
        points: Floats,
        params: Floats,
        kinds: NDArray[np.str_],
        certified: Bools,
        enclosures: Floats,
        index: Ints,
        overlaps: Sequence[Overlap] = (),
        stats: Stats = _NO_WORK,
        trace: Trace | None = None,
        unvisited: Floats | None = None,
        unvisited_index: Ints | None = None,
        branches: Sequence[Branch] = (),
    ) -> None:
        self._rows = self.points = points
        self.params, self.kinds, self.certified = params, kinds, certified
        self.enclosures, self.index, self.overlaps = enclosures, index, list(overlaps)
        self.stats, self.trace = stats, trace
        self.unvisited, self.unvisited_index = unvisited, unvisited_index
        self.branches = list(branches)

    @cached_property
    def branches(self) -> list[Branch]:
        return []

    @cached_property
    def points(self) -> Floats:
        return self._rows["point"][:, : self._dimension].copy()

    @cached_property
    def params(self) -> Floats:
        return self._rows["params"].copy()

    @cached_property
    def kinds(self) -> NDArray[np.str_]:
        return KINDS[self._rows["kind"]]

    @cached_property
    def certified(self) -> Bools:
        return self._rows["certified"].copy()

    @cached_property
    def enclosures(self) -> Floats:
        return self._rows["enclosure"].copy()

    @cached_property
    def index(self) -> Ints:
        return self._rows["index"].copy()

    @cached_property
    def stats(self) -> Stats:
        return Stats(*self._counts)

    def __len__(self) -> int:
        return len(self._rows)

    def __bool__(self) -> bool:
        return bool(len(self._rows) or self.overlaps or self.branches)

    def _row(self, row: int) -> Contact:
        first, second = self.index[row].tolist()
        return Contact(
            self.points[row],
            self.params[row],
            str(self.kinds[row]),
            bool(self.certified[row]),
            self.enclosures[row],
            (first, second),
        )

    def _with_rows(self, rows: Ints) -> Self:
        others = "overlaps", "branches", "stats", "trace", "unvisited", "unvisited_index"
        return type(self)(
            **self._taken(rows, "points params kinds certified enclosures index"),
            **{name: getattr(self, name) for name in others},
        )

    def _tables(self) -> dict[str, NamedColumns]:
        def members(things: Sequence[Overlap | Branch]) -> NamedColumns:
            return spread("index_{}", stacked([x.index for x in things], 2, int), "ab")

        overlaps, branches = self.overlaps, self.branches
        return {
            "contacts": [
                *spread("{}", self.points, "xyz"),
                *spread("param_{}", self.params),
                ("kind", self.kinds),
                ("certified", self.certified),
                *spread("index_{}", self.index, "ab"),
                *low_and_high("param_{}", self.enclosures),
            ],
            "overlaps": [
                *spread("a_{}", stacked([x.a for x in overlaps])),
                *spread("b_{}", stacked([x.b for x in overlaps])),
                *members(overlaps),
            ],
            "branches": attributes(branches, kind=str, closed=bool, certified=bool)
            + members(branches),
        }

    def _shown(self) -> list[str | ShownTable]:
        def count(n: int, noun: str) -> str:
            return f"{n} {noun}{'' if n == 1 else 's'}"

        def row(i: int) -> list[object]:
            point, params, kind, certified, _, index = self[i]
            return [index, numbers(point), numbers(params), kind, "yes" if certified else "no"]

        title = (
            f"{'Intersections' if self.unvisited is None else 'Partial intersections'}: "
            f"{count(len(self), 'contact')} ({self.certified.sum()} certified), "
            f"{count(len(self.overlaps), 'overlap')}"
        )
        if self.branches:
            title += f", {len(self.branches)} branch{'es' * (len(self.branches) > 1)}"
        header = ["index", "point", "params", "kind", "certified"]
        lines: list[str | ShownTable] = [title, ShownTable(header, len(self), row)]
        for overlap in self.overlaps[:SHOWN_ROWS]:
            lines.append(f"overlap {overlap.index}: a {numbers(overlap.a)}, b {numbers(overlap.b)}")
        if len(self.overlaps) > SHOWN_ROWS:
            lines.append(f"... {count(len(self.overlaps) - SHOWN_ROWS, 'more overlap')}")
        lines += map(repr, self.branches[:SHOWN_ROWS])
        if len(self.branches) > SHOWN_ROWS:
            lines.append(f"... {len(self.branches) - SHOWN_ROWS} more")
        return lines


def from_rows(
    rows: Records, dimension: int, overlaps: list[Overlap], counts: Sequence[int]
) -> Intersections:
    """Wrap sorted records with the fields of `Contact`; `counts` are the fields of `Stats`."""
    found = Intersections.__new__(Intersections)
    found._rows, found._dimension, found.overlaps, found._counts = rows, dimension, overlaps, counts
    return found
