"""Curves of solutions of polynomial systems."""
