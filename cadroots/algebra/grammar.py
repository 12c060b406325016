"""The grammar of expressions, and the explanation of each mistake. Nothing is evaluated.

    relation = sum [("=" | "==" | "<=" | ">=" | "<" | ">") sum]
    sum      = product {("+" | "-") product}
    product  = factor {("*" | "/") factor}
    factor   = {"+" | "-"} (number | name | call | "(" sum ")") [("^" | "**") factor]
    call     = function "(" sum {"," sum} ")"

A subclass says what is built: a polynomial in `parser`, a tree in `tree_parser`.
"""

from abc import ABC, abstractmethod
from itertools import islice
from typing import Any, Generic, Protocol, TypeVar

from cadroots.algebra.expression_arithmetic import MAX_DIGITS, MAX_VARIABLE_DEGREE
from cadroots.algebra.tokens import (
    FUNCTIONS,
    MAX_NESTING,
    NUMBER,
    PI_TOKEN,
    TOKEN,
    tokenize,
    too_deep,
)
from cadroots.errors import InputError

MAX_VARIABLES = 1000
"""Every term stores an exponent for every variable, so memory grows with their product."""

AS_EQUATION = ("=", "=="), "write an equation, such as x^2 + y = 1"
AS_INEQUALITY = ("<=", ">=", "<", ">"), "write an inequality, such as x + y <= 1"
AS_FUNCTION = (), "write an expression without a comparison, such as x/(1 + y)"
"""The comparisons that each kind of input may have, and the advice if it has another."""

Parsed = TypeVar("Parsed")

_END = ""
RAISING = frozenset(("^", "**"))
_RELATIONS = frozenset(("=", "==", "<=", ">=", "<", ">", "!="))
SMALL_INTEGERS = {str(k): k for k in range(MAX_VARIABLE_DEGREE + 1)}
_SPELLINGS = {
    "\N{MINUS SIGN}": "-",
    "\N{EN DASH}": "-",
    "\N{MULTIPLICATION SIGN}": "*",
    "\N{MIDDLE DOT}": "*",
    "\N{DOT OPERATOR}": "*",
    "\N{DIVISION SIGN}": "/",
    "\N{LESS-THAN OR EQUAL TO}": "<=",
    "\N{GREATER-THAN OR EQUAL TO}": ">=",
    **dict.fromkeys("[{", "("),
    **dict.fromkeys("]}", ")"),
}


class Algebra(Protocol[Parsed]):
    """The arithmetic of what a grammar builds."""

    def total(self, parts: list[Parsed], /) -> Parsed: ...
    def negated(self, value: Parsed, /) -> Parsed: ...
    def power(self, base: Parsed, exponent: int, /) -> Parsed: ...


