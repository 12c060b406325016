"""The curves on which n - 1 polynomial equations in n unknowns hold."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from cadroots.algebra.polynomial import Polynomial
from cadroots.errors import BudgetExceeded, InputError
from cadroots.numerics.arrays import Floats
from cadroots.numerics.boxes import centres, widths
from cadroots.numerics.checks import as_count
from cadroots.queries.solve.api import reporting
from cadroots.queries.solve.arguments import Unknowns, read_equations, read_unknowns
from cadroots.results.solution_curves import SolutionBranch, SolutionCurves
from cadroots.runtime.budget import Budget
from cadroots.runtime.schedule import Progress, Schedule
from cadroots.solver.system import System
from cadroots.solver.tracer.api import Traced, trace_curves
from cadroots.solver.tracer.cover import Limits, finest_widths
from cadroots.solver.tracer.exact import confinement_of, expansion_of

_TRACING_BOXES = 2_000_000
_SMALLEST_WIDTH = 1e-100


def solve_curves(
    equations: Any,
    box: Mapping[Any, Any],
    *,
    workers: int | None = None,
    progress: Progress = None,
    time_limit: float | None = None,
    max_boxes: int = _TRACING_BOXES,
) -> SolutionCurves:
    """Trace every curve of solutions of n - 1 polynomial equations in n unknowns.

    equations: as for `solve`: text, sympy expressions or arrays of power coefficients.
    box: {"x": (low, high), ...} with finite real ends, which are included.
    max_boxes: the budget of the search. Raising it also separates curves that run closer together.

    Raises `InputError` if the solutions form a surface, and `BudgetExceeded` if time or boxes run
    out, or if a whole curve is singular.
    """
    schedule, display = Schedule(workers, None, time_limit), Schedule(1, progress)
    budget = Budget(as_count(max_boxes, "max_boxes"), schedule.expired)
    unknowns = read_unknowns(box)
    _check_box(unknowns)
    polynomials = read_equations(equations, unknowns, "power")
    _check_equations(polynomials, len(unknowns.box))

    system, expand = System(unknowns.variables, polynomials, []), expansion_of(polynomials)
    exact_ends = (np.array(unknowns.ends, object) == unknowns.box.astype(object)[..., None]).all(2)
    confined = confinement_of(system, unknowns.box, exact_ends)
    crowd = Limits.crowd * max(1, budget.limit / _TRACING_BOXES)
    with reporting(display if progress else None) as report:
        limits = Limits(schedule, budget, crowd, report)
        traced = trace_curves(expand(unknowns.box), unknowns.box, limits, expand, confined)
    curves = _named(traced, system)
    if not len(curves.unvisited):
        return curves
    if not len(traced.unvisited):
        cause = (
            "solve_curves cannot separate the solutions along a stretch. Either a whole curve is "
            "singular, as with a repeated factor or surfaces that touch along it, or curves run so "
            "close together that they need a larger max_boxes"
        )
    elif schedule.expired():
        cause = f"solve_curves reached its time_limit of {time_limit} s"
    else:
        cause = "solve_curves needs more boxes than max_boxes allows"
    raise BudgetExceeded(f"{cause}. `.partial` holds what was found and what is left", curves)


def _check_box(unknowns: Unknowns) -> None:
    if any(unknowns.is_complex):
        raise InputError("box must have real ends: solve_curves takes no complex unknown")
    if len(unknowns.box) < 2:
        raise InputError("box must have at least two unknowns; for one, use solve")
    ranges = zip(unknowns.variables, widths(unknowns.box), finest_widths(unknowns.box), strict=True)
    for name, width, finest in ranges:
        if math.isinf(width):
            raise InputError(f"box[{name!r}] must have finite ends")
        if width < max(finest, _SMALLEST_WIDTH):
            raise InputError(
                f"box[{name!r}] is too narrow to trace in; to fix {name}, write its value in the "
                f"equations"
            )


def _check_equations(polynomials: list[Polynomial], n: int) -> None:
    if len(polynomials) != n - 1:
        advice = "use solve" if len(polynomials) >= n else "fewer leave a set of higher dimension"
        raise InputError(
            f"a curve in {n} unknowns needs {n - 1} equation{'s' * (n > 2)}, got "
            f"{len(polynomials)}; {advice}"
        )
    for k, polynomial in enumerate(polynomials):
        if not polynomial.terms:
            raise InputError(
                f"equations[{k}] holds everywhere, which leaves a set of higher dimension"
            )


def _named(traced: Traced, system: System) -> SolutionCurves:
    """Give each place a point, lead the branches to those points, and put both in order."""
    order = np.lexsort(centres(traced.places).T[::-1])
    boxes, row_of = traced.places[order], [*order.argsort().tolist(), -1]
    points = np.reshape([_best_point(system, box) for box in boxes], boxes.shape[:2])
    branches = []
    for strand, ends in zip(traced.strands, traced.ends, strict=True):
        first, last = (row_of[end] for end in ends)
        before, after = (points[[row] if row >= 0 else []] for row in (first, last))
        path = np.concatenate([before, strand.points, after])
        branches.append(SolutionBranch(path, strand.closed, strand.certified, (first, last)))
    branches.sort(key=lambda branch: branch.points.min(axis=0).tolist())
    reached = np.isin(np.arange(len(boxes)), [branch.ends for branch in branches])
    kinds = np.where(reached, "singular", "isolated")
    left = np.concatenate([traced.unvisited, traced.stretches])
    return SolutionCurves(system.variables, tuple(branches), points, boxes, kinds, left)


def _best_point(system: System, box: Floats) -> Floats:
    exact = system.exact_root(box, centres(box))
    return centres(box) if exact is None else exact
