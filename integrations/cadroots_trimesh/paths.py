"""Adapts the entities of a trimesh `Path2D` or `Path3D` to exact curves."""

import math
import warnings
from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray
from trimesh.path import entities

from cadroots import Curve, GeometryWarning, InputError, unit_arc

Floats = NDArray[np.float64]

SAME_POINT_ULPS = 8
"""The ends of an arc this close are one point, computed twice from a centre and two angles."""


def adapt_path(path: Any) -> list[Curve | None]:
    """Return one curve for each entity, and None for text and other entities that are no curves."""
    vertices = np.asarray(path.vertices, dtype=float)
    curves: list[Curve | None] = []
    unknown: Counter[str] = Counter()
    for index, entity in enumerate(path.entities):
        kind = type(entity).__name__
        if isinstance(entity, entities.Line | entities.Arc | entities.Bezier | entities.BSpline):
            try:
                curves.append(adapt_entity(entity, vertices))
            except InputError as error:
                raise InputError(f"entity {index} ({kind}): {error}") from None
        else:
            curves.append(None)
            unknown[kind] += not isinstance(entity, entities.Text)
    if unknown.total():
        counts = ", ".join(f"{count} {kind}" for kind, count in unknown.items() if count)
        warnings.warn(f"left out of the path: {counts}", GeometryWarning, stacklevel=2)
    return curves


def adapt_entity(entity: Any, vertices: Floats) -> Curve:
    """Return the curve of a line, an arc, a Bezier curve or a B-spline."""
    try:
        points = vertices[np.asarray(entity.points)]
    except IndexError:
        raise InputError(f"its points must be indices of the {len(vertices)} vertices") from None
    layer = None if entity.layer is None else str(entity.layer)
    if isinstance(entity, entities.Line):
        return Curve.polyline(points, layer=layer)
    if isinstance(entity, entities.Arc):
        return _arc(points, entity.closed, layer)
    if isinstance(entity, entities.Bezier):
        return Curve(points, layer=layer)
    degree = len(entity.knots) - len(points) - 1
    if degree < 1:
        raise InputError(f"{len(entity.knots)} knots are too few for {len(points)} control points")
    return Curve(points, degree=degree, knots=entity.knots, layer=layer)


def _arc(points: Floats, closed: bool, layer: str | None) -> Curve:
    """Return the arc from the first point through the second to the third, or their circle."""
    if points.shape not in ((3, 2), (3, 3)) or not np.isfinite(points).all():
        raise InputError(f"an arc needs three finite points, got {points.tolist()}")
    start, through, end = points
    rounding = SAME_POINT_ULPS * np.spacing(abs(points).max())
    if len(start) == 2 and abs(end - start).max() <= rounding < abs(through - start).max():
        # trimesh loads an arc of 360 degrees like this, with the opposite point in the middle.
        radial = (start - through) / 2
        return Curve.ellipse(through + radial, radial, [-radial[1], radial[0]], layer=layer)

    middle, half = (start + end) / 2, (end - start) / 2
    bulge, normal = _bulge(through - start, end - through)
    across = _cross(normal, half)[: len(start)]
    if closed:
        center = middle + across * (1 / bulge - bulge) / 2
        radial = start - center
        return Curve.ellipse(center, radial, _cross(normal, radial)[: len(start)], layer=layer)
    unit, weights = unit_arc(bulge)
    controls = middle + (np.outer(np.real(unit), half) + np.outer(np.imag(unit), across))
    controls[0], controls[-1] = start, end
    knots = np.concatenate([[0], np.linspace(0, 1, len(unit) // 2 + 1).repeat(2), [1]])
    return Curve(controls, degree=2, knots=knots, weights=weights, layer=layer)


def _bulge(first: Floats, second: Floats) -> tuple[float, Floats]:
    """Return the bulge of the arc over two successive chords, and the unit normal it turns about.

    The chords turn by half the arc's angle, so the bulge is the tangent of half their turn.
    """
    # Scaling by a power of two is exact, so collinear chords still have a zero cross product.
    first, second = (np.ldexp(chord, -math.frexp(abs(chord).max())[1]) for chord in (first, second))
    normal = _cross(first, second)
    sine, cosine = math.hypot(*normal), float(first @ second)
    if sine == 0:
        raise InputError("the three points of the arc are collinear or not distinct")
    length = math.hypot(sine, cosine)
    return sine / (length + cosine) if cosine > 0 else (length - cosine) / sine, normal / sine


def _cross(first: Floats, second: Floats) -> Floats:
    """The cross product, of 2D vectors too, at a tenth of the cost of `np.cross`."""
    (a, b, c), (x, y, z) = ([*vector.tolist(), 0.0][:3] for vector in (first, second))
    return np.array([b * z - c * y, c * x - a * z, a * y - b * x])
