"""Reads text or sympy into an expression tree, with functions, pi and division."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from cadroots.algebra.expression import EXP, LOG, PI, SQRT, ExpressionGraph
from cadroots.algebra.grammar import Grammar
from cadroots.errors import InputError

MAX_TREE_TOKENS = 100_000
"""Of one expression: what is read in about a second."""

MAX_ROOT_ORDER = 64
"""The largest denominator of an exponent that is taken as nested square roots."""


class Relation(NamedTuple):
    """The node of the greater side minus the lesser, and whether `<` or `>` compared them."""

    top: int
    strict: bool


def parse_tree(
    expression: Any,
    graph: ExpressionGraph,
    variables: Mapping[str, int],
    form: tuple[tuple[str, ...], str],
    *,
    name: str = "expression",
) -> Relation:
    """Add an expression to a graph.

    variables: the node that each name stands for, which may itself be an expression.
    form: AS_EQUATION, AS_INEQUALITY or AS_FUNCTION, from `grammar`.
    """
    parser = _TreeParser(expression, graph, variables, name)
    return Relation(parser.relation(*form), "<" in parser.tokens or ">" in parser.tokens)


class _TreeParser(Grammar[int]):
    arithmetic: ExpressionGraph

    def __init__(
        self, expression: Any, graph: ExpressionGraph, variables: Mapping[str, int], name: str
    ) -> None:
        super().__init__(expression, name)
        if len(self.tokens) > MAX_TREE_TOKENS:
            raise InputError(
                f"{name}: too long: where there are terms that are not polynomial, the limit is "
                f"{MAX_TREE_TOKENS:,} numbers, names and signs"
            )
        self._declare(tuple(variables))
        self.arithmetic, self._nodes = graph, variables
        graph.name = name

    def _product(self, depth: int) -> int:
        graph, sign = self.arithmetic, self._sign()
        product = self._power(depth)
        while (operator := self.tokens[self.at]) in ("*", "/"):
            self.at += 1
            sign *= self._sign()
            factor = self._power(depth)
            product = graph.times(product, factor if operator == "*" else graph.inverse(factor))
        return product if sign > 0 else graph.negated(product)

    def _numeral(self, top: int, bottom: int) -> int:
        return self.arithmetic.number(Fraction(top, bottom))

    def _variable(self, token: str) -> int | None:
        return self._nodes.get(token)

    def _pi(self) -> int:
        return self.arithmetic.node(PI)

    def _call(self, depth: int) -> int:
        start, function = self.at, self.tokens[self.at]
        self.at += 1
        arguments = [self._inside(depth)]
        while self.tokens[self.at] == ",":
            arguments.append(self._inside(depth))
        if self.tokens[self.at] != ")":
            raise self._stray()
        several = function in ("min", "max")
        if several != (len(arguments) > 1):
            self.at = start
            raise self._error(
                f"{function}() takes {'two or more arguments' if several else 'one argument'}",
                f"write {function}({'x, y' if several else 'x'})",
            )
        return self.arithmetic.call(function, arguments)

    def _raised(self, base: int, sign: int, exponent: int, at: int) -> int:
        graph = self.arithmetic
        exponent = exponent if sign > 0 else graph.negated(exponent)
        value = graph.constant(exponent)
        if value is not None and MAX_ROOT_ORDER % value.denominator == 0:
            for _ in range(value.denominator.bit_length() - 1):
                base = graph.node(SQRT, base)
            return graph.power(base, value.numerator)
        if (graph.constant(base) or 0) > 0 or graph.nodes[base].kind in (PI, EXP):
            return graph.node(EXP, graph.times(exponent, graph.node(LOG, base)))
        self.at = at
        raise self._error(
            "an exponent must be a whole number or a fraction such as 1/2 or 3/4, unless the base "
            "is a positive number",
            "for x^y with x > 0, write exp(y*log(x))",
        )
