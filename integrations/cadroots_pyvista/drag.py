"""Lets the mouse move control points, with the contacts following."""

from typing import Any

import numpy as np

import cadroots as cr
from cadroots_pyvista.curves import CurveLayer
from cadroots_pyvista.group import Group
from cadroots_pyvista.marks import MarkLayer, paint_band, thinned
from cadroots_pyvista.overlay import Canvas
from cadroots_pyvista.scene import Scene
from cadroots_pyvista.style import CONTROL_POINT, POLYGON, Stroke
from cadroots_pyvista.view import View, box_around, in_space

GRIP = 12
"""A press takes the nearest control point within this many pixels."""

QUERY_SECONDS = 2.0
"""A query during a drag gives up after this long, so that the window stays alive."""

_HANDLE = CONTROL_POINT._replace(filled=False, radius=5.0)


class Editor:
    """Curves whose control points can be dragged. The caller's own objects never change.

    a, b: the members of the two sides as they are now; b is None for self-intersection.
    contacts: their `Intersections`, whose `index` points into those lists.
    """

    def __init__(
        self,
        scene: Scene,
        a: list[Any],
        b: list[Any] | None,
        labels: bool,
        group: Group | None = None,
    ) -> None:
        self.a, self.b = a, b
        self._scene = scene
        self._sides = [side for side in (a, b) if side is not None]
        if not self._curves():
            raise cr.InputError("there is no curve to drag among the things given")
        self.contacts = self._query(None)
        with scene.adding(group or scene.base):
            self._layers = [
                (side, CurveLayer(scene, _curves_of(side), None))
                for side in self._sides
                if _curves_of(side)
            ]
        self._held: tuple[list[Any], int, np.ndarray] | None = None
        scene.painters.append(self._paint)
        scene.header.entries["control point (drag it)"] = _HANDLE
        self._marks = MarkLayer(scene, self.contacts, labels, [*a, *(b or ())])
        scene.header.note = _summary(self.contacts)
        nets = [in_space(side[i].control_points) for side, i in self._curves()]
        scene.reserve(box_around(np.concatenate(nets)))

        handlers = {
            "LeftButtonPressEvent": self._press,
            "MouseMoveEvent": self._move,
            "LeftButtonReleaseEvent": self._release,
        }
        for event, handler in handlers.items():
            scene.intercept(event, handler)

    def _curves(self) -> list[tuple[list[Any], int]]:
        return [
            (side, i)
            for side in self._sides
            for i, member in enumerate(side)
            if isinstance(member, cr.Curve)
        ]

    def _query(self, time_limit: float | None) -> cr.Intersections:
        if self.b is None:
            return cr.self_intersect(self.a, time_limit=time_limit)
        return cr.intersect(self.a, self.b, time_limit=time_limit)

    def _press(self, pixel: np.ndarray) -> bool:
        view, nearest = View.of(self._scene.renderer), float(GRIP)
        self._held = None
        for side, i in self._curves():
            points = side[i].control_points
            gaps = np.nan_to_num(np.hypot(*(view.project(points) - pixel).T), nan=np.inf)
            if gaps.min() < nearest:
                nearest = gaps.min()
                # Coincident points move together, so that a closed curve stays closed.
                self._held = side, i, (points == points[gaps.argmin()]).all(axis=1)
        return self._held is not None

    def _move(self, pixel: np.ndarray) -> bool:
        if self._held is None:
            return False
        side, i, rows = self._held
        curve, view = side[i], View.of(self._scene.renderer)
        points = np.array(curve.control_points)
        start = in_space(points[rows])[0]
        target = view.unproject([pixel], start)[0]
        sight = view.rays([pixel])[1][0]
        if curve.dimension == 2 and sight[2] != 0:
            target = target - sight * (target[2] / sight[2])
        points[rows] = target[: curve.dimension]
        side[i] = cr.Curve(
            points,
            degree=curve.degree,
            knots=curve.knots,
            weights=curve.weights,
            layer=curve.layer,
            name=curve.name,
        )
        self._update(side)
        return True

    def _release(self, pixel: np.ndarray) -> bool:
        held, self._held = self._held, None
        return held is not None

    def _update(self, changed: list[Any]) -> None:
        header = self._scene.header
        try:
            self.contacts = self._query(QUERY_SECONDS)
            header.note = _summary(self.contacts)
        except cr.BudgetExceeded as error:
            self.contacts = error.partial
            header.note = f"incomplete, the search gave up: {_summary(self.contacts)}"
        for side, layer in self._layers:
            if side is changed:
                layer.replace(_curves_of(side))
        self._marks.replace(self.contacts)
        self._scene.renderer.ResetCameraClippingRange()
        self._scene.renderer.GetRenderWindow().Render()

    def _paint(self, canvas: Canvas) -> None:
        nets = [in_space(side[i].control_points) for side, i in self._curves()]
        for net in nets:
            paint_band(canvas, net, Stroke(POLYGON, 1))
        pixels = canvas.view.project(np.concatenate(nets))
        canvas.markers(pixels[thinned(canvas, pixels)], _HANDLE)


def _curves_of(members: list[Any]) -> list[cr.Curve]:
    return [member for member in members if isinstance(member, cr.Curve)]


def _summary(contacts: cr.Intersections) -> str:
    overlaps = f", overlaps: {len(contacts.overlaps)}" if contacts.overlaps else ""
    return f"contacts: {len(contacts)}{overlaps}"
