"""Compares `raycast` with exact root isolation, mostly on rays that are nearly degenerate.

    python -m tests.differential.rays [--rays 100000] [--seed 0]

It fails on a lost root, a false or missing certificate, a hit that is not on the surface, a place
reported twice, a graze that is missed, and a first hit that is not the first of all hits.
"""

import argparse
import math
import sys
from collections import Counter
from functools import cached_property
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

import cadroots as cr
from tests.support.ray_oracle import Oracle, rational, real_roots
from tests.support.workloads import PHI, SURFACES

ULP = 2.0**-52
TOUCHING_ULPS, CLEAR_ULPS = 8, 64
"""A ray nearer to the surface than the first must hit; one beyond the second must not."""

NECK = 1e-5
"""The Barth sextic's rounded coefficients open its nodes. Where the gradient is below this, a
ray may hit one."""

BATCH = 50


class Case(NamedTuple):
    text: str
    half_width: float
    singular: tuple = ()
    centre: tuple = (0.0, 0.0, 0.0)


def chebyshev_nodes():
    a, b = math.cos(math.pi / 8), math.cos(math.pi / 4)
    return (a, a, b), (a, 0.0, -a), (b, -a, a)


def moved(text, centre):
    for name, shift in zip("xyz", centre, strict=True):
        text = text.replace(name, f"({name} - ({shift}))")
    return text


FAR = (1e6, -2e5, 3e5)
CASES = {
    "torus": Case(*SURFACES["torus"]),
    "barth": Case(*SURFACES["barth"], ((1.0, 0.0, 0.0), (0.5, PHI / 2, 0.5 / PHI))),
    "chmutov8": Case(*SURFACES["chmutov8"], chebyshev_nodes()),
    "far torus": Case(moved(SURFACES["torus"][0], FAR), 1.5, (), FAR),
    "sphere": Case("x^2 + y^2 + z^2 - 1", 1.2),
    "cone": Case("(x - 0.1)^2 + y^2 - z^2", 1.0, ((0.1, 0.0, 0.0),)),
    "saddle": Case("x*y - z", 2.0),
    "umbrella": Case("x^2 - y^2*z", 1.5, ((0.0, 0.0, 0.0), (0.0, 0.0, 0.7), (0.0, 0.0, -0.4))),
    "heart": Case("(x^2 + 9/4*y^2 + z^2 - 1)^3 - x^2*z^3 - 9/80*y^2*z^3", 1.4, ((0.0, 0.0, 1.0),)),
    "thin shell": Case("(x^2 + y^2 + z^2 - 1)*(x^2 + y^2 + z^2 - 1.00000001)", 1.2),
    "degree 30": Case("x^30 + y^30 + z^30 - 1", 1.2),
}
WEIGHTS = np.array([4, 4, 4, 2, 2, 2, 2, 2, 2, 1, 0.25])
FAMILIES = ("random", "graze", "graze", "graze", "singular", "on surface", "axial", "far", "ends")


def unit(vector):
    return vector / np.linalg.norm(vector)


def surface_point(rng, case, oracle):
    """Return a point within a few ulps of the surface, and the unit normal there."""
    while True:
        origin = case.centre + rng.uniform(-1, 1, 3) * case.half_width
        direction = unit(rng.normal(size=3))
        roots = [t for t, _ in real_roots(oracle.along(origin, direction)) if abs(float(t)) < 2]
        if roots:
            point = origin + float(roots[rng.integers(len(roots))]) * direction
            return point, unit(
                np.array([float(oracle.along(point, direction, k)(0)) for k in (1, 2, 3)])
            )


