"""`contains`: check the arguments, and choose a test for each kind of shape."""

import operator
from collections.abc import Callable
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from cadroots.errors import BudgetExceeded, InputError
from cadroots.geometry.base import prepared
from cadroots.geometry.composite import Composite, Volume
from cadroots.geometry.curve.nurbs import Curve
from cadroots.geometry.implicit.shape import Implicit
from cadroots.geometry.mesh import Mesh
from cadroots.geometry.solid import Solid
from cadroots.geometry.surface.nurbs import Surface
from cadroots.numerics.arrays import Bools, Floats
from cadroots.numerics.checks import as_finite
from cadroots.plugins import adapt
from cadroots.queries.contains.locator import Locator, probes_at
from cadroots.queries.contains.logic import EXTERIOR
from cadroots.queries.contains.meshes import ClosedMesh
from cadroots.queries.contains.shells import Shell
from cadroots.queries.contains.solid_sides import FLUSH
from cadroots.queries.regions.region import Region
from cadroots.runtime.budget import Budget
from cadroots.runtime.schedule import Progress, Schedule

_POINTS_AT_ONCE = 1 << 14


def contains(
    shape: Any,
    points: Any,
    *,
    workers: int | None = None,
    progress: Progress = False,
    time_limit: float | None = None,
) -> Bools:
    """Tell which of (n, d) points lie in a shape, or in any member of a collection.

    shape: a `Solid`, `Composite` or trimesh primitive; an `Implicit`, whose inside is where
        lhs - rhs <= 0 within its bounds; a `Region`; a watertight mesh; or curves or surfaces,
        for what they enclose together.

    The boundary is inside. So is what lies within a region's `tol` of it, or for other shapes
    within the rounding of the coordinates. The other arguments are those of `intersect`.
    """
    schedule = Schedule(workers, progress, time_limit)
    members = _members(shape)
    rows = _as_points(points, members)

    def work(start: int) -> Bools:
        some = rows[start : start + _POINTS_AT_ONCE]
        inside = np.zeros(len(some), bool)
        for member in members:
            test = next(test for kind, test in _TESTS.items() if isinstance(member, kind))
            inside |= test(member, some, Budget(expired=schedule.expired))
        return inside

    parts = list(schedule.run(work, range(0, len(rows), _POINTS_AT_ONCE)))
    if (done := sum(map(len, parts))) < len(rows):
        raise BudgetExceeded(f"time_limit was reached after {done} of {len(rows)} points")
    return np.concatenate([np.zeros(0, bool), *parts])


class _AnyOf(NamedTuple):
    """Solids and implicit shapes as one tree. Not being regularised, it keeps flat boxes."""

    union: Volume


def _in_volume(shape: Volume, points: Floats, clock: Budget, regular: bool) -> Bools:
    spatial = np.pad(points, [(0, 0), (0, 3 - points.shape[1])])
    probes = probes_at(spatial, FLUSH * np.abs(points).max(axis=1))
    prepared(shape, Locator).classify(probes, clock, regular=regular)
    return probes["side"] != EXTERIOR


_TESTS: dict[type, Callable[[Any, Floats, Budget], Bools]] = {
    Region: lambda region, points, _: region._holds(points),
    Shell: Shell.holds,
    ClosedMesh: ClosedMesh.holds,
    Composite: partial(_in_volume, regular=True),
    _AnyOf: lambda shapes, points, clock: _in_volume(shapes.union, points, clock, regular=False),
}
"""The test of some points for each kind of member."""


def _members(shape: Any) -> list[Any]:
    """Return the shapes that have an inside. All the curves together make one region."""
    items = list(shape) if isinstance(shape, list | tuple) else [shape]
    regions = [item for item in items if isinstance(item, Region)]
    if regions:
        shape = [item for item in items if not isinstance(item, Region)]
    adapted = adapt(shape, "shape")
    members = adapted if isinstance(adapted, list) else [adapted]
    for k, member in enumerate(members):
        if not isinstance(member, Curve | Surface | Volume | Mesh | None):
            raise InputError(
                f"shape{f'[{k}]' if members is adapted else ''}: cannot tell what is inside a "
                f"{type(member).__name__}; pass solids, implicit shapes, regions, or closed curves "
                "or surfaces"
            )
    curves = [member for member in members if isinstance(member, Curve)]
    composites = [member for member in members if isinstance(member, Composite)]
    plain = [member for member in members if isinstance(member, Solid | Implicit)]
    regions += [Region(curves)] if curves else []
    shells: list[Any] = []
    if any(isinstance(member, Surface) for member in members):
        shells.append(prepared(adapted, Shell))
    shells += [prepared(member, ClosedMesh) for member in members if isinstance(member, Mesh)]
    return regions + shells + composites + ([_AnyOf(reduce(operator.or_, plain))] if plain else [])


def _as_points(points: Any, members: list[Any]) -> Floats:
    """An implicit plane curve takes points in space too, as the cylinder over it."""
    widths = {2, 3}
    for member in members:
        widths &= (
            {2} if isinstance(member, Region) else {getattr(member, "union", member).dimension, 3}
        )
    if not widths:
        raise InputError("shape must not mix regions or curves with shapes in space")
    given = as_finite(points, "points")
    if given.shape == (0,):
        return given.reshape(0, min(widths))
    if given.ndim not in (1, 2) or given.shape[-1] not in widths:
        allowed = " or ".join(f"(n, {width})" for width in sorted(widths))
        raise InputError(f"points must have shape {allowed}, or be one point, got {given.shape}")
    return given.reshape(-1, given.shape[-1])
