"""Rays in the plane against curves, judged by closed forms and by exact root isolation."""

import math
from fractions import Fraction

import flint
import numpy as np
import pytest
import trimesh

import cadroots as cr

CIRCLE = cr.Curve.circle((0, 0), 1)
SQUARE = cr.Curve.polyline([(0, 0), (1, 0), (1, 1), (0, 1)], closed=True)


def exact_hits(points, weights, origin, direction):
    """Return the sorted (t, s) at which the line meets a rational Bezier curve."""

    def exact(x):
        return flint.fmpq(*Fraction(x).as_integer_ratio())

    n, s = len(points) - 1, flint.fmpq_poly([0, 1])
    basis = [math.comb(n, i) * s**i * (1 - s) ** (n - i) * exact(w) for i, w in enumerate(weights)]
    x, y = (
        sum(b * (exact(p[k]) - exact(origin[k])) for b, p in zip(basis, points, strict=True))
        for k in (0, 1)
    )
    dx, dy = map(exact, direction)
    hits = []
    with flint.ctx.workprec(200):
        for root, _ in (x * dy - y * dx).complex_roots():
            if root.imag == 0 and 0 < root.real < 1:
                run, weight = (flint.arb_poly(p)(root.real) for p in (x * dx + y * dy, sum(basis)))
                hits.append((float(run / weight / (dx * dx + dy * dy)), float(root.real)))
    return sorted(hits)


@pytest.mark.parametrize("seed", range(12))
def test_hits_are_the_exact_roots(seed):
    rng = np.random.default_rng(seed)
    count, size = rng.integers(2, 12), 10.0 ** rng.choice([-120, -3, 0, 0, 5, 120])
    points, weights = size * rng.normal(size=(count, 2)), rng.uniform(0.2, 5, count)
    curve = cr.Curve(points, weights=weights, degree=count - 1)
    origins, directions = size * rng.normal(size=(40, 2)), rng.normal(size=(40, 2))
    # Half of the rays pass 1e-9 of the size beside a tangent.
    s = rng.random(20)
    directions[:20] = curve.derivative(s) / size
    origins[:20] = curve.evaluate(s) - size * (directions[:20] + 1e-9 * rng.normal(size=(20, 2)))
    hits = cr.raycast(curve, origins, directions, all_hits=True)
    first = cr.raycast(curve, origins, directions)
    for ray, line in enumerate(zip(origins, directions, strict=True)):
        if count == 2 and ray < 20:
            continue  # it runs beside the line, so its root is not determined to these digits
        truth = np.reshape([x for x in exact_hits(points, weights, *line) if x[0] > 0], (-1, 2))
        own = hits.ray == ray
        np.testing.assert_allclose(hits.t[own] / size, truth[:, 0] / size, atol=1e-9)
        np.testing.assert_allclose(hits.params[own, 0], truth[:, 1], atol=1e-9)
        assert first.first_t[ray] == min(hits.t[own], default=math.inf)
    assert hits.certified[hits.ray >= 20].all()


def test_a_circle_has_outward_normals_and_its_own_parameters():
    heights = np.linspace(-0.95, 0.95, 20)
    origins = np.column_stack([np.full(20, -3.0), heights])
    hits = cr.raycast(CIRCLE, origins, (2, 0), all_hits=True)
    half = np.sqrt(1 - heights**2)
    np.testing.assert_allclose(hits.t, np.ravel([3 - half, 3 + half], "F") / 2, atol=1e-14)
    np.testing.assert_allclose(hits.normals, hits.points, atol=1e-14)
    np.testing.assert_allclose(CIRCLE.evaluate(hits.params[:, 0]), hits.points, atol=1e-14)
    assert hits.certified.all()


@pytest.mark.parametrize(
    ("gap", "count"), [(-1e-12, 2), (-2e-16, 1), (0, 1), (2e-16, 1), (1e-12, 0)]
)
@pytest.mark.parametrize("angle", [0, 0.3, 2])
def test_a_graze_is_one_hit(gap, count, angle):
    normal = np.array([math.cos(angle), math.sin(angle)])
    along = normal[::-1] * (1, -1)
    hits = cr.raycast(CIRCLE, normal * (1 + gap) - 2 * along, along, all_hits=True)
    assert len(hits) == count and np.allclose(hits.t, 2, atol=1e-5)
    assert count == 2 or not hits.certified.any()


@pytest.mark.parametrize(
    ("origin", "direction", "expected", "certified"),
    [
        ((-1, -1), (1, 1), [1, 2], [False, False]),
        ((-1, 0), (1, 0), [1], [False]),
        ((0.5, 0), (1, 0), [0], [False]),
        ((-1, 1), (1, -1), [1], [False]),
        ((0, 0.5), (1, 0), [0, 1], [False, True]),
        ((-1, -0.5), (1, 0.5), [1, 2], [False, True]),
        ((2, 0), (1, 0), [], []),
    ],
)
def test_corners_and_edges_of_a_square(origin, direction, expected, certified):
    hits = cr.raycast(SQUARE, origin, direction, all_hits=True)
    np.testing.assert_allclose(hits.t, expected, atol=1e-13)
    assert hits.certified.tolist() == certified
    np.testing.assert_allclose(np.hypot(*hits.normals.T), 1)


def test_members_that_meet_on_the_ray_give_one_hit():
    lines = [cr.Curve.line((1, -1), (1, 2)), cr.Curve.line((0, -1), (3, 2)), cr.Implicit("x = 1")]
    hits = cr.raycast([*lines, cr.Implicit("x + y^2 = 4")], (-1, 0), (1, 0), all_hits=True)
    assert hits.t.round(12).tolist() == [2, 5] and hits.index.tolist() == [0, 3]
    assert hits.certified.tolist() == [False, True] and np.isnan(hits.params[1, 0])
    cross = cr.Curve.polyline([(0, -1), (2, 1), (2, 2), (0, 2), (0, 1), (2, -1)])
    assert len(cr.raycast(cross, (-1, 0), (1, 0), all_hits=True)) == 1


def test_a_ray_through_many_curves():
    walls = cr.Curve.many([[(x, -1), (x, 2)] for x in range(1000, 0, -1)])
    hits = cr.raycast(walls, (0, 0), (1, 0), all_hits=True)
    np.testing.assert_allclose(hits.t, np.arange(1, 1001), rtol=1e-15)
    assert cr.raycast(walls, (0, 0), (1, 0), t_min=10.5).index.tolist() == [989]


def test_regions_and_paths_are_targets():
    ring = cr.Region(CIRCLE) - cr.Region(cr.Curve.circle((0, 0), 0.5))
    hits = cr.raycast(ring, (-2, 0.1), (1, 0), all_hits=True)
    assert np.sign(hits.normals[:, 0]).tolist() == [-1, 1, -1, 1]
    path = trimesh.path.creation.rectangle([(0, 0), (2, 1)])
    assert cr.raycast(path, (1, 0.5), [(1, 0), (0, 1)]).first_t.tolist() == [1, 0.5]


def test_rays_and_curves_must_be_in_one_plane():
    flat = cr.Curve.line((1, -1, 0), (1, 1, 0))
    assert cr.raycast(flat, (0, 0.5, 0), (1, 0, 0)).points.tolist() == [[1, 0.5, 0]]
    with pytest.raises(cr.InputError, match="unless they lie in the plane z = 0"):
        cr.raycast(flat, (0, 0, 1), (1, 0, 0))
    with pytest.raises(cr.InputError, match=r"target\[1\].*outside the plane z = 0"):
        cr.raycast([flat, cr.Curve.line((1, -1, 0), (1, 1, 1))], (0, 0), (1, 0))
