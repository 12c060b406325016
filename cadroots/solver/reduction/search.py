"""The search of an exact system with Bernstein tensors, and its use on eliminants."""

import numpy as np

from cadroots.numerics.arrays import Floats, Ints
from cadroots.numerics.boxes import clipped, hull, widths
from cadroots.results.trace import SearchLog
from cadroots.runtime.budget import Budget
from cadroots.solver.clusters import clusters, enclosures
from cadroots.solver.methods import AUTO
from cadroots.solver.reduction.calls import Expanded, Report, passes_per_call, run_passes
from cadroots.solver.reduction.certify import Proof
from cadroots.solver.reduction.engine import Options
from cadroots.solver.reduction.workspace import TensorSystem
from cadroots.solver.search import REFINEMENT
from cadroots.solver.stages import StagedSearch

_ELIMINANT_BOXES = 2000
"""The budget for the roots of an eliminant. What it leaves is kept, as wider slabs."""


class EliminatingSearch(StagedSearch[Expanded]):
    """A search that uses resultants where its boxes crowd. Tensors find their roots."""

    def eliminate(self) -> None:
        """Cut all that is waiting down to slabs, where that is possible."""
        self._remove(self._cut_to_slabs, 1)

    def _cut_to_slabs(self, boxes: Floats) -> bool:
        """Queue the thin parts of a group that hold its roots, by elimination along its length."""
        around = hull(boxes)
        axis = int(widths(around).argmax())
        if len(around) == 1 or (single := self.system.eliminated(axis)) is None:
            return False
        line, length = around[axis : axis + 1], float(widths(around)[axis])
        tol, log = min(self.tol, length) * REFINEMENT, SearchLog(Budget(_ELIMINANT_BOXES))
        search = TensorSearch(single, line, tol, AUTO, log, self.schedule)
        search.run(_ELIMINANT_BOXES)
        proved = enclosures(search.proofs, 1)
        parts = np.concatenate(
            [
                proved,
                *search.small,
                *search.multiple_roots,
                *search.uncovered_curves,
                *search.waiting,
            ]
        )
        parts = clipped(np.nextafter(parts, (-np.inf, np.inf)), line)  # none is a point
        ranges = [hull(parts[members])[0] for members in clusters(parts)]
        if sum(map(widths, ranges)) >= length / 2:
            return False
        for ends in ranges:
            slab = around.copy()
            slab[axis] = ends
            self._queue(slab)
        return True


class TensorSearch(EliminatingSearch[TensorSystem]):
    """Runs the reduction kernel."""

    def _start(self, box: Floats) -> tuple[TensorSystem, int]:
        tensors = self._expand(box)
        self.rank = tensors.equations
        return tensors, passes_per_call(tensors)

    def _expand(self, box: Floats) -> TensorSystem:
        return self.system.tensors(box)

    def _passes(
        self, form: TensorSystem, boxes: Floats, levels: Ints, options: Options, quota: int
    ) -> Report:
        return run_passes(form, boxes, levels, options, quota, self.log.tracing)

    def prove(self, box: Floats) -> Proof | None:
        """Expand around the box, and make the Krawczyk test."""
        return self.system.prove(box)

    def allows(self, box: Floats) -> bool | None:
        """Read the signs of the exact Bernstein coefficients."""
        return self.system.allows(box)
