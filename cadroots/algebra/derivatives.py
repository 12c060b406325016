"""The derivative of an expression, as another expression of its graph."""

from fractions import Fraction

from cadroots.algebra import expression as kinds
from cadroots.algebra.expression import ExpressionGraph

_RAMP = 2**900


def derivative(graph: ExpressionGraph, top: int, axis: int) -> int:
    """Return the derivative by one variable. It holds wherever it and `top` are both analytic."""
    zero, one = graph.number(0), graph.number(1)
    slopes: dict[int, int] = {}
    for index in graph.reached([top]):
        node = graph.nodes[index]
        terms = [
            graph.times(_rate(graph, index, place), slopes[operand])
            for place, operand in enumerate(node.operands)
            if slopes[operand] != zero
        ]
        is_axis = node.kind == kinds.VARIABLE and node.second == axis
        slopes[index] = one if is_axis else graph.total([zero, *terms])
    return slopes[top]


def _rate(graph: ExpressionGraph, index: int, place: int) -> int:
    """Return the derivative of an operation by its first or second operand."""
    node, one, half = graph.nodes[index], graph.number(1), graph.number(Fraction(1, 2))
    a, other = node.operands[place], node.operands[-1 - place]
    match node.kind:
        case kinds.PLUS:
            return one
        case kinds.MULTIPLY:
            return other
        case kinds.MINIMUM:
            lead = _sign(graph, graph.total([other, graph.negated(a)]))
            return graph.times(half, graph.total([one, lead]))
        case kinds.NEGATE:
            return graph.negated(one)
        case kinds.INVERSE:
            return graph.negated(graph.power(index, 2))
        case kinds.POWER:
            return graph.times(graph.number(node.second), graph.power(a, node.second - 1))
        case kinds.SIN:
            return graph.node(kinds.COS, a)
        case kinds.COS:
            return graph.negated(graph.node(kinds.SIN, a))
        case kinds.EXP:
            return index
        case kinds.LOG:
            return graph.inverse(a)
        case kinds.X_LOG_X:
            return graph.total([one, graph.node(kinds.LOG, a)])
        case kinds.SQRT:
            return graph.times(half, graph.inverse(index))
    return _sign(graph, a)


def _sign(graph: ExpressionGraph, a: int) -> int:
    """Return -1 or 1, with a ramp between that no box of floats lies within."""
    ramp = graph.call("min", [graph.times(graph.number(_RAMP), a), graph.number(1)])
    return graph.call("max", [ramp, graph.number(-1)])
