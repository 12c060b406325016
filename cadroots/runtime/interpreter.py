"""Runs a kernel's own bytecode as plain Python, with the digits of the compiled code.

Every float in it, constants included, becomes a NumPy scalar, which divides by zero and overflows
as IEEE says. Each name that only numba understands is replaced by its *twin* in Python.
"""

import ctypes
import functools
import math
import time
from collections.abc import Callable, Iterator
from types import CodeType, FunctionType, SimpleNamespace
from typing import Any, TypeVar

import numpy as np

from cadroots.numerics.error_free import fma

Twin = TypeVar("Twin")

LONGEST_LOOP = 10_000
"""A loop this long shows at once that the work is large enough to compile for."""

_twins: dict[int, Callable[[], Any]] = {}
"""What makes the twin of each object, by its id. Those objects live as long as their modules."""

_deadline = math.inf


class TooMuchWork(Exception):
    """The call was given up, and its arguments are as they were before it."""


def twin_of(original: Any) -> Callable[[Twin], Twin]:
    """Declare what stands for `original` in an interpreted kernel."""

    def declare(twin: Twin) -> Twin:
        _twins[id(original)] = lambda: twin
        return twin

    return declare


def make_interpretable(function: Any) -> None:
    """Declare a subroutine, whose twin is its own bytecode."""
    _twins[id(function)] = functools.partial(interpreted, function)


@functools.cache
def interpreted(function: Any) -> Any:
    """Return a copy of a function that sees twins and NumPy scalars."""
    code, names = function.__code__, {"range": _range, "float": np.float64, **function.__globals__}
    for name in names.keys() & code.co_names:
        value = names[name]
        names[name] = _twins[id(value)]() if id(value) in _twins else _inward(value)
    return FunctionType(_inward(code), names, closure=function.__closure__)


def interpret(function: Any, args: tuple[Any, ...]) -> Any:
    """Call a kernel."""
    with np.errstate(all="ignore"):
        return _outward(interpreted(function)(*map(_inward, args)))


def interpret_within(seconds: float, function: Any, args: tuple[Any, ...]) -> Any:
    """Call a kernel, or raise `TooMuchWork` after `seconds`. Only one thread may at a time."""
    global _deadline
    before = [(array, array.tobytes()) for array in _writeable(args)]
    try:
        _deadline = time.perf_counter() + seconds
        return interpret(function, args)
    except TooMuchWork:
        for array, saved in before:
            if array.tobytes() != saved:  # other threads may be reading the rest
                array[...] = np.frombuffer(saved, array.dtype).reshape(array.shape)
        raise
    finally:
        _deadline = math.inf


def _range(*limits: int) -> range:
    """Kernels do little without starting a loop, so this is where they look at the clock."""
    steps = range(*limits)
    if _deadline < math.inf and (len(steps) > LONGEST_LOOP or time.perf_counter() > _deadline):
        raise TooMuchWork
    return steps


def _writeable(value: Any) -> Iterator[Any]:
    if isinstance(value, tuple):
        for item in value:
            yield from _writeable(item)
    elif isinstance(value, np.ndarray) and value.flags.writeable:
        yield value


def _mapped(convert: Callable[[Any], Any], items: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple.__new__(type(items), map(convert, items))


def _inward(value: Any) -> Any:
    """Return a value as an interpreted kernel sees it."""
    if isinstance(value, float):
        return np.float64(value)
    if isinstance(value, tuple):
        return _mapped(_inward, value)
    if isinstance(value, CodeType):
        return value.replace(co_consts=_inward(value.co_consts))
    return with_records(value) if isinstance(value, np.ndarray) else value


def _outward(value: Any) -> Any:
    """Return a result as compiled code would give it."""
    if isinstance(value, tuple):
        return _mapped(_outward, value)
    return value.item() if isinstance(value, np.generic) else value


def with_records(array: Any) -> Any:
    """Return an array whose records, if it has any, have their fields as attributes."""
    return array.view(_record_array_type(array.dtype)) if array.dtype.names else array


@functools.cache
def _record_array_type(dtype: np.dtype[Any]) -> type:
    """`np.recarray` does the same, some ten times as slowly."""

    def field(name: str) -> property:
        return property(
            lambda self: self._row[name], lambda self, x: self._row.__setitem__(name, x)
        )

    class Record:
        __slots__ = ("_row",)

        def __init__(self, row: np.void) -> None:
            self._row = row

    for name in dtype.names or ():
        setattr(Record, name, field(name))

    class RecordArray(np.ndarray[Any, Any]):
        def __getitem__(self, index: Any) -> Any:
            item = super().__getitem__(index)
            return Record(item) if type(item) is np.void else item

        def __setitem__(self, index: Any, record: Any) -> None:
            super().__setitem__(index, record._row)

    return RecordArray


def _like_c(function: Callable[..., float], special: Callable[..., Any]) -> Callable[..., Any]:
    """Return the C library's function, as compiled code calls it.

    `math` wraps it but raises for infinity and NaN. NumPy gives those, but has digits of its own.
    """

    def call(*args: Any) -> Any:
        try:
            return np.float64(function(*args))
        except (ValueError, OverflowError):
            return special(*args)

    return call


def _frexp(x: float) -> tuple[np.float64, int]:
    fraction, exponent = math.frexp(x)
    return np.float64(fraction), exponent


def _native_fma() -> Callable[..., float]:
    """Return the C library's `fma`, which is twenty times as fast as the exact one."""
    try:
        native = ctypes.PyDLL(None).fma
    except (OSError, AttributeError, TypeError):  # the process does not export it, as on Windows
        return fma
    native.restype, native.argtypes = ctypes.c_double, [ctypes.c_double] * 3
    return native


class LaneArray(np.ndarray[Any, Any]):
    """The twin of `Lanes` and of `Mask`. They are values, so `+=` must not change an alias."""

    __iadd__, __isub__ = np.ndarray.__add__, np.ndarray.__sub__  # type: ignore[assignment]
    __imul__, __itruediv__ = np.ndarray.__mul__, np.ndarray.__truediv__  # type: ignore[assignment]
    __iand__, __ior__ = np.ndarray.__and__, np.ndarray.__or__  # type: ignore[assignment]


_scalar_fma = _native_fma()
_each_fma = np.frompyfunc(_scalar_fma, 3, 1)


@twin_of(fma)
def _fma(a: Any, b: Any, c: Any) -> Any:
    if type(a) is LaneArray or type(b) is LaneArray or type(c) is LaneArray:
        return _each_fma(a, b, c).astype(float)
    return np.float64(_scalar_fma(a, b, c))


twin_of(np.uint64)(int)  # kernels use these two only to tell the compiler something
twin_of(np.int32)(int)
twin_of(np)(
    SimpleNamespace(
        empty=lambda *args: with_records(np.empty(*args)),
        zeros=lambda *args: with_records(np.zeros(*args)),
        **{name: getattr(np, name) for name in ("float64", "int64", "nextafter")},
    )
)
twin_of(math)(
    SimpleNamespace(
        atan2=_like_c(math.atan2, np.arctan2),
        frexp=_frexp,
        hypot=np.hypot,  # this one is the C library's, and Python's is not
        ldexp=_like_c(lambda x, exponent: math.ldexp(x, int(exponent)), np.ldexp),
        **{
            name: _like_c(getattr(math, name), getattr(np, name))
            for name in ("copysign", "cos", "exp", "log", "sin", "sqrt")
        },
        **{name: _inward(getattr(math, name)) for name in ("inf", "nan", "pi")},
        **{name: getattr(math, name) for name in ("floor", "isfinite", "isnan")},
    )
)
