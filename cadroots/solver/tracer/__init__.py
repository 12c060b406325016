"""Traces the curves on which n - 1 equations in n unknowns hold. `api.py` is the way in."""
