"""Curves against surfaces, implicit shapes and solids."""

import pickle

import numpy as np
import pytest

import cadroots as cr
from tests.support import shapes

line, circle, polyline = cr.Curve.line, cr.Curve.circle, cr.Curve.polyline
SPHERES = {
    "nurbs": shapes.sphere,
    "implicit": lambda: cr.Implicit("x^2 + y^2 + z^2 = 1"),
    "solid": cr.Solid.sphere,
}
PLANES = {
    "nurbs": shapes.square,
    "implicit": lambda: cr.Implicit("z", bounds=[(0, 0, -1), (1, 1, 1)]),
}


@pytest.fixture(params=SPHERES)
def sphere(request):
    return SPHERES[request.param]()


@pytest.fixture(params=PLANES)
def square(request):
    return PLANES[request.param]()


def summary(found):
    return found.kinds.tolist(), [pytest.approx(x.a, abs=1e-9) for x in found.overlaps]


def placed(matrix, offset, scale=1.0):
    return np.block([[scale * matrix, np.reshape(offset, (3, 1))], [np.zeros(3), 1]])


@pytest.mark.parametrize("name", shapes.EQUATIONS)
def test_random_curves_agree_with_exact_root_isolation(name):
    make, equation, (low, high) = shapes.EQUATIONS[name]
    sympy = pytest.importorskip("sympy")
    bounds = [(-9, -9, low), (9, 9, high)]
    implicit = cr.Implicit(equation(*sympy.symbols("x y z")), bounds=bounds)
    controls = np.random.default_rng(1).uniform(-1.6, 1.6, (40, 4, 3))
    curves = [cr.Curve(points) for points in controls]
    truth = [
        (i, s)
        for i, curve in enumerate(curves)
        for s in shapes.exact_roots(equation, controls[i])
        if 0 < s < 1 and low < curve.evaluate(s)[2] < high
    ]
    assert len(truth) > 15
    for target in make(), implicit:
        found = cr.intersect(curves, target)
        assert np.column_stack([found.index[:, 0], found.params[:, 0]]) == pytest.approx(
            np.array(truth), abs=1e-12
        )
        assert found.certified.all() and set(found.kinds) == {"transversal"}
        assert np.ptp(found.enclosures, axis=2).max() < 1e-7
    roots = np.array(truth)[:, 1]
    assert ((found.enclosures[:, 0, 0] <= roots) & (roots <= found.enclosures[:, 0, 1])).all()


@pytest.mark.parametrize("tol", [None, 0])
def test_each_certified_enclosure_holds_one_exact_root(tol):
    """The saddle's control points are whole numbers, so it satisfies its equation exactly."""
    rng, checked = np.random.default_rng(4), 0
    for depth in 10.0 ** np.arange(-9, 1):
        x, y, a, b = rng.uniform(-0.5, 0.5, 4)
        point, along = np.array([x, y, x * x - y * y]), np.array([a, b, 2 * (a * x - b * y)])
        point[2] += np.sign(a * a - b * b) * depth / 50
        controls = [point - along, point + along]
        curve = cr.Curve(controls)
        roots = np.array(shapes.exact_roots(lambda x, y, z: x * x - y * y - z, controls))
        truth = np.column_stack([roots, (curve.evaluate(roots.clip(0, 1))[:, :2] + 1) / 2])
        found = cr.intersect(curve, shapes.saddle(), tol=tol)
        for low, high in found.enclosures[found.certified].swapaxes(1, 2):
            assert ((low <= truth) & (truth <= high)).all(axis=1).sum() == 1
            checked += 1
    assert checked >= 14


