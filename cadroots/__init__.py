"""Certified curve intersection, ray casting and polynomial solving.

The names in `__all__` are the public interface; submodules are not. Each name is imported at its
first use, so a script pays only for what it calls.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cadroots.errors import BudgetExceeded, CadrootsError, GeometryWarning, InputError

if TYPE_CHECKING:  # "as" tells a strict type checker that the name is public
    from cadroots.geometry.composite import Composite as Composite
    from cadroots.geometry.curve.conics import unit_arc as unit_arc
    from cadroots.geometry.curve.nurbs import Curve as Curve
    from cadroots.geometry.curve.segments import segments as segments
    from cadroots.geometry.implicit.shape import Implicit as Implicit
    from cadroots.geometry.mesh import Mesh as Mesh
    from cadroots.geometry.solid import Solid as Solid
    from cadroots.geometry.surface.nurbs import Surface as Surface
    from cadroots.plugins import adapt as adapt
    from cadroots.plugins import load as load
    from cadroots.plugins import plot as plot
    from cadroots.queries.contains.api import contains as contains
    from cadroots.queries.distance.closest import closest as closest
    from cadroots.queries.distance.gap import distance as distance
    from cadroots.queries.enclose.api import enclose as enclose
    from cadroots.queries.intersect.api import intersect as intersect
    from cadroots.queries.intersect.api import intersect_pairs as intersect_pairs
    from cadroots.queries.intersect.api import self_intersect as self_intersect
    from cadroots.queries.meshing.api import triangulate as triangulate
    from cadroots.queries.precompile import compile_kernels as compile_kernels
    from cadroots.queries.raycast.api import raycast as raycast
    from cadroots.queries.regions.joining import join as join
    from cadroots.queries.regions.region import Region as Region
    from cadroots.queries.regions.region import regions as regions
    from cadroots.queries.save import save as save
    from cadroots.queries.solve.api import solve as solve
    from cadroots.queries.solve_curves.api import solve_curves as solve_curves
    from cadroots.rendering.framing import extent as extent
    from cadroots.rendering.render import render as render
    from cadroots.results.branches import Branch as Branch
    from cadroots.results.distances import Gap as Gap
    from cadroots.results.distances import Nearest as Nearest
    from cadroots.results.enclosure import Enclosure as Enclosure
    from cadroots.results.hits import RayHits as RayHits
    from cadroots.results.intersections import Intersections as Intersections
    from cadroots.results.intersections import Overlap as Overlap
    from cadroots.results.roots import Roots as Roots
    from cadroots.results.solution_curves import SolutionCurves as SolutionCurves
    from cadroots.results.trace import Trace as Trace

__version__ = "0.1.0"

_HOMES = {
    "Branch": "results.branches",
    "Composite": "geometry.composite",
    "Curve": "geometry.curve.nurbs",
    "Enclosure": "results.enclosure",
    "Gap": "results.distances",
    "Implicit": "geometry.implicit.shape",
    "Intersections": "results.intersections",
    "Mesh": "geometry.mesh",
    "Nearest": "results.distances",
    "Overlap": "results.intersections",
    "RayHits": "results.hits",
    "Region": "queries.regions.region",
    "Roots": "results.roots",
    "Solid": "geometry.solid",
    "SolutionCurves": "results.solution_curves",
    "Surface": "geometry.surface.nurbs",
    "Trace": "results.trace",
    "adapt": "plugins",
    "closest": "queries.distance.closest",
    "compile_kernels": "queries.precompile",
    "contains": "queries.contains.api",
    "distance": "queries.distance.gap",
    "enclose": "queries.enclose.api",
    "extent": "rendering.framing",
    "intersect": "queries.intersect.api",
    "intersect_pairs": "queries.intersect.api",
    "join": "queries.regions.joining",
    "load": "plugins",
    "plot": "plugins",
    "raycast": "queries.raycast.api",
    "regions": "queries.regions.region",
    "render": "rendering.render",
    "save": "queries.save",
    "segments": "geometry.curve.segments",
    "self_intersect": "queries.intersect.api",
    "solve": "queries.solve.api",
    "solve_curves": "queries.solve_curves.api",
    "triangulate": "queries.meshing.api",
    "unit_arc": "geometry.curve.conics",
}

__all__ = ["BudgetExceeded", "CadrootsError", "GeometryWarning", "InputError", *_HOMES]


def _load(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'cadroots' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"cadroots.{_HOMES[name]}"), name)
    return value


if not TYPE_CHECKING:  # a type checker that saw it would accept any name
    __getattr__ = _load


def __dir__() -> list[str]:
    return sorted(__all__)
