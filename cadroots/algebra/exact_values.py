"""The exact value of an expression at a rational point, where that has the form a + b pi."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from cadroots.algebra import expression as kinds
from cadroots.algebra.expression import ExpressionGraph, Operation

_MOST_EXACT_BITS = 20_000
"""A longer number is given up, since nested powers would make it grow without limit."""

_RATIONAL_SINES = {0: 0, 1: 0.5, 3: 1, 5: 0.5, 6: 0, 7: -0.5, 9: -1, 11: -0.5}
"""sin(k pi / 6) by k."""


class ExactValue(NamedTuple):
    """`rational` + `pis` pi. As pi is irrational, it is zero only if both are."""

    rational: Fraction
    pis: Fraction = Fraction(0)


EXACT_ZERO = ExactValue(Fraction(0))


def exact_values(
    graph: ExpressionGraph, tops: Sequence[int], point: Sequence[Fraction | None]
) -> list[ExactValue | None] | None:
    """Return the value that each expression has if it is defined, or None where that is unknown.

    The whole result is None if one of them is proved to be undefined. A coordinate may be unknown.
    """
    values: dict[int, ExactValue | None] = {}
    for index in graph.reached(tops):
        node = graph.nodes[index]
        operands = [values[operand] for operand in node.operands]
        if _is_undefined(node, operands):
            return None
        if node.kind == kinds.VARIABLE:
            value = None if (x := point[node.second]) is None else ExactValue(x)
        elif node.kind == kinds.MULTIPLY and EXACT_ZERO in operands:
            value = EXACT_ZERO
        else:
            known = [a for a in operands if a is not None and _is_short(a, node)]
            value = _result(node, known) if len(known) == len(operands) else None
        values[index] = value
    return [values[top] for top in tops]


def _is_short(a: ExactValue, node: Operation) -> bool:
    bits = max(max(abs(x.numerator), x.denominator) for x in a).bit_length()
    return bits * (node.second if node.kind == kinds.POWER else 1) <= _MOST_EXACT_BITS


def _is_undefined(node: Operation, operands: list[ExactValue | None]) -> bool:
    if not operands or operands[0] is None or operands[0].pis:
        return False
    x = operands[0].rational
    if node.kind in (kinds.LOG, kinds.X_LOG_X):
        return x <= 0
    return (node.kind == kinds.INVERSE and x == 0) or (node.kind == kinds.SQRT and x < 0)


def _result(node: Operation, operands: list[ExactValue]) -> ExactValue | None:
    kind = node.kind
    if not operands:
        return ExactValue(node.number, Fraction(kind == kinds.PI))
    (a, b), (c, d) = operands[0], operands[-1]
    if kind == kinds.NEGATE:
        return ExactValue(-a, -b)
    if kind == kinds.PLUS:
        return ExactValue(a + c, b + d)
    if kind == kinds.MULTIPLY:
        return None if b and d else ExactValue(a * c, a * d + b * c)
    if kind in (kinds.SIN, kinds.COS):
        sixths = (6 * b + 3 * (kind == kinds.COS)) % 12
        sine = None if a or sixths.denominator > 1 else _RATIONAL_SINES.get(sixths.numerator)
        return None if sine is None else ExactValue(Fraction(sine))
    value = None if b or d else _rational_result(node, a, c)
    return None if value is None else ExactValue(value)


def _rational_result(node: Operation, a: Fraction, other: Fraction) -> Fraction | None:
    match node.kind:
        case kinds.INVERSE:
            return 1 / a
        case kinds.POWER:
            return a**node.second
        case kinds.ABS:
            return abs(a)
        case kinds.MINIMUM:
            return min(a, other)
        case kinds.SQRT:
            root = Fraction(math.isqrt(a.numerator), math.isqrt(a.denominator))
            return root if root * root == a else None
        case kinds.EXP:
            return Fraction(1) if a == 0 else None
    return Fraction(0) if a == 1 else None  # a logarithm