@pytest.mark.parametrize("offset", [0, 1e6])
def test_planted_crossings_are_found(offset):
    surface = shapes.moved(shapes.terrain(7, 0), offset=offset)
    rng = np.random.default_rng(2)
    for uv in rng.random((10, 2)):
        point = shapes.exact_point(surface, *uv).astype(float)
        reach = np.append(rng.uniform(-0.1, 0.1, 2), 1)
        found = cr.intersect(line(point - reach, point + reach), surface, tol=1e-7)
        assert found.params == pytest.approx(np.array([[0.5, *uv]]), abs=1e-14 + offset * 1e-15)
        assert found.certified.all()
        assert surface.evaluate(*found.params[0, 1:]) == pytest.approx(found.points[0], abs=1e-9)


@pytest.mark.parametrize("weight", [1e-12, 1e-8, 1e4, 1e8, 1e10, 1e12])
@pytest.mark.parametrize("corner", [0, 1])
def test_uneven_weights_lose_nothing(weight, corner):
    weights = np.ones((2, 2))
    weights[corner, corner] = weight
    drill = [(0.3, 0.6, -1), (0.3, 0.6, 1)]
    for curve, target in [
        (cr.Curve(drill), shapes.square(weights=weights)),
        (cr.Curve(drill, weights=weights[corner]), shapes.square()),
        (cr.Curve(drill, weights=weights[corner]), cr.Implicit("z")),
    ]:
        found = cr.intersect(curve, target, max_boxes=200_000)
        resolution = 1e-15 * max(weight, 1 / weight)
        assert found.points == pytest.approx(np.array([(0.3, 0.6, 0)]), abs=resolution)


def test_y_at_a_given_x():
    parabola = cr.Curve([(0, 0), (2, 0), (4, 16)], knots=[10, 10, 10, 14, 14, 14])
    found = cr.intersect(parabola, cr.Implicit("x = 3"))
    assert found.points == pytest.approx(np.array([[3, 9]]), abs=1e-14)
    assert found.params == pytest.approx(np.array([[13]]), abs=1e-14)
    assert found.enclosures.shape == (1, 1, 2) and found.certified.all()


@pytest.mark.parametrize(
    "direction", [(0, 0, 1), (1, 0, 0), (0, 1, 0), (1, 0, 1), (1, 1, 0), (1e-11, 2e-11, 1)]
)
def test_poles_seams_and_knot_lines_give_one_contact(sphere, direction):
    end = 2 * np.array(direction) / np.linalg.norm(direction)
    found = cr.intersect(line(-end, end), sphere)
    assert summary(found) == (["transversal"] * 2, [])
    assert found.params[:, 0] == pytest.approx([0.25, 0.75], abs=1e-12)


@pytest.mark.parametrize(
    "point", [(0, 0, 1), (1, 0, 0), (0.6, 0, 0.8), (2 / 7, 3 / 7, 6 / 7), (1 - 2e-12, 0, 2e-6)]
)
@pytest.mark.parametrize(
    ("lift", "kinds"),
    [
        (0, ["tangent"]),
        (5e-11, ["tangent"]),
        (-5e-11, ["tangent"]),
        (1e-9, []),
        (-1e-9, ["transversal"] * 2),
    ],
)
def test_a_tangency_is_one_contact_within_the_tolerance(sphere, point, lift, kinds):
    along = np.cross(point, (0.3, 0.8, 0.1))
    along /= np.linalg.norm(along)
    centre = np.multiply(point, 1 + lift)
    found = cr.intersect(line(centre - along, centre + 0.5 * along), sphere)
    assert summary(found) == (kinds, [])
    if kinds == ["tangent"]:
        assert found.points[0] == pytest.approx(centre, abs=1e-9)
        assert not found.certified.any()


def test_a_given_tolerance_decides(sphere):
    passing = line((-1, 0.6003, 0.8004), (1, 0.6003, 0.8004))
    assert summary(cr.intersect(passing, sphere, tol=1e-3)) == (["tangent"], [])
    assert not cr.intersect(passing, sphere, tol=1e-4)
    for tol in 0, 1e-2:
        found = cr.intersect(line((0, 0, 0), (1, 2, 3)), sphere, tol=tol)
        assert found.certified.tolist() == [True] and np.ptp(found.enclosures[0, 0]) < 1e-8
        assert len(cr.intersect(line((0, 0, 0), (3, 0, 0)), sphere, tol=tol)) == 1


