"""Rays against an implicit surface: a plain pass, precise passes, then exact arithmetic.

Each stage takes only the rays that the one before could not decide.
"""

import math
from fractions import Fraction

import numpy as np

from cadroots.algebra.polynomial import Polynomial
from cadroots.geometry.base import prepared
from cadroots.geometry.implicit.shape import Implicit
from cadroots.numerics.arrays import Floats, Ints, Records
from cadroots.numerics.vectors import put_at, vector
from cadroots.queries.raycast.batch import NOTHING, Found, Rays, joined
from cadroots.queries.raycast.implicit.exact import ExactSurface
from cadroots.queries.raycast.implicit.horner import STEP_ROW, horner_steps
from cadroots.queries.raycast.implicit.line_restriction import PreparedShape
from cadroots.queries.raycast.implicit.packets import PACKET_HIT, RayQueue, cast_packets
from cadroots.runtime.budget import Budget
from cadroots.runtime.kernels import kernel
from cadroots.runtime.memory import raw
from cadroots.runtime.simd import PACKET_WIDTH

SMALLEST_TERM = 2.0**-200
"""Bounds take no coefficient as smaller. With the floor on coordinates, no product of a
coefficient and its coordinates is below 2^-800, so 2^-106 of one is still above the underflow."""

SPARE_PASSES = 12
"""Precise passes beyond two for each root. A ray that needs more is cast exactly."""

COEFFICIENT_ERROR, MAX_ROUNDED_DEGREE = 2.0**-50, 12
"""Coefficients with as many digits as a float are taken as rounded by this much, but only to tell
a node that the rounding has opened. At higher degrees it would swamp whole parts of a surface."""


class PreparedImplicit:
    """An implicit surface in the forms that the stages take. It is kept while the surface lives."""

    def __init__(self, implicit: Implicit) -> None:
        frame, n = implicit._normalisation, implicit._polynomial.total_degree
        local = frame.local
        gradient = [local.derivative(axis) for axis in range(3)]
        programs = [horner_steps(p) for p in (local, *gradient)]
        steps = [step for program in programs for step in program]
        sums = np.zeros(n + 2)
        for exponents, c in local.terms.items():
            sums[sum(exponents)] += _constant(c)[2]
        coefficient_error = (
            COEFFICIENT_ERROR
            if n <= MAX_ROUNDED_DEGREE and _looks_rounded(implicit._polynomial)
            else 0.0
        )
        self.exact = ExactSurface(implicit, programs, coefficient_error)
        self.shape = PreparedShape(
            steps=np.array(
                [
                    (s.action, s.slot, s.degree, s.axis, s.power, *_constant(s.constant))
                    for s in steps
                ],
                STEP_ROW,
            ),
            starts=np.cumsum([0, *map(len, programs)], dtype=np.int64),
            exponents=(3 * np.array([e for p in gradient for e in p.terms]) + range(3)).ravel(),
            factors=np.array([float(c) for p in gradient for c in p.terms.values()]),
            term_starts=np.cumsum([0, *(len(p.terms) for p in gradient)], dtype=np.int64),
            sums=sums,
            shares=np.array([[1 / math.comb(n, k)] * PACKET_WIDTH for k in range(n + 1)]),
            slabs=implicit._local_slabs(),
            centre=np.array(frame.centre),
            unit=frame.unit,
            extent=float(self.exact.extent),
            floor=2.0 ** -(600 // n),
            coefficient_error=coefficient_error,
        )
        self.cost = 8 * n * n + sum(step.power * (step.degree + step.power) for step in programs[0])


def _constant(exact: Fraction) -> tuple[float, float, float]:
    high = float(exact)
    return high, float(exact - Fraction(high)), max(abs(high), SMALLEST_TERM) if exact else 0.0


def _looks_rounded(polynomial: Polynomial) -> bool:
    """Tell whether some coefficient has 14 significant digits or more, in base 2 and in base 10."""
    for c in polynomial.terms.values():
        digits = abs(c.numerator)
        for prime in 2, 5:
            while digits % prime == 0:
                digits //= prime
        if digits > 10**13:
            return True
    return False


class ImplicitCaster:
    """Casts chunks of rays at one member of a target."""

    extent = 0.0  # its roots are those of the exact input, however far the surface reaches

    def __init__(self, implicit: Implicit, member: int) -> None:
        self.surface = prepared(implicit, PreparedImplicit)
        self.member, self.most_hits, self.cost = (
            member,
            implicit._polynomial.total_degree,
            self.surface.cost,
        )

    def __call__(self, rays: Rays, clock: Budget) -> Found:
        count, most = len(rays.origins), self.most_hits if rays.all_hits else 1
        found, counts = np.empty(count * most, PACKET_HIT), np.zeros(count, np.int64)
        queue = RayQueue(np.arange(count, dtype=np.int64), rays.t_min.copy(), found, counts)
        for done in range(2 * self.most_hits + SPARE_PASSES):
            staying = cast_packets(self.surface.shape, rays, done > 0, queue)
            queue = queue._replace(waiting=queue.waiting[:staying])
            if not staying:
                break
            clock.check()
        counts[queue.waiting] = -1
        undecided = np.flatnonzero(counts < 0)
        total = counts.sum() + len(undecided)
        ray, t, normals = np.empty(total, np.int64), np.empty(total), np.empty((total, 3))
        _gather(found, counts, ray, t, normals)
        proved = Found.on(self.member, ray, t, normals, np.ones(total, bool))
        return joined([proved, self._exactly(rays, undecided, clock)]) if len(undecided) else proved

    def _exactly(self, rays: Rays, chosen: Ints, clock: Budget) -> Found:
        rows = []
        for ray in chosen.tolist():
            clock.check()
            origin, direction = rays.origins[ray].tolist(), rays.directions[ray].tolist()
            limits = float(rays.t_min[ray]), float(rays.t_max[ray])
            hits = self.surface.exact.cast(origin, direction, *limits)
            rows += [(ray, *hit) for hit in (hits if rays.all_hits else hits[:1])]
        if not rows:
            return NOTHING
        return Found.on(self.member, *map(np.array, zip(*rows, strict=True)))


@kernel
def _gather(found: Records, counts: Ints, rays: Ints, t: Floats, normals: Floats) -> None:
    """Fill in the ray, t and normal of each recorded hit."""
    row, room = 0, len(found) // len(counts)
    for ray in range(len(counts)):
        for hit in range(raw(counts)[ray]):
            own = raw(found)[ray * room + hit]
            raw(rays)[row], raw(t)[row] = ray, own.t
            put_at(raw(normals), 3 * row, vector(own.normal))
            row += 1
