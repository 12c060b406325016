"""A triangle mesh whose rays a toolkit's own engine casts."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from cadroots.errors import InputError
from cadroots.geometry.affine import rounded_inverse
from cadroots.geometry.base import Geometry
from cadroots.numerics.arrays import Floats, Ints, read_only
from cadroots.numerics.checks import as_affine, as_finite

Engine = Callable[[Floats, Floats, bool], tuple[Ints, Ints]]


class Mesh(Geometry):
    """Triangles as a target for rays and curves, for adapters to return. Nothing is certified.

    vertices: (n, 3) float. faces: (m, 3) int. Neither is copied, so neither may change.
    engine: `engine(origins, directions, all_hits)` takes (k, 3) rays with unit directions, in
        the coordinates of `vertices`, and returns two int arrays: the ray and the face of each
        hit. It may be called from several threads at once.
    matrix: 4 x 4 affine, from the coordinates of `vertices` to the world's.
    """

    def __init__(self, vertices: Any, faces: Any, engine: Engine, *, matrix: Any = None) -> None:
        self._vertices = as_finite(vertices, "vertices")
        if self._vertices.ndim != 2 or self._vertices.shape[1] != 3:
            raise InputError(f"vertices must have shape (n, 3), got {self._vertices.shape}")
        self._triangles = triangles = np.asarray(faces)
        if triangles.dtype.kind not in "iu" or triangles.shape[1:] != (3,) or not len(triangles):
            raise InputError(
                f"faces must be integers of shape (m, 3), m > 0, got {triangles.shape}"
            )
        if not 0 <= triangles.min() <= triangles.max() < len(self._vertices):
            raise InputError(f"faces must index the {len(self._vertices)} vertices")
        if not callable(engine):
            raise InputError(f"engine must be a function, got {type(engine).__name__}")
        self._engine = engine
        self._matrix = np.eye(4) if matrix is None else as_affine(matrix)
        self._inverse = rounded_inverse(self._matrix)

    @property
    def vertices(self) -> Floats:
        """(n, 3) float, in world coordinates."""
        return self._vertices @ self._matrix[:3, :3].T + self._matrix[:3, 3]

    @property
    def faces(self) -> Ints:
        """(m, 3) int, rows of `vertices`."""
        return self._triangles.astype(np.int64)

    @property
    def dimension(self) -> int:
        """Always 3."""
        return 3

    @property
    def bounds(self) -> Floats:
        """The (2, 3) box around the vertices."""
        return read_only(self._box)

    @cached_property
    def _box(self) -> Floats:
        vertices = self.vertices
        return np.array([vertices.min(axis=0), vertices.max(axis=0)])

    def __repr__(self) -> str:
        return f"<Mesh of {len(self._triangles)} triangles>"
