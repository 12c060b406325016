"""What a renderer's camera sees, in double precision."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def in_space(points: Any) -> Floats:
    """Return (k, d) points as (k, 3), with zero for the coordinates that they lack."""
    points = np.asarray(points, dtype=float)
    lifted = np.zeros((len(points), 3))
    lifted[:, : points.shape[1]] = points[:, :3]
    return lifted


def box_around(points: Any) -> Floats:
    """Return the (2, d) lowest and highest corner of (k, d) points."""
    return np.array([np.min(points, axis=0), np.max(points, axis=0)])


def diagonal(box: Floats) -> float:
    """Return the length of a box's diagonal."""
    return float(np.hypot.reduce(box[1] - box[0]))


def corners(box: Floats) -> Floats:
    """Return the (8, 3) corners of a (2, 3) box."""
    return np.stack(np.meshgrid(*box.T, indexing="ij"), axis=-1).reshape(-1, 3)


def tile(renderer: Any) -> Floats:
    """Return the (2, 2) corners of the part of a viewport that is being drawn, as shares of it.

    That is all of it, except in a magnified screenshot, which is drawn in tiles.
    """
    viewport = np.reshape(renderer.GetViewport(), (2, 2))
    drawn = np.reshape(renderer.GetRenderWindow().GetTileViewport(), (2, 2))
    return (np.clip(drawn, *viewport) - viewport[0]) / np.ptp(viewport, axis=0)


class View(NamedTuple):
    """A camera and its viewport. Pixels count from the viewport's lower left corner.

    `reach` is half the picture's height: in model units if `parallel`, else at unit distance.
    `centre` is the camera's window centre. The camera sees the model stretched by `scale`.
    """

    position: tuple[float, float, float]
    focal_point: tuple[float, float, float]
    up: tuple[float, float, float]
    parallel: bool
    reach: float
    size: tuple[int, int]
    centre: tuple[float, float] = (0, 0)
    scale: tuple[float, float, float] = (1, 1, 1)

    @classmethod
    def of(cls, renderer: Any) -> "View":
        """Return the present view of a renderer."""
        camera = renderer.GetActiveCamera()
        parallel = bool(camera.GetParallelProjection())
        # While a tile is drawn the camera is that tile's, so undo what VTK has done to it. The
        # rounding gives every tile the same view.
        low, high = tile(renderer)
        part = high - low
        sine = np.sin(np.radians(camera.GetViewAngle() / 2)) / part[1]
        reach = camera.GetParallelScale() / part[1] if parallel else np.tan(np.arcsin(sine))
        centre = (camera.GetWindowCenter() - (low + high - 1) / part) * part[1]
        x, y = np.round(centre, 9).tolist()
        place = camera.GetPosition(), camera.GetFocalPoint(), camera.GetViewUp()
        size, scale = renderer.GetSize(), tuple(renderer.scale)
        return cls(*place, parallel, float(f"{reach:.12g}"), size, (x, y), scale)

    @property
    def axes(self) -> Floats:
        """The unit vectors right, up and forward, as rows."""
        forward = np.subtract(self.focal_point, self.position)
        forward /= np.hypot.reduce(forward)
        right = np.cross(forward, self.up)
        right /= np.hypot.reduce(right) or 1.0
        return np.array([right, np.cross(right, forward), forward])

    @property
    def camera(self) -> dict[str, Any]:
        """The same camera, as `cadroots.render` takes it."""
        place: dict[str, Any] = {"position": self.position, "focal_point": self.focal_point}
        place |= {"up": self.up, "window_center": self.centre}
        if self.parallel:
            return place | {"parallel_projection": True, "parallel_scale": self.reach}
        return place | {"view_angle": float(np.degrees(2 * np.arctan(self.reach)))}

    @property
    def pixel(self) -> float:
        """The size of a pixel, in the units of `reach`."""
        return 2 * self.reach / max(self.size[1], 1)

    @property
    def _sight(self) -> Floats:
        """The pixel on the line of sight."""
        return np.divide(self.size, 2) * np.subtract(1, self.centre)

    def rays(self, pixels: Any) -> tuple[Floats, Floats]:
        """Return the model's (k, 3) origins and directions through pixels. Their t is the depth."""
        axes = self.axes
        offsets = (np.asarray(pixels) - self._sight) * self.pixel @ axes[:2]
        origins = self.position + offsets * self.parallel
        return origins / self.scale, (axes[2] + offsets * (not self.parallel)) / self.scale

    def project(self, points: Any) -> Floats:
        """Return the (k, 2) pixels of points; NaN for those behind a perspective camera."""
        local = (in_space(points) * self.scale - self.position) @ self.axes.T
        depth = 1.0 if self.parallel else np.where(local[:, 2:] > 0, local[:, 2:], np.nan)
        return local[:, :2] / (depth * self.pixel) + self._sight

    def unproject(self, pixels: Any, through: Any = None) -> Floats:
        """Return the points at (k, 2) pixels that are as deep as `through` or the focal point."""
        axes = self.axes
        through = np.divide(self.focal_point, self.scale) if through is None else through
        depth = 1.0 if self.parallel else (through * self.scale - self.position) @ axes[2]
        offsets = (np.asarray(pixels) - self.project([through])) * (depth * self.pixel)
        return through + offsets @ axes[:2] / self.scale
