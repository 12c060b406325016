"""Nearest points on an `Implicit` whose equation is not polynomial.

Branch and bound on boxes and on the sides of kinks. The mean value form puts the surface in a thin
polytope, whose distance is the lower bound.
"""
