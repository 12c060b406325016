"""`cadroots intersect`: where a drawing crosses itself, or another drawing."""

import argparse
import math
from pathlib import Path
from typing import Any

import cadroots as cr
from cadroots.cli.drawings import (
    Entry,
    add_selection_options,
    extent,
    flattened,
    is_svg,
    labels,
    member_entry,
    without_noise,
)
from cadroots.cli.options import Status, add_search_options, as_typed, search, show, status
from cadroots.cli.output import counted, print_csv, print_json, print_table, tell

SUMMARY = "find where a drawing crosses or doubles itself, or meets another"
DESCRIPTION = """\
With one file: where its curves cross, touch or run along each other. Ends that
meet are joints and are not listed. With two: every contact of A with B, and
the branches along which their surfaces meet.
Files are DXF, SVG, geomdl JSON, STEP or IGES."""
EXAMPLES = """\
  cadroots intersect part.dxf --layer CUT --fail-if-found
  cadroots intersect part.svg --plot crossings.png
  cadroots intersect path.json surface.json --json
  cadroots intersect hull.json deck.json --plot seam.png"""

_LABEL_COLUMNS = "layer A", "entity A", "layer B", "entity B"

NEARLY_FLAT = 1e-3
"""Curves whose heights differ by less than this share of their diagonal were meant to be flat."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("a", type=as_typed, metavar="A", help="a drawing")
    parser.add_argument("b", type=as_typed, metavar="B", nargs="?", help="a second drawing")
    add_selection_options(parser)
    parser.add_argument(
        "--layer-b",
        type=as_typed,
        action="append",
        metavar="NAME",
        help="the layers of B (default: as for A)",
    )
    parser.add_argument("--flatten", action="store_true", help="drop z, as a cutter does")
    parser.add_argument(
        "--tol", type=float, help="curves this close touch (default: 1e-10 of the smaller's size)"
    )
    parser.add_argument(
        "--join-tol",
        type=float,
        help="with one file, ends this close are joints (default: 1e-6 of the drawing's size)",
    )
    add_search_options(parser)


def run(options: argparse.Namespace) -> Status:
    """Load, search, print and plot."""
    if options.b is None and options.layer_b:
        raise cr.InputError("--layer-b needs a second file; give A twice to compare its layers")
    if options.b is not None and options.join_tol is not None:
        raise cr.InputError("--join-tol applies to one file; between two, ends are contacts")
    files = [options.a] if options.b is None else [options.a, options.b]
    layers = [options.layer, options.layer_b or options.layer]
    drawings = [_load(file, layers[i], options) for i, file in enumerate(files)]
    _warn_if_nearly_flat([member for members in drawings for member in members])
    if len(drawings) == 1:
        found, complete = search(options, cr.self_intersect, *drawings, join_tol=options.join_tol)
    else:
        found, complete = search(options, cr.intersect, *drawings)

    contacts, overlaps = _describe(found, drawings[0], drawings[-1])
    branches = [_branch_entry(branch, *drawings) for branch in found.branches]
    surfaces = all(any(isinstance(x, cr.Surface) for x in members) for members in drawings)
    if options.json:
        report = {"files": files, "complete": complete, "contacts": contacts, "overlaps": overlaps}
        print_json(report | {"branches": branches} if surfaces else report)
    elif options.csv:
        print_csv(_CSV_HEADER, map(_csv_row, contacts + overlaps + branches))
    else:
        _print_tables(contacts, overlaps, drawings[0])
        _print_branches(branches, drawings[0])
        lines = counted(len(branches), "branch") if surfaces else counted(len(overlaps), "overlap")
        counts = f"{counted(len(contacts), 'contact')} and {lines}"
        print(f"{counts} {_scope(drawings)}{'' if complete else ' (incomplete)'}")
    title = " and ".join(Path(file).name for file in files)
    show(options, *drawings, found, title=title, y_down=all(map(is_svg, files)))
    return status(options, bool(found), complete)


def _load(file: str, layers: list[str] | None, options: argparse.Namespace) -> list[Any]:
    members = cr.load(file, layers=layers, colors=options.color)
    if not members:
        if options.fail_if_found:
            raise cr.InputError(f"{file} holds no curves, so there is nothing to check")
        tell(f"warning: {file} holds no curves")
    if not all(isinstance(member, cr.Curve) for member in members):
        if options.b is None:
            raise cr.InputError(
                f"{file} holds surfaces, which cannot be searched against each other; give a "
                f"second file of curves or surfaces, as in: cadroots intersect curves.dxf {file}"
            )
        if options.flatten:
            raise cr.InputError(f"--flatten applies to curves, but {file} holds surfaces")
    return list(map(flattened, members)) if options.flatten else members


def _warn_if_nearly_flat(members: list[Any]) -> None:
    if all(isinstance(m, cr.Curve) for m in members) and any(m.dimension == 3 for m in members):
        low, high = extent(members)
        if 0 < high[2] - low[2] <= NEARLY_FLAT * math.dist(low, high):
            tell(
                f"warning: the curves are nearly flat but 3D, with z from {low[2]:g} to "
                f"{high[2]:g}. Those at different heights do not meet; --flatten drops z"
            )


def _describe(found: Any, firsts: list[Any], seconds: list[Any]) -> tuple[list[Entry], list[Entry]]:
    """Return the contacts and the overlaps as plain data, which is also their JSON."""
    contacts = []
    columns = (found.points, found.params, found.kinds, found.certified, found.index)
    for point, params, kind, certified, (i, j) in zip(*(c.tolist() for c in columns), strict=True):
        cut = _parameter_count(firsts[i])
        contacts.append(
            {
                "kind": kind,
                "point": point,
                "certified": certified,
                "a": member_entry(firsts, i) | {"params": params[:cut]},
                "b": member_entry(seconds, j)
                | {"params": params[cut:][: _parameter_count(seconds[j])]},
            }
        )
    overlaps = [
        {
            "kind": "overlap",
            "start": overlap.points[0].tolist(),
            "end": overlap.points[-1].tolist(),
            "a": member_entry(firsts, overlap.index[0]) | {"range": _range(overlap.a)},
            "b": member_entry(seconds, overlap.index[1]) | {"range": _range(overlap.b)},
        }
        for overlap in found.overlaps
    ]
    return contacts, overlaps


def _branch_entry(branch: Any, firsts: list[Any], seconds: list[Any]) -> Entry:
    start, end = branch.curve.evaluate(branch.curve.domain).tolist()
    return {
        "kind": f"{branch.kind} branch",
        "start": start,
        "end": end,
        "closed": branch.closed,
        "length": branch.curve.length(),
        "certified": branch.certified,
        "a": member_entry(firsts, branch.index[0]),
        "b": member_entry(seconds, branch.index[1]),
    }


def _print_branches(branches: list[Entry], firsts: list[Any]) -> None:
    def row(entry: Entry) -> list[Any]:
        ends = [without_noise(entry[key], firsts[entry["a"]["index"]]) for key in ("start", "end")]
        fields = [entry[key] for key in ("closed", "length", "certified")]
        return [entry["kind"], *ends, *fields, *labels(entry)]

    header = ["kind", "from", "to", "closed", "length", "certified", *_LABEL_COLUMNS]
    print_table(header, list(map(row, branches)))


def _parameter_count(member: Any) -> int:
    return 1 if isinstance(member, cr.Curve) else 2 if isinstance(member, cr.Surface) else 0


def _range(params: Any) -> list[float] | None:
    """Return an overlap's two parameters on a curve; on anything else it has no range."""
    is_range = params is not None and len(params) == 2 and isinstance(params[0], float)
    return [float(value) for value in params] if is_range else None


