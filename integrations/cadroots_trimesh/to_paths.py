"""Curves and regions as a trimesh path."""

import math
import warnings
from collections.abc import Hashable
from numbers import Real
from typing import Any

import numpy as np
from trimesh.path import Path3D, entities

import cadroots as cr
from cadroots_trimesh.paths import Floats
from cadroots_trimesh.profiles import REGION, Path2D


def to_path(geometry: Any, *, tol: float | None = None) -> Any:
    """Return curves and regions as a `Path2D`, or as a `Path3D` if any curve is 3D.

    Lines, circular arcs and polynomial curves are exact. Other curves are approximated by cubics,
    with a `GeometryWarning`. They, and the polygons behind `extrude`, are within `tol`.
    """
    if tol is not None and not (isinstance(tol, Real) and 0 < tol < math.inf):
        raise cr.InputError(f"tol must be a positive number, got {tol!r}")
    share = None if tol is None else float(tol) / 2  # half for the cubics, half for the polygons
    given = cr.adapt(geometry, "geometry", flat=True)
    members = [x for x in (given if isinstance(given, list) else [given]) if x is not None]
    dimension = max((m.dimension for m in members if isinstance(m, cr.Curve)), default=2)
    builder = _Builder(dimension, share)
    for position, member in enumerate(members):
        if isinstance(member, cr.Curve):
            builder.add(member, None)
            continue
        if not isinstance(member, cr.Region):
            raise cr.InputError(f"geometry: a path holds curves, but no {type(member).__name__}")
        for number, loop in enumerate(member.loops):
            for curve in loop:
                builder.add(curve, (position, number))
    if errors := [error for error in builder.errors if error]:
        warnings.warn(
            f"a trimesh path cannot hold {len(errors)} of the curves; they are approximated by "
            f"cubics within {max(errors) if tol is None else tol:.3g}",
            cr.GeometryWarning,
            stacklevel=2,
        )
    vertices = np.array(builder.vertices).reshape(-1, dimension)
    if dimension == 3:
        return Path3D(builder.entities, vertices, process=False)
    path = Path2D(builder.entities, vertices, process=False)
    path.set_polygon_tol(share)
    return path


class _Builder:
    """Equal ends share a vertex, but not between loops: trimesh would mix up loops that touch."""

    def __init__(self, dimension: int, tol: float | None) -> None:
        self.dimension, self.tol = dimension, tol
        self.entities: list[Any] = []
        self.vertices: list[list[float]] = []
        self.errors: list[float] = []
        self._ends: dict[Hashable, int] = {}

    def add(self, curve: cr.Curve, loop: tuple[int, int] | None) -> None:
        """Add the entities of a curve. `loop` is the number of its region and of its loop."""
        segments = cr.segments(curve, degree=max(curve.degree, 3), arcs="circles", tol=self.tol)
        self.errors.append(max(segment.error for segment in segments))
        labels = {"layer": curve.layer, "name": curve.name, REGION: loop and loop[0]}
        # trimesh exports metadata, and fails on None or a number.
        metadata = {key: str(label) for key, label in labels.items() if label is not None}
        for segment in segments:
            whole = segment.sweep == math.tau and len(segments) == 1
            for kind, points in _pieces(segment, whole):
                entity = kind(self._indices(points, (loop, len(self.entities)) if whole else loop))
                if whole:
                    entity.closed = True
                entity.metadata.update(metadata)
                self.entities.append(entity)

    def _indices(self, points: Floats, chain: Hashable) -> list[int]:
        rows = [[*row, 0.0][: self.dimension] for row in points.tolist()]
        indices = []
        for i, row in enumerate(rows):
            index = len(self.vertices)
            if i in (0, len(rows) - 1):
                index = self._ends.setdefault((chain, *row), index)
            if index == len(self.vertices):
                self.vertices.append(row)
            indices.append(index)
        return indices


def _pieces(segment: Any, whole: bool) -> list[tuple[Any, Floats]]:
    """Return the class and the points of each entity for a segment."""
    if segment.kind == "lines":
        return [(entities.Line, segment.points)]
    if whole:
        return [(entities.Arc, segment.divided(4)[:3])]
    kind: type = entities.Bezier
    points, step = segment.points, segment.degree
    if segment.kind == "circle":  # three points fix a circle poorly if two are near each other
        count = 2 if segment.sweep > 0.75 * math.tau else 1
        kind, points, step = entities.Arc, segment.divided(2 * count), 2
    return [(kind, points[i : i + step + 1]) for i in range(0, len(points) - 1, step)]
