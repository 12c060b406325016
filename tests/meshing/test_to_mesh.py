"""`to_mesh` and `cr.triangulate` against closed forms."""

import io
import math
import tracemalloc

import numpy as np
import pytest
import trimesh
from trimesh.transformations import random_rotation_matrix, rotation_matrix, translation_matrix

import cadroots as cr
from cadroots_trimesh import to_mesh

box, sphere, cylinder = cr.Solid.box, cr.Solid.sphere, cr.Solid.cylinder
TILT = translation_matrix((0.3, -7, 2)) @ rotation_matrix(0.7, (1, 2, 3))


def at(*shift):
    return translation_matrix(shift)


def implicit(expression, half=2):
    return cr.Implicit(expression, bounds=[[-half] * 3, [half] * 3])


def printable(shape, tol=None):
    """Return the mesh, which must be closed and outward, also once read back from an STL file."""
    mesh = to_mesh(shape, tol=tol)
    stored = trimesh.load(io.BytesIO(mesh.export(file_type="stl")), file_type="stl")
    assert mesh.is_volume and stored.is_volume and stored.euler_number == mesh.euler_number
    return mesh


def samples(mesh):
    return np.vstack([mesh.vertices, mesh.triangles_center, mesh.vertices[mesh.edges].mean(axis=1)])


def distances(mesh, points):
    """Scaled up, since trimesh takes small triangles to be degenerate."""
    large = trimesh.Trimesh(mesh.vertices * 1e4, mesh.faces, process=False)
    return trimesh.proximity.closest_point(large, np.multiply(points, 1e4))[1] / 1e4


@pytest.mark.parametrize(
    ("shape", "volume", "area", "euler"),
    [
        (trimesh.primitives.Box((1, 2, 3), TILT), 6, 22, 2),
        ((box() | box(matrix=at(1, 0, 0))).transformed(TILT), 2, 10, 2),
        ((box((3, 3, 1)) - box()).transformed(TILT), 8, 32, 0),
        ([box(), box(matrix=at(1, 1, 0)), box(matrix=at(2, 2, 1))], 3, 18, 6),
        (box((2, 2, 3)) - box(matrix=at(0.5, 0.5, 0)) - box(matrix=at(-0.5, -0.5, 0)), 10, 36, 0),
        (box() - box((1 - 1e-5,) * 3), 1 - (1 - 1e-5) ** 3, 6 + 6 * (1 - 1e-5) ** 2, 4),
        (implicit("abs(x) + abs(y) + abs(z) = 1"), 4 / 3, 4 * math.sqrt(3), 2),
        (implicit("z - 0.5", 1), 6, 20, 2),
        (implicit("max(x, min(y, z))", 1), 3, 14, 2),
    ],
)
def test_polyhedra_are_exact_and_flush_faces_leave_no_wall(shape, volume, area, euler):
    mesh = printable(shape)
    assert (mesh.volume, mesh.area) == pytest.approx((volume, area), abs=1e-5)
    assert mesh.euler_number == euler and len(mesh.faces) < 100


@pytest.mark.parametrize("seed", range(8))
def test_random_blocks_have_the_volume_of_their_voxels(seed):
    random, shape, filled = np.random.default_rng(seed), box((4, 4, 4)), np.ones((4, 4, 4), bool)
    for adds in random.random(9) < 0.3:
        low = random.integers(0, 4, 3)
        high = np.minimum(low + random.integers(1, 3, 3), 4)
        block = box(high - low, matrix=at(*(low + high) / 2 - 2))
        shape = shape | block if adds else shape - block
        filled[tuple(map(slice, low, high))] = adds
    mesh = printable(shape.transformed(random_rotation_matrix(random.random(3))))
    faces = sum(np.diff(np.pad(filled, 1), axis=axis).sum() for axis in range(3))
    assert (mesh.volume, mesh.area) == pytest.approx((filled.sum(), faces), abs=1e-3)


