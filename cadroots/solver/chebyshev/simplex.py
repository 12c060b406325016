"""The dual simplex method with bound flipping, on a small dense tableau.

It only proposes multipliers of the rows, so its rounding and its limit on pivots can lose no root.
"""

from typing import NamedTuple

import numpy as np

from cadroots.numerics.arrays import Floats, Ints
from cadroots.runtime.kernels import allocating, subroutine
from cadroots.solver.reduction.precondition import dot

_PIVOTS_PER_ROW = 3
"""From the last basis, a program takes about one pivot for each row. Ties could make it cycle."""

_NEGLIGIBLE = 2.0**-45
"""An entry this small against the others of its row is what rounding has left of a zero."""


class Tableau(NamedTuple):
    """m rows that are zero at z, with `lows` <= z <= `highs`. The last m columns are slacks.

    They start as the identity, so they always hold the multipliers that make each row.
    """

    entries: Floats  # (m, W)
    lows: Floats  # (W,)
    highs: Floats  # (W,)
    basis: Ints  # (m,) the column that each row is solved for
    point: Floats  # (W,) an end of each column's range, and zero for those of the basis
    values: Floats  # (m,) of the basis at `point`
    spans: Floats  # (W,) the step from `point` to the other end
    ratios: Floats  # (W,) scratch, as are the next two
    gains: Floats
    candidates: Ints


@allocating
def new_tableau(height: int, length: int) -> Tableau:
    """Allocate for rows of `length` entries and their slacks."""
    width = length + height
    return Tableau(
        np.empty((height, width)),
        np.empty(width),
        np.empty(width),
        np.empty(height, np.int64),
        np.empty(width),
        np.empty(height),
        np.empty(width),
        np.empty(width),
        np.empty(width),
        np.empty(width, np.int64),
    )


@subroutine
def load(table: Tableau, rows: Floats, radii: Floats) -> None:
    """Start from rows that are within their radii of zero. `lows` and `highs` keep the rest."""
    height, length = rows.shape
    for i in range(height):
        for j in range(length):
            table.entries[i, j] = rows[i, j]
        for j in range(height):
            table.entries[i, length + j] = 1.0 if i == j else 0.0
        table.lows[length + i], table.highs[length + i] = -radii[i], radii[i]
        table.basis[i] = length + i


@subroutine
def _pivot(table: Tableau, row: int, column: int) -> None:
    entries = table.entries
    chosen, inverse = entries[row], 1 / entries[row, column]
    for j in range(len(chosen)):
        chosen[j] *= inverse
    chosen[column] = 1.0
    for i in range(len(entries)):
        other = entries[i]
        factor = other[column]
        if i != row and factor != 0:
            for j in range(len(other)):
                other[j] -= factor * chosen[j]
    table.basis[row] = column


@subroutine
def solve_for(table: Tableau, column: int) -> int:
    """Bring a column into the basis, and return its row; -1 if no row has it."""
    best, largest = -1, 0.0
    for i in range(len(table.basis)):
        if table.basis[i] == column:
            return i
        if abs(table.entries[i, column]) > largest:
            best, largest = i, abs(table.entries[i, column])
    if best < 0 or not largest > _NEGLIGIBLE * _NEGLIGIBLE:
        return -1
    _pivot(table, best, column)
    return best


@subroutine
def _entering(table: Tableau, count: int, needed: float) -> int:
    """Return the candidate at which the gains, in the order of the ratios, add up to `needed`.

    Those before it come first in `candidates`. This is Hoare's selection, with weights.
    """
    ratios, gains, candidates = table.ratios, table.gains, table.candidates
    first, last = 0, count - 1
    while first < last:
        middle = (first + last) // 2
        chosen = candidates[middle]
        candidates[middle] = candidates[last]
        ratio, below, gain = ratios[chosen], first, 0.0
        for k in range(first, last):
            j = candidates[k]
            smaller = 1 if ratios[j] < ratio else 0
            candidates[k] = candidates[below]
            candidates[below] = j
            gain += gains[j] * smaller
            below += smaller
        candidates[last] = candidates[below]
        candidates[below] = chosen
        if gain >= needed:
            last = below - 1
        elif gain + gains[chosen] >= needed or below == last:
            return below
        else:
            first, needed = below + 1, needed - gain - gains[chosen]
    return first


@subroutine
def maximise(table: Tableau, row: int, sign: float) -> int:
    """Pivot until `row` gives the least upper bound on `sign` times the column it is solved for.

    Returns `row`, or another that seems to have no zero within the ranges.
    """
    entries, lows, highs, basis, point, values, spans, ratios, gains, candidates = table
    (height, width), costs = entries.shape, entries[row]
    for j in range(width):
        rises = sign * costs[j] < 0
        point[j] = highs[j] if rises else lows[j]
        spans[j] = lows[j] - highs[j] if rises else highs[j] - lows[j]
    for i in range(height):
        point[basis[i]] = spans[basis[i]] = 0.0
    for i in range(height):
        values[i] = -dot(entries[i], point)

    for _ in range(_PIVOTS_PER_ROW * height):
        leaving, worst = -1, 0.0
        for i in range(height):
            excess = max(lows[basis[i]] - values[i], values[i] - highs[basis[i]])
            if i != row and excess > 0:
                merit = excess * excess / dot(entries[i], entries[i])
                if merit > worst:
                    leaving, worst = i, merit
        if not worst > _NEGLIGIBLE * _NEGLIGIBLE:
            break
        old, line = basis[leaving], entries[leaving]
        too_low = values[leaving] < lows[old]
        end, direction = (lows[old], -1.0) if too_low else (highs[old], 1.0)
        for j in range(width):
            gains[j], ratios[j] = direction * line[j] * spans[j], abs(costs[j] / line[j])
        count, total, needed = 0, 0.0, abs(values[leaving] - end)
        for j in range(width):
            candidates[count] = j
            count += 1 if gains[j] > _NEGLIGIBLE * needed else 0
            total += max(gains[j], 0.0)
        if count == 0 or not total >= needed:
            return leaving
        place = _entering(table, count, needed)
        for k in range(place):
            j = candidates[k]
            for i in range(height):
                values[i] -= entries[i, j] * spans[j]
            point[j], spans[j] = point[j] + spans[j], -spans[j]
        new = candidates[place]
        step = (values[leaving] - end) / line[new]
        for i in range(height):
            values[i] -= entries[i, new] * step
        values[leaving] = point[new] + step
        point[old], spans[old] = end, direction * (lows[old] - highs[old])
        point[new] = spans[new] = 0.0
        _pivot(table, leaving, new)
    return row
