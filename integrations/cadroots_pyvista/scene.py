"""One panel of a plotter, and the hook that keeps it in step with its camera."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
import pyvista as pv
from vtkmodules.vtkRenderingCore import vtkPolyDataMapper

from cadroots_pyvista import polydata
from cadroots_pyvista.chart import AXIS_MARGINS, MARGIN, Header, paint_axes
from cadroots_pyvista.overlay import Canvas, Overlay, Painter
from cadroots_pyvista.view import Floats, View, box_around, diagonal

Axes = Callable[[Canvas], tuple[Sequence[str], Floats]]


class Scene:
    """The plotter's active renderer with an overlay, a header and perhaps axes.

    followers: called with the view before each frame, to adapt actors to it.
    painters: called with a canvas when the view has changed, or after `invalidate`.
    axes: for a flat view, gives the names of the two axes and their ranges over a canvas.
    flat: whether the camera only pans and zooms, so that layers may refine just what it sees.
    lines: for each layer, the two ends in turn of the segments that labels should not hide.
    footer: pixels to leave free at the bottom.
    """

    def __init__(self, plotter: Any) -> None:
        self.interactor = None if plotter.iren is None else plotter.iren.interactor
        self.renderer = plotter.renderer
        self.header = Header()
        self.overlay = Overlay(self.renderer)
        self.followers: list[Callable[[View], None]] = []
        self.painters: list[Painter] = []
        self.axes: Axes | None = None
        self.flat = False
        self.footer = 0
        self.lines: dict[object, Floats] = {}
        self._painted: View | None = None
        self._counts: dict[Hashable, int] = {}
        self._observer = self.renderer.AddObserver("StartEvent", lambda *_: self.refresh())

    def count(self, kind: Hashable) -> int:
        """Return how often this has been called for `kind` before."""
        self._counts[kind] = self._counts.get(kind, -1) + 1
        return self._counts[kind]

    def next_color(self, palette: tuple[str, ...]) -> str:
        """Return the colour of a palette whose turn it is."""
        return palette[self.count(palette) % len(palette)]

    def add(self, mesh: pv.PolyData, color: str, *, size: float = 1.0, lit: bool = False) -> Any:
        """Add an actor. `size` is the width of its lines and points in pixels."""
        mapper = vtkPolyDataMapper()
        mapper.SetInputData(mesh)
        mapper.ScalarVisibilityOff()
        # The GPU has single precision, so it must get coordinates relative to the mesh.
        mapper.SetVBOShiftScaleMethod(vtkPolyDataMapper.ALWAYS_AUTO_SHIFT_SCALE)
        actor = pv.Actor(mapper=mapper)
        look = actor.prop
        look.color, look.lighting, look.line_width, look.point_size = color, lit, size, size
        self.renderer.add_actor(actor, reset_camera=False, render=False)
        return actor

    def reserve(self, box: Floats) -> None:
        """Make the camera count a (2, 3) box as occupied, for what has no actor of that size."""
        actor = self.add(polydata.vertices(box), "white")
        actor.GetShaderProperty().AddFragmentShaderReplacement(
            "//VTK::Light::Impl", True, "discard;", False
        )
        actor.PickableOff()

    def intercept(self, event: str, handler: Callable[[Floats], bool]) -> None:
        """Offer a mouse event's pixel to `handler`; if it takes it, the camera does not move."""
        interactor = self.interactor
        if interactor is None:
            return

        def offer(*_: Any) -> None:
            pixel = np.subtract(interactor.GetEventPosition(), self.renderer.GetOrigin()) + 0.5
            interactor.GetCommand(tag).SetAbortFlag(self.overlay.attached and handler(pixel))

        tag = interactor.AddObserver(event, offer, 1.0)

    def area(self) -> Floats:
        """Return the (2, 2) corners of the part that the header and the axes leave free."""
        width, height = self.renderer.GetSize()
        top = height - self.header.height(width)
        if self.axes is None:
            low, high = (0, 0), (width, top)
        else:
            low, high = AXIS_MARGINS, (width - MARGIN, min(top - 2, height - MARGIN))
        low = (low[0], low[1] + self.footer)
        return np.array([low, np.maximum(high, np.add(low, 1))], dtype=float)

    def invalidate(self) -> None:
        """Have the overlay painted anew for the next frame."""
        self._painted = None

    def refresh(self) -> None:
        """Bring the actors and the overlay up to date with the camera."""
        if not self.overlay.attached:
            self.renderer.RemoveObserver(self._observer)
            return
        view = View.of(self.renderer)
        if min(view.size) < 1:
            return
        for follow in self.followers:
            follow(view)
        if view == self._painted:
            return
        self._painted = view
        canvas = Canvas(view, self.area())
        for paint in self.painters:
            paint(canvas)
        if self.axes is not None:
            paint_axes(canvas, *self.axes(canvas))
        self.header.paint(canvas)
        self.overlay.show(canvas)

    def face(self, points: Floats, normal: Floats, up: Floats, *, margin: float = 0.06) -> None:
        """Look flat at (k, 3) points from the side of `normal`, and fill the free area."""
        self.flat = True
        basis = np.array([np.cross(up, normal), up])
        local = (points - points[0]) @ basis.T
        low, high = local.min(axis=0), local.max(axis=0)
        area, size = self.area(), np.array(self.renderer.GetSize())
        pixel = float(np.max((high - low) / (area[1] - area[0]))) * (1 + 2 * margin)
        middle = (low + high) / 2 + (size / 2 - area.mean(axis=0)) * pixel
        camera = self.renderer.camera
        focal_point = points[0] + middle @ basis
        reach = pixel * size[1] / 2
        _place(camera, focal_point, normal * 4 * reach, up)
        camera.parallel_projection = True
        camera.SetParallelScale(reach)
        self.settle()

    def orbit(self, points: Floats) -> None:
        """Look at (k, 3) points in perspective, from above a corner of their box."""
        box = box_around(points)
        centre, camera = box.mean(axis=0), self.renderer.GetActiveCamera()
        _place(camera, centre, np.array([0.7, -0.52, 0.48]) * diagonal(box), np.eye(3)[2])
        view = View.of(self.renderer)
        local = (points - centre) @ view.axes.T
        room = np.abs(self.area() - np.divide(view.size, 2)).min(axis=0)
        slopes = np.maximum(room - MARGIN, 1) * view.pixel
        distance = np.max(np.abs(local[:, :2]) / slopes - local[:, 2:])
        _place(camera, centre, -view.axes[2] * distance, np.array(view.up))
        self.settle()

    def settle(self) -> None:
        """Keep PyVista from replacing the camera that has just been placed."""
        self.renderer.camera_set = True
        self.renderer.ResetCameraClippingRange()


def _place(camera: Any, focal_point: Floats, offset: Floats, up: Floats) -> None:
    camera.SetFocalPoint(*focal_point)
    camera.SetPosition(*(focal_point + offset))
    camera.SetViewUp(*up)


class Window:
    """The part of a flat scene that a layer has drawn in detail."""

    def __init__(self, spare: float, zoom: float) -> None:
        """The part is `spare` times as wide as the view, and serves until magnified by `zoom`."""
        self._spare, self._zoom = spare, zoom
        self._pixel = np.nan
        self.box = np.full((2, 3), np.nan)

    def move(self, view: View) -> bool:
        """Cover the view, and tell whether that took a new `box`."""
        reach = view.pixel * np.abs(view.axes[:2]).T @ view.size / 2
        seen = view.focal_point + np.array([-reach, reach])
        covered = (self.box[0] <= seen[0]).all() and (seen[1] <= self.box[1]).all()
        if covered and 1 / self._zoom <= self._pixel / view.pixel <= self._zoom:
            return False
        reach = np.maximum(reach, reach.max() / 2) * self._spare
        self._pixel, self.box = view.pixel, view.focal_point + np.array([-reach, reach])
        return True
