"""Drawing in pixels on top of a renderer: markers, bands, boxes and text.

The overlay is painted anew whenever the view changes. So symbols keep their size, and they land
on the right pixel at any zoom, which VTK's single-precision pipeline would not ensure.
"""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
import numpy as np
import pyvista as pv
from vtkmodules.vtkCommonCore import VTK_FONT_FILE
from vtkmodules.vtkRenderingCore import (
    vtkActor2D,
    vtkPolyDataMapper2D,
    vtkTextActor,
    vtkTextProperty,
    vtkTextRenderer,
)

from cadroots_pyvista import polydata
from cadroots_pyvista.options import Look
from cadroots_pyvista.style import FONT_SIZE, INK, PAPER, Marker, Stroke, themed
from cadroots_pyvista.view import Floats, View

_DPI = 72  # VTK's default, at which a point of font size is a pixel
# VTK's own font is thin and lacks most letters. Matplotlib, which PyVista needs, has a better one.
_FONTS = Path(matplotlib.get_data_path(), "fonts", "ttf")
_UPPER_CORNERS = (2, 3, 7)  # of a vtkCornerAnnotation: left, right and the edge between
_LINE_HEIGHT = 1.2  # in font sizes


class Text(NamedTuple):
    """A line centred in height on the pixel `at`. `align` is 0 left, 1 centre or 2 right."""

    line: str
    at: Any
    color: str = INK
    size: int = FONT_SIZE
    align: int = 0
    bold: bool = False
    upright: bool = False


@functools.lru_cache(maxsize=4096)
def text_width(text: str, size: int = FONT_SIZE) -> int:
    """Return how many pixels wide a line of text is."""
    box = [0, 0, 0, 0]
    vtkTextRenderer().GetBoundingBox(_font(Text(text, (0, 0), size=size)), _plain(text), box, _DPI)
    return box[1] - box[0] + 1


def _font(text: Text) -> vtkTextProperty:
    font = vtkTextProperty()
    file = _FONTS / ("DejaVuSans-Bold.ttf" if text.bold else "DejaVuSans.ttf")
    if file.is_file():
        font.SetFontFamily(VTK_FONT_FILE)
        font.SetFontFile(str(file))
    font.SetColor(pv.Color(text.color).float_rgb)
    font.SetFontSize(text.size)
    font.SetOrientation(90 * text.upright)
    font.SetJustification(text.align)
    font.SetVerticalJustificationToCentered()
    return font


def _plain(text: str) -> str:
    """Keep VTK from reading a label as a formula or a table."""
    return text.replace("$", r"\$").replace("|", "¦")


def clip_segments(starts: Floats, ends: Floats, box: Floats) -> tuple[Floats, Floats]:
    """Return the parts of (k, d) segments that lie in a (2, d) box."""
    steps = ends - starts
    with np.errstate(divide="ignore", invalid="ignore"):
        lower, upper = (box[0] - starts) / steps, (box[1] - starts) / steps
    enter = np.fmax.reduce(np.minimum(lower, upper), axis=1, initial=0.0)
    leave = np.fmin.reduce(np.maximum(lower, upper), axis=1, initial=1.0)
    kept = (enter <= leave) & np.isfinite(steps).all(axis=1)
    starts, steps = starts[kept], steps[kept]
    return starts + enter[kept, None] * steps, starts + leave[kept, None] * steps


