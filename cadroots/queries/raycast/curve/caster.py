"""Rays on curves: a kernel for the simple crossings, and the curve search for the rest."""

from collections import defaultdict
from collections.abc import Mapping
from functools import partial

import numpy as np

from cadroots.errors import InputError
from cadroots.geometry.curve.nurbs import Curve
from cadroots.numerics.arrays import Floats, Ints, Records, concatenated, dots
from cadroots.queries.intersect.api import intersect_pairs
from cadroots.queries.intersect.curve_curve.members import CurveList
from cadroots.queries.raycast.batch import (
    GRAZE,
    Found,
    Rays,
    extent_of,
    in_buffers,
    joined,
    once_each,
)
from cadroots.queries.raycast.curve.crossings import CURVE_HIT, CurveScene, cast_at_curves
from cadroots.runtime.budget import Budget

_PAIRS_BETWEEN_CHECKS = 1024


class CurvesCaster:
    """Casts chunks of rays at all the curves of a target, given by their member numbers."""

    most_hits, cost = 32, 4000

    def __init__(self, curves: Mapping[int, Curve]) -> None:
        self.members, self.curves = np.array(list(curves)), CurveList(list(curves.values()))
        least, most = self.curves.tables["constant"][:, 2].T
        lifted = np.flatnonzero(~((least <= 0) & (most >= 0)))
        if len(lifted):
            raise InputError(
                f"target[{self.members[lifted[0]]}]: cannot cast rays at a curve outside the plane "
                "z = 0. To cross it with a line, use intersect(curve, Curve.line(start, end))"
            )
        self.bounds, broad_phase = self.curves.broad_phase(0.0)
        self.scene = CurveScene(broad_phase.nodes, self.curves.addresses)
        self.whole = np.array([self.bounds[:, 0].min(axis=0), self.bounds[:, 1].max(axis=0)])
        self.extents = np.zeros(max(curves) + 1)
        self.extents[self.members] = extent_of(self.bounds)

    def __call__(self, rays: Rays, clock: Budget) -> Found:
        if rays.origins[:, 2].any() or rays.directions[:, 2].any():
            raise InputError("cannot cast rays at a curve unless they lie in the plane z = 0")
        radii = self._radii(rays)
        cast = partial(cast_at_curves, self.scene, rays, radii)
        rows = concatenated(in_buffers(cast, len(radii), CURVE_HIT, clock), CURVE_HIT)
        simple, hard = rows.compress(rows["certified"]), rows.compress(~rows["certified"])
        found = [self._found(simple)]
        if len(hard):
            found.append(self._found(self._searched(rays, radii, hard, simple, clock)))
        hits = joined(found)
        hits = hits.take(np.isfinite(hits.t))
        # Where a curve crosses itself, hits on one member are at one place too.
        apart = hits.member * len(hits.t) + np.arange(len(hits.t))
        return once_each(hits, rays, apart, self.extents[hits.member])

    def _found(self, rows: Records) -> Found:
        found = Found.on(
            0, rows["ray"], rows["t"], rows["normal"], rows["certified"], rows["s"][:, None]
        )
        return found._replace(member=self.members[rows["curve"]])

    def _radii(self, rays: Rays) -> Floats:
        """Return `ray_tolerance` as one radius for each ray, rounded down to a power of two.

        Rays with the same radius can then be searched in one call.
        """
        travel = np.abs(rays.origins - self.whole.mean(axis=0)).max(axis=1)
        sizes = np.abs(rays.origins).max(axis=1) + travel + 2 * extent_of(self.whole)
        return np.ldexp(GRAZE / 2, np.frexp(sizes)[1])

    def _searched(
        self, rays: Rays, radii: Floats, hard: Records, simple: Records, clock: Budget
    ) -> Records:
        """Return the hits of `hard` pairs of a ray and a curve, other than those in `simple`."""
        ray, curve = np.divmod(np.unique(self._keys(hard)), len(self.members))
        parts = []
        for radius in np.unique(radii[ray]).tolist():
            alike = np.flatnonzero(radii[ray] == radius)
            for start in range(0, len(alike), _PAIRS_BETWEEN_CHECKS):
                clock.check()
                some = alike[start : start + _PAIRS_BETWEEN_CHECKS]
                parts.append(self._as_segments(rays, ray[some], curve[some], radius))
        rows = concatenated(parts, CURVE_HIT)
        settled = defaultdict(list)
        for hit in simple.compress(np.isin(self._keys(simple), self._keys(hard))):
            settled[hit["ray"], hit["curve"]].append((hit["lo"], hit["hi"]))
        places = zip(rows["ray"].tolist(), rows["curve"].tolist(), rows["s"].tolist(), strict=True)
        return rows.compress(
            [not any(lo < s < hi for lo, hi in settled.get((k, i), ())) for k, i, s in places]
        )

    def _keys(self, rows: Records) -> Ints:
        return rows["ray"] * len(self.members) + rows["curve"]

    def _as_segments(self, rays: Rays, ray: Ints, curve: Ints, radius: float) -> Records:
        """Return the contacts of curves with the line segments of their rays, none certified.

        A segment spans its curve's box and `radius` more. Its ends are rounded by less than that.
        """
        origins, speeds = rays.origins[ray], np.abs(rays.directions[ray]).max(axis=1)
        exponents = np.frexp(speeds)[1]
        headings = np.ldexp(rays.directions[ray], -exponents[:, None])
        lengths = np.sqrt(dots(headings, headings))
        sides = (self.bounds[curve] - origins[:, None]) * (headings / lengths[:, None])[:, None]
        spanned = sides.min(axis=1).sum(axis=1) - radius, sides.max(axis=1).sum(axis=1) + radius
        t_min, t_max = rays.t_min[ray], rays.t_max[ray]
        with np.errstate(over="ignore"):
            limits = np.ldexp([t_min, t_max], exponents)
        ends = np.clip(np.array(spanned) / lengths, *limits)
        segments = Curve.many(origins[:, None] + ends.T[:, :, None] * headings[:, None])
        curves = [self.curves[i] for i in curve.tolist()]
        met = intersect_pairs(segments, curves, tol=radius, workers=1)
        pair = np.array([*met.index[:, 0], *(x.index[0] for x in met.overlaps)], np.int64)
        shares, s = np.reshape([*met.params, *((x.a[0], x.b[0]) for x in met.overlaps)], (-1, 2)).T
        t = np.ldexp(ends[0, pair] + shares * (ends[1, pair] - ends[0, pair]), -exponents[pair])
        rows = np.zeros(len(pair), CURVE_HIT)
        rows["ray"], rows["curve"], rows["s"] = ray[pair], curve[pair], s
        rows["t"] = t.clip(t_min[pair], t_max[pair])
        rows["normal"] = self._normals(curve[pair], s, headings[pair])
        return rows

    def _normals(self, curve: Ints, s: Floats, headings: Floats) -> Floats:
        """Return unit normals to the right of the curves, or where one stands still, to the ray."""
        normals = np.zeros((len(s), 3))
        for i in np.unique(curve).tolist():
            own = curve == i
            normals[own, :2] = self.curves[i].derivative(s[own])[:, 1::-1] * (1, -1)
        normals = np.where(normals.any(axis=1, keepdims=True), normals, -headings)
        return normals / np.hypot.reduce(normals, axis=1, keepdims=True)
