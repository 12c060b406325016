"""Runs a long query in chunks: threads, progress, the time limit and Ctrl-C."""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from threading import Condition, Thread
from typing import Generic, TypeVar

from cadroots.errors import InputError
from cadroots.numerics.checks import as_count, as_nonnegative
from cadroots.runtime.clock import now

Chunk = TypeVar("Chunk")
Result = TypeVar("Result")
Progress = bool | Callable[[int, int], object] | None

_CHUNKS_AHEAD = 3  # for each thread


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
        """The caller's thread works too, and each thread takes its next chunk by itself.

        So a thread hardly ever sleeps. On a virtual machine, waking one can cost a whole chunk.
        """
        helpers = min(self.workers, len(chunks)) - 1
        queue = _Queue(work, chunks, _CHUNKS_AHEAD * (helpers + 1), self.expired)
        # They live for one query only: threads that outlive it would be missing after a fork.
        threads = [Thread(target=queue.help, name="cadroots") for _ in range(helpers)]
        try:
            for thread in threads:
                thread.start()
            yield from queue.results()
        except BaseException:
            self._deadline = -math.inf  # on Ctrl-C or an error, running chunks stop too
            raise
        finally:
            queue.close()
            for thread in filter(Thread.is_alive, threads):
                thread.join()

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


class _Queue(Generic[Chunk, Result]):
    """Hands out chunks in order, at most `window` ahead of the results that have been collected."""

    def __init__(
        self,
        work: Callable[[Chunk], Result],
        chunks: Sequence[Chunk],
        window: int,
        expired: Callable[[], bool],
    ) -> None:
        self._work, self._chunks, self._window, self._expired = work, chunks, window, expired
        self._begun, self._collected, self._end = 0, 0, len(chunks)
        self._done: dict[int, Future[Result]] = {}
        self._changed = Condition()

    def help(self) -> None:
        """Do chunks until none is left."""
        while (number := self._take(lambda: self._begun >= self._end)) is not None:
            self._do(number, BaseException)

    def results(self) -> Iterator[Result]:
        """Yield the results in order, and do chunks while the next is not ready."""

        def settled() -> bool:
            return self._collected in self._done or self._collected >= self._end

        while True:
            while (number := self._take(settled)) is not None:
                self._do(number, Exception)
            with self._changed:
                outcome = self._done.pop(self._collected, None)
                self._collected += 1
                self._changed.notify_all()
            if outcome is None:
                return
            yield outcome.result()

    def close(self) -> None:
        """Let no more chunks begin."""
        with self._changed:
            self._end = self._begun
            self._changed.notify_all()

    def _take(self, enough: Callable[[], bool]) -> int | None:
        with self._changed:
            while not enough():
                if self._begun < self._end and self._expired():
                    self.close()
                elif self._begun < min(self._end, self._collected + self._window):
                    self._begun += 1
                    return self._begun - 1
                else:  # in short spells: an endless wait can miss a Ctrl-C that comes as it begins
                    self._changed.wait(0.1)
        return None

    def _do(self, number: int, kept: type[BaseException]) -> None:
        """Errors of the `kept` class are raised in the chunk's turn, whichever thread met them."""
        outcome: Future[Result] = Future()
        try:
            outcome.set_result(self._work(self._chunks[number]))
        except kept as error:
            outcome.set_exception(error)
        with self._changed:
            self._done[number] = outcome
            self._changed.notify_all()
