"""Curve queries against the exact oracle: python -m tests.differential.curves [COUNT [FIRST_SEED]]

Most cases lie close to a degenerate one, by a distance spread over 1e-17 to 1e-3.
"""

import collections
import math
import multiprocessing
import sys

import numpy as np

import cadroots as cr
from tests.support import curves as c
from tests.support.oracle import intersections


def nudge(rng, shape=2):
    return rng.normal(size=shape) * 10 ** rng.uniform(-17, -3)


def generic(rng):
    return c.random_nurbs(rng, 5), c.random_nurbs(rng, 5)


def crossing_itself(rng):
    return c.random_nurbs(rng) if rng.random() < 0.6 else c.random_bezier(rng, 5), None


def wide_weights(rng):
    return [c.random_bezier(rng, rational=True, spread=rng.uniform(1, 5)) for _ in "ab"]


def far_or_scaled(rng):
    factor = 10 ** rng.choice([rng.uniform(-12, 12), rng.uniform(-30, 30)])
    shift = factor * rng.normal(size=2) * 10 ** rng.uniform(0, 9)
    return [c.moved(c.random_bezier(rng), factor, shift) for _ in "ab"]


def unequal_sizes(rng):
    a, small = c.random_bezier(rng), c.moved(c.random_bezier(rng), 10 ** rng.uniform(-8, -2))
    return a, c.moved(small, shift=c.point(a, rng.random()) - c.point(small, rng.random()))


def near_tangent(rng):
    a, b = c.random_bezier(rng), c.random_bezier(rng)
    return a, c.moved(c.touching(rng, a, rng.random(), b, rng.random()), shift=nudge(rng))


def near_flat_tangent(rng):
    base = rng.normal(size=3)
    lifted = np.append(base, np.zeros(rng.integers(1, 3)))
    lifted[-1] = rng.uniform(0.5, 2)
    lifted[rng.integers(3)] += nudge(rng, ())
    turn = c.rotation(rng.uniform(0, 7))
    return [
        c.moved(c.graph(k, -rng.uniform(0.2, 1), rng.uniform(0.2, 1)), turn) for k in (base, lifted)
    ]


def near_overlap(rng):
    a = c.random_bezier(rng, int(rng.integers(1, 4)))
    b = a if rng.random() < 0.4 else c.part(a, *rng.uniform(-0.1, 1.1, 2).clip(0, 1) * [0.5, 1])
    return a, c.moved(b, shift=nudge(rng, np.shape(b["control_points"])))


def near_end_or_knot(rng):
    a, b = c.random_nurbs(rng, 5), c.random_nurbs(rng, 4)
    (p, knots_a), (q, knots_b) = c.knots_of(a), c.knots_of(b)
    s = rng.choice(knots_a[p:-p]) if rng.random() < 0.5 else rng.uniform(*c.domain(a))
    return a, c.moved(b, shift=c.point(a, s) - c.point(b, rng.choice(knots_b[q:-q])) + nudge(rng))


def near_cusp(rng):
    cusp = {"control_points": [[0, 0], [1, 1], [0, 1], [1, 0]]}
    a = c.moved(c.part(cusp, rng.uniform(0, 0.4), 1), rng.normal(size=(2, 2)), nudge(rng, (4, 2)))
    if rng.random() < 0.4:
        return a, None
    b, tip = c.random_bezier(rng, 2), min(np.linspace(0.1, 0.55, 400), key=lambda t: speed(a, t))
    return a, c.moved(b, shift=c.point(a, tip) - c.point(b, rng.random()) + nudge(rng))


def speed(bezier, t):
    legs = np.diff(bezier["control_points"], axis=0)
    return np.linalg.norm((1 - t) ** 2 * legs[0] + 2 * t * (1 - t) * legs[1] + t * t * legs[2])


def on_a_grid(rng):
    return [{"control_points": rng.integers(0, 4, (rng.integers(2, 5), 2)).tolist()} for _ in "ab"]


FAMILIES = [
    generic,
    crossing_itself,
    wide_weights,
    far_or_scaled,
    unequal_sizes,
    near_tangent,
    near_tangent,
    near_flat_tangent,
    near_overlap,
    near_end_or_knot,
    near_cusp,
    on_a_grid,
]


