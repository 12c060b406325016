"""Draws the shortest segments of `closest` and `distance`."""

import numpy as np

import cadroots as cr
from cadroots_pyvista import polydata
from cadroots_pyvista.contents import Distances, segment_ends
from cadroots_pyvista.marks import named, paint_labels
from cadroots_pyvista.rays import add_dots, even_choice
from cadroots_pyvista.scene import Scene
from cadroots_pyvista.style import INK, RAY, Marker, Stroke

_GIVEN, _NEAREST = Marker("circle", INK, radius=3.5), Marker("circle", "#e03131", radius=3.5)


def add_distances(scene: Scene, result: Distances, labels: bool) -> None:
    """Add the segments and their ends. A label gives the length."""
    (starts, ends), entries = segment_ends(result), scene.header.entries
    if not len(starts):
        return
    rows = even_choice(len(starts))
    share = "" if len(rows) == len(starts) else f" ({len(rows)} of {len(starts)} drawn)"
    scene.add(polydata.segments(starts[rows], ends[rows]), RAY, size=2)
    entries[f"shortest segment{share}"] = Stroke(RAY, 2)
    if isinstance(result, cr.Nearest):
        entries["point"] = _GIVEN
    entries["nearest place"] = _NEAREST
    add_dots(scene, starts, _GIVEN if isinstance(result, cr.Nearest) else _NEAREST, len(starts))
    add_dots(scene, ends[rows], _NEAREST, len(starts))
    if labels:
        middles, lengths = starts / 2 + ends / 2, np.hypot.reduce(ends - starts, axis=1)
        scene.painters.append(
            lambda canvas: paint_labels(
                scene, canvas, canvas.view.project(middles), lambda row: named("d", [lengths[row]])
            )
        )
