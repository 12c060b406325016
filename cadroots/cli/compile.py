"""`cadroots compile`: fill the kernel cache ahead of time."""

import argparse

import cadroots as cr
from cadroots.cli.options import Status, add_run_options, run_keywords
from cadroots.cli.output import tell

SUMMARY = "compile every query into the cache, so that no script has to wait"
DESCRIPTION = (
    "Compile every query into the cache, which is beside the package or in NUMBA_CACHE_DIR.\n"
    "The machine code is for this kind of processor."
)
EXAMPLES = "  cadroots compile --workers 4"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_run_options(parser)


def run(options: argparse.Namespace) -> Status:
    """Compile. Away from a terminal, as in a build log, progress comes as lines."""
    keywords = run_keywords(options)
    if not (keywords["progress"] or options.no_progress):
        keywords["progress"] = lambda done, total: tell(f"compiled {done} of {total} parts")
    cr.compile_kernels(**keywords)
    return Status.DONE
