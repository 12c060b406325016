"""`distance` against closed forms, `intersect` and dense samples."""

import pickle

import numpy as np
import pytest
from scipy.spatial import KDTree

import cadroots as cr
from tests.support import shapes
from tests.support.distances import ISOLATED, MEETING, VALLEYS, circle, line


@pytest.mark.parametrize("name", VALLEYS | ISOLATED)
def test_closed_forms_in_either_order(name):
    a, b, true = (VALLEYS | ISOLATED)[name]
    for gap in cr.distance(a, b), cr.distance(b, a):
        # The shapes themselves are rounded by about this much.
        assert gap.lower_bound - 1e-15 <= true <= gap.distance + 1e-15
        assert gap.distance - gap.lower_bound < 1e-9
        assert np.linalg.norm(gap.points[0] - gap.points[1]) == pytest.approx(true, abs=1e-12)


@pytest.mark.parametrize("tol", [None, 0.1])
@pytest.mark.parametrize("name", MEETING)
def test_shapes_that_meet_give_zero(name, tol):
    gap = cr.distance(*MEETING[name], tol=tol)
    assert gap.distance == gap.lower_bound == 0
    assert gap.points[0] == pytest.approx(gap.points[1], abs=1e-12)


def random_shape(rng, kind):
    """Return a curve, a surface or a trimmed surface, and dense samples of it."""
    offset = rng.normal(size=3)
    if kind == 0:
        count = rng.integers(4, 9)
        curve = cr.Curve(
            rng.normal(size=(count, 3)) + offset, degree=3, weights=rng.uniform(0.3, 3, count)
        )
        return curve, curve.evaluate(np.linspace(0, 1, 5000))
    rough = shapes.moved(
        shapes.terrain(4, rng.integers(99)), shapes.rotation(rng.integers(99)), offset
    )
    holes = [circle(rng.uniform(0.1, 0.9, 2), 0.3) for _ in range(2 * (kind - 1))]
    surface = cr.Surface(rough.control_points, weights=rough.weights, holes=holes)
    uv = np.mgrid[0:1:70j, 0:1:70j].reshape(2, -1)
    return surface, surface.evaluate(*uv[:, surface.keeps(*uv)])


@pytest.mark.parametrize("seed", range(36))
def test_no_samples_are_nearer_than_the_bound(seed):
    rng = np.random.default_rng(seed)
    (a, on_a), (b, on_b) = random_shape(rng, seed % 3), random_shape(rng, seed // 3 % 3)
    gap = cr.distance(a, b)
    assert KDTree(on_a).query(on_b)[0].min() >= gap.lower_bound >= gap.distance - 1e-9
    assert cr.closest(a, on_b).distances.min() >= gap.lower_bound
    cut = 1 if isinstance(a, cr.Curve) else 2
    for shape, params, point in zip((a, b), np.split(gap.params, [cut]), gap.points, strict=True):
        assert shape.evaluate(*params) == pytest.approx(point, abs=1e-12)
        assert isinstance(shape, cr.Curve) or shape.keeps(*params)
    if cut == 1:
        assert (gap.distance == 0) == bool(cr.intersect(a, b))


def test_collections_name_their_members():
    posts = [line((x, 1), (x, 2 + x)) for x in range(50)]
    gap = cr.distance(posts, [circle((99, 0), 1), line((20.25, 1.5), (20.5, 1.5))])
    assert gap.index == (20, 1) and gap.params == pytest.approx([0.5 / 21, 0])
    assert gap.points == pytest.approx(np.array([(20, 1.5), (20.25, 1.5)]))
    assert repr(pickle.loads(pickle.dumps(gap))).startswith("Gap: 0.25")


@pytest.mark.parametrize("size", [1e-250, 1e-40, 1e40, 1e250])
def test_any_scale(size):
    gap = cr.distance(circle((0, 0), size), circle((3 * size, 4 * size), size))
    assert 3 - 1e-9 < gap.lower_bound / size <= 3 <= gap.distance / size < 3 + 1e-9
    gap = cr.distance(line((0, 0), (0, size)), line((-1, -1), (1, -1)))
    assert gap.lower_bound <= 1 and gap.distance <= 1 + 1e-9 * max(size, 1)


def test_bad_input_is_named():
    for other, message in (
        ([], "b is empty"),
        (cr.Implicit.sphere(), "cannot measure to this Implicit"),
    ):
        with pytest.raises(cr.InputError, match=message):
            cr.distance(circle((0, 0), 1), other)


def test_a_search_that_does_not_close_says_what_it_knows(monkeypatch):
    monkeypatch.setattr("cadroots.queries.distance.gap.MOST_EFFORT", 1e8)
    with pytest.raises(cr.BudgetExceeded, match="raise tol") as error:
        cr.distance(circle((0, 0, 0), 1), shapes.torus())
    assert 0.4 < error.value.partial.lower_bound < 0.5 <= error.value.partial.distance
    assert cr.distance(circle((0, 0, 0), 1), shapes.torus(), tol=0.05).distance == pytest.approx(
        0.5
    )
