"""`closest`: check the arguments, search in chunks, and build the result."""

from typing import Any

import numpy as np

from cadroots.errors import BudgetExceeded, InputError
from cadroots.geometry.base import prepared
from cadroots.geometry.curve.batch import CurveSequence
from cadroots.geometry.implicit.shape import Implicit
from cadroots.numerics.arrays import Bools, Floats, Records
from cadroots.numerics.checks import as_finite, as_nonnegative
from cadroots.plugins import adapt_lazily
from cadroots.queries.distance.cell_parts import no_places
from cadroots.queries.distance.cells import CellTree
from cadroots.queries.distance.formula.target import FormulaTarget
from cadroots.queries.distance.implicit.target import ImplicitTarget
from cadroots.queries.distance.members import MOST_EFFORT, TOO_FINE, checked_members, dimension_of
from cadroots.queries.distance.point_search import search_points
from cadroots.queries.intersect.curve_curve.pairs import DEFAULT_TOL
from cadroots.results.distances import Nearest
from cadroots.runtime.budget import WORK_PER_CALL, Budget
from cadroots.runtime.schedule import Progress, Schedule

_POINTS_PER_CHUNK = 4096

EFFORTS = WORK_PER_CALL, 16 * WORK_PER_CALL, MOST_EFFORT
"""A hard point is tried again with each of these, so that Python sees the clock between."""

_FARTHEST = 2.0**150
"""In the tree's unit. Fourth powers of distances must not overflow."""


class PointTarget:
    """A target, ready for points."""

    def __init__(self, adapted: Any) -> None:
        members = checked_members(adapted, "target", implicits=True)
        self.tree, self.dimension = CellTree(members), dimension_of(members)
        self.parameters = int(self.tree.arrays.cells["parameters"].max(initial=0))
        self.implicits: list[Any] = []
        for number, member in () if isinstance(members, CurveSequence) else enumerate(members):
            if isinstance(member, Implicit):
                kind = ImplicitTarget if member._is_polynomial else FormulaTarget
                self.implicits.append((number, prepared(member, kind)))

    def settle(self, points: Floats, tol: float, clock: Budget, out: Records) -> Bools:
        """Fill in a `Closest` for each of (k, 3) points; tell which are settled within `tol`."""
        settled = np.ones(len(points), bool)
        if len(self.tree.arrays.cells):
            unit = self.tree.unit
            settled = self._on_cells(points / unit, tol / unit, clock, out)
            for name in "distance", "lower_bound", "point":
                out[name] *= unit
        for number, implicit in self.implicits:
            settled &= implicit.improve(points, tol, clock, number, out)
        return settled

    def _on_cells(self, points: Floats, tol: float, clock: Budget, out: Records) -> Bools:
        settled, done, tries = np.zeros(len(points), bool), 0, 0
        while done < len(points) and not clock.exhausted():
            stop = done + 1 if tries else len(points)
            count, hard = search_points(
                self.tree.arrays, points[done:stop], tol, EFFORTS[tries], out[done:stop]
            )
            settled[done : done + count], done = True, done + count
            tries = tries + 1 if hard else 0
            if tries == len(EFFORTS):
                done, tries = done + 1, 0
        out["lower_bound"][~settled] = 0.0
        return settled


def closest(
    target: Any,
    points: Any,
    *,
    tol: float | None = None,
    workers: int | None = None,
    progress: Progress = False,
    time_limit: float | None = None,
) -> Nearest:
    """Find the nearest place on a target to each point, with a proved lower bound on the distance.

    target: a curve, a surface, a solid or an `Implicit` with bounds, or a collection of them.
    points: (n, d), or (d,) for one. Beside anything in 3D, what is 2D lies in z = 0.
    tol: the most by which a distance may exceed its lower bound. By default 1e-10 of a member's
        size or 64 ulps of the largest coordinate, whichever is more.

    The other arguments are those of `intersect`.
    """
    schedule = Schedule(workers, progress, time_limit)
    tol = DEFAULT_TOL if tol is None else as_nonnegative(tol, "tol")
    ready = prepared(adapt_lazily(target, "target"), PointTarget)
    queries, dimension = _as_points(points, ready)
    out, settled = no_places(len(queries)), np.zeros(len(queries), bool)

    def work(start: int) -> None:
        some = slice(start, start + _POINTS_PER_CHUNK)
        settled[some] = ready.settle(
            queries[some], tol, Budget(expired=schedule.expired), out[some]
        )

    done = sum(_POINTS_PER_CHUNK for _ in schedule.run(work, range(0, len(out), _POINTS_PER_CHUNK)))
    out["lower_bound"][done:] = 0.0
    if (settled & (out["member"] < 0)).any():
        raise InputError("target is empty: its trims or bounds leave no point of it")
    nearest = Nearest(
        out["distance"].copy(),
        out["lower_bound"].copy(),
        out["point"][:, :dimension].copy(),
        out["params"][:, : ready.parameters].copy(),
        out["member"].copy(),
        queries[:, :dimension],
        np.flatnonzero(~settled),
    )
    if len(left := nearest.unvisited):
        cause = "time_limit was reached" if schedule.expired() else TOO_FINE
        raise BudgetExceeded(f"{cause}; {len(left)} points are not settled", nearest)
    return nearest


def _as_points(points: Any, target: PointTarget) -> tuple[Floats, int]:
    """Return an (n, 3) copy, and the dimension of the answer."""
    given = as_finite(points, "points")
    if given.shape == (0,):
        given = given.reshape(0, 2)
    if given.ndim not in (1, 2) or given.shape[-1] not in (2, 3):
        raise InputError(
            f"points must have shape (n, 2) or (n, 3), or be one point, got {given.shape}"
        )
    width = given.shape[-1]
    queries = np.zeros((given.size // width, 3))
    queries[:, :width] = given
    if max(given.max(initial=0), -given.min(initial=0)) > (limit := _FARTHEST * target.tree.unit):
        raise InputError(f"points must lie within {limit:.1e} of the origin for this target")
    return queries, max(width, target.dimension)
