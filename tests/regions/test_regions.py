"""Making regions, cells, clipping, joining and measuring."""

import pickle

import numpy as np
import pytest
import trimesh
from scipy.special import ellipe

import cadroots as cr
from tests.support.outlines import assert_closed, box, circle, polygon, sampled
from tests.support.workloads import scribble

line = cr.Curve.line


def slot():
    """Two lines and two half circles, of area 8 + pi."""
    arcs = [cr.Curve.arc((x, 0), 1, t, t + np.pi) for x, t in ((2, -np.pi / 2), (-2, np.pi / 2))]
    return [line((-2, -1), (2, -1)), arcs[0], line((2, 1), (-2, 1)), arcs[1]]


def shuffled(curves, seed):
    rng = np.random.default_rng(seed)
    return [
        curves[k].reversed() if rng.random() < 0.5 else curves[k]
        for k in rng.permutation(len(curves))
    ]


@pytest.mark.parametrize("seed", range(6))
def test_unordered_curves(seed):
    region = cr.Region(
        shuffled([*slot(), *box(-1, -0.5, 1, 0.5).split([1, 2, 3])], seed), fill="evenodd"
    )
    assert region.area == pytest.approx(6 + np.pi, rel=1e-14) and len(region.loops) == 2
    assert_closed(region)
    assert cr.Region(shuffled(slot(), seed)).area == pytest.approx(8 + np.pi, rel=1e-14)


def test_both_fill_rules_on_a_pentagram():
    star = polygon(*[(np.cos(t), np.sin(t)) for t in np.arange(5) * 0.8 * np.pi])
    inner = np.cos(0.4 * np.pi) / np.cos(0.2 * np.pi)
    whole, middle = 5 * inner * np.sin(0.2 * np.pi), 2.5 * inner**2 * np.sin(0.4 * np.pi)
    assert cr.Region(star).area == pytest.approx(whole, rel=1e-14)
    assert cr.Region(star, fill="evenodd").area == pytest.approx(whole - middle, rel=1e-14)
    assert [cell.area for cell in cr.regions(star)] == pytest.approx(
        [middle] + [(whole - middle) / 5] * 5
    )


@pytest.mark.parametrize(("size", "offset"), [(1e-60, 0), (1e-3, 1e3), (1, 1e9), (1e60, 0)])
def test_any_scale_and_place(size, offset):
    matrix = [[size, 0, offset], [0, size, offset], [0, 0, 1]]
    a, b = (cr.Region([c.transformed(matrix) for c in x]) for x in (slot(), [circle((3, 0), 1)]))
    lens = 2 * np.pi / 3 - 3**0.5 / 2
    assert (a & b).area / size**2 == pytest.approx(lens, rel=1e-14 + 1e-14 * offset / size)


def test_unclamped_splines_jumps_and_trimesh_paths():
    corners = [(1, 1), (-1, 1), (-1, -1), (1, -1)]
    periodic = cr.Curve([*corners, *corners[:2]], degree=2, knots=range(9))
    assert cr.Region(periodic).area == pytest.approx(2 + 4 / 3)  # a square and four parabolic caps
    rings = [box(0, 0, 1, 1).control_points, box(2, 0, 4, 1).control_points]
    both = cr.Curve(np.vstack(rings), degree=1, knots=[0, 0, 1, 2, 3, 4, 4, 5, 6, 7, 8, 8])
    assert cr.Region(both).area == 3
    assert cr.Region(trimesh.path.creation.circle(2)).area == pytest.approx(4 * np.pi)
    assert cr.Region(circle((0, 0, 0), 1)).area == pytest.approx(np.pi)


