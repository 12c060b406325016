"""`cadroots solve`: the real roots of a system in a box."""

import argparse
import itertools
import re
from fractions import Fraction
from typing import Any

import cadroots as cr
from cadroots.cli.options import Status, add_search_options, search, show, status
from cadroots.cli.output import counted, print_csv, print_json, print_table

SUMMARY = "find the real roots of equations in a box"
DESCRIPTION = "Find every real root in the box. A condition with < or > is an inequality."
EXAMPLES = """\
  cadroots solve "x^2 + y^2 = 1" "y = x^2" --box x=-2:2 y=-2:2
  cadroots solve "x^3 = 2*x" "x >= 0" --box x=-inf:inf --json"""

_RANGE = re.compile(r"\s*([^\W\d]\w*)\s*=\[?([^:,]+?)(?::|,|\.\.)([^:,]+?)\]?\s*")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("conditions", metavar="EQUATION", nargs="+", help="or an inequality")
    parser.add_argument(
        "--box",
        type=_range,
        nargs="+",
        action="extend",
        required=True,
        metavar="NAME=LOW:HIGH",
        help="the range of each unknown",
    )
    parser.add_argument("--tol", type=float, help="the width of a root's box (default: 1e-10)")
    add_search_options(parser)


def run(options: argparse.Namespace) -> Status:
    """Solve, print and plot."""
    names = [name for name, _ in options.box]
    for name in names:
        if names.count(name) > 1:
            raise cr.InputError(f"--box gives {name} more than one range")
    conditions = [text.strip() for text in options.conditions]
    inequalities = [text for text in conditions if re.search("[<>\u2264\u2265]", text)]
    equations = [text for text in conditions if text not in inequalities]
    roots, complete = search(
        options, cr.solve, equations, dict(options.box), inequalities=inequalities
    )

    columns = (roots.points, roots.boxes, roots.certified, roots.covering)
    rows = list(zip(*(column.tolist() for column in columns), strict=True))
    if options.json:
        keys = ("point", "box", "certified", "covering")
        entries = [dict(zip(keys, row, strict=True)) for row in rows]
        print_json({"variables": names, "complete": complete, "roots": entries})
    elif options.csv:
        limits = [f"{name}_{end}" for name in names for end in ("low", "high")]
        print_csv(
            [*names, "certified", "covering", *limits],
            ([*point, *flags, *itertools.chain(*box)] for point, box, *flags in rows),
        )
    else:
        _print_roots(names, rows, complete)
    show(options, roots)
    return status(options, bool(rows), complete)


def _print_roots(names: list[str], rows: list[tuple[Any, ...]], complete: bool) -> None:
    """List the isolated roots. The boxes that cover a curve of solutions are only counted."""
    isolated = [
        [
            *(0.0 if low <= 0 <= high else x for x, (low, high) in zip(point, box, strict=True)),
            certified,
        ]
        for point, box, certified, covering in rows
        if not covering
    ]
    print_table([*names, "certified"], isolated)
    summary = f"{counted(len(isolated), 'root')}, {sum(row[-1] for row in isolated)} certified"
    if len(rows) > len(isolated):
        summary += (
            f"; solutions that are not isolated have a covering of size {len(rows) - len(isolated)}"
            ", whose boxes --json and --csv list"
        )
    print(summary + ("" if complete else " (incomplete)"))


def _range(text: str) -> tuple[str, tuple[float, float]]:
    match = _RANGE.fullmatch(text)
    try:
        if match is not None:
            return match[1], (_number(match[2]), _number(match[3]))
    except (ValueError, ArithmeticError):
        pass
    raise argparse.ArgumentTypeError(
        f"write a range as in x=-2:2, after the equations; got {text!r}"
    )


def _number(text: str) -> float:
    return float(Fraction(text)) if "/" in text else float(text)