def make_ray(rng, family, case, point, normal):
    """Return an origin and a direction. Where a family aims at something, it is at t = 2."""
    direction = unit(rng.normal(size=3))
    aim = case.centre + rng.uniform(-1, 1, 3) * case.half_width
    nudge = rng.choice([0, 1, 1, -1, -1]) * 10 ** rng.uniform(-17, -6)
    if family == "axial":
        direction = rng.permutation([1.0, rng.choice([0, 1, -1]), nudge])
        aim = np.where(rng.random(3) < 0.5, np.round(aim * 2) / 2, aim)
    elif family == "singular" and case.singular:
        aim = case.singular[rng.integers(len(case.singular))] + nudge * rng.normal(size=3)
    elif family != "random":
        aim = point + nudge * normal
        if family in ("graze", "singular") or rng.random() < 0.3:
            direction = unit(np.cross(normal, direction))
    if family == "on surface":
        return aim, direction
    if family == "far":
        return aim - 10 ** rng.uniform(2, 6) * direction, direction
    length = 1.0 if family == "axial" else rng.uniform(0.5, 2)
    return aim - 2 * length * direction, length * direction


class Truth:
    """What exact arithmetic says about one ray. Places along it are floats or rationals."""

    def __init__(self, oracle, case, origin, direction):
        self.case, self.origin, self.direction = case, origin, direction
        self.g, *self.gradient = (oracle.along(origin, direction, which) for which in range(4))
        self.speed = np.abs(direction).max()

    @cached_property
    def turns(self):
        return [t for t, _ in real_roots(self.g.derivative())] if self.g.degree() > 1 else []

    def within(self, t, leeway):
        """Tell whether moving each coordinate by its leeway reaches the surface, to first order."""
        t = rational(t) if isinstance(t, float) else t
        reach = sum(abs(p(t)) * rational(d) for p, d in zip(self.gradient, leeway, strict=True))
        return abs(self.g(t)) <= reach

    def sizes(self, t):
        return np.abs(self.origin) + abs(float(t)) * np.abs(self.direction)

    def must_touch(self, t):
        return self.within(t, TOUCHING_ULPS * ULP * self.sizes(t))

    def may_touch(self, t):
        size = self.sizes(t).max() + np.abs(self.case.centre).max()
        if self.within(t, [CLEAR_ULPS * ULP * size] * 3):
            return True
        slopes = [float(p(rational(float(t)))) for p in self.gradient]
        return self.case is CASES["barth"] and math.hypot(*slopes) < NECK

    def crowded(self, root):
        """Tell whether the polynomial turns within the rounding of t from a root."""
        return any(abs(float(turn - root)) <= 16 * ULP * abs(float(root)) for turn in self.turns)

    def accurate(self, t, exact):
        return abs(t - float(exact)) <= 1e-9 * max(1 / self.speed, 1e-6 * abs(t))

    def stands_for(self, t, exact):
        """Tell whether a hit at t may be the report of a contact at an exact place."""
        return self.accurate(t, exact) or self.joined(rational(t), exact)

    def joined(self, one, other):
        """Tell whether the ray may touch all the way between two places."""
        a, b = sorted((one, other))
        return all(map(self.may_touch, [(a + b) / 2, *(x for x in self.turns if a < x < b)]))

    def singular(self, root):
        """Tell whether, within the rounding of a root, the gradient changes by more than itself."""
        step = rational(CLEAR_ULPS * ULP * self.sizes(root).max() / self.speed)
        change = max(abs(p(root + step) - p(root)) for p in self.gradient)
        return change > max(abs(p(root)) for p in self.gradient)

    def doubtful(self, root, low):
        """Tell whether a simple root is at a singular point, in a graze, or in a first touch."""
        if self.singular(root):
            return True
        places = [*self.turns, low]
        return self.crowded(root) or any(self.may_touch(x) and self.joined(x, root) for x in places)


