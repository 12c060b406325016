"""Equations as Bernstein tensors with error radii, restricted and evaluated for many boxes at once.

A *chart* is all the equations on one box. Equations of one shape form a *block*, and a block has
the length one on each axis that it does not depend on, so sparse systems stay small.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cadroots.numerics.arrays import Floats, Ints
from cadroots.numerics.boxes import padded, widths
from cadroots.numerics.rounding import SECOND_ORDER, UNDERFLOW, UNIT_ROUNDOFF

_BATCH_COEFFICIENTS = 2**18
"""Of the boxes in one batch together, so that a batch stays near the processor's cache."""

_LARGEST_BATCH = 2048


class Block(NamedTuple):
    """g equations: (..., g, d1 + 1, ..., dn + 1) coefficients, true to within (..., g) radii."""

    coefficients: Floats
    radii: Floats

    @property
    def flat(self) -> Floats:
        """The coefficients of each equation along one axis."""
        size = math.prod(self.coefficients.shape[self.radii.ndim :])
        return self.coefficients.reshape(*self.radii.shape, size)


TensorSource = Callable[[Floats], Sequence[Block]]
"""Gives the equations on any box. Each may come with another positive factor each time."""


class Charts:
    """The first chart, and any that `expand` has made since on smaller boxes."""

    def __init__(self, blocks: Sequence[Block], box: Floats, expand: TensorSource | None) -> None:
        self.expand = expand
        self._boxes = box[None]
        self._blocks = [Block(c[None], radii[None]) for c, radii in blocks]
        size = sum(block.coefficients.size for block in blocks)
        self._batch = min(max(1, _BATCH_COEFFICIENTS // size), _LARGEST_BATCH)

    def batches(self, count: int) -> list[slice]:
        """Divide `count` rows into the batches that are worked on at once."""
        return [slice(start, start + self._batch) for start in range(0, count, self._batch)]

    def renew(self, boxes: Floats) -> Ints:
        """Add a chart around each box, with room for the regions of proofs; return their index."""
        assert self.expand is not None
        boxes = padded(boxes, widths(boxes) / 2)
        columns = zip(*map(self.expand, boxes), strict=True)
        self._blocks = [
            Block(
                *(np.concatenate([a, b]) for a, b in zip(old, zip(*new, strict=True), strict=True))
            )
            for old, new in zip(self._blocks, columns, strict=True)
        ]
        self._boxes = np.concatenate([self._boxes, boxes])
        return np.arange(len(self._boxes) - len(boxes), len(self._boxes))

    def restricted(self, chart: Ints, boxes: Floats) -> list[Block]:
        """Return the equations on (k, n, 2) boxes, which may stick out of their charts."""
        home = self._boxes[chart]
        ends = (boxes - home[..., :1]) / widths(home)[..., None]
        return list(self._mapped(chart, ends, _restriction))

    def evaluated(self, chart: Ints, points: Floats) -> tuple[Floats, Floats, Floats]:
        """Return (k, m) values, bounds on their errors, and approximate (k, m, n) Jacobians."""
        home = self._boxes[chart]
        ends = ((points - home[..., 0]) / widths(home))[..., None]
        values, errors, slopes = [], [], []
        for block in self._mapped(chart, ends, _value_and_slope):
            shape, flat = np.array(block.coefficients.shape[2:]), block.flat
            strides = np.cumprod(shape[::-1])[::-1] // shape
            values.append(flat[..., 0])
            errors.append(block.radii)
            slopes.append(flat[..., strides * (shape - 1)] * (shape > 1))
        return np.hstack(values), np.hstack(errors), np.hstack(slopes) / widths(home)[:, None]

    def _mapped(
        self, chart: Ints, ends: Floats, matrices: Callable[[Floats, int], Floats]
    ) -> Iterator[Block]:
        """Apply a matrix of de Casteljau's weights along each axis.

        A level multiplies sizes by at most g = |t| + |1 - t|. Its t is three roundings from the
        true one and it adds three, so it errs by under 9 u g. The product with the coefficients
        adds d + 1 roundings: less than 10 (d + 1) u g^d times the largest coefficient in all.
        """
        growth = (np.abs(ends) + np.abs(1 - ends)).max(axis=2)
        made: dict[tuple[int, int], Floats] = {}
        for coefficients, radii in self._blocks:
            block = Block(coefficients[chart], radii[chart])
            array, shape = block.flat, np.array(coefficients.shape[2:])
            rounding = 10 * shape[shape > 1].sum() * UNIT_ROUNDOFF * np.abs(array).max(axis=2)
            factor = SECOND_ORDER * (growth ** (shape - 1)).prod(axis=1)
            for axis, size in enumerate(shape.tolist()):
                if size > 1:  # the axis in front is mapped and moves to the back
                    if (axis, size) not in made:
                        made[axis, size] = matrices(ends[:, axis], size - 1).swapaxes(1, 2)[:, None]
                    array = array.reshape(*block.radii.shape, size, -1).swapaxes(2, 3)
                    array = array @ made[axis, size]
                    shape[axis] = array.shape[-1]
            bound = factor[:, None] * (block.radii + rounding + UNDERFLOW)
            yield Block(array.reshape(*bound.shape, *shape), bound)


def _raised(weights: Floats, t: Floats) -> Floats:
    """Take weights, whose last entry is still zero, through one level at t."""
    out = (1 - t) * weights
    out[..., 1:] += t * weights[..., :-1]
    return out


def _restriction(ends: Floats, degree: int) -> Floats:
    """Row i holds the weights of the blossom at the upper end i times, and else at the lower."""
    weights = np.zeros((len(ends), degree + 1, degree + 1))
    weights[..., 0] = 1
    for level in range(degree):
        weights = _raised(weights, ends[:, (np.arange(degree + 1) > level).astype(int), None])
    return weights


def _value_and_slope(t: Floats, degree: int) -> Floats:
    """The two rows hold the basis and its derivative."""
    lower = np.zeros((len(t), degree + 1))
    lower[:, 0] = 1
    for _ in range(degree - 1):
        lower = _raised(lower, t)
    return np.stack([_raised(lower, t), degree * (np.roll(lower, 1, axis=1) - lower)], axis=1)
