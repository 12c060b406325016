"""Judges an answer about planar curves, given their exact roots. It evaluates curves exactly.

Closeness along a stretch is sampled. To excuse an answer the curves must stay within twice `tol`,
and to convict one, within half of it. Where `tol` is below the rounding error of the larger curve,
that error takes its place in excusing two roots that are reported as one.
"""

import bisect
import itertools
import math

import numpy as np

from tests.support import curves as c
from tests.support.oracle import rational, spans

ROUNDING = 2e-14  # of a curve's size: the documented floor of `tol`, at these degrees
SHARES = (0.5, 0.25, 0.75, 0.125, 0.375, 0.625, 0.875, 0, 1)


class Exact:
    def __init__(self, curve, tol):
        self.spans, self.knots = spans(curve), c.knots_of(curve)[1]
        self.starts = [float(span[0]) for span in self.spans]
        self.lo, self.hi = c.domain(curve)
        self.rounding = ROUNDING * math.hypot(*np.ptp(curve["control_points"], axis=0))
        self.closed = distance(self(self.lo), self(self.hi)) <= 2 * tol

    def _rows(self, t):
        return self.spans[bisect.bisect_right(self.starts, t) - 1][2], rational(t)

    def __call__(self, t):
        (x, y, w), t = self._rows(t)
        return x(t) / w(t), y(t) / w(t)

    def velocity(self, t):
        (x, y, w), t = self._rows(t)
        weight, growth = w(t), w.derivative()(t)
        return complex(
            *(float((r.derivative()(t) - r(t) * growth / weight) / weight) for r in (x, y))
        )

    def resolution(self, t):
        """Where a curve is very fast, a few ulps of its parameter are more than tol."""
        return 8 * math.ulp(t) * abs(self.velocity(t))

    def passes(self, point, lo, hi, reach):
        """Tell whether the part between two parameters comes within reach of a point."""
        starts = {lo + share * (hi - lo) for share in SHARES[:-1]} | {hi}
        starts |= {knot for knot in self.knots if lo < knot < hi}
        for t in sorted(starts, key=lambda t: distance(point, self(t))):
            for _ in range(40):
                gap, velocity = vector(point, self(t)), self.velocity(t)
                if abs(gap) <= reach + self.resolution(t):
                    return True
                step = (gap / velocity).real if velocity else 0
                t, before = min(max(t + step, lo), hi), t
                if t == before or abs(step * velocity) < 1e-3 * abs(gap):
                    break
        return False

    def routes(self, start, stop):
        """The ways between two parameters, as lists of ranges: directly, and across a seam."""
        lo, hi = sorted([start, stop])
        return [[(lo, hi)], [(self.lo, lo), (hi, self.hi)]][: 1 + self.closed]


def vector(p, q):
    return complex(float(p[0] - q[0]), float(p[1] - q[1]))


def distance(p, q):
    return abs(vector(p, q))


def side_by_side(curves, routes, reach, room=((), ())):
    """Tell whether each of two curves, along its route, stays within reach of the other's.

    `room` holds more ranges that each may be met in: around a cusp, the other's way is not direct.
    """
    return all(
        any(
            curves[1 - k].passes(curves[k](min(lo + share * (hi - lo), hi)), *part, reach)
            for part in (*routes[1 - k], *room[1 - k])
        )
        for share in SHARES
        for k in (0, 1)
        for lo, hi in routes[k]
    )


def one_place(curves, first, second, reach, room=((), ())):
    """Tell whether the curves stay within reach on some way between two pairs of parameters."""
    ways = (curve.routes(*ends) for curve, *ends in zip(curves, first, second, strict=True))
    return any(side_by_side(curves, routes, reach, room) for routes in itertools.product(*ways))


def is_plain_crossing(curves, box):
    """Tell whether a box is clear of knots and ends, and both velocities are steady in it."""
    velocities = []
    for curve, (lo, hi) in zip(curves, box, strict=True):
        if any(lo <= knot <= hi for knot in curve.knots):
            return False
        velocities.append([curve.velocity(t) for t in (lo, (lo + hi) / 2, hi)])
    areas = [(u.conjugate() * v).imag for u, v in itertools.product(*velocities)]
    return min(areas) > max(areas) / 2 > 0 or max(areas) < min(areas) / 2 < 0


