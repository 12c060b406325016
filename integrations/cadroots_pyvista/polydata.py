"""Builds double-precision PolyData from arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyvista as pv

from cadroots_pyvista.sampling import Polyline
from cadroots_pyvista.view import Floats, in_space


def vertices(points: Floats) -> pv.PolyData:
    """Return a vertex at each of (k, d) points."""
    mesh = pv.PolyData()
    mesh.SetPoints(pv.vtk_points(in_space(points)))
    if len(points):
        mesh.verts = np.column_stack([np.ones(len(points), int), np.arange(len(points))])
    return mesh


def polygons(points: Any, faces: Any) -> pv.PolyData:
    """Return (m, n) faces on (k, 3) points."""
    return pv.PolyData.from_regular_faces(points, faces)


def surface_of(mesh: pv.DataSet) -> pv.PolyData:
    """Return a `PolyData` as it is, and the outside of any other data set."""
    return mesh if isinstance(mesh, pv.PolyData) else mesh.extract_surface(algorithm=None)


def polylines(points: Floats, joined: np.ndarray) -> pv.PolyData:
    """Return a line through each run of (k, d) points; `joined[i]` links point i to the next."""
    mesh = pv.PolyData()
    mesh.SetPoints(pv.vtk_points(in_space(points)))
    if len(points):
        ends = np.flatnonzero(~joined) + 1
        starts = np.concatenate([[0], ends[:-1]])
        mesh.lines = np.insert(np.arange(len(points)), starts, ends - starts)
    return mesh


def strands(runs: Sequence[Floats]) -> pv.PolyData:
    """Return a line through each (k, d) array of points."""
    points = np.concatenate([np.empty((0, 3)), *map(in_space, runs)])
    joined = np.ones(len(points), bool)
    joined[np.cumsum([len(run) for run in runs], dtype=int) - 1] = False
    return polylines(points, joined)


def segments(starts: Floats, ends: Floats) -> pv.PolyData:
    """Return a line from each of (k, 3) points to its partner."""
    points = np.stack([starts, ends], axis=1).reshape(-1, 3)
    return polylines(points, np.tile([True, False], len(starts)))


def curve_lines(samples: Sequence[Polyline], index: Sequence[int]) -> pv.PolyData:
    """Join sampled curves. Each point carries its parameter `t` and its curve's `index`."""
    params, points, joined = (np.concatenate(part) for part in zip(*samples, strict=True))
    mesh = polylines(points, joined)
    if len(points):
        mesh.point_data["t"] = params
        mesh.point_data["index"] = np.repeat(index, [len(sample.params) for sample in samples])
    return mesh
