"""Curves against equations that are not polynomial."""

import math

import numpy as np
import pytest

import cadroots as cr
from tests.support.formula_oracle import roots_along
from tests.support.workloads import LATTICES

line, CIRCLE = cr.Curve.line, cr.Curve.circle((0, 0), 1)
SQUARE, BOX = [(-2, -2), (2, 2)], [(-2, -2, -2), (2, 2, 2)]


def test_crossings_of_a_gyroid_agree_with_arb():
    text, half = LATTICES["gyroid"]
    gyroid = cr.Implicit(text, bounds=[[-half] * 3, [half] * 3])
    for start in np.random.default_rng(0).integers(-40, 40, (6, 3)) / 4:
        step = np.array([3.0, 5.0, 7.0]) * 4 * -np.sign(start + 0.1)
        # The middle control point makes it start + t^2 step.
        found = cr.intersect(cr.Curve([start, start, start + step]), gyroid)
        exact = np.sqrt([t for t in roots_along(text, start, step, half) if t <= 1])
        assert len(exact) and found.certified.all() and set(found.kinds) == {"transversal"}
        np.testing.assert_allclose(found.params[:, 0], exact, rtol=0, atol=1e-13)
        assert (found.enclosures[:, 0, 0] <= exact + 1e-16).all()
        assert (found.enclosures[:, 0, 1] >= exact - 1e-16).all()


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ((-2, 0, 0), (2, 0, 0)),
        ((-2, 1, 0), (2, 1, 0)),
        ((-2, 1, 1), (2, 1, 1)),
        ((-2, -2, -2), (2, 2, 2)),
        ((-2, 0, 0), (0, 2, 0)),
        ((0, 0, 0), (1, 0, 0)),
    ],
)
def test_a_cube_gives_the_same_answer_as_a_formula_and_as_a_solid(start, end):
    cube = cr.Implicit("max(abs(x), abs(y), abs(z)) = 1", bounds=BOX)
    found, solid = (cr.intersect(line(start, end), x) for x in (cube, cr.Solid.box((2, 2, 2))))
    assert found.kinds.tolist() == solid.kinds.tolist()
    assert found.certified.tolist() == solid.certified.tolist()
    np.testing.assert_allclose(found.points, solid.points, atol=1e-12)
    np.testing.assert_allclose(*([x.a for x in y.overlaps] for y in (found, solid)), atol=1e-12)


@pytest.mark.parametrize(
    ("text", "curve", "xs", "kinds"),
    [
        ("y = cos(x)", line((-1, 1 + 1e-11), (1, 1 + 1e-11)), [0], ["tangent"]),
        ("y = cos(x)", line((-1, 1 - 1e-11), (1, 1 - 1e-11)), [0], ["tangent"]),
        ("y = cos(x)", line((-1, 1 + 3e-10), (1, 1 + 3e-10)), [], []),
        ("y = cos(x) + 5e-9", line((-1, 1), (1, 1)), [-1e-4, 1e-4], ["transversal"] * 2),
        ("y = tan(x)", line((-2, 1), (2, 1)), [math.pi / 4], ["transversal"]),
        ("y = sin(pi*x)/x", line((-1, 2), (1, 2)), [-0.5, 0.5], ["transversal"] * 2),
        ("y = sqrt(x)", line((-1, 0), (1, 0)), [0], ["corner"]),
        ("y = sqrt(x)", line((-1, -1e-6), (1, -1e-6)), [], []),
        ("abs(x) + abs(y) = 1", CIRCLE, [1, 0, -1, 0], ["corner"] * 4),
        ("sqrt(x^2 + y^2) = 1 + 1e-9", CIRCLE, [], []),
        ("sin(pi*x/2)", line((-5, 0), (5, 0)), [-2, 0, 2], ["transversal"] * 3),
    ],
)
def test_contacts_have_their_kinds(text, curve, xs, kinds):
    found = cr.intersect(curve, cr.Implicit(text, bounds=SQUARE))
    assert found.kinds.tolist() == kinds and not found.overlaps
    np.testing.assert_allclose(found.points[:, 0], xs, atol=1e-9)


@pytest.mark.parametrize(
    ("text", "bounds", "curve", "ranges"),
    [
        ("sqrt(x^2 + y^2) = 1", SQUARE, CIRCLE, [(0, 1)]),
        ("sqrt(x^2 + y^2) = 1", [(0, -2), (2, 2)], CIRCLE, [(0, 0.25), (0.75, 1)]),
        ("y = sqrt(x)", SQUARE, cr.Curve([(0, 0), (0, 0.5), (1, 1)]), [(0, 1)]),
        (
            "y = max(0, 1e-6 - abs(x - 0.3))",
            SQUARE,
            line((0, 0), (1, 0)),
            [(0, 0.3 - 1e-6), (0.3 + 1e-6, 1)],
        ),
    ],
)
def test_overlaps_end_at_walls_and_at_the_smallest_bump(text, bounds, curve, ranges):
    found = cr.intersect(curve, cr.Implicit(text, bounds=bounds))
    assert not len(found)
    np.testing.assert_allclose([x.a for x in found.overlaps], ranges, atol=1e-9)


def test_a_named_method_is_refused():
    with pytest.raises(cr.InputError, match="only for polynomial"):
        cr.intersect(CIRCLE, cr.Implicit("y = sin(x)", bounds=SQUARE), method="rd")
