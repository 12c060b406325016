"""What interval arithmetic tells of an expression at a point of a line, and on a piece of it.

The first three variables are lengths, each with a tolerance. A line *touches* where the value is
no more than those tolerances can change it by: its *band*. A fourth variable is free for a curve's
parameter.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from cadroots.algebra.expression import INVERSE, LOG, POWER
from cadroots.numerics.arrays import Floats, Ints, Triple, dtype_of
from cadroots.ranges.intervals import FloatRange, interval_abs, interval_sum
from cadroots.ranges.jets import Jets, along, expand_jets
from cadroots.ranges.tape import (
    KINKED,
    MAY_HAVE_POLE,
    SMOOTH,
    UNDEFINED,
    Tape,
    entry_of,
    fill_table,
    set_entry,
)
from cadroots.runtime.kernels import subroutine

LINE_VARIABLES = 4

_HIGH_ORDER = 6
"""With it, terms that cancel all along a line are bounded to their rounding in some 300 pieces."""

NOISE_MARGIN = 4
"""Values within this many widths of a point's enclosure differ only by rounding. Such a value does
not end a run, so that rounding does not cut one contact into many."""

_BAND_MARGIN = 4
"""A point this many first-order bands from zero is not tried with the box of its tolerances."""


class SearchLine:
    """The points origin + t direction for t in [start, end], and how far their search has come.

    The tolerance of coordinate i is slack[i] + |t| growth[i]. A range of t narrower than `finest`
    is within it. `size` is a length of the whole shape, and `speed` the length of a unit of t.
    """

    origin: Annotated[Floats, np.float64, LINE_VARIABLES]
    direction: Annotated[Floats, np.float64, LINE_VARIABLES]
    slack: Triple
    growth: Triple
    start: float
    end: float
    finest: float
    size: float
    speed: float
    steps: int
    at: float
    stride: float
    # The run that is open: see `walk`.
    run_start: float
    first_touch: float
    last_touch: float
    trend: int
    firm: bool
    at_pole: bool


SEARCH_LINE = dtype_of(SearchLine)


def highest_power(tape: Tape) -> int:
    """Return the largest exponent in an expression, as a guide to the order of its tangencies."""
    return int(tape.code[tape.code[:, 0] == POWER, 2].max(initial=1))


class LineTape(NamedTuple):
    """One expression, and room to bound it. `order` is the highest power in it."""

    plain: Jets
    high: Jets
    box: Floats
    table: Floats
    states: Ints
    order: int

    @classmethod
    def of(cls, tape: Tape) -> "LineTape":
        """Make room, which one thread may use."""
        rows = len(tape.code)
        box, table = np.zeros((1, LINE_VARIABLES, 2)), np.zeros((rows, 1 + LINE_VARIABLES, 2))
        jets = Jets.of(tape, 2), Jets.of(tape, 1 + _HIGH_ORDER)
        return cls(*jets, box, table, np.zeros(rows, np.int64), highest_power(tape))


class LinePoint(NamedTuple):
    """The expression at one point. `side` is its proved sign, or 0; `gap` its least magnitude.

    noise: the width of its enclosure; 0 for an overflow of a known sign, which is not rounding.
    rate: its derivative by t.
    steepness: a lower bound on the sum of the gradient's magnitudes; 0 if there is no gradient.
    """

    value: FloatRange
    side: int
    gap: float
    noise: float
    band: float
    rate: float
    steepness: float
    state: int


class PieceBounds(NamedTuple):
    """The expression on a piece: its least magnitude, and the width of its range.

    trend: 1 if it is proved to rise all along, -1 if to fall, and otherwise 0.
    indeterminate: it may have a place like 0 / 0, about which the range says nothing.
    """

    gap: float
    width: float
    trend: int
    state: int
    indeterminate: bool


@subroutine
def _side(value: FloatRange) -> int:
    return 1 if value[0] > 0 else -1 if value[1] < 0 else 0


@subroutine
def tolerance_at(line: SearchLine, axis: int, t: float) -> float:
    """Return the tolerance of one coordinate."""
    return line.slack[axis] + abs(t) * line.growth[axis]


@subroutine
def probe(tape: LineTape, line: SearchLine, t: float) -> LinePoint:
    """Evaluate at t."""
    jets, table, top = tape.plain, tape.table, len(tape.states) - 1
    for axis in range(LINE_VARIABLES):
        set_entry(tape.box, 0, axis, along(line.origin[axis], line.direction[axis], (t, t)))
    fill_table(jets.code, jets.numbers, tape.box, 0, -1, table, tape.states)
    value, state = entry_of(table, top, 0), tape.states[top]
    if state >= MAY_HAVE_POLE:
        return LinePoint(value, 0, math.inf, 0.0, 0.0, 0.0, 0.0, state)
    band = rate = steepness = 0.0
    for axis in range(LINE_VARIABLES if state <= KINKED else 0):
        slope = entry_of(table, top, 1 + axis)
        rate += (slope[0] / 2 + slope[1] / 2) * line.direction[axis]
        if axis < 3:
            least, most = interval_abs(slope)
            band, steepness = band + most * tolerance_at(line, axis, t), steepness + least
    band = band if state <= KINKED and band < math.inf else math.inf
    gap, noise = interval_abs(value)[0], value[1] - value[0]
    noise = 0.0 if gap > 0 and noise == math.inf else noise
    if gap <= _BAND_MARGIN * band:
        # Beside a pole or the edge of a root's domain the gradient overstates what can change.
        for axis in range(3):
            reach = tolerance_at(line, axis, t)
            set_entry(tape.box, 0, axis, interval_sum(entry_of(tape.box, 0, axis), (-reach, reach)))
        fill_table(jets.code, jets.numbers, tape.box, 0, -1, table, tape.states)
        low, high = entry_of(table, top, 0)
        change = value[0] - low if value[0] > 0 else high - value[1]
        change = change if gap > 0 else max(change, value[0] - low)
        band = min(band, change) if tape.states[top] < MAY_HAVE_POLE and change < math.inf else 0.0
    return LinePoint(value, _side(value), gap, noise, band, rate, steepness, state)


@subroutine
def touches(point: LinePoint) -> bool:
    """Tell whether the line touches there, or floats cannot tell that it does not."""
    return point.gap <= point.band


@subroutine
def _expand_at_middle(jets: Jets, line: SearchLine, a: float, b: float) -> float:
    middle = min(max(a / 2 + b / 2, a), b)
    expand_jets(jets, line.origin, line.direction, (middle, middle), math.nan, -1)
    return middle


@subroutine
def is_along_pole(jets: Jets, line: SearchLine, a: float, b: float) -> bool:
    """Tell whether a denominator or a logarithm's operand is zero up to rounding on all [a, b]."""
    middle = _expand_at_middle(jets, line, a, b)
    expand_jets(jets, line.origin, line.direction, (a, b), middle, -1)
    for row in range(len(jets.code)):
        if jets.code[row, 0] in (INVERSE, LOG):
            operand = jets.code[row, 1]
            low, high = entry_of(jets.whole, operand, 0)
            noise = jets.centre[operand, 0, 1] - jets.centre[operand, 0, 0]
            if low <= 0 <= high and high - low <= NOISE_MARGIN * noise < math.inf:
                return True
    return False


@subroutine
def bound_piece(jets: Jets, line: SearchLine, a: float, b: float) -> PieceBounds:
    """Bound the expression for t in [a, b], on each side of its poles in turn."""
    middle, top = _expand_at_middle(jets, line, a, b), len(jets.states) - 1
    gap, state, indeterminate, signs, cases = math.inf, SMOOTH, False, 0, 1
    while signs < cases:
        poles, doubt = expand_jets(jets, line.origin, line.direction, (a, b), middle, signs)
        signs, cases = signs + 1, max(cases, 1 << poles)
        own = jets.states[top]
        state = max(state, own if cases == 1 else MAY_HAVE_POLE)
        if own != UNDEFINED:
            gap = min(gap, interval_abs(entry_of(jets.whole, top, 0))[0])
            indeterminate = indeterminate or (doubt and own == MAY_HAVE_POLE)
    low, high = entry_of(jets.whole, top, 0)
    trend = _side(entry_of(jets.whole, top, 1)) if state <= KINKED else 0
    width = high - low if state < MAY_HAVE_POLE else math.inf
    return PieceBounds(gap, width, trend, state, indeterminate)
