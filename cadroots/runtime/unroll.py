"""Compiles a function on `Lanes` once for each small degree, as straight-line code in registers.

The function's own Python source is run with the degree as a plain int and with stand-ins that emit
an instruction for each operation. So there is one text for the unrolled and the general version.
It makes rays on surfaces of degree 4 to 8 between 1.15 and 1.3 times as fast.
"""

from collections.abc import Callable, Sequence
from types import FunctionType, SimpleNamespace
from typing import Any

from numba.core import cgutils, types
from numba.extending import intrinsic

from cadroots.runtime.interpreter import interpreted, twin_of
from cadroots.runtime.simd import (
    DOUBLES,
    EMITTERS,
    LANES,
    REGISTER_WIDTH,
    REGISTERS,
    addresses,
    registers,
)

MAX_UNROLLED = 8
"""Up to this degree the coefficients of one vector of rays fit in the 16 registers of AVX2."""


class _Value:
    """One LLVM vector, whose operators emit instructions."""

    def __init__(self, builder: Any, vector: Any) -> None:
        self.builder, self.vector = builder, vector

    def __add__(self, other: Any) -> "_Value":
        return _emitter(self.builder, "add")(self, other)

    def __sub__(self, other: Any) -> "_Value":
        return _emitter(self.builder, "sub")(self, other)

    def __mul__(self, other: Any) -> "_Value":
        return _emitter(self.builder, "mul")(self, other)

    def __abs__(self) -> "_Value":
        return _emitter(self.builder, "abs")(self)


class _Rows(dict[int, _Value]):
    """One vector of each row of an array. What is stored stays in registers."""

    def __init__(self, context: Any, builder: Any, kind: Any, array: Any, part: int) -> None:
        self.source, self.part = (context, builder, kind, array), part

    def __missing__(self, row: int) -> _Value:
        context, builder, *_ = self.source
        places = addresses(*self.source, context.get_constant(types.intp, row))
        return _Value(builder, builder.load(places[self.part], align=8))


def _emitter(builder: Any, name: str) -> Callable[..., _Value]:
    def emit(*args: Any) -> _Value:
        operands = (
            a.vector if isinstance(a, _Value) else DOUBLES([a] * REGISTER_WIDTH) for a in args
        )
        return _Value(builder, EMITTERS[name](builder, *operands))

    return emit


def _stand_in(context: Any, builder: Any, kind: Any, value: Any, part: int) -> Any:
    if kind == LANES:
        return _Value(builder, registers(context, builder, kind, value)[part])
    fields = zip(kind.fields, kind.types, cgutils.unpack_tuple(builder, value), strict=True)
    return SimpleNamespace(
        **{name: _Rows(context, builder, its, rows, part) for name, its, rows in fields}
    )


def _trace(
    function: Any, context: Any, builder: Any, degree: int, args: Sequence[Any]
) -> list[Any]:
    """Emit `function` for one degree, a vector at a time, and return its results as `Lanes`."""
    names = {name: _emitter(builder, name) for name in EMITTERS}
    names |= {"load": _Rows.__getitem__, "store": _Rows.__setitem__}  # type: ignore[dict-item]
    traced = FunctionType(function.__code__, function.__globals__ | names)
    results = []
    for part in range(REGISTERS):
        stand_ins = (_stand_in(context, builder, kind, value, part) for kind, value in args)
        results.append([value.vector for value in traced(degree, *stand_ins)])
    return [cgutils.pack_array(builder, parts) for parts in zip(*results, strict=True)]


def unrolled(function: Any, results: int) -> Any:
    """Return a version of `function(degree, *args)` for degrees from 1 to MAX_UNROLLED.

    Its arguments, `Lanes` or named tuples of arrays of rows, are passed as one tuple.
    It returns `results` lanes,
    and may branch only on the degree. Its stores are scratch: they never reach the arrays.
    """
    returned = types.containers.UniTuple(LANES, results)

    def generate(context: Any, builder: Any, signature: Any, args: Sequence[Any]) -> Any:
        pairs = list(zip(signature.args[1], cgutils.unpack_tuple(builder, args[1]), strict=True))
        slot = cgutils.alloca_once(builder, context.get_value_type(returned))
        done = builder.append_basic_block()
        switch = builder.switch(args[0], done)
        for degree in range(1, MAX_UNROLLED + 1):
            builder.position_at_end(builder.append_basic_block())
            switch.add_case(degree, builder.block)
            lanes = _trace(function, context, builder, degree, pairs)
            builder.store(cgutils.pack_array(builder, lanes), slot)
            builder.branch(done)
        builder.position_at_end(done)
        return builder.load(slot)

    declared = intrinsic(lambda context, degree, args: (returned(types.intp, args), generate))
    twin_of(declared)(lambda degree, args: interpreted(function)(degree, *args))
    return declared
