"""A curve as the lines, arcs and polynomial Bezier curves that drawing formats hold."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from cadroots.bernstein.vectorised import chebyshev_basis
from cadroots.errors import InputError
from cadroots.geometry.curve.approximation import (
    approximate,
    chord_bound,
    distance_bound,
    halves,
    hermite_cubic,
    net_of,
    points_of,
    standard_form,
)
from cadroots.geometry.curve.nurbs import Curve
from cadroots.geometry.curve.recognition import (
    EllipticArc,
    as_arc,
    as_quadratic,
    continued,
    principal_axes,
)
from cadroots.geometry.pieces import Frame, curve_pieces
from cadroots.geometry.tolerance import RELATIVE_TOL, coordinate_rounding
from cadroots.numerics.arrays import Floats
from cadroots.numerics.checks import as_count, as_positive

APPROXIMATION_TOL = 1e-6
"""Of a curve's diagonal: a micrometre in a metre."""

RECOGNITION_STEPS = 4
"""Each may move an arc: lowering the degree, rounding to a circle, joining, and a new start."""


@dataclass(frozen=True, eq=False)
class DrawingSegment:
    """A stretch of a curve, in the curve's direction.

    kind: "lines", "circle", "ellipse" (arcs of them, or whole), "bezier", or "other".
    points: (n, d) the vertices of lines; the control points of a chain of Bezier curves, of which
        neighbours share one; or else the two ends.
    params: the curve's parameters at the two ends.
    degree: of the Bezier curves.
    error: a bound on the distance from the curve if this is an approximation, and otherwise 0.
    radii, sweep: an arc is `center + radii[0] cos a + radii[1] sin a` for a from 0 to `sweep`,
        which is exactly 2 pi if it is closed.
    """

    kind: Literal["lines", "circle", "ellipse", "bezier", "other"]
    points: Floats
    params: tuple[float, float]
    degree: int = 1
    error: float = 0.0
    radii: Floats = None  # type: ignore[assignment]
    sweep: float = 0.0

    @property
    def center(self) -> Floats:
        """(d,) the centre of an arc."""
        return self.points[0] - self.radii[0]

    @property
    def axes(self) -> tuple[Floats, Floats, float]:
        """The major and the minor radius of an arc as vectors, and its start angle between them."""
        (major, minor), start = principal_axes(self.radii)
        return major, minor, start

    @property
    def counterclockwise(self) -> bool:
        """Whether an arc turns from +x towards +y."""
        (a, b), (c, d) = self.radii[:, :2] / abs(self.radii).max()
        return bool(a * d > b * c)

    def divided(self, count: int) -> Floats:
        """Return the count + 1 points that divide an arc into equal angles."""
        arc = EllipticArc(self.points[0], self.radii, self.sweep, self.kind == "circle")
        points = arc.at(np.linspace(0, self.sweep, count + 1))
        points[[0, -1]] = self.points
        return points


def segments(
    curve: Curve,
    *,
    degree: int | None = 3,
    arcs: Literal["ellipses", "circles"] | None = "ellipses",
    tol: float | None = None,
) -> list[DrawingSegment]:
    """Return a curve as lines, arcs and polynomial Bezier curves. For writers and converters.

    degree: the highest that the target holds: 1, or 3 and above. What fits nothing else is
        approximated by lines or cubics. With None it is returned as the kind "other" instead.
    arcs: which arcs the target holds.
    tol: the greatest distance of an approximation; by default 1e-6 of the curve's diagonal.
    """
    if not isinstance(curve, Curve):
        raise InputError(f"curve must be a cadroots Curve, got {type(curve).__name__}")
    if degree is not None and as_count(degree, "degree") in (0, 2):
        raise InputError(f"degree must be 1, at least 3, or None, got {degree}")
    if arcs not in ("ellipses", "circles", None):
        raise InputError(f"arcs must be 'ellipses', 'circles' or None, got {arcs!r}")
    cutter = _Cutter(curve, degree, arcs, None if tol is None else as_positive(tol, "tol"))
    return cutter.segments()


@dataclass
class _Span:
    """A span's segment, and in local coordinates the quadratic and the arc that it is."""

    segment: DrawingSegment
    quadratic: Floats | None = None
    arc: EllipticArc | None = None


