"""The `cadroots` command. It uses only the public interface."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

import cadroots as cr
from cadroots.cli import check, compile, intersect, render, solve
from cadroots.cli.options import Status, reworded, with_signs_kept
from cadroots.cli.output import tell


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status. No error shows a traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    options = _parser().parse_args(with_signs_kept(sys.argv[1:] if argv is None else argv))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", cr.GeometryWarning)
            warnings.showwarning = lambda message, *details, **more: tell(f"warning: {message}")
            status = options.run(options)
        sys.stdout.flush()
        return int(status)
    except KeyboardInterrupt:
        tell("interrupted")
        return int(Status.INTERRUPTED)
    except BrokenPipeError:
        # The reader has left, as `head` does. Python would complain when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return int(Status.PIPE_CLOSED)
    except (cr.CadrootsError, OSError) as error:
        tell(f"error: {reworded(error)}")
    except MemoryError:
        tell("error: out of memory")
    except Exception as error:
        tell(f"internal error: {type(error).__name__}: {error}")
    return int(Status.ERROR)


class _Command(argparse.ArgumentParser):
    """A command's parser. It allows options between the positional arguments."""

    _intermixing = False  # that mode calls `parse_known_args` itself

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        options, rest = super().parse_known_args(args, namespace)
        if not rest or self._intermixing:
            return options, rest
        self._intermixing = True
        try:
            return self.parse_known_intermixed_args(args, namespace)
        finally:
            self._intermixing = False


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="cadroots",
        description="Check drawings before cutting, render implicit surfaces, solve polynomials.",
    )
    parser.add_argument("--version", action="version", version=f"cadroots {cr.__version__}")
    commands = parser.add_subparsers(
        title="commands", metavar="COMMAND", required=True, parser_class=_Command
    )
    for module in check, intersect, render, solve, compile:
        command = commands.add_parser(
            module.__name__.rpartition(".")[2],
            help=module.SUMMARY,
            description=module.DESCRIPTION,
            epilog=f"examples:\n{module.EXAMPLES}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser
