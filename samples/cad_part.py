"""Wall thickness: cast a ray inwards from all over a part, and mark where it is thin.

python samples/cad_part.py [part.step]. It needs the extra `occ`, or CadQuery, or build123d.
"""

import sys

import numpy as np
import pyvista as pv
from OCP.BRepAlgoAPI import BRepAlgoAPI_Cut, BRepAlgoAPI_Fuse
from OCP.BRepPrimAPI import BRepPrimAPI_MakeCylinder
from OCP.gp import gp_Ax2, gp_Dir, gp_Pnt

import cadroots as cr


def rod(start, direction, radius, length):
    axes = gp_Ax2(gp_Pnt(*start), gp_Dir(*direction))
    return BRepPrimAPI_MakeCylinder(axes, radius, length).Shape()


def tee():
    """A pipe fitting whose bores are drilled off centre."""
    body = BRepAlgoAPI_Fuse(rod((-30, 0, 0), (1, 0, 0), 13, 60), rod((0, 0, 0), (0, 0, 1), 10, 30))
    bored = BRepAlgoAPI_Cut(body.Shape(), rod((-30, -1.5, 1), (1, 0, 0), 10, 60))
    return BRepAlgoAPI_Cut(bored.Shape(), rod((1.5, 0, 0), (0, 0, 1), 7, 30)).Shape()


faces = cr.load(sys.argv[1]) if len(sys.argv) > 1 else cr.adapt(tee())
low, high = cr.extent(faces)
size = np.linalg.norm(high - low)

rng = np.random.default_rng(0)
origins, directions = rng.uniform(low, high, (3000, 3)), rng.normal(size=(3000, 3))
skin = cr.raycast(faces, origins, directions, t_min=-np.inf, all_hits=True)
thickness = cr.raycast(faces, skin.points, -skin.normals, t_min=1e-6 * size).first_t
limit = np.percentile(thickness, 20)
print(f"{len(faces)} faces, measured at {len(skin)} points")
print(f"the median wall is {np.median(thickness):.2f} mm; a fifth is under {limit:.2f} mm")

thin = pv.PolyData(skin.points[thickness < limit])
thin.field_data["color"] = pv.Color("#d6402b").int_rgb
try:
    shown = {"part": faces, f"thinner than {limit:.2f} mm": thin}
    cr.plot(shown, size=(700, 480), screenshot="cad_part.png")
    print("saved cad_part.png")
except cr.CadrootsError as error:
    print(f"no picture: {error}")
