"""`to_path`: exact entities, and watertight extrusions of the right volume."""

import math

import numpy as np
import pytest
import trimesh

import cadroots as cr
from cadroots_trimesh import to_path
from tests.support.saving import Loops, apart, box, hole, moved, plate, polygon

pytestmark = pytest.mark.filterwarnings("error::cadroots.GeometryWarning")


def disc(x, y, radius):
    return [cr.Curve.circle((x, y), radius)]


REGIONS = {
    "plate": plate(),
    "island": Loops([disc(0, 0, 3), hole(disc(0, 0, 2)), disc(0, 0, 1)], 6 * math.pi),
    "tangent hole": Loops([disc(0, 0, 2), hole(disc(1, 0, 1))], 3 * math.pi),
    "tangent between vertices": Loops([disc(0, 0, 2), hole(disc(0.6, 0.8, 1))], 3 * math.pi),
    "corner to corner": Loops([box(0, 0, 1, 1), box(1, 1, 2, 2)], 2),
    "holes that touch": Loops([box(0, 0, 4, 4), hole(box(1, 1, 2, 2)), hole(box(2, 2, 3, 3))], 14),
    "hole on an edge": Loops([box(0, 0, 4, 4), hole(polygon((2, 0), (3, 1), (1, 1)))], 15),
    "holes in line": Loops(
        [box(0, 0, 7, 7), *(hole(box(x, y, x + 1, y + 1)) for x in (1, 3, 5) for y in (1, 3, 5))],
        40,
    ),
    "half disc": Loops(
        [[cr.Curve.arc((0, 0), 1, 0, math.pi), cr.Curve.line((-1, 0), (1, 0))]], math.pi / 2
    ),
    "drop": Loops([[cr.Curve([(0, 0), (1, 0), (0, 1), (0, 0)])]], 0.15),
}


def volume(mesh):
    """Of the triangles: an `Extrusion` itself answers from its polygon."""
    assert mesh.is_watertight and mesh.is_winding_consistent
    return np.linalg.det(mesh.triangles - mesh.vertices[0]).sum() / 6


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-12, 0), (1e12, 0), (1, 1e7)])
@pytest.mark.parametrize("case", REGIONS)
def test_extrusion(case, scale, shift):
    region = moved(REGIONS[case], scale, shift)
    mesh = to_path(region).extrude(2 * scale)
    assert volume(mesh) / (2 * scale * region.area) == pytest.approx(1, rel=1e-4)


def test_tol_holds_for_the_mesh_of_a_copy():
    with pytest.warns(cr.GeometryWarning, match="within 1e-05"):
        path = to_path(Loops([[cr.Curve.ellipse((0, 0), 2, 1)]], 0), tol=1e-5).copy()
    ring = path.discrete[0]
    x, y = np.concatenate([ring, (ring[1:] + ring[:-1]) / 2]).T
    assert abs((x * x / 4 + y * y - 1) / np.hypot(x / 2, 2 * y)).max() <= 1e-5
    mesh = path.extrude(-3)
    assert volume(mesh) == pytest.approx(6 * math.pi, abs=3 * 10 * 1e-5)
    assert mesh.bounds[:, 2].tolist() == [-3, 0]


def test_regions_that_share_edges_and_loose_loops():
    cells = [Loops([box(0, 0, 3, 3), hole(box(1, 1, 2, 2))], 8), Loops([box(1, 1, 2, 2)], 1)]
    assert volume(to_path(cells).extrude(1)) == pytest.approx(9)
    loose = [*box(0, 0, 3, 3)[::-1], *box(1, 1, 2, 2), cr.Curve.line((5, 5), (6, 6))]
    assert volume(to_path(loose).extrude(1)) == pytest.approx(8)
    mirrored = to_path(cells[0]).apply_transform(np.diag([-1.0, 1, 1]))
    assert volume(mirrored.extrude(1).copy()) == pytest.approx(8)


def test_entities_are_exact():
    curves = [
        cr.Curve.polyline([(0, 0), (1e-7, 0), (1, 1)], layer="cut"),
        cr.Curve.circle((1, 2), 3),
        cr.Curve.circle((1, 2), 3).split([0.1, 0.6])[1],
        cr.Curve([(0, 0), (1, 3), (2, -2), (4, 1), (5, 0), (6, 2)]),
    ]
    path = to_path(curves)
    assert isinstance(path, trimesh.path.Path2D) and path.layers[0] == "cut"
    assert [type(entity).__name__ for entity in path.entities] == ["Line", "Arc", "Arc", "Bezier"]
    assert max(apart([a], [b]) for a, b in zip(curves, cr.adapt(path), strict=True)) < 1e-12
    assert "<path" in (path + to_path(plate())).export(file_type="svg")
    tilted = cr.Curve.arc((1, 2, 3), 2, 0.5, 6, normal=(1, -2, 0.5))
    assert isinstance(to_path(tilted), trimesh.path.Path3D)
    assert apart([tilted], cr.adapt(to_path(tilted))) < 1e-12


def test_bad_input():
    for call, cause in [
        (lambda: to_path(cr.Implicit("x + y")), "no Implicit"),
        (lambda: to_path(plate(), tol=-1), "tol"),
        (lambda: to_path(plate()).extrude(0), "height"),
        (lambda: to_path([]).extrude(1), "encloses nothing"),
    ]:
        with pytest.raises(cr.InputError, match=cause):
            call()
