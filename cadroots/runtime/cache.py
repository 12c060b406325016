"""The disk cache of compiled kernels, and the guards on the private parts of numba."""

import contextlib
import functools
import hashlib
import re
from pathlib import Path
from typing import Any

import numba
from numba.core import caching
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

from cadroots.errors import CadrootsError

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(rb"^from (cadroots[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def replace_private(owner: Any, name: str, value: Any) -> None:
    """Set an attribute that must exist: were it renamed, setting it would silently do nothing."""
    require_private(owner, name)
    setattr(owner, name, value)


def require_private(owner: Any, *names: str) -> None:
    """Raise unless numba still has these attributes."""
    for name in names:
        if not hasattr(owner, name):
            kind = owner if isinstance(owner, type) else type(owner)
            raise CadrootsError(
                f"numba {numba.__version__} has no {kind.__name__}.{name}, which cadroots relies "
                "on; install a version of numba that cadroots lists among its requirements"
            )


require_private(caching.CompileResultCacheImpl, "_locator_classes")
require_private(caching.FunctionCache, "_impl_class")


class _FirstFolder(caching.FunctionCache):
    """The cache in NUMBA_CACHE_DIR or beside the sources, for reading.

    numba passes over a folder that it cannot write to, such as one that root filled in an image.
    """

    class _impl_class(caching.CompileResultCacheImpl):
        _locator_classes = tuple(
            type(locator.__name__, (locator,), {"ensure_cache_path": lambda self: None})
            for locator in caching.CompileResultCacheImpl._locator_classes[:2]
        )


class KernelCache(caching.NullCache):
    """numba's disk cache, opened at first use and keyed on every source a kernel can reach.

    numba alone looks only at the kernel's own file, so it would keep code compiled from an old
    callee. Where no cache folder can be written, kernels compile in each process.
    """

    def __init__(self, function: Any) -> None:
        self._function = function

    @functools.cached_property
    def is_filled(self) -> bool:
        """Whether it held code for this source and this processor when it was first asked."""
        return self._filled() is not None

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        if (cache := self._filled()) is None:
            return None
        # The public method first loads all of the compiler. That takes a script 0.5 s more.
        rtsys.initialize(target_context)
        return cache._load_overload(sig, target_context)

    def save_overload(self, sig: Any, cres: Any) -> None:
        if (cache := self._open(caching.FunctionCache)) is not None:
            with contextlib.suppress(OSError):  # a full disk costs a compilation, no more
                if not _keys(cache):
                    cache.flush()
                cache.save_overload(sig, cres)

    def _filled(self) -> Any:
        processor = cpu_target.target_context.codegen().magic_tuple()
        for cache in map(self._open, (_FirstFolder, caching.FunctionCache)):
            if cache is not None and any(processor in key for key in _keys(cache)):
                return cache
        return None

    def _open(self, kind: type) -> Any:
        try:
            cache = kind(self._function)
        except RuntimeError:  # there is no such folder
            return None
        require_private(cache, "_cache_file", "_load_overload")
        require_private(cache._cache_file, "_load_index")
        stamp = _fingerprint(Path(self._function.__code__.co_filename))
        replace_private(cache._cache_file, "_source_stamp", stamp)
        return cache


def require_cache() -> None:
    """Raise unless kernels can be compiled and saved."""
    if numba.config.DISABLE_JIT:
        raise CadrootsError("nothing can be compiled while NUMBA_DISABLE_JIT is set")
    try:
        caching.FunctionCache(require_cache)
    except RuntimeError:
        raise CadrootsError("no cache folder can be written; set NUMBA_CACHE_DIR to one") from None


def _keys(cache: Any) -> list[tuple[Any, ...]]:
    try:
        return list(cache._cache_file._load_index())
    except Exception:  # it is damaged, or another release wrote it with types that are gone
        return []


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
