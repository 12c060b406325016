"""Guaranteed bounds of a polynomial or rational function over a box or a simplex."""

import math
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from typing import Any, NamedTuple

from cadroots.arrays import as_nonnegative
from cadroots.bernstein.expansion import MAX_DEGREE
from cadroots.bernstein.parse import parse_ratio
from cadroots.bernstein.polynomial import Polynomial, float_above, float_below
from cadroots.bernstein.ranges.boxes import BoxForm
from cadroots.bernstein.ranges.lowest import Budget, Lowest, Point
from cadroots.bernstein.ranges.minimum import (
    Domain,
    least_quotient,
    minimum,
    positive_minimum,
    quotient_minimum,
)
from cadroots.bernstein.ranges.sides import Side
from cadroots.bernstein.ranges.simplices import (
    MAX_PRODUCTS,
    SimplexForm,
    barycentric_map,
    mapping_products,
)
from cadroots.errors import BudgetExceeded, InputError
from cadroots.queries.enclose_inputs import Columns, read_box, read_simplex
from cadroots.queries.enclosure import Enclosure
from cadroots.schedule import Schedule

MAX_STEPS = 8e6
"""The work spent on `tol` for each bound when there is no time limit: some seconds."""

SIGN_STEPS = 2e6
"""The work spent on the sign of a denominator before saying that it may vanish."""

TRIAL_STEPS = 3e5
"""The work spent on a bound where giving up costs nothing but tightness, or a second attempt."""

MAX_TERM_BITS = 20_000
"""The exact value of a term at a corner. Full floats reach it at a total degree of 350."""

_Budgets = Callable[[float], Budget]


class _Problem(NamedTuple):
    """p / q in the coordinates of the domain, and the way back to the caller's."""

    p: Polynomial
    q: Polynomial
    domain: Domain
    locate: Callable[[Point], dict[str, float]]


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

    expression: text or sympy, a polynomial or a rational function such as "x/(1 + y^2)".
    box: {"x": (lo, hi), ...}. Or simplex: its vertices, (n + 1, n).
    tol: tighten each bound until it is within `tol` of the true extreme. Without it the bounds
        are the least and greatest Bernstein coefficient.
    variables: the names of the columns of `simplex`; by default the expression's, sorted.
    time_limit: seconds, in place of the default limit on work.

    Raises InputError if the denominator may vanish, and BudgetExceeded, with looser bounds in
    `partial`, if `tol` is not reached.
    """
    schedule = Schedule(time_limit=time_limit)
    if tol is not None and as_nonnegative(tol, "tol") == 0:
        raise InputError("tol must be positive, or None for bounds without subdivision")
    if (box is None) == (simplex is None):
        raise InputError("give either box, such as {'x': (0, 1)}, or simplex, but not both")

    def budget(steps: float) -> Budget:
        unlimited = steps >= SIGN_STEPS and time_limit is not None
        return Budget(math.inf if unlimited else steps, schedule.expired)

    aim = None if tol is None else Fraction(float(tol)) / 2  # the rest is left for rounding
    if simplex is None:
        problem = _on_box(expression, read_box(box, expression, variables))
        low, high = _minima(problem, aim, budget)
    else:
        columns = read_simplex(simplex, expression, variables)
        problem = _on_simplex(expression, columns)
        around = {name: [min(column), max(column)] for name, column in columns.items()}
        low, high = _simplex_minima(problem, lambda: _on_box(expression, around), aim, budget)
    result = Enclosure(
        float_below(low.bound),
        float_above(-high.bound),
        (low.gap == 0, high.gap == 0),
        (float_above(low.value), float_below(-high.value)),
        problem.locate(low.point),
        problem.locate(high.point),
    )
    if aim is not None and max(low.gap, high.gap) > aim:
        raise BudgetExceeded(
            f"enclose stopped before reaching tol={tol:g}, at the bounds ({result.lo:.9g}, "
            f"{result.hi:.9g}), which are in .partial; pass a larger tol or time_limit",
            result,
        )
    return result


def _minima(
    problem: _Problem, aim: Fraction | None, budget: _Budgets, steps: float = MAX_STEPS
) -> list[Lowest]:
    """Return the minima of p / q and of -p / q, spending up to `steps` on the gap of each."""
    p, q, domain, _ = problem
    if q.total_degree or not q.terms:
        return _quotient_minima(problem, aim, budget, steps)
    (divisor,) = q.terms.values()
    p = p if divisor == 1 else p * (1 / divisor)
    return [minimum(domain(f), aim, budget(steps)) for f in (p, -p)]


def _simplex_minima(
    problem: _Problem, around: Callable[[], _Problem], aim: Fraction | None, budget: _Budgets
) -> list[Lowest]:
    """Like `_minima`. Where subdivision is slow, the box `around` the simplex may give the bound.

    The extreme of x^2 fills a plane, which cuts across many cells of a simplex but few of a box.
    """
    lows = _minima(problem, aim, budget, TRIAL_STEPS)
    if aim is None or all(low.gap <= aim for low in lows):
        return lows
    with suppress(InputError):  # the denominator may well vanish outside the simplex
        for i, outer in enumerate(_minima(around(), aim / 2, budget, TRIAL_STEPS)):
            lows[i] = lows[i]._replace(bound=max(lows[i].bound, outer.bound))
    if all(low.gap <= aim for low in lows):
        return lows
    return list(map(Lowest.improved, lows, _minima(problem, aim, budget)))


def _quotient_minima(
    problem: _Problem, aim: Fraction | None, budget: _Budgets, steps: float
) -> list[Lowest]:
    p, q, domain, locate = problem
    floor = minimum(domain(q), None, budget(SIGN_STEPS))
    if floor.value < 0:
        p, q = -p, -q
        floor = minimum(domain(q), None, budget(SIGN_STEPS))
    one_sign = floor.bound > 0
    if not one_sign:
        floor = positive_minimum(domain(q), budget(SIGN_STEPS))
    if floor.bound <= 0:
        if floor.value > 0 and budget(TRIAL_STEPS).spent():
            raise BudgetExceeded(
                "enclose reached its time_limit before the denominator was proved not to vanish",
                Enclosure(-math.inf, math.inf, (False, False), (math.inf, -math.inf), {}, {}),
            )
        where = ", ".join(f"{name} = {x:.6g}" for name, x in locate(floor.point).items())
        if floor.value < 0:
            cause = "vanishes on the domain, where it changes sign"
        elif floor.value == 0:
            cause = f"vanishes at {where:.200}"
        else:
            cause = f"may vanish: it could not be proved nonzero, and is least near {where:.200}"
        raise InputError(f"expression: the denominator {cause}; choose a domain without its zeros")

    minima = []
    for f in (p, -p):
        work = budget(steps if aim is not None else TRIAL_STEPS)
        if one_sign:
            low = least_quotient(f, q, domain, floor, work)
            if aim is not None and low.gap > aim:
                low = low.improved(quotient_minimum(f, q, domain, floor, aim, work))
        else:
            low = quotient_minimum(f, q, domain, floor, aim or _rough_tol(problem, work), work)
        minima.append(low)
    return minima


def _rough_tol(problem: _Problem, budget: Budget) -> Fraction:
    """A 64th of the function's size, for when its coefficients alone give no bounds."""
    above, below = (
        max(abs(minimum(problem.domain(g), None, budget).bound) for g in (f, -f))
        for f in (problem.p, problem.q)
    )
    return above / below / 64


