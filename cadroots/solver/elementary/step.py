"""One pass over a batch of boxes: exclude, contract, isolate a root, or split."""

from typing import NamedTuple

import numpy as np

from cadroots.numerics.arrays import Bools, Floats, Ints
from cadroots.numerics.boxes import OFF_CENTRE_SPLIT, widths
from cadroots.ranges.mean_value import intersection
from cadroots.ranges.tape import KINKED
from cadroots.results.trace import CERTIFIED, EXCLUDED, REDUCED, SPLIT, UNDECIDED
from cadroots.solver.elementary.conditions import Conditions, Linearisation
from cadroots.solver.elementary.newton import NewtonImage, isolating_regions, newton_image

_LEAST_WIDTH = 2.0**-900
"""Near zero a box is split down to this, which is still far above the allowance for underflow."""

_FEW_FLOATS = 8

_BY_EXPONENT_BELOW, _EXPONENT_STEP = 2.0**-30, 2.0**-32
"""A short interval that ends at zero is cut this close to it, or it would take 900 halvings."""


class Survivors(NamedTuple):
    """The boxes that a pass has left open.

    blurred: whether rounding, more than the box's width, is what kept it from being decided.
    axes: where to split it; -1 if it has shrunk enough to be tried again as it is.
    """

    boxes: Floats
    blurred: Bools
    axes: Ints

    def of(self, chosen: Bools) -> "Survivors":
        """Keep some of them."""
        return Survivors(self.boxes[chosen], self.blurred[chosen], self.axes[chosen])

    def children(self) -> Floats:
        """Return the boxes of the next pass, which cover these."""
        split = self.axes >= 0
        lower, upper, axes = self.boxes[split], self.boxes[split], self.axes[split]
        rows = np.arange(len(axes))
        low, high = lower[rows, axes].T
        cuts = low + OFF_CENTRE_SPLIT * (high - low)
        at_zero = (low <= 0) & (high >= 0) & (high - low < _BY_EXPONENT_BELOW)
        cuts[at_zero] = np.where((low < 0) & (high > 0), 0, (low + high) * _EXPONENT_STEP)[at_zero]
        lower[rows, axes, 1] = upper[rows, axes, 0] = cuts
        return np.concatenate([self.boxes[~split], lower, upper])


class PassResult(NamedTuple):
    """The fate of each box, the `isolating_regions`, and the boxes too small to split."""

    fates: Ints
    regions: Floats
    smallest: Floats
    survivors: Survivors


def divisible(boxes: Floats) -> Bools:
    """Tell which axes of which boxes are more than a few floats wide."""
    spacing = np.spacing(np.abs(boxes).max(axis=-1))
    return widths(boxes) > np.maximum(_FEW_FLOATS * spacing, _LEAST_WIDTH)


def one_pass(system: Conditions, boxes: Floats, tol: float) -> PassResult:
    """Every solution in `boxes` is in a region, a smallest box or a survivor of the result."""
    fates = np.full(len(boxes), EXCLUDED)
    form = system.linearised(boxes)
    possible = ~system.excluded(boxes, form)
    form, before = form.of(possible, system.cleared), boxes[possible]
    image = newton_image(form)
    after = intersection(before, image.boxes)
    fate = np.where((widths(after) < 0).any(axis=1), EXCLUDED, SPLIT)

    extent = widths(system.box)
    size = (widths(before) / extent).max(axis=1)
    contracts = 4 * (image.spread / extent).max(axis=1) <= (form.radii / extent).max(axis=1)
    hopeful = np.flatnonzero((fate == SPLIT) & contracts & (system.m >= system.n))
    found, regions = isolating_regions(system, image.boxes[hopeful])
    fate[hopeful[found]] = CERTIFIED

    wide = divisible(after)
    fate[(fate == SPLIT) & ~wide.any(axis=1)] = UNDECIDED
    fate[(fate == SPLIT) & (2 * (widths(after) / extent).max(axis=1) < size)] = REDUCED
    coarse = wide & (widths(after) > tol)
    allowed = np.where(coarse.any(axis=1, keepdims=True), coarse, wide)
    axes = np.where(allowed, _urgency(form, np.maximum(widths(after), 0), extent), -1).argmax(1)
    survivors = Survivors(after, _blurred(form, image, axes), np.where(fate == SPLIT, axes, -1))
    fates[possible] = fate
    return PassResult(
        fates, regions, after[fate == UNDECIDED], survivors.of((fate == SPLIT) | (fate == REDUCED))
    )


def _urgency(form: Linearisation, sides: Floats, extent: Floats) -> Floats:
    """Add each axis's share in the variation of the equations to its share in the box's size."""
    with np.errstate(all="ignore"):
        smear = np.abs(form.whole.slopes).max(axis=3) * sides[:, None]
        shares = np.nan_to_num(smear / smear.sum(axis=2, keepdims=True))
        shares[form.whole.states > KINKED] = 0
        relative = sides / extent
        return shares.sum(axis=1) + np.nan_to_num(relative / relative.max(axis=1, keepdims=True))


def _blurred(form: Linearisation, image: NewtonImage, axes: Ints) -> Bools:
    """The centre is a root within rounding, or rounding moves Newton's step out of the box."""
    lows, highs = form.at_centre[..., 0], form.at_centre[..., 1]
    rootlike = ((lows <= 0) & (highs >= 0)).all(axis=1) & (lows < highs).any(axis=1)
    drowned = image.noise >= np.maximum(image.spread, form.radii)
    return rootlike | drowned[np.arange(len(axes)), axes]
