"""Rays against a formula: packets take the plain crossings, and the careful search the rest."""

import numpy as np

from cadroots.geometry.base import prepared
from cadroots.geometry.implicit.shape import Implicit
from cadroots.numerics.arrays import Floats
from cadroots.queries.raycast.batch import Found, Rays, joined
from cadroots.queries.raycast.formula.careful import CarefulSurface
from cadroots.queries.raycast.formula.packets import (
    PACKET_STEPS,
    LaneHits,
    LaneShape,
    cast_formula_packets,
)
from cadroots.queries.raycast.formula.program import lane_program
from cadroots.runtime.budget import WORK_PER_CALL, Budget
from cadroots.runtime.simd import PACKET_WIDTH

_STEP_WORK = 64
"""Multiplications that one register of one step of a packet is worth."""


class PreparedFormula:
    """A formula in the forms that the two stages take. It is kept while the surface lives."""

    def __init__(self, implicit: Implicit) -> None:
        self.careful = own = CarefulSurface(implicit)
        self.shape = None
        if (program := lane_program(own.tree)) is not None:
            self.shape = LaneShape(program, own.slabs, own.used.astype(float), own.extent, own.size)


class FormulaCaster:
    """Casts chunks of rays at one member of a target."""

    most_hits = 1 << 20  # there is no limit

    def __init__(self, implicit: Implicit, member: int) -> None:
        self.surface = prepared(implicit, PreparedFormula)
        self.member, self.extent = member, self.surface.careful.extent
        self.cost = _STEP_WORK * len(self.surface.careful.tape.code)

    def __call__(self, rays: Rays, clock: Budget) -> Found:
        parts, resume = [], rays.t_min.copy()
        if self.surface.shape is not None:
            parts = self._in_packets(self.surface.shape, rays, resume, clock)
        left = np.flatnonzero(resume < np.inf)
        if len(left) or not parts:
            found = self.surface.careful.cast(
                rays._replace(t_min=resume).take(left), self.member, clock
            )
            parts.append(found._replace(ray=left[found.ray]))
        in_order = len(parts) == 1 and (np.diff(parts[0].ray) >= 0).all()
        return parts[0] if in_order else joined(parts)

    def _in_packets(
        self, shape: LaneShape, rays: Rays, resume: Floats, clock: Budget
    ) -> list[Found]:
        steps = 1 + WORK_PER_CALL // (_STEP_WORK * shape.program.registers)
        room = len(resume) * PACKET_STEPS if rays.all_hits else len(resume)
        room = min(room, PACKET_WIDTH * (steps + PACKET_STEPS))
        parts, done = [], 0
        while done < len(resume):
            clock.check()
            columns = np.empty(room, np.int64), np.empty(room), np.empty((room, 3))
            out = LaneHits(*columns, np.empty(room, bool), resume)
            done, count = cast_formula_packets(shape, rays, done, steps, out)
            ray, t, normals = out.ray[:count], out.t[:count], out.normals[:count]
            parts.append(Found.on(self.member, ray, t, normals, out.certified[:count]))
        return parts
