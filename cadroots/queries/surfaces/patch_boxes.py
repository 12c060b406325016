"""Kernels for a span against a patch on a box of (s, u, v): their system, and a quick filter."""

import math

import numpy as np

from cadroots.arrays import Floats, Ints
from cadroots.geometry.hierarchy import HIGH, LEAF, LOW, NODE, SKIP
from cadroots.geometry.surface_patches import fill_basis
from cadroots.geometry.vectors import Vector, cross, dot, norm, sub
from cadroots.jit import inlined, kernel, subroutine

FILTER_DEPTH = 12
"""Halvings after which a span and a patch that are not yet apart are handed to the search."""


@subroutine
def _fill_restriction(matrix: Floats, degree: int, low: float, high: float, work: Floats) -> None:
    """Write the matrix that restricts Bernstein coefficients to [low, high] within [0, 1].

    Row j is the blossom at degree - j copies of low and j of high. No entry is negative, and each
    has been rounded at most 3 * degree times.
    """
    for j in range(degree + 1):
        fill_basis(work, 0, degree - j, low)
        for i in range(degree + 1):
            matrix[j, i] = work[0, i] if i <= degree - j else 0.0
        for level in range(degree - j + 1, degree + 1):
            for i in range(level, 0, -1):
                matrix[j, i] = (1 - high) * matrix[j, i] + high * matrix[j, i - 1]
            matrix[j, 0] *= 1 - high


@subroutine
def restrict(net: Floats, box: Floats, axis: int, out: Floats, work: Floats) -> None:
    """Restrict a net to rows `axis` and `axis + 1` of a box, in 4 * degree + 1 roundings each.

    `work` is (3, n, n, 4) for the largest count n of control points, and at least 2.
    """
    rows, columns, _ = net.shape
    matrix, basis, half = work[0, :, :, 0], work[1, :, :, 0], work[2]
    _fill_restriction(matrix, rows - 1, box[axis, 0], box[axis, 1], basis)
    for i in range(rows):
        for j in range(columns):
            for k in range(4):
                total = 0.0
                for m in range(rows):
                    total += matrix[i, m] * net[m, j, k]
                half[i, j, k] = total
    _fill_restriction(matrix, columns - 1, box[axis + 1, 0], box[axis + 1, 1], basis)
    for i in range(rows):
        for j in range(columns):
            for k in range(4):
                total = 0.0
                for m in range(columns):
                    total += matrix[j, m] * half[i, m, k]
                out[i, j, k] = total


@kernel
def patch_system(span: Floats, net: Floats, box: Floats, out: Floats) -> float:
    """Write the coefficients of w S - W C on a box; return a bound on w W there.

    Here and below a span is a net with one column.
    """
    count = max(len(span), net.shape[0], net.shape[1])
    work, curve, patch = np.empty((3, count, count, 4)), np.empty(span.shape), np.empty(net.shape)
    restrict(span, box, 0, curve, work)
    restrict(net, box, 1, patch, work)
    heaviest = 0.0
    for m in range(len(curve)):
        for i in range(net.shape[0]):
            for j in range(net.shape[1]):
                w, weight = curve[m, 0, 3], patch[i, j, 3]
                heaviest = max(heaviest, w * weight)
                for k in range(3):
                    out[k, m, i, j] = w * patch[i, j, k] - weight * curve[m, 0, k]
    return heaviest


@kernel
def near_patches(
    spans: Floats,
    boxes: Floats,
    nets: Floats,
    nodes: Floats,
    order: Ints,
    reach: float,
    span: int,
    out: Ints,
) -> int:
    """Write the patches that no planes separate from a span by more than `reach`; count them."""
    count = max(spans.shape[1], nets.shape[1], nets.shape[2])
    work, stack = np.empty((3, count, count, 4)), np.empty((FILTER_DEPTH + 1, 4, 2))
    curve, patch = np.empty(spans[0].shape), np.empty(nets[0].shape)
    found = node = 0
    while node < len(nodes):
        missed = False
        for k in range(3):
            missed |= nodes[node + LOW + k] - boxes[span, 1, k] > reach
            missed |= boxes[span, 0, k] - nodes[node + HIGH + k] > reach
        if missed:
            node = int(nodes[node + SKIP])
            continue
        if nodes[node + LEAF] >= 0:
            out[found] = order[int(nodes[node + LEAF])]
            found += _may_meet(spans[span], nets[out[found]], reach, stack, curve, patch, work)
        node += NODE
    return found


