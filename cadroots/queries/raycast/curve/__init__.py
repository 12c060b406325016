"""Rays in the plane against curves."""
