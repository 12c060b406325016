"""A span of a curve against a Bezier patch of a `Surface`."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from cadroots.geometry.base import prepared
from cadroots.geometry.pieces import Pieces
from cadroots.geometry.surface.nurbs import Surface
from cadroots.geometry.surface.trim_edges import TrimEdge, TrimEdges
from cadroots.geometry.surface.trims import classify_trimmed
from cadroots.numerics.arrays import Bools, Floats
from cadroots.numerics.boxes import meet, padded
from cadroots.numerics.rounding import SECOND_ORDER, UNIT_ROUNDOFF
from cadroots.queries.intersect.curve_surface.pairing import (
    GAP_RESOLUTION,
    UNPROVABLE_GAP,
    Foot,
    Pairing,
    Rim,
    Sample,
    Unseparated,
    nearest_foot,
)
from cadroots.queries.intersect.curve_surface.patch_boxes import (
    PairScratch,
    near_patches,
    patch_system,
    plane_reach,
    system_rounding,
)
from cadroots.queries.intersect.curve_surface.patch_creases import patches_crease
from cadroots.queries.intersect.curve_surface.patch_distance import (
    measure,
    net_extents,
    span_motion,
)
from cadroots.queries.intersect.curve_surface.patch_separation import (
    SEPARATION_STACK,
    separate_boxes,
)
from cadroots.queries.intersect.curve_surface.patch_track import Distances, TrackScratch
from cadroots.results.trace import SearchLog

PATIENCE = 2000
"""Boxes after which a gap under `UNPROVABLE_GAP` is given up. The bound along a track
takes fewer where it applies at all, which is not beside a fold or a pole."""


def patch_pairings(
    spans: Pieces, hard: Bools, surface: Surface, tol: float, size: float
) -> Iterator[Pairing]:
    """Yield the pairings of `hard` spans that may come within `tol`, in the surface's frame."""
    patches = surface._patches
    reach = plane_reach(tol, system_rounding(spans, patches))
    nets, near = spans.nets[:, :, None].copy(), np.empty(len(patches.nets), np.int64)
    room = PairScratch.sized(nets[0], patches.nets[0])
    for span in np.flatnonzero(hard).tolist():
        count = near_patches(
            nets[span], spans.bounds[span], patches.nets, surface._bvh, reach, room, near
        )
        for patch in sorted(near[:count].tolist()):
            yield PatchPairing(spans, span, surface, patch, tol, size)


