"""Proves that a box holds exactly one root, by default with the Krawczyk test of docs/proofs.md.

The box is inflated first, so that a root on its boundary is inside. All tests work on g = Y f,
with Y the inverse Jacobian at the centre and the inflated box taken as the unit box. Each
uniqueness test shows that every Jacobian of g is regular, hence Y too, so for a square system g
and f have the same roots. With more equations than unknowns g is a square subsystem, and a proof
says only that no root of f lies outside the enclosure.
"""

import math
from typing import NamedTuple

import numpy as np

from cadroots.bernstein.tensor import (
    evaluate,
    fill_bases,
    magnitude,
    projected_envelopes,
    restrict,
    step_from,
    value_error,
)
from cadroots.numerics.arrays import Floats, Ints
from cadroots.numerics.rounding import ROUND_UP, UNDERFLOW, UNIT_ROUNDOFF
from cadroots.runtime.kernels import default_flags, kernel, subroutine, variant
from cadroots.solver.methods import CONES, MIRANDA
from cadroots.solver.reduction.precondition import invert_jacobian, precondition_locally
from cadroots.solver.reduction.reduce import bound_jacobian
from cadroots.solver.reduction.split import FLOAT_RESOLUTION
from cadroots.solver.reduction.workspace import TensorSystem, Work, restrict_system, workspace

UNPROVED, PROVED, EMPTY = range(3)


class Proof(NamedTuple):
    """`enclosure` holds a root, near `point`, and the larger `region` holds no other."""

    enclosure: Floats
    region: Floats
    point: Floats


ATTEMPTS = 3
"""How often a box is inflated. On one that was reduced until rounding stopped it, the differences
of coefficients are mostly noise, and only a much wider box gives usable bounds on the
derivatives."""

_FIRST_MARGIN, _MARGIN_GROWTH = 0.125, 64.0
"""The first attempt adds this part of the width on each side, each later one this much more."""

_LARGEST_RADIUS = 1.0
"""Rows start no larger than one, so extrapolation that ends above this has left nothing."""

_POLISHING_STEPS = 12
"""From inside a box that passed a uniqueness test, Newton's method needs about five."""

_MIRANDA_ROOM = 8.0
"""Miranda's box is this many times the residual's bound, so that its faces have clear signs."""


@subroutine
def _row_sum(slopes: Floats, i: int) -> float:
    """Bound the sum of row i of |I - J|."""
    total = 0.0
    for j in range(len(slopes)):
        identity = 1.0 if i == j else 0.0
        total += max(identity - slopes[i, j, 0], slopes[i, j, 1] - identity)
    return total * ROUND_UP


@subroutine
def _contraction(slopes: Floats) -> float:
    """Bound the norm of I - J. Below one, x - g(x) contracts, so g has at most one root."""
    largest = 0.0
    for i in range(len(slopes)):
        largest = max(largest, _row_sum(slopes, i))
    return largest


@subroutine
def cones_are_disjoint(slopes: Floats) -> bool:
    """Tell whether the tangent cones of the equations share no direction (Elber and Kim).

    The chord between two roots is tangent to each equation somewhere. If the gradients of
    equation i stay within an angle a[i] of axis i, the chord's unit direction v has
    |v[i]| <= sin a[i], which is impossible when the squared sines add up to less than one.
    """
    total = 0.0
    for i in range(len(slopes)):
        if not slopes[i, i, 0] > 0:
            return False
        tangent_squared = 0.0
        for j in range(len(slopes)):
            if j != i:
                tangent = max(-slopes[i, j, 0], slopes[i, j, 1]) / slopes[i, i, 0]
                tangent_squared += tangent * tangent
        total += tangent_squared / (1 + tangent_squared)
    return total * ROUND_UP < 1


@subroutine
def miranda(rows: Floats, radii: Floats, shape: Ints, work: Work) -> bool:
    """Tell whether, in some order, each equation has opposite signs on the faces of its own axis.

    Then the box holds a root. `matched[s]` says that the first equations can take the set s of
    axes, which tries all permutations in 2^n steps, no more than a row has coefficients.
    """
    n, envelopes, suitable = len(shape), work.envelopes, work.square
    for i in range(n):
        projected_envelopes(rows[i], shape, envelopes, work.scratch)
        for axis in range(n):
            lows, highs, last = envelopes[axis, 0], envelopes[axis, 1], shape[axis] - 1
            suitable[i, axis] = max(min(-highs[0], lows[last]), min(lows[0], -highs[last]))
    matched = work.scratch[0]
    matched[0] = 1
    for axes in range(1, 1 << n):
        i = -1
        for axis in range(n):
            i += axes >> axis & 1
        matched[axes] = 0
        for axis in range(n):
            if axes >> axis & 1 and matched[axes ^ 1 << axis] and suitable[i, axis] >= radii[i]:
                matched[axes] = 1
    return matched[(1 << n) - 1] > 0


@subroutine
def _miranda_on_enclosure(
    rows: Floats, radii: Floats, shape: Ints, proof: Proof, work: Work
) -> bool:
    """Restrict equations from the region to the enclosure, and make Miranda's test there."""
    for i in range(len(rows)):
        radii[i] = restrict(rows[i], radii[i], shape, proof.region, proof.enclosure)
    return miranda(rows, radii, shape, work)