@pytest.mark.parametrize(
    "curve",
    [
        circle((0, 0, 0), 1),
        circle((0, 0, 0.6), 0.8),
        circle((0, 0, 0), 1, normal=(0, 1, 0)),
        circle((0, 0, 0), 1, normal=(1, 2, 0)),
        circle((0, 0, 0), 1, normal=(1, 2, 3)),
        circle((0, 0, 0), 1, normal=(1, 2, 1e-6)),
        cr.Curve.arc((0.6, 0, 0), 0.8, 0.3, 2, normal=(1, 0, 0)),
    ],
)
def test_a_curve_in_the_surface_is_one_overlap(sphere, curve):
    found = cr.intersect(curve, sphere)
    assert summary(found) == ([], [(0, 1)])
    assert np.linalg.norm(found.overlaps[0].points, axis=1) == pytest.approx(1)


@pytest.mark.parametrize("gap", [5e-10, 3e-9, 1e-7, -1e-5])
def test_a_curve_just_off_the_surface_is_no_contact(sphere, gap):
    assert not cr.intersect(circle((0, 0, 0), 1 + gap, normal=(1, 2, 3)), sphere)


def test_an_overlap_ends_at_the_edge_of_the_surface(square):
    found = cr.intersect(line((-1, 0.25, 0), (3, 0.75, 0)), square)
    assert len(found) == 0 and found.overlaps[0].a == pytest.approx((0.25, 0.5), abs=1e-14)
    assert summary(cr.intersect(line((-1, 0, 0), (3, 0, 0)), square)) == ([], [(0.25, 0.5)])
    corner = cr.intersect(line((-1, 1, 0), (1, -1, 0)), square)
    assert summary(corner) == (["tangent"], []) and corner.params[0, 0] == pytest.approx(0.5)
    assert summary(cr.intersect(circle((1.3, 0.9, 0), 0.3), square)) == (["tangent"], [])
    assert summary(cr.intersect(circle((0.5, 0.5, 0), 0.5), square)) == ([], [(0, 1)])


def test_overlaps_and_contacts_on_one_curve(square):
    heights = [1, 0, 0, 0, 1, 0, 1, -1, 0]
    curve = polyline([(0.1 * i + 0.1, 0.5, z) for i, z in enumerate(heights)])
    found = cr.intersect(curve, square)
    assert summary(found) == (["corner", "transversal", "transversal"], [(1, 3)])
    assert found.params[:, 0] == pytest.approx([5, 6.5, 8], abs=1e-14)
    assert found.certified.tolist() == [False, True, False]


def test_a_straight_part_within_a_wide_tolerance_is_an_overlap(square):
    curve = polyline([(0.1, 0.1, 1), (0.2, 0.2, 1e-4), (0.4, 0.3, -6e-4), (0.5, 0.5, 1)])
    assert summary(cr.intersect(curve, square, tol=1e-3)) == ([], [(1, 2)])


def test_an_overlap_ends_where_a_flat_surface_folds_back():
    folded = cr.Surface([[(x, y, 0) for y in (0, 1)] for x in (0, 3, 1)])  # x is at most 1.8
    found = cr.intersect(line((-1, 0.2, 0), (3, 0.5, 0)), folded)
    assert summary(found) == ([], [(0.25, 0.7)])


def test_a_smooth_departure_adds_nothing_to_an_overlap(square):
    points = [(0.1 * i + 0.1, 0.3, z) for i, z in enumerate([1, 0, 0, 0, 0, 0, 1])]
    assert summary(cr.intersect(cr.Curve(points, degree=3), square)) == ([], [(0.25, 0.75)])


