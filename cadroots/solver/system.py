"""A system in exact arithmetic: expanded on any box, cut by planes, tested at points."""

import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np

from cadroots.algebra.expression_arithmetic import MAX_VARIABLE_DEGREE
from cadroots.algebra.integer_arrays import independent, power_array
from cadroots.algebra.integer_roots import derivative, value
from cadroots.algebra.polynomial import Exponents, Polynomial
from cadroots.algebra.resultant import eliminant
from cadroots.bernstein.convert import ROUNDING_RADIUS, rounded, to_bernstein
from cadroots.numerics.arrays import Floats, Integers
from cadroots.numerics.boxes import padded, widths
from cadroots.numerics.rounding import UNDERFLOW
from cadroots.solver.reduction.certify import PROVED, Proof, prove_box
from cadroots.solver.reduction.split import FLOAT_RESOLUTION
from cadroots.solver.reduction.workspace import TensorSystem

MAX_COEFFICIENTS = 2**21
"""Of all polynomials together. A search keeps some 20 copies per worker: 340 MB at this limit."""

MAX_CONVERSION_WORK = 30_000_000
"""Products of long integers in one exact expansion: some seconds."""

MAX_CANCELLED = 12
"""Sparse rows of an exact elimination, whose numbers grow with each row."""

_FEW_COEFFICIENTS = 256
"""Up to this many coefficients, converting zeros costs less than a NumPy call per polynomial."""

_EXACT_NEWTON_STEPS = 4
"""From a proved enclosure, with the digits doubling at each step."""

_MAX_MOVED_TERMS = 200_000
"""Before like terms are added up: under a second."""

_END_BITS = 10
"""The ends of an expansion's box are multiples of about its width over two to this power."""

NEARLY_DEPENDENT = 2.0**-40
"""An eigenvalue of the Gram matrix this far below the largest: rounding would cost six digits."""


