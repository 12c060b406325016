"""Cuts planar curves at their contacts into the vertices and edges of a graph.

Edge e has the half-edges 2 e, along its curve, and 2 e + 1, against it.
"""

from typing import Any, NamedTuple

import numpy as np

from cadroots.geometry.base import Members, prepared
from cadroots.geometry.curve.arcs import make_arcs, points_at, points_on, reach_of
from cadroots.geometry.curve.cutting import FlatSplines
from cadroots.geometry.curve.nurbs import Curve
from cadroots.numerics.arrays import Floats, Ints, Records
from cadroots.numerics.graphs import lowest_connected, numbered
from cadroots.queries.intersect.curve_curve.members import CurveList
from cadroots.queries.intersect.curve_curve.query import intersect_within
from cadroots.queries.intersect.request import Request
from cadroots.queries.regions.ends import near_pairs
from cadroots.queries.regions.rotation import rotation_of, tied_in
from cadroots.runtime.schedule import Schedule

SAME_VERTEX = 2
"""Places within this many `tol` are one vertex, and edges that stay so close are one edge. Two
places that are each within `tol` of a third are no farther apart."""

SHORTEST_EDGE = 4
"""An edge that gets no farther than this many `tol` from its start shrinks into it."""

_MOST_RECUTS = 64
"""Of cutting edges at vertices that lie on them. One or none is usual."""


class Graph(NamedTuple):
    """A plane graph.

    places: (v, 2) float, of the vertices.
    curve: (e,) int, that each edge is a piece of; of several that coincide, the first.
    halves: (2 e,) `Arc`s. tails: (2 e,) int, the vertex that each leaves.
    weights: (e, m) int, how often each of m outlines runs along an edge, less against it.
    order: (2 e,) int, the half-edges by tail, and around each counterclockwise.
    """

    places: Floats
    curve: Ints
    halves: Records
    tails: Ints
    weights: Ints
    order: Ints


class _Marks(NamedTuple):
    """Places at which curves are cut. Each is on a curve at a parameter, and is one of `spots`."""

    curve: Ints
    param: Floats
    spot: Ints


def plane_graph(
    curves: list[Curve], flat: FlatSplines, weights: Ints, tol: float, schedule: Schedule
) -> Graph:
    """Return the graph of clamped planar curves, each with a row of `weights`."""
    members, count = Members(curves), len(curves)
    found = intersect_within(Request(members, members, count == 1, schedule, tol), 0.0)
    addresses = prepared(members, CurveList).addresses
    index = np.reshape([*(o.index for o in found.overlaps for _ in "ab")], (-1, 2)).astype(np.int64)
    params = np.reshape(
        [pair for o in found.overlaps for pair in zip(o.a, o.b, strict=True)], (-1, 2)
    )
    tips = points_on(addresses[index[:, 0]], params[:, 0])
    # The ends of curves come first, since a vertex takes the place of its lowest spot.
    spots = np.concatenate([flat.ends.reshape(-1, 2), found.points, tips])
    marks = _Marks(
        np.concatenate([np.arange(count).repeat(2), found.index.ravel(), index.ravel()]),
        np.concatenate([flat.domains.ravel(), found.params.ravel(), params.ravel()]),
        np.concatenate([np.arange(2 * count), np.arange(2 * count, len(spots)).repeat(2)]),
    )
    links = np.stack(near_pairs(spots, SAME_VERTEX * tol))
    for _ in range(_MOST_RECUTS):
        lowest, vertex = numbered(lowest_connected(len(spots), *links))
        order = np.lexsort([marks.param, marks.curve])
        steps = np.stack([order[:-1], order[1:]], axis=1)
        steps = steps[marks.curve[order[:-1]] == marks.curve[order[1:]]]
        curve, ends = marks.curve[steps[:, 0]], marks.param[steps]
        tails = vertex[marks.spot[steps]].ravel()
        places = spots[lowest[tails]]
        halves = make_arcs(
            addresses[curve].repeat(2),
            ends.ravel(),
            ends[:, ::-1].ravel(),
            places,
            places[twins(tails)],
        )
        reach = reach_of(halves)
        short = (reach.reshape(-1, 2).min(axis=1) <= SHORTEST_EDGE * tol) | (
            ends[:, 0] == ends[:, 1]
        )
        if (shrinking := short & (tails[::2] != tails[1::2])).any():
            links = np.hstack([links, marks.spot[steps[shrinking]].T])
            continue
        kept = np.flatnonzero(~short.repeat(2))
        same = _coincident(halves.take(kept), tails[kept], reach[kept], SAME_VERTEX * tol)[::2]
        first, edge = numbered(same >> 1)
        sums = np.zeros((len(first), weights.shape[1]), np.int64)
        np.add.at(sums, edge, weights[curve[~short]] * (1 - 2 * (same & 1))[:, None])
        kept = kept.reshape(-1, 2)[first].ravel()
        halves, tails, curve = halves.take(kept), tails[kept], curve[kept[::2] >> 1]
        order, (shorter, longer) = rotation_of(halves, tails, reach[kept], tol)
        # Where an edge runs along a longer one to its end, that vertex lies on both.
        chords = (halves["end"] - halves["start"])[shorter, :2]
        offsets, params = points_at(halves.take(longer), np.hypot(*chords.T))
        heads = tails[shorter ^ 1]
        missed = np.hypot(*(offsets - chords).T) <= SAME_VERTEX * tol
        missed &= (heads != tails[longer ^ 1]) & (heads != tails[longer])
        if not missed.any():
            break
        added = curve[longer[missed] >> 1], params[missed], lowest[heads[missed]]
        marks = _Marks._make(map(np.concatenate, zip(marks, added, strict=True)))
    return Graph(spots[lowest], curve, halves, tails, sums, order)


def twins(halves: Any) -> Ints:
    """Return the number of the other half of each of some half-edges, which come in pairs."""
    return np.arange(len(halves)) ^ 1


def _coincident(halves: Records, tails: Ints, reach: Floats, tol: float) -> Ints:
    """Return for each half-edge the lowest that it runs along, as seen from both of their ends."""
    groups = np.unique(
        tails * (tails.max(initial=0) + 1) + tails[twins(tails)], return_inverse=True
    )[1]
    labels = lowest_connected(len(halves), *tied_in(halves, groups, reach, tol))
    _, lowest, both = np.unique(
        labels * len(labels) + labels[twins(labels)], return_index=True, return_inverse=True
    )
    return lowest[both]
