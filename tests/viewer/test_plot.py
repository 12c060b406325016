"""What `cr.plot` puts where, for curves, contacts, implicit curves and roots."""

import numpy as np
import pytest
import pyvista as pv
from geomdl import BSpline
from PIL import Image

import cadroots as cr
from cadroots_pyvista import style
from tests.support.pictures import display, drag, has, opened, own_plotter, patch, picture, texts

BLUE = style.CURVE_COLORS[0]
RED = style.KINDS["transversal"].color


def dark(pixels):
    return pixels.min(axis=-1) < 150


@pytest.mark.parametrize(("offset", "scale"), [(0, 1), (1e9, 1), (0, 1e-9), (-3e7, 1e3)])
def test_markers_and_curves_lie_where_the_camera_projects_them(opengl, offset, scale):
    def at(x, y):
        return offset + scale * np.array([x, y])

    circle, line = cr.Curve.circle(at(0, 0), scale), cr.Curve.line(at(-2, 0.6), at(2, 0.6))
    with opened(circle, line, cr.intersect(circle, line), legend=False) as plotter:
        image = picture(plotter)
        assert plotter.camera.parallel_projection
        assert plotter.camera.direction == pytest.approx((0, 0, -1))
        rows, columns = np.nonzero(has(image, RED))
        red = np.column_stack([columns + 0.5, len(image) - rows - 0.5])
        for x in (-0.8, 0.8):
            expected = display(plotter, at(x, 0.6))
            near = red[np.linalg.norm(red - expected, axis=1) < 30]
            assert len(near) == pytest.approx(len(red) / 2, rel=0.2)
            assert near.mean(axis=0) == pytest.approx(expected, abs=0.7)
        rows, columns = np.nonzero(has(image, BLUE, 12))
        blue = np.column_stack([columns + 0.5, len(image) - rows - 0.5])
        centre = display(plotter, at(0, 0))
        radius = np.linalg.norm(display(plotter, at(1, 0)) - centre)
        assert len(blue) > 4 * radius
        assert np.abs(np.linalg.norm(blue - centre, axis=1) - radius).max() < 1.5


def test_a_curve_stays_on_its_contact_under_deep_zoom(opengl):
    circle, line = cr.Curve.circle((0, 0), 1), cr.Curve.line((-2, 0.6), (2, 0.6))
    with opened(circle, line, legend=False) as plotter:
        plotter.camera_position = [(0.8, 0.6, 4), (0.8, 0.6, 0), (0, 1, 0)]
        plotter.camera.parallel_scale = 1e-9
        plotter.reset_camera_clipping_range()
        image = picture(plotter)
        for along in (-5e-10, 5e-10):
            spot = display(plotter, (0.8 - 0.6 * along, 0.6 + 0.8 * along))
            assert has(patch(image, spot, 1), BLUE).any()


def test_kinds_differ_in_shape_and_colour_and_are_in_the_legend(opengl):
    base = cr.Curve.line((0, 0), (12, 0))
    others = [
        cr.Curve.line((1, -1), (1, 1)),
        cr.Curve.circle((3.5, 1), 1),
        cr.Curve.polyline([(5, 1), (6, 0), (7, 1)]),
        cr.Curve.line((8, 0), (11, 0)),
    ]
    with opened(base, others, cr.intersect(base, others), size=(700, 300)) as plotter:
        image = picture(plotter)
        shapes = []
        for kind, x in (("transversal", 1), ("tangent", 3.5), ("corner", 6)):
            pixels = patch(image, display(plotter, (x, 0)), 10)
            shapes.append(has(pixels, style.KINDS[kind].color))
            assert shapes[-1].sum() > 25
            assert shapes[-1][10, 10] == (kind == "transversal"), "only a proof fills the marker"
        assert all((shapes[i] != shapes[i - 1]).sum() > 20 for i in range(3))
        band = patch(image, np.add(display(plotter, (9.5, 0)), (0, 4)))[0, 0]
        assert band[0] - band[2] > 80
        entries = {"transversal, certified", "tangent, uncertified", "corner, uncertified"}
        assert entries | {"overlap", "curve 1", "4 curves"} <= set(texts(plotter))


def test_control_points_and_labels_are_optional(opengl):
    arch, line = cr.Curve([(0, 0), (1, 2), (2, 0)]), cr.Curve.line((0.5, -1), (0.5, 3))
    for wanted in (False, True):
        options = {"control_points": wanted, "labels": wanted}
        with opened(arch, line, cr.intersect(arch, line), **options) as plotter:
            handle = patch(picture(plotter), display(plotter, (1, 2)))
            assert has(handle, style.CONTROL_POINT.color).all() == wanted
            assert ("s = 0.25, t = 0.4375" in texts(plotter)) == wanted


