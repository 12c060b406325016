"""Bounds on a tape's Taylor coefficients along a line, for kernels.

Column k of a table bounds the k-th derivative by t over k!. Each operation is narrowed by its own
mean value form, so that x - y is known to be constant along a diagonal before anything reads it.
With n columns, the excess over the true range shrinks with the n-th power of the width.
"""

import math
from typing import NamedTuple

import numpy as np

from cadroots.algebra.expression import (
    ABS,
    COS,
    EXP,
    INVERSE,
    MULTIPLY,
    NEGATE,
    PLUS,
    POWER,
    SIN,
    SQRT,
    VARIABLE,
)
from cadroots.numerics.arrays import Floats, Ints
from cadroots.ranges.intervals import (
    FloatRange,
    interval_inverse,
    interval_power,
    interval_product,
    interval_sum,
)
from cadroots.ranges.tape import (
    KINKED,
    SIGNED_POLES,
    SMOOTH,
    Tape,
    combine_rows,
    entry_of,
    function_of,
    set_entry,
)
from cadroots.runtime.kernels import subroutine


class Jets(NamedTuple):
    """A tape, and room for its expansions at a point and over an interval around it."""

    code: Ints
    numbers: Floats
    centre: Floats
    whole: Floats
    states: Ints
    powers: Floats

    @classmethod
    def of(cls, tape: Tape, columns: int) -> "Jets":
        """Make room for the value and `columns` - 1 derivatives."""
        rows = len(tape.code)
        centre, whole = np.zeros((2, rows, columns, 2))
        states, powers = np.zeros(rows, np.int64), np.zeros((1, columns, 2))
        return cls(tape.code, tape.numbers, centre, whole, states, powers)


@subroutine
def along(origin: float, direction: float, t: FloatRange) -> FloatRange:
    """Enclose origin + t direction."""
    return interval_sum((origin, origin), interval_product(t, (direction, direction)))


@subroutine
def _scaled(a: FloatRange, above: float, below: float) -> FloatRange:
    return interval_product(a, interval_product((above, above), interval_inverse((below, below))))


@subroutine
def _next_coefficient(
    kind: int, a: FloatRange, exponent: int, j: int, last: FloatRange, before: FloatRange
) -> FloatRange:
    """Return a function's Taylor coefficient j >= 2 over `a`, from the two before it."""
    if kind in (SIN, COS):
        return _scaled(before, -1.0, float(j * (j - 1)))
    if kind == EXP:
        return _scaled(last, 1.0, float(j))
    if kind == POWER:
        value = interval_power(a, exponent - j) if exponent > j else (1.0, 1.0)
        for k in range(j):
            value = _scaled(value, float(exponent - k), float(k + 1))
        return value
    power = -1.0 if kind == INVERSE else 0.5 if kind == SQRT else 0.0  # 0 for a logarithm
    return _scaled(interval_product(last, interval_inverse(a)), power - j + 1, float(j))


@subroutine
def _apply(jets: Jets, table: Floats, row: int, a: FloatRange) -> None:
    """Fill the row of a function: the sum of its coefficients times powers of a(t) - a."""
    kind, first, exponent = int(jets.code[row, 0]), int(jets.code[row, 1]), int(jets.code[row, 2])
    before, last, state = function_of(kind, a, exponent)
    jets.states[row] = max(state, jets.states[first])
    set_entry(table, row, 0, before)
    columns, powers = table.shape[1], jets.powers
    for k in range(1, columns):
        set_entry(powers, 0, k, entry_of(table, first, k))
        set_entry(table, row, k, interval_product(entry_of(table, first, k), last))
    for j in range(2, 2 if kind in (NEGATE, ABS) else columns):
        before, last = last, _next_coefficient(kind, a, exponent, j, last, before)
        for k in range(columns - 1, j - 1, -1):
            power = 0.0, 0.0
            for i in range(j - 1, k):
                term = interval_product(entry_of(powers, 0, i), entry_of(table, first, k - i))
                power = interval_sum(power, term)
            set_entry(powers, 0, k, power)
            term = interval_product(power, last)
            set_entry(table, row, k, interval_sum(entry_of(table, row, k), term))


@subroutine
def _multiply(table: Floats, row: int, first: int, second: int) -> None:
    for k in range(table.shape[1]):
        total = 0.0, 0.0
        for i in range(k + 1):
            term = interval_product(entry_of(table, first, i), entry_of(table, second, k - i))
            total = interval_sum(total, term)
        set_entry(table, row, k, total)


@subroutine
def is_indeterminate(kind: int, a: FloatRange, b: FloatRange) -> bool:
    """Tell whether an operation may be zero times infinity, or infinity minus infinity."""
    if kind == PLUS:
        return min(a[0], b[0]) == -math.inf and max(a[1], b[1]) == math.inf
    return kind == MULTIPLY and (
        (a[0] <= 0 <= a[1] and b[1] - b[0] == math.inf)
        or (b[0] <= 0 <= b[1] and a[1] - a[0] == math.inf)
    )


@subroutine
def _narrow(jets: Jets, row: int, offsets: FloatRange) -> None:
    """Apply the mean value form to each derivative that has a bounded slope, the highest first."""
    state, whole = jets.states[row], jets.whole
    for k in range(whole.shape[1] - 2 if state == SMOOTH else 0 if state == KINKED else -1, -1, -1):
        slope = entry_of(whole, row, k + 1)
        slope = interval_product(slope, (k + 1.0, k + 1.0)) if k else slope
        low, high = interval_sum(entry_of(jets.centre, row, k), interval_product(slope, offsets))
        set_entry(whole, row, k, (max(low, whole[row, k, 0]), min(high, whole[row, k, 1])))


@subroutine
def expand_jets(
    jets: Jets, origin: Floats, direction: Floats, t: FloatRange, centre: float, signs: int
) -> tuple[int, bool]:
    """Fill `jets.centre` if `centre` is NaN. Otherwise fill `jets.whole`, about that centre.

    `signs` is that of `Tape.bounds`. Return how many denominators it has given a sign, and whether
    some operation is indeterminate.
    """
    at_centre = math.isnan(centre)
    table, code, states = jets.centre if at_centre else jets.whole, jets.code, jets.states
    offsets, poles, indeterminate = interval_sum(t, (-centre, -centre)), 0, False
    for row in range(len(code)):
        kind, first, second = int(code[row, 0]), int(code[row, 1]), int(code[row, 2])
        if kind < NEGATE:
            states[row] = SMOOTH
            set_entry(table, row, 0, (jets.numbers[row, 0], jets.numbers[row, 1]))
            if kind == VARIABLE:
                set_entry(table, row, 0, along(origin[second], direction[second], t))
                set_entry(table, row, 1, (direction[second], direction[second]))
            continue
        a = entry_of(table, first, 0)
        if kind == MULTIPLY:
            _multiply(table, row, first, second)
            states[row] = max(states[first], states[second])
        elif kind >= PLUS:
            combine_rows(kind, table, states, row, first, second)
        else:
            if kind == INVERSE and signs >= 0 and poles < SIGNED_POLES and a[0] < 0 < a[1]:
                a = (a[0], 0.0) if (signs >> poles) & 1 else (0.0, a[1])
                poles += 1
            _apply(jets, table, row, a)
        if not at_centre:
            if kind >= PLUS and is_indeterminate(kind, a, entry_of(table, second, 0)):
                indeterminate = True
            _narrow(jets, row, offsets)
    return poles, indeterminate
