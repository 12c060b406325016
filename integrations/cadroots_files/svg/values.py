"""Numbers, lengths, transforms and viewports of SVG. What cannot be read is refused."""

import math
import re
from typing import NamedTuple

import numpy as np

from cadroots import InputError
from cadroots_files.instances import translation
from cadroots_files.outline import Floats, cos_sin

_QUANTITY = re.compile(r"([-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?)([a-zA-Z]+|%)?[\s,]*")
_FUNCTION = re.compile(r"([a-zA-Z]+)\s*\(([^()]*)\)[\s,]*")
_ALIGNMENT = re.compile(r"(?:defer\s+)?(?:none|x(Min|Mid|Max)Y(Min|Mid|Max))(?:\s+(meet|slice))?")

_PLAIN = {"": 1.0}
_LENGTHS = {
    **{"": 1.0, "px": 1.0, "in": 96.0, "pt": 96 / 72, "pc": 16.0},
    **{"cm": 96 / 2.54, "mm": 96 / 25.4, "q": 24 / 25.4},
}
_ANGLES = {"": 1.0, "deg": 1.0, "grad": 0.9, "rad": 180 / math.pi, "turn": 360.0}
_INDIVIDUAL = ("translate", "rotate", "scale")  # in the order of their product
_NO_MOTION = ("", "none", "initial", "unset")
_SHARES = {"Min": 0.0, "Mid": 0.5, "Max": 1.0}
_PLACES = {"left": "0", "top": "0", "center": "50%", "right": "100%", "bottom": "100%"}


class WindowSized(Exception):
    """A percentage refers to the window that the drawing is shown in, whose size is unknown."""


class Unplaced(Exception):
    """A CSS property moves an element in a way that is not supported. It holds the name."""


class Viewport(NamedTuple):
    """What percentages refer to. None is the size of the window."""

    width: float | None
    height: float | None

    @property
    def diagonal(self) -> float | None:
        """What a percentage refers to that is neither a width nor a height."""
        if self.width is None or self.height is None:
            return None
        return math.sqrt((self.width * self.width + self.height * self.height) / 2)


def _quantities(text: str) -> list[tuple[float, str]]:
    """Split a list into numbers and their units."""
    text = text.strip()
    found = []
    position = 0
    while position < len(text):
        match = _QUANTITY.match(text, position)
        if match is None or not math.isfinite(float(match[1])):
            raise InputError(f"expected a finite number at {text[position : position + 30]!r}")
        found.append((float(match[1]), (match[2] or "").lower()))
        position = match.end()
    return found


def _convert(
    quantity: tuple[float, str], units: dict[str, float], whole: float | None = 1
) -> float:
    number, unit = quantity
    if unit == "%" and units is _LENGTHS:
        if whole is None and number:
            raise WindowSized
        number = number * (whole or 0) / 100
    elif unit in units:
        number *= units[unit]
    else:
        allowed = ", ".join(filter(None, units)) or "no unit"
        raise InputError(f"the unit of {number:g}{unit} is not supported here; use {allowed}")
    if not math.isfinite(number):
        raise InputError(f"{quantity[0]:g}{unit} is too large")
    return number


def numbers(text: str) -> list[float]:
    """Read a list of plain numbers."""
    return [_convert(quantity, _PLAIN) for quantity in _quantities(text)]


def length(properties: dict[str, str], name: str, whole: float | None, default: str = "0") -> float:
    """Read a length in user units. A percentage is a part of `whole`."""
    text = properties.get(name) or default
    try:
        found = _quantities(default if text == "auto" else text)
        if len(found) != 1:
            raise InputError("expected one length")
        return _convert(found[0], _LENGTHS, whole)
    except InputError as error:
        raise InputError(f"{name}={text[:30]!r}: {error}") from None


def size(properties: dict[str, str], name: str, whole: float | None, default: str = "0") -> float:
    """Read a length that must not be negative."""
    value = length(properties, name, whole, default)
    if value < 0:
        raise InputError(f"{name} must not be negative, got {properties[name]!r}")
    return value


def transform(properties: dict[str, str], viewport: Viewport) -> Floats | None:
    """Return the (4, 4) matrix of an element's transform, or None if it has none."""
    text = properties.get("transform", "")
    text = "" if text == "none" else text
    names = [name for name in _INDIVIDUAL if properties.get(name, "").lower() not in _NO_MOTION]
    if not (text or names):
        return None
    if properties.get("transform-box", "view-box") != "view-box":
        if not text:
            raise Unplaced("transform-box")
        raise InputError(f"transform-box: {properties['transform-box']} is not supported")
    matrix = np.eye(4)
    for name in names:
        try:
            matrix = matrix @ _individual(name, properties[name].lower(), viewport)
        except InputError:
            raise Unplaced(name) from None
    position = 0
    while position < len(text):
        match = _FUNCTION.match(text, position)
        if match is None:
            raise InputError(f"cannot read the transform at {text[position : position + 30]!r}")
        matrix = matrix @ _function(match[1].lower(), _quantities(match[2]), viewport)
        position = match.end()
    if "transform-origin" in properties:
        matrix = _about(_origin(properties["transform-origin"], viewport), matrix)
    return matrix


