"""Keeps a curve's contacts and overlaps with operands to the composite's boundary, and merges them.

Between neighbouring contacts and ends of overlaps, the curve meets no new face. So one point
decides for each such step.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from cadroots.geometry.base import prepared
from cadroots.geometry.composite import Composite
from cadroots.geometry.curve.nurbs import Curve
from cadroots.geometry.tolerance import KINK, coordinate_rounding, default_tol
from cadroots.numerics.arrays import Floats, Records
from cadroots.queries.contact_rules import SHORTEST_OVERLAP, STEEP
from cadroots.queries.contains.locator import Locator, probes_at
from cadroots.queries.contains.logic import BOUNDARY
from cadroots.queries.contains.solid_sides import FLUSH
from cadroots.results.intersections import CORNER, TANGENT, TRANSVERSAL
from cadroots.runtime.budget import Budget

_POLYLINE_STEPS = 32
"""For each span of a curve in an overlap."""


class Mark(NamedTuple):
    """A contact with an operand; or without a `kind`, an overlap or an end of one."""

    start: float
    end: float
    operand: Any
    kind: int = -1
    certified: bool = False
    enclosure: tuple[float, ...] = ()


class CurveOnComposite:
    """One curve and one composite. `tol` is the caller's, or None."""

    def __init__(self, curve: Curve, composite: Composite, tol: float | None) -> None:
        self.curve, self.locator = curve, prepared(composite, Locator)
        boxes = [box for box in (curve.bounds, composite.bounds) if box is not None]
        sizes, largest = [math.dist(*box) for box in boxes], float(np.abs(boxes[0]).max())
        self.rounding = coordinate_rounding(largest) or FLUSH
        self.tol = max(default_tol(min(sizes), 0.0) if tol is None else tol, self.rounding)
        # No operand was searched with a larger tolerance than the last of these.
        steps = math.log2(max(default_tol(sizes[0], 0.0), self.tol) / self.rounding)
        self.reaches = self.rounding * 2.0 ** np.arange(math.ceil(steps) + 2)

    def points(self, params: Any) -> Floats:
        """Return (k, 3) points of the curve."""
        points = self.curve.evaluate(np.clip(params, *self.curve.domain))
        return np.pad(points, [(0, 0), (0, 3 - points.shape[1])])

    def polyline(self, start: float, end: float) -> Floats:
        """Return points along a part of the curve, its knots among them."""
        knots = np.unique(np.r_[start, self.curve.knots, end].clip(start, end))
        steps = _POLYLINE_STEPS if self.curve.degree > 1 else 1
        return self.points(np.unique(np.linspace(knots[:-1], knots[1:], steps + 1)))

    def named(self, marks: list[Mark]) -> tuple[list[Mark], list[tuple[float, float]]]:
        """Return the contacts and the overlaps with the composite."""
        shared = [mark for mark in marks if mark.kind < 0]
        places = [mark for mark in marks if mark.kind >= 0]
        places += [Mark(t, t, mark.operand) for mark in shared for t in mark[:2]]
        places.sort(key=lambda mark: mark.start)
        t = np.array([mark.start for mark in places])
        probes = self._on_boundary(t, [mark.operand for mark in places])
        kept = probes["side"] == BOUNDARY

        along, middles = np.zeros(len(t) - 1, bool), t[:-1] / 2 + t[1:] / 2
        in_overlap = along.copy()
        for mark in shared:
            steps = np.flatnonzero((mark.start < middles) & (middles < mark.end))
            in_overlap[steps] = True
            sides = self._on_boundary(middles[steps], [mark.operand] * len(steps))["side"]
            along[steps] |= sides == BOUNDARY
        inner = t[:-1, None] + np.outer(np.diff(t), [0.25, 0.5, 0.75])
        near = self._probed(self.locator, inner.ravel(), self.tol, regular=False)["side"]
        short = np.linalg.norm(self.points(middles) - self.points(t[1:]), axis=1) <= self.tol
        touching = (near == BOUNDARY).reshape(-1, 3).all(axis=1) & (short | ~in_overlap)
        linked = along | (touching & kept[:-1] & kept[1:])

        contacts, overlaps = [], []
        for group in np.split(np.arange(len(t)), np.flatnonzero(~linked) + 1):
            steps = group[:-1][along[group[:-1]]]
            ends = (float(t[steps[0]]), float(t[steps[-1] + 1])) if len(steps) else None
            if ends and self._length(*ends) > SHORTEST_OVERLAP * self.tol:
                overlaps.append(ends)
            elif len(rows := group[kept[group]]):
                contacts.append(self._contact([places[k] for k in rows], probes.take(rows)))
        return contacts, overlaps

    def _length(self, start: float, end: float) -> float:
        return float(np.linalg.norm(np.diff(self.polyline(start, end), axis=0), axis=1).sum())

    def _contact(self, marks: list[Mark], probes: Records) -> Mark:
        """Make one contact of the places of a connected set."""
        mark = next((mark for mark in marks if mark.kind >= 0), marks[0])
        ends = [t for other in marks for t in (other.start, *other.enclosure)]
        enclosure = min(ends), max(ends)
        if len(marks) == 1 and mark.certified:
            # The proof carries over if no other face comes near the enclosure.
            reach = self._length(*enclosure) if enclosure[0] < enclosure[1] else 0.0
            around = self._probed(self.locator, [mark.start], reach + self.tol, regular=False)
            if around["faces"][0] == 1:
                return mark
        kind = mark.kind
        if probes["on_edge"].any():
            kind = CORNER
        elif kind < 0 or probes["faces"].max() > 1:  # the kinds may be those of hidden faces
            heading = self.curve.derivative(mark.start)
            rise = abs(heading @ probes["normal"][0, : len(heading)])
            least = STEEP if any(other.kind == TANGENT for other in marks) else KINK
            kind = TRANSVERSAL if rise > least * math.hypot(*heading) else TANGENT
        return mark._replace(kind=kind, certified=False, enclosure=enclosure)

    def _on_boundary(self, params: Floats, operands: Sequence[Any]) -> Records:
        """Classify points of the curve, each of which is within the tolerance of its operand.

        The least reach that holds the operand comes first, so that no wall thinner than `tol` is
        lost. Then `tol` itself finds the edges that the curve only passes.
        """
        reaches, rows_of = np.full(len(params), self.rounding), defaultdict(list)
        for row, operand in enumerate(operands):
            rows_of[operand].append(row)
        for operand, rows in rows_of.items():
            each = params[rows].repeat(len(self.reaches)), np.tile(self.reaches, len(rows))
            sides = self._probed(prepared(operand, Locator), *each, regular=False)["side"]
            reaches[rows] = 2 * self.reaches[(sides == BOUNDARY).reshape(len(rows), -1).argmax(1)]
        probes = self._probed(self.locator, params, reaches)
        missed = probes["side"] != BOUNDARY
        probes[missed] = self._probed(self.locator, params[missed], self.tol)
        return probes

    def _probed(self, locator: Locator, params: Any, reach: Any, regular: bool = True) -> Records:
        probes = probes_at(self.points(params), reach)
        locator.classify(probes, Budget(), regular=regular)
        return probes
