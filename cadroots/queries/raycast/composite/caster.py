"""Rays against a composite: the hits on its leaves that lie on its boundary.

Each leaf's hits are candidates. A candidate is first classified with a margin that covers its whole
interval of t. That proves most of them inside, outside, or on one face alone. The rest are
classified again within the rounding of the input, where flush faces cancel.
"""

import numpy as np

from cadroots.geometry.base import prepared
from cadroots.geometry.composite import Composite
from cadroots.numerics.arrays import Bools, Floats, Ints, Records, dots, read_only
from cadroots.queries.contains.locator import Locator, probes_at
from cadroots.queries.contains.logic import BOUNDARY
from cadroots.queries.contains.solid_sides import FLUSH
from cadroots.queries.raycast.batch import (
    LEAST_SLOPE,
    NOTHING,
    Found,
    Rays,
    first_of_each,
    joined,
    largest_of_each,
)
from cadroots.queries.raycast.composite.solid_hits import nearest_hits
from cadroots.queries.raycast.implicit.packets import BOX_PADDING, HIT_ACCURACY
from cadroots.queries.raycast.members import RayTarget
from cadroots.queries.raycast.solids import SOLID_COST
from cadroots.runtime.budget import Budget

FIRST_CANDIDATES, MORE_CANDIDATES = 3, 4
"""A first hit is sought among a ray's nearest few candidates, then among this many times more.
Three serve for the mouth of a flush hole and then its wall."""


