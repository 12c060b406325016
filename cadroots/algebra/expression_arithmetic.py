"""The parser's arithmetic: exact, and priced before it is done, so that nothing blows up.

Cheap steps are taken at once. The others wait until the whole expression has been read and priced,
so a mistake or a limit anywhere in it is reported without expanding anything large.
"""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from cadroots.algebra.polynomial import FIELD_BITS, PackedPolynomial, Polynomial
from cadroots.algebra.size_estimate import SizeEstimate
from cadroots.errors import InputError

MAX_VARIABLE_DEGREE = 100
"""In each variable. Beyond it, double precision says little about a polynomial's values."""

MAX_DIGITS = 4000
"""Of a numerator or a common denominator. Python will not read or print over 4300 digits."""

MAX_EXPRESSION_WORK = 4_000_000
"""Products of two small terms for one expression: about a second. A product of two dense
polynomials of degree 15 in three variables takes a sixth of it."""

MAX_PRODUCT_TERMS = 100_000
"""Of any product. Degree 30 in each of three variables has 29,791."""

_CALL_COST = 50  # of any one operation, in those products
_MAX_BITS = math.ceil(MAX_DIGITS * math.log2(10))
_EAGER_WORK = 50_000  # is done at once, since a hundredth of a second is not worth an estimate


@dataclass(eq=False)
class _Pending:
    """The result of a step that has been paid for, but not yet taken."""

    estimate: SizeEstimate
    value: PackedPolynomial | None = None

    @property
    def scale(self) -> int:
        return self.estimate.scale


Operand = PackedPolynomial | _Pending

Quotient = tuple[Operand, Operand | None]
"""A numerator and a denominator, which is None if nothing was divided by a variable."""

ONE = PackedPolynomial({0: 1})