class System:
    """Polynomials in `variables` that must be zero, and others that must not be negative."""

    def __init__(
        self,
        variables: Iterable[str],
        equations: Iterable[Polynomial],
        inequalities: Iterable[Polynomial],
    ) -> None:
        self.variables = tuple(variables)
        self.equations = [p for p in equations if p.terms]
        self.inequalities = [p for p in inequalities if p.terms]
        degrees = [(1,) * len(self.variables)]
        degrees += [p.degrees for p in self.equations + self.inequalities]
        self.shape = [max(column) + 1 for column in zip(*degrees, strict=True)]
        self._eliminated: dict[int, System | None] = {}

    @property
    def size(self) -> int:
        """The number of coefficients of its tensors."""
        return max(1, len(self.equations) + len(self.inequalities)) * math.prod(self.shape)

    @property
    def fits(self) -> bool:
        """Whether tensors can be made within the limits of memory and time."""
        if self.size > MAX_COEFFICIENTS:
            return False
        work = 0
        for polynomial in self.equations + self.inequalities:
            count = math.prod(degree + 1 for degree in polynomial.degrees)
            for degree, size in zip(polynomial.degrees, self.shape, strict=True):
                if degree:
                    work += count * size
                    count = count // (degree + 1) * size
        return work <= MAX_CONVERSION_WORK

    @cached_property
    def _power(self) -> list[Integers]:
        polynomials = self.equations + self.inequalities
        if polynomials and self.size <= _FEW_COEFFICIENTS:
            return [power_array(polynomials)]
        return [power_array([p]) for p in polynomials]

    def _expand(self, power: list[Integers], box: Floats) -> list[Integers]:
        degrees = [size - 1 for size in self.shape]
        return [array for stack in power for array in to_bernstein(stack, box, degrees)]

    def _rounded(self, exact: list[Integers]) -> Floats:
        rows = np.empty((len(exact), *self.shape))
        for row, array in zip(rows, exact, strict=True):
            row[...] = rounded(array)
        return rows.reshape(len(exact), math.prod(self.shape))

    def tensors(self, box: Floats) -> TensorSystem:
        """Expand exactly on a box, slightly widened, and round.

        Equations that are nearly dependent there are first recombined, still exactly, so that what
        tells them apart survives the rounding. Those that are truly dependent drop out.
        """
        box = np.array([_with_short_ends(low, high) for low, high in box.tolist()])
        exact, m = self._expand(self._power, box), len(self.equations)
        rows = self._rounded(exact)
        if nearly_dependent(rows[:m]):
            basis = independent([np.broadcast_to(a, self.shape).ravel() for a in exact[:m]])
            rows, m = np.vstack([*map(rounded, basis), rows[m:]]), len(basis)
        radii = np.full(len(rows), ROUNDING_RADIUS)
        return TensorSystem(rows, radii, m, np.array(self.shape, np.int64), box)

    def independent(self) -> "System":
        """Return an equal system, in which a few nearly dependent equations are recombined."""
        if not 1 < len(self.equations) <= MAX_CANCELLED:
            return self
        terms = list(dict.fromkeys(e for p in self.equations for e in p.terms))
        whole = [dict(zip(p.terms, p.packed().terms.values(), strict=True)) for p in self.equations]
        exact = [np.array([row.get(e, 0) for e in terms], object) for row in whole]
        if not nearly_dependent(np.array(list(map(rounded, exact)))):
            return self
        rows = (dict(zip(terms, row, strict=True)) for row in independent(exact))
        return System(
            self.variables, (Polynomial(self.variables, r) for r in rows), self.inequalities
        )

    def prove(self, box: Floats) -> Proof | None:
        """Return a proof whose region holds a box, from an expansion around it.

        If that fails a cube is tried: on a thin axis, the curvature of the others hides the slope.
        """
        proof, missing = self._prove(box), widths(box).max() - widths(box)
        if proof is None and (missing > widths(box)).any():
            return self._prove(padded(box, missing / 2))
        return proof

    def _prove(self, box: Floats) -> Proof | None:
        proof = Proof(np.empty(box.shape), np.empty(box.shape), np.empty(len(box)))
        verdict = prove_box(self.tensors(padded(box, widths(box) / 2)), box, proof)
        return proof if verdict == PROVED else None

    def allows(self, box: Floats) -> bool | None:
        """Tell whether the inequalities hold on all of a box or on none of it; None if unknown."""
        if not self.inequalities:
            return True
        exact = self._expand([power_array([p]) for p in self.inequalities], box)
        if any(array.max() < 0 for array in exact):
            return False
        return True if all(array.min() >= 0 for array in exact) else None

    def rational_root(self, box: Floats, guess: Floats) -> list[Fraction] | None:
        """Return the simplest rational point of a box, or the guess, if one is a root."""
        simplest = [_simplest(Fraction(low), Fraction(high)) for low, high in box.tolist()]
        for point in (simplest, list(map(Fraction, guess.clip(*box.T).tolist()))):
            if not any(p.evaluate(point) for p in self.equations) and all(
                p.evaluate(point) >= 0 for p in self.inequalities
            ):
                return point
        return None

    def exact_root(self, box: Floats, guess: Floats) -> Floats | None:
        """Return `rational_root`, rounded."""
        root = self.rational_root(box, guess)
        return None if root is None else np.array(root, float)

    def narrowed(self, low: float, high: float, guess: float) -> Floats | None:
        """Enclose, within a float each way, the only root in an interval of one equation in x.

        Newton's method runs on exact values, and an exact change of sign is the proof.
        """
        p = self._power[0][:, 0].tolist()
        for _ in range(_EXACT_NEWTON_STEPS):
            top, bottom = guess.as_integer_ratio()
            height, slope = value(p, top, bottom), value(derivative(p), top, bottom) * bottom
            if not abs(height) < abs(slope) * (math.ceil(high - low) + 1):
                break  # the step would leave the interval, or overflow
            guess, previous = guess - height / slope, guess
            if guess == previous:
                first, last = math.nextafter(guess, low), math.nextafter(guess, high)
                before, after = (value(p, *x.as_integer_ratio()) for x in (first, last))
                if low <= guess <= high and before * after <= 0:
                    return np.array([first, guess, last])
                break
        return None

    def fixed(self, values: Mapping[int, Fraction | float]) -> "System":
        """Return the system in the other variables, with those at some axes set to values."""
        free = [axis for axis in range(len(self.variables)) if axis not in values]
        variables = [self.variables[axis] for axis in free]
        exact = {axis: Fraction(x) for axis, x in values.items()}

        def cut(polynomial: Polynomial) -> Polynomial:
            terms: dict[Exponents, Fraction] = {}
            for exponents, c in polynomial.terms.items():
                key = tuple(exponents[axis] for axis in free)
                term = c * math.prod(x ** exponents[axis] for axis, x in exact.items())
                terms[key] = terms.get(key, 0) + term
            return Polynomial(variables, terms)

        return System(variables, map(cut, self.equations), map(cut, self.inequalities))

    def moved(self, origin: Sequence[Fraction]) -> "System | None":
        """Return the system in x - origin, or None if that could have too many terms."""
        polynomials, names = self.equations + self.inequalities, self.variables
        terms = sum(math.prod(k + 1 for k in e) for p in polynomials for e in p.terms)
        if terms > _MAX_MOVED_TERMS:
            return None
        axes = [Polynomial.variable(axis, names) + x for axis, x in enumerate(origin)]
        moved, m = [p.substitute(axes) for p in polynomials], len(self.equations)
        return System(names, moved[:m], moved[m:])

    def eliminated(self, axis: int) -> "System | None":
        """Return one equation that the variable at an axis meets in every solution, or None."""
        if axis not in self._eliminated:
            coefficients = eliminant(self.equations, axis) or []
            terms: dict[Exponents, int] = {(k,): c for k, c in enumerate(coefficients)}
            usable = 0 < len(terms) <= MAX_VARIABLE_DEGREE + 1
            self._eliminated[axis] = System("x", [Polynomial("x", terms)], []) if usable else None
        return self._eliminated[axis]

    def inverted(self, axis: int) -> "System":
        """Return the system in 1 / x for the variable x at an axis, with denominators cleared."""

        def invert(polynomial: Polynomial, keep_sign: bool) -> Polynomial:
            degree = polynomial.degrees[axis]
            degree += keep_sign and degree % 2
            terms = polynomial.terms.items()
            return Polynomial(
                self.variables, {(*e[:axis], degree - e[axis], *e[axis + 1 :]): c for e, c in terms}
            )

        equations = [invert(p, False) for p in self.equations]
        return System(self.variables, equations, [invert(p, True) for p in self.inequalities])


