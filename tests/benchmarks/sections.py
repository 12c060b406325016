"""Surface against surface beside OpenCASCADE's GeomAPI_IntSS, and the closed-form cases."""

import time

import numpy as np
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


def beside_the_tracer():
    """One pair of bicubic patches, also as three equations for the solver's general tracer."""
    grid = np.stack(np.mgrid[0:4, 0:4, 0:1], axis=-1)[:, :, 0]
    nets = grid + np.random.default_rng(0).normal(size=(2, 4, 4, 3)) * (0.2, 0.2, 1)
    to_power = np.array([[1, 0, 0, 0], [-3, 3, 0, 0], [3, -6, 3, 0], [-1, 3, -3, 1]])
    first, second = np.einsum("ai,bj,nijk->nkab", to_power, to_power, nets)
    equations = np.zeros((3, 4, 4, 4, 4))
    equations[..., 0, 0] += first
    equations[:, 0, 0] -= second
    jobs = {
        "`intersect`": lambda: cr.intersect(*map(cr.Surface, nets), workers=1).branches,
        "`solve_curves`": lambda: cr.solve_curves(
            list(equations), dict.fromkeys("stuv", (0, 1)), workers=1
        ),
    }
    timed = side_by_side(jobs, 3, time.process_time)
    return [[name, f"{1e3 * best:.1f}", len(found)] for name, (best, found) in timed.items()]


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
    print_table(["Two bicubic patches", "ms", "Branches"], beside_the_tracer())
    print_table(["Case", "Against", "Seconds"], slowest_cases())
