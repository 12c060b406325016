"""Surfaces against surfaces, implicit shapes and solids: from members to `Intersections`."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from cadroots.errors import BudgetExceeded, InputError
from cadroots.geometry.base import prepared
from cadroots.geometry.implicit.shape import Implicit
from cadroots.geometry.pieces import Frame
from cadroots.geometry.solid import Solid
from cadroots.geometry.surface.nurbs import Surface
from cadroots.geometry.tolerance import coordinate_rounding, default_tol
from cadroots.numerics.arrays import Floats
from cadroots.numerics.boxes import centres, padded, widths
from cadroots.queries.intersect.candidates import candidate_pairs, survey_members
from cadroots.queries.intersect.curve_surface.faces import Equation
from cadroots.queries.intersect.request import Request
from cadroots.queries.intersect.surface_surface.arcs import Scope
from cadroots.queries.intersect.surface_surface.couple import Couple
from cadroots.queries.intersect.surface_surface.faces import FaceFields
from cadroots.queries.intersect.surface_surface.fields import MAX_FIELD_DEGREE
from cadroots.queries.intersect.surface_surface.pair import Meeting, meeting
from cadroots.queries.intersect.surface_surface.sheets import Sheet
from cadroots.results.intersections import KINDS, Intersections
from cadroots.results.trace import Stats
from cadroots.runtime.budget import Budget

RELATIVE_FIT_TOL = 1e-7
"""Of the diagonal of the smaller member's bounds."""

BOXES_PER_PAIR, BOXES_PER_PATCH = 2_000_000, 20_000
"""The default budget of a pair of members."""

_ROUNDINGS_PER_TOL = 16
"""Times the rounding of a patch: the least `tol` and `fit_tol`, since fits aim at 1/16 of them."""

_SMALL_SHAPE = 1 / 16
"""Of a surface's unit: around a smaller shape, the patches are cut down before the search."""

_Indices = tuple[int, int]


