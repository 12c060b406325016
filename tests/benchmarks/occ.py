"""OpenCASCADE's curve intersection, on the curves of `workloads`."""

import numpy as np
from OCP.collections import Array1_double, Array1_gp_Pnt2d, Array1_int
from OCP.Geom2d import Geom2d_BezierCurve, Geom2d_BSplineCurve
from OCP.Geom2dAPI import Geom2dAPI_InterCurveCurve
from OCP.gp import gp_Pnt2d


def filled(kind, values):
    array = kind(1, len(values))
    for i, value in enumerate(values, 1):
        array.SetValue(i, value)
    return array


def occ_curve(curve):
    arguments = [filled(Array1_gp_Pnt2d, [gp_Pnt2d(*point) for point in curve["control_points"]])]
    if "weights" in curve:
        arguments.append(filled(Array1_double, curve["weights"]))
    if "knots" not in curve:
        return Geom2d_BezierCurve(*arguments)
    knots, repeats = np.unique(curve["knots"], return_counts=True)
    arguments += [filled(Array1_double, knots.tolist()), filled(Array1_int, repeats.tolist())]
    return Geom2d_BSplineCurve(*arguments, curve["degree"])


def occ_count(pairs):
    """Return the number of points that OpenCASCADE finds on pairs, or single curves."""
    return sum(Geom2dAPI_InterCurveCurve(*pair).NbPoints() for pair in pairs)
