"""`closest` against closed forms, exact roots and dense samples."""

import pickle
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
from flint import fmpq, fmpq_poly
from scipy.spatial import KDTree

import cadroots as cr
from tests.support import shapes
from tests.support.workloads import SURFACES, scribble

line, circle = cr.Curve.line, cr.Curve.circle
CUBE = [[-2] * 3, [2] * 3]


def assert_between(found, true, tol=1e-9, rounding=1e-15):
    """`rounding` is that of the test's own closed form."""
    assert (found.lower_bounds <= true + rounding).all() and (
        true <= found.distances + rounding
    ).all()
    assert (found.distances - found.lower_bounds <= tol).all()
    lengths = np.hypot.reduce(found.points - found.queries, axis=1)
    assert lengths == pytest.approx(found.distances, abs=tol)


def cloud(seed, count=200, dimension=3, size=2):
    return np.random.default_rng(seed).uniform(-size, size, (count, dimension))


def exact_distance(controls, weights, point):
    """The least distance to a rational Bezier curve, over the roots of its exact derivative."""
    t = fmpq_poly([0, 1])

    def exact(x):
        return fmpq(*Fraction(x).as_integer_ratio())

    rows = [
        [
            fmpq_poly([exact(w) * c])
            for c in (*(exact(x) - exact(p) for x, p in zip(row, point, strict=True)), 1)
        ]
        for row, w in zip(controls, weights, strict=True)
    ]
    while len(rows) > 1:
        rows = [[(1 - t) * a + t * b for a, b in zip(p, q, strict=True)] for p, q in pairwise(rows)]
    *offset, w = rows[0]
    square = sum(x * x for x in offset)
    roots = (square.derivative() * w - 2 * square * w.derivative()).complex_roots()
    places = [0, 1, *(float(z.real) for z, _ in roots if z.imag.is_zero())]
    return min(float(square(exact(s)) / w(exact(s)) ** 2) for s in places if 0 <= s <= 1) ** 0.5


@pytest.mark.parametrize("seed", range(12))
def test_curves_agree_with_exact_roots(seed):
    rng = np.random.default_rng(seed)
    controls = rng.uniform(-1, 1, (2 + seed, 2 + seed % 2))
    weights = 10 ** rng.uniform(-1, 1, len(controls)) if seed % 3 else np.ones(len(controls))
    curve, points = cr.Curve(controls, weights=weights), cloud(seed, 10, controls.shape[1])
    points[:3] = curve.evaluate(rng.random(3)) + points[:3] * [[1e-4], [1e-8], [1e-12]]
    found = cr.closest(curve, points)
    assert_between(found, [exact_distance(controls, weights, p) for p in points] * np.ones(10))
    assert curve.evaluate(found.params[:, 0]) == pytest.approx(found.points, abs=1e-13)


def torus_distance(p):
    return np.abs(np.hypot(np.hypot(p[:, 0], p[:, 1]) - 1, p[:, 2]) - 0.5)


def box_distance(beyond):
    return np.hypot.reduce(np.maximum(beyond, 0), axis=1) - np.minimum(beyond.max(axis=1), 0)


def polar(p):
    return np.column_stack([np.hypot(p[:, 0], p[:, 1]), p[:, 2]])


def sphere_distance(p):
    return np.abs(np.hypot.reduce(p, axis=1) - 1)


def tube_distance(p):
    return np.hypot(polar(p)[:, 0] - 1, np.maximum(abs(p[:, 2]) - 1, 0))


def cone_distance(p):
    along = (polar(p).sum(axis=1) / 2).clip(0, 1)
    return np.hypot.reduce(polar(p) - along[:, None], axis=1)


def capsule_distance(p):
    return sphere_distance(p - p[:, 2:].clip(-0.5, 0.5) * (0, 0, 1))


