"""trimesh used as its own users use it."""

import pickle

import numpy as np
import pytest
import trimesh
from numpy.testing import assert_allclose
from PIL import Image
from trimesh import primitives
from trimesh.path import Path2D
from trimesh.path.entities import Line

import cadroots as cr
from cadroots_trimesh import RayIntersector
from tests.rays.test_trimesh_rays import ENGINES, PLACE, PRIMITIVES, plain


def test_a_primitive_without_triangles_is_refused_by_name():
    pin = primitives.Cylinder(1e-9, 1e-9)
    assert not len(pin.faces)
    with pytest.raises(cr.InputError, match="no triangles"):
        RayIntersector(pin).intersects_first([(0, 0, -1)], [(0, 0, 1)])
    assert RayIntersector(pin).contains_points([(0, 0, 0), (0, 0, 2e-9)]).tolist() == [True, False]


def test_rays_that_leave_a_primitive_from_its_facets():
    ball = trimesh.primitives.Sphere()
    points, faces = trimesh.sample.sample_surface(ball, 500, seed=0)
    normals = ball.face_normals[faces]
    ball.ray = RayIntersector(ball)
    assert not ball.ray.intersects_any(points + 1e-4 * normals, normals).any()


def test_an_adapted_mesh_does_not_follow_later_edits():
    mesh, ray = trimesh.creation.icosphere(), ((0.7, 0.1, 5), (0, 0, -1))
    kept = cr.adapt(mesh)
    before = cr.raycast(kept, *ray).points
    mesh.apply_translation((0.9, 0, 0))
    assert np.allclose(cr.raycast(kept, *ray).points, before)


@pytest.mark.parametrize("embree", ENGINES)
@pytest.mark.parametrize("used", [False, True])
@pytest.mark.parametrize(
    "edit",
    [
        lambda mesh: mesh.vertices.__imul__(3),
        lambda mesh: mesh.update_faces(np.arange(12) < 2),
        lambda mesh: mesh.faces.__setitem__(..., mesh.faces[::-1].copy()),
    ],
)
def test_no_edit_reaches_an_adapted_mesh(embree, used, edit):
    mesh, ray = plain(trimesh.creation.box(), embree), ((0.1, 0.3, 5), (0, 0, -1))
    kept, faces = cr.adapt(mesh), cr.raycast(mesh.copy(), *ray, all_hits=True).face
    if used:
        cr.raycast(kept, *ray)
    edit(mesh)
    for target in kept, pickle.loads(pickle.dumps(kept)):
        hits = cr.raycast(target, *ray, all_hits=True)
        assert (hits.t.tolist(), hits.face.tolist()) == ([4.5, 5.5], faces.tolist())


def clipped(mesh, origins, directions):
    """Return the range of t in which rays are behind all the planes of a convex mesh."""
    outward = np.sign(np.sum(mesh.face_normals * (mesh.triangles_center - mesh.centroid), axis=1))
    normals = (mesh.face_normals * outward[:, None]).T
    rates = directions @ normals
    t = (np.sum(mesh.triangles_center.T * normals, axis=0) - origins @ normals) / rates
    return np.where(rates < 0, t, -np.inf).max(axis=1), np.where(rates > 0, t, np.inf).min(axis=1)


@pytest.mark.parametrize("kind", PRIMITIVES)
def test_from_just_above_the_facets_rays_enter_where_they_meet_the_facets(kind):
    mesh = PRIMITIVES[kind]()
    points, faces = trimesh.sample.sample_surface(mesh, 300, seed=1)
    normals = mesh.face_normals[faces]
    normals *= np.sign(np.sum(normals * (points - PLACE[:3, 3]), axis=1))[:, None]
    directions = np.random.default_rng(0).normal(size=points.shape)
    origins, caster = points + 1e-4 * normals, RayIntersector(mesh)
    enter, leave = clipped(mesh, origins, directions)
    meets = (enter > 0) & (enter < leave)
    inside = caster.contains_points(origins)
    assert inside.any() == ("box" not in kind)
    assert (caster.intersects_any(origins, directions) == meets)[inside].all()
    locations, ray, face = caster.intersects_location(origins, directions)
    assert (np.bincount(ray, minlength=300) == 2 * meets)[inside].all()
    rows = np.flatnonzero(inside & meets)
    entries = origins[rows] + enter[rows, None] * directions[rows]
    assert_allclose(locations[ray.searchsorted(rows)], entries, atol=1e-9)
    assert (
        caster.intersects_first(origins, directions)[rows] == face[ray.searchsorted(rows)]
    ).all()
    assert not caster.intersects_any(points, normals).any()
    assert caster.intersects_any(points - 1e-4 * normals, normals).all()


def test_trimesh_measures_the_thickness_of_a_primitive():
    ball = primitives.Sphere()
    points, faces = trimesh.sample.sample_surface(ball, 50, seed=0)
    ball.ray = RayIntersector(ball)
    assert_allclose(trimesh.proximity.longest_ray(ball, points, -ball.face_normals[faces]), 2, 0.01)
    assert np.isinf(trimesh.proximity.longest_ray(ball, points, ball.face_normals[faces])).all()


