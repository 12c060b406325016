"""Polygons from loops, and watertight prisms over them.

trimesh's own extrusion merges vertices that are within 1e-8, and its triangulators skip collinear
ones. Either can open the mesh. Here walls and caps are joined by their indices alone.
"""

import math
from itertools import permutations
from numbers import Real
from typing import Any

import numpy as np
import shapely
import trimesh
from numpy.typing import NDArray

from cadroots import InputError
from cadroots_trimesh.paths import Floats

Ints = NDArray[np.intp]


def turn_of(ring: Floats) -> int:
    """Return 1 for a counterclockwise ring, and otherwise -1."""
    x, y = (ring - ring[0]).T / _unit(ring - ring[0])
    return 1 if x[:-1] @ y[1:] > x[1:] @ y[:-1] else -1


def filled(rings: list[Floats], directed: bool) -> list[Any]:
    """Return the polygons on the left of directed rings, or else inside an odd number of rings.

    The rings may touch. Where their curves are nearer than the tolerance, they may also cross.
    """
    rings = [ring for ring in rings if len(ring) > 3]
    if not rings:
        return []
    unit = _unit(np.concatenate(rings))
    outlines = np.array([shapely.Polygon(ring / unit) for ring in rings])
    edges = shapely.union_all(shapely.get_exterior_ring(outlines))
    cells = shapely.get_parts(shapely.polygonize(shapely.get_parts(edges)))
    probes = shapely.point_on_surface(cells)
    ring, cell = shapely.STRtree(probes).query(outlines, predicate="contains")
    turns = np.array([turn_of(ring) for ring in rings])
    winding = np.bincount(cell, turns[ring], len(cells))
    if directed:  # a mirrored path has its inside on the right
        winding *= np.sign(turns @ shapely.area(outlines))
    inside = shapely.union_all(cells[winding > 0 if directed else winding % 2 == 1])
    return list(shapely.get_parts(shapely.transform(inside, lambda points: points * unit)))


def extruded(polygons: list[Any], height: Any, options: dict[str, Any]) -> trimesh.Trimesh:
    """Return the `Extrusion` of one polygon, or one mesh with the bodies of several."""
    if not (isinstance(height, Real) and 0 < abs(float(height)) < math.inf):
        raise InputError(f"height must be a finite number other than 0, got {height!r}")
    if not polygons:
        raise InputError("the path encloses nothing; to close gaps, make a Region of its curves")
    bodies = [Extrusion(polygon=polygon, height=float(height), **options) for polygon in polygons]
    if len(bodies) == 1:
        return bodies[0]
    meshes = [body.vertices for body in bodies], [body.faces for body in bodies]
    return trimesh.Trimesh(*trimesh.util.append_faces(*meshes), process=False)


class Extrusion(trimesh.primitives.Extrusion):
    """trimesh's primitive, with a mesh that is watertight."""

    def _create_mesh(self) -> None:
        given = self.primitive
        height = float(given.height)
        low = -abs(height) / 2 if getattr(given, "mid_plane", False) else min(height, 0.0)
        points, top, rim = _triangulated(given.polygon)
        count = len(points)
        vertices = np.column_stack([np.tile(points, (2, 1)), np.full(2 * count, low)])
        vertices[count:, 2] += abs(height)
        a, b = rim.T
        walls = np.column_stack([a, b, b + count, a, b + count, a + count]).reshape(-1, 3)
        faces = np.concatenate([top[:, ::-1], top + count, walls])
        matrix = np.asarray(given.transform)
        self._cache["vertices"] = vertices @ matrix[:3, :3].T + matrix[:3, 3]
        self._cache["faces"] = faces if np.linalg.det(matrix[:3, :3]) > 0 else faces[:, ::-1].copy()


def _triangulated(polygon: Any) -> tuple[Floats, Ints, Ints]:
    """Return points, counterclockwise triangles, and the edges that have none on their right.

    Where loops touch, each fan of triangles has a point of its own, so that each edge of the prism
    has two faces.
    """
    unit = _unit(shapely.get_coordinates(polygon))
    scaled = shapely.transform(polygon, lambda points: points / unit)
    triangles = shapely.orient_polygons(shapely.constrained_delaunay_triangles(scaled))
    corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3].reshape(-1, 2)
    # Edge i runs from corner i to the next corner of its triangle.
    following = np.arange(len(corners)).reshape(-1, 3)[:, [1, 2, 0]].ravel()
    place = np.unique(corners[:, 0] + 1j * corners[:, 1], return_inverse=True)[1]
    keys, opposite = (a * len(place) + b for a, b in permutations([place, place[following]]))
    order = np.argsort(keys)
    twin = order[np.searchsorted(keys[order], opposite).clip(max=len(keys) - 1)]
    on_rim = keys[twin] != opposite
    # Turn around each point from triangle to triangle, to the corner whose edge is on the rim.
    fan = np.where(on_rim, np.arange(len(corners)), following[twin])
    for _ in range(len(corners).bit_length()):
        fan = fan[fan]
    used, index = np.unique(fan, return_inverse=True)
    rim = np.column_stack([index, index[following]])[on_rim]
    return corners[used] * unit, index.reshape(-1, 3), rim


def _unit(points: Floats) -> float:
    """A power of two near the largest coordinate. In it, products stay in range."""
    return math.ldexp(1.0, math.frexp(abs(points).max())[1])
