"""Control nets of rational Bezier curves inside kernels.

A net is degree + 1 rows of four floats at an offset in a flat array. A homogeneous row is
(w x, w y, w z, w) and a dehomogenised row is (x, y, z, w), with w > 0.

Error model. Coordinates are relative to an origin within R of every control point, and each
operation forms convex combinations with multipliers of small relative error. After a chain of n
roundings, a weight is off by n u w and its coordinates by n u R w (u is the unit roundoff), so
each point of the curve is off by at most 2 n u R, whatever the weights. Every function here says
what it adds to n.
"""

from cadroots.bernstein.casteljau import MAX_CURVE_DEGREE, binomial
from cadroots.numerics.arrays import Floats
from cadroots.numerics.vectors import Vector, add_scaled, put_at, scale, sub, vector_at
from cadroots.runtime.kernels import inlined, subroutine

ROW = 4
MAX_NET = ROW * (MAX_CURVE_DEGREE + 1)


@inlined
def blend(net: Floats, to: int, other: int, keep: float, take: float) -> None:
    """Replace the row at `to` by keep times itself plus take times the row at `other`."""
    point = add_scaled(scale(vector_at(net, to), keep), take, vector_at(net, other))
    weight = keep * net[to + 3] + take * net[other + 3]
    put_at(net, to, point)
    net[to + 3] = weight


@inlined
def copy_floats(source: Floats, start: int, target: Floats, to: int, count: int) -> None:
    for k in range(count):
        target[to + k] = source[start + k]


@inlined
def restrict_net(net: Floats, at: int, stride: int, degree: int, lo: float, hi: float) -> None:
    """Restrict rows that are `stride` apart to [lo, hi] in [0, 1]. Adds 7 roundings per degree."""
    if hi < 1.0:
        for level in range(degree):
            for i in range(degree, level, -1):
                blend(net, at + stride * i, at + stride * (i - 1), hi, 1.0 - hi)
    if lo > 0.0:
        keep, take = (hi - lo) / hi, lo / hi
        for level in range(degree):
            for i in range(degree - level):
                blend(net, at + stride * i, at + stride * (i + 1), keep, take)


@inlined
def dehomogenise(
    source: Floats, at: int, degree: int, shift: Vector, target: Floats, to: int
) -> None:
    """Write the dehomogenised rows of a homogeneous net, moved by `shift`. Adds 3 roundings."""
    for row in range(0, ROW * degree + 1, ROW):
        weight = source[at + row + 3]
        put_at(target, to + row, add_scaled(shift, 1.0 / weight, vector_at(source, at + row)))
        target[to + row + 3] = weight


@subroutine
def point_and_derivative(net: Floats, degree: int, t: float) -> tuple[Vector, Vector]:
    """Return the point and the derivative of a homogeneous net at t.

    Horner's rule gives the last two points of de Casteljau's scheme in linear time. Adds 3
    roundings per degree, and 6.
    """
    rest, power = 1.0 - t, 1.0
    left, left_weight = vector_at(net, 0), net[3]
    right, right_weight = vector_at(net, ROW), net[ROW + 3]
    for i in range(1, degree):
        power *= t
        basis = power * binomial(degree - 1, i)
        row = ROW * i
        left = add_scaled(scale(left, rest), basis, vector_at(net, row))
        right = add_scaled(scale(right, rest), basis, vector_at(net, row + ROW))
        left_weight = left_weight * rest + basis * net[row + 3]
        right_weight = right_weight * rest + basis * net[row + ROW + 3]
    inverse = 1.0 / (rest * left_weight + t * right_weight)
    point = scale(add_scaled(scale(left, rest), t, right), inverse)
    return point, scale(
        add_scaled(sub(right, left), left_weight - right_weight, point), degree * inverse
    )


@inlined
def split_net(nets: Floats, right: int, left: int, degree: int, t: float) -> None:
    """Cut the homogeneous net at `right` in two, in place and at `left`.

    If 1 - t is exact, this adds 2 roundings per degree.
    """
    copy_floats(nets, right, nets, left, ROW)
    for level in range(1, degree + 1):
        for i in range(degree - level + 1):
            blend(nets, right + ROW * i, right + ROW * (i + 1), 1 - t, t)
        copy_floats(nets, right, nets, left + ROW * level, ROW)
