"""Checks `self_intersect` on a planar drawing against dense polylines.

A *place* is a connected set of segment pairs that are close enough for the curves to touch there.
Each place needs an explanation, and each contact and overlap needs a place.
"""

import itertools
from collections import Counter

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

PER_SPAN = 32
PER_DIAGONAL = 2000


def cross_check(curves, found):
    """Return how often each explanation applies, and a list of what has none."""
    corners = np.vstack([curve.bounds for curve in curves])
    diagonal = np.hypot(*np.ptp(corners, axis=0))
    member, params, segments, sag = _segments(curves, diagonal / PER_DIAGONAL)
    join_tol = 1e-6 * diagonal
    reach = 2 * sag + 1e-10 * diagonal
    pairs, crosses = _close_pairs(segments, reach)
    tally, unexplained = Counter(), []
    unplaced = {("contact", k) for k in range(len(found))}
    unplaced |= {("overlap", k) for k in range(len(found.overlaps))}
    claims = [("contact", k, tuple(found.index[k]), found.params[k]) for k in range(len(found))]
    for k, overlap in enumerate(found.overlaps):
        for end in (0, 1):
            claims.append(("overlap", k, tuple(overlap.index), (overlap.a[end], overlap.b[end])))

    for place in _places(pairs, member):
        first, second = pairs[place].T
        i, j = member[first[0]], member[second[0]]
        a, b = curves[i], curves[j]

        def holds(s, t, first=first, second=second):
            inside = (params[first, 0] <= s) & (s <= params[first, 1])
            return (inside & (params[second, 0] <= t) & (t <= params[second, 1])).any()

        here = {(what, k) for what, k, index, at in claims if index == (i, j) and holds(*at)}
        unplaced -= here
        contacts = [k for what, k in here if what == "contact"]
        joints = [
            a.evaluate(s)
            for s, t in itertools.product(a.domain, b.domain)
            if holds(s, t) and np.hypot(*(a.evaluate(s) - b.evaluate(t))) <= join_tol
        ]
        # Ends that overshoot cross within `join_tol` of the joint; any other crossing counts.
        crossing = crosses[place]
        for joint in joints:
            offsets = _crossing_points(*segments[pairs[place][crossing].T]) - joint
            crossing[crossing] = np.hypot(*offsets.T) > 2 * join_tol
        crossings = int(crossing.sum())
        if len(here) > len(contacts):
            tally["overlap"] += 1
        elif contacts:
            tally["crossing"] += min(len(contacts), crossings)
            tally["touch"] += max(len(contacts) - crossings, 0)
            if crossings > len(contacts) and "tangent" not in found.kinds[contacts]:
                unexplained.append(
                    f"{crossings} crossings of {i} and {j}, but {len(contacts)} contacts"
                )
        elif joints and not crossings:
            tally["joint"] += 1
        elif i == j and not joints and (second - first == 1).any():
            if crossings:
                unexplained.append(
                    f"{i} has a small loop near {segments[first[crosses[place]][0], 0]}"
                )
        elif _gap(a, b, params[first], params[second]) > _tolerance(a, b):
            tally["near miss"] += 1
        else:
            unexplained.append(f"{i} and {j} meet near {segments[first[0], 0]}")

    for k, ((i, j), (s, t)) in enumerate(zip(found.index, found.params, strict=True)):
        points = np.array([curves[i].evaluate(s), curves[j].evaluate(t)])
        if abs(points - found.points[k]).max() > _tolerance(curves[i], curves[j]):
            unexplained.append(f"contact {k} is not on its curves")
    return +tally, unexplained + [f"{what} {k} has no place" for what, k in sorted(unplaced)]


def _tolerance(a, b):
    size = min(np.hypot(*np.ptp(curve.bounds, axis=0)) for curve in (a, b))
    return max(1e-10 * size, 64 * np.spacing(abs(np.array([a.bounds, b.bounds])).max()))


