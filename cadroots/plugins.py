"""Finds adapters, readers and the viewer through entry points, and imports each at first use."""

import functools
import os
import re
import stat
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from types import GeneratorType
from typing import Any, TypedDict, Unpack

import numpy as np

from cadroots.errors import CadrootsError, GeometryWarning, InputError
from cadroots.geometry.base import Geometry, GeometrySequence, Looped, Members
from cadroots.results.branches import Branch
from cadroots.results.intersections import Intersections

LISTED_NAMES = 20
"""A message names at most this many layers or kinds of entity, so that it stays readable."""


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


def adapt(thing: Any, name: str = "thing", *, flat: bool = False) -> Any:
    """Return what queries see in `thing`: one piece of geometry, or a list of members.

    Positions in the list are the `index` of results. An adapter puts None where a member of its
    collection is no geometry, such as a text entity, so that the others keep their positions.
    A region or a toolkit's collection in a list, such as a path, is replaced by its members.
    Queries keep what they prepare with the returned value, so pass it to query a target again.
    `name` is what error messages call the argument.

    With `flat`, it is what `save` sees: nested lists are flattened, and a region is one member.
    """
    if flat and isinstance(thing, Looped):
        return [thing]
    if flat and type(thing) in (list, tuple, GeneratorType):
        parts = (adapt(item, f"{name}[{i}]", flat=True) for i, item in enumerate(thing))
        return [x for part in parts for x in (part if isinstance(part, list) else [part])]
    adapted = adapt_lazily(thing, name)
    return Members(adapted) if isinstance(adapted, GeometrySequence) else adapted


def adapt_lazily(thing: Any, name: str) -> Any:
    """Like `adapt`, but the members may come as a `GeometrySequence`."""
    if isinstance(thing, Geometry | GeometrySequence):
        return thing
    if isinstance(thing, Branch):
        return thing.curve
    if isinstance(thing, Intersections) and thing.branches:
        return Members(branch.curve for branch in thing.branches)
    cls: type = type(thing)
    if isinstance(thing, Members):
        return Members(thing, thing) if thing.is_unchanged() else _adapt_members(thing, name)
    adapter = None if cls in (list, tuple) else _adapter(cls)
    if adapter is not None:
        try:
            adapted = adapter(thing)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        if adapted is not NotImplemented:
            return adapted if isinstance(adapted, Geometry) else Members(adapted)
    elif _is_collection(thing):
        return _adapt_members(thing, name)
    raise InputError(
        f"{name}: cannot use an object of type {cls.__name__} as geometry; pass a Curve, Surface "
        f"or Implicit, an object from {' or '.join(installed('adapters'))}, or a list of them"
    )


def _is_collection(thing: Any) -> bool:
    if isinstance(thing, np.ndarray):
        return thing.dtype == object and thing.ndim == 1
    return isinstance(thing, Iterable) and not isinstance(thing, str | bytes | Mapping)


def _adapt_members(collection: Iterable[Any], name: str) -> Sequence[Any]:
    members = list(collection)
    classes = set(map(type, members))
    foreign = {cls for cls in classes if not issubclass(cls, Geometry)}
    if isinstance(collection, Members):  # in a caller's own list, None is a mistake
        foreign.discard(type(None))
    for cls in list(foreign):
        own = members if len(classes) == 1 else [m for m in members if type(m) is cls]
        if (adapted := _in_bulk(cls, own)) is NotImplemented:
            continue
        if own is members and isinstance(adapted, GeometrySequence):
            return adapted
        in_turn = iter(adapted)
        members = [next(in_turn) if type(m) is cls else m for m in members]
        foreign.remove(cls)
    if not foreign:
        return Members(members)
    return Members(
        part
        for i, member in enumerate(members)
        for part in (_parts_of(member, f"{name}[{i}]") if type(member) in foreign else [member])
    )


