"""A number type for kernels that holds one value for each ray of a packet.

`Lanes` is a few LLVM vectors of doubles and `Mask` as many of truth values, so code that uses them
reads like scalar code and always compiles to the host's SIMD instructions. Operators work lane by
lane in strict IEEE arithmetic, and a plain number stands for itself in every lane. In memory, a
`Lanes` is one row of a C-ordered (rows, PACKET_WIDTH) array. With AVX-512, rays are over 5 times as
fast as in packets of one.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.registry import cpu_target
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from cadroots.numerics.error_free import fma
from cadroots.runtime.interpreter import LaneArray, twin_of

_FEATURES = cpu_target.target_context.codegen().magic_tuple()[-1].split(",")
"""Of the processor. They are in the cache key, so a cached kernel has this process's widths."""

REGISTER_WIDTH = 8 if "+avx512f" in _FEATURES else 4
"""Doubles in a register. LLVM splits a longer vector, but then packs its masks needlessly."""

REGISTERS = 2 if REGISTER_WIDTH == 8 else 3
"""Enough independent work to hide most of the latency of a multiply-add, with few spills."""

PACKET_WIDTH = REGISTERS * REGISTER_WIDTH

Lanes = Any
Mask = Any
Emit = Callable[..., Any]
"""Takes an IR builder and one LLVM vector for each argument, and returns a vector."""

DOUBLES = ir.VectorType(ir.DoubleType(), REGISTER_WIDTH)
_INDEX = ir.IntType(32)


class _Kind(types.Type):
    """numba's name for `Lanes` or for `Mask`."""


LANES, _MASK = _Kind("Lanes"), _Kind("Mask")


@register_model(_Kind)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Kind) -> None:
        vector = DOUBLES if kind == LANES else ir.VectorType(ir.IntType(1), REGISTER_WIDTH)
        super().__init__(manager, kind, ir.ArrayType(vector, REGISTERS))


def registers(context: Any, builder: Any, kind: Any, value: Any) -> list[Any]:
    """Return the LLVM vectors of a `Lanes`, of a `Mask` or of a plain number."""
    if isinstance(kind, _Kind):
        return cgutils.unpack_tuple(builder, value, REGISTERS)
    scalar = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(DOUBLES(ir.Undefined), scalar, _INDEX(0))
    return [
        builder.shuffle_vector(first, first, ir.VectorType(_INDEX, REGISTER_WIDTH)(None))
    ] * REGISTERS


def addresses(context: Any, builder: Any, kind: Any, rows: Any, row: Any) -> list[Any]:
    """Return LLVM pointers to the vectors of one row of an array."""
    array = context.make_array(kind)(context, builder, rows)
    if numba.config.BOUNDSCHECK:
        cgutils.do_boundscheck(context, builder, row, builder.extract_value(array.shape, 0))
    start = builder.gep(array.data, [builder.mul(row, row.type(PACKET_WIDTH))], inbounds=True)
    start = builder.bitcast(start, DOUBLES.as_pointer())
    return [builder.gep(start, [_INDEX(k)], inbounds=True) for k in range(REGISTERS)]


def _lane_by_lane(emit: Emit) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, args: Sequence[Any]) -> Any:
        pairs = zip(signature.args, args, strict=True)
        operands = [registers(context, builder, kind, value) for kind, value in pairs]
        results = [emit(builder, *each) for each in zip(*operands, strict=True)]
        return cgutils.pack_array(builder, results)

    return generate


def _llvm(name: str, *constants: float) -> Emit:
    def emit(builder: Any, *args: Any) -> Any:
        operands = [*(DOUBLES([c] * REGISTER_WIDTH) for c in constants), *args]
        kind = ir.FunctionType(DOUBLES, [DOUBLES] * len(operands))
        function = cgutils.get_or_insert_function(
            builder.module, kind, f"llvm.{name}.v{REGISTER_WIDTH}f64"
        )
        return builder.call(function, operands)

    return emit


def _comparison(symbol: str) -> Emit:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


def _extreme(symbol: str) -> Emit:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(symbol, b, a), b, a)


EMITTERS: dict[str, Emit] = {
    "add": ir.IRBuilder.fadd,
    "sub": ir.IRBuilder.fsub,
    "mul": ir.IRBuilder.fmul,
    "truediv": ir.IRBuilder.fdiv,
    "abs": _llvm("fabs"),
    "fma": _llvm("fma"),
    "sign": _llvm("copysign", 1.0),
    "smaller": _extreme("<"),
    "broadcast": lambda builder, value: value,
}