CLOSED_FORMS = {
    "circle": (circle((0, 0), 1), lambda p: np.hypot(polar(p)[:, 0] - 1, p[:, 2])),
    "sphere": (shapes.sphere(), sphere_distance),
    "torus": (shapes.torus(), torus_distance),
    "tube": (shapes.cylinder(), tube_distance),
    "cone": (shapes.cone(), cone_distance),
    "solid sphere": (cr.Solid.sphere(), sphere_distance),
    "solid box": (cr.Solid.box((1, 2, 3)), lambda p: box_distance(abs(p) - (0.5, 1, 1.5))),
    "solid cylinder": (cr.Solid.cylinder(1, 2), lambda p: box_distance(abs(polar(p)) - 1)),
    "solid capsule": (cr.Solid.capsule(1, 1), capsule_distance),
    "implicit sphere": (cr.Implicit.sphere(bounds=[[-1] * 3, [1] * 3]), sphere_distance),
    "implicit torus": (cr.Implicit.torus(minor_radius=0.5, bounds=CUBE), torus_distance),
    "implicit tube": (cr.Implicit.cylinder(bounds=[(-2, -2, -1), (2, 2, 1)]), tube_distance),
    "implicit cone": (cr.Implicit.cone(bounds=[(-2, -2, 0), (2, 2, 1)]), cone_distance),
    "implicit square": (
        cr.Implicit.plane(bounds=[(0, 0, 0), (1, 1, 1)]),
        lambda p: np.hypot.reduce(p - p.clip(0, (1, 1, 0)), axis=1),
    ),
}
DEGENERATE = [(0, 0, 0), (0, 0, 0.3), (0, 0, -1), (0, 0, 3), (1, 0, 0), (0.6, 0.8, 0), (1e-3, 0, 2)]


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_closed_forms_with_centres_axes_poles_and_edges(name):
    target, formula = CLOSED_FORMS[name]
    points = np.vstack([cloud(1, 60), DEGENERATE])
    found = cr.closest(target, points)
    assert_between(found, formula(points))
    assert formula(found.points) == pytest.approx(0, abs=1e-10)


@pytest.mark.parametrize("name", CLOSED_FORMS)
@pytest.mark.parametrize(("size", "offset"), [(1, 0), (1e-3, 10), (2.0**-150, 0), (1e6, 1e9)])
def test_rigid_motions_and_scaling(name, size, offset):
    target, formula = CLOSED_FORMS[name]
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = size * shapes.rotation(2), offset
    if isinstance(target, cr.Surface):
        target = shapes.moved(target, matrix[:3, :3], offset)
    else:
        target = target.transformed(matrix)
    points = np.vstack([cloud(2, 10), DEGENERATE[:3]])
    found = cr.closest(target, points @ matrix[:3, :3].T + offset)
    assert_between(found, size * formula(points), 1e-9 * size, 2e-15 * (size + offset))


@pytest.mark.parametrize("seed", range(8))
def test_no_sample_of_a_trimmed_surface_is_nearer_than_the_bound(seed):
    rng = np.random.default_rng(seed)
    rough = shapes.terrain(4 + seed % 3, seed, (2 + seed % 2, 3))
    holes = [circle(rng.uniform(0.1, 0.9, 2), 0.2) for _ in range(seed % 4)]
    outlines = [cr.Curve.polyline([(0, 0), (1, 0.1), (0.9, 1), (0.1, 0.8)], closed=True)] * (
        seed > 3
    )
    surface = cr.Surface(
        rough.control_points * (1, 1, 3),
        knots=rough.knots,
        weights=rough.weights,
        holes=holes,
        outlines=outlines,
    )
    rims = [loop.evaluate(np.linspace(*loop.domain, 2000)) for loop in holes + outlines]
    uv = np.vstack([np.mgrid[0:1:150j, 0:1:150j].reshape(2, -1).T, *rims])
    uv = uv[((uv >= 0) & (uv <= 1)).all(axis=1)]
    samples = surface.evaluate(*uv[surface.keeps(*uv.T)].T)
    found = cr.closest(surface, cloud(seed, 400, size=1.2))
    assert (KDTree(samples).query(found.queries)[0] >= found.lower_bounds).all()
    assert (found.distances - found.lower_bounds < 1e-9).all() and surface.keeps(
        *found.params.T
    ).all()
    assert surface.evaluate(*found.params.T) == pytest.approx(found.points, abs=1e-12)


def test_the_corner_where_two_holes_cross():
    plate = shapes.square(holes=[circle((0.35, 0.5), 0.25), circle((0.65, 0.5), 0.25)])
    found = cr.closest(plate, [(0.5, 0.6, 0), (0.51, 0.4, 1)])
    # A point within 64 ulps of a loop is on it.
    assert_between(found, np.array([0.1, np.linalg.norm([0.01, 0.1, 1])]), rounding=2**-45)
    assert found.params == pytest.approx(np.array([(0.5, 0.7), (0.5, 0.3)]), abs=1e-9)


@pytest.mark.parametrize("name", SURFACES)
def test_no_ray_hit_on_an_implicit_is_nearer_than_the_bound(name):
    text, half = SURFACES[name]
    shape = cr.Implicit(text, bounds=[(-half, -half, -half / 5), (half, half / 2, half)])
    hits = cr.raycast(shape, cloud(0, 50_000, size=half), cloud(1, 50_000), all_hits=True)
    found = cr.closest(shape, cloud(2, 60, size=1.3 * half))
    assert (KDTree(hits.points).query(found.queries)[0] >= found.lower_bounds).all()
    assert (found.distances - found.lower_bounds < 1e-9).all()
    assert (np.abs(shape.evaluate(found.points)) < 1e-9).all()
    assert found.points == pytest.approx(found.points.clip(*shape.bounds), abs=1e-9)


