"""Turns PyVista's data sets into cadroots geometry."""

import threading
import warnings
from typing import Any

import numpy as np
import pyvista as pv
import trimesh
from vtkmodules.vtkCommonCore import vtkIdList, vtkPoints
from vtkmodules.vtkCommonDataModel import vtkGenericCell, vtkStaticCellLocator

import cadroots as cr
from cadroots_pyvista.polydata import polygons, surface_of
from cadroots_pyvista.view import Floats, box_around, diagonal


def adapt(thing: Any) -> Any:
    """Return a polyline for each line of a data set, then one mesh of all its faces.

    A data set with only one of these gives it alone. A `MultiBlock` gives the members of its
    blocks in turn, with None for a block that has none.
    """
    if isinstance(thing, pv.MultiBlock):
        blocks = thing.recursive_iterator(skip_none=False, skip_empty=False)
        return [x for block in blocks for x in ([] if block is None else _members(block)) or [None]]
    if not isinstance(thing, pv.DataSet):
        return NotImplemented
    if thing.n_points and thing.max_cell_dimensionality == 0:
        raise cr.InputError(
            f"this {type(thing).__name__} has no lines and no faces; for points, pass its .points"
        )
    members = _members(thing)
    return members[0] if len(members) == 1 else members


def _members(data: pv.DataSet) -> list[Any]:
    if not data.n_points:
        return []
    mesh = pv.PolyData(data.points) if isinstance(data, pv.PointSet) else surface_of(data)
    points = np.array(mesh.points, dtype=float)
    corners = _corners(mesh.GetLines())
    runs = np.split(corners, pv.convert_array(mesh.GetLines().GetOffsetsArray())[1:])[:-1]
    members: list[Any]
    if not runs or any(len(run) != 2 for run in runs):
        members = [_polyline(points[run]) for run in runs]
    elif (corners[1:-1:2] == corners[2::2]).all():  # one chain, as from `pv.lines_from_points`
        members = [_polyline(points[np.append(corners[::2], corners[-1])])]
    else:  # such as a slice or a contour
        members = list(cr.Curve.many(points[corners.reshape(-1, 2)]))
    if mesh.GetNumberOfPolys() or mesh.n_strips:
        triangles = mesh.triangulate(pass_verts=False, pass_lines=False)
        members.append(_mesh(points, np.array(triangles.regular_faces)))
    # `pv.PolyData(points)` gives every point a vertex cell, which stays when lines are added.
    used = np.concatenate([corners, _corners(mesh.GetPolys()), _corners(mesh.GetStrips())])
    if len(alone := np.setdiff1d(_corners(mesh.GetVerts()), used)):
        message = f"{len(alone)} points that are on no line or face were left out"
        warnings.warn(message, cr.GeometryWarning, stacklevel=2)
    return members


def _corners(cells: Any) -> np.ndarray:
    return pv.convert_array(cells.GetConnectivityArray())


def _polyline(points: Floats) -> cr.Curve | None:
    return cr.Curve.polyline(points.repeat(1 + (len(points) == 1), axis=0)) if len(points) else None


def _mesh(points: Floats, faces: np.ndarray) -> Any:
    if trimesh.ray.has_embree:  # much the faster, and what PyVista's `multi_ray_trace` uses
        return cr.adapt(trimesh.Trimesh(points, faces, process=False))
    return cr.Mesh(points, faces, Locator(points, faces))


class Locator:
    """VTK's search for the triangles on a line, in the form that `cadroots.Mesh` takes."""

    def __init__(self, points: Floats, faces: np.ndarray) -> None:
        self._points, self._faces = points, faces
        self._lock = threading.Lock()
        self._locator = vtkStaticCellLocator()
        self._locator.SetDataSet(polygons(points, faces))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._points, self._faces)

    def __call__(self, origins: Floats, directions: Floats, all_hits: bool) -> tuple[Any, Any]:
        box = box_around(self._points)
        reach = np.hypot.reduce(origins - box[0], axis=1, keepdims=True) + 2 * diagonal(box)
        ends = origins + reach * directions
        # Without any tolerance, a ray through an edge may round to outside both its triangles.
        tol = 64 * np.spacing(np.abs(box).max())
        places, cells, scratch = vtkPoints(), vtkIdList(), vtkGenericCell()
        hits = []
        with self._lock:
            for ray, (start, end) in enumerate(zip(origins.tolist(), ends.tolist(), strict=True)):
                self._locator.IntersectWithLine(start, end, tol, places, cells, scratch)
                count = cells.GetNumberOfIds()  # they come in order along the line
                hits += [(ray, cells.GetId(i)) for i in range(count if all_hits else min(count, 1))]
        rays, faces = np.array(hits, np.int64).reshape(-1, 2).T
        return rays, faces
