"""Turns faces, edges and bare geometry into members, and keeps account of what was not exact."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from OCP.BRep import BRep_Tool
from OCP.Geom import Geom_Surface
from OCP.TopAbs import TopAbs_REVERSED
from OCP.TopLoc import TopLoc_Location
from OCP.TopoDS import TopoDS_Face

import cadroots as cr
from cadroots_occ.curves import curve_net
from cadroots_occ.faces import TrimmedSheet, trimmed_face, whole_surface
from cadroots_occ.splines import Floats, Net, Warp
from cadroots_occ.topology import BARE, Same, downcast, is_point, members_of

LISTED = 10
"""A warning names at most this many members, and counts the rest."""


class Converter:
    """Converts members. A face that an assembly places many times is worked out once."""

    def __init__(self) -> None:
        self._faces: dict[Same, TrimmedSheet] = {}
        self._errors: dict[str, float] = {}
        self.left_out: list[str] = []

    def convert(self, member: Any, name: str | None, layer: str | None = None) -> Any:
        """Return a `Surface` or a `Curve`, or raise `InputError`."""
        (member,) = members_of(member)
        made: cr.Surface | cr.Curve
        with as_input_error():
            if _is_surface(member):
                form, matrix, flipped = self.unplaced(member)
                made, error = form.placed(matrix, flipped, layer=layer, name=name), form.sheet.error
            else:
                net, error = _edge_net(member)
                made = net.curve(layer=layer, name=name)
        if error:
            self._errors[name or f"the {_noun(member)}"] = error
        return made

    def convert_all(self, members: Sequence[Any], layers: Sequence[Any] = ()) -> list[Any]:
        """Return the members, named by position, with None for each that is left out."""
        made = []
        for index, member in enumerate(members):
            name, layer = f"{_noun(member)} {index}", layers[index] if layers else None
            try:
                made.append(None if is_point(member) else self.convert(member, name, layer))
            except cr.InputError as error:
                self.left_out.append(f"{name} ({error})")
                made.append(None)
        return made

    def notes(self) -> Iterator[str]:
        """Yield a sentence on what was left out, and one on what was approximated."""
        if self.left_out:
            yield f"left out {_listing(self.left_out)}"
        if self._errors:
            worst = sorted(self._errors.items(), key=lambda item: -item[1])
            errors = _listing([f"{name} within {error:.2g}" for name, error in worst])
            yield f"approximated what has no exact NURBS form: {errors}"

    def unplaced(self, member: Any) -> tuple[TrimmedSheet, Floats, bool]:
        """Return a face or a surface, its placement, and whether its normal must be turned."""
        if isinstance(member, Geom_Surface):
            return whole_surface(member), np.eye(3, 4), False
        key = Same(downcast(member.Located(TopLoc_Location())))
        if key not in self._faces:
            self._faces[key] = trimmed_face(key.shape)
        placement = member.Location().Transformation()
        matrix = np.array([[placement.Value(i, j) for j in range(1, 5)] for i in range(1, 4)])
        flipped = (member.Orientation() == TopAbs_REVERSED) != placement.IsNegative()
        return self._faces[key], matrix, flipped


def own_params(member: Any, params: Floats) -> Floats:
    """Return OpenCASCADE's parameters for those of what a member is converted to."""
    with as_input_error():
        if not _is_surface(member):
            return _angle(_edge_net(member)[0].warp, params)
        if params.shape[-1:] != (2,):
            raise cr.InputError(f"params on a face must have shape (..., 2), got {params.shape}")
        form, _, flipped = Converter().unplaced(member)
    u, v = np.moveaxis(params, -1, 0)
    along_u, along_v = form.sheet.warps
    return np.stack([_angle(along_u, -u if flipped else u), _angle(along_v, v)], axis=-1)


def _angle(warp: Warp | None, params: Floats) -> Floats:
    return params if warp is None else warp.to_angle(params)


def _is_surface(member: Any) -> bool:
    return isinstance(member, TopoDS_Face | Geom_Surface)


def _noun(member: Any) -> str:
    return "face" if _is_surface(member) else "edge"


def _edge_net(member: Any) -> tuple[Net, float]:
    if isinstance(member, BARE):
        return curve_net(member, member.FirstParameter(), member.LastParameter())
    curve = BRep_Tool.Curve_s(member, 0.0, 0.0)
    if curve is None:
        raise cr.InputError("the edge has no curve in space")
    return curve_net(curve, *BRep_Tool.Range_s(member))


@contextmanager
def as_input_error() -> Iterator[None]:
    """OCP's exceptions have no common base, so they are told by their module."""
    try:
        yield
    except Exception as error:
        if not type(error).__module__.startswith("OCP"):
            raise
        raise cr.InputError(f"OpenCASCADE cannot evaluate it: {error!r}") from None


def _listing(entries: list[str]) -> str:
    more = len(entries) - LISTED
    return ", ".join(entries[:LISTED]) + (f" and {more} more" if more > 0 else "")
