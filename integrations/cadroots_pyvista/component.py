"""`plotter.cadroots`, which PyVista attaches to every plotter through an entry point."""

from collections.abc import Sequence
from typing import Any

import pyvista as pv

import cadroots as cr
from cadroots_pyvista.cameras import checked_camera, set_camera
from cadroots_pyvista.contents import Contents
from cadroots_pyvista.drag import Editor
from cadroots_pyvista.drawing import Drawing
from cadroots_pyvista.group import Added
from cadroots_pyvista.options import Look, checked_bounds, checked_look, padded
from cadroots_pyvista.scene import Scene
from cadroots_pyvista.slider import add_slider
from cadroots_pyvista.traces import SLIDER_HEIGHT, TracePanel


@pv.register_plotter_component("cadroots")
class Component:
    """Adds geometry, results and traces to the active subplot of a plotter."""

    def __init__(self, plotter: Any) -> None:
        self._plotter = plotter
        self._drawings: dict[Any, Drawing] = {}

    def _drawing(self) -> Drawing:
        renderer = self._plotter.renderer
        if renderer not in self._drawings or not self._drawings[renderer].scene.overlay.attached:
            self._drawings[renderer] = Drawing(Scene(self._plotter, guest=True))
        return self._drawings[renderer]

    def add(
        self,
        *things: Any,
        control_points: bool = False,
        labels: bool = False,
        legend: bool = True,
        bounds: Any = None,
        color: Any = None,
        opacity: float = 1.0,
        line_width: float | None = None,
        camera: Any = None,
    ) -> Added:
        """Add whatever `cadroots.plot` takes, except traces, with its options for this call alone.

        Returns what can hide or remove it. Without `camera`, the camera stays the caller's.
        """
        look, camera = checked_look(color, opacity, line_width), checked_camera(camera)
        if any(isinstance(thing, cr.Trace) for thing in things):
            raise cr.InputError("a trace needs a subplot of its own: pass it to add_trace")
        contents = Contents(things)
        box = None if bounds is None else checked_bounds(bounds)
        planar = contents.plane() is not None and (box is None or not box[:, 2].any())
        box = padded(contents.bounds, planar=planar) if box is None else box
        drawing = self._drawing()
        added = drawing.add(
            contents, box, planar, look, control_points=control_points, labels=labels, legend=legend
        )
        if camera is not None:
            set_camera(drawing.scene, camera)
        return added

    def add_draggable(self, a: Any, b: Any = None, *, labels: bool = False) -> Editor:
        """Add curves whose control points can be dragged, with their contacts following.

        The contacts are those of `a` with `b`, or without `b` those of `a` with itself.
        """
        return self._drawing().add_draggable(a, b, look=Look(), labels=labels)

    def add_trace(
        self,
        trace: cr.Trace,
        *,
        step: int | None = None,
        pair: Sequence[int] | None = None,
        axes: Sequence[int] | None = None,
    ) -> Any:
        """Fill the subplot with a trace's parameter space, and return its slider widget."""
        if not isinstance(trace, cr.Trace):
            raise cr.InputError(
                f"trace must be the trace of a query run with trace=True, got {trace!r}"
            )
        scene = self._drawing().scene
        panel = TracePanel(scene, trace, None, pair, axes)
        scene.footer = SLIDER_HEIGHT
        panel.face()
        return add_slider(self._plotter, scene, [panel], step, None)

    def __plotter_close__(self) -> None:
        self._drawings.clear()
