"""From geomdl curves to a solid: close a profile, add bosses, drill it, save it and extrude it."""

from geomdl import BSpline

import cadroots as cr
from cadroots_trimesh import to_path


def spline(*points):
    curve = BSpline.Curve()
    curve.degree, curve.ctrlpts = len(points) - 1, [list(point) for point in points]
    curve.knotvector = [0] * len(points) + [1] * len(points)
    return curve


sides = [  # in no particular order or direction
    spline((0, -14), (35, -8), (70, -6), (92, 34)),
    spline((0, 14), (0, -14)),
    spline((0, 14), (30, 10), (55, 14), (78, 42)),
    spline((92, 34), (78, 42)),
]
circle = cr.Curve.circle
bosses = [circle((0, 0), 20), circle((85, 38), 13)]
holes = [circle((0, 0), 11), circle((85, 38), 6), circle((42, 3), 4)]

part = (cr.Region(sides) | cr.Region(bosses)) - cr.Region(holes)
print(f"the profile has {len(part.loops)} loops and an area of {part.area:.3f} mm^2")
cr.save("bracket.dxf", part)

solid = to_path(part, tol=0.01).extrude(8)
print(f"the solid is watertight: {solid.is_watertight}; its volume is {solid.volume:.0f} mm^3")

solid.apply_translation((0, 0, -8))  # so that the sketch lies on top
scene = {"solid": solid, "geomdl curves": sides, "bosses": bosses, "holes": holes}
try:
    cr.plot(scene, size=(900, 600), screenshot="bracket.png")
    print("saved bracket.dxf and bracket.png")
except cr.CadrootsError as error:
    print(f"no picture: {error}")
