"""Array types, and the named records that kernels and Python share.

A record is declared as a class with annotated fields, which documents it and lets mypy check the
kernels that use it. `dtype_of` gives the NumPy type of an array of such records.
"""

import inspect
from collections.abc import Callable, Iterable, Iterator
from typing import Annotated, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


Integers = NDArray[Any]
"""An array of Python integers, which never overflow."""


Record = TypeVar("Record")
Records = NDArray[Any]

Pair = Annotated[Floats, np.float64, 2]
Triple = Annotated[Floats, np.float64, 3]
IntPair = Annotated[Ints, np.int64, 2]
"""Fields that are small arrays: `Annotated[type for mypy, type of an entry, *shape]`."""


def dtype_of(cls: type) -> np.dtype[Any]:
    """Return the structured type with the fields of a class."""
    fields = []
    for name, kind in inspect.get_annotations(cls).items():
        entry, *shape = getattr(kind, "__metadata__", [np.int64 if kind is int else kind])
        fields.append((name, entry, tuple(shape)))
    return np.dtype(fields, align=True)


def concatenated(blocks: Iterable[Records], dtype: np.dtype[Any]) -> Records:
    """Join contiguous arrays. `np.concatenate` goes field by field, 20 times as slowly."""
    return np.frombuffer(bytearray().join([block.view(np.uint8).data for block in blocks]), dtype)


def unpacked(cls: Callable[..., Record], rows: Records) -> Iterator[Record]:
    """Turn each record into an instance of its class, which holds plain numbers and tuples."""
    columns = (rows[name] for name in rows.dtype.names or ())
    # Tuples, since the garbage collector would go through millions of lists again and again.
    return map(
        cls, *(c.tolist() if c.ndim == 1 else zip(*c.T.tolist(), strict=True) for c in columns)
    )


def read_only(array: Floats) -> Floats:
    """Return a view through which the array cannot be changed."""
    view = array.view()
    view.flags.writeable = False
    return view


def dots(a: Floats, b: Floats) -> Floats:
    """Return dot products along the last axis, as `np.vecdot` does from NumPy 2 on."""
    return np.einsum("...i,...i", a, b)
