"""Casts one ray at an implicit surface in exact arithmetic. This is what defines a hit.

Along the ray the surface is a polynomial g, which is monotone between its turning points. A ray
touches the surface where |g| is no more than the tolerance of each coordinate times the gradient.
The candidates for hits are the roots of g, and the turning points and ends at which the ray
touches. Neighbouring candidates between which it keeps touching are one hit.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cadroots.algebra.integer_roots import (
    Coefficients,
    crossing,
    derivative,
    may_vanish,
    root_bits,
    roots,
    value,
)
from cadroots.algebra.polynomial import Polynomial
from cadroots.geometry.implicit.shape import Implicit
from cadroots.numerics.rounding import nearest_float, over_one_denominator
from cadroots.queries.raycast.batch import GRAZE_BITS
from cadroots.queries.raycast.implicit.horner import ADD, PUSH, SLOTS, HornerStep

GRID_BITS = 72
"""t is found on a grid this many bits finer than the smallest root and than the ray's reach."""

FAR_BITS = 20
"""Past 2^20 times the ray's reach the tolerance stops growing, for the purpose of making a hit.
Otherwise every ray parallel to a surface would touch it in the end."""

STRETCH_BITS = 30
"""A ray that touches for longer than 2^-30 of its reach before a root runs inside the surface."""

AT_ROOT, AT_TURN, AT_END = range(3)


class ExactHit(NamedTuple):
    """One hit of one ray."""

    t: float
    normal: list[float]
    certified: bool


class ExactSurface:
    """An implicit surface with integer coefficients, in its own frame."""

    def __init__(
        self, implicit: Implicit, programs: list[list[HornerStep]], coefficient_error: float
    ) -> None:
        self.frame = frame = implicit._normalisation
        self.slabs = implicit._slabs
        self.degree = implicit._polynomial.total_degree
        self.extent = min(max(map(abs, frame.centre)) + frame.size, np.finfo(float).max)
        self.coefficient_error = coefficient_error
        self.scale = frame.local.packed().scale
        self.programs = [
            [(step, int(step.constant * self.scale)) for step in steps] for steps in programs
        ]

    def cast(
        self, origin: list[float], direction: list[float], t_min: float, t_max: float
    ) -> list[ExactHit]:
        """Return the hits of one ray."""
        return _IntegerRay(self, origin, direction).hits(t_min, t_max)

    def near_node(self, point: list[Fraction]) -> bool:
        """Tell whether a local point is at a node that the rounding of the coefficients has opened.

        That is a saddle of the polynomial whose value is not zero, but within that rounding. The
        neck or gap that it leaves is as wide as the square root of the rounding.
        """
        local = self.frame.local
        size = Polynomial("xyz", {e: abs(c) for e, c in local.terms.items()})
        rounding = size.evaluate(map(abs, point)) * Fraction(self.coefficient_error)
        if not abs(level := local.evaluate(point)) < rounding:
            return False
        slopes = [local.derivative(axis) for axis in range(3)]
        gradient = np.array([nearest_float(p.evaluate(point)) for p in slopes])
        hessian = [
            [nearest_float(p.derivative(k).evaluate(point)) for k in range(3)] for p in slopes
        ]
        if not (np.isfinite(hessian).all() and np.isfinite(gradient).all()):
            return False
        curvatures, axes = np.linalg.eigh(hessian)
        flattest, steepest = np.abs(curvatures).min(), np.abs(curvatures).max()
        if not (curvatures[0] < 0 < curvatures[2] and flattest > 2.0**-10 * steepest):
            return False
        rises = (gradient @ axes) ** 2 / (2 * curvatures)
        saddle, limit = abs(nearest_float(level) - rises.sum()), nearest_float(rounding)
        # A true node leaves only third-order terms here, which are some 2^-25 of the rounding.
        return bool(np.abs(rises).sum() <= limit and 2.0**-16 * limit < saddle <= limit)


