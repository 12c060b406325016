"""Exact polynomials, their integer roots and resultants, expression trees, and their parser."""
