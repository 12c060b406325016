"""Lets every cadroots query take geomdl curves, surfaces and containers as they are."""

from typing import Any

from geomdl import abstract, multi

import cadroots as cr
from cadroots_geomdl.curves import adapt_curve, adapt_curves, curve_to_geomdl
from cadroots_geomdl.splitting import split

__all__ = ["adapt", "split", "to_geomdl"]


def adapt(thing: Any) -> Any:
    """The entry point behind `cadroots.adapt`."""
    if isinstance(thing, abstract.Curve):
        return adapt_curve(thing)
    if isinstance(thing, abstract.Surface):
        from cadroots_geomdl.surfaces import adapt_surface

        return adapt_surface(thing)
    if isinstance(thing, multi.AbstractContainer):
        # By position: a container is its own iterator, and the caller may be looping over it.
        return cr.adapt([thing[i] for i in range(len(thing))], "container")
    return NotImplemented


adapt.many = adapt_curves  # type: ignore[attr-defined]


def to_geomdl(curve: Any) -> Any:
    """Return a curve or a surface as geomdl's, with the same parameters: NURBS if it has weights.

    A region or a collection gives a flat list of them, with None where a member is no geometry.
    """
    adapted = cr.adapt(curve, "curve", flat=True)
    if isinstance(adapted, list):
        members = (x for part in adapted for x in (part if isinstance(part, cr.Region) else [part]))
        return [None if member is None else to_geomdl(member) for member in members]
    if isinstance(adapted, cr.Curve):
        return curve_to_geomdl(adapted)
    if isinstance(adapted, cr.Surface):
        from cadroots_geomdl.surfaces import surface_to_geomdl

        return surface_to_geomdl(adapted)
    raise cr.InputError(f"geomdl holds curves and surfaces, but no {type(adapted).__name__}")
