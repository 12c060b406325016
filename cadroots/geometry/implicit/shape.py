"""Curves and surfaces given by one equation."""

import math
from fractions import Fraction
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from cadroots.algebra.float_values import float_values
from cadroots.algebra.parser import NotPolynomial, parse
from cadroots.algebra.polynomial import Polynomial
from cadroots.errors import InputError
from cadroots.geometry.affine import XYZ, Slab, exact_inverse, linear, moved_bounds
from cadroots.geometry.composite import Volume, combined_box
from cadroots.geometry.implicit.convex import negative_box
from cadroots.geometry.implicit.formula import Formula, Tree
from cadroots.geometry.implicit.normalisation import Normalisation, normalise
from cadroots.numerics.arrays import Floats, Records, Triple, dtype_of, read_only
from cadroots.numerics.checks import (
    as_affine,
    as_bounds,
    as_finite,
    as_nonnegative,
    as_positive,
    as_vector,
)
from cadroots.numerics.rounding import nearest_float

MAX_IMPLICIT_DEGREE = 100
"""The largest total degree. The work for one ray grows with its square, or faster."""

MAX_IMPLICIT_TERMS = 20_000
"""The most terms that an equation may have once it is moved; a full one of degree 47 fits."""

ORIGIN, Z_AXIS = (0.0, 0.0, 0.0), (0.0, 0.0, 1.0)


class SlabRow:
    """The points p of the surface's frame with `low <= normal . p <= high`."""

    normal: Triple
    low: float
    high: float


SLAB_ROW = dtype_of(SlabRow)


