"""Cuts arcs down to their patches, walls and trims. Within its slack of an edge, an arc is kept."""

from collections.abc import Callable
from functools import partial

import numpy as np

from cadroots.bernstein.crossings import find_cuts
from cadroots.geometry.base import prepared
from cadroots.geometry.curve.nurbs import Curve
from cadroots.geometry.surface.nurbs import Surface
from cadroots.geometry.surface.trims import classify_trimmed
from cadroots.numerics.arrays import Bools, Floats, Ints
from cadroots.numerics.boxes import widths
from cadroots.numerics.rounding import UNDERFLOW
from cadroots.queries.broad_phase import meeting_bounds
from cadroots.queries.intersect.curve_curve.query import intersect_curves
from cadroots.queries.intersect.request import Request
from cadroots.queries.intersect.surface_surface.arcs import (
    PARAMS,
    POINT,
    SIDES,
    SPOT,
    TOUCHING_ARC,
    ArcTable,
    Scope,
    ball_bounds,
    gathered,
    make_arcs,
    passing,
    split,
)
from cadroots.queries.intersect.surface_surface.bezier import (
    DEGREE,
    extremes,
    nearest_on,
    norms,
    values_at,
)
from cadroots.queries.intersect.surface_surface.couple import Couple
from cadroots.queries.intersect.surface_surface.faces import FaceFields
from cadroots.queries.intersect.surface_surface.fields import composed, evaluated
from cadroots.queries.intersect.surface_surface.sheets import Sheet
from cadroots.runtime.schedule import Schedule
from cadroots.solver.tracer.bounds import picked

_TRIED = np.linspace(0, 1, 5)
"""Between its cuts a part keeps to one side of each edge, so a few of its points tell which."""

_APPROACHES = np.linspace(0, 1, 17)
"""The nearest approach of an arc to its patches is sought around the best of these points."""

EdgeHeights = Callable[[ArcTable], tuple[Floats, Floats, Floats]]
"""Gives (n, degree + 1, k) polynomials along arcs that must not be negative, their (n, k) margins,
and twice what the error of a fit may change them by."""


def clipped(couple: Couple, arcs: ArcTable) -> ArcTable:
    """Return what lies on both members. A point at which an arc only grazes has no length."""
    kept, points = _on_members(couple, arcs), _nearest_approaches(couple, arcs)
    if not len(points.nets):
        return kept
    points = _on_members(couple, points)
    # A point in the band of something that was kept is a part of that.
    centres, radii = points.nets[:, 0, POINT], 2 * points.widest
    (low, high), slack = extremes(kept.nets[..., POINT]), kept.slack[:, None]
    i, j = meeting_bounds(np.stack([low - slack, high + slack], 1), ball_bounds(centres, radii))
    alone = np.ones(len(radii), bool)
    alone[j[nearest_on(kept.nets[i], centres[j])[1] <= radii[j] + kept.slack[i]]] = False
    return gathered([kept, picked(points._replace(reach=np.c_[radii, radii] / 2), alone)])


def _nearest_approaches(couple: Couple, arcs: ArcTable) -> ArcTable:
    """Return spots where the patches come within `tol`, beside arcs that stay outside them.

    Clipping goes by an arc's least slack, but it may pass a side where its slack is greatest. That
    is known only for a crossing whose slack changes little; beside the others, gaps are measured.
    """
    (least, most), tol = extremes(arcs.nets[..., PARAMS]), couple.scope.tol
    uneven = np.isin(arcs.kinds, [TOUCHING_ARC, SPOT]) | (arcs.widest > 2 * arcs.slack)
    near = (np.maximum(-most, least - 1) * arcs.speeds <= arcs.widest[:, None]).all(axis=1)
    rows = np.flatnonzero((near | uneven) & ((least < 0) | (most > 1)).any(axis=1))
    values = values_at(arcs.nets[rows], _APPROACHES)
    past = ((np.abs(values[..., PARAMS] - 0.5) - 0.5) * arcs.speeds[rows, None]).max(axis=2)
    values, past = values[np.arange(len(rows)), past.argmin(axis=1)], past.min(axis=1)
    wanted = (past > tol) & (uneven[rows] | (past <= 2 * arcs.widest[rows]))
    arcs, past = picked(arcs, rows[wanted]), past[wanted]
    if not wanted.any():
        return arcs
    spots = make_arcs(values[wanted, None], arcs.speeds, np.full(len(past), tol), SPOT)
    spots = spots._replace(cells=arcs.cells, widest=np.maximum(arcs.widest, past))
    radii = spots.widest + past + arcs.lengths / (len(_APPROACHES) - 1)
    moved, gaps = couple.nearest_in(spots._replace(slack=radii))
    return picked(spots._replace(nets=moved.nets, rank=gaps), gaps <= tol)


