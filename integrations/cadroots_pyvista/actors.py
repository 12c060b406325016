"""Actors that behave under PyVista's shadows and exporters."""

from collections.abc import Callable
from typing import Any

import pyvista as pv
from vtkmodules.vtkCommonCore import vtkWeakReference
from vtkmodules.vtkFiltersSources import vtkProgrammableSource
from vtkmodules.vtkRenderingCore import vtkPolyDataMapper, vtkProp3DFollower
from vtkmodules.vtkRenderingOpenGL2 import vtkOpenGLRenderPass

# VTK's shadow pass adds code at the tag that this replaces. It compiles only for lit surfaces.
_UNLIT = """
if (castingShadows == 1) discard;
gl_FragData[0] = vec4(ambientColor + diffuseColor, opacity);
"""


def new_actor(mesh: pv.PolyData, *, lit: bool = False) -> Any:
    """Return an actor in one colour. Unless `lit`, it neither casts nor receives VTK's shadows."""
    mapper = vtkPolyDataMapper()
    mapper.SetInputData(mesh)
    mapper.ScalarVisibilityOff()
    # The GPU has single precision, so it must get coordinates relative to the mesh.
    mapper.SetVBOShiftScaleMethod(vtkPolyDataMapper.ALWAYS_AUTO_SHIFT_SCALE)
    actor = pv.Actor(mapper=mapper)
    if not lit:
        unlight(actor)
    return actor


def unlight(actor: Any) -> None:
    """Draw an actor in its plain colours."""
    actor.prop.lighting = False
    shaders = actor.GetShaderProperty()
    shaders.AddFragmentShaderReplacement("//VTK::Light::Impl", True, _UNLIT, False)
    uniforms = shaders.GetFragmentCustomUniforms()
    uniforms.SetUniformi("castingShadows", 0)
    owner = vtkWeakReference()  # VTK cannot collect a cycle that passes through an observer
    owner.Set(actor)

    def name_the_pass(*_: Any) -> None:
        keys, key = owner.Get().GetPropertyKeys(), vtkOpenGLRenderPass.RenderPasses()
        passes = [key.Get(keys, i) for i in range(key.Length(keys))] if keys else []
        uniforms.SetUniformi("castingShadows", any(p.IsA("vtkShadowMapBakerPass") for p in passes))

    actor.GetMapper().AddObserver("StartEvent", name_the_pass)


def undrawn(mesh: pv.PolyData) -> Any:
    """Return an actor that counts as visible, but leaves no pixel."""
    actor = new_actor(mesh, lit=True)
    shaders = actor.GetShaderProperty()
    shaders.AddFragmentShaderReplacement("//VTK::Light::Impl", True, "discard;", False)
    return actor


def unexported(actor: Any) -> Any:
    """Return a prop that draws an actor and has its bounds, but that exporters pass over."""
    prop = vtkProp3DFollower()
    prop.SetProp3D(actor)
    return prop


def export_only(make: Callable[[], pv.PolyData]) -> Any:
    """Return an actor that is never drawn, and whose mesh is made when an exporter asks for it.

    Exporters update the source of each mapper, while drawing with a static mapper does not.
    """
    source = vtkProgrammableSource()
    output = source.GetPolyDataOutput()
    source.SetExecuteMethod(lambda: output.ShallowCopy(make()))
    actor = undrawn(pv.PolyData())
    actor.GetMapper().SetInputConnection(source.GetOutputPort())
    actor.GetMapper().StaticOn()
    actor.UseBoundsOff()
    return actor
