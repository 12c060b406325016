"""Random expressions in x and y, each as text and as a function for mpmath."""

import operator

import mpmath


class _Undefined(Exception):
    pass


def _restricted(function, allowed):
    def call(*arguments):
        if not allowed(arguments[-1]):
            raise _Undefined
        return function(*arguments)

    return call


_OPERATIONS = {
    "sin({})": mpmath.sin,
    "cos({})": mpmath.cos,
    "tan({})": mpmath.tan,
    "exp(min({}, 9))": lambda a: mpmath.exp(min(a, 9)),
    "exp(sin({}))": lambda a: mpmath.exp(mpmath.sin(a)),
    "log({})": _restricted(mpmath.log, lambda a: a > 0),
    "sqrt({})": _restricted(mpmath.sqrt, lambda a: a >= 0),
    "abs({})": abs,
    "({})^2": lambda a: a**2,
    "({})^3": lambda a: a**3,
    "min({}, {})": min,
    "max({}, {})": max,
    "({} + {})": operator.add,
    "({} - {})": operator.sub,
    "({}*{})": operator.mul,
    "({}/({}))": _restricted(operator.truediv, lambda b: b != 0),
}
_LEAVES = {
    "x": lambda x, y: x,
    "y": lambda x, y: y,
    "(x - 0.75)": lambda x, y: x - 0.75,
    "(3*x)": lambda x, y: 3 * x,
    "(y + pi)": lambda x, y: y + mpmath.pi,
}


def random_function(rng, depth):
    if depth == 0:
        return rng.choice(list(_LEAVES.items()))
    pattern, operation = rng.choice(list(_OPERATIONS.items()))
    parts = [random_function(rng, rng.randrange(depth)) for _ in range(pattern.count("{}"))]
    text = pattern.format(*(text for text, _ in parts))
    return text, lambda x, y: operation(*(part(x, y) for _, part in parts))


def value_at(function, x, y):
    """Return the value to 120 digits, or None where it is undefined."""
    with mpmath.workdps(120):
        try:
            return function(mpmath.mpf(x), mpmath.mpf(y))
        except _Undefined:
            return None
