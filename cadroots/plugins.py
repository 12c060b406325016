"""Finds adapters, readers and the viewer through entry points, and imports each at first use."""

import functools
import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from cadroots.errors import CadrootsError, InputError
from cadroots.geometry.base import Geometry


@functools.cache
def installed(kind: str) -> dict[str, Any]:
    """Return the entry points of the group `cadroots.<kind>` by name."""
    from importlib.metadata import entry_points

    return {entry.name: entry for entry in entry_points(group=f"cadroots.{kind}")}


@functools.cache
def _adapter(cls: type) -> Callable[[Any], Any] | None:
    for base in cls.__mro__:
        entry = installed("adapters").get(base.__module__.partition(".")[0])
        if entry is not None:
            return entry.load()
    return None


class _Members(list[Geometry | None]):
    """An adapter's list. In it None holds a place; in a caller's own list None is a mistake."""


def adapt(thing: Any, name: str = "thing") -> Any:
    """Return what queries see in `thing`: one piece of geometry, or a list of members.

    Positions in the list are the `index` of results. An adapter puts None where a member of its
    collection is no geometry, such as a text entity, so that the others keep their positions.
    `name` is what error messages call the argument.
    """
    if isinstance(thing, Geometry):
        return thing
    cls: type = type(thing)
    if cls is _Members:
        return _Members(
            m if m is None else _adapt_member(m, f"{name}[{i}]") for i, m in enumerate(thing)
        )
    adapter = None if cls in (list, tuple) else _adapter(cls)
    if adapter is not None:
        try:
            adapted = adapter(thing)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        if adapted is not NotImplemented:
            return adapted if isinstance(adapted, Geometry) else _Members(adapted)
    elif _is_collection(thing):
        return [
            member if isinstance(member, Geometry) else _adapt_member(member, f"{name}[{i}]")
            for i, member in enumerate(thing)
        ]
    raise InputError(
        f"{name}: cannot use an object of type {cls.__name__} as geometry; pass a Curve, Surface "
        f"or Implicit, an object from {' or '.join(installed('adapters'))}, or a list of them"
    )


def _is_collection(thing: Any) -> bool:
    if isinstance(thing, np.ndarray):
        return thing.dtype == object and thing.ndim == 1
    return isinstance(thing, Iterable) and not isinstance(thing, str | bytes | Mapping)


def _adapt_member(member: Any, name: str) -> Geometry | None:
    adapted = None if isinstance(member, list | tuple) else adapt(member, name)
    if adapted == []:  # such as a mesh without faces
        return None
    if not isinstance(adapted, Geometry):
        raise InputError(
            f"{name}: a member of a collection must be one curve or surface, got a "
            f"{type(member).__name__}; wrap points in a Curve, and flatten nested collections"
        )
    return adapted


def plot(*things: Any, screenshot: str | os.PathLike[str] | None = None, **options: Any) -> Any:
    """Show geometry, results and traces in a window, or save the picture to `screenshot`.

    The options are those of `cadroots_pyvista.plot`, which refuses any that it does not know.
    """
    viewers = installed("viewers")
    if not viewers:
        raise CadrootsError("no viewer is installed; reinstall cadroots to get the PyVista one")
    viewer = viewers.get("pyvista") or next(iter(viewers.values()))
    return viewer.load()(*things, screenshot=screenshot, **options)
