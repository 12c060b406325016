"""The bounds and sizes of a query's members, and the pairs of them that may meet."""

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from cadroots.geometry.curve.nurbs import Curve
from cadroots.geometry.implicit.shape import Implicit
from cadroots.geometry.tolerance import RELATIVE_TOL
from cadroots.numerics.arrays import Floats
from cadroots.numerics.boxes import meet
from cadroots.queries.broad_phase import BroadPhase
from cadroots.queries.intersect.request import Request


def member_bounds(member: Any) -> Floats:
    """Return the (2, 3) bounds of a member; NaN for None."""
    if member is None:
        return np.full((2, 3), np.nan)
    box = np.zeros((2, 3)) if isinstance(member, Curve) else np.repeat([[-np.inf], [np.inf]], 3, 1)
    if (bounds := member.bounds) is not None:
        box[:, : bounds.shape[1]] = bounds
    return box


def survey_members(members: Sequence[Any]) -> tuple[Floats, list[list[float]]]:
    """Return the bounds; and each diagonal with the largest coordinate that may have been rounded.

    The bounds of an `Implicit` do not count as such, and without them it has no diagonal.
    """
    bounds = np.array([member_bounds(member) for member in members]).reshape(-1, 2, 3)
    sides, largest = bounds[:, 1] - bounds[:, 0], np.abs(bounds).max(axis=(1, 2))
    for k, member in enumerate(members):
        if isinstance(member, Implicit):
            sides[k, member.dimension :] = largest[k] = 0
    return bounds, np.column_stack([np.hypot.reduce(sides, axis=1), largest]).tolist()


def candidate_pairs(first: Floats, second: Floats, request: Request) -> list[tuple[int, int]]:
    """Return the pairs of members whose bounds come within any tolerance that they may get."""

    def grown(bounds: Floats) -> Floats:
        largest = np.abs(np.where(np.isfinite(bounds), bounds, 0)).max(axis=(1, 2), keepdims=True)
        # A diagonal is under four times the largest coordinate.
        margins = np.array([[-1], [1]]) * ((request.tol or 0) + 4 * RELATIVE_TOL * largest)
        return (bounds + margins).clip(-sys.float_info.max, sys.float_info.max)

    a, b = grown(first), grown(second)
    if request.paired:
        return [(i, i) for i in np.flatnonzero(meet(a.swapaxes(1, 2), b.swapaxes(1, 2))).tolist()]
    firsts, seconds = (np.flatnonzero(~np.isnan(bounds[:, 0, 0])) for bounds in (a, b))
    blocks = BroadPhase(b[seconds]).pairs(a[firsts], 0, len(firsts)) if len(seconds) else ()
    return [
        pair
        for i, j, _ in blocks
        for pair in zip(firsts[i].tolist(), seconds[j].tolist(), strict=True)
    ]
