"""Curves made in bulk are the curves made one by one."""

import gc
import pickle
import weakref

import numpy as np
import pytest

import cadroots as cr
from cadroots_geomdl import to_geomdl
from tests.support.small_queries import digits


def same_curves(made, expected):
    assert len(made) == len(expected)
    for a, b in zip(made, expected, strict=True):
        assert type(a) is cr.Curve and repr(a) == repr(b) and a.layer is a.name is None
        assert np.array_equal(a.homogeneous, b.homogeneous) and np.array_equal(a.knots, b.knots)


@pytest.mark.parametrize("seed", range(8))
def test_many_equals_one_by_one(seed):
    rng = np.random.default_rng(seed)
    points = rng.random((12, 6, 2 + (seed == 7))) * 10.0 ** (80 * (seed == 6))
    weights = rng.uniform(0.5, 2, (12, 6)) if seed & 1 else None
    knots = np.sort(rng.random((12, 9))) if seed & 2 else None
    made = cr.Curve.many(points, weights=weights, knots=knots)
    single = [
        cr.Curve(
            p,
            weights=weights if weights is None else weights[i],
            knots=knots if knots is None else knots[i],
        )
        for i, p in enumerate(points)
    ]
    points[:] = 0  # the input is copied
    expected = digits(cr.self_intersect(single))
    for form in made, list(made), made[:5] + single[5:], pickle.loads(pickle.dumps(made)):
        same_curves(form, single)
        assert digits(cr.self_intersect(form)) == expected


def test_planted_crossings_across_several_blocks():
    x = np.arange(40_000.0)[:, None]
    ups = cr.Curve.many(np.stack([np.add(x, [0, 1, 0, 1]), np.add(0 * x, [-1, -1, 1, 1])], axis=2))
    found = cr.intersect(ups, cr.Curve.line((-1, 0), (40_001, 0)))
    assert found.points[:, 0] == pytest.approx(x[:, 0] + 0.5, abs=1e-9) and found.certified.all()
    last, ups = ups[-1], None  # it keeps its own table alive
    gc.collect()
    assert cr.intersect(last, cr.Implicit("y")).params[:, 0] == pytest.approx([0.5])


def test_it_is_a_sequence():
    made = cr.Curve.many(np.arange(24).reshape(3, 4, 2))
    assert made[-1] is made[2] and made.index(made[1]) == 1 and made[1:] == [made[1], made[2]]
    assert made + [made[0]] == [*made, made[0]] and cr.adapt(made) == list(made)  # noqa: RUF005
    assert (
        len(cr.Curve.many([])) == len(cr.intersect(cr.Curve.many(np.empty((0, 4, 2))), made)) == 0
    )
    with pytest.raises(IndexError):
        made[3]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"points": np.zeros((4, 2))}, "shape"),
        ({"points": [[(0, 0), (1, 1)], [(0, 0), (1, np.nan)]]}, "curve 1: .*finite"),
        ({"weights": [1, 1]}, "weights must have shape"),
        ({"weights": [[1, 1], [1, -1]]}, "curve 1: .*mixed signs"),
        ({"knots": [[0, 0, 1, 1], [0, 2, 1, 1]]}, "curve 1: .*non-decreasing"),
        ({"knots": [[0, 0, 1, 1]] * 3}, "one for each curve"),
        ({"degree": 2}, "needs at least 3"),
        ({"homogeneous": True}, "shape"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(cr.InputError, match=message):
        cr.Curve.many(**{"points": [[(0, 0), (1, 1)]] * 2} | change)


def test_geomdl_lists_of_mixed_forms_keep_their_order():
    rng = np.random.default_rng(0)

    def curve(form):
        weights = rng.uniform(0.5, 2, 5) if form & 1 else None
        knots = np.sort(rng.random(8)) if form & 2 else None
        return cr.Curve(rng.random((5, 3 if form == 4 else 2)), weights=weights, knots=knots)

    for forms in [0] * 9, [3] * 9, rng.integers(4, size=80), [0, 4] * 5:
        hosts = [to_geomdl(curve(form)) for form in forms]
        single = [cr.adapt(host) for host in hosts]
        same_curves(cr.adapt(hosts), single)
        same_curves(cr.adapt([single[0], *hosts[1:]]), single)
    hosts[7].ctrlpts[1][0] = np.inf
    with pytest.raises(cr.InputError, match=r"a\[3\]: control_points must be finite"):
        cr.self_intersect(hosts[1::2] * 2)


def test_tables_are_freed_without_the_garbage_collector():
    gc.disable()
    try:
        made = cr.Curve.many(np.random.default_rng(0).random((9, 2, 2)))
        adapted, batch = cr.adapt(made), weakref.ref(made.batch)
        cr.intersect_pairs(made, adapted[::-1])
        cr.self_intersect(adapted)
        del made, adapted
        assert batch() is None
    finally:
        gc.enable()
