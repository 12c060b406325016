"""The derivative of an expression tree, as another."""

from functools import partial, reduce

from cadroots.algebra import expression as kinds
from cadroots.algebra.expression import ExpressionGraph


def tree_derivative(graph: ExpressionGraph, top: int, axis: int) -> int | None:
    """Return the node of a partial derivative; None if the expression has abs, min or max."""
    zero = graph.number(0)
    slopes: dict[int, int] = {}
    for index in graph.reached([top]):
        node = graph.nodes[index]
        if node.kind in (kinds.ABS, kinds.MINIMUM):
            return None
        terms = [
            graph.node(kinds.MULTIPLY, slopes[operand], rate)
            for operand, rate in zip(node.operands, _rates(graph, index), strict=True)
            if slopes[operand] != zero
        ]
        if node.kind == kinds.VARIABLE and node.second == axis:
            terms = [graph.number(1)]
        slopes[index] = reduce(partial(graph.node, kinds.PLUS), terms) if terms else zero
    return slopes[top]


def _rates(graph: ExpressionGraph, index: int) -> list[int]:
    """Return the derivatives of an operation by each of its operands."""
    kind, a, b, _ = graph.nodes[index]
    match kind:
        case kinds.PLUS:
            return [graph.number(1)] * 2
        case kinds.MULTIPLY:
            return [b, a]
        case kinds.NEGATE:
            return [graph.number(-1)]
        case kinds.INVERSE:
            return [graph.negated(graph.power(index, 2))]
        case kinds.POWER:
            return [graph.times(graph.number(b), a if b == 2 else graph.node(kind, a, b - 1))]
        case kinds.SIN:
            return [graph.node(kinds.COS, a)]
        case kinds.COS:
            return [graph.negated(graph.node(kinds.SIN, a))]
        case kinds.EXP:
            return [index]
        case kinds.LOG:
            return [graph.node(kinds.INVERSE, a)]
        case kinds.X_LOG_X:
            return [graph.total([graph.node(kinds.LOG, a), graph.number(1)])]
        case kinds.SQRT:
            return [graph.inverse(graph.total([index, index]))]
    return []
