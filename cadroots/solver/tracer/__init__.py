"""Traces the curves on which n - 1 equations in n unknowns hold. `api.py` is the way in.

`trace_curves` takes Bernstein tensors with error radii, and its proofs hold for every system within
those radii. It works on batches of boxes in NumPy, so nothing is compiled.

Exclude, narrow or split each box: `cover.py`, `bounds.py`. The convex hull property, for the
    equations and their preconditioned combinations.
Find one arc in a region around a box: `arcs.py`. The Krawczyk test on all slices across one axis at
    once: each holds exactly one solution.
Join the arcs: `chains.py`. A box around the end of one arc lies in the region of the next.
Sample them, and cut them at the faces: `polylines.py`. Bounds on the slopes of an arc bound its
    distance from a chord, and show where it is monotone.

Regions overlap and reach past the box, so a curve through a corner of a subdivision is no special
case. Where rounding would hide detail, the exact equations are expanded again on the smaller box.
In a large system each equation has a tensor in its own unknowns only, which keeps linkages cheap.
Equations that each hold every unknown are slow from about seven unknowns on.
"""