class _IntegerRay:
    """A ray in integers. At t = x * dt_ds its local point is (point + x * heading) / 2^bits."""

    def __init__(self, surface: ExactSurface, origin: list[float], direction: list[float]) -> None:
        self.surface, self.world = surface, (origin, direction)
        frame = surface.frame
        unit_bits = math.frexp(frame.unit)[1] - 1
        numbers = [*origin, *frame.centre, float(surface.extent)]
        lengths, length_scale = over_one_denominator(numbers, 1 << max(-unit_bits, 0))
        heading, heading_scale = over_one_denominator(direction)
        length_bits, heading_bits = length_scale.bit_length() - 1, heading_scale.bit_length() - 1
        offset = [o - c for o, c in zip(lengths[:3], lengths[3:6], strict=True)]
        self.bits = length_bits + unit_bits
        g, *gradient = (
            _expand(steps, offset, heading, self.bits, surface.degree) for steps in surface.programs
        )

        reach = max(map(abs, lengths[:3])) + lengths[6]
        finest = reach.bit_length() - max(map(abs, heading)).bit_length()
        if any(g[:-1]):
            without_zero_roots = g[next(k for k, c in enumerate(g) if c) :]
            finest = min(finest, -root_bits(without_zero_roots[::-1]))
        grid = max(GRID_BITS - finest, 0)
        self.g, *self.gradient = (
            [c << grid * (surface.degree - k) for k, c in enumerate(p)] for p in (g, *gradient)
        )
        self.bits += grid
        self.dt_ds = Fraction(2) ** (heading_bits - length_bits - grid)
        self.point, self.heading = [c << grid for c in offset], heading
        self.origin = [abs(c) << grid for c in lengths[:3]]
        self.extent, self.speed = lengths[6] << grid, max(map(abs, heading))
        self.reach = (reach << grid) // self.speed

    def hits(self, t_min: float, t_max: float) -> list[ExactHit]:
        """Return every hit in the range."""
        low, high = (t if math.isinf(t) else Fraction(t) / self.dt_ds for t in (t_min, t_max))
        low, high, entry, leaving = self._clipped(low, high)
        if low > high:
            return []
        bound = 1 << max(root_bits(self.g) + 1, 1) if self.g else 1
        first = min(-bound, math.floor(min(high, 0))) if low == -math.inf else math.ceil(low)
        last = max(bound, first) if high == math.inf else max(math.floor(high), first)
        self.reach += max(first, 0)
        ends = [x for x, limit in ((first, low), (last, high)) if abs(limit) != math.inf]
        if first <= 0 <= last:
            ends.append(0)
        groups = self._groups(first, last, ends, bound) if self.g else [[(min(ends), AT_END)]]
        hits = []
        for group in groups:
            x, certified = self._place(group, ends)
            # A touch that the padded bounds cut short is reported on the true wall.
            wall = (
                entry if x == first and x < entry else leaving if x == last and x > leaving else x
            )
            moves = not certified and low <= wall <= high
            moves = moves and abs(Fraction(wall) - x) <= self.reach >> STRETCH_BITS
            t = nearest_float(Fraction(wall if moves else x) * self.dt_ds)
            if math.isfinite(t):
                hits.append(
                    ExactHit(min(max(t, t_min), t_max), self._normal(x), certified and x <= high)
                )
        return hits

    def _clipped(
        self, low: Fraction | float, high: Fraction | float
    ) -> tuple[Fraction | float, ...]:
        """Return the range within the tolerance of the bounds, and the range truly within them."""
        entry, leaving = low, high
        origin = [Fraction(c) for c in self.world[0]]
        direction = [Fraction(c) * self.dt_ds for c in self.world[1]]
        length = Fraction(self.surface.frame.unit) / 2 ** (self.bits + GRAZE_BITS)
        for normal, *walls in self.surface.slabs:
            position, speed = (
                sum(n * c for n, c in zip(normal, vector, strict=True) if n)
                for vector in (origin, direction)
            )
            for wall, outwards in zip(walls, (-1, 1), strict=True):
                x = (wall - position) / speed if speed else Fraction()
                tolerance = zip(normal, self._tolerance(math.ceil(abs(x))), strict=True)
                room = (wall - position) * outwards + sum(abs(n) * d for n, d in tolerance) * length
                if speed * outwards > 0:
                    high, leaving = min(high, room / abs(speed)), min(leaving, x)
                elif speed:
                    low, entry = max(low, -room / abs(speed)), max(entry, x)
                elif room < 0:
                    return 1, 0, 1, 0
        return low, high, entry, leaving

    def _groups(
        self, first: int, last: int, ends: list[int], bound: int
    ) -> list[list[tuple[int, int]]]:
        """Return the candidates (x, kind) of each hit."""
        g, slope = self.g, derivative(self.g)
        low, high = max(first, -bound), min(last, bound)
        turns = roots(slope, low, high) if low <= high else []
        nodes = sorted({first, last, *turns, *ends, *(x for x in (low, high) if first < x < last)})
        values = [value(g, x) for x in nodes]
        candidates = []
        for x, y in zip(nodes, values, strict=True):
            if x in turns:
                if may_vanish(g, x) or self._touches(x, capped=True):
                    candidates.append((x, AT_TURN))
            elif not y:
                candidates.append((x, AT_ROOT if value(slope, x) else AT_TURN))
            elif x in ends and (may_vanish(g, x) or self._ends_on_surface(x)):
                candidates.append((x, AT_END))
        for (a, before), (b, after) in pairwise(zip(nodes, values, strict=True)):
            if before and after and (before < 0) != (after < 0):
                candidates.append((crossing(g, a, b), AT_ROOT))
        groups: list[list[tuple[int, int]]] = []
        for x, kind in sorted(candidates):
            previous = groups[-1][-1][0] if groups else None
            if previous is None or not self._linked(
                previous, x, [n for n in turns if previous < n < x]
            ):
                groups.append([])
            groups[-1].append((x, kind))
        return groups

    def _place(self, group: list[tuple[int, int]], ends: list[int]) -> tuple[int, bool]:
        """Return where to report a hit, and whether it is one simple root and no stretch."""
        start, kind = group[0]
        crossings = [x for x, kind in group if kind == AT_ROOT]
        turns = [x for x, kind in group if kind == AT_TURN]
        middle = turns or crossings or [start]
        x = middle[len(middle) // 2]
        if kind == AT_END and x - start > (self.reach + abs(start)) >> STRETCH_BITS:
            return start, False
        if len(crossings) != 1 or turns:
            return x, False
        onwards = x + (self.reach >> 4)
        return x, x not in ends or not (self._touches(onwards) and self._linked(x, onwards, []))

    def _tolerance(self, x: int) -> list[int]:
        """Return the tolerance of each coordinate at x >= 0, times 2^(bits + GRAZE_BITS)."""
        shared = min(self.extent, max(self.origin) + x * self.speed)
        return [o + x * abs(h) + shared for o, h in zip(self.origin, self.heading, strict=True)]

    def _touches(self, x: int, *, capped: bool = False) -> bool:
        tolerance = self._tolerance(min(abs(x), self.reach << FAR_BITS) if capped else abs(x))
        allowed = sum(d * abs(value(p, x)) for d, p in zip(tolerance, self.gradient, strict=True))
        if abs(value(self.g, x)) << (self.bits + GRAZE_BITS) <= allowed:
            return True
        pairs = zip(self.point, self.heading, strict=True)
        point = [Fraction(p + x * h, 1 << self.bits) for p, h in pairs]
        return bool(self.surface.coefficient_error) and self.surface.near_node(point)

    def _ends_on_surface(self, x: int) -> bool:
        """Like `_touches`, but an end that is very far away must also be about to cross."""
        if abs(x) > self.reach << FAR_BITS and (
            abs(value(self.g, x)) << FAR_BITS > abs(x * value(derivative(self.g), x))
        ):
            return False
        return self._touches(x, capped=True)

    def _linked(self, a: int, b: int, turns: list[int]) -> bool:
        """Tell whether the ray touches all the way between two candidates.

        It is tested at the turning points, where |g| peaks, and at distances from the nearer
        candidate that fall off geometrically, since the tolerance is least there.
        """
        near, gap = (a, b - a) if abs(a) <= abs(b) else (b, a - b)
        if abs(gap) <= abs(near) >> GRAZE_BITS:  # the rounding of t itself joins them
            return True
        smallest = max(abs(near) + self.reach >> GRAZE_BITS, 4 * self.surface.degree)
        shifts = range(1, (abs(gap) // smallest).bit_length(), 6)
        return all(map(self._touches, [*turns, *(near + (gap >> shift) for shift in shifts)]))

    def _normal(self, x: int) -> list[float]:
        """Return the unit gradient; where that is zero, the one just before, or the way back."""
        options = ([value(p, at) for p in self.gradient] for at in (x, x - 1))
        vector = next(filter(any, options), [-h for h in self.heading])
        largest = max(map(abs, vector))
        scaled = [c / largest for c in vector]
        return [c / math.hypot(*scaled) for c in scaled]


def _expand(
    steps: Sequence[tuple[HornerStep, int]],
    point: list[int],
    heading: list[int],
    bits: int,
    degree: int,
) -> Coefficients:
    """Run steps with whole constants on (point + y * heading) / 2^bits, clearing denominators."""
    stack: list[Coefficients] = [[]] * SLOTS
    for (action, slot, _, axis, power, _, rank), constant in steps:
        p = [0] if action == PUSH else stack[slot]
        if action == ADD:
            short, long = sorted((p, stack[slot + 1]), key=len)
            p = [a + b for a, b in zip(short, long, strict=False)] + long[len(short) :]
        else:
            x, dx = point[axis], heading[axis]
            for _ in range(power):
                p = [x * a + dx * b for a, b in zip([*p, 0], [0, *p], strict=True)]
            p[0] += constant << bits * (degree - rank)
        stack[slot] = p
    p = stack[0]
    while p and not p[-1]:
        p.pop()
    return p