class Implicit(Volume):
    """The points at which an expression in x, y and z is zero.

    expression: text such as "x^2 + y^2 = 1", a sympy expression or equation, or an array whose
        entry [i, j] or [i, j, k] multiplies x^i y^j z^k. It may hold sin, cos, tan, exp, log, sqrt,
        abs, min, max, pi and division; then it needs `bounds`, and has no point where it is
        undefined.
    bounds: (2, d), the lowest and highest corner of a closed box. Only what lies in it counts.

    An equation without z is a plane curve. Used as a surface, it is the cylinder over that curve.
    """

    def __init__(self, expression: Any, *, bounds: Any = None) -> None:
        self._equation, self._dimension = _read(expression)
        if isinstance(self._equation, Polynomial):
            _check_size(self._equation, "expression")
            planar = not self._equation.degrees[2]
        else:
            _check_formula(self._tree, bounds)
            planar = self._dimension == 2
        self._bounds: Floats | None = None
        self._slabs: tuple[Slab, ...] = ()
        if bounds is not None:
            self._bounds = as_bounds(bounds, planar=planar)
            self._dimension = self._bounds.shape[1]
            self._slabs = tuple(
                Slab(tuple(Fraction(k == axis) for k in range(3)), Fraction(low), Fraction(high))
                for axis, (low, high) in enumerate(self._bounds.T.tolist())
            )

    @classmethod
    def plane(cls, point: Any = ORIGIN, normal: Any = Z_AXIS, *, bounds: Any = None) -> "Implicit":
        """Return the plane through `point` that is perpendicular to `normal`."""
        return cls._shape(_height(_exact_vector(point, "point"), normal, "normal")[0], bounds)

    @classmethod
    def sphere(cls, center: Any = ORIGIN, radius: float = 1.0, *, bounds: Any = None) -> "Implicit":
        """Return the sphere of `radius` about `center`."""
        distance = _squared_distance(_exact_vector(center, "center"))
        return cls._shape(distance - _length(radius, "radius") ** 2, bounds)

    @classmethod
    def cylinder(
        cls, point: Any = ORIGIN, axis: Any = Z_AXIS, radius: float = 1.0, *, bounds: Any = None
    ) -> "Implicit":
        """Return the endless cylinder of `radius` about the line through `point` along `axis`."""
        radial, _ = _cylindrical(_exact_vector(point, "point"), axis)
        return cls._shape(radial - _length(radius, "radius") ** 2, bounds)

    @classmethod
    def cone(
        cls,
        apex: Any = ORIGIN,
        axis: Any = Z_AXIS,
        half_angle: float = math.pi / 4,
        *,
        bounds: Any = None,
    ) -> "Implicit":
        """Return the endless double cone whose lines make `half_angle` radians with `axis`."""
        if not 0 < as_nonnegative(half_angle, "half_angle") < math.pi / 2:
            raise InputError(f"half_angle must lie between 0 and pi/2 radians, got {half_angle}")
        radial, axial = _cylindrical(_exact_vector(apex, "apex"), axis)
        slope = 1.0 if half_angle == math.pi / 4 else math.tan(half_angle)
        return cls._shape(radial - axial * Fraction(slope) ** 2, bounds)

    @classmethod
    def torus(
        cls,
        center: Any = ORIGIN,
        axis: Any = Z_AXIS,
        major_radius: float = 1.0,
        minor_radius: float = 0.25,
        *,
        bounds: Any = None,
    ) -> "Implicit":
        """Return the tube of `minor_radius` around the circle of `major_radius` about `axis`."""
        radial, axial = _cylindrical(_exact_vector(center, "center"), axis)
        major, minor = _length(major_radius, "major_radius"), _length(minor_radius, "minor_radius")
        return cls._shape(
            (radial + axial + major**2 - minor**2) ** 2 - radial * 4 * major**2, bounds
        )

    @classmethod
    def quadric(cls, matrix: Any, *, bounds: Any = None) -> "Implicit":
        """Return p . matrix . p = 0, for p = (x, y, z, 1) and 4 x 4, or (x, y, 1) and 3 x 3."""
        form = as_finite(matrix, "matrix")
        if form.shape not in ((3, 3), (4, 4)):
            raise InputError(f"matrix must have shape (3, 3) or (4, 4), got {form.shape}")
        basis = [linear(row) for row in np.eye(4)[[*range(len(form) - 1), 3]].tolist()]
        polynomial = linear([0, 0, 0, 0])
        for (i, j), entry in np.ndenumerate(form):
            polynomial += basis[i] * basis[j] * float(entry)
        _check_size(polynomial, "matrix")
        return cls._shape(polynomial, bounds) if len(form) == 4 else cls(polynomial, bounds=bounds)

    @classmethod
    def _shape(cls, polynomial: Polynomial, bounds: Any) -> "Implicit":
        shape = cls(polynomial, bounds=None if bounds is None else as_bounds(bounds))
        shape._dimension = 3
        return shape

    @property
    def dimension(self) -> int:
        """2 for a plane curve, 3 for a surface."""
        return self._dimension

    @property
    def degree(self) -> int | None:
        """The total degree of the polynomial; None if the equation is not one."""
        return self._polynomial.total_degree if self._is_polynomial else None

    @property
    def bounds(self) -> Floats | None:
        """The (2, d) box that was given, or after a transform the box around its image."""
        return None if self._bounds is None else read_only(self._bounds)

    @property
    def expression(self) -> str:
        """lhs - rhs as exact text, which `Implicit` and `solve` read. A polynomial is expanded."""
        return str(self._equation)

    @property
    def inequalities(self) -> tuple[str, ...]:
        """The walls of `bounds` as exact text for `solve`. They tilt with `transformed`."""
        return tuple(f"{wall} >= 0" for wall in self._walls())

    def evaluate(self, points: Any) -> Floats:
        """Return lhs - rhs at (..., d) points, in floating point; NaN where it is undefined."""
        if not self._is_polynomial:
            return self._float_values(points, slopes=False)
        frame = self._normalisation
        return np.ldexp(frame.local.evaluate_floats(self._local(points)), frame.gain)

    def gradient(self, points: Any) -> Floats:
        """Return the gradients at (..., d) points, with the same shape. At a kink, one side's."""
        if not self._is_polynomial:
            return self._float_values(points, slopes=True)
        frame, local = self._normalisation, self._local(points)
        slopes = [frame.local.derivative(k).evaluate_floats(local) for k in range(local.shape[-1])]
        return np.ldexp(np.stack(slopes, axis=-1), frame.gain - round(math.log2(frame.unit)))

    def transformed(self, matrix: Any) -> "Implicit":
        """Return the exact image under an affine matrix, 4 x 4 or for a curve also 3 x 3.

        The box of `bounds` moves with it, so the same part is kept even if the box ends up tilted.
        """
        forward = as_affine(matrix, planar=self._dimension == 2)
        inverse = exact_inverse(forward)
        coordinates = [linear(row) for row in inverse]
        if self._is_polynomial:
            _check_growth(self._polynomial, coordinates)
        moved = Implicit.__new__(Implicit)
        moved._equation, moved._bounds = self._equation.substitute(coordinates), None
        moved._dimension = len(matrix) - 1
        moved._slabs = tuple(slab.moved(inverse) for slab in self._slabs)
        if self._bounds is not None and moved._dimension == self._dimension:
            moved._bounds = moved_bounds(self._bounds, forward)
        return moved

    @property
    def _is_polynomial(self) -> bool:
        return isinstance(self._equation, Polynomial)

    @property
    def _polynomial(self) -> Polynomial:
        if not isinstance(self._equation, Polynomial):
            raise InputError(f"this needs a polynomial equation, got {self!r}")
        return self._equation

    @cached_property
    def _tree(self) -> Tree:
        """lhs - rhs in world coordinates. Queries share it, so copy the graph to add to it."""
        equation = self._equation
        return Tree.of_polynomial(equation) if isinstance(equation, Polynomial) else equation.tree()

    def _faces(self) -> list[tuple[Polynomial, list[Polynomial]]]:
        """Return the equation, with the polynomials that are at least zero within the bounds."""
        return [(self._polynomial, self._walls())]

    def _box(self, inside: bool = True) -> Floats:
        if inside:
            return self._inside_box
        half_space = self.degree == 1 and not self._slabs
        return negative_box(-self._polynomial) if half_space else super()._box()

    @cached_property
    def _inside_box(self) -> Floats:
        box = negative_box(self._polynomial) if self._is_polynomial else super()._box()
        if self._bounds is not None:
            known = box[:, : self._dimension]
            known[:] = combined_box("&", self._bounds, known)
        return box

    def _walls(self) -> list[Polynomial]:
        return [
            wall
            for normal, low, high in self._slabs
            for wall in (linear([*normal, -low]), -linear([*normal, -high]))
        ]

    @cached_property
    def _normalisation(self) -> Normalisation:
        return normalise(self._polynomial)

    def _local_slabs(self) -> Records:
        """Return the walls, each number correctly rounded: in the frame of `_normalisation` for a
        polynomial, and otherwise in the world's."""
        centre, unit = self._normalisation[:2] if self._is_polynomial else (ORIGIN, 1.0)
        slabs = []
        for normal, *walls in self._slabs:
            middle = sum(a * Fraction(c) for a, c in zip(normal, centre, strict=True))
            local_walls = [(wall - middle) / Fraction(unit) for wall in walls]
            slabs.append((list(map(nearest_float, normal)), *map(nearest_float, local_walls)))
        return np.array(slabs, SLAB_ROW)

    def _cross_section(self) -> Floats:
        """Return the (2, 3) box around the section nearest to the origin of a bounded cylinder."""
        slabs = self._local_slabs()
        corners = np.array(list(product(*zip(slabs["low"], slabs["high"], strict=True))))
        points = corners @ np.linalg.pinv(slabs["normal"]).T
        return np.array([points.min(axis=0), points.max(axis=0)])

    def _as_points(self, points: Any) -> Floats:
        array = as_finite(points, "points")
        if array.ndim == 0 or not self._dimension <= array.shape[-1] <= 3:
            raise InputError(f"points must have shape (..., {self._dimension}), got {array.shape}")
        return array

    def _float_values(self, points: Any, *, slopes: bool) -> Floats:
        array = self._as_points(points)
        values = float_values(*self._tree, array.reshape(-1, array.shape[-1]), slopes=slopes)
        return values.reshape(array.shape if slopes else array.shape[:-1])[()]

    def _local(self, points: Any) -> Floats:
        array = self._as_points(points)
        return (array - self._normalisation.centre[: array.shape[-1]]) / self._normalisation.unit

    def __repr__(self) -> str:
        text = "" if self._is_polynomial and len(self._polynomial.terms) > 12 else self.expression
        long = f"of degree {self.degree}" if self._is_polynomial else f"{text:.60}... = 0"
        shown = f"{text} = 0" if 0 < len(text) <= 100 else long
        within = "" if self._bounds is None else f" within {self._bounds.tolist()}"
        return f"<Implicit {self._dimension}D {shown}{within}>"


