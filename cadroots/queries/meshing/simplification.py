"""Removes vertices from a closed manifold, and keeps a bound on how far its surface has moved.

A vertex is merged into a neighbour. Seen along its normal, the triangles before and after cover one
polygon once each, so they are two piecewise linear heights over it. These differ most at the vertex
or where an old edge crosses a new one. That difference is taken from each triangle's allowance.
"""

import math
from typing import NamedTuple

import numpy as np

from cadroots.numerics.arrays import Floats, Ints
from cadroots.numerics.vectors import (
    Vector,
    add_scaled,
    cross,
    dot,
    norm,
    normalised,
    put,
    sub,
    vector,
)
from cadroots.runtime.budget import WORK_PER_CALL
from cadroots.runtime.kernels import kernel, subroutine

_MAX_VALENCE = 24
_SLIMMEST = 1e-4  # the least height of a new triangle over its length, unless the old were slimmer
_FUZZ = 1e-9  # a crossing this far beyond the end of an edge still counts, for rounding
_STEP_SHARES = (0.0, 0.02, 0.1, 0.3, 1.0)  # of the allowance, for one step: the cheapest go first
_VERTICES_PER_CALL = WORK_PER_CALL // 2000


class _HalfEdges(NamedTuple):
    """starts, twins: for each half-edge. leaving: one half-edge of each vertex. -1 is removed.

    allowances: how far each triangle may still move. changed: the vertices worth another try.
    """

    points: Floats
    starts: Ints
    twins: Ints
    leaving: Ints
    allowances: Floats
    changed: Ints


def simplified(
    points: Floats, faces: Ints, twins: Ints, allowances: Floats, grain: float
) -> tuple[Floats, Ints]:
    """Return fewer points and faces, of the same topology. Edges under `grain` count as points."""
    starts, leaving = faces.ravel().copy(), np.empty(len(points), np.int64)
    leaving[starts] = np.arange(len(starts))
    changed = np.ones(len(points), np.int64)
    mesh = _HalfEdges(
        np.ascontiguousarray(points), starts, twins.copy(), leaving, allowances.copy(), changed
    )
    for limit in np.multiply(_STEP_SHARES, allowances.max()).tolist():
        changed[:] = 1
        while len(vertices := np.flatnonzero(changed & (leaving >= 0))):
            changed[:] = 0
            for first in range(0, len(vertices), _VERTICES_PER_CALL):
                _collapse(mesh, vertices[first : first + _VERTICES_PER_CALL], limit + grain, grain)
    kept = leaving >= 0
    return points[kept], (kept.cumsum() - 1)[starts[starts >= 0]].reshape(-1, 3)


@subroutine
def _next(edge: int) -> int:
    return edge - 2 if edge % 3 == 2 else edge + 1


@subroutine
def _around(mesh: _HalfEdges, edge: int) -> int:
    """Return the next half-edge from the same vertex, anticlockwise."""
    return mesh.twins[_next(_next(edge))]


@subroutine
def _gather(mesh: _HalfEdges, vertex: int, fan: Ints, ring: Floats) -> int:
    """Fill in a vertex's half-edges and the offsets to its neighbours. Return 0 if too many."""
    edge, here = mesh.leaving[vertex], vector(mesh.points[vertex])
    for count in range(_MAX_VALENCE):
        fan[count] = edge
        put(ring[count], sub(vector(mesh.points[mesh.starts[_next(edge)]]), here))
        edge = _around(mesh, edge)
        if edge == fan[0]:
            return count + 1
    return 0


@subroutine
def _turn(a: Vector, b: Vector) -> float:
    return a[0] * b[1] - a[1] * b[0]


@subroutine
def _slimness(a: Vector, b: Vector) -> float:
    """Return the height of the triangle 0, a, b from above, over its length in space."""
    return _turn(a, b) / max(dot(a, a), dot(b, b), dot(sub(a, b), sub(a, b)))


@subroutine
def _flatten(ring: Floats, count: int) -> float:
    """Turn the offsets so that z is the normal. Return the least slimness, -1 if they fold over."""
    normal = 0.0, 0.0, 0.0
    for i in range(count):  # weighted by angle, it bisects a sharp edge
        a, b = vector(ring[i]), vector(ring[(i + 1) % count])
        area = norm(cross(a, b))
        if area > _FUZZ * norm(a) * norm(b):
            normal = add_scaled(normal, math.atan2(area, dot(a, b)) / area, cross(a, b))
    z = normalised(normal)
    x = normalised(cross(z, (1.0, 0.0, 0.0) if abs(z[0]) < 0.5 else (0.0, 1.0, 0.0)))
    y = cross(z, x)
    for i in range(count):
        a = vector(ring[i])
        put(ring[i], (dot(a, x), dot(a, y), dot(a, z)))
    least, turns = 1.0, 0
    for i in range(count):
        a, b = vector(ring[i]), vector(ring[(i + 1) % count])
        least = min(least, _slimness(a, b))
        turns += 1 if a[1] < 0 <= b[1] else 0
    return least if turns == 1 else -1.0


