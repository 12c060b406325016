"""Runs a task in a virtual environment, which it first creates and fills. Needs Python 3.11+.

python3 tasks.py sample         intersect two geomdl curves and save crossings.png
python3 tasks.py test [ARGS]    run the tests; ARGS go to pytest
python3 tasks.py lint           run ruff and mypy
python3 tasks.py bench NAME     run tests/benchmarks/NAME.py

The environment is .venv, or the folder that CADROOTS_VENV names.
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent


def prepare(extras: str) -> str:
    """Install the project with these extras, unless that is done; return the interpreter."""
    folder = Path(os.environ.get("CADROOTS_VENV") or ROOT / ".venv").absolute()
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + f"{ROOT}{extras}".encode())
    stamp = folder / f"installed-{wanted.hexdigest()[:16]}"
    if not stamp.exists():
        print(f"Installing into {folder} ...", flush=True)
        venv.create(folder, with_pip=True, symlinks=os.name != "nt")
        run(str(python), "-m", "pip", "install", "--quiet", "--editable", f".{extras}")
        stamp.touch()
    return str(python)


def run(*command: str) -> None:
    status = subprocess.call(command, cwd=ROOT)
    if status:
        sys.exit(status)


def main(arguments: list[str]) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("cadroots needs Python 3.11 or later")
    task, rest = arguments[:1], arguments[1:]
    if task == ["sample"]:
        run(prepare(""), "samples/crossings.py")
    elif task == ["test"]:
        run(prepare("[test]"), "-m", "pytest", *rest)
    elif task == ["lint"]:
        python = prepare("[lint]")
        run(python, "-m", "ruff", "check", ".")
        run(python, "-m", "ruff", "format", "--check", ".")
        run(python, "-m", "mypy")
    elif task == ["bench"] and rest:
        run(prepare("[test,bench]"), "-m", f"tests.benchmarks.{rest[0]}", *rest[1:])
    else:
        sys.exit(__doc__)


if __name__ == "__main__":
    main(sys.argv[1:])
