"""Tangencies, overlaps and large collections: python -m tests.benchmarks.hard_curves"""

import json
import math
import resource
from pathlib import Path

import numpy as np

import cadroots as cr
from tests.benchmarks.timing import print_table, side_by_side
from tests.differential.curves import query

ROOT = Path(__file__).parents[2]


def slowest_case():
    """Time the bug reports, and the `bezier` suite if it lies beside the checkout."""
    paths = [ROOT / "tests/data/reported.json", ROOT.parent / "shared/cases/bezier-suite.json"]
    cases = [c for path in paths if path.exists() for c in json.loads(path.read_text())["cases"]]
    results = side_by_side({c["name"]: lambda c=c: query(c["a"], c.get("b")) for c in cases}, 3)
    assert all(len(results[c["name"]][1]) == len(c["contacts"]) for c in cases)
    name = max(results, key=lambda name: results[name][0])
    return [f"The slowest of {len(cases)} known cases, {name}", f"{results[name][0] * 1e3:.1f} ms"]


def circles():
    inner = cr.Curve.circle((0, 0), 1)
    others = {
        "Concentric circles 1e-7 apart": (cr.Curve.circle((0, 0), 1 + 1e-7), 0),
        "The same, one turned": (cr.Curve.arc((0, 0), 1 + 1e-7, 0.4, 0.4 + math.tau), 0),
        "One circle in two parametrisations": (cr.Curve.arc((0, 0), 1, 0.4, 0.4 + math.tau), 2),
    }
    jobs = {name: lambda b=b: cr.intersect(inner, b) for name, (b, _) in others.items()}
    for name, (seconds, found) in side_by_side(jobs).items():
        assert (len(found), len(found.overlaps)) == (0, others[name][1])
        yield [name, f"{seconds * 1e3:.1f} ms"]


def collections():
    for count in (10_000, 100_000):
        rng = np.random.default_rng(0)
        points = rng.random((count, 4, 2)) + rng.random((count, 1, 2)) * 0.55 * count**0.5
        builds = {
            "one by one": lambda rows=points: len([cr.Curve(p) for p in rows]),
            "`Curve.many`": lambda rows=points: cr.Curve.many(rows),
            "with the tables that its first query adds": lambda rows=points: len(
                cr.Curve.many(rows).batch.tables
            ),
        }
        times = ", ".join(f"{seconds:.3f} s" for seconds, _ in side_by_side(builds, 2).values())
        yield [f"Building {count:,} cubics: {', '.join(builds)}", times]
        curves = cr.Curve.many(points)
        jobs = {n: lambda n=n, c=curves: cr.self_intersect(c, workers=n) for n in (1, None)}
        (alone, found), (together, again) = side_by_side(jobs, 3).values()
        assert np.array_equal(found.params, again.params)
        title = f"`self_intersect` on them, {len(found):,} contacts: one thread, all threads"
        yield [title, f"{alone:.3f} s, {together:.3f} s"]
    yield ["Peak memory", f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB"]


if __name__ == "__main__":
    print_table(["Job", "Cost"], [slowest_case(), *circles(), *collections()])