def _in_bulk(cls: type, things: list[Any]) -> Any:
    """Return what their adapter's `many` makes of objects of one class, or NotImplemented."""
    many = getattr(_adapter(cls), "many", None)
    try:
        return NotImplemented if many is None else many(things)
    except InputError:  # one by one, the error names its member
        return NotImplemented


def _parts_of(member: Any, name: str) -> list[Geometry | None]:
    """Return what takes a member's place. Regions and toolkits' collections are spliced in."""
    adapted = None if isinstance(member, list | tuple) else adapt(member, name)
    if adapted == []:  # such as a mesh without faces
        return [None]
    cls: type = type(member)
    if isinstance(adapted, list) and (isinstance(member, Looped) or _adapter(cls) is not None):
        return adapted
    if not isinstance(adapted, Geometry):
        raise InputError(
            f"{name}: a member of a collection must be one curve or surface, got a "
            f"{type(member).__name__}; wrap points in a Curve, and flatten nested collections"
        )
    return [adapted]


class PlotOptions(TypedDict, total=False):
    """The keywords of `plot`, for type checkers."""

    title: str | None
    size: Sequence[int] | None
    bounds: Any
    camera: Any
    color: Any
    opacity: float
    line_width: float | None
    y_down: bool
    control_points: bool
    labels: bool
    legend: bool
    drag: bool
    step: int | None
    pair: Sequence[int] | None
    axes: Sequence[int] | bool | None


def plot(
    *things: Any, screenshot: str | os.PathLike[str] | None = None, **options: Unpack[PlotOptions]
) -> Any:
    """Show geometry, results and traces in a window or a notebook, or save the picture.

    things: any mix of those, rows of results, lists, and dicts whose keys go in the legend.
    screenshot: the .png, .jpg, .bmp or .tif file to write. No window opens.
    title, size: a heading; (width, height) in pixels.
    bounds: (2, d), the box to look at, at which endless implicits are cut off.
    camera: "xy", "xz", "yz", their reverses or "iso"; (position, focal_point, up); a PyVista
        camera; or a trimesh scene, for its camera.
    color, opacity: of the geometry, or of the results if there is none. A colour is a name,
        "#rrggbb", or RGB from 0 to 1 or from 0 to 255. Opacity is from 0 to 1.
    line_width: of curves and rays, in pixels.
    y_down: in a flat view let y run downwards, as it does in SVG.
    control_points, labels: draw control polygons; write parameters beside the answers.
    legend: False hides it.
    drag: the things are one or two sets of curves. Their control points can be dragged, and their
        contacts follow.
    step, pair, axes: of traces, show this many boxes, of this pair of members, over these axes.
        `axes=False` hides the model's axes.
    """
    viewers = installed("viewers")
    if not viewers:
        raise CadrootsError("no viewer is installed; reinstall cadroots to get the PyVista one")
    viewer = viewers.get("pyvista") or next(iter(viewers.values()))
    return viewer.load()(*things, screenshot=screenshot, **options)


def load(
    path: str | os.PathLike[str],
    *,
    layers: str | Iterable[str] | None = None,
    colors: str | Iterable[str] | None = None,
) -> list[Any]:
    """Read the curves or surfaces of a DXF, SVG, geomdl JSON, STEP or IGES file, in its order.

    `layers` keeps only the curves on the named layer or layers and their sublayers, and `colors`
    only those stroked in these CSS colours. Whatever is not a curve or a surface is counted in one
    `GeometryWarning`. A file that is missing, damaged or past a limit raises `InputError` with its
    name and the cause.
    """
    if not isinstance(path, str | bytes | os.PathLike):
        raise InputError(f"path must be a file name, got {type(path).__name__}")
    layers, colors = _names(layers, "layer"), _names(colors, "color")
    file = Path(os.fsdecode(path))
    try:
        contents = _read(file)
        items = list(contents)
        members = adapt([item for item in items if not isinstance(item, str)], "contents")
        if layers is not None:
            members = _on_layers(members, layers, getattr(contents, "outer_layers", {}))
        if colors is not None:
            members = _in_colors(members, colors, getattr(contents, "colors", {}))
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    except OSError as error:
        raise InputError(f"{file}: cannot read the file: {error.strerror or error}") from error
    if left_out := Counter(item for item in items if isinstance(item, str)):
        counts = _listing([f"{count} {kind}" for kind, count in left_out.most_common()])
        warnings.warn(f"{file}: left out {counts}", GeometryWarning, stacklevel=2)
    return members


