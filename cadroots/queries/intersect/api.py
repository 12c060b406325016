"""`intersect`, `self_intersect` and `intersect_pairs`: check arguments and choose the search."""

from collections.abc import Callable, Sequence
from typing import Any

from cadroots.errors import InputError
from cadroots.geometry.base import Geometry, GeometrySequence
from cadroots.geometry.composite import Composite
from cadroots.geometry.curve.nurbs import Curve
from cadroots.numerics.checks import as_count, as_nonnegative, as_positive
from cadroots.plugins import adapt_lazily
from cadroots.queries.intersect.curve_curve.pairs import DEFAULT_TOL
from cadroots.queries.intersect.curve_curve.query import intersect_curves, intersect_within
from cadroots.queries.intersect.curve_curve.single_pair import few_crossings
from cadroots.queries.intersect.request import Request
from cadroots.results.intersections import Intersections
from cadroots.runtime.schedule import Progress, Schedule
from cadroots.solver.methods import as_method


def intersect(
    a: Any,
    b: Any,
    *,
    tol: float | None = None,
    method: str = "auto",
    trace: bool = False,
    workers: int | None = None,
    progress: Progress = False,
    time_limit: float | None = None,
    max_boxes: int | None = None,
    fit_tol: float | None = None,
) -> Intersections:
    """Find every contact, overlap and branch in which `a` meets `b`.

    a, b: one shape or a collection. Curves meet curves, surfaces, implicit shapes, solids and
        meshes. Surfaces meet surfaces, implicit shapes and solids, in the result's `branches`.
    tol: the distance within which they touch. By default, for each pair, 1e-10 of the smaller
        one's size or 64 ulps of the largest coordinate, whichever is more.
    method: "auto", or one of the methods of `solve` to have the reduction solver search first.
    trace: record every box, in the result's `trace`.
    workers: the number of threads; by default one for each core.
    progress: True for a bar, or a function of the chunks done and their total.
    time_limit, max_boxes: seconds and boxes after which to raise `BudgetExceeded`.
    fit_tol: how near to both surfaces the curve of a branch lies; by default 1e-7 of the smaller
        one's size.
    """
    if type(a) is not Curve or type(b) is not Curve:
        a, b = adapt_lazily(a, "a"), adapt_lazily(b, "b")
    if (
        type(a) is type(b) is Curve
        and method == "auto"
        and not (trace or progress)
        and workers is time_limit is max_boxes is fit_tol is None
    ):
        found = few_crossings(a, b, DEFAULT_TOL if tol is None else as_nonnegative(tol, "tol"))
        if found is not None:
            return found
    firsts, seconds = _listed(a), _listed(b)
    paired = len(firsts) == len(seconds) == 1
    schedule = Schedule(workers, progress, time_limit)
    request = Request(firsts, seconds, paired, schedule, tol, method, trace, max_boxes, fit_tol)
    return _intersect(request)


def intersect_pairs(
    firsts: Any,
    seconds: Any,
    *,
    tol: float | None = None,
    method: str = "auto",
    workers: int | None = None,
    progress: Progress = False,
    time_limit: float | None = None,
    max_boxes: int | None = None,
    fit_tol: float | None = None,
) -> Intersections:
    """Intersect `firsts[i]` with `seconds[i]` for every i, in one batch; `index` is then (i, i).

    The other arguments are those of `intersect`.
    """
    firsts, seconds = _one_each(firsts, "firsts"), _one_each(seconds, "seconds")
    if len(firsts) != len(seconds):
        raise InputError(
            f"firsts and seconds must have the same length, got {len(firsts)} and {len(seconds)}"
        )
    schedule = Schedule(workers, progress, time_limit)
    request = Request(firsts, seconds, True, schedule, tol, method, False, max_boxes, fit_tol)
    return _intersect(request)


