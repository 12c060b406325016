"""Colours, marker shapes and sizes. The colours stay apart under colour blindness."""

from typing import NamedTuple

import numpy as np

INK = "#22303f"
MUTED = "#6b7785"
FAINT = "#c5ccd4"
PAPER = "#ffffff"

CURVE_COLORS = ("#2166ac", "#b86e00", "#3a4756", "#1b9aaa", "#7570b3", "#66823a")
SURFACE_COLORS = ("#5b9bd5", "#6cbf9c", "#b48fd0", "#bfc7d0", "#e3c27a", "#d9918b")
POLYGON = "#a5aeb9"
MESH = "#b8c0c9"
OVERLAP = "#f2c200"
RAY = "#f08c00"
NORMAL = "#c2185b"

_ON_DARK = {
    INK: "#eef1f5",
    MUTED: "#b0bac5",
    FAINT: "#7c8794",
    NORMAL: "#f783ac",
    **dict(
        zip(
            CURVE_COLORS,
            ("#74b3f2", "#f0b050", "#e0e5eb", "#4fd6e3", "#b9b4f2", "#a9cc6e"),
            strict=True,
        )
    ),
}

CURVE_WIDTH = 2.5
BAND_WIDTH = 10
"""Strokes as wide as this stand for areas, so `line_width` leaves them alone."""
SWATCH_WIDTH = 12
DOT_RADIUS = 3.5
FONT_SIZE = 13

# The corners of each shape, scaled so that all look about as large.
_CORNERS = {
    "circle": (20, 1.0, 0.0),
    "diamond": (4, 1.35, 0.0),
    "square": (4, 1.25, np.pi / 4),
    "triangle": (3, 1.5, np.pi / 2),
}


def themed(color: str, paper: str) -> str:
    """Return what stands for one of these colours on a background of the colour `paper`."""
    if color == PAPER:
        return paper
    luma = np.dot(list(bytes.fromhex(paper[1:])), (0.299, 0.587, 0.114))
    return _ON_DARK.get(color, color) if luma < 128 else color


class Marker(NamedTuple):
    """A symbol of constant size on the screen. `radius` is in pixels."""

    shape: str
    color: str
    filled: bool = True
    radius: float = 6.0
    opacity: float = 1.0

    def outline(self, grow: float = 0.0) -> np.ndarray:
        """Return the (k, 2) corners around the origin, with each edge moved out by `grow`."""
        count, scale, turn = _CORNERS[self.shape]
        if self.radius < 4:
            count = min(count, 8)
        angles = turn + 2 * np.pi * np.arange(count) / count
        reach = self.radius * scale + grow / np.cos(np.pi / count)
        return reach * np.column_stack([np.cos(angles), np.sin(angles)])


class Stroke(NamedTuple):
    """A line in the legend."""

    color: str
    width: float = CURVE_WIDTH
    opacity: float = 1.0


KINDS = {
    "transversal": Marker("circle", "#e03131"),
    "tangent": Marker("diamond", "#f08c00"),
    "corner": Marker("triangle", "#9c36b5"),
}
FINDINGS = {
    "minor": Marker("circle", MUTED, radius=2.0),
    "touch": Marker("diamond", "#f08c00"),
    "junction": Marker("triangle", "#9c36b5"),
    "open_end": Marker("circle", INK, filled=False),
    "gap": Marker("square", "#2b8a3e"),
    "crossing": Marker("circle", "#e03131"),
    "doubled": Marker("square", OVERLAP),
}
"""The kinds that the check of a drawing gives to contacts. The worst come last, to lie on top."""

ROOT = Marker("circle", "#e03131")
COVERING = Marker("square", "#1b9aaa", radius=2.0)
CONTROL_POINT = Marker("square", MUTED, radius=3.0)
OVERLAP_BAND = Stroke(OVERLAP, 11.0, 0.5)
