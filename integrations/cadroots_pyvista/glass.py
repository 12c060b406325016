"""Ray casts translucent surfaces: every hit along each line of sight, as a stack of pictures."""

from collections.abc import Sequence
from typing import Any

import numpy as np

import cadroots as cr
from cadroots_pyvista.scene import Scene
from cadroots_pyvista.screen import Screen
from cadroots_pyvista.view import Floats, View

SHEETS = 4
"""Hits of a ray that each keep their own depth. Those behind are blended into the last."""


class Glass:
    """Members that lie in a (2, 3) box, each with its RGB from 0 to 1. They cast no shadows."""

    def __init__(self, scene: Scene, members: Sequence[Any], colors: Floats, box: Floats) -> None:
        self._target, self._colors, self._box = cr.adapt(members), colors, box
        self._endless = np.array([np.shape(x.bounds) != (2, 3) for x in members])
        self._opacity = scene.group.look.opacity
        self.screens = [Screen(scene, translucent=True) for _ in range(SHEETS)]

    def cast(self, view: View, size: tuple[int, int]) -> None:
        """Give the screens pictures of `size` pixels."""
        width, height = size
        rows, columns = np.divmod(np.arange(width * height), width)
        shares = np.column_stack([columns + 0.5, height - rows - 0.5]) / size
        origins, directions = view.rays(shares * view.size)
        hits = cr.raycast(self._target, origins, directions, all_hits=True)
        within = ((self._box[0] <= hits.points) & (hits.points <= self._box[1])).all(axis=1)
        kept = within | ~self._endless[hits.index]
        ray, t = hits.ray[kept], hits.t[kept]
        normals = hits.normals[kept] / view.scale
        rgba = self._shade(hits.index[kept], normals, directions[ray] * view.scale, view)
        rank = np.arange(len(ray)) - np.searchsorted(ray, ray)
        for sheet, screen in enumerate(self.screens):
            image, depth = np.zeros((width * height, 4)), np.full(width * height, np.inf)
            last = rank.max(initial=0) if sheet == SHEETS - 1 else sheet
            for layer in range(last, sheet - 1, -1):  # from the back to the front
                own = rank == layer
                image[ray[own]] = rgba[own] + (1 - rgba[own, 3:]) * image[ray[own]]
                depth[ray[own]] = t[own]
            np.divide(image[:, :3], image[:, 3:], out=image[:, :3], where=image[:, 3:] > 0)
            pixels = (255 * image + 0.5).astype(np.uint8).reshape(height, width, 4)
            screen.show(pixels, depth.reshape(height, width), view)

    def _shade(self, index: np.ndarray, normals: Floats, sights: Floats, view: View) -> Floats:
        """Return RGBA multiplied by alpha: darker towards the outline, which shows the shape."""
        light = np.array([-0.35, 0.45, -0.82]) @ view.axes  # over the viewer's left shoulder
        with np.errstate(invalid="ignore"):
            normals = normals / np.hypot.reduce(normals, axis=1, keepdims=True)
        facing = np.abs((normals * sights).sum(axis=1)) / np.hypot.reduce(sights, axis=1)
        brightness = np.nan_to_num(0.3 + 0.35 * facing + 0.45 * np.abs(normals @ light), nan=1.0)
        rgb = np.minimum(self._colors[index] * brightness[:, None], 1)
        return np.column_stack([rgb, np.ones(len(rgb))]) * self._opacity
