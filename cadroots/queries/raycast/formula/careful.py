"""Casts rays one by one in interval arithmetic. This is what defines a hit on a formula."""

import numpy as np

from cadroots.algebra.expression import ExpressionGraph
from cadroots.algebra.float_values import float_values
from cadroots.algebra.precise_values import polished_root
from cadroots.geometry.implicit.shape import Implicit
from cadroots.numerics.arrays import Bools, Floats, Records
from cadroots.queries.line_search.probes import SEARCH_LINE
from cadroots.queries.line_search.runs import NEAR_START
from cadroots.queries.line_search.walk import search_lines
from cadroots.queries.raycast.batch import GRAZE, Found, Rays, extent_of
from cadroots.ranges.mean_value import rounded_out
from cadroots.ranges.tape import Tape
from cadroots.runtime.budget import Budget

_WORTH_POLISHING = 2.0**-40
"""A root that floats enclose no better than this share of the size is found again in decimals."""


class CarefulSurface:
    """A formula and its walls. `used` marks the axes on which either depends."""

    def __init__(self, implicit: Implicit) -> None:
        self.tree = implicit._tree
        self.tape = Tape(self.tree.graph, [self.tree.top], 3)
        self.slabs = implicit._local_slabs()
        self.used = self.slabs["normal"].any(axis=0)
        graph = ExpressionGraph()
        axes = [graph.variable(axis) for axis in range(3)]
        self.walls = Tape(graph, [graph.polynomial(wall, axes) for wall in implicit._walls()], 0)
        box = implicit._cross_section() if implicit.bounds is None else implicit.bounds
        self.extent = float(extent_of(box)) or 1.0
        self.size = float((box[1] / 2 - box[0] / 2).max()) or self.extent

    def cast(self, rays: Rays, member: int, clock: Budget) -> Found:
        """Return the hits of all the rays."""
        with np.errstate(all="ignore"):
            # With the largest coordinate of a direction near 1, t is a length.
            exponents = np.frexp(np.abs(rays.directions * self.used).max(axis=1))[1]
            directions = np.ldexp(rays.directions * self.used, -exponents[:, None])
            limits = np.ldexp(np.column_stack([rays.t_min, rays.t_max]), exponents[:, None])
            lines, within = self._lines(rays.origins, directions, limits)
            met = np.flatnonzero(lines["start"] <= lines["end"])
            hits = search_lines(self.tape, lines.take(met), rays.all_hits, clock)
            ray, t = met[hits["line"]], hits["t"].copy()
            origins, directions = rays.origins[ray], directions[ray]
            rough = hits["simple"] & (np.ptp(hits["proof"], axis=1) > _WORTH_POLISHING * self.size)
            for row in np.flatnonzero(rough).tolist():
                clock.check()
                t[row] = polished_root(
                    *self.tree, origins[row], directions[row], hits["proof"][row]
                )
            certified = hits["simple"] & self._inside(origins, directions, hits["proof"])
            # At an edge or a singular point, the normal is that of the face before it.
            before = np.where(hits["simple"], 0, 2 * GRAZE * (abs(t) + self.extent))
            normals = self._normals(origins, directions, t - before, rays.directions[ray])
            # A touch in the padding of the bounds is reported on the true wall.
            wall = np.minimum(np.maximum(t, within[ray, 0]), within[ray, 1])
            t = np.where(~certified & (abs(wall - t) <= NEAR_START * self.size), wall, t)
            t = np.ldexp(t, -exponents[ray]).clip(rays.t_min[ray], rays.t_max[ray])
        return Found.on(member, ray, t, normals, certified).take(np.isfinite(t))

    def _lines(self, origins: Floats, directions: Floats, limits: Floats) -> tuple[Records, Floats]:
        """Return the rays within the tolerance of the bounds, and the t truly within them."""
        lines = np.zeros(len(origins), SEARCH_LINE)
        lines["origin"][:, :3], lines["direction"][:, :3] = origins, directions
        slack, growth = GRAZE * (abs(origins) + self.extent), GRAZE * abs(directions)
        lines["slack"], lines["growth"] = slack, growth
        lines["finest"] = np.where(directions != 0, slack / abs(directions), np.inf).min(axis=1) / 4
        lines["size"], lines["speed"] = self.size, 1.0

        def across(vectors: Floats, normals: Floats) -> Floats:
            return (vectors[:, None] * normals).sum(axis=2)  # the same digits for any batch

        normals, low, high = (self.slabs[name] for name in ("normal", "low", "high"))
        position, speed = across(origins, normals), across(directions, normals)
        ends = []
        for wall, outwards in (
            (np.where(speed < 0, high, low), -1),
            (np.where(speed < 0, low, high), 1),
        ):
            room = (wall - position) * np.where(speed < 0, -1, 1)
            true = np.where(speed != 0, room / abs(speed), outwards * np.inf)
            # The tolerance is 32 roundings of each term, which covers the few made here.
            pad = across(slack, abs(normals))
            pad += np.where(speed != 0, abs(true) * across(growth, abs(normals)), 0)
            padded = (room + outwards * pad) / abs(speed)
            padded = np.where(np.isnan(padded), outwards * np.inf, padded)
            ends.append([outwards * (outwards * x).min(axis=1) for x in (padded, true)])
        (start, entry), (end, leaving) = ends
        start, end = np.maximum(start, limits[:, 0]), np.minimum(end, limits[:, 1])
        # Along the axis of a cylinder nothing changes, so one point stands for the ray.
        along = (start == -np.inf) | (end == np.inf)
        only = np.where(np.isfinite(start), start, np.minimum(end, 0))
        missed = (start > end) | (start == np.inf) | (end == -np.inf)
        lines["start"] = np.where(missed, np.inf, np.where(along, only, start))
        lines["end"] = np.where(missed, -np.inf, np.where(along, only, end))
        return lines, np.column_stack([entry, leaving])

    def _inside(self, origins: Floats, directions: Floats, ranges: Floats) -> Bools:
        """Tell which ranges of t are proved to be within the walls."""
        steps = np.sort(directions[:, :, None] * ranges[:, None], axis=2)
        ends = origins[:, :, None] + rounded_out(steps[..., 0], steps[..., 1])
        boxes = rounded_out(ends[..., 0], ends[..., 1])
        boxes = np.where(directions[:, :, None] == 0, origins[:, :, None], boxes)
        return self.walls.bounds(boxes, slopes=False).values[..., 0].min(axis=1) >= 0

    def _normals(self, origins: Floats, directions: Floats, t: Floats, given: Floats) -> Floats:
        """Return the unit gradient; where there is none, one close by, or else the way back."""
        step = 4 * GRAZE * (abs(t) + self.extent)
        normals = np.full_like(origins, np.nan)
        for shift in 0, -1, 1, None:
            rows = np.flatnonzero(np.isnan(normals).any(axis=1))
            vectors = -given[rows]
            if shift is not None:
                points = origins[rows] + (t + shift * step)[rows, None] * directions[rows]
                vectors = float_values(*self.tree, points, slopes=True)
            vectors = vectors / abs(vectors).max(axis=1, keepdims=True)
            normals[rows] = vectors / np.hypot.reduce(vectors, axis=1, keepdims=True)
        return normals
