"""Reads equations, inequalities and quotients into exact polynomials.

Each function takes text, a sympy expression or a number. `variables` are the names that may
appear, in the order of the result; without them, it has those that do appear, sorted so that x2
comes before x10. `name` is what error messages call the argument.
"""

import re
from collections.abc import Callable, Iterable
from typing import Any, TypeVar, cast

from cadroots.algebra.expression_arithmetic import ONE, ExpressionArithmetic, Quotient, constant
from cadroots.algebra.grammar import (
    AS_EQUATION,
    AS_FUNCTION,
    AS_INEQUALITY,
    RAISING,
    SMALL_INTEGERS,
    Grammar,
)
from cadroots.algebra.polynomial import FIELD_BITS, PackedPolynomial, Polynomial
from cadroots.algebra.tokens import FUNCTIONS
from cadroots.errors import InputError

_Arithmetic = TypeVar("_Arithmetic", bound=ExpressionArithmetic)


class NotPolynomial(InputError):
    """The expression has a term that only `tree_parser` reads."""


def parse(
    expression: Any, variables: Iterable[str] | None = None, *, name: str = "expression"
) -> Polynomial:
    """Return a polynomial, or `lhs - rhs` for the equation `lhs = rhs`."""
    parser = _Parser(expression, variables, name, ExpressionArithmetic, quotients=False)
    value, _ = parser.relation(*AS_EQUATION)
    return parser.arithmetic.polynomials(value)[0]


def parse_inequality(
    expression: Any, variables: Iterable[str] | None = None, *, name: str = "expression"
) -> Polynomial:
    """Return p such that the inequality means p >= 0, as an expression on its own does.

    A strict inequality is read with its boundary.
    """
    parser = _Parser(expression, variables, name, ExpressionArithmetic, quotients=False)
    value, _ = parser.relation(*AS_INEQUALITY)
    return parser.arithmetic.polynomials(value)[0]


def parse_ratio(
    expression: Any, variables: Iterable[str] | None = None, *, name: str = "expression"
) -> tuple[Polynomial, Polynomial]:
    """Return p and q for a rational function p/q; q is 1 for a polynomial.

    Nothing is cancelled: q vanishes wherever the expression as written divides by zero.
    """
    (top, bottom), arithmetic = read_ratio(expression, variables, ExpressionArithmetic, name=name)
    p, q = arithmetic.polynomials(top, bottom or ONE)
    return p, q


def read_ratio(
    expression: Any,
    variables: Iterable[str] | None,
    arithmetic: Callable[[tuple[str, ...], str], _Arithmetic],
    *,
    name: str = "expression",
) -> tuple[Quotient, _Arithmetic]:
    """Read a rational function with any kind of `ExpressionArithmetic`, and leave it unfinished."""
    parser = _Parser(expression, variables, name, arithmetic, quotients=True)
    value = parser.relation(*AS_FUNCTION)
    return value, cast(_Arithmetic, parser.arithmetic)


def natural_order(names: Iterable[str]) -> tuple[str, ...]:
    """Sort names alphabetically, but runs of digits by their value."""
    return tuple(sorted(names, key=lambda n: (re.sub("[0-9]+", lambda m: m[0].zfill(20), n), n)))


class _Parser(Grammar[Quotient]):
    """Expands one expression as it reads it."""

    arithmetic: ExpressionArithmetic

    def __init__(
        self,
        expression: Any,
        variables: Iterable[str] | None,
        name: str,
        make_arithmetic: Callable[[tuple[str, ...], str], ExpressionArithmetic],
        *,
        quotients: bool,
    ) -> None:
        super().__init__(expression, name)
        self.quotients = quotients
        order = natural_order(self.names) if variables is None else tuple(variables)
        self._declare(order)
        self.keys = {v: 1 << FIELD_BITS * i for i, v in enumerate(order) if v in self.names}
        self.arithmetic = make_arithmetic(order, name)

    def _product(self, depth: int) -> Quotient:
        """Read a product. Plain numbers and powers of variables gather in one term, for speed."""
        tokens, arithmetic = self.tokens, self.arithmetic
        top, bottom, key = 1, 1, 0
        rest: Quotient | None = None
        operator = "*"
        while True:
            top *= self._sign()
            at = self.at
            token, raised = tokens[at], tokens[at + 1] in RAISING
            simple = not raised or (
                tokens[at + 2] in SMALL_INTEGERS and tokens[at + 3] not in RAISING
            )
            if operator == "*" and simple and token in self.keys:
                key += (
                    self.keys[token] * SMALL_INTEGERS[tokens[at + 2]]
                    if raised
                    else self.keys[token]
                )
                arithmetic.check_degree(key)
                self.at += 3 if raised else 1
            elif operator == "*" and not raised and (number := self._number(token)):
                top, bottom = top * number[0], bottom * number[1]
                arithmetic.check_size(max(top.bit_length(), bottom.bit_length()))
                self.at += 1
            else:
                factor = self._power(depth)
                if operator == "/":
                    factor = self._allowed(arithmetic.inverse(factor), at)
                rest = factor if rest is None else arithmetic.times(rest, factor)
            operator = tokens[self.at]
            if operator != "*" and operator != "/":
                break
            self.at += 1
        if rest is not None and top == bottom and key == 0:
            return rest
        term = PackedPolynomial({key: top} if top else {}, bottom), None
        return term if rest is None else arithmetic.times(term, rest)

    def _numeral(self, top: int, bottom: int) -> Quotient:
        return PackedPolynomial({0: top} if top else {}, bottom), None

    def _variable(self, token: str) -> Quotient | None:
        return (PackedPolynomial({self.keys[token]: 1}), None) if token in self.keys else None

    def _pi(self) -> Quotient:
        raise self._error(
            "pi cannot be a coefficient of a polynomial", "write it as a number", NotPolynomial
        )

    def _call(self, depth: int) -> Quotient:
        raise self._function()

    def _raised(self, base: Quotient, sign: int, exponent: Quotient, at: int) -> Quotient:
        value = constant(exponent)
        if value is None or value[0] % value[1]:
            self.at = at
            raise self._error(
                "an exponent in a polynomial must be a whole number",
                "for a root such as x^(1/2), add a variable r with r^2 = x",
                NotPolynomial,
            )
        return self._allowed(self.arithmetic.power(base, sign * value[0] // value[1]), at)

    def _allowed(self, value: Quotient, at: int) -> Quotient:
        if value[1] is not None and not self.quotients:
            self.at = at
            raise self._error(
                "division by a variable, or a negative power of one, is not a polynomial",
                "multiply both sides by the denominator: write x*y = 1 for y = 1/x",
                NotPolynomial,
            )
        return value

    def _function(self) -> InputError:
        function = self.tokens[self.at]
        if function not in FUNCTIONS:
            return super()._function()
        return self._error(
            f"{function}() is not supported here, only in solve, enclose and Implicit",
            "write a polynomial, using only + - * / ^ and brackets",
            NotPolynomial,
        )
