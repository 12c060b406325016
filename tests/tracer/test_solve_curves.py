"""`solve_curves` against closed forms and planted curves."""

import itertools
import math
import pickle
from fractions import Fraction

import numpy as np
import pytest

import cadroots as cr
from cadroots.runtime.budget import Budget
from cadroots.runtime.schedule import Schedule
from cadroots.solver.tracer.api import trace_curves
from cadroots.solver.tracer.charts import Block, Charts
from cadroots.solver.tracer.cover import Limits

CIRCLE, SPHERE = "x^2 + y^2 - 1", "x^2 + y^2 + z^2 - 1"


def cube(half, names="xy"):
    return dict.fromkeys(names, (-half, half))


def turning(points, centre=(0, 0)):
    """The angle swept about a centre, after a check that the points never turn back."""
    steps = np.diff(np.unwrap(np.angle((points[:, :2] - centre) @ (1, 1j))))
    assert (steps > -1e-9).all() or (steps < 1e-9).all()
    return abs(steps.sum())


def assert_is_circle(branch, centre, radius):
    assert branch.closed
    assert branch.certified
    assert (branch.points[0] == branch.points[-1]).all()
    assert turning(branch.points, centre) == pytest.approx(2 * math.pi)
    assert np.hypot(*(branch.points[:, :2] - centre).T) == pytest.approx(radius, rel=1e-6, abs=0)
    middles = (branch.points[1:, :2] + branch.points[:-1, :2]) / 2
    assert np.hypot(*(middles - centre).T).min() > radius * (1 - 3e-4)


@pytest.mark.parametrize(("x", "radius"), [(1.5, 1e-3), (1.002, 1e-3), (0, 1e-3), (0.3, 1e-8)])
def test_a_small_loop_beside_a_unit_circle(x, radius):
    found = cr.solve_curves(f"({CIRCLE}) * ((x - {x})^2 + y^2 - {radius}^2)", cube(2))
    large, small = found
    assert_is_circle(large, (0, 0), 1)
    assert_is_circle(small, (x, 0), radius)
    assert len(found.points) == 0


def test_no_jump_between_close_branches():
    inner, outer = reversed(cr.solve_curves(f"({CIRCLE}) * (x^2 + y^2 - 1.01^2)", cube(2)))
    assert_is_circle(inner, (0, 0), 1)
    assert_is_circle(outer, (0, 0), 1.01)
    hyperbola = cr.solve_curves("(x + 2*y) * (2*x - y) - 1e-18", cube(1))
    assert [branch.certified for branch in hyperbola] == [True, True]
    assert [set(np.sign(branch.points @ (3, 1))) for branch in hyperbola] == [{-1}, {1}]


def arcs_in_square(x, y, radius):
    """The angles of the arcs of a circle within [-1, 1]^2, from its crossings with the sides."""
    cuts = [
        (quarter * math.pi / 2 + sign * math.acos(gap / radius)) % (2 * math.pi)
        for quarter, gap in enumerate([1 - x, 1 - y, 1 + x, 1 + y])
        for sign in (-1, 1)
        if abs(gap) < radius
    ]
    cuts = sorted(cuts) or [0]
    spans = itertools.pairwise([*cuts, cuts[0] + 2 * math.pi])
    middles = [(b - a, complex(x, y) + radius * np.exp(0.5j * (a + b))) for a, b in spans]
    return sorted(angle for angle, z in middles if max(abs(z.real), abs(z.imag)) < 1)


@pytest.mark.parametrize("seed", range(8))
def test_planted_circles_are_cut_by_the_box(seed):
    rng, circles = np.random.default_rng(seed), []
    while len(circles) < 4:
        x, y, r = *rng.uniform(-1.1, 1.1, 2).round(5), round(10 ** rng.uniform(-3, 0.2), 5)
        gaps = [(math.hypot(x - a, y - b), s) for a, b, s in circles]
        if all(d > r + s + 0.01 or d < abs(r - s) - 0.01 for d, s in gaps):
            circles.append((x, y, r))
    product = "*".join(f"((x - ({x}))^2 + (y - ({y}))^2 - {r}^2)" for x, y, r in circles)
    if seed % 2:
        found = cr.solve_curves([product, "4*z = x*y + x"], cube(1, "xyz"))
    else:
        found = cr.solve_curves(product, cube(1))
    assert len(found) == sum(len(arcs_in_square(*circle)) for circle in circles)
    assert all(branch.certified for branch in found)
    assert len(found.points) == 0
    for x, y, r in circles:
        own = [b for b in found if np.allclose(np.hypot(*(b.points[:, :2] - (x, y)).T), r, 1e-7, 0)]
        angles = sorted(turning(branch.points, (x, y)) for branch in own)
        assert angles == pytest.approx(arcs_in_square(x, y, r))


