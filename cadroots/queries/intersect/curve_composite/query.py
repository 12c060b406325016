"""Searches the faces of all operands as members of their own, and gathers what they give."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cadroots.errors import BudgetExceeded
from cadroots.geometry.base import Members, prepared
from cadroots.geometry.composite import Composite
from cadroots.geometry.implicit.shape import Implicit
from cadroots.numerics.arrays import Ints
from cadroots.queries.intersect.curve_composite.naming import CurveOnComposite, Mark
from cadroots.queries.intersect.curve_surface.query import intersect_with_surfaces
from cadroots.queries.intersect.request import Request
from cadroots.results.intersections import KINDS, Intersections, Overlap


class Sheets:
    """The members to search in place of some targets, each with its target and its operand."""

    def __init__(self, targets: Sequence[Any]) -> None:
        rows = [
            (sheet, number, operand)
            for number, target in enumerate(targets)
            for sheet, operand in (
                prepared(target, _sheets_of) if isinstance(target, Composite) else [(target, None)]
            )
        ]
        sheets, owners, self.operands = zip(*rows, strict=True)
        self.members, self.owners = Members(sheets), np.array(owners)


def _sheets_of(composite: Composite) -> list[tuple[Any, Any]]:
    """Return each operand and each wall that closes one off, with that operand."""
    sheets = []
    for operand in dict.fromkeys(composite.operands):
        sheets.append((operand, operand))
        for k, equation in enumerate(operand._walls() if isinstance(operand, Implicit) else ()):
            wall = Implicit(equation)
            wall._dimension, wall._bounds = operand.dimension, operand.bounds
            wall._slabs = operand._slabs[: k // 2] + operand._slabs[k // 2 + 1 :]
            sheets.append((wall, operand))
    return sheets


def intersect_with_composites(request: Request) -> Intersections:
    """Like `intersect_with_surfaces`, where some of the targets are composites."""
    side = 0 if any(isinstance(member, Composite) for member in request.firsts) else 1
    sides = request.firsts, request.seconds
    curves, sheets = sides[1 - side], prepared(sides[side], Sheets)
    given: Any = [curves[k] for k in sheets.owners.tolist()] if request.paired else curves
    firsts, seconds = (given, sheets.members) if side else (sheets.members, given)
    try:
        found = intersect_with_surfaces(request._replace(firsts=firsts, seconds=seconds))
    except BudgetExceeded as error:
        raise BudgetExceeded(str(error), _gathered(error.partial, request, sheets, side)) from None
    return _gathered(found, request, sheets, side)


def _gathered(found: Intersections, request: Request, sheets: Sheets, side: int) -> Intersections:
    """Return the result by the caller's members. The targets are on `side` 0 or 1."""

    def renumbered(index: Ints) -> Ints:
        return sheets.owners[index] if request.paired else _with(index, side, sheets.owners)

    index, column = renumbered(found.index), side - 1  # the curve's parameter is first or last
    on_operand = np.array([operand is not None for operand in sheets.operands])[
        found.index[:, side]
    ]
    marks: dict[tuple[int, ...], list[Mark]] = defaultdict(list)
    for row in np.flatnonzero(on_operand).tolist():
        t, operand = found.params[row, column], sheets.operands[found.index[row, side]]
        kind, certified = KINDS.tolist().index(found.kinds[row]), bool(found.certified[row])
        mark = Mark(t, t, operand, kind, certified, tuple(found.enclosures[row, column]))
        marks[tuple(index[row].tolist())].append(mark)
    overlaps = []
    for overlap in found.overlaps:
        first, second = renumbered(np.array([overlap.index]))[0].tolist()
        if (operand := sheets.operands[overlap.index[side]]) is None:
            overlaps.append(replace(overlap, index=(first, second)))
        else:
            start, end = overlap.a if side else overlap.b
            marks[first, second].append(Mark(start, end, operand))

    sides = request.firsts, request.seconds
    names = "points", "params", "kinds", "certified", "enclosures"
    columns = {name: list(getattr(found, name)[~on_operand]) for name in names}
    pairs, width = index[~on_operand].tolist(), found.points.shape[1]
    left = None if found.unvisited_index is None else renumbered(found.unvisited_index)
    for pair in marks.keys() - set(() if left is None else map(tuple, left.tolist())):
        curve, composite = sides[1 - side][pair[1 - side]], sides[side][pair[side]]
        meeting = CurveOnComposite(curve, composite, request.tol)
        contacts, stretches = meeting.named(marks[pair])
        for t, _, _, kind, certified, enclosure in contacts:
            box = np.full((found.params.shape[1], 3), np.nan)
            box[column] = t, *enclosure
            values = meeting.points([t])[0, :width], box[:, 0], KINDS[kind], certified, box[:, 1:]
            for name, value in zip(names, values, strict=True):
                columns[name].append(value)
            pairs.append(pair)
        for ends in stretches:
            a, b = (ends, ()) if side else ((), ends)
            overlaps.append(Overlap(a, b, (pair[0], pair[1]), meeting.polyline(*ends)[:, :width]))

    arrays = {
        name: np.array(rows, (like := getattr(found, name)).dtype).reshape(-1, *like.shape[1:])
        for name, rows in columns.items()
    }
    index = np.array(pairs, np.int64).reshape(-1, 2)
    order = np.lexsort((*np.nan_to_num(arrays["params"]).T[::-1], *index.T[::-1]))
    result = Intersections(
        **{name: array[order] for name, array in arrays.items()},  # type: ignore[arg-type]
        index=index[order],
        overlaps=sorted(overlaps, key=lambda overlap: overlap.index),
        stats=found.stats,
    )
    if left is not None and found.unvisited is not None:
        result.unvisited_index, rows = np.unique(left, axis=0, return_index=True)
        result.unvisited = found.unvisited[rows]
    if found.trace is not None and found.trace.index is not None:
        subject = tuple(map(list, sides))
        result.trace = replace(found.trace, index=renumbered(found.trace.index), subject=subject)
    return result


def _with(index: Ints, side: int, numbers: Ints) -> Ints:
    """Return pairs of members, with those of one side looked up in `numbers`."""
    changed = index.copy()
    changed[:, side] = numbers[index[:, side]]
    return changed
