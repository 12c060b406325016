"""Splits a text or binary DXF file into sections of records.

ezdxf decodes the tags. Its document layer is not used: it refuses entities without subclass
markers, and its splines round and rescale their knots.
"""

import io
import math
import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from ezdxf.lldxf.const import DXFError
from ezdxf.lldxf.encoding import decode_dxf_unicode, decode_mif_to_unicode
from ezdxf.lldxf.tagger import ascii_tags_loader, binary_tags_loader

from cadroots import InputError
from cadroots_files.outline import Floats
from cadroots_files.text import decode

_BINARY_MARK = b"AutoCAD Binary DXF"
_UTF8_VERSION = re.compile(rb"\$ACADVER\s+1\s+AC10[2-9]")  # these still state a code page
_LEADERS = ("POLYLINE", "INSERT")
_CODE_PAGE = re.compile(rb"\$DWGCODEPAGE\s+3\s+(?:ANSI_|DOS)?([\w-]+)", re.IGNORECASE)

TYPE, NAME, HANDLE, LAYER, FLAGS = 0, 2, 5, 8, 70
ELEVATION = 38
SUBCLASS, EMBEDDED_OBJECT, APPLICATION_GROUP, COMMENT = 100, 101, 102, 999
EXTENDED_TEXT, APPLICATION = 1000, 1001

NAME_APPLICATION = "CADROOTS_NAME"
"""DXF entities have no names, so one is kept as extended data of this application."""


@dataclass(eq=False)
class Record:
    """An entity or a table entry: its type and its tags, each a group code and a value.

    `number` counts the records of its type from 1. `line` is None in a binary file. `followers`
    are the vertices of a POLYLINE or the attributes of an INSERT.
    """

    kind: str
    number: int
    line: int | None
    tags: list[tuple[int, Any]] = field(default_factory=list)
    followers: list["Record"] = field(default_factory=list)

    def __str__(self) -> str:
        place = f" at line {self.line}" if self.line else ""
        return f"{self.kind} {self.text(HANDLE)}".rstrip() + place

    @property
    def name(self) -> str:
        """The name that `save` gave it, or the handle, or else "LINE#3" for the third LINE."""
        saved, application = "", None
        for code, value in self.tags:
            if code == APPLICATION:
                application = value.strip()
            elif code == EXTENDED_TEXT and application == NAME_APPLICATION:
                saved += value
        return _unescaped(saved) or self.text(HANDLE) or f"{self.kind}#{self.number}"

    def value(self, code: int) -> Any:
        """Return the first value with a group code as it was read, or None."""
        for tag_code, value in self.tags:
            if tag_code == code:
                return value
        return None

    def text(self, code: int) -> str:
        """Return a string with its escapes decoded, or "" if it is absent."""
        return _unescaped(str(self.value(code) or "").strip())

    def real(self, code: int, default: float | None = None) -> float:
        """Return a number. One without a default must be there."""
        value = self.value(code)
        if value is not None:
            return as_real(code, value)
        if default is None:
            raise InputError(f"group code {code} is missing")
        return default

    def integer(self, code: int, default: int = 0) -> int:
        """Return a whole number, which some programs write as 1.0."""
        number = self.real(code, default)
        if number != int(number):
            raise InputError(f"group code {code} must be a whole number, got {number}")
        return int(number)

    def reals(self, code: int) -> list[float]:
        """Return every number with a group code."""
        return [as_real(code, value) for tag_code, value in self.tags if tag_code == code]

    def point(self, code: int, default: float | None = None) -> Floats:
        """Return the (3,) point whose x has the group code `code`; z may always be absent."""
        x, y = self.real(code, default), self.real(code + 10, default)
        return np.array([x, y, self.real(code + 20, 0.0)])

    def elevated(self, points: Floats) -> Floats:
        """Return points at the entity's elevation, which old files give in place of z."""
        if points[..., 2].any():
            return points
        return points + np.array([0.0, 0.0, self.real(ELEVATION, 0.0)])

    def points(self, code: int) -> Floats:
        """Return the (n, 3) points whose x has the group code `code`."""
        rows: list[list[float]] = []
        for tag_code, value in self.tags:
            if tag_code == code:
                rows.append([as_real(code, value), math.nan, 0.0])
            elif tag_code in (code + 10, code + 20):
                axis = (tag_code - code) // 10
                if not rows or (axis == 1 and not math.isnan(rows[-1][1])):
                    raise InputError(f"a point has no x (group code {code})")
                rows[-1][axis] = as_real(tag_code, value)
        points = np.array(rows).reshape(-1, 3)
        if np.isnan(points).any():
            raise InputError(f"a point has no y (group code {code + 10})")
        return points


