"""The simple roots of a ray on one Bezier patch, each with a proof.

Seen along the ray, the patch is a pair of polynomials X(u, v), Y(u, v) that vanish at the hits.
A box is excluded, or shown to hold at most one root, or halved. Whatever is not settled that way
(a graze, a pole, a ray in the surface) is left to the reduction solver.

The test for one root is Krawczyk's, as in docs/proofs.md.
"""

import math
from typing import NamedTuple

import numpy as np

from cadroots.bernstein.casteljau import fill_basis, halve
from cadroots.bernstein.patch_nets import INFLATION, MAX_CONTRACTION
from cadroots.numerics.arrays import Floats, Records, dtype_of
from cadroots.numerics.rounding import SECOND_ORDER, UNIT_ROUNDOFF
from cadroots.runtime.kernels import allocating, inlined, subroutine
from cadroots.runtime.memory import raw

MAX_STACK = 96
"""Roots that are more than rounding apart separate within about 70 halvings."""

BOXES_PER_COEFFICIENT = 60
"""The budget of a leaf. A ray that just clears a graze or a pole needs 20 or so."""


BASIS_GROWTH = 1.14
"""A box is inflated by INFLATION / (p + q). There the absolute Bernstein basis sums to at most
exp(2 INFLATION), which is below this, and so bounds grow by no more."""

SETTLED = 1e-9
"""After a Newton step this small, the next would be below rounding."""

GAVE_UP = -1

Matrix2 = tuple[float, float, float, float]


class _PatchPart:
    """A part of the patch. Its exact X and Y are within `error` * W of its net's."""

    u: float
    v: float
    width: float
    height: float
    error: float


class SimpleRoot:
    """The radii hold the exact root; times `widening`, they hold all contact near it."""

    u: float
    v: float
    radius_u: float
    radius_v: float
    widening: float


_PATCH_PART, _SIMPLE_ROOT = dtype_of(_PatchPart), dtype_of(SimpleRoot)


class RayScratch(NamedTuple):
    """A stack of nets of (X, Y, W) with their cells, and room for a basis and for roots."""

    nets: Floats
    cells: Records
    basis: Floats
    roots: Records


@allocating
def ray_scratch(rows: int, columns: int) -> RayScratch:
    """Allocate for patches with so many control points."""
    nets, basis = np.empty((MAX_STACK, rows, columns, 3)), np.empty((2, 2, max(rows, columns)))
    return RayScratch(
        nets, np.empty(MAX_STACK, _PATCH_PART), basis, np.empty(8 * rows * columns, _SIMPLE_ROOT)
    )


@subroutine
def simple_roots(part: Floats, error: float, graze: float, room: RayScratch) -> tuple[int, int]:
    """Solve the net in `room.nets[0]`. Return the number of roots, or GAVE_UP, and the boxes used.

    The net is the `part` of a patch with that corner and those widths, and roots are in the patch's
    parameters. Every point of the part with |X|, |Y| <= graze * W lies near one of `room.roots`.
    A root may come twice, or lie just outside the part.
    """
    p, q = room.nets.shape[1] - 1, room.nets.shape[2] - 1
    # With constant degrees the loops unroll, which doubles the speed. These are the commonest:
    # bicubics, spheres and tori, cylinders and cones.
    if p == 3 and q == 3:
        return _search(3, 3, part, error, graze, room)
    if p == 2 and q == 2:
        return _search(2, 2, part, error, graze, room)
    if p == 2 and q == 1:
        return _search(2, 1, part, error, graze, room)
    return _search(p, q, part, error, graze, room)


