"""Finds out whether VTK can draw, before it tries: without OpenGL it crashes the interpreter."""

import contextlib
import functools
import os
import subprocess
import sys

from cadroots import CadrootsError

PROBE_SECONDS = 120
"""The probe takes a fraction of a second. One that takes this long hangs on a dead display."""

# VTK's own checks answer yes on systems where drawing then crashes, so only drawing is a test.
_PROBE = """
import sys
if sys.platform != "win32":
    import resource
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
import vtkmodules.vtkRenderingOpenGL2
from vtkmodules.vtkRenderingCore import vtkRenderWindow
window = vtkRenderWindow()
window.SetOffScreenRendering(1)
window.SetSize(8, 8)
window.Render()
print(window.GetClassName())
"""
_SETTINGS = ("DISPLAY", "LD_LIBRARY_PATH", "VTK_DEFAULT_OPENGL_WINDOW")
_WINDOWLESS = ("vtkEGLRenderWindow", "vtkOSOpenGLRenderWindow")


@functools.cache
def _window_class(*settings: str | None) -> str:
    """Draw in a child process, and return the class of window that worked.

    The arguments only key the cache. A failure is not cached, so that a remedy takes effect.
    """
    with contextlib.suppress(subprocess.TimeoutExpired):
        probe = subprocess.run(
            [sys.executable, "-P", "-c", _PROBE],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=PROBE_SECONDS,
        )
        if probe.returncode == 0:
            return probe.stdout.split()[-1]
    raise CadrootsError(
        "plotting needs OpenGL, and none works on this machine. Install a graphics driver or "
        "OSMesa (Debian and Ubuntu: apt install libosmesa6). cadroots.render works without it."
    )


def require_opengl(*, window: bool = False) -> None:
    """Raise `CadrootsError` unless pictures can be drawn; with `window`, on a display."""
    found = _window_class(*map(os.environ.get, _SETTINGS))
    if window and found in _WINDOWLESS:
        display = os.environ.get("DISPLAY")
        cause = f"DISPLAY is {display!r} and offers no OpenGL" if display else "DISPLAY is not set"
        raise CadrootsError(
            f"there is no display to open a window on ({cause}); "
            "pass screenshot='picture.png' to save the picture instead"
        )
