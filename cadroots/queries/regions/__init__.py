"""Joining curves, and planar regions bounded by them."""
