"""A geomdl visualisation back end, so that `curve.render()` opens in PyVista."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from geomdl import elements, vis

import cadroots as cr

__all__ = ["VisConfig", "VisPyVista"]

MAX_INCHES = 50
"""geomdl's back ends differ in the unit of `figure_size`. No window is this few pixels across."""


class VisConfig(vis.VisConfigAbstract):
    """What to draw, under the names that geomdl's own back ends use.

    figure_size: in pixels; or, up to `MAX_INCHES`, in inches of `figure_dpi` pixels.
    labels, axes_equal, trim_size, debug, use_renderer: accepted, so that code written for those
        back ends runs, but without effect.
    """

    def __init__(
        self,
        *,
        ctrlpts: bool = True,
        evalpts: bool = True,
        bbox: bool = False,
        trims: bool = True,
        legend: bool = True,
        figure_size: Sequence[float] = (1000, 750),
        figure_dpi: float = 96,
        axes: bool = True,
        alpha: float = 1.0,
        line_width: float | None = None,
        labels: bool = True,
        axes_equal: bool = True,
        trim_size: float | None = None,
        debug: bool = False,
        use_renderer: bool = False,
    ) -> None:
        super().__init__()
        self.ctrlpts, self.evalpts, self.bbox, self.trims = ctrlpts, evalpts, bbox, trims
        self.legend, self.figure_size, self.figure_dpi = legend, figure_size, figure_dpi
        self.axes, self.alpha, self.line_width = axes, alpha, line_width

    def _pixels(self) -> list[int]:
        try:
            width, height = map(float, self.figure_size)
            unit = self.figure_dpi if max(width, height) <= MAX_INCHES else 1
            return [round(width * unit), round(height * unit)]
        except (TypeError, ValueError, OverflowError):
            raise cr.InputError(
                "figure_size must be two numbers and figure_dpi one, got "
                f"{self.figure_size!r} and {self.figure_dpi!r}"
            ) from None


class VisPyVista(vis.VisAbstract):
    """Assign one to the `vis` of a curve, a surface or a container of them.

    geomdl hands a back end only its own samples, so `delta` sets the smoothness. `cadroots.plot`
    draws the exact shape. Keywords are those of `VisConfig`, and override `config`.
    """

    def __init__(self, config: VisConfig | None = None, **options: Any) -> None:
        if not isinstance(config, VisConfig | None):
            raise cr.InputError(f"config must be a cadroots_geomdl.vis.VisConfig, got {config!r}")
        if options or config is None:
            config = VisConfig(**{**(vars(config) if config else {}), **options})
        super().__init__(config)
        self.mconf = ["ctrlpts", "quads"]
        self.mconf = ["evalpts", "triangles"]

    def render(
        self, fig_save_as: str | None = None, display_plot: bool = True, colormap: Any = None
    ) -> None:
        """Save and show the picture; geomdl calls this. A surface's `colormap` goes by height."""
        super().render()
        config = self.vconf
        hidden = {
            "ctrlpts": not config.ctrlpts,
            "evalpts": not config.evalpts,
            "bbox": not config.bbox,
            "trimcurve": not config.trims,
        }
        things = [_thing(plot, colormap) for plot in self._plots if not hidden.get(plot["type"])]
        options: dict[str, Any] = {
            "legend": config.legend,
            "size": config._pixels(),
            "opacity": config.alpha,
            "line_width": config.line_width,
            "axes": None if config.axes else False,
        }
        if fig_save_as is not None:
            cr.plot(things, screenshot=fig_save_as, **options)
        if display_plot:
            cr.plot(things, **options)


def _thing(plot: dict[str, Any], colormaps: Any) -> dict[str, Any]:
    """Return one of geomdl's plots as a named PyVista mesh that carries its colour."""
    import pyvista as pv

    kind, data, color = plot["type"], plot["ptsarr"], plot["color"]
    tessellated = isinstance(data[0][0], elements.Vertex)
    points = np.array([vertex.data for vertex in data[0]] if tessellated else data, dtype=float)
    points = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
    if tessellated:
        rows = {vertex.id: row for row, vertex in enumerate(data[0])}
        faces = [[rows[vertex.id] for vertex in face.vertices] for face in data[1]]
        mesh = pv.PolyData.from_regular_faces(points, faces)
        mesh = mesh.extract_all_edges() if kind == "ctrlpts" else mesh
    elif kind == "bbox":
        mesh = pv.PolyData(points).outline()
    elif kind == "extras":
        mesh, color = pv.PolyData(points), color[0]
    else:
        mesh = pv.lines_from_points(points)
    if kind == "ctrlpts":
        mesh.verts = pv.PolyData(mesh.points).verts
    mesh.field_data["color"] = pv.Color(color).int_rgb
    if tessellated and kind == "evalpts" and colormaps and plot["idx"] < len(colormaps):
        import matplotlib

        heights = matplotlib.colors.Normalize()(points[:, 2])
        colors = matplotlib.colormaps.get_cmap(colormaps[plot["idx"]])(heights, bytes=True)
        mesh.point_data["color"] = colors[:, :3]
    return {plot["name"] or kind: mesh}
