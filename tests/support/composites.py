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


def random_blocks(rng, count):
    """Return a tree of boxes and planes on the unit grid, and a test of points off that grid."""
    if count > 1:
        left = int(rng.integers(1, count))
        (a, in_a), (b, in_b) = random_blocks(rng, left), random_blocks(rng, count - left)
        on_shapes, on_truths = OPERATORS[rng.choice(3, p=(0.4, 0.2, 0.4))]
        return on_shapes(a, b), lambda p: on_truths(in_a(p), in_b(p))
    low, high = rng.integers(-2, 1, 3), rng.integers(1, 3, 3)
    if (form := rng.integers(4)) == 0:
        normal = np.eye(3)[rng.integers(3)] * rng.choice([-1, 1])
        return cr.Implicit.plane(low, normal), lambda p: (p - low) @ normal < 0
    if form == 1:
        box = cr.Implicit(f"z = {high[2]}", bounds=[low, (*high[:2], 2)])
    else:
        box = cr.Solid.box(high - low, matrix=shift(*(low + high) / 2))
    return box, lambda p: ((low < p) & (p < high)).all(axis=-1)


def drilled_block(count, implicit=False):
    """Return a 2 x 2 x 1/2 block with flush holes on a grid, their centres, and their radius."""
    side = int(np.ceil(np.sqrt(count)))
    centres = (2 * np.column_stack(np.divmod(np.arange(count), side)) + 1) / side - 1
    block, radius = cr.Solid.box((2, 2, 0.5)), 0.6 / side
    for x, y in centres:
        block -= (
            cr.Implicit.cylinder((x, y, 0), radius=radius)
            if implicit
            else cr.Solid.cylinder(radius, 0.5, matrix=shift(x, y, 0))
        )
    return block, centres, radius
