"""`enclose` for an expression with functions or pi."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from cadroots.algebra.expression import ExpressionGraph
from cadroots.algebra.grammar import AS_FUNCTION
from cadroots.algebra.tree_parser import parse_tree
from cadroots.errors import BudgetExceeded, InputError
from cadroots.numerics.arrays import Floats
from cadroots.numerics.boxes import centres
from cadroots.numerics.rounding import float_above, float_below
from cadroots.queries.enclose.arguments import Columns
from cadroots.ranges.mean_value import as_boxes
from cadroots.ranges.tape import Tape
from cadroots.ranges.tape_minimum import TapeMinimum
from cadroots.results.enclosure import Enclosure
from cadroots.runtime.budget import Budget

LONG_TAPE_WORK, SHORT_TAPE_WORK = 1e9, 5e6
"""The multiplications spent on each bound, with `tol` (some seconds) and without."""

_ROUGH_SHARE = 64
"""Without `tol`, the search stops within this part of the spread of the values found."""


def enclose_elementary(
    expression: Any,
    columns: Columns,
    is_simplex: bool,
    tol: float | None,
    expired: Callable[[], bool],
    timed: bool,
) -> tuple[Enclosure, bool]:
    """Return the bounds, and whether they are within `tol`."""
    graph = ExpressionGraph()
    if is_simplex:
        nodes = {name: _on_unit_cube(graph, column) for name, column in columns.items()}
        ends = [[Fraction(0), Fraction(1)]] * (len(next(iter(columns.values()))) - 1)
    else:
        nodes = {name: graph.variable(axis) for axis, name in enumerate(columns)}
        ends = list(columns.values())
    top = parse_tree(expression, graph, nodes, AS_FUNCTION).top
    ends = ends or [[Fraction(0)] * 2]  # the search needs an axis, though nothing depends on it
    outer = np.array([(float_below(low), float_above(high)) for low, high in ends])
    inner = np.array([(float_above(low), float_below(high)) for low, high in ends])
    if not (np.abs(outer) < 2.0**1023).all():
        raise InputError("box has an end beyond the range of floats; rescale the variables")
    low, high = (
        TapeMinimum(Tape(graph, [f], len(ends)), outer, inner) for f in (top, graph.negated(top))
    )

    def locate(point: Floats) -> dict[str, float]:
        at = Tape(graph, list(nodes.values()), 0).bounds(as_boxes(point[None]))
        return dict(zip(nodes, centres(at.values[0]).tolist(), strict=True))

    long_work = math.inf if timed else LONG_TAPE_WORK
    for search in low, high:
        search.rule_out_poles(Budget(long_work, expired))
        if search.pole is not None:
            raise _refusal(locate(search.pole), expired())

    def aim() -> float:
        spread = -high.value - low.value
        spread = spread if spread > 0 else abs(low.value)  # it may be a constant
        return tol or (spread / _ROUGH_SHARE if 0 < spread < math.inf else 0.0)

    work = SHORT_TAPE_WORK if tol is None else long_work
    reached = [search.tighten(aim, Budget(work, expired)) for search in (low, high)]
    if math.inf in (low.bound, high.bound):
        raise InputError("expression is undefined on the whole domain")
    result = Enclosure(
        (low.bound + 0.0, 0.0 - high.bound),
        (low.bound == low.value, high.bound == high.value),
        (low.value + 0.0, 0.0 - high.value),
        locate(low.point),
        locate(high.point),
    )
    return result, tol is None or all(reached)


def _on_unit_cube(graph: ExpressionGraph, column: list[Fraction]) -> int:
    """Return v0 + t0 (v1 - v0 + t1 (v2 - v1 + ...)), which maps the cube onto the simplex."""
    node = graph.number(0)
    for axis in reversed(range(len(column) - 1)):
        edge = graph.total([graph.number(column[axis + 1] - column[axis]), node])
        node = edge if graph.constant(edge) == 0 else graph.times(graph.variable(axis), edge)
    return graph.total([graph.number(column[0]), node])


def _refusal(place: dict[str, float], late: bool) -> Exception:
    if late:
        return BudgetExceeded(
            "enclose reached its time_limit before every denominator was proved not to vanish",
            Enclosure((-math.inf, math.inf)),
        )
    where = ", ".join(f"{name} = {x:.6g}" for name, x in place.items())
    return InputError(
        "expression may have a pole: a denominator, the cosine under a tan or the argument of a "
        f"log may vanish near {where:.200}; choose a domain without its zeros"
    )
