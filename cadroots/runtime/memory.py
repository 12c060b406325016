"""Bare pointers inside kernels. With NUMBA_BOUNDSCHECK set they are arrays, and are checked.

A pointer takes indices from 0 up and nothing else. Against arrays that count references, it
makes curves 1.1 to 1.25 times as fast to build and to intersect.
"""

import ctypes
import functools
import operator
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model

from cadroots.runtime.interpreter import twin_of, with_records


class _RecordPointer(types.CPointer):
    """Indexing it gives a reference to a record, where numba's own pointer would load the bytes."""


register_model(_RecordPointer)(models.PointerModel)


@lower_builtin(operator.getitem, _RecordPointer, types.Integer)
def _record(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.gep(args[0], args[1:], inbounds=True)


def _pointer_type(dtype: Any) -> Any:
    if numba.config.BOUNDSCHECK:
        return types.Array(dtype, 1, "C")
    return (_RecordPointer if isinstance(dtype, types.Record) else types.CPointer)(dtype)


def _pointer(context: Any, builder: Any, dtype: Any, data: Any, length: Any) -> Any:
    if not numba.config.BOUNDSCHECK:
        return data
    view = context.make_array(_pointer_type(dtype))(context, builder)
    size = length.type(context.get_abi_sizeof(context.get_data_type(dtype)))
    context.populate_array(
        view, data=data, shape=[length], strides=[size], itemsize=size, meminfo=None
    )
    return view._getvalue()


@intrinsic
def raw(context: Any, array: Any) -> Any:
    """A pointer to the entries of a contiguous array, as if it were flat.

    numba frees an array after the last mention of its name, so a kernel that allocates one must
    pass it to `keep_alive` after the last use of its pointer.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        whole = context.make_array(array)(context, builder, args[0])
        return _pointer(context, builder, array.dtype, whole.data, whole.nitems)

    return _pointer_type(array.dtype)(array), generate


@intrinsic
def keep_alive(context: Any, arrays: Any) -> Any:
    """Mention a tuple of arrays and do nothing else: see `raw`."""
    return types.none(arrays), lambda context, *_: context.get_dummy_value()


@intrinsic
def array_at(context: Any, dtype: Any, address: Any, length: Any) -> Any:
    """What `raw` gives for the array at an address. Its owner must outlive the kernel's call."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = builder.inttoptr(args[1], context.get_value_type(types.CPointer(dtype.dtype)))
        return _pointer(context, builder, dtype.dtype, data, args[2])

    return _pointer_type(dtype.dtype)(dtype, types.int64, types.int64), generate


@intrinsic
def prefetch(context: Any, address: Any) -> Any:
    """Ask for the cache line at any address. Batches of cubics gain 1.1 times in speed from it."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer, flag = builder.inttoptr(args[0], cgutils.voidptr_t), cgutils.int32_t
        kind = ir.FunctionType(ir.VoidType(), [pointer.type, flag, flag, flag])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(hint, [pointer, flag(0), flag(3), flag(1)])  # to read, to keep, as data
        return context.get_dummy_value()

    return types.none(types.int64), generate


twin_of(raw)(lambda array: array.reshape(-1))
twin_of(keep_alive)(lambda arrays: None)
twin_of(prefetch)(lambda address: None)


@twin_of(array_at)
@functools.lru_cache(maxsize=4096)  # a view owns nothing, so it suits whatever is there later
def _view_at(dtype: Any, address: int, length: int) -> Any:
    memory = ctypes.c_char * (np.dtype(dtype).itemsize * int(length))
    return with_records(np.frombuffer(memory.from_address(int(address)), dtype))
