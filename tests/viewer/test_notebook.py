"""A notebook, run by a real kernel."""

import base64
import io
import sys

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient
from PIL import Image

from cadroots_pyvista import style
from tests.support.pictures import has

QUERY = """
import cadroots as cr
arch, bar = cr.Curve([(0, 0), (1, 2), (2, 0)]), cr.Curve.line((-1, 0.75), (3, 0.75))
found = cr.intersect(arch, bar)
found
"""
PLOT = "cr.plot(arch, bar, found, size=(400, 300))"


@pytest.mark.skipif(sys.platform == "win32", reason="talks to the kernel through socket files")
def test_a_notebook_shows_tables_and_pictures(opengl, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYVISTA_OFF_SCREEN", "true")
    for name in "IPYTHONDIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR":
        monkeypatch.setenv(name, str(tmp_path))
    sources = [
        QUERY,
        PLOT,
        f"import pyvista\npyvista.OFF_SCREEN = False\n{PLOT}",
        "cr.plot(arch, screenshot='arch.png')",
    ]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources)))
    client = NotebookClient(notebook, kernel_name="python3", timeout=300, startup_timeout=300)
    client.km = client.create_kernel_manager()
    client.km.transport = "ipc"
    client.execute()
    table, *pictures, saved = (cell.outputs for cell in notebook.cells)
    html = table[-1].data["text/html"]
    assert "<table" in html and html.count("transversal") == 2
    for outputs in pictures:
        (output,) = (each for each in outputs if each.output_type != "stream")
        image = np.array(Image.open(io.BytesIO(base64.b64decode(output.data["image/png"]))), int)
        assert image.shape[:2] == (300, 400)
        assert has(image[..., :3], style.KINDS["transversal"].color).sum() > 150
    assert not saved and (tmp_path / "arch.png").exists()
