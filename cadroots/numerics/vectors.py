"""Vectors of three floats, for kernels. As tuples they stay in registers."""

import math

from cadroots.numerics.arrays import Floats

Vector = tuple[float, float, float]


def vector(array: Floats) -> Vector:
    return array[0], array[1], array[2]


def vector_at(array: Floats, at: int) -> Vector:
    return array[at], array[at + 1], array[at + 2]


def put(array: Floats, v: Vector) -> None:
    array[0], array[1], array[2] = v


def put_at(array: Floats, at: int, v: Vector) -> None:
    array[at], array[at + 1], array[at + 2] = v


def sub(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


def scale(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


def add_scaled(a: Vector, factor: float, b: Vector) -> Vector:
    """Return a + factor * b."""
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def norm(a: Vector) -> float:
    return math.sqrt(a[0] * a[0] + a[1] * a[1] + a[2] * a[2])


def normalised(a: Vector) -> Vector:
    """Return the direction of `a`: NaN for the zero vector, which fails every comparison."""
    return scale(a, 1.0 / norm(a))


def max_norm(a: Vector) -> float:
    return max(abs(a[0]), abs(a[1]), abs(a[2]))


def magnitudes(a: Vector) -> Vector:
    return abs(a[0]), abs(a[1]), abs(a[2])
