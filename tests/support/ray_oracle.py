"""Exact hits of a ray on an implicit surface, by root isolation over the rationals.

Independent of cadroots: sympy reads the equation and python-flint isolates the roots.
"""

import math
from fractions import Fraction

import sympy
from flint import ctx, fmpq, fmpq_poly

SYMBOLS = sympy.symbols("x y z")


def rational(x):
    return fmpq(*Fraction(x).as_integer_ratio())


def real_roots(poly):
    """Return (root, multiplicity) in increasing order; a root is a rational good to 120 bits."""
    with ctx.workprec(120):
        roots = [(z.real.mid(), k) for z, k in poly.complex_roots() if z.imag.is_zero()]
    return sorted((root.fmpq(), k) for root, k in roots)


class Oracle:
    """One surface, from an expression that the tests themselves wrote."""

    def __init__(self, text):
        poly = sympy.poly(sympy.sympify(text.replace("^", "**"), rational=True), *SYMBOLS)
        self.terms = [
            [(exponents, fmpq(int(c.p), int(c.q))) for exponents, c in p.terms()]
            for p in (poly, *(poly.diff(v) for v in SYMBOLS))
        ]

    def along(self, origin, direction, which=0):
        """Return the polynomial in t; for `which` 1 to 3, its derivative by x, y or z."""
        lines = [
            fmpq_poly([rational(o), rational(d)]) for o, d in zip(origin, direction, strict=True)
        ]
        total = fmpq_poly([])
        for (i, j, k), c in self.terms[which]:
            total += c * lines[0] ** i * lines[1] ** j * lines[2] ** k
        return total

    def hits(self, origin, direction, t_min=0.0, t_max=math.inf):
        """Return the t of the exact roots in the range."""
        roots = (float(t) for t, _ in real_roots(self.along(origin, direction)))
        return [t for t in roots if t_min <= t <= t_max]
