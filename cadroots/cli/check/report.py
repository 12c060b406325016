"""Findings as JSON, CSV, a table and marks for a plot."""

import argparse
from collections import Counter

import numpy as np

import cadroots as cr
from cadroots.cli.check.findings import KINDS, MINOR, Finding
from cadroots.cli.drawings import Entry, labels, member_entry, without_noise
from cadroots.cli.output import counted, print_csv, print_json, print_table

SHOWN_ROWS = 20
"""The table fits on a screen, unless all of it is asked for."""

_NOUNS = {"doubled": "doubled cut", "open_end": "open end"}


def described(found: list[Finding], curves: list[cr.Curve]) -> Entry:
    """Return the findings, their sums for each kind and pair of curves, and the minor ones."""
    entries: list[Entry] = []
    pairs: dict[tuple[str, tuple[int, ...]], Entry] = {}
    for kind, point, size, indices, overlap in found:
        if kind == MINOR:
            continue
        a, b, *_ = [*(member_entry(curves, i) for i in indices), None]
        entry = {"kind": kind, "point": list(point), "size": size, "a": a, "b": b}
        pair = pairs.setdefault((kind, indices), entry | {"size": 0.0, "count": 0})
        pair["size"] += size
        pair["count"] += 1
        if overlap is not None:
            entry |= {"start": overlap.points[0].tolist(), "end": overlap.points[-1].tolist()}
        entries.append(entry)
    sums = sorted(pairs.values(), key=lambda pair: (KINDS.index(pair["kind"]), -pair["size"]))
    return {"findings": entries, "pairs": sums, "minor": len(found) - len(entries)}


def write(document: Entry, curves: list[cr.Curve], options: argparse.Namespace) -> None:
    """Print in the form that the options ask for."""
    if options.json:
        print_json(document)
    elif options.csv:
        sides = [(side, key) for side in "ab" for key in ("index", "layer", "name")]
        print_csv(
            ["kind", "x", "y", "size", *(f"{key}_{side}" for side, key in sides)],
            (
                [f["kind"], *f["point"], f["size"], *(f[s] and f[s][key] for s, key in sides)]
                for f in document["findings"]
            ),
        )
    else:
        _print_pairs(document["pairs"], curves, options.all)
        print(_summary(document, len(curves)))


def _print_pairs(pairs: list[Entry], curves: list[cr.Curve], whole: bool) -> None:
    """If there are too many rows, each kind gets an equal share, so that none hides another."""
    share = len(pairs)
    if not whole and len(pairs) > SHOWN_ROWS:
        share = SHOWN_ROWS // len({pair["kind"] for pair in pairs})
    rows = []
    counts: Counter[str] = Counter()
    for pair in pairs:
        counts[pair["kind"]] += 1
        if counts[pair["kind"]] <= share:
            place = without_noise(pair["point"], curves[pair["a"]["index"]])
            rows.append([pair["kind"], pair["count"], f"{pair['size']:.4g}", *place, *labels(pair)])
    print_table(
        ["kind", "count", "size", "x", "y", "layer A", "entity A", "layer B", "entity B"], rows
    )
    if len(rows) < len(pairs):
        print(f"{counted(len(pairs) - len(rows), 'more row')}; --all lists them")


def _summary(document: Entry, curves: int) -> str:
    counts = Counter(finding["kind"] for finding in document["findings"])
    text = ", ".join(counted(count, _NOUNS.get(kind, kind)) for kind, count in counts.items())
    text = f"{text or 'no findings'} in {counted(curves, 'curve')}"
    text += f"{', flattened,' if document['flattened'] else ''}"
    text += f" at a tolerance of {document['limits']['tol']:.3g}"
    if document["minor"]:
        text += f"; {document['minor']} minor (loops and spikes under "
        text += f"{document['limits']['minor']:.3g})"
    return text + ("" if document["complete"] else " (incomplete)")


def marks(found: list[Finding]) -> cr.Intersections:
    """Return the findings as contacts of their own kinds, which the viewer has symbols for."""
    return cr.Intersections(
        points=np.array([finding.point for finding in found]).reshape(-1, 2),
        params=np.full((len(found), 2), np.nan),
        kinds=np.array([finding.kind for finding in found], str),
        certified=np.zeros(len(found), bool),
        enclosures=np.full((len(found), 2, 2), np.nan),
        index=np.array([(f.curves[0], f.curves[-1]) for f in found], int).reshape(-1, 2),
        overlaps=[finding.overlap for finding in found if finding.overlap is not None],
    )
