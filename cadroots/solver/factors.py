"""Common factors of exact polynomials, by the heuristic of Char, Geddes and Gonnet (GCDHEU)."""

import math

from cadroots.algebra.polynomial import Exponents, Polynomial

_WholeTerms = dict[Exponents, int]

_MAX_VALUE_BITS = 200_000
"""Of a polynomial's value at the chosen integers. A gcd of that size takes about 0.1 s."""

_TRIES = 4
"""The values may share more than the polynomials do. At other integers that is unlikely again."""


def without_factors(polynomial: Polynomial, other: Polynomial) -> Polynomial:
    """Divide a polynomial by the factors of another, as often as they go into it.

    Each division is exact and by a checked divisor of `other`, so where `other` is not zero the
    zeros stay the same. In very large polynomials a factor may be missed.
    """
    given, divisor = _integral(polynomial), _integral(other)
    terms = given
    while terms and divisor and any(map(any, common := _gcd(terms, divisor))):
        terms = _quotient(terms, common) or {}
    return polynomial if terms is given else Polynomial(polynomial.variables, terms)


def _integral(polynomial: Polynomial) -> _WholeTerms:
    return dict(zip(polynomial.terms, polynomial.packed().terms.values(), strict=True))


def _gcd(first: _WholeTerms, second: _WholeTerms) -> _WholeTerms:
    """Return a common divisor of nonzero polynomials, which is nearly always the greatest."""
    zero = (0,) * len(next(iter(first)))
    content = math.gcd(*first.values(), *second.values())
    degrees = [list(map(max, zip(*terms, strict=True))) for terms in (first, second)]
    if not any(map(min, *degrees)):  # they share no variable
        return {zero: content}
    axis = min(
        (a for a in range(len(zero)) if degrees[0][a] or degrees[1][a]),
        key=lambda a: min(degrees[0][a], degrees[1][a]),
    )
    # At a base above twice the divisor's coefficients, they are the digits of its value.
    base = 2 * min(max(map(abs, terms.values())) for terms in (first, second)) + 29
    for _ in range(_TRIES):
        if base.bit_length() * max(degrees[0][axis], degrees[1][axis]) > _MAX_VALUE_BITS:
            break
        values = [_at(terms, axis, base) for terms in (first, second)]
        if all(values):
            digits = _digits(_gcd(*values), axis, base)
            own = math.gcd(*digits.values())
            guess = {e: c // own * content for e, c in digits.items()}
            if _quotient(first, guess) and _quotient(second, guess):
                return guess
        base = base * 3 + 2
    return {zero: content}


def _at(terms: _WholeTerms, axis: int, base: int) -> _WholeTerms:
    values: _WholeTerms = {}
    for e, c in terms.items():
        key = (*e[:axis], 0, *e[axis + 1 :])
        values[key] = values.get(key, 0) + c * base ** e[axis]
    return {e: c for e, c in values.items() if c}


def _digits(values: _WholeTerms, axis: int, base: int) -> _WholeTerms:
    """Undo `_at`, with digits of either sign."""
    terms = {}
    for e, value in values.items():
        rest, power = value, 0
        while rest:
            rest, digit = divmod(rest + base // 2, base)
            if digit != base // 2:
                terms[(*e[:axis], power, *e[axis + 1 :])] = digit - base // 2
            power += 1
    return terms


def _quotient(terms: _WholeTerms, divisor: _WholeTerms) -> _WholeTerms | None:
    """Return the quotient in integers, or None if something remains."""
    rest, quotient, lead = dict(terms), {}, max(divisor)
    room = [max(a) - max(b) for a, b in zip(zip(*terms), zip(*divisor), strict=True)]  # noqa: B905
    while rest:
        top = max(rest)
        shift = tuple(a - b for a, b in zip(top, lead, strict=True))
        factor, remainder = divmod(rest[top], divisor[lead])
        if remainder or not all(0 <= k <= most for k, most in zip(shift, room, strict=True)):
            return None
        quotient[shift] = factor
        for e, c in divisor.items():
            key = tuple(a + b for a, b in zip(e, shift, strict=True))
            rest[key] = rest.get(key, 0) - factor * c
            if not rest[key]:
                del rest[key]
    return quotient
