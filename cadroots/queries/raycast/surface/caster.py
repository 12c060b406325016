"""Rays on a `Surface`: a kernel for the simple hits, and the reduction solver for the rest."""

from functools import cached_property

import numpy as np

from cadroots.geometry.base import prepared
from cadroots.geometry.surface.nurbs import Surface
from cadroots.geometry.surface.trims import classify_trimmed
from cadroots.numerics.arrays import Records, concatenated
from cadroots.numerics.vectors import vector
from cadroots.queries.raycast.batch import (
    NOTHING,
    Found,
    Rays,
    extent_of,
    first_of_each,
    in_buffers,
    ray_order,
)
from cadroots.queries.raycast.surface.leaves import leaves_of
from cadroots.queries.raycast.surface.traversal import SURFACE_HIT, PatchScene, cast_at_patches
from cadroots.runtime.budget import Budget


class SurfaceCaster:
    """Casts chunks of rays at one member of a target."""

    most_hits, cost = 8, 8000

    def __init__(self, surface: Surface, member: int) -> None:
        self.surface, self.member = surface, member
        self.extent = float(extent_of(surface.bounds))

    @cached_property
    def scene(self) -> PatchScene:
        """Made when the first ray comes, since most faces of a part may get none."""
        frame, patches = self.surface._frame, self.surface._patches
        return PatchScene(
            vector(frame.origin.tolist()), frame.unit, patches.nets, patches.ranges,
            patches.reach, prepared(self.surface, leaves_of),
        )  # fmt: skip

    def __call__(self, rays: Rays, clock: Budget) -> Found:
        surface, count = self.surface, len(rays.origins)
        # A trim may cut the first hit away.
        every = rays._replace(all_hits=True) if surface._loops else rays
        hard = np.zeros(count, bool)

        def cast(first: int, buffer: Records) -> tuple[int, int]:
            return cast_at_patches(self.scene, every, first, buffer, hard)

        parts = [_inside_trims(surface, x) for x in in_buffers(cast, count, SURFACE_HIT, clock)]
        for k in hard.nonzero()[0].tolist():
            # Imported at its first use, since most casts never need the solver.
            from cadroots.queries.raycast.surface.as_segment import search_ray

            origin, direction = rays.origins[k], rays.directions[k]
            limits = float(rays.t_min[k]), float(rays.t_max[k])
            parts.append(search_ray(surface, self.scene, origin, direction, *limits, clock))
            parts[-1]["ray"] = k
        if not parts:
            return NOTHING
        hits = parts[0] if len(parts) == 1 else concatenated(parts, SURFACE_HIT)
        if len(hits) > 1:
            hits = _one_per_place(hits)
            hits = hits if rays.all_hits else hits.compress(first_of_each(hits["ray"]))
        ray, t, normals, certified = hits["ray"], hits["t"], hits["normal"], hits["certified"]
        return Found.on(self.member, ray, t, normals, certified, hits["params"])


def _inside_trims(surface: Surface, hits: Records) -> Records:
    if not surface._loops:
        return hits
    kept, clear = classify_trimmed(surface._loops, hits["params"], hits["radii"])
    hits["certified"] &= clear
    return hits.compress(kept)


def _one_per_place(hits: Records) -> Records:
    """Sort hits, and keep the first of those that are at one place on their ray.

    It stays certified only if the others are the same root, found from another box of its patch.
    """
    hits = hits.take(ray_order(hits["ray"], hits["t"]))
    a, b = hits[:-1], hits[1:]
    repeats = np.flatnonzero(
        (a["ray"] == b["ray"]) & (b["t"] - a["t"] <= a["spread"] + b["spread"])
    )
    if not len(repeats):
        return hits
    a, b, certified = a.take(repeats), b.take(repeats), hits["certified"]
    apart = np.abs(a["params"] - b["params"]) > a["radii"] + b["radii"]
    certified[repeats + 1] &= (a["patch"] == b["patch"]) & ~apart.any(axis=1)
    firsts = np.delete(np.arange(len(hits)), repeats + 1)
    certified[firsts] = np.logical_and.reduceat(certified, firsts)
    return hits.take(firsts)
