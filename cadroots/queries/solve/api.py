"""All solutions of a system in a box."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any

from cadroots.algebra.parser import NotPolynomial
from cadroots.algebra.polynomial import Polynomial
from cadroots.errors import BudgetExceeded, InputError
from cadroots.numerics.arrays import Floats
from cadroots.numerics.checks import as_count, as_floats, as_nonnegative
from cadroots.queries.solve.arguments import read_equations, read_inequalities, read_unknowns
from cadroots.queries.solve.elementary import ElementaryQuery
from cadroots.results.roots import Roots
from cadroots.results.trace import FATES, Trace
from cadroots.runtime.schedule import Progress, Schedule
from cadroots.solver.dispatch import solve_system
from cadroots.solver.methods import Settings, as_method
from cadroots.solver.strict import border_advice, off_borders, without_borders
from cadroots.solver.system import System

_PROGRESS_STEPS = 100


def solve(
    equations: Any,
    box: Mapping[Any, Any],
    *,
    inequalities: Any = (),
    tol: float = 1e-10,
    method: str = "auto",
    basis: str = "power",
    workers: int | None = None,
    progress: Progress = None,
    time_limit: float | None = None,
    max_boxes: int | None = None,
    trace: bool = False,
) -> Roots:
    """Find every solution of equations in a box.

    equations: one or several, each text such as "x^2 + y^2 = 1", a sympy expression or `Eq`, or
        an array of coefficients with one axis per unknown. Text and sympy may hold sin, cos, tan,
        exp, log, sqrt, abs, min, max, pi and division, on a real, finite box with method "auto".
    box: {"x": (low, high), ...}, ends included. One unknown may have infinite ends. Complex ends
        are the corners of a rectangle in which a complex unknown is sought.
    inequalities: in the same forms, such as "x + y <= 1". A bare expression or array means >= 0.
    tol: the width to which boxes are taken, in the units of the unknowns.
    method: "auto", "polytope", or a sum of strategies such as "rd+rdl+rds"; see docs/solver.md.
    basis: "power" if entry [i, j] of an array multiplies x^i y^j, "bernstein" if arrays hold
        Bernstein coefficients on the box.
    max_boxes: the budget of iterations. None chooses one by the size of the system.
    trace: whether to record every box in `Roots.trace`.

    Raises `BudgetExceeded` if time or boxes run out, or if the solutions form a curve that the
    budget cannot cover at `tol`.
    """
    schedule = Schedule(workers, None, time_limit)
    display = Schedule(1, progress)
    tol = as_nonnegative(tol, "tol")
    max_boxes = None if max_boxes is None else as_count(max_boxes, "max_boxes")
    chosen = as_method(method, polytope=True)
    if not (isinstance(basis, str) and basis in ("power", "bernstein")):
        raise InputError(f"basis must be 'power' or 'bernstein', got {basis!r}")
    unknowns = read_unknowns(box)
    equations, inequalities = _rereadable(equations), _rereadable(inequalities)
    try:
        polynomials = read_equations(equations, unknowns, basis)
        constraints, strict = read_inequalities(inequalities, unknowns, basis)
    except NotPolynomial:
        polynomials = None
    if polynomials is None:
        query = ElementaryQuery(equations, inequalities, unknowns, basis)
        with reporting(display if progress else None) as report:
            roots = query.solved(Settings(chosen, tol, max_boxes, bool(trace), schedule, report))
        return _if_complete(roots, schedule, tol, time_limit)
    if not polynomials and not constraints:
        raise InputError("equations is empty, and there are no inequalities: nothing to solve")

    with reporting(display if progress else None) as report:
        settings = Settings(chosen, tol, max_boxes, bool(trace), schedule, report)
        system = System(unknowns.axes, off_borders(polynomials, strict), constraints)
        found = solve_system(system, unknowns.box, settings, unknowns.ends)
    if strict:
        found = without_borders(found, system, strict)

    record = None
    if trace:
        subject = tuple(map(_PlottedEquation, polynomials))
        boxes, fates = found.log.trace(len(unknowns.box))
        record = Trace(boxes, FATES[fates], method, unknowns.axes, None, subject)
    roots = Roots(
        unknowns.variables,
        unknowns.gathered(found.points),
        unknowns.gathered(found.boxes),
        found.proved,
        found.covering,
        found.log.stats,
        record,
        unknowns.gathered(found.unvisited),
    )
    advice = partial(border_advice, found.unvisited, strict)
    return _if_complete(roots, schedule, tol, time_limit, advice)


def _rereadable(items: Any) -> Any:
    return list(items) if isinstance(items, Iterator) else items


def _if_complete(
    roots: Roots,
    schedule: Schedule,
    tol: float,
    time_limit: float | None,
    advice: Callable[[], str] = lambda: "",
) -> Roots:
    if len(roots.unvisited):
        cause = f"solve reached its time_limit of {time_limit} s"
        if not schedule.expired():
            cause = (
                f"solve needs more boxes than max_boxes allows at tol={tol:g}. If the solutions "
                f"form a curve or surface, raise tol to get a covering; otherwise raise max_boxes"
            ) + advice()
        raise BudgetExceeded(f"{cause}. `.partial` holds what was found and what is left", roots)
    return roots


@contextmanager
def reporting(display: Schedule | None) -> Iterator[Callable[[float], None] | None]:
    """Give a function that moves the caller's progress display on to a part of the whole."""
    if display is None:
        yield None
        return
    done = 0
    with display.meter(_PROGRESS_STEPS) as advance:

        def report(part: float) -> None:
            nonlocal done
            while done + 1 < part * _PROGRESS_STEPS:
                done += 1
                advance()

        yield report
        for _ in range(done, _PROGRESS_STEPS):
            advance()


@dataclass(frozen=True)
class _PlottedEquation:
    """Evaluates a polynomial at (m, n) points in floating point, for drawing."""

    polynomial: Polynomial

    def __call__(self, points: Any) -> Floats:
        largest = max(map(abs, self.polynomial.terms.values()), default=Fraction(1))
        in_range = 1e-200 < largest < 1e200  # exact numbers may be beyond floats
        scaled = self.polynomial if in_range else self.polynomial * (1 / largest)
        return scaled.evaluate_floats(as_floats(points, "points"))
