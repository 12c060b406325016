"""Rays at composites, against closed forms and exact membership along each ray."""

import itertools

import numpy as np
import pytest

import cadroots as cr
from tests.support.composites import (
    along,
    drilled_block,
    motion,
    moved,
    random_blocks,
    random_composite,
    shift,
)

Solid, Implicit = cr.Solid, cr.Implicit
CUBE = [(-1, -1, -1), (1, 1, 1)]


def cast(shape, origins, directions, matrix=None, **options):
    """Return all hits, with everything moved by `matrix`. The first hits must agree with them."""
    if matrix is not None:
        shape, origins = shape.transformed(matrix), moved(origins, matrix)
        directions = np.asarray(directions, float) @ matrix[:3, :3].T
    hits = cr.raycast(shape, origins, directions, all_hits=True, **options)
    first = cr.raycast(shape, origins, directions, **options)
    assert first.first_t == pytest.approx(hits.first_t, abs=1e-12)
    rows = np.unique(hits.ray, return_index=True)[1]
    assert first.certified.tolist() == hits.certified[rows].tolist()
    return hits


@pytest.mark.parametrize("seed", range(40))
def test_membership_changes_at_the_hits_and_nowhere_else(seed):
    rng = np.random.default_rng(seed)
    shape, holds = random_composite(rng, 2 + seed % 6)
    origins = rng.uniform(-2, 2, (20, 3))
    directions = rng.uniform(-1, 1, (20, 3)) - origins
    matrix = motion(seed) if seed % 2 else np.eye(4)
    hits = cast(shape, origins, directions, matrix, t_min=-1, t_max=3)
    for ray, line in enumerate(zip(origins, directions, strict=True)):
        own = hits.ray == ray
        t = hits.t[own]
        samples = np.r_[np.linspace(-1, 3, 25), t - 1e-9, t + 1e-9]
        inside = np.array([holds(along(*line, s)) for s in samples])
        assert (inside == inside[0] ^ (t.searchsorted(samples) % 2 == 1)).all()
        leaving = hits.normals[own] @ matrix[:3, :3] @ line[1] > 0
        assert (leaving == inside[25 : 25 + len(t)]).all()
        assert (cr.contains(shape, line[0] + samples[:, None] * line[1]) == inside).all()
    back = moved(hits.points, np.linalg.inv(matrix))
    steps = 1e-9 * hits.normals @ matrix[:3, :3]
    for face in np.unique(hits.face):
        own, operand = hits.face == face, shape.operands[face]
        sides = (cr.contains(operand, back[own] + sign * steps[own]) for sign in (-1, 1))
        assert np.not_equal(*sides).all()


@pytest.mark.parametrize("seed", range(24))
def test_rays_along_faces_and_through_edges(seed):
    """Between planes of a grid, a point is on the boundary if the eight cells around it differ."""
    rng = np.random.default_rng(seed)
    shape, holds = random_blocks(rng, 2 + seed % 5)
    directions = rng.integers(-1, 2, (150, 3)) * (rng.random((150, 3)) < 0.7)
    directions = directions[directions.any(axis=1)]
    origins = rng.integers(-2, 3, directions.shape) - 5.0 * directions
    hits = cast(shape, origins, directions, motion(seed) if seed % 2 else None, t_max=10)
    t = np.arange(21) / 2
    corners = np.array(list(itertools.product((-0.1, 0.1), repeat=3)))
    around = holds((origins[:, None] + t[:, None] * directions[:, None])[:, :, None] + corners)
    on = around.any(axis=2) & ~around.all(axis=2)
    ray, step = np.nonzero(on & ~np.pad(on, [(0, 0), (1, 0)])[:, :-1])
    assert hits.ray.tolist() == ray.tolist()
    assert hits.t == pytest.approx(t[step], abs=1e-12)
    if seed % 2 == 0:  # some cell has solid behind it and none ahead
        cells = hits.points[:, None] + corners * (hits.normals == 0)[:, None]
        behind, ahead = (holds(cells + s * hits.normals[:, None]) for s in (-0.1, 0.1))
        assert (behind & ~ahead).any(axis=1).all()


