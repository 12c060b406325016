"""Chooses the engine for a system, and changes it when a search makes too little headway."""

import math
from collections.abc import Sequence

import numpy as np

from cadroots.algebra.polynomial import Monomial, Polynomial
from cadroots.errors import InputError
from cadroots.numerics.arrays import Floats
from cadroots.numerics.boxes import hull
from cadroots.results.trace import SearchLog
from cadroots.runtime.budget import Budget
from cadroots.solver.chebyshev.search import ChebyshevSearch
from cadroots.solver.groebner import groebner_basis, has_finitely_many_roots
from cadroots.solver.methods import AUTO, Settings, parse_method
from cadroots.solver.polytope.monomials import divisors
from cadroots.solver.reduction.search import TensorSearch
from cadroots.solver.search import BoxSearch
from cadroots.solver.substitution import substituted
from cadroots.solver.system import MAX_COEFFICIENTS, MAX_CONVERSION_WORK, System

DEFAULT_BOXES = 2_000_000
"""The default budget: about ten seconds for two unknowns, and a covering that fits in memory."""

DEFAULT_WORK = 20_000_000_000
"""The default budget of a large system, in boxes times coefficients: some minutes."""

POLYTOPE_UNKNOWNS, POLYTOPE_COEFFICIENTS = 9, 2**18
"""Past both, a box costs more with tensors than with HiGHS's linear programs."""

_CHEBYSHEV_UNKNOWNS = range(5, 21)
"""With fewer, tensors have resultants to help them. With more, dense tableaux cost too much."""

_TENSOR_EXCESS = 16
"""Tensors need fewer boxes, which pays until they have this many coefficients for each monomial."""

_MAX_TABLEAU = 6000
"""Rows times columns, at which a pass of the Chebyshev kernel takes about a millisecond."""

_POLYTOPE_TRIAL = 100
"""Iterations in which the polytope may finish a sparse system, with no kernel to compile."""

_BASIS_AFTER = 10_000
"""Iterations after which a Groebner basis is considered: about half a second."""

_BASIS_WORK = 60_000_000
"""Its budget, in products of machine words: about a second."""

_FAR_OUT_BITS = 4
"""Boxes are far out if there the terms of highest degree exceed the others by this many bits."""


def check_size(system: System, method: str) -> None:
    """Refuse a method whose tensors would be too large."""
    if method not in ("auto", "polytope") and not system.fits:
        raise InputError(
            f"method {method!r} needs tensors of about 2^{system.size.bit_length() - 1} "
            f"coefficients, which is too large: the limits are {MAX_COEFFICIENTS:,} in memory and "
            f"{MAX_CONVERSION_WORK:,} products to convert them. Use method='polytope' or 'auto'"
        )


def searched(system: System, box: Floats, settings: Settings) -> BoxSearch:
    """Return a search of a finite box that is done, or whose budget is spent."""
    method, tol, schedule, report = (
        settings.method,
        settings.tol,
        settings.schedule,
        settings.report,
    )
    check_size(system, method)
    log = SearchLog(Budget(settings.max_boxes or DEFAULT_BOXES, schedule.expired), settings.trace)
    auto, budget = method == "auto", log.budget
    if auto and len(box) in _CHEBYSHEV_UNKNOWNS:
        system = substituted(system, box)
    chebyshev = auto and _suits_chebyshev(system)
    search: BoxSearch
    if method == "polytope" or (auto and _outgrows_tensors(system)):
        from cadroots.solver.polytope import search as polytope  # loads HiGHS

        search = polytope.PolytopeSearch(system, box, tol, AUTO, log, schedule)
        if not (settings.max_boxes or chebyshev):
            budget.limit, search.work.limit = polytope.DEFAULT_ITERATIONS, polytope.WORK_PER_ROOT
        search.run(_POLYTOPE_TRIAL if chebyshev else int(budget.limit), progress=report)
        if not (chebyshev and search.waiting) or budget.exhausted():
            return search
    if chebyshev:
        search = ChebyshevSearch(system, box, tol, AUTO, log, schedule)
        size = search.size
    else:
        search = TensorSearch(system, box, tol, parse_method(method), log, schedule)
        size = system.size
    budget.limit = settings.max_boxes or min(DEFAULT_BOXES, DEFAULT_WORK // size)
    if auto:
        search.run(int(budget.limit), until=lambda: budget.used >= _BASIS_AFTER, progress=report)
        if basis := _helpful_basis(search):
            search = ChebyshevSearch(system, box, tol, AUTO, log, schedule, basis)
    search.run(int(budget.limit), progress=report)
    return search


def _outgrows_tensors(system: System) -> bool:
    many = len(system.variables) >= POLYTOPE_UNKNOWNS and system.size > POLYTOPE_COEFFICIENTS
    return many or not system.fits


def _suits_chebyshev(system: System) -> bool:
    if len(system.variables) not in _CHEBYSHEV_UNKNOWNS:
        return False
    columns = _columns(system.equations + system.inequalities)
    return columns is not None and math.prod(system.shape) >= _TENSOR_EXCESS * columns


def _columns(polynomials: Sequence[Polynomial]) -> int | None:
    """Count the divisors of the monomials; None if they would make too large a tableau."""
    found: set[Monomial] = set()
    for monomial in (m for p in polynomials for m in p.monomials() if m not in found):
        for divisor in divisors(monomial):
            found.add(divisor)
            if len(polynomials) * (len(found) + len(polynomials)) > _MAX_TABLEAU:
                return None
    return len(found) or None


def _helpful_basis(search: BoxSearch) -> list[Polynomial] | None:
    """Return a Groebner basis, if the search is busy far out and a small one comes cheaply.

    Far out, equations nearly vanish wherever their terms of highest degree do, and such places
    take very many boxes. In a basis with finitely many roots, those terms vanish only at zero.
    """
    system, budget = search.system, search.log.budget
    if not search.waiting or budget.exhausted() or search.underdetermined:
        return None
    if not 1 < len(system.variables) <= _CHEBYSHEV_UNKNOWNS[-1]:
        return None
    if not _is_far_out(system.equations, hull(np.concatenate(search.waiting))):
        return None
    basis = groebner_basis(system.equations, Budget(_BASIS_WORK, budget.expired))
    usable = basis and has_finitely_many_roots(basis) and _columns(basis + system.inequalities)
    return basis if usable else None


def _is_far_out(equations: Sequence[Polynomial], box: Floats) -> bool:
    """Tell whether, at the farthest corner, some equation's terms of highest degree dominate."""
    reach = np.log2(np.abs(box).max(axis=1))
    for p in equations:
        bits = np.array(list(p.terms)) @ reach + [
            c.numerator.bit_length() - c.denominator.bit_length() for c in p.terms.values()
        ]
        top = np.array([sum(e) == p.total_degree for e in p.terms])
        if (
            p.total_degree > 1
            and not top.all()
            and bits[top].max() >= bits[~top].max() + _FAR_OUT_BITS
        ):
            return True
    return False
