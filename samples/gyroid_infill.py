"""A part for printing: a wheel whose web is a gyroid lattice, saved as a watertight STL."""

from PIL import Image

import cadroots as cr
from cadroots_trimesh import to_mesh

cylinder = cr.Solid.cylinder
wheel = cylinder(radius=20, height=8) - cylinder(radius=3, height=8)
web = cylinder(radius=18, height=8) - cylinder(radius=5.5, height=8)
gyroid = "sin(x/2)*cos(y/2) + sin(y/2)*cos(z/2) + sin(z/2)*cos(x/2)"
lattice = cr.Implicit(f"abs({gyroid}) = 0.35", bounds=wheel.bounds)
part = wheel - (web - lattice)

mesh = to_mesh(part, tol=0.1)
mesh.export("gyroid_infill.stl")
print(f"{len(mesh.faces)} triangles within 0.1 mm; watertight: {mesh.is_watertight}")
print(f"the part has a volume of {mesh.volume:.0f} mm^3, against {to_mesh(wheel).volume:.0f} solid")

picture = cr.render([part, cr.Implicit("z = -4")], size=(480, 320))
Image.fromarray(picture.image).save("gyroid_infill.png")
print("saved gyroid_infill.stl and gyroid_infill.png")
