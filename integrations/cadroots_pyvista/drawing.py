"""Gives each thing to the layer that draws it."""

import functools
from typing import Any

import pyvista as pv

import cadroots as cr
from cadroots_pyvista.contents import Branches, Contents, Distances, as_list
from cadroots_pyvista.convert import to_polydata
from cadroots_pyvista.curves import add_control_points, add_curves
from cadroots_pyvista.distances import add_distances
from cadroots_pyvista.drag import Editor
from cadroots_pyvista.group import Added, Group
from cadroots_pyvista.implicits import ImplicitCurveLayer, as_plate
from cadroots_pyvista.marks import MarkLayer
from cadroots_pyvista.meshes import add_mesh, colored_mesh
from cadroots_pyvista.options import Look, fixed, padded
from cadroots_pyvista.rays import add_hits
from cadroots_pyvista.scene import Scene
from cadroots_pyvista.solution_curves import add_solution_curves
from cadroots_pyvista.style import CURVE_COLORS, ROOT
from cadroots_pyvista.surfaces import SurfaceLayer
from cadroots_pyvista.view import Floats

_NOTHING = {
    cr.Intersections: "no contacts",
    cr.RayHits: "no hits",
    cr.Roots: "no roots",
    cr.SolutionCurves: "no branches",
    cr.Nearest: "no points",
    cr.Gap: "",
}


class Drawing:
    """What has been added to one scene."""

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self._surfaces: SurfaceLayer | None = None

    def add(
        self,
        contents: Contents,
        box: Floats,
        planar: bool,
        look: Look,
        *,
        control_points: bool = False,
        labels: bool = False,
        legend: bool = True,
    ) -> Added:
        """Add the contents. Endless things end at `box`; `planar` makes implicits curves."""
        scene = self.scene
        shapes = [item for item in contents.items if isinstance(item.thing, list | pv.DataSet)]
        shapes = [item for item in shapes if not isinstance(item.thing, Branches)]
        # Beside geometry, results keep the colours that tell their kinds apart.
        looks = Look(), look, Look(line_width=look.line_width) if shapes else look
        nets, geometry, answers = groups = [Group(each, legend) for each in looks]
        added = Added(groups, scene.discard)
        splines = [x for x in contents.geometry if isinstance(x, cr.Curve | cr.Surface)]
        if not planar and not all(isinstance(x, cr.Curve) for x in contents.geometry):
            scene.next_color(CURVE_COLORS)  # skip blue, which would not show on a blue surface
        try:
            if control_points and splines:
                with scene.adding(nets):
                    add_control_points(scene, splines)
            with scene.adding(geometry):
                for label, thing in shapes:
                    self._add_geometry(thing, label, box, planar, contents.visuals)
            with scene.adding(answers):
                self._add_results(contents, box, labels)
        except BaseException:
            added.remove()
            raise
        return added

    def add_draggable(self, a: Any, b: Any = None, *, look: Look, labels: bool) -> Editor:
        """Add the two sides of a query, or its only one, so that their curves can be edited."""
        first = [x for x in as_list(cr.adapt(a, "a")) if x is not None]
        second = None if b is None else [x for x in as_list(cr.adapt(b, "b")) if x is not None]
        members = [*first, *(second or ())]
        everything = Contents([members])
        planar = everything.plane() is not None
        box = padded(everything.bounds, planar=planar)
        self.add(Contents([[x for x in members if not isinstance(x, cr.Curve)]]), box, planar, look)
        return Editor(self.scene, first, second, labels, Group(look))

    def _add_geometry(
        self, members: Any, label: str | None, box: Floats, planar: bool, visuals: dict[int, Any]
    ) -> None:
        scene = self.scene
        if isinstance(members, pv.DataSet):
            add_mesh(scene, members, label)
        elif isinstance(members[0], cr.Curve):
            add_curves(scene, members, label)
        elif isinstance(members[0], cr.Mesh):
            for member in members:
                add_mesh(scene, colored_mesh(member, visuals.get(id(member))), label)
        elif isinstance(members[0], cr.Implicit) and planar:
            for member in members:
                self._export(member, ImplicitCurveLayer(scene, member, label, box).color, box)
        else:
            members = [as_plate(member, box) if planar else member for member in members]
            self._surfaces = self._surfaces or SurfaceLayer(scene)
            own = [
                fixed(visuals[id(x)].main_color.tolist()) if id(x) in visuals else None
                for x in members
            ]
            colors = self._surfaces.add(members, label, box, own)
            for color in dict.fromkeys(colors):
                alike = [x for x, its in zip(members, colors, strict=True) if its == color]
                self._export(alike, color, box, shadow=True)

    def _add_results(self, contents: Contents, box: Floats, labels: bool) -> None:
        scene = self.scene
        results = [thing for _, thing in contents.items if type(thing) in _NOTHING]
        if results and not any(results):
            scene.header.note = _NOTHING[type(results[0])]
        for label, thing in contents.items:
            if isinstance(thing, Branches):
                add_curves(scene, thing, label)
        for thing in results:
            if isinstance(thing, cr.RayHits):
                add_hits(scene, thing, box, labels)
            elif isinstance(thing, Distances):
                add_distances(scene, thing, labels)
            elif isinstance(thing, cr.SolutionCurves):
                add_solution_curves(scene, thing, labels)
            else:
                MarkLayer(scene, thing, labels, contents.geometry)
                self._export(thing, ROOT.color, box)
            unvisited = getattr(thing, "unvisited", None)
            if unvisited is not None and len(unvisited):
                scene.header.note = "partial result: the search did not finish"

    def _export(self, thing: Any, color: str, box: Floats, *, shadow: bool = False) -> None:
        if self.scene.guest:  # no exporter can reach the plotter of `plot`
            self.scene.export(
                functools.partial(to_polydata, thing, bounds=box), color, shadow=shadow
            )
