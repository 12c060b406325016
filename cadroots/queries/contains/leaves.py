"""An operand as the common part of simpler shapes, with `Solid`s wherever they will do.

Solids are searched together in one kernel, and each `Implicit` by a call of its own. The matrix of
such a solid is rounded once or twice in each entry, which is far within its tolerance.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from cadroots.errors import InputError
from cadroots.geometry.affine import exact_inverse
from cadroots.geometry.composite import combined_box
from cadroots.geometry.implicit.convex import completed_squares
from cadroots.geometry.implicit.shape import Implicit
from cadroots.geometry.solid import Solid
from cadroots.numerics.arrays import Floats
from cadroots.numerics.rounding import nearest_float

_CLEARANCE = 1 / 16
"""A solid that stands for an endless shape ends this share of a box's size beyond that box."""

_LARGEST_STAND_IN = 8
"""In largest coordinates of that box. A solid's tolerance grows with it; an implicit's does not."""


def leaves_of(operand: Solid | Implicit, box: Floats) -> list[Solid | Implicit]:
    """Return shapes whose common part is the operand within a (2, 3) box, which may be infinite.

    The `Implicit`s among them are to be taken without their walls.
    """
    if isinstance(operand, Solid):
        return [operand]
    box = combined_box("&", operand._box(), box)
    surface = _stand_in(operand, box) or operand
    if enclosure := _walls_as_solid(operand, box):
        return [surface, enclosure]
    walls = [Implicit(-wall) for wall in operand._walls()]
    return [surface, *(_stand_in(wall, box) or wall for wall in walls)]


def _walls_as_solid(implicit: Implicit, box: Floats) -> Solid | None:
    """Return a solid that is the same as an implicit's six walls in and around the box.

    Walls far beyond the box are drawn in, or their size would set the tolerance of the near ones.
    """
    if len(implicit._slabs) < 3 or not np.isfinite(box).all():
        return None
    rows, extents, largest = [], [], Fraction(np.abs(box).max())
    for normal, *walls in implicit._slabs:
        reach = 2 * largest * sum(map(abs, normal))  # twice the most of normal . p in the box
        low, high = (min(max(end, walls[0]), walls[1]) for end in (-reach, reach))
        rows.append([*normal, -(low + high) / 2])
        extents.append(nearest_float(high - low))
    try:
        return Solid.box(extents, matrix=_placement(rows))
    except InputError:  # it is beyond the range of a Solid
        return None


def _stand_in(implicit: Implicit, box: Floats) -> Solid | None:
    """Return a solid that is the same in and around the box, for a plane, ellipsoid or cylinder."""
    if not (implicit._is_polynomial and np.isfinite(box).all() and (box[0] < box[1]).any()):
        return None
    middle = box.mean(axis=0)
    sides = box[1] - box[0] + 2 * _CLEARANCE * np.max(box[1] - box[0])
    if implicit.degree == 1:
        terms = implicit._polynomial.terms
        row = [Fraction(terms.get(e, 0)) for e in ((1, 0, 0), (0, 1, 0), (0, 0, 1), (0, 0, 0))]
        pivot = max(range(3), key=lambda k: abs(row[k]))
        row = [c / abs(row[pivot]) for c in row]
        # No point of the grown box is half as deep as this, on either side of the plane.
        level = sum((c * Fraction(x) for c, x in zip(row, [*middle, 1], strict=True)), Fraction())
        depth = 2 * abs(nearest_float(level)) + float(sides.sum())
        if not math.isfinite(depth):
            return None
        rows, scales = {pivot: [*row[:3], row[3] + Fraction(depth) / 2]}, [depth]
    elif squares := completed_squares(implicit._polynomial):
        rows = {square.pivot: square.row for square in squares}
        scales = [2 * math.sqrt(nearest_float(1 / square.weight)) for square in squares]
    else:
        return None
    kind, size = [("box", (1, 1, 1)), ("cylinder", (0.5, 1)), ("sphere", (0.5,))][len(rows) - 1]
    for axis in sorted({0, 1, 2} - set(rows)):
        rows[axis] = [*(Fraction(k == axis) for k in range(3)), Fraction(-middle[axis])]
        scales.append(sides[axis])
    try:
        with np.errstate(invalid="ignore", over="ignore"):
            solid = Solid(kind, size, matrix=_placement(list(rows.values())) * [*scales, 1])
    except InputError:  # it is beyond the range of a Solid
        return None
    return solid if np.abs(solid.bounds).max() <= _LARGEST_STAND_IN * np.abs(box).max() else None


def _placement(rows: Sequence[Sequence[Fraction]]) -> Floats:
    """Return the 4 x 4 matrix to the world from the coordinates `row . (x, y, z, 1)`."""
    inverse = exact_inverse(np.array(rows, object))
    return np.array([*([nearest_float(c) for c in row] for row in inverse), [0, 0, 0, 1]])
