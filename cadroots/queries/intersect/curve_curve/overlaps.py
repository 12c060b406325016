"""Which of the places where two curves touch are shared stretches."""

import bisect
from collections.abc import Iterator, Sequence
from functools import partial
from operator import attrgetter

import numpy as np

from cadroots.geometry.curve.nurbs import Curve
from cadroots.geometry.curve.table import read_segments
from cadroots.numerics.arrays import Floats
from cadroots.queries.contact_rules import SHORTEST_OVERLAP, is_overlap, running_slope
from cadroots.queries.intersect.curve_curve.connections import BACKWARD, FORWARD
from cadroots.queries.intersect.curve_curve.contact_regions import (
    ContactRegion,
    connected,
    with_direction,
)
from cadroots.queries.intersect.curve_curve.gap_sampling import Probe

_POINTS_PER_SEGMENT = 12
"""A segment turns by up to 60 degrees, so the polyline by up to 5 at a time."""

ParameterRange = tuple[float, float]


def overlap_ranges(
    place: Sequence[ContactRegion], curves: tuple[Curve, Curve]
) -> Iterator[tuple[ParameterRange, ParameterRange]]:
    """Yield the ranges on both curves of each overlap in one place.

    Polynomial pieces that agree on a stretch agree until one of them ends or turns back, so an
    overlap runs between knots, ends and cusps.
    """
    margin, degree = place[0].margin, max(curve.degree for curve in curves)
    for sign, kind in (1, FORWARD), (-1, BACKWARD):
        for chain in connected(place, kind):
            parting = min(region.parting for region in chain)
            reach = [along for region in chain for along in region.along]
            extent = max(reach) - min(reach)
            stops = _stops(chain, max(extent, margin))
            if not stops:
                continue
            start, end = (pick(stops, key=partial(_position, sign)) for pick in (min, max))
            length = min(end.along_a - start.along_a, sign * (end.along_b - start.along_b))
            if is_overlap(length, extent, parting, margin, degree):
                still = [region for region in chain if region.pointlike]
                a, b = (
                    (_limit(still, curve, side, start, -way), _limit(still, curve, side, end, way))
                    for side, curve, way in ((0, curves[0], 1), (1, curves[1], sign))
                )
                # Where a curve turns back on itself, the way there ends before the way back starts.
                yield a, (b[0], max(a[1], b[1])) if place[0].same and sign < 0 else b


def _stops(chain: Sequence[ContactRegion], extent: float) -> list[Probe]:
    """Return the ends, the corners, and the knots at which the curves are not yet parting."""
    moving = with_direction(chain)
    steps = [(region.steepest, abs(region.along[1] - region.along[0])) for region in moving]
    level = running_slope(steps, extent, chain[0].margin)
    ends = [
        p for region in chain for p in region.touching if p.at_corner or p.at_free_end or p.at_seam
    ]
    knots = [p for region in moving for p in region.touching if p.at_knot]
    return ends + [probe for probe in knots if probe.sine <= level]


def _position(sign: int, probe: Probe) -> tuple[float, ...]:
    """Order probes along an overlap on which t moves with `sign` times s."""
    return probe.along_a + sign * probe.along_b, probe.s, sign * probe.t, probe.gap, probe.sine


def _limit(still: Sequence[ContactRegion], curve: Curve, side: int, stop: Probe, way: int) -> float:
    """Return one curve's parameter at an end of an overlap, which it leaves upwards if `way` is 1.

    Where the curve stands still, in the regions `still`, many parameters give that point. Spans
    that collapse to it belong to the overlap, and a cusp lies where the segments are cut shortest.
    """
    along = attrgetter("along_b" if side else "along_a")
    vertices = [
        probe
        for region in still
        for probe in region.touching
        if probe.side == side
        and abs(along(probe) - along(stop)) <= SHORTEST_OVERLAP * region.margin
    ]
    knots = [
        probe.params[side]
        for probe in vertices
        if probe.at_knot and abs(along(probe) - along(stop)) <= still[0].margin
    ]
    if knots or not vertices:
        return way * max(way * t for t in (stop.params[side], *knots))
    cusps = [probe for probe in vertices if probe.at_corner]
    lengths = read_segments(curve._table)["length"]
    return min(cusps, key=lambda probe: lengths[probe.vertex], default=stop).params[side]


def polyline(curve: Curve, lo: float, hi: float, dimension: int) -> Floats:
    """Return points along a curve between two parameters, close enough together to draw."""
    starts = read_segments(curve._table)["lo"]
    inner = starts[bisect.bisect_right(starts, lo) : bisect.bisect_left(starts, hi)]
    cuts = np.concatenate([[lo], inner, [hi]])
    steps = 1 if curve.degree == 1 else _POINTS_PER_SEGMENT
    positions = np.arange((len(cuts) - 1) * steps + 1) / steps
    points = curve.evaluate(np.interp(positions, np.arange(len(cuts)), cuts))
    return np.pad(points, ((0, 0), (0, dimension - curve.dimension)))
