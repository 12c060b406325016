"""`cadroots check`: what would spoil a cut."""

import argparse
import math
from pathlib import Path

import cadroots as cr
from cadroots.cli.drawings import add_selection_options, extent, flattened, is_svg
from cadroots.cli.options import Status, add_listing_options, as_typed, search, show
from cadroots.cli.output import tell

SUMMARY = "check a drawing before cutting: doubled lines, crossings, gaps and open ends"
DESCRIPTION = """\
List what would spoil a cut, worst first. The drawing is a DXF, SVG or geomdl
JSON file, and z is dropped. Distances are in the file's units.
The exit status is 0 if it is clean, 1 on findings, 2 if there is nothing to check."""
EXAMPLES = """\
  cadroots check part.dxf --layer CUT
  cadroots check part.svg --color red --plot findings.png"""

DEFAULTS = {
    # Six significant digits, or three decimals on a part of 100 units, move a point this far.
    "tol": (1e-5, "curves this close meet"),
    "minor": (1e-3, "smaller loops and spikes are only counted"),
    "gap": (1e-2, "loose ends this close are a gap"),
}
"""For each distance, its share of the drawing's diagonal and its meaning."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("drawing", type=as_typed, metavar="DRAWING", help="the file to check")
    add_selection_options(parser)
    for name, (share, meaning) in DEFAULTS.items():
        text = f"{meaning} (default: {share:g} of the diagonal)"
        parser.add_argument(f"--{name}", type=_distance, metavar="D", help=text)
    parser.add_argument("--all", action="store_true", help="do not cut the table short")
    add_listing_options(parser)


def run(options: argparse.Namespace) -> Status:
    """Load, search, classify, print and plot."""
    # These import NumPy, for which --help and the other commands need not wait.
    from cadroots.cli.check import report
    from cadroots.cli.check.findings import Limits, findings
    from cadroots.cli.check.network import Network, Track, diagonal

    file = options.drawing
    loaded = cr.load(file, layers=options.layer, colors=options.color)
    if not all(isinstance(member, cr.Curve) for member in loaded):
        raise cr.InputError(
            f"{file} holds surfaces, so there is nothing to check; to find where curves meet "
            f"them, run: cadroots intersect curves.dxf {file}"
        )
    if is_spatial := any(curve.dimension == 3 for curve in loaded):
        low, high = extent(loaded)
        tell(f"note: flattened {file}, whose z runs from {low[2]:g} to {high[2]:g}")
    curves = list(map(flattened, loaded))
    tracks = list(map(Track, curves))
    if not any(track.length for track in tracks):
        raise cr.InputError(f"{file} holds no curves in the plane, so there is nothing to check")

    size = diagonal(tracks)
    for name, (share, _) in DEFAULTS.items():
        if getattr(options, name) is None:
            setattr(options, name, share * size)
    limits = Limits(options.tol, options.minor, options.gap)
    contacts, complete = search(options, cr.self_intersect, curves, join_tol=limits.tol)
    found = findings(Network(tracks, limits.tol), contacts, limits, complete)

    document = {"file": file, "complete": complete, "flattened": is_spatial, "diagonal": size}
    document |= {"limits": limits._asdict(), **report.described(found, curves)}
    report.write(document, curves, options)
    show(options, curves, report.marks(found), title=Path(file).name, y_down=is_svg(file))
    if not complete:
        return Status.INCOMPLETE
    return Status.FOUND if document["findings"] else Status.DONE


def _distance(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise argparse.ArgumentTypeError(f"expected a distance of 0 or more, got {text.strip()!r}")
    return value
