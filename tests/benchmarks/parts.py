"""Rays and closest points on whole parts, beside OpenCASCADE. With `edges`, every edge as well."""

import sys
import time

import numpy as np

import cadroots as cr
from tests.benchmarks.timing import print_table, side_by_side
from tests.support import parts

RAYS, THEIR_RAYS, POINTS, THEIR_POINTS = 20_000, 500, 1000, 10
BUILT = "sphere", "rounded block", "tee", "prism", "loft"


def row(name):
    shape = parts.part(name)
    members, cast = cr.adapt(shape), parts.occ_caster(shape)
    skin = parts.compound(*parts.faces(shape))
    origins, directions = parts.rays_at(members, RAYS)
    some = origins[:THEIR_RAYS], directions[:THEIR_RAYS]
    points = np.random.default_rng(0).uniform(*parts.bounds(members), (POINTS, 3))
    jobs = {
        "rays": lambda: cr.raycast(members, origins, directions, all_hits=True, workers=1),
        "their rays": lambda: cast(*some),
        "points": lambda: cr.closest(members, points, workers=1),
        "their points": lambda: [parts.occ_distance(skin, x) for x in points[:THEIR_POINTS]],
    }
    times = side_by_side(jobs, rounds=3, clock=time.process_time)
    counts = RAYS, THEIR_RAYS, POINTS, THEIR_POINTS
    ray, their_ray, point, their_point = (
        1e6 * times[job][0] / count for job, count in zip(jobs, counts, strict=True)
    )
    apart = np.abs(times["points"][1].distances[:THEIR_POINTS] - times["their points"][1]).max()
    assert apart <= parts.tolerance(shape)
    rays = f"{ray:.1f}", f"{their_ray:.0f}", f"{their_ray / ray:.1f}x"
    disputed = parts.disputed(shape, times["rays"][1], *some)
    return [name, len(members), *rays, disputed, f"{their_point / point:.0f}x"]


def edge_row(name):
    members, pairs = cr.adapt(parts.part(name)), parts.edges_on_faces(parts.part(name))
    whole = sum(parts.is_one_overlap(cr.adapt(edge), members[k], tol) for k, edge, tol in pairs)
    return [name, len(pairs), whole]


if __name__ == "__main__":
    files = list(parts.FILES) if parts.DATA.exists() else []
    if sys.argv[1:] == ["edges"]:
        print_table(
            ["Part", "Edges on faces", "One overlap"], map(edge_row, [*parts.SOLIDS, *files])
        )
    else:
        header = [
            "Part",
            "Faces",
            "µs a ray",
            "OpenCASCADE",
            "Faster by",
            "Its errors",
            "`closest`",
        ]
        print_table(header, map(row, [*BUILT, *files]))
