"""Unions, intersections and differences of solids and implicit shapes."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np

from cadroots.errors import InputError
from cadroots.geometry.affine import moved_bounds
from cadroots.geometry.base import Geometry
from cadroots.numerics.arrays import Floats, read_only
from cadroots.numerics.checks import as_affine

Folded = TypeVar("Folded")

MAX_OPERANDS = 1_000_000
"""A shape counts each time that it is used, so `a = a | a` doubles the number."""

_LEAF = "."


class Volume(Geometry):
    """Geometry with an inside, which `|`, `&` and `-` combine into a `Composite`."""

    _count = 1

    @property
    def dimension(self) -> int:
        """2 or 3."""
        raise NotImplementedError

    def _box(self, inside: bool = True) -> Floats:
        """Return (2, 3) bounds on the inside, or on the outside. They may be infinite."""
        return np.repeat([[-np.inf], [np.inf]], 3, axis=1)

    def __or__(self, other: "Volume") -> "Composite":
        return Composite(self, "|", other) if isinstance(other, Volume) else NotImplemented

    def __and__(self, other: "Volume") -> "Composite":
        return Composite(self, "&", other) if isinstance(other, Volume) else NotImplemented

    def __sub__(self, other: "Volume") -> "Composite":
        return Composite(self, "-", other) if isinstance(other, Volume) else NotImplemented


class Postfix(NamedTuple):
    """A tree without nesting. Each step is an operator, or a dot for the next operand."""

    operands: tuple[Any, ...]
    steps: str


class Composite(Volume):
    """The solid that `a | b`, `a & b` or `a - b` makes of `Solid`s, `Implicit`s and `Composite`s.

    The inside of an `Implicit` is where lhs - rhs <= 0 within its bounds. The result is
    regularised: it has no walls or gaps that are thinner than the rounding of its coordinates.
    """

    # An operator only links its two sides, so a chain of n takes O(n). They are flattened, without
    # recursion, when the tree is first needed.
    _tree: "Postfix | tuple[Volume, str, Volume]"

    def __init__(self, a: Volume, operator: str, b: Volume) -> None:
        if not (isinstance(a, Volume) and isinstance(b, Volume) and operator in ("|", "&", "-")):
            raise InputError("make a Composite with a | b, a & b or a - b, of Solids and Implicits")
        self._count = a._count + b._count
        if self._count > MAX_OPERANDS:
            raise InputError(f"a Composite may have at most {MAX_OPERANDS:,} operands")
        self._tree, self._dimension = (a, operator, b), max(a.dimension, b.dimension)
        self._inside_box = combined_box(operator, a._box(), b._box(operator != "-"))

    @classmethod
    def _of(cls, postfix: Postfix, box: Floats) -> "Composite":
        made = cls.__new__(cls)
        made._tree, made._count, made._inside_box = postfix, len(postfix.operands), box
        made._dimension = max(operand.dimension for operand in postfix.operands)
        return made

    @property
    def operands(self) -> tuple[Any, ...]:
        """The `Solid`s and `Implicit`s as written, from left to right. `hits.face` numbers them."""
        return self._postfix().operands

    @property
    def dimension(self) -> int:
        """2 if all operands are plane curves. Otherwise 3, and those count as cylinders."""
        return self._dimension

    @property
    def bounds(self) -> Floats | None:
        """A (2, d) box that holds the solid, not always tightly; None if none is known."""
        box = self._inside_box[:, : self._dimension]
        return read_only(box) if np.isfinite(box).all() else None

    def transformed(self, matrix: Any) -> "Composite":
        """Return the image under an affine matrix, 4 x 4 or in the plane also 3 x 3."""
        forward = as_affine(matrix, planar=self._dimension == 2)
        images = {operand: operand.transformed(matrix) for operand in set(self.operands)}
        moved = self._fold(lambda _, operand: images[operand], lambda op, a, b: Composite(a, op, b))
        if moved.dimension == self._dimension and (bounds := self.bounds) is not None:
            # Tilted planes and cylinders have no boxes of their own, so this one must be kept.
            known = moved._inside_box[:, : self._dimension]
            known[:] = np.where(np.isfinite(known), known, moved_bounds(bounds, forward))
        return moved

    def _box(self, inside: bool = True) -> Floats:
        return self._inside_box if inside else super()._box()

    def _fold(
        self, leaf: Callable[[int, Any], Folded], combine: Callable[[str, Folded, Folded], Folded]
    ) -> Folded:
        """Evaluate the tree from its leaves up, without recursion.

        `leaf(number, operand)` is called for each of `operands` in order, and
        `combine(operator, left, right)` for each "|", "&" and "-". An `Implicit` comes as it is:
        the caller closes it off by its walls.
        """
        operands, steps = self._postfix()
        numbered: Iterator[tuple[int, Any]] = enumerate(operands)
        stack: list[Folded] = []
        for step in steps:
            if step == _LEAF:
                stack.append(leaf(*next(numbered)))
            else:
                right = stack.pop()
                stack[-1] = combine(step, stack[-1], right)
        return stack[0]

    def _postfix(self) -> Postfix:
        if isinstance(tree := self._tree, Postfix):
            return tree
        operands: list[Any] = []
        steps: list[str] = []
        waiting: list[Any] = [self]
        while waiting:
            item = waiting.pop()
            if isinstance(item, str):
                steps.append(item)
            elif not isinstance(item, Composite):
                operands.append(item)
                steps.append(_LEAF)
            elif isinstance(part := item._tree, Postfix):
                operands += part.operands
                steps.append(part.steps)
            else:
                waiting += part[1], part[2], part[0]
        self._tree = postfix = Postfix(tuple(operands), "".join(steps))
        return postfix

    def __reduce__(self) -> tuple[Any, ...]:
        return Composite._of, (self._postfix(), self._inside_box)

    def __repr__(self) -> str:
        if self._count > 6:
            return f"<Composite of {self._count} operands>"
        text = self._fold(
            lambda _, operand: getattr(operand, "kind", "implicit"),
            lambda operator, left, right: f"({left} {operator} {right})",
        )
        return f"<Composite {text[1:-1]}>"


def combined_box(operator: str, first: Floats, second: Floats) -> Floats:
    """Return the bounds around two for "|", and otherwise their common part, flat if empty."""
    if operator == "|":
        return np.array([np.minimum(first[0], second[0]), np.maximum(first[1], second[1])])
    return np.minimum(np.maximum(second, first[0]), first[1])