def _on_box(expression: Any, columns: Columns) -> _Problem:
    p, q = parse_ratio(expression, columns)
    degrees = map(max, p.degrees, q.degrees)
    sides = [Side.between(lo, hi, d) for (lo, hi), d in zip(columns.values(), degrees, strict=True)]
    _check_size(p, q, [side.bits for side in sides], "box")

    def locate(point: Point) -> dict[str, float]:
        return {name: _nearest(point[axis]) for axis, name in enumerate(columns)}

    return _Problem(p, q, lambda f: BoxForm.of(f, sides), locate)


def _on_simplex(expression: Any, columns: Columns) -> _Problem:
    p, q = parse_ratio(expression, columns)
    degree = max(p.total_degree, q.total_degree)
    if degree > MAX_DEGREE:
        raise InputError(f"expression: on a simplex, the total degree is limited to {MAX_DEGREE}")
    coordinates = barycentric_map(list(zip(*columns.values(), strict=True)))
    packed = [coordinate.packed() for coordinate in coordinates]
    bits = [max([scale, *map(abs, terms.values())]).bit_length() for terms, scale in packed]
    slowness = 1 + len(columns) // 40 + _check_size(p, q, bits, "simplex") // 1000
    if sum(mapping_products(f, coordinates) for f in (p, q)) * slowness > 4 * MAX_PRODUCTS:
        raise InputError(
            "simplex: the expression would have too many terms in its coordinates; use a simplex "
            "with edges along the axes, or a box around it"
        )

    def locate(point: Point) -> dict[str, float]:
        return {
            name: _nearest(sum((share * column[s] for s, share in point.items()), Fraction(0)))
            for name, column in columns.items()
        }

    p, q = p.substitute(coordinates), q.substitute(coordinates)
    return _Problem(p, q, lambda f: SimplexForm.of(f, degree), locate)


def _check_size(p: Polynomial, q: Polynomial, bits: list[int], name: str) -> int:
    """Return the size in bits of the largest term at a corner, if it is within the limit."""
    size = max(sum(map(int.__mul__, e, bits)) for e in (*p.terms, *q.terms))
    if size > MAX_TERM_BITS:
        raise InputError(
            f"{name}: at this degree its coordinates need over {MAX_TERM_BITS:,} bits for exact "
            "arithmetic; rescale the variables or round the coordinates"
        )
    return size


def _nearest(value: Fraction) -> float:
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf
