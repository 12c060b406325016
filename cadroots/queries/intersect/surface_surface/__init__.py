"""Surfaces against surfaces, implicit shapes and solids. docs/sections.md has the method."""
