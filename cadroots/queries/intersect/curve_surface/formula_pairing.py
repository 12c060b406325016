"""A span of a curve against an `Implicit` whose equation is not polynomial.

The span is put into the expression, which becomes a function of the span's parameter and of a
displacement. The search of rays then finds its runs, and they are traced like any other contact.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from cadroots.algebra.expression import ExpressionGraph
from cadroots.geometry.curve.exact_span import ExactSpan
from cadroots.geometry.implicit.formula import Tree
from cadroots.geometry.tolerance import is_kink
from cadroots.numerics.arrays import Bools, Floats, Records
from cadroots.numerics.rounding import UNIT_ROUNDOFF
from cadroots.queries.intersect.curve_surface.face_pairing import ExactPiece, WalledPairing
from cadroots.queries.intersect.curve_surface.faces import Face
from cadroots.queries.intersect.curve_surface.gap_tracing import ContactInterval, trace_gap
from cadroots.queries.intersect.curve_surface.pairing import Foot, Pairing, Sample, Unseparated
from cadroots.queries.intersect.curve_surface.patch_distance import span_motion
from cadroots.queries.intersect.curve_surface.span_search import SpanSearch
from cadroots.queries.line_search.probes import SEARCH_LINE, highest_power
from cadroots.queries.line_search.walk import search_lines
from cadroots.ranges.tape import KINKED, MAY_HAVE_POLE, UNDEFINED, Tape, TapeBounds
from cadroots.results.trace import SearchLog

_TURNS = 8
"""Stands for the degree in spacing the samples of a trace. The search itself bounds each run."""

_STEEP_SINE = 2.0**-8
"""At a crossing this steep, the sine stays steady within the tolerance, and needs no tracing."""

_BANDS_PER_TOL = 2
"""The search's band is the sum of three terms, so at most sqrt(3) times the tolerance in length."""


class FormulaEquation:
    """An expression in x, y and z."""

    def __init__(self, tree: Tree) -> None:
        self.tree, self.tape = tree, Tape(tree.graph, [tree.top], 0)

    def signs(self, bounds: Floats) -> tuple[Bools, Bools]:
        """Tell on which of (k, 2, 3) bounds it is nowhere zero or above, and nowhere below."""
        values, _, states = self.tape.bounds(bounds.swapaxes(1, 2))
        nowhere = states[:, 0] == UNDEFINED
        return nowhere | (values[:, 0, 1] < 0), nowhere | (values[:, 0, 0] > 0)


class FormulaPairing(WalledPairing):
    """The gap is |f| / |grad f|. `runs` holds the `LineHit`s of the span, once it is searched."""

    runs: Records

    def __init__(self, span: ExactPiece, sheet: int, face: Face, tol: float, search: SpanSearch):
        super().__init__(span, sheet, face, tol, search)
        graph = ExpressionGraph()
        top = face.equation.tree.copy_into(graph, _displaced(graph, span.exact))
        self._tape = Tape(graph, [top], 3)
        self.degree = _TURNS * span.exact.degree
        self.order = max(span.exact.degree, highest_power(face.equation.tape))

    def search(self, log: SearchLog) -> None:
        """Find the runs: all else of the span is proved to have no root."""
        line, unit = np.zeros(1, SEARCH_LINE), self._along.unit
        line["direction"][0, 3] = line["end"] = 1.0
        line["slack"], line["finest"] = self.tol * unit, 8 * UNIT_ROUNDOFF
        line["size"] = self.size * unit
        line["speed"] = max(self.breadth(), self.tol) * unit
        self.runs = search_lines(self._tape, line, True, log.budget)
        log.count(int(line["steps"][0]))

    def system(self, box: Floats, tol: float) -> tuple[Floats, Floats]:
        raise TypeError("a formula has no Bernstein form; `FormulaSearch` never asks for one")

    def prove_separation(self, low: float, high: float, log: SearchLog) -> Unseparated | None:
        raise TypeError("`search` has proved all that there is to prove")

    def measure(self, s: float, foot: Foot) -> Sample:
        point, direction, speed = span_motion(self._curve, s)
        values, slopes, states = self._bounds(s, 0.0)
        low, high = values[0, 0].tolist()
        value = min(max(low, 0.0), high)  # zero wherever floats cannot tell
        # At a kink the slopes span those of both sides, and the steeper one is taken.
        x, y, z = (max(ends, key=abs) for ends in slopes[0, 0].tolist())
        length = math.hypot(x, y, z)
        if states[0, 0] <= KINKED and 0 < length < math.inf:
            normal, height = (x / length, y / length, z / length), value / length / self._along.unit
            sine, strength = float(np.dot(direction, normal)), math.log2(length)
        else:
            values, _, states = self._bounds(s, self.tol / _BANDS_PER_TOL)
            near = states[0, 0] < MAY_HAVE_POLE and values[0, 0, 0] <= 0 <= values[0, 0, 1]
            normal, height = (0.0, 0.0, 0.0), 0.0 if near else math.copysign(math.inf, value)
            sine, strength = 0.0, -math.inf
        gap, slope = abs(height), abs(sine)
        return Sample(s, gap, height, slope, sine, speed, (), point, direction, normal, strength)

    def has_crease(
        self, best: Sample, sheets: Sequence[tuple[Any, list[Sample]]], rounding: float
    ) -> bool:
        _, slopes, states = self._bounds(best.s, self.tol)
        if states[0, 0] == KINKED:
            spread, length = np.ptp(slopes[0, 0], axis=1), np.abs(slopes[0, 0]).max(axis=1)
            if not length.any() or is_kink(math.hypot(*spread) / math.hypot(*length), 0.0):
                return True
        return super().has_crease(best, sheets, rounding)

    def _bounds(self, s: float, reach: float) -> TapeBounds:
        reach *= self._along.unit
        return self._tape.bounds(np.array([[(-reach, reach)] * 3 + [(s, s)]]))


