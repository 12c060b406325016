"""The kernel that finds the nearest place among cells to each of many points.

It goes depth first, nearer branches first. A box is finished by the cheapest bound that suffices:
a plane, the coefficients of the squared distance, its slopes, or its convexity. Each cell that may
be nearer at all gets a descent, so parameters are accurate however large `tol` is.
"""

import math
from typing import NamedTuple

import numpy as np

from cadroots.bernstein.curve_nets import ROW
from cadroots.geometry.bvh import box_distance
from cadroots.geometry.surface.trims import INSIDE, OUTSIDE, winding_stack
from cadroots.geometry.tolerance import coordinate_rounding
from cadroots.numerics.arrays import Floats, Ints, Records
from cadroots.numerics.vectors import Vector, max_norm, normalised, sub, vector
from cadroots.queries.distance.cell_parts import (
    Closest,
    Rectangle,
    axis_to_halve,
    downhill_side,
    halves_of,
    kept_side,
    least_height,
    load_part,
    part_mean,
    record_place,
    whole_rectangle,
)
from cadroots.queries.distance.cells import Cell, CellArrays
from cadroots.queries.distance.descent import (
    Descent,
    confine,
    descend_to_origin,
    descent_room,
    jet_error,
)
from cadroots.queries.distance.squares import (
    Squares,
    convex_bound,
    fill_squares,
    root_below,
    slope_signs,
    spread,
    squares_room,
)
from cadroots.runtime.budget import WORK_PER_CALL
from cadroots.runtime.kernels import inlined, kernel, subroutine
from cadroots.runtime.memory import raw

_BVH_DEPTH = 64
_BOX_DEPTH = 2 * 58 + 2  # each side reaches `FINEST_RANGE` in 57 halvings, or one more
_BOX_COST = 600  # multiplications, besides four for each pair of control points


class _PointRoom(NamedTuple):
    nodes: Ints  # a stack, with each node's distance in `node_bounds`
    node_bounds: Floats
    boxes: Floats
    net: Floats
    squares: Squares
    descent: Descent
    winding: Floats


@subroutine
def _try_box(
    cell: Cell, shift: Vector, box: Rectangle, error: float, room: _PointRoom, out: Closest
) -> float:
    """Descend within a box, keep the place if it is the best so far, and return its distance."""
    at = raw(room.descent.at)
    confine(room.descent, 0, box)
    point, gap = descend_to_origin(cell, shift, room.descent)
    if gap + error < out.distance:
        spare = raw(room.squares.scaled)
        if kept_side(cell, (at[0], at[0], at[1], at[1]), room.winding, spare) != OUTSIDE:
            out.distance = gap + error if gap > error else 0.0
            record_place(cell, at[0], at[1], point, out)
    return gap


@inlined
def _share(x: float, low: float, high: float) -> float:
    return (x - low) / (high - low) if low < high else 0.0