@pytest.mark.parametrize("order", [2, 3, 4, 5, 8])
def test_a_flat_tangency_is_no_overlap(square, order):
    points = [(0.1 + 0.8 * i / order, 0.3, (-1) ** i / 2) for i in range(order + 1)]
    found = cr.intersect(cr.Curve(points), square)
    assert summary(found) == (["tangent"], [])
    assert found.params[0, 0] == pytest.approx(0.5, abs=1e-15 ** (1 / order))


def test_a_tangency_between_close_knots_is_no_overlap(square):
    knots = np.array([0, 0, 0, *(0.5 + 1e-6 * np.arange(-3, 4)), 1, 1, 1])
    a, b = knots[1:-2], knots[2:-1]  # the blossoms of t and (t - 1/2)^2
    points = np.column_stack([(a + b) / 2, 0.3 + 0 * a, (a - 0.5) * (b - 0.5)])
    assert summary(cr.intersect(cr.Curve(points, knots=knots), square)) == (["tangent"], [])


def test_seams_cusps_and_repeated_points(square):
    upright = {"normal": (0, 1, 0)}
    crossing = cr.intersect(circle((0.5, 0.5, 0), 0.25, **upright), square)
    assert summary(crossing) == (["transversal"] * 2, [])
    triangle = polyline([(0.5, 0.5, 0), (0.7, 0.5, 1), (0.3, 0.5, 1)], closed=True)
    assert summary(cr.intersect(triangle, square)) == (["corner"], [])
    cusp = cr.Curve([(0.2, 0.5, 3), (0.8, 0.5, -1), (0.2, 0.5, -1), (0.8, 0.5, 3)])
    assert summary(cr.intersect(cusp, square)) == (["corner"], [])
    halting = polyline([(0.5, 0.5, z) for z in (1, 0, 0, -1)])
    assert summary(cr.intersect(halting, square)) == (["transversal"], [])
    assert len(cr.intersect(line((0.5, 0.5, 0), (0.5, 0.5, 0)), square)) == 1
    broken = cr.Curve(
        [(0.1, 0.1, 1), (0.1, 0.1, 0), (0.9, 0.9, 0), (0.9, 0.9, 1)], knots=[0, 0, 1, 1, 2, 2]
    )
    assert len(cr.intersect(broken, square)) == 2


def test_a_shallow_crossing_is_certified(square):
    found = cr.intersect(line((0.1, 0.2, -1e-8), (0.9, 0.7, 3e-8)), square)
    assert summary(found) == (["transversal"], []) and found.certified.all()
    assert found.params[0, 0] == pytest.approx(0.25, abs=1e-7)


def test_rulings_and_apexes():
    assert summary(cr.intersect(line((-2, -2.5, -2.25), (2, 1.5, 1.75)), shapes.saddle())) == (
        [],
        [(0.375, 0.75)],
    )
    for cone in shapes.cone(), cr.Implicit("x^2 + y^2 = z^2", bounds=[(-2, -2, 0), (2, 2, 1)]):
        ruling = line((-0.6, -0.8, -1), (1.8, 2.4, 3))
        assert summary(cr.intersect(ruling, cone)) == ([], [(0.25, 0.5)])
        for end in (0, 0, 1), (1, 0.3, 0.1):
            assert summary(cr.intersect(line(np.negative(end), end), cone)) == (["corner"], [])


def test_a_villarceau_circle_lies_in_the_torus():
    villarceau = cr.Curve.ellipse((0, 0.5, 0), (0, 1, 0), (0.75**0.5, 0, 0.5))
    for torus in shapes.torus(), cr.Implicit("(x^2 + y^2 + z^2 + 0.75)^2 = 4*(x^2 + y^2)"):
        assert summary(cr.intersect(villarceau, torus)) == ([], [(0, 1)])


