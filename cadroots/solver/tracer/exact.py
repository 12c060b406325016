"""What exact polynomials give the tracer: tensors on any box, and proofs at the box's faces."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from cadroots.algebra.integer_arrays import independent, power_array
from cadroots.algebra.polynomial import PackedPolynomial, Polynomial
from cadroots.bernstein.convert import ROUNDING_RADIUS, rounded, to_bernstein
from cadroots.errors import InputError
from cadroots.numerics.arrays import Bools, Floats
from cadroots.numerics.boxes import centres, padded, widths
from cadroots.solver.system import MAX_COEFFICIENTS, MAX_CONVERSION_WORK, NEARLY_DEPENDENT, System
from cadroots.solver.tracer.charts import Block, TensorSource
from cadroots.solver.tracer.polylines import Confinement

_SHARED_SHAPE = 256
"""Up to this many coefficients each, equations are raised to one shape, to be combined in full."""


def expansion_of(equations: Sequence[Polynomial]) -> TensorSource:
    """Return the function that expands the equations exactly on a box, and rounds them."""
    equations = _recombined(equations)
    if not all(_fits(p) for p in equations):
        raise InputError(
            f"equations have too many unknowns or too high a degree: the tensor of one would have "
            f"over {MAX_COEFFICIENTS:,} coefficients, or take too long to make"
        )
    common = [max(column) for column in zip(*(p.degrees for p in equations), strict=True)]
    powers = [power_array([p]) for p in equations]
    shape = [degree + 1 for degree in common]

    def expand(box: Floats) -> list[Block]:
        if math.prod(shape) <= _SHARED_SHAPE:
            rows = [
                np.broadcast_to(rounded(to_bernstein(a, box, common)[0]), shape) for a in powers
            ]
            return [Block(np.array(rows), np.full(len(rows), ROUNDING_RADIUS))]
        return [
            Block(rounded(to_bernstein(array, box, p.degrees)), np.full(1, ROUNDING_RADIUS))
            for array, p in zip(powers, equations, strict=True)
        ]

    return expand


def _recombined(equations: Sequence[Polynomial]) -> Sequence[Polynomial]:
    """Combine nearly dependent equations exactly, so that their difference survives rounding.

    It is done once for all boxes, since the direction of a curve depends on the combination.
    """
    terms = [p.packed().terms for p in equations]
    keys = sorted(set().union(*terms))
    exact = [np.array([each.get(key, 0) for key in keys], object) for each in terms]
    rows = np.array([*map(rounded, exact)])
    eigenvalues = np.linalg.eigvalsh(rows @ rows.T)
    if eigenvalues[0] >= NEARLY_DEPENDENT * eigenvalues[-1]:
        return equations
    basis = independent(exact)
    if len(basis) < len(equations):
        return equations
    sparse = ({key: c for key, c in zip(keys, row, strict=True) if c} for row in basis)
    return [PackedPolynomial(each).unpacked(equations[0].variables) for each in sparse]


def confinement_of(system: System, box: Floats, exact_ends: Bools) -> Confinement:
    """Return the test that an equation has no zero beyond a face of `box`, near a touch.

    exact_ends: (n, 2), false where the caller's end was rounded, so that the face is not theirs.
    """

    def confined(near: Floats, axis: int, side: int) -> bool:
        if not exact_ends[axis, side]:
            return False
        near = padded(near, widths(near))
        touch = system.exact_root(near, centres(near))
        near[axis, 1 - side] = box[axis, side]
        return any(_has_no_zero_beyond(p, near, axis, side, touch) for p in system.equations)

    return confined


def _has_no_zero_beyond(
    polynomial: Polynomial, box: Floats, axis: int, side: int, touch: Floats | None
) -> bool:
    """Test a box, less the face at the other side, in parts that have the touch as a corner.

    Off that face the last basis function along the axis is positive. So a polynomial is positive
    there if no coefficient is negative, and those at the far end are positive.
    """
    ranges = [
        [(low, touch[k]), (touch[k], high)]
        if touch is not None and k != axis and polynomial.degrees[k]
        else [(low, high)]
        for k, (low, high) in enumerate(box.tolist())
    ]
    power = power_array([polynomial])
    for part in itertools.product(*ranges):
        array = to_bernstein(power, np.array(part), polynomial.degrees)[0]
        array = array if array.max() > 0 else -array
        if array.min() < 0 or array.take([-side], axis).min() <= 0:
            return False
    return True


def _fits(polynomial: Polynomial) -> bool:
    """Like `System.fits`, but an unknown that the equation lacks costs nothing here."""
    size = math.prod(degree + 1 for degree in polynomial.degrees)
    return size <= MAX_COEFFICIENTS and size * sum(polynomial.degrees) <= MAX_CONVERSION_WORK
