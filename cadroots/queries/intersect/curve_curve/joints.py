"""Leaves out what is only two ends that are meant to meet.

The search skips the joints whose segments plainly part. Those that remain, such as tangent ones,
are found here by searching their pair again with `join_tol` for the tolerance: whatever is then one
contact with the two ends belongs to the joint.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cadroots.numerics.arrays import Bools, Floats, Ints
from cadroots.queries.intersect.curve_curve.connections import SAME_PLACE
from cadroots.queries.intersect.curve_curve.contact_regions import ContactRegion, connected
from cadroots.queries.intersect.curve_curve.contacts import PairToName
from cadroots.queries.intersect.curve_curve.members import CurveList
from cadroots.queries.intersect.curve_curve.overlaps import overlap_ranges
from cadroots.queries.intersect.curve_curve.pairs import end_error


@np.errstate(over="ignore")  # a distance beyond the floats is rightly infinite
def may_join(members: CurveList, pairs: Ints, tol: float, join_tol: float) -> Bools:
    """Tell for (k, 2) pairs of members whether they have ends within `join_tol` of each other."""
    tables: Any = members.tables.view(np.recarray)
    unit, rounding = tables.unit, end_error(tables) * tables.unit
    ends = np.stack([tables.start, tables.end], axis=1) * unit[:, None, None]
    opening = np.hypot.reduce(ends[:, 0] - ends[:, 1], axis=1)
    closing = np.maximum(members.tolerances(tol), rounding)
    has_ends = (opening > closing) | (tables.diameter * unit <= np.maximum(closing, join_tol))

    i, j = np.searchsorted(members.present, pairs).T
    gaps = np.hypot.reduce(ends[i, :, None] - ends[j, None], axis=3).min(axis=(1, 2))
    gaps = np.where(i == j, opening[i], np.where(has_ends[i] & has_ends[j], gaps, np.inf))
    return gaps <= join_tol + np.maximum(rounding[i], rounding[j])


def in_joints(
    regions: Sequence[ContactRegion], pair: PairToName, ranges: Floats, points: Floats
) -> Bools:
    """Tell which findings of one pair lie in a joint.

    regions: those of the pair at its `tol`, which is the one for joints.
    ranges: (k, 2, 2), where each finding starts and stops on each curve.
    points: (k, 2, 3), the same in the model.
    """
    inside, join_tol = np.zeros(len(ranges), bool), pair.tol
    for place in connected(regions, SAME_PLACE):
        pair.clock.check()
        joints = [point for region in place for point in _meeting_ends(region)]
        if not joints:
            continue
        if any(overlap_ranges(place, pair.curves)):
            # The curves nearly double each other: only what is at the ends themselves is a joint.
            for joint in joints:
                inside |= (np.hypot.reduce(points - joint, axis=2) <= join_tol).all(axis=1)
            continue
        boxes = np.array([region.extent for region in place]).reshape(-1, 2, 2)
        held = (boxes[:, None, :, :1] <= ranges) & (ranges <= boxes[:, None, :, 1:])
        inside |= np.asarray(held.all(axis=2).any(axis=0)).all(axis=1)
    return inside


def _meeting_ends(region: ContactRegion) -> list[list[float]]:
    ends = [probe for probe in region.touching if probe.at_seam]
    return [probe.point for probe in ends] if {probe.side for probe in ends} == {0, 1} else []