def _print_tables(contacts: list[Entry], overlaps: list[Entry], firsts: list[Any]) -> None:
    def shown(entry: Entry, key: str) -> list[float]:
        return without_noise(entry[key], firsts[entry["a"]["index"]])

    axes = "xyz"[: len(contacts[0]["point"])] if contacts else ""
    print_table(
        ["kind", *axes, "certified", *_LABEL_COLUMNS],
        [[c["kind"], *shown(c, "point"), c["certified"], *labels(c)] for c in contacts],
    )
    print_table(
        ["kind", "from", "to", *_LABEL_COLUMNS],
        [[o["kind"], shown(o, "start"), shown(o, "end"), *labels(o)] for o in overlaps],
    )


def _scope(drawings: list[list[Any]]) -> str:
    sizes = [
        counted(
            len(members), "curve" if all(isinstance(m, cr.Curve) for m in members) else "surface"
        )
        for members in drawings
    ]
    return f"in {sizes[0]}" if len(sizes) == 1 else f"between {sizes[0]} and {sizes[1]}"


_SIDE_COLUMNS = ("index", "layer", "name", "param", "param2")
_CSV_HEADER = [
    *("kind", "x", "y", "z", "certified"),
    *(f"{column}_{side}" for side in "ab" for column in _SIDE_COLUMNS),
    *("x_end", "y_end", "z_end"),
]


def _csv_row(entry: Entry) -> list[Any]:
    """Return a row whose columns are the same for every kind of drawing and of entry."""
    row = [entry["kind"], *_padded(entry.get("point") or entry["start"], 3), entry.get("certified")]
    for side in (entry["a"], entry["b"]):
        params = side.get("params") or side.get("range")
        row += [side["index"], side["layer"], side["name"], *_padded(params, 2)]
    return row + _padded(entry.get("end"), 3)


def _padded(values: list[float] | None, count: int) -> list[float | None]:
    return [*(values or []), *[None] * count][:count]
