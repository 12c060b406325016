"""Covers the crossing of two patches with boxes that each hold one arc, by proof.

If z - G(z) maps each slice across the axis into itself, the slice holds a zero of G (Brouwer); if
G is regular there, it is the only one. `pair_bounds` defines G. Every bound allows for a gap of
`tol`. So surfaces that only touch are never proved, and are given up for `implicitise` to take.
"""

import numpy as np

from cadroots.bernstein.patch_nets import point_and_partials
from cadroots.numerics.arrays import Floats, Ints
from cadroots.numerics.boxes import OFF_CENTRE_SPLIT
from cadroots.numerics.rounding import ROUND_UP, UNIT_ROUNDOFF
from cadroots.numerics.vectors import add_scaled, cross, dot, norm, put, scale, sub, vector
from cadroots.queries.intersect.surface_surface.pair_bounds import (
    DRIFT,
    REST_HIGH,
    REST_LOW,
    BoxBounds,
    PatchPairs,
    apart,
    is_regular,
    length,
    linearise,
    load,
    make_room,
    others,
    precondition,
)
from cadroots.runtime.kernels import inlined, kernel, subroutine

MOST_LEAVES, MOST_BOXES = 2**10, 2**13
"""A pair of patches that needs more of either nearly touches along a curve, and is given up."""

MOST_SPOTS = 24
"""A crossing at a pole leaves a few undecided boxes; a touch leaves more than this."""

SPOT_SIZE = 32
"""A box is not split once it is this many `tol` across."""

_DEPTH = 4 * 64
_PROOF_OVERHANG = 1 / 4  # how far past its patches the region of a proof may reach
_HOPEFUL = 0.3  # with a wider remainder, a proof mostly fails
_LEAST_SIDE = (
    0.4  # narrowing keeps each side of a box this share of the longest, for a proof's sake
)
_LEAF_NEWTON_STEPS = 12

DOMAIN, REGION, DETAILS = 0, 1, 2
"""A leaf is (3, 4, 2): the box that it accounts for, the region of its proof, and its axis (-1 for
a spot) with its pair; then the size of the spot."""

_NO_ARC, _IS_LEAF, _AGAIN = -1, -2, -3


@kernel
def cover_pairs(pairs: PatchPairs, start: int, leaves: Floats, steps: Ints) -> tuple[int, int]:
    """Search pairs from `start` while there is room; return the next pair and the count of leaves.

    `steps` gets each pair's number of boxes, or minus that if it was given up.
    """
    room, stack, count, work = make_room(pairs.first, pairs.second), np.empty((_DEPTH, 4, 2)), 0, 0
    while start < len(steps) and count + MOST_LEAVES <= len(leaves) and work < MOST_BOXES:
        for k in range(4):
            stack[0, k, 0], stack[0, k, 1] = (
                -pairs.rims[start, k >> 1],
                1 + pairs.rims[start, k >> 1],
            )
        top, before, spots, boxes = 1, count, 0, 0
        while 0 < top < _DEPTH - 1 and boxes < MOST_BOXES and spots <= MOST_SPOTS:
            if count - before == MOST_LEAVES:
                break
            top, boxes = top - 1, boxes + 1
            box, leaf = stack[top], leaves[count]
            axis = _step(pairs, start, box, leaf, room)
            if axis == _IS_LEAF:
                _copy(box, leaf[DOMAIN])
                leaf[DETAILS, 0, 1], count = start, count + 1
                spots += 1 if leaf[DETAILS, 0, 0] < 0 else 0
            elif axis == _AGAIN:
                top += 1
            elif axis != _NO_ARC:
                _copy(box, stack[top + 1])
                cut = box[axis, 0] + OFF_CENTRE_SPLIT * (box[axis, 1] - box[axis, 0])
                box[axis, 1] = stack[top + 1, axis, 0] = cut
                top += 2
        steps[start], count = (-boxes, before) if top else (boxes, count)
        start, work = start + 1, work + boxes
    return start, count