def test_solids():
    box, can, pill = cr.Solid.box((2, 2, 2)), cr.Solid.cylinder(1, 2), cr.Solid.capsule(1, 2)
    assert summary(cr.intersect(line((-2, -2, -2), (2, 2, 2)), box)) == (["corner"] * 2, [])
    assert summary(cr.intersect(line((0, 2, 0), (2, 0, 0)), box)) == (["corner"], [])
    assert summary(cr.intersect(line((0, 0, 0), (2, 0, 2)), can)) == (["corner"], [])
    assert summary(cr.intersect(line((0, 0, 1), (2, 0, 1)), pill)) == (["transversal"], [])
    assert summary(cr.intersect(line((-2, 0, 1), (2, 0, 1)), can)) == ([], [(0.25, 0.75)])
    assert summary(cr.intersect(circle((0, 0, 1), 1), can)) == ([], [(0, 1)])
    for solid in box, can, pill:
        assert summary(cr.intersect(line((1, 0, -2), (1, 0, 2)), solid)) == ([], [(0.25, 0.75)])
        found = cr.intersect(line((0.1, 0.2, -3), (0.1, 0.2, 3)), solid)
        assert found.certified.tolist() == [True, True]


def test_implicit_curves():
    unit = cr.Implicit("x^2 + y^2 = 1")
    assert summary(cr.intersect(circle((0, 0), 1), unit)) == ([], [(0, 1)])
    assert summary(cr.intersect(circle((0.5, 0), 0.5), unit)) == (["tangent"], [])
    node = cr.intersect(line((-1, -2), (1, 2)), cr.Implicit("x*y"))
    assert summary(node) == (["corner"], []) and node.points.shape == (1, 2)
    assert (
        len(cr.intersect(line((-1, 1e-9 - 2), (1, 1e-9 + 2)), cr.Implicit("x*y"), tol=1e-11)) == 2
    )
    assert len(cr.intersect(line((0, 0), (1, 1)), cr.Implicit("(3*x - 1)^2"))) == 1
    assert len(cr.intersect(line((0, 0, 5), (2, 1, 7)), unit)) == 1
    far = cr.intersect(line((-1e6, 0.6), (2e6, 0.6)), unit)
    assert far.points[:, 0] == pytest.approx([-0.8, 0.8], abs=1e-9)


def test_trims():
    holed = shapes.square(holes=[circle((0.5, 0.5), 0.25)])
    drills = [line((x, 0.5, -1), (x, 0.5, 1)) for x in (0.1, 0.25, 0.25 + 1e-8, 0.5)]
    found = cr.intersect(drills, holed)
    assert found.index[:, 0].tolist() == [0, 1] and found.certified.tolist() == [True, False]
    across = line((-0.5, 0.65, 0), (1.5, 0.65, 0))
    assert summary(cr.intersect(across, holed)) == ([], [(0.25, 0.4), (0.6, 0.75)])
    assert summary(cr.intersect(circle((0.5, 0.5, 0), 0.25), holed)) == ([], [(0, 1)])
    assert not cr.intersect(circle((0.5, 0.5, 0), 0.2), holed)
    disc = shapes.square(outlines=[circle((0.5, 0.5), 0.25)])
    assert summary(cr.intersect(line((0, 0.75, 0), (0.9, 0.75, 0)), disc)) == (["tangent"], [])


def test_a_surface_that_crosses_itself_is_met_on_both_sheets():
    loop = [(-1, 0), (3, 3), (-3, 3), (1, 0)]
    surface = cr.Surface([[(x, y, 0), (x, y, 1)] for x, y in loop])
    y = 0.9  # where the loop crosses x = 0 for the first and the last time
    found = cr.intersect(line((-0.1, y, 0.3), (0.1, y, 0.4)), surface)
    assert found.params[:, 0] == pytest.approx([0.5, 0.5]) and found.certified.all()


