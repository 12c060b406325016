"""Cuts a geomdl curve into geomdl curves."""

import math
from typing import Any

import numpy as np
from geomdl import abstract

import cadroots as cr
from cadroots_geomdl.curves import curve_to_geomdl


def split(curve: Any, params: Any, *, normalize: bool = False, closed: bool = False) -> list[Any]:
    """Cut a geomdl curve at parameters, such as `found.params[:, 0]`, into geomdl curves.

    The pieces keep the curve's `name`, `delta` and parameters, so the contacts stay valid on them.
    Repeated parameters and the ends cut nothing.

    normalize: give each piece the domain [0, 1] instead, as geomdl's own functions expect.
    closed: the curve is a loop, and k cuts give k pieces. The last one runs on across the seam,
        where its parameters are the curve's plus the length of its domain. An end may be a cut.
    """
    whole = cr.adapt(curve, "curve")
    if not isinstance(whole, cr.Curve):
        raise cr.InputError(f"curve must be one curve, got {type(curve).__name__}")
    pieces = _around(whole, params) if closed else whole.split(params)
    results = [curve_to_geomdl(piece, bool(normalize)) for piece in pieces]
    for result in results if isinstance(curve, abstract.Curve) else ():
        result.name, result.delta = curve.name, curve.delta
    return results


def _around(loop: cr.Curve, params: Any) -> list[cr.Curve]:
    """Return the pieces of a loop from each cut to the next."""
    first, *middle = pieces = loop.split(params)
    gap = math.dist(first.control_points[0], pieces[-1].control_points[-1])
    # The default `tol` of a query.
    if gap > max(1e-10 * math.dist(*loop.bounds), 64 * math.ulp(np.abs(loop.bounds).max())):
        raise cr.InputError(f"closed=True needs a closed curve, but its ends are {gap:.3g} apart")
    (low, high), degree, cuts = loop.domain, loop.degree, np.asarray(params, float)
    if not middle or cuts.min() <= low or cuts.max() >= high:
        return pieces
    last = middle.pop()
    onwards = high + (first.knots[degree + 1 :] - low)
    if onwards[-1] == high:  # the first cut is at the seam, to within rounding
        return loop.split(np.where(cuts == cuts.min(), low, cuts))
    before, after = last.homogeneous, first.homogeneous
    rows = np.vstack([before, after[1:] * (before[-1, -1] / after[0, -1])])
    form: dict[str, Any] = {"degree": degree, "knots": np.r_[last.knots[:-1], onwards]}
    if loop.weights is None:
        return [*middle, cr.Curve(rows[:, :-1], name=loop.name, **form)]
    return [*middle, cr.Curve.from_homogeneous(rows, name=loop.name, **form)]
