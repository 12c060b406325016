"""`plotter.cadroots` in a plotter that its owner scales, themes, lights and exports."""

import json

import numpy as np
import pytest
import pyvista as pv

import cadroots as cr
from cadroots_pyvista import style
from cadroots_pyvista.traces import SLIDER_HEIGHT
from tests.support.pictures import SIZE, display, drag, has, own_plotter, patch, picture, texts

pytestmark = pytest.mark.usefixtures("opengl")
RED = style.KINDS["transversal"].color
ARCH, POST = cr.Curve([(0, 0), (1, 2), (2, 0)]), cr.Curve.line((0.5, -0.2), (0.5, 1.2))
BALL, SKEWER = cr.Solid.sphere(), cr.Curve.line((0, -2, 0), (0, 2, 0))
SMALL = (240, 180)
CHANGES = pytest.mark.parametrize(
    "change",
    [lambda p: p.set_scale(yscale=2), lambda p: p.camera.SetWindowCenter(0.3, -0.2)],
    ids=["scale", "window centre"],
)


def shown(plotter):
    plotter.show(auto_close=False)
    return picture(plotter)


@CHANGES
def test_markers_follow_the_view(change):
    found, places = cr.intersect(ARCH, POST), []
    for ours in True, False:
        with own_plotter() as plotter:
            plotter.cadroots.add(ARCH, POST, legend=False)
            if ours:
                plotter.cadroots.add(found, legend=False)
            else:
                points = np.c_[found.points, [0]]
                plotter.add_points(points, color=RED, point_size=8, lighting=False)
            plotter.view_xy()
            change(plotter)
            places.append(np.argwhere(has(shown(plotter), RED)).mean(axis=0))
    assert np.allclose(*places, atol=1)


@CHANGES
@pytest.mark.parametrize("opacity", [1, 0.6])
def test_surfaces_follow_the_view(change, opacity):
    covered = []
    for ours in True, False:
        with own_plotter(SMALL) as plotter:
            if ours:
                plotter.cadroots.add(BALL, color="blue", opacity=opacity, legend=False)
            else:
                ball = pv.Sphere(radius=1, theta_resolution=90, phi_resolution=60)
                plotter.add_mesh(ball, color="blue")
            change(plotter)
            plotter.camera_position = [(9, 3, 4), (0, 0, 0), (0, 0, 1)]
            covered.append(shown(plotter)[..., 0] < 150)
    assert covered[1].sum() > 2000
    assert (covered[0] != covered[1]).sum() < 0.04 * covered[1].sum()


