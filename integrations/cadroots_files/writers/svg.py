"""The SVG writer. Coordinates are user units as they are, so y points down, as for the reader."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator
from typing import Any
from xml.etree import ElementTree

import numpy as np

import cadroots as cr
from cadroots_files.svg.document import NAME_ATTRIBUTE
from cadroots_files.writers.members import loops_of

WIDEST_ARC = math.tau / 3
"""SVG finds an arc's centre from its ends, which magnifies their rounding near half a turn."""

STROKE_WIDTH = 1e-3
"""Of the drawing's diagonal."""

_ID = re.compile(r"[A-Za-z_][\w.-]*", re.ASCII)
_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write(members: list[Any], tol: float | None) -> tuple[bytes, list[str]]:
    """Return a file with a stroked element for each curve, and a filled path for each region."""
    drawn = [(loops, member) for member in members if (loops := loops_of(member, "SVG"))]
    curves = [curve for loops, _ in drawn for loop in loops for curve in loop]
    root, labels, errors = _page(curves), _Labels(), []
    for layer, run in itertools.groupby(drawn, lambda pair: pair[0][0][0].layer):
        group = root
        if layer:
            marks = {"inkscape:groupmode": "layer", "inkscape:label": labels.text(layer)}
            group = ElementTree.SubElement(root, "g", marks)
        for loops, member in run:
            cut = [[cr.segments(_flat(curve), tol=tol) for curve in loop] for loop in loops]
            errors += [max(s.error for s in own) for loop in cut for own in loop]
            chains = [list(itertools.chain(*loop)) for loop in cut]
            if isinstance(member, cr.Curve):
                tag, attributes = _shape(chains[0])
            else:
                data = " ".join(word for chain in chains for word in _commands(chain))
                tag, attributes = "path", {"d": data, "fill": "silver"}
            ElementTree.SubElement(group, tag, labels.name(loops[0][0].name) | attributes)
    changes = []
    if any(errors):
        changes.append(
            f"SVG cannot hold {np.count_nonzero(errors)} of the curves; they are approximated by "
            f"cubics within {max(errors) if tol is None else tol:.3g}"
        )
    if labels.changed:
        changes.append(f"replaced what XML cannot hold in {', '.join(map(ascii, labels.changed))}")
    ElementTree.indent(root)
    return ElementTree.tostring(root, "utf-8", xml_declaration=True) + b"\n", changes


class _Labels:
    """Turns layers and names into attributes. ElementTree escapes them."""

    def __init__(self) -> None:
        self.changed: dict[str, None] = {}
        self._ids: set[str] = set()

    def text(self, label: str) -> str:
        text, count = _NOT_XML.subn("\ufffd", str(label))
        if count:
            self.changed[label] = None
        return text

    def name(self, name: str | None) -> dict[str, str]:
        if not name:
            return {}
        text = self.text(name)
        if text in self._ids or not _ID.fullmatch(text):
            return {NAME_ATTRIBUTE: text}
        self._ids.add(text)
        return {"id": text}


def _flat(curve: cr.Curve) -> cr.Curve:
    if curve.dimension == 2:
        return curve
    points = curve.control_points
    if points[:, 2].any():
        raise cr.InputError(f"SVG is flat, but {curve!r} leaves z = 0; project it, or save as .dxf")
    return cr.Curve(points[:, :2], degree=curve.degree, knots=curve.knots, weights=curve.weights)


def _page(curves: list[cr.Curve]) -> ElementTree.Element:
    corners = np.concatenate([curve.bounds[:, :2] for curve in curves] or [np.zeros((1, 2))])
    low, size = corners.min(axis=0), np.ptp(corners, axis=0)
    width = STROKE_WIDTH * (math.hypot(*size) or 1.0)
    attributes = {
        "xmlns": "http://www.w3.org/2000/svg",
        "xmlns:inkscape": "http://www.inkscape.org/namespaces/inkscape",
        "viewBox": _numbers([*(low - width), *(size + 2 * width)]),
        "fill": "none",
        "stroke": "black",
        "stroke-width": f"{width:.3g}",
    }
    return ElementTree.Element("svg", attributes)


def _shape(chain: list[Any]) -> tuple[str, dict[str, str]]:
    """Return a curve's element. `circle` and `ellipse` have one direction, and a path has both."""
    first = chain[0]
    if len(chain) > 1 or first.sweep != math.tau or not first.counterclockwise:
        return "path", {"d": " ".join(_commands(chain))}
    (x, y), (rx, ry, tilt) = first.center, _ellipse(first)
    if tilt % 180 == 90:
        rx, ry = ry, rx
    sizes = {"r": rx} if first.kind == "circle" else {"rx": rx, "ry": ry}
    attributes = {key: _numbers([value]) for key, value in {"cx": x, "cy": y, **sizes}.items()}
    if tilt % 90:
        attributes["transform"] = f"rotate({_numbers([tilt, x, y])})"
    return first.kind, attributes


def _ellipse(arc: Any) -> tuple[float, float, float]:
    """Return the radii and the tilt in degrees."""
    major, minor, _ = arc.axes
    if arc.kind == "circle":
        radius = math.hypot(*arc.radii[0])
        return radius, radius, 0.0
    return math.hypot(*major), math.hypot(*minor), math.degrees(math.atan2(major[1], major[0]))


def _commands(chain: list[Any]) -> Iterator[str]:
    start = here = None
    for segment in chain:
        points = segment.points.tolist()
        if points[0] != here:
            start = points[0]
            yield f"M {_numbers(start)}"
        here = points[-1]
        if segment.sweep:
            form = f"{_numbers(_ellipse(segment))} 0 {segment.counterclockwise:d}"
            for point in segment.divided(math.ceil(segment.sweep / WIDEST_ARC))[1:]:
                yield f"A {form} {_numbers(point)}"
        else:
            for row in segment.points[1:].reshape(-1, 2 * segment.degree).tolist():
                yield f"{'LQC'[segment.degree - 1]} {_numbers(row)}"
    if here == start:
        yield "Z"


def _numbers(values: Iterable[float]) -> str:
    """Write each with the fewest digits that read back as the same float."""
    return " ".join(repr(float(value) + 0.0).removesuffix(".0") for value in values)
