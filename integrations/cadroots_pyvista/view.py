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


class View(NamedTuple):
    """A camera and its viewport. Pixels count from the viewport's lower left corner.

    `reach` is half the picture's height: in model units if `parallel`, else at unit distance.
    """

    position: tuple[float, float, float]
    focal_point: tuple[float, float, float]
    up: tuple[float, float, float]
    parallel: bool
    reach: float
    size: tuple[int, int]

    @classmethod
    def of(cls, renderer: Any) -> "View":
        """Return the present view of a renderer."""
        camera = renderer.GetActiveCamera()
        parallel = bool(camera.GetParallelProjection())
        angle = np.radians(camera.GetViewAngle())
        reach = camera.GetParallelScale() if parallel else float(np.tan(angle / 2))
        # A magnified screenshot is drawn in tiles: the camera is one tile's, the size the whole's.
        reach *= renderer.GetRenderWindow().GetTileScale()[1]
        place = camera.GetPosition(), camera.GetFocalPoint(), camera.GetViewUp()
        return cls(*place, parallel, reach, renderer.GetSize())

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
        place = {"position": self.position, "focal_point": self.focal_point, "up": self.up}
        if self.parallel:
            return place | {"parallel_projection": True, "parallel_scale": self.reach}
        return place | {"view_angle": float(np.degrees(2 * np.arctan(self.reach)))}

    @property
    def pixel(self) -> float:
        """The size of a pixel, in the units of `reach`."""
        return 2 * self.reach / max(self.size[1], 1)

    def project(self, points: Any) -> Floats:
        """Return the (k, 2) pixels of points; NaN for those behind a perspective camera."""
        local = (in_space(points) - self.position) @ self.axes.T
        depth = 1.0 if self.parallel else np.where(local[:, 2:] > 0, local[:, 2:], np.nan)
        return local[:, :2] / (depth * self.pixel) + np.divide(self.size, 2)

    def unproject(self, pixels: Any, through: Any = None) -> Floats:
        """Return the points at (k, 2) pixels that are as deep as `through` or the focal point."""
        axes = self.axes
        through = np.asarray(self.focal_point if through is None else through)
        depth = 1.0 if self.parallel else (through - self.position) @ axes[2]
        offsets = (np.asarray(pixels) - self.project([through])) * (depth * self.pixel)
        return through + offsets @ axes[:2]
