"""The gap along a part of a span that runs close to a sheet, and its intervals of contact.

Subdivision cannot separate what nearly coincides. So here the gap is traced as a function of
the one parameter s, from its values and rates, and the search leaves the part out. Samples prove
nothing: what they find out of contact is discarded only on a proof, by `Pairing.prove_separation`.
"""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from cadroots.numerics.arrays import Floats
from cadroots.numerics.boxes import GOLDEN_SECTION
from cadroots.numerics.rounding import UNIT_ROUNDOFF
from cadroots.queries.intersect.curve_surface.pairing import (
    FINEST_RANGE,
    GAP_RESOLUTION,
    Pairing,
    Sample,
    nearest_foot,
    path_length,
)

CLOSE = 1e-8
"""As a share of the size: see `closeness`."""

SAMPLES_PER_DEGREE = 6
"""The longest stride is the span divided by this and by the degree: several to a turn."""

MAX_SAMPLES = 4000
"""Beyond this, only intervals with a change of sign or of contact are refined."""


@dataclass
class ContactInterval:
    """A connected part of a span that is within the tolerance of a sheet.

    low, high: its ends in s.
    samples: in order; for a proved crossing, the root alone.
    parting: the slopes at which it leaves the tolerance at its two ends; 1 where the span stops.
    proof: a box that holds exactly one root, if one is known.
    """

    pairing: Pairing
    low: float
    high: float
    samples: list[Sample]
    parting: tuple[float, float] = (1.0, 1.0)
    proof: Floats | None = None

    def at(self, s: float) -> Sample:
        """Return the sample at s."""
        return self.pairing.probe(s, nearest_foot(self.samples, s))

    def least(self, value: Callable[[Sample], float], enough: float) -> Sample:
        """Return the sample of least value, refined between its neighbours."""
        samples = self.samples
        i = min(range(len(samples)), key=lambda i: value(samples[i]))
        low, high = samples[max(i - 1, 0)].s, samples[min(i + 1, len(samples) - 1)].s
        start = polished(self.pairing, samples[i], low, high) if value is gap_of else samples[i]
        return golden_section(self.pairing, (low, high), start, value, enough)

    @cached_property
    def best(self) -> Sample:
        """The sample of least gap. An end of the span is preferred if it is as good."""
        if self.proof is not None and len(self.samples) == 1:
            return self.samples[0]
        noise = self.pairing.noise
        best = self.least(gap_of, noise / 16)
        ends = self.samples[0], self.samples[-1]
        return next((x for x in ends if x.s in (0, 1) and x.gap <= best.gap + noise), best)


class TracedPart(NamedTuple):
    """A part of the span from `low` to `high` that has been traced.

    clear: the ranges of s in it that are outside the intervals.
    """

    low: float
    high: float
    intervals: list[ContactInterval]
    clear: list[tuple[float, float]]


def closeness(pairing: Pairing) -> float:
    """Return the gap below which a part is traced rather than searched.

    A search cannot exclude a gap under about twice the tolerance and rounding. Above that, it needs
    boxes as small as the gap's square root, so some 10^4 of them in a row at CLOSE.
    """
    return 3 * (pairing.tol + pairing.rounding) + CLOSE * pairing.size


def gap_of(sample: Sample) -> float:
    return sample.gap


def golden_section(
    pairing: Pairing,
    bracket: tuple[float, float],
    seed: Sample,
    value: Callable[[Sample], float],
    enough: float,
) -> Sample:
    """Return a sample of least value in a range of s, or the first that is small enough."""
    (low, high), best = bracket, seed
    for end in bracket:
        if value(best) > enough and value(sample := pairing.probe(end, seed.foot)) < value(best):
            best = sample
    while value(best) > enough:
        far = low if best.s - low > high - best.s else high
        s = best.s + GOLDEN_SECTION * (far - best.s)
        if s in (best.s, far) or high - low < FINEST_RANGE:
            break
        other = pairing.probe(s, best.foot)
        if value(other) < value(best):
            best, other = other, best
        low, high = (other.s, high) if other.s < best.s else (low, other.s)
    return best


def trace_gap(pairing: Pairing, seed: Sample, low: float = 0.0, high: float = 1.0) -> TracedPart:
    """Return the close part around a sample, within [low, high]."""
    samples = [*_walk(pairing, seed, low)[::-1], seed, *_walk(pairing, seed, high)]
    return trace_between(pairing, samples)


