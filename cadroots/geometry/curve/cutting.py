"""Cuts pieces out of many splines at once, by knot insertion."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from cadroots.bernstein.casteljau import MAX_CURVE_DEGREE
from cadroots.geometry.splines import Spline
from cadroots.numerics.arrays import Bools, Floats, Ints


class Cuts(NamedTuple):
    """Piece k is curve `which[k]` from `start[k]` to `stop[k]`, so backwards if that is lower.

    ends: None, or (k, 2, d) points to put in place of each piece's first and last.
    """

    which: Ints
    start: Floats
    stop: Floats
    ends: Floats | None = None


class FlatSplines:
    """The data of some curves of one dimension, end to end in a few arrays."""

    def __init__(self, curves: Sequence[Any]) -> None:
        splines = [curve._spline for curve in curves]
        points, weights, weighted, knots, degrees = zip(*splines, strict=True)
        sizes, self.degrees = np.array(list(map(len, points))), np.array(degrees)
        self.rational = np.array(list(map(len, weights))) > 0
        self.points, self.knots = np.concatenate(points), np.concatenate(knots)
        self.weights = np.ones(len(self.points))
        self.weights[self.rational.repeat(sizes)] = np.concatenate(weights)
        self.points /= np.where(np.repeat(weighted, sizes), self.weights, 1.0)[:, None]
        self.starts = np.concatenate([[0], sizes.cumsum()])
        self.knot_starts = np.concatenate([[0], (sizes + self.degrees + 1).cumsum()])
        self.owners = np.arange(len(sizes)).repeat(np.diff(self.knot_starts))

    @property
    def domains(self) -> Floats:
        """(n, 2) float."""
        first, last = self.knot_starts[:-1] + self.degrees, self.knot_starts[1:] - self.degrees - 1
        return self.knots[np.column_stack([first, last])]

    @property
    def ends(self) -> Floats:
        """(n, 2, d) float: the first and the last control points."""
        return self.points[np.column_stack([self.starts[:-1], self.starts[1:] - 1])]

    def breaks(self) -> tuple[Bools, Ints, Floats]:
        """Tell which splines are clamped; and give the owner and the knot of each possible jump."""
        domains, at = self.domains, np.arange(len(self.knots))
        ahead = self.knots[np.minimum(at + self.degrees[self.owners], at[-1])]
        inner = (domains[self.owners, 0] < self.knots) & (self.knots < domains[self.owners, 1])
        jumps = inner & (ahead == self.knots)
        outside = np.bincount(self.owners, ~inner) - 2 * (self.degrees + 1)
        outer = self.knots[np.column_stack([self.knot_starts[:-1], self.knot_starts[1:] - 1])]
        return (
            (outer == domains).all(axis=1) & (outside == 0),
            self.owners[jumps],
            self.knots[jumps],
        )

    def cut(self, cuts: Cuts) -> Iterator[tuple[Ints, Spline]]:
        """Yield the pieces of each form: their numbers, and their clamped splines row by row."""
        which, lo, hi = (
            cuts.which,
            np.minimum(cuts.start, cuts.stop),
            np.maximum(cuts.start, cuts.stop),
        )
        keys, degrees = self.owners + 1j * self.knots, self.degrees[which]  # sorted as pairs
        firsts = keys.searchsorted(which + 1j * lo, "right") - 1 - degrees
        sizes = keys.searchsorted(which + 1j * hi) - firsts
        forms = (sizes * (MAX_CURVE_DEGREE + 1) + degrees) * 2 + self.rational[which]
        order = forms.argsort(kind="stable")
        for own in np.split(order, np.flatnonzero(np.diff(forms[order])) + 1) if len(order) else ():
            size, degree, owners = sizes[own[0]], int(degrees[own[0]]), which[own]
            knots = self.knots[firsts[own, None] + np.arange(size + degree + 1)]
            rows = (firsts[own] - self.knot_starts[owners] + self.starts[owners])[
                :, None
            ] + np.arange(size)
            points, weights = self.points[rows], self.weights[rows]
            _clamp_start(points, weights, knots, lo[own])
            _clamp_start(points[:, ::-1], weights[:, ::-1], knots[:, ::-1], hi[own])
            back = cuts.start[own] > cuts.stop[own]
            points[back], weights[back] = points[back, ::-1], weights[back, ::-1]
            knots[back] = mirrored(knots[back], degree)
            if cuts.ends is not None:
                points[:, [0, -1]] = cuts.ends[own]
            weights = weights if self.rational[owners[0]] else np.empty((len(own), 0))
            yield own, Spline(points, weights, False, knots, degree)


def _clamp_start(points: Floats, weights: Floats, knots: Floats, t: Floats) -> None:
    """In each row, make t, which lies in the first span, the first degree + 1 knots.

    A point moves from the nearer of two, so what needs no change keeps its bits, and so does a
    constant coordinate.
    """
    degree, t = knots.shape[1] - points.shape[1] - 1, t[:, None]
    for level in range(1, degree + 1):
        count = degree - level + 1
        lo, hi = knots[:, level : level + count], knots[:, degree + 1 : degree + 1 + count]
        keep = (hi - t) / (hi - lo) * weights[:, :count]
        take = (t - lo) / (hi - lo) * weights[:, 1 : count + 1]
        before, after, total = points[:, :count], points[:, 1 : count + 1], keep + take
        half = after / 2 - before / 2  # the whole difference may overflow
        forwards = before + (2 * np.minimum(take, keep) / total)[..., None] * half
        backwards = after - (2 * np.minimum(take, keep) / total)[..., None] * half
        points[:, :count] = np.where((take <= keep)[..., None], forwards, backwards)
        weights[:, :count] = total
    knots[:, : degree + 1] = t


def mirrored(knots: Floats, degree: int) -> Floats:
    """Return rows of knots as seen from the other end of the same domain."""
    lo, hi, knots = knots[..., degree, None], knots[..., -degree - 1, None], knots[..., ::-1]
    moved = np.where(knots <= lo, hi + (lo - knots), np.minimum(lo + (hi - knots), hi))
    return np.ascontiguousarray(moved)
