"""Curves against curves.

Two curves meet where A(s) - B(t) = 0. The search is Bezier clipping, in a kernel of its own.
Clipping against the normals of the chords is what the reduction solver's local preconditioner comes
to for this system; the global one is not used.

With a named `method=`, the reduction solver first searches each pair of spans as tensors, and
discards the pairs of segments that its boxes do not meet. Bezier clipping lists those pairs
beforehand and searches the rest afterwards. So `stats` and `trace` show that method at work, but
agreement with `"auto"` is no independent check. The tests check both against exact resultants, and
docs/benchmarks.md has the difference in speed.

Segments
--------

A `Curve` cuts each knot span until every piece, a *segment*, stays within 30 degrees of its chord
and has weights within a factor of 8. The segments lie under a BVH, and the broad phase has one more
over a collection's members. Each pair of segments whose bounds come close is searched.

Each span has its own origin, so a model far from the origin loses no accuracy, and each curve has a
power of two for its unit, so no scale overflows. From the input on, every operation is a convex
combination. After n roundings each point is within 2nuR of the exact one, where u is the unit
roundoff and R the span's radius, whatever the weights. The *margin* is `tol` plus that error.

A pair of segments
------------------

Exclude: A segment lies within its fat line.
Prove: If the two tangent cones are disjoint, the pieces touch in one place at most. Newton's method
    finds it, and the Krawczyk test on a small box around it proves exactly one root.
Clip: Cut off what lies further than the margin outside the other piece's fat line.
Compare: For pieces side by side, A(s) - B(s) is itself a Bezier curve. Its hull and B's cone bound
    the gap from both sides, with an error of third order. So overlaps and near misses do not
    explode.
Split: Halve s, if clipping gained little.

Every piece is restricted from its segment, so error does not pile up. What can be neither excluded
nor proved ends as a *contact region*: a box in which the places within the margin are connected,
because the pieces are straight or are close all along.

From regions to contacts
------------------------

Regions of neighbouring segments are one place if the vertex between them touches the other segment.
A kernel connects them, and drops the places that only belong to a joint or to the diagonal, so that
a large `tol` leaves little to Python. For each other place:

1. If its least gap exceeds `tol`, it is a near miss. This is the one discard that rests on a
   numerical minimum and not on a bound: nine samples of each region, golden sections and Newton's
   method. It only sees regions that are straight, where the gap is convex, or that are within the
   margin all along.
2. The contact rules name it, from its length, its vertices and the sines within it.
3. If floats cannot prove a crossing, because it is very shallow or very near a knot, rational
   arithmetic does: disjoint cones give uniqueness, and Miranda's theorem existence.

A curve against itself
----------------------

The diagonal is divided out: (C(s) - C(t)) / (s - t) lies in the cone of the hodograph between s and
t, so it cannot vanish within a segment. For two neighbouring ones, in one span or across a knot,
the same holds if their cones leave the shared vertex apart. Only pairs with s < t are searched, and
a place that is connected to the diagonal is no contact. At a large `tol` the same holds for a run
of segments that turns by less than a right angle, and for the runs that leave a joint; those pairs
are not searched either. A named method divides the tensors of a span by t - s.
"""
