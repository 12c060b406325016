"""Finds out whether VTK can draw, before it tries: without OpenGL it crashes the interpreter."""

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
_CHOICE = "VTK_DEFAULT_OPENGL_WINDOW"
_WINDOWLESS = ("vtkEGLRenderWindow", "vtkOSOpenGLRenderWindow")


@functools.lru_cache(maxsize=1)
def _window_class(environment: frozenset[tuple[str, str]]) -> str | None:
    """Draw in a child process. Return the class of window that worked, or None if none did."""
    try:
        probe = subprocess.run(
            [sys.executable, "-P", "-c", _PROBE],
            env=dict(environment),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=PROBE_SECONDS,
        )
    except subprocess.TimeoutExpired:
        return None
    words = probe.stdout.split()
    return words[-1] if probe.returncode == 0 and words else None


def require_opengl(*, window: bool = False) -> None:
    """Raise `CadrootsError` unless pictures can be drawn; with `window`, on a display."""
    environment = {k: v for k, v in os.environ.items() if k != "PYTEST_CURRENT_TEST"}
    found = _window_class(frozenset(environment.items()))
    if found is None:
        raise CadrootsError(
            "plotting needs OpenGL, and none works on this machine. Install the package "
            "libosmesa6 (Debian, Ubuntu: apt install libosmesa6; Fedora: mesa-libOSMesa; "
            "conda: mesalib) or a graphics driver. cadroots.render works without it."
        )
    if window and found in _WINDOWLESS:
        display = os.environ.get("DISPLAY")
        cause = f"DISPLAY is {display!r} and offers no OpenGL" if display else "DISPLAY is not set"
        raise CadrootsError(
            f"there is no display to open a window on ({cause}); "
            "pass screenshot='picture.png' to save the picture instead"
        )
