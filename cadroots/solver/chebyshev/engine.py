"""The main loop: contract, split."""

import numpy as np

from cadroots.numerics.arrays import Floats, Ints
from cadroots.numerics.rounding import UNIT_ROUNDOFF
from cadroots.runtime.kernels import kernel, subroutine
from cadroots.solver.chebyshev.contract import BLURRED, INFEASIBLE, Room, contract, new_room
from cadroots.solver.chebyshev.form import PowerForm
from cadroots.solver.chebyshev.simplex import Tableau, new_tableau
from cadroots.solver.reduction.engine import (
    DROPPED,
    SMALL,
    SOLVED,
    STALLED,
    WAITING,
    Options,
    Output,
    fate_of,
    stack_size,
)
from cadroots.solver.reduction.split import apply_cuts, is_open, split_in_two
from cadroots.solver.reduction.workspace import copy_box

_CONVERGED = 1 / 32
"""When a pass leaves less than this of every axis, the box is nearly sure to get a proof."""

_WORTH_REPEATING = 0.3
"""A pass that leaves less of the volume is repeated instead of splitting."""

_RENEWING = 2.0**-6
"""A new expansion has less rounding error only if some axis has shrunk to this part."""


@kernel
def explore_form(
    form: PowerForm, starts: Floats, levels: Ints, options: Options, out: Output
) -> tuple[int, int, int]:
    """Do as `reduction.engine.explore`, but call a box solved when it is ready for a proof."""
    (height, length), depth = form.rows.shape, 1
    for level in levels:
        depth = max(depth, options.ceiling - level)
    size = stack_size(len(starts), depth)
    boxes, depths = np.empty((size, len(form.centre), 2)), np.empty(size, np.int64)
    room, table, halves = new_room(form), new_tableau(height, length), np.empty((2, 2))
    for k in range(len(starts)):
        copy_box(starts[-1 - k], boxes[k])
        depths[k] = levels[-1 - k]

    top, kept, passes, splits = len(starts), 0, 0, 0
    while top > 0:
        top -= 1
        box, level, state = boxes[top], depths[top], WAITING
        if passes < len(out.fates) and kept + size < len(out.boxes) and level < options.ceiling:
            if len(out.traced):
                copy_box(box, out.traced[passes])
            state, axis = _pass(form, box, options.tol, room, table)
            out.fates[passes] = fate_of(state, 2 if axis >= 0 else 1)
            passes += 1
            if axis >= 0:
                split_in_two(box, axis, options.method, halves)
                copy_box(box, boxes[top + 1])
                box[axis, 0], boxes[top + 1, axis, 1] = halves[1, 0], halves[0, 1]
                depths[top] = depths[top + 1] = level + 1
                top, splits = top + 1, splits + 1
            if state == WAITING:
                top += 1
            if state in (WAITING, DROPPED):
                continue
        copy_box(box, out.boxes[kept])
        out.states[kept], out.levels[kept] = state, level
        kept += 1
    return kept, passes, splits


@subroutine
def _pass(form: PowerForm, box: Floats, tol: float, room: Room, table: Tableau) -> tuple[int, int]:
    """Reduce a box in place. Return its state, and the axis to split or -1."""
    verdict, cuts = contract(form, box, room, table), room.ends
    if verdict == INFEASIBLE:
        return DROPPED, -1
    for axis in range(len(box)):  # as fractions from either end, less the rounding of the sums
        cuts[axis, 0] = 0.5 * (1 + cuts[axis, 0]) - UNIT_ROUNDOFF
        cuts[axis, 1] = 0.5 * (1 - cuts[axis, 1]) - UNIT_ROUNDOFF
    old = room.parabolas
    copy_box(box, old)
    volume, longest = apply_cuts(old, cuts, tol, box)
    if longest == 0:
        return SMALL, -1
    if longest < _CONVERGED:
        return SOLVED, -1
    if volume < _WORTH_REPEATING:
        return WAITING, -1
    for axis in range(len(box)):
        if verdict == BLURRED and box[axis, 1] - box[axis, 0] < _RENEWING * form.radius[axis]:
            return STALLED, -1
    return WAITING, _axis_to_split(form.columns.exponents, box, tol, room)


@subroutine
def _axis_to_split(exponents: Ints, box: Floats, tol: float, room: Room) -> int:
    """Return the open axis with most share in the width of the bounds; of equals, the widest."""
    best, best_score, best_width, cuts = 0, -1.0, 0.0, room.ends
    for axis in range(len(box)):
        score, width = 0.0, box[axis, 1] - box[axis, 0]
        for j in range(len(exponents)):
            score += room.bends[j] * exponents[j, axis]
        score *= 1 - cuts[axis, 0] - cuts[axis, 1]
        better = score > best_score or (not score < best_score and width > best_width)
        if better and is_open(box, axis, tol):
            best, best_score, best_width = axis, score, width
    return best
