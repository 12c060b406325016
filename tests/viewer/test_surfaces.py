"""Ray-cast surfaces and rays in a PyVista scene."""

from unittest import mock

import numpy as np
import pytest
import pyvista as pv
import trimesh

import cadroots as cr
from cadroots_pyvista import style
from tests.support.pictures import display, has, mouse, opened, own_plotter, patch, picture, texts

pytestmark = pytest.mark.usefixtures("opengl")
RED = style.KINDS["transversal"].color


def look(plotter, parallel, centre=(0, 0, 0)):
    plotter.camera_position = [
        np.add(centre, (4, 2.5, 2)),
        np.add(centre, (0, 0.3, 0.1)),
        (0, 1, 2),
    ]
    plotter.camera.parallel_projection = parallel
    plotter.camera.parallel_scale = 1.4
    plotter.reset_camera_clipping_range()
    plotter.show(auto_close=False)


@pytest.mark.parametrize("parallel", [False, True])
def test_the_depth_of_a_ray_cast_sphere_matches_a_fine_meshs(parallel):
    ball = cr.Implicit.sphere(bounds=[[-1.1] * 3, [1.1] * 3])
    with own_plotter() as meshed, own_plotter() as cast:
        meshed.add_mesh(pv.Sphere(radius=1, theta_resolution=240, phi_resolution=120))
        cast.cadroots.add(ball, legend=False)
        for plotter in (meshed, cast):
            plotter.disable_anti_aliasing()
            look(plotter, parallel)
        truth, drawn = -meshed.get_image_depth(), -cast.get_image_depth()
        arrays = cr.render(ball, size=truth.shape[::-1], camera=meshed.camera)
    assert (np.isfinite(arrays.depth) != np.isfinite(truth)).sum() < 0.002 * truth.size
    facing = arrays.normals @ np.array([4, 2.2, 1.9]) > 2
    assert facing.sum() > 20_000
    assert np.abs(arrays.depth - truth)[facing].max() < 2e-3
    assert np.abs(drawn - truth)[facing].max() < 2e-3


@pytest.mark.parametrize("parallel", [False, True])
@pytest.mark.parametrize("mesh_first", [False, True])
def test_a_mesh_through_a_surface_shows_only_where_it_is_nearer(parallel, mesh_first):
    with own_plotter() as plotter:
        steps = [
            lambda: plotter.cadroots.add(cr.Solid.sphere(), legend=False),
            lambda: plotter.add_mesh(pv.Plane(i_size=3, j_size=3), color="red", lighting=False),
        ]
        for step in steps[:: -1 if mesh_first else 1]:
            step()
        look(plotter, parallel)
        image = picture(plotter)
        behind, inside, front = ((x, 0.4 * x, 0) for x in (-1.1, 0.85, 1.0))
        red = [has(patch(image, display(plotter, p)), "red").all() for p in (behind, inside, front)]
        assert red == [False, False, True]
        top = patch(image, display(plotter, (0, 0, 0.8)))[0, 0]
        assert top[2] > top[0] + 30
        outline = np.argmax(~has(image, "red", 0)[:, 230:250] & (image[:, 230:250, 0] < 250), 0)
        assert not has(image[outline, np.arange(230, 250)], "white", 0).any()


def test_a_nurbs_surface_far_from_the_origin_hides_a_curve_behind_it():
    far = 1e7
    net = [[(x, y, 0.4 * (x == y == 0)) for y in (-1, 0, 1)] for x in (-1, 0, 1)]
    post = cr.Curve.line(np.add(far, (0, 0, -0.9)), np.add(far, (0, 0, 0.9)))
    with own_plotter() as plotter:
        plotter.cadroots.add(cr.Surface(np.add(net, far)), post, legend=False)
        look(plotter, False, centre=(far,) * 3)
        image = picture(plotter)
        spots = [display(plotter, np.add(far, (0, 0, z))) for z in (-0.85, -0.1, 0.3)]
        seen = [has(patch(image, spot, 1), style.CURVE_COLORS[1], 4).any() for spot in spots]
        assert seen == [True, False, True]


def test_the_picture_follows_the_camera_and_is_coarse_while_it_moves():
    with opened(cr.Solid.box((1, 2, 0.2)), legend=False) as plotter:
        before = picture(plotter)
        with mock.patch.object(cr, "render", wraps=cr.render) as render:
            plotter.render()
            assert not render.called
            mouse(plotter, "LeftButtonPress", (200, 200))
            mouse(plotter, "MouseMove", (260, 170))
            assert np.prod(render.call_args.kwargs["size"]) < 480 * 360 / 4
            mouse(plotter, "LeftButtonRelease", (260, 170))
            assert render.call_args.kwargs["size"] == (480, 360)
        after = picture(plotter)
        assert (before != after).any(axis=2).mean() > 0.05
        assert not has(patch(after, display(plotter, (0.45, 0.95, 0.1))), "white").any()


def test_a_magnified_screenshot_is_the_same_picture():
    ball, line = cr.Solid.sphere(0.8), cr.Curve.line((0, -2, 0.3), (0, 2, 0.3))
    with own_plotter() as plotter:
        plotter.cadroots.add(ball, line, cr.intersect(line, ball), legend=False)
        look(plotter, True)
        small = picture(plotter)
        large = plotter.screenshot(return_img=True, scale=2).astype(int)[::2, ::2]
    assert (np.abs(large - small).max(axis=2) > 60).mean() < 0.01
    assert has(large, RED).any() and has(small, RED)[has(large, RED)].all()


def test_rays_show_their_hits_and_normals():
    scene = trimesh.Scene(
        [trimesh.primitives.Sphere(), trimesh.creation.box(bounds=[(2, -1, -1), (3, 1, 0)])]
    )
    hits = cr.raycast(scene, [(0.6, 0, 2), (2.5, 0, 2), (1.5, 0, 2)], (0, 0, -1))
    camera = [(1.2, -9, 2), (1.2, 0, 0.4), (0, 0, 1)]
    with opened(scene, hits, camera=camera, size=(640, 480)) as plotter:
        image = picture(plotter)

        def shows(color, point):
            return has(patch(image, display(plotter, point), 1), color, 60).any()

        assert shows(RED, (0.6, 0, 0.8)) and not shows(RED, (2.5, 0, 0))
        assert shows(style.KINDS["corner"].color, (2.5, 0, 0))
        assert shows(style.NORMAL, np.multiply(1.18, (0.6, 0, 0.8)))
        on, past = (patch(image, display(plotter, (0.6, 0, z)), 1) for z in (1.5, -1.3))
        assert (on[..., 0] - on[..., 2]).max() > 100, "the thin orange line of the ray"
        assert has(past, "white").all()
        assert {"ray", "miss", "normal", "hit, certified", "hit, uncertified"} <= set(
            texts(plotter)
        )
