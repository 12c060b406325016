"""Kernels for a span against a patch: the distance between them, and how they lie."""

import math
from typing import Any

import numpy as np

from cadroots.bernstein.patch_nets import point_and_partials
from cadroots.geometry.surface.normals import patch_normal
from cadroots.numerics.arrays import Floats
from cadroots.numerics.rounding import UNIT_ROUNDOFF
from cadroots.numerics.vectors import Vector, add_scaled, cross, dot, norm, normalised, scale, sub
from cadroots.runtime.kernels import inlined, kernel, subroutine

VANISHED = 2.0**-45
"""A derivative this short, in a frame of size 1, is rounding and points nowhere."""

LOPSIDED = 1e-6
"""Where one derivative is this much shorter than the other, a descent may be stuck at a pole."""

NUDGE = 2.0**-23
"""Where a curve stands still, its direction is taken this far along. That errs by the nudge,
plus the roundoff divided by it."""

DESCENT_STEPS = 60
"""Of a descent. Three are usual; beside a degenerate edge each only halves the error."""


@subroutine
def _motion(span: Floats, s: float, basis: Floats) -> tuple[Vector, Vector, float]:
    """Return the point, the unit direction (zero if the span is a point) and the speed."""
    point, velocity, _ = point_and_partials(span, s, 0.0, basis)
    speed, nudge = norm(velocity), NUDGE
    while norm(velocity) <= VANISHED:
        if nudge > 0.5:
            return point, (0.0, 0.0, 0.0), speed
        velocity = point_and_partials(span, s + math.copysign(nudge, 0.5 - s), 0.0, basis)[1]
        nudge *= 4
    return point, normalised(velocity), speed


@kernel
def span_motion(span: Floats, s: float) -> tuple[Vector, Vector, float]:
    """Return the point, the unit direction and the speed of a span at s."""
    return _motion(span, s, np.empty((2, 2, len(span))))


@kernel
def foot_on_patch(net: Floats, point: Vector, u: float, v: float) -> Any:
    """Return the foot near (u, v), its point, its distance, the normal and the patch's breadth.

    The breadth is the least height of the parallelogram of the two derivatives.
    """
    basis = np.empty((2, 2, max(net.shape[0], net.shape[1])))
    u, v, gap = descend(net, point, u, v, basis)
    foot, along_u, along_v = point_and_partials(net, u, v, basis)
    longer = max(norm(along_u), norm(along_v))
    breadth = norm(cross(along_u, along_v)) / longer if longer else 0.0
    return (u, v), foot, gap, patch_normal(net, u, v, basis), breadth


def net_extents(net: Floats) -> tuple[float, float]:
    """Return how long a net with rows of (x w, y w, z w, w) is along each of its two axes."""
    points = net[..., :3] / net[..., 3:]
    return float(np.ptp(points, axis=0).max()), float(np.ptp(points, axis=1).max())


