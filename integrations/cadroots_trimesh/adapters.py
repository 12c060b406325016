"""Turns trimesh objects into cadroots geometry."""

import warnings
from collections import Counter
from typing import Any

import numpy as np
import trimesh
from trimesh import primitives

import cadroots as cr
from cadroots_trimesh.engine import Engine
from cadroots_trimesh.paths import adapt_path


def adapt(thing: Any) -> Any:
    """Return the geometry of a path, primitive, mesh or scene; else NotImplemented.

    The members of a scene follow `scene.graph.nodes_geometry`, with None for a node that has no
    surface.
    """
    if isinstance(thing, trimesh.path.path.Path):
        return adapt_path(thing)
    if isinstance(thing, trimesh.Scene):
        return _adapt_scene(thing)
    if isinstance(thing, trimesh.Trimesh):
        return _adapt_body(thing, np.eye(4)) or []
    return NotImplemented


def _adapt_scene(scene: trimesh.Scene) -> list[Any]:
    members: list[Any] = []
    left_out: Counter[str] = Counter()
    for node in scene.graph.nodes_geometry:
        matrix, name = scene.graph[node]
        geometry = scene.geometry.get(name)
        if not isinstance(geometry, trimesh.Trimesh):
            members.append(None)
            if geometry is not None:
                left_out[type(geometry).__name__] += 1
            continue
        try:
            members.append(_adapt_body(geometry, matrix))
        except cr.InputError as error:
            raise cr.InputError(f"node {node!r}: {error}") from None
    if left_out:
        counts = ", ".join(f"{count} {kind}" for kind, count in left_out.items())
        message = f"scene nodes that are not surfaces were left out: {counts}"
        warnings.warn(message, cr.GeometryWarning, stacklevel=2)
    return members


def _adapt_body(body: trimesh.Trimesh, matrix: Any) -> Any:
    """Return an exact solid if `body` is one, else its triangles, or None if it has none.

    trimesh draws a primitive with a negative dimension as if that were positive.
    """
    if isinstance(body, primitives.Sphere):
        # trimesh draws a sphere from its centre alone, whatever else its transform holds.
        shift = trimesh.transformations.translation_matrix(body.primitive.center)
        return cr.Solid.sphere(abs(body.primitive.radius), matrix=matrix @ shift)
    if isinstance(body, primitives.Box):
        return cr.Solid.box(abs(body.primitive.extents), matrix=matrix @ body.primitive.transform)
    if isinstance(body, primitives.Cylinder | primitives.Capsule):
        make = cr.Solid.cylinder if isinstance(body, primitives.Cylinder) else cr.Solid.capsule
        shape = body.primitive
        return make(abs(shape.radius), abs(shape.height), matrix=matrix @ shape.transform)
    if not len(body.faces):
        return None
    engine = Engine(body)
    return cr.Mesh(engine.vertices, engine.faces, engine, matrix=np.array(matrix))
