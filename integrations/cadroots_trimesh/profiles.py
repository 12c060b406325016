"""A `Path2D` whose polygons keep to a tolerance, at any scale and where loops touch."""

import math
from collections import defaultdict
from typing import Any

import numpy as np
import trimesh
from trimesh.caching import cache_decorator

import cadroots as cr
from cadroots_trimesh.paths import Floats, adapt_entity

REGION = "cadroots_region"
"""In an entity's metadata: the number of the region that lies on its left."""

RELATIVE_TOL = "cadroots_relative_tol"
"""In a path's metadata: the tolerance of its polygons over its radius, so that it scales along.
0 stands for the default."""

TOL_OF_PATH, TOL_OF_LOOP = 1e-5, 1e-4
"""Of their diameters. The smaller is the default: a circle gets from 256 to 1024 sides."""


class Path2D(trimesh.path.Path2D):
    """What `to_path` returns. It has its base's name, by which trimesh chooses how to export."""

    def set_polygon_tol(self, tol: float | None) -> None:
        """Set how far the polygons may be from the entities."""
        radius = _radius(self.vertices)
        self.metadata[RELATIVE_TOL] = tol / radius if tol and radius else 0.0
        self._cache.clear()

    @cache_decorator
    def _rings(self) -> list[Floats]:
        """The polygon of each of `paths`, in the direction of its first entity."""
        vertices = np.asarray(self.vertices)
        radius, relative = _radius(vertices), self.metadata.get(RELATIVE_TOL)
        rings = []
        for path in self.paths:
            chain = _chained([self.entities[i] for i in path])
            own = vertices[np.concatenate([entity.points for entity, _ in chain])]
            default = 2 * min(TOL_OF_PATH * radius, TOL_OF_LOOP * _radius(own))
            tol = relative * radius if relative else max(default, _least_tol(own))
            parts = [_polygon(entity, vertices, tol)[::way][:-1] for entity, way in chain]
            rings.append(np.concatenate([*parts, parts[0][:1]]))
        return rings

    @cache_decorator
    def discrete(self) -> list[Floats]:
        """The counterclockwise polygon of each closed loop."""
        from cadroots_trimesh.extrusion import turn_of

        return [ring[:: turn_of(ring)] for ring in self._rings]

    @cache_decorator
    def polygons_full(self) -> list[Any]:
        """The shapely polygons of each region, and of the other loops by the even-odd rule."""
        from cadroots_trimesh.extrusion import filled

        groups = defaultdict(list)
        for path, ring in zip(self.paths, self._rings, strict=True):
            groups[self.entities[path[0]].metadata.get(REGION)].append(ring)
        return [p for key, rings in groups.items() for p in filled(rings, key is not None)]

    def extrude(self, height: Any, **kwargs: Any) -> Any:
        """Return one watertight mesh, with a body for each polygon. Options are `Extrusion`'s."""
        from cadroots_trimesh.extrusion import extruded

        return extruded(self.polygons_full, height, kwargs)


def _radius(points: Any) -> float:
    """A size that rigid motions do not change."""
    if not len(points):
        return 0.0
    return float(np.hypot.reduce(np.asarray(points) - np.mean(points, axis=0), axis=1).max())


def _least_tol(points: Floats) -> float:
    """Twice the 256 ulps that `segments` needs, as an arc's control points lie further out."""
    return 512 * math.ulp(abs(points).max())


def _chained(loop: list[Any]) -> list[tuple[Any, int]]:
    """Put the entities of a loop end to end, each with 1, or with -1 if it runs backwards."""
    if len(loop) > 1 and loop[0].points[-1] not in loop[1].end_points:
        loop = [loop[0], *loop[:0:-1]]
    chain, here = [], loop[0].points[0]
    for entity in loop:
        way = 1 if entity.points[0] == here else -1
        chain.append((entity, way))
        here = entity.points[::way][-1]
    return chain


def _polygon(entity: Any, vertices: Floats, tol: float) -> Floats:
    lines = cr.segments(adapt_entity(entity, vertices), degree=1, arcs=None, tol=tol)
    return np.concatenate([lines[0].points[:1], *(line.points[1:] for line in lines)])
