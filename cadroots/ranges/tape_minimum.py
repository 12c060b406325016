"""Branch and bound for the least value of an expression, over the points where it is defined."""

import math
from collections.abc import Callable

import numpy as np

from cadroots.numerics.arrays import Floats, Ints
from cadroots.numerics.boxes import centres, widths
from cadroots.numerics.rounding import UNDERFLOW
from cadroots.ranges.mean_value import as_boxes, centres_and_radii, mean_value_ranges
from cadroots.ranges.tape import KINKED, MAY_HAVE_POLE, UNBOUNDED_SLOPE, UNDEFINED, Tape
from cadroots.runtime.budget import Budget

_LEAST_BATCH = 4
_BATCH_SHARE = 4
"""Each round splits the lowest quarter of the boxes, so that sorting them costs little."""

_ROUND_WORK = 100_000  # the multiplications that a round's own arrays are worth


class TapeMinimum:
    """The search for the minimum of a tape's one expression.

    outer, inner: (n, 2), the ends of the exact box rounded outwards and inwards.
    value, point: the expression is at most `value` at a point of the box that rounds to `point`.
    """

    def __init__(self, tape: Tape, outer: Floats, inner: Floats) -> None:
        self._tape, self._outer, self._inner = tape, outer, inner
        self.value, self.point = math.inf, centres(outer)
        self._boxes, self._lows = np.empty((0, *outer.shape)), np.empty(0)
        self._axes, self._poles = np.empty(0, np.int64), np.empty(0, bool)
        self._floor = math.inf  # of the boxes that floats cannot improve
        self._pole: Floats | None = None
        self._add(outer[None].copy())

    @property
    def bound(self) -> float:
        """No value is lower. It is infinite if the expression is defined nowhere."""
        return float(min(self._floor, self._lows.min(initial=self.value)))

    @property
    def pole(self) -> Floats | None:
        """A point near which a pole has not been ruled out, if there is one."""
        if self._pole is None and self._poles.any():
            return centres(self._boxes[self._poles][-1])
        return self._pole

    def rule_out_poles(self, budget: Budget) -> None:
        """Split the boxes that may hold a pole, the newest first, until one cannot be split."""
        while self._pole is None and self._poles.any() and not budget.exhausted():
            suspects = np.flatnonzero(self._poles)
            self._split(suspects[-self._batch(budget.used / self._tape.work / 256) :], budget)

    def tighten(self, tol: Callable[[], float], budget: Budget) -> bool:
        """Tell whether `bound` came within `tol()` of `value`, or as close as floats allow."""
        while True:
            with np.errstate(invalid="ignore"):
                gaps = np.nextafter(self.value - self._lows, np.inf)
            wanting = np.flatnonzero(~(gaps <= tol()))[::-1]  # of equals, the newest come first
            if not len(wanting) or budget.exhausted():
                return not len(wanting)
            order = np.argsort(self._lows[wanting], kind="stable")
            self._split(wanting[order[: self._batch(len(wanting))]], budget)

    def _batch(self, count: float) -> int:
        return min(max(_LEAST_BATCH, int(count) // _BATCH_SHARE), self._tape.batch)

    def _split(self, chosen: Ints, budget: Budget) -> None:
        budget.spend(2 * len(chosen) * self._tape.work + _ROUND_WORK + len(self._lows))
        lower, upper, axes = self._boxes[chosen], self._boxes[chosen], self._axes[chosen]
        rows = np.arange(len(chosen))
        lower[rows, axes, 1] = upper[rows, axes, 0] = centres(lower[rows, axes])
        keep = (self._lows < self.value) | self._poles
        keep[chosen] = False
        self._boxes, self._lows = self._boxes[keep], self._lows[keep]
        self._axes, self._poles = self._axes[keep], self._poles[keep]
        self._add(np.concatenate([lower, upper]))

    def _add(self, boxes: Floats) -> None:
        whole = self._tape.bounds(boxes)
        sloped = whole.states <= KINKED
        # Along an axis on which the expression is monotone, its least value is on a face.
        slopes = whole.slopes[:, 0]
        rising, falling = sloped & (slopes[..., 0] >= 0), sloped & (slopes[..., 1] <= 0)
        if ((rising | falling) & (widths(boxes) > 0)).any():
            boxes[..., 1] = np.where(rising, boxes[..., 0], boxes[..., 1])
            boxes[..., 0] = np.where(falling, boxes[..., 1], boxes[..., 0])
            whole = self._tape.bounds(boxes)
        middles, radii = centres_and_radii(boxes)
        at_centre = self._sample(middles)
        lows = mean_value_ranges(whole, at_centre, radii)[:, 0, 0]
        states = whole.states[:, 0]
        if not sloped.all():  # an extreme is then often at a corner, such as that of sqrt(x) at 0
            self._sample(np.concatenate(boxes[~sloped[:, 0]].transpose(2, 0, 1)))

        splittable = (boxes[..., 0] < middles) & (middles < boxes[..., 1]) & (radii > UNDERFLOW)
        with np.errstate(all="ignore"):
            smear = np.abs(whole.slopes[:, 0]).max(axis=2) * radii
            usable = (states <= KINKED) & np.isfinite(smear).all(axis=1)
            urgency = np.where(usable[:, None], smear, radii / widths(self._outer))
            noise = widths(at_centre[:, 0])
            blurred = (
                (states <= UNBOUNDED_SLOPE)
                & (at_centre[:, 0, 0] - lows <= noise)
                & (noise < np.inf)
            )
        final = (blurred | ~splittable.any(axis=1)) & (states < UNDEFINED)
        self._floor = min(self._floor, lows[final].min(initial=math.inf))
        poles = states == MAY_HAVE_POLE
        if (final & poles).any():
            self._pole = middles[final & poles][0]
        keep = ~final & (states < UNDEFINED)
        axes = np.where(splittable, urgency, -1).argmax(axis=1)
        self._boxes = np.concatenate([self._boxes, boxes[keep]])
        self._lows = np.concatenate([self._lows, lows[keep]])
        self._axes = np.concatenate([self._axes, axes[keep]])
        self._poles = np.concatenate([self._poles, poles[keep]])

    def _sample(self, points: Floats) -> Floats:
        """Return bounds on the values at points of `outer`, and improve `value` by them.

        A point beyond `inner` is widened to hold the exact end, which is in the box.
        """
        boxes = as_boxes(points)
        boxes[..., 0] = np.minimum(points, self._inner[:, 1])
        boxes[..., 1] = np.maximum(points, self._inner[:, 0])
        values, _, states = self._tape.bounds(boxes, slopes=False)
        highs = np.where(states <= UNBOUNDED_SLOPE, values[..., 1], np.inf)[:, 0]
        if highs.min() < self.value:
            self.value, self.point = float(highs.min()), points[highs.argmin()]
        return values
