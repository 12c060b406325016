"""Each kind of OpenCASCADE curve, surface and shape becomes the same geometry."""

import math
import re

import numpy as np
import pytest
from OCP import Geom, Geom2d, gp
from OCP.BRep import BRep_Builder
from OCP.BRepBuilderAPI import (
    BRepBuilderAPI_MakeEdge,
    BRepBuilderAPI_MakeFace,
    BRepBuilderAPI_MakePolygon,
    BRepBuilderAPI_MakeWire,
)
from OCP.GeomConvert import GeomConvert
from OCP.TopLoc import TopLoc_Location
from OCP.TopoDS import TopoDS_Face, TopoDS_Shape

import cadroots as cr
from cadroots_occ import members, occ_params
from tests.support import parts
from tests.support.parts import part

pytestmark = pytest.mark.filterwarnings("error::cadroots.GeometryWarning")

AXES = parts.axes((1, 2, 3), (1, -2, 2))
FRAME, LEFT_HANDED = gp.gp_Ax3(AXES), gp.gp_Ax3(AXES)
LEFT_HANDED.ZReverse()
ELLIPSE = Geom.Geom_Ellipse(AXES, 3, 2)
PERIODIC = GeomConvert.CurveToBSplineCurve_s(ELLIPSE)
TORUS = Geom.Geom_ToroidalSurface(FRAME, 5, 2)
WAVE = Geom.Geom_SurfaceOfLinearExtrusion(ELLIPSE, gp.gp_Dir(0, 1, 3))
AXIS = gp.gp_Ax1(gp.gp_Pnt(9, 0, 0), gp.gp_Dir(0, 1, 1))

CURVES = {
    "line": (Geom.Geom_Line(AXIS), -2, 5),
    "circle": (Geom.Geom_Circle(AXES, 2), 5, 9),
    "ellipse": (ELLIPSE, 0, math.tau),
    "parabola": (Geom.Geom_Parabola(AXES, 0.7), -1, 3),
    "hyperbola": (Geom.Geom_Hyperbola(AXES, 3, 2), -1, 2.5),
    "periodic, over its seam": (PERIODIC, 5, 9),
}
SURFACES = {
    "plane": (Geom.Geom_Plane(LEFT_HANDED), -1, 2, 3, 5),
    "cylinder": (Geom.Geom_CylindricalSurface(LEFT_HANDED, 2), 5, 9, -1, 4),
    "cone": (Geom.Geom_ConicalSurface(FRAME, -0.4, 3), 0, math.tau, -1, 4),
    "sphere": (Geom.Geom_SphericalSurface(LEFT_HANDED, 2), 1, 3, -0.5, math.pi / 2),
    "torus": (TORUS, 1, 5, 4, 8),
    "extrusion": (WAVE, 1, 4, -2, 2),
    "revolution": (Geom.Geom_SurfaceOfRevolution(CURVES["hyperbola"][0], AXIS), 0, 2, -1, 1),
    "periodic, over its seams": (GeomConvert.SurfaceToBSplineSurface_s(TORUS), 5, 8, 4, 7.5),
    "offset of a torus": (Geom.Geom_OffsetSurface(TORUS, 0.5), 1, 5, 4, 6),
}


def grid(surface, count=9):
    u, v = np.meshgrid(*(np.linspace(*ends, count) for ends in surface.domain))
    return np.column_stack([u.ravel(), v.ravel()])


@pytest.mark.parametrize("name", CURVES)
def test_curves(name):
    curve, low, high = CURVES[name]
    edge = BRepBuilderAPI_MakeEdge(curve, low, high).Edge()
    for thing in edge, edge.Reversed(), Geom.Geom_TrimmedCurve(curve, low, high):
        ours = cr.adapt(thing)
        assert ours.domain == pytest.approx((low, high))
        t = np.linspace(*ours.domain, 23)
        expected = [curve.Value(x).Coord() for x in occ_params(thing, t)]
        assert ours.evaluate(t) == pytest.approx(np.array(expected), abs=1e-13)


def test_plane_curves_stay_in_the_plane():
    circle = Geom2d.Geom2d_Circle(gp.gp_Ax2d(gp.gp_Pnt2d(0, 0), gp.gp_Dir2d(1, 0)), 5, False)
    found = cr.intersect(circle, cr.Curve.line((0, 3), (9, 3)))
    assert found.points == pytest.approx(np.array([[4, 3]]))
    assert occ_params(circle, found.params[0, 0]) == pytest.approx(math.tau - math.atan2(3, 4))


