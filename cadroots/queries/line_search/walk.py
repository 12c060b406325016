"""Walks along lines in pieces, each proved clear, proved monotone, or too fine for floats to tell.

A *run* goes from one point that is clear of the zero set to the next. It is one hit if the
expression changes sign in it, or if the line touches in it.
"""

import math

import numpy as np

from cadroots.errors import BudgetExceeded
from cadroots.numerics.arrays import Records, concatenated
from cadroots.numerics.rounding import UNIT_ROUNDOFF
from cadroots.queries.line_search.probes import (
    NOISE_MARGIN,
    LinePoint,
    LineTape,
    PieceBounds,
    SearchLine,
    bound_piece,
    is_along_pole,
    probe,
    touches,
)
from cadroots.queries.line_search.runs import LINE_HIT, NEAR_START, name_run
from cadroots.ranges.tape import MAY_HAVE_POLE, SMOOTH, UNBOUNDED_SLOPE, UNDEFINED, Tape
from cadroots.runtime.budget import WORK_PER_CALL, Budget
from cadroots.runtime.kernels import kernel, subroutine

MAX_LINE_STEPS = 1 << 18
"""For one line: some seconds. A simple root takes about ten, and a tangency about a hundred."""

_HARD_STEPS = 512
"""After this many steps on one line, a piece that is in doubt is tried at a high order."""

_FIRM = 2.0**-20
"""Beside a place like 0 / 0, rounding swamps the value. There a touch counts only if the rounding
is worth less than this share of the size."""

_STEPS_PER_HIT = 64  # what its bisections are worth
_NO_TREND_YET = 2
_IN_DOUBT, _NO_TOUCH, _HAS_TOUCH, _POLE = range(4)


def search_lines(tape: Tape, lines: Records, all_hits: bool, clock: Budget) -> Records:
    """Return the `LineHit`s of `SearchLine`s in order, of the one expression on a tape."""
    room = LineTape.of(tape)
    steps = max(WORK_PER_CALL // (_STEPS_PER_HIT * len(tape.code)), _STEPS_PER_HIT)
    out, parts, done = np.zeros(steps // _STEPS_PER_HIT + 1, LINE_HIT), [], 0
    lines["steps"] = 0
    while done < len(lines):
        clock.check()
        done, count = _walk_lines(room, lines, done, all_hits, steps, out)
        parts.append(out[:count].copy())
        if done < len(lines) and lines["steps"][done] > MAX_LINE_STEPS:
            raise BudgetExceeded(
                "the expression has too many zeros along one ray or curve, as sin(1/x) has near "
                "x = 0, or its terms cancel; narrow its bounds, or simplify it"
            )
    return concatenated(parts, LINE_HIT)


@subroutine
def _open_run(line: SearchLine, t: float) -> None:
    line.run_start, line.trend, line.firm, line.at_pole = t, _NO_TREND_YET, False, False
    line.first_touch, line.last_touch = math.inf, -math.inf


@subroutine
def _note_touch(line: SearchLine, t: float, point: LinePoint) -> None:
    line.first_touch, line.last_touch = min(line.first_touch, t), max(line.last_touch, t)
    line.firm = line.firm or point.noise <= _FIRM * line.size * point.steepness


@subroutine
def _verdict(
    tape: LineTape,
    line: SearchLine,
    b: float,
    piece: PieceBounds,
    here: LinePoint,
    there: LinePoint,
) -> int:
    """Tell what lies strictly inside the piece from `line.at` to b, other than a crossing."""
    a = line.at
    # The band is not bounded along the piece: it decides only touches, and never a root.
    if piece.trend or piece.gap > 2 * max(here.band, there.band) or piece.state == UNDEFINED:
        return _NO_TOUCH
    finest = b - a <= max(line.finest, 4 * UNIT_ROUNDOFF * max(abs(a), abs(b)))
    if finest and piece.gap == 0:
        # Close to 0 / 0, even the finest pieces have ranges that say nothing.
        reach = NEAR_START * line.size / line.speed
        if bound_piece(tape.plain, line, a - reach, b + reach).indeterminate:
            return _POLE
    between_poles = piece.indeterminate and min(here.state, there.state) >= MAY_HAVE_POLE
    if between_poles and is_along_pole(tape.high, line, a, b):
        return _POLE
    level = max(min(here.band, there.band) / 4, NOISE_MARGIN * min(here.noise, there.noise))
    if not (finest or piece.width <= level < math.inf):
        return _IN_DOUBT
    return _HAS_TOUCH if piece.gap == 0 or touches(probe(tape, line, a / 2 + b / 2)) else _NO_TOUCH


@kernel
def _walk_lines(
    tape: LineTape, lines: Records, first: int, all_hits: bool, steps: int, out: Records
) -> tuple[int, int]:
    """Go on from line `first` for some steps. Return the next line to go on with, and the hits."""
    count = 0
    for number in range(first, len(lines)):
        line = lines[number]
        if line.steps == 0:
            line.at, line.stride = line.start, (line.end - line.start) / 4
            _open_run(line, line.start)
        here = probe(tape, line, line.at)
        if touches(here):
            _note_touch(line, line.at, here)
        while True:
            if steps <= 0:
                return number, count
            steps, line.steps = steps - 1, line.steps + 1
            a, b = (
                line.at,
                min(max(line.at + line.stride, np.nextafter(line.at, math.inf)), line.end),
            )
            there, piece = probe(tape, line, b), bound_piece(tape.plain, line, a, b)
            verdict = _verdict(tape, line, b, piece, here, there)
            if verdict == _IN_DOUBT and piece.state == SMOOTH and line.steps > _HARD_STEPS:
                piece, steps = bound_piece(tape.high, line, a, b), steps - 8
                verdict = _verdict(tape, line, b, piece, here, there)
            if verdict == _IN_DOUBT:
                line.stride = (b - a) / 2
                continue
            line.trend = piece.trend if line.trend in (_NO_TREND_YET, piece.trend) else 0
            line.at_pole = line.at_pole or verdict == _POLE
            if verdict == _HAS_TOUCH:
                _note_touch(line, a / 2 + b / 2, probe(tape, line, a / 2 + b / 2))
            if touches(there):
                _note_touch(line, b, there)
            if piece.state <= UNBOUNDED_SLOPE and here.side * there.side < 0:
                line.firm = True
            line.at, line.stride, here = b, 1.5 * (b - a), there
            clear = there.gap > there.band + NOISE_MARGIN * there.noise
            if b == line.end or (clear and there.state != MAY_HAVE_POLE):
                found = line.firm or (line.first_touch <= line.last_touch and not line.at_pole)
                if found:
                    name_run(tape, line, b, out[count])
                    out[count].line = number
                    count, steps = count + 1, steps - _STEPS_PER_HIT
                if b == line.end or (found and not all_hits):
                    break
                _open_run(line, b)
    return len(lines), count
