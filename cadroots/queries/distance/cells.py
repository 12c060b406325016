"""Curves, surfaces and solids as one BVH of small rational Bezier cells.

A cell is a segment of a curve, a part of a patch, or an edge that a trim leaves. The searches take
its stored net as exact, and allow for its `error` at the end.
"""

import math
from collections.abc import Sequence
from typing import Annotated, Any, NamedTuple

import numpy as np

from cadroots.bernstein.curve_nets import ROW
from cadroots.bernstein.vectorised import halve_last_axis
from cadroots.errors import InputError
from cadroots.geometry.base import prepared
from cadroots.geometry.bvh import NODE, build_bvh, median_order
from cadroots.geometry.curve.batch import CurveSequence
from cadroots.geometry.curve.nurbs import Curve
from cadroots.geometry.curve.table import nodes_of, segment_of
from cadroots.geometry.pieces import Pieces
from cadroots.geometry.solid import Solid
from cadroots.geometry.solid_surfaces import boundary_surfaces
from cadroots.geometry.surface.nurbs import Surface
from cadroots.geometry.surface.trim_edges import TrimEdges
from cadroots.geometry.surface.trims import classify_trimmed
from cadroots.geometry.tolerance import (
    SMALLEST_LENGTH,
    coordinate_rounding,
    default_tol,
    working_unit,
)
from cadroots.numerics.arrays import Floats, Ints, Records, Triple, concatenated, dtype_of
from cadroots.numerics.boxes import centres, widths
from cadroots.numerics.rounding import UNIT_ROUNDOFF
from cadroots.numerics.vectors import norm, put, scale, vector
from cadroots.queries.intersect.curve_curve.members import CurveList
from cadroots.runtime.kernels import inlined, kernel
from cadroots.runtime.memory import array_at

_MOST_CELLS = 1 << 14
"""Patches are halved up to twice each way, while a surface has no more cells than this. Smaller
cells have tighter bounds, and save most of the halving for each point."""

MAX_EDGE_DEGREE = 400
"""Of a trim's image in space. The binomials of twice that degree must be floats."""


class Cell:
    """Its points are `origin + scale * net`, in the tree's unit. A curve's net has one column."""

    origin: Triple
    scale: float
    net: int  # an address, as are `loops` and `track`
    rows: int
    columns: int
    reach: float  # bounds the distance of its control points from `origin`
    error: float  # bounds its distance from the exact shape, at equal parameters
    tol: float  # the default of its member
    member: int
    parameters: int  # how many the member has
    ranges: Annotated[Floats, np.float64, 2, 2]  # those at the ends of its own, or of its track's
    loops: int
    loop_count: int  # 0 if it is surely kept
    own_loop: int  # of an edge; else -1
    track: int  # of an edge: its net in the patch's own (u, v)
    track_degree: int  # 0 unless it is an edge


CELL = dtype_of(Cell)


@inlined
def net_at(cell: Cell) -> Floats:
    return array_at(np.float64, cell.net, ROW * cell.rows * cell.columns)


@kernel
def _curve_cells(
    tables: Records, members: Ints, unit: float, cells: Records, bounds: Floats
) -> None:
    """Write a cell and its bounds for each segment. The cells start as zeros."""
    count = 0
    for k in range(len(tables)):
        table = tables[k]
        factor, nodes = table.unit / unit, nodes_of(table)
        for at in range(2 * table.count - 1):
            if nodes[at].leaf < 0:
                continue
            segment, cell = segment_of(table, nodes[at].leaf), cells[count]
            put(cell.origin, scale(vector(segment.origin), factor))
            cell.scale, cell.net, cell.rows, cell.columns = factor, segment.net, table.degree + 1, 1
            cell.error, cell.tol = factor * segment.error + SMALLEST_LENGTH, factor * table.tol
            reach = norm(vector(segment.start)) + segment.length + segment.width
            cell.reach = factor * reach + cell.error
            cell.member, cell.parameters, cell.own_loop = members[k], 1, -1
            cell.ranges[0, 0], cell.ranges[0, 1] = segment.lo, segment.hi
            for axis in range(3):
                bounds[count, 0, axis] = factor * nodes[at].low[axis]
                bounds[count, 1, axis] = factor * nodes[at].high[axis]
            count += 1


def largest_coordinate(members: Sequence[Any]) -> float:
    """Return the largest coordinate of the bounds of the members that have cells."""
    curves = _curves_among(members)
    boxes = [x.bounds for x in _others_among(members).values()]
    boxes += [curves.padded_bounds(0.0)] if len(curves.present) else []
    return max((float(np.abs(box).max()) for box in boxes), default=0.0)


def _curves_among(members: Sequence[Any]) -> CurveList:
    if isinstance(members, CurveSequence):
        return CurveList(members)
    return CurveList([x if isinstance(x, Curve) else None for x in members])


def _others_among(members: Sequence[Any]) -> dict[int, Surface | Solid]:
    numbered = () if isinstance(members, CurveSequence) else enumerate(members)
    return {k: x for k, x in numbered if isinstance(x, Surface | Solid)}


class CellArrays(NamedTuple):
    """What kernels take of a `CellTree`. `size` and `side` are the most control points of a cell,
    in all and along one axis; `longest` is that of a trim's span."""

    cells: Records
    nodes: Records
    size: int
    side: int
    longest: int


