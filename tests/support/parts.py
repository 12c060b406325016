"""Parts built with OCP, Debian's sample files, and OpenCASCADE's answers about them."""

import math
from functools import cache
from pathlib import Path

import numpy as np
from OCP.BRep import BRep_Builder, BRep_Tool
from OCP.BRepAdaptor import BRepAdaptor_Curve, BRepAdaptor_Surface
from OCP.BRepAlgoAPI import BRepAlgoAPI_Cut, BRepAlgoAPI_Fuse, BRepAlgoAPI_Section
from OCP.BRepBuilderAPI import (
    BRepBuilderAPI_MakeEdge,
    BRepBuilderAPI_MakeFace,
    BRepBuilderAPI_MakeVertex,
    BRepBuilderAPI_MakeWire,
    BRepBuilderAPI_NurbsConvert,
    BRepBuilderAPI_Transform,
)
from OCP.BRepClass3d import BRepClass3d_SolidClassifier
from OCP.BRepExtrema import BRepExtrema_DistShapeShape
from OCP.BRepFilletAPI import BRepFilletAPI_MakeFillet
from OCP.BRepOffsetAPI import BRepOffsetAPI_ThruSections
from OCP.BRepPrimAPI import (
    BRepPrimAPI_MakeBox,
    BRepPrimAPI_MakeCone,
    BRepPrimAPI_MakeCylinder,
    BRepPrimAPI_MakePrism,
    BRepPrimAPI_MakeRevol,
    BRepPrimAPI_MakeSphere,
    BRepPrimAPI_MakeTorus,
)
from OCP.GCPnts import GCPnts_AbscissaPoint
from OCP.Geom import Geom_Ellipse
from OCP.GeomConvert import GeomConvert
from OCP.gp import gp_Ax1, gp_Ax2, gp_Circ, gp_Dir, gp_Lin, gp_Pln, gp_Pnt, gp_Trsf, gp_Vec
from OCP.IGESControl import IGESControl_Reader
from OCP.IntCurvesFace import IntCurvesFace_ShapeIntersector
from OCP.STEPControl import STEPControl_Reader
from OCP.TopAbs import TopAbs_EDGE, TopAbs_FACE, TopAbs_OUT, TopAbs_VERTEX
from OCP.TopoDS import TopoDS_Compound

import cadroots as cr
from cadroots_occ.topology import Same, subshapes

DATA = Path("/usr/share/opencascade/data")
FILES = {
    name: DATA / name.partition(".")[2] / name
    for name in ("screw.step", "hammer.iges", "bearing.iges")
}
"""From Debian's package occt-misc."""


def axes(origin=(0, 0, 0), direction=(0, 0, 1)):
    return gp_Ax2(gp_Pnt(*origin), gp_Dir(*direction))


def box(corner, *sides):
    return BRepPrimAPI_MakeBox(gp_Pnt(*corner), *sides).Shape()


def cylinder(origin, direction, radius, height):
    return BRepPrimAPI_MakeCylinder(axes(origin, direction), radius, height).Shape()


def cut(shape, *tools):
    for tool in tools:
        shape = BRepAlgoAPI_Cut(shape, tool).Shape()
    return shape


def compound(*shapes):
    whole, builder = TopoDS_Compound(), BRep_Builder()
    builder.MakeCompound(whole)
    for shape in shapes:
        builder.Add(whole, shape)
    return whole


def wire(curve):
    return BRepBuilderAPI_MakeWire(BRepBuilderAPI_MakeEdge(curve).Edge()).Wire()


def unique(shape, kind):
    return [key.shape for key in dict.fromkeys(map(Same, subshapes(shape, kind)))]


def faces(shape):
    return unique(shape, TopAbs_FACE)


def edges(shape):
    return [edge for edge in unique(shape, TopAbs_EDGE) if not BRep_Tool.Degenerated_s(edge)]


def tolerance(shape):
    """The largest tolerance in a shape, which is that of a vertex."""
    return max(map(BRep_Tool.Tolerance_s, subshapes(shape, TopAbs_VERTEX)))


