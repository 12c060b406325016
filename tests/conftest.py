import os
import signal

import pytest

from cadroots import CadrootsError
from cadroots.runtime.tiers import always_compile

always_compile()  # test_modes.py compares the interpreter with it


@pytest.fixture(scope="session")
def opengl():
    """Skip a test that draws where nothing can be drawn; with CADROOTS_REQUIRE_OPENGL=1, fail."""
    from cadroots_pyvista import require_opengl

    try:
        require_opengl()
    except CadrootsError as error:
        if os.environ.get("CADROOTS_REQUIRE_OPENGL") == "1":
            pytest.fail(f"CADROOTS_REQUIRE_OPENGL is set, but {error}")
        pytest.skip(str(error))


@pytest.fixture(scope="session", autouse=True)
def _ctrl_c_is_heard():
    """A shell starts background jobs with SIGINT ignored, and the tests of Ctrl-C send it."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
