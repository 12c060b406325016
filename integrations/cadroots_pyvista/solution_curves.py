"""Draws the branches of `solve_curves` over its first three unknowns, and its special points."""

import numpy as np
import pyvista as pv

import cadroots as cr
from cadroots_pyvista import polydata
from cadroots_pyvista.marks import named, paint_labels
from cadroots_pyvista.overlay import Canvas
from cadroots_pyvista.scene import Scene
from cadroots_pyvista.style import CURVE_COLORS, CURVE_WIDTH, KINDS, ROOT, Stroke
from cadroots_pyvista.view import box_around, in_space

_MARKERS = {"singular": KINDS["tangent"], "isolated": ROOT}


def branch_lines(result: cr.SolutionCurves) -> pv.PolyData:
    """Return a line for each branch, with all the unknowns in the point array `values`."""
    if not len(result):
        return pv.PolyData()
    mesh = polydata.strands([branch.points[:, :3] for branch in result])
    counts = [len(branch.points) for branch in result]
    mesh.point_data["values"] = np.concatenate([branch.points for branch in result])
    mesh.point_data["index"] = np.repeat(np.arange(len(result)), counts)
    mesh.point_data["certified"] = np.repeat([branch.certified for branch in result], counts)
    return mesh


def add_solution_curves(scene: Scene, result: cr.SolutionCurves, labels: bool) -> None:
    """Add the branches, in colours by turns, and a marker at each point. Labels give its place."""
    for start in range(min(len(result), len(CURVE_COLORS))):
        rows, color = range(start, len(result), len(CURVE_COLORS)), scene.next_color(CURVE_COLORS)
        lines = polydata.strands([result[row].points[:, :3] for row in rows])
        scene.add(lines, color, size=CURVE_WIDTH)
        name = f"branch {start}" if len(rows) == 1 else f"branches {start}, {rows[1]}, ..."
        doubt = "" if all(result[row].certified for row in rows) else ", uncertified"
        scene.header.add(name + doubt, Stroke(color))
    if len(result.variables) > 3:
        names = ", ".join(result.variables[:3])
        scene.header.note = f"{names} of {len(result.variables)} unknowns"
    if not len(result.points):
        return
    points = in_space(result.points[:, :3])
    markers = {kind: _MARKERS[kind]._replace(filled=False) for kind in sorted({*result.kinds})}
    scene.header.entries.update({f"{kind} point": marker for kind, marker in markers.items()})
    scene.reserve(box_around(points))

    def paint(canvas: Canvas) -> None:
        pixels = canvas.view.project(points)
        for kind, marker in markers.items():
            canvas.markers(pixels[(result.kinds == kind) & canvas.inside(pixels)], marker)
        if labels:
            paint_labels(
                scene, canvas, pixels, lambda row: named(result.variables, result.points[row])
            )

    scene.painters.append(paint)