def test_a_tilted_plane_is_seen_face_on_and_a_space_curve_in_perspective(opengl):
    with opened(cr.Curve.circle((5, 6, 7), 1, normal=(1, 2, 2))) as plotter:
        assert plotter.camera.parallel_projection
        assert plotter.camera.direction == pytest.approx(np.array([-1, -2, -2]) / 3)
    twisted = cr.Curve([(0, 0, 0), (1, 0, 0), (1, 1, 0), (1, 1, 1)])
    post = cr.Curve.line((7 / 8, 1 / 2, 0), (7 / 8, 1 / 2, 0.5))
    with opened(twisted, post, cr.intersect(twisted, post)) as plotter:
        assert not plotter.camera.parallel_projection
        spot = display(plotter, (7 / 8, 1 / 2, 1 / 8))
        assert has(patch(picture(plotter), spot, 7), RED).sum() > 25


def test_flat_bounds_apply_in_the_plane_of_the_curves(opengl):
    with opened(cr.Curve.circle((0, 0, 50), 1), bounds=[(0.5, 0.7), (0.7, 0.9)]) as plotter:
        assert has(patch(picture(plotter), display(plotter, (0.6, 0.8, 50)), 1), BLUE).any()


def test_y_down_turns_the_picture_over(opengl):
    with opened(cr.Curve.line((0, 0), (1, 1)), y_down=True) as plotter:
        step = display(plotter, (1, 1)) - display(plotter, (0, 0))
        assert step[0] > 100 and step[1] < -100
        assert texts(plotter).count("1") == 2, "both axes are numbered"


def test_the_mouse_pans_a_flat_view_without_turning_it(opengl):
    with opened(cr.Curve.circle((0, 0), 1)) as plotter:
        before = display(plotter, (0, 0))
        drag(plotter, (200, 200), (240, 170))
        assert display(plotter, (0, 0)) - before == pytest.approx((40, -30), abs=1)
        assert plotter.camera.direction == pytest.approx((0, 0, -1))


@pytest.mark.parametrize(
    ("equation", "on", "off"),
    [
        ("y^2 = x^2*(x - 1)", [(0, 0), (1, 0), (1.25, 0.625)], [(0.5, 0), (-1, 0.5)]),
        ("(x^2 + y^2 - 1)^2", [(0.6, 0.8), (-1, 0)], [(0, 0), (0.9, 0.9)]),
        ("(x - 0.3)^2 + (y - 0.4)^2 = 1e-12", [(0.3, 0.4)], [(0, 0)]),
    ],
)
def test_implicit_curves_keep_what_changes_no_sign(opengl, equation, on, off):
    with opened(cr.Implicit(equation), bounds=[(-1.5, -1.2), (1.5, 1.2)]) as plotter:
        image = picture(plotter)
        assert all(has(patch(image, display(plotter, p), 1), BLUE).any() for p in on)
        assert not any(dark(patch(image, display(plotter, p), 6)).any() for p in off)


def test_an_implicit_curve_ends_at_bounds_that_were_rotated(opengl):
    turn = [[0.8, -0.6, 0], [0.6, 0.8, 0], [0, 0, 1]]
    with opened(cr.Implicit("y", bounds=[(-1, -1), (1, 1)]).transformed(turn)) as plotter:
        image = picture(plotter)
        for along, drawn in ((0.98, True), (-0.98, True), (1.1, False), (-1.5, False)):
            spot = display(plotter, (0.8 * along, 0.6 * along))
            assert has(patch(image, spot, 1), BLUE).any() == drawn


def test_roots_in_space_stand_in_a_box_with_its_ranges(opengl):
    roots = cr.solve(["a^2 = 1", "b^2 = 4", "c^2 = 9"], dict.fromkeys("abc", (-4, 4)))
    with opened(roots) as plotter:
        assert {"a: -1 to 1", "b: -2 to 2", "c: -3 to 3"} <= set(texts(plotter))


def test_roots_that_carry_a_trace_are_drawn_beside_it(opengl):
    roots = cr.solve(["u^2 = 4"], {"u": (-3, 3)}, trace=True)
    with opened(roots) as plotter:
        assert has(patch(picture(plotter), display(plotter, (2, 0))), RED).all()


