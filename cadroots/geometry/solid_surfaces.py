"""The boundary of a `Solid` as NURBS surfaces."""

import math
from typing import Any

import numpy as np

from cadroots.geometry.solid import Solid
from cadroots.geometry.surface.nurbs import Surface
from cadroots.numerics.arrays import Floats
from cadroots.numerics.rounding import UNIT_ROUNDOFF

_CIRCLE = np.array([(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0)])
_WEIGHTS = np.array([1, 1, 2, 1, 1, 1, 2, 1, 1])
"""With these weights the quarters are exactly circular; with the usual sqrt(1/2), only nearly."""

_KNOTS: Any = (0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 4), None


def boundary_surfaces(solid: Solid) -> tuple[list[Surface], float]:
    """Return surfaces that cover the boundary, and how far rounding may have moved them."""
    radius, *halves = solid._dimensions()
    height = halves[2]
    faces: list[tuple[Floats, Floats | None]] = []
    if solid.kind == "box":
        square = np.array([[(-1, -1, 1), (-1, 1, 1)], [(1, -1, 1), (1, 1, 1)]])
        sides = [np.roll(side * square, k, axis=2) for k in range(3) for side in (-1, 1)]
        faces = [(side * halves, None) for side in sides]
    for way in (-1, 1) if solid.kind != "box" else ():
        rim, top = (radius, way * height), way * (height + radius)
        cap = (
            [rim, (0, way * height)] if solid.kind == "cylinder" else [rim, (radius, top), (0, top)]
        )
        faces.append(_revolved(cap))
    if height and solid.kind != "box":
        faces.append(_revolved([(radius, -height), (radius, height)]))
    stretch, centre = solid.matrix[:3, :3], solid.matrix[:3, 3]
    surfaces = [
        Surface(
            points @ stretch.T + centre,
            weights=weights,
            knots=None if weights is None else _KNOTS,
        )
        for points, weights in faces
    ]
    # Each coordinate takes five roundings, one of them in `top`.
    largest = np.abs(stretch) @ np.add(halves, radius) + np.abs(centre)
    return surfaces, 6 * UNIT_ROUNDOFF * math.hypot(*largest)


def _revolved(profile: list[tuple[float, float]]) -> tuple[Floats, Floats]:
    """Turn a line or a quarter circle of (radius, z) points about the z axis."""
    radius, z = np.array(profile, float).T
    points = np.dstack([_CIRCLE[:, :1] * radius, _CIRCLE[:, 1:] * radius, np.tile(z, (9, 1))])
    return points, np.outer(_WEIGHTS, _WEIGHTS[: len(profile)])
