"""Pairs of shapes whose distance has a closed form."""

import numpy as np

import cadroots as cr
from tests.support import shapes
from tests.support.shapes import moved

line, circle = cr.Curve.line, cr.Curve.circle
TILT, TURN = shapes.rotation(1), np.array([[0.6, 0.8, 0], [-0.8, 0.6, 0], [0, 0, 1]])


def turned_circle(center, radius):
    return cr.Curve.arc(center, radius, 0.3, 0.3 + 2 * np.pi)


def washer():
    return shapes.square(holes=[circle((0.5, 0.5), 0.25)])


VALLEYS = {
    "parallel lines": (line((0, 0), (4, 3)), line((1, 2), (9, 8)), 1),
    "concentric circles": (circle((0, 0), 1), turned_circle((0, 0), 2), 1),
    "concentric circles 1e-7 apart": (circle((0, 0), 1), turned_circle((0, 0), 1 + 1e-7), 1e-7),
    "coaxial circles": (circle((0, 0, 0), 1), turned_circle((0, 0, 4), 4), 5),
    "parallel planes": (
        moved(shapes.square(), TILT),
        moved(shapes.square(), TILT, TILT @ (0.2, 0.3, 1)),
        1,
    ),
    "parallel planes 1e-9 apart": (
        moved(shapes.square(), TILT),
        moved(shapes.square(), TILT, TILT @ (0.2, 0.3, 1e-9)),
        1e-9,
    ),
    "concentric spheres": (shapes.sphere(), moved(shapes.sphere(), 2 * TILT), 1),
    "coaxial cylinders": (shapes.cylinder(), moved(shapes.cylinder(), 2 * TURN), 1),
    "parallel cylinders": (shapes.cylinder(), moved(shapes.cylinder(), TURN, (3, 4, 0.5)), 3),
    "a sphere in a cylinder": (moved(shapes.sphere(), TILT / 2), shapes.cylinder(), 0.5),
    "a cylinder and its axis": (line((0, 0, -2), (0, 0, 2)), shapes.cylinder(), 1),
    "a torus and its axis": (line((0, 0, -2), (0, 0, 2)), shapes.torus(), 0.5),
    "a torus under a plane": (
        moved(shapes.square(), 4 * np.eye(3), (-2, -2, 1)),
        shapes.torus(),
        0.5,
    ),
    "a hole and its axis": (line((0.5, 0.5, -1), (0.5, 0.5, 1)), washer(), 0.25),
    "a disc in its hole": (shapes.square(outlines=[circle((0.5, 0.5), 0.24)]), washer(), 0.01),
}
"""The least distance is taken along a whole curve or area."""

ISOLATED = {
    "circles": (circle((0, 0), 1), circle((3, 4), 1), 3),
    "nearly concentric": (circle((0, 0), 1), turned_circle((1e-6, 0), 2), 1 - 1e-6),
    "a near miss": (circle((0, 0), 1), line((-1, 1 + 2**-40), (2, 1 + 2**-40)), 2**-40),
    "skew lines": (line((0, 0, 0), (1, 0, 0)), line((0.5, -1, 2), (0.5, 1, 2)), 2),
    "an end and a kink": (line((0, 5), (0, 2)), cr.Curve.polyline([(-1, 0), (0, 1), (1, 0)]), 1),
    "a point": (line((3, 4), (3, 4)), circle((0, 0), 1), 4),
    "poles": (shapes.sphere(), moved(shapes.sphere(), TURN, (0, 0, 3)), 1),
    "spheres": (shapes.sphere(), moved(shapes.sphere(), TILT, (3, 4, 0)), 3),
    "an apex": (shapes.cone(), line((-1, 0, -1), (1, 0, -1)), 1),
    "through a hole": (line((0.5, 0.55, -1), (0.5, 0.55, 1)), washer(), 0.2),
    "solids": (cr.Solid.box(), cr.Solid.capsule(matrix=np.eye(4) + 3 * np.eye(4, k=3)), 1.5),
}

MEETING = {
    "a crossing": (circle((0, 0), 1), line((0, 0), (2, 1))),
    "a tangency": (circle((0, 0), 1), line((1.4, 0.2), (-0.2, 1.4))),
    "a tangency inside": (circle((0, 0), 1), circle((0.3, 0.4), 0.5)),
    "a tangency of order 3": (
        cr.Curve([(-3, -1), (-1, 1), (1, -1), (3, 1)]),
        line((-1, 0), (2, 0)),
    ),
    "an overlap": (circle((0, 0), 1), turned_circle((0, 0), 1)),
    "touching spheres": (shapes.sphere(), moved(shapes.sphere(), TILT, (1.2, 1.6, 0))),
    "crossing surfaces": (shapes.terrain(6, 1), shapes.terrain(5, 2)),
    "a rim": (washer(), line((0.65, 0.7, -1), (0.65, 0.7, 2))),
}
