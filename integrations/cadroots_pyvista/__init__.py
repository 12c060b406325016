"""Shows cadroots geometry, results and traces in PyVista."""

from cadroots_pyvista.component import Component
from cadroots_pyvista.convert import to_polydata
from cadroots_pyvista.drag import Editor
from cadroots_pyvista.group import Added
from cadroots_pyvista.opengl import require_opengl
from cadroots_pyvista.plotting import plot

__all__ = ["Added", "Component", "Editor", "plot", "require_opengl", "to_polydata"]
