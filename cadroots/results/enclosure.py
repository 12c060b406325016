"""The result of `enclose`."""

import math
from collections.abc import Iterable
from typing import Self

from cadroots.results.base import NamedColumns, QueryResult
from cadroots.results.tables import ShownTable


class Enclosure(tuple[float, float], QueryResult):
    """The pair (lo, hi): every value of the function on the domain lies between them.

    sharp: for each of the two, whether it is proved to be the exact extreme, rounded outwards.
    inner: the least and greatest value found. The minimum is in [lo, inner[0]], and the maximum
        in [inner[1], hi].
    argmin, argmax: where those two values are taken, by variable, to the nearest float.
    """

    sharp: tuple[bool, bool]
    inner: tuple[float, float]
    argmin: dict[str, float]
    argmax: dict[str, float]

    def __new__(
        cls,
        bounds: Iterable[float],
        sharp: tuple[bool, bool] = (False, False),
        inner: tuple[float, float] = (math.inf, -math.inf),
        argmin: dict[str, float] | None = None,
        argmax: dict[str, float] | None = None,
    ) -> Self:
        # Code that copies a tuple, such as pickle or dataclasses.asdict, passes only the items.
        lo, hi = bounds
        self = super().__new__(cls, (lo, hi))
        self.sharp, self.inner, self.argmin, self.argmax = sharp, inner, argmin or {}, argmax or {}
        return self

    @property
    def lo(self) -> float:
        """The lower bound."""
        return self[0]

    @property
    def hi(self) -> float:
        """The upper bound."""
        return self[1]

    def _tables(self) -> dict[str, NamedColumns]:
        values = [("lo", self.lo), ("hi", self.hi)]
        for name, pair in ("sharp", self.sharp), ("inner", self.inner):
            values += [(f"{name}_lo", pair[0]), (f"{name}_hi", pair[1])]
        for name, place in ("argmin", self.argmin), ("argmax", self.argmax):
            values += [(f"{name}_{variable}", x) for variable, x in place.items()]
        return {"enclosure": [(name, [value]) for name, value in values]}

    def _shown(self) -> list[str | ShownTable]:
        """For notebooks only: it prints as the tuple that it is."""

        def end(k: int) -> list[object]:
            place = ", ".join(f"{n} = {x:.9g}" for n, x in (self.argmin, self.argmax)[k].items())
            return [
                ("lo", "hi")[k],
                self[k],
                "yes" if self.sharp[k] else "no",
                self.inner[k],
                place,
            ]

        return ["Enclosure", ShownTable(["", "bound", "sharp", "inner", "at"], 2, end)]
