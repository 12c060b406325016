"""Runs the command line as `python -m cadroots`."""

import sys

from cadroots.cli import main

if __name__ == "__main__":
    sys.exit(main())
