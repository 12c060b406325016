"""geomdl surfaces, with their trims."""

import functools
import warnings
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np
from geomdl import NURBS, BSpline, freeform, multi

from cadroots import Curve, GeometryWarning, InputError, Surface
from cadroots_geomdl.curves import adapt_curve, curve_to_geomdl


def adapt_surface(surface: Any) -> Surface:
    """Return a geomdl B-spline or NURBS surface as a `Surface` with the same parameters.

    A trim cuts its inside away, unless its "reversed" option is set: then it keeps the inside.
    An open trim has no inside, and is left out with a warning.
    """
    # Of a NURBS surface only `ctrlptsw` is stored; `ctrlpts` is derived from it and may be stale.
    points = surface.ctrlptsw if surface.rational else surface.ctrlpts
    nu, nv = surface.ctrlpts_size_u, surface.ctrlpts_size_v
    if not len(points):
        raise InputError("the geomdl surface has no control points")
    if len(points) != nu * nv:
        raise InputError(f"the geomdl surface has {len(points)} control points, not {nu} x {nv}")
    net = [points[row * nv : (row + 1) * nv] for row in range(nu)]
    if len(points[0]) == 2 + surface.rational:  # a flat surface lies in z = 0
        net = np.insert(net, 2, 0.0, axis=2).tolist()
    build = functools.partial(
        Surface.from_homogeneous if surface.rational else Surface,
        net,
        degrees=(surface.degree_u, surface.degree_v),
        knots=(surface.knotvector_u, surface.knotvector_v),
    )
    loops = {}
    for i, trim in enumerate(surface.trims):
        try:
            loops[i] = _loop(trim)
        except InputError as error:
            raise InputError(f"trims[{i}]: {error}") from None

    def trimmed(chosen: Iterable[int]) -> Surface:
        sides: dict[str, Any] = {"holes": [], "outlines": []}
        for i in chosen:
            sides["outlines" if surface.trims[i].opt_get("reversed") else "holes"].append(loops[i])
        return build(**sides)

    with suppress(InputError):
        return trimmed(loops)
    for i in list(loops):
        try:
            trimmed([i])
        except InputError as error:  # any other fault comes up again below
            if "is not closed" in str(error):
                warnings.warn(f"left out trims[{i}], an open trim", GeometryWarning, stacklevel=2)
                del loops[i]
    return trimmed(loops)


def _loop(trim: Any) -> list[Curve]:
    if isinstance(trim, freeform.Freeform):  # a polygon, whether or not it repeats its first point
        points = np.asarray(trim.evalpts)
        return [Curve.polyline(points, closed=not np.array_equal(points[:1], points[-1:]))]
    return _curves(trim)


def _curves(trim: Any) -> list[Curve]:
    if isinstance(trim, multi.AbstractContainer):  # indexed, as iterating moves its one cursor
        return [curve for i in range(len(trim)) for curve in _curves(trim[i])]
    if isinstance(trim, freeform.Freeform):
        return [Curve.polyline(trim.evalpts)]
    return [adapt_curve(trim)]


def surface_to_geomdl(surface: Surface) -> Any:
    """Return a `Surface` as a geomdl surface with the same parameters and trims."""
    net, weights = surface.control_points, surface.weights
    if weights is not None:
        net = np.dstack([net * weights[..., None], weights])
    result = (BSpline if weights is None else NURBS).Surface(normalize_kv=False)
    result.degree_u, result.degree_v = surface.degrees
    result.set_ctrlpts(net.reshape(-1, net.shape[2]).tolist(), *net.shape[:2])
    result.knotvector_u, result.knotvector_v = (knots.tolist() for knots in surface.knots)
    for curves, keep_inside in surface.trims:
        parts = list(map(curve_to_geomdl, curves))
        trim = parts[0] if len(parts) == 1 else multi.CurveContainer(parts)
        trim.opt = ["reversed", int(keep_inside)]
        result.add_trim(trim)
    if surface.name is not None:
        result.name = surface.name
    return result
