"""Conversion to PolyData, and the geomdl back end."""

import numpy as np
import pytest
import pyvista as pv
from geomdl import BSpline, multi
from PIL import Image

import cadroots as cr
from cadroots_geomdl.vis import VisConfig, VisPyVista
from cadroots_pyvista import to_polydata
from tests.support.pictures import has

FAR = 1e8
SQUARE = [[(0, 0, 0), (0, 1, 0)], [(1, 0, 0), (1, 1, 0)]]


def test_curves_keep_double_precision_and_their_parameters():
    curves = [cr.Curve.circle((FAR, FAR), 1), cr.Curve.line((0, 0, 0), (1, 2, 3))]
    mesh = to_polydata(curves)
    circle = mesh["index"] == 0
    assert mesh.points.dtype == np.float64 and mesh.n_lines == 2
    assert np.hypot(*(mesh.points[circle, :2] - FAR).T) == pytest.approx(1, abs=1e-7)
    assert np.array_equal(mesh.points[circle, :2], curves[0].evaluate(mesh["t"][circle]))


def test_contacts_and_overlaps_carry_their_fields(tmp_path):
    base = cr.Curve.line((FAR, 0), (FAR + 4, 0))
    others = [cr.Curve.line((FAR + 1, -1), (FAR + 1, 1)), cr.Curve.line((FAR + 3, 0), (FAR + 2, 0))]
    result = cr.intersect(base, others)
    to_polydata(result).save(tmp_path / "a.vtp")
    mesh = pv.read(tmp_path / "a.vtp")
    assert (mesh.n_verts, mesh.n_lines) == (1, 1)
    assert mesh.points[0].tolist() == [FAR + 1, 0, 0]
    assert mesh["params"][0] == pytest.approx((0.25, 0.5))
    assert mesh["enclosures"][0].tolist() == result.enclosures[0].ravel().tolist()
    assert mesh["kinds"][0] == "transversal" and set(mesh["kinds"][1:]) == {"overlap"}
    assert mesh["certified"][0] and mesh["index"][-1].tolist() == [0, 1]
    assert mesh.field_data["overlap_b"] == pytest.approx((1, 0))
    assert to_polydata(cr.intersect(base, [])).n_points == 0


def test_hits_roots_and_traces_carry_their_fields():
    hits = to_polydata(cr.raycast(cr.Solid.sphere(), (0, 0, 3), (0, 0, -1), all_hits=True))
    assert hits["t"] == pytest.approx([2, 4]) and hits["normals"][:, 2] == pytest.approx([1, -1])
    roots = cr.solve(["u^2 = 2", "v = 1"], {"u": (0, 3), "v": (0, 3)}, trace=True)
    mesh = to_polydata(roots)
    assert mesh.points.tolist() == [[*roots.points[0], 0]] and mesh["certified"].all()
    boxes = to_polydata(roots.trace)
    assert boxes.cell_data["fates"].tolist() == roots.trace.fates.tolist()
    assert np.array_equal(boxes.cell_data["boxes"], roots.trace.boxes.reshape(-1, 4))


@pytest.mark.parametrize(
    ("thing", "volume"),
    [
        (cr.Solid.sphere(2), 32 * np.pi / 3),
        (cr.Solid.cylinder(1, 3, matrix=np.diag([2, 1, -1, 1])), 6 * np.pi),
        (cr.Solid.capsule(1, 2), 10 * np.pi / 3),
        (cr.Solid.box((1, 2, 3)), 6),
        (cr.Implicit.torus(major_radius=1, minor_radius=0.5), np.pi**2 / 2),
    ],
)
def test_closed_surfaces_face_outwards_and_enclose_their_volume(thing, volume):
    mesh = to_polydata(thing)
    assert mesh.points.dtype == np.float64 and mesh.n_open_edges == 0
    assert np.linalg.det(mesh.points[mesh.regular_faces]).sum() / 6 == pytest.approx(
        volume, rel=0.01
    )