class Canvas:
    """One painting. Later shapes cover earlier ones, and text covers all shapes.

    `area` is the (2, 2) part of the viewport that the header and the axes leave free. `paper` is
    the background's colour. Markers and segments take on the `look`.
    """

    def __init__(self, view: View, area: Floats, paper: str) -> None:
        self.paper = paper
        self.look = Look()
        self.view = view
        self.area = area
        self.triangles: list[Floats] = []
        self.colors: list[np.ndarray] = []
        self.texts: list[Text] = []

    def inside(self, pixels: Floats, margin: float = 0.0) -> np.ndarray:
        """Tell which of (k, 2) pixels lie in the free area."""
        return ((pixels >= self.area[0] - margin) & (pixels <= self.area[1] + margin)).all(axis=1)

    def polygons(self, corners: Floats, color: str, opacity: float = 1.0) -> None:
        """Fill (k, n, 2) convex polygons."""
        rgb = pv.Color(themed(color, self.paper)).int_rgb
        self._fill(corners, np.array([*rgb, round(255 * opacity)], np.uint8))

    def _fill(self, corners: Floats, rgba: np.ndarray) -> None:
        fan = [(0, i, i + 1) for i in range(1, corners.shape[1] - 1)]
        self.triangles.append(corners[:, fan].reshape(-1, 3, 2))
        self.colors.append(np.broadcast_to(rgba, (len(corners), 4)).repeat(len(fan), axis=0))

    def tiles(self, boxes: Floats, fills: np.ndarray, edges: np.ndarray) -> None:
        """Draw (k, 2, 2) rectangles in turn, with (k, 4) RGBA fills and edges one pixel wide."""
        low, high = np.floor(boxes).swapaxes(0, 1)
        nested = np.stack([low, high + 1, np.minimum(low + 1, high), high], axis=1)
        colors = np.stack([edges, fills], axis=1)
        self._fill(_rectangle_corners(nested.reshape(-1, 2, 2)), colors.reshape(-1, 4))

    def rectangles(self, boxes: Any, color: str, opacity: float = 1.0) -> None:
        """Fill (k, 2, 2) rectangles, each given by its lowest and highest corner."""
        self.polygons(_rectangle_corners(boxes), color, opacity)

    def frames(self, boxes: Any, stroke: Stroke) -> None:
        """Outline (k, 2, 2) rectangles, on whole pixels."""
        corners = np.floor(_rectangle_corners(boxes)) + 0.5 * (round(stroke.width) % 2)
        self.segments(corners.reshape(-1, 2), np.roll(corners, 1, axis=1).reshape(-1, 2), stroke)

    def segments(self, starts: Any, ends: Any, stroke: Stroke) -> None:
        """Draw straight lines between (k, 2) pixels."""
        stroke = self.look.of(stroke)
        screen = np.array([(0, 0), self.view.size]) + np.array([[-1], [1]]) * stroke.width
        starts, ends = clip_segments(np.asarray(starts, float), np.asarray(ends, float), screen)
        steps = ends - starts
        lengths = np.hypot(*steps.T)[:, None]
        side = steps[:, ::-1] * (-1, 1) / np.where(lengths > 0, lengths, 1) * (stroke.width / 2)
        quads = np.stack([starts - side, ends - side, ends + side, starts + side], axis=1)
        self.polygons(quads, stroke.color, stroke.opacity)

    def markers(self, pixels: Any, marker: Marker) -> None:
        """Stamp a marker at (k, 2) pixels; one that is not filled is hollow."""
        marker = self.look.of(marker)
        centres = np.asarray(pixels, dtype=float)[:, None]
        if marker.radius > 2.5:  # a rim sets it off; on specks it would hide their neighbours
            self.polygons(centres + marker.outline(marker.radius / 5), PAPER, marker.opacity)
        self.polygons(centres + marker.outline(), marker.color, marker.opacity)
        if not marker.filled:
            self.polygons(centres + marker.outline(-marker.radius / 2.6), PAPER, marker.opacity)

    def write(self, text: Text) -> None:
        """Add a line of text."""
        self.texts.append(text._replace(color=themed(text.color, self.paper)))


def _rectangle_corners(boxes: Any) -> Floats:
    return np.asarray(boxes, dtype=float)[:, [[0, 0], [1, 0], [1, 1], [0, 1]], [0, 1]]


Painter = Callable[[Canvas], None]


class Overlay:
    """The actors that show a `Canvas` in a renderer."""

    def __init__(self, renderer: Any) -> None:
        self._renderer = renderer
        self._mapper = vtkPolyDataMapper2D()
        self._mapper.SetInputData(pv.PolyData())
        self._mapper.SetScalarModeToUsePointData()
        self._shapes = vtkActor2D()
        self._shapes.SetMapper(self._mapper)
        self._texts: list[vtkTextActor] = []
        renderer.AddViewProp(self._shapes)

    @property
    def attached(self) -> bool:
        """False once the renderer has been cleared."""
        return bool(self._renderer.HasViewProp(self._shapes))

    def inset(self) -> int:
        """Return how many pixels at the top of the viewport are taken by the text of others."""
        renderer, taken = self._renderer, 0.0
        height = renderer.GetSize()[1]
        for prop in renderer.GetViewProps():
            if not prop.GetVisibility() or prop in self._texts:
                continue
            if prop.IsA("vtkCornerAnnotation"):
                texts = filter(None, map(prop.GetText, _UPPER_CORNERS))
                lines = max((len(text.rstrip().split("\n")) for text in texts), default=0)
                # It fits its font while it is drawn, from a size of at most 100.
                largest = (
                    100 ** prop.GetNonlinearFontScaleFactor() * prop.GetLinearFontScaleFactor()
                )
                taken = max(taken, lines * _LINE_HEIGHT * min(largest, prop.GetMaximumFontSize()))
            elif prop.IsA("vtkTextActor") and prop.GetInput():
                box = [0.0] * 4
                prop.GetBoundingBox(renderer, box)
                bottom = prop.GetPositionCoordinate().GetComputedViewportValue(renderer)[1] + box[2]
                if bottom > 2 / 3 * height:
                    taken = max(taken, height - bottom)
        return round(min(taken, height / 2))

    def show(self, canvas: Canvas) -> None:
        """Replace what is shown."""
        corners = np.concatenate([np.empty((0, 3, 2)), *canvas.triangles]).reshape(-1, 2)
        mesh = pv.PolyData()
        if len(corners):
            points = np.pad(corners, ((0, 0), (0, 1))).astype(np.float32)
            mesh = polydata.polygons(points, np.arange(len(points)).reshape(-1, 3))
            mesh.point_data["color"] = np.repeat(np.concatenate(canvas.colors), 3, axis=0)
        self._mapper.SetInputData(mesh)

        while len(self._texts) < len(canvas.texts):
            self._texts.append(vtkTextActor())
            self._renderer.AddViewProp(self._texts[-1])
        for i, actor in enumerate(self._texts):
            actor.SetVisibility(i < len(canvas.texts))
        magnified = max(self._renderer.GetRenderWindow().GetTileScale())  # VTK enlarges only text
        for actor, text in zip(self._texts, canvas.texts, strict=False):
            actor.SetInput(_plain(text.line))
            actor.SetPosition(round(text.at[0]), round(text.at[1]))
            actor.SetTextProperty(_font(text._replace(size=round(text.size / magnified))))
