"""Finds the faces and edges in what users pass, with any version of OCP from 7.8 on."""

from collections.abc import Iterator
from typing import Any

from OCP.BRep import BRep_Tool
from OCP.Geom import Geom_Curve, Geom_Surface
from OCP.Geom2d import Geom2d_Curve
from OCP.TopAbs import TopAbs_EDGE, TopAbs_FACE, TopAbs_SHAPE
from OCP.TopExp import TopExp_Explorer
from OCP.TopoDS import TopoDS, TopoDS_Shape

BARE = Geom_Curve, Geom2d_Curve, Geom_Surface
"""Geometry without topology."""


class Same:
    """A shape as the key of a dict, whatever its orientation."""

    def __init__(self, shape: Any) -> None:
        self.shape = shape

    def __hash__(self) -> int:
        return hash(self.shape)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Same) and self.shape.IsSame(other.shape)


def downcast(shape: Any) -> Any:
    """Return a face, a wire or an edge as an object of its own class."""
    kind = shape.ShapeType().name.removeprefix("TopAbs_").title()
    return (getattr(TopoDS, f"{kind}_s", None) or getattr(TopoDS, kind))(shape)


def subshapes(shape: Any, kind: Any, outside: Any = TopAbs_SHAPE) -> Iterator[Any]:
    """Yield each use of a kind of shape, with its placement and its orientation."""
    explorer = TopExp_Explorer(shape, kind, outside)
    while explorer.More():
        yield downcast(explorer.Current())
        explorer.Next()


def unwrapped(thing: Any) -> Any:
    """Return the OCP object in a thing, or a list of them; None if it is not geometry."""
    if isinstance(thing, (TopoDS_Shape, *BARE)):
        return thing
    if hasattr(thing, "toCompound"):  # CadQuery's Assembly
        return unwrapped(thing.toCompound())
    if hasattr(thing, "_faces") and hasattr(thing, "locs"):  # its Sketch yields its placed shapes
        thing = list(thing)
    elif hasattr(thing, "vals"):  # its Workplane
        thing = thing.vals()
    if isinstance(thing, list):
        parts = [unwrapped(part) for part in thing]
        if any(part is None for part in parts):
            return None
        return [one for part in parts for one in (part if isinstance(part, list) else [part])]
    if hasattr(type(thing), "_obj"):  # a builder of build123d
        return [] if thing._obj is None else unwrapped(thing._obj)
    # An empty shape of build123d. In newer versions it refuses to give `wrapped`.
    if any(getattr(thing, name, True) is None for name in ("_wrapped", "wrapped")):
        return []
    inner = getattr(thing, "wrapped", None)
    return inner if isinstance(inner, TopoDS_Shape) else None


def is_single(things: Any) -> bool:
    """Tell whether an unwrapped thing is one curve or surface, and not a collection."""
    if isinstance(things, TopoDS_Shape):
        return not things.IsNull() and things.ShapeType() in (TopAbs_FACE, TopAbs_EDGE)
    return not isinstance(things, list)


def members_of(things: Any) -> list[Any]:
    """Return the faces, then the edges of no face, each once and in OpenCASCADE's order."""
    if isinstance(things, list):
        return [member for thing in things for member in members_of(thing)]
    if isinstance(things, BARE):
        return [things]

    found = [*subshapes(things, TopAbs_FACE), *subshapes(things, TopAbs_EDGE, TopAbs_FACE)]
    return [key.shape for key in dict.fromkeys(map(Same, found))]


def is_point(member: Any) -> bool:
    """Tell whether a member is the edge that stands for a pole, which has no curve in space."""
    if isinstance(member, BARE) or member.ShapeType() != TopAbs_EDGE:
        return False
    return bool(BRep_Tool.Degenerated_s(member))
