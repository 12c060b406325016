"""Curves against surfaces, implicit shapes and solids: from members to `Intersections`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cadroots.errors import BudgetExceeded, InputError
from cadroots.geometry.base import prepared
from cadroots.geometry.curve.nurbs import Curve
from cadroots.geometry.implicit.shape import Implicit
from cadroots.geometry.mesh import Mesh
from cadroots.geometry.pieces import MAX_PIECE_WEIGHT_RATIO, Frame, curve_pieces
from cadroots.geometry.solid import Solid
from cadroots.geometry.splines import check_weight_ratio
from cadroots.geometry.surface.nurbs import Surface
from cadroots.geometry.tolerance import coordinate_rounding, default_tol
from cadroots.numerics.arrays import Records, concatenated
from cadroots.queries.intersect.candidates import candidate_pairs, member_bounds, survey_members
from cadroots.queries.intersect.curve_surface.contact_sets import corner_positions
from cadroots.queries.intersect.curve_surface.contacts import (
    CurveOutline,
    SurfaceContact,
    name_intervals,
)
from cadroots.queries.intersect.curve_surface.face_crossings import face_crossings
from cadroots.queries.intersect.curve_surface.face_pairing import face_pairings
from cadroots.queries.intersect.curve_surface.faces import Equation, Face, PackedFaces
from cadroots.queries.intersect.curve_surface.facet_crossings import facet_crossings
from cadroots.queries.intersect.curve_surface.facets import FacetTree, facet_pairings
from cadroots.queries.intersect.curve_surface.formula_pairing import (
    FormulaEquation,
    FormulaPairing,
    FormulaSearch,
)
from cadroots.queries.intersect.curve_surface.layout import Layout, PairOutcome
from cadroots.queries.intersect.curve_surface.pairing import CONTACT_ROW, crossing_rows
from cadroots.queries.intersect.curve_surface.patch_crossings import patch_crossings
from cadroots.queries.intersect.curve_surface.patch_pairing import patch_pairings
from cadroots.queries.intersect.curve_surface.span_search import SpanSearch
from cadroots.queries.intersect.request import Request
from cadroots.results.intersections import Intersections
from cadroots.runtime.budget import Budget

MAX_COMPOSED_DEGREE = 200
"""The degree of a curve times that of an implicit shape. Exact arithmetic costs its cube."""

Target = Surface | Implicit | Solid | Mesh


def intersect_with_surfaces(request: Request) -> Intersections:
    """Intersect curves with surfaces, implicit shapes and solids, in either order."""
    firsts, seconds, schedule, max_boxes = (
        request.firsts,
        request.seconds,
        request.schedule,
        request.max_boxes,
    )
    swapped = any(isinstance(member, Target) for member in firsts)
    curves, targets = (seconds, firsts) if swapped else (firsts, seconds)
    _check(curves, targets, "ba" if swapped else "ab")
    if request.method != "auto" and any(
        isinstance(x, Implicit) and not x._is_polynomial for x in targets
    ):
        raise InputError(f"method {request.method!r} is only for polynomial equations; use 'auto'")
    (bounds, measures), (other_bounds, other_measures) = (
        prepared(x, survey_members) for x in (curves, targets)
    )
    pairs = sorted(
        candidate_pairs(bounds, other_bounds, request), key=lambda p: p[:: -1 if swapped else 1]
    )

    def work(pair: tuple[int, int]) -> PairOutcome:
        i, j = pair
        (size, largest), (other_size, other_largest) = measures[i], other_measures[j]
        size, largest = min(size, other_size), max(largest, other_largest)
        rounding = coordinate_rounding(largest)
        tol = default_tol(size, rounding) if request.tol is None else request.tol
        sheets = targets[j] if isinstance(targets[j], Surface) else prepared(targets[j], _faces_of)
        outcome = _search_pair(curves[i], sheets, (tol, size, rounding), request)
        outcome.rows["certified"] &= not isinstance(targets[j], Mesh)
        return outcome

    found, spent, reason = [], 0, "time_limit was reached"
    for outcome in schedule.run(work, pairs):
        found.append(outcome)
        spent += outcome.log.stats.iterations
        if max_boxes is not None and spent >= max_boxes:
            reason = f"max_boxes = {max_boxes} was reached"
            break
    layout = Layout(curves, targets, swapped)
    result = layout.result(pairs, found)
    if request.trace:
        result.trace = layout.trace(pairs, found, request.method, (list(firsts), list(seconds)))
    failures = [x.failure for x in found if x.failure]
    if failures or len(found) < len(pairs):
        left = [pair for k, pair in enumerate(pairs) if k >= len(found) or found[k].failure]
        result.unvisited, result.unvisited_index = layout.domains(left), layout.index(left)
        reason = failures[0] if failures else reason
        raise BudgetExceeded(f"{reason}; {len(left)} pairs of members are unfinished", result)
    return result


def _faces_of(target: Implicit | Solid | Mesh) -> tuple[list[Face], PackedFaces | None] | FacetTree:
    if isinstance(target, Mesh):
        return FacetTree(target)
    if isinstance(target, Implicit) and not target._is_polynomial:
        return [Face(FormulaEquation(target._tree), list(map(Equation, target._walls())))], None
    edges = isinstance(target, Solid) and target._has_edges
    faces = [Face(Equation(f), list(map(Equation, walls)), edges) for f, walls in target._faces()]
    return faces, PackedFaces.of(faces)


def _check(curves: Sequence[Any], targets: Sequence[Any], names: str) -> None:
    for members, kind, name in (curves, Curve, names[0]), (targets, Target, names[1]):
        for member in members:
            if member is not None and not isinstance(member, kind):
                raise InputError(
                    f"{name}: cannot intersect a {type(member).__name__} here; one argument must "
                    "hold only curves, and the other only surfaces, implicits, solids or meshes"
                )
    for i, curve in enumerate(curves):
        if curve is not None and (weights := curve.weights) is not None:
            check_weight_ratio(
                weights, MAX_PIECE_WEIGHT_RATIO, f"{names[0]}: the weights of member {i}"
            )
    along = max((curve.degree for curve in curves if curve is not None), default=0)
    across = max((x.degree or 0 for x in targets if isinstance(x, Implicit)), default=0)
    if along * across > MAX_COMPOSED_DEGREE:
        raise InputError(
            f"{names[0]} has a curve of degree {along} and {names[1]} an equation of degree "
            f"{across}; their product is above the limit of {MAX_COMPOSED_DEGREE}"
        )


def _search_pair(
    curve: Curve,
    target: Surface | FacetTree | tuple[list[Face], PackedFaces | None],
    lengths: tuple[float, float, float],
    request: Request,
) -> PairOutcome:
    """Take the plain crossings with a kernel, if the method allows, and search what is left.

    lengths: the tolerance, the smaller diagonal, and the rounding of the coordinates.
    """
    tol, size, rounding = lengths
    frame = target._frame if isinstance(target, Surface) else Frame.around(member_bounds(curve))
    clock = Budget(expired=request.schedule.expired)
    is_formula = isinstance(target, tuple) and target[1] is None
    search = (FormulaSearch if is_formula else SpanSearch)(
        tol / frame.unit,
        size / frame.unit or 1.0,
        clock,
        request.method,
        request.trace,
        request.max_boxes,
    )
    plain, hard, log, intervals, failure = np.empty(0, CONTACT_ROW), None, search.log, [], None
    quick = request.method == "auto" and not request.trace
    try:
        if quick and isinstance(target, tuple) and target[1] is not None:
            plain, hard = face_crossings(curve, target[1], tol, size, log)
            if not hard.any():
                return PairOutcome(plain, [], log, None)
        spans = curve_pieces(curve._spline, frame)
        if quick and isinstance(target, Surface):
            plain, hard = patch_crossings(spans, target, search.tol, log)
            if not hard.any():
                return PairOutcome(plain, [], log, None)
        hard = np.ones(len(spans.nets), bool) if hard is None else hard
        if isinstance(target, Surface):
            pairings = patch_pairings(spans, hard, target, search.tol, search.size)
        elif isinstance(target, FacetTree):
            plain, unclear = facet_crossings(spans, frame, target, search, quick)
            pairings = facet_pairings(curve, spans, unclear, frame, target, search)
        else:
            kind = FormulaPairing if is_formula else None
            pairings = face_pairings(curve, spans, hard, frame, target[0], search, kind)
        try:
            for pairing in pairings:
                intervals += search.intervals(pairing)
        except BudgetExceeded as error:  # what was found until then is still named
            failure = str(error)
        corners = corner_positions(curve, spans)
        outline = CurveOutline(len(spans.nets), corners, rounding / frame.unit)
        contacts, shared = name_intervals(intervals, outline, search)
    except BudgetExceeded as error:
        return PairOutcome(plain, [], log, str(error))
    shared = [x._replace(points=frame.origin + frame.unit * x.points) for x in shared]
    return PairOutcome(
        concatenated([plain, _rows(contacts, frame)], CONTACT_ROW), shared, log, failure
    )


def _rows(contacts: list[SurfaceContact], frame: Frame) -> Records:
    rows = crossing_rows(len(contacts))
    for k, (sample, params, kind, certified, enclosure) in enumerate(contacts):
        rows["kind"][k], rows["certified"][k] = kind, certified
        rows["point"][k] = frame.origin + frame.unit * np.array(sample.point)
        rows["params"][k, : len(params)], rows["enclosure"][k, : len(params)] = params, enclosure
    return rows
