import pickle
from fractions import Fraction

import numpy as np
import pytest
from geomdl import NURBS, BSpline, freeform, multi

import cadroots as cr
from tests.support import shapes


def random_surface(seed, offset=0.0):
    """Unclamped, with uneven and repeated knots."""
    rng = np.random.default_rng(seed)
    degrees = rng.integers(1, 5, 2)
    counts = degrees + rng.integers(3, 6, 2)
    knots = [np.sort(rng.uniform(-3, 7, n + p + 1)) for n, p in zip(counts, degrees, strict=True)]
    knots[0][degrees[0] + 2] = knots[0][degrees[0] + 1]
    weights = 10 ** rng.uniform(-2, 2, counts)
    return cr.Surface(rng.normal(size=(*counts, 3)) + offset, knots=knots, weights=weights)


@pytest.mark.parametrize("seed", range(6))
def test_evaluation_agrees_with_exact_arithmetic(seed):
    surface = random_surface(seed)
    low, high = np.transpose(surface.domain)
    params = np.vstack([np.random.default_rng(seed).uniform(low, high, (4, 2)), low, high])
    truth = np.array([shapes.exact_point(surface, *uv) for uv in params], float)
    assert np.abs(surface.evaluate(*params.T) - truth).max() < 1e-13


@pytest.mark.parametrize("offset", [0, 1e6])
def test_patch_corners_lie_within_their_error_bound_which_ignores_an_offset(offset):
    surface = random_surface(1, offset)
    patches, frame = surface._patches, surface._frame
    assert patches.error < 1e-14
    for net, ranges in zip(patches.nets, patches.ranges, strict=True):
        truth = shapes.exact_point(surface, *ranges[:, 0])
        for axis in range(3):
            local = (truth[axis] - Fraction(frame.origin[axis])) / Fraction(frame.unit)
            error = abs(Fraction(net[0, 0, axis]) / Fraction(net[0, 0, 3]) - local)
            assert error <= patches.error + patches.weight_error * patches.reach


def test_normals_of_a_sphere_are_its_points_at_the_poles_too():
    u, v = np.meshgrid(np.linspace(0, 1, 13), [0, 1e-12, 1e-7, 1e-4, 0.3, 0.5, 1])
    for sphere in shapes.sphere(), shapes.moved(shapes.sphere(), shapes.rotation(0)):
        assert np.abs(sphere.normal(u, v) - sphere.evaluate(u, v)).max() < 1e-5


def test_it_copies_its_input_and_pickles():
    points = np.arange(27, dtype=np.float32).reshape(3, 3, 3)
    surface = cr.Surface(points, degrees=1, holes=[cr.Curve.circle((0.5, 0.5), 0.2)])
    points[:] = 0
    for copy in surface, pickle.loads(pickle.dumps(surface)):
        assert copy.evaluate(1, 1).tolist() == [24, 25, 26]
        assert copy.keeps([0.5, 0.9], 0.5).tolist() == [False, True]
        assert not copy.control_points.flags.writeable
    assert surface.evaluate([], []).shape == (0, 3)


NET = np.zeros((3, 3, 3))


@pytest.mark.parametrize(
    ("points", "options", "message"),
    [
        (np.zeros((3, 3)), {}, "control_points must have shape"),
        (NET * np.nan, {}, "control_points must be finite"),
        (NET, {"degrees": (3, 1)}, "degrees and knots in u"),
        (NET, {"degrees": (1, 1, 1)}, "degrees must be a pair"),
        (NET, {"knots": ([0, 0, 0, 1, 1, 1], [0, 0, 1, 0, 1, 1])}, "in v.*non-decreasing"),
        (NET, {"weights": np.ones(9)}, "weights must have shape"),
        (NET, {"weights": np.eye(3)}, "weights.* is zero"),
        (NET, {"weights": 1 + 1e13 * np.eye(3)}, "weights differ by more than the limit"),
        (np.zeros((32, 2, 3)), {}, "limit of 30"),
        (NET, {"holes": [cr.Curve.line((0, 0), (1, 1))]}, r"holes\[0\] is not closed"),
        (NET, {"outlines": [[(0, 0), (1, 1)]]}, r"outlines\[0\] must be a 2D Curve"),
    ],
)
def test_bad_input_is_named(points, options, message):
    with pytest.raises(cr.InputError, match=message):
        cr.Surface(points, **options)


