"""Expands the nested references of a drawing (blocks, groups, `use`) into placed curves."""

import functools
import itertools
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from cadroots import Curve, InputError
from cadroots_files.outline import Floats, Spline

MAX_INSTANCES = 1_000_000
"""Entities and groups once all references are expanded: about a gigabyte of curves."""

MAX_CONTROL_POINTS = 20_000_000
"""Control points once all references are expanded: about a gigabyte again."""

MAX_DEPTH = 1000
"""Levels of nesting. Each level can lengthen the name of every curve below it."""

FLAT_ULPS = 32
"""A height of so few ulps of a curve's largest coordinate is the rounding of its transforms.

Two such curves are closer in z than the default tolerance of 64 ulps."""


class Shape(NamedTuple):
    """A curve in the coordinates of its group.

    Without a layer or a colour it takes that of the reference. `within` has the layers that hold
    its own as a sublayer.
    """

    spline: Spline
    layer: str | None
    name: str
    color: str | None = None
    within: tuple[str, ...] = ()


class Grid(NamedTuple):
    """Rows and columns of copies, with the (3,) offset from each to the next."""

    rows: int
    columns: int
    row_step: Floats
    column_step: Floats


class Reference(NamedTuple):
    """Places the contents of `target`, read under `context`, by a (4, 4) matrix or None.

    `name`, if any, goes before the names of all curves inside.
    """

    target: Hashable
    context: Hashable = None
    matrix: Floats | None = None
    layer: str | None = None
    name: str | None = None
    grid: Grid | None = None
    color: str | None = None


class Placed(list[Curve | str]):
    """What a reader returns, with the further labels by which `cadroots.load` selects curves."""

    def __init__(self) -> None:
        super().__init__()
        self.colors: dict[Curve, str | None] = {}
        self.outer_layers: dict[Curve, tuple[str, ...]] = {}


Item = Shape | Reference | str
"""A string names the kind of a thing that is left out."""

Contents = Callable[[Any, Any], Sequence[Item]]


def expand(root: Reference, contents: Contents) -> Placed:
    """Return everything under `root`, in order. `contents(target, context)` lists one level.

    The curves are 2D if all of them lie in z = 0. Messages name a target by its `str`.
    """
    contents = functools.cache(contents)
    with np.errstate(over="ignore", invalid="ignore"):  # Curve refuses what is not finite
        _take_census(root, contents)
        placed = list(_walk(root, contents))
    flat = all(isinstance(item, str) or _is_flat(item.spline.points) for item in placed)
    found = Placed()
    for item in placed:
        if isinstance(item, str):
            found.append(item)
        else:
            found.append(curve := _curve(item, 2 if flat else 3))
            found.colors[curve], found.outer_layers[curve] = item.color, item.within
    return found


def _take_census(root: Reference, contents: Contents) -> None:
    """Refuse cycles and explosions, in time that is linear in the size of the file."""
    sizes: dict[Hashable, tuple[int, int]] = {}
    ancestors = {root.target}
    stack = [(root, iter(contents(root.target, root.context)))]
    while stack:
        reference, items = stack[-1]
        for item in items:
            if isinstance(item, Reference) and item.target not in sizes:
                if item.target in ancestors:
                    raise InputError(f"{item.target} contains itself: a cycle of references")
                check_limits(depth=len(stack))
                ancestors.add(item.target)
                stack.append((item, iter(contents(item.target, item.context))))
                break
        else:
            sizes[reference.target] = _size(contents(reference.target, reference.context), sizes)
            ancestors.remove(reference.target)
            stack.pop()


def _size(items: Sequence[Item], sizes: dict[Hashable, tuple[int, int]]) -> tuple[int, int]:
    """Count the instances and control points of one level, given those of its targets."""
    instances = points = 0
    for item in items:
        if isinstance(item, Reference):
            copies = item.grid.rows * item.grid.columns if item.grid else 1
            instances += copies * (1 + sizes[item.target][0])
            points += copies * sizes[item.target][1]
        else:
            instances += 1
            points += len(item.spline.points) if isinstance(item, Shape) else 0
    check_limits(instances, points)
    return instances, points


