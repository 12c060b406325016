"""The main loop: precondition, reduce, split (Mourrain and Pavone, section 4)."""

import numpy as np

from cadroots.arrays import Floats, Ints
from cadroots.jit import kernel, subroutine
from cadroots.solver.certify import ATTEMPTS, EMPTY, ENCLOSURE, PROVED, UNPROVED, load, prove
from cadroots.solver.methods import FINISH, LOCAL, NEWTON
from cadroots.solver.reduce import reduce_box
from cadroots.solver.split import apply_cuts, choose_axis, halve, is_stalled, split_at_gaps
from cadroots.solver.workspace import MAX_GAPS, workspace
from cadroots.trace import CERTIFIED, EXCLUDED, REDUCED, SPLIT, UNDECIDED

ROOT, SMALL, STALLED, WAITING = range(4)
"""Why a box is handed back: proved, within `tol`, swamped by its radii, or not yet searched."""

_GOOD_REDUCTION = 0.5
"""A pass that leaves less of the volume did as well as a split, and is repeated."""

_CONVERGING = 0.25
"""When a pass leaves less than this of every axis, a proof is likely to succeed."""

_LEVEL, _SOURCE, _SLOT = range(3)
"""A stacked box has a number of splits, a slot with its parent's rows and one for its own."""


@subroutine
def _copy(box: Floats, out: Floats) -> None:
    for axis in range(len(box)):
        out[axis, 0], out[axis, 1] = box[axis, 0], box[axis, 1]


@kernel
def explore(
    source: Floats,
    source_radii: Floats,
    m: int,
    shape: Ints,
    frame: Floats,
    starts: Floats,
    levels: Ints,
    ceiling: int,
    quota: int,
    tol: float,
    method: int,
    trace: bool,
) -> tuple[Floats, Ints, Floats, Ints, int]:
    """Search boxes depth first. Other kernels may call this.

    source, source_radii: rows on the box `frame`, scaled to at most one. The first `m` are to be
        zero and the others not negative.
    starts, levels: (k, n, 2) boxes in the frame, and how often each has been split. A box at the
        level `ceiling` is handed back as waiting, and so is all that `quota` passes leave.
    tol: positive.

    Returns the boxes that may hold roots, as (f, 3, n, 2) proofs of which only a root has more than
    the enclosure; their (f, 2) reasons and levels; the box of each pass if `trace` is set; the
    fate of each pass; and the number of splits.
    """
    n, (count, length) = len(shape), source.shape
    depth = 1
    for level in levels:
        depth = max(depth, ceiling - level)
    work = workspace(count, m, shape, length)
    rows, radii = np.empty((depth + 1, count, length)), np.empty((depth + 1, count))
    held, box = np.empty((depth + 1, n, 2)), np.empty((n, 2))
    pieces = np.empty((MAX_GAPS + 1, 2))
    room = len(starts) + (depth + 1) * len(pieces)
    stack, tags = np.empty((room, n, 2)), np.empty((room, 3), np.int64)
    found, notes = (
        np.empty((2 * (room + quota), 3, n, 2)),
        np.empty((2 * (room + quota), 2), np.int64),
    )
    passed, fates = np.empty((quota if trace else 0, n, 2)), np.empty(quota, np.int64)
    top, kept, passes, splits = len(starts), 0, 0, 0
    for k in range(top):
        _copy(starts[top - 1 - k], stack[k])
        tags[k, _LEVEL], tags[k, _SOURCE], tags[k, _SLOT] = levels[top - 1 - k], -1, 0

    while top > 0:
        top -= 1
        level, parent, slot = tags[top, _LEVEL], tags[top, _SOURCE], tags[top, _SLOT]
        if level >= ceiling or passes == quota or kept + room >= len(found):
            _copy(stack[top], found[kept, ENCLOSURE])
            notes[kept, 0], notes[kept, 1] = WAITING, level
            kept += 1
            continue
        own, own_radii, old = rows[slot], radii[slot], held[slot]
        if parent < 0:
            load(source, source_radii, shape, frame, stack[top], own, own_radii)
        else:
            load(rows[parent], radii[parent], shape, held[parent], stack[top], own, own_radii)
        _copy(stack[top], old)
        if trace:
            _copy(old, passed[passes])
        fates[passes] = EXCLUDED
        passes += 1

        # Precondition and reduce.
        if not reduce_box(own, own_radii, shape, method, work):
            continue
        volume, longest = apply_cuts(old, work.cuts, tol, box)
        reason = SMALL if longest == 0 else WAITING
        axis, parts = split_at_gaps(old, box, tol, work.gaps, pieces)
        if reason == WAITING and axis < 0 and volume > _GOOD_REDUCTION:
            if is_stalled(own, own_radii, box, frame, tol, method, work):
                reason = STALLED
            else:
                axis = choose_axis(own, shape, box, level, tol, method, work)
                parts = halve(box, axis, method, pieces)

        # Prove, if this is the last chance or a good one.
        verdict = UNPROVED
        ripe = method & FINISH != 0 and (longest < _CONVERGING or not method & (LOCAL | NEWTON))
        if m == n and (reason != WAITING or ripe):
            attempts = 1 if reason == WAITING else ATTEMPTS
            verdict = prove(
                source, source_radii, shape, frame, box, attempts, method,
                rows[depth, :m], radii[depth], work, found[kept],
            )  # fmt: skip
        if verdict == EMPTY or (axis >= 0 and parts == 0):
            continue
        if verdict == PROVED or reason != WAITING:
            if verdict != PROVED:
                _copy(box, found[kept, ENCLOSURE])
            fates[passes - 1] = CERTIFIED if verdict == PROVED else UNDECIDED
            notes[kept, 0], notes[kept, 1] = ROOT if verdict == PROVED else reason, level
            kept += 1
            continue

        # Go on with what is left, whole or in parts.
        deeper = int(parts > 1)
        fates[passes - 1] = SPLIT if deeper else REDUCED
        splits += deeper
        for k in range(max(parts, 1) - 1, -1, -1):
            _copy(box, stack[top])
            if axis >= 0:
                stack[top, axis, 0], stack[top, axis, 1] = pieces[k, 0], pieces[k, 1]
            tags[top, _LEVEL], tags[top, _SOURCE] = level + deeper, slot
            tags[top, _SLOT] = slot + deeper
            top += 1
    return found[:kept], notes[:kept], passed[:passes], fates[:passes], splits
