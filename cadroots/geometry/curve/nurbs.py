"""Bezier, B-spline and NURBS curves in the plane and in space."""

import copy
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from cadroots.bernstein.casteljau import MAX_CURVE_DEGREE
from cadroots.errors import InputError
from cadroots.geometry.base import Labelled
from cadroots.geometry.curve.arcs import integrate_arcs, make_arcs
from cadroots.geometry.curve.batch import CurveBatch, CurveSequence, checked_splines
from cadroots.geometry.curve.build import build_table, first_unusable, spline_in
from cadroots.geometry.curve.conics import circle_axes, elliptic_arc, stack_points
from cadroots.geometry.curve.cutting import Cuts, FlatSplines, mirrored
from cadroots.geometry.curve.de_boor import de_boor
from cadroots.geometry.pieces import Frame, curve_pieces
from cadroots.geometry.splines import (
    Spline,
    checked_degree,
    checked_knots,
    checked_weights,
    uniform_knots,
)
from cadroots.geometry.tight_bounds import tight_bounds
from cadroots.numerics.arrays import Floats, read_only
from cadroots.numerics.checks import as_affine, as_finite, as_floats, as_parameters, as_vector

_NO_WEIGHTS = np.empty(0)
_BLOCK = 1 << 16  # parameters evaluated at once, which bounds the temporary arrays


