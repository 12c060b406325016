"""Polylines on a small lattice, where most meetings are degenerate, against exact geometry."""

import itertools
from fractions import Fraction

import numpy as np
import pytest

import cadroots as cr
from tests.support import curves as c


def cross(u, v):
    return int(u[0] * v[1] - u[1] * v[0])


def exact_meetings(a, b):
    """Return the parameter pairs at which segments cross, and the ends of what they share."""
    points, shared = set(), []
    for (i, (p, q)), (j, (r, s)) in itertools.product(
        *(enumerate(itertools.pairwise(x)) for x in (a, b))
    ):
        u, v, w = q - p, s - r, r - p
        if cross(u, v):
            x, y = Fraction(cross(w, v), cross(u, v)), Fraction(cross(w, u), cross(u, v))
            if 0 <= x <= 1 and 0 <= y <= 1:
                points.add((i + x, j + y))
        elif not cross(w, u):
            start, stop = (Fraction(int((end - p) @ u), int(u @ u)) for end in (r, s))
            lo, hi = max(0, min(start, stop)), min(1, max(start, stop))
            ends = [(i + x, j + (x - start) / (stop - start)) for x in (lo, hi)]
            if lo == hi:
                points.add(ends[0])
            elif lo < hi:
                shared.append(ends)
    return points, shared


def lattice_path(rng):
    while True:
        points = rng.integers(0, 4, (rng.integers(2, 8), 2))
        if np.diff(points, axis=0).any(axis=1).all() and (points[0] != points[-1]).any():
            return points


def inside(overlap, s, t):
    slack = 1e-9  # the lattice's distinct parameters differ by 1/400 or more
    return (
        overlap.a[0] - slack <= s <= overlap.a[1] + slack
        and min(overlap.b) - slack <= t <= max(overlap.b) + slack
    )


@pytest.mark.parametrize("itself", [False, True])
def test_every_meeting_is_reported_once(itself):
    rng = np.random.default_rng(16)
    for _ in range(400):
        a = lattice_path(rng)
        b = a if itself else lattice_path(rng)
        turn, shift = c.rotation(rng.choice([0, rng.uniform(0, 7)])), rng.choice([0, 1e3])
        curves = [cr.Curve.polyline((x[:, None] * turn).sum(axis=2) + shift) for x in (a, b)]
        found = cr.self_intersect(curves[0]) if itself else cr.intersect(*curves)
        points, shared = exact_meetings(a, b)
        if itself:
            points = {(s, t) for s, t in points if s < t}
            shared = [ends for ends in shared if ends[0][0] < ends[0][1]]
        for start, stop in shared:
            assert any(inside(o, *start) and inside(o, *stop) for o in found.overlaps), (a, b)
        assert sum(o.a[1] - o.a[0] for o in found.overlaps) == pytest.approx(
            float(sum(stop[0] - start[0] for start, stop in shared))
        ), (a, b)
        lone = sorted(p for p in points if not any(inside(o, *p) for o in found.overlaps))
        got = sorted(found.params.round(9).tolist())
        assert np.reshape(got, (-1, 2)) == pytest.approx(
            np.array(lone, float).reshape(-1, 2), abs=1e-8
        ), (a, b)
