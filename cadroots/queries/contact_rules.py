"""The rules that name a connected set of contact, for every kind of target.

A query first gathers all that lies within `tol`, across spans, patches, faces and trims. It then
measures each connected set and asks here what it is. docs/contacts.md states the rules; the default
tolerance and the angle of a kink or a crease are in `geometry.tolerance`.
"""

from collections.abc import Sequence

import numpy as np

from cadroots.results.intersections import CORNER, TANGENT, TRANSVERSAL
from cadroots.runtime.kernels import inlined

STEADY = 1 / 16
"""A contact is transversal if the sine between the tangents keeps this share of its greatest value.

Two crossings that part by just over the tolerance keep 1/14; at a tangency the sine falls to 0.
"""

LEVEL_SAMPLES = 0.75
"""Samples whose least is this share of their greatest are taken to have no dip between them."""

STEEP, SHORTEST_OVERLAP = 0.6, 4
"""Shapes that part faster than the first cross steeply, and then touch for under 4 `tol`."""

TANGENCY_ORDER = 9
"""The highest order of a tangency between two cubics. Against a line it is at most the degree."""

TOLS_PER_ORDER = 2.5
"""At a tangency of order k, the length within `tol` times the rate of parting at its ends is
2 k `tol`. This is over 2 since the ends are found only roughly."""


RELATIVE_JOIN_TOL = 1e-6
"""By default, ends this close are meant to meet. It is a share of their collection's diagonal."""

WOBBLE = 4
"""Along an overlap that is only fitted, the slope may be this many times its median."""


def is_parallel(sine: float, size: float, tol: float) -> bool:
    """Tell whether an angle is none: over the whole `size`, it parts the shapes by under `tol`."""
    return sine * size <= tol


def contact_kind(corner: bool, flattest: float, steepest: float, size: float, tol: float) -> int:
    """Return the kind of a set that is no overlap, from its least and its greatest sine.

    `corner` tells that a shape has no tangent somewhere in it. `size` is the smaller diagonal.
    """
    if corner:
        return CORNER
    tangent = is_parallel(flattest, size, tol) or flattest < STEADY * steepest
    return TANGENT if tangent else TRANSVERSAL


@inlined
def outlasts_tangency(extent: float, parting: float, tol: float, degree: int) -> bool:
    """Tell whether a set stays in contact for longer than a crossing or a tangency could.

    extent: its length.
    parting: the slower of the rates, per length, at which the gap grows at its two ends. That is 1
        at an end where the curve stops.
    """
    order = max(TANGENCY_ORDER, degree)
    return parting > STEEP or extent * parting > TOLS_PER_ORDER * order * tol


@inlined
def is_overlap(shared: float, extent: float, parting: float, tol: float, degree: int) -> bool:
    """Tell whether a set is an overlap. `shared` is its length without the ends that part."""
    return shared > SHORTEST_OVERLAP * tol and outlasts_tangency(extent, parting, tol, degree)


def running_slope(steps: Sequence[tuple[float, float]], extent: float, tol: float) -> float:
    """Return the slope up to which two shapes still run along each other, and do not yet part.

    steps: the slope and the length of each part of a set.
    """
    slopes, lengths = np.array(sorted(steps)).T
    median = float(slopes[lengths.cumsum().searchsorted(lengths.sum() / 2)])
    # A straight stretch that stays within `tol` cannot be steeper than the first of these.
    return min(max(2 * tol / extent, WOBBLE * median), STEEP / 2)
