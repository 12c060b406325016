"""The triangles of a `Mesh` as flat faces, so that their contacts are named like a box's."""

import sys
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from cadroots.geometry.affine import linear
from cadroots.geometry.curve.nurbs import Curve
from cadroots.geometry.mesh import Mesh
from cadroots.geometry.pieces import Frame, Pieces
from cadroots.numerics.arrays import Floats, Ints
from cadroots.queries.broad_phase import BroadPhase
from cadroots.queries.intersect.curve_surface.face_pairing import face_pairings
from cadroots.queries.intersect.curve_surface.faces import Equation, Face
from cadroots.queries.intersect.curve_surface.pairing import Pairing
from cadroots.queries.intersect.curve_surface.span_search import SpanSearch

PIECE_FACETS, MOST_PIECES = 4, 2048
"""A curve is looked up in the BVH in pieces as long as this many typical triangles, but it takes no
more than that many to cross the mesh."""


class FacetTree:
    """A mesh, ready for curves. `corners` is (m, 3, 3), and `step` the length of a piece."""

    def __init__(self, mesh: Mesh) -> None:
        self.corners, self.bounds = mesh.vertices[mesh._triangles], mesh.bounds
        a, b, c = self.corners.swapaxes(0, 1)
        low, high = np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c)
        self.broad_phase = BroadPhase(np.stack([low, high], axis=1))
        with np.errstate(over="ignore"):
            typical, whole = np.median((high - low).max(axis=1)), np.ptp(self.bounds, axis=0).max()
            self.step = min(max(PIECE_FACETS * typical, whole / MOST_PIECES), sys.float_info.max)


def facet_pairings(
    curve: Curve, spans: Pieces, pairs: Ints, frame: Frame, tree: FacetTree, search: SpanSearch
) -> Iterator[Pairing]:
    """Yield the pairings of (k, 2) spans and triangles."""
    for triangle in np.unique(pairs[:, 1]).tolist():
        hard = np.zeros(len(spans.nets), bool)
        hard[pairs[pairs[:, 1] == triangle, 0]] = True
        face = _face_of(tree.corners[triangle])
        for pairing in face_pairings(curve, spans, hard, frame, [face], search):
            pairing.sheet = triangle
            yield pairing


def _face_of(triangle: Floats) -> Face:
    """Return a triangle's exact plane and walls. One without area is a segment or a point."""
    a, b, c = corners = np.array([list(map(Fraction, row)) for row in triangle.tolist()])
    edges = [b - a, c - b, a - c]
    normal = np.cross(edges[0], edges[1])
    if any(normal):
        inward = [np.cross(normal, edge) for edge in edges]
    else:
        axes: Any = np.eye(3, dtype=int).astype(object)
        along = next(filter(any, edges), axes[0])
        normal = next(filter(any, np.cross(along, axes)))
        across = np.cross(normal, along)
        inward = [along, -along, across, -across]

    def plane(direction: Any) -> Equation:
        return Equation(linear([*direction, -min(corners @ direction)]))

    return Face(plane(normal), list(map(plane, inward)), has_edges=True)
