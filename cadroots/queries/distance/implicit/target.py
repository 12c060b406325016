"""An `Implicit` with bounds, ready for nearest points."""

import math
from fractions import Fraction

import numpy as np

from cadroots.geometry.implicit.shape import Implicit
from cadroots.geometry.tolerance import coordinate_rounding, default_tol
from cadroots.numerics.arrays import Bools, Floats, Records
from cadroots.numerics.rounding import UNIT_ROUNDOFF
from cadroots.numerics.vectors import vector
from cadroots.queries.distance.cell_parts import no_places
from cadroots.queries.distance.implicit.empty_ball import (
    MAX_POLAR_DEGREE,
    Ball,
    is_empty_ball,
    is_empty_cap,
)
from cadroots.queries.distance.implicit.search import BOX_WIDTH, search_shape, stationary_places
from cadroots.queries.distance.implicit.taylor import DenseShape
from cadroots.queries.distance.members import MOST_EFFORT
from cadroots.runtime.budget import Budget

_BOXES = 4000, 64_000, 2_000_000
"""For each try at a point. After the first, it is tested for a circle of nearest places."""

_TERMS_PER_CALL = 1 << 12
"""Points times coefficients in one call of the kernel: some hundredths of a second."""


class ImplicitTarget:
    """A plane curve stands for the cylinder over it, as it does for rays."""

    def __init__(self, implicit: Implicit) -> None:
        assert implicit.bounds is not None
        self._frame, self._dimension = implicit._normalisation, implicit.dimension
        local, unit = self._frame.local, self._frame.unit
        coefficients = np.zeros((2, *(max(degree, 2) + 1 for degree in local.degrees)))
        for (i, j, k), c in local.terms.items():
            coefficients[:, i, j, k] = float(c), float(c - Fraction(float(c)))
        slabs = implicit._local_slabs()
        walls = np.vstack(
            [np.c_[slabs["normal"], slabs["high"]], -np.c_[slabs["normal"], slabs["low"]]]
        )
        walls /= np.hypot.reduce(walls[:, :3], axis=1, keepdims=True)
        bounds = np.zeros((2, 3))
        bounds[:, : self._dimension] = (
            implicit.bounds - self._frame.centre[: self._dimension]
        ) / unit
        bounds += 2 * UNIT_ROUNDOFF * np.abs(bounds) * [[-1], [1]]
        self._shape = DenseShape(coefficients, local.total_degree, walls, bounds)
        self._tol = default_tol(
            math.dist(*implicit.bounds), coordinate_rounding(float(np.abs(implicit.bounds).max()))
        )

    def improve(
        self, points: Floats, tol: float, clock: Budget, number: int, out: Records
    ) -> Bools:
        """Improve a `Closest` for each point, as member `number`; tell which are settled."""
        centre, unit, d = np.array(self._frame.centre), self._frame.unit, self._dimension
        local, own = np.zeros_like(points), no_places(len(points))
        local[:, :d], own["distance"] = (points - centre)[:, :d] / unit, out["distance"] / unit
        own["lower_bound"] = 0.0
        tols = np.full(len(points), (self._tol if tol < 0 else tol) / unit)
        settled, done, size = (
            np.zeros(len(points), bool),
            0,
            1 + _TERMS_PER_CALL // self._shape.coefficients.size,
        )
        heap = np.empty((_BOXES[0], BOX_WIDTH))
        while done < len(points) and not clock.exhausted():
            some = slice(done, done + size)
            count, left = search_shape(self._shape, local[some], tols[some], heap, own[some])
            settled[done : done + count], done = True, done + count
            if left:
                one = slice(done, done + 1)
                settled[done] = self._persist(local[one], tols[one], heap[:left], clock, own[one])
                done += 1
        nearer = own["member"] == 0
        out["lower_bound"] = np.minimum(out["lower_bound"], own["lower_bound"] * unit)
        out["distance"][nearer], out["member"][nearer] = own["distance"][nearer] * unit, number
        places = points[nearer]
        places[:, :d] = (centre + unit * own["point"][nearer])[:, :d]
        out["point"][nearer], out["params"][nearer] = places, np.nan
        return settled

    def _persist(
        self, point: Floats, tol: Floats, left: Floats, clock: Budget, out: Records
    ) -> bool:
        """Go on with one point that the first try has not settled."""
        cost = self._shape.coefficients.size * self._shape.degree
        for boxes in _BOXES[1:]:
            if self._closes_round_a_circle(point[0], float(tol[0]), left, clock, out):
                return True
            if clock.exhausted():
                return False
            heap = np.empty((min(boxes, max(MOST_EFFORT // cost, _BOXES[0])), BOX_WIDTH))
            left = heap[: search_shape(self._shape, point, tol, heap, out)[1]]
            if not len(left):
                return True
        return False

    def _closes_round_a_circle(
        self, point: Floats, tol: float, boxes: Floats, clock: Budget, out: Records
    ) -> bool:
        """If the nearest places make a circle, on a wall or not, prove the bound there."""
        distance, walls = float(out["distance"][0]), self._shape.walls
        if self._shape.degree > MAX_POLAR_DEGREE or distance == math.inf:
            return False
        # Frames, walls and the point are each off by a few roundings, which an eighth must cover.
        tol = max(tol, 256 * UNIT_ROUNDOFF * (distance + math.hypot(*point)))
        ball = Ball(point, distance - tol / 2, tol / 2)
        beyond = walls[:, :3] @ point - walls[:, 3]
        rims = np.flatnonzero(
            (walls[:, :3] @ out["point"][0] - walls[:, 3] >= -tol) & (beyond > tol)
        )
        if len(rims):
            proved = is_empty_cap(
                self._frame.local, ball, -walls[rims[0], :3], beyond[rims[0]] - tol / 8, clock
            )
        else:
            some = boxes[:: 1 + len(boxes) // 32]
            places = some[:, 2:5] / 2 + some[:, 5:] / 2
            stationary_places(self._shape, vector(point.tolist()), places)
            places = places[np.hypot.reduce(places - point, axis=1) <= distance + tol]
            if len(places) < 3 or np.ptp(places, axis=0).max() <= math.sqrt(tol * distance):
                return False
            axis = np.linalg.svd(places - places.mean(axis=0))[2][-1]
            proved = is_empty_ball(self._frame.local, ball, axis, clock)
        if proved:
            out["lower_bound"] = distance - 3 * tol / 4
        return proved
