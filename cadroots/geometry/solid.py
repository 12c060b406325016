"""Spheres, cylinders, capsules and boxes as exact solids."""

from fractions import Fraction
from typing import Any

import numpy as np

from cadroots.algebra.polynomial import Polynomial
from cadroots.errors import InputError
from cadroots.geometry.affine import exact_inverse, linear, rounded_inverse
from cadroots.geometry.composite import Volume
from cadroots.numerics.arrays import Floats, read_only
from cadroots.numerics.checks import as_affine, as_finite, as_nonnegative, as_positive
from cadroots.numerics.rounding import UNIT_ROUNDOFF

SOLID_KINDS = {
    "sphere": ("radius",),
    "cylinder": ("radius", "height"),
    "capsule": ("radius", "height"),
    "box": ("x extent", "y extent", "z extent"),
}
"""What `size` holds for each kind."""

MAX_SIZE = 2.0**200
"""The largest dimension, and one over the smallest but zero: their squares must stay in range."""


class Solid(Volume):
    """The boundary of a convex primitive, centred on its own origin and placed by `matrix`.

    Make one with `sphere`, `cylinder`, `capsule` or `box`. `matrix` is any invertible 4 x 4 affine
    matrix, so it may stretch, shear and mirror. `|`, `&` and `-` give a `Composite`.
    """

    def __init__(self, kind: str, size: Any, *, matrix: Any = None) -> None:
        if not isinstance(kind, str) or kind not in SOLID_KINDS:
            raise InputError(f"kind must be one of {', '.join(SOLID_KINDS)}, got {kind!r}")
        values = as_finite(size, "size")
        if values.shape != (len(SOLID_KINDS[kind]),):
            raise InputError(
                f"size of a {kind} must hold {', '.join(SOLID_KINDS[kind])}, got {size!r}"
            )
        self._kind = kind
        self._size = tuple(map(as_nonnegative, values.tolist(), SOLID_KINDS[kind]))
        if kind != "box":
            as_positive(self._size[0], "radius")
        for value, name in zip(self._size, SOLID_KINDS[kind], strict=True):
            if value and not 1 / MAX_SIZE <= value <= MAX_SIZE:
                raise InputError(
                    f"{name} must lie between {1 / MAX_SIZE:.1e} and {MAX_SIZE:.1e}, got {value}"
                )
        self._matrix = np.eye(4) if matrix is None else as_affine(matrix)
        self._inverse = rounded_inverse(self._matrix)

    @classmethod
    def sphere(cls, radius: float = 1.0, *, matrix: Any = None) -> "Solid":
        """Return a sphere."""
        return cls("sphere", [as_nonnegative(radius, "radius")], matrix=matrix)

    @classmethod
    def cylinder(cls, radius: float = 1.0, height: float = 1.0, *, matrix: Any = None) -> "Solid":
        """Return a cylinder about the z axis with flat caps at z = -height/2 and height/2."""
        size = as_nonnegative(radius, "radius"), as_nonnegative(height, "height")
        return cls("cylinder", size, matrix=matrix)

    @classmethod
    def capsule(cls, radius: float = 1.0, height: float = 1.0, *, matrix: Any = None) -> "Solid":
        """Return the points at `radius` from the segment from z = -height/2 to height/2."""
        size = as_nonnegative(radius, "radius"), as_nonnegative(height, "height")
        return cls("capsule", size, matrix=matrix)

    @classmethod
    def box(cls, extents: Any = (1.0, 1.0, 1.0), *, matrix: Any = None) -> "Solid":
        """Return a box whose sides have the three lengths `extents`."""
        return cls("box", as_finite(extents, "extents"), matrix=matrix)

    @property
    def kind(self) -> str:
        """One of "sphere", "cylinder", "capsule" and "box"."""
        return self._kind

    @property
    def size(self) -> tuple[float, ...]:
        """(radius,) for a sphere, the three extents for a box, otherwise (radius, height)."""
        return self._size

    @property
    def matrix(self) -> Floats:
        """The 4 x 4 matrix from the solid's own coordinates to the world's."""
        return read_only(self._matrix)

    @property
    def dimension(self) -> int:
        """Always 3."""
        return 3

    @property
    def bounds(self) -> Floats:
        """A (2, 3) box that holds the solid and exceeds it only by rounding."""
        stretch, centre = self._matrix[:3, :3], self._matrix[:3, 3]
        radius, *halves = self._dimensions()
        rounded = stretch[:, :2] if self._kind == "cylinder" else stretch
        reach = radius * np.hypot.reduce(rounded, axis=1) + np.abs(stretch) @ halves
        reach += 16 * UNIT_ROUNDOFF * (reach + np.abs(centre))  # fewer than 16 roundings in all
        return np.array([centre - reach, centre + reach])

    def transformed(self, matrix: Any) -> "Solid":
        """Return the image under a 4 x 4 affine matrix; the product of the matrices is rounded."""
        return Solid(self._kind, self._size, matrix=as_affine(matrix) @ self._matrix)

    def _box(self, inside: bool = True) -> Floats:
        return self.bounds if inside else super()._box()

    def _dimensions(self) -> tuple[float, float, float, float]:
        """Return the radius, and half the length of the straight part along x, y and z."""
        if self._kind == "box":
            x, y, z = self._size
            return 0.0, x / 2, y / 2, z / 2
        return self._size[0], 0.0, 0.0, 0.0 if self._kind == "sphere" else self._size[1] / 2

    @property
    def _has_edges(self) -> bool:
        """Whether its faces meet at an angle."""
        return self._kind != "capsule"

    def _faces(self) -> list[tuple[Polynomial, list[Polynomial]]]:
        """Return each face's equation, with the polynomials that are at least zero on that face.

        The equations are exact, in world coordinates, and positive outside the solid.
        """
        x, y, z = coordinates = [linear(row) for row in exact_inverse(self._matrix)]
        radius, *halves = map(Fraction, self._dimensions())
        if self._kind == "box":
            sides = [p * s - h for p, h in zip(coordinates, halves, strict=True) for s in (-1, 1)]
            return [
                (side, [-other for j, other in enumerate(sides) if j // 2 != i // 2])
                for i, side in enumerate(sides)
            ]
        wall = x * x + y * y - radius**2
        if self._kind == "sphere":
            return [(wall + z * z, [])]
        ends = [-z - halves[2], z - halves[2]]
        caps = [(e, [-wall]) if self._kind == "cylinder" else (wall + e * e, [e]) for e in ends]
        return [(wall, [-end for end in ends]), *caps]

    def __repr__(self) -> str:
        sizes = ", ".join(
            f"{n} {v:g}" for n, v in zip(SOLID_KINDS[self._kind], self._size, strict=True)
        )
        return f"<Solid {self._kind}, {sizes}, at {self._matrix[:3, 3].tolist()}>"
