"""The parser's arithmetic: exact, and priced before it is done, so that nothing blows up."""

import math

from cadroots.bernstein.polynomial import FIELD_BITS, Packed, Polynomial
from cadroots.errors import InputError

MAX_DEGREE = 100
"""In each variable. Beyond it, double precision says little about a polynomial's values."""

MAX_DIGITS = 4000
"""Of a numerator or a common denominator. Python will not read or print over 4300 digits."""

MAX_WORK = 4_000_000
"""Products of two small terms for one expression: about a second. A product of two dense
polynomials of degree 15 in three variables takes a sixth of it."""

MAX_TERMS = 100_000
"""Of any product. Degree 30 in each of three variables has 29,791."""

_CALL_COST = 50  # of any one operation, in those products
_MAX_BITS = math.ceil(MAX_DIGITS * math.log2(10))

Quotient = tuple[Packed, Packed | None]
"""A numerator and a denominator, which is None if nothing was divided by a variable."""

ONE = Packed({0: 1})


class Expansion:
    """Sums, products and powers of quotients for one expression, which errors call `name`.

    Common factors are never cancelled: the denominator of a result vanishes wherever the
    expression as written divides by zero.
    """

    def __init__(self, variables: tuple[str, ...], name: str) -> None:
        self.variables = variables
        self.name = name
        self._work_left = float(MAX_WORK)
        ones = ((1 << FIELD_BITS * len(variables)) - 1) // ((1 << FIELD_BITS) - 1)
        # Adding the bias to a key sets the top bit of each exponent that is over the limit.
        self._top_bits = ones << (FIELD_BITS - 1)
        self._bias = self._top_bits - ones * (MAX_DEGREE + 1)
        self._term_cost = 1 + len(variables) / 40

    def total(self, parts: list[Quotient]) -> Quotient:
        """Return the sum."""
        top, bottom = self._total([top for top, bottom in parts if bottom is None]), None
        for other_top, other_bottom in parts:
            if other_bottom is None:
                continue
            if other_bottom == bottom:
                top = self._total([top, other_top])
            else:
                bottom = bottom or ONE
                top = self._total([self._times(top, other_bottom), self._times(other_top, bottom)])
                bottom = self._times(bottom, other_bottom)
        return top, bottom

    def times(self, a: Quotient, b: Quotient) -> Quotient:
        """Return the product."""
        bottom = self._times(a[1], b[1]) if a[1] and b[1] else a[1] or b[1]
        return self._times(a[0], b[0]), bottom

    def inverse(self, value: Quotient) -> Quotient:
        """Return one over `value`."""
        top, bottom = value
        if not top.terms:
            raise InputError(f"{self.name}: division by zero")
        if bottom is not None:
            return self._times(bottom, bottom), self._times(top, bottom)
        if any(top.terms):
            return ONE, top
        number = top.terms[0]
        return Packed({0: top.scale if number > 0 else -top.scale}, abs(number)), None

    def power(self, base: Quotient, exponent: int) -> Quotient:
        """Return `base` to a whole power."""
        top, bottom = self.inverse(base) if exponent < 0 else base
        if exponent == 0:
            return bottom or ONE, bottom
        return self._power(top, abs(exponent)), bottom and self._power(bottom, abs(exponent))

    def polynomial(self, value: Packed) -> Polynomial:
        """Return a finished numerator or denominator."""
        bits = _bits(value)
        self.check_size(bits)
        # A fraction costs about ten products to make, and its gcd four of its own size.
        self._spend(10 * len(value.terms), bits // 2, min(bits, value.scale.bit_length()))
        return value.unpacked(self.variables)

    def check_degree(self, key: int) -> None:
        """Refuse a monomial whose degree in some variable is over the limit."""
        if (key + self._bias) & self._top_bits:
            raise self._too_high()

    def check_size(self, bits: float) -> None:
        """Refuse a number of this many bits if that is over the limit."""
        if bits > _MAX_BITS:
            raise InputError(
                f"{self.name}: a number is too large or too small: the limit is {MAX_DIGITS} "
                "digits in a numerator or denominator; rescale the variables or round the numbers"
            )

    def _too_high(self) -> InputError:
        return InputError(
            f"{self.name}: the degree is over the limit of {MAX_DEGREE} in one variable"
        )

    def _too_large(self) -> InputError:
        return InputError(
            f"{self.name}: too many terms to expand: the limits are {MAX_TERMS:,} terms and "
            f"{MAX_WORK:,} products; lower the degree, or name a part with a new variable"
        )

    def _spend(self, products: float, bits: float, other_bits: float) -> None:
        """Pay for products of numbers of two sizes. The weights are measured on CPython."""
        self._work_left -= _CALL_COST + products * (
            self._term_cost + (bits + other_bits) / 2000 + bits * other_bits / 100_000
        )
        if self._work_left < 0:
            raise self._too_large()

    def _total(self, parts: list[Packed]) -> Packed:
        scale = 1
        for own_scale in {part.scale for part in parts}:
            self._spend(4, scale.bit_length(), own_scale.bit_length())
            scale = math.lcm(scale, own_scale)
            self.check_size(scale.bit_length())
        size = scale.bit_length()
        self._spend(sum(len(part.terms) for part in parts), size, size / 4)
        return Packed.total(parts, scale)

    def _times(self, a: Packed, b: Packed) -> Packed:
        bits, other_bits = _bits(a), _bits(b)
        self._spend(len(a.terms) * len(b.terms) + len(a.terms) + len(b.terms), bits, other_bits)
        product = a.times(b)
        if len(product.terms) > MAX_TERMS:
            raise self._too_large()
        if bits + other_bits > _MAX_BITS:
            self.check_size(_bits(product))
        self.check_degree(max(product.terms, key=self._excess, default=0))
        return product

    def _excess(self, key: int) -> int:
        return (key + self._bias) & self._top_bits

    def _power(self, base: Packed, exponent: int) -> Packed:
        if not base.terms:
            return base
        if exponent > MAX_DEGREE and any(base.terms):
            raise self._too_high()
        self.check_degree(max((key * exponent for key in base.terms), key=self._excess))
        common = math.gcd(base.scale, *base.terms.values())
        self._spend(4, base.scale.bit_length(), base.scale.bit_length())
        if common > 1:
            base = Packed({key: c // common for key, c in base.terms.items()}, base.scale // common)
        # No coefficient of the power exceeds that power of the sum of their sizes.
        growth = math.log2(max(base.scale, sum(map(abs, base.terms.values()))))
        bits = growth * min(exponent, _MAX_BITS + 1)
        self.check_size(bits)
        if len(base.terms) == 1:
            ((key, coefficient),) = base.terms.items()
            self._spend(1, bits, bits)
            if growth == 0 and key == 0:
                exponent %= 2
            return Packed({key * exponent: coefficient**exponent}, base.scale**exponent)
        self._spend(self._products_in_power(base, exponent), bits / 2, growth)
        result = base
        for _ in range(exponent - 1):
            result = result.times(base)
        return result

    def _products_in_power(self, base: Packed, exponent: int) -> int:
        """Bound the products that repeated multiplication makes, by counting possible terms."""
        count = len(base.terms)
        plain = count * math.comb(count + exponent - 1, exponent - 1)
        if plain <= 1000:  # too little to be worth a closer count
            return plain
        shape = self.polynomial(Packed(dict.fromkeys(base.terms, 1)))
        degrees = [degree for degree in shape.degrees if degree]
        products = 0
        for k in range(1, exponent):
            products += count * min(
                math.comb(count + k - 1, k),
                math.comb(len(degrees) + k * shape.total_degree, len(degrees)),
                math.prod(k * degree + 1 for degree in degrees),
            )
            if products > MAX_WORK:
                break
        return products


def _bits(value: Packed) -> int:
    return max(value.scale, max(map(abs, value.terms.values()), default=0)).bit_length()
