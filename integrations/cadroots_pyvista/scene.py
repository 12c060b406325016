"""One panel of a plotter, and the hook that keeps it in step with its camera."""

import contextlib
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any

import numpy as np
import pyvista as pv

from cadroots_pyvista import polydata
from cadroots_pyvista.actors import new_actor, stand_in, undrawn, unexported, unlight
from cadroots_pyvista.chart import AXIS_MARGINS, MARGIN, Header, paint_axes
from cadroots_pyvista.group import Group
from cadroots_pyvista.overlay import Canvas, Overlay, Painter
from cadroots_pyvista.style import themed
from cadroots_pyvista.view import Floats, View, box_around, diagonal, tile

Axes = Callable[[Canvas], tuple[Sequence[str], Floats]]


class Scene:
    """The plotter's active renderer with an overlay, a header and perhaps axes.

    guest: whether the plotter is the caller's own.
    groups: all that is drawn. Layers add to `group`, which is `base` except within `adding`.
    axes: for a flat view, gives the names of the two axes and their ranges over a canvas.
    flat: whether the camera only pans and zooms, so that layers may refine just what it sees.
    footer: pixels to leave free at the bottom.
    """

    def __init__(self, plotter: Any, *, guest: bool = False) -> None:
        self.interactor = None if plotter.iren is None else plotter.iren.interactor
        self.renderer = plotter.renderer
        self.guest = guest
        self.base = Group()
        self.groups = [self.base]
        self.header = Header(self.groups)
        self.overlay = Overlay(self.renderer)
        self.axes: Axes | None = None
        self.flat = False
        self.footer = 0
        self._face_again: Callable[[], None] | None = None
        self._painted: tuple[Any, ...] = ()
        self._paper = self.paper
        self._eye = self.renderer.GetActiveCamera()
        self._counts: dict[Hashable, int] = {}
        self._observer = self.renderer.AddObserver("StartEvent", lambda *_: self.refresh())

    @property
    def group(self) -> Group:
        """The group that is being added to."""
        return self.header.group

    @property
    def followers(self) -> list[Callable[[View], None]]:
        """Those of `group`."""
        return self.group.followers

    @property
    def painters(self) -> list[Painter]:
        """Those of `group`."""
        return self.group.painters

    @property
    def paper(self) -> str:
        """The colour of the background."""
        return pv.Color(self.renderer.GetBackground()).hex_rgb

    def casting(self) -> bool:
        """Tell whether VTK is drawing from a light, for which it swaps the frame's camera."""
        return self.renderer.GetActiveCamera() is not self._eye

    @contextlib.contextmanager
    def adding(self, group: Group) -> Iterator[None]:
        """Let what layers add go to a group."""
        if group not in self.groups:
            self.groups.append(group)
        outer, self.header.group = self.group, group
        try:
            yield
        finally:
            self.header.group = outer
            self.invalidate()

    def discard(self, group: Group) -> None:
        """Take a group out, if it is still there."""
        if group in self.groups:
            self.groups.remove(group)
            self.renderer.remove_actor(group.actors, render=False)

    def count(self, kind: Hashable) -> int:
        """Return how often this has been called for `kind` before."""
        self._counts[kind] = self._counts.get(kind, -1) + 1
        return self._counts[kind]

    def next_color(self, palette: tuple[str, ...]) -> str:
        """Return the colour of a palette whose turn it is."""
        return palette[self.count(palette) % len(palette)]

    def place(self, prop: Any, *, pickable: bool = True) -> Any:
        """Put a prop in the renderer and in the group, and return it."""
        self.renderer.add_actor(prop, reset_camera=False, render=False, pickable=pickable)
        self.group.actors.append(prop)
        return prop

    def add(self, mesh: pv.PolyData, color: str, *, size: float = 1.0, lit: bool = False) -> Any:
        """Add an actor in the group's look. `size` is the pixels across its lines and points."""
        actor = self.place(new_actor(mesh))
        if not lit:
            unlight(actor, self.casting)
        actor.prop.line_width, actor.prop.point_size = self.group.look.line_width or size, size
        self._color(actor, color)
        return actor

    def export(self, make: Callable[[], pv.PolyData], color: str, *, shadow: bool) -> None:
        """Give exporters, and if `shadow` VTK's shadows, a mesh for what is ray cast or painted."""
        self._color(
            self.place(stand_in(make, self.casting if shadow else None), pickable=False), color
        )

    def _color(self, actor: Any, color: str) -> None:
        look = self.group.look
        self.group.colors[actor] = color = look.color or color
        actor.prop.color, actor.prop.opacity = themed(color, self.paper), look.opacity

    def reserve(self, box: Floats) -> None:
        """Make the camera count a (2, 3) box as occupied, for what has no actor of that size."""
        self.place(unexported(undrawn(polydata.vertices(box))), pickable=False)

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
        self._painted = ()

    def refresh(self) -> None:
        """Bring the actors and the overlay up to date with the camera."""
        if not self.overlay.attached:
            self.renderer.RemoveObserver(self._observer)
            return
        if min(self.renderer.GetSize()) < 1 or not np.ptp(tile(self.renderer), axis=0).all():
            return
        for group in self.groups[1:]:
            if group.actors and not any(map(self.renderer.HasViewProp, group.actors)):
                self.groups.remove(group)  # by the plotter's `remove_actor`
        if self.guest and self.header.inset != (inset := self.overlay.inset()):
            self.header.inset = inset
            if self._face_again is not None:
                self._face_again()
        self._eye = self.renderer.GetActiveCamera()
        view, paper = View.of(self.renderer), self.paper
        if paper != self._paper:
            self._paper = paper
            for actor, color in (pair for group in self.groups for pair in group.colors.items()):
                actor.prop.color = themed(color, paper)
        shown = [group for group in self.groups if group.visible]
        for group in shown:
            for follow in group.followers:
                follow(view)
        if self._painted != (state := (view, paper, shown, self.header.inset)):
            self._painted = state
            self._paint(Canvas(view, self.area(), paper), shown)

    def _paint(self, canvas: Canvas, groups: Sequence[Group]) -> None:
        for group in groups:
            canvas.look = group.look
            for paint in group.painters:
                paint(canvas)
        canvas.look = self.base.look
        if self.axes is not None:
            paint_axes(canvas, *self.axes(canvas), self.header.inset)
        self.header.paint(canvas)
        self.overlay.show(canvas)

    def face(self, points: Floats, normal: Floats, up: Floats, *, margin: float = 0.06) -> None:
        """Look flat at (k, 3) points from the side of `normal`, and fill the free area."""
        self.flat = True
        self._face_again = lambda: self.face(points, normal, up, margin=margin)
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

    def orbit(self, points: Floats, side: Floats, up: Floats) -> None:
        """Look at (k, 3) points in perspective, from the direction `side`."""
        box = box_around(points)
        centre, camera = box.mean(axis=0), self.renderer.GetActiveCamera()
        _place(camera, centre, side * diagonal(box), up)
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
