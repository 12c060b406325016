"""From geomdl curves to a solid: close a profile, add bosses, drill it, save it and extrude it."""

from geomdl import BSpline

import cadroots as cr
from cadroots_trimesh import to_path


def spline(*points):
    curve = BSpline.Curve()
    curve.degree, curve.ctrlpts = len(points) - 1, [list(point) for point in points]
    curve.knotvector = [0] * len(points) + [1] * len(points)
    return curve


def discs(*circles):
    return cr.Region([cr.Curve.circle(centre, radius) for centre, radius in circles])


arm = cr.Region(  # in no particular order or direction
    [
        spline((0, -14), (35, -8), (70, -6), (92, 34)),
        spline((0, 14), (0, -14)),
        spline((0, 14), (30, 10), (55, 14), (78, 42)),
        spline((92, 34), (78, 42)),
    ]
)
part = (arm | discs(((0, 0), 20), ((85, 38), 13))) - discs(
    ((0, 0), 11), ((85, 38), 6), ((42, 3), 4)
)
print(f"the profile has {len(part.loops)} loops and an area of {part.area:.3f} mm^2")
cr.save("bracket.dxf", part)

solid = to_path(part, tol=0.01).extrude(8)
print(f"the solid is watertight: {solid.is_watertight}; its volume is {solid.volume:.0f} mm^3")

try:
    cr.plot({"solid": solid, "profile": part}, size=(900, 600), screenshot="bracket.png")
    print("saved bracket.dxf and bracket.png")
except cr.CadrootsError as error:
    print(f"no picture: {error}")
