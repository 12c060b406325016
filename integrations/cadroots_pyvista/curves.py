"""Draws parametric curves and control polygons."""

from collections.abc import Sequence

import numpy as np

import cadroots as cr
from cadroots_pyvista import polydata
from cadroots_pyvista.marks import thinned
from cadroots_pyvista.overlay import Canvas
from cadroots_pyvista.sampling import FINENESS, chained, sample_curve
from cadroots_pyvista.scene import Scene, Window
from cadroots_pyvista.style import (
    CONTROL_POINT,
    CURVE_COLORS,
    CURVE_WIDTH,
    DOT_RADIUS,
    POLYGON,
    Marker,
    Stroke,
)
from cadroots_pyvista.view import Floats, View, box_around, diagonal, in_space

MANY_CURVES = 20
"""More curves than this are a drawing, which reads better in thinner lines."""


class CurveLayer:
    """Curves of one colour. A flat view samples them anew as it zooms, so they stay smooth."""

    def __init__(self, scene: Scene, curves: Sequence[cr.Curve], label: str | None) -> None:
        color = scene.next_color(CURVE_COLORS)
        width = CURVE_WIDTH if len(curves) <= MANY_CURVES else 1.5
        if label is None:
            single = curves[0].name or f"curve {scene.count('curve') + 1}"
            label = single if len(curves) == 1 else f"{len(curves)} curves"
        scene.header.add(str(label), Stroke(color, width))
        self._scene, self._group = scene, scene.group
        self._actor = scene.add(polydata.vertices(np.empty((0, 3))), color, size=width)
        self._actor.prop.point_size = 0.75 * self._actor.prop.line_width
        self.replace(curves)
        if scene.guest:  # its plotter may be exported before any frame is drawn
            self._sample_all()
        scene.reserve(box_around(self._boxes.reshape(-1, 3)))
        scene.followers.append(self._follow)
        self._dot = Marker("circle", color, radius=DOT_RADIUS)
        scene.painters.append(self._paint_dots)

    def replace(self, curves: Sequence[cr.Curve]) -> None:
        """Show other curves from the next frame on."""
        self._curves = chained(curves)
        points = np.concatenate([in_space(curve.bounds) for curve in self._curves])
        self._boxes = points.reshape(-1, 2, 3)
        self._window = Window(spare=3, zoom=3)
        self._sampled = False
        boxes = [curve.bounds for curve in curves]
        dots = [in_space(box[:1]) for box in boxes if box[0].tolist() == box[1].tolist()]
        self._dots = np.concatenate([np.empty((0, 3)), *dots])

    def _paint_dots(self, canvas: Canvas) -> None:
        """Mark the curves that are single points, which a line would not show."""
        pixels = canvas.view.project(self._dots)
        canvas.markers(pixels[thinned(canvas, pixels)], self._dot)

    def _follow(self, view: View) -> None:
        if self._scene.flat and self._window.move(view):
            low, high = self._window.box
            seen = ((self._boxes[:, 0] <= high) & (self._boxes[:, 1] >= low)).all(axis=1)
            self._sample(np.flatnonzero(seen).tolist(), view.pixel / 10, self._window.box)
        elif not self._sampled:
            self._sample_all()

    def _sample_all(self) -> None:
        size = diagonal(box_around(self._boxes.reshape(-1, 3)))
        self._sample(range(len(self._curves)), FINENESS * size / 4, None)

    def _sample(self, index: Sequence[int], tol: float, window: Floats | None) -> None:
        self._sampled = True
        self._actor.SetVisibility(len(index) > 0)
        if index:
            samples = [sample_curve(self._curves[i], tol, window) for i in index]
            mesh = polydata.curve_lines(samples, index)
            if self._group.look.opacity == 1:  # OpenGL leaves gaps at the joints
                mesh.verts = polydata.vertices(mesh.points).verts
            self._actor.GetMapper().SetInputData(mesh)
            starts = np.flatnonzero(np.concatenate([sample.joined for sample in samples]))
            self._group.lines[self] = np.array(mesh.points)[np.add.outer(starts, (0, 1)).ravel()]


def add_curves(scene: Scene, curves: list[cr.Curve], label: str | None) -> None:
    """Add curves in one colour, or in one for each layer of a drawing that has a few."""
    layers: dict[str | None, list[cr.Curve]] = {}
    for curve in curves:
        layers.setdefault(curve.layer, []).append(curve)
    if label is None and 1 < len(layers) <= len(CURVE_COLORS):
        for layer, members in layers.items():
            CurveLayer(scene, members, "no layer" if layer is None else f"layer {layer}")
    else:
        CurveLayer(scene, curves, label)


def add_control_points(scene: Scene, members: Sequence[cr.Curve | cr.Surface]) -> None:
    """Add the control polygons of curves and the control nets of surfaces."""
    runs = []
    for member in members:
        net = member.control_points
        runs += [net] if net.ndim == 2 else [*net, *net.swapaxes(0, 1)]
    mesh = polydata.strands(runs)
    scene.add(mesh, POLYGON)
    points = np.array(mesh.points)

    def paint(canvas: Canvas) -> None:
        pixels = canvas.view.project(points)
        canvas.markers(pixels[thinned(canvas, pixels)], CONTROL_POINT)

    scene.painters.append(paint)
    scene.header.entries["control point"] = CONTROL_POINT
