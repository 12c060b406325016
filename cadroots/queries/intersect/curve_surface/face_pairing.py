"""A span of a curve against a face of an `Implicit` or a `Solid`, in exact arithmetic."""

import copy
import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from cadroots.bernstein.scaled import binomial_form, evaluate_forms, restrict_forms
from cadroots.geometry.curve.exact_span import ExactSpan
from cadroots.geometry.curve.nurbs import Curve
from cadroots.geometry.pieces import Frame, Pieces
from cadroots.geometry.tolerance import is_kink
from cadroots.numerics.arrays import Bools, Floats
from cadroots.numerics.rounding import SECOND_ORDER, UNDERFLOW, UNIT_ROUNDOFF
from cadroots.queries.contact_rules import LEVEL_SAMPLES
from cadroots.queries.intersect.curve_surface.faces import Face
from cadroots.queries.intersect.curve_surface.gap_tracing import golden_section
from cadroots.queries.intersect.curve_surface.pairing import (
    FINEST_RANGE,
    GAP_RESOLUTION,
    Foot,
    Pairing,
    Rim,
    Sample,
    Unseparated,
)
from cadroots.queries.intersect.curve_surface.patch_distance import net_extents, span_motion
from cadroots.queries.intersect.curve_surface.span_search import SpanSearch
from cadroots.queries.intersect.curve_surface.walls import beyond_walls
from cadroots.results.trace import SearchLog


class ExactPiece(NamedTuple):
    """Span `number` of `pieces`, whose lengths are in `unit`."""

    exact: ExactSpan
    pieces: Pieces
    number: int
    unit: float


def face_pairings(
    curve: Curve,
    spans: Pieces,
    hard: Bools,
    frame: Frame,
    faces: list[Face],
    search: SpanSearch,
    pair: Callable[..., Pairing] | None = None,
) -> Iterator[Pairing]:
    """Yield the pairings that the spans' boxes do not rule out. Lengths are in the frame.

    Only the `hard` spans are tried. `pair` stands in for `FacePairing`.
    """
    tol = search.tol
    bounds = frame.origin + frame.unit * (spans.bounds + np.array([[-2 * tol], [2 * tol]]))
    bounds += 4 * np.array([[-1], [1]]) * np.spacing(np.abs(bounds).max(axis=1, keepdims=True))
    knots = curve.knots.searchsorted(spans.ranges[:, 0, 0], "right") - 1
    exact: dict[int, ExactPiece] = {}
    for sheet, face in enumerate(faces):
        missed = np.logical_or(*face.equation.signs(bounds)) | ~hard
        if missed.all():
            continue
        sides = [wall.signs(bounds) for wall in face.walls]
        for outside, _ in sides:
            missed |= outside
        for i in np.flatnonzero(~missed).tolist():
            if i not in exact:
                forms = ExactSpan(curve._spline, int(knots[i]))
                exact[i] = ExactPiece(forms, spans, i, frame.unit)
            near = [f for f, (_, inside) in zip(face.walls, sides, strict=True) if not inside[i]]
            yield (pair or FacePairing)(exact[i], sheet, face._replace(walls=near), tol, search)


class WalledPairing(Pairing):
    """A span against the zero set of an equation, within polynomial walls."""

    def __init__(self, span: ExactPiece, sheet: int, face: Face, tol: float, search: SpanSearch):
        self._along, self._face, self._search = span, face, search
        self._curve = span.pieces.nets[span.number].reshape(-1, 1, 4)
        self.span, self.sheet, self.has_trims = span.number, sheet, bool(face.walls)
        self.size, self.ranges = search.size, span.pieces.ranges[span.number]
        self.rounding = self.noise = UNIT_ROUNDOFF * span.pieces.reach + UNDERFLOW
        self.tol = max(tol, 4 * self.noise)

    def edges(self, tol: float) -> Iterator[Pairing]:
        for wall in map(copy.copy, self._walls):
            wall.tol = tol
            yield wall

    def to_trimmed(self, sample: Sample, rims: list[Rim]) -> Sample:
        sides = [wall.measure(sample.s, ()) for wall in self._walls]
        return beyond_walls(sample, sides, self.noise)

    def box_inside_trims(self, box: Floats) -> bool:
        forms = (restrict_forms(wall._forms[:, :1], *box[0].tolist()) for wall in self._walls)
        return all((form >= 0).all() for form in forms)

    def has_crease(
        self, best: Sample, sheets: Sequence[tuple[Any, list[Sample]]], rounding: float
    ) -> bool:
        if self._near_singular([best, *sheets[0][1]]):
            return True
        others = (samples[0].normal for other, samples in sheets if other.sheet != self.sheet)
        sines = (math.hypot(*np.cross(best.normal, normal)) for normal in others)
        return self._face.has_edges and any(is_kink(sine, 0.0) for sine in sines)

    def _near_singular(self, samples: list[Sample]) -> bool:
        """Tell whether the gradient changes by its own length within `tol` of where it is least.

        To first order, it then vanishes within `tol` of the curve.
        """
        weakest = min(samples, key=lambda x: x.strength)
        if 2.0 ** (weakest.strength - max(x.strength for x in samples)) < LEVEL_SAMPLES:
            ends = min(samples).s, max(samples).s
            weakest = golden_section(self, ends, weakest, lambda x: x.strength, -math.inf)
        if not any(weakest.normal):
            return True
        step = self.tol / weakest.speed if weakest.speed else 0.0
        for s in max(weakest.s - step, 0.0), min(weakest.s + step, 1.0):
            other = self.measure(s, ())
            # Two bits of growth settle it, and more could overflow.
            growth = 2.0 ** min(other.strength - weakest.strength, 2)
            if math.dist(np.multiply(other.normal, growth), weakest.normal) >= 1:
                return True
        return False

    def breadth(self) -> float:
        return net_extents(self._curve)[0]

    @cached_property
    def _walls(self) -> list["FacePairing"]:
        return [
            FacePairing(self._along, self.sheet, Face(wall, []), self.tol, self._search)
            for wall in self._face.walls
        ]


