"""Closest points beside OpenCASCADE, on one thread; and the degenerate cases."""

import copy
from functools import partial

import numpy as np
from OCP.Geom2dAPI import Geom2dAPI_ProjectPointOnCurve
from OCP.GeomAPI import GeomAPI_ProjectPointOnSurf
from OCP.gp import gp_Pnt, gp_Pnt2d

import cadroots as cr
from tests.benchmarks.occ import occ_curve
from tests.benchmarks.surfaces import to_occ
from tests.benchmarks.timing import print_table, side_by_side
from tests.support import shapes
from tests.support.distances import VALLEYS
from tests.support.workloads import SURFACES, terrain, wave

COUNT = 2000


def near(places, rng):
    """Move each place to a uniform one within 2 units of it."""
    offsets = rng.normal(size=places.shape)
    radii = 2 * rng.random((len(places), 1)) ** (1 / places.shape[1])
    return places + radii * offsets / np.linalg.norm(offsets, axis=1, keepdims=True)


def on_curve(curve, points):
    tools = (Geom2dAPI_ProjectPointOnCurve(point, curve) for point in points)
    return [tool.LowerDistance() if tool.NbPoints() else np.inf for tool in tools]


def on_surface(tool, points):
    distances = []
    for point in points:
        tool.Perform(point)
        distances.append(tool.LowerDistance() if tool.NbPoints() else np.inf)
    return distances


def row(name, target, points, peer):
    jobs = {"ours": lambda: cr.closest(target, points, workers=1), "occ": peer}
    (ours, found), (theirs, distances) = side_by_side(jobs, 3).values()
    # OpenCASCADE evaluates in the model's coordinates, so its distances carry their rounding.
    assert (np.array(distances) >= found.lower_bounds - 16 * np.spacing(abs(points).max())).all()
    missed = np.count_nonzero(np.array(distances) > found.distances + 1e-6)
    return [
        name,
        *(f"{s / COUNT * 1e6:.1f}" for s in (ours, theirs)),
        f"{theirs / ours:.0f}x",
        missed,
    ]


def beside_occ():
    rng, rows = np.random.default_rng(0), []
    for size in 200, 2000:
        curve = cr.Curve(**wave(size, 1))
        points = near(curve.evaluate(rng.random(COUNT)), rng)
        peer = partial(on_curve, occ_curve(wave(size, 1)), [gp_Pnt2d(*p) for p in points])
        rows.append(row(f"A wave of {size} points", curve, points, peer))
    surface, tool = cr.Surface(**terrain(20, 1)), GeomAPI_ProjectPointOnSurf()
    tool.Init(to_occ(surface), 0, 1, 0, 1)
    points = near(surface.evaluate(*rng.random((2, COUNT))), rng)
    peer = partial(on_surface, tool, [gp_Pnt(*p) for p in points])
    rows.append(row("A terrain of 20 x 20", surface, points, peer))
    print_table(
        [f"{COUNT} points near", "µs per point", "OpenCASCADE", "Speed", "It misses the nearest"],
        rows,
    )


def degenerate():
    """Each is timed with its preparation, on a fresh copy."""
    cube = [[-2] * 3, [2] * 3]
    cases = {name: (cr.distance, a, b) for name, (a, b, _) in VALLEYS.items()} | {
        "the centre of a circle": (cr.closest, cr.Curve.circle((0, 0), 1), (0, 0)),
        "the centre of a sphere": (cr.closest, shapes.sphere(), (0, 0, 0)),
        "the axis of a torus": (cr.closest, shapes.torus(), (0, 0, 0.3)),
        "the axis of an implicit torus": (cr.closest, cr.Implicit.torus(bounds=cube), (0, 0, 0.3)),
    }
    jobs = {name: lambda f=f, x=x: f(*copy.deepcopy(x)) for name, (f, *x) in cases.items()}
    times = {name: seconds for name, (seconds, _) in side_by_side(jobs).items()}
    rows = [
        [name.capitalize(), f"{times[name] * 1e3:.1f}"]
        for name in sorted(times, key=times.get)[:-5:-1]
    ]
    text, half = SURFACES["barth"]
    sextic, points = (
        cr.Implicit(text, bounds=[[-half] * 3, [half] * 3]),
        near(np.zeros((100, 3)), np.random.default_rng(0)),
    )
    ((seconds, _),) = side_by_side({"": lambda: cr.closest(sextic, points, workers=1)}, 2).values()
    print_table([f"The slowest of {len(cases)} degenerate cases", "ms"], rows)
    print_table(
        ["An implicit shape", "ms per point"], [["The Barth sextic", f"{seconds * 10:.1f}"]]
    )


if __name__ == "__main__":
    beside_occ()
    degenerate()
