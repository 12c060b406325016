"""Which points lie in what surfaces enclose together, as the faces of a CAD part do.

A whole line through a point is cast at every surface. The faces of real parts meet only to within
a tolerance, so a line counts only if all its hits are certified and it leaves as often as it
enters. It could still slip in through one gap and out through another, so no line decides alone.

None of this is a proof: neither that the surfaces close up, nor that no two lines slip through.
"""

from typing import Any, NamedTuple

import numpy as np

from cadroots.errors import InputError
from cadroots.geometry.surface.nurbs import Surface
from cadroots.numerics.arrays import Bools, Floats, Ints, dots, read_only
from cadroots.queries.raycast.batch import Rays, touching_depths
from cadroots.queries.raycast.members import RayTarget
from cadroots.runtime.budget import Budget

LINE_DIRECTIONS = np.random.default_rng(0).normal(size=(12, 3))
"""They have nothing to do with the axes, along which parts have their faces and edges."""

MAJORITY = 2
"""A point is settled once this many more lines say one thing than the other."""

TRIAL_LINES, LEAKS_ALLOWED = 512, 1 / 64
"""Surfaces are taken as closed unless more than this share of the trial lines that meet them slip
through. A gap within a part's tolerance lets through far fewer, but so may a small hole."""


class _Tally(NamedTuple):
    """For each line: its crossings in all and ahead of its point, plain and with their signs."""

    total: Ints
    ahead: Ints
    signed_total: Ints
    signed_ahead: Ints
    certified: Bools
    touching: Bools


class Shell:
    """Closed surfaces.

    oriented: whether their normals agree on which side is out. Then a point is inside if they wind
        around it, so solids may overlap. Loose faces from IGES files often do not, and then it is
        inside if a ray from it crosses them an odd number of times.
    """

    dimension = 3

    def __init__(self, adapted: Any) -> None:
        members = adapted if isinstance(adapted, list) else [adapted]
        surfaces = [member for member in members if isinstance(member, Surface)]
        self._target = RayTarget(surfaces)
        rng, boxes = np.random.default_rng(0), np.array([x.bounds for x in surfaces])
        low, high = boxes[rng.integers(len(boxes), size=TRIAL_LINES)].swapaxes(0, 1)
        trial = self._tally(rng.uniform(low, high), rng.normal(size=low.shape), Budget())
        met = trial.certified & (trial.total > 0)
        allowed, leaks = LEAKS_ALLOWED * met.sum(), np.count_nonzero(trial.total[met] % 2)
        if leaks > allowed:
            raise InputError(
                f"shape: its surfaces do not close up, so they have no inside; {leaks} of "
                f"{met.sum()} lines crossed them an odd number of times"
            )
        self.oriented = np.count_nonzero(trial.signed_total[met]) == leaks

    def holds(self, points: Floats, clock: Budget) -> Bools:
        """Tell which of (n, 3) points are inside or on a surface."""
        votes, left = np.zeros(len(points), int), np.arange(len(points))
        for direction in LINE_DIRECTIONS:
            lines = self._tally(points[left], np.tile(direction, (len(left), 1)), clock)
            if self.oriented:
                balanced, within = lines.signed_total == 0, lines.signed_ahead != 0
            else:
                balanced, within = lines.total % 2 == 0, lines.ahead % 2 == 1
            votes[left] += np.where(within, 1, -1) * (lines.certified & balanced)
            votes[left[lines.touching]] = MAJORITY
            left = left[np.abs(votes[left]) < MAJORITY]
            if not len(left):
                return votes > 0
        raise InputError(
            f"shape: its surfaces do not close up around the point {points[left[0]].tolist()}"
        )

    def _tally(self, points: Floats, directions: Floats, clock: Budget) -> _Tally:
        endless = np.full(len(points), np.inf)
        origins, along, *limits = map(read_only, (points, directions, -endless, endless))
        rays = Rays(origins, along, limits[0], limits[1], True)
        sums = np.zeros((len(_Tally._fields), len(points)), np.int64)
        # Member by member: merged, the faces at which two solids touch would be one hit.
        for found in self._target.by_caster(rays, clock):
            depth, rate = touching_depths(found, rays, self._target.extents[found.member])
            signs, ahead = np.sign(dots(found.normals, directions[found.ray])), found.t > 0
            touching = np.abs(found.t) * rate <= depth
            terms = np.ones(len(signs)), ahead, signs, signs * ahead, ~found.certified, touching
            np.add.at(sums.T, found.ray, np.column_stack(terms).astype(np.int64))
        return _Tally(sums[0], sums[1], sums[2], sums[3], sums[4] == 0, sums[5] > 0)
