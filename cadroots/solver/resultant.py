"""Bounds one of two unknowns, over all complex solutions, by eliminating the other."""

import itertools

import numpy as np

from cadroots.bernstein.convert import Integers, independent, power_array
from cadroots.solver.system import System

_MAX_WORK = 2e13
"""Products in one elimination, times the square of their bits: some tenths of a second."""

_MAX_PAIRS = 3
"""Pairs of equations that are tried. One without a common factor is enough."""


def root_exponent(system: System, axis: int) -> int | None:
    """Return e such that every solution has |x| < 2^e on an axis; None if none is found."""
    if len(system.variables) != 2:
        return None
    arrays = [np.moveaxis(power_array([p])[..., 0], axis, 0) for p in system.equations]
    for pair in itertools.islice(itertools.combinations(arrays, 2), _MAX_PAIRS):
        if coefficients := _resultant(*pair):
            # Fujiwara's bound: roots are at most twice the largest |a[d - k] / a[d]|^(1 / k).
            lead, *rest = (c.bit_length() for c in reversed(coefficients))
            return 1 + max([0, *(-((lead - 1 - bits) // k) for k, bits in enumerate(rest, 1))])
    return None


def _resultant(first: Integers, second: Integers) -> list[int]:
    """Return, up to sign, the coefficients in x of the resultant in y of two arrays [x, y].

    It vanishes at the x of every common root. The list is empty if it is zero or costs too much.
    Sylvester's determinant is taken at one power of two so large that its digits are the
    coefficients: they are at most the product of the rows' sums of absolute values.
    """
    parts = [(first, second.shape[1] - 1), (second, first.shape[1] - 1)]
    size = sum(rows for _, rows in parts)
    bits = 2 + sum(rows * np.abs(array).sum().bit_length() for array, rows in parts)
    length = bits * (1 + sum(rows * (len(array) - 1) for array, rows in parts))
    if size == 0 or size**3 * length**2 > _MAX_WORK:
        return []
    sylvester = []
    for array, rows in parts:
        values = sum(row << bits * power for power, row in enumerate(array))
        for shift in range(rows):
            sylvester.append(np.zeros(size, object))
            sylvester[-1][shift : shift + array.shape[1]] = values
    reduced = independent(sylvester)
    determinant = reduced[-1].sum() if len(reduced) == size else 0  # the row's only entry
    coefficients, half = [], 1 << bits - 1
    while determinant:
        determinant, digit = divmod(determinant + half, 2 * half)
        coefficients.append(digit - half)
    return coefficients
