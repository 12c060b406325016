"""Reads the arguments of `solve` into an exact system in real unknowns."""

import math
import numbers
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cadroots.algebra.expression_arithmetic import MAX_VARIABLE_DEGREE
from cadroots.algebra.parser import parse, parse_inequality
from cadroots.algebra.polynomial import Exponents, Polynomial
from cadroots.algebra.tokens import tokenize
from cadroots.bernstein.convert import from_bernstein
from cadroots.errors import InputError
from cadroots.numerics.arrays import Floats
from cadroots.numerics.rounding import as_fraction, float_above, float_below
from cadroots.queries.variables import variable_ranges
from cadroots.solver.ends import End, Ends
from cadroots.solver.unbounded import MAX_COORDINATE

MAX_COMPLEX_TERMS = 200_000
"""Of one equation after parting real and imaginary parts, which multiplies them: about a second."""

_END_DIGITS = 60
"""To which sympy evaluates an irrational end. The last ten are not relied on."""

_ARRAYS = (list, tuple, np.ndarray)


class Unknowns(NamedTuple):
    """A box of real axes. A complex unknown has two of them, its real and imaginary parts.

    `box` has the floats around the caller's own `ends`.
    """

    variables: tuple[str, ...]
    is_complex: tuple[bool, ...]
    box: Floats
    ends: Ends | None = None

    @property
    def axes(self) -> tuple[str, ...]:
        """A name for each real axis."""
        pairs = zip(self.variables, self.is_complex, strict=True)
        return tuple(a for v, both in pairs for a in ((f"re {v}", f"im {v}") if both else (v,)))

    def gathered(self, array: Floats) -> NDArray[Any]:
        """Turn an array with a column for each axis into one with a column for each unknown."""
        if not any(self.is_complex):
            return array
        both = np.array(self.is_complex)
        last = np.cumsum(1 + both) - 1
        out = array[:, last - both].astype(complex)
        out.imag[:, both] = array[:, last[both]]
        return out


def read_unknowns(box: Any) -> Unknowns:
    """Check a mapping from names to pairs of ends."""
    if not isinstance(box, Mapping) or not box:
        raise InputError(
            f"box must map each unknown to its range, as in {{'x': (0, 1)}}, got {box!r:.60}"
        )
    ranges, is_complex, rows = variable_ranges(box), [], []
    for variable, (low, high) in ranges.items():
        name = f"box[{variable!r}]"
        is_complex.append(
            any(isinstance(end, (complex, np.complexfloating)) for end in (low, high))
        )
        if not is_complex[-1]:
            rows.append(_interval(low, high, name))
            continue
        for part in ("real", "imag"):
            rows.append(
                _interval(getattr(low, part, low), getattr(high, part, high), f"{name}.{part}")
            )
    floats = [(_outwards(a.least, float_below), _outwards(b.most, float_above)) for a, b in rows]
    if sum(math.isinf(high - low) for low, high in floats) > 1:
        raise InputError("box may have infinite ends for only one real unknown")
    return Unknowns(tuple(ranges), tuple(is_complex), np.array(floats), rows)


def _outwards(bound: Fraction | float, rounding: Callable[[Fraction], float]) -> float:
    return bound if isinstance(bound, float) else rounding(bound)


def _interval(low: Any, high: Any, name: str) -> tuple[End, End]:
    first, last = _end(low, name), _end(high, name)
    if first.least > last.most or (first == last and math.isinf(first.least)):
        raise InputError(
            f"{name} is empty: its low end {low!s:.40} is not below its high end {high!s:.40}"
        )
    return first, last


def _end(value: Any, name: str) -> End:
    """Return an end exactly, or between close bounds if it is no fraction."""
    try:
        number = math.nan if isinstance(value, (str, bytes)) else float(value)
    except (TypeError, ValueError):
        number = math.nan
    except OverflowError:
        number = 2 * MAX_COORDINATE
    if math.isnan(number):
        raise InputError(f"{name} must hold two real numbers that are not NaN, got {value!r:.40}")
    if MAX_COORDINATE < abs(number) < math.inf or (math.isinf(number) and value != number):
        raise InputError(f"{name} has a finite end beyond {MAX_COORDINATE:g}; use inf for no limit")
    if isinstance(value, float) or math.isinf(number):
        return End(number, number)
    if (exact := _exactly(value)) is not None:
        return End(exact, exact)
    if hasattr(value, "evalf"):  # from sympy
        try:
            near = _exactly(value.evalf(_END_DIGITS, strict=True))
        except ArithmeticError:
            near = None
        if near is None:
            raise InputError(
                f"{name} has an end that sympy cannot evaluate; simplify {value!s:.40}"
            )
        error = abs(near) / 10 ** (_END_DIGITS - 10)
        return End(near - error, near + error)
    if value == number:
        return End(number, number)
    return End(math.nextafter(number, -math.inf), math.nextafter(number, math.inf))


def _exactly(value: Any) -> Fraction | None:
    """Return the value of a number that is a fraction, whichever library it is from."""
    if getattr(value, "is_Rational", False):  # from sympy
        return Fraction(value.p, value.q)
    if getattr(value, "is_Float", False) or type(value).__name__ == "mpf":  # from sympy or mpmath
        negative, mantissa, exponent, _ = value._mpf_
        return int(-mantissa if negative else mantissa) * Fraction(2) ** int(exponent)
    if isinstance(value, np.ndarray):
        return _exactly(value.ravel()[0])
    if isinstance(value, numbers.Rational) or hasattr(value, "as_integer_ratio"):
        return as_fraction(value)
    return None


