"""Which ends of curves meet, and which way each curve runs in a closed outline."""

from typing import Any

import numpy as np

from cadroots.errors import InputError
from cadroots.geometry.base import Geometry
from cadroots.geometry.curve.cutting import Cuts, FlatSplines
from cadroots.geometry.curve.nurbs import Curve, cut_pieces
from cadroots.numerics.arrays import Floats, Ints
from cadroots.numerics.graphs import lowest_connected, numbered
from cadroots.plugins import adapt
from cadroots.queries.broad_phase import BroadPhase
from cadroots.queries.contact_rules import RELATIVE_JOIN_TOL
from cadroots.queries.intersect.curve_curve.members import CurveList
from cadroots.queries.intersect.curve_curve.pairs import DEFAULT_TOL
from cadroots.results.tables import numbers

LEAST_ROUNDINGS = 4
"""A tolerance is at least this many times the rounding of the coordinates, so that
places which are a tolerance apart are told apart with bits to spare."""


def near_pairs(points: Floats, distance: float) -> tuple[Ints, Ints]:
    """Return enough pairs of (k, d) points that are within a distance to connect all such."""
    order = np.lexsort(points.T)
    again = np.zeros(len(points), bool)
    again[1:] = (points[order[1:]] == points[order[:-1]]).all(axis=1)
    pairs, distinct = [np.stack([order[again], order[np.flatnonzero(again) - 1]])], order[~again]
    bounds = np.zeros((len(distinct), 2, 3))
    bounds[..., : points.shape[1]] = points[distinct, None]
    around = bounds + np.array([[-distance], [distance]])
    for i, j, _ in BroadPhase(bounds).pairs(around, 0, len(around)) if len(around) > 1 else ():
        i, j = distinct[i[i < j]], distinct[j[i < j]]
        pairs.append(
            np.stack([i, j])[:, np.hypot.reduce(points[i] - points[j], axis=1) <= distance]
        )
    first, second = np.hstack(pairs)
    return first, second


def curves_in(thing: Any, name: str) -> list[Curve]:
    """Return the curves of an argument, all of one dimension. Regions give their boundaries."""
    adapted = adapt(thing, name)
    curves: list[Any] = (
        [adapted] if isinstance(adapted, Geometry) else [x for x in adapted if x is not None]
    )
    for curve in curves:
        if not isinstance(curve, Curve):
            raise InputError(f"{name} must hold only curves, got a {type(curve).__name__}")
    if len({curve.dimension for curve in curves}) > 1:
        curves = [x if x.dimension == 3 else x.transformed(np.eye(4)) for x in curves]
    return curves


class Strokes:
    """Curves that are clamped and have no jumps, and the joints at which their ends meet.

    joints: (n, 2) int, for each curve's start and end the number of a row of `places`.
    fine: the default tolerance: that of the largest curve.
    """

    def __init__(self, curves: list[Curve], tol: float | None) -> None:
        self.curves, self.flat = _unbroken(curves)
        members, ends = CurveList(self.curves), self.flat.ends
        rounding = members.tables["rounding"] * members.tables["unit"]
        self.fine = float(
            max(members.tolerances(DEFAULT_TOL).max(), LEAST_ROUNDINGS * rounding.max())
        )
        self.sizes = members.tables["diameter"] * members.tables["unit"]
        self.join_tol = members.share_of_diagonal(RELATIVE_JOIN_TOL) if tol is None else tol
        points = ends.reshape(2 * len(ends), -1)
        first, second = near_pairs(points, self.fine if tol is None else min(self.fine, tol))
        labels = lowest_connected(len(points), first, second)
        # Ends that have met stay as they are, or curves shorter than `join_tol` would collapse.
        loose = np.flatnonzero(np.bincount(labels) & 1)
        i, j = near_pairs(points[loose], self.join_tol)
        labels = lowest_connected(len(points), np.r_[first, loose[i]], np.r_[second, loose[j]])
        lowest, joints = numbered(labels)
        self.places, self.joints = points[lowest], joints.reshape(-1, 2)

    def snapped(self) -> tuple[list[Curve], FlatSplines]:
        """Return the curves with their ends moved to their joints, and their data."""
        ends, curves = self.places[self.joints], list(self.curves)
        moved = np.flatnonzero((ends != self.flat.ends).any(axis=(1, 2)))
        if not len(moved):
            return curves, self.flat
        cuts = Cuts(moved, self.flat.domains[moved, 0], self.flat.domains[moved, 1], ends[moved])
        for k, curve in zip(moved.tolist(), cut_pieces(curves, cuts, self.flat), strict=True):
            curves[k] = curve
        return curves, FlatSplines(curves)

    def require_closed(self) -> None:
        """Raise unless an even number of ends meet at each joint."""
        loose = self.places[np.bincount(self.joints.ravel()) & 1 == 1]
        if len(loose):
            gaps = np.hypot.reduce(loose[1:] - loose[0], axis=1)
            here, there = numbers(loose[0]), numbers(loose[1 + gaps.argmin()])
            more = f", and {len(loose) // 2 - 1} more" if len(loose) > 2 else ""
            raise InputError(
                f"curves: the outline does not close. There is a gap of {gaps.min():.6g} "
                f"from {here} to {there}{more}. Close it, raise tol above that, or remove a curve "
                "that is stray or drawn twice"
            )

    def directions(self) -> Ints:
        """Return 1 or -1 for each curve, so that as many arrive at each joint as leave it.

        Each closed walk takes the direction that most of its length has.
        """
        signs = np.ones(len(self.joints), np.int64)
        if np.bincount(self.joints[:, 0]).tolist() == np.bincount(self.joints[:, 1]).tolist():
            return signs
        at, used = self.joints.ravel().tolist(), np.zeros(len(signs), bool)
        waiting: list[list[int]] = [[] for _ in self.places]
        for end in [*range(1, len(at), 2), *range(0, len(at), 2)]:  # starts are taken first
            waiting[at[end]].append(end)
        for first in range(len(signs)):
            walk, end = [], 2 * first
            while not used[end >> 1]:
                walk.append(end)
                used[end >> 1], onwards = True, waiting[at[end ^ 1]]
                while at[end ^ 1] != at[2 * first] and used[onwards[-1] >> 1]:
                    onwards.pop()
                end = 2 * first if at[end ^ 1] == at[2 * first] else onwards[-1]
            if walk:
                own, ways = np.array(walk) >> 1, 1 - 2 * (np.array(walk) & 1)
                signs[own] = ways if ways @ self.sizes[own] >= 0 else -ways
        return signs


def _unbroken(curves: list[Curve]) -> tuple[list[Curve], FlatSplines]:
    flat = FlatSplines(curves)
    clamped, owners, knots = flat.breaks()
    odd = {*np.flatnonzero(~clamped).tolist(), *owners.tolist()}
    if not odd:
        return curves, flat
    curves = [
        x for k, c in enumerate(curves) for x in (c.split(knots[owners == k]) if k in odd else [c])
    ]
    return curves, FlatSplines(curves)
