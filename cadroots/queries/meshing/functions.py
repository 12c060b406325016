"""The functions that bound a solid, and how far each is from linear on a cell.

Arrays have the cells along their last axis, and lengths are those of the unit cube.
"""

from typing import NamedTuple

import numpy as np

from cadroots.numerics.arrays import Floats, Ints
from cadroots.numerics.rounding import ROUND_UP
from cadroots.queries.meshing import grid
from cadroots.queries.meshing.expansions import (
    BoxExpansion,
    PolynomialFunction,
    TapeFunction,
    bend,
    times,
)

COINCIDENT = 2.0**-44
"""Faces are flush if they are this close, relative to the coordinates. It is 512 roundings, which
also covers those of evaluating a quadric."""

Smooth = PolynomialFunction | TapeFunction

_POINTS_AT_A_TIME = 1 << 14


class Fit(NamedTuple):
    """A function f on k cells, and the linear function L that agrees with it at their corners.

    sides: (k,), the sign of f on the whole cell if that is proved, or else 0.
    normals, heights: (3, k) and (4, k), of the plane L = 0 and of the corners over it.
    errors: (k,). If this is within the reach, f is zero at most so far from the plane, along each
        normal through the cell.
    """

    sides: Ints
    normals: Floats
    heights: Floats
    errors: Floats

    def of(self, rows: Ints) -> "Fit":
        """Return the fit on some of the cells."""
        return Fit._make(np.take(column, rows, axis=-1) for column in self)


class Quadrics:
    """Functions p . H p / 2 + b . p + c, from (m, 4, 4) symmetric matrices [[H, b], [b, 2 c]].

    Their largest entries are 1. `scale` is the size of the world's coordinates, in this unit.
    A value within `slack` of zero counts as zero, which makes flush faces meet exactly.
    """

    def __init__(self, forms: Floats, scale: float) -> None:
        self._forms = np.ascontiguousarray(forms.transpose(1, 2, 0))
        hessians, linear = forms[:, :3, :3], forms[:, :3, 3]
        # The slope on the surface, from the value and the slope at the centre or on the axis.
        centres = -np.einsum("mij,mj->mi", np.linalg.pinv(hessians, 1e-9), linear)
        depths = np.abs(forms[:, 3, 3] + (linear * centres).sum(axis=1))
        rest = np.abs(linear + np.einsum("mij,mj->mi", hessians, centres)).sum(axis=1)
        slopes = np.minimum(np.sqrt(depths * np.abs(hessians).sum(axis=(1, 2))) + rest, 4)
        self.slack = COINCIDENT * (1 + scale * slopes)

    def values(self, numbers: Ints, points: Floats) -> Floats:
        """Return the values of k functions at (3, ..., k) points."""
        form, (x, y, z) = self._forms.take(numbers, axis=2), points
        return (
            x * (form[0, 0] / 2 * x + form[0, 1] * y + form[0, 2] * z + form[0, 3])
            + y * (form[1, 1] / 2 * y + form[1, 2] * z + form[1, 3])
            + (z * (form[2, 2] / 2 * z + form[2, 3]) + form[3, 3] / 2)
        )

    def expand(self, numbers: Ints, centres: Floats) -> BoxExpansion:
        """Return each of k functions about a centre."""
        form, zeros = self._forms[:3].take(numbers, axis=2), np.zeros(centres.shape)
        ends = zeros[:2] + np.array([[-np.inf], [np.inf]])
        return BoxExpansion(
            times(form[:, :3], centres) + form[:, 3], form[:, :3], zeros, zeros[0], ends
        )


