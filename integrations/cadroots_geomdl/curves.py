"""geomdl curves to cadroots and back."""

from typing import Any

from geomdl import NURBS, BSpline

import cadroots as cr


def adapt_curve(curve: Any) -> cr.Curve:
    """Return a geomdl B-spline or NURBS curve as a `Curve` with the same parameters."""
    # Of a NURBS curve only `ctrlptsw` is the truth: `ctrlpts` is a cache that goes stale.
    points = curve.ctrlptsw if curve.rational else curve.ctrlpts
    degree, knots = curve.degree, curve.knotvector
    if not (degree and len(points) and len(knots)):
        parts = {"degree": degree, "control points": len(points), "knot vector": len(knots)}
        missing = " and no ".join(part for part, value in parts.items() if not value)
        raise cr.InputError(f"the geomdl curve is unfinished: it has no {missing}")
    if curve.rational:
        return cr.Curve.from_homogeneous(points, degree=degree, knots=knots)
    return cr.Curve(points, degree=degree, knots=knots)


def to_geomdl(curve: cr.Curve) -> Any:
    """Return a `Curve` as a geomdl curve with the same parameters: NURBS if it has weights."""
    if not isinstance(curve, cr.Curve):
        raise cr.InputError(f"curve must be a cadroots Curve, got {type(curve).__name__}")
    rational = curve.weights is not None
    result = (NURBS if rational else BSpline).Curve(normalize_kv=False)
    result.degree = curve.degree
    result.set_ctrlpts((curve.homogeneous if rational else curve.control_points).tolist())
    result.knotvector = curve.knots.tolist()
    return result


def split(curve: Any, params: Any) -> list[Any]:
    """Cut a geomdl curve at parameters, such as `found.params[:, 0]`, into geomdl curves.

    The pieces keep the curve's own parameters, so the contacts stay valid on them. Repeated
    parameters and the ends cut nothing.
    """
    adapted = cr.adapt(curve, "curve")
    if not isinstance(adapted, cr.Curve):
        raise cr.InputError(f"curve must be one curve, got {type(curve).__name__}")
    return [to_geomdl(piece) for piece in adapted.split(params)]
