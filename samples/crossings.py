"""Intersect two geomdl curves, print the crossings and save crossings.png."""

from geomdl import NURBS, knotvector

import cadroots as cr


def nurbs(points: list[list[float]], weights: list[float]) -> NURBS.Curve:
    curve = NURBS.Curve()
    curve.degree = 3
    curve.ctrlpts = points
    curve.weights = weights
    curve.knotvector = knotvector.generate(3, len(points))
    return curve


loop = nurbs([[0, 0], [3, 1], [8, 5], [4, 7], [1, 4], [6, 0], [10, 1]], [1, 1, 2, 1, 2, 1, 1])
wave = nurbs([[0, 4], [2, 6], [3, 1], [6, 6], [7, -1], [10, 0]], [1, 1, 2, 1, 1, 1])

crossings, own = cr.intersect(loop, wave), cr.self_intersect(loop)
print(crossings, "\nThe loop with itself:", own, sep="\n")

try:
    cr.plot({"loop": loop, "wave": wave}, crossings, own, screenshot="crossings.png")
    print("\nSaved crossings.png")
except cr.CadrootsError as error:
    print(f"\nNo picture: {error}")
