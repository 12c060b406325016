"""Names a run of a line: a part that may hold a root or a touch, between two clear points."""

import math

from cadroots.numerics.arrays import Pair, dtype_of
from cadroots.queries.contact_rules import SHORTEST_OVERLAP, is_overlap
from cadroots.queries.line_search.probes import (
    LinePoint,
    LineTape,
    SearchLine,
    bound_piece,
    probe,
    tolerance_at,
    touches,
)
from cadroots.ranges.tape import SMOOTH
from cadroots.runtime.kernels import subroutine

NEAR_START = 2.0**-30
"""A line that touches for this share of the size before its root runs inside the surface."""

_BELOW_TOLERANCE = 2.0**-12
"""Bisection goes on to this share of the tolerance, which is under the rounding of a point."""

_TOUCHING, _SIDE, _RATE = range(3)


class LineHit:
    """One place of a line. Its run lies within `around`.

    If `simple`, it is proved that the run has just one root, which is simple and lies in `proof`.
    """

    line: int
    t: float
    around: Pair
    proof: Pair
    simple: bool


LINE_HIT = dtype_of(LineHit)


@subroutine
def _trait(point: LinePoint, which: int) -> int:
    if which == _TOUCHING:
        return 1 if touches(point) else 0
    return point.side if which == _SIDE else 1 if point.rate > 0 else -1 if point.rate < 0 else 0


@subroutine
def _bisect(
    tape: LineTape, line: SearchLine, a: float, b: float, which: int, wanted: int
) -> tuple[float, float]:
    """Move a towards b while its trait stays as wanted. Return it and the first point beyond."""
    while abs(b - a) > _BELOW_TOLERANCE * line.finest:
        middle = a / 2 + b / 2
        if middle in (a, b):
            break
        if _trait(probe(tape, line, middle), which) == wanted:
            a = middle
        else:
            b = middle
    return a, b


@subroutine
def _edge(tape: LineTape, line: SearchLine, inside: float, outside: float) -> tuple[float, float]:
    """Return where touching ends, and the rate at which the line then parts, in bands per t."""
    if touches(probe(tape, line, outside)):
        return outside, math.inf
    inside, outside = _bisect(tape, line, inside, outside, _TOUCHING, 1)
    point = probe(tape, line, outside)
    return inside, abs(point.rate) / (point.band + point.noise) if point.rate else math.inf


@subroutine
def name_run(tape: LineTape, line: SearchLine, end: float, hit: LineHit) -> None:
    """Fill in the hit of the open run, which stops at `end`."""
    start = line.run_start
    before, after = probe(tape, line, start), probe(tape, line, end)
    hit.around[0], hit.around[1], hit.simple = start, end, False
    least, most = (before.value, after.value) if line.trend == 1 else (after.value, before.value)
    crosses = line.trend != 0 and least[1] <= 0 <= most[0]
    entry, leaving = start, end
    if line.first_touch <= line.last_touch and not (crosses and touches(before)):
        entry, coming = _edge(tape, line, line.first_touch, start)
        leaving, going = _edge(tape, line, line.last_touch, end)
        # Lengths are in tolerances here, so that the rule's own tolerance is 1.
        unit = 0.0
        for axis in range(3):
            unit = max(unit, tolerance_at(line, axis, entry) / line.speed)
        extent, parting = (leaving - entry) / unit, min(coming * unit, going * unit, 1.0)
        is_brief = (leaving - entry) * line.speed <= NEAR_START * line.size
        if is_overlap(extent, extent, parting, 1.0, tape.order) and not (crosses and is_brief):
            side, inside = probe(tape, line, entry).side, entry + SHORTEST_OVERLAP * unit
            hit.t = entry
            if side and probe(tape, line, inside).side != side:  # it comes in over an edge
                hit.t = _bisect(tape, line, entry, inside, _SIDE, side)[1]
            return
    if crosses:
        low = _bisect(tape, line, start, end, _SIDE, -line.trend)[0]
        high = _bisect(tape, line, end, low, _SIDE, line.trend)[0]
        if before.gap == 0 and before.noise == 0:
            high = low  # the start is the root, exactly
        hit.t, hit.proof[0], hit.proof[1] = low / 2 + high / 2, low, high
        hit.simple = bound_piece(tape.plain, line, low, high).state == SMOOTH
        if touches(before) and (hit.t - start) * line.speed > NEAR_START * line.size:
            hit.t, hit.simple = start, False
        return
    first, last = probe(tape, line, entry), probe(tape, line, leaving)
    if before.side * after.side < 0:
        low = _bisect(tape, line, start, end, _SIDE, before.side)[0]
        hit.t = low / 2 + _bisect(tape, line, end, low, _SIDE, after.side)[0] / 2
    elif _trait(first, _RATE) * _trait(last, _RATE) < 0:
        hit.t = _bisect(tape, line, entry, leaving, _RATE, _trait(first, _RATE))[1]
    else:
        hit.t = leaving if leaving == line.end and entry > line.start else entry
