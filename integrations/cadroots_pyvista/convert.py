"""Converts geometry and results to PolyData in double precision, with their fields as arrays."""

import numbers
from typing import Any

import numpy as np
import pyvista as pv

import cadroots as cr
from cadroots_pyvista import meshing, polydata
from cadroots_pyvista.contents import as_list, root_places
from cadroots_pyvista.implicits import cover
from cadroots_pyvista.options import checked_bounds, padded
from cadroots_pyvista.sampling import FINENESS, sample_curve
from cadroots_pyvista.solution_curves import branch_lines
from cadroots_pyvista.view import Floats, diagonal, in_space

MAX_RESOLUTION = 256
"""Cells across a surface. An implicit one is evaluated at the cube of this many points."""

_CELLS_PER_STEP = 16  # of an implicit curve, which can afford many more than a surface


def to_polydata(thing: Any, *, resolution: int = 64, bounds: Any = None) -> pv.PolyData:
    """Return geometry, a result or a trace as one `PolyData`.

    Geometry is sampled, the finer the higher `resolution`; its points lie on it, and its point
    array `index` numbers the members. `bounds` is the (2, d) box in which implicits are sampled.
    A result gives a vertex for each row with its fields as point arrays, and a trace gives a
    rectangle for each box.
    """
    if not isinstance(resolution, numbers.Integral) or not 2 <= resolution <= MAX_RESOLUTION:
        raise cr.InputError(f"resolution must be from 2 to {MAX_RESOLUTION}, got {resolution!r}")
    box = None if bounds is None else checked_bounds(bounds)
    if isinstance(thing, cr.Intersections):
        return _contacts(thing)
    if isinstance(thing, cr.RayHits):
        return _rows(
            thing, thing.points, "ray", "t", "normals", "params", "index", "face", "certified"
        )
    if isinstance(thing, cr.Nearest):
        return _rows(thing, thing.queries, "distances", "lower_bounds", "params", "index")
    if isinstance(thing, cr.Gap):
        return polydata.strands([thing.points])
    if isinstance(thing, cr.Roots):
        mesh = _rows(thing, root_places(thing)[1], "boxes", "certified", "covering")
        _attach(mesh.point_data, "values", thing.points)
        return mesh
    if isinstance(thing, cr.SolutionCurves):
        return _merged([branch_lines(thing), _rows(thing, thing.points[:, :3], "boxes")])
    if isinstance(thing, cr.Trace):
        return _boxes(thing)
    if isinstance(thing, cr.Overlap):
        return polydata.strands([thing.points])
    members = [(i, x) for i, x in enumerate(as_list(cr.adapt(thing))) if x is not None]
    curves = {i: x for i, x in members if isinstance(x, cr.Curve)}
    parts = []
    if curves:
        fineness = FINENESS * (64 / resolution) ** 2
        samples = [sample_curve(x, fineness * diagonal(x.bounds)) for x in curves.values()]
        parts.append(polydata.curve_lines(samples, list(curves)))
    for i, member in members:
        if i not in curves:
            parts.append(_sampled(member, resolution, box))
            _attach(parts[-1].point_data, "index", np.full(parts[-1].n_points, i))
    return _merged([part for part in parts if part.n_points])


def _sampled(member: Any, resolution: int, box: Floats | None) -> pv.PolyData:
    if isinstance(member, cr.Surface):
        return meshing.surface_mesh(member, resolution)
    if isinstance(member, cr.Solid):
        return meshing.solid_mesh(member, resolution)
    if isinstance(member, cr.Mesh):
        return polydata.polygons(member.vertices, member.faces)
    if isinstance(member, cr.Composite):
        box = padded(cr.extent(member), planar=False) if box is None else box
        return meshing.implicit_mesh(member, box, resolution)
    planar = member.dimension == 2 and (box is None or not box[:, 2].any())
    box = padded(cr.extent(member), planar=planar) if box is None else box.copy()
    if planar:
        cells = cover(member, box, np.max(box[1] - box[0]) / (_CELLS_PER_STEP * resolution))
        mesh = polydata.vertices(cells.mean(axis=2))
        _attach(mesh.point_data, "boxes", cells)
        return mesh
    if member.bounds is not None:
        box[:, : member.dimension] = np.clip(box[:, : member.dimension], *member.bounds)
    return meshing.implicit_mesh(member, box, resolution)


