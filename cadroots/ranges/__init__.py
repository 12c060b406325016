"""Bounds on the range of a polynomial or rational function, after Titi and Garloff.

Only minima are sought: a maximum is minus the minimum of the negative.

Arithmetic is exact, or in floats with a bound on the rounding.

Implicit form: On a box, a coefficient of a monomial is a product of univariate ones, so the full
    patch is never needed.
Uniqueness, monotonicity, dominance: Differences of neighbouring coefficients are bounded term by
    term, in any orthant. If they keep one sign, the extreme is on a face, and a variable or vertex
    drops out.
Matrix conversion and elimination: The terms that remain are converted in groups, by one matrix for
    each axis, and minimised one axis at a time. The cost is exponential only in the number of
    variables tied together, so chains and trees are cheap.
Quotients: The least quotient of coefficients is the c at which the least coefficient of p - c q is
    zero. The tests run on that polynomial. Applied to p and q apart, as published, they fail for
    negative p.
Branch and bound: Independent groups of variables are searched apart, and loosely tied ones on a
    grid of cells by elimination. Other cells are halved exactly until floats can reach `tol`.

Where subdivision is slow to reach `tol`, these are tried:

Interval arithmetic on the expression as written: Squares that vanish on a whole surface, such as
    `(x^2 + y^2 + z^2 - 1)^2`. Do not expand them.
The tangent plane at the least point, after an exact test of convexity: The minimum of a convex
    quadratic, or the maximum of a concave one, in up to 100 variables.
Halving numerator and denominator together: Quotients with patches of up to 4096 coefficients, whose
    denominator spans many orders of magnitude.
"""
