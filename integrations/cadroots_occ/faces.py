"""A face as a NURBS surface with trims."""

from typing import Any, NamedTuple

import numpy as np
from OCP.BRep import BRep_Tool
from OCP.TopAbs import TopAbs_FORWARD

import cadroots as cr
from cadroots_occ.curves import kind_of
from cadroots_occ.fitting import fit
from cadroots_occ.loops import AT_POLE, Loop, level_axis, loops_of
from cadroots_occ.splines import SAME_PARAMETER, Floats, Net, bezier
from cadroots_occ.surfaces import Sheet, basis_of, grid_on, limits_of, sheet_of
from cadroots_occ.topology import downcast

MARGIN = 1 / 64
"""The share of its width by which a surface reaches past a curved trim, so as not to touch it."""

SAMPLES_PER_SPAN = 16
"""Of a trim, for the sign of a loop's area and to find where it passes from arc to arc."""

BISECTIONS = 24
"""Of such a passage. The trim's curvature jumps there, so a miss costs its square: rounding."""


class TrimmedSheet(NamedTuple):
    """A face before it is placed. The loops are in the sheet's parameters."""

    sheet: Sheet
    outlines: list[Loop]
    holes: list[Loop]

    def placed(self, matrix: Floats, flipped: bool, **labels: Any) -> cr.Surface:
        """Return it under a (3, 4) matrix. If `flipped`, u is negated, and with it the normal."""
        points, weights, (u, v), *_ = self.sheet
        # Not a matrix product, whose rounding may differ between equal rows and open a seam.
        points = (points[..., None, :] * matrix[:, :3]).sum(axis=-1) + matrix[:, 3]
        if flipped:
            points, weights, u = points[::-1], weights[::-1], 0.0 - u[::-1]
        signs = (-1 if flipped else 1, 1)
        outlines, holes = (
            [[net._replace(points=net.points * signs).curve() for net in loop] for loop in loops]
            for loops in (self.outlines, self.holes)
        )
        rational = None if (weights == 1).all() else weights
        return cr.Surface(
            points, knots=(u, v), weights=rational, outlines=outlines, holes=holes, **labels
        )


def whole_surface(surface: Any) -> TrimmedSheet:
    """Return a surface that is no face's."""
    return TrimmedSheet(sheet_of(basis_of(surface), _bounds(surface)), [], [])


def trimmed_face(face: Any) -> TrimmedSheet:
    """Return a face as if it were oriented forward."""
    given = BRep_Tool.Surface_s(face)
    if given is None:
        raise cr.InputError("it has no surface, only triangles")
    surface = basis_of(given)
    outlines, holes = _sorted_loops(loops_of(downcast(face.Oriented(TopAbs_FORWARD)), surface))
    box = _box_around(outlines, _reach(surface, outlines)) if outlines else _bounds(given)
    sheet, widths = sheet_of(surface, box), box[1] - box[0]
    if len(outlines) == 1 and all(_sides_along(net, box).any() for net in outlines[0]):
        outlines = []
    outlines, holes = (
        [[_warped(net, sheet, widths) for net in loop] for loop in loops]
        for loops in (outlines, holes)
    )
    return TrimmedSheet(sheet, outlines, holes)


def _bounds(surface: Any) -> Floats:
    return np.reshape(surface.Bounds(), (2, 2)).T


def _sorted_loops(loops: list[Loop]) -> tuple[list[Loop], list[Loop]]:
    """Return the outlines and the holes. A face lies on the left of its loops."""
    areas = np.array([_area(loop) for loop in loops])
    if not loops or areas[np.abs(areas).argmax()] < 0:
        return [], loops
    largest = loops[areas.argmax()]
    low, high = _hull([largest])
    outlines = [largest]
    holes: list[Loop] = []
    for loop, area in zip(loops, areas, strict=True):
        if loop is not largest:
            box = _hull([loop])  # within the outline, a loop is a hole whichever way it runs
            within = (low <= box[0]).all() and (box[1] <= high).all()
            (holes if within or area < 0 else outlines).append(loop)
    return outlines, holes


def _samples(net: Net) -> Floats:
    breaks = np.unique(net.knots)
    return np.unique(np.linspace(breaks[:-1], breaks[1:], SAMPLES_PER_SPAN + 1))


