"""Closed outlines for regions, and checks that use no region code."""

import itertools

import numpy as np

import cadroots as cr

circle = cr.Curve.circle


def polygon(*corners, **labels):
    return cr.Curve.polyline(corners, closed=True, **labels)


def box(x0, y0, x1, y1, **labels):
    return polygon((x0, y0), (x1, y0), (x1, y1), (x0, y1), **labels)


def on_grid(rng, kind, size=4):
    """An outline whose numbers are small whole ones, so that shapes share, touch and meet."""
    corners = rng.integers(size + 1, size=(rng.integers(3, 7), 2)).astype(float)
    (x0, x1), (y0, y1) = (np.sort(rng.choice(size + 1, 2, replace=False)) for _ in "xy")
    if kind == 0:
        return [box(x0, y0, x1, y1)]
    if kind == 1:
        return [circle(corners[0], rng.integers(1, 5) / 2)]
    if kind == 2:
        return [polygon(*corners)]
    if kind == 3:
        centre, radius, turn = corners[0], rng.integers(1, 3), rng.integers(4) * np.pi / 2
        arc = cr.Curve.arc(centre, radius, turn, turn + rng.integers(1, 4) * np.pi / 2)
        return [arc, cr.Curve.polyline([arc.control_points[-1], centre, arc.control_points[0]])]
    inner = rng.integers(size + 1, size=(len(corners), kind - 3, 2))
    ends = itertools.pairwise([*corners, corners[0]])
    return [cr.Curve([a, *middle, b]) for (a, b), middle in zip(ends, inner, strict=True)]


def sampled(curve, count=64):
    breaks = np.unique(curve.knots.clip(*curve.domain))
    return curve.evaluate(np.linspace(breaks[:-1], breaks[1:], count, axis=1).ravel())


def winding_numbers(curves, points):
    """Return the turns of dense polylines around each point, and its distance from them."""
    turns, nearest = np.zeros(len(points)), np.full(len(points), np.inf)
    for curve in curves:
        rays = (sampled(curve, 400) @ (1, 1j))[:, None] - points @ (1, 1j)
        turns += np.angle(rays[1:] * rays[:-1].conj()).sum(axis=0) / (2 * np.pi)
        nearest = np.minimum(nearest, np.abs(rays).min(axis=0))
    return np.rint(turns).astype(int), nearest


def assert_closed(region):
    for loop in region.loops:
        for a, b in zip(loop, [*loop[1:], loop[0]], strict=True):
            assert a.control_points[-1].tolist() == b.control_points[0].tolist()