def _on_members(couple: Couple, arcs: ArcTable) -> ArcTable:
    scope = couple.scope
    arcs = _within(arcs, partial(_box_limits, scope), scope)
    if isinstance(couple.second, FaceFields) and any(couple.second.walls):
        parts = []
        for face, walls in enumerate(couple.second.walls):
            parts.append(picked(arcs, arcs.cells[:, 1] == face))
            for wall in walls:
                parts[-1] = _within(parts[-1], partial(_wall_limits, wall), scope)
        arcs = gathered(parts)
    arcs = _validated(couple, arcs)
    for side, sheet in couple.sheets:
        if sheet.surface._loops and len(arcs.nets):
            arcs = _trimmed(arcs, sheet, side, scope)
    return arcs


def _box_limits(scope: Scope, arcs: ArcTable) -> tuple[Floats, Floats, Floats]:
    params, (low, high) = arcs.nets[..., PARAMS], np.moveaxis(arcs.boxes, 2, 0)
    heights = np.concatenate([params - low[:, None], high[:, None] - params], axis=2)
    # Between the boxes of proofs there is no edge, and only the fit needs a margin.
    inner = np.concatenate([low > 0, high < 1], axis=1) & arcs.proved[:, None]
    slack = np.where(inner, 2 * scope.fit_error(arcs.slack)[:, None], arcs.slack[:, None])
    margins = slack / np.maximum(np.tile(arcs.speeds, 2), slack)
    return heights, margins, np.where(inner, margins, margins / 8)


def _wall_limits(wall: Floats, arcs: ArcTable) -> tuple[Floats, Floats, Floats]:
    nets = np.ones((len(arcs.nets), DEGREE + 1, 1, 4))
    nets[:, :, 0, :3] = arcs.nets[..., POINT]
    heights, radii = composed(wall, nets)
    slopes = norms(evaluated(wall, arcs.nets[..., POINT])[1]).max(axis=1, initial=0)
    margins = (arcs.slack * slopes + radii)[:, None]
    return heights, margins, margins / 8


def _within(arcs: ArcTable, limits: EdgeHeights, scope: Scope) -> ArcTable:
    if not len(arcs.nets):
        return arcs
    heights, margins, _ = limits(arcs)
    (least, most), size = extremes(heights), heights.shape[1]
    near, possible = least <= margins, np.asarray((most >= -margins).all(axis=1))
    which, edge = (near & possible[:, None]).nonzero()
    if not len(which):
        return picked(arcs, possible)
    cuts = np.full((len(which), size), np.nan)
    find_cuts(np.ascontiguousarray(heights[which, :, edge]), margins[which, edge], cuts)
    rows, columns = np.isfinite(cuts).nonzero()
    reached = near.any(axis=1) & possible
    clear, arcs = picked(arcs, possible & ~reached), picked(arcs, reached)
    parts, owners = split(arcs, (reached.cumsum() - 1)[which[rows]], cuts[rows, columns])
    heights, margins, errors = limits(parts)
    values = values_at(heights, _TRIED)
    at = np.abs(values) <= margins[:, None]
    along = extremes(np.abs(values))[1] <= margins
    # Where an arc meets an edge at a slant, the error of its fit moves the cut along it.
    ends, lengths = [0, -1], parts.lengths[:, None, None]
    slopes = np.abs(heights[:, ends] - heights[:, [1, -2]]) * (size - 1) + UNDERFLOW
    shifts = lengths * np.minimum(errors[:, None] / slopes, 1) * (at[:, ends] & ~along[:, None])
    most = np.sqrt(arcs.slack * arcs.lengths)[owners, None]
    parts = parts._replace(
        reach=np.maximum(parts.reach, np.minimum(shifts.max(axis=2), most)),
        borders=parts.borders + along.sum(axis=1),
    )
    inside = np.asarray((values >= -margins[:, None]).all(axis=2))
    return gathered([clear, _sifted(parts, owners, inside)])


def _sifted(parts: ArcTable, owners: Ints, inside: Bools) -> ArcTable:
    """Keep the parts that are inside at all of `_TRIED`, and other ends that are, as points."""
    kept = np.asarray(inside.all(axis=1))
    joined = np.diff(owners) == 0
    covered = np.c_[np.r_[False, kept[:-1] & joined], np.r_[kept[1:] & joined, False]]
    rows, ends = (inside[:, [0, -1]] & ~kept[:, None] & ~covered).nonzero()
    points = picked(parts, rows)
    points.nets[:] = parts.nets[rows, -ends, None]
    points.reach[:] = parts.reach[rows, ends, None]
    return gathered([picked(parts, kept), points])


