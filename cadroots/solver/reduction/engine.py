"""The main loop: precondition, reduce, split (Mourrain and Pavone, section 4)."""

from typing import NamedTuple

import numpy as np

from cadroots.numerics.arrays import Floats, Ints, Records, dtype_of
from cadroots.results.trace import CERTIFIED, EXCLUDED, REDUCED, SPLIT, UNDECIDED
from cadroots.runtime.kernels import allocating, default_flags, inlined, kernel, subroutine
from cadroots.solver.methods import FINISH, LOCAL, NEWTON
from cadroots.solver.reduction.certify import ATTEMPTS, EMPTY, PROVED, UNPROVED, Proof, prove
from cadroots.solver.reduction.reduce import reduce_box
from cadroots.solver.reduction.split import (
    apply_cuts,
    choose_axis,
    is_stalled,
    split_at_gaps,
    split_in_two,
)
from cadroots.solver.reduction.workspace import (
    MAX_GAPS,
    TensorSystem,
    Work,
    copy_box,
    restrict_system,
    workspace,
)

SOLVED, SMALL, STALLED, WAITING, DROPPED = range(5)
"""What a box is after a pass: proved, within `tol`, swamped by its radii, to be searched, empty."""

_GOOD_REDUCTION = 0.5
"""A pass that leaves less of the volume did as well as a split, and is repeated."""

_CONVERGING = 0.25
"""When a pass leaves less than this of every axis, a proof is likely to succeed."""


class Options(NamedTuple):
    """`tol` is positive. A box that has been split `ceiling` times is handed back as waiting."""

    tol: float
    method: int
    ceiling: int


class Output(NamedTuple):
    """Room for the boxes that may hold roots, and for the passes. Only a solved box has a proof."""

    boxes: Floats
    regions: Floats
    points: Floats
    states: Ints
    levels: Ints
    traced: Floats  # the box of each pass; empty if no trace is wanted
    fates: Ints


class _Entry:
    """What goes with a box on the stack."""

    level: int  # how often it has been split
    parent: int  # the slot with the system that it is restricted from; -1 for the source
    slot: int  # the slot for its own system


_ENTRY = dtype_of(_Entry)


class _Stack(NamedTuple):
    """Boxes to search, and slots for the systems of their ancestors. The last is for proofs."""

    boxes: Floats
    entries: Records
    slot_rows: Floats
    slot_radii: Floats
    slot_boxes: Floats


@subroutine
def stack_size(starts: int, depth: int) -> int:
    """Return the most boxes that can be stacked. `Output` needs room to take all of them back."""
    return starts + (depth + 1) * (MAX_GAPS + 1)


@kernel
def explore_by_default(
    source: TensorSystem, starts: Floats, levels: Ints, options: Options, out: Output
) -> tuple[int, int, int]:
    """Do as `explore` for a method within DEFAULT_PARTS. It compiles no other parts."""
    flags = default_flags(options.method)
    return _explore(source, starts, levels, Options(options.tol, flags, options.ceiling), out)


@kernel
def explore(
    source: TensorSystem, starts: Floats, levels: Ints, options: Options, out: Output
) -> tuple[int, int, int]:
    """Search (k, n, 2) boxes that lie in `source.box` and have been split `levels` times.

    Returns the numbers of boxes handed back, of passes and of splits. (Were it to return arrays,
    numba would turn a Ctrl-C during the call into a SystemError.)
    """
    return _explore(source, starts, levels, options, out)


@allocating
def _explore(
    source: TensorSystem, starts: Floats, levels: Ints, options: Options, out: Output
) -> tuple[int, int, int]:
    n, (count, length), depth = len(source.shape), source.rows.shape, 1
    for level in levels:
        depth = max(depth, options.ceiling - level)
    room, slots = stack_size(len(starts), depth), depth + 1
    stack = _Stack(
        np.empty((room, n, 2)),
        np.empty(room, _ENTRY),
        np.empty((slots, count, length)),
        np.empty((slots, count)),
        np.empty((slots, n, 2)),
    )
    for k in range(len(starts)):
        copy_box(starts[-1 - k], stack.boxes[k])
        entry = stack.entries[k]
        entry.level, entry.parent, entry.slot = levels[-1 - k], -1, 0
    work = workspace(count, source.equations, source.shape, length)
    return _search(source, stack, len(starts), options, work, out)