class ExpressionArithmetic:
    """Sums, products and powers of quotients for one expression, which errors call `name`.

    Common factors are never cancelled: the denominator of a result vanishes wherever the
    expression as written divides by zero.
    """

    def __init__(self, variables: tuple[str, ...], name: str) -> None:
        self.variables = variables
        self.name = name
        self._work = 0.0
        self._waiting: deque[
            tuple[_Pending, Callable[..., PackedPolynomial], Sequence[Operand]]
        ] = deque()
        ones = ((1 << FIELD_BITS * len(variables)) - 1) // ((1 << FIELD_BITS) - 1)
        # Adding the bias to a key sets the top bit of each exponent that is over the limit.
        self._top_bits = ones << (FIELD_BITS - 1)
        self._bias = self._top_bits - ones * (MAX_VARIABLE_DEGREE + 1)
        self._term_cost = 1 + len(variables) / 40

    def total(self, parts: list[Quotient]) -> Quotient:
        """Return the sum."""
        top = self._total([top for top, bottom in parts if bottom is None])
        bottom: Operand | None = None
        for other_top, other_bottom in parts:
            if other_bottom is None:
                continue
            if bottom is None:
                top, bottom = self._total([self._times(top, other_bottom), other_top]), other_bottom
            elif other_bottom == bottom:
                top = self._total([top, other_top])
            else:
                top = self._total([self._times(top, other_bottom), self._times(other_top, bottom)])
                bottom = self._times(bottom, other_bottom)
        return top, bottom

    def negated(self, value: Quotient) -> Quotient:
        """Return minus `value`."""
        return self.times((PackedPolynomial({0: -1}), None), value)

    def times(self, a: Quotient, b: Quotient) -> Quotient:
        """Return the product."""
        bottom = self._times(a[1], b[1]) if a[1] and b[1] else a[1] or b[1]
        return self._times(a[0], b[0]), bottom

    def inverse(self, value: Quotient) -> Quotient:
        """Return one over `value`."""
        top, bottom = value
        if isinstance(top, PackedPolynomial) and not top.terms:
            raise InputError(f"{self.name}: division by zero")
        if bottom is not None:
            return self._times(bottom, bottom), self._times(top, bottom)
        if isinstance(top, _Pending) or any(top.terms):
            return ONE, top
        number = top.terms[0]
        return PackedPolynomial({0: top.scale if number > 0 else -top.scale}, abs(number)), None

    def power(self, base: Quotient, exponent: int) -> Quotient:
        """Return `base` to a whole power."""
        top, bottom = self.inverse(base) if exponent < 0 else base
        if exponent == 0:
            return bottom or ONE, bottom
        return self._power(top, abs(exponent)), bottom and self._power(bottom, abs(exponent))

    def polynomials(self, *values: Operand) -> list[Polynomial]:
        """Take the steps that are waiting, and return finished numerators or denominators."""
        for value in values:
            bits = _bits(value)
            self.check_size(bits)
            # A fraction costs about ten products to make, and its gcd four of its own size.
            self._spend(10 * _terms(value), bits // 2, min(bits, value.scale.bit_length()))
        while self._waiting:
            result, step, operands = self._waiting.popleft()
            result.value = step(*map(_value, operands))
        return [_value(value).unpacked(self.variables) for value in values]

    def check_degree(self, key: int) -> None:
        """Refuse a monomial whose degree in some variable is over the limit."""
        if (key + self._bias) & self._top_bits:
            raise self._too_high()

    def check_size(self, bits: float) -> None:
        """Refuse a number of this many bits if that is over the limit."""
        check_number_size(bits, self.name)

    def _too_high(self) -> InputError:
        return InputError(
            f"{self.name}: the degree is over the limit of {MAX_VARIABLE_DEGREE} in one variable"
        )

    def _too_large(self) -> InputError:
        return InputError(
            f"{self.name}: too many terms to expand: the limits are {MAX_PRODUCT_TERMS:,} terms "
            f"and {MAX_EXPRESSION_WORK:,} products; lower the degree, or name a part with a new "
            "variable"
        )

    def _spend(self, products: float, bits: float, other_bits: float) -> None:
        """Pay for products of numbers of two sizes. The weights are measured on CPython."""
        self._work += _CALL_COST + products * (
            self._term_cost + (bits + other_bits) / 2000 + bits * other_bits / 100_000
        )
        if self._work > MAX_EXPRESSION_WORK:
            raise self._too_large()

    def _at_once(self, products: int) -> bool:
        return products <= _CALL_COST or self._work <= _EAGER_WORK

    def _later(
        self, estimate: SizeEstimate, step: Callable[..., PackedPolynomial], *operands: Operand
    ) -> _Pending:
        if estimate.degrees.max(initial=0) > MAX_VARIABLE_DEGREE:
            raise self._too_high()
        result = _Pending(estimate)
        self.check_size(_bits(result))
        self._waiting.append((result, step, operands))
        return result

    def _estimate(self, value: Operand) -> SizeEstimate:
        if isinstance(value, _Pending):
            return value.estimate
        return SizeEstimate.of(value, len(self.variables))

    def _total(self, parts: list[Operand]) -> Operand:
        scale = 1
        for own_scale in {part.scale for part in parts}:
            self._spend(4, scale.bit_length(), own_scale.bit_length())
            scale = math.lcm(scale, own_scale)
            self.check_size(scale.bit_length())
        size = scale.bit_length()
        self._spend(sum(map(_terms, parts)), size, size / 4)
        known = PackedPolynomial.total(
            [part for part in parts if isinstance(part, PackedPolynomial)], scale
        )
        pending = [part for part in parts if isinstance(part, _Pending)]
        if not pending:
            return known
        estimate = SizeEstimate.total([self._estimate(known), *map(self._estimate, pending)], scale)
        return self._later(
            estimate, lambda *values: PackedPolynomial.total(values, scale), known, *pending
        )

    def _times(self, a: Operand, b: Operand) -> Operand:
        bits, other_bits = _bits(a), _bits(b)
        products = _terms(a) * _terms(b)
        self._spend(products + _terms(a) + _terms(b), bits, other_bits)
        if (
            isinstance(a, PackedPolynomial)
            and isinstance(b, PackedPolynomial)
            and self._at_once(products)
        ):
            product = a.times(b)
            if bits + other_bits > _MAX_BITS:
                self.check_size(_bits(product))
            self.check_degree(max(product.terms, key=self._excess, default=0))
            return product
        estimate = self._estimate(a).times(self._estimate(b))
        if estimate.terms > MAX_PRODUCT_TERMS:
            raise self._too_large()
        return self._later(estimate, PackedPolynomial.times, a, b)

    def _excess(self, key: int) -> int:
        return (key + self._bias) & self._top_bits

    def _power(self, base: Operand, exponent: int) -> Operand:
        if isinstance(base, PackedPolynomial):
            self._spend(4, base.scale.bit_length(), base.scale.bit_length())
            common = math.gcd(base.scale, *base.terms.values())
            base = PackedPolynomial(
                {key: c // common for key, c in base.terms.items()}, base.scale // common
            )
            if len(base.terms) <= 1:
                return self._power_of_term(base, exponent)
        if exponent == 1:
            return base
        if exponent == 2 and _terms(base) <= _CALL_COST:  # too little to be worth a close count
            return self._times(base, base)
        own = self._estimate(base)
        if exponent * int(own.degrees.max(initial=1)) > MAX_VARIABLE_DEGREE:
            raise self._too_high()
        growth = math.log2(max(own.norm, own.scale))
        self.check_size(growth * exponent)
        products = 0
        for k in range(1, exponent):
            products += own.terms * own.power(k).terms
            if products > MAX_EXPRESSION_WORK:
                raise self._too_large()
        self._spend(products + exponent * _CALL_COST, growth * exponent / 2, growth)
        if isinstance(base, PackedPolynomial) and self._at_once(products):
            return base.power(exponent)
        if (estimate := own.power(exponent)).terms > MAX_PRODUCT_TERMS:
            raise self._too_large()
        return self._later(estimate, lambda value: value.power(exponent), base)

    def _power_of_term(self, base: PackedPolynomial, exponent: int) -> PackedPolynomial:
        if not base.terms:
            return base
        ((key, coefficient),) = base.terms.items()
        if key and exponent > MAX_VARIABLE_DEGREE:
            raise self._too_high()
        self.check_degree(key * exponent)
        bits = math.log2(max(base.scale, abs(coefficient))) * min(exponent, _MAX_BITS + 1)
        self.check_size(bits)
        self._spend(1, bits, bits)
        if bits == 0 and key == 0:
            exponent %= 2
        return PackedPolynomial({key * exponent: coefficient**exponent}, base.scale**exponent)


def check_number_size(bits: float, name: str) -> None:
    """Refuse a number of this many bits, in the expression `name`, if that is over the limit."""
    if bits > _MAX_BITS:
        raise InputError(
            f"{name}: a number is too large or too small: the limit is {MAX_DIGITS} "
            "digits in a numerator or denominator; rescale the variables or round the numbers"
        )


def constant(value: Quotient) -> tuple[int, int] | None:
    """Return the numerator and denominator of a value that has no variables, or else None."""
    top, bottom = value
    if bottom is not None or isinstance(top, _Pending) or any(top.terms):
        return None
    return top.terms.get(0, 0), top.scale


def _value(operand: Operand) -> PackedPolynomial:
    value = operand.value if isinstance(operand, _Pending) else operand
    assert value is not None  # steps are taken in order
    return value


def _terms(value: Operand) -> int:
    return value.estimate.terms if isinstance(value, _Pending) else len(value.terms)


def _bits(value: Operand) -> int:
    if isinstance(value, _Pending):
        return max(value.scale, value.estimate.norm).bit_length()
    return max(value.scale, max(map(abs, value.terms.values()), default=0)).bit_length()