@subroutine
def _may_meet(
    span: Floats,
    net: Floats,
    reach: float,
    stack: Floats,
    curve: Floats,
    patch: Floats,
    work: Floats,
) -> bool:
    """Halve the longest of the three sides until planes separate the parts, or give up.

    A stack entry is a box of (s, u, v) and then its depth.
    """
    for axis in range(3):
        stack[0, axis, 0], stack[0, axis, 1] = 0.0, 1.0
    stack[0, 3, 0] = top = 0
    while top >= 0:
        box = stack[top]
        restrict(span, box, 0, curve, work)
        restrict(net, box, 1, patch, work)
        if apart(curve, patch, reach):
            top -= 1
            continue
        if box[3, 0] == FILTER_DEPTH:
            return True
        along_s, along_u, along_v = _sides(curve, patch)
        axis = 1 if norm(along_u) >= norm(along_v) else 2
        if norm(along_s) >= max(norm(along_u), norm(along_v)):
            axis = 0
        box[3, 0] += 1
        for row in range(4):
            stack[top + 1, row, 0], stack[top + 1, row, 1] = box[row, 0], box[row, 1]
        box[axis, 0] = stack[top + 1, axis, 1] = (box[axis, 0] + box[axis, 1]) / 2
        top += 1
    return False


@subroutine
def _sides(curve: Floats, patch: Floats) -> tuple[Vector, Vector, Vector]:
    corner = control_point(patch, 0, 0)
    return (
        sub(control_point(curve, -1, 0), control_point(curve, 0, 0)),
        sub(control_point(patch, -1, 0), corner),
        sub(control_point(patch, 0, -1), corner),
    )


@subroutine
def apart(curve: Floats, patch: Floats, reach: float) -> bool:
    """Tell whether a plane along their sides, or across an axis, keeps two nets `reach` apart."""
    along_s, along_u, along_v = _sides(curve, patch)
    rise = sub(control_point(patch, -1, -1), control_point(patch, 0, 0))
    found = False
    for normal in (
        cross(rise, sub(along_v, along_u)),
        cross(along_s, along_u),
        cross(along_s, along_v),
        (1.0, 0.0, 0.0),
        (0.0, 1.0, 0.0),
        (0.0, 0.0, 1.0),
    ):
        found = found or separates(normal, curve, patch, reach)
    return found


@inlined
def control_point(net: Floats, i: int, j: int) -> Vector:
    """Return a control point without its weight."""
    return net[i, j, 0] / net[i, j, 3], net[i, j, 1] / net[i, j, 3], net[i, j, 2] / net[i, j, 3]


@subroutine
def separates(normal: Vector, a: Floats, b: Floats, reach: float) -> bool:
    """Tell whether two control nets are more than `reach` apart along a direction."""
    a_low, a_high = _extent(normal, a)
    b_low, b_high = _extent(normal, b)
    # A normal so short that its square underflows is not used.
    length = norm(normal)
    return length > 2.0**-400 and max(a_low - b_high, b_low - a_high) > reach * length


@inlined
def _extent(normal: Vector, net: Floats) -> tuple[float, float]:
    low, high = math.inf, -math.inf
    for i in range(net.shape[0]):
        for j in range(net.shape[1]):
            height = dot(normal, (net[i, j, 0], net[i, j, 1], net[i, j, 2])) / net[i, j, 3]
            low, high = min(low, height), max(high, height)
    return low, high