def trace_between(pairing: Pairing, samples: list[Sample]) -> TracedPart:
    """Return the part that sorted samples cover."""
    samples = _refined(pairing, samples)
    runs: list[list[int]] = []
    for i, sample in enumerate(samples):
        if pairing.touches(sample):
            if runs and _joined(pairing, samples[runs[-1][1] : i + 1]):
                runs[-1][1] = i
            else:
                runs.append([i, i])
    intervals = []
    for first, last in runs:
        run = samples[first : last + 1]
        parting = _parting(samples, first, first - 1), _parting(samples, last, last + 1)
        intervals.append(ContactInterval(pairing, run[0].s, run[-1].s, run, parting))
    ends = [0]
    for first, last in runs:
        # An interval takes in the step to its neighbour if floats cannot divide that step.
        before, after = max(first - 1, 0), min(last + 1, len(samples) - 1)
        ends.append(before if samples[first].s - samples[before].s <= UNIT_ROUNDOFF else first)
        ends.append(after if samples[after].s - samples[last].s <= UNIT_ROUNDOFF else last)
    s = [samples[i].s for i in (*ends, -1)]
    clear = [
        (low, high) for low, high in zip(s[::2], s[1::2], strict=True) if low < high or not runs
    ]
    return TracedPart(s[0], s[-1], intervals, clear)


def _parting(samples: list[Sample], last: int, outside: int) -> float:
    """Return the slope between the last sample of a run and the next, which may be past an edge."""
    if not 0 <= outside < len(samples):
        return 1.0 if samples[last].s in (0, 1) else samples[last].slope
    return max(samples[last].slope, samples[outside].slope)


def _walk(pairing: Pairing, seed: Sample, end: float) -> list[Sample]:
    """Step towards `end` until the gap is well above `closeness`."""
    close = closeness(pairing)
    longest = 1 / (SAMPLES_PER_DEGREE * pairing.degree)
    stride = min(max(close / seed.rate, 2 * UNIT_ROUNDOFF), longest) if seed.rate else longest
    stride = min(stride, math.sqrt(UNIT_ROUNDOFF))  # a tangency has no rate, yet may be this short
    samples, here, overshot = [], seed, False
    while here.s != end and here.gap <= 2 * close:
        s = end if abs(end - here.s) <= stride else here.s + math.copysign(stride, end - here.s)
        if s == here.s or stride < FINEST_RANGE:
            break
        sample = pairing.probe(s, here.foot)
        if sample.gap <= 4 * close:
            samples.append(here := sample)
        else:
            overshot = True
        stride = stride / 2 if overshot else min(3 * stride, longest)
    return samples


def _refined(pairing: Pairing, samples: list[Sample]) -> list[Sample]:
    """Add samples until between any two the gap stays on one side of `tol`, or barely changes."""
    tol = pairing.tol
    pending = deque(pairwise(samples))
    while pending:
        a, b = pending.popleft()
        change = max(max(a.rate, b.rate) * (b.s - a.s), abs(a.gap - b.gap) - pairing.noise)
        least, most = sorted((a.gap, b.gap))
        if least == math.inf:  # both are trimmed away
            continue
        if least - change > tol or most + change / 2 <= tol or change <= GAP_RESOLUTION * tol:
            continue
        crossed = least <= tol < most or (tol < least and a.height * b.height < 0)
        s = (a.s + b.s) / 2
        resolved = not a.s < s < b.s or b.s - a.s < FINEST_RANGE
        if not resolved and (crossed or len(samples) < MAX_SAMPLES):
            samples.append(middle := pairing.probe(s, (a if a.gap < b.gap else b).foot))
            pending += (a, middle), (middle, b)
    return sorted(samples)


def _joined(pairing: Pairing, samples: list[Sample]) -> bool:
    """Tell whether the samples between two in contact part them by no more than noise."""
    hovering = all(sample.gap <= pairing.tol + pairing.noise for sample in samples[1:-1])
    return hovering or path_length(samples) <= pairing.tol


def polished(pairing: Pairing, sample: Sample, low: float, high: float) -> Sample:
    """Take Newton steps towards a crossing, within [low, high], for as long as they help."""
    while slope := sample.sine * sample.speed:
        s = min(max(sample.s - sample.height / slope, low), high)
        if s == sample.s or not (closer := pairing.probe(s, sample.foot)).gap < sample.gap / 2:
            break
        sample = closer
    return sample


def bisect(
    pairing: Pairing, a: Sample, b: Sample, like_a: Callable[[Sample], bool]
) -> tuple[Sample, Sample]:
    """Return the two samples between a and b across which a property of a stops holding."""
    while abs(b.s - a.s) > UNIT_ROUNDOFF:
        middle = pairing.probe((a.s + b.s) / 2, a.foot)
        a, b = (middle, b) if like_a(middle) else (a, middle)
    return a, b
