"""Certified curve intersection, ray casting and polynomial solving.

The names in `__all__` are the public interface; submodules are not. Each name is imported at its
first use, so a script pays only for what it calls.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cadroots.errors import BudgetExceeded, CadrootsError, GeometryWarning, InputError

if TYPE_CHECKING:
    from cadroots.geometry.curve import Curve
    from cadroots.geometry.implicit import Implicit
    from cadroots.geometry.mesh import Mesh
    from cadroots.geometry.solid import Solid
    from cadroots.geometry.surface import Surface
    from cadroots.loading import load
    from cadroots.plugins import adapt, plot
    from cadroots.queries.enclose import enclose
    from cadroots.queries.enclosure import Enclosure
    from cadroots.queries.extent import extent
    from cadroots.queries.hits import RayHits
    from cadroots.queries.intersect import intersect, intersect_pairs, self_intersect
    from cadroots.queries.intersections import Intersections, Overlap
    from cadroots.queries.raycast import raycast
    from cadroots.queries.render import render
    from cadroots.queries.roots import Roots
    from cadroots.queries.solve import solve
    from cadroots.trace import Trace

__version__ = "0.1.0"

__all__ = [
    "BudgetExceeded",
    "CadrootsError",
    "Curve",
    "Enclosure",
    "GeometryWarning",
    "Implicit",
    "InputError",
    "Intersections",
    "Mesh",
    "Overlap",
    "RayHits",
    "Roots",
    "Solid",
    "Surface",
    "Trace",
    "adapt",
    "enclose",
    "extent",
    "intersect",
    "intersect_pairs",
    "load",
    "plot",
    "raycast",
    "render",
    "self_intersect",
    "solve",
]

_HOMES = {
    "Curve": "geometry.curve",
    "Enclosure": "queries.enclosure",
    "Implicit": "geometry.implicit",
    "Intersections": "queries.intersections",
    "Mesh": "geometry.mesh",
    "Overlap": "queries.intersections",
    "RayHits": "queries.hits",
    "Roots": "queries.roots",
    "Solid": "geometry.solid",
    "Surface": "geometry.surface",
    "Trace": "trace",
    "adapt": "plugins",
    "enclose": "queries.enclose",
    "extent": "queries.extent",
    "intersect": "queries.intersect",
    "intersect_pairs": "queries.intersect",
    "load": "loading",
    "plot": "plugins",
    "raycast": "queries.raycast",
    "render": "queries.render",
    "self_intersect": "queries.intersect",
    "solve": "queries.solve",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'cadroots' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"cadroots.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return __all__