def _read(expression: Any) -> tuple[Polynomial | Formula, int]:
    """Return the equation in x, y and z, and the dimension that its form suggests."""
    if not isinstance(expression, np.ndarray | list | tuple):
        ready = isinstance(expression, Polynomial) and expression.variables == XYZ
        try:
            polynomial = expression if ready else parse(expression, XYZ)
        except NotPolynomial:
            polynomial = None
        if polynomial is None:
            formula = Formula.read(expression)
            return formula, 3 if "z" in formula.tokens else 2
        return polynomial, 3 if polynomial.degrees[2] else 2
    try:
        dimension = 2 if np.ndim(expression) == 2 else 3
    except ValueError as error:
        raise InputError(f"expression must be a regular array of real numbers: {error}") from None
    terms = Polynomial.from_array(expression, XYZ[:dimension], name="expression").terms
    return Polynomial(XYZ, {(*e, 0)[:3]: c for e, c in terms.items()}), dimension


def _check_formula(tree: Tree, bounds: Any) -> None:
    if not tree.axes:
        raise InputError(
            "expression is constant; write an equation in x, y and z, such as z = sin(x)*cos(y)"
        )
    if bounds is None:
        raise InputError(
            "an expression that is not polynomial needs bounds: the lowest and the highest corner "
            "of the box in which it counts"
        )


