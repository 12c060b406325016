"""Rays through a lens, seen from inside, in a PyVista plotter of your own."""

import numpy as np
import pyvista as pv

import cadroots as cr
from cadroots_pyvista import require_opengl

INDEX, SCREEN = 1.5, 3.2


def refracted(directions, normals, ratio):
    """Snell's law, for unit normals that face the rays."""
    cosines = -(directions * normals).sum(axis=1, keepdims=True)
    return (
        ratio * directions + (ratio * cosines - np.sqrt(1 - ratio**2 * (1 - cosines**2))) * normals
    )


lens = cr.Implicit.sphere((1.9, 0, 0), 2.4) & cr.Implicit.sphere((-1.9, 0, 0), 2.4)
screen = pv.Plane(center=(SCREEN, 0, 0), direction=(1, 0, 0), i_size=2, j_size=2)

heights = np.linspace(-0.8, 0.8, 9)
entering = cr.raycast(lens, np.c_[np.full(9, -1.8), np.zeros(9), heights], (1, 0, 0))
inside = refracted(entering.directions, entering.normals, 1 / INDEX)
leaving = cr.raycast(lens, entering.points, inside, t_min=1e-6)
landing = cr.raycast(screen, leaving.points, refracted(inside, -leaving.normals, INDEX))
for start, end in zip(heights, landing.points[:, 2], strict=True):
    print(f"a ray at height {start:+.2f} lands at {end:+.4f}")

try:
    require_opengl()
    plotter = pv.Plotter(off_screen=True, window_size=(900, 480))
    plotter.add_mesh(screen, color="#e3e7ec", lighting=False)
    plotter.cadroots.add({"lens": lens}, color="skyblue", opacity=0.3)
    plotter.cadroots.add(entering, leaving, landing, line_width=2)
    plotter.camera_position = [(-2.2, -7, 1.4), (0.6, 0, 0.1), (0, 0, 1)]
    plotter.show(screenshot="lens.png")
    print("saved lens.png")
except cr.CadrootsError as error:
    print(f"no picture: {error}")
