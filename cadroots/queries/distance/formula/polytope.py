"""The nearest point of a few half-spaces in 3D, with a proved lower bound on its distance."""

from cadroots.numerics.arrays import Floats
from cadroots.numerics.rounding import ROUND_UP, UNIT_ROUNDOFF
from cadroots.numerics.vectors import Vector, add_scaled, cross, dot, norm, scale
from cadroots.runtime.kernels import subroutine

_EXCHANGES = 8
"""Of the active half-spaces. The bound holds after any number of them."""

_UNUSED = -1


@subroutine
def _row(planes: Floats, k: int, q: Vector) -> tuple[Vector, float]:
    """Return a half-space's normal, and how far q is outside it."""
    if k == _UNUSED:
        return (0.0, 0.0, 0.0), 0.0
    normal = planes[k, 0], planes[k, 1], planes[k, 2]
    return normal, planes[k, 3] - dot(normal, q)


@subroutine
def _onto(planes: Floats, i: int, j: int, k: int, q: Vector) -> tuple[float, Vector]:
    """Return a lower bound from up to three half-spaces, and the step from q onto their planes.

    With multipliers that are not negative, their sum is one half-space that holds the polytope,
    whatever the errors in the multipliers are. The bound is 0 if one is negative.
    """
    (a, ra), (b, rb), (c, rc) = _row(planes, i, q), _row(planes, j, q), _row(planes, k, q)
    first = 1.0, dot(a, b), dot(a, c)
    second, third = (first[1], 1.0, dot(b, c)), (first[2], dot(b, c), 1.0)
    # Cramer's rule on the Gram matrix.
    u, v, w, r = cross(second, third), cross(third, first), cross(first, second), (ra, rb, rc)
    x, y, z = scale((dot(u, r), dot(v, r), dot(w, r)), 1 / dot(first, u))
    step = add_scaled(add_scaled(scale(a, x), y, b), z, c)
    if not (x >= 0 and y >= 0 and z >= 0):
        return 0.0, step
    # A distance outside rounds 4 times in q and once in itself, and the sum below 3 times more.
    error = (
        4
        * UNIT_ROUNDOFF
        * ((x + y + z) * norm(q) * ROUND_UP + x * abs(ra) + y * abs(rb) + z * abs(rc))
    )
    length = norm(step) + 8 * UNIT_ROUNDOFF * (x + y + z)
    bound = (x * ra + y * rb + z * rc - error) / length
    return bound if bound > 0 else 0.0, step


@subroutine
def nearest_in_polytope(planes: Floats, count: int, q: Vector) -> tuple[float, Vector]:
    """Return a lower bound on the distance from q, and the nearest point as far as it is found.

    Row k of `planes` stands for the points y with planes[k, :3] . y >= planes[k, 3]. Normals have
    unit length, up to rounding. This is the dual active set method.
    """
    bound, nearest, active = 0.0, q, (_UNUSED, _UNUSED, _UNUSED)
    for _ in range(_EXCHANGES):
        worst, most = _UNUSED, 0.0
        for k in range(count):
            outside = _row(planes, k, nearest)[1]
            if outside > most and k != active[0] and k != active[1] and k != active[2]:
                worst, most = k, outside
        if worst == _UNUSED:
            break
        before = active
        for kept in range(7):  # every subset of at most two of the active ones
            j, k = _UNUSED, _UNUSED
            for place in range(3):
                if kept >> place & 1 and before[place] != _UNUSED:
                    j, k = before[place], j
            own, step = _onto(planes, worst, j, k, q)
            if own > bound:
                bound, nearest, active = own, add_scaled(q, 1.0, step), (worst, j, k)
        if active[0] != worst:
            break
    return bound, nearest
