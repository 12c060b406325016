"""A small query of each kind. Run as a script, it pickles their answers to standard output."""

import pickle
import sys

import numpy as np

import cadroots as cr
from tests.support import shapes
from tests.support.workloads import SURFACES, bezier_pairs, camera_rays, panel, scribble

line, circle = cr.Curve.line, cr.Curve.circle
WAVE = cr.Implicit("z = sin(x)", bounds=[[-2] * 3, [2] * 3])
SQUARE = {"x": (-2, 2), "y": (-2, 2)}


def rays_at(target, side=4, half_width=1.0):
    return cr.raycast(target, *camera_rays(side, half_width), all_hits=True)


def rational_pairs():
    pairs = bezier_pairs(4, (5, 3), rational=True)
    return cr.intersect_pairs(*([cr.Curve(**pair[k]) for pair in pairs] for k in (0, 1)))


QUERIES = {
    "crossings": lambda: cr.intersect(
        circle((0, 0), 1), cr.Curve([(-2, 1), (0, -3), (0, 3), (2, -1)])
    ),
    "tangency": lambda: cr.intersect(circle((0, 0), 1), line((1, -1), (1, 2))),
    "overlap": lambda: cr.intersect(line((0, 0), (2, 2)), cr.Curve([(1, 1), (2, 2), (4, 4)])),
    "a point": lambda: cr.intersect(line((1, 1), (1, 1)), line((0, 0), (2e200, 2e200))),
    "rational pairs": rational_pairs,
    "many": lambda: cr.self_intersect(cr.Curve.many(np.random.default_rng(0).random((3, 4, 2)))),
    "scribble": lambda: cr.self_intersect(cr.Curve(**scribble(12, 0))),
    "kerf": lambda: cr.self_intersect(panel(1, 0.1, 4, True), tol=0.1),
    "named method": lambda: cr.intersect(circle((0, 0), 1), line((0, 0), (1, 2)), method="rdl"),
    "touching a sphere": lambda: cr.intersect(line((-2, 0, 1), (2, 0, 1)), cr.Implicit.sphere()),
    "rays at a formula": lambda: cr.raycast(WAVE, [(-3, 0, 0.5), (-3, 0, 1)], (1, 0, 0)),
    "crossing a formula": lambda: cr.intersect(line((0, 0, -1), (1, 0, 1)), WAVE),
    "nearest on a formula": lambda: cr.closest(WAVE, (0, 0, 1)),
    "through solids": lambda: cr.intersect(
        cr.Curve([(-2, 0.1, 0), (0, 0.3, 0.4), (2, 0, 0.1)]), [cr.Solid.box(), cr.Solid.capsule()]
    ),
    "through a surface": lambda: cr.intersect(line((-2, 0.3, 0.1), (2, 0.6, 0.8)), shapes.sphere()),
    "touching a surface": lambda: cr.intersect(
        line((-2, 0.6, 0.8), (2, 0.6, 0.8)), shapes.sphere()
    ),
    "a section": lambda: cr.intersect(shapes.saddle(), cr.Implicit("z = 0.5 + x / 8")),
    "two faces": lambda: cr.intersect(
        shapes.square(), cr.Surface([[(0.5 + z / 4, y, z) for z in (-1, 1)] for y in (-1, 2)])
    ),
    "rays at a sextic": lambda: rays_at(cr.Implicit(SURFACES["barth"][0])),
    "a grazing ray": lambda: cr.raycast(cr.Implicit.sphere(), (-2, 0, 1 - 1e-13), (1, 0, 0)),
    "rays at degree 10": lambda: rays_at(cr.Implicit("x^10 + y^10 + z^10 = 1")),
    "rays at solids": lambda: rays_at([cr.Solid.box(), cr.Solid.cylinder(), cr.Solid.capsule()]),
    "rays at a composite": lambda: rays_at(cr.Solid.box((2, 2, 1)) - cr.Solid.cylinder(0.5, 1)),
    "a ray along an axis": lambda: cr.raycast(cr.Solid.box(), (0, 0, 3), (0, 0, -1)),
    "rays in the plane": lambda: cr.raycast(circle((0, 0), 1), (-2, 0), [(1, 0), (1, 0.2)]),
    "rays at a surface": lambda: rays_at(shapes.torus(), half_width=2),
    "closest": lambda: cr.closest(
        [circle((0, 0, 2), 1), shapes.square(holes=[circle((0.5, 0.5), 0.25)])],
        np.random.default_rng(0).random((8, 3)) * (1, 1, 2),
    ),
    "closest on an implicit": lambda: cr.closest(
        cr.Implicit.torus(bounds=[(-2, -2, -2), (1, 2, 2)]), (1.5, 0.3, 0.2)
    ),
    "distance": lambda: cr.distance(
        cr.Curve([(0.2, 0, 0), (0, 0.4, 0.3), (0, 0, 0.6)]), shapes.sphere()
    ),
    "regions": lambda: cr.Region(circle((0, 0), 1)) - cr.Region(circle((1, 0.3), 0.5)),
    "roots": lambda: cr.solve(["x^2 + y^2 = 1", "y = x^3"], SQUARE),
    "a double root": lambda: cr.solve(["x^2 + y^2 = 1", "y = 1"], SQUARE),
    "rare parts": lambda: cr.solve(
        ["x^2 + y^2 = 1", "y = x^3"], SQUARE, method="rd+newton+multi+cones+refine-hull"
    ),
    "a range": lambda: cr.enclose("x^3 - x", {"x": (-1, 1)}, tol=1e-9),
}


def digits(result):
    """Return every number of a result, to the last bit."""
    names = ("points", "params", "enclosures", "kinds", "certified", "t", "normals", "boxes")
    names += ("lo", "hi", "distances", "lower_bounds", "distance", "lower_bound", "area")
    arrays = [np.asarray(getattr(result, name)) for name in names if hasattr(result, name)]
    arrays += [x.curve.control_points for x in getattr(result, "branches", ())]
    overlaps = [(o.a, o.b) for o in getattr(result, "overlaps", ())]
    return [array.tobytes() for array in arrays], overlaps, repr(getattr(result, "stats", None))


if __name__ == "__main__":
    pickle.dump({name: digits(query()) for name, query in QUERIES.items()}, sys.stdout.buffer)
