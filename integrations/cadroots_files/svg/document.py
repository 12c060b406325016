"""Parses the XML of an SVG file into elements. Nothing outside the file is opened."""

import gzip
import io
import re
import zlib
from collections import Counter
from dataclasses import dataclass, field
from xml.parsers import expat

from cadroots import InputError
from cadroots_files.instances import check_limits
from cadroots_files.text import decode

MAX_UNPACKED_BYTES = 256_000_000
"""The text in a compressed file: about what the limit on control points takes."""

_GZIP_MARK = b"\x1f\x8b"
NAME_ATTRIBUTE = "data-cadroots-name"
"""Holds a name that cannot be an id, because of its characters or because it is taken."""

_SVG = "http://www.w3.org/2000/svg"
_PREFIXES = {
    "": "",
    _SVG: "",
    "http://www.w3.org/1999/xlink": "xlink:",
    "http://www.inkscape.org/namespaces/inkscape": "inkscape:",
}
_ENCODING = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.-]+)""")
_ENTITY_REFERENCE = re.compile(r"&(?!#|(?:amp|lt|gt|quot|apos);)[\w.:-]+;")


@dataclass(eq=False)
class Element:
    """An XML element. Names outside SVG have a prefix. `number` counts those of its tag from 1."""

    tag: str
    attributes: dict[str, str]
    parent: "Element | None"
    previous: "Element | None"
    number: int
    line: int
    children: list["Element"] = field(default_factory=list)

    def __str__(self) -> str:
        label = f' id="{self.id}"' if self.id else ""
        return f"<{self.tag}{label}> at line {self.line}"

    @property
    def id(self) -> str | None:
        """The id attribute, if there is one."""
        return self.attributes.get("id") or None

    @property
    def name(self) -> str:
        """The name that `save` gave it, or the id, or else "path#3" for the file's third path."""
        return self.attributes.get(NAME_ATTRIBUTE) or self.id or f"{self.tag}#{self.number}"


class Document:
    """The `root` element, elements by their `ids`, and the text of the style `sheets`."""

    root: Element

    def __init__(self, data: bytes) -> None:
        self.ids: dict[str, Element] = {}
        self.sheets: list[str] = []
        self._open: list[Element] = []
        self._counts: Counter[str] = Counter()
        self._style_text: list[str] = []
        self._packed = data.startswith(_GZIP_MARK)
        self._elements = 0

        text = decode(_unpacked(data) if self._packed else data, _declared_encoding)
        body = text.lstrip()
        self._skipped_lines = text.count("\n", 0, len(text) - len(body))
        parser = self._parser = expat.ParserCreate(namespace_separator=" ")
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._characters
        parser.ProcessingInstructionHandler = self._instruction
        parser.EntityDeclHandler = _declare_entity
        parser.ExternalEntityRefHandler = _refuse_external_entity
        try:
            parser.Parse(body, True)
        except expat.ExpatError as error:
            line = error.lineno + self._skipped_lines
            raise InputError(
                f"not valid XML: {expat.ErrorString(error.code)} at line {line}, "
                f"column {error.offset + 1}"
            ) from None
        if self.root.tag != "svg":
            raise InputError(f"not an SVG file: its root element is <{self.root.tag}>")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._elements += 1  # a small compressed file can hold enough of them to fill the memory
        check_limits(instances=self._elements if self._packed else 0, depth=len(self._open))
        tag = _prefixed(name)
        parent = self._open[-1] if self._open else None
        self._counts[tag] += 1
        element = Element(
            tag,
            {_prefixed(key): value.strip() for key, value in attributes.items()},
            parent,
            parent.children[-1] if parent and parent.children else None,
            self._counts[tag],
            self._parser.CurrentLineNumber + self._skipped_lines,
        )
        if parent is None:
            self.root = element
        else:
            parent.children.append(element)
        if element.id:
            self.ids.setdefault(element.id, element)
        self._open.append(element)

    def _end(self, name: str) -> None:
        element = self._open.pop()
        if element.tag == "style":
            media = element.attributes.get("media") or "all"
            self.sheets.append(f"@media {media} {{{''.join(self._style_text)}}}")
            self._style_text.clear()

    def _characters(self, text: str) -> None:
        if self._open[-1].tag == "style":
            self._style_text.append(text)

    def _instruction(self, target: str, content: str) -> None:
        if target == "xml-stylesheet":
            self.sheets.append("@import;")


def _unpacked(data: bytes) -> bytes:
    try:
        text = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_UNPACKED_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"the compressed data is damaged or cut short: {error}") from None
    if len(text) > MAX_UNPACKED_BYTES:
        raise InputError(f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES:,} bytes")
    return text


def _prefixed(name: str) -> str:
    namespace, _, local = name.rpartition(" ")
    return _PREFIXES.get(namespace, f"{namespace}:") + local


def _declared_encoding(data: bytes) -> str | None:
    match = _ENCODING.match(data)
    return match[1].decode() if match else None


def _declare_entity(name: str, is_parameter: bool, value: str | None, *source: str | None) -> None:
    """Allow plain abbreviations, which Illustrator writes. Nested ones can grow exponentially."""
    if value is not None and _ENTITY_REFERENCE.search(value):
        raise InputError(f"the XML entity {name!r} refers to another, and nesting them is refused")


def _refuse_external_entity(context: str | None, *source: str | None) -> int:
    raise InputError("an XML entity refers to something outside the file, which is never opened")
