"""Closed triangle meshes of solids."""