def test_a_second_add_keeps_the_bounds_of_the_first():
    heights = []
    for others in [], [cr.Implicit.sphere((4, 0, 3), 1)]:
        with own_plotter(SMALL) as plotter:
            pipe = cr.Implicit.cylinder((0, 0, 0), (0, 0, 1), 0.5)
            plotter.cadroots.add(pipe, bounds=[(-1, -1, -0.5), (1, 1, 0.5)], legend=False)
            for other in others:
                plotter.cadroots.add(other, legend=False)
            plotter.camera_position = [(0, -20, 0), (0, 0, 0), (0, 0, 1)]
            column = shown(plotter)[:, SMALL[0] // 2]
        heights.append((column[:, 2] > column[:, 0] + 30).sum())
    assert heights[0] == heights[1] > 10


@pytest.mark.parametrize("opacity", [1, 0.5])
def test_what_was_added_can_be_hidden_shown_and_removed(opacity):
    with own_plotter(SMALL) as plotter:
        plotter.cadroots.add({"kept": cr.Solid.box((0.5, 0.5, 3))}, camera="yz")
        before, props = shown(plotter), len(plotter.renderer.GetActors())
        things = BALL, SKEWER, cr.intersect(SKEWER, BALL), pv.Cone().elevation()
        added = plotter.cadroots.add(*things, opacity=opacity, labels=True)
        plotter.reset_camera_clipping_range()
        full = picture(plotter)
        assert has(full, RED).any() and {"kept", "sphere"} <= set(texts(plotter))
        added.hide()
        assert not added.visibility and np.array_equal(picture(plotter), before)
        added.show()
        assert np.array_equal(picture(plotter), full)
        added.remove()
        added.remove()
        added.show()
        assert np.array_equal(picture(plotter), before)
        assert len(plotter.renderer.GetActors()) == props and not len(plotter.scalar_bars)
        plotter.remove_actor(plotter.cadroots.add(*things))
        assert np.array_equal(picture(plotter), before)


def test_each_of_four_subplots_has_a_slider_that_works():
    trace = cr.intersect(ARCH, POST, method="sbd", trace=True).trace
    width, height = 400, 300
    with own_plotter((2 * width, 2 * height), shape=(2, 2)) as plotter:
        for panel in range(4):
            plotter.subplot(*divmod(panel, 2))
            plotter.cadroots.add_trace(trace)
        image = shown(plotter)
        for panel, renderer in enumerate(plotter.renderers):
            knob = np.add(renderer.GetOrigin(), (0.8 * width - 6, SLIDER_HEIGHT / 2))
            assert has(patch(image, knob, 2), style.INK).all()
            assert f"{len(trace)} boxes" in texts(plotter, panel)
            drag(plotter, knob, knob - (0.3 * width, 0))
            picture(plotter)
            assert any(text.startswith("box ") for text in texts(plotter, panel))


@pytest.mark.parametrize(
    "write",
    [
        lambda p: p.add_title("A title", font_size=12, color="black"),
        lambda p: p.add_text("Two\nlines", font_size=10, color="black"),
        lambda p: p.add_text("Placed", position=(20, SIZE[1] - 40), font_size=12, color="black"),
    ],
)
def test_the_legend_keeps_clear_of_titles(write):
    with own_plotter() as plotter:
        write(plotter)
        alone = shown(plotter)
        rows = slice(np.flatnonzero((alone < 255).any(axis=(1, 2))).max() + 1)
        plotter.cadroots.add({"a name that reaches past the middle of the window": ARCH})
        plotter.camera_position = [(1, 1, 30), (1, 1, 0), (0, 1, 0)]
        assert np.array_equal(picture(plotter)[rows], alone[rows])
        assert texts(plotter)[-1].startswith("a name")


@pytest.mark.parametrize("late", [False, True])
def test_curves_and_words_stand_out_from_a_dark_background(late):
    lines = [cr.Curve.line((0, y), (9, y)) for y in range(len(style.CURVE_COLORS))]
    with own_plotter(theme=None if late else pv.themes.DarkTheme()) as plotter:
        plotter.cadroots.add(*lines, camera="xy")
        shown(plotter)
        plotter.set_background("black")
        image = picture(plotter)
        luma = image @ (0.299, 0.587, 0.114)
        assert all(patch(luma, display(plotter, (4, y)), 1).max() > 140 for y in range(len(lines)))
        assert np.median(luma[:50]) == 0 and (luma[:50] > 200).sum() > 100


def test_shadows_log_no_errors_and_surfaces_cast_them():
    floors = []
    for things in [], [BALL, cr.intersect(SKEWER, BALL), cr.raycast(BALL, (0, 0, 2), (0, 0, -1))]:
        with own_plotter(SMALL, lighting="none") as plotter, pv.VtkErrorCatcher() as errors:
            plotter.add_light(pv.Light(position=(0, 0.01, 9), light_type="scene light"))
            plotter.add_mesh(pv.Plane(center=(0, 0, -2), i_size=6, j_size=6), color="white")
            plotter.cadroots.add(SKEWER, *things, legend=False)
            plotter.enable_shadows()
            plotter.camera_position = [(12, 0, 4), (0, 0, -1), (0, 0, 1)]
            image = shown(plotter)
            floors.append([patch(image, display(plotter, (0.3, y, -2))).max() for y in (0, 1.5)])
        assert not [event for event in errors.events if "X server" not in str(event)]
    assert floors[1][0] < floors[0][0] - 100 and min(floors[0][1], floors[1][1]) > 250
    assert has(image, RED).sum() > 100


def test_exports_hold_surfaces_curves_and_contacts_and_nothing_else(tmp_path):
    with own_plotter(SMALL) as plotter:
        plotter.cadroots.add(BALL, SKEWER, cr.intersect(SKEWER, BALL), color=(0, 1, 0))
        plotter.cadroots.add(cr.Solid.box((9, 9, 9))).hide()
        before = shown(plotter)
        plotter.export_obj(tmp_path / "scene.obj")
        plotter.export_gltf(tmp_path / "scene.gltf")
        assert np.array_equal(picture(plotter), before)
    lines = [line.split() for line in (tmp_path / "scene.obj").read_text().splitlines() if line]
    points = np.array([line[1:] for line in lines if line[0] == "v"], float)
    corners = points[
        [int(x.split("/")[0]) - 1 for line in lines if line[0] == "f" for x in line[1:]]
    ]
    assert len(corners) > 500 and np.linalg.norm(corners, axis=1) == pytest.approx(1, abs=1e-5)
    assert np.abs(points).max(axis=0) == pytest.approx((1, 2, 1), abs=0.01)
    scene = json.loads((tmp_path / "scene.gltf").read_text())
    assert len(scene["meshes"]) == 3
    assert scene["materials"][0]["pbrMetallicRoughness"]["baseColorFactor"] == [0, 1, 0, 1]