def _individual(name: str, text: str, viewport: Viewport) -> Floats:
    """Return the matrix of the CSS property `translate`, `rotate` or `scale`."""
    arguments = _quantities(" ".join(word for word in text.split() if word != "z"))
    if name == "scale":
        arguments = [(x / 100, "") if unit == "%" else (x, unit) for x, unit in arguments]
    if name != "rotate":
        return _function(name, arguments[:2], viewport)  # a third acts on z, which is not seen
    match sorted(arguments, key=lambda argument: bool(argument[1])):  # the angle goes last
        case [angle]:
            return _function(name, [angle], viewport)
        case [(0, ""), (0, ""), (z, ""), (turn, unit)] if z:
            return _function(name, [(turn if z > 0 else -turn, unit)], viewport)
    raise InputError("it turns out of the plane")


def _function(name: str, arguments: list[tuple[float, str]], viewport: Viewport) -> Floats:
    """Return the matrix of one transform function."""
    zero, one = (0.0, ""), (1.0, "")
    match name, arguments:
        case "matrix", [_, _, _, _, _, _]:
            return _matrix(*(_convert(argument, _PLAIN) for argument in arguments))
        case "translate", [x, y]:
            return translation(
                [_convert(x, _LENGTHS, viewport.width), _convert(y, _LENGTHS, viewport.height)]
            )
        case "scale", [x, y]:
            return _matrix(_convert(x, _PLAIN), 0, 0, _convert(y, _PLAIN))
        case "skew", [x, y]:
            return _matrix(1, _slope(y), _slope(x), 1)
        case "rotate", [angle]:
            turn = cos_sin(_convert(angle, _ANGLES))
            return _matrix(turn.real, turn.imag, -turn.imag, turn.real)
        case "rotate", [angle, x, y]:
            center = [_convert(x, _PLAIN), _convert(y, _PLAIN)]
            return _about(center, _function(name, [angle], viewport))
        case "scale", [x]:
            return _function(name, [x, x], viewport)
        case (("translate" | "translatex" | "skew" | "skewx" | "scalex"), [x]):
            other = one if name == "scalex" else zero
            return _function(name.removesuffix("x"), [x, other], viewport)
        case (("translatey" | "skewy" | "scaley"), [y]):
            other = one if name == "scaley" else zero
            return _function(name.removesuffix("y"), [other, y], viewport)
    raise InputError(f"there is no transform {name} with {len(arguments)} arguments")


def _slope(angle: tuple[float, str]) -> float:
    degrees = _convert(angle, _ANGLES)
    if degrees % 180 == 90:
        raise InputError("a skew of 90 degrees is infinite")
    return math.tan(math.radians(degrees))


def _matrix(a: float, b: float, c: float, d: float, e: float = 0, f: float = 0) -> Floats:
    return np.array([[a, c, 0, e], [b, d, 0, f], [0, 0, 1, 0], [0, 0, 0, 1]], dtype=float)


def _about(center: list[float], matrix: Floats) -> Floats:
    return translation(center) @ matrix @ translation([-value for value in center])


def _origin(text: str, viewport: Viewport) -> list[float]:
    x, y, *_ = [*text.lower().split(), "center", "center"]
    if x in ("top", "bottom") or y in ("left", "right"):
        x, y = y, x
    return [
        length({"transform-origin": _PLACES.get(word, word)}, "transform-origin", whole)
        for word, whole in zip((x, y), viewport, strict=True)
    ]


def view_box(properties: dict[str, str]) -> list[float] | None:
    """Return the left, top, width and height of a viewBox, or None if there is none."""
    box = numbers(properties.get("viewBox", ""))
    if box and (len(box) != 4 or min(box[2:]) < 0):
        raise InputError("viewBox must be four numbers, with no negative width or height")
    return box or None


def fit(box: list[float], width: float, height: float, properties: dict[str, str]) -> Floats:
    """Return the matrix that shows a viewBox in a viewport, as preserveAspectRatio asks."""
    text = properties.get("preserveAspectRatio") or "xMidYMid"
    alignment = _ALIGNMENT.fullmatch(text)
    if alignment is None:
        raise InputError(f"cannot read preserveAspectRatio={text[:30]!r}")
    across, down = width / box[2], height / box[3]
    left = top = 0.0
    if alignment[1]:
        across = down = max(across, down) if alignment[3] == "slice" else min(across, down)
        left = _SHARES[alignment[1]] * (width - across * box[2])
        top = _SHARES[alignment[2]] * (height - down * box[3])
    if not (0 < across < math.inf and 0 < down < math.inf):
        raise InputError("the viewBox is too large or too small for its viewport")
    return _matrix(across, 0, 0, down, left - across * box[0], top - down * box[1])