@pytest.mark.parametrize(
    ("equations", "count", "points"),
    [
        ("x*y", 4, [(0, 0)]),
        ("y^2 - x^3", 2, [(0, 0)]),
        ("y^2 - x^4", 4, [(0, 0)]),
        ("(x^2 + y^2)^2 - x^2 + y^2", 2, [(0, 0)]),
        ("(x^2 - 2) * (x - y)", 7, [(-(2**0.5),) * 2, (2**0.5,) * 2]),
        (["x^2 + y^2 + z^2 = 4", "(x - 1)^2 + y^2 = 1"], 2, [(2, 0, 0)]),
    ],
)
def test_singular_points_end_branches(equations, count, points):
    found = cr.solve_curves(equations, cube(3, "xyz"[: len(points[0])]))
    assert len(found) == count
    assert list(found.kinds) == ["singular"] * len(points)
    assert found.points == pytest.approx(np.array(points), abs=1e-9)
    assert ((found.boxes[..., 0] <= points) & (points <= found.boxes[..., 1])).all()
    for branch in found:
        assert not branch.closed
        assert not branch.certified
        for row, end in zip(branch.ends, branch.points[[0, -1]], strict=True):
            assert (end == found.points[row]).all() if row >= 0 else np.abs(end).max() == 3


@pytest.mark.parametrize(
    ("equations", "points"),
    [
        ("x^2 + y^2", [(0, 0)]),
        ("x + y - 2", [(1, 1)]),
        ("x^2 + (y - 2)^2 - 1", [(0, 1)]),
        ("x^2 + y^2 - 2", [(-1, -1), (-1, 1), (1, -1), (1, 1)]),
        ([SPHERE, "(x - 1.2)^2 + (z - 1.6)^2 + y^2 = 1"], [(0.6, 0, 0.8)]),
    ],
)
def test_isolated_points_and_touches_from_outside(equations, points):
    found = cr.solve_curves(equations, cube(1, "xyz"[: len(points[0])]))
    assert len(found) == 0
    assert list(found.kinds) == ["isolated"] * len(points)
    assert np.array(sorted(found.points.tolist())) == pytest.approx(np.array(points), abs=1e-9)


def test_corners_and_faces():
    for equation, ends in [("x - y", [[-1, -1], [1, 1]]), ("y - 1", [[-1, 1], [1, 1]])]:
        (line,) = cr.solve_curves(equation, cube(1))
        assert line.certified
        assert sorted(line.points[[0, -1]].tolist()) == ends
    assert_is_circle(*cr.solve_curves(CIRCLE, cube(1)), (0, 0), 1)
    assert_is_circle(*cr.solve_curves([SPHERE, "z"], cube(2) | {"z": (0, 1)}), (0, 0), 1)
    assert len(cr.solve_curves(f"{CIRCLE} - 1e-10", cube(1))) == 4
    assert len(cr.solve_curves("x*y*(x - 1)*(y - 1)", {"x": (0, 1), "y": (0, 1)})) == 4


@pytest.mark.parametrize("equation", ["(x - y - 2) * y", "(x + y - 2) * x"])
def test_a_node_on_a_face(equation):
    found = cr.solve_curves(equation, cube(2))
    lengths = [np.hypot(*np.diff(branch.points, axis=0).T).sum() for branch in found]
    assert sorted(lengths) == pytest.approx([8**0.5, 4])
    assert list(found.kinds) == ["singular"]


def test_a_loop_that_leaves_the_box_unseen_is_not_certified():
    for equation, half in [(f"{CIRCLE} - 1e-30", 1), (CIRCLE, 1 - Fraction(1, 10**30))]:
        (loop,) = cr.solve_curves(equation, cube(half))
        assert not loop.certified


def test_scale_and_near_dependence_do_not_matter():
    assert_is_circle(*cr.solve_curves(CIRCLE, cube(1e6)), (0, 0), 1)
    assert_is_circle(*cr.solve_curves("x^2 + y^2 - 1e-100", cube(2e-50)), (0, 0), 1e-50)
    assert_is_circle(*cr.solve_curves([SPHERE, f"{SPHERE} + 1e-20*z"], cube(2, "xyz")), (0, 0), 1)


def test_a_linkage_in_eight_unknowns():
    """Each of three dyads closes in two ways at every angle of the crank."""
    bars = [
        ("a", "b", 0, 0, 1), ("c", "d", 4, 0, 9), ("a", "b", "c", "d", 16), ("x", "y", "a", "b", 9),
        ("x", "y", "c", "d", 6), ("u", "v", "x", "y", 25), ("u", "v", 6, 1, 25),
    ]  # fmt: skip
    equations = [f"({p} - {r})^2 + ({q} - {s})^2 = {square}" for p, q, r, s, square in bars]
    found = cr.solve_curves(equations, cube(12, "abcdxyuv"))
    assert len(found) == 8
    for branch in found:
        assert_is_circle(branch, (0, 0), 1)
        at = dict(zip(found.variables, branch.points.T, strict=True))
        for *ends, square in bars:
            p, q, r, s = (at.get(end, end) for end in ends)
            assert (p - r) ** 2 + (q - s) ** 2 == pytest.approx(square, abs=1e-10)