@pytest.mark.parametrize(
    ("shape", "volume", "euler"),
    [
        (cr.Solid.capsule(0.5, 1, matrix=TILT), math.pi * 5 / 12, 2),
        ((box() - cylinder(0.3, 1)).transformed(TILT), 1 - 0.09 * math.pi, 0),
        (
            cylinder(1, 1) - implicit("sqrt(x^2 + y^2) = 1", 1).transformed(at(0, 0, 1)),
            math.pi / 2,
            2,
        ),
        (
            cylinder(1, 3) & cylinder(1, 3, matrix=rotation_matrix(math.pi / 2, (1, 0, 0))),
            16 / 3,
            2,
        ),
        (cr.Implicit("x^4 + y^4 + z^4 = 1"), 8 * math.gamma(1.25) ** 3 / math.gamma(1.75), 2),
        (implicit("z = 0.5*sin(pi*x)*cos(y)", 1), 4, 2),
        (implicit("z = sqrt(x)", 1), 10 / 3, 2),
        (implicit("log(x^2 + y^2 + z^2 + 0.5)"), math.pi * 4 / 3 * 0.5**1.5, 2),
    ],
)
def test_volume_and_topology_of_curved_shapes(shape, volume, euler):
    mesh = printable(shape, 0.01)
    assert mesh.volume == pytest.approx(volume, abs=0.005 * mesh.area)
    assert mesh.euler_number == euler


@pytest.mark.parametrize("tol", [0.05, 0.004])
@pytest.mark.parametrize(
    "torus",
    [cr.Implicit.torus(minor_radius=0.4), implicit("(sqrt(x^2 + y^2) - 1)^2 + z^2 = 0.16")],
)
def test_a_torus_and_its_mesh_are_within_tol_of_each_other(torus, tol):
    mesh = printable(torus, tol)
    x, y, z = samples(mesh).T
    assert tol / 10 < np.abs(np.hypot(np.hypot(x, y) - 1, z) - 0.4).max() <= tol
    u, v = np.random.default_rng(0).random((2, 300)) * 2 * np.pi
    ring = 1 + 0.4 * np.cos(v)
    points = np.column_stack([ring * np.cos(u), ring * np.sin(u), 0.4 * np.sin(v)])
    assert distances(mesh, points).max() <= tol and mesh.euler_number == 0


@pytest.mark.parametrize("offset", [0.5, 0.99])
def test_the_sharp_rim_of_a_lens_is_within_tol(offset):
    mesh = printable(sphere(matrix=at(0, 0, offset)) & sphere(matrix=at(0, 0, -offset)), 0.003)
    angles = np.linspace(0, 2 * np.pi, 200)
    rim = math.sqrt(1 - offset**2) * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    assert distances(mesh, rim).max() <= 0.003


@pytest.mark.parametrize(
    "speck",
    [
        sphere() | sphere(0.011, matrix=at(1.5, 0.3, 0.7)),
        implicit("(x^2 + y^2 + z^2 - 1)*((x - 1.5)^2 + (y - 0.3)^2 + (z - 0.7)^2 - 0.011^2)"),
        implicit("x^2 + y^2 + z^2 - 1 - 9*exp(-12000*((x - 1.5)^2 + (y - 0.3)^2 + (z - 0.7)^2))"),
    ],
)
def test_a_speck_as_thick_as_tol_is_kept(speck):
    mesh = printable(speck, 0.02)
    assert mesh.euler_number == 4 and distances(mesh, [(1.5, 0.3, 0.7)])[0] < 0.012


@pytest.mark.parametrize(
    "shell",
    [
        sphere(1.003) - sphere(),
        implicit("(x^2 + y^2 + z^2 - 1)*(x^2 + y^2 + z^2 - 1.003^2)"),
        implicit("abs(sqrt(x^2 + y^2 + z^2) - 1.0015) = 0.0015"),
    ],
)
def test_a_thin_wall_is_whole(shell):
    mesh = printable(shell, 0.01)
    assert mesh.euler_number == 4
    assert mesh.volume == pytest.approx(4 / 3 * math.pi * (1.003**3 - 1), rel=0.2)


