"""What the writers are given: curves, regions, and what only some formats hold."""

from typing import Any

import cadroots as cr
from cadroots import Curve, InputError


def loops_of(member: Any, form: str) -> list[list[Curve]]:
    """Return the loops of a region, or a curve as the only one of one chain."""
    if isinstance(member, Curve):
        return [[member]]
    if isinstance(member, cr.Region):
        return [list(loop) for loop in member.loops]
    kind = type(member).__name__
    hint = "; save surfaces as .json" if kind == "Surface" else ""
    raise InputError(f"cannot save a {kind} as {form}{hint}")
