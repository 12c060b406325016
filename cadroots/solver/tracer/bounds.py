"""Linear enclosures of equations on boxes, plain and preconditioned.

All are in *local coordinates* s, in which each box is [-1, 1]^n.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from cadroots.numerics.arrays import Bools, Floats, Ints
from cadroots.numerics.rounding import ROUND_UP, UNDERFLOW, UNIT_ROUNDOFF
from cadroots.solver.tracer.charts import Block

ArrayTuple = TypeVar("ArrayTuple", bound=tuple)


def picked(table: ArrayTuple, rows: Ints | Bools | slice) -> ArrayTuple:
    """Return some rows of a named tuple of arrays."""
    return type(table)(*(column[rows] for column in table))


def stacked(tables: Sequence[ArrayTuple], axis: int = 0) -> ArrayTuple:
    """Join named tuples of arrays."""
    return type(tables[0])(*(np.concatenate(c, axis) for c in zip(*tables, strict=True)))


def applied(matrices: Floats, vectors: Floats) -> Floats:
    """Multiply each of k matrices by its vector."""
    return np.einsum("kij,kj->ki", matrices, vectors)


class LinearBounds(NamedTuple):
    """On each of k boxes, each of m functions is within `remainder` of `value + slope @ s`.

    value, remainder: (k, m). slope: (k, m, n).
    spread: (k, m, n), the most by which each derivative differs from `slope` on the box.
    blur: (k, m, n), the part of `spread` that is rounding error.
    signed: (k, m), whether the function is proved to have no zero on the box.
    """

    value: Floats
    slope: Floats
    remainder: Floats
    spread: Floats
    blur: Floats
    signed: Bools


@functools.lru_cache(maxsize=64)
def _abscissae(shape: tuple[int, ...]) -> Floats:
    """Return the Bernstein coefficients of each local coordinate, as (n, size)."""
    axes = [(2 * np.arange(size) - (size - 1)) / max(size - 1, 1) for size in shape]
    return np.array(np.meshgrid(*axes, indexing="ij")).reshape(len(shape), -1)


def _extremes(array: Floats) -> tuple[Floats, Floats]:
    """Return the least and the greatest over the first axis, along which NumPy is fastest."""
    return array.min(axis=0), array.max(axis=0)


def _block_bounds(block: Block) -> LinearBounds:
    """Bound by the convex hull property, after taking off the linear part."""
    shape, rows = block.coefficients.shape[2:], block.radii.shape
    flat = np.ascontiguousarray(np.moveaxis(block.flat, 2, 0))
    low, high = _extremes(flat)
    size, signed = np.maximum(-low, high), (low > block.radii) | (high < -block.radii)
    slope, spread, blur = np.zeros((3, *rows, len(shape)))
    for axis, count in enumerate(shape):
        if count > 1:
            steps = np.diff(flat.reshape(*shape, *rows), axis=axis)
            low, high = _extremes(steps.reshape(-1, *rows))
            # The derivative's coefficients are d / 2 times the steps. A step carries two radii,
            # and it, the middle and the half width are rounded, at sizes up to twice `size`.
            blur[..., axis] = (count - 1) * (block.radii + 8 * UNIT_ROUNDOFF * size)
            slope[..., axis] = (count - 1) / 4 * (low + high)
            spread[..., axis] = (count - 1) / 4 * (high - low) + blur[..., axis]
    low, high = _extremes(flat - np.einsum("jc,kmj->ckm", _abscissae(shape), slope))
    # The linear part has n + 1 roundings, and four follow.
    rounding = (len(shape) + 5) * UNIT_ROUNDOFF * (size + np.abs(slope).sum(axis=2))
    remainder = ((high - low) / 2 + block.radii + rounding) * ROUND_UP
    return LinearBounds((low + high) / 2, slope, remainder, spread * ROUND_UP, blur, signed)


def linear_bounds(blocks: Sequence[Block]) -> LinearBounds:
    """Enclose the equations as they are."""
    return stacked([_block_bounds(block) for block in blocks], axis=1)


def combined_bounds(weights: Floats, blocks: Sequence[Block], plain: LinearBounds) -> LinearBounds:
    """Enclose the (k, r, m) combinations of the equations. A sum of m products has m roundings.

    In one block the coefficients are combined, so that curvature which the equations share cancels.
    """
    sizes, rounding = np.abs(weights), weights.shape[2] * UNIT_ROUNDOFF
    if len(blocks) == 1 and weights.shape[2] > 1:
        (block,) = blocks
        radii = applied(sizes, block.radii + rounding * np.abs(block.flat).max(axis=2))
        array = (weights @ block.flat).reshape(*radii.shape, *block.coefficients.shape[2:])
        return _block_bounds(Block(array, radii * ROUND_UP + UNDERFLOW))
    slack = rounding * np.abs(plain.slope)
    remainder = applied(sizes, plain.remainder + rounding * np.abs(plain.value) + slack.sum(axis=2))
    return LinearBounds(
        applied(weights, plain.value),
        weights @ plain.slope,
        remainder * ROUND_UP + UNDERFLOW,
        sizes @ (plain.spread + slack) * ROUND_UP + UNDERFLOW,
        sizes @ (plain.blur + slack),
        np.zeros(remainder.shape, bool),
    )


def inverse_and_kernel(jacobians: Floats) -> tuple[Floats, Floats]:
    """Return right inverses of (k, m, n) matrices, finite even if singular, and null spaces."""
    m = jacobians.shape[1]
    sizes = np.abs(jacobians).max(axis=2, keepdims=True)
    sizes[sizes < UNDERFLOW**0.5] = 1
    left, singular, right = np.linalg.svd(jacobians / sizes)
    scaled = right[:, :m] / np.maximum(singular, UNIT_ROUNDOFF)[..., None]
    return ((left / sizes) @ scaled).swapaxes(1, 2), right[:, m:]


def preconditioner(jacobians: Floats, axis: Ints | None = None) -> tuple[Floats, Ints]:
    """Return (k, n, n - 1) weights that solve for every unknown but one, and that one's axis.

    Unless given, it is the axis along which the curve moves fastest. Its row of weights is zero.
    """
    inverse, kernel = inverse_and_kernel(jacobians)
    rows, tangent = np.arange(len(inverse)), kernel[:, 0]
    if axis is None:
        axis = np.abs(tangent).argmax(axis=1)
    speed = tangent[rows, axis, None]
    tangent = tangent / np.copysign(np.maximum(np.abs(speed), UNIT_ROUNDOFF), speed)
    weights = inverse - tangent[..., None] * inverse[rows, axis, None]
    weights[rows, axis] = 0
    return weights, axis


def narrowed(bounds: LinearBounds, local: Floats) -> Floats:
    """Cut (k, n, 2) parts of the local boxes to where each enclosure can be zero.

    Each function is solved for each unknown in interval arithmetic. Ends cross if nothing is left.
    """
    middle, half = local.mean(axis=2), np.abs(local[..., 1] - local[..., 0]) / 2
    sizes = np.abs(bounds.slope)
    reach = sizes * half[:, None]
    # Under 2 n + 12 roundings lead to an end, each of a term no larger than this sum.
    total = np.abs(bounds.value) + sizes.sum(axis=2) + bounds.remainder
    rounding = (2 * local.shape[1] + 12) * UNIT_ROUNDOFF * total + UNDERFLOW
    room = (bounds.remainder + reach.sum(axis=2) + rounding)[..., None] - reach
    value = (bounds.value + applied(bounds.slope, middle))[..., None]
    usable = sizes > rounding[..., None]
    shift = -value / np.where(usable, bounds.slope, 1)
    room = np.where(usable, room / np.where(usable, sizes, 1), np.inf)
    low, high = middle + (shift - room).max(axis=1), middle + (shift + room).min(axis=1)
    return np.stack([np.maximum(low, local[..., 0]), np.minimum(high, local[..., 1])], axis=2)
