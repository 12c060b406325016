"""Rewrites an expression so that its slopes are of use on its zero set, which stays the same."""

from cadroots.algebra.expression import ABS, MULTIPLY, NEGATE, PLUS, POWER, SQRT, ExpressionGraph
from cadroots.geometry.implicit.formula import Tree
from cadroots.numerics.arrays import Floats
from cadroots.ranges.tape import PARTLY_DEFINED, Tape

_DEEPEST_ROOT = 8
"""How many operations above it a square root may have, to be solved for."""


def with_same_zeros(tree: Tree, box: Floats) -> Tree:
    """Drop outer powers, and square away a root whose domain ends in a (3, 2) box."""
    graph = ExpressionGraph()
    top = tree.copy_into(graph, [graph.variable(axis) for axis in range(3)])
    while graph.nodes[top].kind in (NEGATE, POWER, SQRT, ABS):
        top = graph.nodes[top].first
    for root, value in _solved_roots(graph, top, graph.number(0), _DEEPEST_ROOT):
        if Tape(graph, [root], 0).bounds(box[None]).states[0, 0] == PARTLY_DEFINED:
            # sqrt(g) = v holds just where g = v^2 and v >= 0.
            excess = graph.total([graph.nodes[root].first, graph.negated(graph.power(value, 2))])
            return Tree(graph, graph.call("max", [graph.node(ABS, excess), graph.negated(value)]))
    return Tree(graph, top)


def _solved_roots(
    graph: ExpressionGraph, top: int, value: int, depth: int
) -> list[tuple[int, int]]:
    """Return each square root for which top = value can be solved, with what it then equals."""
    node = graph.nodes[top]
    if node.kind == SQRT or not depth:
        return [(top, value)] * (node.kind == SQRT)
    if node.kind == NEGATE:
        return _solved_roots(graph, node.first, graph.negated(value), depth - 1)
    found = []
    for part, other in (node.first, node.second), (node.second, node.first):
        if node.kind == PLUS:
            found += _solved_roots(
                graph, part, graph.total([value, graph.negated(other)]), depth - 1
            )
        elif node.kind == MULTIPLY and graph.constant(other):
            found += _solved_roots(graph, part, graph.times(value, graph.inverse(other)), depth - 1)
    return found
