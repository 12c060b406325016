"""Rays against a triangle mesh: its engine names the triangles, and t is found again in doubles."""

import math
import time

import numpy as np

from cadroots.geometry.mesh import Mesh
from cadroots.numerics.arrays import Floats, Ints, dots
from cadroots.queries.raycast.batch import NOTHING, Found, Rays, joined, once_each, touching_depths
from cadroots.runtime.budget import Budget

LEAD = 2.0**-10
"""Rays are handed over from this share of the mesh's size before their range or its box begins.
Engines work in single precision, so they lose far origins, and may skip a hit at the origin."""

FIRST_CALL, CALL_SECONDS = 32, 0.1
"""The rays in the first call of an engine, which is also the most by which their number may be
multiplied for the next; and the time that a call should take."""


class MeshCaster:
    """Casts chunks of rays at one member of a target."""

    most_hits, cost = 8, 4000

    def __init__(self, mesh: Mesh, member: int) -> None:
        self.mesh, self.member = mesh, member
        low, high = mesh._vertices.min(axis=0), mesh._vertices.max(axis=0)
        # Rays are moved to the mesh's own coordinates, where its size is rounded too.
        corners = np.abs(mesh._matrix[:3, :3]) @ np.maximum(-low, high)
        self.extent = float(corners.max() + np.abs(mesh._matrix[:3, 3]).max())
        self.lead = LEAD * (high - low).max()
        self.box = np.array([low - self.lead, high + self.lead])

    def __call__(self, rays: Rays, clock: Budget) -> Found:
        mesh = self.mesh
        origins = (rays.origins - mesh._matrix[:3, 3]) @ mesh._inverse.T
        scales = np.abs(rays.directions).max(axis=1)
        headings = (rays.directions / scales[:, None]) @ mesh._inverse.T
        lengths = np.linalg.norm(headings, axis=1)
        headings /= lengths[:, None]
        with np.errstate(all="ignore"):
            speeds = scales * lengths
            walls = (self.box[:, None] - origins) / headings
            starts = np.fmax(
                np.fmax.reduce(walls.min(axis=0), axis=1), rays.t_min * speeds - self.lead
            )
            stops = np.fmin(
                np.fmin.reduce(walls.max(axis=0), axis=1), rays.t_max * speeds + self.lead
            )

        def search(chosen: Ints, all_hits: bool) -> Found:
            if not len(chosen):
                return NOTHING
            moved = origins[chosen] + starts[chosen, None] * headings[chosen]
            ray, face = self._ask(moved, headings[chosen], all_hits, clock)
            ray = chosen[ray]
            distances, normals = self._planes(face, origins[ray], headings[ray])
            with np.errstate(all="ignore"):
                t, certified = distances / speeds[ray], np.zeros(len(ray), bool)
            found = Found.on(self.member, ray, t, normals, certified)._replace(face=face)
            return found.take(np.isfinite(t))

        def slack(found: Found) -> Floats:
            depths, rates = touching_depths(found, rays, np.full(len(found.t), self.extent))
            return depths / rates

        found = search(np.flatnonzero((starts <= stops) & np.isfinite(starts)), rays.all_hits)
        parts = [found]
        if not rays.all_hits:  # a first hit before the range may hide one in it
            early = ~(found.t + slack(found) >= rays.t_min[found.ray])
            parts.append(search(found.ray[early], True))
        found = joined(parts)
        t = found.t.clip(rays.t_min[found.ray], rays.t_max[found.ray])
        found = found._replace(t=t).take(np.abs(t - found.t) <= slack(found))
        return once_each(found, rays, np.arange(len(found.t)), np.full(len(found.t), self.extent))

    def _ask(self, origins: Floats, headings: Floats, all_hits: bool, clock: Budget) -> Ints:
        """Return the ray and the face of the engine's hits, in calls short enough to stop between.

        One engine takes a microsecond for a ray and another a tenth of a second, so they are timed.
        """
        parts, done, size = [], 0, FIRST_CALL
        while done < len(origins):
            if done:
                clock.check()
            began, some = time.perf_counter(), slice(done, done + size)
            ray, face = self.mesh._engine(origins[some], headings[some], all_hits)
            parts.append(np.array([np.add(ray, done), face], np.int64))
            done += size
            share = (time.perf_counter() - began) / CALL_SECONDS
            size = math.ceil(size / max(share, 1 / FIRST_CALL))
        return np.hstack(parts)

    def _planes(self, faces: Ints, origins: Floats, headings: Floats) -> tuple[Floats, Floats]:
        """Return the distance along each ray to its triangle, and the unit normal in the world."""
        corners = self.mesh._vertices[self.mesh._triangles[faces]]
        normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        offsets = corners - origins[:, None]
        depths = np.einsum("kcd,kd->kc", offsets, headings)
        with np.errstate(all="ignore"):
            distances = dots(offsets[:, 0], normals) / dots(headings, normals)
        # A ray almost in the triangle's plane may meet that plane anywhere.
        distances = np.fmin(np.fmax(distances, depths.min(axis=1)), depths.max(axis=1))
        normals = np.where(normals.any(axis=1, keepdims=True), normals, -headings)
        normals = normals @ self.mesh._inverse
        return distances, normals / np.hypot.reduce(normals, axis=1, keepdims=True)