def untrue(curves, found, tol):
    """Yield what is reported but is not there."""
    a, b = curves
    params = found.params.tolist()
    for (s, t), place in zip(params, found.points.tolist(), strict=True):
        resolution = a.resolution(s) + b.resolution(t)
        if distance(a(s), b(t)) > 2 * tol + resolution:
            yield f"the curves do not meet at {s}, {t}"
        if distance(a(s), [*map(rational, place)]) > tol + resolution:
            yield f"the point at {s} is wrong"
    for overlap in found.overlaps:
        if not side_by_side(curves, [[overlap.a], [sorted(overlap.b)]], 2 * tol):
            yield f"the curves do not share {overlap}"
    for first, second in itertools.pairwise(params):
        if one_place(curves, first, second, tol / 2):
            yield f"the place {first} is reported twice"


def unreported(curves, found, exact, tol, itself):
    """Yield what is there but is not reported as it should be."""
    roots = np.array([[root["s"], root["t"]] for root in exact["points"]]).reshape(-1, 2)
    lo, hi = found.enclosures[:, None, :, 0], found.enclosures[:, None, :, 1]
    holds = ((lo <= roots) & (roots <= hi)).all(axis=2)
    if (holds[found.certified].sum(axis=1) != 1).any():
        yield "a false certificate"
    for root, held in zip(roots.tolist(), holds.T, strict=True):
        # The box around a long contact also holds roots that are no part of it.
        holders = found.params[held].tolist() if held.sum() > 1 else []
        if sum(one_place(curves, root, place, 2 * tol) for place in holders) > 1:
            yield "a root is reported twice"

    for root, params, held in zip(exact["points"], roots.tolist(), holds.T, strict=True):
        if (held & found.certified).any():
            continue
        reach, room = 2 * tol, ((), ())
        if held.any():
            places, room = found.params[held].tolist(), found.enclosures[held][0, :, None].tolist()
            reach = 2 * max(tol, *(curve.rounding for curve in curves))
            if root["sine"] > 1e-8 and is_plain_crossing(
                curves, found.enclosures[held][0].tolist()
            ):
                yield f"the crossing {params} is not certified"
        elif any(
            o.a[0] <= params[0] <= o.a[1] and min(o.b) <= params[1] <= max(o.b)
            for o in found.overlaps
        ):
            continue
        else:
            # An enclosure stops at a seam, and an overlap at the last knot within its place.
            seam = any(curve.closed for curve in curves)
            places = found.params[~found.certified].tolist() if seam else []
            places += [end for o in found.overlaps for end in zip(o.a, o.b, strict=True)]
            if itself:
                places.append([sum(params) / 2] * 2)
                places += [[curves[0].lo, curves[0].hi]] if seam else []
        if not any(one_place(curves, params, place, reach, room) for place in places):
            yield f"the root {params} is lost"

    # The roots that make up a shared stretch are not listed.
    if exact["common_factor"] and not itself:
        a, b = curves
        for share in SHARES:
            s = min(a.lo + share * (a.hi - a.lo), a.hi)
            ranges = [*found.enclosures[:, 0].tolist(), *(o.a for o in found.overlaps)]
            covered = any(a.passes(a(s), *part, 2 * tol) for part in ranges)
            if not covered and b.passes(a(s), b.lo, b.hi, tol / 2):
                yield f"the shared point at {s} is lost"


def fault(a, b, found, exact):
    """Return the first thing that is wrong with an answer, or None. `b` is None for `a` alone."""
    tol = c.default_tol(a, b or a)
    curves = Exact(a, tol), Exact(b or a, tol)
    faults = unreported(curves, found, exact, tol, b is None), untrue(curves, found, tol)
    return next(itertools.chain(*faults), None)
