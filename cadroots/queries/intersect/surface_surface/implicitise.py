"""Patches that touch: one is replaced by an equation that holds on it, proved to within tol / 2.

The gap is then one polynomial on the other patch, in which near contact costs little. Planes,
quadrics and tori have such an equation as a whole. Other patches get a height field on each part.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cadroots.bernstein.vectorised import chebyshev_basis
from cadroots.numerics.arrays import Floats, Ints, dots
from cadroots.numerics.boxes import OFF_CENTRE_SPLIT, centres, hull, meet, padded, widths
from cadroots.queries.intersect.surface_surface.arcs import (
    CHANNELS,
    POINT,
    SIDES,
    SLACK,
    ArcTable,
    Scope,
    gathered,
    make_spots,
)
from cadroots.queries.intersect.surface_surface.bezier import norms
from cadroots.queries.intersect.surface_surface.couple import lifted
from cadroots.queries.intersect.surface_surface.fields import MAX_FIELD_DEGREE, composed, evaluated
from cadroots.queries.intersect.surface_surface.level_curves import LONG_CONTACT, zeros_of
from cadroots.queries.intersect.surface_surface.level_search import Level
from cadroots.queries.intersect.surface_surface.pair_search import SPOT_SIZE
from cadroots.queries.intersect.surface_surface.sheets import Sheet

_WHOLE_DEGREE, _HEIGHT_DEGREE = 4, 8
"""The highest degree of an equation for a whole patch, which is a torus's; that of a height."""

_FIT_GRID = np.stack(np.meshgrid(*[chebyshev_basis(1, 12)[0]] * 2, indexing="ij"), -1).reshape(
    -1, 2
)
_UNIT = np.array([[0.0, 1.0]] * 2)


class _PlacedField(NamedTuple):
    """A field in the coordinates `axes @ (point - origin)`, whose axes are orthonormal."""

    field: Floats
    origin: Floats
    axes: Floats


class _Patch(NamedTuple):
    sheet: Sheet
    cell: int

    def parts(self, boxes: Floats) -> Floats:
        return self.sheet.parts(np.full(len(boxes), self.cell), boxes)

    def jets(self, params: Floats) -> Floats:
        return np.asarray(self.sheet.jets(np.array([self.cell]), params[None])[0])

    def around(self, box: Floats) -> Floats:
        return padded(box, np.minimum(widths(box) / 8, self.sheet.rims[self.cell]))

    def composed(self, form: _PlacedField, box: Floats) -> tuple[Floats, Floats, float]:
        """Return a part's net in a form's coordinates, and the field on it with its radius."""
        net = self.parts(box[None])
        net[..., :3] = (net[..., :3] - form.origin * net[..., 3:]) @ form.axes.T
        net /= 2.0 ** np.frexp(net[..., 3].max())[1]
        tensors, radii = composed(form.field, net, 2 * self.sheet.part_error)
        return net[0], tensors[0], float(radii[0])

    def lies_on(self, form: _PlacedField, box: Floats, level: float) -> bool:
        net, tensor, radius = self.composed(form, box)
        weights = composed(_constant(len(form.field)), net[None])[0][0]
        return bool((np.abs(tensor) <= np.maximum(level * weights, 2 * radius)).all())


def touching_arcs(sheets: tuple[Sheet, Sheet], pairs: Ints, scope: Scope) -> tuple[ArcTable, Ints]:
    """Return the arcs of (k, 2) pairs of patches, and apart from that the pairs that coincide."""
    forms: dict[_Patch, _PlacedField | None] = {}
    found: tuple[list[ArcTable], list[ArcTable]] = [], []
    coincide = np.zeros(len(pairs), bool)
    for k, cells in enumerate(pairs.tolist()):
        patches = [_Patch(*each) for each in zip(sheets, cells, strict=True)]
        most = MAX_FIELD_DEGREE // (max(*sheets[0].nets.shape[1:3], *sheets[1].nets.shape[1:3]) - 1)
        sizes = [norms(np.ptp(sheet.bounds[cell], axis=0)) for sheet, cell in patches]
        larger = int(sizes[1] >= sizes[0])
        for side in larger, 1 - larger:
            if patches[side] not in forms:
                forms[patches[side]] = _whole_form(patches[side], most, scope.tol)
            if (form := forms[patches[side]]) is not None:
                source = patches[1 - side]
                parts = [_zeros(form, source, source.around(_UNIT), _UNIT, scope)]
                break
        else:
            parts = []
            for arcs in _by_heights(patches[side], patches[1 - side], most, scope):
                parts.append(arcs)
                if arcs is None:
                    break
        coincide[k] = any(arcs is None for arcs in parts)
        for arcs in () if coincide[k] else filter(None, parts):
            found[side].append(_from_side(arcs, 1 - side, cells))
    both = [lifted(gathered(found[k]), sheets[k], k, scope) for k in (0, 1) if found[k]]
    return gathered(both), pairs[coincide]