class FormulaSearch(SpanSearch):
    """Takes its roots and proofs from the runs of a `FormulaPairing`. Walls are polynomials."""

    def _untrimmed(self, pairing: Pairing) -> list[ContactInterval]:
        assert isinstance(pairing, FormulaPairing)
        pairing.search(self.log)
        return [interval for run in pairing.runs for interval in _intervals(pairing, run)]

    def prove(self, pairing: Pairing, sample: Sample) -> Floats | None:
        assert isinstance(pairing, FormulaPairing)
        for run in pairing.runs:
            if run["simple"] and run["around"][0] <= sample.s <= run["around"][1]:
                return np.array([run["proof"]])
        return None


def _intervals(pairing: FormulaPairing, run: Any) -> list[ContactInterval]:
    """Return the intervals of contact in one run."""
    (low, high), seed = run["around"].tolist(), pairing.measure(float(run["t"]), ())
    if run["simple"] and seed.slope > _STEEP_SINE and seed.rate:
        reach = pairing.tol / seed.rate
        start = min(seed.s - reach, run["proof"][0])
        end = max(seed.s + reach, run["proof"][1])
        if low < start and end < high:  # the run has one root, so any part around it is a proof
            proof = np.array([[start, end]])
            return [ContactInterval(pairing, start, end, [seed], (seed.slope, seed.slope), proof)]
    traced = trace_gap(pairing, seed, low, high).intervals
    if traced or (pairing.tol < seed.gap <= _BANDS_PER_TOL * pairing.tol and not run["simple"]):
        return traced
    # The gradient says nothing here, as at the edge of a root's domain, but the search does.
    return [ContactInterval(pairing, seed.s, seed.s, [seed._replace(gap=0.0, height=0.0)])]


def _displaced(graph: ExpressionGraph, span: ExactSpan) -> list[int]:
    """Return the span's coordinates at variable 3, moved by the variables 0 to 2."""
    s, n = graph.variable(3), span.degree
    rest = graph.total([graph.number(1), graph.negated(s)])
    powers = [[graph.number(1)] + [graph.power(x, k + 1) for k in range(n)] for x in (s, rest)]
    basis = [graph.times(powers[0][k], powers[1][n - k]) for k in range(n + 1)]

    def form(numbers: list[Fraction]) -> int:
        terms = (graph.times(graph.number(c), b) for c, b in zip(numbers, basis, strict=True) if c)
        return graph.total([graph.number(0), *terms])

    *columns, weights = ([Fraction(c, span.forms[0, 3]) for c in row] for row in span.forms.T)
    rational = any(w != math.comb(n, k) for k, w in enumerate(weights))
    divisor = graph.inverse(form(weights)) if rational else graph.number(1)
    coordinates = []
    for axis, column in enumerate(columns):
        # Taken from the span's start, a coordinate that does not change is exactly constant.
        offsets = [c - column[0] * w for c, w in zip(column, weights, strict=True)]
        way = graph.times(form(offsets), divisor) if any(offsets) else graph.number(0)
        coordinates.append(graph.total([way, graph.variable(axis), graph.number(column[0])]))
    return coordinates
