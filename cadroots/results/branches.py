"""One connected piece of the intersection of two surfaces."""

from dataclasses import dataclass
from typing import Any

from cadroots.results.tables import numbers


@dataclass(frozen=True, eq=False, repr=False)
class Branch:
    """A curve along which two surfaces meet. It ends only at an edge or a singular point.

    curve: a 3D `Curve`, within `fit_tol` of both surfaces.
    on_a, on_b: the same as a 2D `Curve` in each surface's (u, v), with `curve`'s parameter. None
        on an implicit shape or a solid. It jumps where the branch crosses a seam or a pole.
    closed: it is a loop with no singular point on it.
    kind: "transversal", "tangent", or "coincident" for the outline of a shared area.
    certified: it is proved to be one simple arc or loop.
    index: the two members.
    """

    # Results lie below geometry, so they cannot name `Curve`.
    curve: Any
    on_a: Any
    on_b: Any
    closed: bool
    kind: str
    certified: bool
    index: tuple[int, int]

    def __repr__(self) -> str:
        start, end = self.curve.evaluate(self.curve.domain)
        course = "loop through" if self.closed else f"arc from {numbers(start)} to"
        proof = ", certified" if self.certified else ""
        return f"branch {self.index}: {self.kind} {course} {numbers(end)}{proof}"
