"""The arcs and spots in which a field vanishes on a patch."""

from collections.abc import Callable

import numpy as np

from cadroots.numerics.arrays import Floats, Ints, dots
from cadroots.numerics.boxes import centres, hull, padded, widths
from cadroots.numerics.rounding import UNDERFLOW
from cadroots.queries.intersect.surface_surface.arcs import (
    CHANNELS,
    CROSSING_ARC,
    POINT,
    SIDES,
    SLACK,
    TOUCHING_ARC,
    ArcTable,
    Scope,
    as_proved,
    fitted,
    gathered,
    make_spots,
)
from cadroots.queries.intersect.surface_surface.bezier import extremes, norms, slopes_at, values_at
from cadroots.queries.intersect.surface_surface.fields import composed, evaluated
from cadroots.queries.intersect.surface_surface.level_search import (
    AXIS,
    BOTTOM,
    FROM,
    ORDER,
    STACK,
    TOP,
    Level,
    cover_level,
    sample_level,
)
from cadroots.queries.intersect.surface_surface.pair_search import SPOT_SIZE
from cadroots.queries.intersect.surface_surface.sheets import Sheet

LONG_CONTACT = 1 / 64
"""Of a patch. At the default `tol`, a touch of the fourth order lasts for less than half of it."""

_CRITICAL_STEPS = 12

_CLOSER = 1 / 32
"""Of a box: the margin of a closer search, so that little is lost to rounding just outside it."""

Recentring = Callable[[Floats], tuple[Floats, Floats]]
"""Gives a field about a point, from its exact equation, and the point as it was rounded."""


def level_curves(
    field: Floats,
    sheet: Sheet,
    cells: Ints,
    boxes: Floats,
    scope: Scope,
    about: Recentring | None = None,
) -> tuple[ArcTable, list[int]]:
    """Return where a field vanishes on boxes of patches, and apart those that lie in it."""
    nets = sheet.parts(cells, boxes)
    tensors, radii = composed(field, nets, sheet.part_error)
    # With positive terms the gradient bounds the true one, and so the level.
    reach = np.abs(nets[..., :3] / nets[..., 3:]).max(axis=(1, 2))
    levels = scope.tol * norms(evaluated(np.abs(field), reach)[1])
    levels *= nets[..., 3].max(axis=(1, 2)) ** (len(field) - 1)
    clear = np.maximum(tensors.min(axis=(1, 2)), -tensors.max(axis=(1, 2))) > levels + radii
    parts, covered = [], []
    for k in np.flatnonzero(~clear).tolist():
        level = Level(tensors[k], float(radii[k]), field, nets[k], scope.tol, LONG_CONTACT)
        if (arcs := zeros_of(level, boxes[k], scope)) is None:
            covered.append(int(cells[k]))
        else:
            if about is not None:
                source = sheet, cells[k], about
                arcs = _sharpened(arcs, level, np.zeros(3), boxes[k], source, scope) or arcs
            arcs.cells[:, 0] = cells[k]
            parts.append(arcs)
    return as_proved(gathered(parts), scope), covered


def _sharpened(
    arcs: ArcTable,
    level: Level,
    origin: Floats,
    box: Floats,
    source: tuple[Sheet, int, Recentring],
    scope: Scope,
) -> ArcTable | None:
    """Search a box again if rounding hid more than `tol` does, in one small part of it.

    The rounding is that of the equation's largest terms on the box. Beside an apex, or on a small
    shape, the equation is far less than those; on a small box, about a point in it, it is not.
    Return None at a singular point of the equation, which no closer search resolves.
    """
    slopes = norms(evaluated(level.field, arcs.nets[:, 0, POINT] - origin)[1])
    blurred = scope.tol * slopes * level.net[..., 3].max() ** (len(level.field) - 1) < level.radius
    unresolved = None if (blurred & (arcs.kinds != CROSSING_ARC)).any() else arcs
    blurred &= arcs.slack > SPOT_SIZE * scope.tol
    if not blurred.any():
        return unresolved
    slack = arcs.slack[blurred, None]
    spans = np.stack(extremes(arcs.nets[blurred][..., SIDES[0]]), axis=2)
    inner = hull(padded(spans, slack / np.maximum(arcs.speeds[blurred, :2], slack)))
    inner = padded(inner, widths(box) * _CLOSER).clip(box[:, :1], box[:, 1:])
    if (2 * widths(inner) > widths(box)).any():
        return unresolved
    sheet, cell, about = source
    field, origin = about(sheet.jets(np.array([cell]), centres(inner)[None])[0, 0])
    (u_0, u_3), (v_0, v_3), (u_1, u_2), (v_1, v_2) = *box, *inner
    around = [
        (u_0, u_1, v_0, v_3),
        (u_2, u_3, v_0, v_3),
        (u_1, u_2, v_0, v_1),
        (u_1, u_2, v_2, v_3),
    ]
    boxes = np.r_[inner[None], np.reshape(around, (4, 2, 2))]
    boxes = boxes[(widths(boxes) > 0).all(axis=1)]
    nets = sheet.parts(np.full(len(boxes), cell), boxes)
    nets[..., :3] -= origin * nets[..., 3:]  # which adds less than the error that the nets have
    parts = []
    for k, (tensor, radius) in enumerate(
        zip(*composed(field, nets, 2 * sheet.part_error), strict=True)
    ):
        level = Level(tensor, float(radius), field, nets[k], scope.tol, LONG_CONTACT)
        if (part := zeros_of(level, boxes[k], scope)) is None:
            return unresolved
        part.nets[..., POINT] += origin
        if k == 0 and (part := _sharpened(part, level, origin, inner, source, scope)) is None:
            return unresolved
        parts.append(part)
    return gathered(parts)


