"""`cr.render` and `cr.extent`, which need no OpenGL."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from trimesh.transformations import translation_matrix

import cadroots as cr

BALL = cr.Implicit("x^2 + y^2 + z^2 = 1")
ROMAN = "x^2*y^2 + y^2*z^2 + z^2*x^2 = x*y*z"
ABOVE = {"position": (0, 0, 5), "up": (0, 1, 0), "parallel_projection": True, "parallel_scale": 2}


def test_parallel_depth_and_normals_of_a_sphere():
    ball = cr.Implicit.sphere((0.5, 0.75, 0), 1)
    image, depth, normals = pickle.loads(pickle.dumps(cr.render(ball, size=(60, 40), camera=ABOVE)))
    x, y = np.meshgrid((np.arange(60) - 29.5) / 10 - 0.5, (19.5 - np.arange(40)) / 10 - 0.75)
    hit = x**2 + y**2 < 1
    z = np.sqrt(1 - x[hit] ** 2 - y[hit] ** 2)
    assert np.array_equal(np.isfinite(depth), hit)
    assert depth[hit] == pytest.approx(5 - z, abs=1e-9)
    assert normals[hit] == pytest.approx(np.column_stack([x[hit], y[hit], z]), abs=1e-8)
    assert not normals[~hit].any()
    assert image.dtype == np.uint8 and image.shape == (40, 60, 3)
    assert (image[x**2 + y**2 > 1.2] == 255).all()


def test_perspective_depth_runs_along_the_line_of_sight():
    camera = {"position": (0, 0, 5), "up": (0, 1, 1), "view_angle": 90}
    assert cr.render(cr.Implicit("z"), size=(9, 7), camera=camera).depth == pytest.approx(5)
    covered = np.isfinite(cr.render(BALL, size=(200, 200), camera=camera).depth).sum()
    assert covered == pytest.approx(np.pi * 100**2 / 24, rel=0.02)


def test_antialiasing_gives_the_area_covered():
    options = {"size": (24, 24), "camera": ABOVE, "background": (0, 0, 0, 0)}
    alpha = cr.render(BALL, **options).image[..., 3] / 255
    assert ((alpha > 0) & (alpha < 1)).sum() > 20
    assert alpha.sum() == pytest.approx(np.pi * 6**2, rel=0.005)
    assert set(cr.render(BALL, antialias=False, **options).image[..., 3].flat) == {0, 255}


def test_a_shadow_falls_on_the_floor_and_not_on_the_ball_itself():
    scene = [cr.Implicit.sphere(radius=0.5), cr.Implicit("z = -0.7")]
    options = {"size": (64, 64), "camera": ABOVE, "antialias": False}
    lit, shaded = (cr.render(scene, shadows=wanted, **options) for wanted in (False, True))
    changed = (lit.image != shaded.image).any(axis=2)
    rows, columns = np.nonzero(changed)
    assert changed.sum() > 150 and rows.mean() > 40 and columns.mean() > 38
    assert shaded.depth[changed] == pytest.approx(5.7)
    assert (shaded.image <= lit.image).all()  # the soft edge fades to nothing
    assert (shaded.image < lit.image).all(axis=2).sum() > 150


def test_members_take_their_colours_whatever_the_workers():
    balls = [cr.Solid.sphere(), cr.Implicit.sphere((2, 0, 0), 0.9)]
    options = {"size": (300, 200), "camera": ABOVE, "colors": [(200, 0, 0), (0, 200, 0)]}
    image = cr.render(balls, workers=1, **options).image
    assert image[100, 150].argmax() == 0 and image[100, 250].argmax() == 1
    assert np.array_equal(image, cr.render(balls, workers=3, **options).image)


@pytest.mark.parametrize(
    "equation", ["(x - 1e6)^2 + y^2 + z^2 = 1e-2", "x^2 + y^2 - z^2 = 1", "z = 3", "x^2 + y^2 = 1"]
)
def test_without_a_camera_the_target_is_in_view_with_room_around_it(equation):
    hit = np.isfinite(cr.render(cr.Implicit(equation), size=(80, 60)).depth)
    assert 0.08 < hit.mean() < 0.8
    assert not hit[[0, -1]].any() and not hit[:, [0, -1]].any()


@pytest.mark.parametrize(
    ("equation", "box"),
    [
        ("(x - 100)^2/4 + y^2 + (z + 7)^2*9 = 1", [(98, -1, -7 - 1 / 3), (102, 1, -7 + 1 / 3)]),
        ("(x^2 + y^2 - 1)*((x - 30)^2 + y^2 - 1)", [(-1, -1, 0), (31, 1, 0)]),
        ("x^2 + y^2 = 1e-20", [(-1e-10, -1e-10, 0), (1e-10, 1e-10, 0)]),
    ],
)
def test_extent_holds_a_closed_implicit_snugly(equation, box):
    low, high = cr.extent(cr.Implicit(equation))
    size = np.ptp(box, axis=0).max()
    assert (low <= np.add(box[0], size * 1e-9)).all() and (high >= box[1] - size * 1e-9).all()
    assert np.abs([low, high] - np.array(box)).max() < 0.15 * size


def test_an_endless_implicit_gives_way_to_other_geometry():
    assert cr.extent([cr.Implicit("x = 3"), cr.Curve.line((0, 1), (5, 2))]).tolist() == [
        [0, 1, 0],
        [5, 2, 0],
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"size": 5}, "size"),
        ({"size": (0, 5)}, "size"),
        ({"size": (10**5, 10**5)}, "limit"),
        ({"camera": "iso"}, "camera"),
        ({"camera": {"position": (0, 0, 5)}}, "line of sight"),
        ({"camera": {"position": (1, 0, 0), "zoom": 2}}, "zoom"),
        ({"camera": ABOVE | {"parallel_scale": 0}}, "parallel_scale"),
        ({"colors": (1, 2)}, "colors"),
        ({"back_colors": (1, 2)}, "back_colors"),
        ({"ball": 0}, "ball"),
        ({"ball": (0, 0, 1)}, "ball"),
        ({"ball": ((0, 0), 1)}, "ball"),
        ({"background": (0, 0, 256)}, "background"),
        ({"bounds": [(0, 0), (1, 1)]}, "bounds"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(cr.InputError, match=message):
        cr.render(BALL, **options)


def test_render_loads_no_graphics_library():
    script = (
        "import sys, cadroots as cr; cr.render(cr.Solid.sphere(), size=(8, 8));"
        "print([name for name in ('pyvista', 'vtkmodules') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"


def test_the_two_sides_differ_unless_one_colour_is_given():
    def middle(equation, **options):
        return cr.render(cr.Implicit(equation), size=(9, 9), camera=ABOVE, **options).image[4, 4]

    assert middle("z").argmax() == 2 and middle("-z").argmax() == 0
    assert middle("-z", colors=(0, 200, 0)).argmax() == 1
    both = {"colors": (0, 200, 0), "back_colors": (200, 0, 0)}
    assert middle("z", **both).argmax() == 1 and middle("-z", **both).argmax() == 0


def test_occlusion_darkens_the_foot_of_a_wall_smoothly_and_no_open_place():
    scene = [cr.Implicit("z"), cr.Solid.box((2, 20, 6), matrix=translation_matrix((2, 0, 0)))]
    options = {"size": (80, 80), "camera": ABOVE, "shadows": False, "colors": (150, 150, 150)}
    plain, dim = (cr.render(scene, occlusion=on, **options).image for on in (False, True))
    loss = (plain.astype(int) - dim)[5:-5, :, 0]
    assert not loss[:, :30].any() and not loss[:, 62:].any()  # far from the wall, and on top of it
    assert (loss[:, 57] > 15).all() and (loss[:, 57] > loss[:, 48]).all()
    assert np.ptp(loss[:, 45:57], axis=0).max() <= 1


def test_a_ball_cuts_everything_but_the_floor():
    scene = [cr.Implicit("z = 0.6"), cr.Implicit("x^2 + y^2 + z^2 = 9"), cr.Implicit("z = -2")]
    depth = cr.render(scene, size=(40, 40), camera=ABOVE, ball=((0.5, 0, 0), 1)).depth
    x, y = np.meshgrid((np.arange(40) - 19.5) / 10 - 0.5, (np.arange(40) - 19.5) / 10)
    assert depth == pytest.approx(np.where(x**2 + y**2 < 0.64, 4.4, 7))


@pytest.mark.parametrize(
    ("shape", "ball"),
    [
        (cr.Implicit(ROMAN), None),
        (cr.Implicit.torus(bounds=[[-9] * 3, [9] * 3]), None),
        (cr.Implicit("x^2 = y^2*z"), 2),
        (cr.Implicit("sin(x) + sin(y) + sin(z)", bounds=[[-4] * 3, [4] * 3]), 4),
        (cr.Solid.box() - cr.Solid.cylinder(0.3, 1), None),
        (cr.Implicit.cylinder() - cr.Solid.sphere(1.2), None),
    ],
)
def test_the_shape_fills_the_picture_and_is_whole(shape, ball):
    hit = np.isfinite(cr.render(shape, size=(120, 90), ball=ball, occlusion=False).depth)
    assert max(hit.any(axis=0).mean(), hit.any(axis=1).mean()) > 0.85
    assert not hit[[0, -1]].any() and not hit[:, [0, -1]].any()


def test_the_extent_of_the_roman_surface_leaves_out_its_lines():
    assert np.abs(cr.extent(cr.Implicit(ROMAN))) == pytest.approx(0.55, abs=0.05)


@pytest.mark.parametrize("height", [-1, -3, 3])
def test_a_floor_or_a_ceiling_stays_in_the_picture_and_hides_nothing(height):
    scene = [BALL, cr.Implicit(f"z = {height}")]
    normals = cr.render(scene, size=(80, 60)).normals
    flat = normals[..., 2] == 1
    assert flat.mean() > 0.08 and (normals.any(axis=2) & ~flat).mean() > 0.04
    low, high = cr.extent(scene)[:, 2]
    assert low < height < high
