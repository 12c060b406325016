"""A script's time to its first answer, with an empty kernel cache and with a full one."""

import os
import subprocess
import sys
import tempfile
import time

from tests.benchmarks.timing import print_table

SMALL = (
    "crossings",
    "tangency",
    "touching a sphere",
    "touching a surface",
    "rays at a sextic",
    "rays at a surface",
    "roots",
    "closest",
    "distance",
    "regions",
)
SCRIPTS = {"`import cadroots`": ""} | {
    name.capitalize(): f"from tests.support.small_queries import *; QUERIES[{name!r}]()"
    for name in SMALL
}
LARGE = {
    "A circle and its arc": "cr.intersect(*(cr.Curve.arc((0, 0), 1, k, 6 + k) for k in (0, 1)))",
    "A million rays": "cr.raycast(cr.Implicit.sphere(), (0, 0, 0), np.ones((10**6, 3)))",
}


def seconds(code, cache):
    start, environment = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": cache}
    script = f"import cadroots as cr, numpy as np\n{code}"
    subprocess.run([sys.executable, "-c", script], env=environment, check=True)
    return time.perf_counter() - start


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as full:
        rows = [["`cadroots compile`", f"{seconds('cr.compile_kernels()', full):.0f} s", ""]]
        for name, code in (SCRIPTS | LARGE).items():
            with tempfile.TemporaryDirectory() as empty:
                first = seconds(code, empty)
            rows.append(
                [name, f"{first:.2f} s", f"{min(seconds(code, full) for _ in range(3)):.2f} s"]
            )
    print_table(["Whole script", "Empty cache", "Full cache"], rows)
