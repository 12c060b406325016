"""The distance from a point to an implicit shape and up to two walls, by Lagrange multipliers."""

import math

from cadroots.numerics.arrays import Floats
from cadroots.numerics.rounding import UNIT_ROUNDOFF
from cadroots.numerics.vectors import (
    Vector,
    add_scaled,
    cross,
    dot,
    norm,
    normalised,
    scale,
    sub,
    vector,
)
from cadroots.queries.distance.implicit.taylor import (
    DenseShape,
    Quadratic,
    TaylorModel,
    expand_about,
    hessian_times,
    quadratic_minimum,
    scaled_quadratic,
)
from cadroots.runtime.kernels import inlined, subroutine

_SQP_STEPS = 30
"""Five are usual. Towards a singular point each only halves the error."""

_FLAT = 2.0**-30
"""Along a direction in which the squared distance curves less than this, no step is taken."""

Normals = tuple[Vector, Vector, Vector]
"""Unit normals of the shape and of two walls. An absent wall's is zero."""

WallPair = tuple[int, int]
"""The numbers of two walls; -1 for none."""


@inlined
def wall_at(shape: DenseShape, number: int, x: Vector) -> tuple[Vector, float]:
    """Return a wall's normal and how far a place is beyond it."""
    if number < 0:
        return (0.0, 0.0, 0.0), 0.0
    normal = vector(shape.walls[number])
    return normal, dot(normal, x) - shape.walls[number, 3]


@subroutine
def _shares(normals: Normals, heights: Vector) -> Vector:
    """Return the combination of the normals that has these components along them."""
    ab, ac, bc = (
        dot(normals[0], normals[1]),
        dot(normals[0], normals[2]),
        dot(normals[1], normals[2]),
    )
    a, b, c = (1.0, ab, ac), (ab, 1.0, bc), (ac, bc, 1.0)
    adjoint = dot(cross(b, c), heights), dot(cross(c, a), heights), dot(cross(a, b), heights)
    return scale(adjoint, 1.0 / dot(a, cross(b, c)))


@inlined
def _combined(normals: Normals, shares: Vector) -> Vector:
    return add_scaled(
        add_scaled(scale(normals[0], shares[0]), shares[1], normals[1]), shares[2], normals[2]
    )


@inlined
def _components(normals: Normals, v: Vector) -> Vector:
    return dot(normals[0], v), dot(normals[1], v), dot(normals[2], v)


@subroutine
def _tangential(normals: Normals, v: Vector) -> Vector:
    return sub(v, _combined(normals, _shares(normals, _components(normals, v))))


@subroutine
def _constraints(
    shape: DenseShape, walls: WallPair, x: Vector, q: Quadratic
) -> tuple[Normals, Vector]:
    """Return the normals at x, and to first order how far x is from each surface."""
    (first, one), (second, other) = wall_at(shape, walls[0], x), wall_at(shape, walls[1], x)
    return (normalised(q.linear), first, second), (q.value / norm(q.linear), one, other)


@subroutine
def dual_bound(
    shape: DenseShape, walls: WallPair, x: Vector, offset: Vector, half: Vector, model: TaylorModel
) -> float:
    """Bound the squared distance on a box about x, which lies at `offset` from the point.

    On the shape, adding any multiple of its polynomial changes nothing, and adding a positive one
    of a wall's only lowers the sum. These multiples are exact for flat shapes. It may return NaN.
    """
    normals, heights = _constraints(shape, walls, x, model.quadratic)
    own, one, other = scale(_shares(normals, sub(heights, _components(normals, offset))), 2.0)
    factor, shares = own / norm(model.quadratic.linear), (0.0, max(one, 0.0), max(other, 0.0))
    q = scaled_quadratic(model.quadratic, factor)
    value = q.value + dot(offset, offset) + dot(shares, (0.0, heights[1], heights[2]))
    linear = add_scaled(add_scaled(q.linear, 2.0, offset), 1.0, _combined(normals, shares))
    total = Quadratic(value, linear, add_scaled(q.squares, 1.0, (1.0, 1.0, 1.0)), q.mixed)
    # The model's noise covers the roundings of its own terms, and this those of the others.
    reach = norm(offset) + norm(half)
    beside = norm(x) + norm(half) + abs(heights[1]) + abs(heights[2])
    rounding = 16 * UNIT_ROUNDOFF * (reach * reach + (shares[1] + shares[2]) * beside)
    return quadratic_minimum(total, half) - abs(factor) * (model.rest + model.noise) - rounding


@subroutine
def _slide(normals: Normals, q: Quadratic, factor: float, offset: Vector) -> Vector:
    """Return Newton's step along the constraints, by two steps of conjugate gradients."""
    step, residual = (0.0, 0.0, 0.0), _tangential(normals, scale(offset, -1.0))
    direction = residual = _tangential(normals, residual)  # again, as it may be mere rounding
    for _ in range(2):
        bent = _tangential(normals, add_scaled(direction, factor, hessian_times(q, direction)))
        size, curvature = dot(residual, residual), dot(direction, bent)
        if not curvature > _FLAT * dot(direction, direction):
            break
        step = add_scaled(step, size / curvature, direction)
        residual = add_scaled(residual, -size / curvature, bent)
        direction = _tangential(
            normals, add_scaled(residual, dot(residual, residual) / size, direction)
        )
    return step


@subroutine
def descend_on_shape(
    shape: DenseShape, walls: WallPair, x: Vector, point: Vector, reach: float, work: Floats
) -> tuple[Vector, float]:
    """Return a place near x where the distance is stationary, and how far off the shape it may be.

    It keeps to `walls`, and to one that it would end beyond. If it finds no place, the second
    result is infinite. No step along the shape exceeds `reach`.
    """
    precise, zero = False, (0.0, 0.0, 0.0)
    for _ in range(_SQP_STEPS):
        model, offset = expand_about(shape, x, zero, precise, work), sub(x, point)
        normals, heights = _constraints(shape, walls, x, model.quadratic)
        steepness = norm(model.quadratic.linear)
        back = _combined(normals, _shares(normals, heights))
        factor = -_shares(normals, _components(normals, offset))[0] / steepness
        slide = _slide(normals, model.quadratic, factor, offset)
        step = sub(scale(slide, min(1.0, reach / norm(slide))), back)
        rounding = 4 * UNIT_ROUNDOFF * (norm(x) + norm(offset))
        if not norm(step) < math.inf:
            break
        if precise and norm(back) <= rounding and dot(slide, slide) <= rounding * rounding / _FLAT:
            crossed = -1
            for number in range(len(shape.walls)):
                crossed = number if wall_at(shape, number, x)[1] > 2 * rounding else crossed
            if crossed < 0:  # near a root of multiplicity k, Newton's step is a k-th of the way
                return x, shape.degree * (norm(back) + model.noise / steepness)
            if walls[1] >= 0:
                break
            walls = crossed, walls[0]
        precise |= norm(step) <= 2.0**-20 * reach + model.noise / steepness
        x = add_scaled(x, 1.0, step)
    return x, math.inf
