"""The result of casting rays."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from cadroots.numerics.arrays import Bools, Floats, Ints
from cadroots.results.base import NamedColumns, RowResult, spread
from cadroots.results.tables import ShownTable, numbers


class RayHit(NamedTuple):
    """One row of `RayHits`."""

    ray: int
    t: float
    point: Floats
    normal: Floats
    params: Floats
    index: int  # type: ignore[assignment]
    face: int
    certified: bool


@dataclass(frozen=True, eq=False, repr=False)
class RayHits(RowResult[RayHit]):
    """Where n rays meet a target: k hits, sorted by ray and then by t.

    ray: (k,) int, which ray.
    t: (k,) float.
    points: (k, 3) float, `origin + t * direction`.
    normals: (k, 3) float, of unit length: along the gradient of an implicit surface, out of a
        solid, along du x dv on a spline surface, and to the right of a curve.
    params: (k, 2) float, (u, v) on a spline surface and NaN on other members; (k, 1) for the
        parameter of a curve; (k, 0) if the target holds neither.
    index: (k,) int, which member of the target.
    face: (k,) int, which face of a solid, operand of a composite or triangle of a mesh; else 0.
    certified: (k,) bool, true where the hit is a proved simple root.
    first_t: (n,) float, the t of each ray's first hit, inf on a miss. In a selection of rows,
        only those hits count.
    origins, directions: (n, 3), read-only views of the arguments.
    unvisited: the rays that were not cast, for which `first_t` is NaN. There are none, except in
        the `partial` of a `BudgetExceeded`.
    """

    ray: Ints
    t: Floats
    points: Floats
    normals: Floats
    params: Floats
    index: Ints
    face: Ints
    certified: Bools
    first_t: Floats
    origins: NDArray[Any]
    directions: NDArray[Any]
    unvisited: Ints = field(default_factory=lambda: np.empty(0, np.int64))

    def __len__(self) -> int:
        return len(self.t)

    def _row(self, row: int) -> RayHit:
        return RayHit(
            int(self.ray[row]),
            float(self.t[row]),
            self.points[row],
            self.normals[row],
            self.params[row],
            int(self.index[row]),
            int(self.face[row]),
            bool(self.certified[row]),
        )

    def _with_rows(self, rows: Ints) -> Self:
        taken = self._taken(rows, "ray t points normals params index face certified")
        first_t = np.full(len(self.first_t), np.inf)
        np.minimum.at(first_t, taken["ray"], taken["t"])
        first_t[self.unvisited] = np.nan
        return replace(self, first_t=first_t, **taken)

    def _tables(self) -> dict[str, NamedColumns]:
        columns: NamedColumns = [
            ("ray", self.ray),
            ("t", self.t),
            *spread("{}", self.points, "xyz"),
        ]
        columns += spread("normal_{}", self.normals, "xyz") + spread("param_{}", self.params)
        columns += [("index", self.index), ("face", self.face), ("certified", self.certified)]
        return {"hits": columns}

    def _shown(self) -> list[str | ShownTable]:
        def cells(row: int) -> list[object]:
            hit = self[row]
            place = numbers(hit.point), numbers(hit.normal)
            return [hit.ray, f"{hit.t:.9g}", *place, hit.index, "yes" if hit.certified else "no"]

        hits, rays = len(self), len(self.first_t)
        title = f"RayHits: {hits} hit{'s' * (hits != 1)} of {rays} ray{'s' * (rays != 1)}"
        header = ["ray", "t", "point", "normal", "index", "certified"]
        return [title, ShownTable(header, hits, cells)]