class Grammar(ABC, Generic[Parsed]):
    """Recursive descent over the tokens of one expression."""

    arithmetic: Algebra[Parsed]
    variables: tuple[str, ...]

    def __init__(self, expression: Any, name: str) -> None:
        self.text = expression if isinstance(expression, str) else None
        self.tokens, self.names = tokenize(expression, name)
        self.tokens += [_END] * 3  # room to look ahead
        self.at = 0
        self.name = name

    def _declare(self, variables: tuple[str, ...]) -> None:
        if len(variables) > MAX_VARIABLES:
            raise InputError(
                f"{self.name}: {len(variables)} variables; the limit is {MAX_VARIABLES}"
            )
        self.variables = variables

    @abstractmethod
    def _product(self, depth: int) -> Parsed:
        """Read a product, with its sign."""

    @abstractmethod
    def _numeral(self, top: int, bottom: int) -> Parsed:
        """Return a fraction."""

    @abstractmethod
    def _variable(self, token: str) -> Parsed | None:
        """Return the variable of this name, if there is one."""

    @abstractmethod
    def _pi(self) -> Parsed:
        """Return the constant."""

    @abstractmethod
    def _call(self, depth: int) -> Parsed:
        """Read the call at hand, up to its closing bracket."""

    @abstractmethod
    def _raised(self, base: Parsed, sign: int, exponent: Parsed, at: int) -> Parsed:
        """Return a power whose exponent began at the token `at`."""

    def relation(self, allowed: tuple[str, ...], advice: str) -> Parsed:
        """Read everything; of a comparison, return the greater side minus the lesser."""
        value = self._sum(0)
        operator = self.tokens[self.at]
        if operator in _RELATIONS:
            if operator not in allowed:
                raise self._error(f"{operator!r} cannot be used here", advice)
            self.at += 1
            other = self._sum(0)
            if operator[0] == "<":
                value, other = other, value
            value = self.arithmetic.total([value, self.arithmetic.negated(other)])
        if self.tokens[self.at] in _RELATIONS:
            raise self._error("a second comparison", "write each one as a separate item")
        if self.tokens[self.at] != _END:
            raise self._stray()
        return value

    def _sum(self, depth: int) -> Parsed:
        parts = [self._product(depth)]
        while self.tokens[self.at] in ("+", "-"):
            parts.append(self._product(depth))  # which takes the operator as its sign
        return parts[0] if len(parts) == 1 else self.arithmetic.total(parts)

    def _sign(self) -> int:
        sign = 1
        while (token := self.tokens[self.at]) == "+" or token == "-":
            sign = -sign if token == "-" else sign
            self.at += 1
        return sign

    def _power(self, depth: int) -> Parsed:
        if depth > MAX_NESTING:
            raise too_deep(self.name)
        token = self.tokens[self.at]
        if token == "(":
            base = self._inside(depth)
            if self.tokens[self.at] != ")":
                raise self._stray()
        elif token in FUNCTIONS and self.tokens[self.at + 1] == "(":
            base = self._call(depth)
        elif (variable := self._variable(token)) is not None:
            base = variable
        elif number := self._number(token):
            base = self._numeral(*number)
        elif token in ("pi", PI_TOKEN):
            base = self._pi()
        else:
            raise self._no_operand()
        self.at += 1
        if self.tokens[self.at] not in RAISING:
            return base
        self.at += 1
        at = self.at
        return self._raised(base, self._sign(), self._power(depth + 1), at)

    def _inside(self, depth: int) -> Parsed:
        """Read the sum after the bracket or comma at hand."""
        self.at += 1
        if depth == MAX_NESTING:
            raise too_deep(self.name)
        return self._sum(depth + 1)

    def _number(self, token: str) -> tuple[int, int] | None:
        """Return the numerator and denominator of a decimal, or None for any other token."""
        if token in SMALL_INTEGERS:
            return SMALL_INTEGERS[token], 1
        match = NUMBER.fullmatch(token)
        if match is None:
            return None
        if len(token) > MAX_DIGITS:
            raise self._huge()
        whole, decimals, exponent = match.groups("0")
        decimals = decimals.rstrip("0")
        shift = int(exponent) - len(decimals)
        if abs(shift) > MAX_DIGITS:
            raise self._huge()
        digits = int(whole + decimals or "0")
        if abs(shift) > MAX_VARIABLE_DEGREE:
            self.arithmetic.power(self._numeral(10, 1), abs(shift))  # to pay for it
        return (digits * 10**shift, 1) if shift >= 0 else (digits, 10**-shift)

    def _error(self, cause: str, advice: str, kind: type[InputError] = InputError) -> InputError:
        place = ""
        if self.text:
            match = next(islice(TOKEN.finditer(self.text), self.at, None), None)
            start = match.start() if match else len(self.text)
            place = f" (column {start + 1}, near {self.text[max(start - 12, 0) : start + 12]!r})"
        return kind(f"{self.name}: {cause}{place}; {advice}")

    def _huge(self) -> InputError:
        return self._error(
            "a number is too large, too small or too long", f"the limit is {MAX_DIGITS} digits"
        )

    def _no_operand(self) -> InputError:
        """Explain why the token at hand is not the number, variable or bracket that is due."""
        token = self.tokens[self.at]
        if token in self.names:
            return self._function() if self.tokens[self.at + 1] == "(" else self._unknown(token)
        if token == _END and self.at == 0:
            return InputError(f"{self.name} is empty; write a polynomial such as x^2 + y - 1")
        if token in (_END, ")", "*", "/", ",") or token in RAISING or token in _RELATIONS:
            where = f"before {token!r}" if token else "at the end"
            return self._error(f"something is missing {where}", "write a number or a variable")
        return self._foreign(token)

    def _stray(self) -> InputError:
        """Explain why the token at hand cannot follow a complete operand."""
        before, token = self.tokens[self.at - 1 : self.at + 1]
        if token == _END or token in _RELATIONS:
            return self._error("a bracket is not closed", "write the missing ')'")
        if token == ")":
            return self._error("a bracket is closed but was not opened", "remove it or write '('")
        if token == "(" and before in self.names and len(before) > 2:
            self.at -= 1
            return self._function()
        if token == "(" or token in self.names or NUMBER.fullmatch(token):
            product = f"{before:.20}*{token:.20}" + ("...)" if token == "(" else "")
            return self._error("an operator is missing", f"for a product, write {product}")
        return self._foreign(token)

    def _function(self) -> InputError:
        """Explain why the name at hand cannot be called."""
        return self._error(
            f"functions such as {self.tokens[self.at]:.40}() are not supported",
            f"solve, enclose and Implicit know {', '.join(FUNCTIONS)}",
        )

    def _unknown(self, token: str) -> InputError:
        variables = self.variables
        listed = ", ".join(variables[:12]) + (", ..." if len(variables) > 12 else "")
        advice = f"use the variables {listed or '(there are none)'}"
        if token in FUNCTIONS:
            advice = f"for the function, write {token}(...)"
        elif len(token) <= 12 and all(letter in variables for letter in token):
            advice += f"; for a product, write {'*'.join(token)}"
        else:
            advice += ", and write constants as numbers"
        return self._error(f"unknown name {token[:40]!r}", advice)

    def _foreign(self, token: str) -> InputError:
        advice = "write only numbers, variables, + - * / ^ and round brackets, as in 2.5*x^2"
        if token in _SPELLINGS:
            advice = f"write {_SPELLINGS[token]!r} instead"
        return self._error(f"cannot read {token[:40]!r}", advice)
