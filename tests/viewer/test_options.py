"""Colours, opacity, widths and views; meshes with colours of their own; rows of results."""

import inspect
import pydoc
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import pyvista as pv
import trimesh

import cadroots as cr
import cadroots_pyvista
from cadroots.plugins import PlotOptions
from cadroots_pyvista import style
from tests.support.pictures import display, has, opened, own_plotter, patch, picture, texts

RED = style.KINDS["transversal"].color
ARCH, BAR = cr.Curve([(0, 0), (1, 2), (2, 0)]), cr.Curve.line((-1, 0.75), (3, 0.75))
SHEET = cr.Surface([[(0, 0, 0), (0, 1, 0)], [(1, 0, 0), (1, 1, 0.2)]])
LIT = 0.8  # of the colour of a mesh that faces PyVista's lights
SMALL = {"size": (200, 150), "legend": False}


def seen(plotter, point):
    return patch(picture(plotter), display(plotter, point))[0, 0]


@pytest.mark.parametrize("color", ["lime", "#00ff00", (0, 1, 0), (0.0, 1.0, 0.0), (0, 255, 0)])
def test_a_colour_goes_to_the_geometry_and_markers_keep_theirs(opengl, color):
    with opened(ARCH, BAR, cr.intersect(ARCH, BAR), color=color, line_width=4) as plotter:
        assert (
            seen(plotter, (0.8, 0.96)).tolist()
            == seen(plotter, (2.3, 0.75)).tolist()
            == [0, 255, 0]
        )
        assert has(seen(plotter, (0.5, 0.75)), RED)


@pytest.mark.parametrize("curve", [BAR, cr.Implicit("y = 0.75")], ids=["spline", "implicit"])
def test_the_width_and_opacity_of_a_curve(opengl, curve):
    look = {"color": "blue", "opacity": 0.5, "line_width": 8, "legend": False}
    with opened(curve, bounds=[(-1, 0), (3, 2)], **look) as plotter:
        red = patch(picture(plotter), display(plotter, (0.3, 0.75)), 10)[:, 10, 0]
    assert (red < 200).sum() == pytest.approx(8, abs=1)
    assert red.min() == pytest.approx(128, abs=40)


@pytest.mark.parametrize("opacity", [1, 0.5])
@pytest.mark.parametrize(
    "shape",
    [
        SHEET,
        cr.Solid.box((2, 2, 0.2)) - cr.Solid.sphere(0.3),
        cr.Implicit("z = 0.1*sin(3*x)", bounds=[(0, 0, -1), (1, 1, 1)]),
        pv.Plane(i_size=2, j_size=2).elevation(),
    ],
    ids=["surface", "composite", "formula", "mesh"],
)
def test_every_kind_of_surface_takes_colour_and_opacity(opengl, shape, opacity):
    with opened(shape, color=(0, 1, 0), opacity=opacity, camera="xy", **SMALL) as plotter:
        red, green, blue = seen(plotter, (0.6, 0.6, 0.07))
    assert green > 150 and red == blue
    assert red < 50 if opacity == 1 else 55 < red < 135  # the white behind, through one or two


def test_results_alone_take_the_colour(opengl):
    with opened(cr.intersect(ARCH, BAR), color="lime") as plotter:
        assert has(seen(plotter, (0.5, 0.75)), "lime")


def test_rays_and_other_members_show_inside_a_translucent_lens(opengl):
    lens = cr.Solid.sphere()
    hits = cr.raycast(lens, (-2, 0, 0.5), (1, 0, 0), all_hits=True)
    shells = [cr.Solid.sphere(radius) for radius in (0.3, 0.2, 0.1)]
    for opacity in 1, 0.25:
        look = {"color": "blue", "opacity": opacity, "line_width": 4, "camera": "xz"}
        with opened([lens, *shells], hits, **look, size=(300, 240), legend=False) as plotter:
            red, _, blue = seen(plotter, (0, 0, 0.5))
            behind = [seen(plotter, (0, 0, -z))[0] for z in (0.5, 0.25, 0.15, 0)]
        assert (red > blue + 40) == (opacity < 1)
    assert behind == pytest.approx(255 * 0.75 ** np.array([2, 4, 6, 8]), abs=3)


