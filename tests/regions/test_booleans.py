"""Booleans of regions, against identities and the winding numbers of dense polylines."""

import operator

import numpy as np
import pytest

import cadroots as cr
from tests.support.outlines import assert_closed, box, circle, on_grid, winding_numbers
from tests.support.workloads import discs

RULES = {
    operator.or_: np.logical_or,
    operator.and_: np.logical_and,
    operator.sub: np.greater,
    operator.xor: np.logical_xor,
}


def check(seed, noise=0.0, tol=None, turned=False):
    """Two operands of up to three outlines each, on a coarse grid."""
    rng = np.random.default_rng(seed)
    fill = ["nonzero", "evenodd"][seed % 2]
    points = rng.uniform(-1, 5, (150, 2))
    cos, sin = (np.cos(seed), np.sin(seed)) if turned else (1, 0)
    matrix = np.array([[cos, -sin, 7 * sin], [sin, cos, 0], [0, 0, 1]])
    moved, operands, inside, clear = points @ matrix[:2, :2].T + matrix[:2, 2], [], [], True
    for _ in "ab":
        curves = [c for _ in range(rng.integers(1, 4)) for c in on_grid(rng, rng.integers(6))]
        turns, distances = winding_numbers(curves, points)
        inside.append(turns != 0 if fill == "nonzero" else turns % 2 == 1)
        clear &= distances > 0.03
        shaken = [
            cr.Curve(
                c.control_points + rng.uniform(-noise, noise, c.control_points.shape),
                knots=c.knots,
                weights=c.weights,
            )
            for c in curves
        ]
        operands.append(cr.Region([c.transformed(matrix) for c in shaken], fill=fill, tol=tol))
    a, b = operands
    results = {rule: rule(a, b) for rule in RULES}
    for rule, result in results.items():
        assert_closed(result)
        expected = RULES[rule](*inside)[clear]
        assert (cr.contains(result, moved[clear]) == expected).all()
        assert (winding_numbers(result, moved[clear])[0] == expected).all()
    union, common, difference, either = (result.area for result in results.values())
    slack = 1e-8 + 200 * (tol or 0)  # edges may move by a few tol, and are some 50 long in all
    assert union + common == pytest.approx(a.area + b.area, abs=slack)
    assert difference == pytest.approx(a.area - common, abs=slack)
    assert either == pytest.approx(union - common, abs=slack)
    again = results[operator.sub] | results[operator.and_]
    assert (again ^ a).area == pytest.approx(0, abs=slack)


@pytest.mark.parametrize("seed", range(30))
def test_identities_on_a_coarse_grid(seed):
    check(seed, turned=seed % 3 == 0)


@pytest.mark.parametrize("seed", range(12))
def test_identities_on_a_sloppy_grid(seed):
    check(seed, noise=[1e-6, 1e-5, 3e-5][seed % 3], tol=1e-4)


def test_closed_forms():
    a, b = cr.Region(circle((0, 0), 1)), cr.Region(circle((1, 0), 1))
    lens = 2 * np.pi / 3 - 3**0.5 / 2
    expected = [2 * np.pi - lens, lens, np.pi - lens, 2 * np.pi - 2 * lens]
    assert [rule(a, b).area for rule in RULES] == pytest.approx(expected, rel=1e-14)
    assert [len(rule(a, b).loops) for rule in RULES] == [1, 1, 1, 2]


@pytest.mark.parametrize("other", [circle((0, 0), 1), cr.Curve.arc((0, 0), 1, 7, 7 - 2 * np.pi)])
def test_identical_operands(other):
    a, b = cr.Region(circle((0, 0), 1)), cr.Region(other)
    assert [(a | b).area, (a & b).area] == pytest.approx([np.pi] * 2, rel=1e-14)
    assert not a - b and not a ^ b and len((a | b).loops) == 1
    assert ((a - b) | a).area == pytest.approx(np.pi) and not (a - b) & (a ^ b)


def test_shared_edges_leave_no_wall():
    tiles = cr.Region(
        [box(x, y, x + 1, y + 1) for x in range(5) for y in range(5) if (x, y) != (2, 2)]
    )
    assert tiles.area == 24 and len(tiles.loops) == 2
    assert [sum(curve.length() for curve in loop) for loop in tiles.loops] == pytest.approx([20, 4])
    a, b = cr.Region(box(0, 0, 1, 1), tol=1e-4), cr.Region(box(1 + 5e-5, 0.2, 2, 0.7))
    assert len((a | b).loops) == 1 and not a & b


def test_tangencies():
    big, square = cr.Region(circle((0, 0), 2)), cr.Region(box(-2, -2, 2, 2))
    inner, outer = (cr.Region(circle((0.6 * d, 0.8 * d), 1)) for d in (1, 3))
    assert (big - inner).area == pytest.approx(3 * np.pi) and len((big - inner).loops) == 2
    assert (big | outer).area == pytest.approx(5 * np.pi) and not big & outer
    assert (square - big).area == pytest.approx(16 - 4 * np.pi) and len((square - big).loops) == 4


@pytest.mark.parametrize("count", [3, 8, 25])
def test_many_circles_through_one_point(count):
    angles = 2 * np.pi * np.arange(count) / count
    flower = cr.Region([circle((np.cos(t), np.sin(t)), 1) for t in angles])
    assert flower.area == pytest.approx(2 * np.pi + count * np.sin(2 * np.pi / count), rel=1e-12)
    assert len(flower.loops) == 1


def test_pieces_keep_their_labels_and_their_shape():
    plate = cr.Region(box(0, 0, 4, 2, layer="cut", name="plate"))
    notched = plate - cr.Region(circle((4, 1), 0.5, layer="drill", name="notch"))
    assert {(c.layer, c.name, c.degree) for c in notched} == {
        ("cut", "plate", 1),
        ("drill", "notch", 2),
    }
    for curve in notched:
        if curve.name == "notch":
            radii = np.hypot(*(curve.evaluate(np.linspace(*curve.domain, 9)) - (4, 1)).T)
            assert radii == pytest.approx(0.5, abs=1e-14)


def test_a_union_of_many():
    curves = [cr.Curve(**disc) for disc in discs(150, 1)]
    union, points = cr.Region(curves), np.random.default_rng(0).uniform(0, 12, (60, 2))
    turns, distances = winding_numbers(curves, points)
    assert (cr.contains(union, points) == (turns > 0))[distances > 0.01].all()
    halves = cr.Region(curves[::2]), cr.Region(curves[1::2])
    assert (halves[0] | halves[1]).area == pytest.approx(union.area, rel=1e-13)
    assert cr.Region(halves).area == pytest.approx(union.area, rel=1e-13)