@pytest.mark.parametrize(
    "ball",
    [
        Solid.sphere(),
        Implicit.sphere(),
        Implicit("exp(x^2 + y^2 + z^2) = exp(1)", bounds=[(-2,) * 3, (2,) * 3]),
    ],
)
def test_a_lens_and_a_bite(ball):
    other, y = ball.transformed(shift(1, 0, 0)), np.linspace(-0.85, 0.85, 30)
    origins, half = np.c_[0 * y - 3, y, 0 * y], np.sqrt(1 - y * y)
    for shape, x, faces, outwards in [
        (ball & other, [1 - half, half], [1, 0], [-1, 1]),
        (ball - other, [-half, 1 - half], [0, 1], [-1, 1]),
        (ball | other, [-half, 1 + half], [0, 1], [-1, 1]),
    ]:
        hits = cast(shape, origins, (1, 0, 0))
        assert hits.t == pytest.approx(3 + np.ravel(x, "F"), abs=1e-13)
        assert hits.normals[:, 0] == pytest.approx(np.outer(half, outwards).ravel(), abs=1e-13)
        assert hits.face.tolist() == faces * 30 and hits.certified.all()


@pytest.mark.parametrize("seed", [None, 1, 2])
@pytest.mark.parametrize(
    "hole",
    [
        Solid.cylinder(0.5, 1),
        Implicit.cylinder(radius=0.5, bounds=[(-1, -1, -0.5), (1, 1, 0.5)]),
        Implicit("x^2 + y^2 = 0.25") & Implicit("z = 0.5") - Implicit("z = -0.5"),
        Implicit("max(sqrt(x^2 + y^2), abs(z)) = 0.5", bounds=CUBE),
    ],
)
def test_a_hole_as_long_as_its_block_is_open(hole, seed):
    origins = [(0.1, 0.2, 3), (0.7, 0, 3), (-3, 0, 0.5), (0, 0, 1)]
    directions = [(0, 0, -1), (0, 0, -1), (1, 0, 0), (0.5, 0, -1)]
    hits = cast(Solid.box((2, 2, 1)) - hole, origins, directions, seed and motion(seed))
    assert hits.ray.tolist() == [1, 1, 2, 2, 3, 3]
    assert hits.t == pytest.approx([2.5, 3.5, 2, 3.5, 1, 1.5])
    assert hits.face[[0, 1, 4, 5]].tolist() == [0, 0, 1, 0]


@pytest.mark.parametrize(
    "shape", [Solid.capsule(), Implicit.torus(), Implicit("sin(3*x)*cos(2*y) = z", bounds=CUBE)]
)
def test_curved_faces_are_flush_with_themselves(shape):
    rng, cut = np.random.default_rng(0), Implicit.plane(normal=(1, 2, 3))
    origins, directions = rng.normal(size=(2, 300, 3))
    same = (
        shape.transformed(shift(0.1, 0.2, 0))
        .transformed(shift(0.2, 0.1, 0))
        .transformed(shift(-0.3, -0.3, 0))
    )
    whole = cast(shape & Solid.sphere(9), origins, directions)
    assert len(whole) > 30 and len(cast(shape - same, origins, directions)) == 0
    for rebuilt in shape | same, (shape & cut) | (same - cut):
        hits = cast(rebuilt, origins, directions)
        assert hits.t == pytest.approx(whole.t) and hits.normals == pytest.approx(whole.normals)
    assert not cast(shape & same, origins, directions).face.any()


def test_thin_walls_and_gaps_are_kept():
    slid = Solid.box(matrix=shift(1e-11, 0, 0))
    wall = cast(Solid.box() - slid, (-2, 0.1, 0.2), (1, 0, 0), motion(0))
    assert wall.t - 1.5 == pytest.approx([0, 1e-11], abs=1e-14)
    gap = cast(Solid.box(matrix=shift(-1, 0, 0)) | slid, (-1, 0.1, 0.2), (1, 0, 0))
    assert gap.normals[:, 0].tolist() == [1, -1, 1] and gap.certified.all()


def test_a_graze_is_one_hit_where_it_is_on_the_boundary():
    shape = Solid.sphere() | Solid.box((1, 1, 1), matrix=shift(0, 0, -1))
    hits = cast(shape, [(-3, 0, 1), (-3, 0, -1)], (1, 0, 0))
    assert hits.t.tolist() == [3, 2.5, 3.5] and hits.certified.tolist() == [False, True, True]


