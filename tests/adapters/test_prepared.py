"""What `adapt` returns is prepared once, and is still a list that may be changed."""

import pickle

import pytest

import cadroots as cr
from cadroots.queries.raycast.members import RayTarget


def plate(z):
    return cr.Surface([[(0, 0, z), (0, 1, z)], [(1, 0, z), (1, 1, z)]])


def heights(target):
    return cr.raycast(target, (0.5, 0.5, 0), (0, 0, 1), all_hits=True).t.tolist()


@pytest.mark.parametrize("count", [1, 6])
def test_a_target_is_prepared_once(count, monkeypatch):
    target = cr.adapt([plate(z) for z in range(1, 7)] if count > 1 else plate(1))
    assert heights(target) == list(range(1, count + 1))
    assert heights(pickle.loads(pickle.dumps(target))) == heights(target)
    monkeypatch.delattr(RayTarget, "_chunk_size")  # it cannot be made again
    assert heights(target) == heights(cr.adapt(target)) == list(range(1, count + 1))


def test_a_changed_list_is_prepared_again():
    target = cr.adapt([plate(z) for z in range(1, 7)])
    copy = cr.adapt(target)
    assert heights(target) == [1, 2, 3, 4, 5, 6]
    target[0] = plate(9)
    del target[1:4]
    assert heights(target) == [5, 6, 9] and heights(copy) == [1, 2, 3, 4, 5, 6]


def test_curves_are_prepared_for_each_tolerance():
    rails = cr.adapt([cr.Curve.line((0, y), (1, y)) for y in range(5)])
    probe = [cr.Curve.line((0.5, 0.1), (0.5, 0.7))]
    for tol, met in (None, []), (0.2, [0]), (0.4, [0, 1]), (None, []):
        assert cr.intersect(probe, rails, tol=tol).index[:, 1].tolist() == met
