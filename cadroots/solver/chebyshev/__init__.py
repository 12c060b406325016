"""A compiled search that keeps one coefficient for each monomial, however many unknowns there are.

On each box the equations are sums of products of Chebyshev polynomials, which lie in [-1, 1]. With
each product as a variable, small linear programs find the combinations that bound each unknown.

A quadratic in nine unknowns then has 55 coefficients, where its tensor has 19,683.

Expand: Each row becomes a sum of products of Chebyshev polynomials on the box, with a bound on its
    rounding. Each product lies in [-1, 1]. Where rounding is the obstacle, the exact input is
    expanded again.
Propagate: Each row alone narrows each unknown, whose linear and square terms are bounded together.
Combine: With each product as a variable, a dual simplex method finds the combination of rows that
    best bounds each end of each unknown. It only proposes multipliers: the cut is proved from the
    combined row and its rounding.
Prove: A box that shrinks 32-fold on every axis in one pass gets the polytope's Krawczyk test, on an
    exact expansion.
Split: The axis with the largest share in the terms of the rows and of their combinations.
"""
