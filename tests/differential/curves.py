"""Curve queries against the exact oracle: python -m tests.differential.curves [COUNT [FIRST_SEED]]

Most cases lie close to a degenerate one, by a distance spread over 1e-17 to 1e-3.
"""

import collections
import multiprocessing
import sys

import numpy as np

import cadroots as cr
from tests.differential.curve_judge import fault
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
    b, tip = c.random_bezier(rng, 2), slowest(a, np.linspace(0.1, 0.55, 400))
    return a, c.moved(b, shift=c.point(a, tip) - c.point(b, rng.random()) + nudge(rng))


def slowest(cubic, t):
    basis = np.column_stack([(1 - t) ** 2, 2 * t * (1 - t), t * t])
    return t[np.linalg.norm(basis @ np.diff(cubic["control_points"], axis=0), axis=1).argmin()]


def parting_by_tol(rng):
    """Two or three very shallow crossings, with a gap of about tol between the first two."""
    polynomial = np.polynomial.polynomial
    roots = np.sort(rng.uniform(-0.9, 0.9, rng.integers(2, 4)))
    dip = polynomial.polyfromroots(roots)
    depth = abs(polynomial.polyval(np.linspace(*roots[:2], 99), dip)).max()
    base = np.array([0, 0, rng.uniform(0, 0.3), 0])[: len(dip)]
    lifted = base + dip / depth * rng.uniform(0.95, 1.2) * 2e-10
    return c.graph(base), c.graph(lifted, -rng.uniform(0.92, 1), rng.uniform(0.92, 1))


def on_a_grid(rng):
    return [{"control_points": rng.integers(0, 4, (rng.integers(2, 5), 2)).tolist()} for _ in "ab"]


FAMILIES = [
    generic,
    crossing_itself,
    wide_weights,
    far_or_scaled,
    unequal_sizes,
    near_tangent,
    parting_by_tol,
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