def _validated(couple: Couple, arcs: ArcTable) -> ArcTable:
    """Measure arcs that stand out past a side, and unproved ones, whose feet may be far below.

    The slack is that of the continued surfaces, which may touch where the patches do not.
    """
    tol = couple.scope.tol
    past = (np.abs(values_at(arcs.nets[..., PARAMS], _TRIED) - 0.5) - 0.5) * arcs.speeds[:, None]
    spots = arcs.kinds == SPOT
    outside = (past.max(axis=(1, 2), initial=0) > tol) & ~spots
    doubtful = ~arcs.proved & ~outside & ~spots
    if not (outside | doubtful).any():
        return arcs
    gaps = np.zeros(len(spots))
    if isinstance(couple.second, Sheet):
        middles, cells = arcs.middles[doubtful], arcs.cells[doubtful]
        points = [x.jets(cells[:, k], middles[:, SIDES[k]])[:, 0] for k, x in couple.sheets]
        gaps[doubtful] = norms(points[0] - points[1])
    moved, gaps[outside] = couple.settled(picked(arcs, outside))
    arcs.nets[outside] = moved.nets
    return picked(arcs, gaps <= np.where(outside, tol, np.maximum(2 * tol, arcs.slack)))


def _loops_in_space(surface: Surface) -> tuple[list[Curve], Floats, Floats]:
    """Return the trims with (u, v) scaled to about lengths in space, the scale, and the joints."""
    points, domain = surface.control_points, np.array(surface.domain)
    lengths = [norms(np.diff(points, axis=axis)).sum(axis=axis).max() for axis in (0, 1)]
    scale = np.array(lengths) / surface._frame.unit / widths(domain)
    spans = [span for loop in surface._loops for span in loop.spans]
    joints = np.array([span[0, :2] / span[0, 2] for span in spans]).clip(*domain.T)
    curves = [Curve.from_homogeneous(span * [*scale, 1]) for span in spans]
    return curves, scale, surface._evaluate(joints[:, 0], joints[:, 1], normals=False)


def _trim_sides(arcs: ArcTable, sheet: Sheet, side: int) -> tuple[Bools, Bools]:
    """Tell which of `_TRIED` the trims keep, and which arcs run along a trim."""
    cells, speeds = arcs.cells[:, side], arcs.speeds[:, 2 * side : 2 * side + 2]
    uv = sheet.in_domain(cells, values_at(arcs.nets[..., SIDES[side]], _TRIED))
    margins = widths(sheet.ranges[cells]) * arcs.slack[:, None]
    margins = (margins / np.maximum(speeds, arcs.slack[:, None])).repeat(len(_TRIED), axis=0)
    kept, clear = classify_trimmed(sheet.surface._loops, uv.reshape(-1, 2), margins)
    return kept.reshape(uv.shape[:2]), np.asarray((kept & ~clear).reshape(uv.shape[:2]).all(axis=1))


def _trimmed(arcs: ArcTable, sheet: Sheet, side: int, scope: Scope) -> ArcTable:
    """Cut arcs where they cross a trim, and where they pass the end of one of its spans."""
    curves, scale, joints = prepared(sheet.surface, _loops_in_space)
    own, frame = sheet.surface._frame, sheet.frame
    ratio, shift = own.unit / frame.unit, (own.origin - frame.origin) / frame.unit
    which, t = passing(arcs, joints * ratio + shift, np.zeros(len(joints)))
    arcs, _ = split(arcs, which, t)
    inside, along = _trim_sides(arcs, sheet, side)
    free = (arcs.lengths > scope.tol) & ~along
    # An arc that is trimmed away may still pass a trim within its slack. Those with slacks within
    # a factor of 4 are searched together, and are cut where they come nearest.
    missing = free & ~inside.any(axis=1) & (arcs.slack > scope.tol)
    grades = np.ceil(np.log2(np.maximum(arcs.slack / scope.tol, 1)) / 2)
    searches = [(free, 0), *((missing & (grades == k), k) for k in np.unique(grades[missing]))]
    cuts = [np.empty((0, 2))]
    for chosen, grade in searches:
        if len(rows := np.flatnonzero(chosen)):
            nets = sheet.in_domain(arcs.cells[rows, side], arcs.nets[rows][..., SIDES[side]])
            tol = scope.tol * 4**grade / ratio
            found = intersect_curves(
                Request(Curve.many(nets * scale), curves, False, Schedule(1), tol)
            )
            wanted = (found.kinds != "transversal") | (grade == 0)
            cuts.append(np.c_[rows[found.index[:, 0]], found.params[:, 0]][wanted])
            ends = [(rows[x.index[0]], end) for x in found.overlaps for end in x.a]
            cuts.append(np.reshape(ends, (-1, 2)))
    which, t = np.unique(np.concatenate(cuts), axis=0).T
    arcs, owners = split(arcs, which.astype(np.int64), t)
    inside, along = _trim_sides(arcs, sheet, side)
    # A cut is on the trim by the curves' tolerance, whichever side of it the point falls.
    inside[:, [0, -1]] |= inside[:, 1:-1].all(axis=1, keepdims=True)
    return _sifted(arcs._replace(borders=np.maximum(arcs.borders, along)), owners, inside)