@subroutine
def _newton(shape: Ints, work: Work) -> float:
    """Run Newton's method on g inside the unit box, from `work.point`.

    Leaves the point there and a bound on each |g| in `work.errors`; returns the largest.
    """
    n, point, values = len(shape), work.point, work.errors
    for i in range(n):
        work.sizes[i] = 1.0
    previous = math.inf
    for step in range(_POLISHING_STEPS):
        fill_bases(shape, point, work.basis)
        residual = 0.0
        for i in range(n):
            values[i] = evaluate(work.mixed[i], shape, work.basis, work.per_axis, work.scratch)
            residual = max(residual, abs(values[i]))
        done = residual <= 2 * UNIT_ROUNDOFF or residual >= previous or step == _POLISHING_STEPS - 1
        if done or not invert_jacobian(work.mixed, shape, point, work):
            break
        previous = residual
        for i in range(n):
            for j in range(n):
                point[i] -= work.matrix[i, j] * values[j]
            point[i] = min(point[i], 1.0) if point[i] > 0 else 0.0
    largest = 0.0
    for i in range(n):
        values[i] = abs(values[i]) + value_error(work.mixed[i], work.mixed_radii[i], shape)
        largest = max(largest, values[i])
    return largest


@subroutine
def _enclose(point: Floats, errors: Floats, proof: Proof) -> bool:
    """Write the box `point +- errors` of the region's unit box; False if that sticks out."""
    inside = True
    for i in range(len(point)):
        low, high = proof.region[i, 0], proof.region[i, 1]
        reach = errors[i] * ROUND_UP + 4 * UNIT_ROUNDOFF  # the sums below are of numbers up to 1
        inside &= reach < point[i] < 1 - reach
        first, last = (
            step_from(low, high, point[i] - reach),
            step_from(high, low, 1 - point[i] - reach),
        )
        proof.enclosure[i, 0], proof.enclosure[i, 1] = first, last
        proof.point[i] = min(max(low + point[i] * (high - low), first), last)
    return inside


@variant
def _is_unique_by_cones(method: int, work: Work) -> bool:
    return cones_are_disjoint(work.slopes)


@variant
def _exists_by_miranda(
    method: int, system: TensorSystem, residual: float, proof: Proof, work: Work
) -> bool:
    """Enclose `work.point`, and test the equations there as they are and preconditioned."""
    for i in range(len(system.shape)):
        work.errors[i] = _MIRANDA_ROOM * residual
    return _enclose(work.point, work.errors, proof) and (
        _miranda_on_enclosure(system.rows, system.radii, system.shape, proof, work)
        or _miranda_on_enclosure(work.mixed, work.mixed_radii, system.shape, proof, work)
    )


@subroutine
def _prove_in_region(
    system: TensorSystem, box: Floats, method: int, work: Work, proof: Proof
) -> int:
    """Decide the box, given the equations on `proof.region`, which holds it."""
    rows, radii, shape = system.rows, system.radii, system.shape
    n, point, errors = len(shape), work.point, work.errors
    if not precondition_locally(rows, radii, shape, work):
        return UNPROVED
    for i in range(n):
        if not work.mixed_radii[i] < 1:  # g is about x - c, so this is the width of the region
            return UNPROVED
    bound_jacobian(shape, work)
    factor = _contraction(work.slopes)
    if not (_is_unique_by_cones(method, work) if method & CONES else factor < 1):
        return UNPROVED

    residual = _newton(shape, work)
    if method & (MIRANDA | CONES):
        if not _exists_by_miranda(method, system, residual, proof, work):
            return UNPROVED
        inside = True
    else:
        # A root r has |r - x| <= |g(x)| + |I - J| |r - x|. Krawczyk's map takes the box of these
        # errors into itself, so that box holds a root if it lies within the region.
        distance = residual / (1 - factor) * ROUND_UP
        for i in range(n):
            errors[i] += _row_sum(work.slopes, i) * distance
        inside = _enclose(point, errors, proof)
    for i in range(n):
        if proof.enclosure[i, 0] > box[i, 1] or proof.enclosure[i, 1] < box[i, 0]:
            return EMPTY
    return PROVED if inside else UNPROVED


@subroutine
def prove(
    source: TensorSystem,
    box: Floats,
    attempts: int,
    method: int,
    spare: TensorSystem,
    work: Work,
    proof: Proof,
) -> int:
    """Decide a box from the equations of `source`. `spare` is room for those equations.

    PROVED: `proof` is filled, its region holds the box, and its enclosure meets the box.
    """
    # On a box of width w, a derivative bound errs by about radius / w from rounding and by
    # about w from curvature. The sum is least near w = sqrt(radius), so inflate to that order.
    noise = 0.0
    for i in range(source.equations):
        noise = max(noise, math.sqrt(source.radii[i]) * _FIRST_MARGIN)
    part, region = _FIRST_MARGIN, proof.region
    for _ in range(attempts):
        for axis in range(len(box)):
            low, high = box[axis, 0], box[axis, 1]
            margin = max(part * (high - low), noise * (source.box[axis, 1] - source.box[axis, 0]))
            margin = max(margin, FLOAT_RESOLUTION * max(-low, high) + UNDERFLOW)
            region[axis, 0], region[axis, 1] = low - margin, high + margin
        restrict_system(source, region, spare)
        for i in range(source.equations):
            if not spare.radii[i] < _LARGEST_RADIUS:
                return UNPROVED
            work.sizes[i] = magnitude(spare.rows[i])
        verdict = _prove_in_region(spare, box, method, work, proof)
        if verdict != UNPROVED:
            return verdict
        part *= _MARGIN_GROWTH
    return UNPROVED


@kernel
def prove_box(source: TensorSystem, box: Floats, proof: Proof) -> int:
    """Return the verdict of `prove` on one box, and fill `proof`."""
    m, shape, length = source.equations, source.shape, source.rows.shape[1]
    spare = TensorSystem(np.empty((m, length)), np.empty(m), m, shape, proof.region)
    return prove(
        source, box, ATTEMPTS, default_flags(0), spare, workspace(m, m, shape, length), proof
    )
