"""Turns curves into polylines, finely where they bend and where one looks."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

import cadroots as cr
from cadroots_pyvista.view import Floats, diagonal, in_space

FINENESS = 1e-4
"""How far a polyline may stray from its curve, as a share of the picture's diagonal."""

MAX_ROUNDS = 64
"""Halvings of a parameter interval. Widely varying weights need many; floats allow no more."""

MIN_CHAINED, MAX_CHAINED = 50, 1024
"""How many curves are worth joining, and how many leave each of them enough parameter values."""

MAX_CHAINED_WEIGHTS = 1e6
"""A wider ratio of weights crowds a curve into so few parameter values that it needs its own."""


class Polyline(NamedTuple):
    """Samples of a curve. `joined[i]` tells whether a segment runs from sample i to the next."""

    params: Floats
    points: Floats
    joined: np.ndarray


def sample_curve(
    curve: cr.Curve, tol: float | None = None, window: Floats | None = None
) -> Polyline:
    """Return a polyline that strays about `tol` from the curve at most.

    With a (2, 3) `window`, segments outside it are left out, and none is longer than it is.
    """
    box = in_space(curve.bounds)
    if tol is None:
        tol = FINENESS * diagonal(box if window is None else window)
    # Below this, the deviation that is measured is only the rounding of the points.
    tol = max(tol, 4 * (curve.degree + 1) * float(np.spacing(np.abs(box).max())))

    params, joined = _first_params(curve)
    points = in_space(curve.evaluate(params))
    pending = np.flatnonzero(joined)
    if curve.degree == 1 and window is None:
        pending = pending[:0]
    for _ in range(MAX_ROUNDS):
        if not len(pending):
            break
        middles = params[pending] / 2 + params[pending + 1] / 2
        starts, ends, found = points[pending], points[pending + 1], curve.evaluate(middles)
        found = in_space(found)
        stray, length = _stray(starts, ends, found)
        halve = stray > tol
        if window is not None:
            reach = (stray + length)[:, None]
            near = ((starts + reach >= window[0]) & (starts - reach <= window[1])).all(axis=1)
            joined[pending[~near]] = False
            halve = near & (halve | (length > diagonal(window)))
        halve &= (params[pending] < middles) & (middles < params[pending + 1])
        after = pending[halve] + 1
        params = np.insert(params, after, middles[halve])
        points = np.insert(points, after, found[halve], axis=0)
        joined = np.insert(joined, after, True)
        inserted = after + np.arange(len(after))
        pending = np.column_stack([inserted - 1, inserted]).ravel()
    used = joined | np.roll(joined, 1)
    return Polyline(params[used], points[used], joined[used])


def chained(curves: Sequence[cr.Curve]) -> list[cr.Curve]:
    """Return a few curves with the same points as many, since each costs time to sample.

    Clamped curves of one degree become one spline, which jumps from the end of each to the next.
    """
    if len(curves) < MIN_CHAINED:
        return list(curves)
    chains: list[cr.Curve] = []
    groups: dict[tuple[int, int], list[cr.Curve]] = {}
    for curve in curves:
        clamped = curve.domain == (curve.knots[0], curve.knots[-1])
        group = groups.setdefault((curve.degree, curve.dimension), []) if clamped else chains
        group.append(curve)
    for (degree, _), group in groups.items():
        for start in range(0, len(group), MAX_CHAINED):
            links = group[start : start + MAX_CHAINED]
            knots = [np.zeros(degree + 1)]
            for i, link in enumerate(links):
                low, high = link.domain
                knots.append(i + (link.knots[degree + 1 :] - low) / (high - low))
            rows = np.concatenate([link.homogeneous for link in links])
            rows *= np.sign(rows[:, -1:])
            if rows[:, -1].max() / MAX_CHAINED_WEIGHTS > rows[:, -1].min():
                chains += links
                continue
            try:
                chains.append(
                    cr.Curve.from_homogeneous(rows, degree=degree, knots=np.concatenate(knots))
                )
            except cr.InputError:  # knots so close that shifting them made too many equal
                chains += links
    return chains


def _first_params(curve: cr.Curve) -> tuple[Floats, np.ndarray]:
    """Return enough parameters in each span to see all its bends, and which are joined."""
    low, high = curve.domain
    knots, repeats = np.unique(curve.knots, return_counts=True)
    inner = (knots > low) & (knots < high)
    breaks = np.concatenate([[low], knots[inner], [high]])
    count = 1 if curve.degree == 1 else 2 * curve.degree
    grid = breaks[:-1, None] + np.diff(breaks)[:, None] * (np.arange(count) / count)
    # At a knot repeated more often than the degree the curve may jump: sample both sides.
    before_jumps = np.nextafter(knots[inner & (repeats > curve.degree)], -np.inf)
    params = np.unique(np.concatenate([grid.ravel(), before_jumps, [high]]))
    return params, ~np.isin(params, before_jumps) & (params < high)


def _stray(starts: Floats, ends: Floats, middles: Any) -> tuple[Floats, Floats]:
    """Return how far each middle sample is from the middle half of its chord, and its length.

    A sample near an end of its chord says nothing about the curve in between, so it counts as far.
    """
    chords, offsets = ends - starts, middles - starts
    length = np.hypot.reduce(chords, axis=1)
    along = chords / np.where(length > 0, length, 1.0)[:, None]
    nearest = np.clip(np.sum(offsets * along, axis=1), length / 4, 3 * length / 4)
    return np.hypot.reduce(offsets - nearest[:, None] * along, axis=1), length
