"""The short tables that results print as."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

SHOWN_ROWS = 12


def numbers(values: Iterable[float]) -> str:
    """Write a point or a tuple of parameters."""
    return "(" + ", ".join(f"{value + 0.0:.9g}" for value in values) + ")"


class ShownTable(NamedTuple):
    """`row(i)` for i below `size`, under `header`. A long one shows only both ends."""

    header: Sequence[str]
    size: int
    row: Callable[[int], Sequence[object]]

    def cells(self) -> list[list[str]]:
        """Return the header and the rows that are shown."""
        half, size = SHOWN_ROWS // 2, self.size
        shown = range(size) if size <= SHOWN_ROWS else [*range(half), *range(size - half, size)]
        return [list(self.header)] + [[str(cell) for cell in self.row(i)] for i in shown]

    def elided(self, lines: list[str], form: str = "{}") -> list[str]:
        """Put the number of rows that are left out among the lines of `cells`."""
        if self.size > SHOWN_ROWS:
            lines.insert(SHOWN_ROWS // 2 + 1, form.format(f"... {self.size - SHOWN_ROWS} more"))
        return lines

    def __str__(self) -> str:
        cells = self.cells()
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        lines = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in cells]
        return "\n".join(self.elided(lines)) if self.size else ""


def as_html(parts: Iterable[str | ShownTable]) -> str:
    """Write lines and tables for a notebook. All text is escaped, and is no formula to MathJax."""
    from html import escape

    lines = []
    for part in parts:
        if isinstance(part, str):
            lines.append(f"<p>{escape(part)}</p>")
        elif part.size:
            rows = [
                "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"
                for number, cells in enumerate(part.cells())
                for tag in ["td" if number else "th"]
            ]
            head, *body = part.elided(rows, f'<tr><td colspan="{len(part.header)}">{{}}</td></tr>')
            lines += [f"<table><thead>{head}</thead><tbody>", *body, "</tbody></table>"]
    return "\n".join(['<div class="tex2jax_ignore mathjax_ignore">', *lines, "</div>"])
