"""Solvers of polynomial systems. They know no geometry.

Wide boxes
----------

Far from zero, equations nearly vanish wherever their terms of highest degree do, and such places
can take millions of boxes. If those terms dominate on what is left after 10,000 iterations,
`"auto"` spends up to about a second on an exact Groebner basis. If that has finitely many roots and
fits the linear program, the search starts again on it in Chebyshev form. Each member is an exact
combination of the equations, so no root is lost, and certificates are still made on the equations
themselves.

Multiple roots and curves
-------------------------

Boxes that reach `tol` without a proof are grouped and searched again, 2^24 times as finely, which
parts close simple roots. A group is a curve if an arbitrary plane through one of its boxes holds a
solution, and otherwise one answer. Each of its four largest connected parts gets two planes. This
decides how boxes are labelled, never whether they are kept.

Around contact of order three or more, thousands of boxes crowd along a thin stretch. `"auto"` then
eliminates all unknowns but one by exact resultants, and keeps only the slabs around the roots of
that polynomial, which vanishes at every solution. The same polynomial bounds an unknown that ranges
over the whole line. Where elimination costs too much, a short crowd that is no curve is reported as
one multiple root without going down to `tol`.

Exact ends and strict inequalities
----------------------------------

The engines search the floats around the caller's box, and each proof is then checked against the
exact ends. A sympy end such as `sqrt(2)` is enclosed to 50 digits. Equal rational ends fix an
unknown exactly; equal irrational ends leave it a few floats wide. Arrays in the Bernstein basis
refer to the outer bounds of irrational ends.

Equations are divided by the factors they share with a strict inequality, since none of those is
zero at a solution. If a curve of solutions stays on the border even so, the error names the
inequality and suggests a margin.
"""
