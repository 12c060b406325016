"""Opens the plotter and divides it into panels."""

import math
import numbers
from collections.abc import Sequence
from typing import Any

import pyvista as pv

import cadroots as cr
from cadroots_pyvista.opengl import require_opengl
from cadroots_pyvista.scene import Scene

SIZE = (1000, 750)
PANEL_SIZE = (560, 560)

MAX_SIDE = 8192
"""Pixels along a picture's side. OpenGL drivers refuse, or crash on, larger frame buffers."""


class Panels:
    """A grid of `count` panels, over one more that is `footer` pixels high unless that is 0."""

    def __init__(self, count: int, size: Any, *, footer: int) -> None:
        columns = count if count <= 3 else math.ceil(math.sqrt(count))
        rows = math.ceil(count / columns)
        if size is None:
            size = SIZE if count == 1 else (columns * PANEL_SIZE[0], rows * PANEL_SIZE[1] + footer)
        self._size = _checked_size(size)
        bottom = min(footer / self._size[1], 0.5)
        xs = [i / columns for i in range(columns + 1)]
        ys = [1 - (1 - bottom) * j / rows for j in range(rows + 1)]
        cells = [(xs[i], ys[j + 1], xs[i + 1], ys[j]) for j in range(rows) for i in range(columns)]
        # Spare cells get a renderer too: what no renderer covers is not cleared.
        self._viewports = cells[:count] + [(0, 0, 1, bottom)] * bool(footer) + cells[count:]
        self.scenes: list[Scene] = []

    def open(self, *, to_file: bool) -> pv.Plotter:
        """Return a plotter that is white whatever the global theme, if one can draw here."""
        theme = pv.themes.DocumentTheme()
        theme.jupyter_backend = pv.global_theme.jupyter_backend
        require_opengl()
        with pv.vtk_verbosity("error"):  # VTK warns of a missing display even when it needs none
            self._plotter = plotter = pv.Plotter(
                off_screen=to_file or None,
                notebook=False if to_file else pv.global_theme.notebook,
                shape=(1, len(self._viewports)),
                window_size=self._size,
                border=False,
                title="cadroots",
                theme=theme,
            )
        if not plotter.off_screen:  # PyVista decides that: a notebook needs no window either
            require_opengl(window=True)
        for renderer, viewport in zip(plotter.renderers, self._viewports, strict=True):
            renderer.SetViewport(*viewport)
        return plotter

    def next(self) -> Scene:
        """Make the next panel the active one, and return it. The footer comes last."""
        self._plotter.subplot(0, len(self.scenes))
        self.scenes.append(Scene(self._plotter))
        return self.scenes[-1]


def align_headers(scenes: Sequence[Scene]) -> None:
    """Give all headers the height of the tallest, so that the panels can be compared."""
    tallest = max(scene.header.height(scene.renderer.GetSize()[0]) for scene in scenes)
    for scene in scenes:
        scene.header.least_height = tallest


def _checked_size(size: Any) -> list[int]:
    sides = list(size) if hasattr(size, "__iter__") else []
    if len(sides) != 2 or not all(
        isinstance(side, numbers.Integral) and 1 <= int(side) <= MAX_SIDE for side in sides
    ):
        raise cr.InputError(
            f"size must be a width and a height from 1 to {MAX_SIDE} pixels, got {size!r}"
        )
    return [int(side) for side in sides]
