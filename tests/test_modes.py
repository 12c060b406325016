"""Interpreted and compiled kernels give the same digits, and the switch between them is unseen."""

import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import cadroots as cr
from cadroots.numerics.arrays import dtype_of
from cadroots.queries import precompile
from cadroots.runtime import tiers
from cadroots.runtime.clock import stopped_clock
from cadroots.runtime.kernels import kernel
from cadroots.runtime.schedule import Schedule
from tests.support.small_queries import QUERIES, digits


def python(*arguments, **environment):
    options = {"cwd": Path(__file__).parents[1], "env": os.environ | environment}
    return subprocess.check_output([sys.executable, *arguments], **options)


@pytest.fixture(scope="module")
def interpreted():
    return pickle.loads(python("-m", "tests.support.small_queries", NUMBA_DISABLE_JIT="1"))


@pytest.mark.parametrize("name", QUERIES)
def test_the_digits_do_not_depend_on_the_mode(name, interpreted):
    assert digits(QUERIES[name]()) == interpreted[name]


def test_small_queries_compile_nothing(tmp_path):
    code = "from tests.support.small_queries import *; print(len(QUERIES['crossings']()))"
    assert python("-c", code, NUMBA_CACHE_DIR=str(tmp_path)).split() == [b"2"]
    assert not list(tmp_path.rglob("*.nbi"))


class Tally:
    total: float


def count_up(tallies, rows, steps):
    for _ in range(steps[0]):
        tallies[0].total += 1 / 3
        rows[0, 1] += 1
    for _ in range(steps[1]):
        rows[0, 0] += 1
    return tallies[0].total / 0.0


@pytest.fixture
def counter(monkeypatch, tmp_path):
    monkeypatch.setattr(tiers, "ALLOWANCE", tiers.Allowance(shared=60))
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    return kernel(count_up)


@pytest.mark.parametrize("steps", [10, 10**6])
def test_a_call_that_turns_out_large_starts_again_compiled(counter, steps):
    tallies, rows = np.zeros(1, dtype_of(Tally)), np.zeros((2, 2))
    assert counter(tallies, rows, (3, steps)) == np.inf
    assert (tallies["total"].tolist(), rows.tolist()) == ([1], [[steps, 3], [0, 0]])
    assert len(counter.signatures) == (steps > 10)


def test_many_small_calls_add_up_to_compiling(counter):
    tiers.ALLOWANCE.shared, tiers.ALLOWANCE.each = 0.01, 0.01
    tallies, rows = np.zeros(1, dtype_of(Tally)), np.zeros((2, 2))
    for _ in range(10_000):
        counter(tallies, rows, (10, 10))
    assert len(counter.signatures) == 1 and rows[0].tolist() == [100_000] * 2


def test_compiling_does_not_count_against_the_time_limit(counter, monkeypatch):
    clock = [0.0]
    monkeypatch.setattr("time.monotonic", lambda: clock[0])
    monkeypatch.setattr("cadroots.runtime.clock._state", (0.0, None))
    monkeypatch.setattr(tiers, "_announce", lambda: clock.__setitem__(0, 100.0))
    schedule = Schedule(time_limit=1)
    counter(np.zeros(1, dtype_of(Tally)), np.zeros((2, 2)), (1, 10**6))
    assert clock == [100] and not schedule.expired()
    with stopped_clock():
        clock[0] += 5
        assert not schedule.expired()
    clock[0] += 2
    assert schedule.expired()


REACHED = """
import importlib, pkgutil, cadroots
from cadroots.queries.precompile import _PARTS
from cadroots.runtime import kernels

called, interpret = set(), kernels.interpret
kernels.interpret = lambda function, args: called.add(function) or interpret(function, args)
left = {
    thing.__wrapped__
    for module in pkgutil.walk_packages(cadroots.__path__, "cadroots.")
    for thing in vars(importlib.import_module(module.name)).values()
    if getattr(getattr(thing, "__code__", None), "co_qualname", "").startswith("kernel.")
}
print(len(left))
for package, queries in _PARTS.items():
    called.clear()
    queries()
    own = {function for function in left if function.__module__.startswith(package)}
    print(*(function.__name__ for function in own - called))
    left -= own
"""


def test_the_parts_of_compile_kernels_reach_every_kernel():
    count, *missed = python("-c", REACHED, NUMBA_DISABLE_JIT="1").split()
    assert int(count) > 20 and not missed


def test_the_compile_command_reports_progress(monkeypatch, capsys):
    from cadroots.cli import main

    monkeypatch.setattr(precompile, "_PARTS", dict.fromkeys(list(precompile._PARTS)[-2:]))
    assert main(["compile"]) == 0
    assert "compiled 2 of 2 parts" in capsys.readouterr().err


def test_compiling_says_why_it_cannot(monkeypatch):
    monkeypatch.setattr("numba.config.DISABLE_JIT", True)
    with pytest.raises(cr.CadrootsError, match="NUMBA_DISABLE_JIT"):
        cr.compile_kernels()
