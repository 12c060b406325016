"""What the commands on drawings share: choosing curves, dropping z, and naming entities."""

import argparse
import math
from pathlib import Path
from typing import Any

import cadroots as cr
from cadroots.cli.options import as_typed

NOISE_ULPS = 64
"""A table shows 0 for a coordinate within the least tolerance of a search, for its curve."""

Entry = dict[str, Any]


def add_selection_options(parser: argparse.ArgumentParser) -> None:
    """Add the options that choose among the curves of a file."""
    for option, metavar, meaning in (
        ("--layer", "NAME", "this layer and its sublayers"),
        ("--color", "COLOR", "curves stroked in this colour, such as red or '#ff0000'"),
    ):
        parser.add_argument(
            option,
            type=as_typed,
            action="append",
            metavar=metavar,
            help=f"read only {meaning}; may be repeated",
        )


def is_svg(file: str) -> bool:
    """Tell whether y points down in a file."""
    return Path(file).suffix.lower() in (".svg", ".svgz")


def names_surfaces(text: str) -> bool:
    """Tell whether an argument is the name of a file that may hold surfaces."""
    return text.lower().endswith((".step", ".stp", ".iges", ".igs", ".json"))


def extent(curves: "list[cr.Curve] | list[cr.Surface]") -> tuple[list[float], list[float]]:
    """Return the lowest and the highest corner of the control points, in space."""
    corners = [[*corner, 0.0][:3] for curve in curves for corner in curve.bounds.tolist()]
    axes = list(zip(*corners, strict=True))
    return list(map(min, axes)), list(map(max, axes))


def flattened(curve: "cr.Curve") -> "cr.Curve":
    """Return a curve without its z."""
    if curve.dimension == 2:
        return curve
    return cr.Curve(
        curve.control_points[:, :2],
        degree=curve.degree,
        knots=curve.knots,
        weights=curve.weights,
        layer=curve.layer,
        name=curve.name,
    )


def member_entry(members: list[Any], index: int) -> Entry:
    """Return the position and the labels of a member, as JSON has them."""
    names = {key: getattr(members[index], key, None) for key in ("layer", "name")}
    return {"index": int(index), **names}


def labels(entry: Entry) -> list[str | None]:
    """Return the layer and the name of both sides; a member without a name shows its index."""
    cells: list[str | None] = []
    for side in (entry["a"], entry["b"]):
        cells += [side["layer"], side["name"] or f"#{side['index']}"] if side else [None, None]
    return cells


def without_noise(point: list[float], member: Any) -> list[float]:
    """Return a point of a member with 0 for each coordinate that is only rounding."""
    noise = NOISE_ULPS * math.ulp(abs(member.bounds).max())
    return [value if abs(value) > noise else 0.0 for value in point]
