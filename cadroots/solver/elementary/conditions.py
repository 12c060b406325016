"""A system of expressions on an exact box, and the tests that rule solutions out."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from cadroots.algebra.expression import ExpressionGraph
from cadroots.algebra.tree_parser import Relation
from cadroots.algebra.zero_sets import cleared
from cadroots.numerics.arrays import Bools, Floats
from cadroots.ranges.mean_value import as_boxes, centres_and_radii, mean_value_ranges
from cadroots.ranges.tape import MAY_HAVE_POLE, SIGNED_POLES, UNDEFINED, Tape, TapeBounds


class BoxEnd(NamedTuple):
    """An end of a range lies between two floats. `exact` is None if it is not rational."""

    below: float
    above: float
    exact: Fraction | None


class Linearisation(NamedTuple):
    """Equations on k boxes: `whole` holds on all of each, and `at_centre` at `centres`."""

    centres: Floats
    radii: Floats
    whole: TapeBounds
    at_centre: Floats

    def of(self, boxes: Bools | slice, rows: slice = slice(None)) -> "Linearisation":
        """Keep some of the boxes and equations."""
        values, slopes, states = self.whole
        whole = TapeBounds(values[boxes, rows], slopes[boxes, rows], states[boxes, rows])
        return Linearisation(
            self.centres[boxes], self.radii[boxes], whole, self.at_centre[boxes, rows]
        )


class Conditions:
    """Equations and inequalities in a graph's variables, of which the first n are unknown.

    The others are fixed at their low end. The tape has the `cleared` equations, which the search
    follows, then the `written` ones, and then the inequalities.
    """

    def __init__(
        self,
        graph: ExpressionGraph,
        equations: Sequence[int],
        inequalities: Sequence[Relation],
        ends: Sequence[tuple[BoxEnd, BoxEnd]],
        n: int,
    ) -> None:
        self.graph, self.ends, self.n, self.m = graph, ends, n, len(equations)
        self.equations, self.inequalities = list(equations), list(inequalities)
        others = [top for top, _ in inequalities]
        positive = [top for top, strict in inequalities if strict]
        self.cleared_equations = cleared(graph, equations, others, positive)
        self.tape = Tape(graph, [*self.cleared_equations, *equations, *others], n)
        self.cleared, self.written = slice(self.m), slice(self.m, 2 * self.m)
        self._strict = np.array([strict for _, strict in inequalities], bool)
        outer = np.array([(low.below, high.above) for low, high in ends])
        self.box, self.fixed = outer[:n], outer[n:]
        self.inner = np.array([(low.above, high.below) for low, high in ends])[:n]

    def with_fixed(self, boxes: Floats) -> Floats:
        """Add the axes of the fixed variables."""
        if not len(self.fixed):
            return boxes
        return np.concatenate([boxes, self.fixed[None].repeat(len(boxes), axis=0)], axis=1)

    def linearised(self, boxes: Floats) -> Linearisation:
        """Evaluate the whole tape."""
        centres, radii = centres_and_radii(boxes)
        at_centre = self.tape.bounds(self.with_fixed(as_boxes(centres)), slopes=False).values
        return Linearisation(centres, radii, self.tape.bounds(self.with_fixed(boxes)), at_centre)

    def excluded(self, boxes: Floats, form: Linearisation) -> Bools:
        """Tell which boxes are proved to hold no solution."""
        ranges = mean_value_ranges(form.whole, form.at_centre, form.radii)
        empty = self._violated(form.whole._replace(values=ranges))
        # Across a pole a quotient takes every value, but on each side of it only large ones.
        across = np.flatnonzero(~empty & (form.whole.states == MAY_HAVE_POLE).any(axis=1))
        for signs in range(2**SIGNED_POLES):
            if len(across):
                side = self.tape.bounds(self.with_fixed(boxes[across]), slopes=False, signs=signs)
                across = across[self._violated(side)]
        empty[across] = True
        return empty

    def satisfied(self, bounds: TapeBounds) -> Bools:
        """Tell, for each box and inequality, whether its values there are all allowed."""
        lows = bounds.values[:, 2 * self.m :, 0]
        return np.where(self._strict, lows > 0, lows >= 0)

    def _violated(self, bounds: TapeBounds) -> Bools:
        lows, highs = bounds.values[..., 0], bounds.values[..., 1]
        return (
            (bounds.states == UNDEFINED).any(axis=1)
            | (highs < 0).any(axis=1)
            | (lows[:, : 2 * self.m] > 0).any(axis=1)
            | (self._strict & (highs[:, 2 * self.m :] <= 0)).any(axis=1)
        )