@subroutine
def _search_cell(
    cell: Cell, shift: Vector, tol: float, boxes: int, room: _PointRoom, out: Closest
) -> int:
    """Improve `out` by a cell whose origin is at `shift` from the point. Return the boxes left."""
    stack, at, squares = raw(room.boxes), raw(room.descent.at), room.squares
    error, box, top, descended = jet_error(cell, shift), whole_rectangle(cell), 0, False
    while boxes >= 0:
        boxes -= 1
        part = load_part(cell, box, shift, raw(room.net))
        moved = part.error + cell.error
        # Half of `tol`, or what rounding takes from the bounds at best.
        slack = max(tol / 2, 4 * (error + moved)) if descended else 0.0
        bound, axis, side = least_height(part, normalised(part_mean(part))) - cell.error, -1, INSIDE
        if bound < out.distance - slack:
            side = kept_side(cell, box, room.winding, raw(squares.scaled))
            bound = math.inf if side == OUTSIDE else bound
        if bound < out.distance - slack:
            found = fill_squares(part, squares)
            bound = max(bound, root_below(found.least - found.error) - moved)
            if bound < out.distance - slack:
                # The bound is loose where the coefficients bend, and so never along a valley.
                bends = (
                    spread(raw(squares.values), found.rows, found.columns, 0, True),
                    spread(raw(squares.values), found.rows, found.columns, 1, True),
                )
                # On a patch the edges of trims are other cells. An edge ends where a trim cuts it.
                if descended and (side == INSIDE or not cell.track_degree):
                    signs = slope_signs(squares, found, part.error)
                    if signs[0] or signs[1]:
                        along = 0 if signs[0] else 1
                        box, bounds_cell = downhill_side(box, along, signs[along])
                        if bounds_cell:
                            continue
                        bound = math.inf
            if bound < out.distance - slack:
                i, j = divmod(found.at, found.columns)
                at[0] = box[0] + (box[1] - box[0]) * i / max(found.rows - 1, 1)
                at[1] = box[2] + (box[3] - box[2]) * j / max(found.columns - 1, 1)
                best = out.distance
                gap = _try_box(cell, shift, box, error, room, out)
                shares = _share(at[0], box[0], box[1]), _share(at[1], box[2], box[3])
                if descended and out.distance < best:  # the box may have held it back
                    _try_box(cell, shift, whole_rectangle(cell), error, room, out)
                descended, slack = True, max(tol / 2, 4 * (error + moved))
                square = convex_bound(squares, found, gap * gap, shares, room.descent.basis)
                bound = max(bound, root_below(square) - moved)
                if max(bound, 0.0) < out.distance - slack:
                    trimmed = gap + error < out.distance
                    axis = axis_to_halve(part, box, bends, trimmed or max(bends) <= found.error)[0]
        if axis >= 0:
            box, other = halves_of(box, axis)
            if at[axis] > other[2 * axis]:
                box, other = other, box
            stack[top], stack[top + 1], stack[top + 2], stack[top + 3] = other
            top += 4
            continue
        out.lower_bound = min(out.lower_bound, max(bound, 0.0))
        if top == 0:
            break
        top -= 4
        box = stack[top], stack[top + 1], stack[top + 2], stack[top + 3]
    return boxes


@subroutine
def _search_tree(
    tree: CellArrays, point: Vector, tol: float, boxes: int, room: _PointRoom, out: Closest
) -> int:
    """Fill in `out`, and return the boxes left; negative if they did not suffice."""
    nodes, stack, bounds = raw(tree.nodes), raw(room.nodes), raw(room.node_bounds)
    rounding = coordinate_rounding(max_norm(point))
    out.distance = out.lower_bound = math.inf
    node, bound, top = 0, 0.0, 0
    while boxes >= 0:
        if bound < out.distance and nodes[node].leaf < 0:
            node, other = node + 1, nodes[node + 1].skip
            bound, further = (
                box_distance(nodes[node], point, point),
                box_distance(nodes[other], point, point),
            )
            if further < bound:
                node, other, bound, further = other, node, further, bound
            stack[top], bounds[top] = other, further
            top += 1
            continue
        if bound < out.distance:
            cell = raw(tree.cells)[nodes[node].leaf]
            own = max(cell.tol, rounding) if tol < 0.0 else tol
            boxes = _search_cell(cell, sub(vector(cell.origin), point), own, boxes, room, out)
        if top == 0:
            break
        top -= 1
        node, bound = stack[top], bounds[top]
    out.lower_bound = min(out.lower_bound, out.distance) if boxes >= 0 else 0.0
    return boxes


@kernel
def search_points(
    tree: CellArrays, points: Floats, tol: float, effort: int, out: Records
) -> tuple[int, bool]:
    """Settle points in turn, with at most `effort` multiplications for each.

    Returns how many are settled, and whether it stopped because the next needs more.
    """
    room = _PointRoom(
        np.empty(_BVH_DEPTH, np.int64),
        np.empty(_BVH_DEPTH),
        np.empty(4 * _BOX_DEPTH),
        np.empty(ROW * tree.size),
        squares_room(tree.size, tree.side),
        descent_room(tree.side),
        winding_stack(tree.longest),
    )
    cost = _BOX_COST + 4 * tree.size * tree.size
    allowed, used = effort // cost, 0
    for k in range(len(points)):
        if used * cost > WORK_PER_CALL:
            return k, False
        left = _search_tree(tree, vector(points[k]), tol, allowed, room, out[k])
        if left < 0:
            return k, True
        used += allowed - left
    return len(points), False
