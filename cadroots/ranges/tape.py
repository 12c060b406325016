"""Bounds on expressions and their derivatives over boxes.

Expressions become a *tape*: a list of operations, which is data for one kernel. So a new
expression compiles nothing.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cadroots.algebra.expression import (
    ABS,
    COS,
    EXP,
    INVERSE,
    LOG,
    MULTIPLY,
    NEGATE,
    PI,
    PLUS,
    POWER,
    SIN,
    SQRT,
    VARIABLE,
    ExpressionGraph,
)
from cadroots.errors import InputError
from cadroots.numerics.arrays import Floats, Ints
from cadroots.numerics.rounding import float_above, float_below
from cadroots.ranges.intervals import (
    FloatRange,
    interval_abs,
    interval_exp,
    interval_hull,
    interval_inverse,
    interval_log,
    interval_power,
    interval_product,
    interval_sin_cos,
    interval_sqrt,
    interval_sum,
)
from cadroots.runtime.budget import WORK_PER_CALL
from cadroots.runtime.kernels import kernel, subroutine

SMOOTH, KINKED, UNBOUNDED_SLOPE, PARTLY_DEFINED, MAY_HAVE_POLE, UNDEFINED = range(6)
"""What is known of an expression on a box, from best to worst.

SMOOTH: it is analytic there.
KINKED: abs, min or max may switch. The slopes still bound every difference quotient.
UNBOUNDED_SLOPE: a square root's argument may be zero. From here on slopes mean nothing.
PARTLY_DEFINED: a square root's argument may be negative.
MAY_HAVE_POLE: a denominator may be zero, or a logarithm's argument may not be positive.
UNDEFINED: it is defined at no point.
"""

SIGNED_POLES = 3
"""How many denominators that change sign on a box can be taken one sign at a time."""

MAX_TAPE_ENTRIES = 2**22
"""Operations times (unknowns + 1): one box then takes 64 MB, and a tenth of a second."""

_ENTRY_WORK = 30  # multiplications that one value or slope is worth
_BELOW_MINUS_ONE_OVER_E = -0.37  # the least value of x log x; it falls up to x = 1 / e
_BELOW_ONE_OVER_E = 0.36


class TapeBounds(NamedTuple):
    """m expressions on k boxes.

    values: (k, m, 2), which hold every value at the points where the expression is defined.
    slopes: (k, m, n, 2), the partial derivatives.
    states: (k, m), from SMOOTH to UNDEFINED.
    """

    values: Floats
    slopes: Floats
    states: Ints


class Tape:
    """The expressions `tops` of a graph, with derivatives by its first `unknowns` variables."""

    def __init__(self, graph: ExpressionGraph, tops: Sequence[int], unknowns: int) -> None:
        order = graph.reached(tops)
        entries = len(order) * (unknowns + 1)
        if entries > MAX_TAPE_ENTRIES:
            raise InputError(
                f"{len(order):,} operations in {unknowns} variables are too many: the limit on "
                f"their product is {MAX_TAPE_ENTRIES:,}"
            )
        self.unknowns, self.work = unknowns, entries * _ENTRY_WORK
        rows = {index: row for row, index in enumerate(order)}
        self._tops = np.array([rows[top] for top in tops], np.int64)
        self.code, self.numbers = np.zeros((len(order), 3), np.int64), np.zeros((len(order), 2))
        for row, index in enumerate(order):
            node = graph.nodes[index]
            second = rows[node.second] if node.kind >= PLUS else node.second
            self.code[row] = node.kind, rows[node.first] if node.operands else 0, second
            if node.kind == PI:
                self.numbers[row] = math.pi, math.nextafter(math.pi, 4)  # math.pi is below it
            elif node.number:
                self.numbers[row] = float_below(node.number), float_above(node.number)

    @property
    def batch(self) -> int:
        """The number of boxes that one call should be given."""
        return max(1, WORK_PER_CALL // self.work)

    def bounds(self, boxes: Floats, *, slopes: bool = True, signs: int = -1) -> TapeBounds:
        """Evaluate on (k, variables, 2) boxes.

        signs: from 0 to 2^SIGNED_POLES - 1, keeps only the points at which the first denominators
            that change sign have the signs of its bits. Together these values cover the box.
        """
        shape = len(boxes), len(self._tops)
        out = TapeBounds(
            np.empty((*shape, 2)),
            np.empty((*shape, self.unknowns if slopes else 0, 2)),
            np.empty(shape, np.int64),
        )
        if len(boxes):
            _run_tape(self.code, self.numbers, self._tops, np.array(boxes, order="C"), signs, out)
        return out


@subroutine
def function_of(kind: int, a: FloatRange, exponent: int) -> tuple[FloatRange, FloatRange, int]:
    """Return the value, the derivative and the state of an operation with one operand."""
    if kind == NEGATE:
        return (-a[1], -a[0]), (-1.0, -1.0), SMOOTH
    if kind == POWER:
        factor = float(exponent), float(exponent)
        slope = interval_product(factor, interval_power(a, exponent - 1))
        return interval_power(a, exponent), slope, SMOOTH
    if kind in (SIN, COS):
        sine, cosine = interval_sin_cos(a)
        return (sine, cosine, SMOOTH) if kind == SIN else (cosine, (-sine[1], -sine[0]), SMOOTH)
    if kind == EXP:
        value = interval_exp(a)
        return value, value, SMOOTH
    if kind == ABS:
        slope = (1.0, 1.0) if a[0] >= 0 else (-1.0, -1.0) if a[1] <= 0 else (-1.0, 1.0)
        return interval_abs(a), slope, KINKED if a[0] <= 0 <= a[1] else SMOOTH
    if kind == INVERSE:
        value = interval_inverse(a)
        square = interval_power(value, 2)
        state = SMOOTH if a[0] > 0 or a[1] < 0 else MAY_HAVE_POLE if a[0] < a[1] else UNDEFINED
        return value, (-square[1], -square[0]), state
    if kind == SQRT:
        value = interval_sqrt(a)
        state = SMOOTH if a[0] > 0 else UNBOUNDED_SLOPE if a[0] == 0 else PARTLY_DEFINED
        slope = interval_product((0.5, 0.5), interval_inverse(value))
        return value, slope, UNDEFINED if a[1] < 0 else state
    value = interval_log(a)
    state = SMOOTH if a[0] > 0 else MAY_HAVE_POLE if a[1] > 0 else UNDEFINED
    if kind == LOG:
        return value, interval_inverse(a), state
    return _x_log_x(a, value), interval_sum(value, (1.0, 1.0)), state


@subroutine
def _x_log_x(a: FloatRange, logarithm: FloatRange) -> FloatRange:
    """Unlike the plain product, it stays bounded at zero."""
    low, high = interval_product((max(a[0], 0.0), max(a[1], 0.0)), logarithm)
    if 0 < a[1] < _BELOW_ONE_OVER_E:
        return interval_product((a[1], a[1]), interval_log((a[1], a[1])))[0], high
    return max(low, _BELOW_MINUS_ONE_OVER_E), high


@subroutine
def entry_of(table: Floats, row: int, column: int) -> FloatRange:
    """Return an interval of a (rows, columns, 2) table."""
    return table[row, column, 0], table[row, column, 1]


@subroutine
def set_entry(table: Floats, row: int, column: int, value: FloatRange) -> None:
    """Write an interval into a (rows, columns, 2) table."""
    table[row, column, 0], table[row, column, 1] = value


@subroutine
def combine_rows(kind: int, table: Floats, states: Ints, row: int, first: int, second: int) -> None:
    """Fill a row with an operation on two others."""
    a, b = entry_of(table, first, 0), entry_of(table, second, 0)
    states[row] = max(states[first], states[second])
    if kind == PLUS:
        for j in range(table.shape[1]):
            set_entry(
                table, row, j, interval_sum(entry_of(table, first, j), entry_of(table, second, j))
            )
    elif kind == MULTIPLY:
        set_entry(table, row, 0, interval_product(a, b))
        for j in range(1, table.shape[1]):
            left = interval_product(entry_of(table, first, j), b)
            set_entry(
                table, row, j, interval_sum(left, interval_product(entry_of(table, second, j), a))
            )
    else:
        set_entry(table, row, 0, (min(a[0], b[0]), min(a[1], b[1])))
        if a[1] < b[0] or b[1] < a[0]:  # then the greater one matters only by being defined
            first = second = first if a[1] < b[0] else second
            if states[row] <= UNBOUNDED_SLOPE:
                states[row] = states[first]
        else:
            states[row] = max(states[row], KINKED)
        for j in range(1, table.shape[1]):
            set_entry(
                table, row, j, interval_hull(entry_of(table, first, j), entry_of(table, second, j))
            )


@subroutine
def fill_table(
    code: Ints, numbers: Floats, boxes: Floats, k: int, signs: int, table: Floats, states: Ints
) -> None:
    """Give each row its value on box k, then its slopes by the chain rule. Both start as zeros."""
    columns = table.shape[1]
    poles = 0
    for row in range(len(code)):
        kind, first, second = int(code[row, 0]), int(code[row, 1]), int(code[row, 2])
        if kind >= PLUS:
            combine_rows(kind, table, states, row, first, second)
        elif kind >= NEGATE:
            a = entry_of(table, first, 0)
            if kind == INVERSE and signs >= 0 and poles < SIGNED_POLES and a[0] < 0 < a[1]:
                a = (a[0], 0.0) if (signs >> poles) & 1 else (0.0, a[1])
                poles += 1
            value, slope, state = function_of(kind, a, second)
            states[row] = max(state, states[first])
            set_entry(table, row, 0, value)
            for j in range(1, columns):
                set_entry(table, row, j, interval_product(entry_of(table, first, j), slope))
        elif kind == VARIABLE:
            set_entry(table, row, 0, entry_of(boxes, k, second))
            if second + 1 < columns:
                set_entry(table, row, second + 1, (1.0, 1.0))
        else:
            set_entry(table, row, 0, (numbers[row, 0], numbers[row, 1]))


@kernel
def _run_tape(
    code: Ints, numbers: Floats, tops: Ints, boxes: Floats, signs: int, out: TapeBounds
) -> None:
    columns = 1 + out.slopes.shape[2]
    table, states = np.zeros((len(code), columns, 2)), np.zeros(len(code), np.int64)
    for k in range(len(boxes)):
        fill_table(code, numbers, boxes, k, signs, table, states)
        for i in range(len(tops)):
            out.states[k, i] = states[tops[i]]
            set_entry(out.values, k, i, entry_of(table, tops[i], 0))
            for j in range(1, columns):
                out.slopes[k, i, j - 1, 0], out.slopes[k, i, j - 1, 1] = entry_of(table, tops[i], j)
