"""A polynomial system as Bernstein tensors, and the memory that a search reuses for every box."""

from typing import NamedTuple

import numpy as np

from cadroots.bernstein.tensor import restrict
from cadroots.numerics.arrays import Floats, Ints, Records, dtype_of
from cadroots.runtime.kernels import allocating, subroutine

MAX_GAPS = 32
"""How many root-free gaps one pass remembers. Later passes find the others."""


class TensorSystem(NamedTuple):
    """Rows and radii as `bernstein.tensor` defines them, scaled to at most one.

    The first `equations` rows are zero at a solution, and the others are not negative.
    """

    rows: Floats
    radii: Floats
    equations: int
    shape: Ints
    box: Floats


@subroutine
def copy_box(box: Floats, out: Floats) -> None:
    for axis in range(len(box)):
        out[axis, 0], out[axis, 1] = box[axis, 0], box[axis, 1]


@subroutine
def restrict_system(source: TensorSystem, box: Floats, out: TensorSystem) -> None:
    """Write as many rows as `out` has, restricted to `box`. `out` may be `source`."""
    for i in range(len(out.rows)):
        row, original = out.rows[i], source.rows[i]
        for k in range(len(row)):
            row[k] = original[k]
        out.radii[i] = restrict(row, source.radii[i], source.shape, source.box, box)
    copy_box(box, out.box)


class RootFreeGap:
    """An open interval of an axis that holds no root. Its ends are fractions of the axis."""

    axis: int  # -1 after the last gap
    down_to: float  # the lower end, measured from the top
    up_to: float  # the upper end, measured from the bottom


ROOT_FREE_GAP = dtype_of(RootFreeGap)


class Work(NamedTuple):
    """Scratch arrays for m equations in n unknowns, of N coefficients and at most D per axis."""

    sizes: Floats  # (rows,) the magnitude of each row on the current box
    matrix: Floats  # (m, m) the preconditioner
    square: Floats  # (m, max(m, n)) the Gram or Jacobian matrix that it is made from
    mixed: Floats  # (m, N) the preconditioned equations
    mixed_radii: Floats  # (m,)
    mixed_sizes: Floats  # (m,)
    weights: Floats  # (m,) of a combination of the preconditioned equations
    supports: Ints  # (m,) a bit for each axis along which an equation varies
    scales: Floats  # (m,) of the equations in a partial preconditioner
    scratch: Floats  # (n + 2, N)
    basis: Floats  # (n, 2, D)
    envelopes: Floats  # (n, 2, D)
    line: Floats  # (D,) a univariate polynomial
    piece: Floats  # (D,) the same on a part of its interval
    cuts: Floats  # (n, 2) the fraction of each axis that is free of roots, from either end
    gaps: Records  # (MAX_GAPS + 1,)
    parts: Floats  # (MAX_GAPS + 1, 2) the intervals into which an axis is split
    slopes: Floats  # (n, n, 2) bounds on the preconditioned Jacobian
    point: Floats  # (n,) in the unit box
    errors: Floats  # (n,) bounds on the residuals at `point`, and then on its distance from a root
    per_axis: Floats  # (n,) holds nothing from one step to the next


@allocating
def workspace(rows: int, m: int, shape: Ints, length: int) -> Work:
    """Allocate for `rows` polynomials of `length` coefficients, the first `m` being equations."""
    n, longest = len(shape), 2
    for size in shape:
        longest = max(longest, size)
    return Work(
        sizes=np.empty(rows),
        matrix=np.empty((m, m)),
        square=np.empty((m, max(m, n))),
        mixed=np.empty((m, length)),
        mixed_radii=np.empty(m),
        mixed_sizes=np.empty(m),
        weights=np.empty(m),
        supports=np.empty(m, np.int64),
        scales=np.empty(m),
        scratch=np.empty((n + 2, length)),
        basis=np.empty((n, 2, longest)),
        envelopes=np.empty((n, 2, longest)),
        line=np.empty(longest),
        piece=np.empty(longest),
        cuts=np.empty((n, 2)),
        gaps=np.empty(MAX_GAPS + 1, ROOT_FREE_GAP),
        parts=np.empty((MAX_GAPS + 1, 2)),
        slopes=np.empty((n, n, 2)),
        point=np.empty(n),
        errors=np.empty(n),
        per_axis=np.empty(n),
    )
