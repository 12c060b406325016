"""What all results share: selecting rows, flat columns, and showing themselves."""

import operator
from collections.abc import Iterator, Sequence
from typing import Any, Generic, Self, SupportsIndex, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

from cadroots.errors import InputError
from cadroots.numerics.arrays import Ints
from cadroots.results.tables import ShownTable, as_html

ResultRow = TypeVar("ResultRow")
NamedColumns = list[tuple[str, Any]]
"""Names, each with a value for every row."""


class QueryResult:
    """The answer to a query. It prints as a short table, in a notebook too."""

    def _shown(self) -> Sequence[str | ShownTable]:
        """Return a title, and the lines and tables below it."""
        raise NotImplementedError

    def _tables(self) -> dict[str, NamedColumns]:
        """Return the columns of each table that it holds, those of its own rows first."""
        raise NotImplementedError

    def to_columns(self, table: str | None = None) -> dict[str, NDArray[Any]]:
        """Return the rows as named 1D arrays, such as `pandas.DataFrame` takes.

        table: another table than the rows: the "overlaps" or "branches" of `Intersections`, or the
            "samples" along the branches or the singular "points" of `SolutionCurves`.

        A complex column becomes two, `_real` and `_imag`. A name that is taken gets a `_`.
        """
        tables = self._tables()
        if table is not None and not (isinstance(table, str) and table in tables):
            raise InputError(f"table must be {' or '.join(map(repr, tables))}, got {table!r}")
        columns: dict[str, NDArray[Any]] = {}
        for name, values in tables[table or next(iter(tables))]:
            array = np.array(values)
            parts = {"_real": array.real, "_imag": array.imag} if array.dtype.kind == "c" else {}
            for suffix, part in (parts or {"": array}).items():
                while name + suffix in columns:
                    suffix += "_"
                columns[name + suffix] = part
        return columns

    def to_dict(self, table: str | None = None) -> dict[str, list[Any]]:
        """Return `to_columns` as plain lists for JSON, which has None for NaN and infinity."""
        return {
            name: (
                np.where(np.isfinite(x), x, np.array(None)) if x.dtype.kind == "f" else x
            ).tolist()
            for name, x in self.to_columns(table).items()
        }

    def __repr__(self) -> str:
        return "\n".join(filter(None, map(str, self._shown())))

    def _repr_html_(self) -> str:
        return as_html(self._shown())


class RowResult(QueryResult, Generic[ResultRow]):
    """A number gives one row. A slice, a mask or an array of numbers gives a result of those rows.

    Whatever else it holds, such as overlaps and statistics, stays with it.
    """

    def __len__(self) -> int:
        raise NotImplementedError

    def _row(self, row: int) -> ResultRow:
        raise NotImplementedError

    def _with_rows(self, rows: Ints) -> Self:
        raise NotImplementedError

    @overload
    def __getitem__(self, row: int | np.integer[Any]) -> ResultRow: ...

    @overload
    def __getitem__(self, row: slice | Sequence[SupportsIndex] | NDArray[Any]) -> Self: ...

    def __getitem__(self, row: Any) -> ResultRow | Self:
        try:
            number = operator.index(row)
        except TypeError:
            rows = np.arange(len(self))[row]
            if rows.ndim != 1 or isinstance(row, tuple):
                raise IndexError(
                    "rows are chosen by a number, a slice, or a 1D mask or array of numbers"
                ) from None
            return self._with_rows(rows)
        return self._row(number)

    def __iter__(self) -> Iterator[ResultRow]:
        return map(self._row, range(len(self)))

    def _taken(self, rows: Ints, names: str) -> dict[str, Any]:
        """Return some rows of each of the named arrays."""
        return {name: getattr(self, name)[rows] for name in names.split()}


def spread(
    pattern: str, array: NDArray[Any], labels: Sequence[object] | None = None
) -> NamedColumns:
    """Return the columns of a 2D array, named by `pattern` with a label or else a number in it."""
    labels = range(array.shape[1]) if labels is None else labels
    return [(pattern.format(labels[k]), column) for k, column in enumerate(array.T)]


def low_and_high(
    pattern: str, boxes: NDArray[Any], labels: Sequence[str] | None = None
) -> NamedColumns:
    """Return the columns of (k, n, 2) boxes."""
    lows = spread(f"{pattern}_low", boxes[..., 0], labels)
    highs = spread(f"{pattern}_high", boxes[..., 1], labels)
    return [column for pair in zip(lows, highs, strict=True) for column in pair]


def attributes(things: Sequence[Any], **types: type) -> NamedColumns:
    """Return a column of the given type for each named attribute of some objects."""
    return [(n, np.array([getattr(x, n) for x in things], kind)) for n, kind in types.items()]


def stacked(rows: Sequence[Any], width: int = 0, kind: type = float) -> NDArray[Any]:
    """Return rows as a 2D array, at least `width` wide. Short ones are filled up with NaN."""
    width = max([width, *map(len, rows)])
    filled = [[*row, *[np.nan] * (width - len(row))] for row in rows]
    return np.array(filled, kind).reshape(len(rows), width)
