"""Follows the arcs of a network from vertex to vertex, and makes the curves of each branch."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from cadroots.geometry.curve.nurbs import Curve
from cadroots.numerics.arrays import Bools, Floats, Ints
from cadroots.numerics.boxes import widths
from cadroots.queries.intersect.surface_surface.arcs import PARAMS, POINT, SIDES, ArcTable
from cadroots.queries.intersect.surface_surface.bezier import (
    DEGREE,
)
from cadroots.queries.intersect.surface_surface.bridges import bridged
from cadroots.queries.intersect.surface_surface.couple import Couple
from cadroots.queries.intersect.surface_surface.merging import merged
from cadroots.queries.intersect.surface_surface.network import ArcNetwork
from cadroots.queries.intersect.surface_surface.sheets import Sheet
from cadroots.queries.intersect.surface_surface.vertices import Vertices
from cadroots.results.branches import Branch
from cadroots.solver.tracer.bounds import picked

_BRANCH_KINDS = "coincident", "tangent", "transversal"

_JUMP = 2.0**-10
"""Of a patch: parameters that differ by more are those of two sides of a seam or a pole."""


def branches(
    couple: Couple, net: ArcNetwork, named: Vertices, index: tuple[int, int]
) -> list[Branch]:
    """Return the branches. Each is parametrised by about its length."""
    if not net.live.any():
        return []
    arcs, ends, scope = picked(net.arcs, net.live), net.ends[net.live], couple.scope
    chains = list(_chains(ends, named.through))
    entries = np.concatenate(chains)
    owners = np.repeat(np.arange(len(chains)), [len(chain) for chain in chains])
    rows, backwards = entries >> 1, entries & 1 == 1
    arcs, ends = picked(arcs, rows), np.where(backwards[:, None], ends[rows, ::-1], ends[rows])
    arcs.nets[backwards] = arcs.nets[backwards, ::-1]
    starts = np.flatnonzero(np.diff(owners, prepend=-1))
    closed, kinds = named.through[ends[starts, 0]], arcs.kinds[starts]
    singular = np.zeros(len(named.plain), bool)
    singular[named.rows] = True
    sound = arcs.proved & (named.plain & ~singular)[ends].all(axis=1)
    certified = np.logical_and.reduceat(sound, starts)

    arcs, order = bridged(couple, net, arcs, ends, named.places.nets[:, 0, POINT])
    owners = owners[order]
    joins = np.r_[False, (np.diff(owners) == 0) & (np.diff(arcs.cells, axis=0) == 0).all(axis=1)]
    joins[1:] &= np.abs(arcs.nets[1:, 0, PARAMS] - arcs.nets[:-1, -1, PARAMS]).max(axis=1) < _JUMP
    nets, firsts = merged(arcs.nets, arcs.speeds, joins, scope.fit_tol / 8)
    arcs = picked(arcs, firsts)._replace(nets=nets, speeds=np.maximum.reduceat(arcs.speeds, firsts))
    _clamp(arcs, max(2 * scope.tol, scope.fit_tol / 8))
    frame, lengths = couple.first.frame, arcs.lengths
    points = frame.origin + frame.unit * nets[..., POINT]
    tracks = [_track(sheet, side, arcs, scope.fit_tol) for side, sheet in couple.sheets]
    found = []
    limits = np.flatnonzero(np.diff(owners[firsts], prepend=-1, append=len(chains))).tolist()
    for k, (start, stop) in enumerate(pairwise(limits)):
        own = np.arange(start, stop)
        if closed[k]:  # start at a seam, if there is one, so that the parameters need not jump
            own = np.roll(own, -int(np.sum([_jumps(*x, own) for x in tracks], axis=0).argmax()))
        steps = np.maximum(lengths[own], 4 * np.spacing(lengths[own].sum()))
        breaks = np.r_[0, steps.cumsum()] * frame.unit
        curves = [_spline(x[0][own], breaks, _jumps(*x, own)) for x in tracks]
        curve = _spline(points[own], breaks, np.zeros(len(own), bool))
        on_b = curves[1] if len(curves) > 1 else None
        flags = bool(closed[k]), _BRANCH_KINDS[kinds[k]], bool(certified[k])
        found.append(Branch(curve, curves[0], on_b, *flags, index))
    return found


def _chains(ends: Ints, through: Bools) -> Iterator[list[int]]:
    """Yield the end by which each arc of a branch is entered: 2 k for the start of arc k."""
    flat = ends.ravel()
    paired = np.flatnonzero(through[flat])
    a, b = paired[flat[paired].argsort(kind="stable")].reshape(-1, 2).T
    partners = np.full(len(flat), -1)
    partners[a], partners[b] = b, a
    onwards, used = partners.tolist(), [False] * len(ends)
    for end in [*np.flatnonzero(partners < 0).tolist(), *range(0, len(flat), 2)]:
        chain = []
        while end >= 0 and not used[end >> 1]:
            used[end >> 1] = True
            chain.append(end)
            end = onwards[end ^ 1]
        if chain:
            yield chain


def _clamp(arcs: ArcTable, distance: float) -> None:
    """Move parameters that are at most a distance outside their patch onto its side."""
    params = arcs.nets[..., PARAMS]
    inside = params.clip(0, 1)
    near = np.abs(params - inside) * arcs.speeds[:, None] <= distance
    near[:, [0, -1]] = True
    params[near] = inside[near]


def _track(sheet: Sheet, side: int, arcs: ArcTable, fit_tol: float) -> tuple[Floats, Floats]:
    """Return the nets in a surface's own parameters, and how far the start of each may be moved."""
    cells, speeds = arcs.cells[:, side], arcs.speeds[:, 2 * side : 2 * side + 2]
    play = fit_tol / 4 / np.maximum(speeds, fit_tol / 4 / _JUMP) * widths(sheet.ranges[cells])
    return sheet.in_domain(cells, arcs.nets[..., SIDES[side]]), play


def _jumps(nets: Floats, play: Floats, rows: Ints) -> Bools:
    """Tell which arcs do not start where the one before ends; before the first comes the last."""
    return np.asarray((np.abs(nets[rows, 0] - nets[np.roll(rows, 1), -1]) > play[rows]).any(axis=1))


def _spline(nets: Floats, breaks: Floats, jumps: Bools) -> Curve:
    """Join Bezier nets. A knot of full multiplicity keeps both sides of a jump."""
    kept = np.ones(nets.shape[:2], bool)
    kept[1:, 0] = jumps[1:]
    points = nets[kept]
    if not jumps[0] and np.abs(points[-1] - points[0]).max() <= np.ptp(points) * 2.0**-30:
        points[-1] = points[0]
    knots = breaks.repeat(np.r_[kept.sum(axis=1), DEGREE + 1])
    return Curve(points, degree=DEGREE, knots=knots)
