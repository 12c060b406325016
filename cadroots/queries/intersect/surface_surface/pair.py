"""One surface against one other member: find arcs, clip them, join them and name what they make."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from cadroots.numerics.arrays import Floats, Ints
from cadroots.numerics.boxes import padded
from cadroots.queries.intersect.surface_surface.arcs import POINT, SIDES, ArcTable, gathered
from cadroots.queries.intersect.surface_surface.branches import branches
from cadroots.queries.intersect.surface_surface.clipping import clipped
from cadroots.queries.intersect.surface_surface.couple import Couple
from cadroots.queries.intersect.surface_surface.crossings import plain_crossings
from cadroots.queries.intersect.surface_surface.faces import FaceFields
from cadroots.queries.intersect.surface_surface.implicitise import parts_within, touching_arcs
from cadroots.queries.intersect.surface_surface.level_curves import level_curves
from cadroots.queries.intersect.surface_surface.network import network
from cadroots.queries.intersect.surface_surface.shared_areas import (
    outline_candidates,
    sorted_by_samples,
)
from cadroots.queries.intersect.surface_surface.vertices import vertices
from cadroots.results.branches import Branch
from cadroots.solver.tracer.bounds import picked


class Meeting(NamedTuple):
    """The branches of a pair, and its rows. Parameters that a member lacks are NaN."""

    branches: list[Branch]
    points: Floats = np.empty((0, 3))
    params: Floats = np.empty((0, 4))
    enclosures: Floats = np.empty((0, 4, 2))
    kinds: Ints = np.empty(0, np.int64)

    def swapped(self) -> "Meeting":
        """Return it with the two members in the other order."""
        return self._replace(
            branches=[replace(x, on_a=x.on_b, on_b=x.on_a) for x in self.branches],
            params=np.roll(self.params, 2, axis=1),
            enclosures=np.roll(self.enclosures, 2, axis=1),
        )


def meeting(couple: Couple, index: tuple[int, int]) -> Meeting:
    """Intersect the two members."""
    arcs = clipped(couple, _arcs(couple))
    if not len(arcs.nets):
        return Meeting([])
    net = network(couple, arcs)
    named = vertices(couple, net)
    places, frame = picked(named.places, named.rows), couple.first.frame
    params, boxes = np.full((len(places.nets), 4), np.nan), np.full(places.boxes.shape, np.nan)
    for side, sheet in couple.sheets:
        own, cells = slice(2 * side, 2 * side + 2), places.cells[:, side]
        local = places.nets[:, :1, SIDES[side]].clip(0, 1)
        radii = places.reach.max(axis=1, keepdims=True)
        around = padded(local[:, 0, :, None], radii / np.maximum(places.speeds[:, own], radii))
        params[:, own] = sheet.in_domain(cells, local)[:, 0]
        ends = sheet.in_domain(cells, around.swapaxes(1, 2))
        boxes[:, own] = ends.clip(*np.transpose(sheet.surface.domain)).swapaxes(1, 2)
    points = frame.origin + frame.unit * places.nets[:, 0, POINT]
    return Meeting(branches(couple, net, named, index), points, params, boxes, named.kinds)


def _arcs(couple: Couple) -> ArcTable:
    first, second, scope = couple
    parts, coincident = [], [np.empty((0, 2), np.int64)]
    if isinstance(second, FaceFields):
        cells, boxes = parts_within(first, first.with_area, second.extent)
        for face, field in enumerate(second.fields):
            arcs, covered = level_curves(
                field, first, cells, boxes, scope, partial(second.about, face)
            )
            arcs.cells[:, 1] = face
            parts.append(arcs)
            coincident += [np.array([[cell, face]]) for cell in covered]
    else:
        arcs, touching = plain_crossings(first, second, scope)
        parts.append(arcs)
        if len(touching):
            shared, touching = sorted_by_samples((first, second), touching, scope.tol)
            arcs, more = touching_arcs((first, second), touching, scope)
            parts.append(arcs)
            coincident += [shared, more]
    if len(pairs := np.concatenate(coincident)):
        parts.append(outline_candidates(couple, pairs))
    return parts[0] if len(parts) == 1 else gathered(parts)