@pytest.mark.parametrize("tol", [None, 0, 0.1])
def test_point_inversion_is_accurate_at_any_tolerance(tol):
    rng = np.random.default_rng(0)
    curve, surface = cr.Curve(**scribble(30, 1)), shapes.terrain(7, 1)
    t = np.r_[rng.random(200), (curve.knots + 1e-11).clip(0, 1), curve.knots]
    found = cr.closest(curve, curve.evaluate(t), tol=tol)
    assert found.params[:, 0] == pytest.approx(t, abs=1e-13) and (found.distances < 1e-13).all()
    uv = np.vstack([rng.random((200, 2)), [(0.25 + 1e-11, 0.5), (0, 1), (0.5, 0.75 - 1e-11)]])
    for lift in 0, 1e-3:
        found = cr.closest(surface, surface.evaluate(*uv.T) + lift * surface.normal(*uv.T), tol=tol)
        assert found.params == pytest.approx(uv, abs=1e-9 if lift else 1e-13)


def test_a_mixed_collection():
    target = [
        cr.Curve.polyline([(5, 0), (6, 1), (7, 0)]),
        shapes.square(),
        cr.Solid.sphere(1).transformed(np.eye(4) + 9 * np.eye(4, k=3)),
        cr.Implicit("x = -3", bounds=[(-4, -1), (0, 1)]),
    ]
    found = cr.closest(target, [(6, 2, 0), (0.25, 0.5, 1), (9, 0, 3), (-4, 0.5, 7)])
    assert_between(found, np.array([1, 1, 2, 1]))
    assert found.index.tolist() == [0, 1, 2, 3] and found.points[3] == pytest.approx((-3, 0.5, 7))
    expected = [(1, np.nan), (0.25, 0.5), (np.nan, np.nan), (np.nan, np.nan)]
    assert found.params == pytest.approx(np.array(expected), nan_ok=True)
    assert "4 points" in repr(pickle.loads(pickle.dumps(found)))
    assert cr.closest(target[0], (6, 2)).points.tolist() == [[6, 1]]
    assert cr.closest(target[0], []).params.shape == (0, 1)


def test_workers_do_not_change_the_answer():
    curves, points = cr.Curve.many(cloud(0, 200, 2).reshape(50, 4, 2)), cloud(1, 20_000, 2)
    alone, together = (cr.closest(curves, points, workers=n) for n in (1, 3))
    assert np.array_equal(alone.params, together.params) and np.array_equal(
        alone.index, together.index
    )
    assert_between(
        alone, np.min([cr.closest(c, points).distances for c in curves], axis=0), rounding=1e-9
    )


@pytest.mark.parametrize(
    ("target", "points", "message"),
    [
        ([], (0, 0), "target is empty"),
        (shapes.square(holes=[circle((0.5, 0.5), 2)]), (0, 0), "target is empty"),
        (cr.Implicit("x^2 + y^2 + z^2 = 99", bounds=CUBE), (0, 0), "target is empty"),
        (circle((0, 0), 1), [(0, 0), (1, np.nan)], r"points\[1, 1\] is nan"),
        (circle((0, 0), 1), [(0, 0, 0, 0)], "shape"),
        (circle((0, 0), 1), (1e300, 0), "must lie within"),
        ([circle((0, 0), 1), cr.Implicit.sphere()], (0, 0), r"target\[1\]: an unbounded Implicit"),
        (cr.Mesh(np.eye(3), [[0, 1, 2]], print), (0, 0), "cannot measure to this Mesh"),
    ],
)
def test_bad_input_is_named(target, points, message):
    with pytest.raises(cr.InputError, match=message):
        cr.closest(target, points)


def test_what_is_not_settled_is_said(monkeypatch):
    with pytest.raises(cr.BudgetExceeded, match="time_limit") as error:
        cr.closest(circle((0, 0), 1), [(2, 0), (3, 0)], time_limit=0)
    assert error.value.partial.unvisited.tolist() == [0, 1]
    monkeypatch.setattr("cadroots.queries.distance.implicit.target._BOXES", (4000, 8000))
    whisker = cr.Implicit("x^2 + y^2", bounds=CUBE)
    with pytest.raises(cr.BudgetExceeded, match="raise tol") as error:
        cr.closest(whisker, (0.3, 0.4, 0))
    assert 0.49 < error.value.partial.lower_bounds[0] <= 0.5
    monkeypatch.undo()
    assert_between(cr.closest(whisker, (0.3, 0.4, 0), tol=1e-3), 0.5, 1e-3)
