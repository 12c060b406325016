"""`solve` for systems that are not polynomial: reads them into one graph, and names the answers."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from cadroots.algebra.expression import ExpressionGraph
from cadroots.algebra.grammar import AS_EQUATION, AS_INEQUALITY
from cadroots.algebra.polynomial import Polynomial
from cadroots.algebra.tree_parser import Relation, parse_tree
from cadroots.errors import InputError
from cadroots.numerics.arrays import Floats
from cadroots.numerics.boxes import centres
from cadroots.numerics.checks import as_floats
from cadroots.numerics.rounding import float_above, float_below
from cadroots.queries.solve.arguments import Unknowns, read_items
from cadroots.ranges.mean_value import as_boxes
from cadroots.ranges.tape import UNBOUNDED_SLOPE, Tape
from cadroots.results.roots import Roots
from cadroots.results.trace import FATES, Trace
from cadroots.solver.elementary.conditions import BoxEnd, Conditions
from cadroots.solver.elementary.search import solve_elementary
from cadroots.solver.ends import End
from cadroots.solver.methods import Settings

_ONLY_POLYNOMIALS = "only for polynomials, and this system has a function, pi or a division"


class ElementaryQuery:
    """The arguments of `solve`. Inside, the unknowns come before the variables that are fixed."""

    def __init__(
        self,
        equations: Any,
        inequalities: Any,
        unknowns: Unknowns,
        basis: str,
    ) -> None:
        self._names = unknowns.variables
        graph = ExpressionGraph()
        _check_box(unknowns)
        ends = [(_box_end(low), _box_end(high)) for low, high in unknowns.ends or ()]
        fixed = [low == high for low, high in unknowns.ends or ()]
        order = np.argsort(fixed, kind="stable")
        self._axes = np.argsort(order)  # of each of the caller's variables
        nodes = dict(zip(self._names, map(graph.variable, self._axes.tolist()), strict=True))

        def read(items: Any, argument: str, form: tuple[tuple[str, ...], str]) -> list[Relation]:
            def parser(item: Any, variables: Iterable[str], name: str) -> Any:
                return parse_tree(item, graph, nodes, form, name=name)

            return [
                Relation(graph.polynomial(item, list(nodes.values())), False)
                if isinstance(item, Polynomial)
                else item
                for item in read_items(items, argument, parser, unknowns, basis)
            ]

        self._system = Conditions(
            graph,
            [top for top, _ in read(equations, "equations", AS_EQUATION)],
            read(() if inequalities is None else inequalities, "inequalities", AS_INEQUALITY),
            [ends[axis] for axis in order],
            fixed.count(False),
        )

    def solved(self, settings: Settings) -> Roots:
        """Search. The result is partial if it has unvisited boxes."""
        if settings.method != "auto":
            raise InputError(f"method {settings.method!r} is {_ONLY_POLYNOMIALS}; use 'auto'")
        system, record = self._system, None
        found = solve_elementary(system, settings)
        if settings.trace:
            boxes, fates = found.log.trace(system.n)
            tapes = (Tape(system.graph, [top], 0) for top in system.equations)
            subject = tuple(_PlottedExpression(tape, np.argsort(self._axes)) for tape in tapes)
            record = Trace(self._whole(boxes), FATES[fates], "auto", self._names, None, subject)
        points = centres(self._whole(as_boxes(found.points)))
        points[:, self._axes < system.n] = found.points
        for axis, (low, _) in enumerate(system.ends[system.n :], system.n):
            if low.exact is not None:
                points[:, self._axes == axis] = float(low.exact)
        return Roots(
            self._names,
            points,
            self._whole(found.boxes),
            found.proved,
            found.covering,
            found.log.stats,
            record,
            self._whole(found.unvisited),
        )

    def _whole(self, boxes: Floats) -> Floats:
        return self._system.with_fixed(boxes)[:, self._axes]


def _check_box(unknowns: Unknowns) -> None:
    if any(unknowns.is_complex):
        raise InputError(f"box may have complex ends {_ONLY_POLYNOMIALS}; give real ends")
    if not np.isfinite(unknowns.box).all():
        raise InputError(f"box may have infinite ends {_ONLY_POLYNOMIALS}; give finite ends")


def _box_end(end: End) -> BoxEnd:
    least, most = Fraction(end.least), Fraction(end.most)
    return BoxEnd(float_below(least), float_above(most), least if least == most else None)


@dataclass(frozen=True)
class _PlottedExpression:
    """Evaluates an equation at (m, n) points, for drawing. It is NaN where that is undefined."""

    tape: Tape
    columns: Any

    def __call__(self, points: Any) -> Floats:
        points = as_floats(points, "points")
        rows = points.reshape(-1, len(self.columns))[:, self.columns]
        values, _, states = self.tape.bounds(as_boxes(rows), slopes=False)
        return np.where(states <= UNBOUNDED_SLOPE, centres(values), np.nan).reshape(
            points.shape[:-1]
        )
