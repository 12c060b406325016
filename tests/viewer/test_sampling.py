import numpy as np
import pytest

import cadroots as cr
from cadroots_pyvista.chart import ticks
from cadroots_pyvista.sampling import chained, sample_curve


def distances(points, line):
    """Return each point's distance from the joined segments of a polyline."""
    starts, steps = line.points[line.joined], np.diff(line.points, axis=0)[line.joined[:-1]]
    offsets = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))[:, None] - starts
    shares = (offsets * steps).sum(axis=2) / np.maximum((steps**2).sum(axis=1), 1e-300)
    return np.linalg.norm(offsets - shares.clip(0, 1)[..., None] * steps, axis=2).min(axis=1)


@pytest.mark.parametrize("seed", range(12))
def test_polyline_stays_near_the_curve_whatever_the_weights(seed):
    rng = np.random.default_rng(seed)
    degree = int(rng.integers(2, 8))
    weights = 10.0 ** rng.uniform(-seed / 2, seed / 2, degree + 3)
    curve = cr.Curve(rng.random((degree + 3, 2 + seed % 2)), degree=degree, weights=weights)
    crowded = np.unique(curve.knots)[:, None] + np.outer((-1, 1), np.logspace(-14, -1, 60)).ravel()
    params = np.concatenate([np.linspace(0, 1, 500), crowded.ravel().clip(0, 1)])
    assert distances(curve.evaluate(params), sample_curve(curve, 1e-4)).max() < 3e-4


def test_samples_go_where_the_curve_bends():
    hairpin = sample_curve(cr.Curve([(0, 0), (10, 0.1), (0, 0.2)]), 1e-4)
    assert (np.abs(hairpin.params - 0.5) < 0.1).mean() > 0.3
    assert len(sample_curve(cr.Curve.polyline([(0, 0), (1, 0), (1, 1)])).points) == 3


def test_a_jump_is_not_bridged():
    curve = cr.Curve([(0, 0), (1, 0), (1, 1), (2, 1)], degree=1, knots=[0, 0, 1, 1, 2, 2])
    line = sample_curve(curve)
    assert distances(np.array([(1, 0.5)]), line) == pytest.approx(0.5)
    assert distances(np.array([(0.99, 0), (1.01, 1)]), line).max() < 1e-12


def test_chaining_adds_no_point_and_loses_none():
    rng = np.random.default_rng(0)
    curves = [
        cr.Curve(
            rng.random((4, 2)) + np.array([2 * i, 0]),
            degree=2,
            knots=np.arange(7) if i % 30 == 0 else [3, 3, 3, 4, 7, 7, 7],
            weights=rng.uniform(0.5, 2, 4) * (-1) ** i,
        )
        for i in range(60)
    ]
    *unclamped, chain = chained(curves)
    assert unclamped == curves[::30]
    line = sample_curve(chain, 1e-3)
    points = [c.evaluate(np.linspace(3, 7, 5)) for c in curves if c not in unclamped]
    assert distances(np.concatenate(points), line).max() < 3e-3
    middles = (line.points[:-1] + line.points[1:])[line.joined[:-1], 0] / 2
    assert (middles % 2 < 1).all() and (~line.joined).sum() == 58


def test_a_tiny_window_is_filled_with_few_samples():
    spot = np.array([np.cos(1), np.sin(1), 0])
    line = sample_curve(cr.Curve.circle((0, 0), 1), 1e-12, spot + np.array([[-1e-8], [1e-8]]))
    assert len(line.points) < 40
    assert distances(spot[None], line) < 1e-12
    assert np.linalg.norm(line.points - spot, axis=1).min() < 4e-8


def test_ticks_far_from_the_origin_count_from_an_offset():
    values, labels, offset = ticks(1e9 - 0.25, 1e9 + 0.25, 5)
    assert offset == "1000000000"
    assert labels == ["-0.2", "-0.1", "0", "0.1", "0.2"]
    assert values - 1e9 == pytest.approx([-0.2, -0.1, 0, 0.1, 0.2], abs=1e-6)
