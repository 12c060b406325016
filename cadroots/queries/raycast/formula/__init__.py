"""Rays at an `Implicit` whose equation is not polynomial.

Packets: SIMD lanes step along their rays with bounds on the value and the slope. Where the formula
    is monotone, the interval Newton method proves the root. Every ray.
Line search: Interval Taylor arithmetic, up to order 6, proves each piece clear or monotone. A
    shallow root is placed again with 50 digits. Rays that touch, start on the surface, or meet a
    kink, a wall or 0/0; every curve.
"""
