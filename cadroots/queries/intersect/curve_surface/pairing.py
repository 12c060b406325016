"""One span of a curve against one sheet of a target, a patch or a face; and their contacts."""

import copy
import math
from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from typing import Annotated, Any, NamedTuple

import numpy as np

from cadroots.numerics.arrays import Floats, Records, Triple, dtype_of
from cadroots.numerics.boxes import from_unit_box
from cadroots.numerics.rounding import UNIT_ROUNDOFF
from cadroots.numerics.vectors import Vector
from cadroots.results.intersections import TRANSVERSAL
from cadroots.results.trace import SearchLog

Foot = tuple[float, ...]

GAP_RESOLUTION = 1 / 16
"""The share of the tolerance to which the gap is resolved."""

FINEST_RANGE = UNIT_ROUNDOFF / 16
"""A range of a parameter this narrow is not divided."""


UNPROVABLE_GAP = 8
"""Where a gap at the level of rounding cannot be proved, as beside a pole, the tolerance of that
pairing is raised to this many times its rounding. Planes can prove any gap beyond that."""


class Sample(NamedTuple):
    """How the span lies against the sheet at its parameter s in [0, 1]. Lengths are local.

    gap: the distance between them. height: its signed part along the sheet's normal.
    slope: the sine between the curve and what is nearest to it, the sheet or an edge of it; 1 for
        a vertex. The gap changes no faster than this, per length.
    sine: of the angle from the sheet to the curve. speed: of the curve.
    foot: the nearest (u, v) of a patch; empty for a face.
    strength: log2 of the length of a face's gradient, up to a constant; 0 for a patch.
    """

    s: float
    gap: float
    height: float
    slope: float
    sine: float
    speed: float
    foot: Foot
    point: Vector
    direction: Vector
    normal: Vector
    strength: float = 0.0

    @property
    def rate(self) -> float:
        """How fast the gap can change with s."""
        return self.slope * self.speed


class Rim(NamedTuple):
    """Samples along a part of a span that is close to one edge of a sheet's trims or walls."""

    edge: "Pairing"
    samples: list[Sample]


class Unseparated(NamedTuple):
    """A range of s that could not be proved out of contact, and the sample at its middle."""

    low: float
    high: float
    sample: Sample
    in_contact: bool  # and not merely too close for a proof


class Pairing(ABC):
    """The unknowns are s and then the foot, each on [0, 1].

    span, sheet: the span's number in its curve, and the sheet's in its target.
    ranges: (n, 2) the caller's parameters at 0 and 1 of each unknown.
    tol: the distance of contact. It is never below `noise`, the error of a sample's gap.
    rounding: a bound on how far rounding moves the span or the sheet in `system`.
    size: the diagonal of the smaller of the curve and the target.
    degree: a measure of how often the gap can turn.
    order: the higher of their degrees, which bounds the order of a tangency with a line.
    has_trims: whether trims or walls may cut the sheet where the span is.
    rims: None if samples measure the whole sheet. Otherwise they measure what its trims leave, and
        these are the places where that matters.
    """

    span: int
    sheet: int
    ranges: Floats
    tol: float
    noise: float
    rounding: float
    size: float
    degree: int
    order: int
    has_trims: bool
    rims: list[Rim] | None = None

    @abstractmethod
    def system(self, box: Floats, tol: float) -> tuple[Floats, Floats]:
        """Return Bernstein coefficients and radii on an (n, 2) box.

        Wherever the exact gap is at most `tol`, some system within the radii has a root.
        """

    @abstractmethod
    def measure(self, s: float, foot: Foot) -> Sample:
        """Measure at s, looking for the nearest point of the whole sheet from `foot`."""

    @abstractmethod
    def prove_separation(self, low: float, high: float, log: SearchLog) -> Unseparated | None:
        """Prove that the gap is above `clearance` for s in [low, high], or say where it may not be.

        That is where the gap is under `tol` by its `GAP_RESOLUTION`, or where floats cannot tell.
        """

    @abstractmethod
    def edges(self, tol: float) -> Iterable["Pairing"]:
        """Return pairings that are within `tol` wherever the span is so of a trim or a wall."""

    @abstractmethod
    def to_trimmed(self, sample: Sample, rims: list[Rim]) -> Sample:
        """Return a sample as measured to the part of the sheet that is not trimmed away."""

    @abstractmethod
    def box_inside_trims(self, box: Floats) -> bool:
        """Tell whether all of an (n, 2) box is proved to be on the part that the trims leave."""

    @abstractmethod
    def has_crease(
        self, best: Sample, sheets: Sequence[tuple[Any, list[Sample]]], rounding: float
    ) -> bool:
        """Tell whether the target lacks a tangent plane in a contact: an edge, an apex or a node.

        best: this pairing's sample that stands for the contact.
        sheets: the contact's pairings with their samples, this one first.
        rounding: how far the input may have been rounded.
        """

    @abstractmethod
    def breadth(self) -> float:
        """Return the least extent of the span and the sheet. Rounding turns them by its share."""

    def probe(self, s: float, foot: Foot) -> Sample:
        """Measure at s, with or without the trims: see `rims`."""
        sample = self.measure(s, foot)
        return sample if self.rims is None else self.to_trimmed(sample, self.rims)

    def trimmed(self, rims: list[Rim]) -> "Pairing":
        """Return the same pairing, measuring to what the trims leave."""
        trimmed = copy.copy(self)
        trimmed.rims = rims
        return trimmed

    @property
    def clearance(self) -> float:
        """The gap that a discarded part is proved to exceed. It leaves room for the proof."""
        return max((1 - 2 * GAP_RESOLUTION) * self.tol - self.noise - 5 * self.rounding, 0.0)

    def touches(self, sample: Sample) -> bool:
        """Tell whether the gap is within `tol` at the sample, or between it and the next float."""
        return sample.gap <= self.tol + sample.rate * UNIT_ROUNDOFF

    def params(self, sample: Sample) -> list[float]:
        """Return the caller's parameters of a sample."""
        local = zip((sample.s, *sample.foot), self.ranges.tolist(), strict=True)
        return [high if x == 1 else min(low + x * (high - low), high) for x, (low, high) in local]

    def enclosing(self, boxes: Floats) -> Floats:
        """Return boxes of the caller's parameters that hold (..., n, 2) boxes of the unknowns."""
        return from_unit_box(self.ranges, boxes)


def nearest_foot(samples: list[Sample], s: float) -> Foot:
    """Return the foot of the nearest to s of some sorted samples, to start a probe from."""
    k = bisect_left(samples, s, key=lambda sample: sample.s)
    return min(samples[max(k - 1, 0) : k + 1], key=lambda sample: abs(sample.s - s)).foot


def path_length(samples: list[Sample]) -> float:
    """Return the length of the polyline through the samples."""
    points = [sample.point for sample in samples]
    return sum(map(math.dist, points, points[1:]))


class ContactRow:
    """The parameters are t, u and v. On a face, u and v stay NaN."""

    kind: int
    certified: bool
    point: Triple
    params: Triple
    enclosure: Annotated[Floats, np.float64, 3, 2]


CONTACT_ROW = dtype_of(ContactRow)
_CROSSING = np.array([(TRANSVERSAL, True, np.nan, np.nan, np.nan)], CONTACT_ROW)


def crossing_rows(count: int) -> Records:
    """Return rows of certified crossings whose numbers are still to be filled in."""
    return _CROSSING.repeat(count)
