"""How kernels are compiled and cached. Every use of numba's internals is in this file."""

import functools
import hashlib
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import caching, types
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])

_ROOT = Path(__file__).parent.parent
_IMPORT = re.compile(rb"^from (cadroots[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls: at its first call, cached on disk, without the GIL.

    Arithmetic is strict IEEE: nothing is reordered or fused, and a division by zero gives
    infinity or NaN. Pass the same argument types every time, since each new set compiles anew.
    """
    return _compile(function)


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call. It must not allocate or return an array.

    It has no Python wrapper, which saves compile time, and counts no references to its array
    arguments, which saves two atomic operations for each of them in every call.
    """
    return _compile(function, no_cpython_wrapper=True, _nrt=False)


def inlined(function: Function) -> Function:
    """Like `subroutine`, for a small function that LLVM must inline into a hot loop."""
    return _compile(function, no_cpython_wrapper=True, _nrt=False, forceinline=True)


@intrinsic
def fma(context: Any, a: Any, b: Any, c: Any) -> Any:
    """In a kernel, `a * b + c` with a single rounding."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.fma(*args)

    return types.float64(types.float64, types.float64, types.float64), generate


@intrinsic
def pointer_to(context: Any, address: Any) -> Any:
    """In a kernel, a float64 pointer for `numba.carray`. The caller keeps the memory alive."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.inttoptr(args[0], context.get_value_type(signature.return_type))

    return types.CPointer(types.float64)(types.int64), generate


def _compile(function: Any, **options: bool) -> Any:
    if numba.config.DISABLE_JIT:
        return function
    dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(
        function
    )
    # numba would compile a callee once more for every constant that is passed to it.
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, kws: resolve(tuple(map(types.unliteral, args)), kws)
    dispatcher._cache = _Cache(function)
    return dispatcher


class _Cache(caching.NullCache):
    """numba's disk cache, opened at first use and keyed on every source a kernel can reach.

    numba alone looks only at the kernel's own file, so it would keep code compiled from an old
    callee. Where no cache folder can be written, kernels compile in each process.
    """

    def __init__(self, function: Any) -> None:
        self._function = function

    @functools.cached_property
    def _disk(self) -> Any:
        try:
            cache = caching.FunctionCache(self._function)
        except RuntimeError:
            return caching.NullCache()
        cache._cache_file._source_stamp = _fingerprint(Path(self._function.__code__.co_filename))
        return cache

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        compiled = self._disk.load_overload(sig, target_context)
        if compiled is None:
            _announce()
        return compiled

    def save_overload(self, sig: Any, cres: Any) -> None:
        self._disk.save_overload(sig, cres)


@functools.cache
def _announce() -> None:
    if sys.stderr is not None and sys.stderr.isatty():
        print("cadroots: compiling kernels; later runs load them from a cache", file=sys.stderr)


@functools.cache
def _read(path: Path) -> tuple[bytes, list[Path]]:
    """Return a source file's digest and the cadroots modules that it imports at its top level."""
    source = path.read_bytes()
    imported = []
    for module, names in _IMPORT.findall(source):
        stem = _ROOT.joinpath(*module.decode().split("."))
        imported += [stem.with_suffix(".py"), stem / "__init__.py"]
        if stem.is_dir():
            imported += [stem / f"{name}.py" for name in re.findall(r"\w+", names.decode())]
    return hashlib.sha256(source).digest(), [file for file in imported if file.is_file()]


@functools.cache
def _fingerprint(path: Path) -> str:
    """Digest a file, all that it imports from cadroots, and the bounds-checking switch."""
    digests: dict[Path, bytes] = {}
    pending = [path]
    while pending:
        file = pending.pop()
        if file not in digests:
            digests[file], imported = _read(file)
            pending += imported
    digest = hashlib.sha256(b"".join(sorted(digests.values()))).hexdigest()
    return f"{digest} {numba.config.BOUNDSCHECK}"