def _from_side(arcs: ArcTable, side: int, cells: list[int]) -> ArcTable:
    """Put the parameters that arcs have first on their proper side."""
    arcs.cells[:] = cells
    order = np.roll(np.arange(4), 2 * side)
    return arcs._replace(
        nets=arcs.nets[..., [0, 1, 2, *(3 + order)]],
        boxes=arcs.boxes[:, order],
        speeds=arcs.speeds[:, order],
    )


def _zeros(
    form: _PlacedField, source: _Patch, box: Floats, valid: Floats, scope: Scope
) -> ArcTable | None:
    """Search a part of a patch. The arcs count where they lie over `valid` of the form's patch."""
    net, tensor, radius = source.composed(form, box)
    long = min(LONG_CONTACT / widths(box).max(), 1 / 16)
    arcs = zeros_of(Level(tensor, radius, form.field, net, scope.tol, long), box, scope)
    if arcs is not None:
        arcs.nets[..., POINT] = arcs.nets[..., POINT] @ form.axes + form.origin
        arcs.boxes[:, 2:] = valid
    return arcs


def _constant(size: int) -> Floats:
    field = np.zeros((size,) * 3)
    field[0, 0, 0] = 1
    return field


def _monomials(points: Floats, degree: int) -> tuple[Floats, Ints]:
    """Return a column for each monomial in the points' coordinates, and their exponents."""
    every = itertools.product(range(degree + 1), repeat=points.shape[1])
    exponents = np.array([e for e in every if sum(e) <= degree])
    powers = points[..., None] ** np.arange(degree + 1)
    return powers[:, np.arange(points.shape[1]), exponents].prod(axis=2), exponents


def _whole_form(patch: _Patch, most: int, tol: float) -> _PlacedField | None:
    """Return the equation of lowest degree that holds on a whole patch, if there is one."""
    jets = patch.jets(_FIT_GRID)
    origin = jets[:, 0].mean(axis=0)
    points, normals = jets[:, 0] - origin, np.cross(jets[:, 1], jets[:, 2])
    size = float(np.abs(points).max())
    for degree in range(1, min(_WHOLE_DEGREE, most) + 1):
        columns, exponents = _monomials(points / size, degree)
        field = np.zeros((degree + 1,) * 3)
        nearly_null = np.linalg.svd(columns, full_matrices=False)[2][-1]
        field[tuple(exponents.T)] = nearly_null / size ** exponents.sum(axis=1)
        values, gradients = evaluated(field, points)
        level = tol / 2 * float(np.median(norms(gradients)))
        # Where the gradient turns over, a second sheet of the equation crosses the patch.
        sides = dots(gradients, normals)
        simple = min(sides.max(), -sides.min()) <= np.abs(sides).max() * tol
        form = _PlacedField(field, origin, np.eye(3))
        if simple and np.abs(values).max() <= level and patch.lies_on(form, _UNIT, level):
            return form
    return None


def _quarters(boxes: Floats, nets: Floats) -> Floats:
    """Split boxes along each axis on which their part is not much the shorter."""
    points = nets[..., :3] / nets[..., 3:]
    lengths = np.stack([norms(np.ptp(points, axis=k)).max(axis=1) for k in (1, 2)], axis=1)
    wanted = 2 * lengths >= lengths.max(axis=1, keepdims=True)
    for axis in range(2):
        rows = wanted[:, axis]
        upper, cuts = boxes[rows], boxes[rows, axis] @ [1 - OFF_CENTRE_SPLIT, OFF_CENTRE_SPLIT]
        boxes = boxes.copy()
        boxes[rows, axis, 1] = upper[:, axis, 0] = cuts
        boxes, wanted = np.concatenate([boxes, upper]), np.concatenate([wanted, wanted[rows]])
    return boxes


