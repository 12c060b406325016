"""Runs a long query in chunks: threads, progress, the time limit and Ctrl-C."""

import math
import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import TypeVar

from cadroots.errors import InputError
from cadroots.numerics.checks import as_count, as_nonnegative
from cadroots.runtime.clock import now

Chunk = TypeVar("Chunk")
Result = TypeVar("Result")
Progress = bool | Callable[[int, int], object] | None


class Schedule:
    """The `workers`, `progress` and `time_limit` arguments of a query. The clock starts here.

    `workers` None or -1 means every core. `progress` True draws a bar; a function is called with
    the number of chunks done and their total.
    """

    def __init__(
        self, workers: int | None = None, progress: Progress = None, time_limit: float | None = None
    ) -> None:
        self._workers = None if workers is None or workers == -1 else as_count(workers, "workers")
        if not (progress is None or isinstance(progress, bool) or callable(progress)):
            raise InputError(f"progress must be True, False or a function, got {progress!r}")
        self._progress = progress
        self._deadline = math.inf
        if time_limit is not None and time_limit != math.inf:
            self._deadline = now() + as_nonnegative(time_limit, "time_limit")

    @property
    def workers(self) -> int:
        """The number of threads to use."""
        if self._workers is not None:
            return self._workers
        if hasattr(os, "sched_getaffinity"):
            return len(os.sched_getaffinity(0))
        return os.cpu_count() or 1

    def expired(self) -> bool:
        """Tell whether to stop. Work that can take long asks this between kernel calls."""
        return now() >= self._deadline

    def run(self, work: Callable[[Chunk], Result], chunks: Sequence[Chunk]) -> Iterator[Result]:
        """Yield `work(chunk)` in order. If time runs out, the later chunks are left out.

        Only a few chunks are under way at once, so memory does not grow with their number.
        """
        with self.meter(len(chunks)) as advance:
            inline = len(chunks) <= 1 or self.workers == 1
            for result in (self._inline if inline else self._threaded)(work, chunks):
                advance()
                yield result

    def _inline(self, work: Callable[[Chunk], Result], chunks: Sequence[Chunk]) -> Iterator[Result]:
        for chunk in chunks:
            if self.expired():
                return
            yield work(chunk)

    def _threaded(
        self, work: Callable[[Chunk], Result], chunks: Sequence[Chunk]
    ) -> Iterator[Result]:
        # The pool lives for one query only: threads that outlive it would be missing after a fork.
        workers = self.workers
        under_way: deque[Future[Result]] = deque()
        with ThreadPoolExecutor(workers, thread_name_prefix="cadroots") as pool:
            try:
                for chunk in chunks:
                    if self.expired():
                        break
                    under_way.append(pool.submit(work, chunk))
                    if len(under_way) > 2 * workers:
                        yield _result(under_way.popleft())
                while under_way:
                    yield _result(under_way.popleft())
            except BaseException:
                self._deadline = -math.inf  # on Ctrl-C or an error, running chunks stop too
                pool.shutdown(cancel_futures=True)
                raise

    @contextmanager
    def meter(self, total: int) -> Iterator[Callable[[], object]]:
        """Give a function that moves the progress display on by one of `total` steps."""
        report = self._progress
        if report is True:
            from tqdm import tqdm

            with tqdm(total=total, leave=False, unit="chunk") as bar:
                yield bar.update
        elif callable(report):
            done = iter(range(1, total + 1))
            yield lambda: report(next(done), total)
        else:
            yield lambda: None


def _result(future: Future[Result]) -> Result:
    """Wait in short spells: an endless wait can miss a Ctrl-C that comes just as it begins."""
    while not future.done():
        wait([future], timeout=0.1)
    return future.result()
