"""Surfaces against surfaces, implicit shapes and solids.

Cover two patches with boxes that hold one arc each: `pair_search.py`. Proof: separating planes, and
    a fixed point in each slice.
Where they touch, replace one by an equation: `implicitise.py`. Proof that it holds within `tol` /
    2.
Find an equation's zeros on a patch: `level_search.py`. Proof: one sign, or a monotone direction.
Recognise tangent curves and shared areas: The same, `shared_areas.py`. Samples.
Fit, clip, and join ends in space: `arcs.py`, `clipping.py`, `network.py`. Checks between the nodes
    of each fit.

What stays undecided becomes a row or part of a branch.
"""
