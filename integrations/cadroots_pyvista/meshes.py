"""Draws the meshes of PyVista and trimesh, in the colours or by the scalars that they carry."""

from typing import Any

import numpy as np
import pyvista as pv

from cadroots_pyvista import polydata
from cadroots_pyvista.actors import unlight
from cadroots_pyvista.options import as_bytes, fixed
from cadroots_pyvista.scene import Scene
from cadroots_pyvista.style import CURVE_WIDTH, INK, MESH, MUTED, SWATCH_WIDTH, Marker, Stroke

_POINT_SIZE = 7
_BAR = {"vertical": True, "height": 0.55, "position_y": 0.2, "position_x": 0.88, "width": 0.05}


def colored_mesh(member: Any, visual: Any) -> pv.PolyData:
    """Return a `Mesh` with the colours of trimesh's `visual`, if it has one."""
    mesh = polydata.polygons(member.vertices, member.faces)
    if visual is not None and visual.kind == "face":
        mesh.cell_data["color"] = np.array(visual.face_colors)
    elif visual is not None:
        mesh.point_data["color"] = np.broadcast_to(visual.vertex_colors, (mesh.n_points, 4)).copy()
    return mesh


def add_mesh(scene: Scene, mesh: pv.DataSet, label: str | None) -> None:
    """Add a mesh. An RGB array `color` goes before its active scalars, and those before grey."""
    if not mesh.n_points:
        return
    shown = polydata.surface_of(mesh).copy(deep=False)
    solid = bool(shown.GetNumberOfPolys() or shown.n_strips)
    color = MESH if solid else MUTED
    if plain := np.asarray(mesh.field_data.get("color")).shape in ((3,), (4,)):
        color = fixed(as_bytes(mesh.field_data["color"]).tolist())
    values = None if scene.group.look.color else _values(shown, scalars=not plain)
    dotted = shown.n_verts > 0
    width = 1 if dotted else CURVE_WIDTH
    if values is None:
        actor = scene.add(shown, color, size=width, lit=solid)
    else:
        actor = _add_by_values(scene, shown, *values)
        actor.prop.line_width = scene.group.look.line_width or width
        if not solid:
            unlight(actor, scene.casting)
    actor.prop.ambient, actor.prop.diffuse, actor.prop.point_size = 0.25, 0.75, _POINT_SIZE
    if values is None or label:  # no one colour stands for a mesh of many
        line = Stroke(color, SWATCH_WIDTH if solid else CURVE_WIDTH)
        symbol = Marker("square", color, radius=4) if dotted and not solid else line
        scene.header.add(label or "mesh", symbol)


def _values(mesh: pv.PolyData, *, scalars: bool) -> tuple[str, str, bool] | None:
    """Return the array to colour by, whether it is of points or of cells, and whether it is RGB."""
    sides = {"point": mesh.point_data, "cell": mesh.cell_data}
    for side, arrays in sides.items():
        if "color" in arrays and arrays["color"].shape[1:] in ((3,), (4,)):
            arrays["color"] = as_bytes(arrays["color"])
            return "color", side, True
    association, name = mesh.active_scalars_info
    if not scalars or name is None or mesh.active_scalars is None:
        return None
    values = mesh.active_scalars
    rgb = values.dtype == np.uint8 and values.shape[1:] in ((3,), (4,))
    return name, association.name.lower(), rgb


def _add_by_values(scene: Scene, mesh: pv.PolyData, name: str, side: str, rgb: bool) -> Any:
    plotter = scene.renderer.parent
    bars = set(plotter.scalar_bars.keys())
    actor = plotter.add_mesh(
        mesh,
        scalars=name,
        preference=side,
        rgb=rgb,
        opacity=scene.group.look.opacity,
        show_scalar_bar=not rgb and scene.group.legend and scene.header.legend,
        scalar_bar_args=None if scene.guest else _BAR | {"color": INK, "fmt": "%.3g"},
        reset_camera=False,
        render=False,
    )
    new = [plotter.scalar_bars[title] for title in set(plotter.scalar_bars.keys()) - bars]
    scene.group.actors += [actor, *new]
    return actor
