"""Curves against surfaces, implicit shapes and solids: from members to `Intersections`."""

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from cadroots.arrays import Floats
from cadroots.errors import BudgetExceeded, InputError
from cadroots.geometry.curve import Curve
from cadroots.geometry.implicit import Implicit
from cadroots.geometry.solid import Solid
from cadroots.geometry.surface import Surface
from cadroots.geometry.surface_patches import Frame, check_weight_ratio, curve_spans
from cadroots.queries.intersections import KINDS, Intersections, Overlap
from cadroots.queries.surfaces.face_pairing import Equation, Face, face_pairings
from cadroots.queries.surfaces.patch_pairing import patch_pairings
from cadroots.queries.surfaces.places import Contact, Shared, places
from cadroots.queries.surfaces.stretches import Searcher, Unfinished
from cadroots.schedule import Schedule
from cadroots.trace import FATES, Stats, Trace

RELATIVE_TOL, TOL_ULPS = 1e-10, 64
"""The default tolerance: this share of the smaller diagonal, or so many ulps if that is more."""

MAX_COMPOSED_DEGREE = 200
"""The degree of a curve times that of an implicit shape. Exact arithmetic costs its cube."""

Target = Surface | Implicit | Solid


class _Found(NamedTuple):
    """What one pair of members gave. `failure` says why it was not finished."""

    contacts: list[Contact]
    overlaps: list[Shared]
    frame: Frame
    searcher: Searcher
    failure: str | None


def intersect_members(
    firsts: Sequence[Any],
    seconds: Sequence[Any],
    *,
    paired: bool,
    tol: float | None,
    method: str,
    trace: bool,
    schedule: Schedule,
    max_boxes: int | None = None,
) -> Intersections:
    """Intersect a list of curves with a list of targets, in either order. None is skipped."""
    swapped = any(isinstance(member, Target) for member in firsts)
    curves, targets = (seconds, firsts) if swapped else (firsts, seconds)
    _check(curves, targets, "ba" if swapped else "ab")
    pairs = sorted(
        _candidates(curves, targets, paired, tol), key=lambda p: p[:: -1 if swapped else 1]
    )

    @functools.cache
    def faces(j: int) -> list[Face]:
        return [Face(Equation(f), list(map(Equation, fences))) for f, fences in targets[j]._faces()]

    def work(pair: tuple[int, int]) -> _Found:
        curve, target = curves[pair[0]], targets[pair[1]]
        sheets = None if isinstance(target, Surface) else faces(pair[1])
        searcher = Searcher(method, trace, schedule.expired, max_boxes)
        return _meet(curve, target, sheets, tol, searcher)

    found, spent, reason = [], 0, "the time limit was reached"
    for outcome in schedule.run(work, pairs):
        found.append(outcome)
        spent += outcome.searcher.iterations
        if max_boxes is not None and spent >= max_boxes:
            reason = f"max_boxes = {max_boxes} was reached"
            break
    table = _Table(curves, targets, swapped)
    result = table.result(pairs, found)
    if trace:
        result.trace = table.trace(pairs, found, method, (list(firsts), list(seconds)))
    failures = [x.failure for x in found if x.failure]
    if failures or len(found) < len(pairs):
        left = [pair for k, pair in enumerate(pairs) if k >= len(found) or found[k].failure]
        result.unvisited, result.unvisited_index = table.domains(left), table.index(left)
        reason = failures[0] if failures else reason
        raise BudgetExceeded(f"{reason}; {len(left)} pairs of members are unfinished", result)
    return result


def _check(curves: Sequence[Any], targets: Sequence[Any], names: str) -> None:
    for members, kind, name in (curves, Curve, names[0]), (targets, Target, names[1]):
        for member in members:
            if member is not None and not isinstance(member, kind):
                raise InputError(
                    f"{name}: cannot intersect a {type(member).__name__} here; one argument must "
                    "hold only curves, and the other only surfaces, implicit shapes or solids"
                )
    for i, curve in enumerate(curves):
        if curve is not None:
            check_weight_ratio(curve.weights, f"{names[0]}: the weights of member {i}")
    along = max((curve.degree for curve in curves if curve is not None), default=0)
    across = max((x.degree for x in targets if isinstance(x, Implicit)), default=0)
    if along * across > MAX_COMPOSED_DEGREE:
        raise InputError(
            f"{names[0]} has a curve of degree {along} and {names[1]} an equation of degree "
            f"{across}; their product is above the limit of {MAX_COMPOSED_DEGREE}"
        )


def _box(member: Any) -> Floats:
    """Return a (2, 3) box around a member; an empty one for None."""
    if member is None:
        return np.full((2, 3), np.nan)
    box = np.zeros((2, 3)) if isinstance(member, Curve) else np.repeat([[-np.inf], [np.inf]], 3, 1)
    if (bounds := member.bounds) is not None:
        box[:, : bounds.shape[1]] = bounds
    return box


