"""What all geometry has in common."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

Prepared = TypeVar("Prepared")


class Geometry:
    """Base of everything that queries take without an adapter. Instances never change."""

    __slots__ = ()


class Labelled(Geometry):
    """Geometry that carries the labels it had in a drawing."""

    __slots__ = ("_layer", "_name")
    _layer: str | None
    _name: str | None

    @property
    def layer(self) -> str | None:
        """The layer that it was read from."""
        return self._layer

    @property
    def name(self) -> str | None:
        """The handle or id that it had in its file."""
        return self._name


class Looped:
    """Base of `Region`, by which lower layers know one. It iterates over its loops' curves."""


class GeometrySequence(Sequence[Any]):
    """Members of one class that never change, so that queries need not look at each."""

    member_type: type


class PreparedForms(dict[Any, Any]):
    """What queries have made of a target, by the function that made it. Pickles leave it out."""

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), ()


class Members(list[Any]):
    """The members of a collection, as `adapt` returns them. None holds a place.

    It is a list that callers may change, so its prepared forms belong to a snapshot.
    """

    def __init__(self, members: Iterable[Any] = (), like: "Members | None" = None) -> None:
        super().__init__(members)
        self._snapshot: list[Any] = list(self) if like is None else like._snapshot
        self._forms: PreparedForms = PreparedForms() if like is None else like._forms

    def is_unchanged(self) -> bool:
        """Tell whether it still holds the members that it was made with."""
        try:
            return self == self._snapshot
        except ValueError:  # an array has been put in
            return False


def prepared(target: Any, make: Callable[[Any], Prepared]) -> Prepared:
    """Return `make(target)`, which is kept with the target so that it is made once.

    A collection gives `make` its `_snapshot`. Then nothing that it keeps refers back to it, and all
    is freed as soon as it is.
    """
    if type(target) is list:
        return make(target)
    forms = getattr(target, "_forms", None)
    if forms is None:
        forms = target._forms = PreparedForms()
    if make not in forms:
        forms.setdefault(make, make(getattr(target, "_snapshot", target)))
    return forms[make]