def _rounded_block():
    block = box((0, 0, 0), 30, 20, 10)
    fillet = BRepFilletAPI_MakeFillet(block)
    for edge in edges(block):
        fillet.Add(2.0, edge)
    return cut(fillet.Shape(), cylinder((10, 10, -1), (0, 0, 1), 4, 12))


def _mitre():
    wedge = BRepPrimAPI_MakeCylinder(axes((0, 0, 6), (1, 2, 4)), 40, 40).Shape()
    return cut(cylinder((0, 0, 0), (0, 0, 1), 4, 12), wedge)


def _tee():
    run, branch = cylinder((-9, 0, 0), (1, 0, 0), 4, 18), cylinder((0, 0.5, 0), (0, 0, 1), 3, 9)
    return cut(BRepAlgoAPI_Fuse(run, branch).Shape(), cylinder((-9, 0, 0), (1, 0, 0), 2, 18))


def _oval(origin, direction):
    """A face inside a periodic spline."""
    spline = GeomConvert.CurveToBSplineCurve_s(Geom_Ellipse(axes(origin, direction), 3, 2))
    assert spline.IsPeriodic()
    return BRepBuilderAPI_MakeFace(wire(spline)).Face()


def _loft():
    loft = BRepOffsetAPI_ThruSections(True)
    for x, z, radius in (0, 0, 5), (1, 4, 3), (0, 9, 4):
        loft.AddWire(wire(gp_Circ(axes((x, 0, z)), radius)))
    return cut(loft.Shape(), cylinder((-9, 0, 4), (1, 0, 0), 1.5, 18))


def _mirrored():
    mirror = gp_Trsf()
    mirror.SetMirror(axes((1, 2, 3), (1, 1, 0)))
    cone = BRepPrimAPI_MakeCone(5, 2, 7).Shape()
    return BRepBuilderAPI_Transform(cut(cone, box((1, -1, -1), 9, 9, 5)), mirror).Shape()


SOLIDS = {
    "sphere": lambda: BRepPrimAPI_MakeSphere(gp_Pnt(1, 2, 3), 5).Shape(),
    "cone": lambda: BRepPrimAPI_MakeCone(axes((1, 0, 0), (1, 2, 3)), 4, 0, 9).Shape(),
    "torus": lambda: BRepPrimAPI_MakeTorus(6, 2).Shape(),
    "rounded block": _rounded_block,
    "mitre": _mitre,
    "tee": _tee,
    "bead": lambda: cut(BRepPrimAPI_MakeSphere(5).Shape(), cylinder((-9, 1, 1), (1, 0, 0), 2, 18)),
    "dome": lambda: cut(BRepPrimAPI_MakeSphere(5).Shape(), cylinder((0, 0, 1), (2, 1, 1), 9, 9)),
    "notched ring": lambda: cut(
        BRepPrimAPI_MakeTorus(6, 2).Shape(), cylinder((7, 0.5, -5), (0, 0, 1), 1.5, 10)
    ),
    "prism": lambda: cut(
        BRepPrimAPI_MakePrism(_oval((0, 0, 0), (0, 0, 1)), gp_Vec(1, 0, 6)).Shape(),
        cylinder((-9, 0.3, 3), (1, 0, 0), 1, 18),
    ),
    "elbow": lambda: BRepPrimAPI_MakeRevol(
        _oval((7, 0, 0), (0, 1, 0)), gp_Ax1(gp_Pnt(), gp_Dir(0, 0, 1)), 0.7 * math.pi
    ).Shape(),
    "loft": _loft,
    "mirrored": _mirrored,
    "splines": lambda: BRepBuilderAPI_NurbsConvert(_mitre()).Shape(),
}


@cache
def part(name):
    """One of `SOLIDS`, or one of `FILES` as OpenCASCADE reads it."""
    if name in SOLIDS:
        return SOLIDS[name]()
    reader = STEPControl_Reader() if name.endswith(".step") else IGESControl_Reader()
    reader.ReadFile(str(FILES[name]))
    reader.TransferRoots()
    return reader.OneShape()