def test_ranges_lists_and_origins_inside():
    tube = Solid.cylinder(2, 1) - Solid.cylinder(1, 1)
    hits = cast(tube, [(1.5, 0, 0)] * 3, (-1, 0, 0), t_min=[0, -1, 0.5], t_max=[9, 0, 2.5])
    assert hits.t.tolist() == [0.5, 2.5, 3.5, -0.5, 0.5, 2.5]
    assert hits.certified.tolist() == [True] * 4 + [False] * 2
    far = [tube.transformed(shift(0, 9 * k, 0)) for k in range(1, 5)]
    hits = cast([Solid.sphere(0.5), tube, Implicit("x = 2"), *far], (0, 0, 0), (1, 0, 0))
    assert (hits.t.tolist(), hits.index.tolist()) == ([0.5, 1, 2], [0, 1, 1])
    assert hits.face.tolist() == [0, 1, 0]


@pytest.mark.parametrize("scale", [1e-30, 1e30])
def test_scale_plays_no_part(scale):
    plate = Solid.box((2, 2, 1)) - Implicit.cylinder(radius=0.5) - Implicit.torus()
    origins, directions = np.random.default_rng(0).normal(size=(2, 200, 3))
    hits = cast(plate, origins, directions, np.diag([scale] * 3 + [1]))
    assert hits.t == pytest.approx(cast(plate, origins, directions).t, abs=1e-12)


@pytest.mark.parametrize("implicit", [False, True])
def test_many_holes(implicit):
    block, centres, radius = drilled_block(300, implicit)
    rng = np.random.default_rng(0)
    origins = np.c_[rng.uniform(-1, 1, (500, 2)), np.ones(500)]
    open_ = np.linalg.norm(origins[:, None, :2] - centres, axis=2).min(axis=1) < radius
    assert (np.isinf(cast(block, origins, (0, 0, -1)).first_t) == open_).all()
    row = centres[centres[:, 1] == centres[0, 1], 0]
    hits = cast(block, (-2, centres[0, 1], 0), (1, 0, 0))
    walls = np.add.outer(row, [-radius, radius]).ravel()
    assert hits.points[:, 0] == pytest.approx(np.r_[-1, np.sort(walls), 1])


def test_a_part_filled_with_a_gyroid():
    gyroid = "sin(8*x)*cos(8*y) + sin(8*y)*cos(8*z) + sin(8*z)*cos(8*x)"
    part = Solid.cylinder(1, 2) & Implicit(f"abs({gyroid}) = 0.3", bounds=CUBE)
    origins, directions = np.random.default_rng(0).uniform(-1, 1, (2, 100, 3))
    hits = cast(part, origins, directions, motion(0), t_min=-9, t_max=9)
    for ray in range(100):
        t = hits.t[hits.ray == ray]
        samples = np.r_[np.linspace(-9, 9, 2000), t - 1e-9, t + 1e-9]
        p = 8 * (origins[ray] + samples[:, None] * directions[ray])
        inside = abs((np.sin(p) * np.cos(np.roll(p, -1, axis=1))).sum(axis=1)) <= 0.3
        inside &= (np.hypot(p[:, 0], p[:, 1]) <= 8) & (abs(p[:, 2]) <= 8)
        assert (inside == inside[0] ^ (t.searchsorted(samples) % 2 == 1)).all()
    assert set(hits.face) == {0, 1}


def test_a_first_hit_behind_many_hidden_faces():
    beads = Solid.sphere()
    for k in range(1, 100):
        beads |= Solid.sphere(matrix=shift(k, 0, 0))
    hit = cr.raycast(beads, (0, 0, 0), (1, 0, 0))[0]
    assert (hit.t, hit.face, hit.certified) == (100, 99, True)


@pytest.mark.parametrize(("scale", "far"), [(1, 1e15), (1, 1e300), (1e-100, 1e-99), (1e100, 1e101)])
def test_far_walls_do_not_blur_a_near_one(scale, far):
    half = cr.Implicit.sphere(radius=scale, bounds=[(0, -far, -far), (far, far, far)])
    bowl = half - cr.Implicit.sphere(radius=0.99 * scale)
    origins = np.array([(-3, 0, 0), (-3, 0.995, 0)]) * scale
    hits = cr.raycast(bowl, origins, (scale, 0, 0), all_hits=True)
    assert np.allclose(hits.t, [3.99, 4, 3, 3 + (1 - 0.995**2) ** 0.5], rtol=0, atol=1e-12)
    assert hits.certified.all()
