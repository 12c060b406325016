"""The checked arguments of an intersection query, whichever search takes it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from cadroots.runtime.schedule import Schedule


class Request(NamedTuple):
    """With `paired`, member i meets member i; otherwise every first meets every second."""

    firsts: Sequence[Any]
    seconds: Sequence[Any]
    paired: bool
    schedule: Schedule
    tol: float | None = None
    method: str = "auto"
    trace: bool = False
    max_boxes: int | None = None
    fit_tol: float | None = None
