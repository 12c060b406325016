"""On which side of an implicit surface points lie, from interval bounds on boxes around them."""

from fractions import Fraction

import numpy as np

from cadroots.algebra.polynomial import Polynomial
from cadroots.geometry.implicit.formula import Tree
from cadroots.geometry.implicit.shape import Implicit
from cadroots.geometry.tolerance import KINK
from cadroots.numerics.arrays import Bools, Floats
from cadroots.numerics.boxes import centres, widths
from cadroots.numerics.rounding import UNIT_ROUNDOFF
from cadroots.queries.contains.solid_sides import FLUSH
from cadroots.ranges.mean_value import as_boxes, mean_value_ranges, rounded_out
from cadroots.ranges.tape import KINKED, UNDEFINED, Tape

_LARGEST_EXTENT = 2.0**10
"""A surface's extent counts up to this many times a point's largest coordinate. Beyond that it is
no size that was rounded, but the radius of something nearly flat."""

_MOST_BLUR = 16
"""A polynomial is evaluated exactly where rounding blurs it by this many times the tolerance."""


class ImplicitSides:
    """The equation of an `Implicit` without its walls; a polynomial in its own frame."""

    def __init__(self, implicit: Implicit) -> None:
        self.exact: list[Polynomial] = []  # the polynomial and its gradient
        if implicit._is_polynomial:
            frame = implicit._normalisation
            self.centre, self.unit = np.array(frame.centre), frame.unit
            self.extent = max(map(abs, frame.centre)) + frame.size
            self.exact = [frame.local, *map(frame.local.derivative, range(3))]
            graph, top = Tree.of_polynomial(frame.local)
        else:
            box = implicit._box()
            self.centre, self.unit = np.zeros(3), 1.0
            self.extent = np.abs(box[np.isfinite(box)]).max(initial=0)
            graph, top = implicit._tree
        self.tape = Tape(graph, [top], 3)

    def sides(self, points: Floats, tolerances: Floats) -> tuple[Bools, Bools]:
        """Tell which points are proved inside, and which may be on the surface.

        Where the expression is undefined is outside.
        """
        local, radii = self._local(points, tolerances)
        boxes = rounded_out(local - radii, local + radii)
        values, _, states = self.tape.bounds(boxes, slopes=False)
        values, defined = values[:, 0], states[:, 0] != UNDEFINED
        near = np.flatnonzero(defined & _straddles(values))
        if len(near):
            whole = self.tape.bounds(boxes[near])
            middle = self.tape.bounds(as_boxes(local[near]), slopes=False).values
            values[near] = mean_value_ranges(whole, middle, radii[near])[:, 0]
            with np.errstate(all="ignore"):
                change = np.abs(centres(whole.slopes[:, 0])).sum(axis=1) * radii[near, 0]
                noisy = _straddles(values[near]) & ~(widths(middle[:, 0]) <= _MOST_BLUR * change)
            for k in near[noisy & bool(self.exact)].tolist():
                value, *slopes = (p.evaluate(local[k].tolist()) for p in self.exact)
                touches = abs(value) <= Fraction(radii[k, 0]) * sum(map(abs, slopes))
                values[k] = 0 if touches else 1 if value > 0 else -1
        return defined & (values[:, 1] < 0), defined & _straddles(values)

    def normals(self, points: Floats, tolerances: Floats) -> Floats:
        """Return unit gradients; zero where it turns by a kink or more within the tolerance."""
        local, radii = self._local(points, tolerances)
        _, slopes, states = self.tape.bounds(rounded_out(local - radii, local + radii))
        with np.errstate(all="ignore"):
            gradients = centres(slopes[:, 0])
            lengths = np.hypot.reduce(gradients, axis=1)
            known = (widths(slopes[:, 0]).max(axis=1) < KINK * lengths) & (states[:, 0] <= KINKED)
            return np.where(known[:, None], gradients / lengths[:, None], 0.0)

    def offsets(self, points: Floats) -> Floats:
        """Return how far points that were found on the surface may be from it, to first order."""
        local, radii = self._local(points, np.zeros(len(points)))
        values, slopes, _ = self.tape.bounds(as_boxes(local))
        with np.errstate(all="ignore"):
            steps = np.abs(values[:, 0]).max(axis=1) / np.abs(centres(slopes[:, 0])).sum(axis=1)
        return (np.where(np.isfinite(steps), steps, 0.0) + radii[:, 0]) * self.unit

    def _local(self, points: Floats, tolerances: Floats) -> tuple[Floats, Floats]:
        """Return the points in the frame, and (k, 1) radii that cover their rounding too."""
        with np.errstate(over="ignore"):
            local = (points - self.centre) / self.unit
            extents = np.minimum(self.extent, _LARGEST_EXTENT * np.abs(points).max(axis=1))
            radii = (tolerances + FLUSH * extents) / self.unit
        return local, (radii + UNIT_ROUNDOFF * np.abs(local).max(axis=1))[:, None]


def _straddles(values: Floats) -> Bools:
    return ~((values[:, 0] > 0) | (values[:, 1] < 0))
