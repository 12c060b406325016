"""Places the camera of a scene: by itself, by the name of a view, or as the caller says."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyvista as pv

import cadroots as cr
from cadroots_pyvista.contents import Plane
from cadroots_pyvista.scene import Scene
from cadroots_pyvista.view import Floats

_X, _Y, _Z = np.eye(3)
VIEWS = {
    "xy": (_Z, _Y),
    "xz": (-_Y, _Z),
    "yz": (_X, _Z),
    "yx": (-_Z, _X),
    "zx": (_Y, _X),
    "zy": (-_X, _Y),
    "iso": (_X + _Y + _Z, _Z),
}
"""PyVista's names for views, each with the side to look from and the direction to show upwards."""


def checked_camera(camera: Any) -> Any:
    """Return None, a key of `VIEWS`, a PyVista camera, or (3, 3) position, focal point and up."""
    if camera is None or isinstance(camera, pv.Camera):
        return camera
    if hasattr(camera, "camera_transform"):  # a trimesh scene
        _, up, backwards, position = camera.camera_transform[:3].T
        own, distance = pv.Camera(), np.linalg.norm(position - camera.centroid) or 1
        own.position, own.focal_point, own.up = position, position - distance * backwards, up
        own.view_angle = camera.camera.fov[1]
        return own
    if isinstance(camera, str) and camera.lower() in VIEWS:
        return camera.lower()
    try:
        position, focal_point, up = place = np.array(list(camera), dtype=float).reshape(3, 3)
        if np.isfinite(place).all() and np.cross(focal_point - position, up).any():
            return place
    except (TypeError, ValueError):
        pass
    raise cr.InputError(
        f"camera must be one of {', '.join(map(repr, VIEWS))}, a PyVista camera, a trimesh scene, "
        f"or (position, focal_point, up) with up across the line of sight, got {camera!r}"
    )


def set_camera(scene: Scene, camera: Any) -> None:
    """Use a checked camera as PyVista would."""
    if isinstance(camera, pv.Camera):
        scene.renderer.camera.DeepCopy(camera)
    else:
        scene.renderer.camera_position = camera if isinstance(camera, str) else camera.tolist()
    scene.settle()


def frame(
    scene: Scene,
    points: Floats,
    plane: Plane | None,
    name: str | None,
    y_down: bool,
    axis_names: Sequence[str],
) -> None:
    """Fill the scene with points: flat if the view faces their plane, else in perspective."""
    if name is not None:
        side, up = VIEWS[name]
        if plane is None or np.cross(side, plane.normal).any():
            scene.orbit(points, side, up)
            return
        plane = Plane(plane.point, side, up)
    if plane is None:
        scene.orbit(points, np.array([0.7, -0.52, 0.48]), _Z)
        return
    _, normal, up = plane
    points = points - np.outer((points - plane.point) @ normal, normal)
    if y_down and normal[2] == 1:
        normal, up = -normal, -up
    if np.abs(normal).max() == 1:  # parallel to two of the model's axes, which can be numbered
        shown = [int(np.abs(vector).argmax()) for vector in (np.cross(up, normal), up)]
        captions = [axis_names[axis] for axis in shown]
        scene.axes = lambda canvas: (captions, canvas.view.unproject(canvas.area)[:, shown])
    scene.face(points, normal, up)
