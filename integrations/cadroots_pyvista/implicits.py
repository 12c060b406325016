"""Draws implicit curves from Bernstein subdivision, which loses no branch and no point."""

from typing import Any

import numpy as np

import cadroots as cr
from cadroots_pyvista.marks import thinned
from cadroots_pyvista.overlay import Canvas
from cadroots_pyvista.scene import Scene, Window
from cadroots_pyvista.style import CURVE_COLORS, DOT_RADIUS, Marker, Stroke
from cadroots_pyvista.view import Floats, View, in_space

CELLS = 2000
"""Cells across the whole box of a curve, where there is no flat view to take the pixel from."""


def cover(implicit: cr.Implicit, box: Floats, tol: float) -> Floats:
    """Return (k, 2, 2) cells about `tol` wide, as ranges of x and y, that hold all of the curve."""
    low, high = box[:, :2]
    if implicit.bounds is not None:
        low, high = np.maximum(low, implicit.bounds[0]), np.minimum(high, implicit.bounds[1])
    if (low > high).any():
        return np.empty((0, 2, 2))
    ranges = {"x": (low[0], high[0]), "y": (low[1], high[1])}
    return cr.solve(
        [implicit.expression], ranges, inequalities=implicit.inequalities, tol=tol
    ).boxes


def as_plate(member: Any, box: Floats) -> Any:
    """Return a plane composite as a thin plate under z = 0, which shows it filled; others as is."""
    if not (isinstance(member, cr.Composite) and member.dimension == 2):
        return member
    (x0, y0), (x1, y1) = box[:, :2]
    return member & cr.Implicit("z", bounds=[(x0, y0, (x0 - x1) / CELLS), (x1, y1, 0)])


class ImplicitCurveLayer:
    """The cells that subdivision could not exclude, finer than a pixel and drawn with a pen."""

    def __init__(self, scene: Scene, implicit: cr.Implicit, label: str | None, box: Floats) -> None:
        self._scene, self._implicit, self._box = scene, implicit, box
        self.color = scene.next_color(CURVE_COLORS)
        self._window = Window(spare=1.3, zoom=1.4)
        self._points: Floats | None = None
        text = implicit.expression
        equation = text if "=" in text else f"{text} = 0"
        scene.header.add(label or (equation if len(text) < 40 else "implicit"), Stroke(self.color))
        scene.reserve(box)
        scene.followers.append(self._follow)
        scene.painters.append(self._paint)

    def _follow(self, view: View) -> None:
        if self._scene.flat and self._window.move(view):
            cells = cover(self._implicit, self._window.box, 0.7 * view.pixel)
        elif self._points is None:
            cells = cover(self._implicit, self._box, np.max(self._box[1] - self._box[0]) / CELLS)
        else:
            return
        self._points = in_space(cells.mean(axis=2))

    def _paint(self, canvas: Canvas) -> None:
        pixels = canvas.view.project(self._points)
        pixels = pixels[canvas.inside(pixels, margin=16)]
        pen = canvas.look.of(Stroke(self.color))
        nib = Marker("circle", pen.color, radius=pen.width / 2).outline()
        # A pixel lies under about twice as many stamps as the pen is wide.
        opacity = 1 - (1 - pen.opacity) ** (0.5 / max(pen.width, 0.5))
        canvas.polygons(pixels[:, None] + nib, pen.color, opacity)
        alone = pixels[_isolated(pixels)]
        canvas.markers(
            alone[thinned(canvas, alone)], Marker("circle", self.color, True, DOT_RADIUS)
        )


def _isolated(pixels: Floats) -> np.ndarray:
    """Mark the specks, which a pen would make too small to notice."""
    steps = np.array([(i, j) for i in range(-2, 3) for j in range(-2, 3) if 2 in (abs(i), abs(j))])
    key = np.array([1, 1 << 20])
    squares = (pixels // 2).astype(np.int64) @ key
    return np.isin(squares[:, None] + steps @ key, squares).sum(axis=1) == 0
