"""The reader of geomdl's JSON. Knots and trims stay as stored; geomdl itself rescales knots."""

import functools
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import cadroots as cr
from cadroots import Curve, InputError
from cadroots_files.blame import blaming
from cadroots_files.text import decode

_JSON_TYPES = {dict: "an object", list: "a list", str: "a string", int: "a whole number"}


def read(path: Path) -> list[Any]:
    """Return the curves or surfaces of a file that `geomdl.exchange.export_json` wrote."""
    text = decode(path.read_bytes())
    try:
        document = json.loads(text)
    except RecursionError:
        raise InputError("not valid JSON: it is nested too deeply") from None
    except ValueError as error:
        raise InputError(f"not valid JSON: {error}") from None
    if not isinstance(document, dict) or "shape" not in document:
        raise InputError("not a geomdl file: it has no key 'shape' at the top")
    shape = _field(document, "shape", dict)
    kind = _field(shape, "type", str)
    if kind not in _READERS:
        raise InputError(f"the shape's type must be one of {', '.join(_READERS)}, got {kind!r}")
    return [item for items in _each(shape, kind, _READERS[kind]) for item in items]


def _each(holder: dict[str, Any], kind: str, reader: Callable[[Any], Any]) -> list[Any]:
    """Read the entries under "data", and say in any error which one it is about."""
    found = []
    for index, entry in enumerate(_field(holder, "data", list)):
        with blaming(f"{kind} {index}"):
            if not isinstance(entry, dict):
                raise InputError(f"must be an object, got {entry!r:.40}")
            found.append(reader(entry))
    return found


def _field(entry: dict[str, Any], key: str, kind: type) -> Any:
    if key not in entry:
        raise InputError(f"the key {key!r} is missing")
    value = entry[key]
    if kind is int and isinstance(value, float) and value.is_integer():
        return int(value)
    if type(value) is not kind:
        raise InputError(f"{key!r} must be {_JSON_TYPES[kind]}, got {value!r:.40}")
    return value


def _name(entry: dict[str, Any]) -> str | None:
    name = entry.get("name", entry.get("id"))
    return None if name is None else str(name)


def _layer(entry: dict[str, Any]) -> str | None:
    layer = entry.get("layer")
    return layer if isinstance(layer, str) else None


def _curve(entry: dict[str, Any], closed: bool = False) -> Curve:
    if entry.get("type") == "freeform":
        return Curve.polyline(_field(entry, "points", list), closed=closed, name=_name(entry))
    net = _field(entry, "control_points", dict)
    return Curve(
        _field(net, "points", list),
        degree=_field(entry, "degree", int),
        knots=_field(entry, "knotvector", list),
        weights=net.get("weights"),
        layer=_layer(entry),
        name=_name(entry),
    )


def _surface(entry: dict[str, Any]) -> list[Any]:
    """Return the surface, and a string for each trim that is left out."""
    net = _field(entry, "control_points", dict)
    rows, columns = _field(entry, "size_u", int), _field(entry, "size_v", int)

    def grid(key: str) -> list[Any]:
        values = _field(net, key, list)
        if min(rows, columns) < 1 or len(values) != rows * columns:
            raise InputError(f"it has {len(values)} {key}, but its size is {rows} by {columns}")
        return [values[row * columns : (row + 1) * columns] for row in range(rows)]

    trims = _each(_field(entry, "trims", dict), "trim", _trim) if entry.get("trims") else []
    build = functools.partial(
        cr.Surface,
        [[_in_space(point) for point in row] for row in grid("points")],
        degrees=(_field(entry, "degree_u", int), _field(entry, "degree_v", int)),
        knots=(_field(entry, "knotvector_u", list), _field(entry, "knotvector_v", list)),
        weights=None if net.get("weights") is None else grid("weights"),
        layer=_layer(entry),
        name=_name(entry),
    )
    closed = [trim for trim in trims if not _is_open(trim[0], build)]
    surface = build(
        holes=[loop for loop, keeps_inside in closed if not keeps_inside],
        outlines=[loop for loop, keeps_inside in closed if keeps_inside],
    )
    return [surface, *["open trim"] * (len(trims) - len(closed))]


def _is_open(loop: list[Curve], build: Callable[..., Any]) -> bool:
    """Let `Surface` judge, which bridges small gaps. Other faults come up when it is built."""
    try:
        build(holes=[loop])
    except InputError as error:
        return "is not closed" in str(error)
    return False


def _in_space(point: Any) -> Any:
    return [*point, 0.0] if isinstance(point, list) and len(point) == 2 else point


def _trim(entry: dict[str, Any]) -> tuple[list[Curve], bool]:
    """Return a trim's curves, and whether the surface is what lies inside them."""
    if entry.get("type") == "container":
        loop = _each(entry, "curve", _curve)
    else:
        loop = [_curve(entry, closed=True)]
    return loop, bool(entry.get("reversed"))


_READERS: dict[str, Callable[[Any], list[Any]]] = {
    "curve": lambda entry: [_curve(entry)],
    "surface": _surface,
    "volume": lambda entry: ["volume"],
}
