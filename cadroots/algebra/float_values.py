"""The value and the gradient of an expression tree in floating point, with no error bound."""

import math
from typing import Any

import numpy as np

from cadroots.algebra import expression as kinds
from cadroots.algebra.expression import ExpressionGraph, Operation
from cadroots.numerics.arrays import Floats
from cadroots.numerics.rounding import nearest_float

_ENTRIES_AT_A_TIME = 1 << 20
"""Points times operations, which bounds the memory."""


def float_values(graph: ExpressionGraph, top: int, points: Floats, *, slopes: bool) -> Floats:
    """Return the (k,) values at (k, n) points, or the (k, n) gradients. Undefined ones are NaN.

    At a kink of abs, min or max the gradient is that of one side.
    """
    order = graph.reached([top])
    out = np.empty(points.shape if slopes else len(points))
    size = max(_ENTRIES_AT_A_TIME // len(order), 256)
    for start in range(0, len(points), size):
        columns = np.ascontiguousarray(points[start : start + size].T)
        values: dict[int, Any] = {}
        with np.errstate(all="ignore"):
            for index in order:
                node = graph.nodes[index]
                values[index] = _value(node, columns, *(values[k] for k in node.operands))
            out[start : start + size] = (
                _gradient(graph, order, values, columns.shape).T if slopes else values[top]
            )
    return out


def _gradient(
    graph: ExpressionGraph, order: list[int], values: dict[int, Any], shape: tuple[int, ...]
) -> Floats:
    """Apply the chain rule from the top down."""
    gradient = np.zeros(shape)
    weights: dict[int, Any] = {order[-1]: 1.0}
    for index in reversed(order):
        node, weight = graph.nodes[index], weights.pop(index)
        if node.kind == kinds.VARIABLE:
            gradient[node.second] += weight
        rates = _rates(node, values[index], *(values[k] for k in node.operands))
        for operand, rate in zip(node.operands, rates, strict=True):
            # The side of a minimum that is not taken counts for nothing, however steep it is.
            term = np.where((weight == 0) | (rate == 0), 0.0, weight * rate)
            weights[operand] = weights.get(operand, 0.0) + term
    return np.where(np.isnan(values[order[-1]]), math.nan, gradient)


def _value(node: Operation, columns: Floats, a: Any = None, b: Any = None) -> Any:
    match node.kind:
        case kinds.NUMERAL:
            return np.float64(nearest_float(node.number))
        case kinds.PI:
            return np.float64(math.pi)
        case kinds.VARIABLE:
            return columns[node.second]
        case kinds.INVERSE:
            return 1 / np.where(a == 0, math.nan, a)
        case kinds.POWER:
            return a**node.second
        case kinds.LOG:
            return np.log(np.where(a == 0, math.nan, a))
    return _FUNCTIONS[node.kind](*(a, b)[: len(node.operands)])


_FUNCTIONS: dict[int, Any] = {
    kinds.NEGATE: np.negative,
    kinds.SIN: np.sin,
    kinds.COS: np.cos,
    kinds.EXP: np.exp,
    kinds.SQRT: np.sqrt,
    kinds.ABS: np.abs,
    kinds.PLUS: np.add,
    kinds.MULTIPLY: np.multiply,
    kinds.MINIMUM: np.minimum,
}


def _rates(node: Operation, value: Any, a: Any = None, b: Any = None) -> tuple[Any, ...]:
    """Return the derivatives of an operation by each of its operands."""
    match node.kind:
        case kinds.PLUS:
            return 1.0, 1.0
        case kinds.MULTIPLY:
            return b, a
        case kinds.MINIMUM:
            return 1.0 * (a <= b), 1.0 * (a > b)
        case kinds.NEGATE:
            return (-1.0,)
        case kinds.INVERSE:
            return (-value * value,)
        case kinds.POWER:
            return (node.second * a ** (node.second - 1),)
        case kinds.SIN:
            return (np.cos(a),)
        case kinds.COS:
            return (-np.sin(a),)
        case kinds.EXP:
            return (value,)
        case kinds.LOG:
            return (1 / a,)
        case kinds.SQRT:
            return (0.5 / value,)
        case kinds.ABS:
            return (np.copysign(1.0, a),)
    return ()
