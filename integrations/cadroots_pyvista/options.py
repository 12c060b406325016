"""Checks the options that `plot`, the plotter's component and `to_polydata` share."""

import math
import numbers
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pyvista as pv

import cadroots as cr
from cadroots_pyvista.style import BAND_WIDTH, Marker, Stroke
from cadroots_pyvista.view import Floats, in_space

Symbol = TypeVar("Symbol", bound=Marker | Stroke)


class Look(NamedTuple):
    """The caller's choices, which go before those of the layers. None leaves one to them."""

    color: str | None = None
    opacity: float = 1.0
    line_width: float | None = None

    def of(self, symbol: Symbol) -> Symbol:
        """Return a marker or a line in this look."""
        changed: Any = symbol._replace(
            color=self.color or symbol.color, opacity=symbol.opacity * self.opacity
        )
        if isinstance(symbol, Stroke) and self.line_width and symbol.width < BAND_WIDTH:
            return changed._replace(width=self.line_width)
        return changed


def checked_look(color: Any, opacity: Any, line_width: Any) -> Look:
    """Return the three arguments as a `Look`. A colour's own alpha multiplies the opacity."""
    if not (isinstance(opacity, numbers.Real) and 0 <= float(opacity) <= 1):
        raise cr.InputError(f"opacity must be a number from 0 to 1, got {opacity!r}")
    if line_width is not None:
        if not (isinstance(line_width, numbers.Real) and 0 < float(line_width) < math.inf):
            raise cr.InputError(f"line_width must be a number of pixels over 0, got {line_width!r}")
        line_width = float(line_width)
    if color is None:
        return Look(None, float(opacity), line_width)
    try:
        rgba = pv.Color(color if isinstance(color, str | pv.Color) else as_bytes(color).tolist())
    except (TypeError, ValueError):
        raise cr.InputError(
            "color must be one colour: a name, '#rrggbb', or RGB from 0 to 1 or from 0 to 255, "
            f"got {color!r}"
        ) from None
    return Look(fixed(rgba), float(opacity) * rgba.float_rgba[3], line_width)


def fixed(color: Any) -> str:
    """Spell a colour of the caller's unlike those of the style, so that no theme replaces it."""
    return f"{pv.Color(color).hex_rgb}ff"


def as_bytes(colors: Any) -> np.ndarray:
    """Return channels from 0 to 255. If none is over 1 they are shares, unless they are bytes."""
    if getattr(colors, "dtype", None) == np.uint8:
        return np.array(colors)
    levels = np.array(colors, dtype=float)
    if not ((levels >= 0) & (levels <= 255)).all():
        raise cr.InputError("colours must hold values from 0 to 1, or from 0 to 255")
    return np.round(levels * (255 if levels.max(initial=0) <= 1 else 1)).astype(np.uint8)


def checked_bounds(bounds: Any) -> Floats:
    """Return the `bounds` argument as a (2, 3) box."""
    try:
        box = np.array(bounds, dtype=float)
    except (TypeError, ValueError):
        box = np.empty(0)
    usable = box.shape in ((2, 2), (2, 3)) and np.isfinite(box).all()
    if not usable or (box[0] > box[1]).any() or (box[0] == box[1]).all():
        raise cr.InputError(
            f"bounds must be a lowest and a highest corner, finite, in 2D or 3D, got {bounds!r}"
        )
    return in_space(box)


def padded(box: Floats, *, planar: bool) -> Floats:
    """Return a box with a little room; unless `planar`, with depth in every direction."""
    size = np.max(box[1] - box[0])
    room = np.where(box[1] - box[0] < size / 20, size / 4, size / 50) * (1, 1, not planar)
    return box + np.array([-room, room])
