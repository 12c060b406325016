"""The result of casting rays."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cadroots.numerics.arrays import Bools, Floats, Ints
from cadroots.results.tables import numbers, table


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
class RayHits:
    """Where n rays meet a target: k hits, sorted by ray and then by t.

    ray: (k,) int, which ray.
    t: (k,) float.
    points: (k, 3) float, `origin + t * direction`.
    normals: (k, 3) float, of unit length: along the gradient of an implicit surface, out of a
        solid, along du x dv on a spline surface, and to the right of a curve.
    params: (k, 2) float, (u, v) on a spline surface and NaN on other members; (k, 1) for the
        parameter of a curve; (k, 0) if the target holds neither.
    index: (k,) int, which member of the target.
    face: (k,) int, which face of a solid or triangle of a mesh; 0 on other members.
    certified: (k,) bool, true where the hit is a proved simple root.
    first_t: (n,) float, the t of each ray's first hit, inf on a miss.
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

    def __getitem__(self, row: int) -> RayHit:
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

    def __iter__(self) -> Iterator[RayHit]:
        return map(self.__getitem__, range(len(self)))

    def __repr__(self) -> str:
        def cells(row: int) -> list[object]:
            hit = self[row]
            place = numbers(hit.point), numbers(hit.normal)
            return [hit.ray, f"{hit.t:.9g}", *place, hit.index, "yes" if hit.certified else "no"]

        hits, rays = len(self), len(self.first_t)
        title = f"RayHits: {hits} hit{'s' * (hits != 1)} of {rays} ray{'s' * (rays != 1)}"
        header = ["ray", "t", "point", "normal", "index", "certified"]
        return f"{title}\n{table(header, hits, cells)}" if hits else title
