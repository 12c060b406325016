"""The caller's own ends of a box. The engines search the floats around them."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from cadroots.solver.answers import Outcome
from cadroots.solver.system import System


class End(NamedTuple):
    """A number between two bounds. They are equal unless it is irrational; a float is exact."""

    least: Fraction | float
    most: Fraction | float


Ends = Sequence[tuple[End, End]]
"""The low and the high end of each axis."""


def within_ends(found: Outcome, system: System, ends: Ends) -> Outcome:
    """Drop each proved root that lies outside the ends, and the proof where one may.

    A proved box holds one root, so an exact root in it is that root.
    """
    keep, proved = np.ones(len(found.boxes), bool), found.proved.copy()
    for k in np.flatnonzero(proved):
        pairs = zip(found.boxes[k].tolist(), ends, strict=True)
        if all(low.most <= a and b <= high.least for (a, b), (low, high) in pairs):
            continue
        root = system.rational_root(found.boxes[k], found.points[k])
        if root is None:
            proved[k] = False
            continue
        places = list(zip(root, ends, strict=True))
        keep[k] = all(low.least <= x <= high.most for x, (low, high) in places)
        proved[k] = all(low.most <= x <= high.least for x, (low, high) in places)
    return replace(found, proved=proved).only(keep)
