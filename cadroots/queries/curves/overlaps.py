"""Which of the places where two curves touch are shared stretches."""

from collections.abc import Iterator, Sequence

import numpy as np

from cadroots.arrays import Floats
from cadroots.geometry.arcs import CORNER, FIRST_ARC, KNOT, LO, STRIDE
from cadroots.geometry.curve import Curve
from cadroots.queries.curves.patches import Patch, Probe, on_diagonal, stretches
from cadroots.queries.curves.probing import (
    ALONG_A,
    ALONG_B,
    FLAGS,
    HEADING,
    MARGIN,
    PARTING,
    POINTLIKE,
    S,
    T,
)

# Where curves have a tangency of order k, the length within the margin times the rate at which
# they part at its ends is 2 k margins. An overlap must show more than a tangency of order 8 does.
_TANGENCY = 16
# Curves that part faster than this cross steeply, and then stay close for under four margins.
_STEEP, _SHORTEST = 0.6, 4

_POINTS_PER_ARC = 12  # an arc turns by up to 60 degrees, so the polyline by up to 5 at a time


def shared_stretches(place: Sequence[Patch], same: bool) -> Iterator[tuple[Probe, Probe]]:
    """Yield the first and last probe of each overlap in one place.

    Polynomial pieces that agree on a stretch agree until one of them ends or turns back, so an
    overlap runs between knots, ends and cusps.
    """
    if len(place) == 1 and len(place[0].anchors) < 2:
        return
    parting = min(patch.measures[PARTING] for patch in place)
    margin = place[0].measures[MARGIN]
    for sign in (1, -1):
        aligned = [p for p in place if p.measures[POINTLIKE] or sign * p.measures[HEADING] > 0]
        for stretch in stretches(aligned, sign):
            # Every curve runs along itself.
            if same and sign > 0 and on_diagonal(stretch):
                continue
            stops = [
                (probe[ALONG_A] + sign * probe[ALONG_B], probe[S], sign * probe[T], probe)
                for patch in stretch
                for _, probe in patch.anchors
                if int(probe[FLAGS]) & (KNOT | CORNER)
            ]
            if not stops:
                continue
            start, end = min(stops)[-1], max(stops)[-1]
            length = min(end[ALONG_A] - start[ALONG_A], sign * (end[ALONG_B] - start[ALONG_B]))
            if length * parting > _TANGENCY * margin or (
                parting > _STEEP and length > _SHORTEST * margin
            ):
                yield start, end


def polyline(curve: Curve, lo: float, hi: float, dimension: int) -> Floats:
    """Return points along a curve between two parameters, close enough together to draw."""
    table = curve._table
    starts = table[int(table[FIRST_ARC]) + LO :: int(table[STRIDE])]
    inner = starts[np.searchsorted(starts, lo, side="right") : np.searchsorted(starts, hi)]
    cuts = np.concatenate([[lo], inner, [hi]])
    steps = 1 if curve.degree == 1 else _POINTS_PER_ARC
    positions = np.arange((len(cuts) - 1) * steps + 1) / steps
    points = curve.evaluate(np.interp(positions, np.arange(len(cuts)), cuts))
    return np.pad(points, ((0, 0), (0, dimension - curve.dimension)))