class _Cutter:
    """Local coordinates have a span's start as origin. `same`, `tol` and `rounding` are local."""

    def __init__(self, curve: Curve, degree: int | None, arcs: str | None, tol: float | None):
        self.curve, self.degree, self.arcs = curve, degree, arcs
        bounds = curve.bounds
        self.frame = Frame.around(bounds)
        self.unit = unit = self.frame.unit
        self.spans = points, weights, _ = self._bezier_spans()
        # Light control points may lie far out, so the size is that of points on the curve.
        nets = net_of((points - self.frame.origin) / unit, weights)
        samples = points_of(
            chebyshev_basis(curve.degree, 2 * curve.degree + 1)[1] @ standard_form(nets)
        )
        diagonal = math.hypot(*np.ptp(samples, axis=(0, 1)))
        self.rounding = coordinate_rounding(float(abs(bounds).max())) / unit
        least = RECOGNITION_STEPS * self.rounding
        self.tol = max(APPROXIMATION_TOL * diagonal, least) if tol is None else tol / unit
        if self.tol < least and curve.degree > 1:
            raise InputError(
                f"tol {tol:g} is lost in the rounding of the coordinates; "
                f"it must be above {least * unit:.3g}"
            )
        self.same = max(min(RELATIVE_TOL * diagonal, self.tol) / RECOGNITION_STEPS, self.rounding)

    def segments(self) -> list[DrawingSegment]:
        curve = self.curve
        points, weights, ranges = self.spans
        breaks = np.flatnonzero((points[1:, 0] != points[:-1, -1]).any(axis=1)) + 1
        if curve.degree == 1:
            return [
                DrawingSegment(
                    "lines", np.vstack([run[0, :1], run[:, 1]]), (ends[0, 0], ends[-1, 1])
                )
                for run, ends in zip(
                    np.split(points, breaks), np.split(ranges, breaks), strict=True
                )
            ]
        controls = points.reshape(-1, curve.dimension)
        if not len(breaks) and chord_bound((controls - controls[0]) / self.unit) <= self.same:
            return [DrawingSegment("lines", controls[[0, -1]], curve.domain)]
        spans = [
            span
            for own, own_weights, (lo, hi) in zip(points, weights, ranges.tolist(), strict=True)
            for span in self._recognised(own, own_weights, (lo, hi))
        ]
        return self._joined(spans)

    def _bezier_spans(self) -> tuple[Floats, Floats, Floats]:
        """Return each span's control points, positive weights and range. Exact ones stay exact."""
        curve, p = self.curve, self.curve.degree
        knots, controls = curve.knots, curve.control_points
        last = p + np.flatnonzero(np.diff(knots[p:-p]))
        rows = last[:, None] + np.arange(-p, 1)
        points = controls[rows]
        weights = np.ones(rows.shape) if curve.weights is None else abs(curve.weights)[rows]
        # A span begins or ends at a control point where its knot is there `degree` times.
        exact = np.column_stack(
            [knots[last - p + 1] == knots[last], knots[last + 1] == knots[last + p]]
        )
        if not exact.all():
            nets, ends = curve_pieces(curve._spline, self.frame).nets, points[:, [0, -1]]
            cut = ~exact.all(axis=1)
            points[cut] = self.frame.origin + self.unit * points_of(nets[cut])
            weights[cut] = 1.0 if curve.weights is None else nets[cut, :, -1]
            points[:, [0, -1]] = np.where(exact[..., None], ends, points[:, [0, -1]])
            smooth = np.flatnonzero(~exact[1:, 0])
            points[smooth + 1, 0] = points[smooth, -1]
        return points, weights / weights[:, :1], knots[last[:, None] + np.arange(2)]

    def _recognised(
        self, points: Floats, weights: Floats, params: tuple[float, float], whole: bool = True
    ) -> Iterator[_Span]:
        """Yield the simplest form of a span that the target holds."""
        local, ends = (points - points[0]) / self.unit, points[[0, -1]]
        net, rational = net_of(local, weights), bool((weights != weights[0]).any())
        if chord_bound(local) <= self.same:
            yield _Span(
                DrawingSegment("lines", ends, params), standard_form(net) if len(net) == 3 else None
            )
            return
        quadratic = as_quadratic(net, self.same) if rational else None
        if (
            self.arcs
            and quadratic is not None
            and (arc := as_arc(quadratic, self.same, self.arcs == "ellipses"))
        ):
            yield _Span(self._arc_segment(arc, ends, params), quadratic, arc)
            return
        if self.arcs and rational and whole:
            # An arc of half a turn or more is no quadratic with positive weights; its halves are.
            two = halves(net[None])
            parts = points[0] + self.unit * points_of(two)
            parts[0, 0], parts[1, 0], parts[1, -1] = points[0], parts[0, -1], points[-1]
            middle = params[0] / 2 + params[1] / 2
            spans = [
                *self._recognised(parts[0], two[0, :, -1], (params[0], middle), False),
                *self._recognised(parts[1], two[1, :, -1], (middle, params[1]), False),
            ]
            if all(span.arc for span in spans):
                yield from spans
                return
        if self.degree is None or not whole:
            yield _Span(DrawingSegment("other", ends, params), quadratic)
        else:
            yield _Span(self._polynomial(points, net, params, self.degree), quadratic)

    def _polynomial(
        self, points: Floats, net: Floats, params: tuple[float, float], highest: int
    ) -> DrawingSegment:
        """Return a curved span as one Bezier curve of the lowest degree, or else approximate it."""

        def placed(local: Floats) -> Floats:
            return np.vstack([points[0], points[0] + self.unit * local[1:-1], points[-1]])

        if highest == 1:
            chain, error = approximate(net, 1, self.tol - self.rounding)
            return DrawingSegment(
                "lines", placed(chain), params, 1, (error + self.rounding) * self.unit
            )
        net, degree = standard_form(net), len(net) - 1
        if degree > 2:
            cubic, distance = hermite_cubic(net)
            parabola = np.array([cubic[0], 0.75 * (cubic[1] + cubic[2]) - cubic[3] / 4, cubic[3]])
            if distance_bound(net, net_of(parabola, 1.0)) <= self.same:
                return DrawingSegment("bezier", placed(parabola), params, 2)
            if degree > 3 and distance <= self.same:
                return DrawingSegment("bezier", placed(cubic), params, 3)
        if degree <= highest and distance_bound(net, net_of(points_of(net), 1.0)) <= self.same:
            return DrawingSegment("bezier", points, params, degree)
        chain, error = approximate(net, 3, self.tol - self.rounding)
        return DrawingSegment(
            "bezier", placed(chain), params, 3, (error + self.rounding) * self.unit
        )

    def _arc_segment(
        self, arc: EllipticArc, ends: Floats, params: tuple[float, float]
    ) -> DrawingSegment:
        kind: Literal["circle", "ellipse"] = "circle" if arc.circular else "ellipse"
        return DrawingSegment(kind, ends, params, radii=arc.radii * self.unit, sweep=arc.sweep)

    def _joined(self, spans: list[_Span]) -> list[DrawingSegment]:
        """Join the spans of each arc. Wide ones lead, because they fix their ellipse best."""
        free: list[_Span | None] = list(spans)
        joined: dict[int, DrawingSegment] = {}
        for seed in sorted(range(len(spans)), key=lambda i: -spans[i].segment.sweep):
            span, free[seed] = free[seed], None
            if span is not None:
                joined[seed] = self._grown(span, span.arc, seed, free) if span.arc else span.segment
        return [joined[seed] for seed in sorted(joined)]

    def _grown(
        self, span: _Span, arc: EllipticArc, seed: int, free: list[_Span | None]
    ) -> DrawingSegment:
        """Extend an arc both ways over the spans that go on along it, and take them from `free`."""
        angles, outer = {1: arc.sweep, -1: 0.0}, {1: span.segment, -1: span.segment}
        whole_turn = math.tau + self.same / abs(arc.radii).max()
        for way in (1, -1):
            i = seed + way
            while 0 <= i < len(free) and (other := free[i]) and other.quadratic is not None:
                if (outer[way].points[::way][-1] != other.segment.points[::way][0]).any():
                    break
                shift = (other.segment.points[0] - span.segment.points[0]) / self.unit
                moved = net_of(points_of(other.quadratic) + shift, other.quadratic[:, -1])
                angle = continued(arc, angles[way], moved, way, self.same)
                if angle is None or abs(angle - angles[-way]) > whole_turn:
                    break
                angles[way], outer[way], free[i] = angle, other.segment, None
                i += way
        ends, sweep = np.array([outer[-1].points[0], outer[1].points[-1]]), angles[1] - angles[-1]
        if sweep > math.pi and math.hypot(*(ends[1] - ends[0])) <= self.same * self.unit:
            sweep = math.tau
        params = outer[-1].params[0], outer[1].params[1]
        radii = arc.radii_at(angles[-1]) * self.unit
        return replace(span.segment, points=ends, params=params, radii=radii, sweep=sweep)
