"""OpenCASCADE's curves, in the plane or in space, as NURBS."""

import math
from typing import Any

import numpy as np
from OCP.Precision import Precision

import cadroots as cr
from cadroots_occ.fitting import fit
from cadroots_occ.splines import Floats, Knots, Net, bezier, cut_spline, unit_conic

CONICS = "Circle", "Ellipse", "Hyperbola", "Parabola"


def kind_of(geometry: Any) -> str:
    """Return "Circle" for a `Geom_Circle` or a `Geom2d_Circle`, and so on."""
    return geometry.DynamicType().Name().partition("_")[2]


def untrimmed(curve: Any) -> Any:
    """Return the curve that a trimmed one is a part of. They have the same parameter."""
    return untrimmed(curve.BasisCurve()) if kind_of(curve) == "TrimmedCurve" else curve


def xyz(point: Any) -> Floats:
    """Return the coordinates of a point, a vector or a direction."""
    return np.array(point.Coord())


def points_on(curve: Any, params: Floats) -> Floats:
    """Return the points of a curve at (n,) parameters."""
    return np.array([curve.Value(t).Coord() for t in params.tolist()])


def check_range(low: float, high: float) -> None:
    """Refuse a range of a parameter that is infinite or empty."""
    if Precision.IsInfinite_s(low) or Precision.IsInfinite_s(high):
        raise cr.InputError("it is unbounded; trim it, or make a bounded edge or face of it")
    if not low < high:
        raise cr.InputError("it has no extent")


def curve_net(curve: Any, low: float, high: float) -> tuple[Net, float]:
    """Return a part of a curve, and the error of that form: 0 if it is exact."""
    check_range(low, high)
    curve = untrimmed(curve)
    kind = kind_of(curve)
    if kind == "Line":
        return bezier(points_on(curve, np.array([low, high])), low, high), 0.0
    if kind == "Parabola":
        start, middle, end = points_on(curve, np.linspace(low, high, 3))
        return bezier([start, 2 * middle - (start + end) / 2, end], low, high), 0.0
    if kind in CONICS:
        radii = [curve.Radius()] * 2 if kind == "Circle" else _radii(curve)
        x, y = xyz(curve.XAxis().Direction()), xyz(curve.YAxis().Direction())
        net = unit_conic(low, high, kind == "Hyperbola")
        along, across = (net.points * radii).T[..., None]
        return net._replace(points=xyz(curve.Location()) + along * x + across * y), 0.0
    if kind in ("BezierCurve", "BSplineCurve"):
        rows = range(1, curve.NbPoles() + 1)
        points = np.array([curve.Pole(i).Coord() for i in rows])
        weights = np.array([curve.Weight(i) for i in rows])
        return cut_spline(points, weights, knots_of(curve, ""), low, high), 0.0
    size = np.ptp(points_on(curve, np.linspace(low, high, 8)), axis=0)
    net, errors = fit(
        lambda t: points_on(curve, t), _breaks(curve, low, high), np.full_like(size, size.max())
    )
    return net, max(math.hypot(*errors), math.ulp(size.max()))


def knots_of(spline: Any, axis: str) -> Knots:
    """Return the knots of a Bezier or B-spline curve, or those of a surface in "U" or "V"."""
    degree = getattr(spline, f"{axis}Degree")()
    if kind_of(spline).startswith("Bezier"):
        return Knots([0.0, 1.0], [degree + 1] * 2, degree, False)
    rows = range(1, getattr(spline, f"Nb{axis}Knots")() + 1)
    values, repeats = (list(map(getattr(spline, axis + x), rows)) for x in ("Knot", "Multiplicity"))
    return Knots(values, repeats, degree, getattr(spline, f"Is{axis}Periodic")())


def _radii(conic: Any) -> list[float]:
    return [conic.MajorRadius(), conic.MinorRadius()]


def _breaks(curve: Any, low: float, high: float) -> Floats:
    """Return the parameters between which a curve is smooth: for an offset, those of its basis."""
    if kind_of(curve) != "OffsetCurve":
        return np.array([low, high])
    return np.unique(curve_net(curve.BasisCurve(), low, high)[0].knots)
