"""The plain crossings of a curve with a mesh, and the triangles that need a closer look.

Spans are cut into pieces until each is clear of all triangles, or steeply crosses the inside of one
and is clear of the rest. All pairs of a piece and a triangle take each step together.
"""

import math
from typing import NamedTuple

import numpy as np

from cadroots.geometry.pieces import Frame, Pieces
from cadroots.numerics.arrays import Bools, Floats, Ints, Records, dots
from cadroots.numerics.boxes import from_unit_box
from cadroots.numerics.rounding import UNIT_ROUNDOFF
from cadroots.queries.contact_rules import STEADY, is_parallel
from cadroots.queries.intersect.curve_surface.facets import FacetTree
from cadroots.queries.intersect.curve_surface.pairing import UNPROVABLE_GAP, crossing_rows
from cadroots.queries.intersect.curve_surface.span_search import SpanSearch

CUT_SHARE = math.sqrt(0.22)
"""Where a piece is cut: near its middle, but not where a symmetric model has its crossings."""

COARSE_CUTS, FINE_CUTS = 48, 20
"""The most cuts before a piece is looked up, and after. What is unclear then is beside an edge, or
is no plain crossing."""

MOST_PAIRS = 1 << 17
"""Pairs multiply where a curve runs just beside the mesh. Beyond this many they are not cut."""


class _Parts(NamedTuple):
    """Pieces of a curve: (k, p + 1, 4) homogeneous nets, their spans, and (k, 2) ranges of s."""

    nets: Floats
    spans: Ints
    ranges: Floats

    def take(self, rows: Ints | Bools) -> "_Parts":
        return _Parts(self.nets[rows], self.spans[rows], self.ranges[rows])

    def cut(self) -> "_Parts":
        """Return all the first parts, and then all the second."""
        low, high = self.ranges.T
        middle = low + CUT_SHARE * (high - low)
        ranges = np.column_stack([np.append(low, middle), np.append(middle, high)])
        return _Parts(
            np.concatenate(_divided(self.nets, CUT_SHARE)), np.tile(self.spans, 2), ranges
        )

    @property
    def points(self) -> Floats:
        return self.nets[..., :3] / self.nets[..., 3:]


def facet_crossings(
    spans: Pieces, frame: Frame, tree: FacetTree, search: SpanSearch, quick: bool
) -> tuple[Records, Ints]:
    """Return the rows of plain crossings, and the (k, 2) spans and triangles of all other contact.

    Without `quick`, no crossing counts as plain.
    """
    # A cut rounds each point and weight three times a level, which is 6 roundoffs of the reach in
    # each coordinate. Bounds, corners and dot products round what is near the curve a few times.
    levels = (spans.nets.shape[1] - 1) * (COARSE_CUTS + FINE_CUTS)
    far = float(np.abs([*tree.bounds, frame.origin]).max()) / frame.unit
    error = spans.error + spans.weight_error * spans.reach
    error += UNIT_ROUNDOFF * (6 * levels * spans.reach + 8 * (far + spans.reach))
    margin = search.tol + UNPROVABLE_GAP * error  # and a search may raise `tol` to no more
    quick = quick and not is_parallel(STEADY, search.size, margin)

    with np.errstate(all="ignore"):  # NaN excludes nothing, and crosses nothing
        parts, bounds = _near(spans, frame, tree, margin)
        found, unclear = [], [np.empty((0, 2), np.int64)]
        for piece, triangle, _ in tree.broad_phase.pairs(bounds, 0, len(bounds)):
            own = parts.take(piece)
            for depth in range(FINE_CUTS + 1):
                search.log.charge(len(piece))
                corners = (tree.corners[triangle] - frame.origin) / frame.unit
                near, crossing, along = _compare(own.points, corners, margin)
                piece = np.unique(piece, return_inverse=True)[1]
                plain = crossing & (np.bincount(piece, near)[piece] == 1) & quick
                stuck = near & ~plain
                if depth < FINE_CUTS and stuck.sum() <= MOST_PAIRS:
                    stuck &= np.bincount(piece, near & along)[piece] > 0
                if plain.any():
                    rows = _solved(own.take(plain), corners[plain], spans, frame, search.tol)
                    found.append((rows, own.spans[plain] + 1j * triangle[plain]))
                unclear.append(np.column_stack([own.spans[stuck], triangle[stuck]]))
                going = near & ~plain & ~stuck
                if not going.any():
                    break
                piece = np.append(2 * piece[going], 2 * piece[going] + 1)
                own, triangle = own.take(going).cut(), np.tile(triangle[going], 2)
    hard = np.unique(np.concatenate(unclear), axis=0)
    # The search of a pair finds all its contacts, so also those that are plain.
    kept = (rows[~np.isin(pairs, hard @ [1, 1j])] for rows, pairs in found)
    return np.concatenate([crossing_rows(0), *kept]), hard


