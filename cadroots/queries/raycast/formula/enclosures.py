"""Runs a `LaneProgram` on one piece of each ray of a packet.

A piece is taken as tau in [-1, 1]. Each register holds a `LaneRange`, which is true of every line
within the tolerance of the ray, wherever the expression is defined. NaN stands for unknown.
"""

import math
from typing import NamedTuple

from cadroots.algebra.expression import ABS, EXP, INVERSE, LOG, MULTIPLY, PLUS, POWER, SIN, SQRT
from cadroots.numerics.arrays import Floats, Records
from cadroots.numerics.error_free import fma
from cadroots.numerics.rounding import ROUND_UP
from cadroots.queries.raycast.formula.lane_functions import (
    LANE_ERROR,
    LARGEST_POWER,
    lane_exp,
    lane_sin_cos,
)
from cadroots.queries.raycast.formula.program import LaneProgram
from cadroots.ranges.tape import KINKED, MAY_HAVE_POLE, PARTLY_DEFINED, SMOOTH, UNDEFINED
from cadroots.runtime.kernels import inlined, subroutine
from cadroots.runtime.memory import raw
from cadroots.runtime.simd import (
    PACKET_WIDTH,
    Lanes,
    broadcast,
    larger,
    load,
    select,
    smaller,
    square_root,
    store,
)

RANGE_ROWS = 6
"""Of a table, for each register. The two rows after the last register hold each lane's state, as
in `ranges.tape`, and the number of its denominators that may be zero."""

_LEAST_BOUND = 2.0**-300
"""Added to every bound. It covers underflow, and products of such bounds stay normal numbers."""


class LaneRange(NamedTuple):
    """The value at tau = 0 is `value` within `error`. Every difference quotient by tau is `slope`
    within `spread`. Every value is between `low` and `high`, which are never NaN."""

    value: Lanes
    error: Lanes
    slope: Lanes
    spread: Lanes
    low: Lanes
    high: Lanes


@inlined
def read_range(table: Floats, register: int) -> LaneRange:
    """Return a register."""
    row = RANGE_ROWS * register
    return LaneRange(
        load(table, row),
        load(table, row + 1),
        load(table, row + 2),
        load(table, row + 3),
        load(table, row + 4),
        load(table, row + 5),
    )


@inlined
def write_range(table: Floats, register: int, r: LaneRange) -> None:
    """Store a result whose value, slope and ends may each be off by a relative `LANE_ERROR`.

    The ends are narrowed by the mean value form, whose own rounding is covered too.
    """
    error = fma(r.error, ROUND_UP, fma(abs(r.value), 2 * LANE_ERROR, _LEAST_BOUND))
    spread = fma(r.spread, ROUND_UP, fma(abs(r.slope), LANE_ERROR, _LEAST_BOUND))
    reach = (error + spread + abs(r.slope)) * ROUND_UP
    low = larger(broadcast(-math.inf), r.low - fma(abs(r.low), 2 * LANE_ERROR, _LEAST_BOUND))
    high = smaller(broadcast(math.inf), r.high + fma(abs(r.high), 2 * LANE_ERROR, _LEAST_BOUND))
    row = RANGE_ROWS * register
    store(table, row, r.value)
    store(table, row + 1, error)
    store(table, row + 2, r.slope)
    store(table, row + 3, spread)
    store(table, row + 4, larger(low, r.value - reach))
    store(table, row + 5, smaller(high, r.value + reach))


@inlined
def _weighted_sum(terms: Records, start: int, stop: int, table: Floats) -> LaneRange:
    constant = raw(terms)[start]
    value, error = broadcast(constant.factor), broadcast(constant.error)
    slope = spread = broadcast(0.0)
    low, high = value - error, value + error
    for number in range(start + 1, stop):
        term = raw(terms)[number]
        factor, off, a = term.factor, term.error, read_range(table, term.register)
        most = abs(factor) + off
        value, error = (
            fma(a.value, factor, value),
            fma(a.error, most, fma(abs(a.value), off, error)),
        )
        slope = fma(a.slope, factor, slope)
        spread = fma(a.spread, most, fma(abs(a.slope), off, spread))
        least, greatest = (a.low, a.high) if factor > 0 else (a.high, a.low)
        low = fma(least, factor, fma(abs(least), -off, low))
        high = fma(greatest, factor, fma(abs(greatest), off, high))
    return LaneRange(value, error, slope, spread, low, high)


