"""Runs the command in a folder that holds two small drawings."""

from typing import NamedTuple

import pytest

from cadroots.cli import main
from tests.support.drawings import PART, svg_text


class Run(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "part.dxf").write_text(PART)
    (tmp_path / "probe.svg").write_text(svg_text('<path id="p" d="M-3 0V10"/>'))

    def run(*words):
        try:
            status = main(words)
        except SystemExit as stop:
            status = stop.code
        return Run(status, *capsys.readouterr())

    return run
