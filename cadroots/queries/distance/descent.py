"""Newton's method for the least distance from a cell to a point or to another cell, within a box.

It proves nothing. It finds the places that give upper bounds, and where lower bounds are sharp.
"""

import math
from typing import NamedTuple

import numpy as np

from cadroots.bernstein.casteljau import fill_basis
from cadroots.bernstein.curve_nets import ROW
from cadroots.geometry.tolerance import SMALLEST_LENGTH
from cadroots.numerics.arrays import Floats
from cadroots.numerics.rounding import UNIT_ROUNDOFF
from cadroots.numerics.vectors import Vector, add_scaled, dot, norm, scale, sub
from cadroots.queries.distance.cell_parts import Rectangle
from cadroots.queries.distance.cells import Cell, net_at
from cadroots.runtime.kernels import allocating, inlined, subroutine
from cadroots.runtime.memory import raw

_DESCENT_LIMIT = 60
"""Four are usual. Where shapes are tangent, each takes only a third off the error."""


class Jet(NamedTuple):
    """A point, from its cell's origin, and its derivatives up to the second."""

    point: Vector
    u: Vector
    v: Vector
    uu: Vector
    uv: Vector
    vv: Vector


class Descent(NamedTuple):
    """The parameters (u, v) of one or two cells, their (4, 2) limits, and room to work in."""

    at: Floats
    limits: Floats
    before: Floats
    step: Floats
    system: Floats  # (4, 6): the Hessian, the gradient, and the squared speed of each parameter
    factors: Floats
    basis: Floats


@allocating
def descent_room(side: int) -> Descent:
    """Allocate for cells with up to `side` control points along an axis, and for their squares."""
    at, limits, basis = np.zeros(4), np.zeros((4, 2)), np.empty((2, 3, 2 * side))
    return Descent(at, limits, np.empty(4), np.empty(4), np.empty((4, 6)), np.empty((4, 5)), basis)


@inlined
def confine(room: Descent, first: int, box: Rectangle) -> None:
    """Limit two parameters to a box, and move them into it."""
    at, limits = raw(room.at), raw(room.limits)
    for k in range(2):
        low, high = box[2 * k], box[2 * k + 1]
        limits[2 * (first + k)], limits[2 * (first + k) + 1] = low, high
        at[first + k] = min(max(at[first + k], low), high)


@inlined
def _fill_second(basis: Floats, axis: int, degree: int, t: float) -> None:
    """Do as `fill_basis`, with the second derivatives in `basis[axis, 2]`."""
    fill_basis(basis, axis, max(degree - 1, 0), t)
    value = slope = basis[axis, 2, 0] = 0.0
    for i in range(degree + 1 if degree else 0):
        own, own_slope = (basis[axis, 0, i], basis[axis, 1, i]) if i < degree else (0.0, 0.0)
        basis[axis, 0, i], basis[axis, 1, i] = (1 - t) * own + t * value, degree * (value - own)
        basis[axis, 2, i], value, slope = degree * (slope - own_slope), own, own_slope


Homogeneous = tuple[float, float, float, float]


@inlined
def _spatial(row: Homogeneous) -> Vector:
    return row[0], row[1], row[2]


@inlined
def _plus(total: Homogeneous, factor: float, row: Homogeneous) -> Homogeneous:
    x, y, z = add_scaled(_spatial(total), factor, _spatial(row))
    return x, y, z, total[3] + factor * row[3]


@inlined
def _less(row: Homogeneous, point: Vector) -> Vector:
    return add_scaled(_spatial(row), -row[3], point)


@subroutine
def jet_at(cell: Cell, u: float, v: float, basis: Floats) -> Jet:
    """Evaluate a cell. The point takes 4 roundings for each row and column, and 2."""
    net, zero = net_at(cell), (0.0, 0.0, 0.0, 0.0)
    _fill_second(basis, 0, cell.rows - 1, u)
    _fill_second(basis, 1, cell.columns - 1, v)
    s = su = sv = suu = suv = svv = zero
    for j in range(cell.columns):
        line = line_u = line_uu = zero
        for i in range(cell.rows):
            at = ROW * (i * cell.columns + j)
            row = net[at], net[at + 1], net[at + 2], net[at + 3]
            line, line_u = _plus(line, basis[0, 0, i], row), _plus(line_u, basis[0, 1, i], row)
            line_uu = _plus(line_uu, basis[0, 2, i], row)
        value, slope = basis[1, 0, j], basis[1, 1, j]
        s, su, suu = _plus(s, value, line), _plus(su, value, line_u), _plus(suu, value, line_uu)
        sv, suv, svv = (
            _plus(sv, slope, line),
            _plus(suv, slope, line_u),
            _plus(svv, basis[1, 2, j], line),
        )
    inverse = 1.0 / s[3]
    point = scale(_spatial(s), inverse)
    du, dv = scale(_less(su, point), inverse), scale(_less(sv, point), inverse)
    duu, dvv = (
        add_scaled(_less(suu, point), -2 * su[3], du),
        add_scaled(_less(svv, point), -2 * sv[3], dv),
    )
    duv = add_scaled(add_scaled(_less(suv, point), -su[3], dv), -sv[3], du)
    size, factor = cell.scale, cell.scale * inverse
    return Jet(
        scale(point, size), scale(du, size), scale(dv, size),
        scale(duu, factor), scale(duv, factor), scale(dvv, factor),
    )  # fmt: skip