@inlined
def _search(
    p: int, q: int, part: Floats, error: float, graze: float, room: RayScratch
) -> tuple[int, int]:
    stack, cells, roots = room.nets, raw(room.cells), room.roots
    cell = cells[0]
    cell.u, cell.v, cell.width, cell.height = part[0, 0], part[0, 1], part[1, 0], part[1, 1]
    cell.error = error
    top = count = used = 0
    while top >= 0:
        used += 1
        net, cell = stack[top], cells[top]
        size, lightest, heaviest, x_gap, y_gap = _survey(net, p, q)
        rounding = SECOND_ORDER * (cell.error * heaviest + 3 * UNIT_ROUNDOFF * size)
        slack = rounding + SECOND_ORDER * graze * heaviest
        x_u, x_v, y_u, y_v = _mean_jacobian(net, p, q)
        if (
            max(x_gap, y_gap) > slack
            or _excludes(net, p, q, y_v, -x_v, slack)
            or _excludes(net, p, q, -y_u, x_u, slack)
        ):
            top -= 1
            continue
        if top + 1 == len(stack) or used > BOXES_PER_COEFFICIENT * (p + 1) * (q + 1):
            return GAVE_UP, used
        if size <= 4 * slack or count == len(roots):
            return GAVE_UP, used

        det = x_u * y_v - x_v * y_u
        inverse = y_v / det, -x_v / det, -y_u / det, x_u / det
        gain = max(abs(inverse[0]) + abs(inverse[1]), abs(inverse[2]) + abs(inverse[3]))
        # A derivative is the degree times a difference of two coefficients, and is itself rounded.
        contraction = _contraction(net, p, q, inverse) + 4 * (p + q) * gain * rounding
        if math.isfinite(gain) and contraction <= MAX_CONTRACTION:
            # z - A (X, Y)(z) contracts on the inflated box. So it has at most one root there,
            # which exists if the ball of radius |A (X, Y)(z)| / (1 - contraction) fits inside.
            u, v, residual = _newton(net, p, q, inverse, UNIT_ROUNDOFF * size, room.basis)
            lipschitz = gain * BASIS_GROWTH / (1 - BASIS_GROWTH * contraction)
            residual += (4 * (p + q) + 4) * UNIT_ROUNDOFF * size  # the evaluation's own rounding
            tight, loose = lipschitz * (residual + rounding), lipschitz * (residual + slack)
            beyond = max(abs(u - 0.5), abs(v - 0.5)) - 0.5
            if max(beyond, 0.0) + loose <= INFLATION / (p + q):
                if beyond <= loose:
                    root = roots[count]
                    root.u, root.v = cell.u + u * cell.width, cell.v + v * cell.height
                    root.radius_u = tight * cell.width + 2 * UNIT_ROUNDOFF
                    root.radius_v = tight * cell.height + 2 * UNIT_ROUNDOFF
                    root.widening = loose / tight
                    count += 1
                top -= 1
                continue

        axis = _longer_axis(net, p, q)
        if (cell.height if axis else cell.width) <= UNIT_ROUNDOFF:  # the halves would not be exact
            return GAVE_UP, used
        whole, other = raw(net), raw(stack[top + 1])
        if axis:
            halve(whole, other, 3 * (p + 1) * (q + 1), q + 1, 3, False)
        else:
            halve(whole, other, 3 * (p + 1) * (q + 1), p + 1, 3 * (q + 1), False)
        # Each level of averages rounds once, by at most the roundoff times max |X| / W, times W.
        cell.error += (q if axis else p) * UNIT_ROUNDOFF * size / lightest
        lower = cells[top + 1]
        lower.u, lower.v, lower.error = cell.u, cell.v, cell.error
        lower.width = cell.width = cell.width if axis else cell.width / 2
        lower.height = cell.height = cell.height / 2 if axis else cell.height
        cell.u, cell.v = (cell.u, cell.v + cell.height) if axis else (cell.u + cell.width, cell.v)
        top += 1
    return count, used


@inlined
def _survey(net: Floats, p: int, q: int) -> tuple[float, float, float, float, float]:
    """Return max(|X|, |Y|), the range of W, and how far X and Y each stay from zero."""
    x_low = y_low = w_low = math.inf
    x_high = y_high = w_high = -math.inf
    for i in range(p + 1):
        for j in range(q + 1):
            x_low, x_high = min(x_low, net[i, j, 0]), max(x_high, net[i, j, 0])
            y_low, y_high = min(y_low, net[i, j, 1]), max(y_high, net[i, j, 1])
            w_low, w_high = min(w_low, net[i, j, 2]), max(w_high, net[i, j, 2])
    size = max(max(x_high, -x_low), max(y_high, -y_low))
    return size, w_low, w_high, max(x_low, -x_high), max(y_low, -y_high)


@inlined
def _mean_jacobian(net: Floats, p: int, q: int) -> Matrix2:
    """Return X_u, X_v, Y_u, Y_v of the bilinear patch through the corners, at its middle."""
    x_rise, x_fall = net[p, q, 0] - net[0, 0, 0], net[p, 0, 0] - net[0, q, 0]
    y_rise, y_fall = net[p, q, 1] - net[0, 0, 1], net[p, 0, 1] - net[0, q, 1]
    return (
        (x_rise + x_fall) / 2,
        (x_rise - x_fall) / 2,
        (y_rise + y_fall) / 2,
        (y_rise - y_fall) / 2,
    )


