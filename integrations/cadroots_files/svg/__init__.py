"""The SVG reader: which elements are drawn, where, and on which layer.

Coordinates are the user units of the outermost `svg`, and y points down, as in the file.
"""

import functools
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

import numpy as np

from cadroots import Curve, InputError
from cadroots_files.blame import blaming
from cadroots_files.instances import Item, Reference, Shape, compose, expand, moved, translation
from cadroots_files.outline import Floats
from cadroots_files.svg.clipping import Walls, is_clipped, seen_inside, walls_of
from cadroots_files.svg.document import Document, Element
from cadroots_files.svg.shapes import SHAPES, Properties, position
from cadroots_files.svg.style import Styles
from cadroots_files.svg.values import (
    Unplaced,
    Viewport,
    WindowSized,
    fit,
    size,
    transform,
    view_box,
)

__all__ = ["read"]

_GROUPS = ("g", "a", "switch", "svg")
_NOT_CURVES = ("text", "image", "foreignObject", "flowRoot")
_EFFECTS = {
    **{"clip-path": "clipping boundary", "mask": "mask"},
    **dict.fromkeys(("offset", "offset-path"), "motion path"),
    **dict.fromkeys(("marker", "marker-start", "marker-mid", "marker-end"), "marker"),
}
_VISIBILITY = {"visible": True, "hidden": False, "collapse": False}


def read(path: Path) -> list[Curve | str]:
    """Return one curve for each basic shape and each subpath that is drawn."""
    document = Document(path.read_bytes())
    styles = Styles(document.sheets)
    drawing = _Drawing(document, styles)
    found = expand(Reference(None, _Context(Viewport(None, None))), drawing.contents)
    found += styles.left_out
    return found


class _Context(NamedTuple):
    """What an element inherits from the place where it is drawn."""

    viewport: Viewport
    visible: bool = True
    layers: tuple[str, ...] = ()
    stroke: str = "none"
    color: str = "black"
    walls: Walls = ()


class _Drawing:
    def __init__(self, document: Document, styles: Styles) -> None:
        self._document = document
        self._properties = functools.cache(styles.properties)

    def contents(self, parent: Element | None, context: _Context) -> list[Item]:
        """Return what a container or a `use` draws; None stands for the document."""
        if parent is None:
            return self._items(self._document.root, context)
        if parent.tag == "use":
            return self._used(parent, context)
        children = [child for child in parent.children if _is_drawn(child)]
        if parent.tag == "switch":
            del children[1:]
        return [item for child in children for item in self._items(child, context)]

    def _used(self, use: Element, context: _Context) -> list[Item]:
        link = use.attributes.get("href") or use.attributes.get("xlink:href") or "#"
        if not link.startswith("#"):
            return ["external reference"]
        target = self._document.ids.get(unquote(link[1:]))
        if target is None:
            return ["use of a missing element"]
        if target.tag not in ("svg", "symbol"):
            return self._items(target, context) if _is_drawn(target) else []
        given = self._properties(use)
        sizes = {key: given[key] for key in ("width", "height") if given.get(key, "auto") != "auto"}
        return self._items(target, context, sizes)

    def _items(
        self, element: Element, context: _Context, sizes: Properties | None = None
    ) -> list[Item]:
        properties = self._properties(element) | (sizes or {})
        if properties.get("display", "").lower() == "none" and element.tag != "symbol":
            return []
        visible = _VISIBILITY.get(properties.get("visibility", "").lower(), context.visible)
        context = context._replace(
            visible=visible,
            stroke=_paint(properties, "stroke", context.stroke),
            color=_paint(properties, "color", context.color),
        )
        is_leaf = element.tag in SHAPES or element.tag in _NOT_CURVES
        if is_leaf and not visible:
            return []
        if element.tag in _NOT_CURVES:
            return [element.tag]
        try:
            with blaming(element):
                items = (_shapes if is_leaf else _container)(element, properties, context)
        except WindowSized:
            return [f"{element.tag} sized by the window"]
        except Unplaced as cause:
            return [f"{element.tag} with an unsupported CSS {cause}"]
        effects = {kind for key, kind in _EFFECTS.items() if properties.get(key, "none") != "none"}
        return [*items, *sorted(effects)]


def _paint(properties: Properties, name: str, inherited: str) -> str:
    value = properties.get(name, "").lower()
    inherits = value in ("", "inherit", "unset") or (name, value) == ("color", "currentcolor")
    return inherited if inherits else value


