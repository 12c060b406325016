"""The coupler curve of a four-bar linkage: every path that a point on its middle bar can take."""

import numpy as np

import cadroots as cr

# A crank turns about (0, 0) and ends at (ax, ay). A rocker swings about (4, 0) and ends at
# (bx, by). The coupler joins those ends and carries the pen (x, y) to one side.
linkage = [
    "ax^2 + ay^2 = 1.5^2",
    "(bx - 4)^2 + by^2 = 3^2",
    "(bx - ax)^2 + (by - ay)^2 = 3.5^2",
    "x = ax + 0.5*(bx - ax) - 0.6*(by - ay)",
    "y = ay + 0.5*(by - ay) + 0.6*(bx - ax)",
]
motions = cr.solve_curves(linkage, dict.fromkeys(["x", "y", "ax", "ay", "bx", "by"], (-8, 8)))
print(f"the linkage can be assembled in {len(motions)} ways")
for motion in motions:
    width, height = np.ptp(motion.points[:, :2], axis=0)
    print(f"{motion}: the pen sweeps {width:.3f} by {height:.3f}")


def polyline(points):
    return cr.Curve.many(np.stack([points[:-1], points[1:]], axis=1))


poses = np.concatenate([motion.points for motion in motions])
pen, a, b = poses[poses[:, 1].argmax()].reshape(3, 2)
paths = {f"coupler curve {k + 1}": polyline(m.points[:, :2]) for k, m in enumerate(motions)}
bars = polyline(np.array([(0, 0), a, pen, b, a, b, (4, 0)]))
try:
    cr.plot(paths, {"linkage": bars}, control_points=False, screenshot="coupler_curve.png")
    print("saved coupler_curve.png")
except cr.CadrootsError as error:
    print(f"no picture: {error}")
