"""Nearest points on equations that are not polynomial, against closed forms and sampling."""

import numpy as np
import pytest

import cadroots as cr

BOX = [(-2, -2, -2), (2, 2, 2)]
POINTS = np.random.default_rng(0).uniform(-2.5, 2.5, (16, 3))
RADII, ACROSS = np.linalg.norm(POINTS, axis=1), np.hypot(*POINTS[:, :2].T)
BEYOND = np.abs(POINTS) - 1
TO_CUBE = np.linalg.norm(BEYOND.clip(0), axis=1) - BEYOND.max(axis=1).clip(max=0)
TO_DOME = np.where(POINTS[:, 2] > 0, abs(RADII - 1), np.hypot(ACROSS - 1, POINTS[:, 2]))
TO_DISC = np.hypot((ACROSS - 1).clip(0), POINTS[:, 2])


def check(near, exact):
    assert (near.lower_bounds <= exact + 1e-14).all() and (exact <= near.distances + 1e-10).all()
    assert (near.distances - near.lower_bounds).max() <= 1e-10 * 48**0.5


@pytest.mark.parametrize(
    ("text", "exact"),
    [
        ("sqrt(x^2 + y^2 + z^2) = 1", abs(RADII - 1)),
        ("log(x^2 + y^2 + z^2)^2", abs(RADII - 1)),
        ("1/(x^2 + y^2 + z^2) = 1", abs(RADII - 1)),
        ("max(abs(x), abs(y), abs(z)) = 1", TO_CUBE),
        ("2*z = 2*sqrt(1 - x^2 - y^2)", TO_DOME),
        ("z + 0*max(9, sqrt(1 - x^2 - y^2))", TO_DISC),
        ("max(sqrt(x^2 + y^2 + z^2) - 1, -z)", np.minimum(TO_DOME, TO_DISC)),
    ],
)
def test_distances_agree_with_closed_forms_after_a_rigid_motion(text, exact):
    shape = cr.Implicit(text, bounds=BOX)
    near = cr.closest(shape, POINTS)
    check(near, exact)
    np.testing.assert_allclose(np.linalg.norm(near.points - POINTS, axis=1), near.distances)
    motion = np.eye(4)
    motion[:3, :3], motion[:3, 3] = np.linalg.qr(POINTS[:3])[0], POINTS[3]
    moved = POINTS[:4] @ motion[:3, :3].T + motion[:3, 3]
    check(cr.closest(shape.transformed(motion), moved, tol=6e-10), exact[:4])


@pytest.mark.parametrize(
    ("text", "function"),
    [
        ("y = sin(7*x)*x", lambda x: np.sin(7 * x) * x),
        ("y = tan(x)", np.tan),
        ("y = sin(x - y + y)", np.sin),
        ("y = sin(3*x)/x", lambda x: np.sin(3 * x) / x),
    ],
)
def test_a_graph_within_walls_agrees_with_dense_samples(text, function):
    x = np.linspace(-2, 2, 400_000)
    samples = np.column_stack([x, function(x)])[abs(function(x)) <= 2]
    near = cr.closest(cr.Implicit(text, bounds=[(-2, -2), (2, 2)]), POINTS[:, :2])
    sampled = np.array([np.hypot(*(samples - p).T).min() for p in POINTS[:, :2]])
    assert (near.lower_bounds <= sampled).all() and (abs(near.points) <= 2 + 1e-14).all()
    np.testing.assert_allclose(near.distances, sampled, atol=2e-4)
    np.testing.assert_allclose(function(near.points[:, 0]), near.points[:, 1], atol=1e-12)


def test_a_place_of_zero_over_zero_is_not_taken_for_the_shape():
    sinc = cr.Implicit("z = sin(sqrt(x^2 + y^2))/sqrt(x^2 + y^2)", bounds=BOX)
    r = np.linspace(0.01, 1, 200_000)
    exact = np.hypot(r - 0.5, np.sin(r) / r - 1.8).min()
    assert cr.closest(sinc, (0.3, 0.4, 1.8)).distances == pytest.approx([exact], abs=1e-9)


def test_a_logarithm_reaches_down_its_asymptote_unless_it_is_cancelled():
    shapes = (
        cr.Implicit(f"y = {x}", bounds=[(-50, -50), (50, 50)]) for x in ("log(x)", "x*log(x)")
    )
    steep, cancelled = (cr.closest(shape, (-1, -40)).distances[0] for shape in shapes)
    x = np.linspace(0.1, 1, 100_000)
    assert steep == pytest.approx(1)
    assert cancelled == pytest.approx(np.hypot(x + 1, x * np.log(x) + 40).min())


def test_the_edge_of_a_square_root_is_not_left_out_with_a_pole_that_crosses_it():
    two_points = cr.Implicit("(sqrt(x - 0.3) + (y^2 - 1)^2)/(y - 0.5)", bounds=[(-2, -2), (2, 2)])
    near = cr.closest(two_points, [(1, 0.01), (1, -0.25)])
    assert near.distances == pytest.approx(np.hypot(0.7, [0.99, 0.75]), abs=1e-9)


@pytest.mark.parametrize("factor", ["1e-200", "1e200"])
def test_the_scale_of_the_equation_does_not_matter(factor):
    check(cr.closest(cr.Implicit(f"{factor}*sin(x - 0.25)", bounds=BOX), (1, 0, 0)), 0.75)


def test_members_compete_and_an_empty_shape_is_named():
    walls = [cr.Implicit(f"exp(x - {k}) = 1", bounds=BOX) for k in (-1, 1, 3)]
    near = cr.closest(walls, [(-0.5, 0, 0), (0.75, 0, 0)])
    assert near.index.tolist() == [0, 1] and near.distances == pytest.approx([0.5, 0.25])
    with pytest.raises(cr.InputError, match="empty"):
        cr.closest(walls[2], (0, 0, 0))
