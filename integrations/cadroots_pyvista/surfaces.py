"""Ray casts surfaces from the camera, and composes the picture by depth with other actors."""

from typing import Any

import numpy as np
import pyvista as pv
from vtkmodules.vtkRenderingCore import vtkTexture

import cadroots as cr
from cadroots_pyvista.scene import Scene
from cadroots_pyvista.style import SURFACE_COLORS, Stroke
from cadroots_pyvista.view import Floats, View, box_around

COARSE_PIXELS = 40_000
"""Rays per frame while the camera moves: few enough to keep up with the mouse."""

SETTLE_MILLISECONDS = 250
"""The mouse wheel has no end of its motion. This long after its last step, it counts as still."""

# The quad fills the viewport whatever the camera, and each fragment takes its colour and its depth
# from the two textures. So OpenGL's own depth test does the composing.
_PLACE = "gl_Position = vec4(2.0 * (tcoord - tile.xy) / (tile.zw - tile.xy) - 1.0, 0.0, 1.0);"
_COLOR = """
gl_FragData[0] = texture(rayColor, tcoordVCVSOutput);
if (gl_FragData[0].a == 0.0) discard;
vec3 depthBytes = round(255.0 * texture(rayDepth, tcoordVCVSOutput).rgb);
gl_FragDepth = dot(depthBytes, vec3(65536.0, 256.0, 1.0)) / 16777215.0;
"""


class SurfaceLayer:
    """All ray-cast geometry of a scene, in one picture, so that each shadows the others."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._members: list[Any] = []
        self._colors: list[tuple[int, int, int]] = []
        self._cast_for: tuple[View, bool] | None = None
        self._clipping: tuple[float, float] | None = None
        self._box: Floats | None = None
        self._depth = np.empty((0, 0))
        self._timer: int | None = None

        quad = pv.Plane(i_resolution=1, j_resolution=1)
        self._actor = actor = scene.add(quad, "white")
        self._textures = {"rayColor": vtkTexture(), "rayDepth": vtkTexture()}
        for name, texture in self._textures.items():
            texture.SetColorModeToDirectScalars()
            texture.RepeatOff()
            _upload(texture, np.zeros((2, 2, 4), np.uint8))
            actor.prop.SetTexture(name, texture)
        shaders = actor.GetShaderProperty()
        shaders.AddVertexShaderReplacement(
            "//VTK::Picking::Impl", True, f"//VTK::Picking::Impl\n{_PLACE}", False
        )
        shaders.AddFragmentShaderReplacement("//VTK::Depth::Impl", True, "", False)
        shaders.AddFragmentShaderReplacement("//VTK::TCoord::Impl", True, _COLOR, False)
        actor.ForceOpaqueOn()
        actor.PickableOff()
        actor.UseBoundsOff()
        scene.followers.append(self._follow)
        if scene.interactor is not None:
            for event in ("MouseWheelForwardEvent", "MouseWheelBackwardEvent"):
                scene.interactor.AddObserver(event, self._wheel_turned, 1.0)
            scene.interactor.AddObserver("TimerEvent", self._wheel_rested)

    def add(self, members: list[Any], label: str | None, box: Floats) -> None:
        """Add members that lie in a (2, 3) box: in one colour if they have a label."""
        shared = None if label is None else self._scene.next_color(SURFACE_COLORS)
        colors = [shared or self._scene.next_color(SURFACE_COLORS) for _ in members]
        if label is not None or len(members) == 1:
            name = label or getattr(members[0], "name", None) or _noun(members[0])
            self._scene.header.add(str(name), Stroke(colors[0], 12))
        self._members += members
        self._colors += [pv.Color(color).int_rgb for color in colors]
        self._scene.reserve(box)
        self._box = box if self._box is None else box_around([*self._box, *box])
        self._cast_for = None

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

    def _follow(self, view: View) -> None:
        renderer = self._scene.renderer
        if self._cast_for not in ((view, False), (view, self._moving())):
            self._cast(view, self._moving())
        clipping = renderer.GetActiveCamera().GetClippingRange()
        if clipping != self._clipping:
            self._clipping = clipping
            _upload(self._textures["rayDepth"], _depth_bytes(self._depth, view, *clipping))
        tile = renderer.GetRenderWindow().GetTileViewport()  # all of it, except when magnified
        self._actor.GetShaderProperty().GetVertexCustomUniforms().SetUniform4f("tile", tile)
        # Drawn last, its soft edges blend with all that is behind them.
        if renderer.GetViewProps().GetLastProp() is not self._actor:
            renderer.RemoveViewProp(self._actor)
            renderer.AddViewProp(self._actor)

    def _cast(self, view: View, coarse: bool) -> None:
        width, height = view.size
        shrink = max(np.sqrt(width * height / COARSE_PIXELS), 1) if coarse else 1
        picture = cr.render(
            self._members,
            size=(max(round(width / shrink), 1), max(round(height / shrink), 1)),
            camera=view.camera,
            bounds=self._box,
            colors=self._colors,
            background=(0, 0, 0, 0),
            shadows=not coarse,
            antialias=not coarse,
        )
        _upload(self._textures["rayColor"], picture.image)
        # A partly covered pixel whose centre misses takes the depth of its nearest neighbour.
        depth = np.pad(picture.depth, 1, constant_values=np.inf)
        beside = [depth[:-2, 1:-1], depth[2:, 1:-1], depth[1:-1, :-2], depth[1:-1, 2:]]
        self._depth = np.where(np.isinf(picture.depth), np.minimum.reduce(beside), picture.depth)
        self._cast_for, self._clipping = (view, coarse), None
        # VTK skips an actor that is out of view, so the quad's own points stay at the focal point.
        quad = self._actor.GetMapper().GetInput()
        quad.SetPoints(pv.vtk_points(view.unproject([(0, 0), (width, 0), (0, height), view.size])))


def _noun(member: Any) -> str:
    return member.kind if isinstance(member, cr.Solid) else type(member).__name__.lower()


def _depth_bytes(depth: Floats, view: View, near: float, far: float) -> np.ndarray:
    """Return OpenGL's 24-bit depth values as (H, W, 3) bytes."""
    depth = np.clip(depth, near, far)
    share = (depth - near) / (far - near) * (1 if view.parallel else far / depth)
    levels = np.minimum(share * (2**24 - 1) + 0.5, 2**24 - 2).astype(np.uint32)
    return (levels[..., None] >> np.array([16, 8, 0], np.uint32)).astype(np.uint8)


def _upload(texture: vtkTexture, pixels: np.ndarray) -> None:
    height, width, channels = pixels.shape
    image = pv.ImageData(dimensions=(width, height, 1))
    image.point_data["pixels"] = pixels[::-1].reshape(-1, channels)
    texture.SetInputData(image)