def _by_heights(
    target: _Patch, source: _Patch, most: int, scope: Scope
) -> Iterator[ArcTable | None]:
    """Divide a patch until each part that the other comes near is a height field."""
    pending = [(_UNIT, source.around(_UNIT)[None])]
    while pending:
        scope.budget.spend(1)
        scope.budget.check()
        box, near = pending.pop()
        wider = target.around(box)
        (origin, along_u, along_v), net = (
            target.jets(centres(box)[None])[0],
            target.parts(box[None]),
        )
        longer = (along_u, along_v)[
            :: 1 if (norms(np.array([along_u, -along_v])) * widths(box)).argmax() == 0 else -1
        ]
        axes = np.linalg.qr(np.column_stack(longer), mode="complete")[0].T
        extent = _extents(net, origin, axes)[0]
        size = float(widths(extent).max())
        near = _near(source, near, origin, axes, padded(extent, 2 * scope.tol))
        if not len(near):
            continue
        form = _height_form(target, wider, origin, axes, min(most, _HEIGHT_DEGREE), scope.tol)
        if form is not None:
            yield _zeros(form, source, source.around(hull(near)), box, scope)
        elif size <= SPOT_SIZE * scope.tol:
            sample = np.ones((1, CHANNELS))
            sample[0, POINT], sample[0, SLACK] = origin, size
            sample[0, SIDES[0]] = centres(hull(near))
            yield make_spots(sample)
        else:
            pending += [(part, near) for part in _quarters(box[None], net)]


def _extents(nets: Floats, origin: Floats, axes: Floats) -> Floats:
    """Return the (n, 3, 2) boxes around nets, along some axes."""
    points = (nets[..., :3] / nets[..., 3:] - origin).reshape(len(nets), -1, 3) @ axes.T
    return np.stack([points.min(axis=1), points.max(axis=1)], axis=2)


def _near(source: _Patch, boxes: Floats, origin: Floats, axes: Floats, extent: Floats) -> Floats:
    """Return parts of a patch, at most half the size of an extent, that hold all of it in there."""
    kept = [boxes[:0]]
    while len(boxes):
        nets = source.parts(boxes)
        own = _extents(nets, origin, axes)
        meets = meet(own, extent)
        large = 2 * widths(own).max(axis=1) > widths(extent).max()
        kept.append(boxes[meets & ~large])
        boxes = (
            _quarters(boxes[meets & large], nets[meets & large])
            if (meets & large).any()
            else boxes[:0]
        )
    return np.concatenate(kept)


def parts_within(sheet: Sheet, cells: Ints, extent: Floats | None) -> tuple[Ints, Floats]:
    """Return the patches that may enter a (3, 2) extent, and the box of each that is searched."""
    boxes = sheet.searched(cells)
    if extent is None:
        return cells, boxes
    kept = meet(sheet.bounds[cells].swapaxes(1, 2), extent)
    for k in np.flatnonzero(kept).tolist():
        near = _near(_Patch(sheet, cells[k]), boxes[k, None], np.zeros(3), np.eye(3), extent)
        kept[k], boxes[k] = len(near), hull(near) if len(near) else boxes[k]
    return cells[kept], boxes[kept]


def _height_form(
    patch: _Patch, box: Floats, origin: Floats, axes: Floats, degree: int, tol: float
) -> _PlacedField | None:
    """Fit z = h(x, y) to a part of a patch; None if that is not close enough."""
    points = (patch.jets(box[:, 0] + _FIT_GRID * widths(box))[:, 0] - origin) @ axes.T
    sizes = np.abs(points[:, :2]).max(axis=0) + tol
    columns, exponents = _monomials(points[:, :2] / sizes, degree)
    heights = np.linalg.lstsq(columns, points[:, 2], rcond=None)[0]
    if np.abs(columns @ heights - points[:, 2]).max() > tol / 8:
        return None
    field = np.zeros((degree + 1,) * 3)
    field[exponents[:, 0], exponents[:, 1], 0] = -heights / (sizes**exponents).prod(axis=1)
    field[0, 0, 1] = 1
    form = _PlacedField(field, origin, axes)
    return form if patch.lies_on(form, box, tol / 2) else None
