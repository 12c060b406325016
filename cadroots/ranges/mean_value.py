"""The mean value form: f(box) lies in f(centre) + slopes (box - centre).

Its excess over the true range shrinks with the square of the box's width.
"""

import numpy as np

from cadroots.numerics.arrays import Floats
from cadroots.numerics.boxes import centres
from cadroots.numerics.rounding import ROUND_UP, UNDERFLOW
from cadroots.ranges.tape import KINKED, TapeBounds


def centres_and_radii(intervals: Floats) -> tuple[Floats, Floats]:
    """Return balls that hold (..., 2) intervals. They are not finite if an end is not."""
    with np.errstate(all="ignore"):
        middle = centres(intervals).clip(intervals[..., 0], intervals[..., 1])
        return middle, np.maximum(intervals[..., 1] - middle, middle - intervals[..., 0]) * ROUND_UP


def as_boxes(points: Floats) -> Floats:
    """Return boxes without width."""
    return np.stack([points, points], axis=-1)


def rounded_out(lows: Floats, highs: Floats) -> Floats:
    """Return intervals that hold the exact results of one rounded operation on each end."""
    return np.stack([np.nextafter(lows, -np.inf), np.nextafter(highs, np.inf)], axis=-1)


def mean_value_ranges(whole: TapeBounds, at_centre: Floats, radii: Floats) -> Floats:
    """Return the (k, m, 2) values of `whole`, narrowed by the mean value form where it holds."""
    with np.errstate(all="ignore"):
        sizes = np.abs(whole.slopes).max(axis=3)
        change = (sizes * radii[:, None]).sum(axis=2) * ROUND_UP + UNDERFLOW
        change[~(change < np.inf) | (whole.states > KINKED)] = np.inf
        form = rounded_out(at_centre[..., 0] - change, at_centre[..., 1] + change)
    return intersection(whole.values, form)


def intersection(first: Floats, second: Floats) -> Floats:
    """Return the common part of intervals, whose ends are out of order if there is none."""
    lows, highs = np.fmax(first[..., 0], second[..., 0]), np.fmin(first[..., 1], second[..., 1])
    return np.stack([lows, highs], axis=-1)
