"""A whole query on curves: search in chunks, name what was found, and build the result."""

import math
from operator import attrgetter

import numpy as np

from cadroots.errors import BudgetExceeded
from cadroots.geometry.base import prepared
from cadroots.geometry.bvh import morton_order
from cadroots.numerics.arrays import Records, concatenated
from cadroots.queries.contact_rules import RELATIVE_JOIN_TOL
from cadroots.queries.intersect.curve_curve.findings import (
    CONTACT_REGION,
    FINDING,
    OTHER_UNITS,
    TRACED_BOX,
)
from cadroots.queries.intersect.curve_curve.jobs import (
    CurveChunk,
    CurveSearch,
    SearchOutput,
    chunks,
)
from cadroots.queries.intersect.curve_curve.members import CurveList
from cadroots.queries.intersect.curve_curve.naming import in_overlaps, name_regions, without_joints
from cadroots.queries.intersect.curve_curve.pairs import DEFAULT_TOL
from cadroots.queries.intersect.request import Request
from cadroots.results.intersections import Intersections, Overlap, from_rows
from cadroots.results.trace import FATES, Trace
from cadroots.runtime.budget import Budget


def intersect_curves(request: Request) -> Intersections:
    """Intersect curves with curves."""
    firsts, seconds = (prepared(side, CurveList) for side in (request.firsts, request.seconds))
    return _run(_search_for(request, firsts, seconds), request)


def intersect_within(request: Request, join_tol: float | None) -> Intersections:
    """Intersect `request.firsts` with themselves and each other, leaving out their joints."""
    members = prepared(request.firsts, CurveList)
    search = _search_for(request, members, members)
    search.join_tol = members.share_of_diagonal(RELATIVE_JOIN_TOL) if join_tol is None else join_tol
    search.within_one = True
    return _run(search, request)


def _search_for(request: Request, firsts: CurveList, seconds: CurveList) -> CurveSearch:
    tol = DEFAULT_TOL if request.tol is None else request.tol
    budget = Budget(request.max_boxes or math.inf)
    return CurveSearch(firsts, seconds, request.schedule, budget, tol, tracing=request.trace)


def _run(search: CurveSearch, request: Request) -> Intersections:
    paired, method = request.paired, request.method
    output = _search_pairs(search, method) if paired else _search_all(search, method)
    rows = output.findings()
    overlaps: list[Overlap] = []
    traced = rows[:0]
    if output.needs_naming:
        for i, j in sorted(set(map(tuple, rows["index"][rows["kind"] == OTHER_UNITS].tolist()))):
            search.tables((i, j))
            output.add(_do(search, search.jobs(np.array([i]), np.array([j])), method))
        rows = output.findings() if search.rescaled else rows
        traced = rows.compress(rows["kind"] == TRACED_BOX)
        contacts, overlaps = name_regions(search, rows, output)
        rows = concatenated([rows.compress(rows["kind"] < CONTACT_REGION), contacts], FINDING)
    if output.needs_naming or not paired:
        rows = rows.take(np.lexsort([*rows["params"].T[::-1], *rows["index"].T[::-1]]))
    if overlaps:
        overlaps.sort(key=attrgetter("index", "a", "b"))
        rows = rows.compress(~in_overlaps(rows, overlaps))
    if search.within_one and (search.join_tol or len(search.firsts.present) > 1):
        rows, overlaps = without_joints(search, rows, overlaps, output)

    found = from_rows(rows, search.dimension, overlaps, (output.iterations, output.subdivisions))
    if search.tracing:
        subject = list(search.firsts.curves), list(search.seconds.curves)
        boxes, fates = traced["enclosure"].copy(), FATES[traced["fate"]]
        found.trace = Trace(boxes, fates, method, ("s", "t"), traced["index"].copy(), subject)
    if output.unvisited:
        found.unvisited = np.array([left.ranges for left in output.unvisited])
        found.unvisited_index = np.array([left.members for left in output.unvisited], np.int64)
        cause = "boxes (see max_boxes)" if search.budget.left < 0 else "time (see time_limit)"
        raise BudgetExceeded(
            f"the search ran out of {cause} after {output.iterations} boxes; .partial holds the "
            f"{len(found)} contacts found so far and the {len(output.unvisited)} boxes not visited",
            found,
        )
    return found


def _do(search: CurveSearch, jobs: Records, method: str) -> SearchOutput:
    if method == "auto":
        return search.run(jobs, tracing=search.tracing)
    from cadroots.queries.intersect.curve_curve.via_solver import run_via_solver

    return run_via_solver(search, jobs, method)


def _search_pairs(search: CurveSearch, method: str) -> SearchOutput:
    members = np.flatnonzero((search.firsts.addresses != 0) & (search.seconds.addresses != 0))

    def jobs(chunk: CurveChunk) -> Records:
        return search.jobs(members[chunk.members], members[chunk.members], chunk.nodes)

    output, done = SearchOutput(), 0
    todo = list(chunks(search.firsts.segment_counts[members]))
    for part in search.schedule.run(lambda chunk: _do(search, jobs(chunk), method), todo):
        output.add(part)
        done += 1
    for chunk in todo[done:]:
        output.unvisited += search.unvisited(jobs(chunk))
    return output


def _search_all(search: CurveSearch, method: str) -> SearchOutput:
    output, done, firsts, seconds = SearchOutput(), 0, search.firsts, search.seconds
    if not (len(firsts.present) and len(seconds.present)):
        return output
    bounds, broad_phase = seconds.broad_phase(search.tol)
    order = broad_phase.order  # visiting the first members in it keeps nearby curves in the cache
    if firsts is not seconds:
        bounds = firsts.padded_bounds(search.tol)
        order = morton_order(bounds)
    bounds, members = bounds[order], firsts.present[order]

    def work(chunk: CurveChunk) -> SearchOutput:
        part, stop = SearchOutput(), chunk.members.stop
        for positions, leaves, reached in broad_phase.pairs(bounds, chunk.members.start, stop):
            i, j = members[positions], seconds.present[leaves]
            wanted = i <= j if search.within_one else slice(None)
            part.add(_do(search, search.jobs(i[wanted], j[wanted], chunk.nodes), method))
            if search.stopped():
                part.unvisited += search.unpaired(members[reached:stop])
                break
        return part

    todo = list(chunks(firsts.segment_counts[members]))
    for part in search.schedule.run(work, todo):
        output.add(part)
        done += 1
    if done < len(todo):
        output.unvisited += search.unpaired(members[todo[done].members.start :])
    return output
