"""Where each vertex of a network lies, whether branches pass through it, and which are rows."""

from typing import NamedTuple

import numpy as np

from cadroots.geometry.tolerance import is_kink
from cadroots.numerics.arrays import Bools, Ints, dots
from cadroots.numerics.rounding import UNDERFLOW
from cadroots.queries.contact_rules import contact_kind
from cadroots.queries.intersect.surface_surface.arcs import (
    CROSSING_ARC,
    OUTLINE,
    PARAMS,
    POINT,
    SPOT,
    TOUCHING_ARC,
    ArcTable,
)
from cadroots.queries.intersect.surface_surface.bezier import norms
from cadroots.queries.intersect.surface_surface.couple import Couple
from cadroots.queries.intersect.surface_surface.network import ArcNetwork
from cadroots.solver.tracer.bounds import picked

_SMOOTH_COSINE = 0.95
"""Two arcs that meet in a spot and turn by more than this, 18 degrees, meet at a singular point."""


class Vertices(NamedTuple):
    """places: a spot at each vertex. through: one branch passes. rows: the vertices to report.

    kinds: those of the rows. plain: nothing about the vertex is in doubt.
    """

    places: ArcTable
    through: Bools
    plain: Bools
    rows: Ints
    kinds: Ints


def vertices(couple: Couple, net: ArcNetwork) -> Vertices:
    """Name the vertices."""
    (arcs, ends, live, shrunk), degrees = net, net.degrees
    doubtful, passed = np.zeros((2, len(degrees)), bool)
    doubtful[ends[shrunk & (arcs.kinds == SPOT)]] = passed[ends[~shrunk]] = True
    headings = arcs.nets[live][:, [1, -2], POINT] - arcs.nets[live][:, [0, -1], POINT]
    turns, kinds = np.zeros((len(degrees), 3)), np.zeros((len(degrees), SPOT), bool)
    np.add.at(turns, ends[live], headings / (norms(headings)[..., None] + UNDERFLOW))
    kinds[ends[live], arcs.kinds[live, None]] = True
    sharp = doubtful & ~kinds[:, OUTLINE] & (dots(turns, turns) > 2 - 2 * _SMOOTH_COSINE)
    through = (degrees == 2) & (kinds.sum(axis=1) == 1) & ~sharp
    places = _places(net)
    reported = (degrees >= 2) & ~through
    unsettled, near = np.flatnonzero(~passed | doubtful), np.ones(len(degrees), bool)
    near[unsettled] = _in_contact(couple, places, unsettled)
    # One point past a side, or the end of an arc along it, does not speak for its whole vertex.
    beside = (places.borders > 0) & (places.kinds == CROSSING_ARC)
    for vertex in np.flatnonzero(~passed & (~near | beside)).tolist():
        moved, gaps = couple.nearest_in(picked(arcs, ends[:, 0] == vertex))
        if gaps.min() <= couple.scope.tol:
            near[vertex] = True
            for own, found in zip(places, moved, strict=True):
                own[vertex] = found[gaps.argmin()]
    rows = np.flatnonzero(reported | (~passed & near))
    return Vertices(places, through, ~doubtful, rows, _kinds(couple, net, places, rows))


def _places(net: ArcNetwork) -> ArcTable:
    """Take for each vertex its most exact point."""
    arcs, ends, live, _ = net
    kinds, degrees = arcs.kinds[:, None], net.degrees[ends]
    # A curve of touching knows its own end, and where it has no length it is a touch at a pole.
    pole = (arcs.speeds.min(axis=1) <= arcs.slack)[:, None]
    touching = (kinds <= TOUCHING_ARC) & np.where(
        live[:, None], degrees == 1, (degrees == 0) & pole
    )
    classes = np.where(touching, 0, np.where(kinds == SPOT, 1, np.where(live[:, None], 2, 3)))
    outside = np.abs(arcs.nets[:, [0, -1], PARAMS] - 0.5).max(axis=2) - 0.5
    outside = outside * arcs.speeds.max(axis=1, keepdims=True) > arcs.slack[:, None] / 2**10
    ranks = np.where(arcs.kinds == SPOT, arcs.rank, arcs.slack).repeat(2)
    order = np.lexsort((ranks, outside.ravel(), classes.ravel(), ends.ravel()))
    rows, sides = np.divmod(order[np.diff(ends.ravel()[order], prepend=-1) > 0], 2)
    places = picked(arcs, rows)
    places.nets[:] = arcs.nets[rows, -sides, None]
    return places


def _in_contact(couple: Couple, places: ArcTable, rows: Ints) -> Bools:
    """Move places that lie past a side onto their patches; tell which are still within tol."""
    values = places.nets[rows, 0]
    past = ((np.abs(values[:, PARAMS] - 0.5) - 0.5) * places.speeds[rows]).max(axis=1)
    outside, near = past > couple.scope.tol, np.ones(len(rows), bool)
    if outside.any():
        moved, gaps = couple.settled(picked(places, rows[outside]))
        places.nets[rows[outside]], near[outside] = moved.nets, gaps <= couple.scope.tol
    return near


def _kinds(couple: Couple, net: ArcNetwork, places: ArcTable, rows: Ints) -> Ints:
    """Apply the contact rules to the normals of all the patches and faces that meet at each row."""
    arcs, scope, kinds = net.arcs, couple.scope, []
    for vertex in rows.tolist():
        which, sides = (net.ends == vertex).nonzero()
        values = np.r_[places.nets[vertex, :1], arcs.nets[which, -sides]]
        normals = couple.normals(np.r_[places.cells[[vertex]], arcs.cells[which]], values)
        # A smooth surface turns across the set too, by its width times the curvature.
        width = norms(values[:, POINT] - values[0, POINT]).max() + arcs.slack[which].max()
        blur = float(np.sqrt(width / scope.size))
        corner = any(is_kink(norms(np.cross(x, x[0])).max(), blur) for x in normals)
        corner |= any(bool((norms(x) == 0).any()) for x in normals)
        sines = norms(np.cross(*normals))
        flattest = (
            0.0 if (arcs.kinds[which] != CROSSING_ARC).any() and sines[0] <= blur else sines.min()
        )
        kinds.append(contact_kind(corner, flattest, sines.max(), scope.size, scope.tol))
    return np.array(kinds, np.int64)