def nearly_dependent(rows: Floats) -> bool:
    """Tell whether a combination of rows of about size one is so small that rounding harms it."""
    if len(rows) < 2:
        return False
    eigenvalues = np.linalg.eigvalsh(np.einsum("ik,jk->ij", rows, rows))
    return bool(eigenvalues[0] < NEARLY_DEPENDENT * eigenvalues[-1])


def _with_short_ends(low: float, high: float) -> tuple[float, float]:
    """Round an interval outwards to ends of few bits, which make the exact arithmetic cheap.

    One that is only a few floats wide also gets the room by which a proof will inflate it.
    """
    room = 2 * FLOAT_RESOLUTION * max(-low, high) + UNDERFLOW
    if high - low < room * 2**_END_BITS:
        return low - room, high + room
    unit = math.ldexp(1, math.frexp(high - low)[1] - _END_BITS)
    return low // unit * unit, -(-high // unit) * unit


def _simplest(low: Fraction, high: Fraction) -> Fraction:
    """Return the fraction of least denominator in an interval, by continued fractions."""
    if low <= 0 <= high:
        return Fraction(0)
    if high < 0:
        return -_simplest(-high, -low)
    (a, b), (c, d) = low.as_integer_ratio(), high.as_integer_ratio()
    top, bottom, last_top, last_bottom = 1, 0, 0, 1
    while (whole := -(-a // b)) * d > c:  # no integer lies in [a / b, c / d]
        whole -= 1
        top, bottom, last_top, last_bottom = (
            whole * top + last_top,
            whole * bottom + last_bottom,
            top,
            bottom,
        )
        a, b, c, d = d, c - whole * d, b, a - whole * b
    return Fraction(whole * top + last_top, whole * bottom + last_bottom)
