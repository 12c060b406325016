"""Guaranteed bounds of a function over a box or a simplex."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from typing import Any

from cadroots.algebra.parser import NotPolynomial
from cadroots.algebra.polynomial import Polynomial
from cadroots.errors import BudgetExceeded, InputError
from cadroots.numerics.checks import as_nonnegative
from cadroots.numerics.rounding import float_above, float_below
from cadroots.queries.enclose.arguments import read_box, read_simplex
from cadroots.queries.enclose.elementary import enclose_elementary
from cadroots.queries.enclose.problem import Problem, on_box, on_simplex
from cadroots.ranges.convex import convex_minimum
from cadroots.ranges.minimum import minimum, positive_minimum
from cadroots.ranges.natural_interval import NaturalInterval, natural_interval
from cadroots.ranges.quotients import halved_minimum, least_quotient, quotient_minimum
from cadroots.ranges.result import Minimum
from cadroots.results.enclosure import Enclosure
from cadroots.runtime.budget import Budget
from cadroots.runtime.schedule import Schedule

TIGHTENING_STEPS = 8e6
"""The work spent on `tol` for each bound when there is no time limit: some seconds."""

SIGN_STEPS = 2e6
"""The work spent on the sign of a denominator before saying that it may vanish."""

TRIAL_STEPS = 3e5
"""The work spent on a bound where giving up costs nothing but tightness, or a second attempt."""

SHORT_CUT_STEPS = 2e6
"""The work spent on a method for a special kind of function, before the general one resumes."""


def enclose(
    expression: Any,
    box: Any = None,
    *,
    simplex: Any = None,
    tol: float | None = None,
    variables: Any = None,
    time_limit: float | None = None,
) -> Enclosure:
    """Return (lo, hi) such that the function's exact values on the domain all lie between them.

    expression: text or sympy, such as "x/(1 + y^2)" or "exp(-x)*sin(pi*y)".
    box: {"x": (lo, hi), ...}. Or simplex: its vertices, (n + 1, n).
    tol: tighten each bound until it is within `tol` of the true extreme. Without it the bounds
        are the least and greatest Bernstein coefficient, or those of a short search.
    variables: the names of the columns of `simplex`; by default the expression's, sorted.
    time_limit: seconds, in place of the default limit on work.

    Raises InputError if there may be a pole, and BudgetExceeded, with looser bounds in
    `partial`, if `tol` is not reached.
    """
    schedule = Schedule(time_limit=time_limit)
    if tol is not None and as_nonnegative(tol, "tol") == 0:
        raise InputError("tol must be positive, or None for bounds without subdivision")
    if (box is None) == (simplex is None):
        raise InputError("give either box, such as {'x': (0, 1)}, or simplex, but not both")

    aim = None if tol is None else Fraction(float(tol)) / 2  # the rest is left for rounding
    if simplex is None:
        columns = read_box(box, expression, variables)
    else:
        columns = read_simplex(simplex, expression, variables)
    try:
        problem = (on_box if simplex is None else on_simplex)(expression, columns)
    except NotPolynomial:
        problem = None
    timed = time_limit is not None
    if problem is None:
        result, reached = enclose_elementary(
            expression, columns, simplex is not None, tol, schedule.expired, timed
        )
    else:
        result, reached = _enclose_rational(problem, aim, schedule.expired, timed)
    if not reached:
        raise BudgetExceeded(
            f"enclose stopped before reaching tol={tol:g}, at the bounds ({result.lo:.9g}, "
            f"{result.hi:.9g}), which are in .partial; pass a larger tol or time_limit",
            result,
        )
    return result


def _enclose_rational(
    problem: Problem, aim: Fraction | None, expired: Callable[[], bool], timed: bool
) -> tuple[Enclosure, bool]:
    """Return the bounds, and whether they are within `aim`."""
    search = _RangeSearch(problem, expired, timed)
    low, high = search.tightened(1, aim), search.tightened(-1, aim)
    result = Enclosure(
        (float_below(low.bound), float_above(-high.bound)),
        (low.gap == 0, high.gap == 0),
        (float_above(low.value), float_below(-high.value)),
        problem.locate(low.point),
        problem.locate(high.point),
    )
    return result, aim is None or max(low.gap, high.gap) <= aim


class _RangeSearch:
    """Finds the minimum of sign * p / q. It begins by proving that q does not vanish."""

    def __init__(self, problem: Problem, expired: Callable[[], bool], timed: bool) -> None:
        self._problem, self._expired, self._timed = problem, expired, timed
        self._p, self._q = problem.p, problem.q
        self._floor: Minimum | None = None  # of q, unless that is a number
        self._one_sign = True  # whether the coefficients of q are positive
        if self._q.total_degree or not self._q.terms:
            self._floor = self._denominator_floor()
        elif (divisor := next(iter(self._q.terms.values()))) != 1:
            self._p *= 1 / divisor

    def tightened(self, sign: int, aim: Fraction | None) -> Minimum:
        """Try one method after another until the gap is at most `aim`."""
        f = self._p if sign > 0 else -self._p
        low = self._subdivided(f, aim, self._short(TRIAL_STEPS))
        if not self._one_sign:  # then the bound may be far off, even without an aim
            low = self._with_natural_interval(sign, low)
        if aim is None or low.gap <= aim or self._expired():
            return low
        for other in self._short_cuts(f, sign, low, aim):
            low = low.improved(other)
            if low.gap <= aim or self._expired():
                return low
        return low.improved(self._subdivided(f, aim, self._long(TIGHTENING_STEPS)))

    def _short_cuts(
        self, f: Polynomial, sign: int, low: Minimum, aim: Fraction
    ) -> Iterator[Minimum]:
        """Yield the results of methods that suit some functions where subdivision is slow."""
        problem = self._problem
        yield self._with_natural_interval(sign, low)
        work = self._short(SHORT_CUT_STEPS)
        if self._floor is not None:
            yield halved_minimum(f, self._q, problem.domain(self._q), low, aim, work)
        elif convex := convex_minimum(f, problem.sides, work):
            yield convex
        if problem.sides is None:
            # An extreme that fills a plane cuts across many cells of a simplex, but few of a box.
            ends = {name: [min(x), max(x)] for name, x in problem.columns.items()}
            with suppress(InputError, BudgetExceeded):  # q may well vanish outside the simplex
                outer = _RangeSearch(on_box(problem.expression, ends), self._expired, False)
                found = outer._subdivided(sign * outer._p, aim / 2, self._short(TRIAL_STEPS))
                yield low._replace(bound=found.bound)

    @cached_property
    def _natural(self) -> NaturalInterval | None:
        return natural_interval(self._problem.expression, self._problem.columns)

    def _with_natural_interval(self, sign: int, low: Minimum) -> Minimum:
        if self._natural is None:
            return low
        return low._replace(
            bound=max(low.bound, self._natural.lo if sign > 0 else -self._natural.hi)
        )

    def _subdivided(self, f: Polynomial, aim: Fraction | None, work: Budget) -> Minimum:
        q, domain, floor = self._q, self._problem.domain, self._floor
        if floor is None:
            return minimum(domain(f), aim, work)
        if not self._one_sign:
            return quotient_minimum(f, q, domain, floor, aim or self._rough_tol(work), work)
        low = least_quotient(f, q, domain, floor, work)
        if aim is None or low.gap <= aim:
            return low
        return low.improved(quotient_minimum(f, q, domain, floor, aim, work))

    def _denominator_floor(self) -> Minimum:
        """Make q positive and return its minimum, or say that it may vanish."""
        domain = self._problem.domain
        floor = minimum(domain(self._q), None, self._long(SIGN_STEPS))
        if floor.value < 0:
            self._p, self._q = -self._p, -self._q
            floor = minimum(domain(self._q), None, self._long(SIGN_STEPS))
        self._one_sign = floor.bound > 0
        if not self._one_sign:
            floor = positive_minimum(domain(self._q), self._short(TRIAL_STEPS))
        if floor.bound <= 0 < floor.value and not self._expired():
            if self._natural and self._natural.denominator:
                return floor._replace(bound=self._natural.denominator)
            convex = convex_minimum(self._q, self._problem.sides, self._short(SHORT_CUT_STEPS))
            floor = floor.improved(convex or floor)
            if floor.bound <= 0 < floor.value:
                floor = floor.improved(positive_minimum(domain(self._q), self._long(SIGN_STEPS)))
        if floor.bound > 0:
            return floor
        if floor.value > 0 and self._expired():
            raise BudgetExceeded(
                "enclose reached its time_limit before the denominator was proved not to vanish",
                Enclosure((-math.inf, math.inf)),
            )
        place = self._problem.locate(floor.point)
        where = ", ".join(f"{name} = {x:.6g}" for name, x in place.items())
        if floor.value < 0:
            cause = "vanishes on the domain, where it changes sign"
        elif floor.value == 0:
            cause = f"vanishes at {where:.200}"
        else:
            cause = f"may vanish: it could not be proved nonzero, and is least near {where:.200}"
        raise InputError(f"expression: the denominator {cause}; choose a domain without its zeros")

    def _rough_tol(self, work: Budget) -> Fraction:
        """A 64th of the function's size, for when its coefficients alone give no bounds."""
        above, below = (
            max(abs(minimum(self._problem.domain(g), None, work).bound) for g in (f, -f))
            for f in (self._p, self._q)
        )
        return above / below / 64

    def _short(self, steps: float) -> Budget:
        return Budget(steps, self._expired)

    def _long(self, steps: float) -> Budget:
        """A time limit takes the place of these steps."""
        return self._short(math.inf if self._timed else steps)