class Functions:
    """All the functions of a solid: the quadrics, then the others. `scale` is as for `Quadrics`."""

    def __init__(self, forms: Floats, others: list[Smooth], scale: float) -> None:
        self._quadrics, self._others, self._scale = Quadrics(forms, scale), others, scale
        self.slack = np.concatenate([self._quadrics.slack, np.zeros(len(others))])

    def values(self, numbers: Ints, keys: Ints) -> Floats:
        """Return the value of each of k functions at its point."""
        values = np.empty(len(keys))
        for function, group in self._groups(numbers):
            for rows in np.array_split(group, 1 + len(group) // _POINTS_AT_A_TIME):
                points = grid.positions(keys[rows])
                if function is None:
                    values[rows] = self._quadrics.values(numbers[rows], points)
                else:
                    values[rows] = function.values(points)[0]
        return values

    def fit(self, numbers: Ints, cells: Ints, reach: float) -> Fit:
        """Fit each of k functions on its cell."""
        groups = self._groups(numbers)
        fits = [self._fit(f, numbers[rows], cells[rows], reach) for f, rows in groups]
        order = np.argsort(np.concatenate([rows for _, rows in groups]), kind="stable")
        return Fit._make(map(np.hstack, zip(*fits, strict=True))).of(order)

    def _fit(self, function: Smooth | None, numbers: Ints, cells: Ints, reach: float) -> Fit:
        corners = grid.positions(cells.T)
        low, high = corners.min(axis=1), corners.max(axis=1)
        if function is None:
            values, noise = self._quadrics.values(numbers, corners), 2 * self.slack[numbers]
            return _fitted(
                self._quadrics.expand(numbers, (low + high) / 2), corners, values, noise, reach
            )
        # Neighbouring cells share corners and boxes.
        keys, places = np.unique(cells.T.ravel(), return_inverse=True)
        values, noise = (a[places].reshape(4, -1) for a in function.values(grid.positions(keys)))
        _, first, places = np.unique(grid.box_keys(cells), return_index=True, return_inverse=True)
        boxes = function.expand(low[:, first], high[:, first], reach)
        expansion = BoxExpansion(*(column.take(places, axis=-1) for column in boxes))
        misplaced = COINCIDENT * self._scale * np.abs(expansion.slopes).sum(axis=0)
        return _fitted(expansion, corners, values, 2 * noise.max(axis=0) + misplaced, reach)

    def _groups(self, numbers: Ints) -> list[tuple[Smooth | None, Ints]]:
        """Return the rows of each function, and under None those of all quadrics."""
        kinds = np.maximum(numbers - len(self._quadrics.slack), -1)
        return [
            (None if kind < 0 else self._others[kind], np.flatnonzero(kinds == kind))
            for kind in np.flatnonzero(np.bincount(kinds + 1)) - 1
        ]


def _fitted(f: BoxExpansion, corners: Floats, values: Floats, noise: Floats, reach: float) -> Fit:
    """Compare a function with the plane through its (4, k) values at (3, 4, k) corners."""
    # For a quadratic, L - f is half the sum of a b e . H e over the edges e, where a and b are the
    # barycentric coordinates of an edge's ends. Those products sum to at most 3/8. It is also half
    # of H times the covariance of the corners, whose entries are at most a quarter of w w.
    low, high = corners.min(axis=1), corners.max(axis=1)
    bends = np.array([bend(f.hessian, corners[:, a] - corners[:, b]) for a, b in grid.CELL_EDGES])
    either = bend(np.abs(f.hessian), high - low) / 8
    below, above = (
        (np.clip(3 / 16 * most, 0, either) + f.rest + noise) * ROUND_UP
        for most in (bends.max(axis=0), -bends.min(axis=0))
    )
    positive = (values.min(axis=0) > below) | (f.ends[0] > 0)
    negative = (values.max(axis=0) < -above) | (f.ends[1] < 0)

    edges, rises = corners[:, 1:] - corners[:, :1], values[1:] - values[0]
    duals = np.cross(edges[:, [1, 2, 0]], edges[:, [2, 0, 1]], axis=0)
    gradients = (duals * rises).sum(axis=1) / (duals[:, 0] * edges[:, 0]).sum(axis=0)
    lengths = np.hypot(np.hypot(gradients[0], gradients[1]), gradients[2])
    normals = gradients / lengths
    # The least slope of f along the normal. That of the quadratic is linear, so least at a corner.
    change, offsets = times(f.hessian, normals), corners - (low + high)[:, None] / 2
    rates = (normals * f.slopes - np.abs(normals) * f.spreads).sum(axis=0)
    rates += (change[:, None] * offsets).sum(axis=0).min(axis=0)
    # Beyond the cell it may fall, so the distance d solves rate d - curvature d^2 / 2 = |f - L|.
    worst, curvature = np.maximum(below, above), np.abs((change * normals).sum(axis=0))
    rates *= 1 + np.sqrt(1 - 2 * (worst / rates) * (curvature / rates))  # no square to overflow
    errors = np.where(rates > 0, 2 * worst / rates, np.inf)
    return Fit(positive.astype(np.int64) - negative, normals, values / lengths, errors)
