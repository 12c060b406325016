"""The preconditioned reduction solver on Bernstein tensors. docs/solver.md lists its methods.

Why nothing is lost
-------------------

Input: Conversion to the Bernstein basis is exact, in integers. The one rounding after it starts the
    radius.
Restriction: De Casteljau's algorithm of degree d adds 6 d u times the largest coefficient to the
    radius, with u = 2^-53.
Preconditioning: Any combination of the equations vanishes at a root, so the matrix needs no
    accuracy. It is applied to a copy, with its own radius.
Exclusion: A polynomial lies between its least and greatest coefficient.
Reduction: An interval is cut only if the envelope's own coefficients on it clear the radius.
    Refiners only propose it. New ends are rounded outwards.
Stalling: Where the radius swamps any combination of the equations, `solve` expands the exact input
    again around those boxes. Nearly dependent equations are recombined exactly first.

What a certificate rests on
---------------------------

The box is inflated, so that a root on a split plane is inside it, and the equations are multiplied
by the inverse Jacobian. Differences of their coefficients bound every Jacobian J on the inflated
box, and the Krawczyk test gives a small box with the only root. Two proofs are of the same root
when one's small box lies in the other's inflated box.

Inequalities are checked on the small box in exact arithmetic.
"""
