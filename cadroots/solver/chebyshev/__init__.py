"""A compiled search that keeps one coefficient for each monomial, however many unknowns there are.

On each box the equations are sums of products of Chebyshev polynomials, which lie in [-1, 1]. With
each product as a variable, small linear programs find the combinations that bound each unknown.
"""