def check_limits(instances: int = 0, points: int = 0, depth: int = 0) -> None:
    """Refuse a drawing with a count past its limit."""
    for count, limit, unit in (
        (instances, MAX_INSTANCES, "instances"),
        (points, MAX_CONTROL_POINTS, "control points"),
        (depth, MAX_DEPTH, "levels of nesting"),
    ):
        if count > limit:
            raise InputError(f"the drawing expands to more than the limit of {limit:,} {unit}")


def _walk(root: Reference, contents: Contents) -> Iterator[Shape | str]:
    """Yield each shape in the coordinates of the root, with its full name and its layer."""
    instances = points = 0
    stack = [_inside(root, contents)]
    while stack:
        for parent, item in stack[-1]:
            # The census saw each target under one context only, so the count goes on here.
            instances += 1
            points += len(item.spline.points) if isinstance(item, Shape) else 0
            check_limits(instances, points, len(stack) - 1)
            if isinstance(item, str):
                yield item
                continue
            layer, color = item.layer or parent.layer, item.color or parent.color
            name = "/".join(filter(None, [parent.name, item.name]))
            if isinstance(item, Shape):
                yield Shape(moved(item.spline, parent.matrix), layer, name, color, item.within)
            else:
                matrix = compose(parent.matrix, item.matrix)
                grid = _turned(item.grid, parent.matrix)
                inner = item._replace(matrix=matrix, layer=layer, name=name, grid=grid, color=color)
                stack.append(_inside(inner, contents))
                break
        else:
            stack.pop()


def _inside(reference: Reference, contents: Contents) -> Iterator[tuple[Reference, Item]]:
    """Yield each item of each copy that a reference makes, beside that copy."""
    items = contents(reference.target, reference.context)
    grid = reference.grid
    if grid is None:
        yield from zip(itertools.repeat(reference), items)
        return
    for row, column in itertools.product(range(grid.rows), range(grid.columns)):
        shift = translation(row * grid.row_step + column * grid.column_step)
        copy = reference._replace(
            matrix=compose(shift, reference.matrix), name=f"{reference.name}[{row},{column}]"
        )
        yield from zip(itertools.repeat(copy), items)


def translation(offset: Sequence[float] | Floats) -> Floats:
    """Return the (4, 4) matrix that moves by a 2D or 3D offset."""
    matrix = np.eye(4)
    matrix[: len(offset), 3] = offset
    return matrix


def compose(outer: Floats | None, inner: Floats | None) -> Floats | None:
    """Return the matrix that applies `inner`, then `outer`."""
    if outer is None or inner is None:
        return inner if outer is None else outer
    return outer @ inner


def _turned(grid: Grid | None, matrix: Floats | None) -> Grid | None:
    if grid is None or matrix is None:
        return grid
    linear = matrix[:3, :3]
    return grid._replace(row_step=linear @ grid.row_step, column_step=linear @ grid.column_step)


def moved(spline: Spline, matrix: Floats | None) -> Spline:
    """Return the image of a spline under a (4, 4) affine matrix."""
    if matrix is None:
        return spline
    # Not a matrix product: BLAS may round equal rows differently, and open a closed curve.
    x, y, z = spline.points.T[:, :, None]
    columns = matrix[:3].T
    return spline._replace(points=x * columns[0] + y * columns[1] + z * columns[2] + columns[3])


def _is_flat(points: Floats) -> bool:
    heights = points[:, 2]
    return not heights.any() or abs(heights).max() <= FLAT_ULPS * np.spacing(abs(points).max())


def _curve(shape: Shape, dimension: int) -> Curve:
    points, weights, degree, knots = shape.spline
    try:
        return Curve(
            points[:, :dimension],
            degree=degree,
            knots=knots,
            weights=weights,
            layer=shape.layer,
            name=shape.name,
        )
    except InputError as error:
        raise InputError(f"entity {shape.name}: {error}") from None
