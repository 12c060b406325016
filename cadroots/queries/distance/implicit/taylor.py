"""A polynomial on a box as a quadratic about the box's centre, with a bound on the rest."""

from typing import NamedTuple

from cadroots.bernstein.curve_nets import copy_floats
from cadroots.numerics.arrays import Floats
from cadroots.numerics.error_free import add_product
from cadroots.numerics.rounding import ROUND_UP, SECOND_ORDER, UNDERFLOW, UNIT_ROUNDOFF
from cadroots.numerics.vectors import Vector, dot, scale
from cadroots.runtime.kernels import inlined, subroutine
from cadroots.runtime.memory import raw

_DOUBLE_DOUBLE = 2.0**-100
"""Bounds the relative error of one step of `add_product`, and that of a stored coefficient."""


class DenseShape(NamedTuple):
    """An implicit shape in its own frame.

    coefficients: (2, nx, ny, nz) for the powers of x, y and z, each a float and its tail. Every
        axis has room for a square.
    walls: (k, 4) unit normals n and levels c. The shape lies where each n . x <= c.
    bounds: (2, 3), around all that.
    """

    coefficients: Floats
    degree: int
    walls: Floats
    bounds: Floats


class Quadratic(NamedTuple):
    """value + linear . d + squares . (dx^2, dy^2, dz^2) + mixed . (dy dz, dx dz, dx dy)."""

    value: float
    linear: Vector
    squares: Vector
    mixed: Vector


class TaylorModel(NamedTuple):
    """On its box the polynomial is within `rest` + `noise` of the quadratic."""

    quadratic: Quadratic
    rest: float  # the terms of higher degree
    noise: float  # rounding


@subroutine
def _shift_line(terms: Floats, first: int, stride: int, count: int, by: float, tails: int) -> None:
    """Apply Horner's rule repeatedly. If `tails` is not 0, that is where the tails begin."""
    for done in range(count - 1):
        for at in range(first + stride * (count - 2), first + stride * (done - 1), -stride):
            if tails:
                own, next_up = (
                    (terms[at], terms[tails + at]),
                    (terms[at + stride], terms[tails + at + stride]),
                )
                terms[at], terms[tails + at] = add_product(own, (by, 0.0), next_up)
            else:
                terms[at] += by * terms[at + stride]


@subroutine
def expand_about(
    shape: DenseShape, centre: Vector, half: Vector, precise: bool, work: Floats
) -> TaylorModel:
    """Expand about the centre of a box with these half-widths. `work` is like the coefficients."""
    (_, nx, ny, nz), n, source, terms = work.shape, shape.degree, raw(shape.coefficients), raw(work)
    sizes, strides, tails = (nx, ny, nz), (ny * nz, nz, 1), nx * ny * nz if precise else 0
    copy_floats(source, 0, terms, 0, nx * ny * nz + tails)
    for axis in range(3):
        one, other = (axis + 1) % 3, (axis + 2) % 3
        for i in range(sizes[one]):
            for j in range(min(sizes[other], n - i)):
                first, count = (
                    i * strides[one] + j * strides[other],
                    min(sizes[axis], n + 1 - i - j),
                )
                _shift_line(terms, first, strides[axis], count, centre[axis], tails)
    rest = total = magnitude = 0.0
    near_x = far_x = 1.0
    for i in range(nx):
        near_y, far_y = near_x, far_x
        for j in range(min(ny, n + 1 - i)):
            near, far = near_y, far_y
            for k in range(min(nz, n + 1 - i - j)):
                at = (i * ny + j) * nz + k
                term, magnitude = abs(terms[at]) * near, magnitude + abs(source[at]) * far
                total, rest = total + term, rest + (term if i + j + k > 2 else 0.0)
                near, far = near * half[2], far * (abs(centre[2]) + half[2])
            near_y, far_y = near_y * half[1], far_y * (abs(centre[1]) + half[1])
        near_x, far_x = near_x * half[0], far_x * (abs(centre[0]) + half[0])
    # A term goes through at most n steps of two roundings on each axis, and was rounded itself.
    # What is then done with the quadratic takes fewer than 16 roundings.
    roundoff = _DOUBLE_DOUBLE if precise else UNIT_ROUNDOFF
    noise = (
        SECOND_ORDER * (6 * n + 1) * roundoff * magnitude + 16 * UNIT_ROUNDOFF * total + UNDERFLOW
    )
    x, y, z = strides
    quadratic = Quadratic(
        terms[0],
        (terms[x], terms[y], terms[z]),
        (terms[2 * x], terms[2 * y], terms[2 * z]),
        (terms[y + z], terms[x + z], terms[x + y]),
    )
    return TaylorModel(quadratic, rest * ROUND_UP, noise)


@inlined
def scaled_quadratic(q: Quadratic, factor: float) -> Quadratic:
    return Quadratic(
        factor * q.value, scale(q.linear, factor), scale(q.squares, factor), scale(q.mixed, factor)
    )


@subroutine
def quadratic_minimum(q: Quadratic, half: Vector) -> float:
    """Bound a quadratic from below on a box around 0, but for rounding."""
    least = q.value
    for k in range(3):
        slope, curve, h = abs(q.linear[k]), q.squares[k], half[k]
        least -= slope * (slope / (4 * curve)) if slope < 2 * curve * h else (slope - curve * h) * h
        least -= abs(q.mixed[k]) * half[(k + 1) % 3] * half[(k + 2) % 3]
    return least


@inlined
def hessian_times(q: Quadratic, v: Vector) -> Vector:
    (xx, yy, zz), (yz, xz, xy) = scale(q.squares, 2.0), q.mixed
    return dot((xx, xy, xz), v), dot((xy, yy, yz), v), dot((xz, yz, zz), v)
