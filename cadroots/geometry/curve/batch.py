"""Curves of one form that are made together, and share their arrays and the blocks of tables."""

import threading
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from cadroots.errors import InputError
from cadroots.geometry.base import GeometrySequence
from cadroots.geometry.curve.build import build_tables, spline_in
from cadroots.geometry.splines import Spline, checked_knots
from cadroots.numerics.arrays import Floats, Ints
from cadroots.numerics.checks import as_floats


class CurveBatch:
    """The data of many curves, with a row for each. It fills in their attributes as needed.

    The first query builds all the tables in one call; drawing or evaluating needs none.
    """

    def __init__(self, splines: Spline) -> None:
        self.splines = splines
        self._tables: tuple[list[Floats], Ints] | None = None
        self._building = threading.Lock()

    @property
    def tables(self) -> tuple[list[Floats], Ints]:
        """The block and the address of each table."""
        with self._building:  # a second build would free blocks whose addresses are in use
            self._tables = self._tables or build_tables(self.splines)
            return self._tables

    def supply(self, curve: Any, name: str) -> None:
        """Set the missing attribute `name` of one curve, if it is one that a batch knows."""
        if name == "_address":
            curve._address = self.tables[1].item(curve._row)
        elif name == "_table":
            block = self.tables[0][curve._row]
            curve._table = block[(curve._address - block.ctypes.data) // block.itemsize :]
        elif name in ("_points", "_weights", "_weighted", "_knots", "_degree"):
            spline = spline_in(self.splines, curve._row)
            curve._points, curve._weights, curve._weighted, curve._knots, curve._degree = spline
        elif name in ("_layer", "_name"):
            setattr(curve, name, None)

    def __reduce__(self) -> tuple[Any, ...]:
        return CurveBatch, (self.splines,)


class CurveSequence(GeometrySequence):
    """What `Curve.many` returns. A curve becomes an object only when it is asked for."""

    def __init__(
        self, cls: type[Any], batch: CurveBatch, made: dict[int, Any] | None = None
    ) -> None:
        self.member_type, self.batch, self._made = cls, batch, {} if made is None else made
        self._count, _, self.dimension = batch.splines.points.shape

    @property
    def _snapshot(self) -> "CurveSequence":
        return CurveSequence(self.member_type, self.batch, self._made)

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, index: Any) -> Any:
        try:
            rows = range(self._count)[index]
        except IndexError:
            raise IndexError(f"there is no curve {index} among {self._count}") from None
        return list(map(self._curve, rows)) if isinstance(rows, range) else self._curve(rows)

    def __iter__(self) -> Iterator[Any]:
        return map(self._curve, range(self._count))

    def __add__(self, other: Iterable[Any]) -> list[Any]:
        return [*self, *other]

    def __radd__(self, other: Iterable[Any]) -> list[Any]:
        return [*other, *self]

    def __reduce__(self) -> tuple[Any, ...]:
        return CurveSequence, (self.member_type, self.batch)

    def __repr__(self) -> str:
        return f"<{self._count} Curves: {self.dimension}D, degree {self.batch.splines.degree}>"

    def _curve(self, row: int) -> Any:
        curve: Any = self._made.get(row)
        if curve is None:
            curve = object.__new__(self.member_type)
            curve._batch, curve._row, curve._dimension = self.batch, row, self.dimension
            self._made[row] = curve
        return curve


def checked_splines(
    points: Any, weights: Any, homogeneous: bool, degree: Any, knots: Any
) -> Spline:
    """Return copies of the arguments of `Curve.many`, with their shapes checked."""
    points = as_floats(points, "points")
    if points.shape == (0,):
        points = points.reshape(0, 2, 3)
    if points.ndim != 3 or points.shape[1] < 2 or points.shape[2] - homogeneous not in (2, 3):
        raise InputError(
            f"points must have shape (n, k, {2 + homogeneous}) or (n, k, {3 + homogeneous}) with "
            f"at least 2 control points for each curve, got {points.shape}"
        )
    count, size, _ = points.shape
    if homogeneous:
        if weights is not None:
            raise InputError("weights cannot be given with homogeneous points, which hold them")
        points, weights = points[..., :-1], points[..., -1]
    if weights is not None and (weights := as_floats(weights, "weights")).shape != (count, size):
        raise InputError(f"weights must have shape {(count, size)}, got {weights.shape}")
    rows = None if knots is None else np.atleast_2d(as_floats(knots, "knots"))
    if rows is not None and len(rows) not in (1, max(count, 1)):
        raise InputError(f"knots must be one vector, or one for each curve, got shape {rows.shape}")
    degree, first = checked_knots(size, degree, None if rows is None else rows[0])
    weights = np.empty((count, 0)) if weights is None else weights
    knots = first[None] if rows is None else rows
    return Spline(points.copy(), weights.copy(), homogeneous, knots.copy(), degree)
