"""What frames a panel: its title, its legend and the axes of a flat view."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from cadroots_pyvista.group import Group
from cadroots_pyvista.overlay import Canvas, Text, text_width
from cadroots_pyvista.style import FAINT, INK, MUTED, PAPER, Marker, Stroke
from cadroots_pyvista.view import Floats, corners

MARGIN = 18
ROW = 22
TICK_FONT = 11
AXIS_MARGINS = (76, 48)
"""Pixels left of and below a flat view, for the numbers on its axes."""

_SYMBOL = 26
_NOTE_WIDTH = 230  # fixed, so that the layout stays put while the note changes
_LONGEST_NUMBER = 7  # characters; axes with longer numbers count from an offset


class Header:
    """A title over a legend that wraps to the panel's width.

    It shows the entries and the last note of the visible `groups`. New ones go to `group`.
    `inset` is the pixels above it, which the caller's own titles take.
    """

    def __init__(self, groups: list[Group]) -> None:
        self.groups, self.group = groups, groups[0]
        self.title = ""
        self.legend = True
        self.least_height = 0
        self.inset = 0

    @property
    def entries(self) -> dict[str, Marker | Stroke]:
        """The entries of the group that is being added to."""
        return self.group.entries

    @property
    def note(self) -> str:
        """A remark beside the title."""
        return next((x.note for x in reversed(self.groups) if x.visible and x.note), "")

    @note.setter
    def note(self, note: str) -> None:
        self.group.note = note

    def add(self, label: str, symbol: Marker | Stroke) -> None:
        """Add an entry, under a numbered label if another symbol has that label."""
        self.entries[_free_label(self.entries, label, symbol)] = symbol

    def _listed(self) -> dict[str, Marker | Stroke]:
        listed: dict[str, Marker | Stroke] = {}
        for group in self.groups:
            if self.legend and group.legend and group.visible:
                for label, symbol in group.entries.items():
                    symbol = group.look.of(symbol)
                    listed[_free_label(listed, label, symbol)] = symbol
        return listed

    def _lines(self, width: int) -> int:
        """Return how many rows the title and the note take: one, if there is room for both."""
        if not (self.title and self.note):
            return int(bool(self.title or self.note))
        return 1 if 1.3 * text_width(self.title) + _NOTE_WIDTH < width else 2

    def _places(self, width: int) -> list[tuple[int, int]]:
        """Return the left edge and the row of each entry."""
        places = []
        left, row = MARGIN, self._lines(width)
        for label in self._listed():
            needed = _SYMBOL + text_width(label)
            if left > MARGIN and left + needed > width - MARGIN:
                left, row = MARGIN, row + 1
            places.append((left, row))
            left += needed + 14
        return places

    def height(self, width: int) -> int:
        """Return how many pixels the header takes at the top of a panel."""
        places = self._places(width)
        rows = places[-1][1] + 1 if places else self._lines(width)
        return max(rows * ROW + MARGIN if rows else 0, self.least_height) + self.inset

    def paint(self, canvas: Canvas) -> None:
        """Draw the header. Only its own words and symbols veil what is behind it."""
        width, height = canvas.view.size
        top = height - self.inset - (MARGIN + ROW) // 2
        first = len(canvas.texts)
        symbols = []
        if self.title:
            canvas.write(Text(self.title, (MARGIN, top + 2), size=15, bold=True))
        if self.note and self.title and self._lines(width) == 1:
            canvas.write(Text(self.note, (width - MARGIN, top + 1), color=MUTED, align=2))
        elif self.note:
            canvas.write(Text(self.note, (MARGIN, top - ROW * bool(self.title)), color=MUTED))
        entries = self._listed().items()
        for (label, symbol), (left, row) in zip(entries, self._places(width), strict=True):
            symbols.append((symbol, left, top - row * ROW))
            canvas.write(Text(label, (left + _SYMBOL, top - row * ROW)))
        for text in canvas.texts[first:]:
            (x, y), length = text.at, text_width(text.line, text.size) * (1.15 if text.bold else 1)
            x -= length * text.align / 2
            box = [(max(x - _SYMBOL - 4, 0), y - ROW / 2), (x + length + 10, y + ROW / 2)]
            canvas.rectangles([box], PAPER, 0.85)
        for symbol, left, y in symbols:
            if isinstance(symbol, Marker):
                canvas.markers([(left + 10, y)], symbol)
            else:
                canvas.segments([(left, y)], [(left + 20, y)], symbol)


def _free_label(entries: dict[str, Marker | Stroke], label: str, symbol: Marker | Stroke) -> str:
    names = itertools.chain([label], (f"{label} ({i})" for i in itertools.count(2)))
    return next(name for name in names if entries.get(name, symbol) == symbol)


def ticks(low: float, high: float, count: float) -> tuple[Floats, list[str], str]:
    """Return about `count` round values in a range, their labels, and the offset left out."""
    rough = (high - low) / max(count, 2)
    if not 4 * np.spacing(max(abs(low), abs(high))) < rough < math.inf:
        return np.empty(0), [], ""
    power = 10.0 ** math.floor(math.log10(rough))
    step = power * next(factor for factor in (1, 2, 5, 10) if factor * power >= rough)
    steps = np.arange(math.ceil(low / step), math.floor(high / step) + 1)
    base = 0
    if len(steps) and max(len(f"{k * step:.14g}") for k in steps) > _LONGEST_NUMBER:
        base = min(steps.tolist(), key=lambda k: (len(str(k).rstrip("0")), abs(k)))
    labels = [f"{(k - base) * step:.6g}" for k in steps]
    return steps.astype(float) * step, labels, f"{base * step:.15g}" if base else ""


def paint_cage(canvas: Canvas, names: Sequence[str], box: Floats) -> None:
    """Outline a (2, 3) box in space, and write the range of each axis on its lowest edge."""
    pixels = canvas.view.project(corners(box)).reshape(2, 2, 2, 2)
    for axis, name in enumerate(names):
        starts, ends = np.moveaxis(pixels, axis, 0).reshape(2, 4, 2)
        canvas.segments(starts, ends, Stroke(FAINT, 1))
        middles = (starts + ends) / 2
        upright = axis == 2  # the lowest upright edge is in front, so take the rightmost
        at = middles[np.argmax(middles[:, 0] if upright else -middles[:, 1])]
        if np.isfinite(at).all():
            caption = f"{name}: {box[0, axis]:.6g} to {box[1, axis]:.6g}"
            align = 0 if at[0] > pixels[..., 0].mean() else 2
            place = at + np.array([8 * (1 - align), 0 if upright else -8])
            canvas.write(Text(caption, place, color=MUTED, size=TICK_FONT, align=align))


def paint_axes(canvas: Canvas, names: Sequence[str], ranges: Floats, inset: int) -> None:
    """Frame the free area, whose corners have the (2, 2) coordinates `ranges`.

    The margins are blanked, but for the top `inset` pixels.
    """
    (left, bottom), (right, top) = area = canvas.area
    width, height = np.subtract(canvas.view.size, (0, inset))
    margins = [
        [(0, 0), (left, height)],
        [(right, 0), (width, height)],
        [(0, 0), (width, bottom)],
        [(0, top), (width, height)],
    ]
    canvas.rectangles(margins, PAPER)
    canvas.frames([area], Stroke(FAINT, 1))
    captions = []
    for axis, name in enumerate(names):
        if not name:  # roots in one unknown lie on a line, and the other axis means nothing
            captions.append("")
            continue
        low, high = sorted(ranges[:, axis])
        length = area[1, axis] - area[0, axis]
        values, labels, offset = ticks(low, high, length / (75, 55)[axis])
        captions.append(f"{name} - {offset}".replace("- -", "+ ") if offset else name)
        for value, label in zip(values, labels, strict=True):
            share = (value - ranges[0, axis]) / (ranges[1, axis] - ranges[0, axis])
            line = area.copy()
            line[:, axis] = math.floor(area[0, axis] + share * length) + 0.5
            canvas.segments(line[:1], line[1:], Stroke(INK, 1, 0.06))
            at = line[0] - ((0, 13), (7, 0))[axis]
            canvas.write(Text(label, at, color=MUTED, size=TICK_FONT, align=1 + axis))
    places = ((left + right) / 2, bottom - 33), (MARGIN - 4, (bottom + top) / 2)
    for axis, (caption, at) in enumerate(zip(captions, places, strict=True)):
        canvas.write(Text(caption, at, align=1, upright=axis == 1 and len(caption) > 2))
