"""Searches boxes in other processes. Most of an iteration is Python, which threads cannot share."""

import multiprocessing
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, wait
from typing import Any, Self

from cadroots.numerics.arrays import Floats
from cadroots.solver.polytope.iteration import Iteration, Iterations

_POLL_SECONDS = 0.05
"""How often the caller looks at the clock, and sees Ctrl-C, while it waits."""

_own: list[Iterations] = []
"""In a worker process, the system that it was started for."""


class Descents:
    """Runs `Iterations.descend` on many boxes. Its processes start when needed, and end with it.

    Where no process can be started, or one dies, the caller's own does the work.
    """

    def __init__(self, iterations: Iterations, workers: int) -> None:
        self._iterations, self._workers = iterations, workers
        self._pool: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)

    def run(
        self, boxes: list[Floats], passes: int, expired: Callable[[], bool]
    ) -> list[list[Iteration]]:
        """Return the iterations made on each box. Once time is out, a box may have none."""
        if len(boxes) > 1 and self._workers > 1 and not multiprocessing.current_process().daemon:
            try:
                return self._in_processes(boxes, passes, expired)
            except (BrokenExecutor, NotImplementedError, OSError):
                self._workers = 1
        return [self._iterations.descend(box, passes, expired) for box in boxes]

    def _in_processes(
        self, boxes: list[Floats], passes: int, expired: Callable[[], bool]
    ) -> list[list[Iteration]]:
        if self._pool is None:
            # Unlike the standard library's, these do not run the caller's script again.
            from loky import ProcessPoolExecutor

            self._pool = ProcessPoolExecutor(
                self._workers, initializer=_start, initargs=self._iterations.arguments
            )
        futures = [self._pool.submit(_descend, box, passes) for box in boxes]
        while wait(futures, _POLL_SECONDS).not_done and not expired():
            pass
        return [future.result() if future.done() else [] for future in futures]


def _start(*arguments: Any) -> None:
    _own.append(Iterations(*arguments))


def _descend(box: Floats, passes: int) -> list[Iteration]:
    return _own[0].descend(box, passes, bool)