@subroutine
def _search(
    source: TensorSystem, stack: _Stack, top: int, options: Options, work: Work, out: Output
) -> tuple[int, int, int]:
    """Work off the stack depth first. Once `out` is nearly full, the rest is handed back."""
    kept = passes = splits = 0
    while top > 0:
        top -= 1
        box, level, state = stack.boxes[top], stack.entries[top].level, WAITING
        has_room = passes < len(out.fates) and kept + len(stack.boxes) < len(out.boxes)
        if has_room and level < options.ceiling:
            if len(out.traced):
                copy_box(box, out.traced[passes])
            proof = Proof(out.boxes[kept], out.regions[kept], out.points[kept])
            state, axis, parts = _pass(source, stack, top, options, work, proof)
            out.fates[passes] = fate_of(state, parts)
            passes += 1
            if state == WAITING:
                top = _push_parts(stack, top, axis, parts, work.parts)
                splits += parts > 1
            if state in (WAITING, DROPPED):
                continue
        if state != SOLVED:
            copy_box(box, out.boxes[kept])
        out.states[kept], out.levels[kept] = state, level
        kept += 1
    return kept, passes, splits


@inlined
def _pass(
    source: TensorSystem, stack: _Stack, top: int, options: Options, work: Work, proof: Proof
) -> tuple[int, int, int]:
    """Reduce a box in place. Return its state, the axis to split or -1, and the number of parts."""
    (tol, method, _), m, shape = options, source.equations, source.shape
    box, entry = stack.boxes[top], stack.entries[top]
    rows, radii, boxes, parent = stack.slot_rows, stack.slot_radii, stack.slot_boxes, entry.parent
    system = TensorSystem(rows[entry.slot], radii[entry.slot], m, shape, boxes[entry.slot])
    inherited = TensorSystem(rows[parent], radii[parent], m, shape, boxes[parent])
    restrict_system(source if parent < 0 else inherited, box, system)

    if not reduce_box(system.rows, system.radii, shape, method, work):
        return DROPPED, -1, 0
    volume, longest = apply_cuts(system.box, work.cuts, tol, box)
    state = SMALL if longest == 0 else WAITING
    axis, parts = split_at_gaps(system.box, box, tol, work.gaps, work.parts)
    if state == WAITING and axis < 0 and volume > _GOOD_REDUCTION:
        if is_stalled(system, box, source.box, tol, method, work):
            state = STALLED
        else:
            axis = choose_axis(system.rows, shape, box, entry.level, tol, method, work)
            parts = split_in_two(box, axis, method, work.parts)

    # Try a proof if this is the last chance, or if the box is converging.
    verdict = UNPROVED
    promising = method & FINISH != 0 and (longest < _CONVERGING or not method & (LOCAL | NEWTON))
    if m == len(shape) and (state != WAITING or promising):
        spare = TensorSystem(rows[-1, :m], radii[-1], m, shape, proof.region)
        attempts = 1 if state == WAITING else ATTEMPTS
        verdict = prove(source, box, attempts, method, spare, work, proof)
    if verdict == EMPTY or (axis >= 0 and parts == 0):
        return DROPPED, -1, 0
    return SOLVED if verdict == PROVED else state, axis, max(parts, 1)


@inlined
def fate_of(state: int, parts: int) -> int:
    """Return what a trace records for a pass."""
    if state == WAITING:
        return SPLIT if parts > 1 else REDUCED
    return EXCLUDED if state == DROPPED else CERTIFIED if state == SOLVED else UNDECIDED


@subroutine
def _push_parts(stack: _Stack, top: int, axis: int, parts: int, intervals: Floats) -> int:
    """Replace the top box by its parts along an axis, the lowest on top; return the new height."""
    deeper = int(parts > 1)
    level, parent = stack.entries[top].level + deeper, stack.entries[top].slot
    for k in range(parts):
        box, entry = stack.boxes[top + k], stack.entries[top + k]
        copy_box(stack.boxes[top], box)
        if axis >= 0:
            box[axis, 0], box[axis, 1] = intervals[parts - 1 - k, 0], intervals[parts - 1 - k, 1]
        entry.level, entry.parent, entry.slot = level, parent, parent + deeper
    return top + parts
