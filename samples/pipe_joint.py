"""A pipe joint: open a main pipe where a slanted one enters it, and cut that one to fit."""

import numpy as np

import cadroots as cr

RING = cr.Curve.circle((0, 0), 1)


def pipe(start, end, radius, **trims):
    """Return a pipe whose axis lies in y = 0. Its u runs around from below, and v along."""
    axis = np.subtract(end, start) / np.linalg.norm(np.subtract(end, start))
    ring = radius * RING.control_points @ [np.cross((0, 1, 0), axis), (0, 1, 0)]
    points, weights = np.stack([ring + start, ring + end], 1), np.c_[RING.weights, RING.weights]
    return cr.Surface(points, knots=(RING.knots, None), weights=weights, **trims)


main, side = ((-90, 0, 0), (90, 0, 0), 40), ((-10, 0, 0), (45, 0, 95), 26)
found = cr.intersect(pipe(*main), pipe(*side))
(weld,) = found.branches
print(found)
print(f"the weld is {weld.curve.length():.3f} mm long")

# On the main pipe the weld is a loop in (u, v). On the other it runs from seam to seam.
first, last = weld.on_b.evaluate(weld.on_b.domain)
rim = cr.Curve.polyline([last, (last[0], 1), (first[0], 1), first])
parts = {
    "main pipe": pipe(*main, holes=[weld.on_a]),
    "side pipe, lifted": pipe(*np.add(side[:2], (26, 0, 45)), side[2], outlines=[[weld.on_b, rim]]),
}

try:
    cr.plot(parts, found, title="A pipe joint", size=(900, 600), screenshot="pipe_joint.png")
    print("saved pipe_joint.png")
except cr.CadrootsError as error:
    print(f"no picture: {error}")
