"""`load`: hands a file to the reader for its suffix, then filters and reports what came back."""

import os
import stat
import warnings
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from cadroots.errors import GeometryWarning, InputError
from cadroots.plugins import adapt, installed

LISTED_NAMES = 20
"""A message names at most this many layers or kinds of entity, so that it stays readable."""


def load(path: str | os.PathLike[str], *, layers: str | Iterable[str] | None = None) -> list[Any]:
    """Read the curves or surfaces of a DXF, SVG or geomdl JSON file, in the file's order.

    `layers` keeps only the curves on the named layer or layers. Whatever is not a curve or a
    surface is counted in one `GeometryWarning`. A file that is missing, damaged or past a limit
    raises `InputError` with its name and the cause.
    """
    if not isinstance(path, str | bytes | os.PathLike):
        raise InputError(f"path must be a file name, got {type(path).__name__}")
    wanted = _layer_names(layers)
    file = Path(os.fsdecode(path))
    try:
        members, left_out = _read(file)
        if wanted is not None:
            members = _on_layers(members, wanted)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    except OSError as error:
        raise InputError(f"{file}: cannot read the file: {error.strerror or error}") from error
    if left_out:
        counts = _listing([f"{count} {kind}" for kind, count in left_out.most_common()])
        warnings.warn(f"{file}: left out {counts}", GeometryWarning, stacklevel=2)
    return members


def _read(file: Path) -> tuple[list[Any], Counter[str]]:
    """Run the reader. It gives geometry, and a string for each thing that it leaves out."""
    if "\0" in str(file):
        raise InputError("a file name cannot hold a null character")
    if not stat.S_ISREG(file.stat().st_mode):
        raise InputError("not a regular file")
    readers = {suffix.lower(): entry for suffix, entry in installed("readers").items()}
    suffix = file.suffix.lower()
    if suffix not in readers:
        raise InputError(
            f"no reader for the suffix {suffix!r}; the formats are {', '.join(sorted(readers))}"
        )
    members: list[Any] = []
    left_out: Counter[str] = Counter()
    for item in readers[suffix].load()(file):
        if isinstance(item, str):
            left_out[item] += 1
        else:
            members.append(item)
    return adapt(members, "contents"), left_out


def _layer_names(layers: str | Iterable[str] | None) -> list[str] | None:
    if layers is None:
        return None
    names = (
        list(layers) if isinstance(layers, Iterable) and not isinstance(layers, str) else [layers]
    )
    if not all(isinstance(name, str) for name in names):
        raise InputError(f"layers must be a layer's name or a list of names, got {layers!r}")
    return names


def _on_layers(members: list[Any], wanted: list[str]) -> list[Any]:
    """Keep the members on the wanted layers. Case counts only where the exact name exists."""
    present = {getattr(member, "layer", None) or "" for member in members} - {""}
    kept: set[str] = set()
    for name in wanted:
        matches = {name} & present or {p for p in present if p.casefold() == name.casefold()}
        if not matches:
            # An empty result would pass a check of the drawing on a mere typing error.
            others = _listing([repr(layer) for layer in sorted(present)]) or "none"
            raise InputError(f"layers: no curve is on layer {name!r}; layers with curves: {others}")
        kept |= matches
    return [member for member in members if getattr(member, "layer", None) in kept]


def _listing(names: list[str]) -> str:
    more = len(names) - LISTED_NAMES
    return ", ".join(names[:LISTED_NAMES]) + (f" and {more} more" if more > 0 else "")
