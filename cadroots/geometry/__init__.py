"""Curves, surfaces and implicit shapes, their pieces and bounding hierarchies."""
