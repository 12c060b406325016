"""Lets every cadroots query take OpenCASCADE, CadQuery and build123d objects as they are.

OCP is imported only inside the functions, so that the reader can say that it is missing.
"""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

import cadroots as cr

__all__ = ["adapt", "members", "occ_params"]


def adapt(thing: Any) -> Any:
    """The entry point behind `cadroots.adapt`."""
    from cadroots_occ.convert import Converter
    from cadroots_occ.topology import is_single, members_of, unwrapped

    if (things := unwrapped(thing)) is None:
        return NotImplemented
    converter = Converter()
    if is_single(things):
        adapted: Any = converter.convert(things, None)
    else:
        adapted = converter.convert_all(members_of(things))
    for note in converter.notes():
        warnings.warn(note, cr.GeometryWarning, stacklevel=2)
    return adapted


def members(shape: Any) -> list[Any]:
    """Return the OCP faces, then the edges of no face, that a result's `index` refers to."""
    from cadroots_occ.topology import members_of, unwrapped

    if (things := unwrapped(shape)) is None:
        raise cr.InputError(f"shape must be an OpenCASCADE shape, got {type(shape).__name__}")
    return members_of(things)


def occ_params(member: Any, params: ArrayLike) -> NDArray[np.float64]:
    """Return OpenCASCADE's parameters for a result's (..., 2) on a face, or (...) on an edge."""
    from cadroots_occ.convert import own_params

    found = members(member)
    if len(found) != 1:
        raise cr.InputError(f"member must be one face or edge, but it holds {len(found)}")
    try:
        values = np.array(params, float)
    except (TypeError, ValueError):
        raise cr.InputError(f"params must be an array of numbers, got {params!r:.40}") from None
    return own_params(found[0], values)
