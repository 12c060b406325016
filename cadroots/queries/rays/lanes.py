"""A number type for kernels that holds one value for each ray of a packet.

`Lanes` is an LLVM vector of WIDTH doubles and `Mask` one of as many truth values, so code that
uses them reads like scalar code and always compiles to the host's SIMD instructions. Operators
work lane by lane in strict IEEE arithmetic, and a plain number stands for itself in every lane.
In memory, a `Lanes` is one row of a C-ordered (rows, WIDTH) array.
"""

import operator
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 16
"""Four AVX2 registers: enough independent work to hide the latency of a chain of multiply-adds."""

Lanes = Any
Mask = Any
Triple = tuple[Lanes, Lanes, Lanes]

_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_INDEX = ir.IntType(32)


class _Vector(types.Type):
    """numba's name for either kind of vector."""


_LANES, _MASK = _Vector("Lanes"), _Vector("Mask")


@register_model(_Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        layout = _DOUBLES if kind == _LANES else ir.VectorType(ir.IntType(1), WIDTH)
        super().__init__(manager, kind, layout)


def _widened(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, _Vector):
        return value
    scalar = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_DOUBLES(ir.Undefined), scalar, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, WIDTH)(None))


def _lane_by_lane(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Turn `emit(builder, *vectors)` into a code generator that widens plain numbers first."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pairs = zip(signature.args, args, strict=True)
        return emit(builder, *(_widened(context, builder, kind, value) for kind, value in pairs))

    return generate


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *args: Any) -> Any:
        kind = ir.FunctionType(_DOUBLES, [_DOUBLES] * len(args))
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
        return builder.call(function, args)

    return emit


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


def _binary(operation: Any, operand: _Vector, result: _Vector, emit: Callable[..., Any]) -> None:
    def typer(a: Any, b: Any) -> Any:
        usable = all(x == operand or isinstance(x, types.Float | types.Integer) for x in (a, b))
        return result if usable and operand in (a, b) else None

    type_callable(operation)(lambda context: typer)
    for pair in (_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector):
        lower_builtin(operation, *pair)(_lane_by_lane(emit))


def _unary(operation: Any, kind: _Vector, emit: Callable[..., Any]) -> None:
    type_callable(operation)(lambda context: lambda a: kind if a == kind else None)
    lower_builtin(operation, _Vector)(_lane_by_lane(emit))


for _name, _emit in ("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv"):
    for _spelling in _name, f"i{_name}":
        _binary(getattr(operator, _spelling), _LANES, _LANES, getattr(ir.IRBuilder, _emit))
for _name, _emit in ("and_", "and_"), ("iand", "and_"), ("or_", "or_"), ("ior", "or_"):
    _binary(getattr(operator, _name), _MASK, _MASK, getattr(ir.IRBuilder, _emit))
for _name, _emit in ("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">="):
    _binary(getattr(operator, _name), _LANES, _MASK, _comparison(_emit))
_unary(operator.neg, _LANES, ir.IRBuilder.fneg)
_unary(operator.invert, _MASK, ir.IRBuilder.not_)
_unary(abs, _LANES, _llvm("fabs"))


@intrinsic
def spread(context: Any, number: Any) -> Any:
    """The same number in every lane."""
    return _LANES(number), _lane_by_lane(lambda builder, value: value)


@intrinsic
def fused(context: Any, a: Any, b: Any, c: Any) -> Any:
    """`a * b + c` with a single rounding."""
    return _LANES(a, b, c), _lane_by_lane(_llvm("fma"))


@intrinsic
def root(context: Any, a: Any) -> Any:
    """The square root."""
    return _LANES(a), _lane_by_lane(_llvm("sqrt"))


@intrinsic
def sign(context: Any, a: Any) -> Any:
    """1 or -1, by the sign bit."""
    ones = _DOUBLES([1.0] * WIDTH)
    return _LANES(a), _lane_by_lane(lambda builder, value: _llvm("copysign")(builder, ones, value))


@intrinsic
def select(context: Any, mask: Any, a: Any, b: Any) -> Any:
    """`a` where `mask` holds, and `b` elsewhere."""
    return _LANES(mask, a, b), _lane_by_lane(ir.IRBuilder.select)


def _extreme(symbol: str) -> Callable[..., Any]:
    return _lane_by_lane(lambda ir_, a, b: ir_.select(ir_.fcmp_ordered(symbol, b, a), b, a))


@intrinsic
def larger(context: Any, a: Any, b: Any) -> Any:
    """The maximum; `a` if either is NaN."""
    return _LANES(a, b), _extreme(">")


@intrinsic
def smaller(context: Any, a: Any, b: Any) -> Any:
    """The minimum; `a` if either is NaN."""
    return _LANES(a, b), _extreme("<")


@intrinsic
def bits(context: Any, mask: Any) -> Any:
    """The mask as an integer, whose bit i is lane i. It is true if any lane is."""

    def emit(builder: Any, value: Any) -> Any:
        return builder.zext(builder.bitcast(value, ir.IntType(WIDTH)), ir.IntType(64))

    return types.int64(mask), _lane_by_lane(emit)


def _row(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, args[0])
    if numba.config.BOUNDSCHECK:
        cgutils.do_boundscheck(context, builder, args[1], builder.extract_value(array.shape, 0))
    start = builder.gep(array.data, [builder.mul(args[1], args[1].type(WIDTH))])
    return builder.bitcast(start, _DOUBLES.as_pointer())


@intrinsic
def load(context: Any, rows: Any, row: Any) -> Any:
    """`rows[row]`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_row(context, builder, signature, args), align=8)

    return _LANES(rows, types.intp), generate


@intrinsic
def store(context: Any, rows: Any, row: Any, value: Any) -> Any:
    """`rows[row] = value`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lanes = _widened(context, builder, value, args[2])
        builder.store(lanes, _row(context, builder, signature, args), align=8)
        return context.get_dummy_value()

    return types.none(rows, types.intp, value), generate