def _unescaped(text: str) -> str:
    if text.isascii() and "\\" not in text:
        return text
    text = decode_mif_to_unicode(decode_dxf_unicode(text))
    # Escapes come as UTF-16 units: join the pairs, and show what cannot be printed.
    text = text.encode("utf-16", "surrogatepass").decode("utf-16", "surrogatepass")
    return text.encode("utf-8", "backslashreplace").decode()


def as_real(code: int, value: Any) -> float:
    """Return the finite number in a tag."""
    try:
        number = float(value)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        hint = "; write a decimal point, not a comma" if "," in str(value) else ""
        shown = str(value).strip()[:40]
        raise InputError(f"group code {code} must be a finite number, got {shown!r}{hint}")
    return number


def read_sections(data: bytes) -> dict[str, list[Record]]:
    """Return the records of each section by the section's name."""
    sections: dict[str, list[Record]] = {}
    section: list[Record] | None = None
    for record in _records(data):
        if record.kind == "SECTION":
            section = sections.setdefault(record.text(NAME).upper(), [])
        elif record.kind == "ENDSEC":
            section = None
        elif record.kind == "EOF":
            break
        elif section is None:
            raise InputError(f"{record} lies outside any SECTION")
        elif record.kind in ("VERTEX", "ATTRIB") and section and section[-1].kind in _LEADERS:
            section[-1].followers.append(record)
        else:
            section.append(record)
    else:
        if section is not None or (sections and "ENTITIES" not in sections):
            raise InputError("the file is cut short: it ends without ENDSEC and EOF")
    if not sections:
        raise InputError("not a DXF file: it has no SECTION")
    return sections


def _records(data: bytes) -> Iterator[Record]:
    """Group the tags, without those whose group codes mean something else than the entity's."""
    counts: dict[str, int] = {}
    record = None
    in_group = in_appendix = False
    for line, code, value in _tags(data):
        if code == TYPE:
            if record is not None:
                yield record
            kind = value.strip().upper()
            counts[kind] = counts.get(kind, 0) + 1
            record = Record(kind, counts[kind], line)
            in_group = in_appendix = False
            if kind == "EOF":
                break
        elif record is None or code == COMMENT:
            continue
        elif code == APPLICATION_GROUP:
            in_group = value.strip().startswith("{")
        elif code == SUBCLASS:
            in_group, in_appendix = False, in_appendix or value.strip() == "AcDbHelix"
        elif code == EMBEDDED_OBJECT:
            in_appendix = True
        elif not (in_group or in_appendix):
            record.tags.append((code, value))
    if record is not None:
        yield record


def _tags(data: bytes) -> Iterator[tuple[int | None, int, Any]]:
    """Yield the line, the group code and the value of each tag."""
    if data.startswith(_BINARY_MARK):
        try:
            for tag in binary_tags_loader(data):
                yield None, tag.code, tag.value
        except (DXFError, IndexError, ValueError, struct.error):
            raise InputError("the binary DXF data is damaged or cut short") from None
        return
    if re.match(rb"AC10\d\d", data):
        raise InputError("this is a DWG file; save it as DXF")
    text = decode(data, _code_page)
    body = text.lstrip()
    line = 1 + text.count("\n", 0, len(text) - len(body))
    try:
        for tag in ascii_tags_loader(io.StringIO(body.rstrip()), skip_comments=False):
            yield line, tag.code, tag.value
            line += 2
    except DXFError:
        found = text.split("\n", line)[line - 1].strip()[:40]
        raise InputError(
            f"not valid DXF: line {line} should hold a group code, but holds {found!r}"
        ) from None


def _code_page(data: bytes) -> str | None:
    match = _CODE_PAGE.search(data)
    if match is None:
        return None
    if _UTF8_VERSION.search(data):
        with suppress(UnicodeDecodeError):
            data.decode("utf-8")
            return None
    name = match[1].decode()
    return f"cp{name}" if name.isdigit() else name