class CompositeCaster:
    """Casts chunks of rays at one member of a target.

    Until the end, the `member` of a hit is the gate of its leaf.
    """

    def __init__(self, composite: Composite, member: int) -> None:
        self.locator = locator = prepared(composite, Locator)
        self.member, self.extent = member, float(locator.extents.max())
        self.implicits = RayTarget([locator.implicits.get(k) for k in range(len(locator.extents))])
        self.is_implicit = np.isin(np.arange(len(locator.extents)), list(locator.implicits))
        casters, solids = self.implicits.casters + self.implicits.boxed, len(locator.tree.solids)
        self.most_hits = 2 * solids + sum(caster.most_hits for caster in casters)
        self.cost = max([SOLID_COST * solids.bit_length(), *(caster.cost for caster in casters)])

    def __call__(self, rays: Rays, clock: Budget) -> Found:
        numbers, rays = _within(self.locator.box, rays)
        found = (self._all_hits if rays.all_hits else self._first_hits)(rays, clock)
        return found._replace(
            ray=numbers[found.ray],
            member=np.full(len(found.t), self.member),
            face=self.locator.tree.gates["operand"][found.member],
        )

    def _all_hits(self, rays: Rays, clock: Budget) -> Found:
        """Neighbours between which the ray stays on the boundary are one hit, at the first."""
        found = self._on_solids(rays, 2 * len(self.locator.tree.solids), clock)
        if self.locator.implicits:
            found = joined([found, self._on_implicits(rays, clock)])
        kept, found = self._judged(found, rays, clock)
        joins = kept[1:] & kept[:-1] & (found.ray[1:] == found.ray[:-1])
        earlier = np.flatnonzero(joins & ~(found.certified[1:] & found.certified[:-1]))
        if len(earlier):
            between = found.take(earlier)
            between = between._replace(t=between.t / 2 + found.t[earlier + 1] / 2)
            probes = self._probes(between, rays)
            ends = (self._tolerances(found.take(rows), rays) for rows in (earlier, earlier + 1))
            probes["tolerance"], probes["leaf"] = np.maximum(*ends), -1
            self.locator.classify(probes, clock)
            same = earlier[(probes["side"] == BOUNDARY) | (between.t == found.t[earlier])]
            kept[same + 1] = found.certified[same] = False
        return found.take(kept)

    def _first_hits(self, rays: Rays, clock: Budget) -> Found:
        """Search the solids, and then the implicit leaves in front of what those gave."""
        parts, count = [NOTHING], len(rays.origins)
        waiting, most, t_max = np.arange(count), FIRST_CANDIDATES, rays.t_max.copy()

        def settle(found: Found, some: Rays) -> None:
            kept, found = self._judged(found, some, clock)
            rows = np.flatnonzero(kept)
            found = found.take(rows[first_of_each(found.ray[rows])])
            parts.append(found._replace(ray=waiting[found.ray]))
            t_max[parts[-1].ray] = np.minimum(t_max[parts[-1].ray], found.t)

        while len(waiting):
            some = rays if len(waiting) == count else rays.take(waiting)
            settle(found := self._on_solids(some, most, clock), some)
            unfinished = np.bincount(found.ray, minlength=len(waiting)) == most
            unfinished[waiting.searchsorted(parts[-1].ray)] = False
            waiting, most = waiting[unfinished], most * MORE_CANDIDATES
        waiting = np.arange(count if self.locator.implicits else 0)
        rays = rays._replace(t_max=t_max.copy())
        for every in False, True:
            if len(waiting):
                some = rays.take(waiting)
                settle(found := self._on_implicits(some._replace(all_hits=every), clock), some)
                # A leaf whose first hit was passed over may have another in front of the best.
                waiting = np.unique(waiting[found.ray[found.t < t_max[waiting[found.ray]]]])
        found = joined(parts)
        return found.take(first_of_each(found.ray))

    def _on_solids(self, rays: Rays, most: int, clock: Budget) -> Found:
        tree = self.locator.tree
        if not len(tree.solids):
            return NOTHING
        return nearest_hits(tree.solids, tree.nodes, rays, most, clock)

    def _on_implicits(self, rays: Rays, clock: Budget) -> Found:
        """A polynomial that holds a stretch of a ray holds all of it. Others need its end too."""
        parts = [NOTHING]
        for found in self.implicits.by_caster(rays, clock) if len(rays.origins) else ():
            clock.check()
            parts.append(found)
            if not rays.all_hits or found.certified.all():
                continue
            if not (leaf := self.locator.implicits[found.member[0]])._is_polynomial:
                unsure = np.unique(found.ray[~found.certified])
                origins, directions, t_min, t_max, _ = rays.take(unsure)
                back = Rays(
                    origins, read_only(-directions), read_only(-t_max), read_only(-t_min), True
                )
                ends = prepared(leaf, RayTarget).cast(back, clock)
                ends = ends.take(~ends.certified)
                member = np.full(len(ends.t), found.member[0])
                parts.append(ends._replace(ray=unsure[ends.ray], t=-ends.t, member=member))
        return joined(parts)

    def _judged(self, found: Found, rays: Rays, clock: Budget) -> tuple[Bools, Found]:
        """Tell which sorted candidates are on the boundary, and give those their outward normals.

        Without `all_hits`, some behind a ray's first are left out.
        """
        probes = self._probes(found, rays)
        slopes = np.fmax(np.abs(dots(found.normals, probes["heading"])), LEAST_SLOPE)
        sizes = probes["tolerance"] / FLUSH
        probes["tolerance"] = sizes * (
            FLUSH / slopes + 2 * HIT_ACCURACY * self.is_implicit[found.member]
        )
        self.locator.classify(probes, clock, regular=False, first=not rays.all_hits)
        kept, alone = probes["side"] == BOUNDARY, probes["faces"] == 1
        found = found._replace(
            normals=found.normals * self.locator.tree.gates["sign"][found.member, None],
            member=found.member.copy(),
            certified=found.certified & alone,
        )
        rows = np.flatnonzero(kept & ~alone)
        if len(rows):
            probes, unclear = probes.take(rows), found.take(rows)
            probes["tolerance"], probes["leaf"] = self._tolerances(unclear, rays), unclear.member
            self.locator.classify(probes, clock)
            kept[rows] = probes["side"] == BOUNDARY
            chosen = kept[rows] & (probes["faces"] > 1) & probes["normal"].any(axis=1)
            found.normals[rows[chosen]] = probes["normal"][chosen]
            found.member[rows[chosen]] = probes["leaf"][chosen]
        return kept, found

    def _probes(self, found: Found, rays: Rays) -> Records:
        """Return the places of hits, with the tolerance of the ray and of a solid that was hit."""
        origins, directions = (rows.take(found.ray, axis=0) for rows in rays[:2])
        steps, speeds = found.t[:, None] * directions, largest_of_each(directions)
        sizes = (
            largest_of_each(origins) + np.abs(found.t) * speeds + self.locator.extents[found.member]
        )
        probes = probes_at(origins + steps, FLUSH * sizes)
        directions /= speeds[:, None]
        probes["heading"] = directions / np.sqrt(dots(directions, directions))[:, None]
        probes["ray"], probes["leaf"] = found.ray, found.member
        return probes

    def _tolerances(self, found: Found, rays: Rays) -> Floats:
        """Return how far the places of hits may be from their leaves, and so from a flush face."""
        probes = self._probes(found, rays)
        tolerances = probes["tolerance"].copy()
        for leaf in np.unique(found.member[self.is_implicit[found.member]]).tolist():
            own = found.member == leaf
            offsets = self.locator.sides_of(leaf).offsets(probes["point"][own])
            tolerances[own] += np.minimum(offsets, tolerances[own] * (HIT_ACCURACY / FLUSH))
        return tolerances


def _within(box: Floats, rays: Rays) -> tuple[Ints, Rays]:
    """Return the rays that come near a box, by number and with their ranges narrowed to it.

    The padding is far more than the rounding here, and than the tolerance. NaN narrows nothing.
    """
    t_min, t_max = rays.t_min, rays.t_max
    pad = BOX_PADDING * (
        largest_of_each(rays.origins) + np.abs(box[np.isfinite(box)]).max(initial=0)
    )
    with np.errstate(all="ignore"):
        for (low, high), origin, speed in zip(
            box.T, rays.origins.T, rays.directions.T, strict=True
        ):
            one, other = (low - origin - pad) / speed, (high - origin + pad) / speed
            t_min = np.fmax(t_min, np.minimum(one, other))
            t_max = np.fmin(t_max, np.maximum(one, other))
    numbers = np.flatnonzero((t_min <= t_max) & (t_min < np.inf) & (t_max > -np.inf))
    return numbers, rays._replace(t_min=t_min, t_max=t_max).take(numbers)
