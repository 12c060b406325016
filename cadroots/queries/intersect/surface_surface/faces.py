"""The second member of a pair, where that is an implicit shape or a solid."""

from collections.abc import Sequence

import numpy as np

from cadroots.algebra.polynomial import Polynomial
from cadroots.geometry.pieces import Frame
from cadroots.numerics.arrays import Floats, Ints
from cadroots.numerics.rounding import UNDERFLOW
from cadroots.queries.intersect.surface_surface.bezier import norms
from cadroots.queries.intersect.surface_surface.fields import evaluated, local_field
from cadroots.queries.intersect.surface_surface.sheets import Feet


class FaceFields:
    """The faces of an implicit shape or a solid in a frame: fields, and the walls that bound each.

    Like a `Sheet` it has normals and feet, but its parameters mean nothing.

    extent: if the shape is much smaller than the surface, a (3, 2) box around it.
    """

    def __init__(
        self,
        faces: Sequence[tuple[Polynomial, list[Polynomial]]],
        frame: Frame,
        extent: Floats | None,
    ) -> None:
        self.extent, self._frame = extent, frame
        self._equations = [equation for equation, _ in faces]
        self.fields = [local_field(equation, frame) for equation, _ in faces]
        self.walls = [[local_field(wall, frame) for wall in walls] for _, walls in faces]

    def about(self, face: int, point: Floats) -> tuple[Floats, Floats]:
        """Return a face's field with its origin at a point, and that point as it was rounded."""
        frame = Frame(self._frame.origin + self._frame.unit * point, self._frame.unit)
        origin = (frame.origin - self._frame.origin) / frame.unit
        return local_field(self._equations[face], frame), origin

    def _evaluated(self, cells: Ints, points: Floats) -> tuple[Floats, Floats]:
        values, gradients = np.empty(points.shape[:-1]), np.empty(points.shape)
        for cell in np.unique(cells):
            rows = cells == cell
            values[rows], gradients[rows] = evaluated(self.fields[cell], points[rows])
        return values, gradients

    def normals(self, cells: Ints, params: Floats, points: Floats) -> Floats:
        """Return unit normals at (n, 3) points."""
        gradients = self._evaluated(cells, points)[1]
        return gradients / (norms(gradients)[:, None] + UNDERFLOW)

    def feet(self, cells: Ints, points: Floats) -> Feet:
        """Measure gaps as |f| / |grad f|."""
        values, gradients = self._evaluated(cells, points)
        gaps = np.abs(values) / (norms(gradients) + UNDERFLOW)
        params = np.full((*gaps.shape, 2), 0.5)
        return Feet(params, gaps, params, gaps)
