"""Seeded curves, as dicts, and an exact evaluator that shares no code with cadroots."""

import math
from fractions import Fraction

import numpy as np


def knots_of(curve):
    n = len(curve["control_points"])
    return curve.get("degree", n - 1), curve.get("knots") or [0.0] * n + [1.0] * n


def domain(curve):
    degree, knots = knots_of(curve)
    return knots[degree], knots[-degree - 1]


def exact_point(curve, t):
    """Evaluate by the recurrence of the basis functions, in rational arithmetic."""
    degree, knots = knots_of(curve)
    knots, t = [Fraction(k) for k in knots], Fraction(t)
    count = len(curve["control_points"])
    span = max(k for k in range(degree, count) if knots[k] <= t and knots[k] < knots[k + 1])
    basis = {span: Fraction(1)}
    for p in range(1, degree + 1):
        raised = dict.fromkeys(range(span - p, span + 1), Fraction(0))
        for i, value in basis.items():
            share = (t - knots[i]) / (knots[i + p] - knots[i])
            raised[i] += share * value
            raised[i - 1] += (1 - share) * value
        basis = raised
    weights = curve.get("weights") or [1] * count
    basis = {i: value * Fraction(weights[i]) for i, value in basis.items()}
    total = sum(basis.values())
    return [
        sum(value * Fraction(curve["control_points"][i][k]) for i, value in basis.items()) / total
        for k in range(len(curve["control_points"][0]))
    ]


def point(curve, t):
    return np.array([float(x) for x in exact_point(curve, t)])


def tangent(curve, t):
    """A unit tangent from an exact difference quotient."""
    step = Fraction(1, 10**30) * (1 if t < domain(curve)[1] else -1)
    ahead, here = exact_point(curve, Fraction(t) + step), exact_point(curve, t)
    vector = np.array([float((q - p) / step) for p, q in zip(here, ahead, strict=True)])
    return vector / np.linalg.norm(vector)


def gap(a, s, b, t):
    pairs = zip(exact_point(a, s), exact_point(b, t), strict=True)
    return math.hypot(*(float(p - q) for p, q in pairs))


def default_tol(a, b):
    polygons = [np.array(c["control_points"], float) for c in (a, b)]
    size = min(math.hypot(*np.ptp(p, axis=0)) for p in polygons)
    return max(1e-10 * size, 64 * np.spacing(max(abs(p).max() for p in polygons)))


def moved(curve, matrix=1.0, shift=0.0):
    """Apply a matrix or a factor, then a shift. Equal control points stay equal."""
    points = np.array(curve["control_points"], float)
    points = (points[:, None] * matrix).sum(axis=2) if np.ndim(matrix) else points * matrix
    return {**curve, "control_points": (points + shift).tolist()}


def rotation(angle):
    return np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]])


def reverse(curve):
    out = {**curve, "control_points": curve["control_points"][::-1]}
    if "weights" in curve:
        out["weights"] = curve["weights"][::-1]
    if "knots" in curve:
        out["knots"] = [-k for k in reversed(curve["knots"])]
    return out


def _homogeneous(curve):
    weights = np.array(curve.get("weights") or [1.0] * len(curve["control_points"]))[:, None]
    return np.hstack([np.array(curve["control_points"]) * weights, weights])


def _from_homogeneous(rows, **rest):
    points, weights = rows[:, :-1] / rows[:, -1:], rows[:, -1]
    return {"control_points": points.tolist(), "weights": weights.tolist(), **rest}


def refined(curve, new_knots):
    """Insert knots by Boehm's rule."""
    (degree, knots), rows = knots_of(curve), _homogeneous(curve)
    knots = list(knots)
    for t in new_knots:
        span = int(np.searchsorted(knots, t, side="right")) - 1
        middle = []
        for i in range(span - degree + 1, span + 1):
            share = (t - knots[i]) / (knots[i + degree] - knots[i])
            middle.append((1 - share) * rows[i - 1] + share * rows[i])
        rows = np.vstack([rows[: span - degree + 1], *middle, rows[span:]])
        knots.insert(span + 1, float(t))
    return _from_homogeneous(rows, degree=degree, knots=knots)


def part(bezier, lo, hi):
    """The Bezier curve that runs along another from lo to hi."""
    rows = []
    degree = len(bezier["control_points"]) - 1
    for i in range(degree + 1):
        level = _homogeneous(bezier)
        for t in [lo] * (degree - i) + [hi] * i:
            level = (1 - t) * level[:-1] + t * level[1:]
        rows.append(level[0])
    return _from_homogeneous(np.array(rows))


def elevated(bezier):
    rows = _homogeneous(bezier)
    shares = np.arange(1, len(rows))[:, None] / len(rows)
    return _from_homogeneous(
        np.vstack([rows[0], shares * rows[:-1] + (1 - shares) * rows[1:], rows[-1]])
    )


def reweighted(bezier, factor):
    """The same Bezier curve under a Moebius change of parameter."""
    weights = bezier.get("weights") or [1.0] * len(bezier["control_points"])
    return {**bezier, "weights": [w * factor**i for i, w in enumerate(weights)]}


def graph(coefficients, lo=-1.0, hi=1.0):
    """The Bezier curve of y = sum(coefficients[k] x^k) for x from lo to hi."""
    n, lo, width = max(len(coefficients) - 1, 1), Fraction(lo), Fraction(hi) - Fraction(lo)
    shifted = [
        sum(
            Fraction(c) * math.comb(k, j) * lo ** (k - j)
            for k, c in enumerate(coefficients)
            if k >= j
        )
        * width**j
        for j in range(n + 1)
    ]
    heights = [
        sum(Fraction(math.comb(i, j), math.comb(n, j)) * shifted[j] for j in range(i + 1))
        for i in range(n + 1)
    ]
    return {
        "control_points": [[float(lo + width * i / n), float(y)] for i, y in enumerate(heights)]
    }


def random_bezier(rng, degree=None, rational=None, spread=0.3):
    """`spread` is the range of the weights' decimal logarithm, either way."""
    degree = degree or int(rng.integers(2, 5))
    curve = {"control_points": rng.random((degree + 1, 2)).tolist()}
    if rng.random() < 0.5 if rational is None else rational:
        curve["weights"] = (10 ** rng.uniform(-spread, spread, degree + 1)).tolist()
    return curve


def random_nurbs(rng, most=7, spread=0.3):
    """Clamped or not, with repeated knots, on any interval."""
    degree = int(rng.integers(1, 4))
    count = int(rng.integers(degree + 1, most + 1))
    knots = np.cumsum(rng.uniform(0.1, 1, count + degree + 1))
    if degree > 1 and count > degree + 2 and rng.random() < 0.3:
        knots[degree + 1] = knots[degree + 2]
    if rng.random() < 0.5:
        knots = knots.clip(knots[degree], knots[count])
    return {
        "control_points": rng.random((count, 2)).tolist(),
        "weights": (10 ** rng.uniform(-spread, spread, count)).tolist(),
        "degree": degree,
        "knots": (knots * 10 ** rng.uniform(-2, 2) - rng.choice([0, 5])).tolist(),
    }


def touching(rng, a, s, b, t):
    """Move b so that at t it touches a at s, running the same way or against it."""
    (ax, ay), (bx, by) = tangent(a, s), tangent(b, t)
    b = moved(b, rotation(math.atan2(ay, ax) - math.atan2(by, bx) + math.pi * rng.integers(2)))
    return moved(b, shift=point(a, s) - point(b, t))
