"""One call of the solver's kernel, from Python."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from cadroots.numerics.arrays import Floats, Ints
from cadroots.results.trace import SearchLog
from cadroots.runtime.budget import WORK_PER_CALL
from cadroots.solver.methods import DEFAULT_PARTS
from cadroots.solver.reduction.certify import Proof
from cadroots.solver.reduction.engine import (
    SOLVED,
    Options,
    Output,
    explore,
    explore_by_default,
    stack_size,
)
from cadroots.solver.reduction.workspace import TensorSystem

Expanded = TypeVar("Expanded")
"""An expansion of a system, as one kernel takes it."""

LEAST_TOL = 2.0**-960
"""Keeps widths and their small fractions clear of underflow."""

_COEFFICIENT_COST, _PASS_OVERHEAD = 8, 400
"""A pass costs so many multiplications for each coefficient, as if it had so many more of them."""


class Report(NamedTuple):
    """The filled parts of an `Output`, and the proofs among its boxes."""

    proofs: list[Proof]
    boxes: Floats
    states: Ints
    levels: Ints
    traced: Floats
    fates: Ints
    splits: int

    def enter(self, log: SearchLog) -> None:
        """Add the passes to a log."""
        log.count(len(self.fates), self.splits)
        log.keep(self.traced, self.fates)


def passes_per_call(system: TensorSystem) -> int:
    """Return the number of passes that make `WORK_PER_CALL`."""
    return max(1, WORK_PER_CALL // (_COEFFICIENT_COST * (system.rows.size + _PASS_OVERHEAD)))


def run_passes(
    system: TensorSystem, boxes: Floats, levels: Ints, options: Options, quota: int, trace: bool
) -> Report:
    """Make up to `quota` passes with tensors."""
    kernel = explore if options.method & ~DEFAULT_PARTS else explore_by_default
    return call_kernel(kernel, system, boxes, levels, options, quota, trace)


def call_kernel(
    kernel: Callable[[Expanded, Floats, Ints, Options, Output], tuple[int, int, int]],
    system: Expanded,
    boxes: Floats,
    levels: Ints,
    options: Options,
    quota: int,
    trace: bool,
) -> Report:
    """Make up to `quota` passes. The kernel always gets the same types, so it compiles once."""
    options = Options(max(float(options.tol), LEAST_TOL), options.method, int(options.ceiling))
    n, room = (
        boxes.shape[1],
        quota + stack_size(len(boxes), max(1, options.ceiling - min(levels.tolist()))),
    )
    out = Output(
        np.empty((room, n, 2)), np.empty((room, n, 2)), np.empty((room, n)),
        np.empty(room, np.int64), np.empty(room, np.int64),
        np.empty((quota if trace else 0, n, 2)), np.empty(quota, np.int64),
    )  # fmt: skip
    kept, passes, splits = kernel(
        system, np.ascontiguousarray(boxes), np.ascontiguousarray(levels), options, out
    )
    boxes, states = out.boxes[:kept], out.states[:kept]
    solved = (states == SOLVED).nonzero()[0].tolist()
    proofs = [Proof(boxes[k].copy(), out.regions[k].copy(), out.points[k].copy()) for k in solved]
    return Report(
        proofs, boxes, states, out.levels[:kept], out.traced[:passes], out.fates[:passes], splits
    )
