"""The faces into which planar curves divide the plane, and the loops around chosen ones."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cadroots.errors import CadrootsError, InputError
from cadroots.geometry.curve.arcs import integrate_arcs
from cadroots.geometry.curve.cutting import Cuts, FlatSplines
from cadroots.geometry.curve.nurbs import Curve, cut_pieces
from cadroots.geometry.tolerance import coordinate_rounding
from cadroots.numerics.arrays import Bools, Floats, Ints
from cadroots.numerics.graphs import lowest_connected, numbered
from cadroots.queries.regions.edges import plane_graph, twins
from cadroots.queries.regions.ends import LEAST_ROUNDINGS
from cadroots.queries.regions.winding import FaceLocator, Faces
from cadroots.runtime.schedule import Schedule

_RETRIES = 1.0, 0.3, 3.0, 0.1, 10.0, 0.01
"""Of `tol`. Where several curves pass at nearly `tol` from each other, which of them touch may be
decided in ways that no plane graph has. That is detected, and another tolerance is tried."""

COORDINATE_RANGE = 1e-100, 1e100
"""Of the largest coordinate. Areas must neither underflow nor overflow."""


class Outlined(NamedTuple):
    """Closed loops with the inside on their left, and the area that they enclose."""

    loops: list[list[Curve]]
    area: float


class Arrangement:
    """A plane graph of curves with its faces.

    face: (2 e,) int, the face on the left of each half-edge. Face 0 is the unbounded one.
    """

    def __init__(
        self, curves: list[Curve], flat: FlatSplines, weights: Ints, tol: float, schedule: Schedule
    ) -> None:
        self._curves, self._flat = curves, flat
        largest = np.abs(self._flat.points).max()
        if largest and not COORDINATE_RANGE[0] <= largest <= COORDINATE_RANGE[1]:
            raise InputError(
                f"curves: the largest coordinate must lie in {COORDINATE_RANGE}, got {largest:g}"
            )
        least_tol = LEAST_ROUNDINGS * coordinate_rounding(largest)
        for factor in _RETRIES:
            self._graph = plane_graph(
                curves, self._flat, weights, max(factor * tol, least_tol), schedule
            )
            self._bulges = np.empty(len(self._graph.curve))
            integrate_arcs(self._graph.halves[::2].copy(), True, self._bulges)
            if (walks := self._walks()) is not None:
                self.face = self._nested(*walks)
                return
        raise CadrootsError(
            f"the curves pass each other too closely to order at tol={tol:g}; try another tol"
        )

    def _following(self, chosen: Bools) -> Ints:
        """Return for each chosen half-edge the chosen one after it, turning left as far as can be.

        It is the first that is met going clockwise from its twin.
        """
        order, tails = self._graph.order, self._graph.tails
        on_offer = chosen[order]
        offered, around = order[on_offer], tails[order]
        # The last that is offered before each place in `order`, or else the last at its vertex.
        before = on_offer.cumsum() - on_offer - 1
        ends = np.bincount(around[on_offer], minlength=len(self._graph.places)).cumsum()
        wraps = before < np.append(0, ends)[around]
        asked = chosen[order ^ 1]
        following = np.full(len(order), -1)
        following[order[asked] ^ 1] = offered[np.where(wraps, ends[around] - 1, before)[asked]]
        return following

    def _swept(self, halves: Ints, eyes: Ints) -> Floats:
        """Return the area that each half-edge sweeps, as seen from a vertex."""
        places, tails = self._graph.places, self._graph.tails
        a, b = (
            places[tails[halves]] - places[eyes],
            places[tails[halves ^ 1]] - places[tails[halves]],
        )
        return (a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]) / 2 + self._bulges[halves >> 1] * (
            1 - 2 * (halves & 1)
        )

    def _walks(self) -> tuple[Faces, Ints] | None:
        """Return the closed walks and each component's outer one; None if it is no plane graph."""
        tails, halves = self._graph.tails, np.arange(len(self._graph.tails))
        firsts, left = numbered(lowest_connected(len(halves), halves, self._following(halves >= 0)))
        areas = np.bincount(left, self._swept(halves, tails[firsts[left]]), len(firsts)).astype(
            float
        )
        lowest, components = numbered(lowest_connected(len(firsts), left[::2], left[1::2]))
        euler = np.count_nonzero(np.bincount(tails)) - len(halves) // 2 + len(firsts)
        if euler != 2 * len(lowest):
            return None
        order = np.lexsort([areas, components])
        outer = order[np.diff(components[order], prepend=-1) != 0]
        # A face with no area to speak of may have come out just negative.
        inner = np.maximum(areas, np.finfo(float).tiny)
        inner[outer] = 0.0
        return Faces(left, inner, components), outer

    def _nested(self, walks: Faces, outer: Ints) -> Ints:
        """Give each outer walk to the face that its component lies in."""
        faces = np.arange(1, len(walks.areas) + 1)
        faces[outer] = 0
        if len(outer) > 1:
            vertices = np.empty(len(outer), np.int64)
            vertices[walks.components[walks.left]] = self._graph.tails
            locator = FaceLocator(self._graph.halves[::2].copy(), walks)
            points = self._graph.places[vertices]
            order = points[:, 1].argsort()  # neighbouring half-lines read the same memory
            faces[outer[order]] = np.maximum(locator.faces_at(points[order], 0.0, order) + 1, 0)
        return faces[walks.left]

    def windings(self) -> Ints:
        """Return (2 e, m): how often each outline winds around the face left of each half-edge."""
        count, weights = self.face.max(initial=0) + 1, self._graph.weights
        windings, known = np.zeros((count, weights.shape[1]), np.int64), np.arange(count) == 0
        order = self.face.argsort(kind="stable")
        starts, front = self.face[order].searchsorted(np.arange(count + 1)), np.zeros(1, np.int64)
        while len(front):
            sizes = starts[front + 1] - starts[front]
            halves = order[
                np.arange(sizes.sum()) + np.repeat(starts[front] - sizes.cumsum() + sizes, sizes)
            ]
            halves = halves[~known[self.face[halves ^ 1]]]
            beyond, signs = self.face[halves ^ 1], 1 - 2 * (halves & 1)
            windings[beyond] = windings[self.face[halves]] - weights[halves >> 1] * signs[:, None]
            known[beyond], front = True, np.unique(beyond)
        return windings[self.face]

    def outlines(self, labels: Ints) -> dict[int, Outlined]:
        """Return the boundary of each set of faces. `labels` has each half-edge's set, or 0."""
        chosen = (labels != 0) & (labels != labels[twins(labels)])
        loops = list(self._simple_loops(chosen))
        halves = np.array([half for loop in loops for half in loop], np.int64)
        sizes = np.array(list(map(len, loops)), np.int64)
        firsts = sizes.cumsum() - sizes
        swept = self._swept(halves, self._graph.tails[halves[firsts]].repeat(sizes))
        areas = np.add.reduceat(swept, firsts).tolist() if loops else []
        pieces, counts = self._pieces(halves, firsts)
        found: dict[int, list[tuple[float, list[Curve]]]] = {}
        for loop, area, count in zip(loops, areas, counts, strict=True):
            found.setdefault(int(labels[loop[0]]), []).append(
                (area, list(itertools.islice(pieces, count)))
            )
        return {
            label: Outlined(
                [x for _, x in sorted(own, key=lambda x: -x[0])], math.fsum(area for area, _ in own)
            )
            for label, own in found.items()
        }

    def _simple_loops(self, chosen: Bools) -> Iterator[list[int]]:
        """Follow the chosen half-edges, and close a loop at each vertex that comes again."""
        halves, tails = np.flatnonzero(chosen), self._graph.tails
        steps = np.stack([self._following(chosen)[halves], tails[halves], tails[halves ^ 1]], 1)
        waiting = dict(zip(halves.tolist(), zip(*steps.T.tolist(), strict=True), strict=True))
        for half in halves.tolist():
            path: list[int] = []
            seen: dict[int, int] = {}  # the place in `path` of what leaves each vertex
            while half in waiting:
                following, tail, head = waiting.pop(half)
                seen[tail] = len(path)
                path.append(half)
                if (start := seen.get(head)) is not None:
                    loop, path[start:] = path[start:], []
                    for _ in loop:
                        seen.popitem()
                    yield loop
                half = following

    def _pieces(self, halves: Ints, firsts: Ints) -> tuple[Iterator[Curve], list[int]]:
        """Return the curves of loops, and how many each has. Edges that go on are one curve."""
        arcs, curve = self._graph.halves.take(halves), self._graph.curve[halves >> 1]
        opens = np.ones(len(halves), bool)
        opens[1:] = (
            (curve[1:] != curve[:-1])
            | (arcs["first"][1:] != arcs["last"][:-1])
            | ((halves[1:] ^ halves[:-1]) & 1 == 1)
        )
        opens[firsts] = True
        first, last = np.flatnonzero(opens), np.flatnonzero(np.roll(opens, -1))
        ends = np.stack([arcs["start"][first, :2], arcs["end"][last, :2]], axis=1)
        cuts = Cuts(curve[first], arcs["first"][first], arcs["last"][last], ends)
        counts = np.diff(first.searchsorted(firsts), append=len(first)).tolist()
        return iter(cut_pieces(self._curves, cuts, self._flat)), counts
