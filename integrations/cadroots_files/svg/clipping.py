"""Tells whether a nested viewport cuts off a part of a curve."""

import numpy as np

from cadroots import Curve
from cadroots_files.outline import Floats, Spline
from cadroots_files.svg.values import Viewport

Walls = tuple[tuple[float, ...], ...]
"""Rows (a, b, c, d). What is shown has a x + b y + c z + d >= 0, in units of its viewport."""

ON_WALL = 1e-6
"""A curve that is meant to end on a wall passes it by this much if written in single precision."""


def walls_of(viewport: Viewport) -> Walls:
    """Return the walls of a viewport at the origin. A side of unknown length has only one."""
    walls = []
    for axis, length in zip(np.eye(4), viewport, strict=False):
        walls.append(axis / (length or 1.0))
        if length:
            walls.append(np.eye(4)[3] - axis / length)
    return tuple(tuple(wall.tolist()) for wall in walls)


def seen_inside(walls: Walls, matrix: Floats | None) -> Walls:
    """Return the walls in the coordinates of what `matrix` places."""
    if matrix is None or not walls:
        return walls
    return tuple(map(tuple, (np.array(walls) @ matrix).tolist()))


def is_clipped(spline: Spline, walls: Walls) -> bool:
    """Tell whether the curve itself, and not just a control point, passes a wall."""
    points, weights, degree, knots = spline
    for wall in walls:
        heights = points @ wall[:3] + wall[3]
        if heights.min() < -ON_WALL:
            graph = Curve(np.c_[heights, heights], degree=degree, knots=knots, weights=weights)
            if graph.tight_bounds()[0, 0] < -ON_WALL:
                return True
    return False
