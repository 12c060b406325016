"""Reads STEP and IGES files, in a process of their own.

OpenCASCADE's readers print to the terminal, obey and change global settings, and may crash on a
damaged file. In another process they can do none of that to the caller.
"""

import codecs
import os
import pickle
import re
import subprocess
import sys
import tempfile
import warnings
from collections import Counter
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import cadroots as cr

IGES_COLUMNS = 72
"""Each line has so many columns of data, then the letter of its section and its number."""


class Part(list[Any]):
    """The members of a file, with the assemblies that hold each and the warnings to give."""

    outer_layers: dict[Any, list[str]]
    notes: list[str]


def read_step(path: Path) -> Part:
    """The entry point for .step and .stp."""
    data = _contents(path, "STEP").lstrip()
    if b"ISO-10303-21" not in data.upper():
        raise cr.InputError("not a STEP file: it does not begin with ISO-10303-21")
    if b"END-ISO-10303-21" not in data.upper():
        raise cr.InputError("the STEP file is cut short: it does not end with END-ISO-10303-21")
    try:
        data.decode()
    except UnicodeDecodeError:  # older exporters write names in the code page of Windows
        data = data.decode("cp1252", "replace").encode()
    return _transferred(path, data, "STEP")


def read_iges(path: Path) -> Part:
    """The entry point for .iges and .igs."""
    lines = [line.rstrip(b" \t\0\x1a") for line in _contents(path, "IGES").splitlines()]
    lines = list(filter(None, lines))
    if len(lines) == 1:  # records of a fixed length, without line ends
        lines = re.findall(rb".{80}", lines[0])
    # Counted from the right, since a name in UTF-8 may take more bytes than columns.
    letters = [re.search(rb"([SGDPT])[ \d]{6}\d\s*$", line[IGES_COLUMNS - 1 :]) for line in lines]
    sections = Counter(found[1] for found in letters if found)
    if not sections:
        raise cr.InputError("not an IGES file in the usual form, of lines with 80 columns")
    if not sections[b"T"]:
        raise cr.InputError("the IGES file is cut short: it has no terminate section")
    # OpenCASCADE reads on past missing lines, and takes other numbers for theirs.
    last = next(x for x, found in zip(lines, letters, strict=True) if found and found[1] == b"T")
    for letter, count in re.findall(rb"([DP]) *(\d+)", last[:IGES_COLUMNS]):
        if sections[letter] < int(count):
            raise cr.InputError(
                f"the IGES file is damaged: its section {letter.decode()} should have "
                f"{int(count)} lines, but has {sections[letter]}"
            )
    return _transferred(path, b"\n".join([*lines, b""]), "IGES")


def _contents(path: Path, form: str) -> bytes:
    """Return a file's bytes without a byte-order mark, which OpenCASCADE does not expect."""
    if not _has_ocp():
        raise cr.InputError(
            f"reading {form} needs OpenCASCADE (cadquery-ocp): pip install 'cadroots[occ]'"
        )
    data = path.read_bytes()
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data.decode("utf-16", "replace").encode()
    if not (data := data.removeprefix(codecs.BOM_UTF8)).strip():
        raise cr.InputError("the file is empty")
    return data


def _has_ocp() -> bool:
    try:
        return find_spec("OCP") is not None
    except ImportError:
        return False


def _transferred(path: Path, data: bytes, form: str) -> Part:
    with tempfile.TemporaryDirectory(prefix="cadroots-") as folder:
        source, result = Path(folder, "source"), Path(folder, "result")
        source.write_bytes(data)
        done = subprocess.run(
            [sys.executable, "-P", "-m", "cadroots_occ.transfer", form, source, result],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        )
        if done.returncode == 1:  # an exception, such as for a library that OCP cannot load
            cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise cr.InputError(f"the {form} reader failed: {cause}")
        if done.returncode:
            raise cr.InputError(
                f"OpenCASCADE crashed on it (status {done.returncode}); it is probably damaged"
            )
        part = pickle.loads(result.read_bytes())
    if isinstance(part, cr.InputError):
        raise part
    for note in part.notes:
        warnings.warn(f"{path}: {note}", cr.GeometryWarning, stacklevel=5)  # the caller of `load`
    return part