@inlined
def _ball(low: Lanes, high: Lanes) -> tuple[Lanes, Lanes]:
    """Return a middle and a radius, with room for relative errors of `LANE_ERROR` in the ends."""
    middle = 0.5 * (low + high)
    return middle, fma(abs(low) + abs(high), 2 * LANE_ERROR, 0.5 * (high - low))


@inlined
def _chained(a: LaneRange, middle: Lanes, radius: Lanes) -> tuple[Lanes, Lanes]:
    """Return the slope of `a` times a ball, as a ball."""
    return middle * a.slope, fma(abs(middle), a.spread, radius * (abs(a.slope) + a.spread))


@inlined
def _function(a: LaneRange, value: Lanes, ends: tuple[Lanes, Lanes], rates: Lanes) -> LaneRange:
    """Return a function of `a`, whose derivative over its range lies between the two `rates`."""
    middle, radius = _ball(rates[0], rates[1])
    slope, spread = _chained(a, middle, radius)
    return LaneRange(value, a.error * (abs(middle) + radius), slope, spread, ends[0], ends[1])


@inlined
def _product(a: LaneRange, b: LaneRange) -> LaneRange:
    """A product of ends that is NaN is zero times infinity, and another product stands for it."""
    middle, radius = _ball(b.low, b.high)
    left, left_spread = _chained(a, middle, radius)
    middle, radius = _ball(a.low, a.high)
    right, right_spread = _chained(b, middle, radius)
    spread = fma(abs(left) + abs(right), LANE_ERROR, left_spread + right_spread)
    error = fma(abs(a.value), b.error, a.error * (abs(b.value) + b.error))
    p, q, r, s = a.low * b.low, a.low * b.high, a.high * b.low, a.high * b.high
    low = smaller(smaller(smaller(smaller(broadcast(math.inf), p), q), r), s)
    high = larger(larger(larger(larger(broadcast(-math.inf), p), q), r), s)
    return LaneRange(a.value * b.value, error, left + right, spread, low, high)


@inlined
def _magnitudes(a: LaneRange) -> tuple[Lanes, Lanes]:
    return larger(larger(a.low, -a.high), 0.0), larger(-a.low, a.high)


@inlined
def _wave_ends(value: Lanes, rate: Lanes, reach: Lanes) -> tuple[Lanes, Lanes]:
    """Bound sin or cos within `reach` of an angle, by Taylor's theorem."""
    change = fma(fma(reach, 0.5, abs(rate) + LANE_ERROR) * reach, ROUND_UP, 2 * LANE_ERROR)
    return larger(broadcast(-1.0), value - change), smaller(broadcast(1.0), value + change)


@inlined
def _write_waves(table: Floats, register: int, a: LaneRange) -> None:
    sine, cosine = lane_sin_cos(a.value)
    reach = larger(a.high - a.value, a.value - a.low)
    sines, cosines = _wave_ends(sine, cosine, reach), _wave_ends(cosine, sine, reach)
    for k in range(2):
        rates = cosines if k == 0 else (-sines[1], -sines[0])
        r = _function(a, sine if k == 0 else cosine, sines if k == 0 else cosines, rates)
        error = r.error + LANE_ERROR
        write_range(
            table, register + k, LaneRange(r.value, error, r.slope, r.spread, r.low, r.high)
        )


@inlined
def _exponential(a: LaneRange) -> LaneRange:
    ends = lane_exp(a.low), select(a.high < LARGEST_POWER, lane_exp(a.high), math.inf)
    value = select(a.value < LARGEST_POWER, lane_exp(a.value), math.nan)
    # An argument that was raised to -LARGEST_POWER changes the rates by far less than the floor.
    return _function(a, value, ends, (ends[0] - _LEAST_BOUND, ends[1]))


@subroutine
def _logarithms(table: Floats, row: int) -> None:
    """Replace a row by its logarithms, from the C library: see `ranges.intervals`."""
    for lane in range(PACKET_WIDTH):
        x = table[row, lane]
        table[row, lane] = math.log(x) if x > 0 else -math.inf if x <= 0 else math.nan


