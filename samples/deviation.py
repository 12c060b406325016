"""Inspection: colour a simulated scan of a dented panel by its deviation from the design."""

import numpy as np
import pyvista as pv

import cadroots as cr

x, y = np.meshgrid(np.linspace(0, 200, 5), np.linspace(0, 120, 4), indexing="ij")
heights = 25 * np.sin(x / 64) + 12 * np.sin(y / 38)
window = cr.Curve.ellipse((0.7, 0.5), 0.12, 0.2)
panel = cr.Surface(np.dstack([x, y, heights]), degrees=3, holes=[window])

rng = np.random.default_rng(0)
u, v = rng.random((2, 40_000))
u, v = u[panel.keeps(u, v)], v[panel.keeps(u, v)]
dent = -1.2 * np.exp(-60 * ((u - 0.3) ** 2 + (v - 0.4) ** 2 / 2))
error = dent + 0.9 * u**4 * v + rng.normal(0, 0.02, len(u))
scan = panel.evaluate(u, v) + error[:, None] * panel.normal(u, v)

nearest = cr.closest(panel, scan)
side = np.sign(((scan - nearest.points) * panel.normal(*nearest.params.T)).sum(axis=1))
deviation = side * nearest.distances
print(f"{len(scan)} points deviate by {deviation.min():.3f} to {deviation.max():.3f} mm")
print(f"each distance is proved to within {(nearest.distances - nearest.lower_bounds).max():.0e}")

bands = {
    "under -0.6": "#2166ac",
    "to -0.2": "#92c5de",
    "within 0.2": "#d5d9dd",
    "to 0.6": "#f4a582",
    "over 0.6": "#b2182b",
}
band, clouds = np.digitize(deviation, [-0.6, -0.2, 0.2, 0.6]), {}
for k, (label, color) in enumerate(bands.items()):
    clouds[label] = pv.PolyData(scan[band == k])
    clouds[label].field_data["color"] = pv.Color(color).int_rgb

try:
    cr.plot(
        clouds, title="Deviation from the design, mm", size=(900, 600), screenshot="deviation.png"
    )
    print("saved deviation.png")
except cr.CadrootsError as error:
    print(f"no picture: {error}")