def test_a_gyroid_fills_half_of_its_cell():
    cell = implicit("sin(x)*cos(y) + sin(y)*cos(z) + sin(z)*cos(x)", math.pi)
    assert printable(cell, 0.05).volume == pytest.approx(4 * math.pi**3, rel=1e-3)


@pytest.mark.parametrize(("size", "shift"), [(1e-3, 0), (1e9, 0), (1, 1e3)])
def test_the_default_tol_follows_the_shape_and_not_its_bounds(size, shift):
    ball = cr.Implicit.sphere((shift, 0, 0), size) & box((1e4 * size,) * 3)
    radii = np.linalg.norm(samples(printable(ball)) - (shift, 0, 0), axis=1) / size
    assert 5e-4 < np.abs(radii - 1).max() < 4e-3


@pytest.mark.parametrize(
    "shape", [box() - box(), box() & box(matrix=at(1, 0, 0)), implicit("x^2 + y^2 + z^2"), []]
)
def test_a_shape_without_an_inside_is_empty_and_says_so(shape):
    with pytest.warns(cr.GeometryWarning, match="empty"):
        assert to_mesh(shape, tol=0.01).is_empty


def test_a_mesh_that_single_precision_cannot_hold_says_so():
    with pytest.warns(cr.GeometryWarning, match="STL"):
        assert to_mesh(sphere(matrix=at(1e7, 1e7, 1e7)), tol=0.05).is_watertight


@pytest.mark.parametrize("shape", [sphere(), implicit("sin(x) + sin(y) + sin(z)", 1000)])
def test_too_large_a_mesh_is_refused_before_it_is_made(shape):
    to_mesh(implicit("sin(z)", 1), tol=0.1)  # so that loading kernels is not counted
    tracemalloc.start()
    try:
        with pytest.raises(cr.InputError, match=r"4,194,304 cells.*raise tol"):
            to_mesh(shape, tol=1e-6)
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("shape", "tol", "message"),
    [
        (sphere(), 0, "tol"),
        (sphere(), math.nan, "tol"),
        (box(), 1e-15, "tol must be at least"),
        (cr.Implicit.cylinder(), None, "bounded"),
        (cr.Implicit("1 - x^4 - y^4 - z^4"), None, "bounded"),
        (cr.Implicit("x^2 + y^2 = 1", bounds=[(-1, -1), (1, 1)]), None, "three"),
        (cr.Curve.line((0, 0), (1, 1)), None, "Curve"),
        (trimesh.creation.box(), None, "Mesh"),
    ],
)
def test_bad_arguments_are_named(shape, tol, message):
    with pytest.raises(cr.InputError, match=message):
        to_mesh(shape, tol=tol)


@pytest.mark.parametrize("power", [-600, -340, 345, 400])
def test_the_size_of_the_values_does_not_matter(power):
    mesh = printable(implicit(f"exp(x^2 + y^2 + z^2 + {power}) = exp(0.49 + {power})", 1), 0.15)
    assert mesh.euler_number == 2
    assert abs(np.linalg.norm(samples(mesh), axis=1) - 0.7).max() <= 0.15


def test_a_polynomial_far_along_its_own_axis():
    place = TILT @ at(0, 0, 1e5)
    bar = (cr.Implicit("x^4 + y^4 = 1") & box((3, 3, 1))).transformed(place)
    x, y, z = trimesh.transform_points(samples(to_mesh(bar, tol=0.05)), np.linalg.inv(place)).T
    assert abs(np.maximum((x**4 + y**4) ** 0.25 - 1, abs(z) - 0.5)).max() <= 0.05
