"""Actors that behave under PyVista's shadows and exporters."""

from collections.abc import Callable
from typing import Any

import pyvista as pv
from vtkmodules.vtkFiltersSources import vtkProgrammableSource
from vtkmodules.vtkRenderingCore import vtkPolyDataMapper, vtkProp3DFollower

Casting = Callable[[], bool]
"""Tells whether VTK is drawing from a light, to find its shadows."""

# VTK's shadows add their code at this tag, and that compiles only for lit surfaces.
_LIGHTING = "//VTK::Light::Impl"
_UNLIT = """
if (casting == 1) discard;
gl_FragData[0] = vec4(ambientColor + diffuseColor, opacity);
"""
_ONLY_SHADOW = f"if (casting == 0) discard;\n{_LIGHTING}"


def new_actor(mesh: pv.PolyData) -> Any:
    """Return an actor in one colour."""
    mapper = vtkPolyDataMapper()
    mapper.SetInputData(mesh)
    mapper.ScalarVisibilityOff()
    # The GPU has single precision, so it must get coordinates relative to the mesh.
    mapper.SetVBOShiftScaleMethod(vtkPolyDataMapper.ALWAYS_AUTO_SHIFT_SCALE)
    return pv.Actor(mapper=mapper)


def unlight(actor: Any, casting: Casting) -> None:
    """Draw an actor in its plain colours. It neither casts nor receives VTK's shadows."""
    actor.prop.lighting = False
    _replace_lighting(actor, _UNLIT, casting)


def _replace_lighting(actor: Any, code: str, casting: Casting) -> None:
    shaders = actor.GetShaderProperty()
    shaders.AddFragmentShaderReplacement(_LIGHTING, True, code, False)
    uniforms = shaders.GetFragmentCustomUniforms()
    uniforms.SetUniformi("casting", 0)
    actor.GetMapper().AddObserver(
        "StartEvent", lambda *_: uniforms.SetUniformi("casting", casting())
    )


def undrawn(mesh: pv.PolyData) -> Any:
    """Return an actor that counts as visible, but leaves no pixel."""
    actor = new_actor(mesh)
    actor.GetShaderProperty().AddFragmentShaderReplacement(_LIGHTING, True, "discard;", False)
    return actor


def unexported(actor: Any) -> Any:
    """Return a prop that draws an actor and has its bounds, but that exporters pass over."""
    prop = vtkProp3DFollower()
    prop.SetProp3D(actor)
    return prop


def stand_in(make: Callable[[], pv.PolyData], casting: Casting | None) -> Any:
    """Return an actor that is never seen, and whose mesh is made when an exporter asks for it.

    Exporters update the source of each mapper, while drawing with a static mapper does not. Given
    `casting`, the mesh is also made for VTK's shadows, and casts one.
    """
    source = vtkProgrammableSource()
    output = source.GetPolyDataOutput()
    source.SetExecuteMethod(lambda: output.ShallowCopy(make()))
    actor = undrawn(pv.PolyData())
    actor.UseBoundsOff()
    mapper = actor.GetMapper()
    mapper.SetInputConnection(source.GetOutputPort())
    mapper.StaticOn()
    if casting is not None:
        _replace_lighting(actor, _ONLY_SHADOW, casting)
        mapper.AddObserver("StartEvent", lambda *_: casting() and source.Update())
    return actor
