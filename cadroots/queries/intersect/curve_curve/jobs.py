"""Feeds pairs of curves to the kernel and gathers what it finds."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cadroots.geometry.curve.build import build_table
from cadroots.geometry.curve.nurbs import Curve
from cadroots.geometry.curve.table import read_nodes, read_segments, read_table
from cadroots.numerics.arrays import Floats, Ints, Records, concatenated
from cadroots.queries.intersect.curve_curve.findings import FINDING, SEARCH
from cadroots.queries.intersect.curve_curve.members import CurveList
from cadroots.queries.intersect.curve_curve.traversal import (
    EXHAUSTED,
    FINISHED,
    FULL,
    JOB,
    NEEDS_NAMING,
    UNBOUNDED,
    search_jobs,
)
from cadroots.runtime.budget import Budget
from cadroots.runtime.schedule import Schedule

MemberPair = tuple[int, int]

_CHUNK_SEGMENTS = 4096  # a millisecond or two of ordinary work


class Unvisited(NamedTuple):
    """Two members, and the ranges of their parameters. A second member of -1 stands for all."""

    members: MemberPair
    ranges: tuple[tuple[float, float], tuple[float, float]]


class CurveChunk(NamedTuple):
    """A run of first members, and the range of nodes to visit in each one's BVH."""

    members: slice
    nodes: tuple[int, int]


@dataclass
class SearchOutput:
    """What some jobs gave. `needs_naming`: some findings are not crossings, or not in order."""

    blocks: list[Records] = field(default_factory=list)
    iterations: int = 0
    subdivisions: int = 0
    unvisited: list[Unvisited] = field(default_factory=list)
    needs_naming: bool = False

    def add(self, other: "SearchOutput") -> None:
        self.blocks += other.blocks
        self.iterations += other.iterations
        self.subdivisions += other.subdivisions
        self.unvisited += other.unvisited
        self.needs_naming |= other.needs_naming

    def findings(self) -> Records:
        return concatenated(self.blocks, FINDING)


def chunks(counts: Ints) -> Iterator[CurveChunk]:
    """Divide members with these numbers of segments: runs of small ones, parts of a large one."""
    ends = np.cumsum(counts)
    start, part = 0, 2 * _CHUNK_SEGMENTS
    while start < len(counts):
        stop = int(np.searchsorted(ends, ends[start] - counts[start] + _CHUNK_SEGMENTS, "right"))
        if stop > start:
            yield CurveChunk(slice(start, stop), (0, UNBOUNDED))
        else:
            stop += 1
            for node in range(0, 2 * int(counts[start]) - 1, part):
                yield CurveChunk(slice(start, stop), (node, node + part))
        start = stop


@dataclass
class CurveSearch:
    """One query on curves. `Search` explains the settings from `tol` on."""

    firsts: CurveList
    seconds: CurveList
    schedule: Schedule
    budget: Budget
    tol: float
    join_tol: float = 0.0
    within_one: bool = False
    tracing: bool = False
    rescaled: dict[MemberPair, tuple[Floats, Floats]] = field(default_factory=dict)
    """Tables in a common unit, for the pairs whose own units differ."""

    @cached_property
    def dimension(self) -> int:
        """Beside a 3D curve, a 2D one lies in z = 0."""
        return max(members.dimension for members in {self.firsts, self.seconds})

    def stopped(self) -> bool:
        """A search that has used its last box goes on until it needs another."""
        return self.budget.left < 0 or self.schedule.expired()

    def curves(self, pair: MemberPair) -> tuple[Curve, Curve]:
        return self.firsts[pair[0]], self.seconds[pair[1]]

    def tables(self, pair: MemberPair) -> tuple[Floats, Floats]:
        """Return the blocks of a pair's tables in one unit."""
        a, b = curves = self.curves(pair)
        if read_table(a._table).unit == read_table(b._table).unit:
            return a._table, b._table
        if pair not in self.rescaled:
            unit = read_table(max(curves, key=_largest_coordinate)._table).unit
            first, second = (build_table(*curve._spline, unit)[0] for curve in curves)
            self.rescaled.setdefault(pair, (first, second))
        return self.rescaled[pair]

    def jobs(self, i: Ints, j: Ints, nodes: tuple[int, int] = (0, UNBOUNDED)) -> Records:
        """Return a job for each pair of members."""
        jobs = np.empty(len(i), JOB)
        jobs["first"], jobs["second"], index = (
            self.firsts.addresses[i],
            self.seconds.addresses[j],
            jobs["index"],
        )
        index[:, 0], index[:, 1], (jobs["start"], jobs["stop"]) = i, j, nodes
        jobs["other_start"], jobs["other_stop"] = 0, UNBOUNDED
        for k, (first, second) in enumerate(index.tolist() if self.rescaled else ()):
            if tables := self.rescaled.get((first, second)):
                jobs["first"][k], jobs["second"][k] = (table.ctypes.data for table in tables)
        return jobs

    def run(self, jobs: Records, *, tracing: bool = False, listing: bool = False) -> SearchOutput:
        """Do the jobs, as far as time and boxes allow."""
        output, searches, capacity = SearchOutput(), np.zeros(1, SEARCH), 2 * len(jobs) + 256
        searches["tol"], searches["join_tol"], searches["within_one"] = (
            self.tol,
            self.join_tol,
            self.within_one,
        )
        searches["tracing"], searches["listing"], searches["resuming"] = tracing, listing, True
        while not self.stopped():
            found, before = np.empty(capacity, FINDING), output.iterations
            searches["limit"] = min(before + self.budget.left, UNBOUNDED)
            ending, count, output.iterations, output.subdivisions = search_jobs(
                jobs, searches, found
            )
            output.blocks.append(
                found[:count] if 2 * count > capacity else concatenated([found[:count]], FINDING)
            )
            output.needs_naming |= ending != FINISHED
            self.budget.spend(output.iterations - before)
            if ending in (FINISHED, NEEDS_NAMING):
                return output
            if ending == FULL:
                capacity *= 2
            if ending == EXHAUSTED:
                self.budget.limit = -1
        left = jobs[searches["job"][0] :].copy()
        left["start"][:1] = np.maximum(left["start"][:1], searches["node"])
        output.unvisited = self.unvisited(left)
        return output

    def unvisited(self, jobs: Records) -> list[Unvisited]:
        """Return the boxes that jobs cover."""
        boxes = []
        for (i, j), start, stop in zip(
            *(jobs[name].tolist() for name in ("index", "start", "stop")), strict=True
        ):
            whole = (start, stop) == (0, UNBOUNDED)
            if s := self.firsts[i].domain if whole else _range(self.firsts[i], start, stop):
                boxes.append(Unvisited((i, j), (s, self.seconds[j].domain)))
        return boxes

    def unpaired(self, members: Ints) -> list[Unvisited]:
        """Return boxes for first members that were not compared with anything."""
        return [
            Unvisited((i, -1), (self.firsts[i].domain, (-np.inf, np.inf))) for i in members.tolist()
        ]


def _range(curve: Curve, start: int, stop: int) -> tuple[float, float] | None:
    """Return the parameters that the leaves in a range of nodes cover."""
    leaves, segments = read_nodes(curve._table)["leaf"][start:stop], read_segments(curve._table)
    leaves = leaves[leaves >= 0]
    return (segments["lo"][leaves[0]], segments["hi"][leaves[-1]]) if len(leaves) else None


def _largest_coordinate(curve: Curve) -> float:
    return float(abs(curve.bounds).max())