def test_a_crossing_is_found_while_another_sheet_runs_close_by():
    loop = [(-1, 0), (3, 3), (-3, 3), (1, 0)]
    surface = cr.Surface([[(x, y, 0), (x, y, 1)] for x, y in loop])
    u = (1 - 0.6**0.5) / 2
    point, tangent = surface.evaluate(u, 0.5), cr.Curve(loop).derivative(u)
    beside, along = point + 5e-9 * surface.normal(u, 0.5), 1e-6 * np.append(tangent, 0)
    found = cr.intersect(line(beside - along, beside + 2 * along), surface, tol=1e-12)
    assert found.params[:, 1] == pytest.approx([1 - u], abs=1e-7)


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1, 1e6), (1e-120, 0), (1e120, -3e121)])
def test_the_same_contacts_in_any_place_and_order(scale, offset):
    turn = shapes.rotation(3)
    matrix = placed(turn, np.full(3, offset), scale)
    curves = [
        line((0, 0, -2), (0, 0, 2)),
        line((-1, 0.6, 0.8), (2, 0.6, 0.8)),
        circle((0, 0, 0), 1, normal=(1, 1, 1)),
        line((0.1, 0.2, 0), (2, 3, 4)),
    ]
    curves = [curve.transformed(matrix) for curve in curves]
    implicit = SPHERES["implicit"]().transformed(matrix)
    for target in shapes.moved(shapes.sphere(), scale * turn, offset), implicit:
        found, swapped = cr.intersect(curves, target, workers=1), cr.intersect(target, curves)
        assert summary(found) == (["transversal"] * 2 + ["tangent", "transversal"], [(0, 1)])
        assert found.certified[-1] and found.overlaps[0].index == (2, 0)
        assert sorted(swapped.params[:, -1]) == sorted(found.params[:, 0])
        assert swapped.index.tolist() == found.index[:, ::-1].tolist()
        assert swapped.overlaps[0].b == found.overlaps[0].a


def test_mixed_collections_and_pairs():
    curves = [line((0.2, 0.3, -2), (0.2, 0.3, 2)), line((5, 5, 5), (6, 6, 6))]
    targets = [shapes.square(), cr.Implicit("z = 5.5"), cr.Solid.sphere()]
    found = pickle.loads(pickle.dumps(cr.intersect(curves, targets)))
    assert found.index.tolist() == [[0, 0], [0, 2], [0, 2], [1, 1]]
    assert found.params[0] == pytest.approx([0.5, 0.2, 0.3])
    assert np.isnan(found.params[1:, 1:]).all()
    assert cr.intersect_pairs(curves, targets[:2]).index.tolist() == [[0, 0], [1, 1]]
    assert cr.intersect(curves[1], targets[0]).params.shape == (0, 3)


@pytest.mark.parametrize("method", ["sbd", "rd", "rd+rdl+rds", "ipp"])
def test_named_methods_and_their_traces(sphere, method):
    curve = line((-2, 0.2, 0.3), (2, 0.3, 0.4))
    found = cr.intersect(curve, sphere, method=method, trace=True)
    assert found.params == pytest.approx(cr.intersect(curve, sphere).params, abs=1e-12)
    assert found.trace.method == method and len(found.trace) >= found.stats.subdivisions
    boxes = found.trace.boxes[np.isin(found.trace.fates, ["certified", "undecided"])]
    for params in found.params:
        assert ((boxes[..., 0] <= params) & (params <= boxes[..., 1])).all(axis=1).any()


def test_running_out_of_time_reports_what_is_left(sphere):
    with pytest.raises(cr.BudgetExceeded) as caught:
        cr.intersect(line((0, 0, 0), (1, 2, 3)), sphere, time_limit=0)
    assert caught.value.partial.unvisited[0, 0].tolist() == [0, 1]
    with pytest.raises(cr.BudgetExceeded, match="max_boxes"):
        cr.intersect([line((0, 0, 0), (1, 2, 3))] * 3, sphere, max_boxes=1)


def test_refusals():
    with pytest.raises(cr.InputError, match="one side must be"):
        cr.intersect(cr.Implicit.sphere(), cr.Solid.box())
    with pytest.raises(cr.InputError, match="limit of 200"):
        cr.intersect(cr.Curve(np.eye(12, 2)), cr.Implicit("x^20 + y^20 = 1"))
