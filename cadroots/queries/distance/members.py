"""What the distance queries share: the checks of their members, and when they give up."""

from collections.abc import Sequence
from typing import Any

from cadroots.errors import InputError
from cadroots.geometry.base import Geometry
from cadroots.geometry.curve.batch import CurveSequence
from cadroots.geometry.curve.nurbs import Curve
from cadroots.geometry.implicit.shape import Implicit
from cadroots.geometry.solid import Solid
from cadroots.geometry.surface.nurbs import Surface
from cadroots.runtime.budget import WORK_PER_CALL

MOST_EFFORT = 256 * WORK_PER_CALL
"""After this much on one point or one pair of shapes, some seconds, a search gives up."""

TOO_FINE = (
    "the bounds did not close, as happens where the distance hardly changes along a curve; "
    "raise tol"
)


def checked_members(adapted: Any, name: str, *, implicits: bool = False) -> Sequence[Any]:
    """Return what `adapt_lazily` gave as a sequence, if it has members and the query takes all."""
    members = [adapted] if isinstance(adapted, Geometry) else adapted
    if all(member is None for member in members):
        raise InputError(f"{name} is empty: it has no curve or surface to measure to")
    for k, member in () if isinstance(members, CurveSequence) else enumerate(members):
        label = f"{name}[{k}]" if members is adapted else name
        if implicits and isinstance(member, Implicit):
            if member.bounds is None:
                raise InputError(
                    f"{label}: an unbounded Implicit cannot be searched; give it bounds"
                )
        elif not isinstance(member, Curve | Surface | Solid | None):
            kinds = (
                "curves, surfaces, solids or implicit shapes"
                if implicits
                else "curves, surfaces or solids"
            )
            raise InputError(
                f"{label}: cannot measure to this {type(member).__name__}; pass {kinds}"
            )
    return members


def dimension_of(members: Sequence[Any]) -> int:
    """Return 2 if all members are planar, and otherwise 3."""
    if isinstance(members, CurveSequence):
        return members.dimension
    return max(getattr(member, "dimension", 3) for member in members if member is not None)
