"""Makes a closed surface a manifold, and keeps it one in a file that stores only coordinates.

Half-edge 3 f + i runs from corner i of triangle f to the next corner.
"""

import warnings

import numpy as np

from cadroots.errors import CadrootsError, GeometryWarning
from cadroots.numerics.arrays import Floats, Ints
from cadroots.numerics.graphs import lowest_connected, numbered

MERGED_WITHIN = 1e-8
"""trimesh merges vertices on a grid of this step when it loads a file."""


def separated(points: Floats, faces: Ints, tags: Ints) -> tuple[Floats, Ints, Ints, Ints]:
    """Give each part of a solid that touches itself its own edges and vertices there.

    Return the points in use, the faces, the `tags` of the faces, and each half-edge's twin.
    """
    while True:
        starts, ends = faces.ravel(), np.roll(faces, -1, axis=1).ravel()
        keys = np.minimum(starts, ends) * len(points) + np.maximum(starts, ends)
        order = np.argsort(2 * keys + (starts < ends))
        firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        if np.add.reduceat(np.where(starts < ends, 1, -1)[order], firsts).any():
            raise CadrootsError(
                "rounding hides where the surface is: its equation cancels too much"
            )
        sizes = np.diff(firsts, append=len(order))
        crowded = [
            order[at : at + n] for at, n in zip(firsts[sizes > 2], sizes[sizes > 2], strict=True)
        ]
        if not crowded:
            break
        points, faces, tags = _with_own_midpoints(points, faces, tags, crowded)
    twins = np.empty_like(order)
    twins[order] = order.reshape(-1, 2)[:, ::-1].ravel()
    # The half-edges that leave a vertex form one fan for each part that meets there.
    edges = np.arange(len(twins))
    fans, numbers = numbered(
        lowest_connected(len(twins), edges, twins - twins % 3 + (twins + 1) % 3)
    )
    return points[starts[fans]], numbers.reshape(-1, 3), tags, twins


def _with_own_midpoints(
    points: Floats, faces: Ints, tags: Ints, crowded: list[Ints]
) -> tuple[Floats, Ints, Ints]:
    """Halve edges that have over two faces, with a new vertex for each wedge of the solid.

    Each of `crowded` lists an edge's half-edges, the falling ones first. A face is split only once.
    """
    faces, halves = faces.copy(), []
    middles: list[Floats] = []
    split: dict[int, None] = {}
    for edges in crowded:
        rows, corners = np.divmod(edges, 3)
        if any(row in split for row in rows.tolist()):
            continue
        start, end = points[faces[rows[-1], [corners[-1], (corners[-1] + 1) % 3]]]
        spokes = np.cross(end - start, points[faces[rows, (corners + 2) % 3]] - start)
        sines = np.cross(spokes[0], spokes) @ (end - start)
        angles = np.arctan2(sines, spokes @ spokes[0] * np.linalg.norm(end - start)).reshape(2, -1)
        falling, rising = np.argsort(angles, axis=1)
        # The solid lies before a rising half-edge's face, turning about the edge.
        falling = np.roll(falling, int(angles[1].min() < angles[0].min()))
        for wedge in zip(falling, rising + len(falling), strict=True):
            for row, corner in zip(rows[list(wedge)], corners[list(wedge)], strict=True):
                halves.append(faces[row].copy())
                halves[-1][corner] = faces[row, (corner + 1) % 3] = len(points) + len(middles)
                split[row] = None
            middles.append((start + end) / 2)
    return (
        np.vstack([points, middles]),
        np.vstack([faces, halves]),
        np.append(tags, tags[list(split)]),
    )


def distinct(points: Floats, faces: Ints, allowance: float) -> Floats:
    """Move points by up to `allowance`, so that no two are merged when an STL file is read."""
    largest = min(np.abs(points).max(), np.finfo(np.float32).max / 2)
    step = 2 * max(float(np.spacing(np.float32(largest))), MERGED_WITHIN)
    moved, random = points.copy(), np.random.default_rng(0)
    for attempt in range(1, 17):
        with np.errstate(over="ignore"):
            stored = np.rint(moved.astype(np.float32).astype(float) / MERGED_WITHIN)
        order = np.lexsort(stored.T)
        twice = order[1:][(stored[order[1:]] == stored[order[:-1]]).all(axis=1)]
        if not len(twice):
            return moved
        if step > allowance:
            break
        # Towards a neighbouring triangle at first, which keeps parts that touch from overlapping.
        beside = np.empty(len(points), np.int64)
        beside[faces] = np.arange(len(faces))[:, None]
        ways = points[faces[beside[twice]]].mean(axis=1) - points[twice]
        ways = np.where(
            ways.any(axis=1, keepdims=True) & (attempt == 1), ways, random.normal(size=ways.shape)
        )
        ways *= min(attempt * step, allowance) / np.linalg.norm(ways, axis=1, keepdims=True)
        moved[twice] = points[twice] + ways
    warnings.warn(
        "the mesh is watertight, but too fine for the single precision of an STL file; move the "
        "shape to the origin, scale it up or raise tol",
        GeometryWarning,
        stacklevel=3,
    )
    return points
