"""Ambient occlusion and soft shadows: the shares of the sky and the sun that each point sees.

Each pixel casts a few rays, and each pixel of a small tile casts different ones. So the mean over
any window of that size has all the directions, and shows no noise.
"""

import itertools

import numpy as np

from cadroots.numerics.arrays import Floats, Ints
from cadroots.rendering.stage import Stage

TILE, RAYS_PER_PIXEL = 5, 3

REACH = 0.3
"""Only what is nearer than this share of the picture's height darkens a point."""

_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))
_SAME_SHEET = 2.0  # pixels by which a neighbour may lie off the tangent plane


def _spiral(radii: Floats) -> Floats:
    """Return (k, 2) points at the given radii, spread evenly around."""
    angles = _GOLDEN_ANGLE * np.arange(len(radii))
    return radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])


SUN_DISC = _spiral(np.sqrt((np.arange(TILE**2) + 0.5) / TILE**2))
"""A point of the unit disc for each pixel of a tile."""

_HEIGHTS = np.linspace(1, -1, 2 * TILE**2 * RAYS_PER_PIXEL + 1)[1::2]
_SKY_POINTS = np.column_stack([_spiral(np.sqrt(1 - _HEIGHTS**2)), _HEIGHTS])


def turns_of(pixels: Floats) -> Ints:
    """Return the place of each of (k, 2) pixels in its tile."""
    return pixels.astype(np.int64) % TILE @ (1, TILE)


def openness(stage: Stage, turns: Ints, starts: Floats, facing: Floats, heights: Floats) -> Floats:
    """Return a rough share of the sky for some points. The picture has `heights` there."""
    # The normal plus a point of the unit sphere is distributed as the light that a surface takes.
    directions = facing + _SKY_POINTS.reshape(RAYS_PER_PIXEL, -1, 3)[:, turns]
    directions *= (REACH * heights / np.linalg.norm(directions, axis=2))[..., None]
    t = stage.cast(np.tile(starts, (RAYS_PER_PIXEL, 1)), directions.reshape(-1, 3), 1.0).t
    return (np.minimum(t, 1) ** 2).reshape(RAYS_PER_PIXEL, -1).mean(axis=0)


def smoothed(rough: Floats, points: Floats, facing: Floats, footprints: Floats) -> Floats:
    """Average (H, W, k) shares over a tile about each pixel, but not across creases or outlines.

    `points` and `facing` are (H, W, 3), and zero on a miss; `footprints` are the sizes of pixels.
    """
    height, width = rough.shape[:2]
    pairs, weights = [], np.ones_like(rough[..., :1])
    reach = range(-(TILE // 2), TILE // 2 + 1)
    for down, right in itertools.product(reach, reach):
        if (down, right) <= (0, 0) or down >= height or abs(right) >= width:
            continue  # each pair of pixels is taken once
        here = np.s_[: height - down, max(-right, 0) : width - max(right, 0)]
        there = np.s_[down:, max(right, 0) : width - max(-right, 0)]
        rise = np.einsum("ijk,ijk->ij", points[there] - points[here], facing[here] + facing[there])
        alike = np.einsum("ijk,ijk->ij", facing[here], facing[there]) > 0.7
        alike &= np.abs(rise) < 2 * _SAME_SHEET * footprints[here]
        for one, other in (here, there), (there, here):
            pairs.append((one, other, alike[..., None]))
            weights[one] += alike[..., None]
    for _ in range(2):  # one pass leaves the pattern of the tile in the edge of a shadow
        total = rough.copy()
        for one, other, alike in pairs:
            total[one] += alike * rough[other]
        rough = total / weights
    return rough