def test_a_gap_is_named_or_closed():
    curves = [cr.Curve.polyline([(0, 0), (4, 0), (4, 3)]), line((4, 3.002), (0, 0))]
    with pytest.raises(cr.InputError, match=r"gap of 0.002 from \(4, 3\) to \(4, 3.002\)"):
        cr.Region(curves)
    closed = cr.Region(curves, tol=0.01)
    assert closed.area == pytest.approx(6, abs=0.005)
    assert_closed(closed)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"curves": circle((0, 0, 1), 1)}, "z = 0"),
        ({"curves": cr.Solid.box()}, "only curves"),
        ({"curves": circle((0, 0), 1e200)}, "largest coordinate"),
        ({"curves": [], "fill": "even"}, "fill"),
        ({"curves": [], "tol": -1}, "tol"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(cr.InputError, match=message):
        cr.Region(**arguments)


def test_what_encloses_nothing_is_empty():
    for curves in [], line((1, 1), (1, 1)), [line((0, 0), (1, 2)), line((1, 2), (0, 0))]:
        empty = cr.Region(curves)
        assert not empty and empty.area == 0 and empty.loops == cr.regions(curves) == []
        assert (
            cr.contains(empty, (0, 0)).tolist() == [False] and empty.clip(circle((0, 0), 1)) == []
        )


def test_cells_with_islands_bridges_and_loose_ends():
    grid = [line((k, -1), (k, 5)) for k in (0, 4, 6)] + [line((-1, k), (7, k)) for k in (0, 4)]
    cells = cr.regions(
        [*grid, circle((2, 2), 1), circle((2, 2), 0.5), line((3, 2), (4, 2)), line((5, 1), (5, 2))]
    )
    assert [cell.area for cell in cells] == pytest.approx(
        [16 - np.pi, 8, 0.75 * np.pi, 0.25 * np.pi]
    )
    assert [len(cell.loops) for cell in cells] == [2, 1, 2, 1]


@pytest.mark.parametrize("seed", range(4))
def test_a_curve_has_a_cell_for_each_crossing(seed):
    curve = cr.Curve(**scribble(60, seed))
    cells = cr.regions(curve)
    assert len(cells) == len(cr.self_intersect(curve)) > 0  # by Euler's formula
    assert cr.Region(cells).area == pytest.approx(sum(cell.area for cell in cells))


def test_the_boundary_is_inside():
    ring = pickle.loads(pickle.dumps(cr.Region(circle((0, 0), 2)) - cr.Region(circle((0, 0), 1))))
    angles = np.r_[np.arange(8) * np.pi / 4, np.random.default_rng(0).uniform(0, 7, 50)]
    for radius, inside in {0: 0, 1 - 1e-8: 0, 1: 1, 1.5: 1, 2: 1, 2 + 1e-8: 0, 1e200: 0}.items():
        points = radius * np.column_stack([np.cos(angles), np.sin(angles)])
        assert (cr.contains(ring, points) == inside).all()
    assert cr.contains(box(0, 0, 1, 1), [(0, 0), (-1, 0), (-1, 1), (1, 0.5)]).tolist() == [
        1,
        0,
        0,
        1,
    ]
    with pytest.raises(cr.InputError, match="shape"):
        cr.contains(ring, [(0, 0, 0)])


def test_clip_keeps_parameters_and_the_boundary():
    frame = cr.Region(box(0, 0, 4, 4)) - cr.Region(circle((2, 2), 1))
    curves = {
        line((-1, 2), (9, 2), name="across"): [(0.1, 0.2), (0.4, 0.5)],
        line((-1, 3), (9, 3), name="tangent to the hole"): [(0.1, 0.5)],
        line((-4, 0), (4, 0), name="along an edge"): [(0.5, 1)],
        line((-1, 1), (1, -1), name="past a corner"): [],
        line((-1, -1), (1, 1), name="through a corner"): [(0.5, 1)],
        circle((2, 2), 1, name="the rim"): [(0, 1)],
        circle((9, 9), 1, name="outside"): [],
    }
    pieces = frame.clip(list(curves))
    assert [piece.name for piece in pieces] == [c.name for c, own in curves.items() for _ in own]
    assert np.allclose(
        [piece.domain for piece in pieces], [x for own in curves.values() for x in own]
    )


@pytest.mark.parametrize("seed", range(6))
def test_join_keeps_the_shape(seed):
    rng = np.random.default_rng(seed)
    tail = cr.Curve(
        [(5, 0), (6, 2), (7, -1), (8, 1), (9, 0)], degree=3, weights=rng.uniform(0.5, 2, 5)
    )
    curves = [
        *slot(),
        tail,
        cr.Curve([(9, 0), (10, 3), (11, 0), (12, 1)], degree=2),
        line((12, 1), (12, 5)),
    ]
    closed, opened = sorted(cr.join(shuffled(curves, seed)), key=lambda curve: curve.degree)
    assert closed.length() == pytest.approx(8 + 2 * np.pi, rel=1e-14)
    assert closed.control_points[0].tolist() == closed.control_points[-1].tolist()
    assert opened.domain == (0, 3) and opened.length() == pytest.approx(
        sum(c.length() for c in curves[4:])
    )
    assert (
        cr.closest([closed, opened], np.vstack([sampled(c) for c in curves])).distances.max()
        < 1e-13
    )


def test_join_stops_at_branches_and_keeps_shared_labels():
    arms = [line((0, 0, 0), tip, layer="a") for tip in np.eye(3)]
    chains = cr.join([*arms, line((1, 1, 0), (1, 1e-9, 0), layer="a", name="b")])
    assert [(c.length(), c.layer, c.name) for c in chains] == [
        (2, "a", None),
        (1, "a", None),
        (1, "a", None),
    ]
    assert len(cr.join([line((0, 0), (1, 0)), line((1.01, 0), (2, 0))])) == 2
    assert len(cr.join([line((0, 0), (1, 0)), line((1.01, 0), (2, 0))], tol=0.1)) == 1
    assert cr.join([]) == []


def test_a_long_chain_of_uneven_weights():
    (chain,) = cr.join([cr.Curve([(k, 0), (k + 1, 0)], weights=[1, 3]) for k in range(300)])
    assert chain.length() == pytest.approx(300) and chain.evaluate(150.5) == pytest.approx(
        (150.75, 0)
    )


def test_lengths():
    expected = {
        circle((1e6, 0, 3), 2): 4 * np.pi,
        cr.Curve.ellipse((0, 0), 100, 1): 400 * ellipe(1 - 1e-4),
        cr.Curve([(0, 0), (0.5, 0), (1, 1)]): 5**0.5 / 2 + np.arcsinh(2) / 4,
        cr.Curve([(3, -3), (-1, 3), (-1, -3), (3, 3)]): 2 * (13**1.5 - 8) / 9,  # with a cusp
        cr.Curve([(0, 0), (2, 0), (0, 0)]): 2,
        cr.Curve([(0, 0), (1, 0), (5, 0)], weights=[1, 1e8, 1e-3]): 5,
        line((0, 0), (3e200, 4e200)): 5e200,
        line((1, 1), (1, 1)): 0,
    }
    assert [curve.length() for curve in expected] == pytest.approx(
        list(expected.values()), rel=1e-13
    )


def test_reversed():
    rng = np.random.default_rng(0)
    curve = cr.Curve.from_homogeneous(
        rng.uniform(1, 2, (7, 3)), knots=np.sort(rng.random(11)), name="a"
    )
    back, t = curve.reversed(), np.linspace(*curve.domain, 9)
    assert (back.domain, back.name) == (curve.domain, "a")
    assert back.evaluate(t[::-1]) == pytest.approx(curve.evaluate(t), abs=1e-13)