def _attach(arrays: Any, name: str, values: np.ndarray) -> None:
    """Add a copy of an array with each row flattened. VTK has no arrays without values."""
    if np.iscomplexobj(values):
        values = np.stack([values.real, values.imag], axis=-1)
    if values.size:
        flat = values.reshape(len(values), -1) if values.ndim > 2 else values
        arrays.set_array(np.array(flat), name)


def _rows(result: Any, points: Floats, *fields: str) -> pv.PolyData:
    mesh = polydata.vertices(points)
    for field in fields:
        _attach(mesh.point_data, field, getattr(result, field))
    return mesh


def _contacts(result: cr.Intersections) -> pv.PolyData:
    """Return the contacts as vertices, then the overlaps ("overlap") and the branches as lines."""
    mesh = _rows(result, result.points, "params", "kinds", "certified", "enclosures", "index")
    parts = [mesh] if len(result) else []
    for overlap in result.overlaps:
        parts.append(polydata.strands([overlap.points]))
        fields = {"kinds": "overlap", "certified": False, "index": overlap.index}
        for name, value in fields.items():
            _attach(parts[-1].point_data, name, np.repeat([value], len(overlap.points), axis=0))
    for branch in result.branches:
        parts.append(to_polydata(branch.curve))
        parts[-1].point_data.clear()
        fields = {"kinds": branch.kind, "certified": branch.certified, "index": branch.index}
        for name, value in fields.items():
            _attach(parts[-1].point_data, name, np.repeat([value], parts[-1].n_points, axis=0))
    mesh = _merged(parts)
    if result.overlaps:
        for side in "ab":
            ranges = [np.ravel(getattr(overlap, side)) for overlap in result.overlaps]
            mesh.field_data[f"overlap_{side}"] = np.concatenate(ranges)
    return mesh


def _boxes(trace: cr.Trace) -> pv.PolyData:
    """Return each box as a rectangle over the first two axes, with its fields as cell arrays."""
    if not len(trace):
        return pv.PolyData()
    ranges = np.concatenate([trace.boxes, np.zeros((len(trace), 1, 2))], axis=1)
    corners = np.stack([ranges[:, 0, [0, 1, 1, 0]], ranges[:, 1, [0, 0, 1, 1]]], axis=-1)
    faces = np.arange(4 * len(trace)).reshape(-1, 4)
    mesh = polydata.polygons(in_space(corners.reshape(-1, 2)), faces)
    fields = {"step": np.arange(1, len(trace) + 1), "fates": trace.fates, "boxes": trace.boxes}
    for name, values in (
        fields if trace.index is None else fields | {"index": trace.index}
    ).items():
        _attach(mesh.cell_data, name, values)
    return mesh


def _merged(parts: list[pv.PolyData]) -> pv.PolyData:
    """Join meshes. VTK would drop an array that any of them lacks; here it is NaN on those."""
    if len(parts) < 2:
        return parts[0] if parts else polydata.vertices(np.empty((0, 3)))
    arrays = [{name: np.array(x) for name, x in part.point_data.items()} for part in parts]
    for part in parts:
        part.clear_data()
    mesh = parts[0].append_polydata(*parts[1:])
    for name, model in {name: x for found in arrays for name, x in found.items()}.items():
        columns = [
            found[name] if name in found else np.full((part.n_points, *model.shape[1:]), np.nan)
            for part, found in zip(parts, arrays, strict=True)
        ]
        _attach(mesh.point_data, name, np.concatenate(columns))
    return mesh
