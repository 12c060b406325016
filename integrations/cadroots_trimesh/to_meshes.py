"""Turns solids into watertight trimesh meshes."""

from typing import Any

import trimesh

import cadroots as cr


def to_mesh(shape: Any, *, tol: float | None = None) -> trimesh.Trimesh:
    """Return a watertight mesh, with outward faces, within `tol` of a solid's boundary.

    shape: an `Implicit`, which its bounds close off, a `Solid`, a `Composite`, a trimesh primitive,
        or a collection of these, which is united.
    tol: by default about 1e-3 of the shape's diagonal. Nothing thicker is lost.
    """
    if isinstance(shape, trimesh.primitives.Extrusion):  # its own triangles are exact
        return trimesh.Trimesh(shape.vertices.copy(), shape.faces.copy(), process=False)
    return trimesh.Trimesh(*cr.triangulate(shape, tol=tol), process=False)
