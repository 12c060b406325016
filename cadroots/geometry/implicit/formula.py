"""An equation that is not polynomial: as it was written, and how it has been moved since."""

from typing import Any, NamedTuple

from cadroots.algebra.expression import NUMERAL, VARIABLE, ExpressionGraph
from cadroots.algebra.grammar import AS_EQUATION
from cadroots.algebra.polynomial import Polynomial
from cadroots.algebra.tokens import PI_TOKEN, tokenize
from cadroots.algebra.tree_parser import parse_tree
from cadroots.geometry.affine import XYZ

_SPACED = {"+": " + ", "-": " - ", ",": ", "}


class Tree(NamedTuple):
    """An expression in x, y and z, which are the variables 0 to 2 of its graph."""

    graph: ExpressionGraph
    top: int

    @classmethod
    def of_polynomial(cls, polynomial: Polynomial) -> "Tree":
        """Return the sum of a polynomial's terms."""
        graph = ExpressionGraph()
        return cls(graph, graph.polynomial(polynomial, [graph.variable(k) for k in range(3)]))

    @property
    def axes(self) -> set[int]:
        """The variables that it reads."""
        nodes = (self.graph.nodes[index] for index in self.graph.reached([self.top]))
        return {node.second for node in nodes if node.kind == VARIABLE}

    def copy_into(self, graph: ExpressionGraph, axes: list[int]) -> int:
        """Add it to another graph, with the given nodes for x, y and z. Return its top there."""
        copies: dict[int, int] = {}
        for index in self.graph.reached([self.top]):
            node = self.graph.nodes[index]
            if node.kind == VARIABLE:
                copies[index] = axes[node.second]
            elif node.kind == NUMERAL:
                copies[index] = graph.number(node.number)
            else:
                operands = [copies[k] for k in node.operands]
                copies[index] = graph.node(node.kind, *operands, *node[1 + len(operands) : 3])
        return copies[self.top]


class Formula(NamedTuple):
    """The `tokens` of lhs - rhs, in which x, y and z stand for the linear `coordinates`."""

    tokens: tuple[str, ...]
    coordinates: tuple[Polynomial, ...]

    @classmethod
    def read(cls, expression: Any) -> "Formula":
        """Check text or a sympy expression, and keep it."""
        graph = ExpressionGraph()
        parse_tree(
            expression, graph, {v: graph.variable(k) for k, v in enumerate(XYZ)}, AS_EQUATION
        )
        tokens = ["pi" if t == PI_TOKEN else t for t in tokenize(expression, "expression")[0]]
        for at, token in enumerate(tokens):
            if token in AS_EQUATION[0]:
                right = tokens[at + 1 :]
                right = right if len(right) == 1 else ["(", *right, ")"]
                tokens = tokens[:at] + ([] if right == ["0"] else ["-", *right])
                break
        return cls(tuple(tokens), tuple(Polynomial.variable(k, XYZ) for k in range(3)))

    def substitute(self, coordinates: list[Polynomial]) -> "Formula":
        """Return the formula at the given linear functions of x, y and z."""
        return Formula(self.tokens, tuple(c.substitute(coordinates) for c in self.coordinates))

    def tree(self) -> Tree:
        """Return lhs - rhs in world coordinates."""
        graph = ExpressionGraph()
        axes = [graph.variable(k) for k in range(3)]
        nodes = {v: graph.polynomial(c, axes) for v, c in zip(XYZ, self.coordinates, strict=True)}
        return Tree(graph, parse_tree(" ".join(self.tokens), graph, nodes, AS_EQUATION).top)

    def __str__(self) -> str:
        """Write it as exact text that the parser reads."""
        texts = {v: str(c) for v, c in zip(XYZ, self.coordinates, strict=True)}
        words = _SPACED | {v: text if text in XYZ else f"({text})" for v, text in texts.items()}
        parts, after_operand = [], False
        for token in self.tokens:
            is_sign = token in "+-" and not after_operand
            parts.append(token if is_sign else words.get(token, token))
            after_operand = token[-1].isalnum() or token[-1] in ")."
        return "".join(parts)