def test_implicit_points_lie_on_the_implicit():
    ball = to_polydata(cr.Implicit.sphere((FAR, 0, 0)), resolution=12)
    assert np.linalg.norm(ball.points - (FAR, 0, 0), axis=1) == pytest.approx(1, abs=1e-7)
    ring = to_polydata(cr.Implicit("(x^2 + y^2 - 1)*(x^2 + y^2)"), resolution=16)
    radii = np.linalg.norm(ring.points, axis=1)
    assert radii.min() < 0.01 and np.minimum(radii, np.abs(radii - 1)).max() < 0.02
    with pytest.warns(cr.GeometryWarning, match="changes sign nowhere"):
        to_polydata(cr.Implicit("(x^2 + y^2 + z^2 - 1)^2"), bounds=[[-2.1] * 3, [2] * 3])


def test_a_surface_is_cut_along_its_trims_and_keeps_its_arrays_beside_a_curve():
    plate = cr.Surface(SQUARE, holes=[cr.Curve.circle((0.5, 0.5), 0.3)])
    mesh = to_polydata([plate, cr.Curve.line((0, 0, 1), (1, 1, 1))])
    assert mesh.area == pytest.approx(1 - np.pi * 0.09, rel=2e-3)
    on_plate = mesh["index"] == 0
    assert mesh["uv"][on_plate] == pytest.approx(mesh.points[on_plate, :2])
    assert mesh["t"][~on_plate].tolist() == [0, 1] and np.isnan(mesh["t"][on_plate]).all()


def geomdl_curve(height=2):
    curve = BSpline.Curve()
    curve.degree, curve.ctrlpts = 2, [[0, 0], [1, height], [2, 0]]
    curve.knotvector = [0, 0, 0, 1, 1, 1]
    return curve


def rendered(thing, folder, config, **options):
    thing.vis = VisPyVista(VisConfig(figure_size=(400, 300), legend=False, **config))
    thing.render(filename=str(folder / "a.png"), plot=False, **options)
    return np.array(Image.open(folder / "a.png")).astype(int)


@pytest.mark.parametrize("ctrlpts", [False, True])
def test_geomdl_renders_a_curve(opengl, tmp_path, ctrlpts):
    image = rendered(
        geomdl_curve(), tmp_path, {"ctrlpts": ctrlpts}, evalcolor="red", cpcolor="blue"
    )
    assert has(image, "red").sum() > 200
    assert has(image, "blue").any() == ctrlpts


def test_geomdl_renders_containers_and_surfaces(opengl, tmp_path):
    both = multi.CurveContainer(geomdl_curve(), geomdl_curve(-2))
    image = rendered(both, tmp_path, {}, evalcolor=["red", "lime"])
    assert np.nonzero(has(image, "red"))[0].mean() < np.nonzero(has(image, "lime"))[0].mean()
    surface = BSpline.Surface()
    surface.degree_u = surface.degree_v = 1
    surface.ctrlpts2d = [[[0, 0, 0], [0, 1, 0]], [[1, 0, 0], [1, 1, 0.4]]]
    surface.knotvector_u = surface.knotvector_v = [0, 0, 1, 1]
    image = rendered(surface, tmp_path, {"bbox": True}, evalcolor="red")
    assert (image[..., 0] > image[..., 1] + 80).sum() > 5000
    image = rendered(surface, tmp_path, {}, colormap="winter")
    assert (image[..., 1] > image[..., 0] + 80).sum() > 500


def test_an_implicit_surface_ends_at_its_bounds_also_once_they_are_tilted():
    sheet = cr.Implicit("z = 0.01", bounds=[(-0.3, -0.3, -1), (0.7, 0.7, 1)])
    assert to_polydata(sheet).area == pytest.approx(1)
    turn = np.eye(4)
    turn[:2, :2] = [[0.8, -0.6], [0.6, 0.8]]
    mesh = to_polydata(sheet.transformed(turn))
    assert np.abs((mesh.points @ turn[:3, :3])[:, :2] - 0.2).max() <= 0.5 + 1e-12
    assert mesh.area > 0.9  # a rim of 4 sides, each under a cell of 1.4 / 64 wide, is lost
