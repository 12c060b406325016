"""The writer of geomdl's JSON. geomdl's own would round the knots and drop the names."""

import json
from typing import Any

import numpy as np

import cadroots as cr
from cadroots_files.writers.members import loops_of


def write(members: list[Any], tol: float | None) -> tuple[bytes, list[str]]:
    """Return a file for `geomdl.exchange.import_json`. It holds every spline, whatever `tol`."""
    surfaces = [_surface(member) for member in members if isinstance(member, cr.Surface)]
    others = [member for member in members if not isinstance(member, cr.Surface)]
    curves = [_curve(c) for member in others for loop in loops_of(member, "JSON") for c in loop]
    if curves and surfaces:
        raise cr.InputError("a geomdl file holds curves or surfaces, not both; save two files")
    shape = {"type": "surface" if surfaces else "curve", **_counted(surfaces or curves)}
    return (json.dumps({"shape": shape}) + "\n").encode(), []


def _counted(entries: list[dict[str, Any]]) -> dict[str, Any]:
    return {"count": len(entries), "data": entries}


def _spline(shape: "cr.Curve | cr.Surface") -> dict[str, Any]:
    points, weights = shape.control_points, shape.weights
    net: dict[str, Any] = {"points": points.reshape(-1, points.shape[-1]).tolist()}
    if weights is not None:
        net["weights"] = weights.ravel().tolist()
    labels = {"name": shape.name, "layer": shape.layer}
    return {
        "type": "spline",
        "rational": weights is not None,
        "dimension": points.shape[-1],
        "control_points": net,
        **{key: str(label) for key, label in labels.items() if label is not None},
    }


def _curve(curve: cr.Curve) -> dict[str, Any]:
    return {**_spline(curve), "degree": curve.degree, "knotvector": curve.knots.tolist()}


def _surface(surface: "cr.Surface") -> dict[str, Any]:
    entry, knots = _spline(surface), surface.knots
    if surface.trims:
        # geomdl maps knots to [0, 1] as it reads, but not trims. So both are written that way.
        to_unit = np.eye(3)
        for axis, vector in enumerate(knots):
            to_unit[axis, [axis, 2]] = np.array([1, -vector[0]]) / np.ptp(vector)
        u, v = ((vector - vector[0]) / np.ptp(vector) for vector in knots)
        knots = u, v
        trims = [
            {**_loop([curve.transformed(to_unit) for curve in curves]), "reversed": int(keep)}
            for curves, keep in surface.trims
        ]
        entry["trims"] = _counted(trims)
    for axis, letter in enumerate("uv"):
        entry[f"degree_{letter}"] = surface.degrees[axis]
        entry[f"knotvector_{letter}"] = knots[axis].tolist()
        entry[f"size_{letter}"] = surface.control_points.shape[axis]
    return entry


def _loop(curves: list[cr.Curve]) -> dict[str, Any]:
    entries = list(map(_curve, curves))
    return entries[0] if len(entries) == 1 else {"type": "container", **_counted(entries)}