@subroutine
def _movement(ring: Floats, count: int, target: int, slimmest: float, limit: float) -> float:
    """Return how far a merge into a neighbour moves the surface; inf past `limit`, or at a fold."""
    u, moved = vector(ring[target]), 0.0
    for step in range(1, count - 1):
        a = sub(vector(ring[(target + step) % count]), u)
        b = sub(vector(ring[(target + step + 1) % count]), u)
        if not _slimness(a, b) >= slimmest:
            return math.inf
        s, t = _turn(b, u) / _turn(a, b), _turn(u, a) / _turn(a, b)
        if min(s, t, 1 - s - t) >= -_FUZZ:  # the vertex is under this triangle
            moved = max(moved, abs(u[2] + s * a[2] + t * b[2]))
    for step in range(2, count - 1):
        new = sub(vector(ring[(target + step) % count]), u)
        for i in range(count):
            old = vector(ring[i])
            across = _turn(old, new)
            s, t = _turn(u, new) / across, _turn(u, old) / across
            if -_FUZZ <= s <= 1 and 0 <= t <= 1:
                moved = max(moved, abs(u[2] + t * new[2] - s * old[2]))
        if moved > limit:
            return math.inf
    return moved if moved <= limit else math.inf


@subroutine
def _keeps_topology(mesh: _HalfEdges, fan: Ints, count: int, target: int) -> bool:
    """Tell whether the ends of an edge share only two neighbours, and are not of a tetrahedron."""
    edge, shared, valence = mesh.twins[fan[target]], 0, 0
    while valence == 0 or edge != mesh.twins[fan[target]]:
        for i in range(count):
            shared += 1 if mesh.starts[_next(fan[i])] == mesh.starts[_next(edge)] else 0
        edge, valence = _around(mesh, edge), valence + 1
    return shared == 2 and count + valence > 6


@subroutine
def _merge(mesh: _HalfEdges, fan: Ints, count: int, target: int, allowance: float) -> None:
    edge, starts, twins = fan[target], mesh.starts, mesh.twins
    mesh.leaving[starts[edge]], kept = -1, starts[_next(edge)]
    for i in range(count):
        starts[fan[i]], mesh.allowances[fan[i] // 3] = kept, allowance
        mesh.changed[starts[_next(fan[i])]] = 1
    for gone in edge, twins[edge]:
        a, b = twins[_next(gone)], twins[_next(_next(gone))]
        twins[a], twins[b] = b, a
        mesh.leaving[starts[a]], mesh.leaving[starts[b]] = a, b
        starts[gone] = starts[_next(gone)] = starts[_next(_next(gone))] = -1


@kernel
def _collapse(mesh: _HalfEdges, vertices: Ints, limit: float, grain: float) -> None:
    """Merge each vertex into the neighbour that moves the surface least, if by at most `limit`.

    A vertex beside a merge waits for the next round, so that the mesh thins evenly.
    """
    fan, ring = np.empty(_MAX_VALENCE, np.int64), np.empty((_MAX_VALENCE, 3))
    for vertex in vertices:
        count = 0 if mesh.changed[vertex] else _gather(mesh, vertex, fan, ring)
        allowance, best, least, moved = math.inf, -1, math.inf, 0.0
        for i in range(count):
            allowance = min(allowance, mesh.allowances[fan[i] // 3])
            length = norm(vector(ring[i]))
            if length <= min(grain, least) and _keeps_topology(mesh, fan, count, i):
                best, least, moved = i, length, length
        slimmest = _flatten(ring, count) if count and best < 0 else -1.0
        if slimmest >= -_FUZZ:
            slimmest, room = min(max(slimmest, _FUZZ), _SLIMMEST), min(limit, allowance + grain)
            for i in range(count):
                movement = _movement(ring, count, i, slimmest, min(room, least))
                cost = movement + grain * norm(vector(ring[i]))  # on a plane, the shortest edge
                if cost < least and _keeps_topology(mesh, fan, count, i):
                    best, least, moved = i, cost, movement
        if best >= 0:
            _merge(mesh, fan, count, best, allowance - moved)
