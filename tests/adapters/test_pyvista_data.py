"""PyVista's data sets as the input of queries."""

import pickle

import numpy as np
import pytest
import pyvista as pv
import trimesh

import cadroots as cr


@pytest.fixture(params=["embree", "vtk"])
def engine(request, monkeypatch):
    if request.param == "vtk":
        monkeypatch.setattr(trimesh.ray, "has_embree", False)
    elif not trimesh.ray.has_embree:
        pytest.skip("needs embreex")


def test_a_line_is_a_polyline_with_vertex_i_at_parameter_i():
    zigzag = pv.lines_from_points(np.array([(0, 0, 0), (1, 2, 0), (2, 0, 0)], float))
    found = cr.intersect(zigzag, cr.Curve.line((-1, 0.5), (3, 0.5)))
    assert found.params[:, 0] == pytest.approx([0.25, 1.75]) and found.certified.all()


def test_a_spline_meets_a_solid():
    spline = pv.Spline(np.array([(-2, 0, 0), (0, 0.5, 0.2), (2, 0, 0)], float), 50)
    found = cr.intersect(spline, cr.Solid.sphere())
    assert np.linalg.norm(found.points, axis=1) == pytest.approx([1, 1])


def test_each_line_of_a_slice_is_a_member():
    outline = pv.Cube().slice(normal="z")
    assert len(cr.adapt(outline)) == outline.n_lines
    found = cr.intersect(outline, cr.Curve.line((-1, 0.1, 0), (1, 0.1, 0)))
    assert sorted(found.points[:, 0]) == pytest.approx([-0.5, 0.5])
    for point, (cell, _) in zip(found.points, found.index, strict=True):
        assert outline.get_cell(cell).points[:, 0] == pytest.approx(point[0])


@pytest.mark.parametrize(
    "cube",
    [
        pv.Cube(),
        pv.Cube().triangulate().strip(),
        pv.ImageData(dimensions=(3, 3, 3), spacing=(0.5,) * 3, origin=(-0.5,) * 3),
    ],
    ids=["quads", "strips", "grid"],
)
def test_faces_are_a_mesh(cube, engine):
    origins = [(0.1, 0.2, 3), (0, 0, 3), (0.25, 0.25, 3), (2, 0, 3)]  # two through edges
    hits = cr.raycast(cube, origins, (0, 0, -1), all_hits=True)
    assert hits.ray.tolist() == [0, 0, 1, 1, 2, 2] and hits.t == pytest.approx([2.5, 3.5] * 3)
    assert cr.raycast(cube, origins, (0, 0, -1)).first_t == pytest.approx([2.5] * 3 + [np.inf])


def test_an_adapted_mesh_is_a_snapshot_that_pickles(engine):
    cube = pv.Cube()
    kept = cr.adapt(cube)
    cube.points += 9
    for target in kept, pickle.loads(pickle.dumps(kept)):
        assert cr.raycast(target, (0.1, 0.2, 3), (0, 0, -1)).t == pytest.approx([2.5])


def test_lines_come_before_faces_and_blocks_keep_their_order():
    both = pv.Cube().merge(pv.Line(), merge_points=False)
    blocks = pv.MultiBlock([pv.Line(), None, pv.MultiBlock([both, pv.PolyData()])])
    kinds = [type(member).__name__ for member in cr.adapt(blocks)]
    assert kinds == ["Curve", "NoneType", "Curve", "Mesh", "NoneType"]
    cubes = pv.MultiBlock([pv.Cube(center=(x, 0, 0)) for x in (0, 2)])
    assert cr.raycast(cubes, (2.1, 0.2, 3), (0, 0, -1)).index.tolist() == [1]


def test_bare_points_are_not_dropped_silently():
    cloud = pv.PolyData(np.eye(3))
    with pytest.raises(cr.InputError, match="no lines and no faces"):
        cr.adapt(cloud)
    with pytest.warns(cr.GeometryWarning, match="3 points"):
        assert cr.adapt(pv.MultiBlock([cloud])) == [None]
    cloud.lines = [3, 0, 1, 2]
    assert isinstance(cr.adapt(cloud), cr.Curve)
