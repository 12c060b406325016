"""Every place in [0, 1] where a polynomial in one variable changes sign, for kernels."""

import numpy as np

from cadroots.bernstein.casteljau import evaluate_1d
from cadroots.numerics.arrays import Floats
from cadroots.numerics.rounding import UNIT_ROUNDOFF
from cadroots.runtime.kernels import allocating, kernel, subroutine

_MOST_STEPS = 100
"""Each step at least halves the bracket or the step before, so about 60 reach one float."""


@allocating
def crossing_room(size: int) -> Floats:
    """Allocate for `sign_changes`, on up to `size` coefficients."""
    return np.empty((size + 1, size + 1))


@subroutine
def monotone_root(piece: Floats, size: int, low: float, high: float) -> float:
    """Return the one change of sign in a range; if there is none, the end nearer to zero.

    An end may be a root too, to rounding. The slope there has the wrong sign, which tells it apart.
    """
    at_low, at_high = evaluate_1d(piece, size, low)[0], evaluate_1d(piece, size, high)[0]
    if (at_low > 0) == (at_high > 0):
        return low if abs(at_low) <= abs(at_high) else high
    t, step = low + (high - low) * (at_low / (at_low - at_high)), high - low
    for _ in range(_MOST_STEPS):
        value, slope = evaluate_1d(piece, size, t)
        towards = slope > 0 if at_high > 0 else slope < 0
        if value == 0 and towards:
            break
        low, high = (t, high) if (value > 0) == (at_low > 0) else (low, t)
        following = t - value / slope if towards else t
        if not (towards and low <= following <= high and 2 * abs(following - t) < step):
            following = (low + high) / 2
        step, t = abs(following - t), following
        if step <= 2 * UNIT_ROUNDOFF:
            break
    return t


@subroutine
def sign_changes(room: Floats, size: int, out: Floats) -> int:
    """Write in order where the polynomial in `room[0]` changes sign, and return how often.

    It is monotone between the sign changes of its derivative (Rolle). The recursion ends at a
    derivative whose coefficients change sign at most once, as it then does too (Descartes).
    """
    order = 0
    while True:
        changes, piece = 0, room[order]
        for i in range(size - order - 1):
            room[order + 1, i] = piece[i + 1] - piece[i]
            if (piece[i + 1] > 0) != (piece[i] > 0):
                changes += 1
        if changes <= 1:
            break
        order += 1
    count = 0
    for level in range(order if changes else order - 1, -1, -1):
        piece, turns, low, count = room[level], count, 0.0, 0
        before = piece[0]
        for i in range(turns + 1):
            high = out[i] if i < turns else 1.0
            after = evaluate_1d(piece, size - level, high)[0]
            if (before > 0) != (after > 0):
                out[count] = monotone_root(piece, size - level, low, high)
                count += 1
            low, before = high, after
    return count


@kernel
def find_cuts(heights: Floats, margins: Floats, out: Floats) -> None:
    """Write where each polynomial turns within its margin of zero, or else passes through zero."""
    size = heights.shape[1]
    room, turns = crossing_room(size), np.empty(size)
    for n in range(len(heights)):
        piece, largest, count = heights[n], 0.0, 0
        for i in range(size):
            largest = max(largest, abs(piece[i]))
            room[0, i] = piece[min(i + 1, size - 1)] - piece[i]
        if largest <= margins[n]:
            continue
        last = sign_changes(room, size - 1, turns)
        low, before, grazed = 0.0, piece[0], False
        for k in range(last + 1):
            high = turns[k] if k < last else 1.0
            after = evaluate_1d(piece, size, high)[0]
            grazes = k < last and abs(after) <= margins[n]
            if grazes:
                out[n, count], count = high, count + 1
            elif (before > 0) != (after > 0) and not grazed:
                out[n, count], count = monotone_root(piece, size, low, high), count + 1
            low, before, grazed = high, after, grazes
