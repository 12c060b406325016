"""Triangle meshes of surfaces, for conversion. Pictures do not use them: those are ray cast."""

import warnings
from collections.abc import Callable

import numpy as np
import pyvista as pv

import cadroots as cr
from cadroots_pyvista import polydata
from cadroots_pyvista.view import Floats

Test = Callable[[Floats], np.ndarray]

_BISECTIONS = 52  # one for each bit of a double
_WALL_ULPS = 16  # grid nodes on a wall miss it by the rounding of their few operations


def _grid_faces(rows: int, columns: int) -> np.ndarray:
    """Return the (k, 3) triangles of a grid, turning from the first axis to the second."""
    corner = np.arange(rows * columns).reshape(rows, columns)[:-1, :-1].reshape(-1, 1)
    return (corner + np.array([0, columns, columns + 1, 0, columns + 1, 1])).reshape(-1, 3)


def _crossings(test: Test, inside: Floats, outside: Floats) -> Floats:
    """Bisect between points that pass a test and points that fail it; return the last that pass."""
    for _ in range(_BISECTIONS):
        middle = inside / 2 + outside / 2
        passed = test(middle)[:, None]
        inside, outside = np.where(passed, middle, inside), np.where(passed, outside, middle)
    return inside


def surface_mesh(surface: cr.Surface, resolution: int) -> pv.PolyData:
    """Return triangles on a grid through all knots, cut along the trims, with `uv` and normals."""
    axes = []
    for knots, (low, high) in zip(surface.knots, surface.domain, strict=True):
        breaks = np.unique(np.clip(knots, low, high))
        spans = len(breaks) - 1
        steps = np.linspace(0, spans, spans * max(-(-resolution // spans), 2) + 1)
        axes.append(np.interp(steps, np.arange(spans + 1), breaks))
    uv = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 2)
    faces = _grid_faces(*map(len, axes))
    if surface.trims:
        uv, faces = _trimmed(lambda params: surface.keeps(*params.T), uv, faces)
    mesh = polydata.polygons(surface.evaluate(*uv.T), faces)
    mesh.point_data["uv"] = uv
    mesh.point_data["normals"] = surface.normal(*uv.T)
    return mesh


def _trimmed(keeps: Test, uv: Floats, faces: np.ndarray) -> tuple[Floats, np.ndarray]:
    """Drop the triangles that are trimmed away, and pull the others' corners onto the trim."""
    kept = keeps(uv)
    faces = faces[kept[faces].any(axis=1)]
    partner = np.arange(len(uv))
    partner[faces] = faces[np.arange(len(faces)), kept[faces].argmax(axis=1)][:, None]
    used, faces = np.unique(faces, return_inverse=True)
    points, strays = uv[used], used[~kept[used]]
    points[~kept[used]] = _crossings(keeps, uv[partner[strays]], uv[strays])
    return points, faces.reshape(-1, 3)


def implicit_mesh(
    implicit: cr.Implicit | cr.Composite, box: Floats, resolution: int
) -> pv.PolyData:
    """Return marching cubes in a (2, 3) box, with each vertex moved onto the surface."""
    grid = pv.ImageData(dimensions=(resolution + 1,) * 3)
    cell = (box[1] - box[0]) / resolution

    def positive(nodes: Floats) -> np.ndarray:
        if isinstance(implicit, cr.Composite):
            return ~cr.contains(implicit, box[0] + nodes * cell)
        return implicit.evaluate(box[0] + nodes * cell) > 0

    # Contouring the signs puts each vertex at the middle of its edge, which names the edge exactly.
    mesh = grid.contour(
        [0.5], scalars=positive(np.asarray(grid.points, float)).astype(float), method="flying_edges"
    )
    if not mesh.n_points:
        warnings.warn(
            f"{implicit!r} changes sign nowhere on the grid, so its mesh is empty",
            cr.GeometryWarning,
            stacklevel=4,
        )
        return pv.PolyData()
    first, second = np.floor(mesh.points, dtype=float), np.ceil(mesh.points, dtype=float)
    swap = positive(second)[:, None]
    nodes = _crossings(positive, np.where(swap, second, first), np.where(swap, first, second))
    points, faces = box[0] + nodes * cell, mesh.regular_faces[:, ::-1]
    if isinstance(implicit, cr.Implicit):
        faces = faces[_within_walls(implicit, points)[faces].all(axis=1)]
    used, corners = np.unique(faces, return_inverse=True)
    return polydata.polygons(points[used], corners.reshape(-1, 3))


def _within_walls(implicit: cr.Implicit, points: Floats) -> np.ndarray:
    """Tell which points lie within an implicit's bounds, which a transform may have tilted."""
    within = np.ones(len(points), bool)
    rounding = _WALL_ULPS * np.spacing(np.abs(points).max())
    for inequality in implicit.inequalities:
        wall = cr.Implicit(inequality.replace(">=", "="))
        within &= wall.evaluate(points) >= -rounding * np.abs(wall.gradient(points[0])).sum()
    return within


def solid_mesh(solid: cr.Solid, resolution: int) -> pv.PolyData:
    """Return triangles whose vertices lie on a solid, by turning its profile about its axis."""
    if solid.kind == "box":
        cube = pv.Box(quads=False)
        points, faces = np.sign(cube.points, dtype=float) * solid.size / 2, cube.regular_faces
    else:
        radius, height = (*solid.size, 0.0)[:2]
        quarter = np.linspace(0, np.pi / 2, max(resolution // 4, 1) + 1)
        top = radius * np.column_stack([np.sin(quarter[::-1]), np.sin(quarter)])
        if solid.kind == "cylinder":
            top = np.array([(radius, 0), (0, 0)])
        top = top + np.array([0, height / 2])
        profile = np.concatenate([top[::-1] * (1, -1), top[int(height == 0 and top[0, 0] > 0) :]])
        turn = np.append(np.linspace(0, 2 * np.pi, max(resolution, 3), endpoint=False), 0)[:, None]
        x, y = np.cos(turn) * profile[:, 0], np.sin(turn) * profile[:, 0]
        grid = np.stack(np.broadcast_arrays(x, y, profile[:, 1]), axis=-1).reshape(-1, 3)
        points, merged = np.unique(grid + 0.0, axis=0, return_inverse=True)
        faces = merged.ravel()[_grid_faces(len(turn), len(profile))]
        faces = faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]
    linear, shift = solid.matrix[:3, :3], solid.matrix[:3, 3]
    faces = faces[:, ::-1] if np.linalg.det(linear) < 0 else faces
    return polydata.polygons(points @ linear.T + shift, faces)
