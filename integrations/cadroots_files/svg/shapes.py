"""The geometry of paths and basic shapes, in the element's own user units."""

import math
import re
from collections.abc import Callable

import numpy as np

from cadroots import InputError
from cadroots_files.outline import Outline, Spline, conic
from cadroots_files.svg.path_data import outlines
from cadroots_files.svg.values import Viewport, length, numbers, size

Properties = dict[str, str]

_QUARTER_BULGE = math.tan(math.pi / 8)
_CSS_PATH = re.compile(r"""path\(\s*["']([^"']*)["']\s*\)""")


def _path(properties: Properties, viewport: Viewport) -> list[Spline]:
    data = properties.get("d", "")
    if in_css := _CSS_PATH.fullmatch(data):
        data = in_css[1]
    return [] if data == "none" else [outline.spline() for outline in outlines(data)]


def _line(properties: Properties, viewport: Viewport) -> list[Spline]:
    outline = Outline(position(properties, "x1", "y1", viewport))
    outline.bezier(position(properties, "x2", "y2", viewport))
    return [outline.spline()]


def _polyline(properties: Properties, viewport: Viewport, closed: bool = False) -> list[Spline]:
    values = numbers(properties.get("points", ""))
    if len(values) % 2:
        raise InputError(f"points must be pairs, but holds {len(values)} numbers")
    if not values:
        return []
    first, *others = map(complex, values[::2], values[1::2])
    outline = Outline(first)
    for point in others:
        outline.bezier(point)
    if closed:
        outline.close()
    return [outline.spline()]


def _polygon(properties: Properties, viewport: Viewport) -> list[Spline]:
    return _polyline(properties, viewport, closed=True)


def _circle(properties: Properties, viewport: Viewport) -> list[Spline]:
    radius = size(properties, "r", viewport.diagonal)
    return _oval(position(properties, "cx", "cy", viewport), radius, radius)


def _ellipse(properties: Properties, viewport: Viewport) -> list[Spline]:
    return _oval(position(properties, "cx", "cy", viewport), *_radii(properties, viewport))


def _oval(center: complex, rx: float, ry: float) -> list[Spline]:
    if rx == 0 or ry == 0:
        return []
    return [conic(*np.array([[center.real, center.imag, 0], [rx, 0, 0], [0, ry, 0]]))]


def _rect(properties: Properties, viewport: Viewport) -> list[Spline]:
    width = size(properties, "width", viewport.width)
    height = size(properties, "height", viewport.height)
    if width == 0 or height == 0:
        return []
    rx, ry = _radii(properties, viewport)
    rx, ry = (min(rx, width / 2), min(ry, height / 2)) if rx and ry else (0, 0)
    corner = position(properties, "x", "y", viewport)
    outline = Outline(corner + rx)
    for side_end, arc_end in (
        (complex(width - rx, 0), complex(width, ry)),
        (complex(width, height - ry), complex(width - rx, height)),
        (complex(rx, height), complex(0, height - ry)),
        (complex(0, ry), complex(rx, 0)),
    ):
        if corner + side_end != outline.end:
            outline.bezier(corner + side_end)
        if rx and ry:
            half = (arc_end - side_end) / 2
            across = complex(-half.imag * (rx / ry), half.real * (ry / rx))
            outline.arc(corner + arc_end, _QUARTER_BULGE, across)
    return [outline.spline()]


def _radii(properties: Properties, viewport: Viewport) -> tuple[float, float]:
    """Return rx and ry. One that is not given takes the value of the other."""
    rx, ry = size(properties, "rx", viewport.width), size(properties, "ry", viewport.height)
    has_rx, has_ry = (properties.get(name, "") not in ("", "auto") for name in ("rx", "ry"))
    return rx if has_rx else ry, ry if has_ry else rx


def position(properties: Properties, x: str, y: str, viewport: Viewport) -> complex:
    """Return the point whose coordinates are the properties named `x` and `y`."""
    return complex(length(properties, x, viewport.width), length(properties, y, viewport.height))


SHAPES: dict[str, Callable[[Properties, Viewport], list[Spline]]] = {
    "circle": _circle,
    "ellipse": _ellipse,
    "line": _line,
    "path": _path,
    "polygon": _polygon,
    "polyline": _polyline,
    "rect": _rect,
}