def intersect_surfaces(request: Request) -> Intersections:
    """Intersect surfaces with surfaces, implicit shapes and solids, in either order."""
    sides = request.firsts, request.seconds
    _check(request)
    bounds, measures = zip(*(prepared(side, survey_members) for side in sides), strict=True)
    pairs = _within_reach(sorted(candidate_pairs(bounds[0], bounds[1], request)), request, bounds)

    def work(pair: _Indices) -> tuple[Meeting | str, Budget]:
        members = [side[k] for side, k in zip(sides, pair, strict=True)]
        sizes, largest = zip(
            *(each[k] for each, k in zip(measures, pair, strict=True)), strict=True
        )
        swapped = not isinstance(members[0], Surface)
        couple = _couple(members[:: -1 if swapped else 1], min(sizes), max(largest), request)
        try:
            found = meeting(couple, pair)
        except BudgetExceeded as error:
            return str(error), couple.scope.budget
        return found.swapped() if swapped else found, couple.scope.budget

    done: dict[_Indices, Meeting] = {}
    spent, reason = 0, "time_limit was reached"
    for (found, budget), pair in zip(request.schedule.run(work, pairs), pairs, strict=False):
        spent += int(budget.used)
        if isinstance(found, str):
            reason = found
        else:
            done[pair] = found
        if spent >= (request.max_boxes or math.inf):
            reason = f"max_boxes = {request.max_boxes} was reached"
            break
    columns = [k for k in range(4) if any(isinstance(x, Surface) for x in sides[k // 2])]
    result = _result(done, columns, spent)
    if left := [pair for pair in pairs if pair not in done]:
        domains = [[*_domain(sides[0][i]), *_domain(sides[1][j])] for i, j in left]
        result.unvisited, result.unvisited_index = np.array(domains)[:, columns], np.array(left)
        raise BudgetExceeded(f"{reason}; {len(left)} pairs of members are unfinished", result)
    return result


def _check(request: Request) -> None:
    if request.trace or request.method != "auto":
        raise InputError("method and trace apply only where one side is curves")
    sides = [[x for x in side if x is not None] for side in (request.firsts, request.seconds)]
    others = [[x for x in side if not isinstance(x, Surface)] for side in sides]
    if all(others):
        raise InputError(
            "one side must be curves or NURBS surfaces; got "
            f"{type(others[0][0]).__name__} against {type(others[1][0]).__name__}"
        )
    for name, shapes, surfaces in zip("ab", others, sides[::-1], strict=True):
        for shape in shapes:
            degree = shape.degree if isinstance(shape, Implicit) else 2
            if not isinstance(shape, Implicit | Solid) or degree is None:
                raise InputError(
                    f"{name}: a surface can meet surfaces, solids and implicit shapes with "
                    f"polynomial equations, but not {shape!r}"
                )
            if degree * (along := max(max(x.degrees) for x in surfaces)) > MAX_FIELD_DEGREE:
                raise InputError(
                    f"{name} has an equation of degree {degree} and meets a surface of degree "
                    f"{along}; their product is above the limit of {MAX_FIELD_DEGREE}"
                )


def _within_reach(
    pairs: list[_Indices], request: Request, bounds: Sequence[Floats]
) -> list[_Indices]:
    """Drop the pairs whose equation keeps one sign around the surface, as most do in slicing."""
    index, kept = np.array(pairs, np.int64).reshape(-1, 2), np.ones(len(pairs), bool)
    for side, members in enumerate((request.firsts, request.seconds)):
        for k in np.unique(index[:, side]).tolist():
            if isinstance(members[k], Implicit):
                rows = index[:, side] == k
                boxes = bounds[1 - side][index[rows, 1 - side]].swapaxes(1, 2)
                # Far more than any default `tol`.
                margins = (request.tol or 0) + RELATIVE_FIT_TOL * np.abs(boxes).max(axis=(1, 2))
                around = padded(boxes, margins[:, None]).swapaxes(1, 2)
                kept[rows] = ~np.logical_or(*Equation(members[k]._polynomial).signs(around))
    return [pair for pair, wanted in zip(pairs, kept, strict=True) if wanted]


def _faces(shape: Implicit | Solid) -> Any:
    return shape._faces()


def _box(shape: Implicit | Solid) -> Floats | None:
    """Return a (3, 2) box around a shape, if one is known."""
    box = shape._box().T
    return box if np.isfinite(box).all() else None


def _couple(members: list[Any], size: float, largest: float, request: Request) -> Couple:
    """Put a surface and another member in the frame of the smaller surface."""
    surfaces = [x for x in members if isinstance(x, Surface)]
    frame = min((x._frame for x in surfaces), key=lambda each: each.unit)
    # On a whole patch, the equation of a much smaller shape would be lost in rounding.
    box = prepared(members[1], _box) if len(surfaces) == 1 else None
    if box is not None and not 0 < widths(box).max() < _SMALL_SHAPE * frame.unit:
        box = None
    if box is not None:
        frame = Frame(centres(box), frame.unit)
    sheets = [Sheet(x, frame) for x in surfaces]
    if not all(len(sheet.with_area) for sheet in sheets):
        raise InputError("a surface has no area: it has collapsed to a curve or a point")
    rounding = coordinate_rounding(largest)
    error = max(sheet.part_error for sheet in sheets)
    least = _ROUNDINGS_PER_TOL * error * frame.unit
    tol = max(default_tol(size, rounding) if request.tol is None else request.tol, least)
    fit_tol = request.fit_tol or max(RELATIVE_FIT_TOL * size, least, rounding)
    if fit_tol < max(least, rounding):
        raise InputError(
            f"fit_tol = {fit_tol:g} is below the rounding of these shapes, "
            f"{max(least, rounding):.1e}"
        )
    boxes = BOXES_PER_PAIR + BOXES_PER_PATCH * sum(len(sheet.nets) for sheet in sheets)
    boxes = request.max_boxes or boxes
    budget = Budget(boxes, request.schedule.expired, f"max_boxes = {boxes} was reached")
    scope = Scope(
        tol / frame.unit, fit_tol / frame.unit, max(size, tol) / frame.unit, error, budget
    )
    if box is not None:
        box = padded(box - frame.origin[:, None], widths(box).max() / 8 + 4 * tol) / frame.unit
    second = sheets[1] if len(sheets) > 1 else FaceFields(prepared(members[1], _faces), frame, box)
    return Couple(sheets[0], second, scope)


def _domain(member: Any) -> Any:
    return member.domain if isinstance(member, Surface) else np.full((2, 2), np.nan)


def _result(done: dict[_Indices, Meeting], columns: list[int], boxes: int) -> Intersections:
    parts = [Meeting([]), *done.values()]
    points, params, enclosures, kinds = (np.concatenate([x[k] for x in parts]) for k in range(1, 5))
    index = np.array(list(done), np.int64).reshape(-1, 2)
    index = index.repeat([len(x.kinds) for x in done.values()], axis=0)
    order = np.lexsort((*np.nan_to_num(params).T[::-1], *index.T[::-1]))
    return Intersections(
        points=points[order],
        params=params[order][:, columns],
        kinds=KINDS[kinds[order]],
        certified=np.zeros(len(order), bool),
        enclosures=enclosures[order][:, columns],
        index=index[order],
        stats=Stats(boxes),
        branches=[branch for x in parts for branch in x.branches],
    )
