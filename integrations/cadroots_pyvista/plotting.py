"""`plot`: lays out the panels, places the cameras, and shows or saves the picture."""

import operator
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyvista as pv
from PIL import Image

import cadroots as cr
from cadroots_pyvista.cameras import checked_camera, frame, set_camera
from cadroots_pyvista.chart import paint_cage
from cadroots_pyvista.contents import Contents, is_result
from cadroots_pyvista.drawing import Drawing
from cadroots_pyvista.options import checked_bounds, checked_look, padded
from cadroots_pyvista.panels import Panels, align_headers
from cadroots_pyvista.slider import add_slider
from cadroots_pyvista.style import MUTED
from cadroots_pyvista.traces import SLIDER_HEIGHT, TracePanel
from cadroots_pyvista.view import box_around, corners, diagonal
from cadroots_pyvista.window import show

MAX_TRACES = 11
"""With the model, twelve panels. More would be too small to read."""

MIN_EXTENT = 1e-18
"""VTK keeps a camera's distances above 1e-20, and draws nothing of a model near that size."""

_SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff")
_POINTS = (cr.Intersections, cr.Roots)
_TRIAD = (0, 0, 0.14, 0.16)
_PAN_AND_ZOOM: dict[str, Any] = {
    f"{key}{button}": action
    for key in ("", "shift_", "control_")
    for button, action in (("left", "pan"), ("middle", "pan"), ("right", "dolly"))
}


def plot(
    *things: Any,
    screenshot: str | os.PathLike[str] | None = None,
    title: str | None = None,
    size: Sequence[int] | None = None,
    bounds: Any = None,
    camera: Any = None,
    color: Any = None,
    opacity: float = 1.0,
    line_width: float | None = None,
    y_down: bool = False,
    control_points: bool = False,
    labels: bool = False,
    legend: bool = True,
    drag: bool = False,
    step: int | None = None,
    pair: Sequence[int] | None = None,
    axes: Sequence[int] | bool | None = None,
) -> None:
    """The viewer behind `cadroots.plot`, which describes the options."""
    look, camera = checked_look(color, opacity, line_width), checked_camera(camera)
    path = None if screenshot is None else _checked_path(screenshot)
    box = None if bounds is None else checked_bounds(bounds)
    if not things:
        raise cr.InputError("things: there is nothing to plot; pass geometry, results or traces")
    contents = Contents(things)
    traces = contents.traces
    if len(traces) > MAX_TRACES:
        raise cr.InputError(f"things hold {len(traces)} traces; the limit is {MAX_TRACES}")
    if drag and not (1 <= len(sides := [x for x in things if not is_result(x)]) <= 2):
        raise cr.InputError(f"drag takes one or two sets of curves, got {len(sides)}")
    _add_subjects(contents)
    has_model = not traces or bool(contents.items)
    panels = Panels(has_model + len(traces), size, footer=SLIDER_HEIGHT if traces else 0)
    plotter = panels.open(to_file=path is not None)
    try:
        model = None
        if has_model:
            drawing = Drawing(panels.next())
            model = drawing.scene
            model.header.title = str(title or ("model space" if traces else ""))
            model.header.legend = legend
            plane = contents.plane() if box is None or np.ptp(box[:, 2]) == 0 else None
            room = padded(contents.bounds, planar=plane is not None) if box is None else box
            fixed = contents
            if drag:  # the editor draws the geometry, and contacts that are always up to date
                drawing.add_draggable(*sides, look=look, labels=labels)
                results = [x for x in things if is_result(x)]
                fixed = Contents([x for x in results if not isinstance(x, cr.Intersections)])
            planar = plane is not None
            drawing.add(
                fixed,
                room,
                planar,
                look._replace(color=None, opacity=1.0) if drag else look,
                control_points=control_points,
                labels=labels,
            )
            shown = contents.outline(hulls=control_points or drag) if box is None else corners(box)
            if diagonal(box_around(shown)) < MIN_EXTENT:
                raise cr.InputError(f"things are under {MIN_EXTENT} across; scale them up to plot")
            names = contents.axis_names
            if not planar and all(isinstance(x, _POINTS) for _, x in contents.items):
                cage = box_around(shown)  # bare points in space give no sense of depth or size
                model.painters.insert(0, lambda canvas: paint_cage(canvas, names, cage))
                shown = corners(cage)
            if isinstance(camera, str | None):
                frame(model, shown, plane, camera, y_down, names)
            else:
                set_camera(model, camera)
            if axes is False:
                model.axes = None
            elif not model.flat:
                x, y, z = names
                plotter.add_axes(
                    xlabel=x, ylabel=y, zlabel=z, color=MUTED, line_width=2, viewport=_TRIAD
                )
        if traces:
            axes = None if isinstance(axes, bool) else axes
            views = [TracePanel(panels.next(), t.thing, t.label, pair, axes) for t in traces]
            if model is None and title:
                views[0].scene.header.title = f"{title}: {views[0].scene.header.title}"
            for view in views:
                view.scene.header.legend = legend
            align_headers([view.scene for view in views])
            for view in views:
                view.face()
            add_slider(plotter, panels.next(), views, step, model)
        if model is None or model.flat:
            plotter.enable_custom_trackball_style(**_PAN_AND_ZOOM)
        for scene in panels.scenes:
            scene.refresh()  # here, because VTK swallows errors and Ctrl-C in its callbacks
        if path is None:
            show(plotter)
        else:
            _save(plotter, path)
    finally:
        plotter.close()


def _add_subjects(contents: Contents) -> None:
    """Let traces that come without geometry bring what they searched."""
    if contents.geometry:
        return
    for _, trace in contents.traces:
        if trace.index is not None:
            first, second = trace.subject
            same = len(first) == len(second) and all(map(operator.is_, first, second))
            contents.items[:0] = Contents([first] if same else [first, second]).items
            return


def _checked_path(screenshot: Any) -> Path:
    if not isinstance(screenshot, str | os.PathLike):
        raise cr.InputError(f"screenshot must be a file name, got {screenshot!r}")
    path = Path(screenshot)
    if path.suffix.lower() not in _SUFFIXES:
        raise cr.InputError(f"screenshot must end in one of {', '.join(_SUFFIXES)}: {path}")
    if not path.parent.is_dir():
        raise cr.InputError(f"screenshot: the folder {path.parent} does not exist")
    return path


def _save(plotter: pv.Plotter, path: Path) -> None:
    image = Image.fromarray(np.asarray(plotter.screenshot(return_img=True)))
    try:
        image.save(path)
    except OSError as error:
        raise cr.InputError(f"screenshot: cannot write {path}: {error.strerror}") from None
