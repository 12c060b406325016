"""A script's time to its first answer, with an empty kernel cache and with a full one."""

import os
import subprocess
import sys
import tempfile
import time

from tests.benchmarks.timing import print_table

ONE_CONTACT = "assert len(cr.intersect(cr.Curve.circle((0, 0), 1), cr.Curve.line({}, (1, 2)))) == 1"
SCRIPTS = {
    "`import cadroots`": "",
    "`intersect`, crossings": ONE_CONTACT.format((0, 0)),
    "`intersect`, a tangency": ONE_CONTACT.format((1, -1)),
    "`intersect`, a curve that touches a sphere": (
        "assert len(cr.intersect(cr.Curve.line((-2, 0, 1), (2, 0, 1)), cr.Implicit.sphere())) == 1"
    ),
    "`raycast`": "assert len(cr.raycast(cr.Implicit.sphere(), (0, 0, 0), (1, 2, 3))) == 1",
    "`solve`": "assert len(cr.solve('x^2 = 2', {'x': (0, 2)})) == 1",
}


def seconds(code, cache):
    start = time.perf_counter()
    environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
    subprocess.run(
        [sys.executable, "-c", f"import cadroots as cr\n{code}"], env=environment, check=True
    )
    return time.perf_counter() - start


if __name__ == "__main__":
    rows = []
    for name, code in SCRIPTS.items():
        with tempfile.TemporaryDirectory() as cache:
            first = seconds(code, cache)
            rows.append(
                [name, f"{first:.1f} s", f"{min(seconds(code, cache) for _ in range(3)):.2f} s"]
            )
    print_table(["Whole script", "First run", "Later runs"], rows)
