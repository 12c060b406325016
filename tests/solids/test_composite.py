"""The operators, and what a `Composite` tells of itself."""

import copy
import pickle

import numpy as np
import pytest
import trimesh

import cadroots as cr
from tests.support import shapes
from tests.support.composites import motion, moved, random_composite, shift

Solid, Implicit = cr.Solid, cr.Implicit
FAR = Solid.box(matrix=shift(0, 9, 0))


def test_operands_are_the_leaves_in_order():
    a, b, c = Solid.box(), Implicit.sphere(), Solid.capsule()
    shape = (a | b) - (c & a)
    assert isinstance(shape, cr.Composite) and shape.operands == (a, b, c, a)
    assert repr(shape) == "<Composite (box | implicit) - (capsule & box)>"
    assert repr(shape | shape) == "<Composite of 8 operands>"


@pytest.mark.parametrize(
    ("shape", "bounds"),
    [
        (Solid.box() | Solid.sphere(matrix=shift(3, 0, 0)), [(-0.5, -1, -1), (4, 1, 1)]),
        (Solid.box() - Solid.sphere(9), [(-0.5,) * 3, (0.5,) * 3]),
        (Implicit.sphere((1, 2, 3), 2) - Implicit("z = 3"), [(-1, 0, 3), (3, 4, 5)]),
        (Implicit("x^2 + x*y + y^2 = 3") & Implicit("z^2 = 1"), [(-2, -2, -1), (2, 2, 1)]),
        (Solid.box() | Implicit.plane(), None),
        (Implicit("1 = x^2 + y^2 + z^2") - Solid.box(), None),
    ],
)
def test_bounds(shape, bounds):
    assert shape.bounds is None if bounds is None else np.allclose(shape.bounds, bounds)
    assert (shape.transformed(motion(0)).bounds is None) == (bounds is None)


@pytest.mark.parametrize("seed", range(20))
def test_bounds_hold_the_solid_wherever_it_is_moved(seed):
    rng = np.random.default_rng(seed)
    shape, holds = random_composite(rng, 3)
    shape, matrix = shape & Implicit.sphere(radius=3.5), motion(seed)
    points = np.array([p for p in rng.uniform(-2, 2, (300, 3)) if holds(p)]).reshape(-1, 3)
    low, high = shape.transformed(matrix).bounds
    assert ((low <= moved(points, matrix)) & (moved(points, matrix) <= high)).all()


@pytest.mark.parametrize("nest", [lambda chain, x: chain | x, lambda chain, x: x | (chain - FAR)])
def test_a_long_chain_does_not_recurse(nest):
    chain = Solid.sphere()
    for k in range(1, 2000):
        chain = nest(chain, Solid.sphere(matrix=shift(3 * k, 0, 0)))
    chain = pickle.loads(pickle.dumps(copy.deepcopy(chain))).transformed(shift(0, 0, 1))
    hits = cr.raycast(chain, (-2, 0, 1), (1, 0, 0), all_hits=True)
    assert hits.t == pytest.approx(np.add.outer(3 * np.arange(2000), [1, 3]).ravel())


def test_trimesh_primitives_are_operands_once_adapted():
    block = cr.adapt(trimesh.primitives.Box(extents=(2, 2, 1)))
    plate = block - cr.adapt(trimesh.primitives.Cylinder(radius=0.5, height=1))
    assert cr.raycast(plate, [(0, 0, 2), (0.7, 0, 2)], (0, 0, -1)).first_t.tolist() == [np.inf, 1.5]


def test_it_is_framed_and_rendered():
    plate = Solid.box((2, 2, 1)) - Solid.cylinder(0.5, 1)
    assert np.allclose(cr.extent(plate), [(-1, -1, -0.5), (1, 1, 0.5)])
    picture = cr.render(plate, size=(41, 41), camera={"position": (0, 0.01, 6)}).image
    assert (picture[20, 20] == picture[0, 20]).all() and (picture[20, 30] != picture[20, 20]).any()


def test_refusals():
    for other in 1, shapes.square(), trimesh.creation.box():
        with pytest.raises(TypeError):
            Solid.box() - other
    shape = Solid.box() | Solid.sphere()
    for query in lambda: cr.closest(shape, (0, 0, 0)), lambda: cr.distance(shape, Solid.box()):
        with pytest.raises(cr.InputError, match="cannot measure to this Composite"):
            query()
    with pytest.raises(cr.InputError, match="at most 1,000,000 operands"):
        for _ in range(20):
            shape |= shape
