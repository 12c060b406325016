"""Decides for each call of a kernel whether to interpret it, or to load or compile it."""

import math
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from cadroots.runtime.cache import KernelCache, replace_private, require_private
from cadroots.runtime.clock import stopped_clock
from cadroots.runtime.interpreter import TooMuchWork, interpret_within


@dataclass
class Allowance:
    """The seconds for which a process interprets kernels that are not in the cache.

    shared: for all kernels together; about half of what a large one takes to compile. It is gone
        once any kernel has had to compile, since the work is then known to be large.
    each: for each kernel after that, so that one with little to do is still not compiled.
    exempt: tells by its module's name whether a kernel is compiled at its first call.
    """

    shared: float = 2.5
    each: float = 0.05
    exempt: Callable[[str], bool] = lambda module: False
    announced: bool = False


ALLOWANCE = Allowance()


def always_compile() -> None:
    """Interpret nothing more in this process."""
    ALLOWANCE.exempt = lambda module: True


def compile_only(chosen: Callable[[str], bool]) -> None:
    """Compile the kernels of the chosen modules at their first call, and never any other."""
    ALLOWANCE.exempt, ALLOWANCE.each = chosen, math.inf


class Tiers:
    """Takes the calls for which numba's dispatcher has no machine code; others cost nothing."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher, self._cache = dispatcher, KernelCache(dispatcher.py_func)
        self._overtime = 0.0  # seconds interpreted beyond the shared allowance
        require_private(dispatcher, "_compile_for_args")
        self._compile: Callable[..., Any] = dispatcher._compile_for_args
        replace_private(dispatcher, "_cache", self._cache)
        replace_private(dispatcher, "_compile_for_args", lambda *args: self._call)

    def _call(self, *args: Any) -> Any:
        with stopped_clock():
            if not (self._dispatcher.overloads or self._cache.is_filled):
                try:
                    return self._interpret(args)
                except TooMuchWork:
                    ALLOWANCE.shared = 0.0
                    _announce()
            compiled = self._compile(*args)
        return compiled(*args)

    def _interpret(self, args: tuple[Any, ...]) -> Any:
        seconds, began = ALLOWANCE.shared + ALLOWANCE.each - self._overtime, time.perf_counter()
        if seconds <= 0 or ALLOWANCE.exempt(self._dispatcher.py_func.__module__):
            raise TooMuchWork
        result = interpret_within(seconds, self._dispatcher.py_func, args)
        left = ALLOWANCE.shared - (time.perf_counter() - began)
        ALLOWANCE.shared, self._overtime = max(left, 0.0), self._overtime + max(-left, 0.0)
        return result


def _announce() -> None:
    if not ALLOWANCE.announced and sys.stderr is not None and sys.stderr.isatty():
        print("cadroots: compiling kernels; later runs load them from a cache", file=sys.stderr)
    ALLOWANCE.announced = True
