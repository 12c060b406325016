"""Replaces runs of short arcs by single ones, as far as the tolerance allows."""

import numpy as np

from cadroots.bernstein.casteljau import evaluate_1d
from cadroots.numerics.arrays import Bools, Floats, Ints
from cadroots.queries.intersect.surface_surface.bezier import DEGREE, FIT_NODES, FROM_NODES
from cadroots.runtime.kernels import inlined, kernel, subroutine

_SIZE = DEGREE + 1
_BETWEEN = (FIT_NODES[1:] + FIT_NODES[:-1]) / 2
_LONGEST_RUN = 64
"""Each try looks at the whole run, so the work grows with its square."""


def merged(nets: Floats, speeds: Floats, joins: Bools, error: float) -> tuple[Floats, Ints]:
    """Return new nets, and the first of the old ones that each replaces.

    joins: the arc goes on from the one before, on the same patches.
    """
    channels = np.ascontiguousarray(nets.swapaxes(1, 2))
    out, firsts = np.empty_like(channels), np.empty(len(nets), np.int64)
    weights = np.column_stack([np.ones((len(nets), 3)), speeds]) / error
    count = _merge(channels, weights, joins, out, firsts)
    return out[:count].swapaxes(1, 2), firsts[:count]


@kernel
def _merge(nets: Floats, weights: Floats, joins: Bools, out: Floats, firsts: Ints) -> int:
    heights, room = np.empty((_LONGEST_RUN, _SIZE)), np.empty((2, 7, _SIZE))
    count = 0
    for k in range(len(nets)):
        first = firsts[count - 1] if count else 0
        run, source = nets[first : k + 1], room[0]
        if not (
            joins[k]
            and len(run) <= _LONGEST_RUN
            and _fit(run, weights[first : k + 1], heights, room)
        ):
            firsts[count], count, source = k, count + 1, nets[k]
        for c in range(7):
            for i in range(_SIZE):
                out[count - 1, c, i] = source[c, i]
    return count


@subroutine
def _fit(run: Floats, weights: Floats, heights: Floats, room: Floats) -> bool:
    """Interpolate a run over its chord into `room[0]`; tell whether that is close enough."""
    net, values, last = room[0], room[1], len(run) - 1
    x, y, z = (
        run[last, 0, DEGREE] - run[0, 0, 0],
        run[last, 1, DEGREE] - run[0, 1, 0],
        run[last, 2, DEGREE] - run[0, 2, 0],
    )
    for k in range(len(run)):
        for i in range(_SIZE):
            along = x * (run[k, 0, i] - run[0, 0, 0]) + y * (run[k, 1, i] - run[0, 1, 0])
            heights[k, i] = (along + z * (run[k, 2, i] - run[0, 2, 0])) / (x * x + y * y + z * z)
        if not heights[k, DEGREE] > heights[k, 0]:
            return False
    for i in range(_SIZE):
        k, t = _located(heights, last, FIT_NODES[i])
        for c in range(7):
            values[c, i] = evaluate_1d(run[k, c], _SIZE, t)[0] - run[0, c, 0]
    for c in range(7):
        for i in range(_SIZE):
            total = 0.0
            for j in range(_SIZE):
                total += FROM_NODES[i, j] * values[c, j]
            net[c, i] = run[0, c, 0] + total
        net[c, 0], net[c, DEGREE] = run[0, c, 0], run[last, c, DEGREE]
    for i in range(DEGREE + last):  # between the nodes, and at each joint
        height = _BETWEEN[i] if i < DEGREE else heights[i - DEGREE, DEGREE]
        k, t = _located(heights, last, height)
        for c in range(7):
            error = evaluate_1d(net[c], _SIZE, height)[0] - evaluate_1d(run[k, c], _SIZE, t)[0]
            if not abs(error) * weights[k, c] <= 1:
                return False
    return True


@inlined
def _located(heights: Floats, last: int, height: float) -> tuple[int, float]:
    """Return the arc and its parameter at a share of the chord."""
    k = 0
    while k < last and heights[k, DEGREE] < height:
        k += 1
    t = (height - heights[k, 0]) / (heights[k, DEGREE] - heights[k, 0])
    for _ in range(8):
        value, slope = evaluate_1d(heights[k], _SIZE, t)
        step = (value - height) / slope
        t = min(max(t - step, 0.0), 1.0)
        if abs(step) < 2.0**-20:
            break
    return k, t
