"""The roots of a formula along a ray, isolated in arb's ball arithmetic at 200 bits."""

import functools

import flint
import sympy

XYZ = sympy.symbols("x y z", real=True)
FUNCTIONS = {
    name: getattr(flint.arb_series, name) for name in ("sin", "cos", "tan", "exp", "log", "sqrt")
}


@functools.cache
def _compiled(text):
    f = sympy.sympify(text, dict(zip("xyz", XYZ, strict=True)), rational=True)
    numbers = {n: sympy.Dummy() for n in f.atoms(sympy.Rational) if n.q > 2}
    function = sympy.lambdify([*XYZ, *numbers.values()], f.xreplace(numbers), [FUNCTIONS])
    return lambda *point: function(*point, *(flint.arb(n.p) / n.q for n in numbers))


def roots_along(text, origin, direction, half):
    """Return the t >= 0 at which a smooth expression is zero in the cube [-half, half]^3."""
    line = [(float(o), float(d)) for o, d in zip(origin, direction, strict=True)]
    ends = [sorted(((-half - o) / d, (half - o) / d)) for o, d in line if d]
    low, high = max(0, *(a for a, _ in ends)), min(b for _, b in ends)
    if low >= high or any(abs(o) > half for o, d in line if not d):
        return []

    def jet(t):
        series = flint.arb_series([t, 1], prec=2)
        try:
            return [*_compiled(text)(*(series * d + o for o, d in line)).coeffs(), 0, 0][:2]
        except ValueError:  # the ball of a denominator holds zero
            return [flint.arb("nan")] * 2

    saved, flint.ctx.prec = flint.ctx.prec, 200
    try:
        return _isolated(jet, flint.arb(low), flint.arb(high))
    finally:
        flint.ctx.prec = saved


def _isolated(jet, low, high):
    roots, pending = [], [(low, high)]
    while pending:
        a, b = pending.pop()
        assert b - a > 1e-30, "a multiple root"
        middle = ((a + b) / 2).mid()
        value, slope = jet(a.union(b))
        if abs(value) > 0 or abs(jet(middle)[0] + slope * (a.union(b) - middle)) > 0:
            continue
        if not abs(slope) > 0:
            pending += (middle, b), (a, middle)
        elif jet(a)[0] * jet(b)[0] < 0:
            while b - a > 1e-18:
                middle = ((a + b) / 2).mid()
                a, b = (a, middle) if jet(middle)[0] * slope > 0 else (middle, b)
            roots.append(float(a))
    return roots