class Curve(Labelled):
    """A NURBS curve. It copies its input and never changes.

    control_points: (n, 2) or (n, 3) float.
    degree, knots: with neither, one Bezier curve on [0, 1]; with a degree alone, clamped uniform
        knots on [0, 1]; otherwise any n + degree + 1 non-decreasing knots.
    weights: (n,) float of one sign.
    layer, name: labels that stay with the curve, such as those from a drawing.
    """

    __slots__ = (
        "_address", "_batch", "_degree", "_dimension", "_forms", "_knots", "_points", "_row",
        "_rows", "_table", "_weighted", "_weights",
    )  # fmt: skip
    _batch: CurveBatch  # only curves from `many` have these two
    _row: int

    def __init__(
        self,
        control_points: ArrayLike,
        *,
        degree: int | None = None,
        knots: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        layer: str | None = None,
        name: str | None = None,
    ) -> None:
        points = _own(control_points, "control_points")
        if points.ndim != 2 or len(points) < 2 or not 2 <= points.shape[1] <= 3:
            raise InputError(
                "control_points must have shape (n, 2) or (n, 3) with at least 2 points, "
                f"got {points.shape}"
            )
        if weights is None:
            weights = _NO_WEIGHTS
        else:
            weights = _own(weights, "weights")
            if weights.shape != (len(points),):
                raise InputError(
                    f"weights must be one number for each of the {len(points)} control points, "
                    f"got shape {weights.shape}"
                )
        self._layer, self._name = layer, name
        self._define(points, weights, False, knots, degree)

    def _define(
        self, points: Floats, weights: Floats, weighted: bool, knots: Any, degree: Any
    ) -> None:
        """Keep the spline and build its table. The slow checks run only to name a fault."""
        count = len(points)
        if knots is None:
            degree = checked_degree(count, count - 1 if degree is None else degree)
            knots = uniform_knots(count, degree)
        else:
            knots = _own(knots, "knots")
            usual = type(degree) is int and 0 < degree < count and degree <= MAX_CURVE_DEGREE
            if not usual or knots.shape != (count + degree + 1,):
                degree, knots = checked_knots(count, degree, knots)
        self._points, self._weights, self._weighted = points, weights, weighted
        self._knots, self._degree, self._dimension = knots, degree, points.shape[1]
        self._table, self._address = build_table(points, weights, weighted, knots, degree, 0.0)
        if not self._address:
            as_finite(points, "control_points")
            checked_weights(weights)
            checked_knots(count, degree, knots)
            raise InputError("control_points are not finite once divided by their weights")

    if not TYPE_CHECKING:  # mypy would take it to allow any name

        def __getattr__(self, name: str) -> Any:
            if name != "_batch" and hasattr(self, "_batch"):
                self._batch.supply(self, name)
            return object.__getattribute__(self, name)

    @property
    def _spline(self) -> Spline:
        return Spline(self._points, self._weights, self._weighted, self._knots, self._degree)

    def __getstate__(self) -> tuple[Any, ...]:
        return self._spline, self._layer, self._name

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        (points, weights, weighted, knots, degree), self._layer, self._name = state
        self._define(points.copy(), weights.copy(), weighted, knots, degree)

    @classmethod
    def from_homogeneous(
        cls,
        points: ArrayLike,
        *,
        degree: int | None = None,
        knots: ArrayLike | None = None,
        layer: str | None = None,
        name: str | None = None,
    ) -> "Curve":
        """Make a curve from rows (w x, w y, w) or (w x, w y, w z, w), without dividing them."""
        rows = as_floats(points, "points")
        if rows.ndim != 2 or len(rows) < 2 or not 3 <= rows.shape[1] <= 4:
            raise InputError(
                "homogeneous points must have shape (n, 3) or (n, 4) with at least 2 points, "
                f"got {rows.shape}"
            )
        curve = cls.__new__(cls)
        curve._layer, curve._name = layer, name
        curve._define(rows[:, :-1].copy(), rows[:, -1].copy(), True, knots, degree)
        return curve

    @classmethod
    def many(
        cls,
        points: ArrayLike,
        *,
        weights: ArrayLike | None = None,
        degree: int | None = None,
        knots: ArrayLike | None = None,
        homogeneous: bool = False,
    ) -> Sequence["Curve"]:
        """Make n curves in one call, far faster than one by one. They share their memory.

        points: (n, k, d). With `homogeneous`, rows as in `from_homogeneous`.
        weights: (n, k).
        degree, knots: as for one curve, so by default they are Bezier curves. `knots` is one vector
            for all, or a row for each.
        """
        splines = checked_splines(points, weights, bool(homogeneous), degree, knots)
        if (bad := first_unusable(splines)) < len(splines.points):
            try:
                cls.__new__(cls)._define(*spline_in(splines, bad))
            except InputError as error:
                raise InputError(f"curve {bad}: {error}") from None
        return CurveSequence(cls, CurveBatch(splines))

    @classmethod
    def line(
        cls, start: ArrayLike, end: ArrayLike, *, layer: str | None = None, name: str | None = None
    ) -> "Curve":
        """Make the segment from `start` at parameter 0 to `end` at 1."""
        points = stack_points(
            as_vector(start, "start", planar=True), as_vector(end, "end", planar=True)
        )
        return cls(points, layer=layer, name=name)

    @classmethod
    def polyline(
        cls,
        points: ArrayLike,
        *,
        closed: bool = False,
        layer: str | None = None,
        name: str | None = None,
    ) -> "Curve":
        """Make a polyline with vertex i at parameter i. `closed` ends it at its first vertex."""
        rows = as_finite(points, "points")
        if rows.ndim != 2 or len(rows) < 2:
            raise InputError(f"points must be at least 2 rows of coordinates, got {rows.shape}")
        if closed and (rows[0] != rows[-1]).any():
            rows = np.concatenate([rows, rows[:1]])
        knots = np.arange(-1.0, len(rows) + 1).clip(0, len(rows) - 1)
        return cls(rows, degree=1, knots=knots, layer=layer, name=name)

    @classmethod
    def circle(
        cls,
        center: ArrayLike,
        radius: float,
        *,
        normal: ArrayLike | None = None,
        layer: str | None = None,
        name: str | None = None,
    ) -> "Curve":
        """Make a circle on [0, 1], counterclockwise around `normal` (+z) from its +x side."""
        return cls.arc(center, radius, 0.0, math.tau, normal=normal, layer=layer, name=name)

    @classmethod
    def arc(
        cls,
        center: ArrayLike,
        radius: float,
        start_angle: float,
        end_angle: float,
        *,
        normal: ArrayLike | None = None,
        layer: str | None = None,
        name: str | None = None,
    ) -> "Curve":
        """Make a circular arc on [0, 1]. Angles are in radians; it runs clockwise if they fall."""
        axes = circle_axes(radius, normal)
        return cls.ellipse(center, *axes, start_angle, end_angle, layer=layer, name=name)

    @classmethod
    def ellipse(
        cls,
        center: ArrayLike,
        major: ArrayLike,
        minor: ArrayLike,
        start_angle: float = 0.0,
        end_angle: float = math.tau,
        *,
        layer: str | None = None,
        name: str | None = None,
    ) -> "Curve":
        """Make `center + major cos(angle) + minor sin(angle)` on [0, 1].

        `major` and `minor` are any two vectors, or two numbers: the radii along x and y.
        """
        points, weights, knots = elliptic_arc(center, major, minor, start_angle, end_angle)
        return cls(points, degree=2, knots=knots, weights=weights, layer=layer, name=name)

    @property
    def control_points(self) -> Floats:
        """(n, d) float, not multiplied by the weights."""
        return read_only(self._points / self._weights[:, None] if self._weighted else self._points)

    @property
    def weights(self) -> Floats | None:
        """(n,) float, or None if the curve was given none."""
        return read_only(self._weights) if len(self._weights) else None

    @property
    def homogeneous(self) -> Floats:
        """(n, d + 1) float: the control points times their weights, then the weights."""
        points, weights = self._points, self._weights
        column = weights[:, None] if len(weights) else np.ones((len(points), 1))
        return read_only(np.hstack([points if self._weighted else points * column, column]))

    @property
    def knots(self) -> Floats:
        """(n + degree + 1,) float."""
        return read_only(self._knots)

    @property
    def degree(self) -> int:
        return self._degree

    @property
    def dimension(self) -> int:
        """2 or 3."""
        return self._dimension

    @property
    def domain(self) -> tuple[float, float]:
        """The first and the last parameter."""
        return float(self._knots[self._degree]), float(self._knots[-self._degree - 1])

    @property
    def bounds(self) -> Floats:
        """(2, d) float: the least and the greatest corner of the control points' box."""
        points = self.control_points
        return np.array([points.min(axis=0), points.max(axis=0)])

    def tight_bounds(self, tol: float | None = None) -> Floats:
        """Return a (2, d) box that holds the curve, with each face within `tol` of it.

        The default is 1e-10 of the diagonal of `bounds`.
        """
        frame = Frame.around(self.bounds)
        return tight_bounds(
            curve_pieces(self._spline, frame), frame, self.bounds, not self._weighted, tol
        )

    def evaluate(self, t: ArrayLike) -> Floats:
        """Return the points at parameters of any shape, with one more axis for coordinates."""
        return self._evaluate(t)[0]

    def derivative(self, t: ArrayLike) -> Floats:
        """Return the first derivative, shaped like `evaluate`; at a knot, from the right."""
        return self._evaluate(t)[1]

    def split(self, params: ArrayLike) -> list["Curve"]:
        """Cut the curve at the parameters; return the pieces in order.

        Each piece keeps this curve's parameters. Repeated parameters and the ends cut nothing.
        """
        cuts = as_parameters(params, "params", self.domain).clip(*self.domain)
        if cuts.ndim > 1 and cuts.shape[-1] > 1:
            raise InputError(
                f"params must be a flat sequence, got shape {cuts.shape}; "
                "of a result's params, pass this curve's column"
            )
        cuts = np.unique(np.append(cuts, self.domain))
        return cut_pieces([self], Cuts(np.zeros(len(cuts) - 1, np.int64), cuts[:-1], cuts[1:]))

    def reversed(self) -> "Curve":
        """Return the curve run backwards on the same domain, so that t becomes lo + hi - t."""
        points, weights, weighted, knots, degree = self._spline
        curve = object.__new__(Curve)
        curve._layer, curve._name = self._layer, self._name
        curve._define(
            points[::-1].copy(), weights[::-1].copy(), weighted, mirrored(knots, degree), degree
        )
        return curve

    def length(self) -> float:
        """Return the arc length, to about 1e-14 of itself."""
        out = np.empty(1)
        integrate_arcs(make_arcs(self._address, *self.domain), False, out)
        return float(out[0])

    def transformed(self, matrix: ArrayLike) -> "Curve":
        """Apply an affine (d + 1, d + 1) matrix. A (4, 4) one lifts a 2D curve out of z = 0."""
        d, affine = self.dimension, as_affine(matrix, planar=self.dimension == 2)
        rows = affine[: np.shape(matrix)[0] - 1]
        # Not a matrix product, whose rounding may differ between equal rows and open a seam.
        points = (self.control_points[:, None] * rows[:, :d]).sum(axis=2) + rows[:, -1]
        return self._like(points, self.weights, self.knots)

    def labelled(self, *, layer: str | None = None, name: str | None = None) -> "Curve":
        """Return the same curve with the given labels in place of its own."""
        curve = copy.copy(self)
        curve._layer = self._layer if layer is None else layer
        curve._name = self._name if name is None else name
        return curve

    def __repr__(self) -> str:
        labels = (("layer", self._layer), ("name", self._name))
        return (
            f"<Curve: {self.dimension}D, degree {self.degree}, {len(self._points)} control "
            f"points{'' if self.weights is None else ' with weights'}, domain {self.domain}"
            + "".join(f", {key} {value!r}" for key, value in labels if value is not None)
            + ">"
        )

    def _like(self, points: Floats, weights: Floats | None, knots: Floats) -> "Curve":
        labels = {"layer": self._layer, "name": self._name}
        return Curve(points, degree=self.degree, knots=knots, weights=weights, **labels)

    def _local_rows(self) -> tuple[Floats, Floats]:
        """Return homogeneous rows and their origin: a constant coordinate then stays exact."""
        if not hasattr(self, "_rows"):  # kept, or each point would cost as much as the whole curve
            points, weights = self.control_points, self.homogeneous[:, -1:]
            origin = np.clip(0.0, *self.bounds)
            self._rows = np.hstack([(points - origin) * weights, weights]), origin
        return self._rows

    def _evaluate(self, t: ArrayLike) -> Floats:
        values = as_parameters(t, "t", self.domain).clip(*self.domain)
        flat = values.reshape(-1)
        rows, origin = self._local_rows()
        results = np.empty((2, len(flat), self.dimension))
        for start in range(0, len(flat), _BLOCK):
            block = slice(start, start + _BLOCK)
            value, slope = de_boor(rows, self.knots, self.degree, flat[block])
            points = value[:, :-1] / value[:, -1:]
            results[0, block] = origin + points
            results[1, block] = (slope[:, :-1] - points * slope[:, -1:]) / value[:, -1:]
        return results.reshape(2, *values.shape, self.dimension)


def cut_pieces(curves: Sequence[Curve], cuts: Cuts, flat: FlatSplines | None = None) -> list[Curve]:
    """Return pieces of curves with their labels. `flat` saves making it of the same curves."""
    pieces: list[Any] = [None] * len(cuts.which)
    for numbers, splines in (flat or FlatSplines(curves)).cut(cuts):
        if (bad := first_unusable(splines)) < len(numbers):
            object.__new__(Curve)._define(*spline_in(splines, bad))  # it names the fault
        made = CurveSequence(Curve, CurveBatch(splines))
        for number, owner, piece in zip(
            numbers.tolist(), cuts.which[numbers].tolist(), made, strict=True
        ):
            piece._layer, piece._name = curves[owner]._layer, curves[owner]._name
            pieces[number] = piece
    return pieces


def _own(value: Any, name: str) -> Floats:
    """Return a float array that nobody else can change."""
    array = as_floats(value, name)
    return array if type(value) is list else array.copy()
