"""Checking a drawing before laser cutting: where does it cross, touch or double itself?

Pass a DXF or SVG file, or nothing to check a bracket with a few typical faults.
"""

import sys

import ezdxf

import cadroots as cr


def write_bracket(path):
    document = ezdxf.new()
    model = document.modelspace()
    bulge = 2**0.5 - 1  # a quarter circle
    outline = [(0, 0, 0), (108, 0, bulge), (120, 12, 0), (120, 48, bulge), (108, 60, 0), (0, 60, 0)]
    model.add_lwpolyline(outline, format="xyb", close=True, dxfattribs={"layer": "outline"})
    model.add_line((18, 0), (52, 0), {"layer": "outline"})  # drawn twice
    holes = {"layer": "holes"}
    for centre in [(14, 14), (14, 46), (104, 16)]:
        model.add_circle(centre, 6, holes)
    model.add_circle((102, 54), 6, holes)  # touches the edge
    model.add_ellipse((52, 30), (20, 7), 0.55, dxfattribs=holes)
    model.add_circle((77, 33), 10, holes)  # runs into the ellipse
    document.saveas(path)
    return path


curves = cr.load(sys.argv[1] if len(sys.argv) > 1 else write_bracket("bracket.dxf"))
faults = cr.self_intersect(curves)
print(faults)

try:
    cr.plot(
        curves,
        faults,
        title="Where the drawing crosses, touches or doubles itself",
        size=(900, 540),
        screenshot="check_drawing.png",
    )
    print("saved check_drawing.png")
except cr.CadrootsError as error:
    print(f"no picture: {error}")
