"""geomdl surfaces, with their trims."""

from typing import Any

import numpy as np
from geomdl import freeform, multi

from cadroots import Curve, InputError, Surface
from cadroots_geomdl.curves import adapt_curve


def adapt_surface(surface: Any) -> Surface:
    """Return a geomdl B-spline or NURBS surface as a `Surface` with the same parameters.

    A trim cuts its inside away, unless its "reversed" option is set: then it keeps the inside.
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
    holes: list[list[Curve]] = []
    outlines: list[list[Curve]] = []
    for i, trim in enumerate(surface.trims):
        try:
            (outlines if trim.opt_get("reversed") else holes).append(_loop(trim))
        except InputError as error:
            raise InputError(f"trims[{i}]: {error}") from None
    return (Surface.from_homogeneous if surface.rational else Surface)(
        net,
        degrees=(surface.degree_u, surface.degree_v),
        knots=(surface.knotvector_u, surface.knotvector_v),
        holes=holes,
        outlines=outlines,
    )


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
