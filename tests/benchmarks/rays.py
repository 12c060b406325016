"""First hits on implicit surfaces beside Embree on their meshes; memory; and the kernel's assembly.

python -m tests.benchmarks.rays
"""

import re
import resource
import sys
import timeit
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numba
import numpy as np
import sympy
import trimesh
from skimage.measure import marching_cubes

import cadroots as cr
from cadroots.queries.raycast.implicit.packets import cast_packets
from tests.benchmarks.timing import print_table, side_by_side
from tests.support.formula_oracle import roots_along
from tests.support.ray_oracle import SYMBOLS, Oracle
from tests.support.workloads import LATTICES, SURFACES, camera_rays

SIDE, GRID, CHECKED, MANY = 512, 128, 400, 10_000_000


def meshed(text, half):
    axis = np.linspace(-half, half, GRID)
    values = sympy.lambdify(SYMBOLS, text)(
        *np.meshgrid(axis, axis, axis, indexing="ij", sparse=True)
    )
    vertices, faces, _, _ = marching_cubes(values, 0, spacing=[axis[1] - axis[0]] * 3)
    return trimesh.Trimesh(vertices - half, faces, process=False)


def errors(found, exact):
    """Return the median and largest error in t, and how many rays wrongly hit or miss."""
    both = np.isfinite(found) & np.isfinite(exact)
    error = np.abs(found[both] - exact[both])
    return np.median(error), error.max(), np.count_nonzero(np.isfinite(found) != np.isfinite(exact))


def exact_first_t(name, origins, directions):
    """Return the true first hits with bounds, and for a polynomial also without."""
    (text, half), rays = (SURFACES | LATTICES)[name], list(zip(origins, directions, strict=True))
    if name in LATTICES:
        roots = {"bounds": [roots_along(text, *ray, half) for ray in rays]}
    else:
        oracle = Oracle(text)
        roots = {"no bounds": [oracle.hits(*ray) for ray in rays]}
        roots["bounds"] = [
            [t for t in own if np.abs(origin + t * direction).max() <= half]
            for own, (origin, direction) in zip(roots["no bounds"], rays, strict=True)
        ]
    return {label: np.array([min([*x, np.inf]) for x in each]) for label, each in roots.items()}


def compare(name, text, half):
    """Return the table rows of one surface."""
    origins, directions = rays = camera_rays(SIDE, half)
    mesh = meshed(text, half)
    surfaces = {"bounds": cr.Implicit(text, bounds=[[-half] * 3, [half] * 3])}
    if name in SURFACES:
        surfaces["no bounds"] = cr.Implicit(text)
    jobs = {"Embree": lambda: mesh.ray.intersects_location(*rays, multiple_hits=False)}
    for label, surface in surfaces.items():
        for workers in 1, None:
            jobs[label, workers] = lambda s=surface, w=workers: cr.raycast(s, *rays, workers=w)
    results = side_by_side(jobs, rounds=9)

    sample = np.random.default_rng(0).choice(SIDE**2, CHECKED, replace=False)
    exact = exact_first_t(name, origins[sample], directions[sample])

    def accuracy(first_t, label):
        median, largest, wrong = errors(first_t[sample], exact[label])
        return f"{median:.0e}", f"{largest:.0e}", wrong

    peer, (locations, ray, _) = results["Embree"]
    first_t = np.full(SIDE**2, np.inf)
    first_t[ray] = np.linalg.norm(locations - origins[ray], axis=1)
    rows = [
        [name, "Embree", len(ray), f"{SIDE**2 / peer / 1e6:.1f}", "", *accuracy(first_t, "bounds")]
    ]
    for label in surfaces:
        (alone, hits), (together, same) = results[label, 1], results[label, None]
        assert np.array_equal(hits.first_t, same.first_t)
        np.testing.assert_allclose(hits.first_t[sample], exact[label], rtol=0, atol=1e-9)
        rates = (f"{SIDE**2 / s / 1e6:.1f} ({peer / s:.1f}x)" for s in (alone, together))
        rows.append([name, f"cadroots, {label}", len(hits), *rates, *accuracy(hits.first_t, label)])
    return rows


