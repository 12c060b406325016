"""Pairs of surfaces whose intersections are known in closed form."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import quad

import cadroots as cr
from tests.support import shapes
from tests.support.refinement import refined_surface

TAU = math.tau
X_AXIS = np.array([[0.0, 0, 1], [0, 1, 0], [-1, 0, 0]])  # turns z into x


class Case(NamedTuple):
    """`forms`: the second shape as a surface, and as an implicit shape or a solid.

    branches: (kind, closed, length) of each. rows: the points.
    """

    surface: cr.Surface
    forms: list[Any]
    branches: list[tuple[str, bool, float]]
    rows: Any = ()


def length(curve, low=0.0, high=TAU):
    """Integrate the speed of an analytic curve, whose derivative is taken by a complex step."""
    return quad(lambda t: np.linalg.norm(np.imag(curve(t + 1e-30j))) * 1e30, low, high, limit=400)[
        0
    ]


def loop(size, kind="transversal"):
    return kind, True, size


def arc(size, kind="transversal"):
    return kind, False, size


def ball(centre=(0, 0, 0), radius=1.0, turn=None):
    linear = radius * (np.eye(3) if turn is None else turn)
    return [shapes.moved(shapes.sphere(), linear, centre), cr.Implicit.sphere(centre, radius)]


def pipe(radius=1.0, turn=None, centre=(0, 0, 0)):
    turn = np.eye(3) if turn is None else turn
    surface = shapes.moved(shapes.cylinder(), turn * (radius, radius, 3), centre)
    return [surface, cr.Implicit.cylinder(centre, turn[:, 2], radius)]


def plane(point, normal):
    axes = np.linalg.qr(np.reshape(normal, (3, 1)).astype(float), mode="complete")[0].T
    rows = [[np.add(point, u * axes[1] + v * axes[2]) for v in (-3.1, 2.7)] for u in (-2.9, 3.3)]
    return [cr.Surface(rows), cr.Implicit.plane(point, normal)]


def graph(coefficients):
    """z = sum of c[i][j] x^i y^j over [-1, 1]^2."""
    c = np.zeros(np.maximum(np.shape(coefficients), 2))
    c[: len(coefficients), : len(coefficients[0])] = coefficients
    nodes = [np.linspace(0, 1, n) for n in c.shape]
    x, y = np.meshgrid(*(2 * t - 1 for t in nodes), indexing="ij")
    u, v = (
        np.linalg.inv([[math.comb(len(t) - 1, i) * s**i * (1 - s) ** (len(t) - 1 - i)
                        for i in range(len(t))] for s in t])
        for t in nodes
    )  # fmt: skip
    return cr.Surface(np.dstack([x, y, u @ np.polynomial.polynomial.polyval2d(x, y, c) @ v.T]))


def quadrilateral(corner, first, second, **options):
    rows = [[np.add(corner, np.multiply(i, first) + np.multiply(j, second)) for j in (0, 1)]
            for i in (0, 1)]  # fmt: skip
    return cr.Surface(rows, **options)


def placed(shape, matrix, knots=((), ())):
    if isinstance(shape, cr.Surface):
        return refined_surface(shape, knots, matrix=matrix)
    return shape.transformed(matrix)


def motion(seed, scale=1.0, offset=1.0):
    matrix = np.eye(4)
    matrix[:3, :3] = scale * shapes.rotation(seed)
    matrix[:3, 3] = scale * offset * np.random.default_rng(seed).normal(size=3)
    return matrix


def _pipes(r):
    size = length(
        lambda t: [np.sqrt(1 - (r * np.sin(t)) ** 2), r * np.sin(t), r * np.cos(t)], 0, TAU / 4
    )
    return Case(pipe()[0], pipe(r, X_AXIS), [loop(4 * size)] * 2)


def _cap(direction, depth):
    unit = np.divide(direction, np.linalg.norm(direction))
    loops = [loop(TAU * math.sqrt(depth * (2 - depth)))] if depth > 0 else []
    rows = [unit] if depth == 0 else []
    return Case(shapes.sphere(), plane(unit * (1 - depth), unit), loops, rows)


def _planted(radius, x=0.3, y=-0.2):
    bowl = graph([[x * x + y * y - radius**2, -2 * y, 1], [-2 * x, 0, 0], [1, 0, 0]])
    return Case(bowl, plane((0, 0, 0), (0, 0, 1)), [loop(TAU * radius)])


def _side_length(surface, u=None, v=None):
    t = np.linspace(0, 1, 20001)
    points = surface.evaluate(t if u is None else u, t if v is None else v)
    return np.linalg.norm(np.diff(points, axis=0), axis=1).sum()


def _cases():
    sphere, torus, square, level = shapes.sphere(), shapes.torus(), shapes.square(), (0, 0, 1)
    ground, turn = plane((0, 0, 0), level), shapes.rotation(5)
    half_ellipse = length(lambda t: [np.cos(t), np.cos(t), np.sin(t)], 0, math.pi)
    lobe = length(lambda t: [np.cos(t) ** 2, np.cos(t) * np.sin(t), np.sin(t)], 0, math.pi)
    slant = math.sqrt(0.75)
    bumps = shapes.terrain(4, 3)
    hills = shapes.terrain(6, 4)
    mirrored = cr.Surface(  # it goes on from the side u = 1 of `bumps`, with the same tangent plane
        [bumps.control_points[3], 2 * bumps.control_points[3] - bumps.control_points[2],
         bumps.control_points[3] + (2, 0, 0.5)],
    )  # fmt: skip
    smooth = cr.Surface(bumps.control_points)
    washer = shapes.square(
        outlines=[cr.Curve.circle((0.5, 0.5), 0.5)], holes=[cr.Curve.circle((0.5, 0.5), 0.25)]
    )
    roof = cr.Surface([[(x, y, 1 - abs(x)) for y in (-1, 1)] for x in (-1, 0, 1)], degrees=1)

    def rim(surface):
        return sum(_side_length(surface, **{k: end}) for k in "uv" for end in (0.0, 1.0))

    return {
        "two spheres": Case(sphere, ball((0.6, 0.48, 0.64), turn=turn), [loop(TAU * slant)]),
        "spheres on one axis": Case(sphere, ball((0, 0, 1)), [loop(TAU * slant)]),
        "spheres through their poles": Case(sphere, ball((1, 0, 1)), [loop(TAU * 0.5**0.5)]),
        "spheres on an equator": Case(sphere, ball((0, 0, 0.75), 1.25), [loop(TAU)]),
        "spheres pole to pole": Case(sphere, ball((0, 0, 1.5), 0.5), [], [(0, 0, 1)]),
        "spheres that touch inside": Case(
            sphere, ball((0.3, 0, 0.4), 0.5, turn), [], [(0.6, 0, 0.8)]
        ),
        "spheres 1e-6 apart all over": Case(sphere, ball(radius=1 + 1e-6, turn=turn), []),
        "one sphere twice": Case(sphere, ball(turn=turn), []),
        "unequal pipes": _pipes(0.6),
        "nearly equal pipes": _pipes(1 - 1e-6),
        "equal pipes": Case(
            pipe()[0], pipe(1, X_AXIS), [arc(half_ellipse)] * 4, [(0, 1, 0), (0, -1, 0)]
        ),
        "pipes side by side": Case(pipe()[0], pipe(centre=(1.2, 1.6, 0)), [arc(6, "tangent")]),
        "Viviani": Case(sphere, pipe(0.5, centre=(0.5, 0, 0)), [arc(lobe)] * 2, [(1, 0, 0)]),
        "torus across": Case(torus, plane((0, 0, 0), (1, 2, 0)), [loop(math.pi)] * 2),
        "torus along its seam": Case(torus, plane((0, 0, 0), (0, 1, 0)), [loop(math.pi)] * 2),
        "torus on its equators": Case(torus, ground, [loop(math.pi), loop(3 * math.pi)]),
        "torus on its top": Case(torus, plane((0, 0, 0.5), level), [loop(TAU, "tangent")]),
        "Villarceau": Case(
            torus,
            plane((0, 0, 0), (-0.5, 0, slant)),
            [arc(TAU / 3), arc(2 * TAU / 3)] * 2,
            [(0.75, 0, slant / 2), (-0.75, 0, -slant / 2)],
        ),
        "ball in a pipe": Case(sphere, pipe(), [loop(TAU, "tangent")]),
        "turned ball in a pipe": Case(ball(turn=turn)[0], pipe(), [loop(TAU, "tangent")]),
        "ball in a pipe, through its poles": Case(sphere, pipe(1, X_AXIS), [loop(TAU, "tangent")]),
        "tight ball in a pipe": Case(ball(radius=1 + 1e-6, turn=turn)[0], pipe(), [loop(TAU)] * 2),
        "loose ball in a pipe": Case(ball(radius=1 - 1e-6, turn=turn)[0], pipe(), []),
        **{
            f"plane {name} {where}": _cap(direction, depth)
            for name, depth in [("touches", 0), ("misses", -1e-6), ("cuts", 1e-6)]
            for where, direction in [
                ("a pole", level),
                ("a seam", (1, 0, 0)),
                ("a patch", (1, 2, 3)),
            ]
        },
        "plane through the poles": Case(sphere, plane((0, 0, 0), (1, 2, 0)), [loop(TAU)]),
        "plane along the seam": Case(sphere, plane((0, 0, 0), (0, 1, 0)), [loop(TAU)]),
        **{f"loop of radius {r}": _planted(r) for r in (1e-1, 1e-2, 1e-3, 1e-4)},
        "saddle": Case(shapes.saddle(), ground, [arc(2**0.5)] * 4, [(0, 0, 0)]),
        "flat touch": Case(graph([[0, 0, 1], *[[0] * 3] * 3, [1, 0, 0]]), ground, [], [(0, 0, 0)]),
        "a tiny ball": Case(ground[0], [cr.Solid.sphere(1e-5)], [loop(TAU * 1e-5)]),
        "inflection": Case(graph([[0, 0, 0, 1]]), ground, [arc(2, "tangent")]),
        "apex": Case(shapes.cone(), ground, [], [(0, 0, 0)]),
        "cone through its axis": Case(
            shapes.cone(), plane((0, 0, 0), (1, 2, 0)), [arc(2**0.5)] * 2, [(0, 0, 0)]
        ),
        "over a ridge": Case(roof, plane((0, 0.2, 0), (0, 1, 0)), [arc(8**0.5)]),
        "along a ridge": Case(roof, plane((0, 0, 1), level), [arc(2)]),
        "a shared edge": Case(square, [quadrilateral((1, 0, 0), (0, 1, 0), (1, 0, 1))], [arc(1)]),
        "part of an edge": Case(square, [quadrilateral((1, 0.5, 0), (0, 1, 0), level)], [arc(0.5)]),
        "a flat shared edge": Case(
            square, [shapes.moved(square, offset=(1, 0, 0))], [arc(1, "tangent")]
        ),
        "a smooth shared edge": Case(
            smooth, [mirrored], [arc(_side_length(smooth, u=1.0), "tangent")]
        ),
        "an edge 1e-6 away": Case(square, [shapes.moved(square, offset=(1 + 1e-6, 0, 0))], []),
        "a shared corner": Case(
            square, [quadrilateral((1, 1, 0), (1, 0, 1), (0, 1, 1))], [], [(1, 1, 0)]
        ),
        "a corner on a plane": Case(
            quadrilateral((0, 0, 0), (1, 0, 1), (0, 1, 1)), ground, [], [(0, 0, 0)]
        ),
        "a patch in a plane": Case(square, ground, [loop(4, "coincident")]),
        "overlapping squares": Case(
            square, [shapes.moved(square, offset=(0.5, 0.25, 0))], [loop(2.5, "coincident")]
        ),
        "one patch twice": Case(bumps, [bumps], [loop(rim(bumps), "coincident")]),
        "one spline twice": Case(hills, [hills], [loop(rim(hills), "coincident")]),
        "a pipe in a pipe": Case(shapes.cylinder(), pipe(), [loop(TAU, "coincident")] * 2),
        "a washer in a plane": Case(
            washer, ground, [loop(math.pi, "coincident"), loop(math.pi / 2, "coincident")]
        ),
        "across a washer": Case(washer, plane((0, 0.5, 0), (0, 1, 0)), [arc(0.25)] * 2),
        "past a washer's hole": Case(washer, plane((0, 0.75, 0), (0, 1, 0)), [arc(slant)]),
        "at a washer's rim": Case(washer, plane((0.8, 0.9, 0), (3, 4, 0)), [], [(0.8, 0.9, 0)]),
        "along a washer's hole": Case(
            washer, pipe(0.25, centre=(0.5, 0.5, 0)), [loop(math.pi / 2)]
        ),
        "through a box": Case(ground[0], [cr.Solid.box((1, 2, 3))], [loop(6)]),
        "through a box's edges": Case(
            plane((0, 0, 0), (1, 1, 0))[0], [cr.Solid.box()], [loop(2 + 8**0.5)]
        ),
        "on a box's face": Case(
            plane((0, 0, 0.5), level)[0], [cr.Solid.box()], [loop(4, "coincident")]
        ),
        "on a box's edge": Case(plane((0.5, 0.5, 0), (1, 1, 0))[0], [cr.Solid.box()], [arc(1)]),
        "on a box's corner": Case(plane([0.5] * 3, [1] * 3)[0], [cr.Solid.box()], [], [[0.5] * 3]),
        "a ball in a box": Case(
            sphere, [cr.Solid.box((2, 2, 2))], [], np.r_[np.eye(3), -np.eye(3)]
        ),
        "through a capsule": Case(
            plane((0, 0, 0), (1, 2, 0))[0], [cr.Solid.capsule()], [loop(TAU + 2)]
        ),
        "through a can": Case(plane((0, 0, 0), (1, 2, 0))[0], [cr.Solid.cylinder()], [loop(6)]),
        "a bounded plane": Case(
            sphere,
            [cr.Implicit.plane((0, 0, 0.6), bounds=[(0, -2, -2), (2, 2, 2)])],
            [arc(0.8 * math.pi)],
        ),
    }


CASES = _cases()


def gaps(shape, track, t, points):
    """Return the gaps from points to a shape: by `track` on a surface, or else by `closest`."""
    if isinstance(shape, cr.Surface):
        uv = track.evaluate(t).clip(*np.transpose(shape.domain))
        return np.linalg.norm(shape.evaluate(*uv.T) - points, axis=1)
    assert track is None
    if isinstance(shape, cr.Implicit):
        return np.abs(shape.evaluate(points)) / np.linalg.norm(shape.gradient(points), axis=1)
    return cr.closest(shape, points[:: len(points) // 16]).distances


def check_fit(found, a, b, fit_tol):
    for branch in found.branches:
        knots = np.unique(branch.curve.knots)
        t = np.interp(np.linspace(0, len(knots) - 1, 7 * len(knots) + 50), range(len(knots)), knots)
        points = branch.curve.evaluate(t)
        assert gaps(a, branch.on_a, t, points).max() <= fit_tol
        assert gaps(b, branch.on_b, t, points).max() <= fit_tol
        if branch.closed:
            assert np.linalg.norm(points[0] - points[-1]) <= fit_tol / 1000


def check(case, other, matrix=None, swap=False, knots=((), ())):
    """Intersect a case after a similarity, and compare with its closed form."""
    matrix = np.eye(4) if matrix is None else matrix
    scale = np.linalg.norm(matrix[:3, 0])
    a, b = [placed(x, matrix, knots) for x in (case.surface, other)][:: -1 if swap else 1]
    found = cr.intersect(a, b, workers=1)
    got = sorted((x.kind, x.closed, x.curve.length() / scale) for x in found.branches)
    wanted = sorted(case.branches)
    assert [x[:2] for x in got] == [x[:2] for x in wanted], found
    assert np.allclose([x[2] for x in got], [x[2] for x in wanted], rtol=1e-6, atol=1e-6), (
        got,
        wanted,
    )
    rows = np.reshape(case.rows, (-1, 3)) @ matrix[:3, :3].T + matrix[:3, 3]
    assert len(found) == len(rows), found
    for row in rows:
        assert np.linalg.norm(found.points - row, axis=1).min() <= 1e-4 * scale, found
    size = min(
        np.linalg.norm(np.ptp(x.bounds, axis=0)) for x in (a, b) if isinstance(x, cr.Surface)
    )
    check_fit(found, a, b, 1e-7 * size)
    return found
