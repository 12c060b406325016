"""Tells a crossing from a touch, where two curves meet at a tangent or a corner."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

import cadroots as cr
from cadroots.cli.check.network import Network


def cross_over(network: Network, contacts: Sequence[Any]) -> list[bool]:
    """Tell for each contact whether one curve goes on at the other side of the other.

    It does if the two take turns on a circle around the whole contact.
    """
    if not contacts:
        return []
    circles, curves = [], []
    for contact in contacts:
        pair = [network.tracks[i].curve for i in contact.index]
        limits = np.concatenate(
            [c.evaluate(t.clip(*c.domain)) for c, t in zip(pair, contact.enclosure, strict=True)]
        )
        reach = np.hypot(*(limits - contact.point).T).max() + network.tol
        circles += [cr.Curve.circle(contact.point, 2 * reach)] * 2
        curves += pair
    passes = defaultdict(list)
    for found in cr.intersect_pairs(circles, curves):
        passes[found.index[0]].append(found.params[::-1].tolist())
    verdicts = []
    for k, contact in enumerate(contacts):
        a, b = (
            _exits(sorted(passes[2 * k + side]), contact.params[side], network.closed[i])
            for side, i in enumerate(contact.index)
        )
        four_ways = len({*a, *b}) == 4
        verdicts.append(four_ways and sum(min(a) < turn < max(a) for turn in b) == 1)
    return verdicts


def _exits(passes: list[list[float]], t: float, closed: bool) -> list[float]:
    """Return where on the circle a curve comes in before `t`, and where it leaves after it."""
    before = [turn for param, turn in passes if param < t]
    after = [turn for param, turn in passes if param > t]
    if closed:
        before, after = after + before, after + before
    return before[-1:] + after[:1]