def cast_together(barrier, workers):
    """Return the mean seconds of some casts, begun at the same time as in the other process."""
    text, half = SURFACES["barth"]
    surface, rays = cr.Implicit(text, bounds=[[-half] * 3, [half] * 3]), camera_rays(SIDE, half)
    cr.raycast(surface, *rays, workers=workers)
    barrier.wait()
    return timeit.timeit(lambda: cr.raycast(surface, *rays, workers=workers), number=10) / 10


def second_core():
    """Compare what a second thread gains with what a second process does."""
    forms = {"One thread": (1, 1), "Two threads": (1, 2), "Two processes": (2, 1)}
    rates, context = {name: [] for name in forms}, get_context("spawn")
    with context.Manager() as manager, ProcessPoolExecutor(2, context) as pool:
        for _ in range(9):
            for name, (processes, workers) in forms.items():
                barriers = [manager.Barrier(processes)] * processes
                seconds = pool.map(cast_together, barriers, [workers] * processes)
                rates[name].append(sum(SIDE**2 / s for s in seconds))
    alone = np.median(rates["One thread"])
    rows = [
        [name, f"{np.median(r) / 1e6:.1f}", f"{np.median(r) / alone:.2f}x"]
        for name, r in rates.items()
    ]
    print_table(["The Barth sextic, median of 9 rounds", "Million rays/s", "Gain"], rows)


def peak_bytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )


def memory(all_hits):
    """Return a table row for MANY rays. It needs a new process, because it reads the peak size."""
    text, half = SURFACES["torus"]
    surface = cr.Implicit(text)
    origins, directions = np.empty((2, MANY, 3))
    block = camera_rays(100, half)
    origins.reshape(-1, 100**2, 3)[:], directions.reshape(-1, 100**2, 3)[:] = block
    expected = len(cr.raycast(surface, *block, all_hits=all_hits)) * MANY // 100**2
    before = peak_bytes()
    hits = cr.raycast(surface, origins, directions, all_hits=all_hits)
    assert len(hits) == expected
    output = sum(
        a.nbytes for name, a in vars(hits).items() if name not in ("origins", "directions")
    )
    sizes = 2 * origins.nbytes, output, peak_bytes() - before - output
    return ["all hits" if all_hits else "first hits", len(hits), *(round(s / 1e6) for s in sizes)]


def assembly():
    """Count the kernel's x86 or ARM arithmetic instructions on vectors and on single doubles."""
    fresh = numba.njit(cast_packets.py_func, error_model="numpy")  # cached code has no listing
    (signature,) = cast_packets.signatures
    fresh.compile(signature)
    arithmetic = re.findall(
        r"^\s+(v?f?n?(?:m?add|m?sub|mul|div|ml[as])\w*)\s+(.*)", fresh.inspect_asm(signature), re.M
    )
    packed = [line for line in arithmetic if line[0].endswith("pd") or ".2d" in line[1]]
    scalar = [line for line in arithmetic if line[0].endswith("sd") or re.match(r"d\d", line[1])]
    assert len(packed) > 10 * len(scalar)
    return [len(packed), sum(bool(re.search("[yz]mm", line[1])) for line in packed), len(scalar)]


def main():
    assert trimesh.ray.has_embree, "install the bench extra"
    # First, since a new process starts with its parent's peak size.
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        sizes = list(pool.map(memory, [False, True]))
    print(f"First hits of {SIDE} x {SIDE} camera rays; errors in t on {CHECKED} of them.\n")
    print_table(
        [
            "Surface",
            "Caster",
            "Hits",
            "Million rays/s, one thread",
            "All threads",
            "Median error",
            "Largest error",
            "Wrong hit or miss",
        ],
        [
            row
            for name, (text, half) in (SURFACES | LATTICES).items()
            for row in compare(name, text, half)
        ],
    )
    second_core()
    print(f"{MANY:,} rays at the torus.\n")
    print_table(["Query", "Hits", "Input, MB", "Output, MB", "Peak beyond those, MB"], sizes)
    print("Floating-point arithmetic in the assembly of the packet kernel.\n")
    print_table(["Packed instructions", "Of those, 256 bits or wider", "Scalar"], [assembly()])


if __name__ == "__main__":
    main()