def bounds(members):
    boxes = np.array([member.bounds for member in members])
    return boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)


def rays_at(members, count, seed=0):
    """Unit rays from outside, through random points of the bounds."""
    rng, (low, high) = np.random.default_rng(seed), bounds(members)
    directions = rng.normal(size=(count, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return rng.uniform(low, high, (count, 3)) - math.dist(low, high) * directions, directions


def occ_caster(shape):
    """Return a function from rays to the sorted t of each one's hits."""
    tool = IntCurvesFace_ShapeIntersector()
    tool.Load(shape, 1e-7)

    def cast(origins, directions):
        found = []
        for origin, direction in zip(origins.tolist(), directions.tolist(), strict=True):
            tool.Perform(gp_Lin(gp_Pnt(*origin), gp_Dir(*direction)), 0, 1e100)
            found.append(sorted(tool.WParameter(i + 1) for i in range(tool.NbPnt())))
        return found

    return cast


def occ_distance(shape, point):
    vertex = BRepBuilderAPI_MakeVertex(gp_Pnt(*point)).Vertex()
    return BRepExtrema_DistShapeShape(shape, vertex).Value()


def occ_points(face, params):
    surface = BRepAdaptor_Surface(face)
    return np.array([surface.Value(u, v).Coord() for u, v in params.tolist()]).reshape(-1, 3)


def deviation(edge, face):
    """How far an edge is from its own curve on a face. Files often state less than that."""
    own, on_face = BRepAdaptor_Curve(edge), BRepAdaptor_Curve(edge, face)
    params = np.linspace(own.FirstParameter(), own.LastParameter(), 400).tolist()
    return max(own.Value(t).Distance(on_face.Value(t)) for t in params)


def disputed(shape, hits, origins, directions):
    """Count the rays on which OpenCASCADE has other hits, and fail unless it is the one that errs.

    Its distance query is the judge. A hit of ours alone must be on its face. One of its own alone
    must be off the shape, or on an edge to within the tolerance.
    """
    count, own_faces = 0, faces(shape)
    near = 1e-9 * np.abs(origins).max()
    for ray, theirs in enumerate(occ_caster(shape)(origins, directions)):
        rows = np.flatnonzero(hits.ray == ray)
        same = np.abs(hits.t[rows, None] - theirs) <= near
        count += not (len(rows) == len(theirs) and same.diagonal().all())
        for row in rows[~same.any(axis=1)]:
            assert occ_distance(own_faces[hits.index[row]], hits.points[row]) <= near, ray
        for t in np.compress(~same.any(axis=0), theirs):
            point = origins[ray] + t * directions[ray]
            off = occ_distance(compound(*own_faces), point) > near
            assert off or occ_distance(compound(*edges(shape)), point) <= tolerance(shape), ray
    return count


def edges_on_faces(shape):
    """Each face's number with each of its edges, and a distance within which that edge lies."""
    return [
        (index, edge, 2 * max(BRep_Tool.Tolerance_s(edge), deviation(edge, face)))
        for index, face in enumerate(faces(shape))
        for edge in edges(face)
    ]


def is_one_overlap(curve, surface, tol):
    """An edge that is no longer than four times `tol` is one contact, by the contact rules."""
    found = cr.intersect(curve, surface, tol=tol, workers=1)
    if tol is not None and curve.length() <= 4 * tol:
        return (len(found), len(found.overlaps)) == (1, 0)
    return len(found) == 0 and [tuple(overlap.a) for overlap in found.overlaps] == [curve.domain]


def occ_contains(shape, points):
    judge, inside = BRepClass3d_SolidClassifier(shape), []
    for point in points.tolist():
        judge.Perform(gp_Pnt(*point), 1e-7)
        inside.append(judge.State() != TopAbs_OUT)
    return inside


def occ_section_length(shape, point, normal):
    section = BRepAlgoAPI_Section(shape, gp_Pln(gp_Pnt(*point), gp_Dir(*normal))).Shape()
    return sum(GCPnts_AbscissaPoint.Length_s(BRepAdaptor_Curve(x), 1e-9) for x in edges(section))