def test_parameters_outside_the_domain_are_refused():
    with pytest.raises(cr.InputError, match=r"v = 1\.5 is outside"):
        shapes.square().evaluate(0.5, 1.5)


def test_trims_follow_the_true_curves():
    sides = [((0.1, 0.1), (0.9, 0.1)), ((0.1, 0.9), (0.9, 0.1)), ((0.1, 0.9), (0.1, 0.1))]
    triangle = [cr.Curve.line(*side) for side in sides]
    surface = shapes.square(outlines=[triangle], holes=[cr.Curve.circle((0.3, 0.3), 0.125)])
    u, v = np.random.default_rng(0).random((2, 5000))
    inside = (u > 0.1) & (v > 0.1) & (u + v < 1) & (np.hypot(u - 0.3, v - 0.3) > 0.125)
    assert (surface.keeps(u, v) == inside).all()
    angle = np.linspace(0, 2 * np.pi, 41)
    for change, kept in (-1e-12, False), (0, True), (1e-12, True):
        rim = 0.3 + (0.125 + change) * np.array([np.cos(angle), np.sin(angle)])
        assert (surface.keeps(*rim) == kept).all()


def as_geomdl(surface):
    made = (BSpline if surface.weights is None else NURBS).Surface(normalize_kv=False)
    made.degree_u, made.degree_v = surface.degrees
    net = surface.control_points
    if surface.weights is not None:
        net = np.dstack([net * surface.weights[..., None], surface.weights])
    made.set_ctrlpts(net.reshape(-1, net.shape[2]).tolist(), *net.shape[:2])
    made.knotvector_u, made.knotvector_v = (knots.tolist() for knots in surface.knots)
    return made


@pytest.mark.parametrize("seed", range(3))
def test_geomdl_parameters_are_kept(seed):
    theirs = as_geomdl(random_surface(seed))
    ours = cr.adapt(theirs)
    assert np.array_equal(ours.domain, theirs.domain)
    for uv in np.random.default_rng(0).uniform(*np.transpose(ours.domain), (10, 2)):
        assert ours.evaluate(*uv) == pytest.approx(theirs.evaluate_single(uv.tolist()), abs=1e-12)


def geomdl_polyline(points):
    curve = BSpline.Curve()
    curve.degree, curve.ctrlpts = 1, points
    curve.knotvector = [0, *np.linspace(0, 1, len(points)), 1]
    return curve


def test_geomdl_trims_of_every_form():
    polygon = freeform.Freeform()
    polygon.evaluate(points=[[0.1, 0.1], [0.9, 0.1], [0.9, 0.9], [0.1, 0.9]])
    polygon.opt = ["reversed", 1]
    spline = geomdl_polyline([[0.2, 0.2], [0.4, 0.2], [0.3, 0.4], [0.2, 0.2]])
    container = multi.CurveContainer(
        geomdl_polyline([[0.6, 0.6], [0.8, 0.6], [0.7, 0.8]]),
        geomdl_polyline([[0.6, 0.6], [0.7, 0.8]]),
    )
    theirs = as_geomdl(shapes.square())
    theirs.trims = [polygon, spline, container]
    diagonal = [0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95]
    assert cr.adapt(theirs).keeps(diagonal, diagonal).tolist() == [0, 1, 0, 1, 0, 1, 0]


def test_an_unfinished_geomdl_surface_is_refused():
    with pytest.raises(cr.InputError, match="no control points"):
        cr.adapt(NURBS.Surface())
