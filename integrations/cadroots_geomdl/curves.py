"""geomdl curves to cadroots and back."""

import functools
import operator
import struct
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
from geomdl import NURBS, BSpline, abstract

import cadroots as cr

_FEWEST_IN_BULK = 8  # `Curve.many` costs about as much as making this many one by one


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


def adapt_curves(curves: list[Any]) -> Any:
    """Do as `adapt_curve` for objects of one class, with one call for all of the same form."""
    if not isinstance(curves[0], abstract.Curve):
        return NotImplemented
    if len(curves) < _FEWEST_IN_BULK:
        return list(map(adapt_curve, curves))
    rational = curves[0].rational
    points = [c.ctrlptsw for c in curves] if rational else [c.ctrlpts for c in curves]
    knots, degrees = [c.knotvector for c in curves], [c.degree for c in curves]
    form = degrees, list(map(len, points)), list(map(len, knots))
    if any(len(set(column)) > 1 for column in form):
        return _adapt_by_form(curves, zip(*form, strict=True))
    rows = _flattened(points)
    if len(set(map(len, rows))) != 1:  # planar and spatial curves, or unfinished ones
        return list(map(adapt_curve, curves))
    return cr.Curve.many(
        _stacked(rows).reshape(len(curves), -1, len(rows[0])),
        degree=degrees[0],
        knots=knots[0] if knots.count(knots[0]) == len(knots) else _stacked(knots),
        homogeneous=rational,
    )


def _adapt_by_form(curves: list[Any], forms: Iterable[tuple[int, ...]]) -> list[cr.Curve]:
    places: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for i, form in enumerate(forms):
        places[form].append(i)
    adapted: dict[int, cr.Curve] = {}
    for own in places.values():
        adapted.update(zip(own, adapt_curves([curves[i] for i in own]), strict=True))
    return [adapted[i] for i in range(len(curves))]


def _flattened(lists: list[Any]) -> list[Any]:
    return functools.reduce(operator.iadd, lists, [])


def _stacked(rows: list[Any]) -> Any:
    """Return rows of one length as an array, several times as fast as `np.array` does."""
    try:
        packed = struct.pack(f"{len(rows) * len(rows[0])}d", *_flattened(rows))
    except struct.error:
        raise cr.InputError("the geomdl curve holds something that is no number") from None
    return np.frombuffer(packed).reshape(len(rows), -1)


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
