import os
import shutil
import subprocess
import sys

import pytest

from tests.support.pictures import without_opengl

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="hides the display as on Linux")

SCRIPT = """
import cadroots as cr
try:
    cr.plot(cr.Curve.line((0, 0), (1, 1)), screenshot={screenshot!r})
except cr.CadrootsError as error:
    print(error)
"""


def plot_in_child(environment, folder, screenshot):
    environment = {k: v for k, v in environment.items() if k != "PYVISTA_OFF_SCREEN"}
    command = [sys.executable, "-c", SCRIPT.format(screenshot=screenshot)]
    return subprocess.run(
        command, env=environment, cwd=folder, capture_output=True, text=True, timeout=300
    )


def test_without_opengl_the_error_names_the_package(tmp_path):
    child = plot_in_child(without_opengl(tmp_path), tmp_path, "a.png")
    assert child.returncode == 0
    assert "apt install libosmesa6" in child.stdout
    assert not list(tmp_path.glob("*.png"))


def test_a_window_without_a_display_says_to_take_a_screenshot(opengl, tmp_path):
    if os.environ.get("DISPLAY"):
        pytest.skip("OpenGL may come from the display here, so it cannot be taken away")
    child = plot_in_child(os.environ, tmp_path, None)
    assert child.returncode == 0
    assert "no display" in child.stdout and "screenshot=" in child.stdout
    assert "WARN" not in child.stderr


INTERRUPTED = """
import signal, threading
import pyvista as pv
import cadroots as cr

def show(plotter, run=pv.Plotter.show):
    threading.Timer(1, signal.raise_signal, [signal.SIGINT]).start()
    run(plotter)

pv.Plotter.show, pv.OFF_SCREEN = show, False
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.alarm(120)  # ends the process if the window stays
try:
    cr.plot(cr.Curve.line((0, 0), (1, 1)), size=(200, 150))
except KeyboardInterrupt:
    print("interrupted", signal.getsignal(signal.SIGINT) is signal.default_int_handler)
except cr.CadrootsError as error:
    print(error)
"""


@pytest.mark.skipif(not shutil.which("xvfb-run"), reason="needs xvfb-run for a window")
def test_ctrl_c_closes_a_window():
    # Otherwise the server restarts whenever its last client leaves, and drops those that arrive.
    server = "-screen 0 640x480x24 -noreset"
    command = ["xvfb-run", "-a", "-s", server, sys.executable, "-c", INTERRUPTED]
    child = subprocess.run(command, capture_output=True, text=True, timeout=300)
    if "OpenGL" in child.stdout:
        pytest.skip("the virtual display offers no OpenGL")
    assert child.stdout.split() == ["interrupted", "True"], child.stderr
