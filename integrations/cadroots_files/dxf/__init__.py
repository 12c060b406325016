"""The DXF reader: which space is read, its blocks and its layers."""

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from ezdxf.colors import DXF_DEFAULT_COLORS

from cadroots import Curve, InputError
from cadroots_files.blame import blaming
from cadroots_files.dxf.entities import POINT, curve_of, placement
from cadroots_files.dxf.records import FLAGS, LAYER, NAME, Record, read_sections
from cadroots_files.instances import Item, Placed, Reference, Shape, check_limits, expand

__all__ = ["read"]

INVISIBLE, IN_PAPER_SPACE = 60, 67
COLOR_INDEX, TRUE_COLOR = 62, 420
BY_BLOCK, FOREGROUND, BY_LAYER = 0, 7, 256
EXTERNAL = 4 | 8
_OF_THE_LAYER = "by layer"
_MODEL, _PAPER = "*model_space", "*paper_space"
_R12_NAMES = {"$model_space": _MODEL, "$paper_space": _PAPER}
_NOT_DRAWN = ("SEQEND", "VIEWPORT")


def read(path: Path) -> list[Curve | str]:
    """Return the curves of model space, or if it has none, of the first layout that has some."""
    sections = read_sections(path.read_bytes())
    drawing = _Drawing(sections)
    found = Placed()
    spaces = drawing.spaces()
    for position, space in enumerate(spaces):
        items = expand(Reference(space, layer="0"), drawing.contents)
        found += items
        found.colors |= {
            curve: drawing.resolved(color, curve.layer) for curve, color in items.colors.items()
        }
        check_limits(instances=len(found))
        if any(isinstance(item, Curve) for item in items):
            if position > 0:
                found += ["further layout" for other in spaces[position + 1 :] if other.entities]
            break
    clips = [record for record in sections.get("OBJECTS", []) if record.kind == "SPATIAL_FILTER"]
    found += ["clipping boundary"] * len(clips)
    return found


def _color(record: Record) -> str | None:
    """Return "#rrggbb", or `_OF_THE_LAYER`, or None for the colour of the INSERT.

    A colour changes no geometry, so one that cannot be read refuses nothing.
    """
    with suppress(InputError):
        if record.value(TRUE_COLOR) is not None:
            return f"#{record.integer(TRUE_COLOR) & 0xFFFFFF:06x}"
        index = abs(record.integer(COLOR_INDEX, BY_LAYER))  # negative if the layer is off
        if index == BY_BLOCK:
            return None
        if index < BY_LAYER:
            return "black" if index == FOREGROUND else f"#{DXF_DEFAULT_COLORS[index]:06x}"
    return _OF_THE_LAYER


@dataclass(eq=False)
class _Block:
    header: Record
    entities: list[Record] = field(default_factory=list)

    def __str__(self) -> str:
        return f"block {self.header.text(NAME)!r}"

    def add(self, entity: Record) -> None:
        if entity.kind not in _NOT_DRAWN:
            self.entities.append(entity)


class _Drawing:
    """The blocks and layers of a file. Their names are keyed without case, as in CAD programs."""

    def __init__(self, sections: dict[str, list[Record]]) -> None:
        layers = [entry for entry in sections.get("TABLES", []) if entry.kind == "LAYER"]
        self._layers = {entry.text(NAME).lower(): entry.text(NAME) for entry in layers}
        self._colors = {entry.text(NAME).lower(): _color(entry) for entry in layers}
        self._blocks = {key: _Block(Record("BLOCK", 0, None)) for key in (_MODEL, _PAPER)}
        block = None
        for record in sections.get("BLOCKS", []):
            if record.kind == "BLOCK":
                key = record.text(NAME).lower()
                block = self._blocks[_R12_NAMES.get(key, key)] = _Block(record)
            elif record.kind == "ENDBLK":
                block = None
            elif block is None:
                raise InputError(f"{record} lies outside any BLOCK")
            else:
                block.add(record)
        for record in sections.get("ENTITIES", []):
            with blaming(record):
                self._blocks[_PAPER if record.integer(IN_PAPER_SPACE) else _MODEL].add(record)

    def spaces(self) -> list[_Block]:
        """Return model space, the active layout, and then the other layouts."""
        return [block for key, block in self._blocks.items() if key.startswith((_MODEL, _PAPER))]

    def resolved(self, color: str | None, layer: str | None) -> str:
        """Return the colour in which a placed curve is drawn on paper."""
        if color == _OF_THE_LAYER:
            color = self._colors.get((layer or "").lower())
        return "black" if color is None or color == _OF_THE_LAYER else color

    def contents(self, block: _Block, context: None) -> list[Item]:
        """Return what a block holds."""
        items: list[Item] = []
        for entity in block.entities:
            with blaming(entity):
                items.append(self._item(entity))
            if entity.kind == "INSERT":
                items += [attribute.kind for attribute in entity.followers]
        return items

    def _item(self, entity: Record) -> Item:
        if entity.integer(INVISIBLE):
            return f"invisible {entity.kind}"
        if entity.kind != "INSERT":
            curve = curve_of(entity)
            if isinstance(curve, str):
                return curve
            return Shape(curve, self._layer(entity), entity.name, _color(entity))
        block = self._blocks.get(entity.text(NAME).lower())
        if block is None:
            raise InputError(f"there is no block named {entity.text(NAME)!r}")
        if block.header.integer(FLAGS) & EXTERNAL:
            return "external reference"
        matrix, grid = placement(entity, block.header.point(POINT, 0.0))
        layer, color = self._layer(entity), _color(entity)
        if color == _OF_THE_LAYER and layer is not None:
            color = self.resolved(color, layer)
        return Reference(block, None, matrix, layer, entity.name, grid, color)

    def _layer(self, entity: Record) -> str | None:
        """Return None for layer 0, whose entities take the layer of their INSERT."""
        name = entity.text(LAYER)
        return None if name in ("", "0") else self._layers.setdefault(name.lower(), name)