class FacePairing(WalledPairing):
    """The system is the face's polynomial f along the span. The gap is |f| / |grad f|."""

    def __init__(self, span: ExactPiece, sheet: int, face: Face, tol: float, search: SpanSearch):
        super().__init__(span, sheet, face, tol, search)
        equation = face.equation
        # The value is divided by the frame's unit, so that the gap comes out in local lengths.
        unit = Fraction(span.unit)
        self._forms = np.column_stack(
            [span.exact.compose(equation.terms, equation.degree, search.clock) * unit.denominator]
            + [
                span.exact.compose(g, equation.degree, search.clock) * unit.numerator
                for g in equation.gradient
            ]
        )
        self._columns = self._forms.T.tolist()
        self.degree = len(self._forms) - 1
        self.order = max(len(self._curve) - 1, equation.degree)

    def system(self, box: Floats, tol: float) -> tuple[Floats, Floats]:
        forms = restrict_forms(self._forms, *box[0].tolist())
        scale = np.abs(forms).max() or 1
        coefficients = (forms / (scale * binomial_form(self.degree)[:, None])).astype(float)
        # Each is correctly rounded, and a gradient is no longer than its longest coefficient.
        steepest = np.hypot.reduce(coefficients[:, 1:], axis=1).max()
        radius = (
            SECOND_ORDER * (UNIT_ROUNDOFF * np.abs(coefficients[:, 0]).max() + tol * steepest)
            + UNDERFLOW
        )
        return coefficients[None, :, 0], np.array([radius])

    def measure(self, s: float, foot: Foot) -> Sample:
        point, direction, speed = span_motion(self._curve, s)
        on_face = partial(Sample, s, speed=speed, foot=(), point=point, direction=direction)
        (value, *gradient), shift = evaluate_forms(self._columns, s)
        largest = max(map(abs, gradient))
        if not largest or abs(value) >> 1000 > largest:
            gap, nowhere = math.inf if value else 0.0, (0.0, 0.0, 0.0)
            height = -gap if value < 0 else gap
            return on_face(
                gap=gap, height=height, slope=0, sine=0, normal=nowhere, strength=-math.inf
            )
        x, y, z = (part / largest for part in gradient)
        length = math.hypot(x, y, z)
        normal, height = (x / length, y / length, z / length), value / largest / length
        sine = direction[0] * normal[0] + direction[1] * normal[1] + direction[2] * normal[2]
        slope, strength = abs(sine), math.log2(largest) + math.log2(length) - shift
        return on_face(
            gap=abs(height), height=height, slope=slope, sine=sine, normal=normal, strength=strength
        )

    def prove_separation(self, low: float, high: float, log: SearchLog) -> Unseparated | None:
        # A length is convex, so |f| > clearance |grad f| holds if it does for each coefficient.
        above, below = (x * x for x in self.clearance.as_integer_ratio())
        pending = [(low, high)]
        while pending:
            log.charge(1)
            low, high = pending.pop()
            forms = restrict_forms(self._forms, low, high)
            f, squares = forms[:, 0], forms * forms
            steep = squares[:, 0] * below <= squares[:, 1:].sum(axis=1) * above
            if ((f > 0).all() or (f < 0).all()) and not steep.any():
                continue
            middle = self.measure((low + high) / 2, ())
            resolved = not low < middle.s < high or high - low < FINEST_RANGE
            in_contact = middle.gap <= (1 - GAP_RESOLUTION) * self.tol
            if resolved or in_contact:
                return Unseparated(low, high, middle, in_contact)
            pending += (middle.s, high), (low, middle.s)
        return None
