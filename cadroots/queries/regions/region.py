"""`Region` and `regions`."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from cadroots.errors import InputError
from cadroots.geometry.base import Looped, Members, prepared
from cadroots.geometry.curve.arcs import make_arcs, points_at, points_on, reach_of
from cadroots.geometry.curve.cutting import Cuts, FlatSplines
from cadroots.geometry.curve.nurbs import Curve, cut_pieces
from cadroots.geometry.tolerance import coordinate_rounding
from cadroots.numerics.arrays import Bools, Floats, Ints
from cadroots.numerics.checks import as_nonnegative
from cadroots.queries.intersect.api import intersect
from cadroots.queries.intersect.curve_curve.members import CurveList
from cadroots.queries.regions.arrangement import Arrangement, Outlined
from cadroots.queries.regions.edges import SAME_VERTEX, SHORTEST_EDGE
from cadroots.queries.regions.ends import Strokes, curves_in
from cadroots.queries.regions.winding import NO_FACE, FaceLocator, Faces
from cadroots.runtime.schedule import Progress, Schedule

_FILLS: dict[str, Callable[[Ints], Bools]] = {
    "nonzero": lambda windings: windings != 0,
    "evenodd": lambda windings: windings & 1 == 1,
}


class Region(Looped):
    """A part of the plane, bounded by pieces of true curves. It never changes.

    curves: planar curves in any order that make closed outlines, which may cross. Regions count as
        their boundaries.
    fill: "nonzero" takes what the outlines wind around; "evenodd" what is inside an odd number.
    tol: edges this close are one edge, and ends this close meet. By default that is 1e-10 of the
        largest curve's size for edges, and 1e-6 of the whole diagonal for ends.

    `a | b`, `a & b`, `a - b` and `a ^ b` give regions. Iterating gives the curves of all loops.
    The other arguments are those of `intersect`, and apply to its search.
    """

    def __init__(
        self,
        curves: Any,
        *,
        fill: str = "nonzero",
        tol: float | None = None,
        workers: int | None = None,
        progress: Progress = False,
        time_limit: float | None = None,
    ) -> None:
        if not isinstance(fill, str) or fill not in _FILLS:
            raise InputError(f"fill must be 'nonzero' or 'evenodd', got {fill!r:.40}")
        schedule, self._outlined = Schedule(workers, progress, time_limit), Outlined([], 0.0)
        strokes, self._tol = _planar_strokes(curves, tol)
        if strokes is not None:
            strokes.require_closed()
            plane = Arrangement(
                *strokes.snapped(), strokes.directions()[:, None], self._tol, schedule
            )
            self._outlined = _filled(plane, _FILLS[fill](plane.windings()[:, 0]))

    @classmethod
    def _of(cls, outlined: Outlined, tol: float) -> "Region":
        region = cls.__new__(cls)
        region._outlined, region._tol = outlined, tol
        return region

    @property
    def area(self) -> float:
        return self._outlined.area

    @property
    def loops(self) -> list[list[Curve]]:
        """Simple closed chains with the inside on their left, by falling signed area."""
        return [list(loop) for loop in self._outlined.loops]

    def __iter__(self) -> Iterator[Curve]:
        return itertools.chain.from_iterable(self._outlined.loops)

    def __bool__(self) -> bool:
        return bool(self._outlined.loops)

    def __or__(self, other: "Region") -> "Region":
        return self._combined(other, np.logical_or)

    def __and__(self, other: "Region") -> "Region":
        return self._combined(other, np.logical_and)

    def __sub__(self, other: "Region") -> "Region":
        return self._combined(other, np.greater)

    def __xor__(self, other: "Region") -> "Region":
        return self._combined(other, np.logical_xor)

    def _combined(self, other: "Region", rule: Callable[[Bools, Bools], Bools]) -> "Region":
        if not isinstance(other, Region):
            return NotImplemented
        first, second, tol = list(self), list(other), max(self._tol, other._tol)
        if not first + second:
            return self
        weights = np.eye(2, dtype=np.int64).repeat([len(first), len(second)], axis=0)
        plane = Arrangement(first + second, FlatSplines(first + second), weights, tol, Schedule())
        return Region._of(_filled(plane, rule(*(plane.windings() > 0).T)), tol)

    def clip(self, curves: Any) -> list[Curve]:
        """Return the parts of curves that lie inside or on the boundary, in their order.

        They keep their parameters and labels.
        """
        members = _in_plane(curves_in(curves, "curves"))
        if not (members and self):
            return []
        boundary, flat = prepared(self, _Boundary), FlatSplines(members)
        found = intersect(members, boundary.curves, tol=self._tol)
        marks = [(o.index[0], t) for o in found.overlaps for t in o.a]
        marks += [(k, t) for k, domain in enumerate(flat.domains.tolist()) for t in domain]
        marks += zip(*flat.breaks()[1:], strict=True)
        which, params = np.unique(
            np.r_[marks, np.c_[found.index[:, 0], found.params[:, 0]]], axis=0
        ).T
        steps = np.flatnonzero(which[1:] == which[:-1])
        which, lo, hi = which[steps].astype(np.int64), params[steps], params[steps + 1]
        addresses = CurveList(members).addresses[which]
        starts = points_on(addresses, lo)
        arcs = make_arcs(addresses, lo, hi, starts)
        reach = reach_of(arcs)
        inside = boundary.contains(starts + points_at(arcs, reach / 2)[0], SAME_VERTEX * self._tol)
        # A step that stays at one contact goes with the last longer one, or else with the next.
        long = np.flatnonzero(reach > SHORTEST_EDGE * self._tol)
        for side in (0, -1) if len(long) else ():
            near = long[(long.searchsorted(np.arange(len(lo))) + side).clip(0, len(long) - 1)]
            follows = (reach <= SHORTEST_EDGE * self._tol) & (which[near] == which)
            inside[follows] = inside[near[follows]]
        goes_on = np.append(inside[1:] & inside[:-1] & (which[1:] == which[:-1]), False)
        first, last = inside & ~np.roll(goes_on, 1), inside & ~goes_on
        return cut_pieces(members, Cuts(which[first], lo[first], hi[last]), flat)

    def _holds(self, points: Floats) -> Bools:
        """Tell which of (n, 2) points are inside, or within `tol` of the boundary."""
        if not self:
            return np.zeros(len(points), bool)
        return prepared(self, _Boundary).contains(points, self._tol)

    def __repr__(self) -> str:
        return f"<Region of area {self.area:.9g}: {len(self.loops)} loops, {len([*self])} curves>"


class _Boundary:
    """The curves of a region that is not empty, ready for points."""

    def __init__(self, region: Region) -> None:
        self.curves = Members(region)
        flat, addresses = FlatSplines(self.curves), prepared(self.curves, CurveList).addresses
        edges = make_arcs(addresses, *flat.domains.T, *flat.ends.swapaxes(0, 1))
        faces = Faces(np.tile([0, 1], len(edges)), np.array([1.0, 0.0]), np.zeros(2, np.int64))
        self._locator = FaceLocator(edges, faces)

    def contains(self, points: Floats, tol: float) -> Bools:
        return self._locator.faces_at(points, tol) != NO_FACE


def _filled(plane: Arrangement, inside: Bools) -> Outlined:
    return plane.outlines(inside.astype(np.int64)).get(1, Outlined([], 0.0))


def _in_plane(curves: list[Curve]) -> list[Curve]:
    """Return curves in 2D, if they lie in z = 0 to within rounding."""
    if not curves or curves[0].dimension == 2:
        return curves
    points = np.concatenate([curve.control_points for curve in curves])
    if np.abs(points[:, 2]).max() > coordinate_rounding(float(np.abs(points).max())):
        raise InputError(
            f"curves must lie in the plane z = 0, but z runs from {points[:, 2].min():g} to "
            f"{points[:, 2].max():g}; move them there with `transformed`"
        )
    return [c._like(c.control_points[:, :2], c.weights, c.knots) for c in curves]


def _planar_strokes(curves: Any, tol: float | None) -> tuple[Strokes | None, float]:
    tol = None if tol is None else as_nonnegative(tol, "tol")
    members = _in_plane(curves_in(curves, "curves"))
    strokes = Strokes(members, tol) if members else None
    return strokes, tol or (strokes.fine if strokes else 0.0)


def regions(
    curves: Any,
    *,
    tol: float | None = None,
    workers: int | None = None,
    progress: Progress = False,
    time_limit: float | None = None,
) -> list[Region]:
    """Return every bounded cell that planar curves enclose, from the largest down.

    The curves need not close, and their directions do not matter. See `Region` for the arguments.
    """
    schedule = Schedule(workers, progress, time_limit)
    strokes, tol = _planar_strokes(curves, tol)
    if strokes is None:
        return []
    plane = Arrangement(
        *strokes.snapped(), np.zeros((len(strokes.curves), 0), np.int64), tol, schedule
    )
    cells = sorted(plane.outlines(plane.face).values(), key=lambda cell: -cell.area)
    return [Region._of(cell, tol) for cell in cells]
