"""Leads the ends of arcs to their vertices, across the sets in which the search decided nothing."""

import numpy as np

from cadroots.numerics.arrays import Floats, Ints, dots
from cadroots.numerics.rounding import UNDERFLOW
from cadroots.queries.intersect.surface_surface.arcs import POINT, SIDES, ArcTable, gathered, split
from cadroots.queries.intersect.surface_surface.bezier import (
    FIT_NODES,
    interpolated,
    norms,
    values_at,
)
from cadroots.queries.intersect.surface_surface.couple import Couple
from cadroots.queries.intersect.surface_surface.network import ArcNetwork
from cadroots.queries.intersect.surface_surface.sheets import Sheet
from cadroots.solver.tracer.bounds import picked

_BRIDGE_CHECKS = np.array([0, 0.1, 0.5, 0.9, 1])
_INNER = _BRIDGE_CHECKS[1:-1]
_FROM_INNER = np.linalg.inv(np.c_[(1 - _INNER) ** 2, 2 * _INNER * (1 - _INNER), _INNER**2])
"""A bridge takes its parameters from points inside it, since its end may be a pole."""

_MOST_PARTS = 64
"""A bridge passes a few sides of patches, and needs about one part for each halving beside them."""


def bridged(
    couple: Couple, net: ArcNetwork, arcs: ArcTable, ends: Ints, places: Floats
) -> tuple[ArcTable, Ints]:
    """Return the arcs and their bridges in order, with the arc that each belongs to.

    ends: the (n, 2) vertices of the arcs. places: the point of each vertex.

    An end that is too far to be moved gets a parabola, which leaves along the arc's tangent.
    """
    count, targets, tips = len(arcs.nets), places[ends], arcs.nets[:, [0, -1], POINT]
    far = norms(targets - tips) > couple.scope.fit_tol / 4
    headings = tips - arcs.nets[:, [1, -2], POINT]
    arcs.nets[:, [0, -1], POINT] = np.where(far[..., None], tips, targets)
    if not far.any():
        return arcs, np.arange(count)
    (rows, sides), tips, targets = far.nonzero(), tips[far], targets[far]
    headings = headings[far] / (norms(headings[far])[:, None] + UNDERFLOW)
    knees = tips + headings * np.maximum(dots(headings, targets - tips), 0)[:, None] / 2
    parabolas = np.stack([tips, knees, targets], axis=1)
    parabolas[sides == 0] = parabolas[sides == 0, ::-1]
    bridges, owners = picked(arcs, rows), np.arange(len(rows))
    bridges.nets[..., POINT] = interpolated(values_at(parabolas, FIT_NODES))
    # The patches that a bridge may lie on are those of all that meets in its vertex.
    near = [net.arcs.cells[(net.ends == vertex).any(axis=1)] for vertex in ends[far].tolist()]
    while True:
        rough = np.zeros(len(owners), bool)
        for side, sheet in couple.sheets:
            cells = [np.unique(each[:, side]) for each in near]
            errors = _lay(bridges, sheet, side, [cells[k] for k in owners.tolist()])
            rough |= errors > couple.scope.fit_tol / 8
        rough &= np.bincount(owners)[owners] < _MOST_PARTS
        if not rough.any():
            break
        bridges, parents = split(bridges, np.flatnonzero(rough), np.full(rough.sum(), 0.5))
        owners = owners[parents]
    order = np.r_[3 * np.arange(count) + 1, (3 * rows + 2 * sides)[owners]].argsort(kind="stable")
    return picked(gathered([arcs, bridges]), order), np.r_[np.arange(count), rows[owners]][order]


def _lay(bridges: ArcTable, sheet: Sheet, side: int, choices: list[Ints]) -> Floats:
    """Give each bridge its best patch; return how much farther that is than the surface itself."""
    cells, counts = np.concatenate(choices), np.array([len(each) for each in choices])
    rows, starts = np.arange(len(counts)).repeat(counts), counts.cumsum() - counts
    points = values_at(bridges.nets[..., POINT], _BRIDGE_CHECKS)[rows]
    feet = sheet.feet(cells, points)
    tracks = (_FROM_INNER @ feet.params[:, 1:-1]).clip(0, 1)
    jets = sheet.jets(cells, values_at(tracks, _BRIDGE_CHECKS))
    errors = norms(jets[..., 0, :] - points) - np.minimum.reduceat(feet.gaps, starts)[rows]
    best = np.lexsort((errors.max(axis=1), rows))[starts]
    bridges.cells[:, side] = cells[best]
    bridges.nets[..., SIDES[side]] = interpolated(values_at(tracks[best], FIT_NODES))
    bridges.speeds[:, 2 * side : 2 * side + 2] = norms(jets[best, :, 1:]).max(axis=1)
    return np.asarray(errors[best].max(axis=1))