def _candidates(
    curves: Sequence[Any], targets: Sequence[Any], paired: bool, tol: float | None
) -> list[tuple[int, int]]:
    """Return the pairs (curve, target) whose boxes come within any tolerance that they may get."""

    def grown(members: Sequence[Any]) -> Floats:
        boxes = np.array([_box(member) for member in members]).reshape(-1, 2, 3)
        largest = np.abs(np.where(np.isfinite(boxes), boxes, 0)).max(axis=(1, 2), keepdims=True)
        # A diagonal is under four times the largest coordinate.
        return boxes + np.array([[-1], [1]]) * ((tol or 0) + 4 * RELATIVE_TOL * largest)

    def meet(a: Floats, b: Floats) -> list[int]:
        near = (a[..., 0, :] <= b[..., 1, :]) & (b[..., 0, :] <= a[..., 1, :])
        return np.flatnonzero(near.all(axis=-1)).tolist()

    a, b = grown(curves), grown(targets)
    if paired:
        return [(i, i) for i in meet(a, b)]
    if len(a) < len(b):
        return [(i, j) for i, box in enumerate(a) for j in meet(box, b)]
    return [(i, j) for j, box in enumerate(b) for i in meet(a, box)]


def _meet(
    curve: Curve, target: Target, faces: list[Face] | None, tol: float | None, searcher: Searcher
) -> _Found:
    boxes = [_box(curve)] if isinstance(target, Implicit) else [_box(curve), target.bounds]
    extents = [curve.bounds] if target.bounds is None else [curve.bounds, target.bounds]
    size = min(math.hypot(*np.ptp(box, axis=0)) for box in extents)
    if tol is None:
        tol = max(RELATIVE_TOL * size, TOL_ULPS * math.ulp(np.abs(boxes).max()))
    frame = target._frame if isinstance(target, Surface) else Frame.around(boxes[0])
    spans = curve_spans(curve, frame)
    tol, size = tol / frame.unit, (size / frame.unit or 1.0)
    if isinstance(target, Surface):
        pairings = patch_pairings(spans, target, tol, size)
    else:
        pairings = face_pairings(curve, spans, frame, faces or [], tol, size, searcher)
    stretches, failure = [], None
    try:
        for pairing in pairings:
            stretches += searcher.stretches(pairing)
    except Unfinished as error:
        failure = str(error)
    return _Found(*places(stretches, len(spans.nets) - 1, searcher), frame, searcher, failure)


class _Table:
    """Lays out what the pairs gave, in the order of the caller's arguments.

    If any target is a surface there are three parameters, and (u, v) is NaN for the others.
    """

    def __init__(self, curves: Sequence[Any], targets: Sequence[Any], swapped: bool) -> None:
        self._curves, self._targets, self._swapped = curves, targets, swapped
        members = [member for member in (*curves, *targets) if member is not None]
        self._dimension = max((getattr(member, "dimension", 3) for member in members), default=3)
        self._columns = [0]
        if any(isinstance(target, Surface) for target in targets):
            self._columns = [1, 2, 0] if swapped else [0, 1, 2]

    def index(self, pairs: Sequence[tuple[int, int]]) -> Any:
        rows = np.array(pairs, np.int64).reshape(-1, 2)
        return rows[:, ::-1].copy() if self._swapped else rows

    def domains(self, pairs: list[tuple[int, int]]) -> Floats:
        return self._boxes(
            [[self._curves[i].domain, *getattr(self._targets[j], "domain", ())] for i, j in pairs]
        )

    def result(self, pairs: list[tuple[int, int]], found: list[_Found]) -> Intersections:
        contacts, points, members, overlaps = [], [np.empty((0, self._dimension))], [], []
        for pair, (some, shared, frame, _, _) in zip(pairs, found, strict=False):
            if self._swapped:
                some = sorted(some, key=lambda contact: contact.params[1:])
            contacts += some
            members += [pair] * len(some)
            points.append(self._points([contact.sample.point for contact in some], frame))
            overlaps += [self._overlap(pair, stretch, frame) for stretch in shared]
        params = self._boxes([[(x, x) for x in contact.params] for contact in contacts])
        return Intersections(
            points=np.concatenate(points),
            params=params[..., 0].copy(),
            kinds=KINDS[np.array([contact.kind for contact in contacts], np.int64)],
            certified=np.array([contact.certified for contact in contacts], bool),
            enclosures=self._boxes([contact.enclosure for contact in contacts]),
            index=self.index(members),
            overlaps=overlaps,
            stats=Stats(
                sum(x.searcher.iterations for x in found),
                sum(x.searcher.subdivisions for x in found),
            ),
        )

    def trace(
        self, pairs: list[tuple[int, int]], found: list[_Found], method: str, subject: Any
    ) -> Trace:
        boxes, fates, members = [], [], []
        for pair, outcome in zip(pairs, found, strict=False):
            for some, codes in outcome.searcher.traces:
                boxes += list(some)
                fates += codes.tolist()
                members += [pair] * len(some)
        axes = tuple("tuv"[column] for column in self._columns)
        names = FATES[np.array(fates, np.int64)]
        return Trace(self._boxes(boxes), names, method, axes, self.index(members), subject)

    def _boxes(self, boxes: Sequence[Any]) -> Floats:
        padded = np.full((len(boxes), 3, 2), np.nan)
        for row, box in zip(padded, boxes, strict=True):
            row[: len(box)] = box
        return np.ascontiguousarray(padded[:, self._columns])

    def _points(self, local: Sequence[Any], frame: Frame) -> Floats:
        points = frame.origin + frame.unit * np.array(local).reshape(-1, 3)
        return points[:, : self._dimension]

    def _overlap(self, pair: tuple[int, int], shared: Shared, frame: Frame) -> Overlap:
        (t0, *start), (t1, *end) = shared.start, shared.end
        a, b = (t0, t1), (*start, *end)
        points = self._points(shared.points, frame)
        return Overlap(b, a, pair[::-1], points) if self._swapped else Overlap(a, b, pair, points)