@pytest.mark.parametrize(
    ("equations", "box", "cause"),
    [
        (["x*(y - z)", "x*(y^2 + z)"], cube(1, "xyz"), "higher dimension"),
        ([SPHERE, SPHERE], cube(2, "xyz"), "higher dimension"),
        (["x + y + z", "2*x + 2*y + 2*z"], cube(1, "xyz"), "higher dimension"),
        (SPHERE, cube(2, "xyz"), "needs 2 equations, got 1"),
        (["x", "y"], cube(1), "use solve"),
        ("x - x", cube(1), "holds everywhere"),
        ([], {"x": (0, 1)}, "at least two"),
        ("x - y", cube(math.inf) | {"y": (0, 1)}, "finite"),
        ("x - y", {"x": (1, 1), "y": (0, 1)}, "too narrow"),
        ("x - y", {"x": (0, 1j), "y": (0, 1)}, "real ends"),
        ("sin(x) - y", cube(1), "polynomial"),
    ],
)
def test_refusals(equations, box, cause):
    with pytest.raises(cr.InputError, match=cause):
        cr.solve_curves(equations, box)


@pytest.mark.parametrize(
    ("equation", "options", "cause"),
    [
        (f"({CIRCLE})^2", {}, "whole curve is singular"),
        (CIRCLE, {"max_boxes": 5}, "more boxes"),
        (CIRCLE, {"time_limit": 0}, "time_limit"),
    ],
)
def test_what_is_left_covers_the_curve(equation, options, cause):
    with pytest.raises(cr.BudgetExceeded, match=cause) as caught:
        cr.solve_curves(equation, cube(100), **options)
    left = caught.value.partial.unvisited
    assert "partial" in repr(caught.value.partial)
    for angle in range(20):
        point = math.cos(angle), math.sin(angle)
        assert ((left[..., 0] <= point) & (point <= left[..., 1])).all(axis=1).any()


def test_the_result_prints_and_pickles_and_reports_progress():
    calls = []
    found = cr.solve_curves(
        f"({CIRCLE}) * (x^2 + y^2)", cube(2), progress=lambda *call: calls.append(call)
    )
    assert calls == [(done, 100) for done in range(1, 101)]
    assert repr(found).startswith("SolutionCurves: 1 branch, 1 certified\n")
    assert repr(found).splitlines()[-1].split() == ["isolated", "0", "0"]
    assert (pickle.loads(pickle.dumps(found))[0].points == found[0].points).all()


def test_workers_do_not_change_the_answer(monkeypatch):
    monkeypatch.setattr("cadroots.solver.tracer.charts._LARGEST_BATCH", 8)
    one, three = (cr.solve_curves(f"({CIRCLE}) * (x - 1.2)", cube(2), workers=k) for k in (1, 3))
    assert [b.points.tolist() for b in one] == [b.points.tolist() for b in three]


def test_restriction_stays_within_its_radii():
    rng, box = np.random.default_rng(0), np.array([[0.1, 0.8], [0.0, 1.0]])
    coefficients = rng.uniform(-1, 1, (1, 7, 1))
    boxes = np.sort(rng.uniform(-0.5, 1.5, (20, 2, 2)))
    charts = Charts([Block(coefficients, np.zeros(1))], box, None)
    (block,) = charts.restricted(np.zeros(20, int), boxes)
    low, high = map(Fraction, box[0])
    for ends, got, radius in zip(boxes[:, 0], block.flat[:, 0], block.radii[:, 0], strict=True):
        for i in range(7):
            row = [*map(Fraction, coefficients.ravel())]
            for end in [ends[1]] * i + [ends[0]] * (6 - i):
                t = (Fraction(end) - low) / (high - low)
                row = [(1 - t) * a + t * b for a, b in itertools.pairwise(row)]
            assert abs(row[0] - Fraction(got[i])) <= radius


@pytest.mark.parametrize(("depth", "radius", "loops"), [(1e-6, 1e-13, 1), (1e-9, 1e-8, 0)])
def test_tensors_with_radii_in_four_unknowns(depth, radius, loops):
    """The paraboloid (u, v, (u - 1/2)^2 + (v - 1/2)^2 - depth) against the plane (s, t, 0)."""
    u, v, s, t = np.meshgrid([0, 0.5, 1], [0, 0.5, 1], [0, 1], [0, 1], indexing="ij")
    height = np.where(u == 0.5, -0.25, 0.25) + np.where(v == 0.5, -0.25, 0.25) - depth
    block = Block(np.array([u - s, v - t, height]), np.full(3, radius))
    traced = trace_curves([block], np.array([[0.0, 1.0]] * 4), Limits(Schedule(1), Budget(10**5)))
    assert (len(traced.strands), len(traced.places)) == (loops, 1 - loops)
    assert len(traced.stretches) == len(traced.unvisited) == 0
    for strand in traced.strands:
        assert_is_circle(strand, (0.5, 0.5), depth**0.5)
    for place in traced.places:
        assert (np.abs(place - 0.5) >= depth**0.5).all()
