"""The edges that trims leave on a patch, as rational curves in space."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cadroots.bernstein.lowering import lowered
from cadroots.bernstein.scaled import as_forms, compose_patch, from_forms, restrict_forms
from cadroots.geometry.pieces import Pieces
from cadroots.geometry.surface.nurbs import Surface
from cadroots.geometry.surface.trims import MAX_HALVINGS, Loop
from cadroots.numerics.arrays import Floats
from cadroots.numerics.boxes import centres, hull, meet, overlapping_runs
from cadroots.numerics.rounding import UNIT_ROUNDOFF
from cadroots.solver.reduction.unit_box import search_unit_box

CUT_WIDTH, CUT_BOXES = 2.0**-26, 2000
"""For the search of where a loop leaves a patch. A simple root is found to rounding. Where the loop
only touches the side, a cut that is off by this width leaves its square outside."""

OVERHANG = 1 / 8
"""Control points may lie outside a patch by this, divided by the sum of its degrees. There the
absolute Bernstein basis sums to at most exp(2 OVERHANG) < 2, and errors grow by no more."""


class TrimEdge(NamedTuple):
    """A part of a loop that lies on one patch.

    track: its homogeneous net in the patch's own (u, v), as a net with one column and z = 0.
    image: the patch along it, as one piece with one column. Its degree may have been lowered, so
        its errors bound the curve at each parameter, and not its control points.
    loop: its loop's number.
    """

    track: Floats
    image: Pieces
    loop: int


class TrimEdges(dict[int, tuple[list[TrimEdge], Floats]]):
    """The edges on each patch of a surface and their (k, 3, 2) boxes, found when first needed."""

    def __init__(self, surface: Surface) -> None:
        self._loops, self._patches = surface._loops, surface._patches

    def __missing__(self, patch: int) -> tuple[list[TrimEdge], Floats]:
        edges = _trim_edges(self._loops, self._patches, patch)
        boxes = np.array([edge.image.bounds[0].T for edge in edges]).reshape(-1, 3, 2)
        return self.setdefault(patch, (edges, boxes))


def _trim_edges(loops: Sequence[Loop], patches: Pieces, patch: int) -> list[TrimEdge]:
    """Return the parts of all loops on one patch."""
    edges: list[TrimEdge] = []
    ranges = patches.ranges[patch]
    start, widths = ranges[:, 0], ranges[:, 1] - ranges[:, 0]
    for number, loop in enumerate(loops):
        reach = ranges + np.outer(loop.rounding, [-1, 1])
        margin = loop.rounding / widths
        for k in np.flatnonzero(meet(loop.bounds.swapaxes(1, 2), reach[None])).tolist():
            weights = loop.spans[k][:, 2:]
            local = np.hstack([(loop.spans[k][:, :2] - start * weights) / widths, weights])
            for part in _inside_unit_square(local, margin):
                edges += [TrimEdge(*x, number) for x in _images(part, margin, patches, patch)]
    return edges


def _part(net: Floats, low: float, high: float) -> Floats:
    return net if (low, high) == (0, 1) else from_forms(restrict_forms(as_forms(net), low, high))


def _inside_unit_square(net: Floats, margin: Floats) -> Iterator[Floats]:
    """Cut a span where it crosses the sides of the unit square, and yield the parts inside."""
    cuts, weights = {0.0, 1.0}, net[:, 2]
    for axis in range(2):
        for side in net[:, axis], weights - net[:, axis]:
            heights = side / weights
            if heights.min() < -margin[axis] and heights.max() > margin[axis]:
                found = search_unit_box(side[None], np.zeros(1), tol=CUT_WIDTH, max_boxes=CUT_BOXES)
                cuts.update(found.points[found.proved, 0].tolist())
                rest = np.concatenate([found.boxes[~found.proved], found.unvisited])
                for run in overlapping_runs(rest[:, 0]) if len(rest) else ():
                    cuts.add(float(centres(hull(rest[run]))[0]))
    for low, high in pairwise(sorted(cuts)):
        part = _part(net, low, high)
        # Between two cuts it keeps to one side of each line, and so does its weighted mean.
        total = part.sum(axis=0)
        if (np.abs(total[:2] / total[2] - 0.5) <= 0.5 + margin).all():
            yield part


def _images(
    net: Floats, margin: Floats, patches: Pieces, patch: int
) -> Iterator[tuple[Floats, Pieces]]:
    """Yield the patch along a part of a loop, in pieces whose weights are all positive."""
    overhang = OVERHANG / (sum(patches.nets.shape[1:3]) - 2)
    pending = [(net.copy(), 0)]
    while pending:
        net, depth = pending.pop()
        outside = (np.abs(net[:, :2] / net[:, 2:] - 0.5) - 0.5).max(axis=0)
        for axis in np.flatnonzero((outside <= 2 * margin) | (depth == MAX_HALVINGS)):
            net[:, axis], outside[axis] = net[:, axis].clip(0, net[:, 2]), 0
        if outside.max() <= overhang:
            image = from_forms(compose_patch(patches.nets[patch], as_forms(net)))
            if (image[:, 3] > 0).all():
                yield np.insert(net, 2, 0, axis=1)[:, None], _as_piece(image, patches)
                continue
        pending += [(_part(net, *half), depth + 1) for half in ((0, 0.5), (0.5, 1))]


def _as_piece(image: Floats, patches: Pieces) -> Pieces:
    image, change = lowered(image)
    points = image[:, :3] / image[:, 3:]
    reach = max(patches.reach, float(np.abs(points).max()))
    # The composition is exact and rounded once; for the factor 2 see `OVERHANG`.
    error = 2 * patches.error + UNIT_ROUNDOFF * reach + change
    weight_error = 2 * patches.weight_error + UNIT_ROUNDOFF + change
    margin = error + (weight_error + 3 * UNIT_ROUNDOFF) * reach
    bounds = np.array([[points.min(axis=0) - margin, points.max(axis=0) + margin]])
    ranges = np.array([[[0.0, 1.0]] * 2])
    return Pieces(image[None, :, None], ranges, bounds, reach, error, weight_error)
