"""Kernels and their cache, SIMD, scheduling and budgets. No other folder imports numba.

The inner loops are numba functions, declared through `kernels.py`. Each rule has its reason.

No `fastmath`: Error bounds count each rounding.
One signature each, and no allocation for a box or a ray: Compile time and speed.
`@kernel` for what Python calls, `@subroutine` for the rest: A subroutine is compiled only inside
    its kernel, and counts no references.
`@variant` for a part that only a named `method` reaches: The default kernel is compiled without it.
Data goes in records (`dtype_of`) or named tuples, and a function takes at most seven arguments:
    mypy checks the names of fields.
Copy records with `take`, `compress` and `concatenated`: NumPy's indexing copies them field by
    field, 10 to 20 times as slowly.
A kernel returns after `WORK_PER_CALL`, and chunks go to threads that live for one query: It
    survives `fork`, and between calls Python sees Ctrl-C, the clock and the progress bar.
Import from `cadroots` by absolute name, at the top of the file: The cache key is a digest of every
    source that those imports reach. numba's own key misses a changed callee.

docs/start-up.md says when a kernel is interpreted and when compiled. `interpreter.py` runs its own
bytecode, and `tests/test_modes.py` compares the digits. These rules keep the two modes alike:

`whole_power` for `` on a float with a whole exponent, and never `+` or `-` between two truth
    values: numba and NumPy differ there.
A kernel writes only to its arguments, and no other thread writes to them meanwhile: An interpreted
    call that is given up is undone.
Whatever only numba understands has a `twin_of` in Python: The interpreter runs that.
A query in `queries/precompile.py` reaches each kernel: `cadroots compile` runs them. A test checks
    it.

numba's internals
-----------------

This folder uses private parts of numba, so `pyproject.toml` allows only the versions between two
tested ones. Where a renamed attribute would mean no cache or stale machine code, `require_private`
raises instead. To allow a newer numba, run the tests on it and raise the limit.

Each use has its gain noted beside it in the source. The gains are measured by switching that one
use off in a copy of the source, and timing the two in turns on the workloads of the benchmarks.
"""
