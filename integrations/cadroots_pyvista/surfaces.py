"""Ray casts surfaces from the camera, coarsely while it moves."""

from collections.abc import Sequence
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import pyvista as pv

import cadroots as cr
from cadroots_pyvista.glass import Glass
from cadroots_pyvista.group import Group
from cadroots_pyvista.scene import Scene
from cadroots_pyvista.screen import Screen
from cadroots_pyvista.style import SURFACE_COLORS, SWATCH_WIDTH, Stroke
from cadroots_pyvista.view import Floats, View

COARSE_PIXELS = 40_000
"""Rays per frame while the camera moves: few enough to keep up with the mouse."""

BACK_COLOR = (0.96, 0.72, 0.34)
"""The side of an implicit surface on which lhs - rhs is negative."""

SETTLE_MILLISECONDS = 250
"""The mouse wheel has no end of its motion. This long after its last step, it counts as still."""


class _Opaque(NamedTuple):
    """A member, with its RGB from 0 to 1 and the box at which it ends if it is endless."""

    group: Group
    member: Any
    color: Floats
    box: Floats


class SurfaceLayer:
    """All ray-cast geometry of a scene. What is opaque shares a picture, and so its shadows."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._opaque: list[_Opaque] = []
        self._target_for: tuple[Any, ...] = ()
        self._target: list[Any] = []
        self._cast_for: WeakKeyDictionary[Any, tuple[View, bool]] = WeakKeyDictionary()
        self._timer: int | None = None
        with scene.adding(scene.base):
            self._screen = Screen(scene, translucent=False)
            scene.followers.append(self._follow)
        if scene.interactor is not None:
            for event in ("MouseWheelForwardEvent", "MouseWheelBackwardEvent"):
                scene.interactor.AddObserver(event, self._wheel_turned, 1.0)
            scene.interactor.AddObserver("TimerEvent", self._wheel_rested)

    def add(
        self, members: list[Any], label: str | None, box: Floats, own: Sequence[str | None]
    ) -> list[str]:
        """Add members that lie in a (2, 3) box, and return their colours.

        Those without a colour of their `own` share one if they have a label, or are the many faces
        of a part.
        """
        scene, look = self._scene, self._scene.group.look
        if isinstance(members[0], cr.Surface) and len(members) > len(SURFACE_COLORS):
            label = label or f"{len(members)} surfaces"
        shared = None if label is None else scene.next_color(SURFACE_COLORS)
        colors = [look.color or x or shared or scene.next_color(SURFACE_COLORS) for x in own]
        if label is not None or len(members) == 1:
            name = label or getattr(members[0], "name", None) or _noun(members[0])
            scene.header.add(str(name), Stroke(colors[0], SWATCH_WIDTH))
        scene.reserve(box)
        rgb = np.array([pv.Color(color).float_rgb for color in colors])
        if look.opacity < 1:
            glass = Glass(scene, members, rgb, box)
            scene.followers.append(lambda view: self._follow_glass(glass, view))
        else:
            self._opaque += [_Opaque(scene.group, *x, box) for x in zip(members, rgb, strict=True)]
        return colors

    def _moving(self) -> bool:
        interactor = self._scene.interactor
        if interactor is None:
            return False
        # VTK asks for a higher frame rate for as long as a mouse button moves the camera.
        rate = interactor.GetRenderWindow().GetDesiredUpdateRate()
        return self._timer is not None or rate >= interactor.GetDesiredUpdateRate()

    def _wheel_turned(self, interactor: Any, event: str) -> None:
        if self._timer is not None:
            interactor.DestroyTimer(self._timer)
        self._timer = interactor.CreateOneShotTimer(SETTLE_MILLISECONDS) or None

    def _wheel_rested(self, interactor: Any, event: str) -> None:
        if self._timer is not None:
            self._timer = None
            interactor.Render()

    def _size_to_cast(self, picture: object, view: View) -> tuple[int, int] | None:
        """Return the size at which a picture is due to be cast anew, or None if it is not."""
        coarse = self._moving()
        if self._cast_for.get(picture) in ((view, False), (view, coarse)):
            return None
        self._cast_for[picture] = view, coarse
        width, height = view.size
        shrink = max(np.sqrt(width * height / COARSE_PIXELS), 1) if coarse else 1
        return max(round(width / shrink), 1), max(round(height / shrink), 1)

    def _follow_glass(self, glass: Glass, view: View) -> None:
        if size := self._size_to_cast(glass, view):
            glass.cast(view, size)
        for screen in glass.screens:
            screen.follow(view)

    def _follow(self, view: View) -> None:
        self._opaque = [x for x in self._opaque if x.group in self._scene.groups]
        shown = [x for x in self._opaque if x.group.visible]
        if self._target_for != (wanted := (view.scale, [(x.group, id(x.member)) for x in shown])):
            matrix, scaled = np.diag([*view.scale, 1]), view.scale != (1, 1, 1)
            members = [x.member.transformed(matrix) if scaled else x.member for x in shown]
            self._target_for, self._target = wanted, cr.adapt(members)
            self._cast_for.pop(self, None)
        if size := self._size_to_cast(self, view):
            self._cast(shown, view, size)
        self._screen.follow(view)

    def _cast(self, shown: list[_Opaque], view: View, size: tuple[int, int]) -> None:
        if not shown:
            self._screen.show(np.zeros((1, 1, 4), np.uint8), np.ones((1, 1)), view)
            return
        fine = not self._moving()
        picture = cr.render(
            self._target,
            size=size,
            camera=view.camera,
            bounds={i: np.sort(x.box * view.scale, axis=0) for i, x in enumerate(shown)},
            colors=[x.color for x in shown],
            back_colors=[
                BACK_COLOR if type(x.member) is cr.Implicit and not x.group.look.color else x.color
                for x in shown
            ],
            background=(0, 0, 0, 0),
            shadows=fine,
            antialias=fine,
            occlusion=fine,
        )
        # A partly covered pixel whose centre misses takes the depth of its nearest neighbour.
        depth = np.pad(picture.depth, 1, constant_values=np.inf)
        beside = [depth[:-2, 1:-1], depth[2:, 1:-1], depth[1:-1, :-2], depth[1:-1, 2:]]
        depth = np.where(np.isinf(picture.depth), np.minimum.reduce(beside), picture.depth)
        self._screen.show(picture.image, depth, view)


def _noun(member: Any) -> str:
    return member.kind if isinstance(member, cr.Solid) else type(member).__name__.lower()
