"""Expressions as they are written: trees whose equal parts are shared.

Nothing is expanded or cancelled, so an expression is undefined wherever any part of it is.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

from cadroots.algebra.expression_arithmetic import MAX_VARIABLE_DEGREE, check_number_size
from cadroots.algebra.polynomial import Polynomial
from cadroots.errors import InputError

NUMERAL, VARIABLE, PI, NEGATE, INVERSE, POWER, SIN, COS, EXP, LOG, X_LOG_X, SQRT, ABS = range(13)
PLUS, MULTIPLY, MINIMUM = range(13, 16)
"""The operations: three without an operand, then those with one, then those with two."""

_OF_ONE = {"sin": SIN, "cos": COS, "exp": EXP, "log": LOG, "sqrt": SQRT, "abs": ABS}


class Operation(NamedTuple):
    """A node. `first` and `second` are earlier nodes, where the operation has such operands.

    Otherwise `second` is the axis of a VARIABLE or the exponent of a POWER, which is at least 2.
    """

    kind: int
    first: int = 0
    second: int = 0
    number: Fraction = Fraction(0)

    @property
    def operands(self) -> tuple[int, ...]:
        """The nodes that it reads."""
        return (self.first, self.second)[: (self.kind >= NEGATE) + (self.kind >= PLUS)]


class ExpressionGraph:
    """Holds any number of expressions. Each is the index of its top node in `nodes`.

    `name` is what errors call the expression that is being built.
    """

    def __init__(self) -> None:
        self.nodes: list[Operation] = []
        self.name = "expression"
        self._indices: dict[Operation, int] = {}

    def node(self, kind: int, first: int = 0, second: int = 0) -> int:
        """Return an operation on earlier nodes, with no simplification."""
        if kind >= PLUS and first > second:  # all three commute
            first, second = second, first
        return self._shared(Operation(kind, first, second))

    def number(self, value: Fraction | int) -> int:
        """Return an exact number."""
        check_number_size(_length(value), self.name)
        return self._shared(Operation(NUMERAL, number=Fraction(value)))

    def variable(self, axis: int) -> int:
        """Return a coordinate."""
        return self.node(VARIABLE, 0, axis)

    def constant(self, a: int) -> Fraction | None:
        """Return the value of a node that is an exact number, or else None."""
        return self.nodes[a].number if self.nodes[a].kind == NUMERAL else None

    def total(self, parts: list[int]) -> int:
        """Return the sum."""
        return reduce(self._plus, parts)

    def negated(self, a: int) -> int:
        """Return minus `a`."""
        if (value := self.constant(a)) is not None:
            return self.number(-value)
        return self.nodes[a].first if self.nodes[a].kind == NEGATE else self.node(NEGATE, a)

    def times(self, a: int, b: int) -> int:
        """Return the product."""
        u, v = self.constant(a), self.constant(b)
        if u is not None and v is not None:
            return self.number(u * v)
        for factor, other in (u, b), (v, a):
            if factor in (1, -1):
                return other if factor == 1 else self.negated(other)
        return self.node(POWER, a, 2) if a == b else self.node(MULTIPLY, a, b)

    def inverse(self, a: int) -> int:
        """Return one over `a`."""
        value = self.constant(a)
        if value == 0:
            raise InputError(f"{self.name}: division by zero")
        return self.node(INVERSE, a) if value is None else self.number(1 / value)

    def power(self, base: int, exponent: int) -> int:
        """Return `base` to a whole power."""
        if exponent < 0:
            return self.inverse(self.power(base, -exponent))
        if (value := self.constant(base)) is not None:
            if _length(value) == 1:  # it is 0, 1 or -1
                return self.number(value ** min(exponent, 2 + exponent % 2))
            check_number_size((_length(value) - 1) * exponent, self.name)
            return self.number(value**exponent)
        if exponent > MAX_VARIABLE_DEGREE:
            raise InputError(
                f"{self.name}: the degree of a power is over the limit of {MAX_VARIABLE_DEGREE}"
            )
        if exponent == 0:  # it is still undefined where the base is
            return self._plus(self.number(1), self.times(self.number(0), base))
        return base if exponent == 1 else self.node(POWER, base, exponent)

    def call(self, function: str, arguments: Sequence[int]) -> int:
        """Return a function by its name in text."""
        if function == "min":
            return reduce(lambda a, b: a if a == b else self.node(MINIMUM, a, b), arguments)
        if function == "max":
            return self.negated(self.call("min", list(map(self.negated, arguments))))
        (a,) = arguments
        if function == "tan":
            return self.times(self.node(SIN, a), self.inverse(self.node(COS, a)))
        return self.node(_OF_ONE[function], a)

    def polynomial(self, polynomial: Polynomial, variables: Sequence[int]) -> int:
        """Return a polynomial in the given nodes, as the sum of its terms."""
        terms = [
            reduce(self.times, (self.power(variables[i], k) for i, k in monomial), self.number(c))
            for monomial, c in zip(polynomial.monomials(), polynomial.terms.values(), strict=True)
        ]
        return self.total([self.number(0), *terms])

    def reached(self, tops: Sequence[int]) -> list[int]:
        """Return the nodes that some expressions are made of, each after its operands."""
        needed = set(tops)
        for index in range(max(tops, default=-1), -1, -1):
            if index in needed:
                needed.update(self.nodes[index].operands)
        return sorted(needed)

    def _plus(self, a: int, b: int) -> int:
        u, v = self.constant(a), self.constant(b)
        if u is not None and v is not None:
            return self.number(u + v)
        return b if u == 0 else a if v == 0 else self.node(PLUS, a, b)

    def _shared(self, operation: Operation) -> int:
        index = self._indices.setdefault(operation, len(self.nodes))
        if index == len(self.nodes):
            self.nodes.append(operation)
        return index


def _length(value: Fraction | int) -> int:
    return max(abs(value.numerator), value.denominator).bit_length()