@inlined
def _excludes(net: Floats, p: int, q: int, a: float, b: float, slack: float) -> bool:
    """Tell whether a X + b Y keeps one sign, however X and Y change by up to `slack`."""
    low, high = math.inf, -math.inf
    for i in range(p + 1):
        for j in range(q + 1):
            value = a * net[i, j, 0] + b * net[i, j, 1]
            low, high = min(low, value), max(high, value)
    return max(low, -high) > (abs(a) + abs(b)) * slack


@inlined
def _contraction(net: Floats, p: int, q: int, inverse: Matrix2) -> float:
    """Bound the row sums of |I - inverse J| by the Bernstein coefficients of the Jacobian J."""
    a, b, c, d = inverse
    uu = uv = vu = vv = 0.0
    for i in range(p):
        for j in range(q + 1):
            x, y = p * (net[i + 1, j, 0] - net[i, j, 0]), p * (net[i + 1, j, 1] - net[i, j, 1])
            uu, vu = max(uu, abs(1 - (a * x + b * y))), max(vu, abs(c * x + d * y))
    for i in range(p + 1):
        for j in range(q):
            x, y = q * (net[i, j + 1, 0] - net[i, j, 0]), q * (net[i, j + 1, 1] - net[i, j, 1])
            uv, vv = max(uv, abs(a * x + b * y)), max(vv, abs(1 - (c * x + d * y)))
    return max(uu + uv, vu + vv)


@inlined
def _newton(
    net: Floats, p: int, q: int, inverse: Matrix2, noise: float, basis: Floats
) -> tuple[float, float, float]:
    """Return u, v and max(|X|, |Y|) there; that is infinite if the steps lead out of the box.

    The first step takes the net as affine. A residual within `noise` cannot be improved.
    """
    x = (net[0, 0, 0] + net[p, 0, 0] + net[0, q, 0] + net[p, q, 0]) / 4
    y = (net[0, 0, 1] + net[p, 0, 1] + net[0, q, 1] + net[p, q, 1]) / 4
    u = min(max(0.5 - (inverse[0] * x + inverse[1] * y), 0.0), 1.0)
    v = min(max(0.5 - (inverse[2] * x + inverse[3] * y), 0.0), 1.0)
    moved = 1.0
    for _ in range(10):
        fill_basis(basis, 0, p, u)
        fill_basis(basis, 1, q, v)
        x = y = x_u = y_u = x_v = y_v = 0.0
        for i in range(p + 1):
            row_x = row_y = row_x_v = row_y_v = 0.0
            for j in range(q + 1):
                row_x, row_y = (
                    row_x + basis[1, 0, j] * net[i, j, 0],
                    row_y + basis[1, 0, j] * net[i, j, 1],
                )
                row_x_v += basis[1, 1, j] * net[i, j, 0]
                row_y_v += basis[1, 1, j] * net[i, j, 1]
            x, y = x + basis[0, 0, i] * row_x, y + basis[0, 0, i] * row_y
            x_u, y_u = x_u + basis[0, 1, i] * row_x, y_u + basis[0, 1, i] * row_y
            x_v, y_v = x_v + basis[0, 0, i] * row_x_v, y_v + basis[0, 0, i] * row_y_v
        if moved < SETTLED or max(abs(x), abs(y)) <= noise:
            return u, v, max(abs(x), abs(y))
        det = x_u * y_v - x_v * y_u
        step_u, step_v = (y_v * x - x_v * y) / det, (x_u * y - y_u * x) / det
        u, v, moved = u - step_u, v - step_v, abs(step_u) + abs(step_v)
        if not (abs(u - 0.5) < 0.7 and abs(v - 0.5) < 0.7):
            break
    return 0.5, 0.5, math.inf


@inlined
def _longer_axis(net: Floats, p: int, q: int) -> int:
    """Return the parameter along which the control net looks longer from the ray."""
    along_u = along_v = 0.0
    for i in range(p + 1):
        for j in range(q + 1):
            x, y = net[i, j, 0], net[i, j, 1]
            if i < p:
                along_u = max(along_u, abs(net[i + 1, j, 0] - x) + abs(net[i + 1, j, 1] - y))
            if j < q:
                along_v = max(along_v, abs(net[i, j + 1, 0] - x) + abs(net[i, j + 1, 1] - y))
    return 0 if p * along_u >= q * along_v else 1
