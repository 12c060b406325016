"""Helpers for tests that look at what was drawn. Pixels come from VTK's own projection."""

import contextlib
import os
from unittest import mock

import numpy as np
import pyvista as pv

import cadroots as cr

SIZE = (480, 360)


@contextlib.contextmanager
def opened(*things, size=SIZE, **options):
    """Yield the off-screen plotter that `cr.plot` would show."""
    shown = []
    with (
        mock.patch.object(pv, "OFF_SCREEN", True),
        mock.patch.object(pv.Plotter, "show", lambda plotter: shown.append(plotter)),
        mock.patch.object(pv.Plotter, "close"),
    ):
        cr.plot(*things, size=size, **options)
    with contextlib.closing(shown[0]) as plotter:
        plotter.show(auto_close=False)
        yield plotter


def own_plotter(size=SIZE, **options):
    """Return a context that holds a plotter such as a user would make."""
    return contextlib.closing(pv.Plotter(off_screen=True, window_size=list(size), **options))


def picture(plotter):
    plotter.render()
    return plotter.screenshot(return_img=True).astype(int)


def display(plotter, point, panel=0):
    """Return a point's (x, y) in the window, counted from the lower left corner."""
    renderer = plotter.renderers[panel]
    renderer.SetWorldPoint(*np.append(point, [0, 0])[:3], 1)
    renderer.WorldToDisplay()
    return np.array(renderer.GetDisplayPoint()[:2])


def patch(image, at, radius=0):
    """Return the pixels around a place in the window."""
    row, column = len(image) - 1 - int(at[1]), int(at[0])
    return image[row - radius : row + radius + 1, column - radius : column + radius + 1]


def has(pixels, color, slack=24):
    """Mark the pixels of a colour."""
    return (np.abs(pixels - np.array(pv.Color(color).int_rgb)) <= slack).all(axis=-1)


def texts(plotter, panel=0):
    """Return all the text that a panel shows."""
    props = plotter.renderers[panel].GetViewProps()
    return [p.GetInput() for p in props if p.IsA("vtkTextActor") and p.GetVisibility()]


def mouse(plotter, event, at):
    """Send "LeftButtonPress", "MouseMove" or the like, as the window system would."""
    interactor = plotter.iren.interactor
    interactor.SetEventPosition(int(at[0]), int(at[1]))
    interactor.InvokeEvent(f"{event}Event")


def drag(plotter, start, end):
    mouse(plotter, "LeftButtonPress", start)
    mouse(plotter, "MouseMove", end)
    mouse(plotter, "LeftButtonRelease", end)


def without_opengl(folder):
    """Return an environment in which, on Linux, VTK finds no OpenGL and crashes if it draws."""
    for name in ("EGL.so", "EGL.so.1", "OSMesa.so", "OSMesa.so.6", "OSMesa.so.8"):
        (folder / f"lib{name}").touch()  # found first, and not loadable
    path = os.pathsep.join(filter(None, [str(folder), os.environ.get("LD_LIBRARY_PATH")]))
    return os.environ | {"LD_LIBRARY_PATH": path, "DISPLAY": ""}
