"""The result of `enclose`."""

from typing import Any, NamedTuple, Self


class _Bounds(NamedTuple):
    lo: float
    hi: float


class Enclosure(_Bounds):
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
        lo: float,
        hi: float,
        sharp: tuple[bool, bool],
        inner: tuple[float, float],
        argmin: dict[str, float],
        argmax: dict[str, float],
    ) -> Self:
        self = super().__new__(cls, lo, hi)
        self.sharp, self.inner, self.argmin, self.argmax = sharp, inner, argmin, argmax
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Enclosure, (*self, self.sharp, self.inner, self.argmin, self.argmax)

    def __repr__(self) -> str:
        return f"Enclosure(lo={self.lo!r}, hi={self.hi!r}, sharp={self.sharp})"
