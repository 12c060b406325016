"""Turns text, a sympy expression or a number into the tokens that the parser reads."""

import numbers
import re
import sys
from fractions import Fraction
from itertools import pairwise
from typing import Any

from cadroots.algebra.expression_arithmetic import MAX_DIGITS
from cadroots.algebra.polynomial import Polynomial
from cadroots.errors import InputError
from cadroots.numerics.rounding import as_fraction

MAX_LENGTH = 500_000
"""Characters of text, or tokens of a sympy expression: what is read in about a second."""

MAX_NESTING = 100
"""Brackets and exponents inside each other: enough for Horner's form at the highest degree, and
well within Python's recursion limit."""

NUMBER = re.compile(r"(?=\.?[0-9])([0-9]*)\.?([0-9]*)(?:[eE]([+-]?[0-9]+))?")
TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|\w+|\*\*|[<>=!]=|\S")

FUNCTIONS = ("sin", "cos", "tan", "exp", "log", "sqrt", "abs", "min", "max")

PI_TOKEN = "(pi)"
"""sympy's constant, which no symbol can be mistaken for."""

_SYMPY_FUNCTIONS = ("sin", "cos", "tan", "exp", "log", "Abs", "Min", "Max")
_LARGEST_INTEGER = 10**MAX_DIGITS


def tokenize(expression: Any, name: str) -> tuple[list[str], set[str]]:
    """Return the tokens, and those among them that are names."""
    if isinstance(expression, Polynomial):
        expression = str(expression)
    if isinstance(expression, str):
        if len(expression) > MAX_LENGTH:
            raise _too_long(name)
        tokens = TOKEN.findall(expression)
        return tokens, set(filter(str.isidentifier, tokens))
    walk = _Walk(name)
    # Whoever holds a sympy object has imported sympy, so there is never a need to import it.
    sympy = sys.modules.get("sympy")
    if sympy is not None and isinstance(expression, sympy.Basic):
        walk.node(expression.as_expr() if isinstance(expression, sympy.Poly) else expression, 0)
    elif isinstance(expression, numbers.Real) and not isinstance(expression, bool):
        walk.number(as_fraction(expression, name))
    else:
        raise InputError(
            f"{name} must be text such as 'x^2 + y - 1' or a sympy expression, "
            f"got {type(expression).__name__}"
        )
    return walk.tokens, set(walk.symbols)


def called_functions(tokens: list[str]) -> set[str]:
    """Return the names of the functions that are called."""
    return {name for name, after in pairwise(tokens) if after == "(" and name in FUNCTIONS}


def too_deep(name: str) -> InputError:
    """Return the refusal of an expression that is nested too deeply."""
    return InputError(f"{name}: nested too deeply: the limit is {MAX_NESTING} levels; expand it")


def _too_long(name: str) -> InputError:
    return InputError(f"{name}: too long: the limit on length is {MAX_LENGTH:,} characters")


class _Walk:
    """Writes a sympy tree as tokens, without asking sympy to print or evaluate anything."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.tokens: list[str] = []
        self.symbols: dict[str, Any] = {}
        self._digits = 0

    def node(self, node: Any, depth: int) -> None:
        if depth > 2 * MAX_NESTING:  # a level of brackets is a sum and a product
            raise too_deep(self.name)
        if len(self.tokens) + self._digits > MAX_LENGTH:
            raise _too_long(self.name)
        if node.is_Add:
            self._join(node.args, "+", depth)
        elif node.is_Mul:
            self._join(node.args, "*", depth)
        elif node.is_Pow:
            self._join(node.args, "^", depth)
        elif node.is_Relational and depth == 0:
            self._join(node.args, node.rel_op, depth)
        elif node.is_Rational:
            self.number(Fraction(int(node.p), int(node.q)))
        elif node.is_Float:
            negative, mantissa, exponent, _ = node._mpf_
            self.tokens += ["(", "-" if negative else "+", self._whole(int(mantissa))]
            self.tokens += ["*", "2", "^", "-" if exponent < 0 else "+"]
            self.tokens += [self._whole(abs(exponent)), ")"]
        elif node.is_symbol:
            self._symbol(node)
        else:
            self._function(node, depth)

    def _function(self, node: Any, depth: int) -> None:
        sympy, label = sys.modules["sympy"], type(node).__name__
        if node is sympy.pi:
            self.tokens.append(PI_TOKEN)
        elif node is sympy.E:  # which is what sympy makes of exp(1)
            self.tokens += ["exp", "(", "1", ")"]
        elif type(node) is sympy.cot:  # and this of tan(pi/2 - x)
            self.tokens.append("(")
            self._call("cos", node.args, depth)
            self.tokens.append("/")
            self._call("sin", node.args, depth)
            self.tokens.append(")")
        elif label in _SYMPY_FUNCTIONS and type(node) is getattr(sympy, label):
            self._call(label.lower(), node.args, depth)
        else:
            raise InputError(
                f"{self.name}: sympy's {label:.40} cannot be read; write sums, products and "
                f"powers of symbols, rationals, floats, pi and {', '.join(FUNCTIONS)}"
            )

    def _call(self, function: str, arguments: tuple[Any, ...], depth: int) -> None:
        self.tokens += [function, "("]
        self._join(arguments, ",", depth)
        self.tokens.append(")")

    def number(self, value: Fraction) -> None:
        top = self._whole(abs(value.numerator))
        if value.denominator == 1 and value >= 0:
            self.tokens.append(top)
        else:
            sign = "-" if value < 0 else "+"
            self.tokens += ["(", sign, top, "/", self._whole(value.denominator), ")"]

    def _whole(self, value: int) -> str:
        text = (
            str(value) if value < _LARGEST_INTEGER else f"1e{2 * MAX_DIGITS}"
        )  # the parser refuses it
        self._digits += len(text) - 1
        return text

    def _symbol(self, node: Any) -> None:
        label = node.name
        if not re.match(r"[^\W\d]|\\", label):
            raise InputError(f"{self.name}: the symbol {label!r:.40} must start with a letter")
        if self.symbols.setdefault(label, node) != node:
            raise InputError(f"{self.name}: two different symbols are named {label!r:.40}")
        self.tokens.append(label)

    def _join(self, operands: tuple[Any, ...], operator: str, depth: int) -> None:
        for i, operand in enumerate(operands):
            if i:
                self.tokens.append(operator)
            bracket = not operand.is_Atom if operator == "^" else operand.is_Add and operator != ","
            self.tokens += ["("] * bracket
            self.node(operand, depth + 1)
            self.tokens += [")"] * bracket
