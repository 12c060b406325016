"""The arrays of a result that grows chunk by chunk."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

SPARE_ROWS = 1 << 19
"""The most room that the result has beyond its hits while it grows: about 50 MB."""


class GrowingColumns:
    """Arrays that grow by rows without ever being held twice.

    From the second chunk on they are parts of one block, which is large enough to get huge pages:
    touching fresh small pages costs as much as casting the rays. Past that, each is resized.
    """

    def __init__(self, expected: int) -> None:
        self._expected, self._rows = expected, 0
        self._first: list[Any] = []
        self._arrays: list[Any] = []

    def append(self, columns: list[NDArray[Any]]) -> None:
        if not self._first:
            self._first = columns
            return
        if not self._arrays:
            self._allocate()
            self._copy(self._first)
        self._copy(columns)

    def finished(self) -> list[Any]:
        if not self._arrays:
            return [column.copy() for column in self._first]
        first = self._arrays[0]
        if first.base is None or 4 * self._rows < len(first):
            self._resize(self._rows)
        return [array[: self._rows] for array in self._arrays]

    def _allocate(self) -> None:
        room, start = min(self._expected, SPARE_ROWS), 0
        sizes = [room * math.prod(column.shape[1:]) * column.itemsize for column in self._first]
        block = np.empty(sum(sizes), np.uint8)
        for column, size in zip(self._first, sizes, strict=True):
            self._arrays.append(np.ndarray((room, *column.shape[1:]), column.dtype, block, start))
            start += size

    def _copy(self, columns: list[NDArray[Any]]) -> None:
        end = self._rows + len(columns[0])
        if end > len(self._arrays[0]):
            self._resize(end + min(end, SPARE_ROWS))
        for array, column in zip(self._arrays, columns, strict=True):
            array[self._rows : end] = column
        self._rows = end

    def _resize(self, rows: int) -> None:
        for number, array in enumerate(self._arrays):
            if array.base is not None:
                array = self._arrays[number] = array[: self._rows].copy()
            array.resize((rows, *array.shape[1:]), refcheck=False)
