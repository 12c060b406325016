"""Tensor-product NURBS surfaces."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cadroots.errors import InputError
from cadroots.geometry.base import Labelled
from cadroots.geometry.bvh import build_bvh
from cadroots.geometry.pieces import MAX_PIECE_WEIGHT_RATIO, Frame, Pieces, bezier_pieces
from cadroots.geometry.splines import check_weight_ratio, checked_knots, checked_weights
from cadroots.geometry.surface.normals import evaluate_patches
from cadroots.geometry.surface.trims import Loop, Loops, Trim, classify_trimmed
from cadroots.geometry.tight_bounds import tight_bounds
from cadroots.numerics.arrays import Bools, Floats, Records, read_only
from cadroots.numerics.checks import as_finite, as_items, as_parameters

MAX_SURFACE_DEGREE = 30
"""In each direction. One box of a search costs the product of the degrees times their sum."""


class Surface(Labelled):
    """A Bezier, B-spline or NURBS surface, with or without trims.

    control_points: (nu, nv, 3) float.
    degrees: (p, q), or one number for both. Alone, it gives clamped uniform knots on [0, 1].
    knots: a knot vector for u and one for v, clamped or not. With neither degrees nor knots the
        surface is one Bezier patch on the unit square.
    weights: (nu, nv) float of one sign.
    holes, outlines: loops in (u, v), each a closed 2D curve or a list of curves that close up.
        What is inside a hole is cut away. If there are outlines, so is what is inside none.
    """

    def __init__(
        self,
        control_points: ArrayLike,
        *,
        degrees: int | tuple[int, int] | None = None,
        knots: tuple[ArrayLike, ArrayLike] | None = None,
        weights: ArrayLike | None = None,
        holes: Iterable[Any] = (),
        outlines: Iterable[Any] = (),
        layer: str | None = None,
        name: str | None = None,
    ) -> None:
        self._points = _checked_net(control_points, 3, "control_points")
        self._weights = None
        if weights is not None:
            given = as_finite(weights, "weights")
            if given.shape != self._points.shape[:2]:
                raise InputError(
                    f"weights must have shape {self._points.shape[:2]}, one for each control "
                    f"point, got {given.shape}"
                )
            self._weights = checked_weights(given, "weights")
            check_weight_ratio(self._weights, MAX_PIECE_WEIGHT_RATIO, "weights")
        self._weighted: Floats | None = None  # the exact data, if it came with the weights in it
        if isinstance(degrees, int | np.integer):
            degrees = (degrees, degrees)
        counts = self._points.shape[:2]
        pairs = zip("uv", counts, _pair(degrees, "degrees"), _pair(knots, "knots"), strict=True)
        (p, knots_u), (q, knots_v) = (_checked_axis(*pair) for pair in pairs)
        self._degrees, self._knots = (p, q), (knots_u, knots_v)
        self._loops = Loops(
            Loop(loop, keep_inside, np.array(self.domain), f"{kind}[{i}]")
            for kind, loops, keep_inside in (("outlines", outlines, True), ("holes", holes, False))
            for i, loop in enumerate(_as_loops(loops, kind))
        )
        self._layer, self._name = layer, name

    @classmethod
    def from_homogeneous(
        cls,
        points: ArrayLike,
        *,
        degrees: int | tuple[int, int] | None = None,
        knots: tuple[ArrayLike, ArrayLike] | None = None,
        holes: Iterable[Any] = (),
        outlines: Iterable[Any] = (),
        layer: str | None = None,
        name: str | None = None,
    ) -> "Surface":
        """Make the surface whose exact data is (nu, nv, 4) `points`, each (x w, y w, z w, w)."""
        net = _checked_net(points, 4, "points")
        weights = checked_weights(net[..., 3], "weights")
        with np.errstate(over="ignore"):
            projected = net[..., :3] / net[..., 3:]
        surface = cls(
            projected,
            degrees=degrees,
            knots=knots,
            weights=weights,
            holes=holes,
            outlines=outlines,
            layer=layer,
            name=name,
        )
        surface._weighted = net[..., :3]
        return surface

    @property
    def control_points(self) -> Floats:
        """(nu, nv, 3) float."""
        return read_only(self._points)

    @property
    def weights(self) -> Floats | None:
        """(nu, nv) float, or None if the surface is not rational."""
        return None if self._weights is None else read_only(self._weights)

    @property
    def degrees(self) -> tuple[int, int]:
        """The degrees in u and in v."""
        return self._degrees

    @property
    def knots(self) -> tuple[Floats, Floats]:
        """The knot vectors in u and in v."""
        return read_only(self._knots[0]), read_only(self._knots[1])

    @property
    def domain(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """((u0, u1), (v0, v1))."""
        (p, q), (u, v) = self._degrees, self._knots
        return (float(u[p]), float(u[-p - 1])), (float(v[q]), float(v[-q - 1]))

    @property
    def bounds(self) -> Floats:
        """(2, 3) float: the low and high corners of the box around the control points."""
        return np.array([self._points.min(axis=(0, 1)), self._points.max(axis=(0, 1))])

    @property
    def trims(self) -> tuple[Trim, ...]:
        """The outlines, then the holes, each as (curves, keep_inside)."""
        return tuple(loop.trim for loop in self._loops)

    def evaluate(self, u: ArrayLike, v: ArrayLike) -> Floats:
        """Return the (..., 3) points at u and v, which broadcast together. Trims are ignored."""
        return self._evaluate(u, v, normals=False) * self._frame.unit + self._frame.origin

    def normal(self, u: ArrayLike, v: ArrayLike) -> Floats:
        """Return the (..., 3) unit normals along S_u x S_v; at a pole, their limit."""
        return self._evaluate(u, v, normals=True)

    def keeps(self, u: ArrayLike, v: ArrayLike) -> Bools:
        """Tell which (u, v) the trims leave in place. Points on a trim curve are kept."""
        uv = self._checked_params(u, v)
        flat = uv.reshape(-1, 2)
        return classify_trimmed(self._loops, flat, np.zeros(flat.shape))[0].reshape(uv.shape[:-1])

    def tight_bounds(self, tol: float | None = None) -> Floats:
        """Return a (2, 3) box that holds the untrimmed surface, each face within `tol` of it.

        The default `tol` is 1e-10 of the diagonal of `bounds`.
        """
        return tight_bounds(self._patches, self._frame, self.bounds, self._weighted is None, tol)

    def __repr__(self) -> str:
        nu, nv, _ = self._points.shape
        kind = "Surface" if self._weights is None else "rational Surface"
        trims = f", {len(self._loops)} trims" if self._loops else ""
        return f"<{kind} of degrees {self._degrees}, {nu} x {nv} control points{trims}>"

    @cached_property
    def _frame(self) -> Frame:
        return Frame.around(self.bounds)

    @cached_property
    def _patches(self) -> Pieces:
        points = self._points if self._weighted is None else self._weighted
        weights = np.ones(points.shape[:2]) if self._weights is None else self._weights
        weighted = self._weighted is not None
        return bezier_pieces(points, weights, weighted, self._degrees, self._knots, self._frame)

    @cached_property
    def _bvh(self) -> Records:
        return build_bvh(self._patches.bounds)

    def _checked_params(self, u: ArrayLike, v: ArrayLike) -> Floats:
        params = as_parameters(u, "u", self.domain[0]), as_parameters(v, "v", self.domain[1])
        try:
            return np.stack(np.broadcast_arrays(*params), axis=-1)
        except ValueError:
            shapes = " and ".join(str(values.shape) for values in params)
            raise InputError(f"u and v must broadcast together, got shapes {shapes}") from None

    def _evaluate(self, u: ArrayLike, v: ArrayLike, normals: bool) -> Floats:
        uv = self._checked_params(u, v)
        flat = uv.reshape(-1, 2)
        which = np.zeros(len(flat), np.int64)
        for axis, (degree, knots) in enumerate(zip(self._degrees, self._knots, strict=True)):
            breaks = np.unique(knots[degree : len(knots) - degree])
            which = which * (len(breaks) - 1) + breaks[1:-1].searchsorted(flat[:, axis], "right")
        low, high = np.moveaxis(self._patches.ranges[which], 2, 0)
        local = np.ascontiguousarray((flat - low) / (high - low))
        out = np.empty((len(flat), 3))
        evaluate_patches(self._patches.nets, which, local, normals, out)
        return out.reshape(*uv.shape[:-1], 3)


def _checked_net(value: ArrayLike, width: int, name: str) -> Floats:
    net = as_finite(value, name)
    if net.ndim != 3 or net.shape[2] != width or min(net.shape[:2]) < 2:
        raise InputError(
            f"{name} must have shape (nu, nv, {width}) with nu and nv at least 2, got {net.shape}"
        )
    return net.copy()


def _pair(value: Any, name: str) -> tuple[Any, Any]:
    try:
        first, second = (None, None) if value is None else value
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a pair, one for u and one for v") from None
    return first, second


def _checked_axis(axis: str, count: int, degree: Any, knots: Any) -> tuple[int, Floats]:
    try:
        degree, knots = checked_knots(count, degree, knots, "knots")
    except InputError as error:
        raise InputError(f"degrees and knots in {axis}: {error}") from None
    if degree > MAX_SURFACE_DEGREE:
        raise InputError(
            f"degrees: the degree in {axis} is {degree}, above the limit of {MAX_SURFACE_DEGREE}; "
            "pass degrees= to make a spline of these control points"
        )
    return degree, np.array(knots)


def _as_loops(loops: Any, name: str) -> list[Any]:
    return list(loops) if isinstance(loops, set) else as_items(loops, name, "a list of loops")
