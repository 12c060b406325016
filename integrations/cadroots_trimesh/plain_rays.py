"""First hits of the rays that plainly cross or miss a primitive, to the accuracy that names a face.

It spares `intersects_first` the normals, certificates and second hits of `raycast`, which take most
of the time. The solid is scaled to fill the cube [-1, 1]^3, and points are columns.
"""

import numpy as np
from numpy.typing import NDArray

import cadroots as cr
from cadroots_trimesh.paths import Floats


def half_sizes(solid: cr.Solid) -> Floats:
    """Return how far a solid reaches along each of its own axes."""
    if solid.kind == "box":
        return np.array(solid.size) / 2
    radius, height = (*solid.size, 0)[:2]
    return np.array([radius, radius, height / 2 + radius * (solid.kind != "cylinder")])


def first_hits(
    solid: cr.Solid, starts: Floats, headings: Floats, margin: float
) -> tuple[Floats, NDArray[np.bool_], NDArray[np.bool_]]:
    """Return each ray's t, or NaN; whether it starts inside; and whether that is in doubt.

    Rays are cast at the solid grown by `margin`, which must exceed the tolerance of `raycast`. A
    miss of that is a miss. A hit is beyond doubt if the ray has a point in the solid shrunk by as
    much: its origin or, if it comes from outside, the middle of its chord.
    """
    kind, size = solid.kind, 1 + margin
    with np.errstate(all="ignore"):
        if kind == "sphere":
            enter, leave = _round(starts, headings, size)
        elif kind == "box":
            near, far = _flat(starts, headings, size)
            enter, leave = near.max(axis=0), far.min(axis=0)
        elif kind == "cylinder":
            enter, leave = _round(starts[:2], headings[:2], size)
            near, far = _flat(starts[2], headings[2], size)
            enter, leave = np.maximum(enter, near), np.minimum(leave, far)
        else:  # its caps are made round again
            straight = solid.size[1] / 2 / solid.size[0]
            stretch, size = np.array([[1], [1], [1 + straight]]), 1 + margin * (1 + straight)
            starts, headings = starts * stretch, headings * stretch
            enter, leave = _capsule(starts, headings, size, straight)
        met, inside = (enter <= leave) & (leave >= 0), enter <= 0
        probes = starts + np.where(inside, 0, (enter + leave) / 2) * headings
        if kind == "capsule":
            probes[2] = np.maximum(np.abs(probes[2]) - straight, 0)
        x, y, z = squares = probes * probes
        if kind == "box":
            reach = squares.max(axis=0)
        else:
            reach = np.maximum(x + y, z) if kind == "cylinder" else x + y + z
    doubtful = met & ~(reach < (2 - size) ** 2)
    plain = met ^ doubtful
    return np.where(plain, np.where(inside, leave, enter), np.nan), inside & plain, doubtful


def _round(starts: Floats, headings: Floats, radius: float) -> tuple[Floats, Floats]:
    """Return the range of t within a ball or a disc, found from the closest approach; or NaN."""
    squares = dots(headings, headings) + np.finfo(float).tiny  # for a ray along the axis
    closest = -dots(starts, headings) / squares
    nearest = starts + closest * headings
    half = np.sqrt((radius * radius - dots(nearest, nearest)) / squares)
    return closest - half, closest + half


def _flat(starts: Floats, headings: Floats, half: float) -> tuple[Floats, Floats]:
    """Return the range of t within a slab along each axis."""
    ahead = np.copysign(half, headings)
    return (-ahead - starts) / headings, (ahead - starts) / headings


def _capsule(starts: Floats, headings: Floats, radius: float, straight: float) -> Floats:
    """A ray that crosses the endless wall past the straight part can cross only that end's cap."""
    ends = np.array(_round(starts[:2], headings[:2], radius))
    heights = starts[2] + ends * headings[2]
    sides, rays = (np.abs(heights) > straight).nonzero()
    moved = starts.take(rays, axis=1)
    moved[2] -= np.copysign(straight, heights[sides, rays])
    enter, leave = _round(moved, headings.take(rays, axis=1), radius)
    ends[sides, rays] = np.where(sides, leave, enter)
    return ends


def dots(a: Floats, b: Floats) -> Floats:
    """Return the dot products of columns."""
    return np.einsum("ij,ij->j", a, b)
