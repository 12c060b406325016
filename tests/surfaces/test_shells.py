"""Points among surfaces that close up only to within a tolerance."""

import numpy as np
import pytest

import cadroots as cr
from cadroots.queries.contains.shells import LINE_DIRECTIONS


def leaky_cube(gap):
    """The faces of [-1, 1]^3, each short of its edges by `gap`, with their normals out."""
    square = np.array([[(-1, -1), (-1, 1)], [(1, -1), (1, 1)]]) * (1 - gap)
    top = np.dstack([square, np.ones((2, 2))])
    nets = top, (top * [1, 1, -1])[::-1]
    return [cr.Surface(np.roll(net, k, axis=2)) for net in nets for k in range(3)]


@pytest.mark.parametrize("direction", LINE_DIRECTIONS[:4])
def test_a_line_that_enters_and_leaves_through_gaps_is_outvoted(direction):
    # A chord between two opposite faces that begins and ends on edges.
    _, middle, long = np.argsort(np.abs(direction))
    chord = 2 * direction / abs(direction[long])
    start = -np.sign(direction)
    start[middle] = np.sign(direction[middle]) - chord[middle]
    point = start + chord / 2
    faces = leaky_cube(1e-6)
    assert np.abs(point).max() < 0.999
    assert not len(cr.raycast(faces, point - chord, direction).t)
    assert cr.contains(faces, [point, point + 2 * chord]).tolist() == [True, False]
