"""Measured and connected contact regions, as objects."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from cadroots.numerics.arrays import Records, unpacked
from cadroots.queries.intersect.curve_curve.connections import LEFT_OUT, connect_regions
from cadroots.queries.intersect.curve_curve.gap_sampling import (
    FLATTEST,
    NEAREST,
    PROBE,
    PROBES,
    REGION_MEASURES,
    Probe,
    RegionMeasures,
    measure_regions,
)
from cadroots.runtime.budget import Budget

REGIONS_AT_ONCE = 1024
"""Between looks at the clock: a few hundredths of a second."""


@dataclass(eq=False)
class ContactRegion(RegionMeasures):
    """A connected box of two segments' parameters that the search could not exclude.

    The other probes stay in their array until they are needed: along an overlap few are, and the
    garbage collector would go through millions of objects again and again.
    """

    touching: tuple[Probe, ...] = ()  # the probes at vertices that touch the other segment
    probes: Any = None  # the rows of many regions; its own start at `first_probe`
    first_probe: int = 0

    @cached_property
    def nearest(self) -> Probe:
        return Probe(*self.probes.item(self.first_probe + NEAREST))

    @cached_property
    def flattest(self) -> Probe:
        return Probe(*self.probes.item(self.first_probe + FLATTEST))


def to_measure(findings: Records, jobs: Records, within_one: bool) -> Records:
    """Return the kernel's input for sorted findings of contact regions, given the job of each."""
    regions, boxes = np.zeros(len(findings), REGION_MEASURES), findings["enclosure"]
    regions["first"], regions["second"] = jobs["first"], jobs["second"]
    regions["segments"], regions["box"] = findings["segments"], boxes.reshape(-1, 4)
    members, shares = findings["index"], regions["share"]
    regions["pair"][1:] = (members[1:] != members[:-1]).any(axis=1).cumsum()
    regions["same"] = within_one & (members[:, 0] == members[:, 1])
    keys = np.hstack([members, findings["segments"]])
    before = np.flatnonzero((keys[:-1] == keys[1:]).all(axis=1))
    shares[:, 1] = 1.0
    shares[before, 1] = shares[before + 1, 0] = (boxes[before, 0, 1] + boxes[before + 1, 0, 0]) / 2
    return regions


def measured(rows: Records, tol: float, clock: Budget, trivial: bool) -> Iterator[ContactRegion]:
    """Measure and connect all the regions of some pairs; yield the trivial ones only if asked."""
    probe_rows = np.zeros((len(rows), PROBES), PROBE)
    for some in _blocks(len(rows), clock):
        measure_regions(rows[some], tol, probe_rows[some], False)
    connect_regions(rows, probe_rows)
    if not trivial and rows["trivial"].any():
        kept = ~rows["trivial"]
        rows, probe_rows = rows.compress(kept), probe_rows.compress(kept, axis=0)
    for some in _blocks(len(rows), clock):
        measure_regions(rows[some], tol, probe_rows[some], True)
        yield from _as_objects(rows[some], probe_rows[some])


def _blocks(count: int, clock: Budget) -> Iterator[slice]:
    for start in range(0, count, REGIONS_AT_ONCE):
        clock.check()
        yield slice(start, start + REGIONS_AT_ONCE)


def _as_objects(rows: Records, probe_rows: Records) -> Iterator[ContactRegion]:
    touches = probe_rows["gap"] < np.inf
    touches[:, NEAREST:] = False
    probes = probe_rows.ravel()
    vertices = itertools.starmap(Probe, probes.compress(touches.ravel()).tolist())
    counts = touches.sum(axis=1).tolist()
    for k, region in enumerate(unpacked(ContactRegion, rows)):
        region.touching = tuple(itertools.islice(vertices, counts[k]))
        region.probes, region.first_probe = probes, k * PROBES
        yield region


def connected(regions: Iterable[ContactRegion], kind: int) -> list[list[ContactRegion]]:
    """Group regions by their set of one kind: see `connections`."""
    groups: dict[int, list[ContactRegion]] = {}
    for region in regions:
        groups.setdefault(region.sets[kind], []).append(region)
    groups.pop(LEFT_OUT, None)
    return list(groups.values())


def with_direction(regions: Sequence[ContactRegion]) -> Sequence[ContactRegion]:
    """Leave out the regions of segments that are mere points, unless all are like that."""
    return [region for region in regions if not region.pointlike] or regions


def on_diagonal(regions: Iterable[ContactRegion]) -> bool:
    """Tell whether, of a curve against itself, regions hold a vertex paired with itself."""
    return any(
        probe.vertex == region.segments[1 - probe.side]
        for region in regions
        for probe in region.touching
    )
