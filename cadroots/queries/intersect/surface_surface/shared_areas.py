"""Patches that coincide: the curves that may outline their shared area, and which of them do.

Two polynomial patches that share an area share it up to their edges. So its outline is made of
sides of patches, trims and walls that have the shared area on one side only.
"""

import numpy as np

from cadroots.geometry.base import prepared
from cadroots.geometry.surface.trim_edges import TrimEdges
from cadroots.geometry.surface.trims import classify_trimmed
from cadroots.numerics.arrays import Bools, Floats, Ints, dots
from cadroots.numerics.rounding import UNDERFLOW
from cadroots.queries.intersect.surface_surface.arcs import (
    CHANNELS,
    CROSSING_ARC,
    OUTLINE,
    POINT,
    SIDES,
    SLACK,
    SPEEDS,
    ArcTable,
    Scope,
    fitted,
    gathered,
)
from cadroots.queries.intersect.surface_surface.bezier import norms, slopes_at, values_at
from cadroots.queries.intersect.surface_surface.couple import Couple, lifted
from cadroots.queries.intersect.surface_surface.faces import FaceFields
from cadroots.queries.intersect.surface_surface.fields import evaluated
from cadroots.queries.intersect.surface_surface.implicitise import parts_within
from cadroots.queries.intersect.surface_surface.level_curves import level_curves
from cadroots.queries.intersect.surface_surface.patch_kernels import FOOT_OVERHANG
from cadroots.queries.intersect.surface_surface.sheets import Sheet
from cadroots.solver.tracer.bounds import picked

_AREA_SAMPLES = 6
_AREA_GRID = np.stack(np.meshgrid(*[np.linspace(0, 1, _AREA_SAMPLES)] * 2, indexing="ij"), axis=-1)
_CORNERS = np.array([(0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1), (0, 0, 1)], float)

_SIDE_STEP = 4
"""The side of an arc is tried this many `tol` away from it."""


def sorted_by_samples(sheets: tuple[Sheet, Sheet], pairs: Ints, tol: float) -> tuple[Ints, Ints]:
    """Return the (k, 2) touching pairs of patches that coincide, and those still to be searched.

    Patches coincide if a square of samples of one lies on the other, and none lies over it at a
    distance. A patch that lies wholly in a shared area is not searched against the neighbours.
    """
    square: Bools = np.zeros(len(pairs), bool)
    apart, inside = square.copy(), []
    for side in range(2):
        grids = np.broadcast_to(_AREA_GRID, (len(pairs), *_AREA_GRID.shape))
        points = sheets[side].jets(pairs[:, side], grids)[..., 0, :]
        feet = sheets[1 - side].feet(pairs[:, 1 - side], points)
        on = feet.free_gaps <= tol
        over = (np.abs(feet.free_params - 0.5) < 0.5 + FOOT_OVERHANG).all(axis=-1)
        square |= (on[:, 1:, 1:] & on[:, 1:, :-1] & on[:, :-1, 1:] & on[:, :-1, :-1]).any((1, 2))
        apart |= (over & ~on).any(axis=(1, 2))
        inside.append(feet.gaps <= tol)
    coincide: Bools = square & ~apart
    left = ~coincide
    for side in range(2):
        shared = np.zeros((len(sheets[side].nets), _AREA_SAMPLES, _AREA_SAMPLES), bool)
        np.logical_or.at(shared, pairs[coincide, side], inside[side][coincide])
        left &= ~np.asarray(shared.all(axis=(1, 2)))[pairs[:, side]]
    # Such a neighbour may still share a corner that is too small to hold a square of samples.
    return pairs[~left & ~apart], pairs[left]


def outline_candidates(couple: Couple, pairs: Ints) -> ArcTable:
    """Return the edges of both members on (k, 2) cells that coincide."""
    first, second, scope = couple
    parts = []
    for side, sheet in couple.sheets:
        edges, other = _edges(sheet, side, pairs, scope), (second, first)[side]
        parts.append(lifted(edges, other, 1 - side, scope) if isinstance(other, Sheet) else edges)
    if isinstance(second, FaceFields):
        for face in np.unique(pairs[:, 1]).tolist():
            for wall in second.walls[face]:
                cells = pairs[pairs[:, 1] == face, 0]
                arcs = level_curves(wall, first, *parts_within(first, cells, second.extent), scope)[
                    0
                ]
                arcs = picked(arcs, arcs.kinds == CROSSING_ARC)
                arcs.cells[:, 1], arcs.kinds[:], arcs.proved[:] = face, OUTLINE, False
                parts.append(arcs)
    return gathered(parts)


def _edges(sheet: Sheet, side: int, pairs: Ints, scope: Scope) -> ArcTable:
    """Fit the sides and the trims of one side's patches, once for each pair."""
    tracks: list[Floats] = []
    owners: list[int] = []
    trims = prepared(sheet.surface, TrimEdges) if sheet.surface._loops else None
    for k, cell in enumerate(pairs[:, side].tolist()):
        own = [_CORNERS[i : i + 2] for i in range(4)]
        own += [edge.track[:, 0, [0, 1, 3]] for edge in trims[cell][0]] if trims is not None else []
        tracks, owners = tracks + own, owners + [k] * len(own)
    cells, sizes = pairs[owners], np.array([len(track) for track in tracks])

    def sample(which: Ints, t: Floats) -> Floats:
        values, params = np.full((*t.shape, CHANNELS), 0.5), np.empty((*t.shape, 2))
        for size in np.unique(sizes[which]):
            rows = sizes[which] == size
            weighted = values_at(np.array([tracks[k] for k in which[rows]]), t[rows])
            params[rows] = weighted[..., :2] / weighted[..., 2:]
        jets = sheet.jets(cells[which, side], params)
        values[..., POINT], values[..., SIDES[side]] = jets[..., 0, :], params
        values[..., SPEEDS][..., 2 * side : 2 * side + 2] = norms(jets[..., 1:, :])
        values[..., SLACK] = scope.tol
        return values

    arcs, which = fitted(sample, np.full(len(tracks), OUTLINE), scope)
    return arcs._replace(cells=cells[which])


def shared_sides(couple: Couple, arcs: ArcTable) -> Bools:
    """Tell whether the cells of each arc share the area on its left, and that on its right."""
    middles, count = arcs.middles, len(arcs.nets)
    tangents = slopes_at(arcs.nets, np.array([0.5]))[:, 0, POINT]
    left = np.cross(couple.normals(arcs.cells, middles)[0], tangents)
    left *= _SIDE_STEP * couple.scope.tol / (norms(left)[:, None] + UNDERFLOW)
    steps, shared = np.stack([left, -left], axis=1), np.ones((count, 2), bool)
    for side, sheet in couple.sheets:
        cells, params = arcs.cells[:, side], middles[:, SIDES[side]]
        moved = params[:, None] + steps @ np.linalg.pinv(sheet.jets(cells, params)[:, 1:])
        shared &= (np.abs(moved - 0.5) < 0.5).all(axis=2)
        uv = sheet.in_domain(cells, moved.clip(0, 1)).reshape(-1, 2)
        shared &= classify_trimmed(sheet.surface._loops, uv, 0 * uv)[0].reshape(-1, 2)
    if isinstance(couple.second, FaceFields):
        for face, walls in enumerate(couple.second.walls):
            rows = arcs.cells[:, 1] == face
            for wall in walls:
                # A wall in which the area itself lies must not cut it away.
                values, gradients = evaluated(wall, middles[rows, None, POINT] + steps[rows])
                shared[rows] &= values >= -couple.scope.tol * np.sqrt(dots(gradients, gradients))
    return shared
