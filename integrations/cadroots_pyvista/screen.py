"""Shows a ray-cast picture in a renderer, composed by depth with its other actors."""

import numpy as np
import pyvista as pv
from vtkmodules.vtkRenderingCore import vtkTexture

from cadroots_pyvista.actors import new_actor, unexported, unlight
from cadroots_pyvista.scene import Scene
from cadroots_pyvista.view import Floats, View, tile

# The quad fills the viewport whatever the camera, and each fragment takes its colour and its depth
# from the two textures. So OpenGL's own depth test does the composing.
_PLACE = "gl_Position = vec4(2.0 * (tcoord - tile.xy) / (tile.zw - tile.xy) - 1.0, 0.0, 1.0);"
_DEPTH = """
vec3 depthBytes = round(255.0 * texture(rayDepth, tcoordVCVSOutput).rgb);
gl_FragDepth = dot(depthBytes, vec3(65536.0, 256.0, 1.0)) / 16777215.0;
"""
_COLOR = """
gl_FragData[0] = texture(rayColor, tcoordVCVSOutput);
if (gl_FragData[0].a == 0.0) discard;
"""


class Screen:
    """A quad over the whole viewport."""

    def __init__(self, scene: Scene, *, translucent: bool) -> None:
        self._renderer, self._translucent = scene.renderer, translucent
        self._depth = np.ones((2, 2))
        self._clipping: tuple[float, float] | None = None
        self._quad = pv.Plane(i_resolution=1, j_resolution=1)
        self._actor = actor = new_actor(self._quad)
        unlight(actor, scene.casting)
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
        shaders.AddFragmentShaderReplacement("//VTK::Depth::Impl", True, _DEPTH, False)
        shaders.AddFragmentShaderReplacement("//VTK::TCoord::Impl", True, _COLOR, False)
        actor.SetForceOpaque(not translucent)
        actor.SetForceTranslucent(translucent)
        self._prop = scene.place(unexported(actor), pickable=False)
        self._prop.UseBoundsOff()

    def show(self, image: np.ndarray, depth: Floats, view: View) -> None:
        """Take (H, W, 4) colours and (H, W) depths, with row 0 at the top."""
        _upload(self._textures["rayColor"], image)
        self._depth, self._clipping = depth, None
        # VTK skips an actor that is out of view, so the quad's own points stay at the focal point.
        width, height = view.size
        corners = view.unproject([(0, 0), (width, 0), (0, height), view.size])
        self._quad.SetPoints(pv.vtk_points(corners))

    def follow(self, view: View) -> None:
        """Prepare for the next frame."""
        renderer = self._renderer
        clipping = renderer.GetActiveCamera().GetClippingRange()
        if clipping != self._clipping:
            self._clipping = clipping
            _upload(self._textures["rayDepth"], _depth_bytes(self._depth, view, *clipping))
        uniforms = self._actor.GetShaderProperty().GetVertexCustomUniforms()
        uniforms.SetUniform4f("tile", tile(renderer).ravel().tolist())
        # Drawn last, its soft edges blend with all that is behind them.
        if not self._translucent and renderer.GetViewProps().GetLastProp() is not self._prop:
            renderer.RemoveViewProp(self._prop)
            renderer.AddViewProp(self._prop)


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
