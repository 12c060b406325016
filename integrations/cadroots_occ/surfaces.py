"""OpenCASCADE's surfaces over a box of their parameters, as NURBS."""

from typing import Any, NamedTuple

import numpy as np
from OCP.Geom import Geom_RectangularTrimmedSurface
from OCP.GeomAbs import GeomAbs_C1
from OCP.GeomConvert import GeomConvert_ApproxSurface

import cadroots as cr
from cadroots_occ.curves import check_range, curve_net, kind_of, knots_of, xyz
from cadroots_occ.splines import (
    SAME_PARAMETER,
    Floats,
    Net,
    Warp,
    bezier,
    cut_spline,
    unit_conic,
)

ROUND = "CylindricalSurface", "ConicalSurface", "SphericalSurface", "ToroidalSurface"
"""The elementary surfaces of revolution."""

APPROXIMATION = 1e-7
"""The error aimed at where a surface has no exact form, as a share of its size."""

FIT_DEGREE, FIT_PATCHES, CHECKS_PER_SPAN = 9, 400, 12
"""The limits of that approximation, and the samples by which its error is measured."""


class Sheet(NamedTuple):
    """An untrimmed NURBS surface. Its `error` is 0 if it is exact."""

    points: Floats
    weights: Floats
    knots: tuple[Floats, Floats]
    warps: tuple[Warp | None, Warp | None]
    error: float

    @classmethod
    def swept(cls, points: Floats, u: Net, v: Net, error: float) -> "Sheet":
        """Return the product of two curves, given its control points."""
        weights = np.outer(u.weights, v.weights)
        return cls(points, weights, (u.knots, v.knots), (u.warp, v.warp), error)


def basis_of(surface: Any) -> Any:
    """Return the simplest surface that has the same points at the same parameters."""
    kind = kind_of(surface)
    if kind == "RectangularTrimmedSurface":
        return basis_of(surface.BasisSurface())
    if kind == "OffsetSurface" and (equivalent := surface.Surface()) is not None:
        return basis_of(equivalent)
    return surface


def limits_of(surface: Any) -> Floats:
    """Return the (2, 2) least and greatest (u, v) at which a surface is defined."""
    limits = np.reshape(surface.Bounds(), (2, 2)).T
    limits[:, [surface.IsUPeriodic(), surface.IsVPeriodic()]] = [[-np.inf], [np.inf]]
    return limits


def grid_on(surface: Any, u: Floats, v: Floats) -> Floats:
    """Return the (len(u), len(v), 3) points of a surface."""
    return np.array([[surface.Value(a, b).Coord() for b in v.tolist()] for a in u.tolist()])


def sheet_of(surface: Any, box: Floats) -> Sheet:
    """Return a `basis_of` between the two corners of a box."""
    (u0, v0), (u1, v1) = box.tolist()
    check_range(u0, u1)
    check_range(v0, v1)
    kind = kind_of(surface)
    if kind in ("BezierSurface", "BSplineSurface"):
        return _spline(surface, box)
    if kind in ("Plane", "SurfaceOfLinearExtrusion"):
        plane = kind == "Plane"
        profile, error = curve_net(surface.VIso(0.0) if plane else surface.BasisCurve(), u0, u1)
        direction = xyz(surface.Position().YDirection() if plane else surface.Direction())
        path = bezier(np.outer([v0, v1], direction), v0, v1)
        return Sheet.swept(profile.points[:, None] + path.points, profile, path, error)
    if kind in ROUND:
        frame = surface.Position()  # it may be left-handed, and u turns from its x to its y
        axis = xyz(frame.Direction()) * (1 if frame.Direct() else -1)
        return _revolved(surface.UIso(0.0), xyz(frame.Location()), axis, box)
    if kind == "SurfaceOfRevolution":
        line = surface.Axis()
        return _revolved(surface.BasisCurve(), xyz(line.Location()), xyz(line.Direction()), box)
    return _approximated(surface, box)


def _spline(surface: Any, box: Floats) -> Sheet:
    rows, columns = range(1, surface.NbUPoles() + 1), range(1, surface.NbVPoles() + 1)
    points = np.array([[surface.Pole(i, j).Coord() for i in rows] for j in columns])
    weights = np.array([[surface.Weight(i, j) for i in rows] for j in columns])
    v = cut_spline(points, weights, knots_of(surface, "V"), *box[:, 1])
    u = cut_spline(v.points.swapaxes(0, 1), v.weights.T, knots_of(surface, "U"), *box[:, 0])
    return Sheet(u.points, u.weights, (u.knots, v.knots), (None, None), 0.0)


def _revolved(meridian: Any, origin: Floats, axis: Floats, box: Floats) -> Sheet:
    turn, (profile, error) = unit_conic(*box[:, 0]), curve_net(meridian, *box[:, 1])
    centres = origin + np.outer((profile.points - origin) @ axis, axis)
    spokes = profile.points - centres
    # A profile that ends on the axis but for the digits of its parameter leaves no pinhole.
    lengths = np.linalg.norm(spokes, axis=1)
    spokes[lengths <= SAME_PARAMETER * lengths.max()] = 0
    cos, sin = turn.points.T[..., None, None]
    return Sheet.swept(centres + cos * spokes + sin * np.cross(axis, spokes), turn, profile, error)


def _approximated(surface: Any, box: Floats) -> Sheet:
    """Fit a spline with the same parameters, and measure its error on a grid."""
    size = float(np.ptp(grid_on(surface, *np.linspace(box[0], box[1], 5).T), axis=(0, 1)).max())
    part = Geom_RectangularTrimmedSurface(surface, *box.T.ravel().tolist(), True, True)
    fitter = GeomConvert_ApproxSurface(
        part, APPROXIMATION * size, GeomAbs_C1, GeomAbs_C1, FIT_DEGREE, FIT_DEGREE, FIT_PATCHES, 1
    )
    if not fitter.HasResult():
        raise cr.InputError(f"its {kind_of(surface)} has no exact form, and no spline fits it")
    # The trimmed part may have been moved by whole periods.
    moved = np.reshape(part.Bounds(), (2, 2)).T
    spline, shift = fitter.Surface(), box[0] - moved[0]
    sheet = _spline(spline, moved)
    u, v = (_subdivided(np.unique(knots)) for knots in sheet.knots)
    error = np.linalg.norm(grid_on(spline, u, v) - grid_on(part, u, v), axis=2).max()
    return sheet._replace(
        knots=(sheet.knots[0] + shift[0], sheet.knots[1] + shift[1]),
        error=max(float(error), fitter.MaxError()),
    )


def _subdivided(breaks: Floats) -> Floats:
    return np.unique(np.linspace(breaks[:-1], breaks[1:], CHECKS_PER_SPAN + 1))
