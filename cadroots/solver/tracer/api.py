"""From Bernstein tensors with error radii to ordered branches and the points where they end."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cadroots.numerics.arrays import Floats
from cadroots.numerics.boxes import clipped, contained, hull, meet, padded, widths
from cadroots.solver.clusters import clusters, groups
from cadroots.solver.tracer.arcs import landmarks
from cadroots.solver.tracer.chains import chains, meeting_pairs, unjoined
from cadroots.solver.tracer.charts import Block, Charts, TensorSource
from cadroots.solver.tracer.cover import Limits, cover, finest_widths
from cadroots.solver.tracer.dimension import refuse_surfaces
from cadroots.solver.tracer.polylines import Confinement, Strand, strands

_LARGEST_PLACE = 2.0**-5
"""Undecided boxes that spread over more than this share of an axis are a stretch, not a point."""


class Traced(NamedTuple):
    """Every solution is on a strand, or in one of the boxes.

    ends: for each strand, the index in `places` at its first and at its last point, or -1.
    places: (p, n, 2), small boxes around singular points, isolated points and touches of the box.
    stretches: (s, n, 2), undecided boxes along curves that are singular, or too near each other.
    unvisited: (u, n, 2), what the budget or the clock left unsearched.
    """

    strands: list[Strand]
    ends: list[tuple[int, int]]
    places: Floats
    stretches: Floats
    unvisited: Floats


def trace_curves(
    blocks: Sequence[Block],
    box: Floats,
    limits: Limits,
    expand: TensorSource | None = None,
    confined: Confinement | None = None,
) -> Traced:
    """Trace the solutions of n - 1 equations, given as tensors on an (n, 2) box.

    The proofs hold for every system within the radii. Coefficients should be about one in size.
    A caller that has the exact equations may give `expand`, which resolves detail that the radii
    would hide, and `confined`, which certifies curves that touch a face or run along it.
    """
    charts = Charts(blocks, box, expand)
    arcs, undecided, stretches, unvisited = cover(charts, box, limits)
    left = np.concatenate([unvisited, undecided, stretches, clipped(arcs.regions, box)])
    out_of_time = Traced([], [], left[:0], left[:0], left)
    if limits.budget.expired():
        return out_of_time
    i, j = meeting_pairs(undecided, arcs.regions)
    undecided = np.delete(undecided, i[contained(undecided[i], arcs.regions[j])], axis=0)
    marks = landmarks(charts, arcs)
    found = chains(arcs, marks)
    missed = unjoined(arcs, marks, found)
    undecided = np.concatenate([undecided, clipped(missed[meet(missed, box)], box)])
    pieces, touches = strands(charts, arcs, found, box, limits.budget, confined)
    if limits.budget.expired():
        return out_of_time

    spread = np.zeros(len(undecided), bool)
    for members in groups(padded(undecided, widths(undecided))):
        spread[members] = (widths(hull(undecided[members])) > _LARGEST_PLACE * widths(box)).any()
    stretches = np.concatenate([stretches, undecided[spread]])
    refuse_surfaces(charts, stretches, box)
    doubts = np.concatenate([undecided[~spread], touches])
    pieces, ends, places = _ended(pieces, doubts, np.concatenate([stretches, unvisited]), box)
    return Traced(pieces, ends, places, stretches, unvisited)


def _ended(
    pieces: list[Strand], doubts: Floats, left: Floats, box: Floats
) -> tuple[list[Strand], list[tuple[int, int]], Floats]:
    """Gather doubtful boxes and loose ends into places, which swallow the scraps of arc in them."""
    finest = finest_widths(box)
    loose = [(k, side) for k, piece in enumerate(pieces) for side in (0, 1) if piece.loose[side]]
    tips = _around(
        np.reshape([pieces[k].points[-side] for k, side in loose], (-1, len(box))), finest
    )
    own = np.setdiff1d(np.arange(len(tips)), meeting_pairs(tips, left)[0])
    boxes = np.concatenate([tips[own], doubts])
    ends = np.full((len(pieces), 2), -1)
    places: list[Floats] = []
    for members in clusters(boxes):
        for tip in own[members[members < len(own)]].tolist():
            ends[loose[tip]] = len(places)
        places.append(hull(boxes[members]))
    kept = []
    for k, piece in enumerate(pieces):
        if ends[k, 0] == ends[k, 1] >= 0:
            place, extent = places[ends[k, 0]], hull(_around(piece.points, finest))
            if contained(extent, padded(place, widths(place))):
                places[ends[k, 0]] = hull(np.array([place, extent]))
                continue
        kept.append(k)
    return (
        [
            pieces[k]._replace(certified=pieces[k].certified and not any(pieces[k].loose))
            for k in kept
        ],
        [(int(ends[k, 0]), int(ends[k, 1])) for k in kept],
        clipped(np.reshape(places, (-1, len(box), 2)), box),
    )


def _around(points: Floats, margin: Floats) -> Floats:
    return padded(points[..., None], margin)
