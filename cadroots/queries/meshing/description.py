"""Writes a solid as a `Logic` over functions that are as smooth as can be.

Each min, max and abs that adds to an expression becomes a union or an intersection, so that its
edge is as sharp as any other. Functions that differ by a factor become one, so that faces which
they share are exactly flush.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from cadroots.algebra import expression as kinds
from cadroots.algebra.expression import ExpressionGraph
from cadroots.algebra.polynomial import Polynomial
from cadroots.geometry.affine import linear
from cadroots.geometry.composite import Composite
from cadroots.geometry.implicit.convex import symmetric_form
from cadroots.geometry.implicit.shape import Implicit
from cadroots.geometry.solid import Solid
from cadroots.queries.meshing.expansions import PolynomialFunction, TapeFunction, taylor_powers
from cadroots.queries.meshing.functions import COINCIDENT, Functions, Smooth
from cadroots.queries.meshing.grid import Cube
from cadroots.queries.meshing.logic import ALL, ANY, NOT, Clause, Leaf, Logic
from cadroots.ranges.tape import Tape

MAX_BRANCHES = 4096
"""How often one expression is taken apart at a kink. Kinks that remain cost more cells."""

MAX_ADDED_KINKS = 4
"""A sum of n kinks has 2^n branches. One with more than these is left whole."""

MAX_ROOT_TERMS = 200
"""The most terms of q for which a polynomial is recognised as q^2 - r^2."""

_TINY = Fraction(1, 2**1000)
_TIE_BREAKER = np.sqrt(np.arange(2.0, 18.0) + np.pi).reshape(4, 4)

Sum = dict[int, Fraction]
"""The factor of each node of a graph. The node of the number 1 holds the constant."""


class Description:
    """The `logic` and the `functions` of the union of some shapes, in the unit cube of a frame."""

    def __init__(self, shapes: list[Any], frame: Cube) -> None:
        self._frame, self._graph = frame, ExpressionGraph()
        self._one = self._graph.number(1)
        self._placement = np.eye(4, dtype=object) * Fraction(frame.side)
        self._placement[:, 3] = [*map(Fraction, frame.origin.tolist()), Fraction(1)]
        self._forms: list[Any] = []
        self._numbers: dict[bytes, int] = {}
        self._others: dict[int | Polynomial, tuple[Leaf, Smooth]] = {}
        self._quadratic: dict[int, Polynomial | None] = {}
        self._radicands: dict[int, int] = {}  # of the square roots that have been continued
        self._branches = 0

        self.logic = Logic(Clause(ANY, [self._shape(shape) for shape in shapes]))
        numbers = self.logic.functions  # the others were counted down from -1
        self.logic.functions = np.where(numbers < 0, len(self._forms) - 1 - numbers, numbers)
        scale = float(np.abs(frame.origin).max() / frame.side) + 1
        others = [function for _, function in self._others.values()]
        self.functions = Functions(np.reshape(self._forms, (-1, 4, 4)), others, scale)

    def _shape(self, shape: Any) -> Clause | Leaf:
        if isinstance(shape, Composite):
            return shape._fold(lambda _, operand: self._shape(operand), _combined)
        if isinstance(shape, Solid) and shape.kind == "capsule":
            return Clause(
                ANY, [self._within(self._quadric(f), walls) for f, walls in shape._faces()]
            )
        if isinstance(shape, Solid):
            return Clause(ALL, [self._quadric(face) for face, _ in shape._faces()])
        return self._within(self._implicit(shape), shape._walls())

    def _within(self, part: Clause | Leaf, walls: list[Polynomial]) -> Clause:
        return Clause(ALL, [part, *(self._quadric(-wall) for wall in walls)])

    def _quadric(self, polynomial: Polynomial) -> Leaf:
        """Return the inside of a quadric in the world's coordinates."""
        exact = self._placement.T @ np.array(symmetric_form(polynomial), object) @ self._placement
        form = (exact / (np.abs(exact).max() or 1)).astype(float)
        form[3, 3] -= not form.any()  # 0 <= 0 holds everywhere
        sign = 1 if (form * _TIE_BREAKER).sum() > 0 else -1
        key = np.rint(sign * form * (4 / COINCIDENT)).astype(np.int64).tobytes()
        if key not in self._numbers:
            self._numbers[key] = len(self._forms)
            self._forms.append(sign * form)
        return Leaf(self._numbers[key], sign)

    def _implicit(self, shape: Implicit) -> Clause | Leaf:
        if shape.degree is not None and shape.degree <= 2:
            return self._quadric(shape._polynomial)
        self._branches = 0
        if shape.degree and (square := _as_square(shape._polynomial)) is not None:
            lead, root, level = square  # a thin wall, whose two sides are easier apart
            sides = [self._implicit(Implicit(root * sign - level)) for sign in (1, -1)]
            return Clause(ALL, sides) if lead > 0 else Clause(NOT, [Clause(ALL, sides)])
        if shape.degree and (powers := taylor_powers(shape._normalisation.local)) is not None:
            lead = Fraction(max(shape._polynomial.terms.items())[1])
            make = partial(PolynomialFunction, shape._normalisation, powers, self._frame)
            return self._other(shape._polynomial * (1 / lead), lead, make)
        top, domain = self._copied(*shape._tree)
        return Clause(ALL, [self._inside(self._sum(node)) for node in (top, *domain)])

    def _other(self, key: int | Polynomial, factor: Fraction, make: Callable[[], Smooth]) -> Leaf:
        """Return the inside of `factor` times `key`. `make` gives that function, if it is new."""
        sign = 1 if factor > 0 else -1
        if key not in self._others:
            self._others[key] = Leaf(-1 - len(self._others), sign), make()
        first = self._others[key][0]
        return Leaf(first.function, first.sign * sign)

    def _copied(self, source: ExpressionGraph, top: int) -> tuple[int, list[int]]:
        """Return an expression, and others that are at most zero where it is defined.

        It is continued beyond there, so that the end of its domain is a face like any other.
        """
        graph, cube = self._graph, self._frame.world(np.array([[0.0], [1.0]])).T[None]
        copies: dict[int, int] = {}
        domain = []
        for index in source.reached([top]):
            kind, _, second, number = node = source.nodes[index]
            operands = [copies[operand] for operand in node.operands]
            if kind in (kinds.SQRT, kinds.LOG, kinds.X_LOG_X):
                least = 0 if kind == kinds.SQRT else _TINY
                if not Tape(graph, operands, 3).bounds(cube, slopes=False).values[0, 0, 0] >= least:
                    domain.append(graph.negated(operands[0]))
                    operands = [graph.call("max", [operands[0], graph.number(least)])]
                    self._radicands[graph.node(kinds.SQRT, *operands)] = copies[node.first]
            if kind == kinds.VARIABLE:
                copies[index] = graph.variable(second)
            elif kind == kinds.NUMERAL:
                copies[index] = graph.number(number)
            else:
                copies[index] = graph.node(kind, *operands, *[second] * (kind == kinds.POWER))
        return copies[top], domain

    def _sum(self, top: int, factor: Fraction = Fraction(1), rest: Sum | None = None) -> Sum:
        """Return `rest` plus `factor` times a node, whose sums and multiples are taken apart."""
        graph, terms, waiting = self._graph, dict(rest or {}), {top: factor}
        while waiting:
            index = max(waiting)  # all that refers to it has been taken apart
            node, factor = graph.nodes[index], waiting.pop(index)
            constants = [graph.constant(operand) for operand in node.operands]
            if node.kind in (kinds.PLUS, kinds.NEGATE):
                parts = [(k, factor if node.kind == kinds.PLUS else -factor) for k in node.operands]
            elif node.kind == kinds.MULTIPLY and constants[0] is not None:
                parts = [(node.second, factor * constants[0])]
            elif node.kind == kinds.MULTIPLY and constants[1] is not None:
                parts = [(node.first, factor * constants[1])]
            else:
                if node.kind == kinds.NUMERAL:
                    index, factor = self._one, factor * node.number
                terms[index], parts = terms.get(index, 0) + factor, []
            for operand, share in parts:
                waiting[operand] = waiting.get(operand, 0) + share
        return {index: factor for index, factor in terms.items() if factor}

    def _inside(self, terms: Sum) -> Clause | Leaf:
        """Return the points at which a sum is at most zero."""
        leaves: list[Clause | Leaf] = []
        waiting = [(terms, leaves)]
        while waiting:
            terms, parts = waiting.pop()
            roots = [k for k in terms if k in self._radicands]
            if len(roots) == 1 and self._branches < MAX_BRANCHES:
                # At the end of its domain a root is infinitely steep, and its square is not.
                self._branches += 1
                factor = terms.pop(roots[0])
                square = self._sum(self._graph.power(self._total(terms), 2), -1 / factor)
                parts.append(clause := Clause(ALL if factor > 0 else ANY, []))
                squared = self._sum(self._radicands[roots[0]], factor, square)
                waiting += (terms, clause.parts), (squared, clause.parts)
                continue
            terms = self._unwrapped(terms)
            kinks = [k for k in terms if self._graph.nodes[k].kind in (kinds.MINIMUM, kinds.ABS)]
            if not 0 < len(kinks) <= MAX_ADDED_KINKS or self._branches >= MAX_BRANCHES:
                parts.append(self._leaf(terms))
                continue
            self._branches += 1
            node, factor = self._graph.nodes[kinks[0]], terms.pop(kinks[0])
            is_min = node.kind == kinds.MINIMUM
            clause = Clause(ANY if is_min == (factor > 0) else ALL, [])
            parts.append(clause)
            for side in (
                (node.first, factor),
                (node.second, factor) if is_min else (node.first, -factor),
            ):
                waiting.append((self._sum(*side, terms), clause.parts))
        return leaves[0]

    def _unwrapped(self, terms: Sum) -> Sum:
        """Rewrite sqrt(a) - r as a - r^2, and a^2 - r^2 as abs(a) - r. The signs are the same."""
        others = [index for index in terms if index != self._one]
        if len(others) != 1:
            return terms
        node, factor = self._graph.nodes[others[0]], terms[others[0]]
        level = -terms.get(self._one, 0) / factor
        if level > 0 and node.kind == kinds.SQRT:
            return self._sum(node.first, factor, {self._one: -factor * level**2})
        if _TINY < level < 1 / _TINY and (node.kind, node.second) == (kinds.POWER, 2):
            size = self._graph.node(kinds.ABS, node.first)
            return {size: factor, self._one: -factor * Fraction(math.sqrt(level))}
        return terms

    def _total(self, terms: Sum) -> int:
        graph = self._graph
        parts = [graph.times(graph.number(terms[k]), k) for k in sorted(terms)]
        return graph.total([graph.number(0), *parts])

    def _leaf(self, terms: Sum) -> Leaf:
        graph, first = self._graph, terms[max(terms)] if terms else Fraction(1)
        top = self._total({index: factor / first for index, factor in terms.items()})
        if (polynomial := self._as_quadric(top)) is not None:
            return self._quadric(polynomial * first)
        signed = top if first > 0 else graph.negated(top)
        return self._other(top, first, partial(TapeFunction, graph, signed, self._frame))

    def _as_quadric(self, top: int) -> Polynomial | None:
        """Return a node as a polynomial, if no part of it has a degree above 2."""
        known = self._quadratic
        for index in self._graph.reached([top]):
            if index in known:
                continue
            node, value = self._graph.nodes[index], None
            parts: list[Any] = [known[operand] for operand in node.operands]
            if any(part is None for part in parts):
                pass
            elif node.kind == kinds.NUMERAL:
                value = linear([0, 0, 0, node.number])
            elif node.kind == kinds.VARIABLE:
                value = linear([int(axis == node.second) for axis in range(4)])
            elif node.kind in (kinds.PLUS, kinds.NEGATE):
                value = parts[0] + parts[1] if node.kind == kinds.PLUS else -parts[0]
            elif node.kind == kinds.MULTIPLY or (node.kind, node.second) == (kinds.POWER, 2):
                value = parts[0] * parts[-1]
            known[index] = value if value is not None and value.total_degree <= 2 else None
        return known[top]


