"""Polynomials: parsing, conversion, de Casteljau, error bounds and range enclosure."""