def case(seed):
    family = FAMILIES[seed % len(FAMILIES)]
    return family.__name__, *family(np.random.default_rng(seed))


def query(a, b, **options):
    if b is None:
        return cr.self_intersect(cr.Curve(**a), **options)
    return cr.intersect(cr.Curve(**a), cr.Curve(**b), **options)


def stay_close(a, b, start, end, tol):
    """Tell whether a stays within tol of b on the way between two pairs of parameters."""
    for share in np.linspace(0, 1, 9):
        s = start[0] + share * (end[0] - start[0])
        lo, hi = sorted([start[1], end[1]])
        for _ in range(60):
            left, right = (2 * lo + hi) / 3, (lo + 2 * hi) / 3
            gaps = c.gap(a, s, b, left), c.gap(a, s, b, right)
            if min(gaps) <= tol:
                break
            lo, hi = (lo, right) if gaps[0] < gaps[1] else (left, hi)
        else:
            return False
    return True


def fault(a, b, found, exact):
    """Return what is wrong with an answer, or None."""
    other = b or a
    tol = c.default_tol(a, other)
    roots = np.array([[root["s"], root["t"]] for root in exact["points"]]).reshape(-1, 2)
    lo, hi = found.enclosures[:, None, :, 0], found.enclosures[:, None, :, 1]
    holds = ((lo <= roots) & (roots <= hi)).all(axis=2)
    if (holds[found.certified].sum(axis=1) != 1).any():
        return "a false certificate"
    if (holds.sum(axis=0) > 1).any():
        return "a root is reported twice"

    for root, params, held in zip(exact["points"], roots, holds.T, strict=True):
        if not held.any():
            # The root must then be the same place as something that is reported.
            same_place = np.linalg.norm(found.points - root["point"], axis=1) <= 2 * tol
            ends = [end for o in found.overlaps for end in zip(o.a, o.b, strict=True)]
            shared = any(o.a[0] <= params[0] <= o.a[1] for o in found.overlaps)
            if not (
                shared
                or (same_place & ~found.certified).any()
                or any(stay_close(a, other, params, end, 2 * tol) for end in ends)
                or (b is None and stay_close(a, a, params, [params.mean()] * 2, 2 * tol))
                or (b is None and c.gap(a, c.domain(a)[0], a, params[0]) <= 2 * tol)
            ):
                return f"the root {params} is lost"
        elif root["sine"] > 1e-3 and not found.certified[held][0]:
            box = found.enclosures[held][0]
            if found.kinds[held][0] == "transversal" and not any(
                lo <= knot <= hi
                for curve, (lo, hi) in zip((a, other), box, strict=True)
                for knot in c.knots_of(curve)[1]
            ):
                return f"the crossing {params} is not certified"

    for (s, t), place in zip(found.params, found.points, strict=True):
        # Where a curve is very fast, one ulp of its parameter is more than tol.
        resolution = sum(
            c.gap(curve, u, curve, np.clip(u + sign * 4 * math.ulp(u), *c.domain(curve)))
            for curve, u in ((a, s), (other, t))
            for sign in (-1, 1)
        )
        if c.gap(a, s, other, t) > 2 * tol + resolution:
            return f"the curves do not meet at {s}, {t}"
        if math.dist(c.point(a, s), place) > tol + resolution:
            return f"the point at {s} is wrong"
    return None


def check(seed):
    """Return the family, the counts of exact roots and certificates, and the fault if any."""
    name, a, b = case(seed)
    found, exact = query(a, b), intersections(a, b)
    return name, len(exact["points"]), int(found.certified.sum()), fault(a, b, found, exact)


def main(count=100_000, first=0):
    totals, faults = collections.Counter(), 0
    seeds = range(first, first + count)
    check(first)  # compile before the workers start
    with multiprocessing.Pool() as pool:
        for seed, outcome in zip(seeds, pool.imap(check, seeds, 50), strict=True):
            name, roots, certified, wrong = outcome
            totals.update(cases=1, roots=roots, certificates=certified)
            if wrong:
                faults += 1
                print(f"seed {seed} ({name}): {wrong}", flush=True)
    print(", ".join(f"{n} {what}" for what, n in totals.items()), f"checked; {faults} faults")
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