def _is_drawn(element: Element) -> bool:
    """Tell whether an element draws where it stands, for a reader of English with no extensions."""
    languages = element.attributes.get("systemLanguage", "en").split(",")
    return (
        (element.tag in SHAPES or element.tag in (*_GROUPS, *_NOT_CURVES, "use"))
        and "requiredExtensions" not in element.attributes
        and any(language.strip().partition("-")[0] == "en" for language in languages)
    )


def _shapes(element: Element, properties: Properties, context: _Context) -> list[Item]:
    matrix = transform(properties, context.viewport)
    empty = f"{element.tag} of zero size"
    color = context.color if context.stroke == "currentcolor" else context.stroke
    splines = SHAPES[element.tag](properties, context.viewport)
    items: list[Item] = []
    for number, spline in enumerate(splines, 1):
        if spline.is_point:
            items.append(empty)
            continue
        name = element.name if len(splines) == 1 else f"{element.name}:{number}"
        placed = moved(spline, matrix)
        items.append(Shape(placed, None, name, color, context.layers[:-1]))
        if is_clipped(placed, context.walls):
            items.append("clipping of a curve by a nested viewport")
    return items or [empty]


def _container(element: Element, properties: Properties, context: _Context) -> list[Item]:
    if element.parent is None:
        return _outermost(element, properties, context)
    matrix, viewport = transform(properties, context.viewport), context.viewport
    if element.tag in ("use", "svg", "symbol"):
        corner = position(properties, "x", "y", viewport)
        matrix = compose(matrix, translation([corner.real, corner.imag]))
    walls = seen_inside(context.walls, matrix)
    if element.tag in ("svg", "symbol"):
        viewport, box = _size(properties, viewport), view_box(properties)
        if 0 in viewport or (box and 0 in box[2:]):
            return []
        if properties.get("overflow", "").lower() not in ("visible", "auto"):
            walls += walls_of(viewport)
        if box:
            fitted = _fitted(box, viewport, properties)
            matrix, walls = compose(matrix, fitted), seen_inside(walls, fitted)
            viewport = Viewport(*box[2:])
    layer = _layer(element, context)
    layers = context.layers if layer is None else (*context.layers, layer)
    inner = context._replace(viewport=viewport, layers=layers, walls=walls)
    return [
        Reference(element, inner, matrix, layer, element.name if element.tag == "use" else None)
    ]


def _outermost(root: Element, properties: Properties, context: _Context) -> list[Item]:
    """Stay in the user units of the root: its size and viewBox only put those on a page."""
    box = view_box(properties)
    if not box or 0 in box[2:]:
        viewport = context.viewport
        with suppress(InputError):  # a size in font units is as unknown as that of the window
            viewport = _size(properties, viewport)
        return [
            Reference(root, context._replace(viewport=viewport), transform(properties, viewport))
        ]
    viewport, matrix = Viewport(*box[2:]), None
    if properties.keys() & {"transform", "translate", "rotate", "scale"}:  # it acts on the page
        page = _size(properties, viewport)
        matrix = transform(properties, page)
        if matrix is not None and 0 not in page:
            to_page = _fitted(box, page, properties)
            matrix = (
                np.diag(1 / to_page.diagonal()) @ translation(-to_page[:2, 3]) @ matrix @ to_page
            )
    return [Reference(root, context._replace(viewport=viewport), matrix)]


def _size(properties: Properties, outer: Viewport) -> Viewport:
    sizes: list[float | None] = [None, None]
    for axis, name in enumerate(("width", "height")):
        with suppress(WindowSized):
            sizes[axis] = size(properties, name, outer[axis], "100%")
    return Viewport(*sizes)


def _fitted(box: list[float], viewport: Viewport, properties: Properties) -> Floats:
    if viewport.width is None or viewport.height is None:
        raise WindowSized
    return fit(box, viewport.width, viewport.height, properties)


def _layer(element: Element, context: _Context) -> str | None:
    """Name the layer that an element opens: Inkscape's, or else the outermost named group."""
    attributes = element.attributes
    if attributes.get("inkscape:groupmode") == "layer":
        return attributes.get("inkscape:label") or element.name
    if element.tag == "g" and not context.layers:
        return attributes.get("inkscape:label") or attributes.get("data-name") or element.id
    return None