def read_equations(equations: Any, unknowns: Unknowns, basis: str) -> list[Polynomial]:
    """Return real equations: two for each given one that holds a complex unknown."""
    given = read_items(equations, "equations", parse, unknowns, basis)
    return (
        [part for p in given for part in _parts(p, unknowns)] if any(unknowns.is_complex) else given
    )


def read_inequalities(
    inequalities: Any, unknowns: Unknowns, basis: str
) -> tuple[list[Polynomial], list[Polynomial]]:
    """Return polynomials that must not be negative, and those of them that must be positive."""
    if inequalities is None:
        return [], []
    strict = []

    def parser(item: Any, variables: Iterable[str], name: str) -> Polynomial:
        polynomial = parse_inequality(item, variables, name=name)
        if {"<", ">"}.intersection(tokenize(item, name)[0]):
            strict.append(polynomial)
        return polynomial

    given = read_items(inequalities, "inequalities", parser, unknowns, basis)
    if not any(unknowns.is_complex):
        return given, strict
    if any(
        d and both for p in given for d, both in zip(p.degrees, unknowns.is_complex, strict=True)
    ):
        raise InputError("inequalities cannot hold a complex unknown, which has no order")
    return [_parts(p, unknowns)[0] for p in given], [_parts(p, unknowns)[0] for p in strict]


def read_items(
    items: Any, argument: str, parser: Callable[..., Polynomial], unknowns: Unknowns, basis: str
) -> list[Polynomial]:
    """Read one item or a collection: text, sympy expressions and coefficient arrays."""
    several = isinstance(items, Iterable) or getattr(items, "is_Matrix", False)
    several = several and not isinstance(items, (str, bytes, Mapping))
    if not several or _array_depth(items) in (0, len(unknowns.variables)):
        named = {argument: items}
    else:
        named = {f"{argument}[{k}]": item for k, item in enumerate(items)}
    return [
        _read_array(item, name, unknowns, basis)
        if isinstance(item, _ARRAYS)
        else parser(item, unknowns.variables, name=name)
        for name, item in named.items()
    ]


def _array_depth(value: Any) -> int | None:
    """Return how deeply numbers are nested in lists or arrays; None if it is anything else."""
    if isinstance(value, np.ndarray) and (value.dtype.kind in "fiubc" or value.ndim == 0):
        return value.ndim if value.size else None
    if not isinstance(value, _ARRAYS):
        return 0 if isinstance(value, numbers.Number) else None
    depths = set(map(_array_depth, value))
    depth = depths.pop() if len(depths) == 1 else None
    return None if depth is None else depth + 1


def _read_array(array: Any, name: str, unknowns: Unknowns, basis: str) -> Polynomial:
    polynomial = Polynomial.from_array(array, unknowns.variables, name=name)
    degree = max(polynomial.degrees) if basis == "power" else max(np.shape(array)) - 1
    if degree > MAX_VARIABLE_DEGREE:
        raise InputError(
            f"{name} has degree {degree}, over the limit of {MAX_VARIABLE_DEGREE} per variable"
        )
    if basis == "power":
        return polynomial
    extent = unknowns.box[:, 1] - unknowns.box[:, 0]
    fixed = any(low == high for low, high in unknowns.ends or ())
    if any(unknowns.is_complex) or fixed or not ((extent > 0) & np.isfinite(extent)).all():
        raise InputError(
            f"{name} in the Bernstein basis needs a real box of finite, positive widths"
        )
    box = unknowns.box
    if unknowns.ends is not None:
        box = np.array([(low.least, high.most) for low, high in unknowns.ends], object)
    return from_bernstein(array, box, unknowns.variables, name)


def _parts(polynomial: Polynomial, unknowns: Unknowns) -> tuple[Polynomial, Polynomial]:
    """Return the real and the imaginary part, by the binomial theorem for each (x + i y)^k."""
    both = unknowns.is_complex
    count = sum(
        math.prod(k * b + 1 for k, b in zip(e, both, strict=True)) for e in polynomial.terms
    )
    if count > MAX_COMPLEX_TERMS:
        raise InputError(
            f"equations have {count:,} terms in real and imaginary parts, over the limit of "
            f"{MAX_COMPLEX_TERMS:,}"
        )
    parts: tuple[dict[Exponents, Fraction], ...] = ({}, {})
    for exponents, coefficient in polynomial.terms.items():
        terms: list[tuple[Exponents, int, int]] = [((), 1, 0)]  # exponents, factor, power of i
        for k, is_complex in zip(exponents, both, strict=True):
            choices = [((k - j, j), j) for j in range(k + 1)] if is_complex else [((k,), 0)]
            terms = [
                (e + more, c * math.comb(k, j), i + j) for e, c, i in terms for more, j in choices
            ]
        for e, factor, i in terms:
            parts[i % 2][e] = coefficient * (-factor if i % 4 > 1 else factor)
    return Polynomial(unknowns.axes, parts[0]), Polynomial(unknowns.axes, parts[1])
