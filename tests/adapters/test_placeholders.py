"""Members that are no geometry keep their places, and are never made up."""

import pytest
import trimesh
from trimesh.path.entities import Line, Text

import cadroots as cr

UPRIGHT = cr.Curve.line((1, -1), (1, 1))


def test_an_adapted_path_can_be_queried_again():
    path = trimesh.path.Path2D([Text(0, "label"), Line([0, 1])], [[0, 0], [2, 0]], process=False)
    adapted = cr.adapt(path)
    assert adapted[0] is None
    assert cr.intersect(adapted, UPRIGHT).index.tolist() == [[1, 0]]
    assert not cr.self_intersect(adapted)


def test_none_in_a_callers_list_is_refused():
    with pytest.raises(cr.InputError, match=r"a\[1\].*NoneType"):
        cr.intersect([UPRIGHT, None], UPRIGHT)


def test_an_empty_mesh_in_a_list():
    hits = cr.raycast([trimesh.Trimesh(), cr.Solid.sphere(1)], (0, 0, 0), (1, 0, 0))
    assert (hits.index.tolist(), hits.t.tolist()) == ([1], [1])


@pytest.mark.parametrize("directions", [[], (1, 0), (1, 0, 0)])
def test_no_rays(directions):
    assert cr.raycast(cr.Implicit("x^2 + y^2 = 1"), [], directions).first_t.shape == (0,)
