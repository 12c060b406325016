"""Traces with their slider, and dragging, driven by the events that a mouse would send."""

import numpy as np
import pytest
from trimesh.path import Path2D, entities

import cadroots as cr
from cadroots_pyvista import style
from cadroots_pyvista.traces import _FILLS, _SPECKS, _ZERO_COLORS, SLIDER_HEIGHT
from tests.support.pictures import (
    display,
    drag,
    has,
    mouse,
    opened,
    own_plotter,
    patch,
    picture,
    texts,
)

pytestmark = pytest.mark.usefixtures("opengl")
RED = style.KINDS["transversal"].color
GREEN = _SPECKS["certified"].color

# They cross where 4 s (1 - s) = 3/4, at s = 1/4 and 3/4, with t = (2 s + 1) / 4.
ARCH, BAR = cr.Curve([(0, 0), (1, 2), (2, 0)]), cr.Curve.line((-1, 0.75), (3, 0.75))


def planted_trace():
    boxes = [
        [(0, 1), (0, 1)],
        [(0, 0.5), (0, 1)],
        [(0.5, 1), (0, 1)],
        [(0.75, 0.75), (0.625, 0.625)],
    ]
    fates = np.array(["split", "excluded", "reduced", "certified"])
    return cr.Trace(
        np.array(boxes), fates, "rd", ("s", "t"), np.zeros((4, 2), int), ([ARCH], [BAR])
    )


def at(plotter, params, panel=1):
    """Return where parameters from 0 to 1 are: a panel stretches them to its own shape."""
    return display(plotter, (params[0] * plotter.renderers[panel].bounds[1], params[1]), panel)


def test_a_trace_shows_boxes_and_zero_sets_beside_the_model():
    with opened(planted_trace(), size=(900, 500)) as plotter:
        image = picture(plotter)

        def shows(color, point, radius=0, slack=4):
            return has(patch(image, at(plotter, point), radius), color, slack).any()

        assert has(patch(image, display(plotter, (1, 1)), 1), style.CURVE_COLORS[0]).any()
        assert shows(_FILLS["excluded"].color, (0.13, 0.87))
        assert shows(_FILLS["reduced"].color, (0.9, 0.13))
        assert shows(GREEN, (0.75, 0.625))
        assert shows(_ZERO_COLORS[0], (0.1, 0.3), radius=1, slack=50)
        assert shows(_ZERO_COLORS[1], (0.25, 0.9), radius=1, slack=50)


def test_the_slider_steps_through_the_boxes():
    with opened(planted_trace(), size=(900, 500)) as plotter:
        assert "4 boxes" in texts(plotter, 1)
        y, track = SLIDER_HEIGHT / 2, np.linspace(0.2, 0.8, 5) * 900
        drag(plotter, (track[4] - 6, y), (track[2], y))
        image = picture(plotter)
        assert "box 2 of 4: excluded" in texts(plotter, 1)
        assert has(patch(image, at(plotter, (0.9, 0.13))), _FILLS["waiting"].color, 4).all()
        assert not has(patch(image, at(plotter, (0.75, 0.625))), GREEN).any()
        left, right = (patch(image, display(plotter, (x, x * (2 - x))), 3) for x in (0.2, 1.8))
        assert left.mean() < right.mean() - 15, "the piece of the arch in the box is marked"


def test_methods_stand_side_by_side_and_end_at_the_same_roots():
    results = [cr.intersect(ARCH, BAR, method=method, trace=True) for method in ("sbd", "rdl")]
    with opened(results, size=(1200, 480)) as plotter:
        image = picture(plotter)
        for panel, result in enumerate(results, 1):
            titles = {f"method {result.trace.method}", f"{len(result.trace)} boxes"}
            assert titles <= set(texts(plotter, panel))
            for root in ((0.25, 0.375), (0.75, 0.625)):
                assert has(patch(image, at(plotter, root, panel), 2), GREEN, 60).any()


@pytest.mark.parametrize("count", [1, 2, 3])
def test_the_trace_of_a_system_in_any_number_of_variables(count):
    names = "uvw"[:count]
    roots = cr.solve([f"{n}^2 = 2" for n in names], dict.fromkeys(names, (-2, 3)), trace=True)
    with own_plotter() as plotter:
        slider = plotter.cadroots.add_trace(roots.trace)
        plotter.show(auto_close=False)
        image = picture(plotter)
        assert slider.GetRepresentation().GetValue() == len(roots.trace)
        assert {"u", "step" if count == 1 else "v", "equation 1"} <= set(texts(plotter))
        spot = at(plotter, ((2**0.5 + 2) / 5, 0.02), panel=0)
        assert has(patch(image, spot, 2), _ZERO_COLORS[0], 60).any()


