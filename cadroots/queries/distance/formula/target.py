"""An `Implicit` whose equation is not polynomial, ready for nearest points."""

import math

import numpy as np

from cadroots.geometry.implicit.shape import Implicit
from cadroots.geometry.tolerance import coordinate_rounding, default_tol
from cadroots.numerics.arrays import Bools, Floats, Records
from cadroots.queries.distance.cell_parts import no_places
from cadroots.queries.distance.formula.cells import CELL_BOX, CELL_CHOICES, CELL_WIDTH, CellRoom
from cadroots.queries.distance.formula.rewriting import with_same_zeros
from cadroots.queries.distance.formula.search import search_cells
from cadroots.queries.distance.members import MOST_EFFORT
from cadroots.ranges.tape import Tape
from cadroots.runtime.budget import WORK_PER_CALL, Budget

_EVALUATIONS = 4  # of the tape, for a typical cell

_CELLS_PER_CALL = 4096
"""In one call: few enough for the interpreter to try it."""

_TOL_SHARE = 15 / 16
"""The rest covers the rounding of the difference between the two bounds."""


class FormulaTarget:
    """A plane curve stands for the cylinder over it, as it does for rays."""

    def __init__(self, implicit: Implicit) -> None:
        assert implicit.bounds is not None
        self._dimension, self._box = implicit.dimension, np.zeros((3, 2))
        self._box[: self._dimension] = implicit.bounds.T
        graph, top = with_same_zeros(implicit._tree, self._box)
        self._tape, self._slabs = Tape(graph, [top], 3), implicit._local_slabs()
        self._size = math.dist(*implicit.bounds)

    def improve(
        self, points: Floats, tol: float, clock: Budget, number: int, out: Records
    ) -> Bools:
        """Improve a `Closest` for each point, as member `number`; tell which are settled."""
        room, d = CellRoom.of(self._tape, self._slabs, self._size), self._dimension
        own, settled = no_places(len(points)), np.zeros(len(points), bool)
        own["distance"] = out["distance"]
        for k, point in enumerate(points * (np.arange(3) < d)):
            rounding = coordinate_rounding(max(abs(point).max(), abs(self._box).max()))
            # The bounds themselves are rounded by about as much as the coordinates.
            wanted = max(default_tol(self._size, rounding) if tol < 0 else tol, rounding)
            settled[k] = self._settle(room, point, wanted * _TOL_SHARE, clock, own[k : k + 1])
        nearer = own["member"] == 0
        out["lower_bound"] = np.minimum(out["lower_bound"], own["lower_bound"])
        out["distance"][nearer], out["member"][nearer] = own["distance"][nearer], number
        places = points[nearer]
        places[:, :d] = own["point"][nearer, :d]
        out["point"][nearer], out["params"][nearer] = places, np.nan
        return settled

    def _settle(
        self, room: CellRoom, point: Floats, tol: float, clock: Budget, out: Records
    ) -> bool:
        work = _EVALUATIONS * self._tape.work
        steps = min(1 + WORK_PER_CALL // work, _CELLS_PER_CALL)
        heap, count = np.zeros((1, CELL_WIDTH)), 1
        heap[0, CELL_BOX:CELL_CHOICES] = self._box.ravel()
        for _ in range(1 + MOST_EFFORT // (steps * work)):
            if clock.exhausted() or not count:
                break
            if len(heap) <= count + steps:
                heap, kept = np.empty((2 * count + steps, CELL_WIDTH)), heap[:count]
                heap[:count] = kept
            count = search_cells(room, heap, count, point, tol, steps, out)
        out["lower_bound"] = np.minimum(out["lower_bound"], out["distance"])
        if count:
            out["lower_bound"] = 0.0
        return not count
