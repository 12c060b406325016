"""What one call has put into a scene, so that it can be hidden or taken out again."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from cadroots_pyvista.options import Look
from cadroots_pyvista.overlay import Painter
from cadroots_pyvista.style import Marker, Stroke
from cadroots_pyvista.view import Floats, View


@dataclass(eq=False)
class Group:
    """Parts of a scene that share a look, and come and go together.

    colors: the colour that a layer chose for each actor, before the look and the theme.
    followers: called with the view before each frame, to adapt actors to it.
    painters: called with a canvas when the view has changed.
    lines: for each layer, the two ends in turn of the segments that labels should not hide.
    entries, note: for the header, which lists the entries if `legend`.
    """

    look: Look = field(default_factory=Look)
    legend: bool = True
    visible: bool = True
    actors: list[Any] = field(default_factory=list)
    colors: dict[Any, str] = field(default_factory=dict)
    followers: list[Callable[[View], None]] = field(default_factory=list)
    painters: list[Painter] = field(default_factory=list)
    lines: dict[object, Floats] = field(default_factory=dict)
    entries: dict[str, Marker | Stroke] = field(default_factory=dict)
    note: str = ""


class Added:
    """What one call of `plotter.cadroots.add` has drawn. Changes show in the next frame.

    Iterating gives its actors, so `plotter.remove_actor` takes it too.
    """

    def __init__(self, groups: Sequence[Group], discard: Callable[[Group], None]) -> None:
        self._groups, self._discard = groups, discard

    @property
    def visibility(self) -> bool:
        """Whether it is shown, with its markers, shadows and entries in the legend. Settable."""
        return any(group.visible for group in self._groups)

    @visibility.setter
    def visibility(self, visible: bool) -> None:
        for group in self._groups:
            group.visible = bool(visible)
        for actor in self:
            actor.SetVisibility(bool(visible))

    def hide(self) -> None:
        """Set `visibility` to False."""
        self.visibility = False

    def show(self) -> None:
        """Set `visibility` to True."""
        self.visibility = True

    def remove(self) -> None:
        """Take it out of the plotter for good."""
        for group in self._groups:
            self._discard(group)
        self._groups = ()

    def __iter__(self) -> Iterator[Any]:
        return iter([actor for group in self._groups for actor in group.actors])
