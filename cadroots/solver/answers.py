"""What a solver hands back: its answers, one for each root, in order."""

from dataclasses import dataclass, field, replace

import numpy as np

from cadroots.numerics.arrays import Bools, Floats, Ints
from cadroots.numerics.boxes import centres, overlapping_runs
from cadroots.results.trace import SearchLog


@dataclass(frozen=True, eq=False)
class Outcome:
    """`boxes` and `unvisited` together cover every root.

    boxes: (k, n, 2) float.
    points: (k, n) float, the best guess of a root in each box.
    proved: (k,) bool, whether the box holds exactly one root.
    unvisited: (u, n, 2) float, what the budget left unsearched.
    log: the counts of the search, and its trace if that was asked for.
    covering: (k,) bool, whether the box is one of many along a curve or surface of solutions.
        Empty if the solver does not tell.
    """

    boxes: Floats
    points: Floats
    proved: Bools
    unvisited: Floats
    log: SearchLog
    covering: Bools = field(default_factory=lambda: np.empty(0, bool))

    def only(self, keep: Bools) -> "Outcome":
        """Return some of the answers."""
        return replace(
            self,
            boxes=self.boxes[keep],
            points=self.points[keep],
            proved=self.proved[keep],
            covering=self.covering[keep],
        )


def _in_order(boxes: Floats, points: Floats) -> Ints:
    """Sort (k, n, 2) boxes axis by axis, with intervals that overlap counting as equal."""
    ranks = np.zeros((boxes.shape[1], len(boxes)), np.int64)
    for axis, row in enumerate(ranks if len(boxes) > 1 else ()):
        runs = overlapping_runs(boxes[:, axis])
        row[np.concatenate(runs)] = np.arange(len(runs)).repeat(list(map(len, runs)))
        if len(runs) == len(boxes):  # no ties are left for later axes to break
            break
    return np.lexsort([points[:, 0], *ranks[::-1]])


class Answers:
    """Isolated answers, coverings and unvisited boxes in n unknowns."""

    def __init__(self, n: int) -> None:
        self._none = np.empty((0, n, 2))
        self.unvisited: list[Floats] = []
        self._isolated: list[tuple[Floats, Floats, bool]] = []
        self._coverings: list[Floats] = []

    def add(self, box: Floats, point: Floats, proved: bool) -> None:
        """Add one root, or one place that may hold roots."""
        self._isolated.append((box, point, proved))

    def add_covering(self, boxes: Floats) -> None:
        """Add boxes along a curve or surface of solutions."""
        self._coverings.append(boxes)

    def outcome(self, log: SearchLog) -> Outcome:
        """Return the isolated answers and then the coverings, each sorted axis by axis.

        Coordinates whose boxes overlap count as equal, so that rounding does not decide the order.
        """
        boxes, points, proved = self._none, self._none[:, :, 0], np.empty(0, bool)
        if self._isolated:
            boxes, points, proved = map(np.array, zip(*self._isolated, strict=True))
            order = _in_order(boxes, points)
            points = points.clip(boxes[:, :, 0], boxes[:, :, 1]) + 0.0
            boxes, points, proved = boxes[order], points[order], proved[order]
        count = len(boxes)
        if self._coverings:
            cover = np.concatenate(self._coverings)
            cover = cover[np.lexsort(centres(cover).T[::-1])]
            boxes, points = np.concatenate([boxes, cover]), np.concatenate([points, centres(cover)])
            proved = np.concatenate([proved, np.zeros(len(cover), bool)])
        unvisited = np.concatenate([self._none, *self.unvisited])
        covering = np.arange(len(boxes)) >= count
        return Outcome(boxes, points, proved, unvisited, log, covering)
