"""An expression tree in decimal arithmetic, for roots that floats cannot place well."""

import decimal
import math
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import partial

from cadroots.algebra import expression as kinds
from cadroots.algebra.expression import ExpressionGraph
from cadroots.numerics.arrays import Floats

_DIGITS = decimal.Context(prec=50, traps=[])
_DECIMAL_PI = Decimal("3.14159265358979323846264338327950288419716939937510582097494459")

_SECANT_STEPS = 4
"""On a range as narrow as rounding leaves, each gains some eight digits."""


def polished_root(
    graph: ExpressionGraph, top: int, origin: Floats, direction: Floats, ends: Floats
) -> float:
    """Return the t between `ends` of the one simple root along origin + t direction."""
    order, (low, high) = graph.reached([top]), ends.tolist()
    line = [(Decimal(o), Decimal(d)) for o, d in zip(origin, direction, strict=True)]
    with decimal.localcontext(_DIGITS):
        a, b = Decimal(low), Decimal(high)
        before = _value(graph, order, [o + a * d for o, d in line])
        for _ in range(_SECANT_STEPS):
            after = _value(graph, order, [o + b * d for o, d in line])
            step = after * (b - a) / (after - before)
            if not step.is_finite():
                break
            a, b, before = b, min(max(b - step, Decimal(low)), Decimal(high)), after
            if abs(float(b - a)) <= math.ulp(high):
                break
    return float(b)


def _value(graph: ExpressionGraph, order: list[int], point: Sequence[Decimal]) -> Decimal:
    values: dict[int, Decimal] = {}
    for index in order:
        node = graph.nodes[index]
        if node.kind == kinds.NUMERAL:
            value = Decimal(node.number.numerator) / node.number.denominator
        elif node.kind == kinds.VARIABLE:
            value = point[node.second]
        elif node.kind == kinds.POWER:
            value = values[node.first] ** node.second
        else:
            value = _IN_DECIMALS[node.kind](*(values[k] for k in node.operands))
        values[index] = value
    return value


def _wave(power: int, x: Decimal) -> Decimal:
    """Sum the series of cos, whose first term has power 0, or of sin."""
    x = x.remainder_near(2 * _DECIMAL_PI)
    total, term, square = Decimal(0), x if power else Decimal(1), -x * x
    while term.is_finite() and total + term != total:
        total, power = total + term, power + 2
        term *= square / (power * (power - 1))
    return total + term


_IN_DECIMALS: dict[int, Callable[..., Decimal]] = {
    kinds.PI: lambda: _DECIMAL_PI,
    kinds.NEGATE: Decimal.__neg__,
    kinds.INVERSE: lambda a: 1 / a,
    kinds.SIN: partial(_wave, 1),
    kinds.COS: partial(_wave, 0),
    kinds.EXP: Decimal.exp,
    kinds.LOG: Decimal.ln,
    kinds.SQRT: Decimal.sqrt,
    kinds.ABS: abs,
    kinds.PLUS: Decimal.__add__,
    kinds.MULTIPLY: Decimal.__mul__,
    kinds.MINIMUM: Decimal.min,
}
