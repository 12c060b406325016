"""Trimming in a modelling script: cut a geomdl profile with a circle and keep what is outside."""

import math

from geomdl import BSpline, utilities

import cadroots as cr
from cadroots_geomdl import split

profile = BSpline.Curve()
profile.degree = 3
profile.ctrlpts = [[0, 0], [1, 3], [3, 3.4], [4, -2.8], [5.6, -2.8], [6.6, 3.6], [9, 3], [10, 0]]
profile.knotvector = utilities.generate_knot_vector(profile.degree, len(profile.ctrlpts))

centre, radius = (4.8, 0.7), 2.0
cutter = cr.Curve.circle(centre, radius)

contacts = cr.intersect(profile, cutter)
print(contacts)

kept, removed = [], []
for piece in split(profile, contacts.params[:, 0]):  # geomdl curves again
    middle = piece.evaluate_single(sum(piece.domain) / 2)
    (kept if math.dist(middle, centre) > radius else removed).append(piece)
print(f"kept {len(kept)} pieces, removed {len(removed)}")

try:
    cr.plot(
        {"kept": kept, "cutter": cutter, "removed": removed},
        contacts,
        labels=True,
        title="A profile trimmed by a circle",
        size=(900, 540),
        screenshot="trim.png",
    )
    print("saved trim.png")
except cr.CadrootsError as error:
    print(f"no picture: {error}")
