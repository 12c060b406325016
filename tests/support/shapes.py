"""NURBS surfaces with closed forms, and an exact evaluator that shares no code with cadroots."""

from fractions import Fraction
from itertools import pairwise

import numpy as np

import cadroots as cr

HALF = 0.5**0.5
CIRCLE = np.array([(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0)])
CIRCLE_WEIGHTS = np.array([1, HALF] * 4 + [1])
CIRCLE_KNOTS = np.array([0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 4]) / 4


def revolved(profile, weights, knots, **options):
    """Turn a profile of (radius, z) points about the z axis; u is the angle."""
    radius, z = np.array(profile, float).T
    points = np.dstack([CIRCLE[:, :1] * radius, CIRCLE[:, 1:] * radius, np.tile(z, (9, 1))])
    weights = np.outer(CIRCLE_WEIGHTS, weights)
    return cr.Surface(points, knots=(CIRCLE_KNOTS, knots), weights=weights, **options)


def sphere(**options):
    """x^2 + y^2 + z^2 = 1."""
    profile = [(0, -1), (1, -1), (1, 0), (1, 1), (0, 1)]
    return revolved(profile, CIRCLE_WEIGHTS[:5], [0, 0, 0, 0.5, 0.5, 1, 1, 1], **options)


def torus():
    """Radii 1 and 0.5."""
    return revolved(CIRCLE / 2 + (1, 0), CIRCLE_WEIGHTS, CIRCLE_KNOTS)


def cylinder():
    """x^2 + y^2 = 1 for |z| <= 1, without caps."""
    return revolved([(1, -1), (1, 0), (1, 1)], [1, 1, 1], [0, 0, 0.5, 1, 1])


def cone():
    """x^2 + y^2 = z^2 for 0 <= z <= 1."""
    return revolved([(0, 0), (1, 1)], [1, 1], [0, 0, 1, 1])


def square(**options):
    """The unit square in z = 0, with (u, v) = (x, y)."""
    return cr.Surface([[(0, 0, 0), (0, 1, 0)], [(1, 0, 0), (1, 1, 0)]], **options)


def saddle():
    """z = x^2 - y^2 over [-1, 1]^2. Its straight lines run across the parameter lines."""
    x, squares = [-1, 0, 1], [1, -1, 1]
    rows = [[(x[i], x[j], squares[i] - squares[j]) for j in range(3)] for i in range(3)]
    return cr.Surface(rows)


def terrain(n, seed, degrees=(3, 3)):
    """A rational height field over [-1, 1]^2 with n x n control points."""
    rng = np.random.default_rng(seed)
    x, y = np.meshgrid(*[np.linspace(-1, 1, n)] * 2, indexing="ij")
    points = np.dstack([x, y, rng.uniform(-2, 2, (n, n)) / n])
    return cr.Surface(points, degrees=degrees, weights=rng.uniform(0.5, 2, (n, n)))


def moved(surface, linear=None, offset=0.0):
    """The untrimmed surface under x -> linear x + offset."""
    linear = np.eye(3) if linear is None else linear
    points = (surface.control_points[..., None, :] * linear).sum(axis=-1) + offset
    return cr.Surface(points, knots=surface.knots, weights=surface.weights)


def rotation(seed):
    q, _ = np.linalg.qr(np.random.default_rng(seed).normal(size=(3, 3)))
    return q * np.sign(np.linalg.det(q))


EQUATIONS = {  # name: (surface, its polynomial, the range of z that it covers)
    "sphere": (sphere, lambda x, y, z: x * x + y * y + z * z - 1, (-2, 2)),
    "torus": (
        torus,
        lambda x, y, z: (4 * (x * x + y * y + z * z) + 3) ** 2 - 64 * (x * x + y * y),
        (-2, 2),
    ),
    "cylinder": (cylinder, lambda x, y, z: x * x + y * y - 1, (-1, 1)),
    "cone": (cone, lambda x, y, z: x * x + y * y - z * z, (0, 1)),
}


def exact_roots(polynomial, controls):
    """The real s at which a polynomial vanishes on the Bezier curve with these control points."""
    from flint import fmpq, fmpq_poly

    s = fmpq_poly([0, 1])
    rows = [[fmpq_poly([fmpq(*Fraction(c).as_integer_ratio())]) for c in p] for p in controls]
    while len(rows) > 1:
        pairs = pairwise(rows)
        rows = [[(1 - s) * a + s * b for a, b in zip(p, q, strict=True)] for p, q in pairs]
    roots = polynomial(*rows[0]).complex_roots()
    return sorted(float(z.real) for z, _ in roots if z.imag.is_zero())


def exact_basis(knots, degree, t):
    """The B-spline basis at t, as fractions, by the recursion of Cox and de Boor."""
    knots, t = [Fraction(k) for k in knots], Fraction(t)
    end = knots[-degree - 1]
    spans = list(pairwise(knots))
    basis = [int(a < t <= b if t == end else a <= t < b) for a, b in spans]
    for p in range(1, degree + 1):

        def ramp(i, p=p):
            return (t - knots[i]) / (knots[i + p] - knots[i]) if knots[i + p] > knots[i] else 0

        basis = [
            ramp(i) * basis[i] + (1 - ramp(i + 1)) * basis[i + 1] for i in range(len(basis) - 1)
        ]
    return np.array(basis, object)


def exact_point(surface, u, v):
    """The point of a surface as three fractions."""
    exact = np.vectorize(Fraction, otypes=[object])
    shares = np.outer(*map(exact_basis, surface.knots, surface.degrees, (u, v)))
    if surface.weights is not None:
        shares = shares * exact(surface.weights)
    return (shares[..., None] * exact(surface.control_points)).sum(axis=(0, 1)) / shares.sum()
