"""Fills the kernel cache, by running a small query of each kind in a process of its own."""

import os
import subprocess
import sys
from collections.abc import Callable

from cadroots.errors import CadrootsError
from cadroots.geometry.curve.nurbs import Curve
from cadroots.geometry.implicit.shape import Implicit
from cadroots.geometry.solid import Solid
from cadroots.geometry.surface.nurbs import Surface
from cadroots.queries.contains.api import contains
from cadroots.queries.distance.closest import closest
from cadroots.queries.distance.gap import distance
from cadroots.queries.enclose.api import enclose
from cadroots.queries.intersect.api import intersect
from cadroots.queries.meshing.api import triangulate
from cadroots.queries.raycast.api import raycast
from cadroots.queries.regions.region import Region
from cadroots.queries.solve.api import solve
from cadroots.runtime.cache import require_cache
from cadroots.runtime.schedule import Progress, Schedule
from cadroots.runtime.tiers import always_compile, compile_only


def compile_kernels(*, workers: int | None = None, progress: Progress = False) -> None:
    """Compile all that any query needs into the disk cache, so that none has to wait later.

    workers: the number of processes; by default one for each core.
    progress: True for a bar, or a function of the parts done and their total.
    """
    schedule = Schedule(workers, progress)
    require_cache()
    for _ in schedule.run(_in_own_process, list(_PARTS)):
        pass
    always_compile()


def _in_own_process(part: str) -> None:
    """numba compiles one function at a time, however many threads a process has."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-P", "-m", __name__, part]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    if done.returncode:
        cause = done.stderr.strip().rpartition("\n")[2] or f"exit status {done.returncode}"
        raise CadrootsError(f"compiling {part} failed: {cause}")


def _plate(hole: bool = False) -> Surface:
    holes = [Curve.polyline([(0.1, 0.1), (0.2, 0.1), (0.1, 0.2)], closed=True)] if hole else []
    return Surface([[(0, 0, 0), (0, 1, 0)], [(1, 0, 0), (1, 1, 0)]], holes=holes)


def _wave() -> Implicit:
    return Implicit("z = sin(x)", bounds=[[-1] * 3, [1] * 3])


def _curves(method: str = "auto") -> None:
    lines = Curve.many([[(0, 0), (1, 0)], [(1, 0), (1, 1)]])
    intersect(lines, [Curve.line((0, 1), (2, -1))], method=method)


def _curves_on_surfaces() -> None:
    roof = Surface([[(x, y, -abs(x)) for y in (-1, 1)] for x in (-1, 0, 1)], degrees=1)
    targets = [roof, Implicit.plane(), _plate(hole=True)]
    intersect(Curve.line((0, 0, -1), (0, 0, 1)), targets)
    intersect(Curve.line((0, 0.15, 0), (0.3, 0.15, 0)), targets[2])


def _sections() -> None:
    wall = Surface([[(0.5, y, z) for z in (-1, 1)] for y in (-1, 2)])
    intersect(_plate(), [wall, _plate(), Implicit.plane((0.5, 0, 0), (1, 0, 0))])


def _rays() -> None:
    targets = [Implicit.sphere(), Solid.box(), Solid.box() - Solid.sphere(0.6), *[_plate()] * 3]
    raycast(targets, [(0.5, 0.5, 2), (-1, 0.5, 0)], [(0, 0, -1), (1, 0, 0)])
    raycast(Curve.line((1, -1), (1, 2)), (0, 0), (1, 0))
    raycast(_wave(), (0, 0, 1), (0, 0, -1))


def _distances() -> None:
    closest([Curve.line((0, 0), (1, 0)), Implicit.sphere(bounds=[[-1] * 3, [1] * 3])], (0, 0, 2))
    closest(Implicit.cylinder(axis=(1, 2, 3), bounds=[[-2] * 3, [2] * 3]), (0, 0, 0))
    closest(_wave(), (0, 0, 0))
    distance(Curve.line((0, 0), (1, 0)), Curve.line((0, 1), (1, 2)))


def _systems() -> None:
    for method in "auto", "newton":
        solve(["x^2 = y", "y^3 = 0.125"], {"x": (-1, 2), "y": (0, 1)}, method=method)
    solve("(x^2 - 2)^2", {"x": (0, 2)})
    solve([f"{x}^3 = 2" for x in "abcde"], dict.fromkeys("abcde", (0, 2)))


def _regions() -> None:
    contains(Region([Curve.circle((0, 0), 1), Curve.circle((1, 0), 1)]), (0, 0))


def _the_rest() -> None:
    _curves("rd")
    _regions()
    triangulate(Solid.box())
    intersect(_plate(), Implicit.plane((0.5, 0, 0), (1, 0, 0)))
    contains(Solid.box(), (0, 0, 0))
    _plate(hole=True).keeps(0.5, 0.5)
    _plate().normal(0.5, 0.5)
    intersect(Curve.line((0.5, 0.5, -1), (0.5, 0.5, 1)), _plate())
    enclose("x^3 - x", {"x": (-1, 1)}, tol=1e-9)
    enclose("sin(x)", {"x": (0, 1)})
    raycast(_wave(), (0, 0, 0), (0, 0, -1))


_PARTS: dict[str, Callable[[], None]] = {
    "cadroots.solver": _systems,
    "cadroots.queries.distance": _distances,
    "cadroots.queries.intersect.curve_surface": _curves_on_surfaces,
    "cadroots.queries.raycast": _rays,
    "cadroots.queries.intersect.surface_surface": _sections,
    "cadroots.queries.intersect.curve_curve": _curves,
    "cadroots": _the_rest,
}
"""Queries that reach all the kernels of a package, the slowest to compile first. A kernel belongs
to the first package that holds it, and other parts interpret it, so none is compiled twice."""


if __name__ == "__main__":
    compile_only(lambda module: next(filter(module.startswith, _PARTS)) == sys.argv[1])
    _PARTS[sys.argv[1]]()
