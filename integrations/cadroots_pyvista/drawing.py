"""Gives each thing to the layer that draws it."""

from typing import Any

import numpy as np
import pyvista as pv

import cadroots as cr
from cadroots_pyvista import polydata
from cadroots_pyvista.contents import Contents, Distances, as_list
from cadroots_pyvista.curves import add_control_points, add_curves
from cadroots_pyvista.distances import add_distances
from cadroots_pyvista.drag import Editor
from cadroots_pyvista.implicits import ImplicitCurveLayer
from cadroots_pyvista.marks import MarkLayer
from cadroots_pyvista.rays import add_hits
from cadroots_pyvista.scene import Scene
from cadroots_pyvista.solution_curves import add_solution_curves
from cadroots_pyvista.style import CURVE_COLORS, CURVE_WIDTH, MESH, MUTED, Marker, Stroke
from cadroots_pyvista.surfaces import SurfaceLayer
from cadroots_pyvista.view import Floats, in_space

_NOTHING = {
    cr.Intersections: "no contacts",
    cr.RayHits: "no hits",
    cr.Roots: "no roots",
    cr.SolutionCurves: "no branches",
    cr.Nearest: "no points",
    cr.Gap: "",
}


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


class Drawing:
    """What has been added to one scene."""

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self._surfaces: SurfaceLayer | None = None

    def add(
        self, contents: Contents, box: Floats, planar: bool, *, control_points: bool, labels: bool
    ) -> None:
        """Add the contents. Endless things end at `box`; `planar` makes implicits curves."""
        scene = self.scene
        splines = [x for x in contents.geometry if isinstance(x, cr.Curve | cr.Surface)]
        if control_points and splines:
            add_control_points(scene, splines)
        if not planar and not all(isinstance(x, cr.Curve) for x in contents.geometry):
            scene.next_color(CURVE_COLORS)  # skip blue, which would not show on a blue surface
        for label, thing in contents.items:
            if isinstance(thing, pv.DataSet):
                self._add_meshes([thing], label)
            elif isinstance(thing, list):
                self._add_geometry(thing, label, box, planar)
        results = [thing for _, thing in contents.items if type(thing) in _NOTHING]
        if results and not any(results):
            scene.header.note = _NOTHING[type(results[0])]
        for thing in results:
            if isinstance(thing, cr.RayHits):
                add_hits(scene, thing, box, labels)
            elif isinstance(thing, Distances):
                add_distances(scene, thing, labels)
            elif isinstance(thing, cr.SolutionCurves):
                add_solution_curves(scene, thing, labels)
            else:
                MarkLayer(scene, thing, labels)
            unvisited = getattr(thing, "unvisited", None)
            if unvisited is not None and len(unvisited):
                scene.header.note = "partial result: the search did not finish"
        scene.invalidate()

    def add_draggable(self, a: Any, b: Any = None, *, labels: bool) -> Editor:
        """Add the two sides of a query, or its only one, so that their curves can be edited."""
        first = [x for x in as_list(cr.adapt(a, "a")) if x is not None]
        second = None if b is None else [x for x in as_list(cr.adapt(b, "b")) if x is not None]
        members = [*first, *(second or ())]
        everything = Contents([members])
        planar = everything.plane() is not None
        box = padded(everything.bounds, planar=planar)
        fixed = Contents([[member for member in members if not isinstance(member, cr.Curve)]])
        self.add(fixed, box, planar, control_points=False, labels=False)
        return Editor(self.scene, first, second, labels)

    def _add_geometry(
        self, members: list[Any], label: str | None, box: Floats, planar: bool
    ) -> None:
        first = members[0]
        if isinstance(first, cr.Curve):
            add_curves(self.scene, members, label)
        elif isinstance(first, cr.Mesh):
            meshes = [polydata.polygons(x.vertices, x.faces) for x in members]
            self._add_meshes(meshes, label)
        elif isinstance(first, cr.Implicit) and planar:
            for member in members:
                ImplicitCurveLayer(self.scene, member, label, box)
        else:
            self._surfaces = self._surfaces or SurfaceLayer(self.scene)
            self._surfaces.add(members, label, box)

    def _add_meshes(self, meshes: list[Any], label: str | None) -> None:
        """Add meshes in grey, or as an RGB array `color` in their field or point data says."""
        for mesh in meshes:
            shown = mesh if isinstance(mesh, pv.PolyData) else mesh.extract_surface(algorithm=None)
            solid = bool(shown.GetNumberOfPolys() or shown.n_strips)
            color = MESH if solid else MUTED
            if np.shape(mesh.field_data.get("color")) == (3,):
                color = pv.Color(mesh.field_data["color"].tolist()).hex_rgb
            dotted = shown.n_verts > 0
            actor = self.scene.add(shown, color, size=1 if dotted else CURVE_WIDTH, lit=solid)
            actor.prop.ambient, actor.prop.diffuse, actor.prop.point_size = 0.25, 0.75, 7
            if "color" in shown.point_data and shown.point_data["color"].shape[1:] == (3,):
                mapper = actor.GetMapper()
                mapper.ScalarVisibilityOn()
                mapper.SetScalarModeToUsePointFieldData()
                mapper.SelectColorArray("color")
            line = Stroke(color, 12 if solid else CURVE_WIDTH)
            symbol = Marker("square", color, radius=4) if dotted and not solid else line
            self.scene.header.add(label or "mesh", symbol)
