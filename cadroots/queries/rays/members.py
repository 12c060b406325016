"""Chooses a caster for each member of a target, and merges what they find."""

from typing import Any

from cadroots.errors import InputError
from cadroots.geometry.implicit import Implicit
from cadroots.geometry.mesh import Mesh
from cadroots.geometry.solid import Solid
from cadroots.plugins import adapt
from cadroots.queries.rays.batch import Found, OutOfTime, Rays, joined, once_each

MAX_CHUNK, MIN_CHUNK = 1 << 14, 1 << 6
"""Rays in a chunk: enough to hide the cost of a call, few enough to stay in the cache."""

CHUNK_COST = 1 << 25
"""A caster's `cost` is roughly the multiply-adds of one easy ray. Chunks are sized to this many,
so that even a chunk of hard rays ends well within a second."""

CHUNK_HITS = 1 << 18
"""Chunks are sized so that they hold about this many hits at most."""


class SurfaceCaster:
    """Casts chunks of rays at one spline surface of a target."""

    most_hits, cost = 8, 8000

    def __init__(self, surface: Any, member: int) -> None:
        from cadroots.queries.surfaces.rays import caster

        self.cast, self.member = caster(surface), member

    def __call__(self, rays: Rays) -> Found:
        origins, directions = rays.origins.copy(), rays.directions.copy()
        ray, t, normals, params, certified = self.cast(origins, directions, *rays[2:])
        return Found.on(self.member, ray, t, normals, certified)._replace(params=params)


class Members:
    """A target, ready for rays. `planar` tells that it consists of implicit plane curves."""

    def __init__(self, target: Any) -> None:
        adapted = adapt(target, "target")
        members = adapted if isinstance(adapted, list) else [adapted]
        self.casters: list[Any] = []
        solids = {}
        for number, member in enumerate(members):
            if isinstance(member, Solid):
                solids[number] = member
            elif member is not None:
                name = f"target[{number}]" if members is adapted else "target"
                self.casters.append(_caster(member, number, name))
        if solids:
            from cadroots.queries.rays.solids import SolidsCaster

            self.casters.append(SolidsCaster(solids))
        self.planar = all(isinstance(m, Implicit) and m.dimension == 2 for m in members)
        self.parameters = 2 * any(isinstance(caster, SurfaceCaster) for caster in self.casters)

    def chunk_size(self, all_hits: bool) -> int:
        """Return how many rays to cast at a time. It does not depend on the number of workers."""
        cost = max((caster.cost for caster in self.casters), default=1)
        hits = sum(min(caster.most_hits, 128) if all_hits else 1 for caster in self.casters)
        return max(min(MAX_CHUNK, CHUNK_COST // cost, CHUNK_HITS // max(hits, 1)), MIN_CHUNK)

    def cast(self, rays: Rays) -> Found:
        """Return the hits of one chunk on all members."""
        parts = []
        for caster in self.casters:
            if parts and rays.expired():
                raise OutOfTime
            parts.append(caster(rays))
        if len(parts) <= 1:
            return parts[0] if parts else Found.nothing()
        found = joined(parts)
        return once_each(found, rays, found.member)


def _caster(member: Any, number: int, name: str) -> Any:
    # Each kind is imported at its first use, so that a query loads only the kernels it needs.
    if isinstance(member, Implicit):
        from cadroots.queries.rays.implicit import ImplicitCaster

        return ImplicitCaster(member, number)
    if isinstance(member, Mesh):
        from cadroots.queries.rays.meshes import MeshCaster

        return MeshCaster(member, number)
    from cadroots.geometry.surface import Surface

    if isinstance(member, Surface):
        return SurfaceCaster(member, number)
    raise InputError(
        f"{name}: cannot cast rays at a {type(member).__name__}; pass a surface, a solid or a "
        "mesh. To cross a curve with a line, use intersect(curve, Curve.line(start, end))"
    )