@pytest.mark.parametrize(
    "make",
    [
        *PRIMITIVES.values(),
        lambda: primitives.Cylinder(radius=1, height=2, sections=7),
        lambda: primitives.Capsule(radius=1, height=2),
        lambda: primitives.Capsule(radius=0.01, height=2),
        lambda: primitives.Box(extents=[2, 2, 2]),
        lambda: primitives.Box(extents=[2, 2, 0]),
    ],
)
def test_first_faces_are_those_of_the_first_locations(make):
    """Rays of a lattice graze, run along walls and start on them; there, faces may tie."""
    mesh, random = make(), np.random.default_rng(0)
    caster, centre = RayIntersector(mesh), mesh.primitive.transform[:3, 3]
    origins = centre + random.normal(size=(9000, 3))
    directions = random.normal(size=(9000, 3)) * 10.0 ** random.integers(-9, 9, (9000, 1))
    origins[:2000] = centre + random.integers(-2, 3, (2000, 3))
    directions[:2000] = random.choice([-1, 0, 0, 1], (2000, 3))
    directions[~directions.any(axis=1)] = 0, 0, 1
    face, ray = caster.intersects_id(origins, directions, False)
    first = caster.intersects_first(origins, directions)
    assert np.flatnonzero(first >= 0).tolist() == ray.tolist()
    assert (first[ray] == face)[ray >= 2000].all()


def test_a_graze_from_outside_hits_and_a_bad_ray_keeps_its_number():
    caster = RayIntersector(primitives.Sphere())
    origins = [(-5, 1, 0), (-5, 1 + 1e-13, 0), (-5, 0, 0)]
    assert caster.intersects_any(origins, [(1, 0, 0)] * 3).tolist() == [True, False, True]
    directions = np.ones((9000, 3))
    directions[8999] = 0
    with pytest.raises(cr.InputError, match="ray 8999 must not be zero"):
        caster.intersects_first(np.ones((9000, 3)), directions)
    with pytest.raises(cr.InputError, match="must be finite"):
        caster.intersects_first([(0, 0, np.nan)], [(1, 0, 0)])


def test_positional_arguments_are_those_of_the_embree_engine():
    caster, ray = RayIntersector(primitives.Box()), ([(-5, 0.1, 0.2)], [(1, 0, 0)])
    assert len(caster.intersects_id(*ray, False)[0]) == 1
    assert caster.intersects_id(*ray, True, 1, True)[2].tolist() == [[-0.5, 0.1, 0.2]]


def test_a_list_of_paths_counts_their_entities_in_turn():
    def bars(*xs):
        vertices = [(x, y) for x in xs for y in (-1, 1)]
        return Path2D([Line([2 * k, 2 * k + 1]) for k in range(len(xs))], vertices, process=False)

    axis, paths = (
        cr.Curve.line((0, 0), (9, 0)),
        [bars(1, 2), cr.Curve.line((3, -1), (3, 1)), bars(4)],
    )
    found = cr.intersect(paths, axis)
    assert (found.index[:, 0].tolist(), found.points[:, 0].tolist()) == ([0, 1, 2, 3], [1, 2, 3, 4])
    assert len(cr.self_intersect([*paths, axis])) == 4
    assert cr.closest(paths, [(4.2, 0)]).index.tolist() == [3]
    with pytest.raises(cr.InputError, match=r"firsts: .*one piece of geometry"):
        cr.intersect_pairs([bars(1, 2), bars(3)], [bars(1), bars(2, 3)])


def test_a_picture_from_the_camera_of_a_scene():
    scene = trimesh.Scene([primitives.Box(extents=(1, 2, 3), transform=PLACE)])
    scene.set_camera(angles=(0.4, -0.3, 1), resolution=(40, 30), fov=None)
    scene.camera.focal = 35, 35
    origins, directions, pixels = scene.camera_rays()
    expected = np.empty((30, 40))
    expected[29 - pixels[:, 1], pixels[:, 0]] = cr.raycast(scene, origins, directions).first_t * (
        directions @ -scene.camera_transform[:3, 2]
    )
    assert 0.05 < np.isfinite(expected).mean() < 0.9
    for camera in scene, scene.camera:
        assert_allclose(cr.render(scene, size=(40, 30), camera=camera).depth, expected)
    with pytest.raises(cr.InputError, match="camera=scene"):
        cr.render(cr.Solid.box(), camera=scene.camera)


def test_a_plot_from_the_camera_of_a_scene(opengl, tmp_path):
    scene, file = trimesh.Scene([trimesh.creation.box((1, 2, 3), PLACE)]), tmp_path / "a.png"
    scene.set_camera(angles=(0.4, -0.3, 1), fov=(50, 40))
    options = {"size": (320, 240), "camera": scene}
    cr.plot(scene, screenshot=file, color="red", legend=False, axes=False, **options)
    drawn, seen = (
        np.array(Image.open(file))[..., 1] < 128,
        cr.render(scene, **options).depth < np.inf,
    )
    assert (drawn != seen).sum() < 0.03 * seen.sum()
