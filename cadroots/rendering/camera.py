"""Cameras in PyVista's terms, and the rays through their pixels."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from cadroots.errors import InputError
from cadroots.numerics.arrays import Floats, Ints
from cadroots.numerics.checks import as_finite, as_nonnegative, as_positive, as_vector

_PLACE = ("position", "focal_point", "up")
_DEFAULTS = {
    "focal_point": (0, 0, 0),
    "up": (0, 0, 1),
    "view_angle": 30.0,
    "parallel_projection": False,
    "parallel_scale": 1.0,
    "window_center": (0, 0),
}
_FIELDS = ("position", *_DEFAULTS)


class Camera(NamedTuple):
    """`axes` holds the unit vectors right, up and forward.

    `half_height` is half the picture's height: in model units if `parallel`, else at unit distance.
    `centre` is the picture's middle, right of and above the line of sight, in halves of its sides.
    """

    position: Floats
    axes: Floats
    parallel: bool
    half_height: float
    centre: Floats

    def rays(self, pixels: Floats, size: tuple[int, int]) -> tuple[Floats, Floats]:
        """Return the origins and directions through (k, 2) pixels, counted from the top left.

        Each direction advances by one along the line of sight, so a hit's t is its depth.
        """
        scale = 2 * self.half_height / size[1]
        sight = np.divide(size, 2) * (1 + self.centre * (-1, 1))
        offsets = (pixels - sight) * (scale, -scale) @ self.axes[:2]
        if self.parallel:
            return self.position + offsets, np.broadcast_to(self.axes[2], offsets.shape)
        return np.broadcast_to(self.position, offsets.shape), self.axes[2] + offsets

    def heights(self, depths: Floats) -> Floats:
        """Return the picture's height in model units, at each of some depths."""
        return 2 * self.half_height * (np.ones_like(depths) if self.parallel else depths)


def pixel_centres(numbers: Ints, width: int) -> Floats:
    """Return the (k, 2) centres of pixels that are numbered row by row."""
    return np.column_stack([numbers % width + 0.5, numbers // width + 0.5])


def as_camera(camera: Any, scene: Any = None) -> Camera:
    """Read a PyVista camera, a mapping with its attributes, or (position, focal_point, up).

    A trimesh scene stands for its camera. That camera alone has no place, except in its `scene`.
    """
    if hasattr(camera, "fov"):
        if not (getattr(scene, "has_camera", False) and scene.camera is camera):
            raise InputError("a trimesh camera is placed by its scene: pass camera=scene")
        camera = scene
    if hasattr(camera, "camera_transform"):
        _, upwards, backwards, place = np.asarray(camera.camera_transform)[:3].T
        # The focal point is as far off as the origin, so that the sum does not lose the direction.
        ahead = place - max(math.hypot(*place), 1) * backwards
        given = dict(zip(_PLACE, (place, ahead, upwards), strict=True))
        given["view_angle"] = camera.camera.fov[1]
    elif hasattr(camera, "view_angle"):
        given = {field: getattr(camera, field) for field in _FIELDS if hasattr(camera, field)}
    elif isinstance(camera, Mapping):
        given = dict(camera)
    else:
        try:
            given = dict(zip(_PLACE, camera, strict=True))
        except (TypeError, ValueError):
            raise InputError(
                "camera must be a PyVista camera, a dict of its attributes, a trimesh scene or "
                f"(position, focal_point, up), got {camera!r}"
            ) from None
    if "position" not in given or not set(given) <= set(_FIELDS):
        raise InputError(f"camera needs a position and may have {_FIELDS[1:]}, got {list(given)}")
    fields = _DEFAULTS | given

    position, focal_point, up = (as_vector(fields[name], f"camera {name}") for name in _PLACE)
    forward = _unit(focal_point - position, "its position and its focal_point are the same")
    right = _unit(np.cross(forward, up), "its up vector is zero or along the line of sight")
    axes = np.array([right, np.cross(right, forward), forward])
    centre = as_finite(fields["window_center"], "camera window_center")
    if centre.shape != (2,):
        raise InputError(f"camera window_center must be two numbers, got {centre.tolist()}")
    if fields["parallel_projection"]:
        half_height = as_positive(fields["parallel_scale"], "camera parallel_scale")
        return Camera(position, axes, True, half_height, centre)
    angle = as_nonnegative(fields["view_angle"], "camera view_angle")
    if not 0 < angle < 180:
        raise InputError(f"camera view_angle must be between 0 and 180 degrees, got {angle}")
    return Camera(position, axes, False, math.tan(math.radians(angle) / 2), centre)


def _unit(vector: Floats, fault: str) -> Floats:
    length = math.hypot(*vector)
    if length == 0:
        raise InputError(f"camera has no direction: {fault}")
    return vector / length
