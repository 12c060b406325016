"""The kernel that finds the nearest place on an implicit shape, box by box, least bound first."""

import math

import numpy as np

from cadroots.numerics.arrays import Floats, Records
from cadroots.numerics.rounding import UNIT_ROUNDOFF
from cadroots.numerics.vectors import (
    Vector,
    add_scaled,
    magnitudes,
    max_norm,
    norm,
    put,
    put_at,
    scale,
    sub,
    vector,
    vector_at,
)
from cadroots.queries.distance.cell_parts import Closest
from cadroots.queries.distance.heap import pop_row, push_row
from cadroots.queries.distance.implicit.lagrange import (
    WallPair,
    descend_on_shape,
    dual_bound,
    wall_at,
)
from cadroots.queries.distance.implicit.taylor import (
    DenseShape,
    expand_about,
    quadratic_minimum,
    scaled_quadratic,
)
from cadroots.queries.distance.squares import root_below
from cadroots.runtime.kernels import inlined, kernel, subroutine

BOX_WIDTH = 8
"""A box in the heap is its bound, its size, its lowest corner and its highest."""

_NOISY = 1 / 64
"""A box is expanded again in double-double once rounding is this share of the range on it, or moves
the shape by this share of what the bound may lose."""


@subroutine
def _bound(
    shape: DenseShape, x: Vector, half: Vector, point: Vector, slack: float, work: Floats
) -> tuple[float, WallPair]:
    """Bound the distance on a box; infinite if it is empty. Add the walls that gave the bound."""
    near = 0
    for number in range(len(shape.walls)):
        normal, beyond = wall_at(shape, number, x)
        reach = abs(normal[0]) * half[0] + abs(normal[1]) * half[1] + abs(normal[2]) * half[2]
        reach += 16 * UNIT_ROUNDOFF * (norm(x) + reach + abs(beyond))
        if beyond > reach:
            return math.inf, (-1, -1)
        near |= int(beyond >= -reach) << number
    for precise in False, True:
        model = expand_about(shape, x, half, precise, work)
        low = quadratic_minimum(model.quadratic, half) - model.rest
        high = model.rest - quadratic_minimum(scaled_quadratic(model.quadratic, -1.0), half)
        if low > model.noise or high < -model.noise:
            return math.inf, (-1, -1)
        if model.noise < _NOISY * min(high - low, slack * norm(model.quadratic.linear)):
            break
    offset, chosen, square = sub(x, point), (-1, -1), -math.inf
    for first in range(-1, len(shape.walls)):
        for second in range(-1, max(first, 0)):
            if (first < 0 or near >> first & 1) and (second < 0 or near >> second & 1):
                found = dual_bound(shape, (first, second), x, offset, half, model)
                chosen, square = ((first, second), found) if found > square else (chosen, square)
    apart = (
        max(abs(offset[0]) - half[0], 0.0),
        max(abs(offset[1]) - half[1], 0.0),
        max(abs(offset[2]) - half[2], 0.0),
    )
    return max(root_below(square), norm(apart) - 8 * UNIT_ROUNDOFF * norm(offset)), chosen


@inlined
def _offer(x: Vector, point: Vector, off_shape: float, out: Closest) -> None:
    gap = norm(sub(x, point))
    error = off_shape + 16 * UNIT_ROUNDOFF * (norm(x) + norm(point))
    if gap + error < out.distance:
        out.distance, out.member = gap + error if gap > error else 0.0, 0
        put(out.point, x)


@subroutine
def _search(
    shape: DenseShape,
    point: Vector,
    tol: float,
    heap: Floats,
    row: Floats,
    work: Floats,
    out: Closest,
) -> int:
    """Improve `out`, with as many boxes as the heap has rows. Return how many are left in it."""
    # The point was rounded on its way into the frame.
    moved, smallest = 2 * UNIT_ROUNDOFF * norm(point), math.inf
    row[0], row[1], out.lower_bound = 0.0, 0.0, math.inf
    put_at(row, 2, vector(shape.bounds[0]))
    put_at(row, 5, vector(shape.bounds[1]))
    count = push_row(heap, 0, row)
    for _ in range(len(heap) - 1):
        count = pop_row(heap, count, row)
        low, high = vector_at(row, 2), vector_at(row, 5)
        x = scale(add_scaled(low, 1.0, high), 0.5)
        half = add_scaled(
            scale(sub(high, low), 0.5 + 2 * UNIT_ROUNDOFF), UNIT_ROUNDOFF, magnitudes(x)
        )
        size, slack = norm(half), max(tol / 2, 256 * UNIT_ROUNDOFF * (norm(x) + norm(point)))
        bound = row[0]
        if bound < out.distance - slack:
            own, walls = _bound(shape, x, half, point, slack, work)
            bound = max(bound, own - moved)
            # The first box of each size has the least bound, so the nearest place is often in it.
            if bound < out.distance and size < 0.75 * smallest:
                smallest = size
                place, off_shape = descend_on_shape(shape, walls, x, point, 2 * size, work)
                _offer(place, point, off_shape, out)
        tiny = size <= slack / 8
        if tiny and bound < out.distance - slack:  # what cannot be excluded counts as on the shape
            _offer(x, point, size, out)
        if tiny or bound >= out.distance - slack:
            out.lower_bound = min(out.lower_bound, bound)
        else:
            axis = 0 if half[0] == max_norm(half) else 1 if half[1] >= half[2] else 2
            row[0], row[1], row[5 + axis] = bound, size, x[axis]
            count = push_row(heap, count, row)
            row[2 + axis], row[5 + axis] = x[axis], high[axis]
            count = push_row(heap, count, row)
        if count == 0:
            break
    out.lower_bound = min(out.lower_bound, out.distance, heap[0, 0] if count else math.inf)
    return count


@kernel
def search_shape(
    shape: DenseShape, points: Floats, tols: Floats, heap: Floats, out: Records
) -> tuple[int, int]:
    """Settle points in turn. Stop at one for which the heap is too small.

    Returns how many are settled, and the boxes that are left in the heap. A place is written, with
    member 0, only where it is nearer than the distance in `out`.
    """
    row, work = np.empty(BOX_WIDTH), np.empty(shape.coefficients.shape)
    for k in range(len(points)):
        left = _search(shape, vector(points[k]), tols[k], heap, row, work, out[k])
        if left:
            return k, left
    return len(points), 0


@kernel
def stationary_places(shape: DenseShape, point: Vector, places: Floats) -> None:
    """Move each place to one nearby where the distance is stationary; NaN if there is none."""
    work = np.empty(shape.coefficients.shape)
    for k in range(len(places)):
        x = vector(places[k])
        x, off_shape = descend_on_shape(shape, (-1, -1), x, point, norm(sub(x, point)) / 8, work)
        put(places[k], scale(x, 1.0 if off_shape < math.inf else math.nan))
