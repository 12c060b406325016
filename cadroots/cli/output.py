"""Tables, CSV and JSON. Names come from files, so they must stay text wherever they land."""

import csv
import io
import json
import re
import sys
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

# Where a cell begins, a spreadsheet takes these signs, also in their wide forms, for a formula.
# In many countries it splits at semicolons, so a cell can begin after one too.
_FORMULA = re.compile('(^|;)(?=[\\s"]*[-+=@\uff0d\uff0b\uff1d\uff20])')


def tell(message: str) -> None:
    """Print a message for the person, apart from the result."""
    print("cadroots:", "\n  ".join(map(_printable, message.split("\n"))), file=sys.stderr)


def counted(count: int, noun: str) -> str:
    """Write "1 contact" or "2 contacts"."""
    return f"{count} {noun}{'' if count == 1 else 'es' if noun.endswith('ch') else 's'}"


def print_table(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """Print aligned columns and an empty line, or nothing if there are no rows."""
    if not rows:
        return
    lines = [list(header), *([_readable(cell) for cell in row] for row in rows)]
    widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = (
            cell + " " * (width - _width(cell)) for cell, width in zip(line, widths, strict=True)
        )
        print("  ".join(cells).rstrip())
    print()


def print_csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Print UTF-8 CSV with every digit of each number."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(header)
    writer.writerows([_csv_cell(cell) for cell in row] for row in rows)


def print_json(document: dict[str, Any]) -> None:
    """Print strict JSON, in which an infinite number is null."""
    text = json.dumps(document)
    if "Infinity" in text or "NaN" in text:
        text = json.dumps(json.loads(text, parse_constant=lambda name: None))
    print(text)


def _readable(cell: Any) -> str:
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, float):
        return f"{cell + 0.0:.10g}"
    if isinstance(cell, list):
        return "(" + ", ".join(map(_readable, cell)) + ")"
    return "-" if cell is None else _printable(str(cell))


def _csv_cell(cell: Any) -> Any:
    if isinstance(cell, bool):
        return "true" if cell else "false"
    return _FORMULA.sub(r"\1'", _printable(cell)) if isinstance(cell, str) else cell


def _printable(text: str) -> str:
    """Escape control characters, with which a name could steer a terminal or start a row."""
    return (
        text
        if text.isprintable()
        else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
    )


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    visible = (c for c in text if not unicodedata.combining(c))
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in visible)