class PatchPairing(Pairing):
    """The system is w(s) S(u, v) - W(u, v) C(s) = 0, for a span C / w and a patch S / W."""

    def __init__(
        self, spans: Pieces, span: int, surface: Surface, patch: int, tol: float, size: float
    ) -> None:
        self._spans, self._surface, self.size = spans, surface, size
        self.has_trims = bool(surface._loops)
        self._pair(span, surface._patches, patch, tol)

    def _pair(self, span: int, patches: Pieces, patch: int, tol: float) -> None:
        spans = self._spans
        self._curve, self._net = spans.nets[span].reshape(-1, 1, 4), patches.nets[patch]
        degrees = len(self._curve) - 1, max(self._net.shape[:2]) - 1
        self.span, self.sheet, self.degree = span, patch, sum(degrees)
        self.order = max(degrees)
        self.ranges = np.concatenate([spans.ranges[span], patches.ranges[patch]])
        self.rounding = system_rounding(spans, patches)
        self.noise = (4 + self.degree) * UNIT_ROUNDOFF * max(spans.reach, patches.reach)
        self.noise += spans.error + patches.error
        self.tol = max(tol, 2 * self.noise)
        # A point of a net is within this of the exact one; 1.75 exceeds sqrt(3), for three
        # coordinates.
        self._displaced = 1.75 * sum(x.error + x.weight_error * x.reach for x in (spans, patches))

    def system(self, box: Floats, tol: float) -> tuple[Floats, Floats]:
        coefficients = np.empty((3, len(self._curve), *self._net.shape[:2]))
        heaviest = patch_system(self._curve, self._net, np.ascontiguousarray(box), coefficients)
        return coefficients, np.full(3, SECOND_ORDER * heaviest * (tol + self.rounding))

    def measure(self, s: float, foot: Foot) -> Sample:
        return Sample(s, *measure(self._curve, self._net, s, foot[0], foot[1]))

    def prove_separation(self, low: float, high: float, log: SearchLog) -> Unseparated | None:
        span, stack = self._curve, np.empty((SEPARATION_STACK, 3, 2))
        stack[0] = (low, high), (0, 1), (0, 1)
        reach, contact = plane_reach(self.clearance, self.rounding), (1 - GAP_RESOLUTION) * self.tol
        distances = Distances(self.clearance, reach, contact, self._displaced, self.rounding)
        room = PairScratch.sized(span, self._net), TrackScratch.sized(span, self._net)
        top, gap, spent = 0, math.inf, 0
        while top >= 0 and gap == math.inf:
            if spent >= PATIENCE:
                unprovable = (1 - GAP_RESOLUTION) * UNPROVABLE_GAP * self.rounding
                distances = distances._replace(contact=max(contact, unprovable))
            allowed = log.budget.allow(PATIENCE)
            top, used, gap, u, v = separate_boxes(
                span, self._net, stack, top, distances, allowed, room
            )
            log.charge(used)
            spent += used
        if gap == math.inf:
            return None
        low, high = stack[top, 0].tolist()
        return Unseparated(low, high, self.measure((low + high) / 2, (u, v)), gap <= contact)

    def edges(self, tol: float) -> Iterator[Pairing]:
        edges, boxes = prepared(self._surface, TrimEdges)[self.sheet]
        near = meet(boxes, padded(self._spans.bounds[self.span].T, 2 * tol)[None])
        for k in np.flatnonzero(near).tolist():
            yield _EdgePairing(self, edges[k], tol)

    def to_trimmed(self, sample: Sample, rims: list[Rim]) -> Sample:
        if self._keeps(sample):
            return sample
        s, nearest = sample.s, sample._replace(gap=math.inf, slope=1.0)
        around = [rim for rim in rims if rim.samples[0].s <= s <= rim.samples[-1].s]
        for edge, samples in around:
            assert isinstance(edge, _EdgePairing)
            to_edge = edge.measure(s, nearest_foot(samples, s))
            if to_edge.gap < nearest.gap:
                u, v, _ = span_motion(edge.track, to_edge.foot[0])[0]
                foot = min(max(u, 0.0), 1.0), min(max(v, 0.0), 1.0)
                on_edge = sample._replace(gap=to_edge.gap, slope=to_edge.slope, foot=foot)
                # Another loop may have trimmed this part of the edge away.
                if len(self._surface._loops) == 1 or self._keeps(on_edge):
                    nearest = on_edge
        return nearest

    def _keeps(self, sample: Sample) -> bool:
        uv = np.array([self.params(sample)[1:]])
        return bool(classify_trimmed(self._surface._loops, uv, np.zeros((1, 2)))[0][0])

    def box_inside_trims(self, box: Floats) -> bool:
        if not self._surface._loops:
            return True
        uv = self.enclosing(box)[None, 1:]
        return bool(
            classify_trimmed(self._surface._loops, uv.mean(axis=2), np.ptp(uv, axis=2))[1][0]
        )

    def has_crease(
        self, best: Sample, sheets: Sequence[tuple[Any, list[Sample]]], rounding: float
    ) -> bool:
        touched: dict[int, list[Sample]] = {}
        for pairing, samples in sheets:
            touched.setdefault(pairing.sheet, []).extend(samples)
        return patches_crease(self._surface._patches, touched, self.tol, rounding + self.noise)

    def breadth(self) -> float:
        return min(net_extents(self._curve)[0], *net_extents(self._net))


class _EdgePairing(PatchPairing):
    """A span against a trim's edge in space, which is taken as a patch with one column."""

    def __init__(self, patch: PatchPairing, edge: TrimEdge, tol: float) -> None:
        self._spans, self.size, self.track = patch._spans, patch.size, edge.track
        self._pair(patch.span, edge.image, 0, tol)