def _binary(name: str, operand: _Kind, result: _Kind, emit: Emit) -> None:
    def typer(a: Any, b: Any) -> Any:
        usable = all(x == operand or isinstance(x, types.Float | types.Integer) for x in (a, b))
        return result if usable and operand in (a, b) else None

    in_place = [f"i{name.rstrip('_')}"] if operand == result else []
    for operation in (getattr(operator, spelling) for spelling in (name, *in_place)):
        type_callable(operation)(lambda context: typer)
        for pair in (_Kind, _Kind), (_Kind, types.Number), (types.Number, _Kind):
            lower_builtin(operation, *pair)(_lane_by_lane(emit))


def _unary(operation: Any, kind: _Kind, emit: Emit) -> None:
    type_callable(operation)(lambda context: lambda a: kind if a == kind else None)
    lower_builtin(operation, _Kind)(_lane_by_lane(emit))


for _name in "add", "sub", "mul", "truediv":
    _binary(_name, LANES, LANES, EMITTERS[_name])
for _name, _symbol in ("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">="):
    _binary(_name, LANES, _MASK, _comparison(_symbol))
_binary("and_", _MASK, _MASK, ir.IRBuilder.and_)
_binary("or_", _MASK, _MASK, ir.IRBuilder.or_)
_unary(operator.invert, _MASK, ir.IRBuilder.not_)
_unary(operator.neg, LANES, ir.IRBuilder.fneg)
_unary(abs, LANES, EMITTERS["abs"])
type_callable(fma)(lambda context: lambda a, b, c: LANES if LANES in (a, b, c) else None)
lower_builtin(fma, types.Any, types.Any, types.Any)(_lane_by_lane(EMITTERS["fma"]))


@intrinsic
def broadcast(context: Any, number: Any) -> Any:
    """The same number in every lane."""
    return LANES(number), _lane_by_lane(EMITTERS["broadcast"])


@intrinsic
def square_root(context: Any, a: Any) -> Any:
    """The square root."""
    return LANES(a), _lane_by_lane(_llvm("sqrt"))


@intrinsic
def sign(context: Any, a: Any) -> Any:
    """1 or -1, by the sign bit."""
    return LANES(a), _lane_by_lane(EMITTERS["sign"])


@intrinsic
def select(context: Any, mask: Any, a: Any, b: Any) -> Any:
    """`a` where `mask` holds, and `b` elsewhere."""
    return LANES(mask, a, b), _lane_by_lane(ir.IRBuilder.select)


@intrinsic
def larger(context: Any, a: Any, b: Any) -> Any:
    """The maximum; `a` if either is NaN."""
    return LANES(a, b), _lane_by_lane(_extreme(">"))


@intrinsic
def smaller(context: Any, a: Any, b: Any) -> Any:
    """The minimum; `a` if either is NaN."""
    return LANES(a, b), _lane_by_lane(EMITTERS["smaller"])


@intrinsic
def lane_bits(context: Any, mask: Any) -> Any:
    """The mask as an integer, whose bit i is lane i. It is true if any lane is."""

    def generate(context: Any, builder: Any, signature: Any, args: Sequence[Any]) -> Any:
        total = ir.IntType(64)(0)
        for k, vector in enumerate(registers(context, builder, mask, args[0])):
            part = builder.zext(builder.bitcast(vector, ir.IntType(REGISTER_WIDTH)), total.type)
            total = builder.or_(total, builder.shl(part, total.type(k * REGISTER_WIDTH)))
        return total

    return types.int64(mask), generate


@intrinsic
def load(context: Any, rows: Any, row: Any) -> Any:
    """`rows[row]`."""

    def generate(context: Any, builder: Any, signature: Any, args: Sequence[Any]) -> Any:
        places = addresses(context, builder, rows, *args)
        return cgutils.pack_array(builder, [builder.load(place, align=8) for place in places])

    return LANES(rows, types.intp), generate


@intrinsic
def store(context: Any, rows: Any, row: Any, value: Any) -> Any:
    """`rows[row] = value`."""

    def generate(context: Any, builder: Any, signature: Any, args: Sequence[Any]) -> Any:
        places = addresses(context, builder, rows, *args[:2])
        for vector, place in zip(registers(context, builder, value, args[2]), places, strict=True):
            builder.store(vector, place, align=8)
        return context.get_dummy_value()

    return types.none(rows, types.intp, value), generate


@twin_of(select)
def _select(mask: Any, a: Any, b: Any) -> LaneArray:
    return np.where(mask, a, b).view(LaneArray)


twin_of(broadcast)(lambda number: np.full(PACKET_WIDTH, number, float).view(LaneArray))
twin_of(square_root)(np.sqrt)
twin_of(sign)(lambda a: np.copysign(1.0, a))
twin_of(larger)(lambda a, b: _select(b > a, b, a))
twin_of(smaller)(lambda a, b: _select(b < a, b, a))
twin_of(lane_bits)(lambda mask: int.from_bytes(np.packbits(mask, bitorder="little"), "little"))
twin_of(load)(lambda rows, row: rows[row].copy().view(LaneArray))
twin_of(store)(operator.setitem)