def test_roots_are_drawn_over_their_variables(opengl):
    roots = cr.solve(["u^2 + v^2 = 25", "u - v = 1"], {"u": (-9, 9), "v": (-9, 9)})
    with opened(roots) as plotter:
        image = picture(plotter)
        assert all(has(patch(image, display(plotter, p)), RED).all() for p in [(4, 3), (-3, -4)])
        assert {"u", "v", "root, certified"} <= set(texts(plotter))


def test_geomdl_curves_and_named_things_are_saved_to_a_file(opengl, tmp_path):
    curve = BSpline.Curve()
    curve.degree, curve.ctrlpts, curve.knotvector = 2, [[0, 0], [1, 2], [2, 0]], [0, 0, 0, 1, 1, 1]
    cr.plot({"costs $5 | $6": curve}, screenshot=tmp_path / "a.png", size=(300, 200))
    image = np.array(Image.open(tmp_path / "a.png")).astype(int)
    assert image.shape == (200, 300, 3)
    assert has(image, BLUE).sum() > 200


def test_empty_results_and_single_points_give_a_picture(opengl):
    dot = cr.Curve([(2, 3), (2, 3)])
    with opened([], cr.intersect(cr.Curve.line((0, 0), (1, 0)), dot), title="none") as plotter:
        assert {"none", "no contacts"} <= set(texts(plotter))
    with opened(dot) as plotter:
        assert has(patch(picture(plotter), display(plotter, (2, 3)), 1), BLUE).all()


def test_a_partial_result_says_so(opengl):
    with pytest.raises(cr.BudgetExceeded) as stopped:
        cr.solve(["x^2 = 2", "y^2 = 3"], dict.fromkeys("xy", (-2, 2)), max_boxes=2)
    with opened(stopped.value.partial) as plotter:
        assert any(text.startswith("partial result") for text in texts(plotter))


def test_the_component_draws_in_the_active_subplot_of_the_users_plotter(opengl):
    a, b = cr.Curve.line((0, 0), (2, 2)), cr.Curve.line((0, 2), (2, 0))
    with own_plotter(shape=(1, 2)) as plotter:
        plotter.add_mesh(pv.Sphere())
        plotter.subplot(0, 1)
        plotter.cadroots.add(a, b, cr.intersect(a, b), legend=False)
        plotter.show(auto_close=False)
        image = picture(plotter)
        assert has(patch(image, display(plotter, (1, 1), panel=1)), RED).all()
        assert not has(image[:, :240], RED).any()
        plotter.clear()
        assert not has(picture(plotter), RED).any()
        plotter.cadroots.add(a)
        assert has(picture(plotter), BLUE).any()


LINE = cr.Curve.line((0, 0), (1, 1))


@pytest.mark.parametrize(
    ("things", "options", "message"),
    [
        ((), {}, "nothing to plot"),
        ((LINE, "x = 1"), {}, r"things\[1\].*str"),
        (([LINE, 3],), {}, r"things\[0\]\[1\].*int"),
        ((LINE, None), {}, r"things\[1\].*NoneType"),
        ((cr.Curve.line((0, 0), (1e-21, 0)),), {}, "scale them up"),
        ((LINE,), {"size": (0, 10)}, "size"),
        ((LINE,), {"size": (10**5, 10)}, "size"),
        ((LINE,), {"bounds": [(1, 1), (0, 0)]}, "bounds"),
        ((LINE,), {"camera": [(0, 0, 1), (0, 0, 0), (0, 0, 1)]}, "camera"),
        ((LINE,), {"screenshot": "a.txt"}, "screenshot must end"),
        ((LINE,), {"screenshot": "missing/a.png"}, "does not exist"),
        ((LINE, LINE, LINE), {"drag": True}, "one or two"),
    ],
)
def test_bad_arguments_are_named(opengl, things, options, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(cr.InputError, match=message):
        cr.plot(*things, **{"screenshot": "a.png"} | options)
    assert not list(tmp_path.iterdir())


def test_shortest_segments_are_drawn(opengl, tmp_path):
    ring, post = cr.Curve.circle((0, 0), 1), cr.Curve.line((4, -1), (4, 1))
    for result in cr.distance(ring, post), cr.closest(ring, (4, 0)):
        cr.plot(ring, post, result, screenshot=tmp_path / "gap.png", size=(500, 300))
        pixels = np.array(Image.open(tmp_path / "gap.png").convert("RGB"), int)
        orange = (np.abs(pixels - (0xF0, 0x8C, 0)).max(axis=2) < 60).sum(axis=1)
        assert orange.max() > 150  # three fifths of the drawing's width, along one row
