"""A long search in several processes."""

import multiprocessing
import subprocess
import sys

import loky
import numpy as np
import pytest

import cadroots as cr
from cadroots.solver.polytope import search
from tests.support.sparse_systems import strip


@pytest.fixture(autouse=True)
def early_rounds(monkeypatch):
    monkeypatch.setattr(search, "_ALONE", 20)
    monkeypatch.setattr(search, "_ROUND_PASSES", 8)


def solve(points=4, **options):
    return cr.solve(*strip(points), method="polytope", **options)


def test_processes_change_nothing_and_end_with_the_call(monkeypatch):
    pools, make = [], loky.ProcessPoolExecutor
    monkeypatch.setattr(
        loky, "ProcessPoolExecutor", lambda *a, **k: pools.append(make(*a, **k)) or pools[-1]
    )
    alone, shared = (solve(workers=workers, trace=True) for workers in (1, 2))
    assert len(pools) == 1 and not multiprocessing.active_children()
    assert len(alone) == 2**4 and alone.certified.all() and alone.stats == shared.stats
    assert np.array_equal(alone.boxes, shared.boxes)
    assert np.array_equal(alone.trace.boxes, shared.trace.boxes)


def test_without_processes_the_caller_does_the_work(monkeypatch):
    def refuse(*_, **__):
        raise OSError("no more processes")

    monkeypatch.setattr(loky, "ProcessPoolExecutor", refuse)
    assert len(solve(workers=2)) == 2**4


@pytest.mark.parametrize(
    "limit", [{"max_boxes": 45, "workers": 1}, {"time_limit": 1, "workers": 2}]
)
def test_a_round_that_is_cut_short_loses_no_root(limit):
    with pytest.raises(cr.BudgetExceeded) as caught:
        solve(12, **limit)
    partial = caught.value.partial
    assert partial.stats.iterations <= limit.get("max_boxes", np.inf)
    boxes = np.concatenate([partial.boxes, partial.unvisited])
    for turns in np.random.default_rng(0).choice([-1, 1], (100, 12)):
        z = [0, 1]
        for turn in turns:
            z.append(z[-2] + (z[-1] - z[-2]) * np.exp(1j * turn * np.pi / 3))
        root = np.array(z[2:]).view(float)
        assert ((boxes[..., 0] - 1e-12 <= root) & (root <= boxes[..., 1] + 1e-12)).all(1).any()


def test_a_script_without_a_main_guard_runs_once(tmp_path):
    (tmp_path / "script.py").write_text(
        "import cadroots as cr, cadroots.solver.polytope.search as search\n"
        "search._ALONE = 20\n"
        "print('began', flush=True)\n"
        f"print(len(cr.solve(*{strip(4)}, method='polytope', workers=2)))\n"
    )
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True)
    assert (done.stdout.split(), done.stderr) == (["began", "16"], "")
