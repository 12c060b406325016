"""Every kernel runs, and compiles for one set of types whatever form the caller's input has."""

import importlib
import pkgutil

import numpy as np
import pytest
from numba.core.dispatcher import Dispatcher

import cadroots as cr
from tests.support import shapes

line, circle = cr.Curve.line, cr.Curve.circle


def cast_rays():
    bounded = cr.Implicit.sphere(bounds=[[-1] * 3, [1] * 3])
    rows = np.random.default_rng(0).normal(size=(6, 3))
    forms = rows, rows[0], rows[:1], rows[::2], np.float32(rows), np.broadcast_to(rows[0], (4, 3))
    sphere = shapes.sphere()
    for target in cr.Implicit.sphere(), cr.Solid.sphere(), sphere, [sphere, *[bounded] * 5]:
        for number, directions in enumerate(forms):
            hits = cr.raycast(target, [0, 0, 0], directions, all_hits=number % 2, t_min=0, t_max=9)
            assert np.linalg.norm(hits.points, axis=1).mean() == pytest.approx(1)
    assert len(cr.raycast(cr.Solid.sphere() - cr.Implicit.plane(), (0, 0, 0), rows)) == 6
    assert len(cr.raycast(sphere, (-3, 0.6, 0.8), (1, 0, 0))) == 1
    wave = cr.Implicit("z = sin(x)", bounds=[[-2] * 3, [2] * 3])
    for origins in (-3, 0, 1), np.float32([(-3, 0, 0.5)]):
        assert len(cr.raycast(wave, origins, (1, 0, 0))) == 1
    for directions in rows[:, :2], np.float32([1, 0]):
        hits = cr.raycast(circle((0, 0), 1), (0, 0), directions)
        assert np.linalg.norm(hits.points, axis=1).mean() == pytest.approx(1)


def intersect_curves():
    lines = [line((1, -1), (1, 2)), line(np.float32([0, 0]), np.array([0.5, 2]))]
    for options in {}, {"tol": 0, "max_boxes": 10**5}, {"method": "rd+rdl", "trace": True}:
        assert cr.intersect(circle((0, 0), 1), lines, **options).kinds.tolist() == [
            "tangent",
            "transversal",
        ]
    for points in np.eye(2)[None], np.broadcast_to(np.eye(2), (3, 2, 2)):
        assert len(cr.intersect(cr.Curve.many(points), lines[1])) == len(points)
    assert len(cr.self_intersect([circle((0, 0), 1), *lines], join_tol=0)) == 2


def intersect_surfaces():
    lines = [line((-2, 0.6, 0.8), (2, 0.6, 0.8)), line((0, 0, 0), (1, 2, 3))]
    for target in cr.Implicit.sphere(), cr.Solid.sphere(), shapes.sphere():
        assert cr.intersect(lines, target).kinds.tolist() == ["tangent", "transversal"]
    for target in cr.Implicit.plane(), shapes.sphere(), shapes.cylinder():
        assert len(cr.intersect(shapes.cylinder(), target, tol=0).branches) in (1, 2)
    wall = cr.Surface([[(0.5, y, z) for z in (-1, 1)] for y in (-1, 2)])
    assert len(cr.intersect(shapes.square(), wall).branches) == 1
    washer = cr.Surface(shapes.square().control_points, holes=[circle((0.5, 0.5), 0.25)])
    assert len(cr.intersect(line((0, 0.5, 0), (1, 0.5, 0)), washer).overlaps) == 2
    assert washer.normal([0, 1], 0.5).tolist() == [[0, 0, 1]] * 2


def solve_and_enclose():
    for options in {}, {"tol": 0}, {"method": "sbds", "max_boxes": np.int32(10**5), "trace": True}:
        assert (
            len(cr.solve(["x^2 = y", "y^3 = 0.125"], {"x": (-1, 2), "y": (0, 1)}, **options)) == 2
        )
    assert len(cr.solve("(x^2 - 2)^2", {"x": (0, 2)})) == 1
    assert len(cr.solve("sin(x) = y", {"y": (0, 0), "x": (1, 7)})) == 2
    assert cr.enclose("sqrt(x)", {"x": (0, 4)}) == (0, 2)
    assert len(cr.solve([f"{x}^3 = 2" for x in "abcde"], dict.fromkeys("abcde", (0, 2)))) == 1
    assert cr.enclose("x^3 - x", {"x": (-1, 1)}, tol=1e-9).hi == pytest.approx(2 / 27**0.5)
    assert cr.Curve([(0, 0), (1, 2), (2, 0)]).tight_bounds()[1] == pytest.approx((2, 1))


def measure_distances():
    ball = cr.Implicit.cylinder(axis=(1, 2, 3), bounds=[[-2] * 3, [2] * 3])
    cube = cr.Implicit("max(abs(x), abs(y), abs(z)) = 1", bounds=ball.bounds)
    for points in (0, 0), np.zeros((2, 3), np.float32), np.broadcast_to(0.0, (3, 3)):
        for target in circle((0, 0), 1), shapes.sphere(), ball, cube:
            assert cr.closest(target, points, tol=1e-9).distances == pytest.approx(1)
    assert cr.distance(line((0, 0), (1, 0)), [circle((0, 3), 1)], tol=1).distance == pytest.approx(
        2
    )


def fill_regions():
    ring = cr.Region([circle((0, 0), 2), circle((0, 0), 1)], fill="evenodd", tol=0)
    for points in (0, 1.5), np.float32([(1.5, 0)]), np.broadcast_to(1, (3, 2)):
        assert cr.contains(ring, points).all()
        assert cr.contains(cr.Implicit("x^2 + y^2 = 4"), points).all()
    assert [piece.length() for piece in ring.clip(line((0, 0), (3, 0)))] == pytest.approx([1])


def mesh_solids():
    for tol in None, 1:
        assert len(cr.triangulate(cr.Solid.box(), tol=tol)[1]) >= 4


def test_each_kernel_has_one_signature():
    for queries in (
        cast_rays,
        intersect_curves,
        intersect_surfaces,
        solve_and_enclose,
        measure_distances,
        fill_regions,
        mesh_solids,
    ):
        queries()
    kernels = {
        f"{thing.__module__}.{name}": len(thing.signatures)
        for module in pkgutil.walk_packages(cr.__path__, "cadroots.")
        for name, thing in vars(importlib.import_module(module.name)).items()
        if isinstance(thing, Dispatcher)
    }
    assert len(kernels) > 20
    assert {name: count for name, count in kernels.items() if count != 1} == {}
