"""The Krawczyk test of docs/proofs.md, on many boxes at once.

For any matrix Y, N(x) = x - Y f(x) leaves each root where it is. By the mean value theorem it maps
a box into N(c) + (I - Y J)(box - c), where J ranges over the bounds on the slopes.
"""

from typing import NamedTuple

import numpy as np

from cadroots.numerics.arrays import Bools, Floats
from cadroots.numerics.boxes import padded, widths
from cadroots.numerics.rounding import ROUND_UP, UNDERFLOW, UNIT_ROUNDOFF
from cadroots.ranges.mean_value import centres_and_radii, intersection, rounded_out
from cadroots.ranges.tape import KINKED
from cadroots.solver.elementary.conditions import Conditions, Linearisation

_GROWINGS = 3
"""How often a box is grown in search of one that N maps into itself."""

_AS_GOOD_AS_ZERO = 2.0**-100
"""Floats never run out around a root at zero, so its enclosure is left at this width."""


class NewtonImage(NamedTuple):
    """What N does to k boxes.

    boxes: (k, n, 2), which hold the image, and so every root.
    noise, spread: (k, n), the parts of their radii due to rounding, and to the width of the box.
    """

    boxes: Floats
    noise: Floats
    spread: Floats

    def inside(self, boxes: Floats) -> Bools:
        """Tell where the image is in the interior. Then Y f has exactly one root in the box.

        For |I - Y J| r < r there, so N is a contraction in the norm weighted by the radii r.
        """
        within = (boxes[..., 0] < self.boxes[..., 0]) & (self.boxes[..., 1] < boxes[..., 1])
        return np.logical_and.reduce(within, axis=1)


def newton_image(form: Linearisation) -> NewtonImage:
    """Apply N. An equation without finite bounds on its slopes is left out."""
    radii, (m, n) = form.radii, form.whole.slopes.shape[1:3]
    with np.errstate(all="ignore"):
        f, f_error = centres_and_radii(form.at_centre)
        jacobian, variation = centres_and_radii(form.whole.slopes)
        unusable = (form.whole.states > KINKED) | ~np.isfinite(f_error + variation.sum(axis=2))
        for part in f, f_error, jacobian, variation:
            part[unusable] = 0
        inverse = _approximate_inverse(jacobian) * ~unusable[:, None]
        size = np.abs(inverse)
        error = 2 * m * UNIT_ROUNDOFF  # of a dot product of m terms, in any order
        rates = np.abs(np.eye(n) - inverse @ jacobian)
        rates += size @ (variation + error * np.abs(jacobian) + UNDERFLOW) + UNDERFLOW
        noise = _applied(size, f_error + error * np.abs(f) + UNDERFLOW)
        spread = _applied(rates, radii)
        step, reach = _applied(inverse, f), (noise + spread) * ROUND_UP + UNDERFLOW
        offsets = rounded_out(-step - reach, -step + reach)
        boxes = rounded_out(form.centres + offsets[..., 0], form.centres + offsets[..., 1])
    boxes[~np.isfinite(boxes).all(axis=2)] = -np.inf, np.inf
    return NewtonImage(boxes, noise, spread)


def _applied(matrices: Floats, vectors: Floats) -> Floats:
    return (matrices @ vectors[..., None])[..., 0]


def _approximate_inverse(matrices: Floats) -> Floats:
    """Any matrix is sound here. Rows are scaled first, so that their units do not matter."""
    count, m, n = matrices.shape
    inverse = np.zeros((count, n, m))
    if not matrices.size:
        return inverse
    scales = np.maximum(np.abs(matrices).max(axis=2), UNDERFLOW)
    scaled = matrices / scales[..., None]
    regular = np.zeros(count, bool)
    if m == n:
        regular = np.abs(np.linalg.det(scaled)) > UNDERFLOW
        inverse[regular] = np.linalg.inv(scaled[regular])
    if not regular.all():
        inverse[~regular] = np.linalg.pinv(scaled[~regular])
    return inverse / scales[:, None]


def isolating_regions(system: Conditions, boxes: Floats) -> tuple[Bools, Floats]:
    """Grow boxes. Return which have become regions with at most one root, and those regions.

    A region holds all the roots of its box. If the cleared system is square, it has one there.
    """
    found, regions = np.zeros(len(boxes), bool), np.empty_like(boxes)
    trying = np.arange(len(boxes))
    for _ in range(_GROWINGS):
        finite = np.isfinite(boxes).all(axis=(1, 2))
        trying, boxes = trying[finite], boxes[finite]
        if not len(trying):
            break
        regions[trying] = grown = padded(boxes, widths(boxes))
        image = newton_image(system.linearised(grown).of(slice(None), system.cleared))
        found[trying] = inside = image.inside(grown)
        trying, boxes = trying[~inside], image.boxes[~inside]
    return found, regions[found]


def tightened(system: Conditions, regions: Floats) -> Floats:
    """Apply N while it helps. Ends come back out of order where there proves to be no root."""
    boxes, active = regions.copy(), np.arange(len(regions))
    while len(active):
        before = boxes[active]
        image = newton_image(system.linearised(before).of(slice(None), system.cleared))
        boxes[active] = after = intersection(before, image.boxes)
        at_zero = (after[..., 0] <= 0) & (after[..., 1] >= 0) & (widths(after) < _AS_GOOD_AS_ZERO)
        gains = (widths(after) < 0.9 * widths(before)) & ~at_zero
        active = active[gains.any(axis=1) & (widths(after) >= 0).all(axis=1)]
    return boxes
