"""geomdl curves to cadroots and back."""

import contextlib
import functools
import operator
import struct
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from geomdl import NURBS, BSpline, abstract

import cadroots as cr

_FEWEST_IN_BULK = 8  # `Curve.many` costs about as much as making this many one by one
_CURVES_IN_CACHE = 128  # their numbers lie all over the heap, and are gone through several times


def adapt_curve(curve: Any) -> cr.Curve:
    """Return a geomdl B-spline or NURBS curve as a `Curve` with the same parameters."""
    (points,), degree, knots = _points_of([curve]), curve.degree, curve.knotvector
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
    if len(curves) >= _FEWEST_IN_BULK:
        with contextlib.suppress(ValueError, struct.error):
            return _adapt_alike(curves)
        places: dict[tuple[int, ...], list[int]] = defaultdict(list)
        for i, curve in enumerate(curves):
            points = _points_of([curve])[0]
            places[curve.degree, len(points), *map(len, points[:1])].append(i)
        if len(places) > 1:
            adapted: dict[int, cr.Curve] = {}
            for own in places.values():
                adapted.update(zip(own, adapt_curves([curves[i] for i in own]), strict=True))
            return [adapted[i] for i in range(len(curves))]
    return list(map(adapt_curve, curves))


def _adapt_alike(curves: list[Any]) -> Sequence[cr.Curve]:
    """Raises ValueError unless all have one degree, and the same numbers of everything."""
    forms, coordinates, vectors = set(), [], []
    for start in range(0, len(curves), _CURVES_IN_CACHE):
        some = curves[start : start + _CURVES_IN_CACHE]
        points, knots = _points_of(some), [curve.knotvector for curve in some]
        rows = _flattened(points)
        (degree,), (size,) = {curve.degree for curve in some}, set(map(len, points))
        (width,), (length,) = set(map(len, rows)), set(map(len, knots))
        forms.add((degree, size, width, length))
        coordinates.append(_packed(rows))
        alike = knots.count(knots[0]) == len(knots)
        vectors.append(_packed(knots[:1]) * len(knots) if alike else _packed(knots))
    ((degree, size, width, length),) = forms
    return cr.Curve.many(
        np.frombuffer(b"".join(coordinates)).reshape(-1, size, width),
        degree=degree,
        knots=np.frombuffer(b"".join(vectors)).reshape(-1, length),
        homogeneous=curves[0].rational,
    )


def _points_of(curves: list[Any]) -> list[Any]:
    """Of a NURBS curve only `ctrlptsw` is the truth: `ctrlpts` is a cache that goes stale."""
    return [c.ctrlptsw for c in curves] if curves[0].rational else [c.ctrlpts for c in curves]


def _packed(rows: list[Any]) -> bytes:
    """Return rows of numbers as doubles, several times as fast as NumPy does."""
    numbers = _flattened(rows)
    return struct.pack(f"{len(numbers)}d", *numbers)


def _flattened(lists: list[Any]) -> list[Any]:
    return functools.reduce(operator.iadd, lists, [])


def curve_to_geomdl(curve: cr.Curve, normalize: bool = False) -> Any:
    """Return a `Curve` as geomdl's, NURBS if it has weights, on its own domain or on [0, 1]."""
    rational = curve.weights is not None
    result = (NURBS if rational else BSpline).Curve(normalize_kv=normalize)
    result.degree = curve.degree
    result.set_ctrlpts((curve.homogeneous if rational else curve.control_points).tolist())
    result.knotvector = curve.knots.tolist()
    if curve.name is not None:
        result.name = curve.name
    return result