@inlined
def _logarithm(table: Floats, row: int, x: Lanes) -> Lanes:
    store(table, row, x)
    _logarithms(table, row)
    return load(table, row)


@inlined
def _minimum(a: LaneRange, b: LaneRange) -> LaneRange:
    """The least of two functions moves as the lesser does, or between the two."""
    first, second = a.high < b.low, b.high < a.low
    apart = 0.5 * abs(a.slope - b.slope)
    # Zero times a bound keeps it unknown if it is.
    spread = fma(0.0, b.spread, larger(a.spread, b.spread)) + apart
    error = fma(0.0, b.error, larger(a.error, b.error))
    return LaneRange(
        select(first, a.value, select(second, b.value, smaller(a.value, b.value))),
        select(first, a.error, select(second, b.error, error)),
        select(first, a.slope, select(second, b.slope, 0.5 * (a.slope + b.slope))),
        select(first, a.spread, select(second, b.spread, spread)),
        smaller(a.low, b.low),
        smaller(a.high, b.high),
    )


@subroutine
def run_program(program: LaneProgram, table: Floats, below_poles: bool) -> None:
    """Fill the registers after x, y and z. A denominator that may be zero is taken as positive, or
    with `below_poles` as negative."""
    state, poles = broadcast(SMOOTH), broadcast(0.0)
    for number in range(len(program.steps)):
        step = raw(program.steps)[number]
        kind, target = step.kind, step.target
        if kind == PLUS:
            write_range(table, target, _weighted_sum(program.terms, step.first, step.second, table))
            continue
        a = read_range(table, step.first)
        if kind == MULTIPLY:
            write_range(table, target, _product(a, read_range(table, step.second)))
            continue
        # The error of a value is bounded by the rates on the way to it, so the range must hold it.
        low, high = smaller(a.low, a.value), larger(a.high, a.value)
        a = LaneRange(a.value, a.error, a.slope, a.spread, low, high)
        if kind == SIN:
            _write_waves(table, target, a)
            continue
        if kind == POWER:
            least, most = _magnitudes(a)
            r = _function(a, a.value * a.value, (least * least, most * most), (2 * low, 2 * high))
        elif kind == EXP:
            r = _exponential(a)
        elif kind == ABS:
            rates = select(low > 0.0, 1.0, -1.0), select(high < 0.0, -1.0, 1.0)
            r = _function(a, abs(a.value), _magnitudes(a), rates)
            state = larger(state, select(rates[0] < rates[1], KINKED, SMOOTH))
        elif kind == INVERSE:
            pole, ends = (low <= 0.0) & (high >= 0.0), (1 / high, 1 / low)
            one, other = -ends[0] * ends[0], -ends[1] * ends[1]
            rates = select(pole, math.nan, smaller(one, other)), larger(one, other)
            if below_poles:
                ends = select(pole, -math.inf, ends[0]), select(pole, -1 / abs(low), ends[1])
            else:
                ends = select(pole, 1 / abs(high), ends[0]), select(pole, math.inf, ends[1])
            r = _function(a, 1 / a.value, ends, rates)
            state = larger(state, select(pole, MAY_HAVE_POLE, SMOOTH))
            poles += select(pole, 1.0, 0.0)
        elif kind in (SQRT, LOG):
            low = larger(low, 0.0)
            if kind == SQRT:
                value, ends = square_root(a.value), (square_root(low), square_root(high))
                rates = 0.5 / ends[1], 0.5 / ends[0]
            else:
                row = RANGE_ROWS * target
                ends = _logarithm(table, row, low), _logarithm(table, row, high)
                value, rates = _logarithm(table, row, a.value), (1 / high, 1 / low)
            r = _function(a, value, ends, (rates[0], select(low > 0.0, rates[1], math.nan)))
            state = larger(state, select(low > 0.0, SMOOTH, PARTLY_DEFINED))
            state = select(high < 0.0, UNDEFINED, state)
        else:
            b = read_range(table, step.second)
            r = _minimum(a, b)
            state = larger(state, select((high < b.low) | (b.high < low), SMOOTH, KINKED))
        write_range(table, target, r)
    store(table, RANGE_ROWS * program.registers, state)
    store(table, RANGE_ROWS * program.registers + 1, poles)
