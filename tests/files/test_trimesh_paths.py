"""trimesh paths in curve queries, against closed forms."""

import math

import numpy as np
import pytest
from scipy.interpolate import BSpline as ExactSpline
from trimesh.path import Path2D, Path3D
from trimesh.path.entities import Arc, Bezier, BSpline, Entity, Line, Text

import cadroots as cr
from tests.support.drawings import assert_near, assert_on_ellipse, ends, samples

POINTS = np.array([(0, 0), (1, 2), (3, 2), (4, -1), (6, 0)], float)


def path_of(entities, vertices):
    return (Path2D if len(vertices[0]) == 2 else Path3D)(entities, vertices, process=False)


def test_parameters_of_lines_beziers_and_splines():
    knots = [2, 3, 5, 6, 7, 9, 10, 11]
    entities = [Line([3, 1, 0], layer="cut"), Bezier([0, 1, 2]), BSpline(range(5), knots)]
    line, bezier, spline = cr.adapt(path_of(entities, POINTS))
    assert_near(line.evaluate([0, 1, 1.5, 2]), [(4, -1), (1, 2), (0.5, 1), (0, 0)])
    assert line.layer == "cut"
    assert_near(bezier.evaluate([0, 0.5, 1]), [(0, 0), (1.25, 1.5), (3, 2)])
    assert_near(samples(spline), ExactSpline(knots, POINTS, 2)(np.linspace(5, 9, 101)))


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("closed", [False, True])
@pytest.mark.parametrize("seed", range(10))
def test_planted_arcs(dimension, closed, seed):
    rng = np.random.default_rng(seed)
    scale = 10.0 ** rng.choice([-170, 0, 170])
    major, minor = (
        3 * np.linalg.qr(rng.normal(size=(dimension, 2)))[0].T * rng.choice([-1, 1], (2, 1))
    )
    center, sweep = rng.normal(size=dimension), rng.uniform(0.5, 6)
    angles = np.array([[0], [sweep * rng.uniform(0.1, 0.9)], [sweep]])
    points = (center + major * np.cos(angles) + minor * np.sin(angles)) * scale
    (arc,) = cr.adapt(path_of([Arc([0, 1, 2], closed=closed)], points))
    found = assert_on_ellipse(samples(arc) / scale, center, major, minor)
    assert arc.domain == (0, 1)
    assert_near(found[[0, -1]], [0, math.tau if closed else sweep])


def test_a_nearly_straight_arc_keeps_its_points():
    points = [[-1, 0], [0, 1e-14], [1, 0]]
    (arc,) = cr.adapt(path_of([Arc([0, 1, 2])], points))
    np.testing.assert_allclose(samples(arc, 3), points, rtol=1e-14, atol=1e-28)


def test_an_open_arc_with_equal_ends_is_the_whole_circle():
    (circle,) = cr.adapt(path_of([Arc([0, 1, 2])], [(3, 0), (-1, 0), (3, -4e-16)]))
    assert_near(assert_on_ellipse(samples(circle), (1, 0), (2, 0), (0, 2))[-1], math.tau)
    assert_near(*ends(circle), 0)


@pytest.mark.parametrize("height", [[], [0.1]])
def test_every_query_indexes_entities_past_text(height):
    vertices = [[*point, *height] for point in [(5, 0), (0, 5), (-5, 0), (-9, 3), (9, 3)]]
    path = path_of([Text(0, "label"), Arc([0, 1, 2], closed=True), Line([3, 4])], vertices)
    own = cr.self_intersect(path)
    assert own.index.tolist() == [[1, 2], [1, 2]]
    assert_near(own.points, [[4, 3, *height], [-4, 3, *height]])
    assert own.certified.all()
    probe = cr.Curve.line([3, 0, *height], [3, 9, *height])
    assert cr.intersect(probe, path).index.tolist() == [[0, 1], [0, 2]]
    assert_near(cr.intersect_pairs(path, [probe] * 3).points[:, 1], [4, 3])


@pytest.mark.parametrize(
    "entity, cause",
    [
        (Arc([0, 1, 5]), "collinear"),
        (Arc([0, 0, 1], closed=True), "not distinct"),
        (Arc([0, 1]), "three finite points"),
        (Line([0, 9]), "indices of the 6 vertices"),
        (Line([0]), "at least 2"),
        (BSpline([0, 1, 2], [0, 1]), "too few"),
    ],
)
def test_bad_entities_are_named(entity, cause):
    path = path_of([Line([0, 1]), entity], [*POINTS, (3, 6)])
    with pytest.raises(cr.InputError, match=f"entity 1 .*{cause}"):
        cr.adapt(path)


def test_unknown_entities_are_not_dropped_silently():
    class Spiral(Entity):
        pass

    with pytest.warns(cr.GeometryWarning, match="1 Spiral"):
        assert cr.adapt(path_of([Spiral([0, 1])], POINTS)) == [None]
