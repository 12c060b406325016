"""Turns path data into outlines, with true elliptical arcs.

svgelements splits the text into commands. Its own segments are not used: a skewed arc leaves
its ellipse, and S after Q reflects a control point that it should not.
"""

import decimal
import math
import re
from decimal import Decimal

from svgelements import SVGLexicalParser

from cadroots import InputError
from cadroots_files.outline import Outline, cos_sin

Pair = tuple[float, float] | str
"""Two numbers, or "z" for the start of the subpath."""

HALF_TURN_ULPS = 4
"""A chord within this many ulps of the diameter is the diameter.

The centre moves with the square root of the difference, so rounding alone would move it by 1e-8."""

# Sums of relative coordinates are decimal, so a path that returns to its start closes exactly.
_add = decimal.Context(prec=40, traps=[]).add
_BARE_POINT = re.compile(r"(?<![\d.])(\d+)\.(?!\d)")
_NO_ARGUMENTS = re.compile(r"[Va][\s,]*(?:[A-Za-z]|$)")  # the lexer passes over these


def outlines(data: str) -> list[Outline]:
    """Return the subpaths that have at least one segment."""
    data = _BARE_POINT.sub(r"\1.0", data)  # "1." is a number to SVG, but not to the lexer
    lexer, pen = SVGLexicalParser(), _Pen()
    try:
        lexer.parse(pen, data)
        complete = lexer.pos >= len(data)  # the lexer stops silently at what it cannot read
    except InputError:
        raise
    except ValueError:
        complete = False
    empty = _NO_ARGUMENTS.search(data)
    if empty or not complete:
        position = empty.start() if empty else lexer.pos
        near = data[max(position - 20, 0) : position + 20]
        raise InputError(f"the path data is damaged or incomplete near {near!r}")
    return pen.outlines


class _Pen:
    """Receives the commands of the lexer, which gives these methods their names."""

    current_point = None  # so that the lexer passes relative coordinates as they are

    def start(self) -> None:
        self.outlines: list[Outline] = []
        self._outline: Outline | None = None
        self._origin = self._here = (Decimal(0), Decimal(0))
        self._moved = False
        self._last_control: dict[int, complex] = {}

    def move(self, to: Pair, relative: bool) -> None:
        self._origin = self._here = self._resolve(to, relative)
        self._outline, self._moved, self._last_control = None, True, {}

    def closed(self, relative: bool) -> None:
        if self._outline is not None:
            self._outline.close()
        self._outline, self._here, self._last_control = None, self._origin, {}

    def line(self, *pairs: Pair, relative: bool) -> None:
        self._bezier([], pairs, relative)

    quad = cubic = line

    def horizontal(self, x: float, relative: bool) -> None:
        self.line((x, 0.0 if relative else float(self._here[1])), relative=relative)

    def vertical(self, y: float, relative: bool) -> None:
        self.line((0.0 if relative else float(self._here[0]), y), relative=relative)

    def smooth_quad(self, *pairs: Pair, relative: bool) -> None:
        here = _point(self._here)
        control = self._last_control.get(len(pairs) + 1, here)
        self._bezier([here + (here - control)], pairs, relative)

    smooth_cubic = smooth_quad

    def arc(
        self, rx: float, ry: float, tilt: float, large: bool, sweep: bool, to: Pair, relative: bool
    ) -> None:
        if not all(value is not None and math.isfinite(value) for value in (rx, ry, tilt, sweep)):
            raise ValueError
        end = self._resolve(to, relative)
        if _point(end) != _point(self._here):
            _add_arc(self._drawing(), _point(end), abs(rx), abs(ry), tilt, large, sweep)
        self._here, self._last_control = end, {}

    def _bezier(self, implied: list[complex], pairs: tuple[Pair, ...], relative: bool) -> None:
        given = [self._resolve(pair, relative) for pair in pairs]
        points = implied + [_point(point) for point in given]
        self._drawing().bezier(*points)
        self._here = given[-1]
        self._last_control = {len(points): points[-2]} if len(points) > 1 else {}

    def _drawing(self) -> Outline:
        if not self._moved:
            raise InputError("path data must begin with M or m")
        if self._outline is None:
            self._outline = Outline(_point(self._here))
            self.outlines.append(self._outline)
        return self._outline

    def _resolve(self, pair: Pair | None, relative: bool) -> tuple[Decimal, Decimal]:
        if isinstance(pair, str):
            return self._origin
        if pair is None or not all(value is not None and math.isfinite(value) for value in pair):
            raise ValueError
        x, y = Decimal(repr(pair[0])), Decimal(repr(pair[1]))
        return (_add(self._here[0], x), _add(self._here[1], y)) if relative else (x, y)


def _point(exact: tuple[Decimal, Decimal]) -> complex:
    return complex(float(exact[0]), float(exact[1]))


def _add_arc(
    outline: Outline, end: complex, rx: float, ry: float, tilt: float, large: bool, sweep: bool
) -> None:
    """Add an arc in SVG's endpoint form, as the image of an arc of the unit circle."""
    if rx == 0 or ry == 0:
        outline.bezier(end)
        return
    turn = cos_sin(0 if rx == ry else tilt)
    half = (end - outline.end) / 2 * turn.conjugate()
    across = complex(-half.imag * (rx / ry), half.real * (ry / rx)) * turn
    sine = math.hypot(half.real / rx, half.imag / ry)  # of half the smaller arc's angle
    if not sine > 0:
        raise InputError(f"an arc's radii {rx:g} and {ry:g} are out of range for its chord")
    largest = max(abs(value) for point in (outline.end, end) for value in (point.real, point.imag))
    rounding = HALF_TURN_ULPS * (math.ulp(1.0) + math.ulp(largest) / min(rx, ry))
    if sine >= 1 - min(rounding, 0.5):
        bulge = 1.0  # radii that are too small grow until the chord is a diameter
    else:
        cosine = math.sqrt((1 - sine) * (1 + sine))
        bulge = (1 + cosine) / sine if large else sine / (1 + cosine)
    outline.arc(end, bulge if sweep else -bulge, across)
