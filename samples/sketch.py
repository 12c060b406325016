"""A constraint sketch with 23 unknowns: every way to lay out a belt drive, each one proved.

Two pulleys are fixed, and a third is at given distances from them. A belt runs round all three.
An idler touches the three pulleys, and three rollers each touch the idler and one pulley.
"""

import numpy as np

import cadroots as cr

RADII = {"a": 3, "b": 2, "c": 2.5}
ROLLER = 0.6
FIXED = {"ax": 0, "ay": 0, "bx": 11, "by": 0}


def place(point):
    return [FIXED.get(point + axis, point + axis) for axis in "xy"]


def vector(start, end):
    return [f"({e} - {s})" for s, e in zip(place(start), place(end), strict=True)]


def distance(p, q, length):
    x, y = vector(p, q)
    return f"{x}^2 + {y}^2 = ({length})^2"


def right_angle(p, corner, q):
    (x, y), (u, v) = vector(corner, p), vector(corner, q)
    return f"{x}*{u} + {y}*{v} = 0"


def turn(p, q, r):
    """Positive if r is on the left of the line from p to q."""
    (x, y), (u, v) = vector(p, q), vector(p, r)
    return f"({x}*{v} - {y}*{u})"


equations = [distance("a", "c", 10), distance("b", "c", 9)]
inequalities = []
points = ["c", "idler"]
for p, q, other in ["abc", "bca", "cab"]:
    # The belt leaves pulley p at the point pq, and meets pulley q at the point qp.
    equations += [distance(p, p + q, RADII[p]), right_angle(p, p + q, q + p)]
    equations += [distance(q, q + p, RADII[q]), right_angle(q, q + p, p + q)]
    inequalities += [f"{turn(p, q, end)}*{turn(p, q, other)} <= 0" for end in (p + q, q + p)]
    roller = "roller_" + p
    equations += [distance(p, "idler", f"{RADII[p]} + r"), distance(p, roller, RADII[p] + ROLLER)]
    equations += [distance("idler", roller, f"r + {ROLLER}")]
    if p != "a":  # the roller of pulley a may lie on either side
        inequalities += [f"{turn(p, 'idler', roller)}*{turn(p, 'idler', q)} >= 0"]
    points += [p + q, q + p, roller]
box = {point + axis: (-15, 15) for point in points for axis in "xy"} | {"r": (0, 10)}

roots = cr.solve(equations, box, inequalities=inequalities)
print(f"{len(box)} unknowns: {len(roots)} layouts, {roots.certified.sum()} of them proved")

drawing = {"pulleys": [], "belt": [], "idler": [], "rollers": []}
for i, row in enumerate(roots.points):
    value = FIXED | dict(zip(box, row, strict=True))
    offset = np.array([20.0 * i, -2.5 * np.sign(value["cy"])])
    at = {p: offset + np.array([value[p + "x"], value[p + "y"]]) for p in ["a", "b", *points]}
    print(f"c at ({value['cx']:.6f}, {value['cy']:.6f}), idler radius {value['r']:.6f}, ", end="")
    print(f"first roller at ({value['roller_ax']:.6f}, {value['roller_ay']:.6f})")
    drawing["pulleys"] += [cr.Curve.circle(at[p], RADII[p]) for p in "abc"]
    drawing["belt"] += [cr.Curve.line(at[p + q], at[q + p]) for p, q in ["ab", "bc", "ca"]]
    drawing["idler"] += [cr.Curve.circle(at["idler"], value["r"])]
    drawing["rollers"] += [cr.Curve.circle(at["roller_" + p], ROLLER) for p in "abc"]

try:
    cr.plot(
        drawing, title="Every layout of the belt drive", size=(1200, 450), screenshot="sketch.png"
    )
    print("saved sketch.png")
except cr.CadrootsError as error:
    print(f"no picture: {error}")
