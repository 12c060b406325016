"""The colour that a camera sees along each ray: lights, shadows and gloss."""

from typing import NamedTuple

import numpy as np

from cadroots.numerics.arrays import Floats, Ints, dots
from cadroots.rendering.camera import Camera
from cadroots.rendering.occlusion import SUN_DISC, TILE, openness
from cadroots.rendering.stage import Stage

_LIGHT = np.array([-0.5, 0.66, -0.56]) / np.linalg.norm([-0.5, 0.66, -0.56])  # camera's axes
_FILL = np.array([0.8, 0.0, -0.6])  # casts no shadow, and keeps the shape visible in shadows
_SUN_RADIUS = 0.06  # about this many radians: the edges of shadows are soft
_GAMMA = 2.2
_BOUNCE = 0.12  # the share of the ambient light that reaches even an enclosed point


class Spots(NamedTuple):
    """The places that rays see. `rows` tells which rays hit, and the rest has a row for each.

    normals: as `raycast` gives them. facing: those on the side of the eye.
    starts: where rays that leave the place begin.
    """

    rows: Ints
    depth: Floats
    normals: Floats
    facing: Floats
    to_eye: Floats
    starts: Floats
    albedo: Floats


class Shader:
    """Gives the colour seen at any places in the picture.

    `palette` is (members, 2, 3): the colours of the side that normals point to, and of the other.
    """

    def __init__(
        self, stage: Stage, camera: Camera, size: tuple[int, int], palette: Floats, shadows: bool
    ) -> None:
        self._stage, self._camera, self._size, self._shadows = stage, camera, size, shadows
        self._albedo = (palette / 255) ** _GAMMA
        self._light = _LIGHT @ camera.axes
        across = np.cross(self._light, camera.axes[2])
        self._disc = np.array([across, np.cross(self._light, across)]) * _SUN_RADIUS

    def look(self, pixels: Floats) -> Spots:
        """Return what lies under (k, 2) places in the picture."""
        origins, directions = self._camera.rays(pixels, self._size)
        seen = self._stage.cast(origins, directions)
        rows = np.flatnonzero(seen.t < np.inf)
        depth, normals, index = seen.t[rows], seen.normals[rows], seen.member[rows]
        directions = directions[rows]
        to_eye = -directions / np.sqrt(dots(directions, directions))[:, None]
        behind = dots(normals, to_eye) < 0
        facing = np.where(behind[:, None], -normals, normals)
        # A singular point has no normal, and is shaded as if it faced the eye.
        facing = np.where(facing.any(axis=1, keepdims=True), facing, to_eye)
        # Start a tenth of a pixel off the surface: too little to see, and clear of the hit itself.
        lift = facing * (self._camera.heights(depth) / (10 * self._size[1]))[:, None]
        starts = origins[rows] + depth[:, None] * directions + lift
        albedo = self._albedo[index, behind.astype(np.int64)]
        return Spots(rows, depth, normals, facing, to_eye, starts, albedo)

    def sky(self, spots: Spots, turns: Ints) -> Floats:
        """Return a rough share of the sky that each spot sees, from the rays whose turn it is."""
        heights = self._camera.heights(spots.depth)
        return openness(self._stage, turns, spots.starts, spots.facing, heights)

    def sun(self, spots: Spots, turns: Ints) -> Floats:
        """Return 1 for each spot that sees the point of the sun's disc whose turn it is, else 0."""
        seen = np.ones(len(turns))
        if self._shadows:
            towards = self._light + SUN_DISC[turns % TILE**2] @ self._disc
            rows = np.flatnonzero(dots(spots.facing, towards) > 0)
            seen[rows] = self._stage.cast(spots.starts[rows], towards[rows]).t == np.inf
        return seen

    def light(self, spots: Spots) -> tuple[Floats, Floats]:
        """Return the (k, 3) linear colours that the whole sun would give, and the whole sky."""
        facing, to_eye = spots.facing, spots.to_eye
        sunlight = np.maximum(facing @ self._light, 0)
        slant = dots(facing, to_eye)
        fill = np.maximum(facing @ (_FILL @ self._camera.axes), 0) ** 2
        ambient = 0.3 + 0.12 * (facing @ self._camera.axes[1]) + 0.2 * slant**2 + 0.24 * fill
        sheen = 0.12 * (1 - slant) ** 4  # a glaze mirrors the sky at its outline
        halfway = to_eye + self._light
        gloss = np.maximum(dots(facing, halfway), 0) / np.sqrt(dots(halfway, halfway))
        shine = (0.5 * gloss**140 + 0.07 * gloss**14) * np.minimum(4 * sunlight, 1)
        return (
            spots.albedo * (0.6 * sunlight)[:, None] + shine[:, None],
            spots.albedo * ambient[:, None] + sheen[:, None],
        )


def exposed(direct: Floats, ambient: Floats, sun: Floats, sky: Floats) -> Floats:
    """Return colours from 0 to 255, given the two parts of `light` and the share seen of each."""
    sky = _BOUNCE + (1 - _BOUNCE) * sky * sky  # squared, since what hides the sky is dim itself
    return 255 * np.minimum(direct * sun[:, None] + ambient * sky[:, None], 1) ** (1 / _GAMMA)
