"""The parts into which patches are cut for rays, against exact arithmetic."""

from fractions import Fraction
from math import comb

import numpy as np
import pytest

import cadroots as cr
from cadroots.queries.raycast.surface.leaves import leaves_of

exact = np.vectorize(Fraction, otypes=[object])


def value_at(net, u, v):
    for x in u, v:
        n = len(net) - 1
        net = sum(comb(n, i) * x**i * (1 - x) ** (n - i) * net[i] for i in range(n + 1))
    return net


def bumpy(rows, columns):
    rng = np.random.default_rng(rows + 10 * columns)
    points = rng.uniform(-0.1, 0.1, (rows, columns, 3))
    points[..., :2] += np.stack(np.mgrid[0 : 1 : rows * 1j, 0 : 1 : columns * 1j], axis=-1)
    weights = rng.uniform(0.5, 2, (rows, columns))
    return cr.Surface(points, degrees=(rows - 1, columns - 1), weights=weights)


SIZES = [(3, 2), (2, 3), (3, 3), (4, 4), (7, 3)]


@pytest.mark.parametrize("size", SIZES)
def test_leaves_cover_the_patch_and_keep_to_their_errors_and_boxes(size):
    surface = bumpy(*size)
    whole, leaves = surface._patches, leaves_of(surface)
    assert len(leaves.nets) > 4
    assert len(np.unique(leaves.cells, axis=0)) == len(leaves.cells)
    assert leaves.cells[:, 1].prod(axis=1).sum() == 1
    added = [leaves.error - whole.error] * 3 + [leaves.weight_error - whole.weight_error]
    for node in leaves.nodes[leaves.nodes["leaf"] >= 0][::5]:
        corner, widths = exact(leaves.cells[node["leaf"]])
        for at in exact([(0, 0), (1, 1), (0.25, 0.625)]):
            truth = value_at(exact(whole.nets[0]), *(corner + at * widths))
            found = value_at(exact(leaves.nets[node["leaf"]]), *at)
            assert (abs(found - truth) <= exact(added) * found[3]).all()
            point = truth[:3] / truth[3]
            assert (exact(node["low"]) <= point).all()
            assert (point <= exact(node["high"])).all()


@pytest.mark.parametrize("size", SIZES)
def test_a_ray_through_a_corner_of_leaves_has_one_certified_hit_there(size):
    surface = bumpy(*size)
    corners = leaves_of(surface).cells[:, 0]
    uv = corners[(corners > 0).all(axis=1)]
    normals = surface.normal(*uv.T)
    origins = surface.evaluate(*uv.T) - normals
    hits = cr.raycast(surface, origins, normals, all_hits=True, t_min=0.999, t_max=1.001)
    assert hits.ray.tolist() == list(range(len(uv)))
    assert hits.params == pytest.approx(uv, abs=1e-13)
    assert hits.certified.all()