@pytest.mark.parametrize("options", [{"step": -1}, {"pair": (3, 3)}, {"axes": (0, 0)}])
def test_bad_trace_options_are_named(options, tmp_path):
    with pytest.raises(cr.InputError, match=next(iter(options))):
        cr.plot(planted_trace(), screenshot=tmp_path / "a.png", **options)


def test_contacts_follow_a_dragged_control_point():
    with opened(ARCH, BAR, drag=True) as plotter:
        camera = plotter.camera_position
        assert has(patch(picture(plotter), display(plotter, (0.5, 0.75))), RED).all()
        mouse(plotter, "LeftButtonPress", display(plotter, (1, 2)))
        mouse(plotter, "MouseMove", display(plotter, (1, 1.6)))  # 3.2 s (1 - s) = 3/4 at s = 3/8
        image = picture(plotter)
        assert has(patch(image, display(plotter, (0.75, 0.75))), RED).all()
        assert not has(patch(image, display(plotter, (0.5, 0.75))), RED).any()
        mouse(plotter, "MouseMove", display(plotter, (1, 1)))
        mouse(plotter, "LeftButtonRelease", display(plotter, (1, 1)))
        mouse(plotter, "MouseMove", display(plotter, (1, 2)))
        picture(plotter)
        assert "contacts: 0" in texts(plotter)
        assert plotter.camera_position == camera
        drag(plotter, (400, 100), (380, 100))
        assert plotter.camera_position != camera, "away from the handles the mouse still pans"


def test_the_editor_keeps_a_closed_curve_closed_and_in_its_plane():
    circle = cr.Curve.circle((0, 0), 1)
    with own_plotter() as plotter:
        editor = plotter.cadroots.add_draggable(circle, cr.Curve.line((1.3, -1), (1.3, 1)))
        plotter.show(auto_close=False)
        assert not editor.contacts
        drag(plotter, display(plotter, (1, 0)), display(plotter, (1.6, 0)))
        points = editor.a[0].control_points
        assert points[0] == pytest.approx((1.6, 0), abs=0.03)
        assert np.array_equal(points[0], points[-1])
        assert np.array_equal(points[1:-1], circle.control_points[1:-1])
        assert editor.contacts.points[:, 0] == pytest.approx([1.3, 1.3])


def test_the_contacts_of_an_editor_point_into_its_lists(opengl):
    parts = [entities.Text(0, "note"), entities.Line([0, 1]), entities.Line([2, 3])]
    path = Path2D(parts, [(0, 0), (2, 2), (0, 2), (2, 0)], process=False)
    with own_plotter() as plotter:
        editor = plotter.cadroots.add_draggable(path)
        (contact,) = editor.contacts
        for i, t in zip(contact.index, contact.params, strict=True):
            assert editor.a[i].evaluate(t) == pytest.approx((1, 1))


def test_what_was_cut_from_a_box_before_its_split_shows_as_reduced():
    boxes = np.array([[(0, 1), (0, 1)], [(0.4, 0.7), (0, 1)], [(0.7, 1), (0, 1)]])
    fates = np.array(["split", "excluded", "excluded"])
    trace = cr.Trace(boxes, fates, "rd", ("s", "t"), np.zeros((3, 2), int), ([ARCH], [BAR]))
    for step, right in (2, "waiting"), (3, "excluded"):
        with opened(trace, size=(900, 500), step=step) as plotter:
            image = picture(plotter)
            for fate, s in ("reduced", 0.13), ("excluded", 0.55), (right, 0.9):
                assert has(patch(image, at(plotter, (s, 0.9))), _FILLS[fate].color, 2).all()


def test_the_dot_of_a_wide_certified_box_is_on_its_root():
    box = np.array([[(0.6, 1), (0.1, 0.7)]])
    subject = np.zeros((1, 2), int), ([ARCH], [BAR])
    trace = cr.Trace(box, np.array(["certified"]), "rd", ("s", "t"), *subject)
    with opened(trace, size=(900, 500)) as plotter:
        image = picture(plotter)
        assert has(patch(image, at(plotter, (0.75, 0.625)), 2), GREEN).all()
        assert not has(patch(image, at(plotter, (0.8, 0.4)), 2), GREEN).any()
