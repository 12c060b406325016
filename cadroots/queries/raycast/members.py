"""Chooses a caster for each member of a target, and merges what they find."""

from collections.abc import Iterator
from importlib import import_module
from typing import Any

import numpy as np

from cadroots.errors import InputError
from cadroots.geometry.composite import Composite
from cadroots.geometry.curve.nurbs import Curve
from cadroots.geometry.implicit.shape import Implicit
from cadroots.geometry.mesh import Mesh
from cadroots.geometry.solid import Solid
from cadroots.geometry.surface.nurbs import Surface
from cadroots.queries.broad_phase import BroadPhase
from cadroots.queries.raycast.batch import NOTHING, Found, Rays, joined, mark_members, once_each
from cadroots.queries.raycast.solids import SolidsCaster
from cadroots.runtime.budget import WORK_PER_CALL, Budget

MAX_CHUNK, MIN_CHUNK = 1 << 14, 1 << 6
"""Rays in a chunk: enough to hide the cost of a call, few enough to stay in the cache."""


CHUNK_HITS, LIKELY_HITS = 1 << 18, 32
"""Chunks are sized to hold about this many hits, taking no caster to give a ray more than these."""

CHUNK_PAIRS = 1 << 24
"""The most pairs of a ray and a member in a chunk. Each takes a byte."""

FEW_MEMBERS = 4
"""Up to this many members, a BVH over them saves less than it costs."""


class RayTarget:
    """A target, ready for rays. `planar` tells that it consists of plane curves.

    `casters` get every ray. `boxed` are the members in `broad_phase`, and get the rays that meet
    them. `chunk_sizes` are the rays to cast at a time, for first hits and for all; they do not
    depend on the number of workers.
    """

    def __init__(self, adapted: Any) -> None:
        members = adapted if isinstance(adapted, list) else [adapted]
        self.casters: list[Any] = []
        self.boxed: list[Any] = []
        solids, curves, boxes = {}, {}, []
        self.planar = all(map(_is_planar, members))
        for number, member in enumerate(members):
            if isinstance(member, Solid):
                solids[number] = member
            elif self.planar and isinstance(member, Curve):
                curves[number] = member
            elif member is not None:
                caster = _caster(
                    member, number, f"target[{number}]" if members is adapted else "target"
                )
                box = member.bounds if len(members) > FEW_MEMBERS else None
                if box is not None and box.shape == (2, 3):
                    self.boxed.append(caster)
                    boxes.append(box)
                else:
                    self.casters.append(caster)
        self.extents = np.zeros(len(members))
        for caster in self.casters + self.boxed:
            self.extents[caster.member] = caster.extent
        if boxes:
            self.broad_phase = BroadPhase(np.array(boxes))
        if solids:
            self._add_group(SolidsCaster(solids))
        if curves:
            from cadroots.queries.raycast.curve.caster import CurvesCaster  # as in `_CASTERS`

            self._add_group(CurvesCaster(curves))
        self.parameters = 2 if any(isinstance(m, Surface) for m in members) else int(bool(curves))
        self.chunk_sizes = self._chunk_size(False), self._chunk_size(True)

    def _add_group(self, caster: Any) -> None:
        """Add a caster of several members, whose `extents` are zero for the others."""
        self.casters.append(caster)
        self.extents[: len(caster.extents)] += caster.extents

    def _chunk_size(self, all_hits: bool) -> int:
        """A caster's `cost` is roughly the multiplications of one easy ray."""
        casters = self.casters + self.boxed
        cost = max((caster.cost for caster in casters), default=1)
        hits = sum(min(caster.most_hits, LIKELY_HITS) if all_hits else 1 for caster in self.casters)
        hits += min(len(self.boxed), LIKELY_HITS)
        size = min(
            WORK_PER_CALL // cost, CHUNK_HITS // max(hits, 1), CHUNK_PAIRS // max(len(casters), 1)
        )
        return min(max(size, MIN_CHUNK), MAX_CHUNK)

    def cast(self, rays: Rays, clock: Budget) -> Found:
        """Return the hits of one chunk on all members."""
        if len(self.casters) == 1 and not self.boxed:
            return self.casters[0](rays, clock)
        parts = []
        for found in self.by_caster(rays, clock):
            parts += [found] if len(found.t) else []
            clock.check()
        if len(parts) <= 1:
            return parts[0] if parts else NOTHING
        found = joined(parts)
        return once_each(found, rays, found.member, self.extents[found.member])

    def by_caster(self, rays: Rays, clock: Budget) -> Iterator[Found]:
        """Yield each caster's hits, before those at one place are merged."""
        for caster in self.casters:
            yield caster(rays, clock)
        if self.boxed:
            met = np.zeros((len(self.boxed), len(rays.origins)), bool)
            mark_members(self.broad_phase.nodes, rays, met)
            for leaf in np.nonzero(met.any(axis=1))[0].tolist():
                chosen = met[leaf].nonzero()[0]
                if len(chosen) == len(rays.origins):
                    yield self.boxed[leaf](rays, clock)
                    continue
                found = self.boxed[leaf](rays.take(chosen), clock)
                yield found._replace(ray=chosen[found.ray])


_CASTERS = {
    Composite: ("composite.caster", "CompositeCaster"),
    Implicit: ("implicit.caster", "ImplicitCaster"),
    Mesh: ("meshes", "MeshCaster"),
    Surface: ("surface.caster", "SurfaceCaster"),
}
"""The module and the class that cast at each kind of member; solids are cast at together, and so
are curves. A module is imported at its first use, so that a query loads only the kernels that it
needs."""


def _is_planar(member: Any) -> bool:
    return member is None or isinstance(member, Curve) or getattr(member, "dimension", 3) == 2


def _caster(member: Any, number: int, name: str) -> Any:
    for kind, (module, caster) in _CASTERS.items():
        if isinstance(member, kind):
            if isinstance(member, Implicit) and not member._is_polynomial:
                module, caster = "formula.caster", "FormulaCaster"
            return getattr(import_module(f"{__package__}.{module}"), caster)(member, number)
    raise InputError(
        f"{name}: cannot cast rays at a {type(member).__name__} among shapes in space. To cross a "
        "curve with a line, use intersect(curve, Curve.line(start, end))"
    )