@pytest.mark.parametrize("name", ["xy", "xz", "yz", "yx", "zx", "zy", "iso"])
def test_views_have_the_names_that_pyvista_gives_them(opengl, name):
    with own_plotter() as theirs, opened(pv.Cone(), camera=name, **SMALL) as ours:
        theirs.add_mesh(pv.Cone())
        theirs.camera_position = name
        assert ours.camera.direction == pytest.approx(theirs.camera.direction)
        assert ours.camera.up == pytest.approx(theirs.camera.up)


def test_a_named_view_of_a_plane_stays_flat(opengl):
    with opened(ARCH, camera="yx") as plotter:
        assert plotter.camera.parallel_projection and plotter.camera.up == (1, 0, 0)


@pytest.mark.parametrize(
    "options",
    [
        {"color": "no such colour"},
        {"color": (300, 0, 0)},
        {"color": ["red", "blue"]},
        {"color": 0.5},
        {"opacity": 2},
        {"opacity": "half"},
        {"line_width": 0},
        {"line_width": np.nan},
        {"camera": "top"},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(cr.InputError, match=next(iter(options))):
        cr.plot(ARCH, **options)
    with own_plotter() as plotter, pytest.raises(cr.InputError, match=next(iter(options))):
        plotter.cadroots.add(ARCH, **options)


@pytest.mark.parametrize("where", ["field_data", "point_data", "cell_data"])
def test_a_mesh_keeps_a_colour_from_0_to_1(opengl, where):
    mesh = pv.Plane(i_resolution=1, j_resolution=1)
    rows = {"field_data": (), "point_data": (4,), "cell_data": (1,)}[where]
    getattr(mesh, where)["color"] = np.broadcast_to([0, 1.0, 0], (*rows, 3)).copy()
    mesh["height"] = mesh.points[:, 1]
    if rows:
        mesh.field_data["color"] = 255, 0, 0  # the finer array goes before it
    with opened(mesh, **SMALL) as plotter:
        assert has(seen(plotter, (0.1, 0.1)) / LIT, "lime")
    assert getattr(mesh, where)["color"].max() == 1


def test_a_mesh_keeps_its_scalars(opengl):
    mesh = pv.Plane()
    mesh["heat"] = mesh.points[:, 0]
    with opened(pv.MultiBlock([mesh, None])) as plotter:
        assert has(seen(plotter, (-0.48, 0.1)) / LIT, "#440154"), "the two ends of viridis"
        assert has(seen(plotter, (0.48, 0.1)) / LIT, "#fde725")
        assert "heat" in plotter.scalar_bars


def test_a_trimesh_scene_keeps_its_colours(opengl):
    ball = trimesh.primitives.Sphere(0.5, center=(-1.5, 0, 0))
    by_face, by_vertex = (trimesh.creation.box().apply_translation((x, 0, 0)) for x in (0, 1.5))
    ball.visual.face_colors, by_face.visual.face_colors = (255, 0, 0), (0, 255, 0)
    by_vertex.visual.vertex_colors = (0, 0, 255)
    with opened(trimesh.Scene([ball, by_face, by_vertex]), camera="xy", **SMALL) as plotter:
        colors = np.array([seen(plotter, (x, 0, 0.5)) for x in (-1.5, 0, 1.5)])
    assert np.array_equal(colors > 110, np.eye(3))


def test_render_takes_colours_from_0_to_1():
    shares, levels = (
        cr.render(cr.Solid.sphere(), size=(24, 18), colors=color, background=paper).image
        for color, paper in [((1, 0, 0.2), (1, 1, 1)), ((255, 0, 51), (255, 255, 255))]
    )
    assert np.array_equal(shares, levels) and shares[9, 12, 0] > 150


def test_rows_of_results_are_drawn_alone(opengl):
    found = cr.intersect(ARCH, BAR)
    for rows, count in (found[0], 1), (list(found), 2):
        with opened(ARCH, BAR, rows) as plotter:
            marked = [has(seen(plotter, (x, 0.75)), RED) for x in (0.5, 1.5)]
        assert marked == [True, count == 2]
    overlap = cr.intersect(BAR, cr.Curve.line((0, 0.75), (1, 0.75))).overlaps[0]
    hit = cr.raycast(SHEET, (0.5, 0.5, 1.05), (0, 0, -1))[0]
    root = cr.solve("x^2 = 4", {"x": (0, 3)})[0]
    with opened(overlap, hit, root, labels=True, size=(700, 500)) as plotter:
        assert {"overlap", "hit, certified", "root, certified", "t = 1"} <= set(texts(plotter))


def test_labels_name_the_parameters_in_either_order(opengl):
    post = cr.Curve.line((0.25, 0.5, -0.075), (0.25, 0.5, 0.925))
    orders = {
        "t = 0.1, u = 0.25, v = 0.5": (post, SHEET),
        "u = 0.25, v = 0.5, t = 0.1": (SHEET, post),
    }
    for label, pair in orders.items():
        with opened(post, cr.intersect(*pair), labels=True, camera="xz") as plotter:
            assert label in texts(plotter)


def test_the_first_curves_differ_clearly_in_colour():
    first, second = (np.array(pv.Color(color).int_rgb) for color in style.CURVE_COLORS[:2])
    assert np.linalg.norm(first - second) > 200


def test_help_lists_the_options_that_the_viewer_takes():
    taken = set(inspect.signature(cadroots_pyvista.plot).parameters)
    assert taken == {"things", "screenshot", *PlotOptions.__annotations__}
    lines = pydoc.plain(pydoc.render_doc(cr.plot)).splitlines()
    assert taken <= {name for line in lines for name in line.strip().split(":")[0].split(", ")}


def test_a_type_checker_catches_a_misspelt_name_or_option(tmp_path):
    lines = [
        "import cadroots as cr",
        "cr.intersct",
        "cr.plot(colour='red')",
        "cr.plot(color='red')",
    ]
    (tmp_path / "script.py").write_text("\n".join([*lines, *(f"cr.{x}" for x in cr.__all__)]))
    # Only the two files that decide this are read in full, which saves a minute.
    (tmp_path / "mypy.ini").write_text(
        f"[mypy]\nmypy_path = {Path(cr.__file__).parents[1]}\n"
        "implicit_reexport = False\nfollow_imports = skip\nfollow_imports_for_stubs = True\n"
        "[mypy-cadroots,cadroots.plugins,typing]\nfollow_imports = silent\n"
    )
    command = [sys.executable, "-m", "mypy", "script.py"]
    report = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    errors = [line for line in report.stdout.splitlines() if ": error:" in line]
    assert len(errors) == 2, report
    assert '"intersct"' in errors[0] and '"colour"' in errors[1]


def test_the_many_faces_of_a_part_share_a_colour(opengl):
    faces = [cr.Surface(SHEET.control_points + np.array([x, 0, 0])) for x in range(8)]
    with opened(faces, camera="xy", size=(300, 150)) as plotter:
        assert "8 surfaces" in texts(plotter)
        assert np.ptp([seen(plotter, (x + 0.5, 0.5, 0.05)) for x in range(8)], axis=0).max() < 40


def test_branches_keep_their_colour_beside_coloured_geometry(opengl):
    found = cr.intersect(SHEET, cr.Implicit.plane((0.5, 0, 0), (1, 0, 0)))
    with opened(SHEET, found, color="lime", line_width=6, camera="xy", **SMALL) as plotter:
        around = patch(picture(plotter), display(plotter, (0.5, 0.5, 0.05)), 3)
    assert has(around, style.CURVE_COLORS[1]).any()


def test_rays_in_the_plane_are_drawn(opengl):
    hits = cr.raycast(BAR, (1, 0), [(0, 1), (1, 1), (0, -1)])
    with opened(BAR, hits, **SMALL) as plotter:
        assert has(patch(picture(plotter), display(plotter, (1.75, 0.75, 0)), 1), RED, 60).any()
