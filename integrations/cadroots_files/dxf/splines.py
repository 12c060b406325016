"""The SPLINE entity: by control points, periodic, or through fit points."""

import numpy as np

from cadroots import Curve, InputError
from cadroots_files.dxf.records import FLAGS, Record
from cadroots_files.outline import Floats, Spline, bezier_knots

CLOSED, PERIODIC = 1, 2
CONTROL_POINT, FIT_POINT, START_TANGENT, END_TANGENT = 10, 11, 12, 13
KNOT, WEIGHT, DEGREE = 40, 41, 71

JACOBI_SWEEPS = 60
"""Each sweep at least halves the error of the tangents, which have about unit length."""


def spline(record: Record) -> Spline | None:
    """Return the curve, or None if it has no extent. Control points win over fit points."""
    closed = bool(record.integer(FLAGS) & (CLOSED | PERIODIC))
    points = record.points(CONTROL_POINT)
    if len(points):
        return _from_control_points(record, record.elevated(points), closed)
    points = record.points(FIT_POINT)
    if not len(points):
        raise InputError("it has neither control points nor fit points")
    tangents = [record.point(code, 0.0) for code in (START_TANGENT, END_TANGENT)]
    return _through(record.elevated(points), tangents, closed)


def _from_control_points(record: Record, points: Floats, closed: bool) -> Spline:
    degree, count = record.integer(DEGREE, 3), len(points)
    knots, weights = np.array(record.reals(KNOT)), np.array(record.reals(WEIGHT) or [1.0] * count)
    if len(weights) != count:
        raise InputError(f"it has {count} control points but {len(weights)} weights")
    if closed and not len(knots):
        repeated = np.array_equal(points[:degree], points[-degree:])
        if repeated:
            knots = np.arange(count + degree + 1.0)
        elif not np.array_equal(points[0], points[-1]):
            knots = np.arange(count + 1.0)
    if closed and len(knots) == count + 1 and 0 < degree <= count:
        # One period is stored. Repeating its start makes an ordinary unclamped spline.
        period = knots[-1] - knots[0]
        before, after = knots[-degree - 1 : -1] - period, knots[1 : degree + 1] + period
        knots = np.concatenate([before, knots, after])
        points, weights = (np.concatenate([a, a[:degree]]) for a in (points, weights))
    return Spline.of(
        Curve(
            points,
            degree=degree,
            knots=knots if len(knots) else None,
            weights=None if (weights == 1).all() else weights,
        )
    )


def _through(points: Floats, end_tangents: list[Floats], closed: bool) -> Spline | None:
    """Return the C2 cubic through the points, with chord lengths scaled to [0, 1] as parameters.

    This is what CAD programs draw. An end without a tangent has no curvature. A closed curve
    without tangents is C2 at its seam too.
    """
    if closed:
        points = np.vstack([points, points[:1]])
    points = points[np.r_[True, np.diff(points, axis=0).any(axis=1)]]
    if len(points) < 2:
        return None
    chords = np.diff(points, axis=0)
    lengths = np.hypot.reduce(chords, axis=1, keepdims=True)
    tangents = _tangents(chords / lengths, lengths, end_tangents, closed)
    controls = np.repeat(points, 3, axis=0)[1:-1]
    controls[1::3] += tangents[:-1] * lengths / 3
    controls[2::3] -= tangents[1:] * lengths / 3
    breaks = np.r_[0, np.cumsum(lengths)]
    return Spline(controls, None, 3, bezier_knots(breaks / breaks[-1], 3))


def _tangents(slopes: Floats, lengths: Floats, given: list[Floats], closed: bool) -> Floats:
    """Solve 2 d[i] + a d[i-1] + b d[i+1] = 3 (a slope[i-1] + b slope[i]), where a + b = 1.

    That makes the second derivative continuous at point i. The diagonal is twice the rest of its
    row, so Jacobi's iteration converges, and it takes the cyclic case as it comes.
    """
    count = len(slopes)
    before, after = np.arange(-1, count) % count, np.arange(count + 1) % count
    share = lengths[after] / (lengths[before] + lengths[after])
    fixed = {end: d / np.hypot.reduce(d) for end, d in zip((0, -1), given, strict=True) if d.any()}
    if fixed or not closed:
        share[0], share[-1] = 0, 1
    target = 3 * (share * slopes[before] + (1 - share) * slopes[after])
    tangents = np.zeros_like(target)
    for _ in range(JACOBI_SWEEPS):
        tangents = (target - share * tangents[before] - (1 - share) * tangents[after + 1]) / 2
        for end, direction in fixed.items():
            tangents[end] = direction
    return tangents