def _segments(curves, longest):
    """Return each segment's curve, parameters, ends and distance from the curve at its middle."""
    parts = []
    for index, curve in enumerate(curves):
        breaks = np.unique(np.clip(curve.knots, *curve.domain))
        fine = np.linspace(breaks[:-1], breaks[1:], PER_SPAN + 1, axis=1)
        lengths = np.hypot(*np.diff(curve.evaluate(fine), axis=1).T).max(axis=0) * PER_SPAN
        counts = np.maximum(np.ceil(lengths / longest), 1 if curve.degree == 1 else PER_SPAN)
        t = np.unique(
            np.concatenate([*map(np.linspace, breaks[:-1], breaks[1:], counts.astype(int) + 1)])
        )
        params = np.column_stack([t[:-1], t[1:]])
        ends = curve.evaluate(params)
        sag = _distance(curve.evaluate(params.mean(axis=1)), ends)
        parts.append((np.full(len(params), index), params, ends, sag))
    return map(np.concatenate, zip(*parts, strict=True))


def _distance(points, segments):
    along, offset = segments[:, 1] - segments[:, 0], points - segments[:, 0]
    share = (offset * along).sum(axis=1) / np.maximum((along * along).sum(axis=1), 1e-300)
    return np.hypot(*(offset - np.clip(share, 0, 1)[:, None] * along).T)


def _relate(a, b):
    """Return the distance of each pair of segments, and whether they properly cross."""

    def straddles(p, q):
        along, offsets = p[:, 1] - p[:, 0], q - p[:, :1]
        sides = along[:, None, 0] * offsets[..., 1] - along[:, None, 1] * offsets[..., 0]
        return sides.prod(axis=1) < 0

    boxes_meet = ((a.min(axis=1) <= b.max(axis=1)) & (b.min(axis=1) <= a.max(axis=1))).all(axis=1)
    crosses = straddles(a, b) & straddles(b, a) & boxes_meet
    gaps = [_distance(p[:, end], q) for p, q in ((a, b), (b, a)) for end in (0, 1)]
    return np.where(crosses, 0, np.min(gaps, axis=0)), crosses


def _crossing_points(a, b):
    directions = np.stack([a[:, 1] - a[:, 0], b[:, 0] - b[:, 1]], axis=2)
    shares = np.linalg.solve(directions, (b[:, 0] - a[:, 0])[..., None])
    return a[:, 0] + shares[:, 0] * directions[..., 0]


def _close_pairs(segments, reach):
    lengths = np.hypot(*(segments[:, 1] - segments[:, 0]).T)
    middles = segments.mean(axis=1)
    pairs = KDTree(middles).query_pairs(1.01 * (lengths + 2 * reach).max(), output_type="ndarray")
    pairs = pairs[
        np.hypot(*np.diff(middles[pairs], axis=1)[:, 0].T)
        <= (0.51 * lengths + reach)[pairs].sum(axis=1)
    ]
    gaps, crosses = _relate(*segments[pairs.T])
    close = gaps <= reach[pairs].sum(axis=1)
    return pairs[close], crosses[close]


def _places(pairs, member):
    """Group the pairs that are neighbours on the same two curves."""
    links = KDTree(pairs + 2 * member[pairs]).query_pairs(1, p=np.inf, output_type="ndarray")
    graph = coo_array((np.ones(len(links)), links.T), shape=(len(pairs),) * 2)
    labels = connected_components(graph, directed=False)[1]
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1) if len(pairs) else []


def _gap(a, b, ranges_a, ranges_b):
    """Return the least distance over pairs of ranges, by halving the closest ones."""
    for _ in range(30):
        gaps = _relate(a.evaluate(ranges_a), b.evaluate(ranges_b))[0]
        best = np.argsort(gaps)[:256]
        halves_a, halves_b = _halves(ranges_a[best]), _halves(ranges_b[best])
        ranges_a, ranges_b = map(
            np.vstack, zip(*itertools.product(halves_a, halves_b), strict=True)
        )
    return gaps.min()


def _halves(ranges):
    middles = ranges.mean(axis=1)
    return np.column_stack([ranges[:, 0], middles]), np.column_stack([middles, ranges[:, 1]])
