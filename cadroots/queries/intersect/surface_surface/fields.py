"""Polynomials in x, y and z, and their exact-to-rounding composition with patches and arcs."""

from fractions import Fraction
from functools import cache

import numpy as np

from cadroots.algebra.polynomial import Polynomial
from cadroots.bernstein.scaled import binomial_form
from cadroots.geometry.affine import linear
from cadroots.geometry.pieces import Frame
from cadroots.numerics.arrays import Floats
from cadroots.numerics.rounding import SECOND_ORDER, UNDERFLOW, UNIT_ROUNDOFF
from cadroots.numerics.vectors import Vector, put, vector
from cadroots.runtime.kernels import kernel, subroutine

MAX_FIELD_DEGREE = 120
"""The degree of a surface times that of an equation. One box of a search costs its cube."""


def local_field(polynomial: Polynomial, frame: Frame) -> Floats:
    """Return a polynomial in a frame as a *field*: a cube whose [i, j, k] multiplies x^i y^j z^k.

    The change of frame is exact; then each coefficient is rounded once, and the largest is 1.
    """
    rows = np.column_stack([np.eye(3) * frame.unit, frame.origin]).tolist()
    terms = polynomial.substitute([linear(row) for row in rows]).terms
    largest = max(map(abs, terms.values()), default=1)
    field = np.zeros((max(polynomial.total_degree, 1) + 1,) * 3)
    for exponents, coefficient in terms.items():
        field[exponents] = Fraction(coefficient) / largest
    return field


@subroutine
def value_and_gradient(field: Floats, point: Vector) -> tuple[float, Vector]:
    """Evaluate by Horner's scheme."""
    (x, y, z), size = point, len(field)
    f = f_x = f_y = f_z = 0.0
    for i in range(size - 1, -1, -1):
        g = g_y = g_z = 0.0
        for j in range(size - i - 1, -1, -1):
            h = h_z = 0.0
            for k in range(size - i - j - 1, -1, -1):
                h, h_z = h * z + field[i, j, k], h_z * z + h
            g, g_y, g_z = g * y + h, g_y * y + g, g_z * y + h_z
        f, f_x, f_y, f_z = f * x + g, f_x * x + f, f_y * x + g_y, f_z * x + g_z
    return f, (f_x, f_y, f_z)


@kernel
def _evaluate(field: Floats, points: Floats, out: Floats) -> None:
    for k in range(len(points)):
        out[k, 3], gradient = value_and_gradient(field, vector(points[k]))
        put(out[k], gradient)


def evaluated(field: Floats, points: Floats) -> tuple[Floats, Floats]:
    """Return the values and the gradients at (..., 3) points."""
    out = np.empty((*points.shape[:-1], 4))
    _evaluate(field, np.array(points, order="C").reshape(-1, 3), out.reshape(-1, 4))
    return out[..., 3], out[..., :3]


@cache
def _binomials(p: int, q: int) -> Floats:
    return np.outer(binomial_form(p), binomial_form(q)).astype(float)


def composed(field: Floats, nets: Floats, error: float = 0.0) -> tuple[Floats, Floats]:
    """Return the Bernstein coefficients of w^d f(x, y, z) on (n, p + 1, q + 1, 4) nets, with radii.

    error: how far the control points may be from the exact ones.
    """
    degree, (p, q) = len(field) - 1, (nets.shape[1] - 1, nets.shape[2] - 1)
    out = np.empty((len(nets), degree * p + 1, degree * q + 1))
    _compose(field, np.ascontiguousarray(np.moveaxis(nets, 3, 1) * _binomials(p, q)), out)
    # Every coefficient is a mean of products of control points, so the field with all terms made
    # positive bounds it. Each factor brings a sum of (p + 1)(q + 1) products and 6 roundings more.
    reach = np.abs(nets[..., :3] / nets[..., 3:]).max(axis=(1, 2), initial=0) + error
    sizes, slopes = evaluated(np.abs(field), reach)
    roundings = degree * ((p + 1) * (q + 1) + 6) + 6
    radii = roundings * UNIT_ROUNDOFF * sizes + error * slopes.sum(axis=1) + UNDERFLOW
    weights = nets[..., 3].max(axis=(1, 2), initial=0) ** degree
    return out / _binomials(degree * p, degree * q), SECOND_ORDER * radii * weights


@kernel
def _compose(field: Floats, nets: Floats, out: Floats) -> None:
    """Run Horner's scheme on forms, whose product is a convolution: see `bernstein.scaled`."""
    size, rows, columns = len(field), out.shape[1], out.shape[2]
    powers = np.zeros((size, rows, columns))
    g, h = np.empty((rows, columns)), np.empty((rows, columns))
    for n in range(len(nets)):
        net, f = nets[n], out[n]
        powers[0, 0, 0] = 1.0
        for d in range(1, size):
            _clear(powers[d])
            _horner_step(powers[d], 0, net[3], 1.0, powers[d - 1])
            _horner_step(powers[d], d, net[3], 0.0, powers[d])
        _clear(f)
        for a in range(size):
            _clear(g)
            for b in range(a + 1):
                _clear(h)
                begun = False
                for c in range(b + 1):
                    coefficient = field[size - 1 - a, a - b, b - c]
                    if begun or coefficient != 0:
                        _horner_step(h, c if begun else 0, net[2], coefficient, powers[c])
                        begun = True
                _horner_step(g, b, net[1], 1.0, h)
            _horner_step(f, a, net[0], 1.0, g)


@subroutine
def _clear(form: Floats) -> None:
    for i in range(form.shape[0]):
        for j in range(form.shape[1]):
            form[i, j] = 0.0


@subroutine
def _horner_step(form: Floats, degree: int, factor: Floats, times: float, term: Floats) -> None:
    """Multiply a form by `factor`, which brings it to `degree` factors; then add `times * term`."""
    p, q = factor.shape[0] - 1, factor.shape[1] - 1
    for i in range(degree * p if degree else -1, -1, -1):
        for j in range(degree * q, -1, -1):
            total = 0.0
            for a in range(min(i, p) + 1):
                for b in range(min(j, q) + 1):
                    total += factor[a, b] * form[i - a, j - b]
            form[i, j] = total
    for i in range(form.shape[0]):
        for j in range(form.shape[1]):
            form[i, j] += times * term[i, j]
