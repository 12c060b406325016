"""Rays against implicit surfaces: SIMD packets, then exact arithmetic.

A polynomial is moved exactly to its own centre and size, and each ray is restarted near that
centre, so neither a far surface nor a far origin costs accuracy. Along the ray it is a polynomial
in one variable. Each stage takes only the rays that the one before could not decide.

Plain pass: Twelve rays at a time in SIMD registers, or sixteen with AVX-512. Steps along each ray
    while the Bernstein coefficients of the step, or of the rest of the half-line, keep one sign
    beyond their error bound. One change of sign brackets a simple root; Newton's method finds it
    and a sign test proves its error. Every ray.
Precise passes: The same, after expanding again in double-double where the last pass stopped. Near
    misses, thin shells, high degrees, far roots.
Exact: Integer arithmetic: the roots of the polynomial and of its derivative. Rays that touch:
    grazes, singular points, origins on the surface. Also rays whose leading terms cancel exactly,
    and every hit on a repeated factor.
"""