def zeros_of(level: Level, box: Floats, scope: Scope) -> ArcTable | None:
    """Return the zeros on the part of a patch over a (2, 2) box; None if they are all of it."""
    stack, out = np.empty((STACK, 2, 2)), np.empty((2048, 6))
    stack[0], top, blocks = (0, 1), 1, []
    while top:
        scope.budget.check()
        top, count, steps = cover_level(level, stack, top, out)
        scope.budget.spend(steps)
        blocks.append(out[:count].copy())
    findings = np.concatenate(blocks)
    # A side of the search counts only past the patch. Elsewhere, the zero beyond it is found.
    sides = box[findings[:, AXIS].astype(np.int64), findings[:, TOP].astype(np.int64)]
    findings = findings[(findings[:, BOTTOM] < findings[:, TOP]) | (np.abs(sides - 0.5) > 0.5)]
    spots, curves = (findings[(findings[:, ORDER] > 0) == wanted] for wanted in (False, True))
    if len(spots) == 1 and spots[0, FROM:].tolist() == [0, 1, 0, 1]:
        return None

    def sample(which: Ints, t: Floats) -> Floats:
        values = np.full((*t.shape, CHANNELS), 0.5)
        sample_level(level, curves[which], t, values)
        return values

    arcs, _ = fitted(sample, np.where(curves[:, ORDER] == 1, CROSSING_ARC, TOUCHING_ARC), scope)
    if len(spots):
        arcs = gathered([arcs, _spots(level, spots[:, FROM:].reshape(-1, 2, 2))])
    arcs.nets[..., SIDES[0]] = box[:, 0] + arcs.nets[..., SIDES[0]] * widths(box)
    arcs.speeds[:, :2] /= widths(box)
    arcs.speeds[:, 2:] = 1
    return arcs


def _jets(tensor: Floats, params: Floats) -> Floats:
    """Return the value and both derivatives of a (p, q, c) tensor at (n, 2) parameters."""
    rows, u, v = tensor.reshape(1, len(tensor), -1), params[:, 0], params[:, 1:]
    at_u, by_u = (f(rows, u).reshape(len(u), *tensor.shape[1:]) for f in (values_at, slopes_at))
    return np.concatenate([values_at(at_u, v), values_at(by_u, v), slopes_at(at_u, v)], axis=1)


def _spots(level: Level, cells: Floats) -> ArcTable:
    """Put a ball around each undecided cell, centred on the critical point of g if that is near."""
    g = level.g[..., None]
    slopes = [np.diff(g, axis=axis) * (g.shape[axis] - 1) for axis in (0, 1)]
    slopes = [x.repeat(1 + (len(x) == 1), 0).repeat(1 + (x.shape[1] == 1), 1) for x in slopes]
    params = best = centres(cells)
    rank = np.full(len(cells), np.inf)
    for _ in range(_CRITICAL_STEPS):
        (g_u, g_uu, g_uv), (g_v, _, g_vv) = (_jets(x, params)[..., 0].T for x in slopes)
        better = np.hypot(g_u, g_v) < rank
        if not better.any():
            break
        best, rank = np.where(better[:, None], params, best), np.fmin(rank, np.hypot(g_u, g_v))
        step = np.c_[g_vv * g_u - g_uv * g_v, g_uu * g_v - g_uv * g_u]
        determinant = g_uu * g_vv - g_uv**2
        params = params - step / np.where(determinant == 0, np.inf, determinant)[:, None]
        params = params.clip(cells[..., 0], cells[..., 1])
    corners = cells[:, [0, 1], np.array([[0, 0], [0, 1], [1, 0], [1, 1]])]
    jets = _jets(level.net, np.concatenate([best[:, None], corners], axis=1).reshape(-1, 2))
    points = jets[:, 0, :3] / jets[:, 0, 3:]
    partials = (jets[:, 1:, :3] - points[:, None] * jets[:, 1:, 3:]) / jets[:, :1, 3:]
    points, speeds = points.reshape(-1, 5, 3), np.sqrt(dots(partials, partials)).reshape(-1, 5, 2)
    samples = np.full((len(cells), CHANNELS), 0.5)
    samples[:, POINT], samples[:, SIDES[0]], samples[:, 7:9] = points[:, 0], best, speeds.max(1)
    samples[:, SLACK] = norms(points - points[:, :1]).max(axis=1) + level.tol
    return make_spots(samples)._replace(rank=rank / (np.abs(g).max() + UNDERFLOW))