class CellTree:
    """The cells of all curves, surfaces and solids among some members. It holds their memory."""

    def __init__(self, members: Sequence[Any], unit: float | None = None) -> None:
        self.largest = largest_coordinate(members)
        self.unit = working_unit(self.largest) if unit is None else unit
        self._owners: list[Any] = [members]
        self._cells, self._bounds, self._longest = [np.zeros(0, CELL)], [np.empty((0, 2, 3))], 0
        if len((curves := _curves_among(members)).present):
            count = curves.segment_counts.sum()
            self._cells, self._bounds = [np.zeros(count, CELL)], [np.empty((count, 2, 3))]
            _curve_cells(curves.tables, curves.present, self.unit, self._cells[0], self._bounds[0])
        for number, member in _others_among(members).items():
            self._add_member(number, member)
        cells, bounds = concatenated(self._cells, CELL), np.concatenate(self._bounds)
        del self._cells, self._bounds
        # Computed control points are within the error of exact ones, as is the cell itself.
        bounds += 2 * cells["error"][:, None, None] * [[-1.0], [1.0]]
        bounds = np.nextafter(bounds, [[-np.inf], [np.inf]])
        nodes = build_bvh(bounds, median_order(bounds)) if len(cells) else np.empty(0, NODE)
        rows, columns = cells["rows"], cells["columns"]
        sizes = (int(x.max(initial=1)) for x in (rows * columns, np.maximum(rows, columns)))
        self.arrays = CellArrays(cells, nodes, next(sizes), next(sizes), self._longest)

    def _add_member(self, number: int, member: Surface | Solid) -> None:
        surfaces, moved = (
            boundary_surfaces(member) if isinstance(member, Solid) else ([member], 0.0)
        )
        self._owners.append(surfaces)
        bounds, first = member.bounds / self.unit, len(self._cells)
        for surface in surfaces:
            self._add_patches(surface)
            if surface._loops:
                self._add_edges(surface, number)
        rounding = coordinate_rounding(float(np.abs(bounds).max()))
        for cells in self._cells[first:]:
            cells["member"], cells["parameters"] = number, 2 * isinstance(member, Surface)
            cells["tol"] = default_tol(math.dist(*bounds), rounding)
            cells["error"] += moved / self.unit

    def _add_patches(self, surface: Surface) -> None:
        patches = surface._patches
        nets, ranges, roundings = patches.nets, patches.ranges, 0
        for axis in 0, 1, 0, 1:
            if surface.degrees[axis] > 1 and 2 * len(nets) <= _MOST_CELLS:
                nets, ranges = _halved(nets, ranges, axis)
                roundings += surface.degrees[axis]
        cells = self._add(surface, patches._replace(nets=nets, ranges=ranges), roundings)
        if surface._loops:
            kept, clear = classify_trimmed(surface._loops, centres(ranges), widths(ranges) / 2)
            cells["loop_count"][clear] = 0
            self._cells[-1], self._bounds[-1] = cells.compress(kept), self._bounds[-1][kept]

    def _add_edges(self, surface: Surface, number: int) -> None:
        self._longest, ranges = max(self._longest, surface._loops.longest), surface._patches.ranges
        for patch in range(len(ranges)):
            for track, image, loop in prepared(surface, TrimEdges)[patch][0]:
                if (degree := image.nets.shape[1] - 1) > MAX_EDGE_DEGREE:
                    raise InputError(
                        f"a trim of member {number} has degree {degree} in space, its own times "
                        f"the sum of the surface's; the limit is {MAX_EDGE_DEGREE}"
                    )
                self._owners.append(track := np.ascontiguousarray(track))
                cells = self._add(surface, image._replace(ranges=ranges[patch, None]), 0)
                cells["own_loop"], cells["track"] = loop, track.ctypes.data
                cells["track_degree"] = len(track) - 1
                cells["loop_count"] *= len(surface._loops) > 1

    def _add(self, surface: Surface, pieces: Pieces, roundings: int) -> Records:
        nets, frame = np.ascontiguousarray(pieces.nets), surface._frame
        self._owners.append(nets)
        cells, factor = np.zeros(len(nets), CELL), frame.unit / self.unit
        cells["origin"], cells["scale"] = frame.origin / self.unit, factor
        cells["net"] = nets.ctypes.data + nets[0].nbytes * np.arange(len(nets))
        cells["rows"], cells["columns"], cells["ranges"] = *nets.shape[1:3], pieces.ranges
        # See `Pieces`, and the error model of `curve_nets`; 1.75 exceeds sqrt(3).
        relative = pieces.weight_error + (2 * roundings + 1) * UNIT_ROUNDOFF
        cells["error"] = 1.75 * factor * (pieces.error + relative * pieces.reach) + SMALLEST_LENGTH
        cells["reach"], cells["own_loop"] = 1.75 * factor * pieces.reach, -1
        if surface._loops:
            self._owners.append(loops := surface._loops.rows)
            cells["loops"], cells["loop_count"] = (
                loops.ctypes.data,
                len(surface._loops),
            )
        points = factor * (nets[..., :3] / nets[..., 3:]).reshape(len(nets), -1, 3)
        self._cells.append(cells)
        self._bounds.append(
            np.stack([points.min(axis=1), points.max(axis=1)], 1) + cells["origin"][0]
        )
        return cells


def _halved(nets: Floats, ranges: Floats, axis: int) -> tuple[Floats, Floats]:
    """Return all the lower halves along an axis, then all the upper."""
    halves = halve_last_axis(np.moveaxis(nets, 1 + axis, -1)[None])[0]
    lower, upper = ranges.copy(), ranges.copy()
    lower[:, axis, 1] = upper[:, axis, 0] = centres(ranges[:, axis])
    return np.moveaxis(halves, -1, 1 + axis), np.concatenate([lower, upper])