@kernel
def measure(span: Floats, net: Floats, s: float, u: float, v: float) -> Any:
    """Return the fields of a `Sample` after s, looking for the foot from (u, v)."""
    basis = np.empty((2, 2, max(len(span), net.shape[0], net.shape[1])))
    point, direction, speed = _motion(span, s, basis)
    u, v, gap = descend(net, point, u, v, basis)
    _, along_u, along_v = point_and_partials(net, u, v, basis)
    stuck_u, stuck_v = (
        norm(along_u) < LOPSIDED * norm(along_v),
        norm(along_v) < LOPSIDED * norm(along_u),
    )
    if (stuck_u or stuck_v) and net.shape[1] > 1:  # one column is a curve, and has no pole
        from_u, from_v = u, v
        for k in range(5):
            tried = descend(
                net, point, k / 4 if stuck_u else from_u, k / 4 if stuck_v else from_v, basis
            )
            if tried[2] < gap - UNIT_ROUNDOFF:
                u, v, gap = tried

    foot, along_u, along_v = point_and_partials(net, u, v, basis)
    offset, normal = sub(point, foot), patch_normal(net, u, v, basis)
    height, sine = dot(offset, normal), dot(direction, normal)
    # The foot moves in steps of an ulp, which uneven weights make long: they are no gap.
    spacing = 4 * UNIT_ROUNDOFF * (u * norm(along_u) + v * norm(along_v))
    beyond = max(norm(add_scaled(offset, -height, normal)) - spacing, 0.0)
    gap = math.hypot(height, beyond)
    # The gap changes with the part of the motion that the foot cannot follow.
    free_u = 0 < u < 1 and norm(along_u) > VANISHED
    free_v = 0 < v < 1 and norm(along_v) > VANISHED
    if free_u and free_v and norm(normal) > 0:
        slope = abs(sine) if beyond <= VANISHED + abs(height) else 1.0  # else past a fold
    elif free_u or free_v:
        slope = norm(cross(direction, normalised(along_u if free_u else along_v)))
    else:
        slope = 1.0
    return gap, height, slope, sine, speed, (u, v), point, direction, normal


@subroutine
def descend(
    net: Floats, point: Vector, u: float, v: float, basis: Floats
) -> tuple[float, float, float]:
    """Walk from (u, v) to a nearest point of the patch by Gauss-Newton steps; add the distance."""
    foot, along_u, along_v = point_and_partials(net, u, v, basis)
    gap = norm(sub(point, foot))
    noise = 8 * UNIT_ROUNDOFF * (1 + norm(point))
    for _ in range(DESCENT_STEPS):
        step_u, step_v = _gauss_newton(sub(point, foot), along_u, along_v, u, v)
        length = norm(add_scaled(scale(along_u, step_u), step_v, along_v))
        room_u, room_v = _share_inside(u, step_u), _share_inside(v, step_v)
        share = min(1.0, room_u, room_v)
        while True:
            next_u = (1.0 if step_u > 0 else 0.0) if share == room_u else u + share * step_u
            next_v = (1.0 if step_v > 0 else 0.0) if share == room_v else v + share * step_v
            foot, along_u, along_v = point_and_partials(net, next_u, next_v, basis)
            if norm(sub(point, foot)) <= gap + noise:
                break
            share /= 4
            if not share * length > noise:
                return u, v, gap
        stalled = (u, v) == (next_u, next_v)
        u, v, gap = next_u, next_v, norm(sub(point, foot))
        if stalled or length <= noise + NUDGE * gap:  # such a step barely changes the distance
            break
    return u, v, gap


@inlined
def _share_inside(x: float, move: float) -> float:
    """The share of a move that stays in [0, 1]."""
    return math.inf if move == 0 else ((1.0 if move > 0 else 0.0) - x) / move


@subroutine
def _gauss_newton(
    offset: Vector, along_u: Vector, along_v: Vector, u: float, v: float
) -> tuple[float, float]:
    """Return the step in both parameters or, if an edge or a pole bars that, the best in one."""
    length_u, length_v = norm(along_u), norm(along_v)
    normal = cross(along_u, along_v)
    if norm(normal) > VANISHED * max(length_u, length_v):
        step_u = dot(cross(offset, along_v), normal) / dot(normal, normal)
        step_v = dot(cross(along_u, offset), normal) / dot(normal, normal)
        if _share_inside(u, step_u) > 0 and _share_inside(v, step_v) > 0:
            return step_u, step_v
    step_u = dot(offset, along_u) / (length_u * length_u) if length_u > VANISHED else 0.0
    step_v = dot(offset, along_v) / (length_v * length_v) if length_v > VANISHED else 0.0
    gain_u = abs(step_u) * length_u if _share_inside(u, step_u) > 0 else 0.0
    gain_v = abs(step_v) * length_v if _share_inside(v, step_v) > 0 else 0.0
    if gain_u > gain_v:
        return step_u, 0.0
    return 0.0, step_v if gain_v > 0 else 0.0