@inlined
def _copy(box: Floats, out: Floats) -> None:
    for k in range(4):
        out[k, 0], out[k, 1] = box[k, 0], box[k, 1]


@subroutine
def _step(pairs: PatchPairs, pair: int, box: Floats, leaf: Floats, room: BoxBounds) -> int:
    """Narrow a box, and return its fate or the axis on which to split it."""
    gap, columns, local = pairs.tol + 2 * load(pairs, pair, box, room), room.columns, room.local
    for side in range(2):
        if apart(cross(vector(columns[2 * side]), vector(columns[2 * side + 1])), gap, room):
            return _NO_ARC
    axis = precondition(-1, room)
    remainder = linearise(axis, gap, room)
    if not _narrow(axis, room) or (remainder > 1 and _side_by_side(gap, room)):
        return _NO_ARC
    lengths = length(0, room), length(1, room), length(2, room), length(3, room)
    widest, longest = 0, 0.0
    for k in range(4):
        if lengths[k] * (local[k, 1] - local[k, 0]) > longest:
            widest, longest = k, lengths[k] * (local[k, 1] - local[k, 0])
    kept = (local[widest, 1] - local[widest, 0]) / 2
    _copy(box, leaf[REGION])
    for k in range(4):
        low, high, half = local[k, 0], local[k, 1], (box[k, 1] - box[k, 0]) / 2
        least = max(1 / 8, _LEAST_SIDE * longest / lengths[k]) if k != axis else 1 / 8
        spare = max(least - (high - low), 0.0) / 2 + 8 * UNIT_ROUNDOFF / half
        local[k, 0], local[k, 1] = max(low - spare, -1.0), min(high + spare, 1.0)
        box[k, 0] += (local[k, 0] + 1) * half
        box[k, 1] -= (1 - local[k, 1]) * half
    blur = 0.0  # the part of the remainder that is due to `tol`, which splitting cannot lessen
    for k in others(axis):
        blur = max(blur, gap * norm(vector(room.inverse[k])))
    if (remainder - blur) * kept < _HOPEFUL and _prove(pairs, pair, box, axis, leaf[REGION], room):
        leaf[DETAILS, 0, 0] = axis
        return _IS_LEAF
    size = lengths[0] + lengths[1] + lengths[2] + lengths[3]
    if size <= SPOT_SIZE * gap:
        leaf[DETAILS, 0, 0], leaf[DETAILS, 1, 0] = -1, size
        return _IS_LEAF
    return _AGAIN if kept < 0.5 else widest


@subroutine
def _side_by_side(gap: float, room: BoxBounds) -> bool:
    """Try the directions across each patch's sides, since Y says little of parallel patches."""
    for k in range(4):
        along, other = vector(room.columns[k]), vector(room.columns[k ^ 1])
        if apart(cross(along, cross(along, other)), gap, room) or apart(along, gap, room):
            return True
    return False


@subroutine
def _narrow(axis: int, room: BoxBounds) -> bool:
    """Solve the model into `room.local`; return False if nothing is left. NaN narrows nothing."""
    local, model, start, stop = room.local, room.model, -1.0, 1.0
    for k in others(axis):
        drift = model[k, DRIFT]
        low, high = (-1 - model[k, REST_HIGH]) / drift, (1 - model[k, REST_LOW]) / drift
        low, high = (low, high) if drift > 0 else (high, low)
        if drift != 0:
            start, stop = low if low > start else start, high if high < stop else stop
    local[axis, 0], local[axis, 1] = start, stop
    for k in others(axis):
        low, high = _arc_range(k, axis, room)
        local[k, 0], local[k, 1] = low if low > -1 else -1.0, high if high < 1 else 1.0
        if local[k, 0] > local[k, 1]:
            return False
    return start <= stop


@inlined
def _arc_range(k: int, axis: int, room: BoxBounds) -> tuple[float, float]:
    """Bound coordinate k of z - G(z), for the slices in `room.local`."""
    model = room.model
    first, last = model[k, DRIFT] * room.local[axis, 0], model[k, DRIFT] * room.local[axis, 1]
    return -max(first, last) - model[k, REST_HIGH], -min(first, last) - model[k, REST_LOW]


