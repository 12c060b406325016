"""Turns an expression tree into a short program for packets.

Sums, signs and constant factors gather in one step, a sine and a cosine of one angle share a step,
and powers become squares and products. Registers 0 to 2 hold x, y and z.
"""

from typing import NamedTuple

import numpy as np

from cadroots.algebra import expression as kinds
from cadroots.geometry.implicit.formula import Tree
from cadroots.numerics.arrays import Records, dtype_of
from cadroots.numerics.rounding import ROUND_UP, UNIT_ROUNDOFF
from cadroots.ranges.intervals import FloatRange, interval_product, interval_sum
from cadroots.ranges.tape import KINKED, Tape

_MOST_TERMS = 16
"""A longer sum gets a register of its own, so that the work stays linear in the tree's size."""

_OFFSET = -1
"""Stands for the number 1 among the registers of a sum."""

_ONCE = 1.0, 1.0

Combination = dict[int, FloatRange]
"""The factor of each register in a sum."""


class LaneStep:
    """An operation of `algebra.expression` on the registers `first` and `second`.

    PLUS sums the terms from `first` up to `second`, of which the first is a constant. POWER is a
    square. SIN also fills the register after `target` with the cosine.
    """

    kind: int
    target: int
    first: int
    second: int


class LaneTerm:
    """A register times `factor`. `error` covers that of the factor, and the sum's roundings."""

    register: int
    factor: float
    error: float


LANE_STEP, LANE_TERM = dtype_of(LaneStep), dtype_of(LaneTerm)


class LaneProgram(NamedTuple):
    """The expression's value is left in the register `top`."""

    steps: Records
    terms: Records
    registers: int
    top: int


def lane_program(tree: Tree) -> LaneProgram | None:
    """Return the program; None if floats cannot settle a constant's sign, or that it is defined."""
    graph, order = tree.graph, tree.graph.reached([tree.top])
    constant: dict[int, bool] = {}
    for index in order:
        node = graph.nodes[index]
        constant[index] = node.kind != kinds.VARIABLE and all(map(constant.get, node.operands))
    fixed = [index for index in order if constant[index]]
    numbers = Tape(graph, fixed, 0).bounds(np.zeros((1, 3, 2)))
    if (numbers.states > KINKED).any():
        return None
    sums: dict[int, Combination] = {
        index: {_OFFSET: (low, high)}
        for index, (low, high) in zip(fixed, numbers.values[0].tolist(), strict=True)
    }
    writer = _Writer()
    with np.errstate(all="ignore"):
        for index in order:
            if not constant[index]:
                node = graph.nodes[index]
                sums[index] = writer.operation(node, *(sums[k] for k in node.operands))
        top = writer.register(sums[tree.top])
    terms = np.array(writer.terms, LANE_TERM)
    signed = (terms["error"] < abs(terms["factor"])) | (terms["register"] == _OFFSET)
    if not (signed.all() and np.isfinite(terms["error"]).all()):
        return None
    return LaneProgram(np.array(writer.steps, LANE_STEP), terms, writer.registers, top)


class _Writer:
    def __init__(self) -> None:
        self.steps: list[tuple[int, int, int, int]] = []
        self.terms: list[tuple[int, float, float]] = []
        self.registers = 3
        self._known: dict[object, int] = {}

    def operation(self, node: kinds.Operation, *operands: Combination) -> Combination:
        if node.kind == kinds.VARIABLE:
            return {node.second: _ONCE}
        a, b = operands[0], operands[-1]
        if node.kind == kinds.NEGATE:
            return _times(a, (-1.0, -1.0))
        if node.kind == kinds.PLUS:
            total = a | b | {k: interval_sum(a[k], b[k]) for k in a.keys() & b.keys()}
            return total if len(total) <= _MOST_TERMS else {self.register(total): _ONCE}
        if node.kind == kinds.MULTIPLY and (a.keys() == {_OFFSET} or b.keys() == {_OFFSET}):
            return _times(b, a[_OFFSET]) if a.keys() == {_OFFSET} else _times(a, b[_OFFSET])
        registers = list(map(self.register, operands))
        if node.kind == kinds.POWER:
            return {self._power(registers[0], node.second): _ONCE}
        if node.kind == kinds.COS:
            return {self._step(kinds.SIN, *registers) + 1: _ONCE}
        return {self._step(node.kind, *registers): _ONCE}

    def register(self, total: Combination) -> int:
        """Return a register that holds a sum."""
        parts = sorted((k, x) for k, x in total.items() if k != _OFFSET and x != (0, 0))
        offset = total.get(_OFFSET, (0.0, 0.0))
        if offset == (0, 0) and len(parts) == 1 and parts[0][1] == _ONCE:
            return parts[0][0]
        key = (_OFFSET, offset), *parts
        if key not in self._known:
            start = len(self.terms)
            for register, (low, high) in key:
                # Each term adds one rounding to the value, and two to each end of the range.
                rounding = 2 * len(key) * UNIT_ROUNDOFF * abs(low)
                self.terms.append((register, low, (high - low + rounding) * ROUND_UP))
            self._known[key] = self._step(kinds.PLUS, start, len(self.terms))
        return self._known[key]

    def _power(self, base: int, exponent: int) -> int:
        if exponent == 1:
            return base
        square = self._step(kinds.POWER, self._power(base, exponent // 2))
        return self._step(kinds.MULTIPLY, square, base) if exponent % 2 else square

    def _step(self, kind: int, first: int, second: int = 0) -> int:
        key = kind, first, second
        if key not in self._known:
            self._known[key] = self.registers
            self.steps.append((kind, self.registers, first, second))
            self.registers += 1 + (kind == kinds.SIN)
        return self._known[key]


def _times(total: Combination, factor: FloatRange) -> Combination:
    return {register: interval_product(own, factor) for register, own in total.items()}
