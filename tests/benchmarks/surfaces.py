"""Rays and curves on NURBS surfaces, beside OpenCASCADE's GeomAPI_IntCS, on one thread."""

import numpy as np
from OCP.collections import Array1_double, Array1_gp_Pnt, Array1_int, Array2_double, Array2_gp_Pnt
from OCP.Geom import Geom_BezierCurve, Geom_BSplineSurface, Geom_Line
from OCP.GeomAPI import GeomAPI_IntCS
from OCP.gp import gp_Dir, gp_Pnt

import cadroots as cr
from cadroots.queries.raycast.surface.as_segment import search_ray
from cadroots.queries.raycast.surface.caster import SurfaceCaster
from cadroots.runtime.budget import Budget
from tests.benchmarks.occ import filled
from tests.benchmarks.timing import print_table, side_by_side
from tests.support import shapes
from tests.support.workloads import camera_rays

SURFACES = {
    "sphere, 8 patches": shapes.sphere(),
    "torus, 16 patches": shapes.torus(),
    "rational bicubic terrain, 289 patches": shapes.terrain(20, 0),
}
SIDE, CURVES = 32, 60
SAME_PLACE = 1e-6


def to_occ(surface):
    nu, nv, _ = surface.control_points.shape
    poles, weights = Array2_gp_Pnt(1, nu, 1, nv), Array2_double(1, nu, 1, nv)
    for i, j in np.ndindex(nu, nv):
        poles.SetValue(i + 1, j + 1, gp_Pnt(*surface.control_points[i, j]))
        weights.SetValue(i + 1, j + 1, surface.weights[i, j])
    (u, in_u), (v, in_v) = (np.unique(knots, return_counts=True) for knots in surface.knots)
    knots = [filled(Array1_double, values.tolist()) for values in (u, v)]
    repeats = [filled(Array1_int, counts.tolist()) for counts in (in_u, in_v)]
    return Geom_BSplineSurface(poles, weights, *knots, *repeats, *surface.degrees)


def occ_params(curves, surface):
    """The curve parameters of each curve's intersections."""
    found, tool = [], GeomAPI_IntCS()
    for curve in curves:
        tool.Perform(curve, surface)
        found.append([tool.Parameters(i + 1)[2] for i in range(tool.NbPoints())])
    return found


def compared(ours, members, theirs):
    """Count their places, and fail if one of them is not ours."""
    count = 0
    for member, params in enumerate(theirs):
        places = np.sort(params)
        count += np.count_nonzero(np.diff(places, prepend=-np.inf) > SAME_PLACE)
        for place in places:
            assert (np.abs(ours[members == member] - place) < SAME_PLACE).any(), (member, place)
    return count


def row(name, count, times, ours, theirs):
    each = [1e6 * times[side][0] / count for side in ("ours", "occ")]
    return [name, f"{each[0]:.2f}", f"{each[1]:.0f}", f"{each[1] / each[0]:.1f}x", ours, theirs]


def ray_row(name, surface):
    origins, directions = camera_rays(SIDE, np.abs(surface.bounds).max())
    lines = [Geom_Line(gp_Pnt(*o), gp_Dir(*d)) for o, d in zip(origins, directions, strict=True)]
    peer, scene = to_occ(surface), SurfaceCaster(surface, 0).scene
    sample = list(zip(origins[::11], directions[::11], strict=True))
    jobs = {
        "ours": lambda: cr.raycast(surface, origins, directions, all_hits=True, workers=1),
        "occ": lambda: occ_params(lines, peer),
        "general": lambda: sum(
            len(search_ray(surface, scene, o, d, 0, np.inf, Budget())) for o, d in sample
        ),
    }
    times = side_by_side(jobs, rounds=2)
    hits = times["ours"][1]
    assert times["general"][1] == np.count_nonzero(hits.ray % 11 == 0)
    theirs = compared(hits.t, hits.ray, times["occ"][1])
    general = f"{1e6 * times['general'][0] / len(sample):.0f}"
    return [*row(name, len(lines), times, len(hits), theirs), general]


def curve_row(name, surface):
    controls = np.random.default_rng(0).uniform(*surface.bounds * 1.2, (CURVES, 4, 3))
    curves, peer = [cr.Curve(points) for points in controls], to_occ(surface)
    beziers = [Geom_BezierCurve(filled(Array1_gp_Pnt, [gp_Pnt(*p) for p in c])) for c in controls]
    jobs = {
        "ours": lambda: cr.intersect(curves, surface, workers=1),
        "occ": lambda: occ_params(beziers, peer),
    }
    times = side_by_side(jobs, rounds=2)
    found = times["ours"][1]
    theirs = compared(found.params[:, 0], found.index[:, 0], times["occ"][1])
    return row(name, CURVES, times, len(found), theirs)


def wave_row(name, target):
    """A long spline that crosses z = 0 at each multiple of pi; counted by sampling it densely."""
    x = np.arange(1.0, 2001.0)
    wave = cr.Curve(np.column_stack([x / 2001, np.full(2000, 0.3), np.sin(x)]), degree=3)
    jobs = {"ours": lambda: cr.intersect(wave, target, workers=1)}
    seconds, found = side_by_side(jobs, rounds=3)["ours"]
    above = wave.evaluate(np.linspace(0, 1, 20_000))[:, 2] > 0
    assert len(found) == np.count_nonzero(np.diff(above))
    return [name, f"{1e3 * seconds:.1f}", len(found)]


def main():
    header = ["cadroots, us", "OpenCASCADE, us", "speed", "found", "OpenCASCADE found"]
    print_table(
        [f"All hits, per ray of {SIDE} x {SIDE}", *header, "reduction solver, us"],
        [ray_row(*item) for item in SURFACES.items()],
    )
    print_table(
        [f"Per curve of {CURVES} cubics", *header], [curve_row(*item) for item in SURFACES.items()]
    )
    planes = {"Implicit": cr.Implicit("z = 0"), "Surface": shapes.square()}
    print_table(
        ["2000-point wave on a plane", "ms", "found"], [wave_row(*item) for item in planes.items()]
    )


def prepared_target():
    """One ray, straight down at one of 1000 patches that lie side by side."""
    patch = shapes.terrain(4, 1)
    surfaces = [
        cr.Surface(
            np.add(patch.control_points, (4 * (i % 32), 4 * (i // 32), 0)), weights=patch.weights
        )
        for i in range(1000)
    ]
    targets = {"A list": surfaces, "`cr.adapt` of it": cr.adapt(surfaces)}
    jobs = {
        name: lambda x=x: cr.raycast(x, (40.5, 40.3, 5), (0, 0, -1)) for name, x in targets.items()
    }
    rows = []
    for name, job in jobs.items():
        ((seconds, hits),) = side_by_side({name: job}, 20).values()
        assert hits.index.tolist() == [330]
        rows.append([name, f"{seconds * 1e3:.2f}"])
    print_table(["One ray at 1000 surfaces", "ms"], rows)


if __name__ == "__main__":
    main()
    prepared_target()