@pytest.mark.parametrize("reverse", [False, True])
@pytest.mark.parametrize("name", SURFACES)
def test_surfaces_and_their_normals(name, reverse):
    surface, *box = SURFACES[name]
    face = BRepBuilderAPI_MakeFace(surface, *box, 1e-7).Face()
    face = face.Reversed() if reverse else face
    ours = cr.adapt(face)
    assert not ours.trims
    params = grid(ours)
    own = occ_params(face, params)
    assert np.array([own.min(axis=0), own.max(axis=0)]).T.ravel() == pytest.approx(box)
    point, along_u, along_v = gp.gp_Pnt(), gp.gp_Vec(), gp.gp_Vec()
    for uv, (u, v) in zip(params, own, strict=True):
        surface.D1(u, v, point, along_u, along_v)
        assert ours.evaluate(*uv) == pytest.approx(point.Coord(), abs=1e-12)
        normal = np.cross(along_u.Coord(), along_v.Coord()) * (-1 if reverse else 1)
        assert ours.normal(*uv) * np.linalg.norm(normal) == pytest.approx(normal, abs=1e-9)


def test_a_bare_surface_must_be_bounded():
    assert cr.closest(TORUS, (1, 2, 3)).distances == pytest.approx([3])
    for endless in Geom.Geom_Plane(FRAME), Geom.Geom_Line(AXIS), WAVE:
        with pytest.raises(cr.InputError, match="unbounded"):
            cr.adapt(endless)


def stated_error(thing):
    with pytest.warns(cr.GeometryWarning, match="no exact NURBS form") as caught:
        ours = cr.adapt(thing)
    return ours, float(re.search(r"within (\S+)$", str(caught[0].message))[1])


def test_an_offset_surface_is_within_the_error_that_the_warning_states():
    face = BRepBuilderAPI_MakeFace(Geom.Geom_OffsetSurface(WAVE, 0.3), 1, 4, -2, 2, 1e-7).Face()
    ours, stated = stated_error(face)
    params = grid(ours, 41)
    errors = np.linalg.norm(ours.evaluate(*params.T) - parts.occ_points(face, params), axis=1)
    assert errors.max() <= stated < 1e-5


def test_an_offset_curve_is_within_the_error_that_the_warning_states():
    curve = Geom.Geom_OffsetCurve(PERIODIC, 0.5, AXES.Direction())
    ours, stated = stated_error(curve)
    t = np.linspace(*ours.domain, 1001)
    errors = np.linalg.norm(ours.evaluate(t) - [curve.Value(x).Coord() for x in t], axis=1)
    assert errors.max() <= stated < 1e-10


def polygon_on(surface, corners, closed=True):
    """A face inside straight lines in (u, v), without curves in space."""
    builder, wire = BRep_Builder(), BRepBuilderAPI_MakeWire()
    points = [gp.gp_Pnt2d(*corner) for corner in corners]
    for a, b in zip(points, points[1:] + points[:closed], strict=False):
        line = Geom2d.Geom2d_Line(a, gp.gp_Dir2d(gp.gp_Vec2d(a, b)))
        wire.Add(BRepBuilderAPI_MakeEdge(line, surface, 0, a.Distance(b)).Edge())
    face = TopoDS_Face()
    builder.MakeFace(face, surface, 1e-7)
    builder.Add(face, wire.Wire())
    return face


def test_a_thread_winds_several_times_round_its_cylinder():
    cylinder = Geom.Geom_CylindricalSurface(gp.gp_Ax3(), 2)
    turns = 3 * math.tau
    ribbon = cr.adapt(polygon_on(cylinder, [(0, 0), (turns, 3), (turns, 3.25), (0, 0.25)]))
    angles, heights = np.random.default_rng(0).uniform(0, (math.tau, 3), (2000, 2)).T
    outward = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    hits = cr.raycast(ribbon, heights[:, None] * (0, 0, 1), outward)
    above = heights - angles / math.tau
    assert hits.ray.tolist() == np.flatnonzero((above > 0) & (above % 1 < 0.25)).tolist()


def test_a_face_that_cannot_be_converted_is_named_and_keeps_its_place():
    broken = polygon_on(TORUS, [(0, 0), (1, 0), (1, 1), (0.2, 0.3)], closed=False)
    with pytest.raises(cr.InputError, match=r"gap of .* tolerances allow 2e-07"):
        cr.adapt(broken)
    shape = parts.compound(part("sphere"), broken, part("torus"))
    with pytest.warns(cr.GeometryWarning, match=r"left out face 1 \(its boundary has a gap"):
        assert [x and x.name for x in cr.adapt(shape)] == ["face 0", None, "face 2"]


def test_a_gap_within_the_tolerances_is_bridged():
    face = polygon_on(TORUS, [(0, 0), (1, 0), (1, 1), (0.002, 0.003)], closed=False)
    for vertex in parts.subshapes(face, parts.TopAbs_VERTEX):
        BRep_Builder().UpdateVertex(vertex, 0.01)
    assert cr.adapt(face).keeps([0.7, 0.3], [0.3, 0.7]).tolist() == [True, False]


