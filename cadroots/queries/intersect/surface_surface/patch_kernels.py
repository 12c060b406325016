"""Parts of patches, points on them, and the feet of other points."""

import math

import numpy as np

from cadroots.bernstein.patch_nets import PatchScratch, point_and_partials, restrict_patch
from cadroots.numerics.arrays import Floats, Ints
from cadroots.numerics.rounding import UNDERFLOW, UNIT_ROUNDOFF
from cadroots.numerics.vectors import Vector, dot, norm, put, sub, vector
from cadroots.runtime.kernels import kernel, subroutine

FOOT_OVERHANG = 1 / 4
"""How far past its sides, in its own parameters, a patch is continued to find a foot."""

_FOOT_GRID, _FOOT_STEPS = 5, 40
"""A foot is sought from the nearest of a grid of points, in at most so many steps."""


@kernel
def restrict_all(nets: Floats, boxes: Floats, work: PatchScratch) -> None:
    """Restrict each net, in place, to its (2, 2) box."""
    for k in range(len(nets)):
        restrict_patch(nets[k], boxes[k], 0, nets[k], work)


@kernel
def fill_jets(nets: Floats, cells: Ints, params: Floats, out: Floats) -> None:
    """Write the point and both derivatives of each patch."""
    room = np.empty((2, 2, max(nets.shape[1], nets.shape[2])))
    for k in range(len(cells)):
        jet = point_and_partials(nets[cells[k]], params[k, 0], params[k, 1], room)
        for i in range(3):
            put(out[k, i], jet[i])


@kernel
def fill_feet(nets: Floats, cells: Ints, points: Floats, out: Floats) -> None:
    """Write u, v and the distance of each point's foot; then the same on the continued patch."""
    room, grid = np.empty((2, 2, max(nets.shape[1], nets.shape[2]))), np.empty((_FOOT_GRID**2, 3))
    for k in range(len(cells)):
        net, point, least, u, v = nets[cells[k]], vector(points[k]), math.inf, 0.5, 0.5
        for i in range(_FOOT_GRID**2):
            s, t = (i // _FOOT_GRID + 0.5) / _FOOT_GRID, (i % _FOOT_GRID + 0.5) / _FOOT_GRID
            if k == 0 or cells[k] != cells[k - 1]:
                put(grid[i], point_and_partials(net, s, t, room)[0])
            gap = norm(sub(vector(grid[i]), point))
            if gap < least:
                least, u, v = gap, s, t
        u, v, gap = _foot(net, point, u, v, 0.0, room)
        out[k, 0], out[k, 1], out[k, 2] = u, v, gap
        if min(u, v, 1 - u, 1 - v) <= 0:
            u, v, gap = _foot(net, point, u, v, FOOT_OVERHANG, room)
        out[k, 3], out[k, 4], out[k, 5] = u, v, gap


@subroutine
def _foot(net: Floats, point: Vector, u: float, v: float, past: float, room: Floats) -> Vector:
    """Run Gauss-Newton within `past` of the unit square; return u, v and the distance.

    A step that does not come nearer is halved. At a pole the step is along the meridian.
    """
    best, share, step_u, step_v = (u, v, math.inf), 1.0, 0.0, 0.0
    for _ in range(_FOOT_STEPS):
        here, along_u, along_v = point_and_partials(net, u, v, room)
        offset = sub(point, here)
        if norm(offset) < best[2]:
            best, share = (u, v, norm(offset)), 1.0
            uu, uv, vv = dot(along_u, along_u), dot(along_u, along_v), dot(along_v, along_v)
            pull_u, pull_v = dot(along_u, offset), dot(along_v, offset)
            noise = 64 * UNIT_ROUNDOFF * UNIT_ROUNDOFF * (uu + vv) + UNDERFLOW
            uu, vv = uu + noise, vv + noise
            area = uu * vv - uv * uv + 4 * UNIT_ROUNDOFF * uu * vv + UNDERFLOW
            step_u, step_v = (vv * pull_u - uv * pull_v) / area, (uu * pull_v - uv * pull_u) / area
            # What a side stops of one step, the other parameter makes up for.
            kept_u = min(max(u + step_u, -past), 1 + past) - u
            if kept_u != (u + step_u) - u:
                step_u, step_v = kept_u, (pull_v - uv * kept_u) / vv
            kept_v = min(max(v + step_v, -past), 1 + past) - v
            if kept_v != (v + step_v) - v:
                step_u, step_v = (pull_u - uv * kept_v) / uu, kept_v
            step_u = min(max(u + step_u, -past), 1 + past) - u
            moved = abs(step_u) * math.sqrt(uu) + abs(step_v) * math.sqrt(vv)
            if moved <= 4 * UNIT_ROUNDOFF * (norm(point) + math.sqrt(uu + vv)) + best[2] / 2**16:
                break
        else:
            share /= 2
            if share < 2.0**-8:
                break
        u = min(max(best[0] + share * step_u, -past), 1 + past)
        v = min(max(best[1] + share * step_v, -past), 1 + past)
    return best