def _check_size(polynomial: Polynomial, name: str) -> None:
    if polynomial.total_degree == 0:
        raise InputError(
            f"{name} is constant, so it holds {'nowhere' if polynomial.terms else 'everywhere'}; "
            "write an equation in x, y and z, such as x^2 + y^2 + z^2 = 1"
        )
    if polynomial.total_degree > MAX_IMPLICIT_DEGREE:
        raise InputError(
            f"{name} has total degree {polynomial.total_degree}; the limit is {MAX_IMPLICIT_DEGREE}"
        )
    if len(polynomial.terms) > MAX_IMPLICIT_TERMS:
        raise InputError(
            f"{name} has {len(polynomial.terms)} terms; the limit is {MAX_IMPLICIT_TERMS}"
        )


def _check_growth(polynomial: Polynomial, coordinates: list[Polynomial]) -> None:
    """Refuse a substitution of linear `coordinates` that may give too many terms."""
    widths = [len(coordinate.terms) - 1 for coordinate in coordinates]
    separately = sum(
        math.prod(math.comb(k + width, k) for k, width in zip(exponents, widths, strict=True))
        for exponents in polynomial.terms
    )
    used = [c.degrees for c, degree in zip(coordinates, polynomial.degrees, strict=True) if degree]
    variables = sum(map(any, zip(*used, strict=True)))
    terms = min(separately, math.comb(polynomial.total_degree + variables, variables))
    if terms > MAX_IMPLICIT_TERMS:
        raise InputError(
            f"matrix would expand this equation to as many as {terms} terms, and the limit is "
            f"{MAX_IMPLICIT_TERMS}; apply its inverse to the rays or curves instead"
        )


def _length(value: Any, name: str) -> Fraction:
    return Fraction(as_positive(value, name))


def _exact_vector(value: Any, name: str, *, nonzero: bool = False) -> list[Fraction]:
    return [Fraction(x) for x in as_vector(value, name, nonzero=nonzero).tolist()]


def _squared_distance(point: list[Fraction]) -> Polynomial:
    x, y, z = (Polynomial.variable(axis, XYZ) - c for axis, c in enumerate(point))
    return x * x + y * y + z * z


def _height(point: list[Fraction], axis: Any, name: str) -> tuple[Polynomial, Fraction]:
    """Return axis . (p - point) and axis . axis."""
    vector = _exact_vector(axis, name, nonzero=True)
    offset = sum(a * c for a, c in zip(vector, point, strict=True))
    return linear([*vector, -offset]), sum((a * a for a in vector), Fraction())


def _cylindrical(point: list[Fraction], axis: Any) -> tuple[Polynomial, Polynomial]:
    """Return the squared distances from `point` across `axis` and along it."""
    height, norm = _height(point, axis, "axis")
    axial = height * height * (1 / norm)
    return _squared_distance(point) - axial, axial