def self_intersect(
    a: Any,
    *,
    tol: float | None = None,
    join_tol: float | None = None,
    method: str = "auto",
    trace: bool = False,
    workers: int | None = None,
    progress: Progress = False,
    time_limit: float | None = None,
    max_boxes: int | None = None,
) -> Intersections:
    """Find where a curve meets itself, or the members of a collection themselves and each other.

    Each contact comes once, with the lower member first, and within one member with s < t.

    join_tol: ends that meet within this distance are joints, and are not reported. By default 1e-6
        of a collection's diagonal; a single curve must close within `tol`.

    The other arguments are those of `intersect`.
    """
    a = adapt_lazily(a, "a")
    members, schedule = _listed(a), Schedule(workers, progress, time_limit)
    if _kind(members) != "curves":
        raise InputError(f"a: self_intersect takes curves, got {_describe(members)}")
    if join_tol is not None:
        join_tol = as_nonnegative(join_tol, "join_tol")
    elif isinstance(a, Geometry):
        join_tol = 0.0
    request = Request(members, members, len(members) == 1, schedule, tol, method, trace, max_boxes)
    return intersect_within(_checked(request), join_tol)


def _curves_with_surfaces(request: Request) -> Intersections:
    # Imported at its first use, so that a script on curves alone starts sooner.
    from cadroots.queries.intersect.curve_surface.query import intersect_with_surfaces

    if any(isinstance(member, Composite) for side in request[:2] for member in side):
        from cadroots.queries.intersect.curve_composite.query import intersect_with_composites

        return intersect_with_composites(request)
    return intersect_with_surfaces(request)


def _surfaces_with_surfaces(request: Request) -> Intersections:
    from cadroots.queries.intersect.surface_surface.query import intersect_surfaces

    return intersect_surfaces(request)


_SEARCHES: dict[tuple[str, str], Callable[[Request], Intersections]] = {
    ("curves", "curves"): intersect_curves,
    ("curves", "surfaces"): _curves_with_surfaces,
    ("surfaces", "curves"): _curves_with_surfaces,
    ("surfaces", "surfaces"): _surfaces_with_surfaces,
}
"""The search for each pair of `_kind`s."""


def _intersect(request: Request) -> Intersections:
    search = _SEARCHES.get((_kind(request.firsts), _kind(request.seconds)))
    if search is None:
        raise InputError(
            "each side must hold either curves, or surfaces, implicit shapes and solids; "
            f"got {_describe(request.firsts)} against {_describe(request.seconds)}"
        )
    return search(_checked(request))


def _checked(request: Request) -> Request:
    firsts, seconds, paired, schedule, tol, method, trace, max_boxes, fit_tol = request
    tol = None if tol is None else as_nonnegative(tol, "tol")
    max_boxes = None if max_boxes is None else as_count(max_boxes, "max_boxes")
    fit_tol = None if fit_tol is None else as_positive(fit_tol, "fit_tol")
    method = "auto" if as_method(method) == "auto" else method
    return Request(firsts, seconds, paired, schedule, tol, method, bool(trace), max_boxes, fit_tol)


def _kind(members: Sequence[Any]) -> str:
    """Implicit shapes and solids count as surfaces, and an empty collection as curves."""
    if isinstance(members, GeometrySequence):
        classes = {members.member_type}
    else:
        classes = set(map(type, members)) - {type(None)}
    is_curve = {issubclass(cls, Curve) for cls in classes}
    return "mixed" if len(is_curve) > 1 else "surfaces" if False in is_curve else "curves"


def _listed(adapted: Any) -> Sequence[Any]:
    return [adapted] if isinstance(adapted, Geometry) else adapted


def _one_each(given: Any, name: str) -> Sequence[Any]:
    """Refuse a list with a path spliced into it, which would shift all the later pairs."""
    members = _listed(adapt_lazily(given, name))
    if type(given) in (list, tuple) and len(members) != len(given):
        raise InputError(f"{name}: to be paired, each item must be one piece of geometry")
    return members


def _describe(members: Sequence[Any]) -> str:
    return " and ".join(sorted({type(m).__name__ for m in members if m is not None})) or "nothing"
