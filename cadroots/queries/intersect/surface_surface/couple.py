"""A pair of members in one frame, and how to move points from one onto the other."""

from typing import NamedTuple

import numpy as np

from cadroots.numerics.arrays import Bools, Floats, Ints
from cadroots.queries.intersect.surface_surface.arcs import (
    CHANNELS,
    POINT,
    SIDES,
    SLACK,
    SPEEDS,
    SPOT,
    ArcTable,
    Scope,
    fitted,
    gathered,
)
from cadroots.queries.intersect.surface_surface.bezier import (
    FIT_NODES,
    interpolated,
    norms,
    values_at,
)
from cadroots.queries.intersect.surface_surface.faces import FaceFields
from cadroots.queries.intersect.surface_surface.sheets import Sheet
from cadroots.solver.tracer.bounds import picked

_ALTERNATIONS = 4

_NEAREST_GRID = np.stack(np.meshgrid(*[np.linspace(-1, 1, 5)] * 2), axis=-1).reshape(-1, 2)
_NEAREST_ROUNDS = 16
"""Each round spans one step of the grid before, a half of it, to each side of its best point."""


class Couple(NamedTuple):
    """The first member is always a surface."""

    first: Sheet
    second: Sheet | FaceFields
    scope: Scope

    @property
    def sheets(self) -> list[tuple[int, Sheet]]:
        """The sides that are surfaces."""
        return [(k, x) for k, x in enumerate((self.first, self.second)) if isinstance(x, Sheet)]

    def normals(self, cells: Ints, values: Floats) -> tuple[Floats, Floats]:
        """Return the unit normals of both members at (n, 7) values of arcs."""
        points = values[:, POINT]
        return (
            self.first.normals(cells[:, 0], values[:, SIDES[0]], points),
            self.second.normals(cells[:, 1], values[:, SIDES[1]], points),
        )

    def settled(self, arcs: ArcTable) -> tuple[ArcTable, Floats]:
        """Move arcs inside their patches, by projecting back and forth; return the gaps left."""
        values, (cells, others) = values_at(arcs.nets, FIT_NODES), arcs.cells.T
        params = values[..., SIDES[0]].clip(0, 1)
        for step in range(_ALTERNATIONS + 1):
            points = self.first.jets(cells, params)[..., 0, :]
            feet = self.second.feet(others, points)
            if isinstance(self.second, Sheet) and step < _ALTERNATIONS:
                there = self.second.jets(others, feet.params)[..., 0, :]
                params = self.first.feet(cells, there).params
        nets = interpolated(np.concatenate([points, params, feet.params], axis=2))
        return arcs._replace(nets=nets), np.median(feet.gaps, axis=1)

    def nearest_in(self, spots: ArcTable) -> tuple[ArcTable, Floats]:
        """Move spots to where the patches come nearest within their balls; return the gaps."""
        (cells, others), radii = spots.cells.T, spots.slack[:, None]
        values, gaps = spots.nets[:, 0].copy(), np.full(len(cells), np.inf)
        steps, rows = radii / np.maximum(spots.speeds[:, :2], radii), np.arange(len(cells))
        for k in range(_NEAREST_ROUNDS):
            moves = steps[rows, None] * _NEAREST_GRID / 2**k
            tried = (values[rows, None, SIDES[0]] + moves).clip(0, 1)
            points = self.first.jets(cells[rows], tried)[..., 0, :]
            feet = self.second.feet(others[rows], points)
            best = np.arange(len(rows)), feet.gaps.argmin(axis=1)
            values[rows] = np.c_[points[best], tried[best], feet.params[best]]
            gaps[rows] = feet.gaps[best]
            # The later rounds together stay within this round's span of the best point, and a gap
            # changes by no more than its point moves. The span is doubled for uneven speeds.
            spans = norms(points - points[best][:, None]).max(axis=1)
            rows = rows[gaps[rows] - 2 * spans <= self.scope.tol]
            if not len(rows):
                break
        return spots._replace(nets=values[:, None].repeat(len(FIT_NODES), 1)), gaps


def lifted(arcs: ArcTable, target: Sheet, side: int, scope: Scope) -> ArcTable:
    """Give arcs their parameters on one side, on the patches that their cells name."""
    speeds_of = slice(2 * side, 2 * side + 2)
    spots, arcs = picked(arcs, arcs.kinds == SPOT), picked(arcs, arcs.kinds != SPOT)
    feet = target.feet(spots.cells[:, side], spots.nets[:, 0, POINT])
    spots.nets[..., SIDES[side]] = feet.free_params[:, None]
    spots.speeds[:, speeds_of] = norms(target.jets(spots.cells[:, side], feet.params)[:, 1:])

    def sample(which: Ints, t: Floats) -> Floats:
        values, cells = np.empty((*t.shape, CHANNELS)), arcs.cells[which, side]
        values[..., :7] = values_at(arcs.nets[which], t)
        params = target.feet(cells, values[..., POINT]).free_params
        speeds = norms(target.jets(cells, params)[..., 1:, :])
        for end, beside in (0, 1), (-1, -2):  # at a pole, any angle will do: keep to the meridian
            params[:, end] = np.where(speeds[:, end] < scope.tol, params[:, beside], params[:, end])
        values[..., SIDES[side]] = params
        values[..., SPEEDS], values[..., SLACK] = arcs.speeds[which, None], arcs.slack[which, None]
        values[..., SPEEDS][..., speeds_of] = speeds
        return values

    def absent(which: Ints, t: Floats) -> Bools:
        points = values_at(arcs.nets[which], t)[..., POINT]
        gaps = target.feet(arcs.cells[which, side], points).gaps
        steps = norms(np.diff(points, axis=1)).max(axis=1)
        return np.asarray(gaps.min(axis=1) > steps + arcs.slack[which])

    found, owners = fitted(sample, arcs.kinds, scope, absent)
    found = found._replace(
        cells=arcs.cells[owners], boxes=arcs.boxes[owners], widest=arcs.widest[owners]
    )
    return gathered([found, picked(spots, feet.gaps <= spots.slack)])
