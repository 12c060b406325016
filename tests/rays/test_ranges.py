"""A range of t for each ray, on every kind of target."""

import math

import numpy as np
import pytest
import trimesh

import cadroots as cr
from tests.support import shapes

TARGETS = {
    "implicit": cr.Implicit.sphere,
    "solid": cr.Solid.sphere,
    "surface": shapes.sphere,
    "mesh": lambda: trimesh.creation.box((2, 2, 2)),
    "curve": lambda: cr.Curve.circle((0, 0), 1),
    "many": lambda: [cr.Implicit.sphere(bounds=[[-2] * 3, [2] * 3])] * 6,
}


@pytest.mark.parametrize("all_hits", [False, True])
@pytest.mark.parametrize("kind", TARGETS)
def test_each_ray_has_its_own_range(kind, all_hits):
    rng, count = np.random.default_rng(0), 300
    origins = np.column_stack([np.full(count, -2), rng.uniform(-0.9, 0.9, count), np.zeros(count)])
    origins[::7, 1] = 5
    half = np.ones(count) if kind == "mesh" else np.sqrt(abs(1 - origins[:, 1] ** 2))
    t_min, t_max = np.sort(rng.uniform(0, 4, (2, count)), axis=0)
    t_min[::5], t_max[::3] = -math.inf, math.inf
    roots = np.column_stack([2 - half, 2 + half])
    kept = (roots > t_min[:, None]) & (roots < t_max[:, None]) & (origins[:, 1:2] < 1)
    kept[:, 1] &= all_hits | ~kept[:, 0]
    limits = {"t_min": t_min, "t_max": t_max}
    hits = cr.raycast(TARGETS[kind](), origins, (1, 0, 0), all_hits=all_hits, **limits)
    assert hits.ray.tolist() == kept.nonzero()[0].tolist()
    np.testing.assert_allclose(hits.t, roots[kept], atol=1e-12)


def test_ranges_follow_their_rays_across_chunks():
    t_max = np.random.default_rng(0).uniform(0, 2, 40_000)
    hits = cr.raycast(cr.Solid.sphere(), np.zeros((40_000, 3)), (1, 0, 0), t_max=t_max)
    assert hits.ray.tolist() == np.flatnonzero(t_max > 1).tolist()


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"t_min": [0, 1, 2]}, r"one for each ray; got shape \(3,\) for 2 rays"),
        ({"t_max": [1, math.nan]}, r"t_max\[1\] must be one number that is not NaN"),
        ({"t_min": [0, 3], "t_max": 2}, "got 3.0 and 2.0 for ray 1"),
    ],
)
def test_a_bad_range_names_its_ray(limits, message):
    with pytest.raises(cr.InputError, match=message):
        cr.raycast(cr.Solid.sphere(), np.zeros((2, 3)), (1, 0, 0), **limits)
