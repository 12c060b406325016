"""The box in which geometry is worth looking at."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from cadroots.arrays import Floats
from cadroots.bernstein.polynomial import Polynomial
from cadroots.errors import BudgetExceeded, InputError
from cadroots.geometry.implicit import Implicit
from cadroots.plugins import adapt

SEARCH_RADII = 1024
"""A zero set that reaches this many times its natural radius is taken to be endless."""

VIEW_RADII = 2.5
"""How much of an endless zero set to show. Roots lie within about twice the natural radius."""

_CELLS = 24  # per side of each covering: enough to shrink a box severalfold, and quick


def extent(geometry: Any) -> Floats:
    """Return the (2, 3) lowest and highest corner of a box to frame `geometry` with.

    Planar geometry lies in z = 0. For an implicit without bounds the box is searched for. If its
    zero set is endless, it counts only when nothing else is given, with the part around its centre.
    This is for pictures: it is no proved bound.
    """
    adapted = adapt(geometry, "geometry")
    finite: list[Floats] = []
    endless: list[Floats] = []
    for member in adapted if isinstance(adapted, list) else [adapted]:
        if isinstance(member, Implicit) and member.bounds is None:
            box, closed = _search(member)
            (finite if closed else endless).append(box)
        elif member is not None:
            finite.append(member.bounds)
    if not finite and not endless:
        raise InputError("geometry is empty, so it has no extent")
    boxes = np.zeros((len(finite or endless), 2, 3))
    for row, box in zip(boxes, finite or endless, strict=True):
        row[:, : box.shape[1]] = box
    return np.array([boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)])


def _search(implicit: Implicit) -> tuple[Floats, bool]:
    """Return a box for the zero set, and whether it holds all of it."""
    from cadroots.queries.solve import solve  # compiled only for those who need it

    dimension = implicit.dimension
    centre, radius = _centre_and_radius(implicit._polynomial)
    sides = np.array([[-radius], [radius]])
    view = centre[:dimension] + VIEW_RADII * sides
    limit = box = centre[:dimension] + SEARCH_RADII * sides
    while True:
        size = np.max(box[1] - box[0])
        ranges = dict(zip("xyz", box.T.tolist(), strict=False))
        try:
            cells = solve([implicit.expression], ranges, tol=size / _CELLS).boxes
        except BudgetExceeded:
            return view, False
        if not len(cells):
            return view, False
        box = np.array([cells[:, :, 0].min(axis=0), cells[:, :, 1].max(axis=0)])
        if (box[0] <= limit[0]).any() or (box[1] >= limit[1]).any():
            return view, False
        smaller = np.max(box[1] - box[0])
        if smaller < radius / SEARCH_RADII:  # a single point, or nearly
            return box.mean(axis=0) + sides, True
        if smaller > size / 2:
            return box, True
        box = box + np.array([[-1], [1]]) * (smaller / _CELLS)  # never flat


def _centre_and_radius(polynomial: Polynomial) -> tuple[Floats, float]:
    """Return the natural origin and length of a polynomial in x, y and z.

    As for one variable, the origin is where the terms of the second highest degree vanish, as far
    as a shift can make them. The length is where the highest terms begin to outweigh the others.
    """
    degree = polynomial.total_degree
    if degree == 0:
        return np.zeros(3), 1.0
    largest = max(abs(c) for powers, c in polynomial.terms.items() if sum(powers) == degree)
    columns = [polynomial.derivative(axis) for axis in range(3)] + [polynomial]
    rows = sorted({powers for p in columns for powers in p.terms if sum(powers) == degree - 1})
    try:
        table = np.array([[float(p.terms.get(row, 0) / largest) for p in columns] for row in rows])
        centre = np.linalg.lstsq(table[:, :3], -table[:, 3])[0]
        names = polynomial.variables
        shift = [Polynomial.variable(i, names) + Fraction(c) for i, c in enumerate(centre)]
        terms = polynomial.substitute(shift).terms if centre.any() else polynomial.terms
        lengths = [
            math.exp(_log(abs(c) / largest) / (degree - sum(powers)))
            for powers, c in terms.items()
            if sum(powers) < degree
        ]
    except OverflowError:
        raise InputError("the implicit's zero set lies beyond the range of floats") from None
    # A cone has no length of its own: what is left of the lower terms is the centre's rounding.
    radius = max(lengths, default=0.0)
    distance = float(np.abs(centre).max())
    return centre, radius if radius > 1e-12 * distance else distance or 1.0


def _log(value: Fraction) -> float:
    return math.log(value.numerator) - math.log(value.denominator)