def _as_square(polynomial: Polynomial) -> tuple[Fraction, Polynomial, Fraction] | None:
    """Write a polynomial as c (q^2 - r^2) if it is one, and return c, q and r, which is rounded."""
    top, lead = max(polynomial.terms.items())
    half = tuple(k // 2 for k in top)
    root = Polynomial(polynomial.variables, {half: 1})
    rest = polynomial * (1 / Fraction(lead)) - root * root
    for _ in range(MAX_ROOT_TERMS):  # long division, from the first term in lexical order
        if rest.total_degree == 0:
            level = -Fraction(sum(rest.terms.values()))
            usable = _TINY < level < 1 / _TINY
            return (Fraction(lead), root, Fraction(math.sqrt(level))) if usable else None
        powers, c = max(rest.terms.items())
        powers = tuple(k - j for k, j in zip(powers, half, strict=True))
        if min(powers) < 0 or powers >= half:
            break
        term = Polynomial(polynomial.variables, {powers: Fraction(c) / 2})
        rest, root = rest - term * (root * 2 + term), root + term
    return None


def _combined(operator: str, left: Clause | Leaf, right: Clause | Leaf) -> Clause | Leaf:
    right = Clause(NOT, [right]) if operator == "-" else right
    return Clause(ANY if operator == "|" else ALL, [left, right])
