"""Loads and checks real drawings, and shows how loading grows with the size of a file."""

import sys
import tempfile
from pathlib import Path

import cadroots as cr
from tests.benchmarks.timing import print_table, side_by_side
from tests.support.drawings import REAL_DRAWINGS, raw_dxf, svg_text
from tests.support.polylines import cross_check


def real_drawings(paths):
    rows = []
    for path in paths:
        curves = cr.load(path)
        jobs = {"load": lambda p=path: cr.load(p), "query": lambda c=curves: cr.self_intersect(c)}
        (loading, _), (query, found) = side_by_side(jobs, rounds=3).values()
        tally, unexplained = cross_check(curves, found)
        assert not unexplained, unexplained
        places = ", ".join(f"{name} {count}" for name, count in sorted(tally.items()))
        counts = [len(curves), len(found), len(found.overlaps)]
        rows.append([path.name, *counts, f"{loading * 1e3:.1f}", f"{query * 1e3:.1f}", places])
    header = ["File", "Curves", "Contacts", "Overlaps", "Load (ms)", "Query (ms)", "Polylines find"]
    print_table(header, rows)


def growth(folder):
    rows = []
    for count in (2_000, 20_000):
        entities = "0 LINE 10 {0} 20 0 11 {0} 21 1 0 ARC 10 {0} 20 0 40 1 50 0 51 120 "
        shapes = '<line x1="{0}" x2="{0}" y2="1"/><path d="M{0} 0a1 1 0 0 1 1 1"/>'
        texts = {
            "a.dxf": raw_dxf("".join(map(entities.format, range(count // 2)))),
            "a.svg": svg_text("".join(map(shapes.format, range(count // 2)))),
        }
        for name, text in texts.items():
            (folder / name).write_text(text)
        timed = side_by_side({name: lambda n=name: len(cr.load(folder / n)) for name in texts}, 1)
        assert all(loaded == count for _, loaded in timed.values())
        rows.append([count, *(f"{seconds:.2f}" for seconds, _ in timed.values())])
    print_table(["Lines and arcs", "Load DXF (s)", "Load SVG (s)"], rows)


if __name__ == "__main__":
    real_drawings([Path(name) for name in sys.argv[1:]] or REAL_DRAWINGS)
    with tempfile.TemporaryDirectory() as scratch:
        growth(Path(scratch))
