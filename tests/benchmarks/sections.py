"""Surface against surface beside OpenCASCADE's GeomAPI_IntSS, and the closed-form cases."""

import time

from OCP.GeomAPI import GeomAPI_IntSS

import cadroots as cr
from tests.benchmarks.surfaces import to_occ
from tests.benchmarks.timing import print_table, side_by_side
from tests.support.sections import CASES
from tests.support.workloads import terrain

TOLERANCE = 1e-7


def terrain_row(n):
    data = [terrain(n, seed) for seed in (1, 2)]
    peers = [to_occ(cr.Surface(**each)) for each in data]
    jobs = {
        "ours": lambda: cr.intersect(
            *(cr.Surface(**each) for each in data), fit_tol=TOLERANCE, workers=1
        ),
        "occ": lambda: GeomAPI_IntSS(*peers, TOLERANCE).NbLines(),
    }
    (ours, found), (theirs, lines) = side_by_side(jobs, 3, time.process_time).values()
    assert all(branch.certified for branch in found.branches)
    times = f"{ours:.3f}", f"{theirs:.3f}", f"{theirs / ours:.1f}x"
    return [(n - 3) ** 2, *times, len(found.branches), lines]


def slowest_cases():
    jobs = {
        (name, type(other).__name__): lambda a=case.surface, b=other: cr.intersect(a, b, workers=1)
        for name, case in CASES.items()
        for other in case.forms
    }
    times = {key: best for key, (best, _) in side_by_side(jobs, 1, time.process_time).items()}
    ranked = sorted(times, key=times.get, reverse=True)
    rows = [[*key, f"{times[key]:.3f}"] for key in ranked[:5]]
    return [*rows, [f"the median of {len(times)}", "", f"{times[ranked[len(ranked) // 2]]:.3f}"]]


if __name__ == "__main__":
    header = ["Patches of each", "Ours, s", "OpenCASCADE, s", "Ratio", "Our branches", "Its lines"]
    print_table(header, [terrain_row(n) for n in (10, 20, 40)])
    print_table(["Case", "Against", "Seconds"], slowest_cases())
