"""A cube that is proved to hold a solid, and is not much larger."""

from fractions import Fraction
from typing import Any

import numpy as np

from cadroots.algebra.polynomial import Polynomial
from cadroots.errors import InputError
from cadroots.geometry.composite import Composite, combined_box
from cadroots.geometry.implicit.shape import Implicit
from cadroots.numerics.arrays import Floats
from cadroots.queries.enclose.api import enclose
from cadroots.queries.meshing.description import Description
from cadroots.queries.meshing.grid import Cube
from cadroots.queries.meshing.refinement import boundary_box

_TRIAL_LEVEL = 12  # 16 cubes along each side


def enclosed(shapes: list[Any]) -> tuple[Description, Cube, float] | None:
    """Return the shapes in a frame that suits them, and their diagonal. None if they are empty."""
    boxes = np.array([box for box in map(_box, shapes) if (box[0] < box[1]).all()])
    if not len(boxes):
        return None
    if not np.isfinite(boxes).all():
        raise InputError(
            "shape is not known to be bounded in space: give the Implicit bounds with three "
            "coordinates, or intersect it with a Solid. Its inside is where lhs - rhs <= 0"
        )
    box = np.array([boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)])
    while True:
        frame = Cube.around(box)
        solid = Description(shapes, frame)
        if (found := boundary_box(solid, _TRIAL_LEVEL)) is None:
            return None
        box = combined_box("&", box, frame.world(found))
        size = np.max(box[1] - box[0])
        if not size:
            return None
        # A zero set that is one point would shrink for ever.
        if size > frame.side / 2 or size < 2.0**-30 * max(np.abs(box).max(), np.ptp(boxes)):
            return solid, frame, float(np.hypot.reduce(box[1] - box[0]))


def _box(shape: Any) -> Floats:
    """Return (2, 3) bounds on a shape's inside, which are infinite where none is known."""
    box = shape._box()
    if np.isfinite(box).all():
        return box
    if isinstance(shape, Composite):
        return combined_box("&", box, shape._fold(lambda _, operand: _box(operand), _either))
    if isinstance(shape, Implicit) and (shape.degree or 0) > 2:
        frame = shape._normalisation
        radius = _radius(frame.local) * frame.unit
        return combined_box("&", box, frame.centre + np.array([[-radius], [radius]]))
    return box


def _either(operator: str, left: Floats, right: Floats) -> Floats:
    return left if operator == "-" else combined_box(operator, left, right)


def _radius(polynomial: Polynomial) -> float:
    """Return a half-width beyond which a polynomial is positive; inf if that is not plain.

    If its terms of the top degree d are at least m on the surface of the cube [-1, 1]^3, they are
    m r^d on one r times as large. Where those of degree d - k are under m r^d / 2^k, they lose.
    """
    degree, sizes = polynomial.total_degree, [Fraction()] * (polynomial.total_degree + 1)
    for powers, c in polynomial.terms.items():
        sizes[degree - sum(powers)] += abs(c)
    top = {powers: c for powers, c in polynomial.terms.items() if sum(powers) == degree}
    form, cube = str(Polynomial(polynomial.variables, top)), dict.fromkeys("xyz", (-1, 1))
    if degree % 2 or any(
        top.get(tuple(p), 0) <= 0 for p in (degree * np.eye(3, dtype=int)).tolist()
    ):
        return np.inf
    tol = float(min(c for powers, c in top.items() if degree in powers)) / 64
    least = min(enclose(form, cube | {axis: (1, 1)}, tol=tol).lo for axis in "xyz")
    if least <= 0:
        return np.inf
    return 2 * max(float(size / least) ** (1 / k) for k, size in enumerate(sizes) if k)
