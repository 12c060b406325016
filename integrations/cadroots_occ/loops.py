"""The boundary of a face as closed loops in OpenCASCADE's own (u, v)."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from OCP.BRep import BRep_Tool
from OCP.gp import gp_Pnt, gp_Vec
from OCP.TopAbs import TopAbs_EDGE, TopAbs_FORWARD, TopAbs_REVERSED, TopAbs_WIRE
from OCP.TopExp import TopExp

import cadroots as cr
from cadroots_occ.curves import CONICS, curve_net, kind_of, points_on, untrimmed, xyz
from cadroots_occ.fitting import FIT_ERROR, ROUNDING, fit
from cadroots_occ.splines import SAME_PARAMETER, Floats, Net, backwards, bezier
from cadroots_occ.surfaces import ROUND
from cadroots_occ.topology import subshapes

Loop = list[Net]
"""Curves of which each starts where the one before it ends."""

NEGLIGIBLE_GAP = 1e-4
"""As a share of a loop's extent in (u, v). `Surface` bridges such a gap whatever the tolerances."""

AT_POLE = 1e-6
"""Where one derivative is this much shorter than the other, a projection leaves its parameter."""


class _Side(NamedTuple):
    """An edge in (u, v), running with the face on its left, and the vertices at its ends."""

    net: Net
    start: Any
    end: Any


def loops_of(face: Any, surface: Any) -> list[Loop]:
    """Return the loops of a face that is oriented forward."""
    loops: list[Loop] = []
    for wire in subshapes(face, TopAbs_WIRE):
        sides = []
        for edge in subshapes(wire, TopAbs_EDGE):
            # An internal edge has the face on both sides, and an external one on neither.
            if edge.Orientation() in (TopAbs_FORWARD, TopAbs_REVERSED):
                net = _in_parameters(edge, face, surface)
                net = net if edge.Orientation() == TopAbs_FORWARD else backwards(net)
                ends = TopExp.FirstVertex_s(edge, True), TopExp.LastVertex_s(edge, True)
                sides.append(_Side(net, *ends))
        loops += _chained(sides, surface) if sides else []
    return loops


def level_axis(net: Net, widths: Floats) -> int | None:
    """Return the parameter that is constant along a curve, if one is."""
    spread = np.ptp(net.points, axis=0)
    level = np.flatnonzero(spread <= SAME_PARAMETER * widths)
    return int(level[0]) if len(level) else None


def _in_parameters(edge: Any, face: Any, surface: Any) -> Net:
    """Return an edge in (u, v).

    OpenCASCADE's own curve there is often a fit, to 1e-7 or worse, even where the edge lies
    exactly on the surface. Then the edge itself is projected, so that neighbouring faces meet.
    """
    curve, kind = BRep_Tool.Curve_s(edge, 0.0, 0.0), kind_of(surface)
    if curve is not None and kind == "Plane":
        net, frame = curve_net(curve, *BRep_Tool.Range_s(edge))[0], surface.Position()
        axes = np.array([xyz(frame.XDirection()), xyz(frame.YDirection())])
        return net._replace(points=((net.points - xyz(frame.Location()))[:, None] * axes).sum(2))
    stored = BRep_Tool.CurveOnSurface_s(edge, face, 0.0, 0.0)
    if stored is None:
        raise cr.InputError("one of its edges has no curve on its surface")
    low, high = BRep_Tool.Range_s(edge, face)
    net = curve_net(stored, low, high)[0]
    if curve is None or kind not in ROUND or kind_of(untrimmed(curve)) not in ("Line", *CONICS):
        return net
    params = np.linspace(low, high, 7)
    points = points_on(curve, params)
    exact = FIT_ERROR * np.ptp(points, axis=0).max() + ROUNDING * np.abs(points).max()
    if np.abs(_points_at(surface, points_on(stored, params)) - points).max() <= exact:
        return net

    def projected(t: Floats) -> Floats:
        return _projected(surface, points_on(curve, t), points_on(stored, t))

    missed = np.abs(_points_at(surface, projected(params)) - points).max()
    if missed > exact * SAME_PARAMETER / FIT_ERROR:
        return net
    size = np.full(2, np.ptp(net.points, axis=0).max())
    fitted, errors = fit(projected, np.array([low, high]), size)
    return fitted if (errors <= SAME_PARAMETER * size).all() else net


def _points_at(surface: Any, params: Floats) -> Floats:
    return np.array([surface.Value(u, v).Coord() for u, v in params.tolist()])


def _projected(surface: Any, points: Floats, params: Floats) -> Floats:
    """Return the (u, v) of points by Newton's method. Three steps take 1e-3 to rounding."""
    foot, along_u, along_v = gp_Pnt(), gp_Vec(), gp_Vec()
    for _ in range(3):
        rows = []
        for u, v in params.tolist():
            surface.D1(u, v, foot, along_u, along_v)
            rows.append((foot.Coord(), along_u.Coord(), along_v.Coord()))
        jets = np.array(rows)
        inverses = np.linalg.pinv(jets[:, 1:], AT_POLE)
        params = params + ((points - jets[:, 0])[:, None] @ inverses)[:, 0]
    return params


def _chained(sides: list[_Side], surface: Any) -> Iterator[Loop]:
    """Put the edges of a wire end to end, with a line across each gap.

    A vertex on a seam or a pole is at several (u, v), so of its edges the nearest one follows.
    """
    widths = np.ptp(np.concatenate([side.net.points for side in sides]), axis=0)
    if not widths.all():
        raise cr.InputError("one of its wires encloses no area")
    starts = np.array([side.net.points[0] for side in sides])
    unused = list(range(len(sides)))
    while unused:
        first = current = unused.pop(0)
        loop = []
        while True:
            side, candidates = sides[current], [*unused, first]
            end = side.net.points[-1]
            gaps = np.abs((starts[candidates] - end) / widths).max(axis=1)
            order = gaps.argsort(kind="stable").tolist()
            k = next((k for k in order if side.end.IsSame(sides[candidates[k]].start)), order[0])
            current = candidates[k]
            if gaps[k] > NEGLIGIBLE_GAP:
                _check_gap(side, sides[current], surface)
            loop.append(side.net)
            if gaps[k] > SAME_PARAMETER:
                loop.append(bezier([end, starts[current]], 0.0, 1.0))
            if current == first:
                break
            unused.remove(current)
        yield loop


def _check_gap(before: _Side, after: _Side, surface: Any) -> None:
    """Refuse a gap whose bridge is wider in space than the vertex at which the edges meet."""
    bridge = _points_at(surface, np.linspace(before.net.points[-1], after.net.points[0], 5))
    width = max(math.dist(bridge[0], point) for point in bridge)
    allowed = sum(BRep_Tool.Tolerance_s(x) for x in (before.end, after.start) if not x.IsNull())
    if width > allowed:
        raise cr.InputError(
            f"its boundary has a gap of {width:.3g}, where its tolerances allow {allowed:.3g}"
        )
