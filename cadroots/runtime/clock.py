"""The clock of `time_limit`. It stands still while kernels compile, or run before they do."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_turn = threading.Lock()
_state: tuple[float, float | None] = (0.0, None)
"""The seconds left out so far, and the reading at which the clock stands, if it does."""


def now() -> float:
    """Return seconds since some fixed moment."""
    left_out, standing = _state
    return time.monotonic() - left_out if standing is None else standing


@contextmanager
def stopped_clock() -> Iterator[None]:
    """Stop the clock for all threads. They take turns, as compiling and Python make them anyway."""
    global _state
    with _turn:
        reading = now()
        try:
            _state = 0.0, reading
            yield
        finally:
            _state = time.monotonic() - reading, None
