"""The slider that steps through the boxes of traces."""

import numbers
from collections.abc import Sequence
from typing import Any

import pyvista as pv

import cadroots as cr
from cadroots_pyvista.overlay import Canvas, Text
from cadroots_pyvista.scene import Scene
from cadroots_pyvista.style import FAINT, INK, MUTED, themed
from cadroots_pyvista.traces import SLIDER_HEIGHT, TracePanel
from cadroots_pyvista.view import View


def add_slider(
    plotter: Any, scene: Scene, panels: Sequence[TracePanel], step: Any, model: Scene | None
) -> Any:
    """Add a slider at the bottom of `scene` that steps all the panels, from `step` or their end."""
    count = max(len(panel.boxes) for panel in panels)
    if step is not None and not (isinstance(step, numbers.Integral) and int(step) >= 0):
        raise cr.InputError(f"step must be a whole number of at least 0, got {step!r}")
    if model is not None:
        model.painters.insert(0, panels[0].paint_pieces)

    def show(value: float) -> None:
        for panel in panels:
            panel.show(round(value))
        scene.invalidate()
        if model is not None:
            model.invalidate()

    def caption(canvas: Canvas) -> None:
        width, y = canvas.view.size[0], SLIDER_HEIGHT / 2
        canvas.write(Text("step", (0.2 * width - 16, y), color=MUTED, align=2))
        canvas.write(
            Text(f"{round(look.GetValue())} of {count}", (0.8 * width + 16, y), color=MUTED)
        )

    slider = plotter.add_slider_widget(
        show,
        (0, max(count, 1)),
        value=count if step is None else min(step, count),
        interaction_event="always",
    )
    look = slider.GetRepresentation()

    def place(view: View) -> None:
        """Keep the slider's size in pixels; VTK measures it in shares of the viewport."""
        width, height = view.size
        for end, x in ((look.GetPoint1Coordinate(), 0.2), (look.GetPoint2Coordinate(), 0.8)):
            end.SetCoordinateSystemToDisplay()  # which it draws from the viewport's corner
            end.SetValue(x * width, SLIDER_HEIGHT / 2)
        look.SetSliderLength(12 / width)
        look.SetSliderWidth(20 / height)
        look.SetTubeWidth(5 / height)
        parts = look.GetSliderProperty(), look.GetTubeProperty(), look.GetSelectedProperty()
        for part, color in zip(parts, (INK, FAINT, MUTED), strict=True):
            part.SetColor(pv.Color(themed(color, scene.paper)).float_rgb)

    scene.followers.append(place)
    scene.painters.append(caption)
    look.ShowSliderLabelOff()
    look.SetEndCapLength(0)
    return slider