def _read(file: Path) -> Iterable[Any]:
    """Run the reader. It gives geometry, and a string for each thing that it leaves out."""
    if "\0" not in str(file) and not stat.S_ISREG(file.stat().st_mode):
        raise InputError("not a regular file")
    return handler_of(file, "reader")(file)


def handler_of(file: Path, role: str) -> Any:
    """Return the "reader" or the "writer" for a file's suffix."""
    if "\0" in str(file):
        raise InputError("a file name cannot hold a null character")
    entries = {suffix.lower(): entry for suffix, entry in installed(f"{role}s").items()}
    suffix = file.suffix.lower()
    if suffix not in entries:
        raise InputError(
            f"no {role} for the suffix {suffix!r}; the formats are {', '.join(sorted(entries))}"
        )
    return entries[suffix].load()


def _names(given: str | Iterable[str] | None, kind: str) -> list[str] | None:
    if given is None:
        return None
    names = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not all(isinstance(name, str) for name in names):
        raise InputError(f"{kind}s must be a {kind}'s name or a list of names, got {given!r}")
    return names


def _on_layers(
    members: list[Any], wanted: list[str], outer: Mapping[Any, Iterable[str]]
) -> list[Any]:
    """Keep the members on the wanted layers. Case counts only where the exact name exists."""
    layers = [{getattr(m, "layer", None) or "", *outer.get(m, ())} for m in members]
    present = set().union(*layers) - {""}
    kept: set[str] = set()
    for name in wanted:
        matches = {name} & present or {p for p in present if p.casefold() == name.casefold()}
        if not matches:
            # An empty result would pass a check of the drawing on a mere typing error.
            others = _listing([repr(layer) for layer in sorted(present)]) or "none"
            raise InputError(f"layers: no curve is on layer {name!r}; layers with curves: {others}")
        kept |= matches
    return [member for member, own in zip(members, layers, strict=True) if own & kept]


def _in_colors(members: list[Any], wanted: list[str], colors: Mapping[Any, str]) -> list[Any]:
    """Keep the members of the wanted colours, however those are spelled."""
    strokes = [_hex_color(colors.get(member) or "none") for member in members]
    for name in wanted:
        if _hex_color(name) not in strokes:
            others = _listing([f"{c} ({n})" for c, n in Counter(strokes).most_common()]) or "none"
            raise InputError(f"colors: no curve has the colour {name!r}; the curves have: {others}")
    kept = set(map(_hex_color, wanted))
    return [member for member, stroke in zip(members, strokes, strict=True) if stroke in kept]


@functools.lru_cache(maxsize=1024)
def _hex_color(text: str) -> str:
    """Return a CSS colour as "#rrggbb". Other paint, such as "none", stays as it is."""
    from PIL import ImageColor

    text = text.strip().lower()
    parts = re.findall(r"(-?\d*\.?\d+)(%?)", text) if text.startswith("rgb") else []
    try:  # Pillow reads no fractions in rgb(), which Cairo writes, and no spaces for commas
        levels = [float(x) * 255 / (100 if percent else 255) for x, percent in parts]
        red, green, blue, *_ = levels or ImageColor.getrgb(text)
    except ValueError:
        return text
    return "#" + "".join(f"{round(min(max(x, 0), 255)):02x}" for x in (red, green, blue))


def _listing(names: list[str]) -> str:
    more = len(names) - LISTED_NAMES
    return ", ".join(names[:LISTED_NAMES]) + (f" and {more} more" if more > 0 else "")
