"""Importing, the kernel cache, Ctrl-C and the public names."""

import os
import pickle
import shutil
import signal
import subprocess
import sys
import textwrap
import threading
from pathlib import Path

import pytest

import cadroots as cr
from cadroots.runtime.schedule import Schedule

SOURCE = Path(cr.__file__).parent


def run(code, folder, **environment):
    command = [sys.executable, "-c", textwrap.dedent(code)]
    options = {"env": {**os.environ, **environment}, "cwd": folder, "capture_output": True}
    done = subprocess.run(command, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_the_core_loads_no_toolkit(tmp_path):
    code = """
        import sys, cadroots as cr
        print(*{name.partition(".")[0] for name in sys.modules} & {"numba"})
        names = [getattr(cr, name) for name in cr.__all__]
        cr.intersect(cr.Curve.circle((0, 0), 1), cr.Curve.line((0, 0), (1, 2)))
        toolkits = {"geomdl", "trimesh", "pyvista", "vtkmodules", "ezdxf", "svgelements", "highspy"}
        print(*{name.partition(".")[0] for name in sys.modules} & toolkits)
    """
    assert run(code, tmp_path) == []


def test_unknown_names_are_attribute_errors():
    with pytest.raises(AttributeError, match="intersection"):
        cr.intersection  # noqa: B018


@pytest.fixture
def small_package(tmp_path):
    """A copy of the runtime with one kernel, whose callee is in another file."""
    package = tmp_path / "cadroots"
    package.mkdir()
    (package / "__init__.py").touch()
    for name in ("numerics", "runtime"):
        shutil.copytree(SOURCE / name, package / name, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(SOURCE / "errors.py", package)
    (package / "callee.py").write_text(
        "from cadroots.runtime.kernels import subroutine\n@subroutine\ndef value(): return 1\n"
    )
    (package / "caller.py").write_text(
        "from cadroots.callee import value\nfrom cadroots.runtime.kernels import kernel\n"
        "@kernel\ndef answer(): return value()\n"
    )
    return package


ASK = "from cadroots.caller import answer; print(answer(), len(answer.stats.cache_hits))"
ANSWER = f"from cadroots.runtime import tiers; tiers.always_compile(); {ASK}"


def test_a_small_job_compiles_nothing_but_uses_a_cache_that_is_there(small_package):
    options = {"folder": small_package.parent, "NUMBA_CACHE_DIR": ""}
    assert run(ASK, **options) == ["1", "0"]
    assert not list(small_package.glob("__pycache__/*.nbi"))
    assert run(ANSWER, **options) == ["1", "0"]
    assert run(ASK, **options) == ["1", "1"]


def test_a_cache_that_can_only_be_read(small_package):
    options = {"folder": small_package.parent, "NUMBA_CACHE_DIR": ""}
    assert run(ANSWER, **options) == ["1", "0"]
    # numba tries a folder with a temporary file. Permissions would not stop root.
    refuse = "import tempfile; tempfile.TemporaryFile = lambda dir: open(dir); "
    assert run(refuse + ASK, **options) == ["1", "1"]


def test_the_cache_notices_a_changed_callee(small_package):
    options = {"folder": small_package.parent, "PYTHONDONTWRITEBYTECODE": "1"}
    assert run(ANSWER, **options) == ["1", "0"]
    assert run(ANSWER, **options) == ["1", "1"]
    callee = small_package / "callee.py"
    callee.write_text(callee.read_text().replace("return 1", "return 2"))
    assert run(ANSWER, **options) == ["2", "0"]


@pytest.mark.skipif(sys.platform != "linux", reason="XDG_CACHE_HOME places the cache on Linux")
def test_an_install_that_cannot_be_written(small_package, tmp_path):
    blocked = small_package / "__pycache__"
    blocked.touch()  # a file, so that not even root can make the folder
    for home, hits in ((tmp_path / "home", "1"), (blocked / "home", "0")):
        options = {"folder": tmp_path, "XDG_CACHE_HOME": str(home), "NUMBA_CACHE_DIR": ""}
        assert run(ANSWER, **options) == ["1", "0"]
        assert run(ANSWER, **options) == ["1", hits]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_compiling_is_announced_once_on_a_terminal(small_package):
    said = []
    for _ in range(2):
        ours, theirs = os.openpty()
        subprocess.run(
            [sys.executable, "-c", ANSWER],
            cwd=small_package.parent,
            stdout=theirs,
            stderr=theirs,
            check=True,
        )
        said.append(os.read(ours, 4096).decode().count("compiling"))
        os.close(ours)
        os.close(theirs)
    assert said == [1, 0]


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_abandons_the_remaining_chunks(workers):
    schedule, started = Schedule(workers), []

    def work(chunk):
        started.append(chunk)
        if chunk == 3:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            while not schedule.expired():  # as a long kernel loop would
                pass

    with pytest.raises(KeyboardInterrupt):
        list(schedule.run(work, range(1000)))
    assert len(started) < 10


@pytest.mark.parametrize("damage", ["a moved type", "truncation"])
def test_a_cache_that_cannot_be_read_is_replaced(small_package, damage):
    options = {"folder": small_package.parent, "NUMBA_CACHE_DIR": ""}
    assert run(ANSWER, **options) == ["1", "0"]
    (index,) = small_package.glob("__pycache__/caller*.nbi")
    with index.open("rb") as file:
        version = pickle.dumps(pickle.load(file))
    index.write_bytes(version + (b"ccadroots.gone\nWork\n." if damage == "a moved type" else b""))
    assert run(ANSWER, **options) == ["1", "0"]
    assert run(ANSWER, **options) == ["1", "1"]


@pytest.mark.parametrize(
    ("name", "removal"),
    [
        ("_cache", "after(dispatcher.Dispatcher, '_cache')"),
        ("_compile_for_args", "del dispatcher._DispatcherBase._compile_for_args"),
        ("_cache_file", "after(caching.Cache, '_cache_file')"),
        ("_source_stamp", "after(caching.IndexDataCacheFile, '_source_stamp')"),
        ("_load_overload", "del caching.Cache._load_overload"),
        ("_optimize_final_module", "del codegen.CPUCodeLibrary._optimize_final_module"),
    ],
)
def test_a_private_attribute_that_numba_has_renamed_fails_loudly(small_package, name, removal):
    code = f"""
        from numba.core import caching, codegen, dispatcher

        def after(cls, name):
            build = cls.__init__
            cls.__init__ = lambda self, *a, **k: build(self, *a, **k) or delattr(self, name)

        {removal}
        try:
            {ANSWER}
        except Exception as error:
            print("{name}, which cadroots relies on" in str(error))
    """
    assert run(code, small_package.parent) == ["True"]


@pytest.mark.parametrize("workers", [1, 2, 5])
def test_results_and_errors_come_in_the_order_of_the_chunks(workers):
    def work(chunk):
        threading.Event().wait(chunk * 7 % 3 / 1000)
        return 1 // (40 - chunk) + 1 // (41 - chunk) + chunk

    results = []
    with pytest.raises(ZeroDivisionError):
        for result in Schedule(workers).run(work, range(100)):
            results.append(result)
    assert results == [*range(39), 40]
    assert not [thread for thread in threading.enumerate() if thread.name == "cadroots"]
