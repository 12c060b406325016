"""Rays and curves against surfaces, implicit shapes and solids."""
