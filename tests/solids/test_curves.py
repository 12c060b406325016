"""Curves against composites."""

import numpy as np
import pytest

import cadroots as cr
from tests.support import shapes
from tests.support.composites import motion, random_blocks, random_composite, shift

Solid, line = cr.Solid, cr.Curve.line
PLATE = Solid.box((2, 2, 1)) - Solid.cylinder(0.5, 1)


@pytest.mark.parametrize("seed", range(10))
def test_membership_changes_at_the_contacts_and_nowhere_else(seed):
    rng = np.random.default_rng(seed)
    shape, holds = random_composite(rng, 2 + seed % 4)
    curves = cr.Curve.many(rng.uniform(-1.5, 1.5, (6, 4, 3)))
    found = cr.intersect(curves, shape)
    assert set(found.kinds) <= {"transversal"} and not found.overlaps
    for k, curve in enumerate(curves):
        t = found.params[found.index[:, 0] == k, 0]
        samples = np.r_[np.linspace(0, 1, 60), t - 1e-8, t + 1e-8]
        inside = np.array([holds(point) for point in curve.evaluate(samples)])
        assert (inside == inside[0] ^ (t.searchsorted(samples) % 2 == 1)).all()


@pytest.mark.parametrize("seed", range(8))
def test_lines_along_faces_meet_what_rays_do(seed):
    rng, matrix = np.random.default_rng(seed), motion(seed) if seed % 2 else np.eye(4)
    shape = random_blocks(rng, 2 + seed % 3)[0]
    directions = np.eye(3)[rng.integers(3, size=8)]
    origins = rng.integers(-2, 3, (8, 3)) - 5 * directions
    hits = cr.raycast(shape, origins, 10 * directions, all_hits=True, t_max=1)
    for k, (origin, direction) in enumerate(zip(origins, directions, strict=True)):
        curve = line(origin, origin + 10 * direction).transformed(matrix)
        found = cr.intersect(curve, shape.transformed(matrix))
        starts = sorted([*found.params[:, 0], *(overlap.a[0] for overlap in found.overlaps)])
        assert starts == pytest.approx(hits.t[hits.ray == k], abs=1e-8)


def test_overlaps_stop_at_a_hole_and_join_across_operands():
    top = line((-2, 0, 0.5), (2, 0, 0.5))
    found = cr.intersect(top, PLATE)
    assert len(found) == 0
    assert [o.a for o in found.overlaps] == [
        pytest.approx(t) for t in [(1 / 4, 3 / 8), (5 / 8, 3 / 4)]
    ]
    (whole,) = cr.intersect(PLATE | Solid.cylinder(0.5, 1), top).overlaps
    assert whole.a == () and whole.b == pytest.approx((0.25, 0.75))
    assert whole.points[[0, -1], 0] == pytest.approx([-1, 1])
    assert not cr.intersect(cr.Curve.circle((0, 0), 0.3).transformed(shift(0, 0, 0.5)), PLATE)
    (rim,) = cr.intersect(
        cr.Curve.circle((0, 0), 0.5).transformed(shift(0, 0, 0.5)), PLATE
    ).overlaps
    assert rim.a == (0, 1)


def test_kinds_and_certificates():
    pair = Solid.box(matrix=shift(-0.5, 0, 0)) | Solid.box(matrix=shift(0.5, 0, 0))
    for curve, shape, kinds, certified in [
        (line((-2, 0, 0), (2, 0, 0)), PLATE, ["transversal"] * 4, True),
        (line((0, 0, -1), (0, 0, 1)), pair, ["transversal"] * 2, False),
        (line((0, 0, 1), (0.75, 0, 0.25)), PLATE, ["corner"], False),
        (line((0.5, -0.3, 0), (0.5, 0.3, 0)), PLATE, ["tangent"], False),
    ]:
        found = cr.intersect(curve, shape)
        assert found.kinds.tolist() == kinds and set(found.certified) == {certified}


def test_tol_finds_near_misses_and_loses_no_thin_wall():
    wedge = Solid.sphere() & cr.Implicit.plane()
    passing = line((1 + 1e-5 - 0.3, 0, 0.3), (1 + 1e-5 + 0.3, 0, -0.3))
    assert not cr.intersect(passing, wedge) and len(cr.intersect(passing, wedge, tol=1e-4)) == 1
    shell = Solid.sphere() - Solid.sphere(0.999)
    assert len(cr.intersect(line((0, 0, 0), (2, 0, 0)), shell)) == 2
    assert len(cr.intersect(line((0, 0, 0), (2, 0, 0)), shell, tol=0.01)) == 1


def test_collections_pairs_traces_and_limits():
    down = line((0.7, 0.1, 2), (0.7, 0.1, -2))
    found = cr.intersect([PLATE, shapes.square()], [line((5, 5, 5), (6, 6, 6)), down], trace=True)
    assert found.index.tolist() == [[0, 1], [0, 1], [1, 1]]
    assert found.params[:, 2] == pytest.approx([3 / 8, 5 / 8, 1 / 2])
    assert np.isnan(found.params[:2, :2]).all() and found.trace.index.max() == 1
    pairs = cr.intersect_pairs([down, down], [Solid.sphere(0.1), PLATE])
    assert pairs.index.tolist() == [[1, 1], [1, 1]]
    with pytest.raises(cr.BudgetExceeded) as caught:
        cr.intersect(line((-2, 0, 0.5), (2, 0, 0.5)), PLATE, max_boxes=1)
    assert caught.value.partial.unvisited_index.tolist() == [[0, 0]] and not caught.value.partial


def test_plane_curves_stay_in_the_plane():
    tab = cr.Implicit("y = x", bounds=[(0, -1), (3, 1)]) - cr.Implicit("(x - 2)^2 + y^2 = 0.25")
    found = cr.intersect(line((-1, 0), (4, 0)), tab)
    assert found.points == pytest.approx(np.array([(0, 0), (1.5, 0), (2.5, 0), (3, 0)]))