def faults(truth, t_min, t_max, found, certified):
    """Yield what is wrong with the hits of one ray."""
    if truth.g.is_zero():
        if found != [t_min] or certified[0]:
            yield "a ray inside the surface must hit once, at t_min"
        return
    low, high = rational(t_min), rational(min(t_max, sys.float_info.max))
    roots = {t: multiplicity for t, multiplicity in real_roots(truth.g) if low <= t <= high}
    unproved = [t for t, proved in zip(found, certified, strict=True) if not proved]
    for t in compress(found, certified):
        nearest = min(roots, key=lambda root: abs(root - rational(t)), default=None)
        if roots.pop(nearest, 0) != 1:
            yield f"false certificate at {t!r}"
        elif not truth.accurate(t, nearest):
            yield f"inaccurate hit at {t!r}, not {float(nearest)!r}"
    for t in unproved:
        if not any(map(truth.may_touch, [t, *(x for x in truth.turns if truth.accurate(t, x))])):
            yield f"the hit at {t!r} is not on the surface"
    for root, multiplicity in roots.items():
        if not any(truth.stands_for(t, root) for t in unproved):
            yield f"lost root at {float(root)!r}"
        elif multiplicity == 1 and not truth.doubtful(root, low):
            yield f"missing certificate at {float(root)!r}"
    horizon = rational(1e5 * (1 + np.abs(truth.origin).max()) / truth.speed)
    for turn in truth.turns:
        grazes = low <= turn <= min(high, horizon) and truth.must_touch(turn)
        if grazes and not any(truth.stands_for(t, turn) for t in found):
            yield f"missed graze at {float(turn)!r}"
    for a, b in pairwise(map(rational, found)):
        between = [(a + b) / 2, *(t for t in truth.turns if a < t < b)]
        if b <= a or (b < horizon and all(map(truth.must_touch, between))):
            yield f"one place reported twice, at {float(a)!r} and {float(b)!r}"


def run(count, seed, progress=False):
    """Check `count` rays; return a tally of what was seen and a list of faults."""
    rng = np.random.default_rng(seed)
    tally, problems, loaded = Counter(), [], {}
    size = min(BATCH, max(count // 60, 1))
    for _ in tqdm(range(0, count, size), disable=not progress, leave=False):
        name, family = rng.choice(list(CASES), p=WEIGHTS / WEIGHTS.sum()), rng.choice(FAMILIES)
        case = CASES[name]
        if name not in loaded:
            loaded[name] = cr.Implicit(case.text), Oracle(case.text)
        surface, oracle = loaded[name]
        places = [surface_point(rng, case, oracle) for _ in range(0, size, 5)]
        rays = np.array([make_ray(rng, family, case, *places[k // 5]) for k in range(size)])
        t_min, t_max = (
            [(0.0, 2.0), (2.0, math.inf)][rng.integers(2)] if family == "ends" else (0.0, math.inf)
        )
        limits = {"t_min": t_min, "t_max": t_max}
        hits = cr.raycast(surface, rays[:, 0], rays[:, 1], all_hits=True, **limits)
        firsts = cr.raycast(surface, rays[:, 0], rays[:, 1], **limits).first_t
        tally.update(rays=size, hits=len(hits), certified=int(hits.certified.sum()))
        for number, (origin, direction) in enumerate(rays):
            own = hits.ray == number
            found, certified = hits.t[own].tolist(), hits.certified[own].tolist()
            wrong = list(
                faults(Truth(oracle, case, origin, direction), t_min, t_max, found, certified)
            )
            if not math.isclose(firsts[number], hits.first_t[number], rel_tol=1e-9, abs_tol=1e-9):
                wrong.append(f"first hit {firsts[number]!r} differs from all hits")
            ray = f"{origin.tolist()}, {direction.tolist()}, {limits}"
            problems += [f"{name}, {family}: {fault}; ray {ray} gave {found}" for fault in wrong]
    return tally, problems


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rays", type=int, default=100_000)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    tally, problems = run(options.rays, options.seed, progress=sys.stderr.isatty())
    print(*problems, sep="\n")
    print(
        ", ".join(f"{count} {name}" for name, count in tally.items()), f"and {len(problems)} faults"
    )
    return bool(problems)


if __name__ == "__main__":
    sys.exit(main())
