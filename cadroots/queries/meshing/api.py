"""A closed triangle mesh within a tolerance of a solid's boundary."""

import warnings
from typing import Any

import numpy as np

from cadroots.errors import GeometryWarning, InputError
from cadroots.geometry.composite import Volume
from cadroots.numerics.arrays import Floats, Ints
from cadroots.numerics.checks import as_positive
from cadroots.plugins import adapt
from cadroots.queries.meshing.cutting import boundary
from cadroots.queries.meshing.description import Description
from cadroots.queries.meshing.enclosure import enclosed
from cadroots.queries.meshing.functions import COINCIDENT
from cadroots.queries.meshing.manifold import distinct, separated
from cadroots.queries.meshing.refinement import TooLarge, refined
from cadroots.queries.meshing.simplification import simplified

DEFAULT_MESH_TOL = 1e-3
"""Of the diagonal of the shape's box."""

_FITTING, _THINNING, _STORING = 0.65, 0.3, 0.05  # how `tol` is shared among the steps
_GRAIN = 2.0**-30  # shorter edges, in the unit cube, are accidents of where the grid lies


def triangulate(shape: Any, *, tol: float | None = None) -> tuple[Floats, Ints]:
    """Return the (n, 3) vertices and (m, 3) outward faces of a watertight mesh of a solid.

    shape: an `Implicit`, which its bounds close off, a `Solid`, a `Composite`, a trimesh primitive,
        or a collection of these, which is united.
    tol: how far the mesh may be from the boundary; by default about 1e-3 of the shape's diagonal.
        No component, wall or gap that is thicker is lost.
    """
    tol = None if tol is None else as_positive(tol, "tol")
    found = enclosed(_volumes(shape))
    if found is None:
        return _nothing()
    solid, frame, diagonal = found
    tol = DEFAULT_MESH_TOL * diagonal if tol is None else tol
    least = COINCIDENT / _STORING * 16 * (np.abs(frame.origin).max() + frame.side)
    if tol < least:
        raise InputError(f"tol must be at least {least:.1e} at these coordinates, got {tol:.3g}")
    points, faces = _surface(solid, tol / frame.side, tol)
    if not len(faces):
        return _nothing()
    return distinct(frame.world(points), faces, _STORING / 2 * tol), faces


def _surface(solid: Description, tol: float, given: float) -> tuple[Floats, Ints]:
    """Mesh a solid in the unit cube."""
    try:
        cells = refined(solid, _FITTING * tol)
    except TooLarge as error:
        raise InputError(
            f"a mesh within tol={given:.3g} would take {error}, which is the limit; raise tol"
        ) from None
    if not len(cells.counts):
        return np.empty((0, 3)), np.empty((0, 3), np.int64)
    points, faces, owners = boundary(solid, cells)
    if not len(faces):
        return points, faces
    points, faces, owners, twins = separated(points, faces, owners)
    allowances = np.minimum(_THINNING * tol, cells.gaps[owners] / 3)  # thin walls stay apart
    return simplified(points, faces, twins, allowances, min(_GRAIN, tol / 2**12))


def _volumes(shape: Any) -> list[Any]:
    adapted = adapt(shape, "shape")
    members = [m for m in (adapted if isinstance(adapted, list) else [adapted]) if m is not None]
    for member in members:
        if not isinstance(member, Volume):
            raise InputError(
                f"shape: cannot triangulate a {type(member).__name__}; pass an Implicit, a Solid, "
                "a Composite, or a trimesh sphere, cylinder, capsule or box"
            )
    return members


def _nothing() -> tuple[Floats, Ints]:
    message = "the mesh is empty: the shape has no inside, or none that is thicker than tol"
    warnings.warn(message, GeometryWarning, stacklevel=3)
    return np.empty((0, 3)), np.empty((0, 3), np.int64)