def _area(loop: Loop) -> float:
    """Return about twice the signed area."""
    parts = [x.points if len(x.points) == 2 else x.curve().evaluate(_samples(x)) for x in loop]
    u, v = (np.concatenate(parts) - parts[0][0]).T
    return float(u[:-1] @ v[1:] - u[1:] @ v[:-1])


def _hull(loops: list[Loop]) -> Floats:
    points = np.concatenate([net.points for loop in loops for net in loop])
    return np.array([points.min(axis=0), points.max(axis=0)])


def _sides_along(net: Net, box: Floats) -> Any:
    """Tell, as (2, 2) like the box, which of its sides a curve runs along or beyond."""
    slack = SAME_PARAMETER * (box[1] - box[0])
    return np.array([net.points.max(0) <= box[0] + slack, net.points.min(0) >= box[1] - slack])


def _reach(surface: Any, outlines: list[Loop]) -> Floats:
    """Return the least and the greatest (u, v) that a face may use.

    Files have trims that bulge a little beyond their spline. Its end spans are then continued, as
    OpenCASCADE evaluates them, so that the face gets to its edges. Past a pole it would fold over.
    """
    limits = limits_of(surface)
    if not kind_of(surface).startswith(("Bezier", "BSpline")):
        return limits
    own = _bounds(surface)
    outward, widths = np.array([[-1], [1]]), own[1] - own[0]
    beyond = np.zeros((2, 2))
    for net in (net for loop in outlines for net in loop):
        if (outward * (_hull([[net]]) - limits) > SAME_PARAMETER * widths).any():
            beyond = np.maximum(beyond, outward * (net.curve().tight_bounds() - limits))
    beyond[beyond <= SAME_PARAMETER * widths] = 0
    if beyond.any():
        grid = grid_on(surface, *np.linspace(own[0], own[1], 5).T)
        lengths = np.ptp([[grid[end], grid[:, end]] for end in (0, -1)], axis=2).max(axis=2)
        beyond[lengths <= AT_POLE * np.ptp(grid, axis=(0, 1)).max()] = 0
    return limits + outward * np.minimum(2 * beyond, MARGIN * widths)


def _box_around(outlines: list[Loop], limits: Floats) -> Floats:
    """Return the part of a surface that a face needs. It ends at edges that keep u or v."""
    box = _hull(outlines)
    held = np.any([_sides_along(net, box) for loop in outlines for net in loop], axis=0)
    widths = box[1] - box[0]
    box = np.where(held, box, box + MARGIN * np.outer([-1, 1], widths))
    return np.where(np.abs(box - limits) <= SAME_PARAMETER * widths, limits, box.clip(*limits))


def _warped(net: Net, sheet: Sheet, widths: Floats) -> Net:
    """Return a trim in the parameters of the sheet. Only a line along u or v stays exact."""

    def moved(params: Floats) -> Floats:
        pairs = zip(sheet.warps, params.T, strict=True)
        return np.column_stack([x if warp is None else warp.from_angle(x) for warp, x in pairs])

    if level_axis(net, widths) is not None:
        return bezier(moved(net.points[[0, -1]]), 0.0, 1.0)
    if sheet.warps == (None, None):
        return net
    curve, params = net.curve(), _samples(net)
    breaks = [net.knots]
    for axis, warp in enumerate(sheet.warps):
        if warp is not None:
            breaks.append(_passages(curve, params, axis, warp.breaks[1:-1]))
    return fit(lambda t: moved(curve.evaluate(t)), np.unique(np.concatenate(breaks)), widths)[0]


def _passages(curve: cr.Curve, params: Floats, axis: int, levels: Floats) -> Floats:
    """Return where a coordinate passes the levels between samples. One missed only slows a fit."""
    above = curve.evaluate(params)[:, axis, None] > levels
    step, which = np.nonzero(above[:-1] != above[1:])
    low, high = params[step], params[step + 1]
    for _ in range(BISECTIONS if len(step) else 0):
        middle = (low + high) / 2
        before = (curve.evaluate(middle)[:, axis] > levels[which]) == above[step, which]
        low, high = np.where(before, middle, low), np.where(before, high, middle)
    # A passage at a sample is put exactly there: that may be a knot, and no sliver is wanted.
    return np.where(low == params[step], low, high)
