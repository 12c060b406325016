"""The order of arcs around the vertices that they leave.

Tangents cannot tell the order of arcs that are tangent. But arcs do not cross before their far
ends, so their order is that in which they first leave any circle that all of them leave. Those
that leave it within `tol` of each other are tried again on a larger circle.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from cadroots.geometry.curve.arcs import points_at
from cadroots.numerics.arrays import Floats, Ints, Records

_WIDEST = 0.875
"""A circle reaches this share of the way along the shortest of its arcs."""

_GROWTH = 2.0
"""From one circle to the next. Arcs that were together cannot get half a turn apart meanwhile."""


class Rotation(NamedTuple):
    """How arcs lie around their starts.

    order: the arcs, group by group, each counterclockwise.
    tied: (2, k) neighbours that stay within `tol` as far as the first, the shorter, was followed.
    """

    order: Ints
    tied: Ints


def rotation_of(arcs: Records, groups: Ints, reach: Floats, tol: float) -> Rotation:
    """Sort arcs, of which those in one group have the same start. `reach` is `reach_of` them."""
    order = groups.argsort(kind="stable")
    opens = np.diff(groups[order], prepend=-1) != 0  # a run of arcs whose order is open starts here
    radii, headings, ties = (
        np.full(len(arcs), np.inf),
        np.zeros(len(arcs), complex),
        [np.empty((2, 0), np.int64)],
    )
    while len(places := np.flatnonzero(~(opens & np.append(opens[1:], True)))):
        own, run, starts = order[places], opens[places].cumsum() - 1, np.flatnonzero(opens[places])
        limit = _WIDEST * np.minimum.reduceat(reach[own], starts)[run]
        radius = np.minimum(_GROWTH * radii[own], limit)
        own, offsets = _around(
            arcs, own, radius, run, headings[own[starts]] if len(ties) > 1 else None
        )
        order[places], radii[own], headings[own] = own, radius, offsets / radius
        together = ~opens[places[1:]] & (np.abs(np.diff(offsets)) <= tol)
        # An arc that has been followed to its end keeps its place, and parts its neighbours.
        spent = radius >= _WIDEST * reach[own]
        stuck = together & (spent[1:] | spent[:-1])
        pairs = np.stack([own[:-1], own[1:]])[:, stuck]
        ties.append(np.where(spent[:-1][stuck], pairs, pairs[::-1]))
        opens[places[1:]] = ~together | stuck
    return Rotation(order, np.hstack(ties))


def _order_in_runs(keys: Floats, run: Ints) -> Ints:
    """Complex numbers sort as pairs, and unlike `lexsort` this gains from `run` being in order."""
    return (run + 1j * keys).argsort(kind="stable")


def _away_from_gap(offsets: Any, run: Ints, starts: Ints) -> Any:
    """Return for each run the direction opposite its widest gap, so that angles wrap there."""
    angles = np.angle(offsets)
    angles = angles[_order_in_runs(angles, run)]
    following = np.roll(angles, -1)
    following[np.append(starts[1:], len(run)) - 1] = angles[starts] + math.tau
    widest = _order_in_runs(angles - following, run)[starts]
    return -np.exp(0.5j * (angles + following)[widest])


def tied_in(arcs: Records, groups: Ints, reach: Floats, tol: float) -> Ints:
    """Return (2, k) neighbours that leave the widest circle of their group within `tol`."""
    own = np.flatnonzero(np.bincount(groups, minlength=1)[groups] > 1)
    own = own[groups[own].argsort(kind="stable")]
    if not len(own):
        return np.empty((2, 0), np.int64)
    opens = np.diff(groups[own], prepend=-1) != 0
    run, starts = opens.cumsum() - 1, np.flatnonzero(opens)
    radius = _WIDEST * np.minimum.reduceat(reach[own], starts)[run]
    own, offsets = _around(arcs, own, radius, run, None)
    return np.stack([own[:-1], own[1:]])[:, ~opens[1:] & (np.abs(np.diff(offsets)) <= tol)]


def _around(arcs: Records, own: Ints, radius: Floats, run: Ints, ahead: Any) -> tuple[Ints, Any]:
    """Sort runs of arcs on a circle, by their angle from `ahead`; add their places, as x + iy."""
    offsets = points_at(arcs.take(own), radius)[0] @ (1, 1j)
    if ahead is None:
        ahead = _away_from_gap(offsets, run, np.flatnonzero(np.diff(run, prepend=-1)))
    order = _order_in_runs(np.angle(offsets * ahead[run].conj()), run)
    return own[order], offsets[order]