def test_wires_and_loose_edges():
    corners = (gp.gp_Pnt(x, y, 0) for x, y in [(0, 0), (4, 0), (4, 3)])
    wire = BRepBuilderAPI_MakePolygon(*corners, True).Wire()
    assert cr.Region(wire).area == pytest.approx(6)
    mixed = cr.adapt(parts.compound(wire, part("sphere")))
    assert [member.name for member in mixed] == ["face 0", "edge 1", "edge 2", "edge 3"]
    assert cr.adapt(TopoDS_Shape()) == []
    with pytest.raises(cr.InputError, match="cannot use an object of type gp_Pnt"):
        cr.adapt(gp.gp_Pnt())


def test_placements_move_each_instance():
    move = gp.gp_Trsf()
    move.SetRotation(gp.gp_Ax1(gp.gp_Pnt(10, 0, 0), gp.gp_Dir(0, 0, 1)), math.pi)
    ball = part("sphere")
    moved = ball.Moved(TopLoc_Location(move))
    pair = parts.compound(ball, moved)
    nearest = cr.closest(pair, [(1, 2, 9), (19, -2, 10)])
    assert nearest.distances == pytest.approx([1, 2])
    assert nearest.index.tolist() == [0, 1]
    assert members(pair)[1].IsSame(parts.faces(moved)[0])


def test_rays_through_poles_seams_and_edges_hit_once():
    across = np.eye(3)
    hits = cr.raycast(part("sphere"), (1, 2, 3) - 9 * across, across, all_hits=True)
    assert hits.t == pytest.approx([4, 14] * 3)
    assert hits.normals == pytest.approx(across.repeat(2, axis=0) * ([[-1], [1]] * 3), abs=1e-9)
    origins = [(2, 2, -1), (15, 2, -1), (20, 18, -1), (20, -1, 2), (-1, 10, 5)]
    directions = [(0, 0, 1)] * 3 + [(0, 1, 0), (1, 0, 0)]
    hits = cr.raycast(part("rounded block"), origins, directions, all_hits=True)
    assert hits.t == pytest.approx([1, 11] * 3 + [1, 21, 1, 7, 15, 31])


@pytest.mark.parametrize("name", ["rounded block", "tee", "notched ring", "loft"])
def test_contains_agrees_with_opencascade(name):
    faces = cr.adapt(part(name))
    points = np.random.default_rng(0).uniform(*parts.bounds(faces), (150, 3))
    expected = parts.occ_contains(part(name), points)
    assert 0 < sum(expected) < len(points)
    assert cr.contains(faces, points).tolist() == expected


def test_contains_on_the_boundary_and_where_solids_touch_or_overlap():
    blocks = [parts.box((x, 0, 0), 2, 2, 2) for x in (0, 2, 3)]
    points = [(1, 1, 1), (2, 1, 1), (3.5, 1, 1), (0, 0, 0), (1, 2, 1), (1, 2 + 1e-9, 1), (6, 1, 1)]
    assert cr.contains(blocks, points).tolist() == [True] * 5 + [False] * 2
    faces = parts.faces(blocks[0])
    assert cr.contains([faces[0].Reversed(), *faces[1:]], points[::2]).tolist() == [1, 0, 1, 0]
    with pytest.raises(cr.InputError, match="do not close up"):
        cr.contains(faces[1:], points)


def test_cadquery():
    cq = pytest.importorskip("cadquery")
    plate = cq.Workplane().box(10, 10, 2).faces(">Z").hole(4)
    for thing in plate, plate.val(), plate.faces(), cq.Assembly(plate):
        assert cr.raycast(thing, [(0, 0, 5), (4, 0, 5)], (0, 0, -1)).t == pytest.approx([4])
    assert [
        x.wrapped.IsSame(y) for x, y in zip(plate.val().Faces(), members(plate), strict=True)
    ] == [True] * 7
    moved = cq.Assembly().add(plate, loc=cq.Location((0, 0, 2)))
    assert cr.closest(moved, (4, 0, 5)).distances == pytest.approx([2])
    assert cr.Region(
        plate.faces(">Z").edges("%CIRCLE").translate((0, 0, -1))
    ).area == pytest.approx(4 * math.pi)
    assert cr.closest(cq.Sketch().rect(2, 2), (3, 0, 0)).distances == pytest.approx([2])
    assert cr.adapt(cq.Workplane()) == []


def test_build123d():
    bd = pytest.importorskip("build123d")
    with bd.BuildPart() as plate:
        bd.Box(10, 10, 2)
        bd.Hole(2)
    for thing in plate, plate.part, plate.faces(), plate.solids():
        assert cr.raycast(thing, [(0, 0, 5), (4, 0, 5)], (0, 0, -1)).t == pytest.approx([4])
    assert [
        x.wrapped.IsSame(y) for x, y in zip(plate.part.faces(), members(plate), strict=True)
    ] == [True] * 7
    moved = bd.Compound(children=[bd.Pos(0, 0, 2) * plate.part])
    assert cr.closest(moved, (4, 0, 5)).distances == pytest.approx([2])
    assert cr.Region(bd.Circle(2).wire()).area == pytest.approx(4 * math.pi)
    assert cr.adapt(bd.Part()) == []
