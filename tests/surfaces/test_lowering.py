"""A trim's edge of lowered degree stays within its stated bound, in exact arithmetic."""

from fractions import Fraction
from math import comb

import numpy as np
import pytest

import cadroots as cr
from cadroots.bernstein.lowering import lowered
from cadroots.bernstein.scaled import as_forms, compose_patch, from_forms


def exact(net, s):
    n = len(net) - 1
    basis = [comb(n, i) * s**i * (1 - s) ** (n - i) for i in range(n + 1)]
    return [sum(map(Fraction.__mul__, basis, map(Fraction, column))) for column in net.T.tolist()]


@pytest.mark.parametrize("length", [1e-4, 1e-2, 1.0])
def test_the_change_is_within_its_bound(length):
    rng = np.random.default_rng(0)
    weights = rng.uniform(0.5, 1, (7, 6, 1))
    patch = np.dstack([rng.uniform(-1, 1, (7, 6, 3)) * weights, weights])
    track = np.linspace(0, length, 8)[:, None] * (1, 0.7) + 0.1 * length**2 * rng.random((8, 2))
    net = from_forms(compose_patch(patch, as_forms(np.c_[track / 1.1, np.ones(8)])))
    lower, bound = lowered(net)
    if np.finfo(np.longdouble).eps < np.finfo(float).eps:
        assert (len(lower) < len(net)) == (length < 1)
    for s in (Fraction(k, 7) for k in range(8)):
        old, new = exact(net, s), exact(lower, s)
        assert max(abs(a - b) for a, b in zip(old, new, strict=True)) <= Fraction(bound) * new[3]


def test_closest_on_a_trim_whose_image_has_a_high_degree():
    """Degree 14 on degrees (15, 15) is 420 in space. The patch is the unit square."""
    x, y = np.meshgrid(*[np.linspace(0, 1, 16)] * 2, indexing="ij")
    side = cr.Curve(np.linspace((0.25, 0.25), (0.75, 0.25), 15))
    rest = cr.Curve.polyline([(0.75, 0.25), (0.5, 0.75), (0.25, 0.25)])
    face = cr.Surface(np.dstack([x, y, 0 * x]), outlines=[[side, rest]])
    assert cr.closest(face, (0.5, -0.05, 0.4)).distances == pytest.approx([0.5], abs=1e-12)
