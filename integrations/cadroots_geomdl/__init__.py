"""Lets every cadroots query take geomdl curves, surfaces and containers as they are."""

from typing import Any

from geomdl import abstract, multi

import cadroots as cr
from cadroots_geomdl.curves import adapt_curve, adapt_curves, split, to_geomdl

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
