"""Bounds on where a rational Bezier curve lies and which way it runs, from its control net."""

import math
from typing import NamedTuple

from cadroots.bernstein.curve_nets import ROW
from cadroots.numerics.arrays import Floats
from cadroots.numerics.vectors import Vector, cross, dot, norm, scale, sub, vector_at
from cadroots.runtime.kernels import inlined, subroutine


class FatLine(NamedTuple):
    """A fat line (Sederberg and Nishita) and a tangent cone around one axis.

    The curve lies within `width` of the chord of `length` that leaves `start` along the unit
    `axis`. Its hodograph lies in the cone of the control polygon's legs, so any chord of the curve
    lies within `slack` of the cone around the axis whose half-angle has this `sine` and `cosine`.
    They are 1 and 0 if a leg turns back. Legs too short to have a direction make up the slack.
    """

    start: Vector
    axis: Vector
    length: float
    width: float
    sine: float
    cosine: float
    slack: float


@inlined
def fat_line(net: Floats, at: int, degree: int, noise: float) -> FatLine:
    """Bound a dehomogenised net's curve. Legs no longer than `noise` count as too short."""
    first = previous = vector_at(net, at)
    chord = sub(vector_at(net, at + ROW * degree), first)
    length = norm(chord)
    axis = scale(chord, 1.0 / length) if length > 0.0 else (1.0, 0.0, 0.0)
    aside = beyond = spread = slack = 0.0
    for row in range(at + ROW, at + ROW * degree + 1, ROW):
        point = vector_at(net, row)
        offset, leg = sub(point, first), sub(point, previous)
        previous = point
        along, across = dot(offset, axis), cross(offset, axis)
        aside = max(aside, dot(across, across))
        beyond = max(beyond, max(-along, along - length))
        square, across = dot(leg, leg), cross(leg, axis)
        if square <= noise * noise:
            slack += math.sqrt(square)
        else:
            spread = max(spread, dot(across, across) / square if dot(leg, axis) > 0.0 else 1.0)
    spread, width = min(spread, 1.0), math.sqrt(aside) + beyond
    return FatLine(first, axis, length, width, math.sqrt(spread), math.sqrt(1 - spread), slack)


@subroutine
def end_leg(net: Floats, degree: int, last: bool, noise: float) -> Vector:
    """Return a homogeneous net's forward leg at one end, past any points within `noise` of it."""
    row, stride = (ROW * degree, -ROW) if last else (0, ROW)
    end = scale(vector_at(net, row), 1.0 / net[row + 3])
    leg = (0.0, 0.0, 0.0)
    for _ in range(degree):
        row += stride
        leg = sub(scale(vector_at(net, row), 1.0 / net[row + 3]), end)
        if dot(leg, leg) > noise * noise:
            break
    return scale(leg, -1.0 if last else 1.0)