@subroutine
def _prove(
    pairs: PatchPairs, pair: int, box: Floats, axis: int, region: Floats, room: BoxBounds
) -> bool:
    """Try for a region around a narrowed box in which each slice holds exactly one zero.

    `region` comes as the box to which the model belongs.
    """
    for _ in range(2):
        for k in others(axis):
            low, high = _arc_range(k, axis, room)
            spare = (room.model[k, REST_HIGH] - room.model[k, REST_LOW]) / 4 + (high - low) / 64
            start, half = region[k, 0], (region[k, 1] - region[k, 0]) / 2
            region[k, 0] = min(start + (low - spare + 1) * half, box[k, 0])
            region[k, 1] = max(start + (high + spare + 1) * half, box[k, 1])
            if not (region[k, 0] >= -_PROOF_OVERHANG and region[k, 1] <= 1 + _PROOF_OVERHANG):
                return False
        region[axis, 0], region[axis, 1] = box[axis, 0], box[axis, 1]
        room.local[axis, 0], room.local[axis, 1] = -1.0, 1.0
        error = load(pairs, pair, region, room)
        precondition(axis, room)
        if not (linearise(axis, pairs.tol + 2 * error, room) < 1 and is_regular(axis, error, room)):
            return False
        largest = 0.0
        for k in others(axis):
            low, high = _arc_range(k, axis, room)
            largest = max(largest, -low, high)
        if largest * ROUND_UP < 1:
            return True
    return False


@kernel
def sample_leaves(pairs: PatchPairs, leaves: Floats, t: Floats, out: Floats) -> None:
    """Write samples, as in `arcs`, of the arc of each leaf. Newton's method stays in its region."""
    room, x, drift = make_room(pairs.first, pairs.second), np.empty(4), np.empty(4)
    columns, basis = room.columns, room.scratch.basis
    for n in range(len(leaves)):
        region, axis, pair = leaves[n, REGION], int(leaves[n, 2, 0, 0]), int(leaves[n, 2, 0, 1])
        first, second = pairs.first[pairs.cells[pair, 0]], pairs.second[pairs.cells[pair, 1]]
        for k in range(4):
            x[k], drift[k] = (region[k, 0] + region[k, 1]) / 2, 0.0
        for m in range(t.shape[1]):
            level = region[axis, 0] + t[n, m] * (region[axis, 1] - region[axis, 0])
            for k in others(axis):
                x[k] += drift[k] * (level - x[axis])
            x[axis], sample = level, out[n, m]
            for _ in range(_LEAF_NEWTON_STEPS):
                point, a_u, a_v = point_and_partials(first, x[0], x[1], basis)
                other, b_u, b_v = point_and_partials(second, x[2], x[3], basis)
                for k, column in enumerate((a_u, a_v, scale(b_u, -1.0), scale(b_v, -1.0))):
                    put(columns[k], column)
                precondition(axis, room)
                offset, largest = sub(point, other), 0.0
                for k in others(axis):
                    step = dot(vector(room.inverse[k]), offset)
                    x[k] = min(max(x[k] - step, region[k, 0]), region[k, 1])
                    largest = max(largest, abs(step) / (region[k, 1] - region[k, 0]))
                    if k < 2:
                        point = add_scaled(point, -step, vector(columns[k]))
                if largest < 2.0**-22:  # what is left is about its square
                    break
            for k in others(axis):
                drift[k] = -dot(vector(room.inverse[k]), vector(columns[axis]))
            put(sample, point)
            for k in range(4):
                sample[3 + k], sample[7 + k] = x[k], norm(vector(columns[k]))
            normal, other_normal = cross(a_u, a_v), cross(b_u, b_v)
            sine = norm(cross(normal, other_normal)) / (norm(normal) * norm(other_normal))
            sample[11] = pairs.tol / sine if sine > 0 else pairs.tol  # at a pole there is no normal
