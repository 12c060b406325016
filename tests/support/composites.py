"""Random composites, each with a test of membership in exact arithmetic."""

import operator
from fractions import Fraction

import numpy as np

import cadroots as cr

OPERATORS = [
    (operator.or_, operator.or_),
    (operator.and_, operator.and_),
    (operator.sub, operator.gt),
]
"""Each on shapes, and on truth values."""


def shift(*offset):
    matrix = np.eye(4)
    matrix[:3, 3] = offset
    return matrix


def motion(seed):
    rng = np.random.default_rng(seed)
    matrix, turn = shift(*rng.normal(size=3)), np.linalg.qr(rng.normal(size=(3, 3)))[0]
    matrix[:3, :3] = turn * np.linalg.det(turn).round()
    return matrix


def moved(points, matrix):
    return np.asarray(points, float) @ matrix[:3, :3].T + matrix[:3, 3]


def grid_operand(rng):
    """Return a shape whose sizes and centre are multiples of 1/2, so that faces are often flush."""
    centre, (a, b, c) = (
        rng.integers(-1, 2, 3) / 2,
        (Fraction(int(k), 2) for k in rng.integers(1, 4, 3)),
    )
    box, f = [(-a, -b, -c), (a, b, c)], float

    def in_box(x, y, z):
        return abs(x) <= a and abs(y) <= b and abs(z) <= c

    shape, inside = [
        lambda: (cr.Solid.box((f(2 * a), f(2 * b), f(2 * c))), in_box),
        lambda: (cr.Solid.box((f(2 * a), f(2 * b), f(2 * c))), in_box),
        lambda: (cr.Solid.sphere(f(a)), lambda x, y, z: x * x + y * y + z * z <= a * a),
        lambda: (cr.Implicit.sphere(radius=f(a)), lambda x, y, z: x * x + y * y + z * z <= a * a),
        lambda: (
            cr.Solid.cylinder(f(a), f(2 * c)),
            lambda x, y, z: x * x + y * y <= a * a and abs(z) <= c,
        ),
        lambda: (
            cr.Solid.capsule(f(a), f(2 * c)),
            lambda x, y, z: x * x + y * y + max(abs(z) - c, 0) ** 2 <= a * a,
        ),
        lambda: (cr.Implicit.cylinder(radius=f(a)), lambda x, y, z: x * x + y * y <= a * a),
        lambda: (cr.Implicit.plane(), lambda x, y, z: z <= 0),
        lambda: (
            cr.Implicit("z = x*y", bounds=box),
            lambda x, y, z: z <= x * y and in_box(x, y, z),
        ),
        lambda: (
            cr.Implicit(
                f"max(abs(x) - {a}, abs(y) - {b}, abs(z) - {c})", bounds=[[-2] * 3, [2] * 3]
            ),
            in_box,
        ),
    ][rng.integers(10)]()
    exact = [Fraction(x) for x in centre]
    return shape.transformed(shift(*centre)), lambda p: inside(*map(operator.sub, p, exact))


def random_composite(rng, count):
    """Return a tree of `count` operands, and a function that tells if it holds an exact point."""
    if count == 1:
        return grid_operand(rng)
    left = int(rng.integers(1, count))
    (a, in_a), (b, in_b) = random_composite(rng, left), random_composite(rng, count - left)
    on_shapes, on_truths = OPERATORS[rng.choice(3, p=(0.4, 0.2, 0.4))]
    return on_shapes(a, b), lambda p: on_truths(in_a(p), in_b(p))


def along(origin, direction, t):
    """Return the exact point of a ray."""
    return [Fraction(o) + Fraction(t) * Fraction(d) for o, d in zip(origin, direction, strict=True)]
