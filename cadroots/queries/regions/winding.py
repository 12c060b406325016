"""Which face of a plane graph a point lies in, by winding numbers."""

import math
from typing import Any, NamedTuple

import numpy as np

from cadroots.geometry.bvh import BoxQuery, build_bvh, meets_box, next_leaf
from cadroots.geometry.curve.arcs import range_on, seen_from, segments_along
from cadroots.geometry.curve.table import segment_of, table_at
from cadroots.geometry.surface.trims import half_line_crossing
from cadroots.numerics.arrays import Floats, Ints, Records, Triple, dtype_of
from cadroots.numerics.rounding import ROUND_UP, UNIT_ROUNDOFF
from cadroots.numerics.vectors import Vector, norm, put, sub, vector
from cadroots.runtime.kernels import kernel, subroutine
from cadroots.runtime.memory import raw

NO_FACE, ON_EDGE = -1, -2


class Stretch:
    """The part of an edge on one segment. It shares its points with its neighbours exactly."""

    table: int
    segment: int
    enter: float
    leave: float
    start: Triple
    end: Triple
    slack: float  # how far those points, and rounding, take it out of its tangent cone
    edge: int


STRETCH = dtype_of(Stretch)


class Faces(NamedTuple):
    """Closed walks of half-edges.

    left: (2 e,) int, the walk that each half-edge is in, with the face on its left.
    areas: (f,) float. Only the walks around bounded faces have a positive one.
    components: (f,) int.
    """

    left: Ints
    areas: Floats
    components: Ints


@kernel
def _list_stretches(edges: Records, stretches: Records, bounds: Floats) -> int:
    """Write the stretches and their bounds if there is room for them all; return their number."""
    count = 0
    for k in range(len(edges)):
        arc, zero = edges[k], (0.0, 0.0, 0.0)
        table, start, (first, stop, step) = (
            table_at(arc.table),
            vector(arc.start),
            segments_along(arc),
        )
        for index in range(first, stop, step):
            if count < len(stretches):
                segment, own = segment_of(table, index), stretches[count]
                own.table, own.segment, own.edge = arc.table, index, k
                own.enter, own.leave = range_on(arc, segment)
                true = seen_from(zero, table.unit, segment, own.leave)[0]
                end = vector(arc.end) if index + step == stop else true
                moved = norm(seen_from(start, table.unit, segment, own.enter)[0]) + norm(
                    sub(end, true)
                )
                rounding = table.unit * (
                    segment.slack + 2 * segment.error
                ) + 4 * UNIT_ROUNDOFF * norm(end)
                own.slack = 4 * (moved + rounding)
                put(own.start, start)
                put(own.end, end)
                # A curve within 30 degrees of a direction is this close to its chord.
                width = own.slack + 0.6 * segment.sine * norm(sub(end, start))
                for axis in range(3):
                    bounds[count, 0, axis] = min(start[axis], end[axis]) - width
                    bounds[count, 1, axis] = max(start[axis], end[axis]) + width
                start = end
            count += 1
    return count


@subroutine
def _crossings(stretch: Stretch, point: Vector, tol: float) -> tuple[int, bool]:
    """Count crossings of the half-line from a point towards +x, and tell if it is within `tol`.

    Chords stay in the segment's cone. So a step from a to b lies in the ellipse with those foci
    whose major axis is |ab| over the cone's cosine. For a point outside that, the chord will do.
    """
    table = table_at(stretch.table)
    segment, total = segment_of(table, stretch.segment), 0
    done, step, a = 0.0, 1.0, sub(vector(stretch.start), point)
    while done < 1.0:
        reached = min(done + step, 1.0)
        b = sub(vector(stretch.end), point)
        if reached < 1.0:
            b = seen_from(
                point,
                table.unit,
                segment,
                stretch.enter + reached * (stretch.leave - stretch.enter),
            )[0]
        chord, distances = norm(sub(b, a)), norm(a) + norm(b)
        if min(norm(a), norm(b)) <= tol:
            return 0, True
        near = (distances - 2 * tol - stretch.slack) * segment.cosine <= chord * ROUND_UP
        if near and chord > tol / 16 and step > 4 * UNIT_ROUNDOFF and chord > stretch.slack / 64:
            step /= 2
        else:
            total += half_line_crossing((0.0, 0.0), (a[0], a[1]), (b[0], b[1]))
            done, step, a = reached, 2 * step, b
    return total, False


@kernel
def _locate_points(
    stretches: Records, nodes: Records, faces: Faces, points: Floats, tol: float, out: Ints
) -> None:
    """Replace the component to ignore, in `out`, by the least bounded face around each point."""
    windings, touched = np.zeros(len(faces.areas), np.int64), np.empty(2 * len(stretches), np.int64)
    for k in range(len(points)):
        point, count, node, found = (points[k, 0], points[k, 1], 0.0), 0, -1, NO_FACE
        half_line = BoxQuery(point, (math.inf, point[1], 0.0), tol)
        while found != ON_EDGE:
            node = next_leaf(raw(nodes), node + 1, len(nodes), meets_box, half_line)
            if node >= len(nodes):
                break
            stretch = stretches[nodes[node].leaf]
            left, right = faces.left[2 * stretch.edge], faces.left[2 * stretch.edge + 1]
            if faces.components[left] != out[k]:
                turns, on_edge = _crossings(stretch, point, tol)
                windings[left] += turns
                windings[right] -= turns
                touched[count], touched[count + 1], count = left, right, count + 2
                found = ON_EDGE if on_edge else found
        for at in range(count):
            face = touched[at]
            inside = windings[face] > 0 and faces.areas[face] > 0.0
            if inside and (
                found == NO_FACE or (found >= 0 and faces.areas[face] < faces.areas[found])
            ):
                found = face
            windings[face] = 0
        out[k] = found


class FaceLocator:
    """Edges under a BVH. Their curves must outlive it."""

    def __init__(self, edges: Records, faces: Faces) -> None:
        count = _list_stretches(edges, np.empty(0, STRETCH), np.empty((0, 2, 3)))
        self._stretches, bounds, self._faces = (
            np.empty(count, STRETCH),
            np.empty((count, 2, 3)),
            faces,
        )
        _list_stretches(edges, self._stretches, bounds)
        self._nodes = build_bvh(bounds)

    def faces_at(self, points: Floats, tol: float, ignored: Any = -1) -> Ints:
        """Return the least bounded face around each of (k, 2) points, NO_FACE or ON_EDGE.

        ignored: for each point, a component whose edges do not count.
        """
        out = np.full(len(points), ignored, np.int64)
        _locate_points(
            self._stretches, self._nodes, self._faces, np.array(points, order="C"), tol, out
        )
        return out
