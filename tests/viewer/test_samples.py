import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tests.support.pictures import without_opengl

SAMPLES = sorted((Path(__file__).parents[2] / "samples").glob("*.py"))
each_sample = pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.stem)


def run(sample, folder, monkeypatch):
    monkeypatch.chdir(folder)
    monkeypatch.setattr(sys, "argv", [str(sample)])
    runpy.run_path(str(sample), run_name="__main__")


@each_sample
def test_sample_prints_and_draws(sample, opengl, tmp_path, monkeypatch, capsys):
    run(sample, tmp_path, monkeypatch)
    assert len(capsys.readouterr().out.splitlines()) > 1
    pictures = list(tmp_path.glob("*.png"))
    assert pictures
    for path in pictures:
        pixels = np.array(Image.open(path).convert("RGB"))
        assert (np.ptp(pixels, axis=2) > 60).sum() > 200, f"{path.name} shows nothing in colour"


@pytest.mark.skipif(sys.platform != "linux", reason="only on Linux can OpenGL be hidden")
@each_sample
def test_sample_answers_without_opengl(sample, tmp_path, monkeypatch, capsys):
    for name, value in without_opengl(tmp_path).items():
        monkeypatch.setenv(name, value)
    run(sample, tmp_path, monkeypatch)
    printed = capsys.readouterr().out
    assert len(printed.splitlines()) > 1
    assert list(tmp_path.glob("*.png")) or "libosmesa6" in printed