@inlined
def jet_error(cell: Cell, shift: Vector) -> float:
    """Bound the error of a computed point of a cell, plus a shift, and of the length of that."""
    roundings = 2 * (4 * (cell.rows + cell.columns) + 2)  # the error model of `curve_nets`
    return cell.error + UNIT_ROUNDOFF * (roundings * cell.reach + 6 * (cell.reach + norm(shift)))


@inlined
def _fill_own_terms(system: Floats, k: int, jet: Jet, offset: Vector) -> None:
    """Write the terms of half the squared distance that depend on one cell alone."""
    row, below = 6 * k, 6 * k + 6
    system[row + 4], system[below + 4] = dot(jet.u, offset), dot(jet.v, offset)
    system[row + 5], system[below + 5] = dot(jet.u, jet.u), dot(jet.v, jet.v)
    system[row + k] = system[row + 5] + dot(jet.uu, offset)
    system[below + k] = dot(jet.u, jet.v) + dot(jet.uv, offset)
    system[below + k + 1] = system[below + 5] + dot(jet.vv, offset)


@inlined
def _solve(room: Descent, count: int, fixed: int) -> None:
    """Write Newton's step for the parameters whose bits in `fixed` are clear.

    Each pivot is made positive, and no smaller than its own rounding, so the step leads downhill.
    """
    system, factors, step = raw(room.system), raw(room.factors), raw(room.step)
    for i in range(count):
        free = not fixed >> i & 1
        pivot, step[i] = system[6 * i + i], -system[6 * i + 4] if free else 0.0
        for j in range(i):
            entry = system[6 * i + j] if free and not fixed >> j & 1 else 0.0
            for k in range(j):
                entry -= factors[5 * i + k] * factors[5 * j + k] * factors[5 * k + 4]
            factor = factors[5 * i + j] = entry / factors[5 * j + 4]
            pivot, step[i] = pivot - factor * entry, step[i] - factor * step[j]
        floor = 4 * UNIT_ROUNDOFF * system[6 * i + 5] + SMALLEST_LENGTH * SMALLEST_LENGTH
        factors[5 * i + 4] = max(abs(pivot), floor)
    for i in range(count - 1, -1, -1):
        step[i] /= factors[5 * i + 4]
        for j in range(i + 1, count):
            step[i] -= factors[5 * j + i] * step[j]


@inlined
def _plan(room: Descent, count: int) -> tuple[float, float]:
    """Find a step that begins within the limits; return its gain, and the share that stays in."""
    at, limits, system, step = raw(room.at), raw(room.limits), raw(room.system), raw(room.step)
    fixed = 0
    for k in range(count):
        blocked = at[k] == limits[2 * k + (system[6 * k + 4] < 0.0)]
        fixed |= int(blocked) << k
    while True:
        _solve(room, count, fixed)
        gain, share, before = 0.0, 1.0, fixed
        for k in range(count):
            if step[k] != 0.0:
                reach = (limits[2 * k + (step[k] > 0.0)] - at[k]) / step[k]
                fixed |= int(reach == 0.0) << k
                gain, share = gain - step[k] * system[6 * k + 4], min(share, reach)
        if fixed == before:
            return gain, share


@inlined
def _advance(room: Descent, count: int, share: float) -> None:
    at, limits, before, step = raw(room.at), raw(room.limits), raw(room.before), raw(room.step)
    for k in range(count):
        limit, moved = limits[2 * k + (step[k] > 0.0)], before[k] + share * step[k]
        arrives = step[k] != 0.0 and (limit - before[k]) / step[k] <= share
        at[k] = limit if arrives else min(max(moved, limits[2 * k]), limits[2 * k + 1])


@inlined
def _descend(a: Cell, b: Cell, count: int, shift: Vector, room: Descent) -> tuple[Jet, Jet, float]:
    at, before, system = raw(room.at), raw(room.before), raw(room.system)
    noise = 2 * UNIT_ROUNDOFF * (a.reach + norm(shift) + (b.reach if count == 4 else 0.0))
    gap, share, last = math.inf, 0.0, False
    for steps in range(_DESCENT_LIMIT + 1):
        first = second = jet_at(a, at[0], at[1], room.basis)
        offset = add_scaled(shift, 1.0, first.point)
        if count == 4:
            second = jet_at(b, at[2], at[3], room.basis)
            offset = sub(offset, second.point)
        worse = norm(offset) > gap + 4 * noise
        if steps == _DESCENT_LIMIT or (last and not worse):
            break
        if worse:
            share = 0.0 if last or steps == _DESCENT_LIMIT - 1 else share / 4
        else:
            gap = norm(offset)
            _fill_own_terms(system, 0, first, offset)
            if count == 4:
                _fill_own_terms(system, 2, second, scale(offset, -1.0))
                system[12], system[13] = -dot(second.u, first.u), -dot(second.u, first.v)
                system[18], system[19] = -dot(second.v, first.u), -dot(second.v, first.v)
            gain, share = _plan(room, count)
            if not gain > 0.0:
                break
            # The error is squared, so after a step that gains only rounding none is left.
            last = gain <= noise * (gap + noise)
            for k in range(count):
                before[k] = at[k]
        _advance(room, count, share)
    return first, second, norm(offset)


@subroutine
def descend_to_origin(cell: Cell, shift: Vector, room: Descent) -> tuple[Vector, float]:
    """Move `room.at` to a nearest place of a shifted cell; return its point and its distance."""
    jet, _, gap = _descend(cell, cell, 2, shift, room)
    return jet.point, gap


@subroutine
def descend_to_cell(a: Cell, b: Cell, shift: Vector, room: Descent) -> tuple[Jet, Jet, float]:
    """Do the same for two cells, where a's origin is at `shift` from b's."""
    return _descend(a, b, 4, shift, room)
