"""A solver for large sparse systems that builds no tensors, after Foufou and Michelucci.

Each monomial becomes a variable of a linear program, tied to the others by the signs of the
Bernstein polynomials. Linear programs shrink or exclude a box; the Krawczyk test proves its root.

One iteration has these steps.

Expand: The system is expanded exactly about the centre of the box, and rounded once. Errors do not
    pile up from box to box.
Propagate: Each row alone narrows each unknown. If that takes three tenths off a side that matters,
    the iteration ends with no linear program.
Krawczyk test: An interval Newton step narrows the box. If it is a contraction, the box has at most
    one root, which Newton's method finds; a box a few floats wide that maps into itself proves it.
Reduce: Each monomial is a variable of a linear program, and each Bernstein polynomial of a
    monomial's degrees lies between 0 and its maximum. With the equations and inequalities as
    further rows, HiGHS minimises and maximises each unknown, each time from the last basis. In a
    chain of subsystems, the first few open unknowns are tried on their own rows before the whole
    program is.
Combine: Before a split, a combination of the rows that keeps one sign excludes the box. For tensors
    of up to 256 coefficients a linear program finds it; nearly dependent equations are also
    cancelled exactly.
Split: The box is halved across the most nonlinear unknown of the smallest subsystem still open, so
    a chain of constructions is settled from its start.

A monomial with more than 64 divisors is first written as a product of new unknowns.

Why HiGHS need not be trusted
-----------------------------

For any multipliers y, c z = y (A z) + (c - y A) z. The rows A z and the monomials z have known
ranges, so the right side gives a lower bound, from which a bound on its rounding is subtracted.
HiGHS only proposes y. A box is excluded when the same sum is positive for c = 0 and a Farkas ray. A
wrong or unfinished answer costs time, never a root.
"""
