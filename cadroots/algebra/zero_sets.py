"""Rewrites an equation into a tamer one with the same solutions wherever it is defined.

Denominators are cleared, each factor is taken once, and factors that cannot vanish are dropped.
So tan(x) = x becomes sin(x) - x cos(x) = 0, and x log(x)^2 = 0 becomes log(x) = 0.
"""

from collections.abc import Iterator, Sequence
from functools import reduce

from cadroots.algebra.expression import (
    ABS,
    EXP,
    INVERSE,
    LOG,
    MULTIPLY,
    NEGATE,
    PLUS,
    POWER,
    SQRT,
    X_LOG_X,
    ExpressionGraph,
)
from cadroots.algebra.expression_arithmetic import MAX_VARIABLE_DEGREE

_MAX_FACTORS = 16
"""A part with more is kept whole, which bounds the work on each node."""

Factors = dict[int, int]
"""A product of nodes to whole powers other than zero."""


def cleared(
    graph: ExpressionGraph, equations: Sequence[int], others: Sequence[int], nonzero: Sequence[int]
) -> list[int]:
    """Return a node for each equation.

    It has the equation's zeros among the points at which all of `equations` and `others` are
    defined, and none of `nonzero`, which are among them, vanishes.
    """
    forms: dict[int, Factors] = {}
    never_zero = list(nonzero)
    for index in graph.reached([*equations, *others]):
        form = _factors(graph, index, forms)
        small = len(form) <= _MAX_FACTORS and all(
            abs(k) <= MAX_VARIABLE_DEGREE for k in form.values()
        )
        forms[index] = form if small else {index: 1}
        if graph.nodes[index].kind in (INVERSE, LOG):
            never_zero.append(graph.nodes[index].first)

    def vanishing(top: int) -> Iterator[int]:
        """Yield factors such that `top` is zero exactly where one of them is."""
        pending, seen = [top], {top}
        while pending:
            for factor, exponent in forms[pending.pop()].items():
                node = graph.nodes[factor]
                if exponent < 0 or node.kind == EXP or node.number:
                    continue
                if node.kind not in (SQRT, ABS):
                    yield factor
                elif node.first not in seen:
                    seen.add(node.first)
                    pending.append(node.first)

    dropped = {factor for top in never_zero for factor in vanishing(top)}
    return [_multiplied(graph, dict.fromkeys({*vanishing(top)} - dropped, 1)) for top in equations]


def _factors(graph: ExpressionGraph, index: int, forms: dict[int, Factors]) -> Factors:
    """Return a product that equals a node wherever that is defined."""
    kind, first, second, _ = graph.nodes[index]
    if kind == NEGATE:
        return _merged(forms[first], {graph.number(-1): 1})
    if kind == MULTIPLY:
        return _merged(forms[first], forms[second])
    if kind in (INVERSE, POWER):
        return {f: k * (second if kind == POWER else -1) for f, k in forms[first].items()}
    if kind != PLUS:
        return {index: 1}
    a, b = forms[first], forms[second]
    if (zero := graph.number(0)) in a or zero in b:  # a term such as 0 log(x)
        return b if zero in a else a
    common = {factor: min(a.get(factor, 0), b.get(factor, 0)) for factor in a | b}
    divisor = {factor: -k for factor, k in common.items()}
    rests = [_multiplied(graph, _merged(form, divisor)) for form in (a, b)]
    return _merged(common, {graph.node(PLUS, *rests): 1})


def _merged(a: Factors, b: Factors) -> Factors:
    return {factor: k for factor in a | b if (k := a.get(factor, 0) + b.get(factor, 0))}


def _multiplied(graph: ExpressionGraph, factors: Factors) -> int:
    """Return the node of a product with positive exponents, with each x log(x) as one operation."""
    for factor in list(factors):
        kind, argument, *_ = graph.nodes[factor]
        if kind == LOG and factor in factors and argument in factors:
            factors = _merged(factors, {factor: -1, argument: -1, graph.node(X_LOG_X, argument): 1})
    powers = [f if k == 1 else graph.node(POWER, f, k) for f, k in sorted(factors.items())]
    return reduce(lambda a, b: graph.node(MULTIPLY, a, b), powers) if powers else graph.number(1)
