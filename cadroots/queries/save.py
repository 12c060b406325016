"""Saves geometry through the writer for a file's suffix, without ever leaving half a file."""

import contextlib
import errno
import os
import secrets
import stat
import warnings
from pathlib import Path
from typing import Any

from cadroots.errors import GeometryWarning, InputError
from cadroots.numerics.checks import as_positive
from cadroots.plugins import adapt, handler_of


def save(path: str | os.PathLike[str], geometry: Any, *, tol: float | None = None) -> None:
    """Write curves, regions or surfaces to a DXF, SVG or geomdl JSON file, by its suffix.

    What the format cannot hold is approximated within `tol`, by default 1e-6 of each curve's
    diagonal, with a `GeometryWarning`. A failure raises `InputError` with the file's name and the
    cause, and leaves an existing file as it was.
    """
    if not isinstance(path, str | bytes | os.PathLike):
        raise InputError(f"path must be a file name, got {type(path).__name__}")
    tol = None if tol is None else as_positive(tol, "tol")
    file = Path(os.fsdecode(path))
    try:
        write, given = handler_of(file, "writer"), adapt(geometry, "geometry", flat=True)
        given = given if isinstance(given, list) else [given]
        members = [member for member in given if member is not None]
        data, changes = write(members, tol)
        if len(members) < len(given):
            changes = [*changes, f"left out {len(given) - len(members)} that are no geometry"]
        for change in changes:  # first, so that a warning made an error leaves the file alone
            warnings.warn(f"{file}: {change}", GeometryWarning, stacklevel=2)
        _replace(file, data)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    except OSError as error:
        raise InputError(f"{file}: cannot write the file: {error.strerror or error}") from error


def _replace(file: Path, data: bytes) -> None:
    """Write beside the file and rename. A symbolic link stays, and its target is replaced."""
    target = Path(os.path.realpath(file))
    try:
        old = target.stat()
    except FileNotFoundError:
        old = None
    if old and not stat.S_ISREG(old.st_mode):
        raise InputError("not a regular file")
    if old and not os.access(target, os.W_OK):  # renaming would get around its protection
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    draft = target.with_name(f".cadroots-{secrets.token_hex(8)}.tmp")
    mode = stat.S_IMODE(old.st_mode) if old else 0o666
    try:
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        if old:
            with contextlib.suppress(AttributeError, OSError):  # only some systems and users may
                os.chown(draft, -1, old.st_gid)
                os.chown(draft, old.st_uid, -1)
            with contextlib.suppress(OSError):  # some file systems have no permissions
                draft.chmod(mode)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)
