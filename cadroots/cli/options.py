"""The options and exit statuses that the commands share."""

import argparse
import enum
import re
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import cadroots as cr
from cadroots.cli.output import tell


class Status(enum.IntEnum):
    """The last two are what a shell reports for SIGINT and SIGPIPE."""

    DONE = 0
    FOUND = 1
    ERROR = 2
    INCOMPLETE = 3
    INTERRUPTED = 130
    PIPE_CLOSED = 141


_REWORDINGS = {
    r"[.;] `?\.partial`? .*": "",
    r"screenshot='([^']*)'": r"--plot \1",
    r"\b(max|time|join)_(boxes|limit|tol)\b": r"--\1-\2",
}


def reworded(error: Exception) -> str:
    """Return an error's message with options in place of the keywords of Python."""
    message = str(error)
    for pattern, replacement in _REWORDINGS.items():
        message = re.sub(pattern, replacement, message)
    return message


def with_signs_kept(argv: Sequence[str]) -> list[str]:
    """Put a space before "-x^2+1" and "-1e3", which argparse would take for options."""
    signed = re.compile(r"-[\d.(]|-[^-].*[-+*^=<>]|-inf")
    return [
        f" {word}" if signed.match(word) and not word.lower().endswith(".png") else word
        for word in argv
    ]


def as_typed(word: str) -> str:
    """Undo `with_signs_kept`."""
    return word[1:] if word.startswith(" -") else word


def png_path(text: str) -> Path:
    """Check a picture's name before the work starts, and so that no drawing is overwritten."""
    path = Path(text)
    if path.suffix.lower() != ".png":
        raise argparse.ArgumentTypeError(f"the picture's name must end in .png, got {text!r}")
    if not path.parent.is_dir():
        raise argparse.ArgumentTypeError(f"there is no folder {str(path.parent)!r}")
    return path


def add_run_options(parser: argparse.ArgumentParser) -> None:
    """Add the options of every command."""
    parser.add_argument("--workers", type=int, metavar="N", help="threads (default: every core)")
    parser.add_argument("--no-progress", action="store_true", help="no progress bar on a terminal")


def run_keywords(options: argparse.Namespace) -> dict[str, Any]:
    """Return the keywords that those options stand for."""
    return {"workers": options.workers, "progress": sys.stderr.isatty() and not options.no_progress}


def add_search_options(parser: argparse.ArgumentParser) -> None:
    """Add the options of the commands that list the answer of one query."""
    parser.add_argument(
        "--fail-if-found", action="store_true", help="exit with status 1 if anything is found"
    )
    parser.add_argument("--method", default="auto", help="the solver's strategy (default: auto)")
    add_listing_options(parser)


def add_listing_options(parser: argparse.ArgumentParser) -> None:
    """Add the options of the commands that list what they find."""
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--json", action="store_true", help="print JSON")
    form.add_argument("--csv", action="store_true", help="print CSV")
    parser.add_argument(
        "--plot",
        nargs="?",
        const=True,
        type=png_path,
        metavar="PNG",
        help="show the result in a window, or save the picture to PNG",
    )
    parser.add_argument(
        "--time-limit",
        type=float,
        metavar="SECONDS",
        help="then print what the search has found so far, with status 3",
    )
    parser.add_argument(
        "--max-boxes", type=int, metavar="N", help="the same, after this many boxes of the search"
    )
    add_run_options(parser)


def search(
    options: argparse.Namespace, query: Callable[..., Any], *arguments: Any, **keywords: Any
) -> tuple[Any, bool]:
    """Run a query with the shared options. Return its result and whether that is complete."""
    given = {name: vars(options).get(name) for name in ("tol", "method", "time_limit", "max_boxes")}
    keywords |= {name: value for name, value in given.items() if value is not None}
    try:
        return query(*arguments, **keywords, **run_keywords(options)), True
    except cr.BudgetExceeded as error:
        if error.partial is None:
            raise
        tell(f"the result is incomplete: {reworded(error)}")
        return error.partial, False


def show(options: argparse.Namespace, *things: Any, **keywords: Any) -> None:
    """Plot, if that was asked for."""
    if options.plot:
        sys.stdout.flush()  # the table is there to read while the window is open
        cr.plot(*things, screenshot=None if options.plot is True else options.plot, **keywords)


def status(options: argparse.Namespace, found: bool, complete: bool) -> Status:
    """Return the exit status of a search."""
    if not complete:
        return Status.INCOMPLETE
    return Status.FOUND if found and options.fail_if_found else Status.DONE
