"""Rays against implicit surfaces, solids and meshes."""