def _near(spans: Pieces, frame: Frame, tree: FacetTree, margin: float) -> tuple[_Parts, Floats]:
    """Return short pieces that hold all of a curve near the mesh, and their padded world bounds."""
    count = len(spans.nets)
    parts = _Parts(spans.nets, np.arange(count), np.tile([0.0, 1.0], (count, 1)))
    done, boxes = [], []
    for depth in range(COARSE_CUTS + 1):
        points = parts.points
        low, high = points.min(axis=1), points.max(axis=1)
        bounds = frame.origin + frame.unit * np.stack([low - margin, high + margin], axis=1)
        near = ~((bounds[:, 0] > tree.bounds[1]) | (bounds[:, 1] < tree.bounds[0])).any(axis=1)
        long = near & ((high - low).max(axis=1) > max(tree.step / frame.unit, margin))
        long &= depth < COARSE_CUTS
        done.append(parts.take(near & ~long))
        boxes.append(bounds[near & ~long])
        if not long.any():
            break
        parts = parts.take(long).cut()
    return _Parts(*map(np.concatenate, zip(*done, strict=True))), np.concatenate(boxes)


def _compare(points: Floats, corners: Floats, margin: float) -> tuple[Bools, Bools, Bools]:
    """Tell whether pieces may touch their triangles, plainly cross them, and lie in their planes.

    Both lie in the hulls of their points, so a gap between those along any direction parts them,
    however inexact that direction is. A piece crosses once, at a sine above `STEADY`, if each leg
    of its control polygon rises that steeply; its tangents are sums of those legs.
    """
    normals = _normals(corners)
    inward = _directions(np.cross(normals[:, None], np.roll(corners, -1, axis=1) - corners))
    axes = np.concatenate([normals[:, None], inward], axis=1)
    ours, theirs = (axes @ x.swapaxes(1, 2) for x in (points, corners))
    least, most, floor, top = ours.min(2), ours.max(2), theirs.min(2), theirs.max(2)
    apart = ((least - top > margin) | (floor - most > margin)).any(axis=1)
    low, high = corners.min(axis=1) - margin, corners.max(axis=1) + margin
    apart |= ((points.min(axis=1) > high) | (points.max(axis=1) < low)).any(axis=1)

    rises, legs = np.diff(ours[:, 0]), np.linalg.norm(np.diff(points, axis=1), axis=2)
    steep = (rises * np.sign(rises[:, :1]) > STEADY * legs).all(axis=1)
    through = (floor[:, 0] - least[:, 0] > margin) & (most[:, 0] - top[:, 0] > margin)
    # Each edge's two corners are the lowest along its inward direction.
    inside = (least[:, 1:] - np.sort(theirs[:, 1:])[..., 1] > margin).all(axis=1)
    flat = ~((floor[:, 0] - least[:, 0] > margin) | (most[:, 0] - top[:, 0] > margin))
    short = legs.sum(axis=1) <= (high - low).max(axis=1)
    return ~apart, ~apart & steep & through & inside, flat & short


def _solved(parts: _Parts, corners: Floats, spans: Pieces, frame: Frame, tol: float) -> Records:
    """Return the crossing in each piece, by Newton's method on its span, within a bracket."""
    nets, normals = spans.nets[parts.spans], _normals(corners)
    heights = dots(nets[..., :3] - nets[..., 3:] * corners[:, :1], normals[:, None])[..., None]
    rising = np.sign(dots(parts.points[:, -1] - parts.points[:, 0], normals))
    (low, high), degree = parts.ranges.T, nets.shape[1] - 1
    s, settled = (low + high) / 2, np.zeros(len(nets), bool)
    for _ in range(np.finfo(float).nmant):  # as many as bisection would take
        before, after = (x[..., 0] for x in _divided(heights, s[:, None, None]))
        value = before[:, -1]
        slope = degree * (after[:, 1] - before[:, -2])
        low, high = np.where(value * rising < 0, s, low), np.where(value * rising > 0, s, high)
        onward = s - value / slope
        # A step this short leaves an error of its square.
        last = np.abs(onward - s) <= math.sqrt(UNIT_ROUNDOFF) * np.ptp(parts.ranges, axis=1)
        onward = np.where(last | ((low < onward) & (onward < high)), onward, (low + high) / 2)
        s, settled = np.where(settled, s, onward), settled | last
        if settled.all():
            break
    at = _divided(nets, s[:, None, None])[0][:, -1]
    reach = tol * at[:, 3] / np.abs(slope) + 2 * UNIT_ROUNDOFF
    ranges, rows = spans.ranges[parts.spans], crossing_rows(len(s))
    rows["point"] = frame.origin + frame.unit * at[:, :3] / at[:, 3:]
    rows["enclosure"][:, :1] = from_unit_box(ranges, np.stack([s - reach, s + reach], 1)[:, None])
    start, stop = ranges[:, 0].T
    rows["params"][:, 0] = np.clip(start + s * (stop - start), start, stop)
    return rows


def _divided(nets: Floats, s: float | Floats) -> tuple[Floats, Floats]:
    """De Casteljau along the second axis: the nets before and after s."""
    before, after = np.empty_like(nets), np.empty_like(nets)
    for level in range(nets.shape[1]):
        before[:, level], after[:, -1 - level] = nets[:, 0], nets[:, -1]
        nets = (1 - s) * nets[:, :-1] + s * nets[:, 1:]
    return before, after


def _normals(corners: Floats) -> Floats:
    return _directions(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))


def _directions(vectors: Floats) -> Floats:
    return vectors / np.hypot.reduce(vectors, axis=-1, keepdims=True)
